/* The mass matrix B, and a change of basis T with T^T B T = I that takes memory and time in proportion to
 * the unknowns. With it, A f = lambda B f becomes T^T A T v = lambda v, with f = T v.
 *
 * On each patch B is close to S L L^T S, where L is the Kronecker product of the Cholesky factors of the
 * directions' own mass matrices and the diagonal S matches the diagonals: G. Loli, G. Sangalli and M.
 * Tani, Easy and efficient preconditioning of the isogeometric mass matrix, Comput. Math. Appl. 116
 * (2022). So C = (S L)^-1 B (S L)^-T is close to the identity, and the closer the finer the mesh. The
 * project's own addition is T = (S L)^-T p(C), with a Chebyshev series p for the inverse square root.
 * Unlike an iteration, that is exactly linear. */
#ifndef CADKL_GALERKIN_IGA_PATCH_MASS_H
#define CADKL_GALERKIN_IGA_PATCH_MASS_H

#include "galerkin/iga/patch_points.h"

typedef struct patch_mass patch_mass;

/* Refuses a rule or a degree with which B is singular to working precision. */
cadkl_status patch_mass_build(const cadkl_context *context, const patch_points *points, arena *pool,
                              patch_mass **out, cadkl_error *err);

/* An estimate of B's condition number after scaling. Rounding in A is enlarged by up to this factor. */
double patch_mass_condition(const patch_mass *mass);

/* The sum of f_i^2 B_ii, for coefficients that lie `stride` apart. For a function of unit norm it is about 1,
 * unless the terms cancel; the rounding in its eigenvalue grows in proportion. */
double patch_mass_cancellation(const patch_mass *mass, const double *coefficients, size_t stride);

/* Derived: three for Clenshaw's recurrence, one for C. */
enum { PATCH_MASS_WORK_BLOCKS = 4 };

/* Replace a block of `width` vectors by T, or T^T, times it. `work` holds PATCH_MASS_WORK_BLOCKS such blocks.
 */
cadkl_status patch_mass_to_splines(const patch_mass *mass, size_t width, double *block, double *work,
                                   cadkl_error *err);
cadkl_status patch_mass_from_loads(const patch_mass *mass, size_t width, double *block, double *work,
                                   cadkl_error *err);
/* Or by B^-1 = T T^T times it, in a call that may have another context than the one which built `mass`. */
cadkl_status patch_mass_solve(const cadkl_context *context, patch_mass *mass, size_t width, double *block,
                              double *work, cadkl_error *err);

#endif
