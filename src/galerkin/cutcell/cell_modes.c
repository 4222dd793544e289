#include "galerkin/cutcell/cell_modes.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"

#include <omp.h>
#include <string.h>

/* Chosen: well above the cutoff, so that polynomials which the space left out are not fitted to nothing. */
static const double PENALTY_OVER_CUTOFF = 10.0;

/* Chosen: a guard mode whose eigenvalue is below this share of the first has no iterate but rounding noise.
 */
static const double NOISE_EIGENVALUE = 1e-13;
/* Chosen: the values in a batch of cells. */
enum { BATCH_VALUES = 1 << 20 };

static void fit_cell(const cell_operator *op, size_t cell, const double *eigenvalues, const double *vectors,
                     const fitted_function *modes, double *scratch)
{
    const cell_space *space = op->space;
    const size_t n = space->term_count;
    const size_t width = modes->function.width;
    const size_t moment_count = total_degree_count(modes->box_dim, 2 * modes->degree);
    const size_t terms = modes->function.term_count;
    const size_t unknowns = cell_space_unknowns(space, cell);
    const size_t own = cell - space->own.begin;
    double *coefficients = modes->function.coefficients + own * terms * width;
    double *basis_moments = scratch + 2 * n * n;
    double *moments = basis_moments + n * n;
    double *rest = moments + n * width;
    memcpy(modes->moments + own * moment_count,
           cutcell_moments_at(space->cut_cells, space->cut_cells->trial, cell),
           moment_count * sizeof(double));
    cell_sigma_multiply(&op->sigma, space->cut_cells->trial, cell, width, coefficients, scratch);
    for (size_t t = 0; t < terms; t++)
        for (size_t f = 0; f < width; f++)
            coefficients[t * width + f] *= eigenvalues[f] > NOISE_EIGENVALUE * eigenvalues[0]
                                               ? (t < n ? 1.0 : op->sigma.constant) / eigenvalues[f]
                                               : 0.0;
    if (!unknowns)
        return;
    /* The space's terms fit what the iterate's higher terms leave of the eigenvector. */
    memcpy(rest, vectors + cell_space_row(space, cell) * width, unknowns * width * sizeof *rest);
    if (terms > n) {
        dense_set_atb(unknowns, width, terms - n, op->methods->trial_moments(op, cell) + n * unknowns,
                      coefficients + n * width, moments);
        for (size_t i = 0; i < unknowns * width; i++)
            rest[i] -= moments[i] / op->sigma.constant;
    }
    cell_space_moments(space, cell, basis_moments, scratch);
    dense_set_ab(n, width, unknowns, basis_moments, rest, moments);
    fitted_fit(modes, own, PENALTY_OVER_CUTOFF * space->cutoffs[cell], moments, scratch);
}

cadkl_status cell_modes_extend(cell_operator *op, size_t width, const double *eigenvalues,
                               const double *vectors, arena *pool, fitted_function *out, cadkl_error *err)
{
    const cell_space *space = op->space;
    const cell_level *cells = &space->cut_cells->tree.levels[space->cut_cells->trial];
    if (!fitted_create(&cells->layout, range_count(space->own),
                       (const cell_index *)cells->cells + space->own.begin, space->degree,
                       op->potential_degree, width, pool, out))
        return FAIL_MEMORY(err);
    PROPAGATE(op->methods->potential(op, width, vectors, out->function.coefficients, err));
    const size_t scratch_size =
        space->term_count * (3 * space->term_count + 2 * width) + cell_sigma_scratch(&op->sigma, width);
    arena work = {0};
    double *scratch = ARENA_NEW(&work, double, (scratch_size * (size_t)omp_get_max_threads()));
    if (!scratch)
        return FAIL_MEMORY(err);
#pragma omp parallel for schedule(dynamic)
    for (size_t cell = space->own.begin; cell < space->own.end; cell++)
        if (!context_cancelled(op->context))
            fit_cell(op, cell, eigenvalues, vectors, out,
                     scratch + scratch_size * (size_t)omp_get_thread_num());
    arena_release(&work);
    return context_check(op->context, err);
}

cadkl_status cell_modes_project(const cadkl_context *context, const cell_space *space,
                                const cell_function *functions, double *vectors, cadkl_error *err)
{
    const cell_level *cells = &space->cut_cells->tree.levels[space->cut_cells->trial];
    const affine to_model = affine_inverse(&cells->layout.to_grid);
    const size_t n = space->term_count;
    const size_t width = functions->width;
    arena pool = {0};
    cell_rule rule;
    cell_rule_gauss(space->cut_cells->box_dim, space->degree, &pool, &rule);
    const size_t nodes = rule.node_count;
    const size_t cells_at_once = 1 + BATCH_VALUES / (nodes * width);
    const size_t scratch_size = n * (3 * n + nodes);
    double *points = ARENA_NEW(&pool, double, 3 * nodes * cells_at_once);
    double *values = ARENA_NEW(&pool, double, (width * nodes * cells_at_once));
    double *scratch = ARENA_NEW(&pool, double, (scratch_size * (size_t)omp_get_max_threads()));
    cadkl_status status = pool.failed ? FAIL_MEMORY(err) : CADKL_OK;
    for (size_t first = 0; status == CADKL_OK && first < cells->count; first += cells_at_once) {
        const size_t count = cells->count - first < cells_at_once ? cells->count - first : cells_at_once;
        for (size_t i = 0; i < count; i++)
            cell_rule_points(&rule, &to_model, cells->cells[first + i], points + 3 * nodes * i);
        status = cell_function_evaluate(context, functions, count * nodes, points, values, err);
#pragma omp parallel for schedule(dynamic)
        for (size_t cell = first; cell < first + count; cell++) {
            double *moments = scratch + scratch_size * (size_t)omp_get_thread_num();
            double *weights = moments + 3 * n * n;
            const size_t unknowns = cell_space_unknowns(space, cell);
            cell_space_moments(space, cell, moments, moments + n * n);
            dense_set_atb(unknowns, nodes, n, moments, rule.to_coefficients, weights);
            dense_set_ab(unknowns, width, nodes, weights, values + (cell - first) * nodes * width,
                         vectors + space->first[cell] * width);
        }
    }
    arena_release(&pool);
    return status;
}
