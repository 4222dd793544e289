#include "galerkin/iga/patch_solve.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "eigen/eigen.h"
#include "galerkin/iga/patch_correction.h"
#include "galerkin/iga/patch_dense.h"
#include "galerkin/iga/patch_fast.h"
#include "galerkin/iga/patch_mass.h"
#include "galerkin/iga/patch_separable_sum.h"

#include <float.h>
#include <string.h>

/* Blocks of vectors in apply(): coefficients, loads, and the mass matrix's work space. */
enum { BLOCKS = 2 + PATCH_MASS_WORK_BLOCKS };

/* Accuracy. The fast path aims at 1e-7 in the eigenvalues, which tests/unit/test_patch.c checks against
 * the dense one; the origin of each figure is not recorded. */
static const double DENSE_TOLERANCE = 1e-13; /* the eigensolver's, relative */
static const double FAST_TOLERANCE = 1e-8;
static const double COMPRESSION = 1e-6;       /* terms dropped from the far field, over the last eigenvalue */
static const double ROUGH_COMPRESSION = 4e-4; /* likewise, where eigen_correct() then squares the error */
static const double GUESS_TOO_HIGH = 0.1;     /* solve again if the last is below this share of its guess */

/* These decide what is returned or refused; origin not recorded. */
static const double SAME_VALUE = 1e-8; /* eigenvalues this close, relatively, are copies */
static const double INDEFINITE = 1e-4; /* of the largest: a lower negative one is no quadrature error */
static const double PLAIN_RULE_FACTOR = 1e-3; /* on that: the plain rule keeps A semidefinite */
static const double NOISE_MARGIN = 4.0;       /* an eigenvalue must exceed the noise so many times */
static const double CAPTURE_SLACK = 1e-9;     /* rounding in the share of the variance */

/* Cost alone; origin not recorded. */
enum {
    FIRST_GUESS = 20,      /* modes, for --capture */
    WIDE_BATCH_MODES = 40, /* with more modes, twice as many vectors are applied at once */
};
static const double LAST_OVER_MEAN = 0.02; /* first guess, over total variance / modes */
static const double SECOND_GUESS = 0.5;    /* over the last eigenvalue found */
static const double LATER_GUESS = 0.01;
static const double CORRECTED_FILL = 4.0;     /* sparse entries with the correction, over those of B */
static const double DENSE_MEMORY_SHARE = 0.8; /* the most that a dense A may take of what is left */

/* The model of times, in nanoseconds on one core. It only chooses the path; its timings are not recorded. */
static const double VECTORS_PER_MODE = 2.5; /* the eigensolver was measured to apply about 2.4 */
static const double VECTORS_FIXED = 100.0;
static const double NS_KERNEL_VALUE = 0.5;     /* dense: for each pair of points */
static const double NS_KERNEL_PRODUCT = 0.025; /* and for each unknown of a point block */
static const double NS_ENTRY = 20.0;           /* for each entry of A */
static const double NS_ENTRY_PRODUCT = 0.06;   /* and for each vector */
static const double NS_FAST_SETUP = 3e8;
static const double NS_FAST_POINT[] = {60.0, 200.0, 400.0}; /* for each point and vector, by dimension */

typedef struct patch_problem {
    arena memory;
    const cadkl_context *context;
    const patch_request *request;
    size_t size;
    patch_points points;
    patch_mass *mass;
    block_operator plain;     /* A by the plain Gauss rule, dense or fast */
    sparse_matrix correction; /* the rest of A */
    patch_fast *fast;         /* owned; behind `plain` on the fast path */
    size_t batch;             /* vectors at once */
    double *vector_blocks;    /* [BLOCKS][size][batch] */
    eigen_pairs pairs;
} patch_problem;

static void copy_columns(size_t rows, size_t columns, const double *in, size_t in_stride, double *out,
                         size_t out_stride)
{
    for (size_t i = 0; i < rows; i++)
        memcpy(out + i * out_stride, in + i * in_stride, columns * sizeof *out);
}

/* T^T A T, with the T of patch_mass.h, a batch of vectors at a time. */
static cadkl_status apply(void *self, size_t width, const double *in, double *out, cadkl_error *err)
{
    const patch_problem *task = self;
    const size_t size = task->size;
    for (size_t first = 0; first < width; first += task->batch) {
        const size_t batch = size_min(width - first, task->batch);
        double *splines = task->vector_blocks;
        double *loads = splines + size * batch;
        double *work = loads + size * batch;
        copy_columns(size, batch, in + first, width, splines, batch);
        PROPAGATE(patch_mass_to_splines(task->mass, batch, splines, work, err));
        PROPAGATE(task->plain.apply(task->plain.self, batch, splines, loads, err));
        sparse_add_product(&task->correction, batch, splines, loads);
        PROPAGATE(patch_mass_from_loads(task->mass, batch, loads, work, err));
        copy_columns(size, batch, loads, batch, out + first, width);
    }
    return CADKL_OK;
}

static size_t expected_modes(const patch_problem *task)
{
    return task->request->capture > 0.0 ? FIRST_GUESS : task->request->modes;
}

static double eigensolver_bytes(const patch_problem *task)
{
    return eigen_bytes(task->size, expected_modes(task), false) +
           sizeof(double) * BLOCKS * (double)(task->size * task->batch);
}

static bool takes_fast_path(const patch_problem *task)
{
    const patch_rule *rule = &task->points.rule;
    if (covariance_traits_of(task->points.cov)->form == COVARIANCE_GENERAL)
        return false;
    if (task->request->path != PATCH_CHEAPER)
        return task->request->path == PATCH_FAST;
    const double points = (double)rule->point_count;
    const double size = (double)task->size;
    const double vectors = VECTORS_PER_MODE * (double)expected_modes(task) + VECTORS_FIXED;
    const double dense =
        points * points * (NS_KERNEL_VALUE + NS_KERNEL_PRODUCT * (double)rule->blocks.most_unknowns) +
        size * size * (NS_ENTRY + NS_ENTRY_PRODUCT * vectors);
    const double fast = NS_FAST_SETUP + points * vectors * NS_FAST_POINT[rule->space->dimension - 1];
    return fast < dense || (patch_dense_bytes(rule) > patch_fast_bytes(rule, task->batch) &&
                            patch_dense_bytes(rule) + eigensolver_bytes(task) >
                                DENSE_MEMORY_SHARE * context_memory_left(task->context));
}

static cadkl_status find_pairs(patch_problem *task, double tolerance, cadkl_error *err)
{
    const eigen_request wanted = {.count = expected_modes(task),
                                  .sum = task->request->capture * task->points.total_variance,
                                  .tolerance = tolerance};
    eigen_pairs_release(&task->pairs);
    return eigen_solve(task->context, &(block_operator){.size = task->size, .apply = apply, .self = task},
                       &wanted, &task->pairs, err);
}

static cadkl_status build_fast(patch_problem *task, double guess, bool rough, cadkl_error *err)
{
    patch_fast_destroy(task->fast);
    PROPAGATE(patch_fast_create(task->context, &task->points,
                                (rough ? ROUGH_COMPRESSION : COMPRESSION) * guess, rough, task->batch,
                                &task->fast, err));
    task->plain = patch_fast_operator(task->fast);
    return CADKL_OK;
}

/* The compression is set by a guess at the last eigenvalue, and tightened if that proves too high. In three
 * dimensions accuracy is costly, so a rough operator finds the modes, and the accurate one only corrects
 * them.
 */
static cadkl_status find_pairs_fast(patch_problem *task, cadkl_error *err)
{
    const patch_points *points = &task->points;
    const covariance_traits *traits = covariance_traits_of(points->cov);
    const double variance = traits->user_defined ? 1.0 : points->total_variance / points->measure;
    const double cell = pow(fabs(affine_determinant(&traits->metric)), -points->rule.space->dimension / 3.0);
    double guess = points->total_variance / variance * LAST_OVER_MEAN / (double)expected_modes(task);
    if (!traits->user_defined)
        guess = fmin(guess, cell);
    const bool rough = traits->form == COVARIANCE_RADIAL && points->rule.space->dimension == 3 &&
                       task->request->capture == 0.0;
    for (bool first = true;; first = false) {
        PROPAGATE(build_fast(task, guess, rough, err));
        PROPAGATE(find_pairs(task, FAST_TOLERANCE, err));
        const double last = task->pairs.count ? task->pairs.values[task->pairs.count - 1] / variance : guess;
        if (last > GUESS_TOO_HIGH * guess || traits->form == COVARIANCE_SEPARABLE)
            break;
        guess = first ? SECOND_GUESS * last : LATER_GUESS * last;
    }
    if (!rough)
        return CADKL_OK;
    PROPAGATE(build_fast(task, guess, false, err));
    return eigen_correct(task->context, &(block_operator){.size = task->size, .apply = apply, .self = task},
                         &task->pairs, err);
}

/* Replaces the eigenvectors by their spline coefficients. */
static cadkl_status change_basis(const patch_problem *task, cadkl_error *err)
{
    const size_t size = task->size;
    const size_t width = task->pairs.width;
    for (size_t first = 0; first < width; first += task->batch) {
        const size_t batch = size_min(width - first, task->batch);
        copy_columns(size, batch, task->pairs.vectors + first, width, task->vector_blocks, batch);
        PROPAGATE(patch_mass_to_splines(task->mass, batch, task->vector_blocks,
                                        task->vector_blocks + size * batch, err));
        copy_columns(size, batch, task->vector_blocks, batch, task->pairs.vectors + first, width);
    }
    return CADKL_OK;
}

/* Negative eigenvalues show how large the errors of rounding and quadrature are, in the positive ones too.
 * At a high degree, rounding also makes up modes whose coefficients all but cancel. */
static bool is_significant(const patch_problem *task, size_t mode)
{
    const eigen_pairs *pairs = &task->pairs;
    const double rounding = DBL_EPSILON * pairs->values[0] *
                            patch_mass_cancellation(task->mass, pairs->vectors + mode, pairs->width);
    return pairs->values[mode] > NOISE_MARGIN * fmax(-pairs->lowest, rounding);
}

static cadkl_status choose_count(const patch_problem *task, patch_modes *out, cadkl_error *err)
{
    const eigen_pairs *pairs = &task->pairs;
    const double largest = pairs->count ? pairs->values[0] : 0.0;
    const double allowed = INDEFINITE * (task->request->gauss ? PLAIN_RULE_FACTOR : 1.0) +
                           DBL_EPSILON * patch_mass_condition(task->mass);
    if (covariance_traits_of(task->points.cov)->user_defined && pairs->lowest < -allowed * largest)
        return FAIL(
            err, CADKL_ERR_COVARIANCE,
            "the covariance is not positive semidefinite on the domain: it has an eigenvalue of %.3g or less "
            "(the largest is %.3g); no random field has this covariance",
            pairs->lowest, largest);
    while (out->count < pairs->count && is_significant(task, out->count))
        out->count++;
    if (!out->count)
        return FAIL(err, CADKL_ERR_CONVERGENCE,
                    "no eigenvalue stands out from rounding noise; check sigma and the correlation length");
    out->width = out->count;
    while (out->width < pairs->width &&
           pairs->values[out->width] >= (1.0 - SAME_VALUE) * pairs->values[out->count - 1])
        out->width++;
    return CADKL_OK;
}

/* The mean of the local error. Where sigma vanishes, the modes' own error must not count as a gain. */
static cadkl_status average_variance_error(patch_problem *task, patch_modes *out, cadkl_error *err)
{
    const patch_points *points = &task->points;
    const point_block_list *blocks = &points->rule.blocks;
    point_block_data *block = point_block_data_allocate(blocks, 1, &task->memory);
    double *values =
        ARENA_NEW(&task->memory, double, (blocks->most_points + blocks->most_unknowns) * out->count);
    if (task->memory.failed)
        return FAIL_MEMORY(err);
    double missed = 0.0;
    for (size_t t = 0; t < blocks->count; t++) {
        PROPAGATE(context_check(task->context, err));
        point_block_data_gather(points, &blocks->blocks[t], points->reciprocals, block);
        point_block_data_evaluate(block, out->count, out->coefficients, out->width,
                                  values + blocks->most_points * out->count, values);
        for (size_t i = 0; i < block->point_count; i++) {
            double kept = 0.0;
            for (size_t m = 0; m < out->count; m++)
                kept += out->eigenvalues[m] * values[i * out->count + m] * values[i * out->count + m];
            if (kept < points->variances[block->points[i]])
                missed +=
                    points->weights[block->points[i]] * (1.0 - kept / points->variances[block->points[i]]);
        }
    }
    out->variance_error = missed / points->measure;
    return CADKL_OK;
}

static cadkl_status conclude(patch_problem *task, patch_modes *out, cadkl_error *err)
{
    PROPAGATE(change_basis(task, err));
    PROPAGATE(choose_count(task, out, err));
    out->eigenvalues = arena_copy(&out->memory, task->pairs.values, out->width, sizeof *out->eigenvalues);
    out->coefficients = ARENA_NEW(&out->memory, double, task->size * out->width);
    if (out->memory.failed)
        return FAIL_MEMORY(err);
    copy_columns(task->size, out->width, task->pairs.vectors, task->pairs.width, out->coefficients,
                 out->width);
    out->measure = task->points.measure;
    out->total_variance = task->points.total_variance;
    double share = 0.0;
    for (size_t m = out->count; m-- > 0;)
        share += out->eigenvalues[m] / out->total_variance;
    if (share < task->request->capture - CAPTURE_SLACK)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the %zu modes of this space keep %.6g of the variance, short of --capture %g; raise "
                    "--subdivide or "
                    "--degree, or ask for less",
                    out->count, share, task->request->capture);
    out->variance_error = 1.0 - share;
    const covariance_traits *traits = covariance_traits_of(task->points.cov);
    return traits->sigma_varies || traits->form == COVARIANCE_GENERAL ? average_variance_error(task, out, err)
                                                                      : CADKL_OK;
}

static cadkl_status require_memory(const patch_problem *task, bool fast, cadkl_error *err)
{
    const patch_rule *rule = &task->points.rule;
    double mass_entries = (double)task->size;
    for (int d = 0; d < 3; d++)
        mass_entries *= 2 * rule->space->degree[d] + 1;
    const double sparse = (sizeof(double) + sizeof(uint32_t)) *
                          fmin(mass_entries * (task->request->gauss ? 1.0 : CORRECTED_FILL),
                               2.0 * pow((double)task->size, 2.0));
    const double bytes = eigensolver_bytes(task) + sparse +
                         (fast ? patch_fast_bytes(rule, task->batch) : patch_dense_bytes(rule));
    const bool general = covariance_traits_of(task->points.cov)->form == COVARIANCE_GENERAL;
    return context_require_memory(
        task->context, bytes, "this discretisation",
        general ? PATCH_WAYS_OUT ", or use a built-in kernel, which needs no stored matrix" : PATCH_WAYS_OUT,
        err);
}

static cadkl_status solve(patch_problem *task, const covariance *cov, patch_modes *out, cadkl_error *err)
{
    const cadkl_context *context = task->context;
    task->batch = expected_modes(task) > WIDE_BATCH_MODES ? SEPARABLE_MAX_WIDTH : SEPARABLE_MAX_WIDTH / 2;
    if (!(task->request->capture > 0.0) && task->request->modes > task->size)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "this discretisation has only %zu unknowns, so it cannot give %zu modes; raise "
                    "--subdivide or --degree, "
                    "or lower --modes",
                    task->size, task->request->modes);
    PROPAGATE(context_require_memory(context, eigensolver_bytes(task), "the eigensolver",
                                     "ask for fewer modes, or " PATCH_WAYS_OUT, err));
    PROPAGATE(patch_points_build(context, out->space, cov, task->request->gauss, &task->memory, &task->points,
                                 err));
    const bool fast = takes_fast_path(task);
    PROPAGATE(require_memory(task, fast, err));
    PROPAGATE(patch_mass_build(context, &task->points, &task->memory, &task->mass, err));
    if (!fast)
        PROPAGATE(patch_dense_assemble(context, &task->points, &task->memory, &task->plain, err));
    if (!task->request->gauss)
        PROPAGATE(
            patch_correction_build(context, &task->points, !fast, &task->memory, &task->correction, err));
    task->vector_blocks = ARENA_NEW(&task->memory, double, BLOCKS * task->size * task->batch);
    if (!task->vector_blocks)
        return FAIL_MEMORY(err);
    PROPAGATE(fast ? find_pairs_fast(task, err) : find_pairs(task, DENSE_TOLERANCE, err));
    return conclude(task, out, err);
}

cadkl_status patch_solve(const cadkl_context *context, const domain *region, const covariance *cov,
                         const patch_request *request, patch_modes *out, cadkl_error *err)
{
    *out = (patch_modes){0};
    out->space = ARENA_NEW(&out->memory, patch_space, 1);
    if (!out->space)
        return FAIL_MEMORY(err);
    PROPAGATE(patch_space_build(context, region, request, &out->memory, out->space, err));
    out->unknowns = out->space->unknowns;
    patch_problem task = {.context = context, .request = request, .size = out->unknowns};
    const cadkl_status status = solve(&task, cov, out, err);
    eigen_pairs_release(&task.pairs);
    patch_fast_destroy(task.fast);
    arena_release(&task.memory);
    return status;
}
