#include "solve/step.h"
#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "eigen/selection.h"
#include "galerkin/cutcell/cell_modes.h"
#include "galerkin/cutcell/h2_operator.h"
#include "galerkin/cutcell/separable_operator.h"
#include "solve/estimate.h"
#include "solve/tuning.h"
#include "solve/variance.h"

/* Chosen: the width below which applying the operator gets hardly cheaper. */
enum { OPERATOR_BATCH = 16 };
/* Chosen: the places at which the largest eigenvalue is bounded; and how far from 1 sizes may be in single
 * precision, which ends at 38 decades and is slow beyond. */
enum { LARGEST_PROBES = 8, SINGLE_DECADES = 12 };
/* Chosen: a negative eigenvalue is blamed on a formula once it is beyond this multiple of the estimated
 * error, and this share of the last eigenvalue, and this share of the first. */
static const double NEGATIVE_OVER_ERROR = 30.0, NEGATIVE_OVER_LAST = 0.1, NEGATIVE_OVER_FIRST = 1e-9;

/* Everything that one step holds. */
typedef struct step_state {
    const problem *task;
    const step_plan *plan;
    cutcell_moments cut_cells;
    cell_space space;
    cell_operator *op;
    eigen_pairs pairs;
    double smallest; /* a guess of the last eigenvalue */
    double dropped;  /* the absolute error that terms left out of K may cause */
    bool single;     /* single precision is enough for the operator and the eigensolver */
} step_state;

/* The last eigenvalue is about that of a parabola, in a box that holds one of the mode's waves. */
static cadkl_status guess_smallest(const step_state *state, double mean_variance, double *smallest,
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

static cadkl_status integrate(step_state *state, expansion *out, cadkl_error *err)
{
    const problem *task = state->task;
    const step_plan *plan = state->plan;
    const grid finest = oriented_box_refine(&task->bbox, &plan->trial, plan->quadrature_levels);
    PROPAGATE(cutcell_moments_build(task->context, &task->panels, &finest, plan->quadrature_levels,
                                    plan_moment_degree(plan), &state->cut_cells, err));
    out->occupancy = (double)state->cut_cells.tree.levels[state->cut_cells.finest].count /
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

static cadkl_status build_space(step_state *state, const expansion *out, cadkl_error *err)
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
static double guess_largest(const step_state *state)
{
    const cutcell_moments *cut_cells = &state->cut_cells;
    const size_t count = state->space.cell_count;
    const size_t probes = size_min(count, LARGEST_PROBES);
    double x[LARGEST_PROBES][3];
    double integrals[LARGEST_PROBES] = {0};
    for (size_t p = 0; p < probes; p++)
        cutcell_moments_centroid(cut_cells, cut_cells->trial, (2 * p + 1) * count / (2 * probes), x[p]);
    double largest = 0.0;
    for (size_t cell = 0; cell < count; cell++) {
        double y[3];
        double values[LARGEST_PROBES];
        cutcell_moments_centroid(cut_cells, cut_cells->trial, cell, y);
        covariance_block(state->task->cov, 1, y, probes, x[0], values);
        for (size_t p = 0; p < probes; p++) {
            integrals[p] += fabs(values[p] * cutcell_moments_at(cut_cells, cut_cells->trial, cell)[0]);
            largest = fmax(largest, integrals[p]);
        }
    }
    return largest;
}

/* Its rounding must be as negligible as the terms that are dropped. The unit of length and sigma must leave
 * the numbers within its range. */
static bool single_is_enough(const step_state *state, const expansion *out)
{
    const double measure = state->task->measure;
    const double largest = fmin(guess_largest(state), out->total_variance);
    return state->task->kernel.form != COVARIANCE_SEPARABLE &&
           EIGEN_SINGLE_ROUNDING * largest < state->dropped && fabs(log10(measure)) < SINGLE_DECADES &&
           fabs(log10(out->total_variance / measure)) < SINGLE_DECADES &&
           fabs(log10(largest)) < SINGLE_DECADES;
}

static cadkl_status assemble(step_state *state, const expansion *out, cadkl_error *err)
{
    const problem *task = state->task;
    const step_plan *plan = state->plan;
    const double mean_variance = out->total_variance / task->measure;
    state->dropped = COMPRESSION_AIM * plan->tolerance * state->smallest;
    state->single = single_is_enough(state, out);
    /* The interactions of a stationary kernel are without sigma. */
    const covariance_traits *traits = &task->kernel;
    const double sigma_squared =
        traits->user_defined ? 1.0 : mean_variance * (traits->sigma_varies ? PEAK_OF_VARIANCE : 1.0);
    /* The eigenvalues of the long waves lie above the last by about the square of this. */
    const double sharpness =
        traits->correlation_scale * oriented_box_wavenumber(&task->bbox, (double)plan->count);
    const double gain = plan_dropped_terms_gain(task, plan, cutcell_moments_concentration(&state->cut_cells));
    const far_budget budget = {state->dropped / (sigma_squared * gain),
                               task->oscillates ? 1.0 : fmax(1.0, sharpness * sharpness), state->single};
    const double reserved = plan_solving_bytes((double)cell_space_size(&state->space),
                                               (double)(state->space.cell_count * state->space.term_count),
                                               plan->count, state->single);
    const cell_operator_request request = {task->cov, &state->space, plan->kernel_degree,
                                           budget,    reserved,      selection_width(plan->count)};
    cell_operator_create_fn *create =
        traits->form == COVARIANCE_SEPARABLE ? separable_operator_create : h2_operator_create;
    PROPAGATE(create(task->context, &request, &state->op, err));
    return state->op->methods->assemble(state->op, 0, err);
}

static cadkl_status find_pairs(step_state *state, const expansion *before, const expansion *out,
                               cadkl_error *err)
{
    const problem *task = state->task;
    const size_t size = cell_space_size(&state->space);
    const block_operator matrix = {.size = size,
                                   .apply = state->op->methods->apply,
                                   .self = state->op,
                                   .batch = OPERATOR_BATCH,
                                   .single = state->single};
    eigen_request request = {.count = state->plan->count,
                             .copies_per_root = plan_copies_per_root(&task->bbox, state->plan->count),
                             .sum = task->options->capture * out->total_variance,
                             .tolerance = fmax(SOLVER_AIM * state->plan->tolerance, ROUNDING_ERROR)};
    if (request.sum > 0.0 && !options_fix_discretisation(task->options)) {
        /* Modes far beyond those that the space was planned for are too inexact to be worth finding. */
        request.max_count = size_min(size / 3 + 1, 2 * request.count);
        request.count = size_min(request.count, request.max_count);
    }
    arena pool = {0};
    cadkl_status status = CADKL_OK;
    if (before) {
        request.start_width = before->modes.function.width;
        double *start = ARENA_NEW(&pool, double, (size * request.start_width));
        request.start = start;
        status = start ? cell_modes_project(task->context, &state->space, &before->modes.function, start, err)
                       : FAIL_MEMORY(err);
    }
    if (status == CADKL_OK)
        status = eigen_solve(task->context, &matrix, &request, &state->pairs, err);
    arena_release(&pool);
    return status;
}

static cadkl_status keep_pairs(step_state *state, expansion *out, cadkl_error *err)
{
    const eigen_pairs *pairs = &state->pairs;
    double kept = 0.0;
    while (out->count < pairs->count && pairs->values[out->count] > SIGNIFICANT_EIGENVALUE * pairs->values[0])
        kept += pairs->values[out->count++];
    if (!out->count || !(kept > 0.0))
        return FAIL(err, CADKL_ERR_COVARIANCE,
                    "the covariance has no positive eigenvalue on the domain; check its sign and scale");
    out->short_of_share =
        kept < state->task->options->capture * out->total_variance && out->count == pairs->count;
    out->unknowns = cell_space_size(&state->space);
    out->eigenvalues = arena_copy(&out->memory, pairs->values, pairs->width, sizeof(double));
    if (!out->eigenvalues)
        return FAIL_MEMORY(err);
    return cell_modes_extend(state->op, pairs->width, pairs->values, pairs->vectors, &out->memory,
                             &out->modes, err);
}

/* The operator's own errors can make an eigenvalue slightly negative, but not beyond them. */
static cadkl_status require_semidefinite(const step_state *state, const expansion *out, cadkl_error *err)
{
    const double last = out->eigenvalues[out->count - 1];
    if (!state->task->kernel.user_defined ||
        state->pairs.lowest >= -fmax(NEGATIVE_OVER_ERROR * out->errors.total, NEGATIVE_OVER_LAST) * last -
                                   NEGATIVE_OVER_FIRST * out->eigenvalues[0])
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_COVARIANCE,
                "the covariance is not positive semidefinite on the domain: beside its largest eigenvalue, "
                "%.4g, it has "
                "one below %.4g; check the formula, or use a built-in kernel",
                out->eigenvalues[0], state->pairs.lowest);
}

static cadkl_status run(step_state *state, const expansion *before, expansion *out, cadkl_error *err)
{
    const problem *task = state->task;
    PROPAGATE(integrate(state, out, err));
    PROPAGATE(build_space(state, out, err));
    PROPAGATE(assemble(state, out, err));
    PROPAGATE(find_pairs(state, before, out, err));
    PROPAGATE(keep_pairs(state, out, err));
    PROPAGATE(estimate_space(task, state->op, &state->pairs, state->dropped, out, err));
    PROPAGATE(estimate_quadrature(task, state->op, &state->pairs, out, err));
    PROPAGATE(require_semidefinite(state, out, err));
    double kept = 0.0;
    if (variance_if_constant(task->cov) != 0.0) {
        for (size_t m = out->count; m > 0; m--)
            kept += out->eigenvalues[m - 1];
        out->variance_error = 1.0 - kept / out->total_variance;
        return CADKL_OK;
    }
    PROPAGATE(variance_integrate(task, &state->cut_cells, state->plan->degree, out, &kept, err));
    out->variance_error = 1.0 - kept / task->measure;
    return CADKL_OK;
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

cadkl_status step_solve(const problem *task, const step_plan *plan, const expansion *before, expansion *out,
                        cadkl_error *err)
{
    *out = (expansion){0};
    PROPAGATE(context_require_memory(task->context, plan_bytes(task, plan, before), "this solve",
                                     CELL_WAYS_OUT, err));
    PROPAGATE(require_bounded_box(task, plan, err));
    step_state state = {.task = task, .plan = plan};
    const cadkl_status status = run(&state, before, out, err);
    eigen_pairs_release(&state.pairs);
    if (state.op)
        state.op->methods->destroy(state.op);
    cell_space_release(&state.space);
    cutcell_moments_release(&state.cut_cells);
    return status;
}
