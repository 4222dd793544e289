#include "grid/cell_tree.h"

#include "base/error.h"
#include "base/ranks.h"
#include "basis/total_degree.h"

#include <stdlib.h>
#include <string.h>

int cell_index_compare(const void *a, const void *b)
{
    const int32_t *first = a;
    const int32_t *second = b;
    for (int axis = 0; axis < 3; axis++)
        if (first[axis] != second[axis])
            return first[axis] < second[axis] ? -1 : 1;
    return 0;
}

size_t cell_index_find(size_t count, const cell_index *cells, const cell_index wanted)
{
    const cell_index *found = bsearch(wanted, cells, count, sizeof *cells, cell_index_compare);
    return found ? (size_t)(found - cells) : SIZE_MAX;
}

index_range cell_level_slab(const cell_level *level, index_range planes)
{
    index_range cells = {0, 0};
    for (size_t cell = 0; cell < level->count && (size_t)level->cells[cell][0] < planes.end; cell++) {
        cells.begin += (size_t)level->cells[cell][0] < planes.begin;
        cells.end++;
    }
    return cells;
}

cadkl_status cell_index_gather(const cadkl_context *context, index_range place, const cell_index *own,
                               size_t count, cell_index *all, cadkl_error *err)
{
    double *values = calloc(3 * (count + range_count(place)) + 1, sizeof *values);
    if (!values)
        return FAIL_MEMORY(err);
    for (size_t cell = 0; cell < range_count(place); cell++)
        for (size_t axis = 0; axis < 3; axis++)
            values[3 * (count + cell) + axis] = own[cell][axis];
    const cadkl_status status =
        ranks_exchange(context, &(rank_exchange){3, place, {0, count}, values + 3 * count, values}, err);
    for (size_t i = 0; i < 3 * count; i++)
        all[i / 3][i % 3] = (int32_t)values[i];
    free(values);
    return status;
}

void grid_locate(const grid *layout, const double point[3], cell_index cell, double local[3])
{
    affine_apply(&layout->to_grid, point, local);
    for (int axis = 0; axis < 3; axis++) {
        cell[axis] = (int32_t)fmin(fmax(local[axis], 0.0), layout->extent[axis] - 1);
        local[axis] = 2.0 * (local[axis] - cell[axis]) - 1.0;
    }
}

static grid merged_grid(const grid *fine)
{
    grid coarse = *fine;
    for (int axis = 0; axis < 3; axis++) {
        if (fine->extent[axis] == 1)
            continue;
        coarse.extent[axis] = (fine->extent[axis] + 1) / 2;
        coarse.size[axis] *= 2.0;
        coarse.to_grid.shift[axis] /= 2.0;
        for (int c = 0; c < 3; c++)
            coarse.to_grid.linear[axis][c] /= 2.0;
    }
    return coarse;
}

typedef struct child_entry {
    cell_index parent;
    size_t child;
} child_entry;

static int compare_entries(const void *a, const void *b)
{
    const int order = cell_index_compare(a, b);
    if (order)
        return order;
    return ((const child_entry *)a)->child < ((const child_entry *)b)->child ? -1 : 1;
}

static bool build_parents(arena *pool, cell_level *fine, cell_level *coarse)
{
    child_entry *entries = calloc(fine->count, sizeof *entries);
    coarse->layout = merged_grid(&fine->layout);
    coarse->cells = ARENA_NEW(pool, cell_index, fine->count);
    coarse->first_child = ARENA_NEW(pool, size_t, fine->count + 1);
    coarse->children = ARENA_NEW(pool, size_t, fine->count);
    fine->parents = ARENA_NEW(pool, size_t, fine->count);
    if (!entries || pool->failed) {
        free(entries);
        return false;
    }
    for (size_t i = 0; i < fine->count; i++)
        entries[i] = (child_entry){{fine->cells[i][0] / 2, fine->cells[i][1] / 2, fine->cells[i][2] / 2}, i};
    qsort(entries, fine->count, sizeof *entries, compare_entries);
    for (size_t i = 0; i < fine->count; i++) {
        if (i == 0 || cell_index_compare(&entries[i - 1], &entries[i]))
            memcpy(coarse->cells[coarse->count++], entries[i].parent, sizeof(cell_index));
        coarse->first_child[coarse->count] = i + 1;
        coarse->children[i] = entries[i].child;
        fine->parents[entries[i].child] = coarse->count - 1;
    }
    free(entries);
    return true;
}

cadkl_status cell_tree_build(const grid *layout, size_t count, const cell_index *leaves, int min_levels,
                             cell_tree *out, cadkl_error *err)
{
    *out = (cell_tree){.level_count = 1};
    for (grid g = *layout; g.extent[0] > 1 || g.extent[1] > 1 || g.extent[2] > 1; g = merged_grid(&g))
        out->level_count++;
    if (out->level_count < min_levels)
        out->level_count = min_levels;
    cell_level *last = &out->levels[out->level_count - 1];
    last->layout = *layout;
    last->count = count;
    last->cells = arena_copy(&out->memory, leaves, count, sizeof *leaves);
    if (!last->cells)
        return FAIL_MEMORY(err);
    for (cell_level *level = last; level > out->levels; level--)
        if (!build_parents(&out->memory, level, level - 1))
            return FAIL_MEMORY(err);
    return CADKL_OK;
}

void cell_tree_release(cell_tree *tree)
{
    arena_release(&tree->memory);
}

size_t cell_level_neighbours(const cell_level *level, size_t cell, size_t neighbours[27])
{
    const int32_t *centre = level->cells[cell];
    size_t count = 0;
    for (int step = 0; step < 27; step++) {
        const cell_index wanted = {centre[0] + step / 9 - 1, centre[1] + step / 3 % 3 - 1,
                                   centre[2] + step % 3 - 1};
        const size_t found = cell_index_find(level->count, (const cell_index *)level->cells, wanted);
        if (found != SIZE_MAX)
            neighbours[count++] = found;
    }
    return count;
}

void cell_level_halves(const cell_level *level, size_t cell, int halves[3])
{
    for (int axis = 0; axis < 3; axis++)
        halves[axis] = level->layout.extent[axis] > 1 ? level->cells[cell][axis] % 2 : WHOLE_AXIS;
}
