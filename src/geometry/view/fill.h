/* Tetrahedra that fill a solid. */
#ifndef CADKL_GEOMETRY_VIEW_FILL_H
#define CADKL_GEOMETRY_VIEW_FILL_H

#include "cadkl/base.h"
#include "geometry/view/piece.h"

/* Fills the outward triangles `faces` with tetrahedra about `spacing` long, whose boundary follows them to
 * about `slack`. `out` starts empty. Sets out->failed if memory runs out; stops if cancelled. */
void solid_fill(const cadkl_context *context, size_t face_count, const piece *faces, double spacing,
                double slack, piece *out);

#endif
