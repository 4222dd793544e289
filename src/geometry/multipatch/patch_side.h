/* The sides of a spline patch. Side 2 d is the low end of direction d, and side 2 d + 1 its high end. */
#ifndef CADKL_GEOMETRY_MULTIPATCH_PATCH_SIDE_H
#define CADKL_GEOMETRY_MULTIPATCH_PATCH_SIDE_H

#include "base/memory.h"
#include "base/vec3.h"
#include "basis/nurbs.h"

/* The patch of one dimension less there; it borrows the knots. NULL when memory runs out. */
const nurbs *patch_side(arena *pool, const nurbs *spline, int side);
/* Which of the patch's control points is the side's number `index`. */
size_t patch_side_point(const nurbs *spline, int side, size_t index);

/* Of the control points. */
box patch_bounds(const nurbs *spline);
double patch_diagonal(const nurbs *spline);

#endif
