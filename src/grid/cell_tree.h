/* The occupied cells of a uniform grid, and of the grids that arise from it by merging cells in pairs. */
#ifndef CADKL_GRID_CELL_TREE_H
#define CADKL_GRID_CELL_TREE_H

#include "base/memory.h"
#include "base/size.h"
#include "base/vec3.h"
#include "cadkl/base.h"

#include <stdint.h>

/* Derived: halving an int32_t extent takes at most 31 steps. */
enum { TREE_MAX_LEVELS = 32 };

typedef int32_t cell_index[3];

/* With g = to_grid(x), cell (i, j, k) covers i <= g_0 <= i + 1 and so on. For a stationary kernel the axes
 * are orthogonal after the kernel's metric (for a separable one they are its axes), and `size` is measured
 * there. Axes from `box_dim` on, along which the domain is flat, have one cell and carry no polynomials. */
typedef struct grid {
    affine to_grid;
    int box_dim;
    int32_t extent[3];
    double size[3];
} grid;

typedef struct cell_level {
    grid layout;
    size_t count;
    cell_index *cells;   /* in ascending order of i, then j, then k */
    size_t *parents;     /* [count], in the level above */
    size_t *first_child; /* [count + 1], into `children`; NULL on the last level */
    size_t *children;    /* in the level below */
} cell_level;

/* Level 0 is a single cell. Going up, every axis that has more than one cell is halved. */
typedef struct cell_tree {
    arena memory;
    int level_count;
    cell_level levels[TREE_MAX_LEVELS];
} cell_tree;

/* `leaves` are distinct, in order and at least one. The tree has at least `min_levels` levels.
 * Release it after a failure too. */
cadkl_status cell_tree_build(const grid *layout, size_t count, const cell_index *leaves, int min_levels,
                             cell_tree *out, cadkl_error *err);
void cell_tree_release(cell_tree *tree);

/* The cell that holds a point, or the nearest in the box, and the point's coordinates there, from -1 to 1. */
void grid_locate(const grid *layout, const double point[3], cell_index cell, double local[3]);

/* For qsort() and bsearch(), on anything that starts with a cell_index. */
int cell_index_compare(const void *a, const void *b);

/* The position of a cell in an ordered list, or SIZE_MAX. */
size_t cell_index_find(size_t count, const cell_index *cells, const cell_index wanted);

/* The cells of a level whose first index is among the `planes`. */
index_range cell_level_slab(const cell_level *level, index_range planes);

/* Fills `all` with the `count` cells of all ranks, of which this one has those at `place`. */
cadkl_status cell_index_gather(const cadkl_context *context, index_range place, const cell_index *own,
                               size_t count, cell_index *all, cadkl_error *err);

/* The cells that touch `cell`, and itself, in ascending order. Returns their number. */
size_t cell_level_neighbours(const cell_level *level, size_t cell, size_t neighbours[27]);

/* Which half of its parent a cell is along each axis, as basis/total_degree.h names them. */
void cell_level_halves(const cell_level *level, size_t cell, int halves[3]);

static inline bool cells_touch(const cell_index a, const cell_index b)
{
    return a[0] - b[0] <= 1 && b[0] - a[0] <= 1 && a[1] - b[1] <= 1 && b[1] - a[1] <= 1 && a[2] - b[2] <= 1 &&
           b[2] - a[2] <= 1;
}

#endif
