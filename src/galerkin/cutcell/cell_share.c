#include "galerkin/cutcell/cell_share.h"

#include "base/context.h"
#include "base/error.h"
#include "base/ranks.h"
#include "galerkin/cutcell/slab_moments.h"

/* Each rank counts the cells in as many planes. */
static cadkl_status count_cells(const cadkl_context *context, const panel_set *panels, const grid *trial,
                                arena *pool, double *counts, cadkl_error *err)
{
    const size_t planes = (size_t)trial->extent[0];
    const int32_t slab[2] = {(int32_t)(planes * ranks_index(context) / ranks_count(context)),
                             (int32_t)(planes * (ranks_index(context) + 1) / ranks_count(context)) - 1};
    const slab_job job = {
        context, panels, trial, 1, panels->panel_count, slab_place_panels(panels, trial, pool)};
    if (!job.placed)
        return FAIL_MEMORY(err);
    moment_table table = {0};
    if (slab[0] <= slab[1])
        (void)slab_moments(&job, slab, &table);
    for (size_t entry = 0; entry < table.count; entry++)
        counts[table.entries[entry].cell[0]]++;
    const bool failed = table.failed;
    moment_table_release(&table);
    return failed ? FAIL_MEMORY(err) : ranks_sum(context, planes, counts, err);
}

/* A plane goes to the rank in whose part of the cells its middle lies. */
static index_range own_planes(size_t planes, const double *counts, size_t rank, size_t ranks)
{
    double total = 1.0;
    for (size_t plane = 0; plane < planes; plane++)
        total += counts[plane];
    index_range own = {0, 0};
    double before = 0.0;
    for (size_t plane = 0; plane < planes; plane++) {
        const size_t owner = (size_t)((before + 0.5 * counts[plane]) / total * (double)ranks);
        own.begin += owner < rank;
        own.end += owner <= rank;
        before += counts[plane];
    }
    return own;
}

cadkl_status cell_share_plan(const cadkl_context *context, const panel_set *panels, const grid *trial,
                             size_t halo, cell_share *out, cadkl_error *err)
{
    const size_t planes = (size_t)trial->extent[0];
    *out = (cell_share){{0, planes}, {0, planes}};
    if (ranks_count(context) == 1)
        return CADKL_OK;
    arena pool = {0};
    double *counts = ARENA_NEW(&pool, double, planes);
    const cadkl_status status =
        counts ? count_cells(context, panels, trial, &pool, counts, err) : FAIL_MEMORY(err);
    if (status == CADKL_OK) {
        const index_range own = own_planes(planes, counts, ranks_index(context), ranks_count(context));
        *out = (cell_share){own, own};
        if (range_count(own))
            out->held =
                (index_range){own.begin - size_min(own.begin, halo), size_min(own.end + halo, planes)};
    }
    arena_release(&pool);
    return status;
}

cadkl_status cell_share_gather(const cadkl_context *context, const cell_level *level, index_range own,
                               arena *pool, cell_level *whole, index_range *place, cadkl_error *err)
{
    *whole = (cell_level){.layout = level->layout, .count = level->count, .cells = level->cells};
    *place = own;
    if (ranks_count(context) == 1)
        return CADKL_OK;
    PROPAGATE(ranks_number(context, range_count(own), place, &whole->count, err));
    whole->cells = ARENA_NEW(pool, cell_index, whole->count);
    return whole->cells ? cell_index_gather(context, *place, (const cell_index *)level->cells + own.begin,
                                            whole->count, whole->cells, err)
                        : FAIL_MEMORY(err);
}
