#include "mesh/mesh_search.h"

#include "base/error.h"
#include "mesh/mesh_element.h"

#include <string.h>

/* Cuts each cell into a fan. With no room for facets yet, only counts them. */
static void collect_facets(const cadkl_mesh *mesh, mesh_search *out)
{
    out->count = 0;
    for (size_t cell = 0; cell < mesh->cell_count; cell++) {
        const element *shape = element_of(mesh->cell_types[cell]);
        if (!shape || shape->dimension == 3)
            continue;
        const int64_t *nodes = mesh_cell_nodes(mesh, cell);
        const int step = shape->dimension - 1;
        for (int k = 1; k + step < shape->corner_count; k++, out->count++)
            for (int corner = 0; out->facets && corner < 3; corner++) {
                out->facets[out->count].cell = cell;
                memcpy(out->facets[out->count].corner[corner],
                       mesh->points + 3 * nodes[((const int[]){0, k, k + step})[corner]], 3 * sizeof(double));
            }
    }
}

cadkl_status mesh_search_build(const cadkl_mesh *mesh, arena *pool, mesh_search *out, cadkl_error *err)
{
    *out = (mesh_search){0};
    collect_facets(mesh, out);
    if (out->count == 0)
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "the field holds no tessellation of its geometry; solve it again");
    out->facets = ARENA_NEW(pool, facet, out->count);
    if (!out->facets)
        return FAIL_MEMORY(err);
    collect_facets(mesh, out);
    out->nodes = facet_tree_build(out->facets, out->count, pool);
    return out->nodes ? CADKL_OK : FAIL_MEMORY(err);
}

static inline mesh_hit find_nearest(const mesh_search *search, const double x[3], double near_enough,
                                    double reach, mesh_filter_fn *admits, const void *user)
{
    mesh_hit hit = {0};
    double best = reach * reach;
    const facet *nearest = NULL;
    size_t stack[FACET_STACK_SIZE];
    stack[0] = 0;
    for (int depth = 1; depth > 0 && best > near_enough * near_enough;) {
        const size_t index = stack[--depth];
        const facet_node *node = &search->nodes[index];
        if (box_distance_squared(&node->bounds, x) >= best)
            continue;
        if (node->count > FACET_LEAF_SIZE) {
            const facet_node *children = &search->nodes[2 * index + 1];
            const bool second_nearer =
                box_distance_squared(&children[1].bounds, x) < box_distance_squared(&children[0].bounds, x);
            stack[depth++] = 2 * index + 2 - second_nearer;
            stack[depth++] = 2 * index + 1 + second_nearer;
            continue;
        }
        for (size_t i = node->first; i < node->first + node->count; i++) {
            if (admits && !admits(search->facets[i].cell, user))
                continue;
            double offset[3] = {0};
            const double squared = facet_offset(&search->facets[i], x, offset);
            if (squared < best) {
                best = squared;
                nearest = &search->facets[i];
                vec3_subtract(x, offset, hit.point);
            }
        }
    }
    if (!nearest)
        return (mesh_hit){.distance = INFINITY};
    hit.distance = sqrt(best);
    hit.cell = nearest->cell;
    facet_normal(nearest, hit.normal);
    const double length = vec3_norm(hit.normal);
    for (int i = 0; i < 3 && length > 0; i++)
        hit.normal[i] /= length;
    return hit;
}

mesh_hit mesh_search_nearest(const mesh_search *search, const double x[3], double near_enough)
{
    return find_nearest(search, x, near_enough, INFINITY, NULL, NULL);
}

mesh_hit mesh_search_among(const mesh_search *search, const double x[3], double reach, mesh_filter_fn *admits,
                           const void *user)
{
    return find_nearest(search, x, 0, reach, admits, user);
}

static bool ray_meets_box(const box *bounds, const double x[3], const double inverse[3])
{
    double enter = 0;
    double leave = INFINITY;
    for (int i = 0; i < 3; i++) {
        const double a = ((inverse[i] > 0 ? bounds->low[i] : bounds->high[i]) - x[i]) * inverse[i];
        const double b = ((inverse[i] > 0 ? bounds->high[i] : bounds->low[i]) - x[i]) * inverse[i];
        enter = a > enter ? a : enter;
        leave = b < leave ? b : leave;
    }
    return enter <= leave;
}

/* 1 where the ray passes the facet along its normal, -1 against it, 0 where it misses. */
static int ray_crossing(const facet *triangle, const double x[3], const double direction[3])
{
    double corner[3][3];
    double turn[3];
    int positive = 0;
    for (int k = 0; k < 3; k++)
        vec3_subtract(triangle->corner[k], x, corner[k]);
    for (int k = 0; k < 3; k++) {
        vec3_cross(corner[k], corner[(k + 1) % 3], turn);
        positive += vec3_dot(turn, direction) > 0;
    }
    const double volume = vec3_dot(turn, corner[1]);
    return (positive == 3 && volume > 0) - (positive == 0 && volume < 0);
}

long mesh_search_winding(const mesh_search *search, const int8_t *senses, const double x[3], int ray)
{
    /* Askew, since designers align faces and mesh nodes with the axes. */
    static const double directions[3][3] = {
        {0.9717, 0.1913, 0.1387}, {-0.2141, -0.9573, 0.1759}, {0.1571, -0.2339, -0.9601}};
    const double *direction = directions[ray];
    const double inverse[3] = {1 / direction[0], 1 / direction[1], 1 / direction[2]};
    long crossings = 0;
    size_t stack[FACET_STACK_SIZE];
    stack[0] = 0;
    for (int depth = 1; depth > 0;) {
        const size_t index = stack[--depth];
        const facet_node *node = &search->nodes[index];
        if (!ray_meets_box(&node->bounds, x, inverse))
            continue;
        if (node->count > FACET_LEAF_SIZE) {
            stack[depth++] = 2 * index + 1;
            stack[depth++] = 2 * index + 2;
            continue;
        }
        for (size_t i = node->first; i < node->first + node->count; i++)
            crossings += ray_crossing(&search->facets[i], x, direction) *
                         (senses ? senses[search->facets[i].cell] : 1);
    }
    return crossings;
}
