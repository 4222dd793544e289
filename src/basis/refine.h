/* h-, p- and k-refinement of a spline space: T. J. R. Hughes, J. A. Cottrell and Y. Bazilevs, Isogeometric
 * analysis: CAD, finite elements, NURBS, exact geometry and mesh refinement, CMAME 194 (2005). The refined
 * space holds the old one, so a solve needs no new control points: the refined NURBS basis spans the
 * refined B-splines over the old weight function. */
#ifndef CADKL_BASIS_REFINE_H
#define CADKL_BASIS_REFINE_H

#include "base/memory.h"
#include "basis/nurbs.h"

/* Knot spans that are not empty. */
size_t knots_span_count(const knot_vector *axis);

/* Basis functions after raising the degree to `degree`, at least the old one, with the smoothness at the old
 * knots kept, and then cutting each span into `pieces` equal parts at simple knots. */
size_t knots_refined_count(const knot_vector *axis, int degree, size_t pieces);
/* That basis. `knots` has room for its count + degree + 1. */
knot_vector knots_refine(const knot_vector *axis, int degree, size_t pieces, double *knots);

/* Gives `spline` the control points and weights of the same shape in a `finer` basis of one direction. They
 * are taken from `pool`; false if memory runs out. */
bool nurbs_refine(nurbs *spline, int direction, const knot_vector *finer, arena *pool);

#endif
