/* A k-d tree that orders points from coarse to fine, and finds each one's nearest predecessors. The order is
 * that of the tree's medians, level by level, which spreads the first points much as a maximin order does. */
#ifndef CADKL_GENERATOR_POINT_TREE_H
#define CADKL_GENERATOR_POINT_TREE_H

#include "base/memory.h"

#include <stdint.h>

enum { TREE_MOST_NEIGHBOURS = 128 };

/* The points of the subtrees before and after it lie below and above it along `axis`. */
typedef struct tree_point {
    double x[3];
    uint32_t number; /* in the order */
    uint32_t index;  /* among the points that were given */
    int axis;
} tree_point;

typedef struct point_tree {
    size_t count;
    tree_point *nodes; /* the root is the middle one, and so on in each half */
    uint32_t *order;   /* the node that has each number */
} point_tree;

/* For 1 to 2^31 finite points, which are copied. False if memory runs out. */
bool point_tree_build(size_t count, const double *points, arena *pool, point_tree *out);

/* The numbers of up to `wanted` points whose numbers are below `before`, the nearest to x first. Returns how
 * many. */
size_t point_tree_nearest(const point_tree *tree, const double x[3], size_t before, size_t wanted,
                          uint32_t *numbers);

#endif
