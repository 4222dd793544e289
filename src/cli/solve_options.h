/* What the commands solve and sample share: the options of a solve, and their way into the library's. */
#ifndef CADKL_CLI_SOLVE_OPTIONS_H
#define CADKL_CLI_SOLVE_OPTIONS_H

#include "command.h"

#define KERNEL_CHOICES "exponential|gaussian|sinusoidal|bessel|matern|separable-exponential"

// clang-format off
#define SOLVE_OPTIONS \
    {.name = "domain", .value = "KIND", .choices = "curve|surface|volume", \
     .help = "where the field lives (default: the highest dimension in the file)"}, \
    {.name = "faces", .value = "LIST", \
     .help = "only these faces, by number or name as 'cadkl info' lists them, such as 1,4-9,Lid"}, \
    {.name = "solids", .value = "LIST", .help = "only these solids, likewise"}, \
    {.name = "unit", .value = "UNIT", \
     .help = "unit of every length, in and out, such as mm, m or in (default: the file's own)"}, \
    {.name = "kernel", .value = "NAME", .choices = KERNEL_CHOICES, \
     .help = "the correlation function (default: exponential)"}, \
    {.name = "length", .value = "L", \
     .help = "correlation length: 5, 5mm, 20% of the bounding box's diagonal, or one for each axis, 30,10,5"}, \
    {.name = "angles", .value = "A,B,C", .help = "turns those axes, in degrees, about z, then y, then x"}, \
    {.name = "nu", .value = "V", .help = "smoothness of the matern kernel (default: 1.5)"}, \
    {.name = "sigma", .value = "S", \
     .help = "standard deviation: a number, or a formula in x, y, z (default: 1)"}, \
    {.name = "covariance", .value = "FORMULA", \
     .help = "any covariance, in x1, y1, z1, x2, y2, z2 and r, in place of kernel, length and sigma"}, \
    {.name = "capture", .value = "SHARE", \
     .help = "as many modes as keep this share of the variance, such as 0.95"}, \
    {.name = "tol", .value = "T", \
     .help = "target for the estimated relative error of every eigenvalue (default: 1e-3)"}, \
    {.name = "degree", .value = "P[,P,P]", .help = "in place of --tol: raise the degree to P"}, \
    {.name = "subdivide", .value = "N[,N,N]", .help = "in place of --tol: cut each knot span in N"}, \
    {.name = "gauss", .value = "Q", \
     .help = "in place of --tol: integrate with the plain Q-point Gauss rule"}, \
    {.name = "resolution", .value = "N", \
     .help = "cells along the diagonal in the written tessellation (default: enough for the last mode)"}
// clang-format on

/* Reads those and --modes. Destroy *options after a failure too. */
cadkl_status solve_options_read(invocation *call, cadkl_options **options);
/* The name of one of them that is given, or NULL. */
const char *solve_option_given(const invocation *call);

/* Narrows the mesh to the sets of --set, if that is given. */
cadkl_status mesh_apply_sets(invocation *call, cadkl_mesh *mesh);
cadkl_status solve_model(invocation *call, const cadkl_model *model, const cadkl_options *options,
                         cadkl_field **field);
/* Says which kernel and length, or formula, a solve has used. */
void solve_report_covariance(invocation *call, const cadkl_field *field);

#endif
