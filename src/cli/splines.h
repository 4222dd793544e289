/* What the commands modes and sample do for isogeometric solvers: spline patches in the place of a mesh. */
#ifndef CADKL_CLI_SPLINES_H
#define CADKL_CLI_SPLINES_H

#include "sampling.h"

/* Whether an output's name asks for them. */
bool splines_wanted(const invocation *call);

/* Checks the outputs, as targets_check() does, and the other options. Reads work->patches, and refines them
 * by
 * --degree and --subdivide, which then count as absent. Call it before sampling_open(). */
cadkl_status splines_open(invocation *call, const char *const *input_options, sampling *work);

/* These write and list one output, and report the projection's error with the first. */
cadkl_status splines_write_modes(invocation *call, const sampling *work, const char *path);
cadkl_status splines_write_samples(invocation *call, const sampling *work, size_t first, size_t count,
                                   const char *path);

#endif
