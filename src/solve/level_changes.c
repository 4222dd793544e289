#include "solve/level_changes.h"

#include "base/dense.h"
#include "base/error.h"
#include "base/ranks.h"

static size_t compared_mode(size_t count, size_t index)
{
    if (count <= MAX_COMPARED)
        return index;
    return index < SPREAD_MODES ? index * (count - LAST_MODES) / SPREAD_MODES : count - MAX_COMPARED + index;
}

/* shares[cell] becomes the cell's share of a vector's Rayleigh quotient. Returns how far the shares move. */
static double update_shares(const cell_operator *op, size_t stride, const double *vector, const double *image,
                            double *shares)
{
    const cell_space *space = op->space;
    double moved = 0.0;
    for (size_t cell = space->own.begin; cell < space->own.end; cell++) {
        double share = 0.0;
        for (size_t row = cell_space_row(space, cell); row < cell_space_row(space, cell + 1); row++)
            share += vector[row * stride] * image[row * stride];
        moved += op->local_kink ? fabs(share - shares[cell]) : share - shares[cell];
        shares[cell] = share;
    }
    return moved;
}

cadkl_status level_changes_measure(cell_operator *op, const eigen_pairs *pairs, size_t count,
                                   bool to_extrapolate, arena *pool, level_changes *out, cadkl_error *err)
{
    const int available = op->space->cut_cells->finest - op->space->cut_cells->trial;
    const size_t compared = size_max(size_min(count, MAX_COMPARED), size_min(pairs->width, FEWEST_COMPARED));
    const size_t width = to_extrapolate ? pairs->width : compared;
    *out = (level_changes){.levels = to_extrapolate ? EXTRAPOLATED_LEVELS : 1 + (available > 1),
                           .count = compared,
                           .width = width};
    const size_t size = cell_space_size(op->space);
    const size_t cells = op->space->cell_count;
    double *vectors = ARENA_NEW(pool, double, (size * width));
    double *images = ARENA_NEW(pool, double, (size * width));
    double *shares = ARENA_NEW(pool, double, (cells * width));
    for (int above = 0; above <= out->levels; above++)
        out->matrices[above] = ARENA_NEW(pool, double, (width * width));
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t row = 0; row < size; row++)
        for (size_t f = 0; f < width; f++)
            vectors[row * width + f] = pairs->vectors[row * pairs->width + compared_mode(count, f)];
    for (int above = 0; above <= out->levels; above++) {
        if (above)
            PROPAGATE(op->methods->assemble(op, above, err));
        PROPAGATE(op->methods->apply(op, width, vectors, images, err));
        dense_set_atb(width, width, size, vectors, images, out->matrices[above]);
        double moved[MAX_COMPARED];
        for (size_t f = 0; f < compared; f++)
            moved[f] = update_shares(op, width, vectors + f, images + f, shares + f * cells);
        PROPAGATE(ranks_sum(op->context, width * width, out->matrices[above], err));
        PROPAGATE(ranks_sum(op->context, compared, moved, err));
        for (size_t f = 0; above && f < compared; f++) {
            const double eigenvalue = pairs->values[f < count ? compared_mode(count, f) : count - 1];
            out->largest[above - 1] = fmax(out->largest[above - 1], fabs(moved[f]) / eigenvalue);
        }
    }
    return CADKL_OK;
}
