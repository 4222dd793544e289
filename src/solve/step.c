#include "solve/step.h"

#include "base/context.h"
#include "base/error.h"
#include "base/ranks.h"
#include "galerkin/cutcell/cell_modes.h"
#include "solve/discretise.h"
#include "solve/estimate.h"
#include "solve/tuning.h"
#include "solve/variance.h"

/* Chosen: the width below which applying the operator gets hardly cheaper. */
enum { OPERATOR_BATCH = 32 };
/* Chosen: a negative eigenvalue is blamed on a formula once it is beyond this multiple of the estimated
 * error, and this share of the last eigenvalue, and this share of the first. */
static const double NEGATIVE_OVER_ERROR = 30.0, NEGATIVE_OVER_LAST = 0.1, NEGATIVE_OVER_FIRST = 1e-9;

static cadkl_status find_pairs(const discretisation *state, const expansion *before, const expansion *out,
                               eigen_pairs *pairs, cadkl_error *err)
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
                             .single_basis = state->single && state->plan->tolerance > SINGLE_BASIS_ABOVE,
                             .sum = task->options->capture * out->total_variance,
                             .tolerance = fmax(SOLVER_AIM * state->plan->tolerance, ROUNDING_ERROR)};
    if (request.sum > 0.0 && !options_fix_discretisation(task->options)) {
        /* Modes far beyond those that the space was planned for are too inexact to be worth finding. */
        request.max_count = size_min(state->space.whole_size / 3 + 1, 2 * request.count);
        request.count = size_min(request.count, request.max_count);
    }
    if (context_ranks(task->context))
        return context_ranks(task->context)->eigen_solve(task->context, &matrix, &request, pairs, err);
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
        status = eigen_solve(task->context, &matrix, &request, pairs, err);
    arena_release(&pool);
    return status;
}

static cadkl_status keep_pairs(const discretisation *state, const eigen_pairs *pairs, expansion *out,
                               cadkl_error *err)
{
    double kept = 0.0;
    while (out->count < pairs->count && pairs->values[out->count] > SIGNIFICANT_EIGENVALUE * pairs->values[0])
        kept += pairs->values[out->count++];
    if (!out->count || !(kept > 0.0))
        return FAIL(err, CADKL_ERR_COVARIANCE,
                    "the covariance has no positive eigenvalue on the domain; check its sign and scale");
    out->short_of_share =
        kept < state->task->options->capture * out->total_variance && out->count == pairs->count;
    out->unknowns = state->space.whole_size;
    out->eigenvalues = arena_copy(&out->memory, pairs->values, pairs->width, sizeof(double));
    if (!out->eigenvalues)
        return FAIL_MEMORY(err);
    return cell_modes_extend(state->op, pairs->width, pairs->values, pairs->vectors, &out->memory,
                             &out->modes, err);
}

/* The operator's own errors can make an eigenvalue slightly negative, but not beyond them. */
static cadkl_status require_semidefinite(const problem *task, const eigen_pairs *pairs, const expansion *out,
                                         cadkl_error *err)
{
    const double last = out->eigenvalues[out->count - 1];
    if (!task->kernel.user_defined ||
        pairs->lowest >= -fmax(NEGATIVE_OVER_ERROR * out->errors.total, NEGATIVE_OVER_LAST) * last -
                             NEGATIVE_OVER_FIRST * out->eigenvalues[0])
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_COVARIANCE,
                "the covariance is not positive semidefinite on the domain: beside its largest eigenvalue, "
                "%.4g, it has "
                "one below %.4g; check the formula, or use a built-in kernel",
                out->eigenvalues[0], pairs->lowest);
}

double step_bytes(const problem *task, const step_plan *plan, const expansion *before)
{
    return plan_bytes(task, plan, before) / (double)ranks_count(task->context);
}

static cadkl_status run(discretisation *state, eigen_pairs *pairs, const expansion *before, expansion *out,
                        cadkl_error *err)
{
    const problem *task = state->task;
    PROPAGATE(context_require_memory(task->context, step_bytes(task, state->plan, before), "this solve",
                                     CELL_WAYS_OUT, err));
    PROPAGATE(discretise(state, out, err));
    PROPAGATE(find_pairs(state, before, out, pairs, err));
    PROPAGATE(keep_pairs(state, pairs, out, err));
    PROPAGATE(estimate_space(task, state->op, pairs, state->dropped, out, err));
    PROPAGATE(estimate_quadrature(task, state->op, pairs, out, err));
    PROPAGATE(require_semidefinite(task, pairs, out, err));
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

cadkl_status step_solve(const problem *task, const step_plan *plan, const expansion *before, expansion *out,
                        cadkl_error *err)
{
    *out = (expansion){0};
    PROPAGATE(ranks_check(task->context, err));
    discretisation state = {.task = task, .plan = plan};
    eigen_pairs pairs = {0};
    const cadkl_status status = run(&state, &pairs, before, out, err);
    eigen_pairs_release(&pairs);
    discretisation_release(&state);
    return ranks_agree(task->context, status, err);
}
