#include "solve/discretise.h"

#include "base/error.h"
#include "base/ranks.h"
#include "eigen/selection.h"
#include "galerkin/cutcell/h2_operator.h"
#include "galerkin/cutcell/separable_operator.h"
#include "solve/tuning.h"
#include "solve/variance.h"

/* Chosen: the places at which the largest eigenvalue is bounded; and how far from 1 sizes may be in single
 * precision, which ends at 38 decades and is slow beyond. */
enum { LARGEST_PROBES = 8, SINGLE_DECADES = 12 };

/* The last eigenvalue is about that of a parabola, in a box that holds one of the mode's waves. */
static cadkl_status guess_smallest(const discretisation *state, double mean_variance, double *smallest,
                                   cadkl_error *err)
{
    const cutcell_moments *cut_cells = &state->cut_cells;
    const oriented_box *bbox = &state->task->bbox;
    const double wave = PARABOLA_PHASE / oriented_box_wavenumber(bbox, (double)state->plan->count + 1.0);
    const grid boxes = oriented_box_grid_of_size(bbox, wave);
    const affine to_model = affine_inverse(&boxes.to_grid);
    arena pool = {0};
    cell_rule rule;
    cell_rule_gauss(cut_cells->box_dim, 3, &pool, &rule);
    const size_t nodes = rule.node_count;
    double *points = ARENA_NEW(&pool, double, (nodes * (nodes + 3)));
    if (pool.failed) {
        arena_release(&pool);
        return FAIL_MEMORY(err);
    }
    double *values = points + 3 * nodes;
    cell_rule_points(&rule, &to_model,
                     (cell_index){boxes.extent[0] / 2, boxes.extent[1] / 2, boxes.extent[2] / 2}, points);
    covariance_block(state->task->cov, nodes, points, nodes, points, values);
    const double *parabola = rule.to_coefficients + total_degree_index(cut_cells->box_dim, 2, 0, 0) * nodes;
    double energy = 0.0;
    for (size_t i = 0; i < nodes * nodes; i++)
        energy += parabola[i / nodes] * values[i] * parabola[i % nodes];
    arena_release(&pool);
    /* The rule cannot see a correlation length far below the box's size. */
    const double correlation_scale = state->task->kernel.correlation_scale;
    const double narrow =
        correlation_scale > 0.0
            ? pow(KERNEL_WIDTH * correlation_scale / grid_largest_size(&boxes), bbox->dimension)
            : 1.0;

    *smallest = (bbox->dimension == 3 ? SOLID_BOX_GAIN : 1.0) * state->task->measure /
                oriented_box_occupied_cells(bbox, &boxes) *
                fmax(fmin(energy, narrow * mean_variance), SIGNIFICANT_EIGENVALUE * mean_variance);
    return CADKL_OK;
}

static cadkl_status integrate(discretisation *state, expansion *out, cadkl_error *err)
{
    const problem *task = state->task;
    const step_plan *plan = state->plan;
    const grid finest = oriented_box_refine(&task->bbox, &plan->trial, plan->quadrature_levels);
    /* A general covariance has blocks between all cells, and the separable one none. */
    const size_t halo =
        task->kernel.form == COVARIANCE_GENERAL ? INT32_MAX : task->kernel.form == COVARIANCE_RADIAL;
    cell_share share;
    PROPAGATE(cell_share_plan(task->context, &task->panels, &plan->trial, halo, &share, err));
    PROPAGATE(cutcell_moments_build(task->context, &task->panels, &finest, plan->quadrature_levels,
                                    plan_moment_degree(plan), &share, &state->cut_cells, err));
    out->cells = state->cut_cells.counts[state->cut_cells.trial];
    out->occupancy = (double)state->cut_cells.counts[state->cut_cells.finest] /
                     oriented_box_occupied_cells(&task->bbox, &finest);
    PROPAGATE(variance_validate(task->cov, &state->cut_cells, err));
    out->total_variance = variance_if_constant(task->cov) * task->measure;
    if (out->total_variance == 0.0)
        PROPAGATE(variance_integrate(task, &state->cut_cells, plan->degree, NULL, &out->total_variance, err));
    if (!(out->total_variance > 0.0) || !isfinite(out->total_variance))
        return FAIL(err, CADKL_ERR_COVARIANCE,
                    "the variance integrates to %g over the domain; give a sigma or covariance that is "
                    "finite and not zero",
                    out->total_variance);
    return CADKL_OK;
}

static cadkl_status build_space(discretisation *state, const expansion *out, cadkl_error *err)
{
    const problem *task = state->task;
    state->smallest = state->plan->smallest;
    if (state->smallest == 0.0)
        PROPAGATE(guess_smallest(state, out->total_variance / task->measure, &state->smallest, err));
    const double faintness = fmin(sqrt(state->smallest / (FAINT_MODE * out->total_variance)), 1.0);
    return cell_space_build(task->context, &state->cut_cells, state->plan->degree,
                            faintness * LEFT_OUT_POLYNOMIALS * task->options->tolerance, &state->space, err);
}

/* No eigenvalue is above the largest integral of |Gamma(x, y)| over y (Schur's test). That is summed over the
 * trial cells' centres, for a spread of them as x. */
static cadkl_status guess_largest(const discretisation *state, double *largest, cadkl_error *err)
{
    const cutcell_moments *cut_cells = &state->cut_cells;
    const index_range own = state->space.own;
    double x[LARGEST_PROBES][3] = {{0}};
    double integrals[LARGEST_PROBES] = {0};
    for (size_t p = 0; p < LARGEST_PROBES; p++) {
        const size_t cell =
            (2 * p + 1) * cut_cells->counts[cut_cells->trial] / 2 / LARGEST_PROBES - cut_cells->place.begin;
        if (range_holds(own, cell))
            cutcell_moments_centroid(cut_cells, cut_cells->trial, cell, x[p]);
    }
    PROPAGATE(ranks_sum(state->task->context, sizeof x / sizeof **x, x[0], err));
    for (size_t cell = own.begin; cell < own.end; cell++) {
        double y[3];
        double values[LARGEST_PROBES];
        cutcell_moments_centroid(cut_cells, cut_cells->trial, cell, y);
        covariance_block(state->task->cov, 1, y, LARGEST_PROBES, x[0], values);
        for (size_t p = 0; p < LARGEST_PROBES; p++)
            integrals[p] += fabs(values[p] * cutcell_moments_at(cut_cells, cut_cells->trial, cell)[0]);
    }
    PROPAGATE(ranks_sum(state->task->context, LARGEST_PROBES, integrals, err));
    *largest = 0.0;
    for (size_t p = 0; p < LARGEST_PROBES; p++)
        *largest = integrals[p] < INFINITY ? fmax(*largest, integrals[p]) : INFINITY;
    return CADKL_OK;
}

/* Its rounding must be as negligible as the terms that are dropped. The unit of length and sigma must leave
 * the numbers within its range. */
static bool single_is_enough(const discretisation *state, double largest, double mean_variance)
{
    const double decades =
        fmax(fabs(log10(state->task->measure)), fmax(fabs(log10(mean_variance)), fabs(log10(largest))));
    return state->task->kernel.form != COVARIANCE_SEPARABLE &&
           EIGEN_SINGLE_ROUNDING * largest < state->dropped && decades < SINGLE_DECADES;
}

static cadkl_status assemble(discretisation *state, const expansion *out, cadkl_error *err)
{
    const problem *task = state->task;
    const step_plan *plan = state->plan;
    const double mean_variance = out->total_variance / task->measure;
    state->dropped = COMPRESSION_AIM * plan->tolerance * state->smallest;
    double largest = 0.0;
    PROPAGATE(guess_largest(state, &largest, err));
    state->single = single_is_enough(state, fmin(largest, out->total_variance), mean_variance);
    /* The interactions of a stationary kernel are without sigma. */
    const covariance_traits *traits = &task->kernel;
    const double sigma_squared =
        traits->user_defined ? 1.0 : mean_variance * (traits->sigma_varies ? PEAK_OF_VARIANCE : 1.0);
    /* The eigenvalues of the long waves lie above the last by about the square of this. */
    const double sharpness =
        traits->correlation_scale * oriented_box_wavenumber(&task->bbox, (double)plan->count);
    const double gain = plan_dropped_terms_gain(task, plan, state->cut_cells.concentration);
    const far_budget budget = {state->dropped / (sigma_squared * gain),
                               task->oscillates ? 1.0 : fmax(1.0, sharpness * sharpness), state->single};
    const double reserved =
        plan_solving_bytes((double)cell_space_size(&state->space),
                           (double)(range_count(state->space.own) * state->space.term_count), plan->count,
                           state->single && plan->tolerance > SINGLE_BASIS_ABOVE);
    const cell_operator_request request = {task->cov, &state->space, plan->kernel_degree,
                                           budget,    reserved,      selection_width(plan->count)};
    cell_operator_create_fn *create =
        traits->form == COVARIANCE_SEPARABLE ? separable_operator_create : h2_operator_create;
    PROPAGATE(create(task->context, &request, &state->op, err));
    return state->op->methods->assemble(state->op, 0, err);
}

/* The separable kernel's running sums cross empty cells too, which takes time but hardly any memory. */
static cadkl_status require_bounded_box(const problem *task, const step_plan *plan, cadkl_error *err)
{
    const grid finest = oriented_box_refine(&task->bbox, &plan->trial, plan->quadrature_levels);
    const double cells = (double)finest.extent[0] * finest.extent[1] * finest.extent[2];
    if (task->kernel.form != COVARIANCE_SEPARABLE ||
        cells < MAX_EMPTY_CELLS + EMPTY_PER_OCCUPIED * oriented_box_occupied_cells(&task->bbox, &finest))
        return CADKL_OK;
    return FAIL(
        err, CADKL_ERR_MEMORY,
        "the separable kernel would need a box of %.2g cells around this domain, past the limit of %.2g; "
        "use the exponential kernel, or %s",
        cells, MAX_EMPTY_CELLS, CELL_WAYS_OUT);
}

cadkl_status discretise(discretisation *state, expansion *out, cadkl_error *err)
{
    PROPAGATE(require_bounded_box(state->task, state->plan, err));
    PROPAGATE(integrate(state, out, err));
    PROPAGATE(build_space(state, out, err));
    return assemble(state, out, err);
}

void discretisation_release(discretisation *state)
{
    if (state->op)
        state->op->methods->destroy(state->op);
    cell_space_release(&state->space);
    cutcell_moments_release(&state->cut_cells);
}
