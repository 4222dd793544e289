#include "galerkin/iga/patch_grid.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "basis/legendre.h"

#include <string.h>

/* Estimating a span's length, which sets the number of cells and so bears on accuracy; origin not
 * recorded. */
enum { PROBES = 5 };                    /* along each direction */
static const double PROBE_INSET = 0.02; /* share of the range that is left out at each end */

/* Derived: points are numbered in 32 bits. */
static const double MAX_POINTS = 2e9;

/* Points along each side of a point block, by dimension: 64 in all. Cost alone; origin not recorded. */
static const uint32_t BLOCK_EDGES[] = {64, 8, 4};

/* The longest of a few parameter lines across a span, as if run at their highest speed throughout. */
static double span_length(const nurbs *shape, const affine *metric, int direction, double from, double to)
{
    const int probes = shape->dimension == 1   ? PROBES
                       : shape->dimension == 2 ? PROBES * PROBES
                                               : PROBES * PROBES * PROBES;
    double speed = 0.0;
    for (int probe = 0; probe < probes; probe++) {
        double at[3] = {0};
        for (int d = 0, digits = probe; d < shape->dimension && d < 3; d++, digits /= PROBES) {
            const knot_vector *axis = &shape->axis[d];
            const double low = d == direction ? from : axis->knots[0];
            const double high = d == direction ? to : axis->knots[axis->count];
            at[d] = low + (high - low) *
                              (PROBE_INSET + (1.0 - 2.0 * PROBE_INSET) * (digits % PROBES) / (PROBES - 1));
        }
        double point[3];
        double tangents[3][3];
        double scaled[3];
        (void)nurbs_evaluate(shape, at, point, tangents);
        affine_apply(metric, tangents[direction], scaled);
        speed = fmax(speed, vec3_norm(scaled));
    }
    return speed * (to - from);
}

static double pieces_of_span(const patch_basis *patch, const rule_plan *plan, int direction, size_t span)
{
    const double *knot = patch->axis[direction].knots + span;
    if (!(knot[0] < knot[1]))
        return 0.0;
    if (direction >= patch->shape->dimension || isinf(plan->longest[direction]))
        return 1.0;
    return fmax(1.0, ceil(span_length(patch->shape, &plan->metric, direction, knot[0], knot[1]) /
                          plan->longest[direction]));
}

/* pieces[direction][span], and the number of points that they make. */
static double cut_spans(const patch_basis *patch, const rule_plan *plan, arena *pool, double *pieces[3])
{
    double points = 1.0;
    for (int d = 0; d < 3; d++) {
        double cells = 0.0;
        pieces[d] = ARENA_NEW(pool, double, patch->axis[d].count);
        for (size_t span = (size_t)patch->axis[d].degree; pieces[d] && span < patch->axis[d].count; span++)
            cells += pieces[d][span] = pieces_of_span(patch, plan, d, span);
        points *= cells * plan->gauss[d];
    }
    return points;
}

static bool build_axis(const knot_vector *basis, const double *pieces, int gauss, arena *pool,
                       grid_axis *axis)
{
    const size_t order = (size_t)basis->degree + 1;
    *axis = (grid_axis){.basis = basis};
    for (size_t span = 0; span < basis->count; span++)
        axis->cell_count += (size_t)pieces[span];
    axis->point_count = axis->cell_count * (size_t)gauss;
    axis->breaks = ARENA_NEW(pool, double, axis->cell_count + 1);
    axis->first_function = ARENA_NEW(pool, size_t, axis->cell_count);
    axis->parameters = ARENA_NEW(pool, double, axis->point_count);
    axis->weights = ARENA_NEW(pool, double, axis->point_count);
    axis->values = ARENA_NEW(pool, double, (axis->point_count * order));
    if (pool->failed)
        return false;
    double nodes[PATCH_MAX_GAUSS];
    double weights[PATCH_MAX_GAUSS];
    gauss_rule(gauss, nodes, weights);
    size_t cell = 0;
    for (size_t span = 0; span < basis->count; span++)
        for (size_t piece = 0; piece < (size_t)pieces[span]; piece++, cell++) {
            const double length = (basis->knots[span + 1] - basis->knots[span]) / pieces[span];
            axis->breaks[cell] = basis->knots[span] + (double)piece * length;
            axis->first_function[cell] = span + 1 - order;
            for (size_t g = 0, point = cell * (size_t)gauss; g < (size_t)gauss; g++, point++) {
                axis->parameters[point] = axis->breaks[cell] + 0.5 * length * (1.0 + nodes[g]);
                axis->weights[point] = 0.5 * length * weights[g];
                knots_basis(basis, span, axis->parameters[point], axis->values + point * order, NULL);
            }
        }
    axis->breaks[cell] = basis->knots[basis->count];
    return true;
}

/* Where the point block that starts at point `low` ends. Blocks hold about `edge` points a side, in whole
 * cells unless a cell is much larger; an edge of 0 asks for single cells. */
static uint32_t block_end(const grid_axis *axis, uint32_t gauss, uint32_t edge, uint32_t low)
{
    uint32_t end = (low / gauss + 1) * gauss;
    if (edge && gauss >= 2 * edge)
        end = low + 2 * edge > end ? end : low + edge;
    else if (edge > gauss)
        end = low + (edge + gauss / 2) / gauss * gauss;
    return end < axis->point_count ? end : (uint32_t)axis->point_count;
}

/* Counts the patch's point blocks, and lists them too once there is room. */
static void split_patch(const patch_rule *rule, uint32_t patch, uint32_t edge, point_block_list *list)
{
    const grid_axis *axis = rule->grids[patch].axis;
    point_block block = {.patch = patch};
    for (int carry = 0; carry < 3;) {
        for (int d = 0; d < 3; d++)
            block.high[d] = block_end(&axis[d], (uint32_t)rule->gauss[d], edge, block.low[d]);
        if (list->blocks)
            list->blocks[list->count] = block;
        list->count++;
        list->most_points = size_max(list->most_points, point_block_size(&block));
        list->most_unknowns = size_max(list->most_unknowns, point_block_unknowns(rule, &block, NULL));
        for (carry = 0; carry < 3 && block.high[carry] == axis[carry].point_count; carry++)
            block.low[carry] = 0;
        if (carry < 3)
            block.low[carry] = block.high[carry];
    }
}

static bool list_blocks(const patch_rule *rule, uint32_t edge, arena *pool, point_block_list *out)
{
    *out = (point_block_list){0};
    for (uint32_t patch = 0; patch < rule->space->patch_count; patch++)
        split_patch(rule, patch, edge, out);
    *out = (point_block_list){.blocks = ARENA_NEW(pool, point_block, out->count)};
    for (uint32_t patch = 0; out->blocks && patch < rule->space->patch_count; patch++)
        split_patch(rule, patch, edge, out);
    return out->blocks != NULL;
}

bool patch_rule_cells(const patch_rule *rule, arena *pool, point_block_list *out)
{
    return list_blocks(rule, 0, pool, out);
}

cadkl_status patch_rule_build(const cadkl_context *context, const patch_space *space, const rule_plan *plan,
                              double bytes_per_point, arena *pool, patch_rule *out, cadkl_error *err)
{
    *out = (patch_rule){.space = space, .grids = ARENA_NEW(pool, patch_grid, space->patch_count)};
    memcpy(out->gauss, plan->gauss, sizeof out->gauss);
    double **pieces = ARENA_NEW(pool, double *, 3 * space->patch_count);
    double points = 0.0;
    for (size_t patch = 0; pieces && patch < space->patch_count; patch++) {
        PROPAGATE(context_check(context, err));
        points += cut_spans(&space->patches[patch], plan, pool, pieces + 3 * patch);
    }
    if (!pieces || pool->failed)
        return FAIL_MEMORY(err);
    const char *ways_out = isinf(plan->longest[0]) || !space->of_solve ? patch_ways_out(space)
                                                                       : PATCH_WAYS_OUT
                               ", or use a longer correlation length";
    /* Only on a curve are the arrays of a grid_axis as long as the list of points. */
    const double own_bytes = 1.0 + (space->dimension == 1 ? 8.0 * (space->degree[0] + 5) : 0.0);
    PROPAGATE(context_require_memory(context, points * (bytes_per_point + own_bytes), "the Gauss rule",
                                     ways_out, err));
    if (!(points <= MAX_POINTS))
        return FAIL(err, CADKL_ERR_MEMORY, "the Gauss rule would have %.2g points, and %.0g is the limit; %s",
                    points, MAX_POINTS, ways_out);
    for (size_t patch = 0; patch < space->patch_count; patch++) {
        patch_grid *grid = &out->grids[patch];
        *grid = (patch_grid){.basis = &space->patches[patch], .first_point = out->point_count};
        for (int d = 0; d < 3; d++)
            if (!build_axis(&grid->basis->axis[d], pieces[3 * patch + d], plan->gauss[d], pool,
                            &grid->axis[d]))
                return FAIL_MEMORY(err);
        out->point_count += grid->axis[0].point_count * grid->axis[1].point_count * grid->axis[2].point_count;
    }
    return list_blocks(out, BLOCK_EDGES[space->dimension - 1], pool, &out->blocks) ? CADKL_OK
                                                                                   : FAIL_MEMORY(err);
}

size_t point_block_size(const point_block *block)
{
    return (size_t)(block->high[0] - block->low[0]) * (block->high[1] - block->low[1]) *
           (block->high[2] - block->low[2]);
}

/* A box of indices within an array of `extent`, whose first entry has the number `first`. */
typedef struct index_box {
    size_t first, extent[3], low[3], size[3];
} index_box;

static size_t list_box(const index_box *range, size_t *numbers)
{
    for (size_t k = 0; numbers && k < range->size[2]; k++)
        for (size_t j = 0; j < range->size[1]; j++)
            for (size_t i = 0; i < range->size[0]; i++)
                *numbers++ = range->first + range->low[0] + i +
                             range->extent[0] * (range->low[1] + j + range->extent[1] * (range->low[2] + k));
    return range->size[0] * range->size[1] * range->size[2];
}

size_t point_block_points(const patch_rule *rule, const point_block *block, size_t *numbers)
{
    const patch_grid *grid = &rule->grids[block->patch];
    index_box range = {.first = grid->first_point};
    for (int d = 0; d < 3; d++) {
        range.extent[d] = grid->axis[d].point_count;
        range.low[d] = block->low[d];
        range.size[d] = block->high[d] - block->low[d];
    }
    return list_box(&range, numbers);
}

static index_box unknowns_of(const patch_rule *rule, const point_block *block)
{
    const patch_grid *grid = &rule->grids[block->patch];
    index_box range = {.first = grid->basis->first_unknown};
    for (int d = 0; d < 3; d++) {
        const grid_axis *axis = &grid->axis[d];
        const uint32_t gauss = (uint32_t)rule->gauss[d];
        range.extent[d] = axis->basis->count;
        range.low[d] = axis->first_function[block->low[d] / gauss];
        range.size[d] = axis->first_function[(block->high[d] - 1) / gauss] + (size_t)axis->basis->degree + 1 -
                        range.low[d];
    }
    return range;
}

size_t point_block_unknowns(const patch_rule *rule, const point_block *block, size_t *numbers)
{
    const index_box range = unknowns_of(rule, block);
    return list_box(&range, numbers);
}

static void point_splines(const patch_rule *rule, const patch_grid *grid, const index_box *range,
                          const uint32_t at[3], double factor, double *row)
{
    const double *values[3];
    size_t order[3];
    size_t offset[3];
    for (int d = 0; d < 3; d++) {
        order[d] = (size_t)grid->axis[d].basis->degree + 1;
        values[d] = grid->axis[d].values + at[d] * order[d];
        offset[d] = grid->axis[d].first_function[at[d] / (uint32_t)rule->gauss[d]] - range->low[d];
    }
    for (size_t k = 0; k < order[2]; k++)
        for (size_t j = 0; j < order[1]; j++) {
            double *run =
                row + offset[0] + range->size[0] * (offset[1] + j + range->size[1] * (offset[2] + k));
            const double outer = factor * values[2][k] * values[1][j];
            for (size_t i = 0; i < order[0]; i++)
                run[i] = outer * values[0][i];
        }
}

void point_block_splines(const patch_rule *rule, const point_block *block, const double *factors,
                         double *values)
{
    const index_box range = unknowns_of(rule, block);
    const size_t unknowns = list_box(&range, NULL);
    memset(values, 0, point_block_size(block) * unknowns * sizeof *values);
    uint32_t at[3];
    for (at[2] = block->low[2]; at[2] < block->high[2]; at[2]++)
        for (at[1] = block->low[1]; at[1] < block->high[1]; at[1]++)
            for (at[0] = block->low[0]; at[0] < block->high[0]; at[0]++, values += unknowns)
                point_splines(rule, &rule->grids[block->patch], &range, at, *factors++, values);
}

static double jacobian_of(int dimension, double tangents[3][3])
{
    if (dimension == 1)
        return vec3_norm(tangents[0]);
    double normal[3];
    vec3_cross(tangents[0], tangents[1], normal);
    return dimension == 2 ? vec3_norm(normal) : fabs(vec3_dot(normal, tangents[2]));
}

void point_block_geometry(const patch_rule *rule, const point_block *block, double *points, double *weights,
                          double *reciprocals)
{
    const patch_grid *grid = &rule->grids[block->patch];
    const grid_axis *axis = grid->axis;
    size_t point = 0;
    for (size_t k = block->low[2]; k < block->high[2]; k++)
        for (size_t j = block->low[1]; j < block->high[1]; j++)
            for (size_t i = block->low[0]; i < block->high[0]; i++, point++) {
                const double at[3] = {axis[0].parameters[i], axis[1].parameters[j], axis[2].parameters[k]};
                double tangents[3][3];
                reciprocals[point] =
                    1.0 / nurbs_evaluate(grid->basis->shape, at, points + 3 * point, tangents);
                weights[point] = axis[0].weights[i] * axis[1].weights[j] * axis[2].weights[k] *
                                 jacobian_of(rule->space->dimension, tangents);
            }
}
