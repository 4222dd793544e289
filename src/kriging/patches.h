/* Kriging from many observations is done in overlapping boxes, each from those near it and ever fewer of the
 * others. The results are blended with smooth weights that add up to 1 (a partition of unity). Space is
 * halved until a box holds few observations, so boxes are large where the data have gaps. */
#ifndef CADKL_KRIGING_PATCHES_H
#define CADKL_KRIGING_PATCHES_H

#include "generator/point_tree.h"
#include "kriging/observations.h"

/* Chosen for time and memory: the observations that a patch draws on. tools/benchmarks/conditioning.py
 * measures the error. */
enum { PATCH_SIZE = 512 };

typedef struct patch_node {
    box core; /* after the metric */
    double margin;
    size_t children; /* the first of two; 0 for a patch */
} patch_node;

typedef struct patch_tree {
    affine metric;
    point_tree points;
    size_t count, capacity;
    patch_node *nodes;
} patch_tree;

/* `bounds` hold the points of interest. With `whole`, one patch draws on all observations. False if memory
 * runs out. */
bool patch_tree_build(const observation_set *known, const box *bounds, bool whole, arena *pool,
                      patch_tree *out);

/* Lists the observations that a patch draws on, and returns their number. */
size_t patch_members(const patch_tree *tree, size_t patch, uint32_t *members);

/* A point's part in a patch. */
typedef struct patch_entry {
    size_t point;
    double weight;
} patch_entry;

typedef struct patch_entries {
    size_t *starts;    /* [node + 1] */
    patch_entry *list; /* patch by patch, with the points ascending */
} patch_entries;

/* False if memory runs out. */
bool patch_entries_find(const patch_tree *tree, size_t count, const double *points, arena *pool,
                        patch_entries *out);

#endif
