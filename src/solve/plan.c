#include "solve/plan.h"

#include "base/dense.h"
#include "eigen/eigen.h"
#include "eigen/selection.h"
#include "solve/tuning.h"

#include <float.h>

/* Keeps the indices of the finest cells within 32 bits, with room for the levels above. */
static const double MAX_FINEST_EXTENT = 1 << 28;
/* Far more than any memory holds, and safe to convert. */
static const double MAX_PLANNED_MODES = 1e9;

/* A solid with very many modes of a kink, whose time goes into the far field and the eigensolver. */
static bool is_crowded_solid(const problem *task, size_t count)
{
    return task->bbox.dimension == 3 && count > VERY_MANY_MODES && task->kernel.form == COVARIANCE_RADIAL &&
           isfinite(task->kernel.smoothness);
}

/* A higher degree takes fewer unknowns a wave but dearer interactions, so it pays with digits and with modes.
 */
static int choose_degree(const problem *task, size_t count, double tolerance)
{
    const oriented_box *bbox = &task->bbox;
    if (bbox->box_dim == 1)
        return PLAN_MAX_DEGREE;
    if (is_crowded_solid(task, count))
        return CROWDED_SOLID_DEGREE;
    const int more = (tolerance < TIGHT_TOLERANCE) + (tolerance < VERY_TIGHT_TOLERANCE) +
                     (count > MANY_MODES) + (count > VERY_MANY_MODES);
    return (bbox->box_dim == 2 ? PLANE_DEGREE : SPACE_DEGREE) + (int)fmin(more, MOST_EXTRA_DEGREES);
}

/* A smooth kernel gains from a higher degree; at a kink only smaller cells help. */
static int choose_kernel_degree(const problem *task, int degree)
{
    if (task->kernel.smoothness >= SMOOTH_KERNEL)
        degree++;
    else if (task->bbox.dimension < task->bbox.box_dim && task->kernel.form != COVARIANCE_SEPARABLE)
        degree = (int)fmin(degree, CUT_KERNEL_DEGREE);
    return (int)fmax(degree, LEAST_KERNEL_DEGREE);
}

/* After the metric, the sinusoidal kernel's own wavenumber is 1. */
static double last_wavenumber(const problem *task, size_t count)
{
    const double wavenumber = oriented_box_wavenumber(&task->bbox, (double)count + 1.0);
    return task->oscillates ? fmax(wavenumber, 1.0) : wavenumber;
}

/* Waves across a cell's diagonal err more than those along an axis, and so do the few first modes, which
 * Weyl's law fits badly. */
static double excess_over_one_wave(const oriented_box *bbox, size_t count)
{
    const bool many = count > MANY_MODES;
    if (bbox->dimension == 2)
        return (bbox->box_dim == 2 ? PLANE_EXCESS : SURFACE_EXCESS)[many];
    return bbox->dimension == 1 ? CURVE_EXCESS : SOLID_EXCESS[many];
}

/* The size h of cell at which the space's error is on target. On [-1, 1], the first Legendre term of
 * cos(kappa s) that degree p misses has the coefficient kappa^(p + 1) / (2p + 1)!! and the mean square
 * 1 / (2p + 3). Here kappa = k h / 2. */
static double resolved_size(const problem *task, int degree, size_t count, double tolerance)
{
    double double_factorial = 1.0;
    for (int n = 1; n <= degree; n++)
        double_factorial *= 2 * n + 1;
    const double squared_coefficient =
        (2 * degree + 3) * SPACE_AIM * tolerance / excess_over_one_wave(&task->bbox, count);
    const double kappa = pow(double_factorial * sqrt(squared_coefficient), 1.0 / (degree + 1));
    return 2.0 * kappa / last_wavenumber(task, count);
}

static grid grid_no_coarser_than(const oriented_box *bbox, double size)
{
    static const double ROUNDING = 1e-9;
    int32_t extent[3];
    for (int axis = 0; axis < 3; axis++)
        extent[axis] = (int32_t)fmin(ceil(bbox->span[axis] / size - ROUNDING), MAX_FINEST_EXTENT / 2);
    return oriented_box_grid(bbox, extent);
}

/* The halvings after which the trial cells are no larger than `finest`. */
static int levels_to_reach(const grid *trial, double finest)
{
    const double most = floor(log2(MAX_FINEST_EXTENT / trial->extent[0]));
    return (int)fmax(fmin(ceil(log2(grid_largest_size(trial) / finest) - LEVEL_SLACK), most), 1.0);
}

/* Slightly smaller trial cells may reach `finest` with one level less. The deeper the tree, the less they
 * weigh against that. */
static void save_a_level(const problem *task, double finest, step_plan *plan)
{
    const double size = grid_largest_size(&plan->trial);
    const double needed = SIZE_SLACK * ldexp(finest, plan->quadrature_levels - 1);
    const grid shrunk = grid_no_coarser_than(&task->bbox, fmin(needed, size));
    const bool deep = plan->quadrature_levels > DEEP_TREE && plan->count < DEEP_TREE_MODES;
    if (plan->quadrature_levels > 1 &&
        grid_largest_size(&shrunk) > (deep ? SHRINK_IN_A_DEEP_TREE : SHRINK_FOR_A_LEVEL) * size) {
        plan->trial = shrunk;
        plan->quadrature_levels--;
    }
}

/* Polynomials of degree q resolve wavenumbers up to about 2q / f. Beyond that, a kink has the share
 * (k f / 2q)^(d + a) of its eigenvalue at k. A domain that fills its cells loses that at its boundary alone,
 * which gains an order; and no order is above q + 1. */
static double expected_finest(const problem *task, const step_plan *plan)
{
    const covariance_traits *kernel = &task->kernel;
    const double own_wavenumber = kernel->correlation_scale > 0.0 ? 1.0 / kernel->correlation_scale : 0.0;
    const double wavenumber = hypot(last_wavenumber(task, plan->count), own_wavenumber);
    const bool full = task->bbox.dimension == task->bbox.box_dim && kernel->form != COVARIANCE_GENERAL;
    const double rate = fmin(task->bbox.dimension + kernel->smoothness + full, plan->kernel_degree + 1.0);
    const bool crowded = is_crowded_solid(task, plan->count) && plan->degree >= CROWDED_SOLID_DEGREE;
    return 2.0 * plan->kernel_degree / wavenumber *
           pow(FIRST_QUADRATURE_SHARE[crowded] * plan->tolerance, 1.0 / rate);
}

step_plan plan_fixed(const problem *task, size_t count, double tolerance, int degree, const grid *trial)
{
    step_plan plan = {.trial = *trial, .degree = degree, .tolerance = tolerance, .count = count};
    plan.kernel_degree = choose_kernel_degree(task, degree);
    plan.quadrature_levels = levels_to_reach(trial, expected_finest(task, &plan));
    return plan;
}

/* Whether one comparison of quadrature levels says too little. The trial cells alone follow a varying sigma
 * badly; and with few modes, a single change can vanish by accident where a kink lies along faces. */
static bool needs_two_changes(const problem *task, size_t count)
{
    const oriented_box *bbox = &task->bbox;
    const bool kink_on_faces =
        bbox->separable || (bbox->dimension < bbox->box_dim && isfinite(task->kernel.smoothness));
    return task->kernel.sigma_varies || (kink_on_faces && count <= MANY_MODES);
}

step_plan plan_first(const problem *task, size_t count, double tolerance)
{
    const oriented_box *bbox = &task->bbox;
    const int degree = choose_degree(task, count, tolerance);
    /* Theory is too rough to hit a tight tolerance, so a cheap step goes first. */
    tolerance = tolerance < NEEDS_PILOT_BELOW ? PILOT_TOLERANCE : tolerance;
    const double scale = task->kernel.correlation_scale;
    const double scales = oriented_box_is_filled(bbox) ? LARGEST_CELL_OF_A_BOX : LARGEST_CELL;
    const double largest = fmin(bbox->span[0] / 2.0, scale > 0.0 ? scales * scale : INFINITY);
    const grid trial =
        oriented_box_grid_of_size(bbox, fmin(resolved_size(task, degree, count, tolerance), largest));
    step_plan plan = plan_fixed(task, count, tolerance, degree, &trial);
    save_a_level(task, expected_finest(task, &plan), &plan);
    if (plan.quadrature_levels < 2 && needs_two_changes(task, count))
        plan.quadrature_levels = 2;
    return plan;
}

/* The variance that n modes miss falls like n^(-a / d), by Weyl's law and the kernel's spectrum; or as the
 * last eigenvalue shows, if that is faster. Each further mode keeps at most that eigenvalue. */
static size_t modes_for_share(const problem *task, const expansion *result)
{
    const double count = (double)result->count;
    const double last = result->eigenvalues[result->count - 1];
    double kept = 0.0;
    for (size_t m = 0; m < result->count; m++)
        kept += result->eigenvalues[m];
    const double missed = result->total_variance - kept;
    const double allowed = (1.0 - task->options->capture) * result->total_variance;
    const double exponent =
        fmax(count * last / missed, fmin(task->kernel.smoothness, 2.0) / task->bbox.dimension);
    const double needed =
        fmax(count * pow(missed / allowed, 1.0 / exponent), count + (missed - allowed) / last);
    return (size_t)fmin(MODES_MARGIN * needed + SPARE_MODES, MAX_PLANNED_MODES);
}

/* The plan for as many modes as the share seems to need, on cells that are finer in any case. */
static step_plan plan_more_modes(const problem *task, const step_plan *last, const expansion *result)
{
    step_plan plan = plan_first(task, modes_for_share(task, result), last->tolerance);
    const double size = LEAST_SHRINK * grid_largest_size(&last->trial);
    if (plan.degree <= last->degree && grid_largest_size(&plan.trial) > size)
        plan.trial = grid_no_coarser_than(&task->bbox, size);
    return plan;
}

/* By how much the trial cells must shrink. The order is taken as 2p, short of the final 2p + 2. `smallest` is
 * the last eigenvalue as now known. */
static double space_factor(const step_plan *last, const expansion *result, double smallest)
{
    const error_budget *errors = &result->errors;
    const double aim = SPACE_AIM * last->tolerance;
    if (result->uneven)
        return errors->space > UNEVEN_FAR * aim ? UNEVEN_FAR_SHRINK : UNEVEN_SHRINK;
    const double predicted = pow(SPACE_MARGIN * aim / errors->space, 1.0 / (2.0 * last->degree));
    const double factor = errors->space > aim ? fmin(fmax(predicted, MOST_SHRINK), LEAST_SHRINK) : 1.0;
    /* A kink off the diagonal, or an oscillation, needs smaller cells for its interactions. */
    const bool well_guessed = last->smallest > 0.0 && last->smallest < WELL_GUESSED * smallest;
    return well_guessed && errors->compression > aim ? fmin(factor, COMPRESSION_SHRINK) : factor;
}

/* A formula's interactions are dear, so it gains one level a step until extrapolation may spare the rest. */
static bool awaits_extrapolation(const problem *task, const step_plan *last)
{
    return task->kernel.form == COVARIANCE_GENERAL && last->quadrature_levels < EXTRAPOLATED_LEVELS;
}

/* By how much the finest cells must shrink. A separable kernel's error falls in steps, so it too gains one
 * level at a time. On a curve, levels are cheap. */
static double quadrature_factor(const problem *task, const step_plan *last, const expansion *result)
{
    const double error = result->errors.quadrature;
    const double aim = QUADRATURE_AIM * last->tolerance;
    double least = error > LARGE_ERROR ? CAUTIOUS_FINEST_SHRINK : MOST_FINEST_SHRINK;
    if (task->kernel.form == COVARIANCE_SEPARABLE || awaits_extrapolation(task, last))
        least = 0.5;
    else if (task->bbox.dimension == 1)
        least *= least;
    double predicted = pow(QUADRATURE_MARGIN * aim / (error + DBL_MIN), 1.0 / result->quadrature_rate);
    if (result->extrapolated.error > 0.0)
        predicted = fmax(predicted, pow(QUADRATURE_MARGIN * aim / result->extrapolated.error,
                                        1.0 / result->extrapolated.rate));
    return fmax(fmin(predicted, error > aim ? LEAST_FINEST_SHRINK : 1.0), least);
}

step_plan plan_next(const problem *task, const step_plan *last, const expansion *result)
{
    if (result->short_of_share)
        return plan_more_modes(task, last, result);
    step_plan plan = *last;
    if (task->options->capture > 0.0)
        plan.count = result->count;
    plan.smallest = result->count < plan.count ? SIGNIFICANT_EIGENVALUE * result->eigenvalues[0]
                                               : result->eigenvalues[result->count - 1];
    const double size = grid_largest_size(&last->trial);
    const double factor = space_factor(last, result, plan.smallest);
    if (factor < 1.0)
        plan.trial = grid_no_coarser_than(&task->bbox, factor * size);
    const double finest = ldexp(size, -last->quadrature_levels) * quadrature_factor(task, last, result);
    plan.quadrature_levels = levels_to_reach(&plan.trial, finest);
    if (!awaits_extrapolation(task, last))
        save_a_level(task, finest, &plan);
    return plan;
}

/* Along an axis with few cells hardly any pairs are apart, so a thin plate counts as a surface and a strip as
 * a curve. By Cauchy and Schwarz, the terms E between cells with the moments m add at most |E| |m|^2. */
double plan_dropped_terms_gain(const problem *task, const step_plan *plan, double concentration)
{
    const double few = fmax(1.0, plan->trial.extent[0] / SLENDER_GRID);
    const int long_axes = 1 + (plan->trial.extent[1] > few) + (plan->trial.extent[2] > few);
    const int dimension = long_axes < task->bbox.dimension ? long_axes : task->bbox.dimension;
    return DROPPED_TERMS_GAIN[dimension - 1] +
           GAIN_PER_CONCENTRATION * (fmin(concentration, MOST_CONCENTRATION) - 1.0);
}

/* Many copies need the symmetry of a sphere, and so a cube as the box. Mode n of a ball has the degree l of
 * at most (9 pi n / 2)^(1/3), by Weyl's law, and 2 l + 1 copies. */
double plan_copies_per_root(const oriented_box *bbox, size_t count)
{
    if (bbox->box_dim < 3 || bbox->span[2] < ROUND_BOX * bbox->span[0])
        return FEW_COPIES_PER_ROOT;
    return bbox->dimension < 3 ? 0.0 : BALL_COPIES_PER_CUBE_ROOT / pow((double)count, 1.0 / 6.0);
}

int plan_moment_degree(const step_plan *plan)
{
    return plan->degree + (plan->kernel_degree > plan->degree ? plan->kernel_degree : plan->degree);
}

double plan_solving_bytes(double unknowns, double coefficients, size_t count, bool single_basis)
{
    return fmax(eigen_bytes((size_t)unknowns, count, single_basis),
                sizeof(double) * (unknowns + coefficients) * (double)selection_width(count));
}

double plan_bytes(const problem *task, const step_plan *plan, const expansion *before)
{
    const oriented_box *bbox = &task->bbox;
    const grid finest = oriented_box_refine(bbox, &plan->trial, plan->quadrature_levels);
    const double terms = (double)total_degree_count(bbox->box_dim, plan->degree);
    const double unknowns = before ? (double)before->unknowns / (double)before->cells
                                   : (double)total_degree_count(bbox->dimension, plan->degree);
    const double cells = oriented_box_occupied_cells(bbox, &plan->trial);
    const double fine_cells = oriented_box_occupied_cells(bbox, &finest) * (before ? before->occupancy : 1.0);
    /* The slabs' tables and their joined copy. */
    const double moments =
        2.0 * fine_cells * (double)total_degree_count(bbox->box_dim, plan_moment_degree(plan));
    const bool single = task->kernel.form != COVARIANCE_SEPARABLE && plan->tolerance > SINGLE_BASIS_ABOVE;
    const double swept =
        task->kernel.form == COVARIANCE_RADIAL ? fmin(PLANES_OF_M / plan->trial.extent[0], 1.0) : 1.0;
    const double m_matrix = ALL_LEVELS_OF_M[bbox->dimension - 1] * swept * fine_cells * unknowns *
                            (double)total_degree_count(bbox->box_dim, plan->kernel_degree);
    const double near_cells = task->kernel.form == COVARIANCE_GENERAL ? cells : pow(3.0, bbox->dimension);
    const double blocks = 0.5 * cells * fmin(near_cells, cells) * unknowns * unknowns;
    const double value = (double)dense_value_bytes(single);
    return sizeof(double) * moments + value * blocks +
           fmax(value * m_matrix, plan_solving_bytes(cells * unknowns, cells * terms, plan->count, single));
}

bool plan_is_too_short(const problem *task)
{
    const double scale = task->kernel.correlation_scale;
    if (task->kernel.user_defined || !(scale > 0.0))
        return false;
    const grid by_length = oriented_box_grid_of_size(&task->bbox, scale);
    const step_plan usual = plan_first(task, USUAL_MODES, PILOT_TOLERANCE);
    const double most_cells = task->kernel.oscillates ? MOST_OSCILLATION_CELLS : MOST_CORRELATION_CELLS;
    return oriented_box_occupied_cells(&task->bbox, &by_length) > most_cells ||
           plan_bytes(task, &usual, NULL) > MOST_USUAL_BYTES;
}
