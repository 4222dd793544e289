/* What the nodes on a body's boundary must do while those inside follow them. */
#ifndef CADKL_MOTION_NODE_HOLDS_H
#define CADKL_MOTION_NODE_HOLDS_H

#include "mesh/mesh_boundary.h"
#include "motion/surroundings.h"

typedef enum side_duty {
    DUTY_DISPLACED, /* by the sample */
    DUTY_HELD,      /* a joint or a cut, along which nodes slide */
    DUTY_PASSIVE,   /* has no sample, and is held where it can be */
    DUTY_LOOSE      /* passive, but it continues a displaced side, and has to give way */
} side_duty;

/* The solid or plane elements among the cells that move. */
typedef struct motion_body {
    int dimension;
    const bool *cells;             /* [cell] */
    const int64_t *welds;          /* [point], as from mesh_weld_points() */
    const mesh_boundary *boundary; /* of those cells, welded */
    const uint8_t *duties;         /* [side] */
} motion_body;

/* The node's shift is the sample times `direction`, plus `freedom` times any vector. */
typedef struct node_hold {
    size_t point;
    double direction[3];
    double freedom[3][3]; /* an orthogonal projector */
} node_hold;

typedef struct node_holds {
    size_t count;
    node_hold *list;
} node_holds;

typedef enum hold_kind {
    HOLD_NODES, /* each node with a normal moves along it, and the surroundings stay */
    HOLD_FACES, /* each displaced side moves along its normal, its nodes slide, and the surroundings follow */
    HOLD_KIND_END
} hold_kind;

/* `fixed` is as for mesh_motion_create(). */
cadkl_status node_holds_find(const surroundings *cells, const double *normals, const bool *fixed,
                             const motion_body *body, hold_kind kind, arena *pool, node_holds *out,
                             cadkl_error *err);

#endif
