#include "solve/variance.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/ranks.h"

#include <string.h>

/* Chosen: a cell with less than this share of the typical measure may have its centroid off the domain. */
static const double SLIVER = 1e-3;
/* Chosen: where sigma nearly vanishes, the modes' own error could make the kept share as large as it likes.
 */
static const double MOST_KEPT_SHARE = 1.1;
/* Chosen: sigma^2 is stored with this many degrees more than the modes; and the values in a batch of cells.
 */
enum { VARIANCE_EXTRA_DEGREES = 2, BATCH_VALUES = 1 << 20 };

double variance_if_constant(const covariance *cov)
{
    const covariance_traits *traits = covariance_traits_of(cov);
    double variance = 0.0;
    if (traits->form != COVARIANCE_GENERAL && !traits->sigma_varies)
        covariance_variance(cov, 1, (double[3]){0.0, 0.0, 0.0}, &variance);
    return variance;
}

cadkl_status variance_validate(const covariance *cov, const cutcell_moments *cut_cells, cadkl_error *err)
{
    const covariance_traits *traits = covariance_traits_of(cov);
    if (!traits->user_defined && !traits->sigma_varies)
        return CADKL_OK;
    const cell_level *cells = &cut_cells->tree.levels[cut_cells->finest];
    arena pool = {0};
    double *points = ARENA_NEW(&pool, double, 3 * cells->count);
    if (!points)
        return FAIL_MEMORY(err);
    size_t count = 0;
    for (size_t cell = 0; cell < cells->count; cell++)
        if (cutcell_moments_at(cut_cells, cut_cells->finest, cell)[0] > SLIVER * cut_cells->typical)
            cutcell_moments_centroid(cut_cells, cut_cells->finest, cell, points + 3 * count++);
    const cadkl_status status = covariance_validate(cov, count, points, err);
    arena_release(&pool);
    return status;
}

/* The weights at the rule's nodes that integrate polynomials over the domain's part in a cell. */
static void cell_weights(const cutcell_moments *cut_cells, const cell_rule *rule, int degree, size_t cell,
                         double *weights)
{
    double moments[TOTAL_DEGREE_MAX_COUNT];
    memcpy(moments, cutcell_moments_at(cut_cells, cut_cells->finest, cell),
           rule->term_count * sizeof *moments);
    total_degree_moments_to_legendre(&(term_block){cut_cells->box_dim, degree, 1, moments});
    dense_set_ab(1, rule->node_count, rule->term_count, moments, rule->to_coefficients, weights);
}

/* Turns variances into the shares that the modes keep. Where the variance vanishes, nothing is missed. */
static void kept_shares(const expansion *result, size_t count, const double *modes, double *values)
{
    for (size_t i = 0; i < count; i++, modes += result->modes.function.width) {
        double kept = 0.0;
        for (size_t m = 0; m < result->count; m++)
            kept += result->eigenvalues[m] * modes[m] * modes[m];
        values[i] = values[i] > 0.0 ? fmin(kept / values[i], MOST_KEPT_SHARE) : 1.0;
    }
}

cadkl_status variance_integrate(const problem *task, const cutcell_moments *cut_cells, int degree,
                                const expansion *result, double *integral, cadkl_error *err)
{
    const index_range own = cut_cells->own[cut_cells->finest];
    const size_t width = result ? result->modes.function.width : 0;
    arena pool = {0};
    cell_sigma sigma;
    cell_sigma_init(&sigma, task->cov, cut_cells, degree, &pool);
    const size_t nodes = sigma.rule.node_count;
    const size_t cells_at_once = 1 + BATCH_VALUES / (nodes * (width + 8));
    double *points = ARENA_NEW(&pool, double, 3 * nodes * cells_at_once);
    double *values = ARENA_NEW(&pool, double, (nodes * cells_at_once));
    double *weights = ARENA_NEW(&pool, double, (nodes * cells_at_once));
    double *modes = ARENA_NEW(&pool, double, (width * nodes * cells_at_once));
    cadkl_status status = pool.failed ? FAIL_MEMORY(err) : CADKL_OK;
    *integral = 0.0;
    for (size_t first = own.begin; status == CADKL_OK && first < own.end; first += cells_at_once) {
        const size_t count = size_min(own.end - first, cells_at_once);
#pragma omp parallel for schedule(dynamic, 16)
        for (size_t i = 0; i < count; i++) {
            cell_sigma_sample(&sigma, covariance_variance, cut_cells->finest, first + i,
                              points + 3 * nodes * i, values + nodes * i);
            cell_weights(cut_cells, &sigma.rule, degree, first + i, weights + nodes * i);
        }
        status = context_check(task->context, err);
        if (result && status == CADKL_OK) {
            status = cell_function_evaluate(task->context, &result->modes.function, count * nodes, points,
                                            modes, err);
            kept_shares(result, count * nodes, modes, values);
        }
        for (size_t i = 0; i < count * nodes; i++)
            *integral += weights[i] * values[i];
    }
    arena_release(&pool);
    return status == CADKL_OK ? ranks_sum(task->context, 1, integral, err) : status;
}

cadkl_status variance_tabulate(const covariance *cov, expansion *result, cadkl_error *err)
{
    result->variance = variance_if_constant(cov);
    if (result->variance != 0.0)
        return CADKL_OK;
    /* A measure of the modes' cells alone, for their centres. */
    const fitted_function *modes = &result->modes;
    cutcell_moments cut_cells = {
        .box_dim = modes->box_dim, .degree = 2 * modes->degree, .moments = {modes->moments}};
    cell_level *cells = cut_cells.tree.levels;
    *cells = (cell_level){.layout = {.to_grid = modes->function.to_grid, .box_dim = modes->box_dim},
                          .count = modes->function.cell_count,
                          .cells = modes->function.cells};
    const int degree = modes->degree + VARIANCE_EXTRA_DEGREES;
    arena pool = {0};
    cell_sigma sigma;
    cell_sigma_init(&sigma, cov, &cut_cells, degree, &pool);
    const size_t nodes = sigma.rule.node_count;
    double *points = ARENA_NEW(&pool, double, 4 * nodes);
    const bool allocated =
        !pool.failed && cell_function_create(&cells->layout, cells->count, (const cell_index *)cells->cells,
                                             degree, 1, &result->memory, &result->local_variance);
    for (size_t cell = 0; allocated && cell < cells->count; cell++) {
        cell_sigma_sample(&sigma, covariance_variance, 0, cell, points, points + 3 * nodes);
        dense_set_ab(sigma.rule.term_count, 1, nodes, sigma.rule.to_coefficients, points + 3 * nodes,
                     result->local_variance.coefficients + cell * sigma.rule.term_count);
    }
    arena_release(&pool);
    return allocated ? CADKL_OK : FAIL_MEMORY(err);
}
