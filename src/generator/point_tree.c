#include "generator/point_tree.h"

#include "base/vec3.h"

#include <string.h>

typedef struct range {
    int64_t first, end;
} range;

static int64_t middle_of(range part)
{
    return (part.first + part.end) / 2;
}

/* Hoare's selection of the median along the longest side. */
static void split(tree_point *nodes, range part)
{
    box bounds = box_empty();
    for (int64_t i = part.first; i < part.end; i++)
        box_include(&bounds, nodes[i].x);
    int axis = 0;
    for (int other = 1; other < 3; other++)
        if (bounds.high[other] - bounds.low[other] > bounds.high[axis] - bounds.low[axis])
            axis = other;
    const int64_t middle = middle_of(part);
    for (int64_t low = part.first, high = part.end - 1; low < high;) {
        const double pivot = nodes[middle].x[axis];
        int64_t i = low;
        int64_t j = high;
        while (i <= j) {
            while (nodes[i].x[axis] < pivot)
                i++;
            while (nodes[j].x[axis] > pivot)
                j--;
            if (i > j)
                break;
            const tree_point swapped = nodes[i];
            nodes[i++] = nodes[j];
            nodes[j--] = swapped;
        }
        low = j < middle ? i : low;
        high = middle < i ? j : high;
    }
    nodes[middle].axis = axis;
}

bool point_tree_build(size_t count, const double *points, arena *pool, point_tree *out)
{
    arena scratch = {0};
    range *queue = ARENA_NEW(&scratch, range, count);
    *out = (point_tree){count, ARENA_NEW(pool, tree_point, count), ARENA_NEW(pool, uint32_t, count)};
    const bool allocated = queue && !pool->failed;
    if (allocated) {
        for (size_t p = 0; p < count; p++) {
            memcpy(out->nodes[p].x, points + 3 * p, sizeof out->nodes[p].x);
            out->nodes[p].index = p;
        }
        queue[0] = (range){0, (int64_t)count};
        for (size_t number = 0, queued = 1; number < count; number++) {
            const range part = queue[number];
            const int64_t middle = middle_of(part);
            split(out->nodes, part);
            out->nodes[middle].number = number;
            out->order[number] = middle;
            if (part.first < middle)
                queue[queued++] = (range){part.first, middle};
            if (middle + 1 < part.end)
                queue[queued++] = (range){middle + 1, part.end};
        }
    }
    arena_release(&scratch);
    return allocated;
}

typedef struct search {
    const tree_point *nodes;
    const double *x;
    size_t before, wanted, count;
    uint32_t numbers[TREE_MOST_NEIGHBOURS];
    double squares[TREE_MOST_NEIGHBOURS];
} search;

static bool may_improve(const search *found, double square)
{
    return found->count < found->wanted || square < found->squares[found->count - 1];
}

/* A subtree's numbers are above its root's. */
static void visit(search *found, range part)
{
    const int64_t middle = middle_of(part);
    if (part.first == part.end || found->nodes[middle].number >= found->before)
        return;
    const tree_point *node = &found->nodes[middle];
    double offset[3];
    vec3_subtract(found->x, node->x, offset);
    const range sides[2] = {{part.first, middle}, {middle + 1, part.end}};
    const double across = offset[node->axis];
    visit(found, sides[across > 0.0]);
    const double square = vec3_dot(offset, offset);
    if (may_improve(found, square)) {
        size_t at = found->count < found->wanted ? found->count++ : found->count - 1;
        for (; at > 0 && found->squares[at - 1] > square; at--) {
            found->squares[at] = found->squares[at - 1];
            found->numbers[at] = found->numbers[at - 1];
        }
        found->squares[at] = square;
        found->numbers[at] = node->number;
    }
    if (may_improve(found, across * across))
        visit(found, sides[across <= 0.0]);
}

size_t point_tree_nearest(const point_tree *tree, const double x[3], size_t before, size_t wanted,
                          uint32_t *numbers)
{
    search found = {.nodes = tree->nodes, .x = x, .before = before, .wanted = wanted};
    visit(&found, (range){0, (int64_t)tree->count});
    memcpy(numbers, found.numbers, found.count * sizeof *numbers);
    return found.count;
}
