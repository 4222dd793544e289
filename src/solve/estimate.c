#include "solve/estimate.h"

#include "base/error.h"
#include "base/ranks.h"
#include "solve/extrapolate.h"
#include "solve/quadrature_error.h"
#include "solve/space_error.h"

#include <float.h>
#include <string.h>

/* A mode is sigma times a smooth function, so the space misses at least what it misses of sigma. A narrow
 * step hardly shows in the last terms. M's first row holds the integrals of sigma against the basis. */
static cadkl_status missed_sigma(const cell_operator *op, double total_variance, double *missed,
                                 cadkl_error *err)
{
    double projected = 0.0;
    for (size_t cell = op->space->own.begin; cell < op->space->own.end; cell++) {
        const double *row = op->methods->trial_moments(op, cell);
        for (size_t i = 0; i < cell_space_unknowns(op->space, cell); i++)
            projected += row[i] * row[i];
    }
    PROPAGATE(ranks_sum(op->context, 1, &projected, err));
    *missed = PEAK_OF_A_SQUARED_MODE * fabs(1.0 - projected / total_variance);
    return CADKL_OK;
}

/* The separable kernel carries each corner and tangent of the boundary along the axes through the domain, and
 * any kernel rounds a hole off within its own scale. There, a mode's later terms fall more slowly than the
 * known ones. */
static double space_safety(const problem *task, const grid *trial)
{
    const double scale = task->kernel.correlation_scale;
    if (oriented_box_is_filled(&task->bbox))
        return 1.0;
    if (task->bbox.separable)
        return ROUGH_MODE_SAFETY;
    return scale > 0.0 && grid_largest_size(trial) > WIDE_CELL * scale ? WIDE_CELL_SAFETY : 1.0;
}

cadkl_status estimate_space(const problem *task, const cell_operator *op, const eigen_pairs *pairs,
                            double dropped, expansion *result, cadkl_error *err)
{
    const cutcell_moments *cut_cells = op->space->cut_cells;
    const size_t count = result->count;
    error_budget *errors = &result->errors;
    *errors = (error_budget){.compression = dropped * op->methods->excess(op) / pairs->values[count - 1],
                             .residual = pairs->residual,
                             .rounding = ROUNDING_ERROR * pairs->values[0] / pairs->values[count - 1],
                             .geometry = task->geometry_error + cut_cells->closure_error +
                                         fabs(cut_cells->total / task->measure - 1.0)};
    double of_sigma = 0.0;
    if (task->kernel.sigma_varies)
        PROPAGATE(missed_sigma(op, result->total_variance, &of_sigma, err));
    arena pool = {0};
    vector_tail *tails = ARENA_NEW(&pool, vector_tail, count);
    if (!tails)
        return FAIL_MEMORY(err);
    const cadkl_status status =
        cell_space_tails(task->context, op->space, count, pairs->width, pairs->vectors, tails, err);
    const bool may_be_uneven = task->kernel.sigma_varies || task->kernel.form == COVARIANCE_GENERAL;
    const double safety = space_safety(task, &cut_cells->tree.levels[cut_cells->trial].layout);
    result->uneven = task->jumps;
    for (size_t m = 0; status == CADKL_OK && m < count; m++) {
        const space_estimate estimate = space_error(tails[m].distances);
        const double space = safety * estimate.error + of_sigma;
        result->uneven |=
            may_be_uneven && estimate.decay > UNEVEN_DECAY && space > UNEVEN_SHARE * task->options->tolerance;
        errors->space = fmax(errors->space, space);
        errors->solver = fmax(errors->solver, pairs->errors[m]);
        errors->total = fmax(errors->total, space + pairs->errors[m]);
        /* The error is taken to lie where the last degree does. */
        errors->densest = fmax(errors->densest, space * tails[m].densest_tail /
                                                    (tails[m].distances[0] * tails[m].densest + DBL_MIN));
    }
    arena_release(&pool);
    return status;
}

static bool extrapolate_if_better(const problem *task, const quadrature_theory *theory,
                                  const level_changes *changes, expansion *result)
{
    const double known_ratio = task->kernel.user_defined ? 0.0 : exp2(theory->final_order);
    const extrapolation better = extrapolate(changes, known_ratio, result->count, result->eigenvalues);
    /* What is left is the scatter among the n cells, which falls like 1 / sqrt(n) besides. */
    if (better.error < EXTRAPOLATION_PROMISES_BELOW * result->errors.quadrature)
        result->extrapolated =
            (quadrature_estimate){better.error, log2(better.ratio) + 0.5 * task->bbox.dimension};
    if (!(better.error < EXTRAPOLATION_PAYS_BELOW * result->errors.quadrature))
        return false;
    memcpy(result->eigenvalues, better.eigenvalues, changes->width * sizeof(double));
    result->errors.quadrature = better.error;
    result->quadrature_rate = result->extrapolated.rate;
    return true;
}

static double aligned_sheet_error(const problem *task, const cell_operator *op, const expansion *result)
{
    const cutcell_moments *cut_cells = op->space->cut_cells;
    if (task->bbox.dimension == 1 || cut_cells->box_dim < 3)
        return 0.0;
    const double *size = cut_cells->tree.levels[cut_cells->finest].layout.size;
    double error = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        const double density = cut_cells->typical / (size[(axis + 1) % 3] * size[(axis + 2) % 3]);
        error = fmax(error, cut_cells->alignment[axis] *
                                quadrature_error_of_aligned_sheet(task->kernel.smoothness, op->kernel_degree,
                                                                  size[axis], density));
    }
    return error * result->total_variance / task->measure / result->eigenvalues[result->count - 1];
}

cadkl_status estimate_quadrature(const problem *task, cell_operator *op, const eigen_pairs *pairs,
                                 expansion *result, cadkl_error *err)
{
    const cutcell_moments *cut_cells = op->space->cut_cells;
    const quadrature_theory theory = quadrature_theory_of(
        task, op->kernel_degree, grid_largest_size(&cut_cells->tree.levels[cut_cells->finest].layout),
        cutcell_moments_thin(cut_cells));
    /* Changed eigenvalues would no longer add up to a share that was to be captured. */
    const bool may_extrapolate = cut_cells->finest - cut_cells->trial >= EXTRAPOLATED_LEVELS &&
                                 pairs->width <= MAX_COMPARED && op->local_kink &&
                                 theory.final_order <= op->kernel_degree + 1 && task->options->capture == 0.0;
    arena pool = {0};
    level_changes changes;
    const cadkl_status status =
        level_changes_measure(op, pairs, result->count, may_extrapolate, &pool, &changes, err);
    if (status == CADKL_OK) {
        error_budget *errors = &result->errors;
        const quadrature_estimate estimate = quadrature_error(&theory, changes.levels, changes.largest);
        errors->quadrature = errors->unextrapolated = estimate.error;
        result->quadrature_rate = estimate.rate;
        const bool extrapolated = may_extrapolate && extrapolate_if_better(task, &theory, &changes, result);
        if (!extrapolated && theory.known_kink)
            errors->quadrature = fmax(errors->quadrature, aligned_sheet_error(task, op, result));
        errors->total =
            errors->total + errors->quadrature + errors->compression + errors->rounding + errors->geometry;
    }
    arena_release(&pool);
    return status;
}

mode_errors estimate_modes(const error_budget *errors)
{
    const double everywhere =
        MODE_OPERATOR_GAIN * (errors->residual + errors->solver + errors->unextrapolated +
                              errors->compression + errors->rounding + errors->geometry);
    return (mode_errors){hypot(MODE_SAFETY * sqrt(errors->space), everywhere),
                         hypot(MODE_POINT_GAIN * sqrt(errors->densest), everywhere)};
}
