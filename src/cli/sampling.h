/* What the commands modes, sample and project share: a stored field on a mesh, and the law of its values. */
#ifndef CADKL_CLI_SAMPLING_H
#define CADKL_CLI_SAMPLING_H

#include "command.h"

// clang-format off
#define TARGET_OPTIONS \
    {.name = "on", .value = "MESH", \
     .help = "a mesh as VTK, Gmsh, STL or a solver's deck, CSV points, or spline patches as G+Smo XML (default: the domain itself)"}, \
    {.name = "at", .value = "WHERE", .choices = "nodes|cells", \
     .help = "values at the nodes (the default), or averages over the elements"}, \
    {.name = "set", .value = "NAME[,NAME]", \
     .help = "only these element sets, parts, properties or physical groups get values"}

#define MESH_OPTIONS \
    {.name = "mesh-unit", .value = "UNIT", .help = "the mesh's unit, such as m or in (default: the field's)"}, \
    {.name = "max-distance", .value = "D", \
     .help = "how far nodes may lie off the geometry, in the mesh's unit (default: 2% of its diagonal)"}, \
    {.name = "modes", .value = "N", .help = "how many modes to use (default: all that are stored)"}

#define LAW_OPTIONS \
    {.name = "mean", .value = "M", .help = "the mean: a number, or a formula in x, y, z (default: 0)"}, \
    {.name = "marginal", .value = "NAME", .choices = "normal|lognormal|uniform|weibull|gamma", \
     .help = "the law of every value, with the mean M and the deviation S (default with --std: normal)"}, \
    {.name = "std", .value = "S", .help = "that standard deviation: a number, or a share of the mean such as 5%"}
// clang-format on

typedef struct sampling {
    cadkl_options *options; /* to solve the field with; NULL where it is stored */
    cadkl_model *model;
    cadkl_field *field;
    cadkl_patches *patches; /* in the place of a mesh; see splines.h */
    cadkl_projector *projector;
    cadkl_mesh *mesh; /* may be the model's own, or the projector's */
    cadkl_sampler *sampler;
    cadkl_location location;
    bool full;
} sampling;

/* Reads or solves the field, reads the mesh, and applies MESH_OPTIONS and LAW_OPTIONS. Without a
 * `mesh_path` the mesh is the model's own, if it has one. With an `array`, its place overrules
 * work->location. Release with sampling_close(), after a failure too. */
cadkl_status sampling_open(invocation *call, const char *mesh_path, const char *array, sampling *work);
void sampling_close(sampling *work);

/* An option that takes a standard deviation, or a share such as 5%. The outputs stay where it is absent. */
cadkl_status sampling_deviation(invocation *call, const char *name, double *deviation, bool *relative);

/* That of --at, else `fallback`. */
cadkl_location sampling_location(const invocation *call, cadkl_location fallback);

/* Says how many modes are on how many nodes or elements, and how much of the variance they hold. */
void sampling_report(invocation *call, const sampling *work);
/* Lists a file that is written, as text or under "files". */
void sampling_report_file(invocation *call, const char *path);

#endif
