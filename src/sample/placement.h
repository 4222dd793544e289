/* How a mesh lies on a field's domain: its unit, the cells that count, and the nodes that get values. */
#ifndef CADKL_SAMPLE_PLACEMENT_H
#define CADKL_SAMPLE_PLACEMENT_H

#include "sample/placement_data.h"

/* How far the middle of a flat face may lie off a curved domain, as a share of the root of its area. */
static const double CHORD_SHARE = 0.15;

/* `mesh` may be NULL. Release out->memory, after a failure too. */
cadkl_status placement_create(const cadkl_context *context, cadkl_field *field, const cadkl_mesh *mesh,
                              cadkl_location at, placement *out, cadkl_error *err);

/* Refuses measurements at these points, which have no cells, unless they lie on the same domain as `beside`.
 * *scale takes them to the field's unit. */
cadkl_status placement_check_measured(const cadkl_context *context, placement *beside,
                                      const cadkl_mesh *points, double *scale, cadkl_error *err);

cadkl_status placement_require_search(placement *place, cadkl_error *err);
/* The point of the domain's tessellation that is nearest to x, which is in the mesh's unit. */
mesh_hit placement_nearest(const placement *place, const double x[3], double near_enough);
/* How far from that tessellation a point of the exact geometry may seem. */
double placement_exact_gap(const placement *place);
/* The area or length of a free side in the field's unit, if its corners are within `gap` of the domain and
 * its middle no farther off than a chord of a coarse mesh; else -1. */
double placement_side_measure(const placement *place, const mesh_surface *skin, size_t index, double gap);

#endif
