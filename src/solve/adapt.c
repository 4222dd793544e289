#include "solve/adapt.h"

#include "base/context.h"
#include "base/error.h"
#include "solve/step.h"
#include "solve/tuning.h"

/* Chosen: a cause is named as the reason for a miss where it has this share of the error. */
static const double BLAMED_SHARE = 0.2;
/* Of a trimmed domain's space, where --subdivide comes without --degree. */
enum { DEFAULT_FIXED_DEGREE = 3 };

/* What the tolerance leaves to the discretisation, beside the errors of the model and of rounding. Where
 * those leave nothing, refining far below them would gain nothing either. */
static double left_to_refine(double tolerance, double irreducible)
{
    return irreducible < MOST_IRREDUCIBLE * tolerance ? tolerance - irreducible : irreducible;
}

/* Modes can be missing because the interactions were too crude to show them. */
static bool is_complete(const problem *task, const step_plan *plan, const expansion *result)
{
    if (task->options->capture > 0.0)
        return !result->short_of_share;
    return result->count == plan->count ||
           (plan->smallest > 0.0 &&
            plan->tolerance * plan->smallest < SIGNIFICANT_EIGENVALUE * result->eigenvalues[0]);
}

/* How much of a steep or sudden step a grid misses depends on where in a cell it falls. Only the change from
 * another grid shows that; without one, the space's error is taken to call for it. */
static void confirm_uneven(const problem *task, const expansion *before, expansion *result)
{
    if (!result->uneven)
        return;
    const bool other_grid = before && before->cells != result->cells;
    double change = other_grid ? 0.0 : fmax(UNEVEN_SAFETY * result->errors.space, task->options->tolerance);
    for (size_t m = 0; other_grid && m < result->count && m < before->count; m++)
        change = fmax(change, fabs(before->eigenvalues[m] / result->eigenvalues[m] - 1.0));
    result->errors.total += fmax(change - result->errors.space, 0.0);
    result->errors.space = fmax(change, result->errors.space);
}

/* Aims at ever looser tolerances while memory is short; *shortage then says what the full step would need. */
static cadkl_status solve_next(const problem *task, step_plan last, const expansion *best, step_plan *plan,
                               expansion *out, cadkl_error *shortage, cadkl_error *err)
{
    for (bool first = true;; first = false) {
        cadkl_error fault;
        last.tolerance *= first ? 1.0 : LOOSENING;
        *plan = plan_next(task, &last, best);
        /* Once the tolerance is known to be out of reach, a better miss is not worth all of a large machine.
         */
        if (shortage->message[0] && step_bytes(task, plan, best) > MOST_BYTES_FOR_A_MISS &&
            last.tolerance < WORTHWHILE_GAIN * best->errors.total)
            continue;
        const cadkl_status status = step_solve(task, plan, best, out, &fault);
        if (status != CADKL_OK)
            arena_release(&out->memory);
        if (status != CADKL_ERR_MEMORY)
            return status == CADKL_OK ? status : FAIL(err, status, "%s", fault.message);
        if (!shortage->message[0])
            *shortage = fault;
        if (best->short_of_share || last.tolerance > WORTHWHILE_GAIN * best->errors.total)
            return FAIL(err, status, "%s", shortage->message);
    }
}

static void explain_shortfall(const problem *task, const expansion *result, const cadkl_error *shortage)
{
    const error_budget *errors = &result->errors;
    const char *reason = task->jumps
                             ? "refining no longer lowers it, since the covariance or sigma has a jump"
                             : "refining no longer lowers it; look for defects or very thin parts in the "
                               "model ('cadkl info'), and for a kink in the covariance or sigma";
    if (shortage->message[0])
        reason = shortage->message;
    else if (errors->rounding > BLAMED_SHARE * errors->total)
        reason = "rounding allows no better for an eigenvalue so far below the first; ask for fewer modes";
    else if (errors->geometry >
             fmin(BLAMED_SHARE * errors->total, MOST_IRREDUCIBLE * task->options->tolerance))
        reason = "the model's own precision (its digits, gaps or folds) allows no better";
    context_warn(task->context, "the estimated error is %.2g, above the tolerance %.2g: %s", errors->total,
                 task->options->tolerance, reason);
}

/* Where memory is short for the first plan, that of a looser tolerance still gives a result. */
static cadkl_status solve_first(const problem *task, step_plan *plan, expansion *out, cadkl_error *err)
{
    const cadkl_options *options = task->options;
    const size_t count = options->capture > 0.0 ? FIRST_GUESS_OF_MODES : options->modes;
    *plan = plan_first(task, count, left_to_refine(options->tolerance, task->geometry_error));
    cadkl_status status = step_solve(task, plan, NULL, out, err);
    while (status == CADKL_ERR_MEMORY && plan->tolerance < LOOSEST_FALLBACK) {
        arena_release(&out->memory);
        *plan = plan_first(task, count, fmin(FIRST_LOOSENING * plan->tolerance, LOOSEST_FALLBACK));
        cadkl_error fault;
        status = step_solve(task, plan, NULL, out, &fault);
        if (status != CADKL_OK && status != CADKL_ERR_MEMORY)
            return FAIL(err, status, "%s", fault.message);
    }
    return status;
}

cadkl_status adapt_solve(const problem *task, expansion *out, cadkl_error *err)
{
    const cadkl_options *options = task->options;
    step_plan plan;
    PROPAGATE(solve_first(task, &plan, out, err));
    confirm_uneven(task, NULL, out);
    cadkl_error shortage = {""};
    double lowest = out->errors.total;
    for (int step = 1, stalls = 0; step < MAX_ADAPTIVE_STEPS; step++) {
        const bool complete = is_complete(task, &plan, out);
        step_plan last = plan;
        const double irreducible = out->errors.geometry + out->errors.rounding;
        last.tolerance =
            shortage.message[0] ? plan.tolerance : left_to_refine(options->tolerance, irreducible);
        const bool met = out->errors.total <= fmax(options->tolerance, irreducible + last.tolerance);
        if (complete && (met || stalls == MAX_STALLS))
            break;
        expansion next;
        const cadkl_status status = solve_next(task, last, out, &plan, &next, &shortage, err);
        if (status == CADKL_ERR_MEMORY && !out->short_of_share)
            break;
        PROPAGATE(status);
        confirm_uneven(task, out, &next);
        stalls = complete && next.errors.total > STALL_SHARE * lowest && next.errors.total < STALL_BELOW
                     ? stalls + 1
                     : 0;
        lowest = complete ? fmin(lowest, next.errors.total) : next.errors.total;
        arena_release(&out->memory);
        *out = next;
    }
    if (out->short_of_share)
        return FAIL(err, CADKL_ERR_CONVERGENCE,
                    "no number of modes was found that keeps the share %g; ask for less", options->capture);
    if (!(out->errors.total <= options->tolerance))
        explain_shortfall(task, out, &shortage);
    return CADKL_OK;
}

static cadkl_status fixed_plan(const problem *task, step_plan *out, cadkl_error *err)
{
    const cadkl_options *options = task->options;
    const oriented_box *bbox = &task->bbox;
    if (options->gauss)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "--gauss is the plain rule on untrimmed spline patches, and this domain of %s is "
                    "trimmed or meshed; leave it out",
                    task->region->model->path);
    const int degree = options->degree_count ? options->degree[0] : DEFAULT_FIXED_DEGREE;
    if (options->degree_count > 1 || degree > PLAN_MAX_DEGREE)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "a trimmed domain takes one degree for all directions, of at most %d", PLAN_MAX_DEGREE);
    if (options->subdivide_count > 1 && options->subdivide_count != bbox->box_dim)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the box around this trimmed domain has %d axes, so give --subdivide one count or %d, "
                    "longest axis first",
                    bbox->box_dim, bbox->box_dim);
    const int32_t extent[3] = {options->subdivide[0], options->subdivide[1], options->subdivide[2]};
    const grid trial =
        options->subdivide_count > 1
            ? oriented_box_grid(bbox, extent)
            : oriented_box_grid_of_size(bbox, bbox->span[0] / (options->subdivide_count ? extent[0] : 1));
    *out = plan_fixed(task, options->capture > 0.0 ? FIRST_GUESS_OF_MODES : options->modes,
                      options->tolerance, degree, &trial);
    return CADKL_OK;
}

cadkl_status adapt_solve_fixed(const problem *task, expansion *out, cadkl_error *err)
{
    step_plan plan;
    *out = (expansion){0};
    PROPAGATE(fixed_plan(task, &plan, err));
    PROPAGATE(step_solve(task, &plan, NULL, out, err));
    if (out->short_of_share || (task->options->capture == 0.0 && out->unknowns < plan.count))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "this space has %zu unknowns, too few for the modes asked for; raise --subdivide or "
                    "--degree, or ask for fewer",
                    out->unknowns);
    return CADKL_OK;
}
