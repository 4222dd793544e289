#include "field/field_share.h"

#include "base/context.h"
#include "base/error.h"
#include "base/ranks.h"
#include "grid/cell_tree.h"

/* Gathers a function's cells, and with `coefficients` those too, on rank 0. */
static cadkl_status gather(const cadkl_context *context, cadkl_field *field, cell_function *function,
                           bool coefficients, cadkl_error *err)
{
    const cell_function own = *function;
    PROPAGATE(ranks_number(context, own.cell_count, &field->own_cells, &function->cell_count, err));
    const size_t width = own.term_count * own.width;
    const size_t wanted = coefficients && ranks_index(context) == 0 ? function->cell_count : 0;
    function->cells = ARENA_NEW(&field->memory, cell_index, function->cell_count);
    function->coefficients = wanted ? ARENA_NEW(&field->memory, double, (wanted * width)) : NULL;
    if (field->memory.failed)
        return FAIL_MEMORY(err);
    PROPAGATE(cell_index_gather(context, field->own_cells, (const cell_index *)own.cells,
                                function->cell_count, function->cells, err));
    return ranks_exchange(
        context,
        &(rank_exchange){width, field->own_cells, {0, wanted}, own.coefficients, function->coefficients},
        err);
}

cadkl_status field_share_divide(const cadkl_context *context, cadkl_field *field, cadkl_error *err)
{
    field->own_coefficients = field->modes.coefficients;
    if (field->local_variance.width)
        PROPAGATE(gather(context, field, &field->local_variance, true, err));
    return gather(context, field, &field->modes, false, err);
}

/* Every rank learns rank 0's `cells`, and gives what it has of them. */
static cadkl_status hand_over(const cadkl_context *context, const cadkl_field *field, index_range *cells,
                              double *out, cadkl_error *err)
{
    const index_range wanted = *cells;
    double ends[2] = {(double)cells->begin, (double)cells->end};
    PROPAGATE(ranks_sum(context, 2, ends, err));
    *cells = (index_range){(size_t)ends[0], (size_t)ends[1]};
    return ranks_exchange(context,
                          &(rank_exchange){field->modes.term_count * field->modes.width, field->own_cells,
                                           wanted, field->own_coefficients, out},
                          err);
}

cadkl_status field_share_fetch(const cadkl_context *context, const cadkl_field *field, index_range cells,
                               double *out, cadkl_error *err)
{
    return hand_over(context, field, &cells, out, err);
}

size_t field_share_cells_at_once(const cadkl_field *field)
{
    enum { VALUES = 1 << 20 }; /* chosen: 8 MB */
    return VALUES / (field->modes.term_count * field->modes.width) + 1;
}

cadkl_status field_share_require_whole(const cadkl_context *context, cadkl_field *field, cadkl_error *err)
{
    cell_function *modes = &field->modes;
    if (modes->coefficients)
        return CADKL_OK;
    const size_t width = modes->term_count * modes->width;
    PROPAGATE(context_require_memory(context, sizeof(double) * (double)(modes->cell_count * width),
                                     "gathering the modes for this file",
                                     "write the .h5 file, which needs no gathering", err));
    double *whole = ARENA_NEW(&field->memory, double, (modes->cell_count * width));
    if (!whole)
        return FAIL_MEMORY(err);
    const size_t step = field_share_cells_at_once(field);
    for (size_t first = 0; first < modes->cell_count; first += step)
        PROPAGATE(field_share_fetch(context, field,
                                    (index_range){first, size_min(first + step, modes->cell_count)},
                                    whole + first * width, err));
    modes->coefficients = whole;
    return CADKL_OK;
}

cadkl_status field_share_serve(const cadkl_context *context, const cadkl_field *field, cadkl_error *err)
{
    for (;;) {
        index_range cells = {0, 0};
        PROPAGATE(hand_over(context, field, &cells, NULL, err));
        if (!range_count(cells))
            return CADKL_OK;
    }
}
