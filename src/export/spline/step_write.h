/* The skin of spline patches as STEP: faces that share their edges and vertices, so that no reader has to
 * sew. */
#ifndef CADKL_EXPORT_SPLINE_STEP_WRITE_H
#define CADKL_EXPORT_SPLINE_STEP_WRITE_H

#include "geometry/multipatch/patch_skin.h"

#include <stdio.h>

/* points[control point of the patches][3] replace their own. `unit` may be unknown, and is then taken for
 * millimetres. `name` needs no escapes. A failed write is left on `stream`. */
cadkl_status step_write(const cadkl_context *context, const patch_skin *skin, const double *points,
                        const char *unit, const char *name, FILE *stream, cadkl_error *err);

#endif
