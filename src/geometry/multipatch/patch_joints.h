/* Where surface or volume patches meet conformingly: two sides with the same control points, the same knots
 * up to a linear map, and weights in proportion. Such sides stay together if those control points move alike.
 * Joints are found from the geometry, since files often list none. */
#ifndef CADKL_GEOMETRY_MULTIPATCH_PATCH_JOINTS_H
#define CADKL_GEOMETRY_MULTIPATCH_PATCH_JOINTS_H

#include "geometry/multipatch/multipatch.h"

#include <stdint.h>

/* Chosen, to admit files with six digits: knots match up to this share of their range, and weights of their
 * size. */
static const double PATCH_SAME_SHARE = 1e-5;

typedef struct side_joint {
    size_t leader;  /* the first of the sides that match it, which may be itself */
    size_t next;    /* the next of them, in a ring */
    bool reversed;  /* an edge runs against its leader */
    bool collapsed; /* to a pole, or a volume's to a line; it then matches none */
} side_joint;

/* A node is a control point, or all those on the patches' sides that lie at one place. */
typedef struct patch_joints {
    size_t count;
    const nurbs *shapes;
    size_t *firsts; /* [count + 1]: each patch's first control point among all */
    size_t node_count;
    int32_t *nodes;    /* [control point] */
    side_joint *sides; /* [patch][2 dimension], in the order of patch_side.h */
    double reach;      /* up to which two places are one */
    double gap;        /* the widest within a node */
} patch_joints;

/* It borrows `shapes`. */
cadkl_status patch_joints_find(const cadkl_context *context, size_t count, const nurbs *shapes, arena *pool,
                               patch_joints *out, cadkl_error *err);

bool patch_axes_match(const knot_vector *first, const knot_vector *second, bool reversed);

/* The node of a side's control point `index`. */
int32_t patch_joints_node(const patch_joints *joints, size_t side, size_t index);

#endif
