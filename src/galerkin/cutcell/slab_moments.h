/* The integrals of the monomials x^a y^b z^c over the domain's part in each cell, for a slab of cells. Panels
 * are clipped at the cells' walls, and each piece gets a Gauss rule. For a solid those sums are over the
 * boundary, and column_sweep.h turns them into volume moments. */
#ifndef CADKL_GALERKIN_CUTCELL_SLAB_MOMENTS_H
#define CADKL_GALERKIN_CUTCELL_SLAB_MOMENTS_H

#include "geometry/panel/panel.h"
#include "grid/moment_table.h"

/* A panel, and the cells that it may reach along the first axis. */
typedef struct placed_panel {
    const double *panel;
    int32_t reach[2];
} placed_panel;

typedef struct slab_job {
    const cadkl_context *context;
    const panel_set *panels;
    const grid *layout;
    int degree;
    size_t panel_count;
    const placed_panel *placed;
} slab_job;

/* Finds each panel's reach. It is empty for the walls of a volume that stand along the last axis, which add
 * nothing. NULL if memory runs out. */
const placed_panel *slab_place_panels(const panel_set *panels, const grid *layout, arena *pool);

/* Fills `out`, in order, for the cells slab[0] to slab[1] of the first axis; `out->failed` if memory runs
 * out. Returns the closure error: the volume left open by gaps in the boundary. */
double slab_moments(const slab_job *job, const int32_t slab[2], moment_table *out);

#endif
