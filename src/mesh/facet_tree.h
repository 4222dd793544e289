/* A balanced tree of boxes around triangles. */
#ifndef CADKL_MESH_FACET_TREE_H
#define CADKL_MESH_FACET_TREE_H

#include "base/memory.h"
#include "base/vec3.h"

#include <string.h>

enum { FACET_LEAF_SIZE = 4, FACET_STACK_SIZE = 128 };

/* A segment repeats its second corner. */
typedef struct facet {
    double corner[3][3];
    size_t cell; /* of the mesh that it is from, where that matters */
} facet;

/* Beyond FACET_LEAF_SIZE facets, node k has the children 2k + 1 and 2k + 2, which halve them. */
typedef struct facet_node {
    box bounds;
    size_t first, count;
} facet_node;

/* Reorders the facets, and returns the nodes; NULL if memory runs out. */
facet_node *facet_tree_build(facet *facets, size_t count, arena *pool);

/* Its length is twice the area. */
static inline void facet_normal(const facet *triangle, double normal[3])
{
    double u[3];
    double v[3];
    vec3_subtract(triangle->corner[1], triangle->corner[0], u);
    vec3_subtract(triangle->corner[2], triangle->corner[0], v);
    vec3_cross(u, v, normal);
}

static inline double box_distance_squared(const box *bounds, const double x[3])
{
    double sum = 0;
    for (int i = 0; i < 3; i++) {
        const double below = bounds->low[i] - x[i];
        const double above = x[i] - bounds->high[i];
        const double gap = below > above ? below : above;
        sum += gap > 0 ? gap * gap : 0;
    }
    return sum;
}

/* Returns the squared distance, and writes the way from the nearest point to x. */
static inline double facet_offset(const facet *triangle, const double x[3], double offset[3])
{
    double normal[3];
    facet_normal(triangle, normal);
    const double area_squared = vec3_dot(normal, normal);
    double best = INFINITY;
    for (int k = 0; k < 3; k++) {
        double along[3];
        double to_x[3];
        double turn[3];
        vec3_subtract(triangle->corner[(k + 1) % 3], triangle->corner[k], along);
        vec3_subtract(x, triangle->corner[k], to_x);
        vec3_cross(along, to_x, turn);
        if (vec3_dot(turn, normal) > 0)
            continue; /* on the inner side of this edge */
        const double reach = vec3_dot(along, to_x);
        const double length_squared = vec3_dot(along, along);
        const double clamped = reach > length_squared ? length_squared : reach;
        const double t = clamped > 0 ? clamped / length_squared : 0;
        for (int i = 0; i < 3; i++)
            to_x[i] -= t * along[i];
        if (vec3_dot(to_x, to_x) < best) {
            best = vec3_dot(to_x, to_x);
            memcpy(offset, to_x, sizeof to_x);
        }
    }
    if (best < INFINITY)
        return best;
    vec3_subtract(x, triangle->corner[0], offset);
    const double height = vec3_dot(offset, normal) / area_squared;
    for (int i = 0; i < 3; i++)
        offset[i] = height * normal[i];
    return vec3_dot(offset, offset);
}

#endif
