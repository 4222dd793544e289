/* Two sides that are the same map from their parameters, but in different bases, have the same control points
 * in a basis that holds both: the higher degree, and the knots of both. A knot runs across its patch, and so
 * passes on to the neighbour at the far side. */
#ifndef CADKL_GEOMETRY_MULTIPATCH_PATCH_CONFORM_H
#define CADKL_GEOMETRY_MULTIPATCH_PATCH_CONFORM_H

#include "geometry/multipatch/multipatch.h"

/* Fills axes[patch][direction] with the coarsest such bases of surfaces or volumes. New knots are taken from
 * `pool`. */
cadkl_status patch_conform_axes(const cadkl_context *context, const cadkl_patches *patches, arena *pool,
                                knot_vector (*axes)[3], cadkl_error *err);

#endif
