/* Dividing a grid among ranks, by planes of trial cells across its first and longest axis. Cells are ordered
 * by that axis, so on every level a rank's own are one stretch of the list. Beside them it holds a halo: the
 * cells that theirs have blocks with. */
#ifndef CADKL_GALERKIN_CUTCELL_CELL_SHARE_H
#define CADKL_GALERKIN_CUTCELL_CELL_SHARE_H

#include "geometry/panel/panel.h"
#include "grid/cell_tree.h"

/* Planes of trial cells. */
typedef struct cell_share {
    index_range own, held;
} cell_share;

/* Gives each rank about as many of the cells that the panels occupy, and `halo` planes more on both sides. A
 * rank may get none. */
cadkl_status cell_share_plan(const cadkl_context *context, const panel_set *panels, const grid *trial,
                             size_t halo, cell_share *out, cadkl_error *err);

/* The cells of all ranks, in `pool`, as a level without parents or children; `place` is where the `own` of
 * `level` lie among them. */
cadkl_status cell_share_gather(const cadkl_context *context, const cell_level *level, index_range own,
                               arena *pool, cell_level *whole, index_range *place, cadkl_error *err);

#endif
