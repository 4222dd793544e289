/* The nearest point of one solid's faces, or of a set of loose ones, and the side that a point is on.
 * A tree of boxes over flat facets rules out all but a few tiles, which are then searched exactly. */
#ifndef CADKL_GEOMETRY_NEAREST_BODY_SEARCH_H
#define CADKL_GEOMETRY_NEAREST_BODY_SEARCH_H

#include "geometry/nearest/face_tiles.h"

typedef struct body_search {
    size_t count, tile_count;
    facet *facets;           /* whose `cell` is an index of `tiles` */
    const face_tile **tiles; /* NULL where the facets are the shape itself, with outward normals */
    facet_node *nodes;
    double rounding; /* a length below which two places are the same */
    double gap;      /* the largest of its faces */
} body_search;

/* A nearest point. */
typedef struct foot {
    double x[3];
    double distance;  /* positive outside, once it has its sign */
    double normal[3]; /* of its face: outward, and of unit length */
    double along[3];  /* the unit tangent of the edge that it is on, with the face on its left; else 0 */
    bool on_edge;     /* or on a corner, and so not straight below the point */
    const face_tile *part;
} foot;

/* Builds the tree over the facets. False if memory runs out. */
bool body_search_finish(body_search *body, arena *pool);

typedef bool foot_filter_fn(const foot *candidate, const void *user);

/* Replaces *best by any nearer point that `admits` takes, which may be NULL. Returns whether there was one.
 * Distances have no sign here. */
bool body_search_nearest(const body_search *body, const double x[3], foot_filter_fn *admits, const void *user,
                         foot *best);
/* Gives the foot of x its sign, and tells whether it is on an edge. */
void body_search_sign(const body_search *body, const double x[3], foot *nearest);

/* The one other face that meets an arc's face there; else NULL. It is `opposed` if its trim runs in the same
 * sense, so that it faces the other way. */
const tiled_face *body_search_neighbour(const body_search *body, const face_tile *part, bool *opposed);

#endif
