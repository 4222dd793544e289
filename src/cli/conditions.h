/* The options of `sample` that make its samples agree with measurements, or hold them on node sets. */
#ifndef CADKL_CLI_CONDITIONS_H
#define CADKL_CLI_CONDITIONS_H

#include "command.h"

// clang-format off
#define CONDITION_OPTIONS \
    {.name = "given", .value = "DATA", \
     .help = "measured values that the samples agree with: a table of points, or VTK or Gmsh data"}, \
    {.name = "array", .value = "NAME", .help = "their column or array"}, \
    {.name = "noise", .value = "S", \
     .help = "the standard deviation of their error: a number, or a share such as 2% (default: 0)"}, \
    {.name = "given-unit", .value = "UNIT", .help = "the unit of their coordinates (default: the field's)"}, \
    {.name = "given-distance", .value = "D", \
     .help = "how far they may lie off the geometry, in that unit (default: 2% of its diagonal)"}, \
    {.name = "fixed", .value = "SET[,SET]", \
     .help = "the sample is the mean on these node sets or physical groups, such as a clamped edge"}
// clang-format on

bool conditions_given(const invocation *call);
/* What can be judged before any file is read. */
cadkl_status conditions_check(invocation *call);
cadkl_status conditions_apply(invocation *call, cadkl_sampler *sampler);
cadkl_status conditions_report(invocation *call, cadkl_sampler *sampler);

#endif
