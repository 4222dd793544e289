#include "geometry/view/shell.h"

#include "base/vec3.h"
#include "geometry/view/ticks.h"

#include <string.h>

enum { LEAF_SIZE = 4, MAX_DEPTH = 96, EVEN_DEPTH = 48 };

struct shell_facet {
    double corners[3][3], normal[3];
};

/* A leaf holds `count` facets from `first`. Else its children are the next node and node `first`. */
struct shell_node {
    box bounds;
    size_t first, count;
};

static double centre(const struct shell_facet *facet, int axis)
{
    return (facet->corners[0][axis] + facet->corners[1][axis] + facet->corners[2][axis]) / 3;
}

/* Moves the facets below the middle of the longest axis to the front, and returns their number. */
static size_t partition(struct shell_facet *facets, size_t count)
{
    box centres = box_empty();
    for (size_t i = 0; i < count; i++)
        box_include(&centres,
                    (double[]){centre(&facets[i], 0), centre(&facets[i], 1), centre(&facets[i], 2)});
    int axis = 0;
    for (int i = 1; i < 3; i++)
        if (centres.high[i] - centres.low[i] > centres.high[axis] - centres.low[axis])
            axis = i;
    size_t below = 0;
    for (size_t i = 0; i < count; i++) {
        if (centre(&facets[i], axis) < (centres.low[axis] + centres.high[axis]) / 2) {
            const struct shell_facet other = facets[below];
            facets[below++] = facets[i];
            facets[i] = other;
        }
    }
    return below;
}

static void grow_tree(shell *tree, size_t first, size_t count, int depth)
{
    struct shell_node *node = &tree->nodes[tree->node_count++];
    *node = (struct shell_node){box_empty(), first, count};
    if (count <= LEAF_SIZE) {
        for (size_t i = 0; i < 3 * count; i++)
            box_include(&node->bounds, tree->facets[first + i / 3].corners[i % 3]);
        return;
    }
    size_t below = partition(tree->facets + first, count);
    if (below == 0 || below == count || depth > EVEN_DEPTH)
        below = count / 2;
    grow_tree(tree, first, below, depth + 1);
    *node = (struct shell_node){node[1].bounds, tree->node_count, 0};
    grow_tree(tree, first + below, count - below, depth + 1);
    box_include(&node->bounds, tree->nodes[node->first].bounds.low);
    box_include(&node->bounds, tree->nodes[node->first].bounds.high);
}

bool shell_create(const piece *triangles, shell *out)
{
    *out = (shell){0};
    out->facets = ARENA_NEW(&out->memory, struct shell_facet, triangles->cell_count);
    out->nodes = ARENA_NEW(&out->memory, struct shell_node, 2 * triangles->cell_count);
    if (out->memory.failed)
        return false;
    size_t count = 0;
    for (size_t i = 0; i < triangles->cell_count; i++) {
        struct shell_facet *facet = &out->facets[count];
        for (int j = 0; j < 3; j++)
            memcpy(facet->corners[j], triangles->points[piece_cell(triangles, i)[j]],
                   sizeof facet->corners[j]);
        double a[3], b[3];
        vec3_subtract(facet->corners[1], facet->corners[0], a);
        vec3_subtract(facet->corners[2], facet->corners[0], b);
        vec3_cross(a, b, facet->normal);
        const double size = vec3_norm(facet->normal);
        for (int axis = 0; axis < 3 && size > 0; axis++)
            facet->normal[axis] /= size;
        count += size > 0;
    }
    if (count) {
        grow_tree(out, 0, count, 0);
        out->reach = 2 * box_diagonal(&out->nodes[0].bounds);
    }
    return true;
}

static double height_above(const struct shell_facet *facet, const double point[3])
{
    double offset[3];
    vec3_subtract(point, facet->corners[0], offset);
    return vec3_dot(offset, facet->normal);
}

/* Whether the point lies over the triangle, its rim included in spite of rounding. */
static bool lies_over(const struct shell_facet *facet, const double point[3])
{
    for (int i = 0; i < 3; i++) {
        double along[3], offset[3], across[3];
        vec3_subtract(facet->corners[(i + 1) % 3], facet->corners[i], along);
        vec3_subtract(point, facet->corners[i], offset);
        vec3_cross(along, offset, across);
        if (vec3_dot(across, facet->normal) < -1e-10 * vec3_dot(along, along))
            return false;
    }
    return true;
}

/* The leaves whose boxes come within `margin` of a segment. */
typedef struct search {
    const shell *tree;
    double from[3], inverse[3], margin;
    size_t depth, stack[MAX_DEPTH];
} search;

static void search_start(search *walk, const shell *tree, const double from[3], const double to[3],
                         double margin)
{
    walk->tree = tree;
    walk->margin = margin + 1e-12 * tree->reach;
    walk->depth = tree->node_count ? 1 : 0;
    walk->stack[0] = 0;
    for (int axis = 0; axis < 3; axis++) {
        walk->from[axis] = from[axis];
        walk->inverse[axis] = to[axis] != from[axis] ? 1 / (to[axis] - from[axis]) : 1e200;
    }
}

static bool search_meets(const search *walk, const box *bounds)
{
    double enter = 0, leave = 1;
    for (int axis = 0; axis < 3; axis++) {
        const double a = (bounds->low[axis] - walk->margin - walk->from[axis]) * walk->inverse[axis];
        const double b = (bounds->high[axis] + walk->margin - walk->from[axis]) * walk->inverse[axis];
        const double near = a < b ? a : b, far = a > b ? a : b;
        enter = near > enter ? near : enter;
        leave = far < leave ? far : leave;
    }
    return enter <= leave;
}

static const struct shell_node *search_next(search *walk)
{
    while (walk->depth) {
        const size_t index = walk->stack[--walk->depth];
        const struct shell_node *node = &walk->tree->nodes[index];
        if (!search_meets(walk, &node->bounds))
            continue;
        if (node->count)
            return node;
        walk->stack[walk->depth++] = node->first;
        walk->stack[walk->depth++] = index + 1;
    }
    return NULL;
}

size_t shell_hits(const shell *boundary, const double from[3], const double to[3],
                  shell_hit hits[SHELL_MAX_HITS])
{
    size_t count = 0;
    search walk;
    search_start(&walk, boundary, from, to, 0);
    for (const struct shell_node *leaf = search_next(&walk); leaf; leaf = search_next(&walk)) {
        for (size_t i = 0; i < leaf->count && count < SHELL_MAX_HITS; i++) {
            const struct shell_facet *facet = &boundary->facets[leaf->first + i];
            shell_hit hit = {0, {height_above(facet, from), height_above(facet, to)}};
            if (hit.heights[0] * hit.heights[1] >= 0)
                continue;
            hit.share = hit.heights[0] / (hit.heights[0] - hit.heights[1]);
            double point[3];
            for (int axis = 0; axis < 3; axis++)
                point[axis] = from[axis] + hit.share * (to[axis] - from[axis]);
            if (lies_over(facet, point))
                hits[count++] = hit;
        }
    }
    return count;
}

bool shell_is_near(const shell *boundary, const double point[3], double distance)
{
    search walk;
    search_start(&walk, boundary, point, point, distance);
    for (const struct shell_node *leaf = search_next(&walk); leaf; leaf = search_next(&walk)) {
        for (size_t i = 0; i < leaf->count; i++) {
            const struct shell_facet *facet = &boundary->facets[leaf->first + i];
            if (fabs(height_above(facet, point)) >= distance)
                continue;
            if (lies_over(facet, point))
                return true;
            for (int j = 0; j < 3; j++)
                if (chord_distance(facet->corners[j], facet->corners[(j + 1) % 3], point) < distance)
                    return true;
        }
    }
    return false;
}

/* A line through the point gives its winding number twice, once from each end. They differ only if the
 * line meets a crack or a seam; then the next line is tried. */
bool shell_contains(const shell *boundary, const double point[3])
{
    static const double directions[][3] = {{0.0113, 0.0171, 0.9998},
                                           {0.8191, 0.4372, -0.3713},
                                           {-0.3319, 0.9127, 0.2383},
                                           {0.5417, -0.6133, 0.5749}};
    for (size_t line = 0; line < sizeof directions / sizeof *directions; line++) {
        double from[3], to[3];
        for (int axis = 0; axis < 3; axis++) {
            from[axis] = point[axis] - boundary->reach * directions[line][axis];
            to[axis] = point[axis] + boundary->reach * directions[line][axis];
        }
        shell_hit hits[SHELL_MAX_HITS];
        int entered = 0, left = 0;
        for (size_t i = shell_hits(boundary, from, to, hits); i-- > 0;) {
            const int inwards = hits[i].heights[0] > 0 ? 1 : -1;
            entered += hits[i].share < 0.5 ? inwards : 0;
            left -= hits[i].share < 0.5 ? 0 : inwards;
        }
        if ((entered > 0) == (left > 0))
            return entered > 0;
    }
    return false;
}
