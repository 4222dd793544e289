#include "galerkin/iga/patch_mass.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "galerkin/iga/patch_sparse.h"

#include <float.h>
#include <lapacke.h>
#include <omp.h>
#include <string.h>

/* These bear on accuracy, or on what is refused as singular; origin not recorded. */
enum { MAX_TERMS = 4096 };
static const double MAX_CONDITION = 2e12;
static const double SERIES_ERROR = 1e-13;
static const double SERIES_MARGIN = 10.0;  /* on that, in the test of choose_series() */
static const double ROUNDING_MARGIN = 4.0; /* on the rounding there */

/* The search for the range of C, which that test confirms. Cost alone; origin not recorded. */
enum { POWER_STEPS = 12 };
static const double SPREAD_MARGIN = 1.25; /* the power method estimates from below */
static const double LEAST_SPREAD = 1e-14;
static const double LEAST_FIRST_LOW = 0.4;
static const double HIGH_GROWTH = 0.1; /* the most that a retry adds to the upper end, as a share */
static const double LOW_DIVISOR = 3.0; /* and divides the lower end by */

/* Smaller blocks stay on one thread. Cost alone; origin not recorded. */
enum { THREADED_ENTRIES = 200000 };

/* The Cholesky factor of one direction's mass matrix, scaled to a unit diagonal. */
typedef struct axis_factor {
    size_t count, order;
    double *band;     /* entry (j + k, j) is band[j * order + k] */
    double *diagonal; /* [count] of work space */
} axis_factor;

struct patch_mass {
    const cadkl_context *context;
    const patch_space *space;
    axis_factor *factors; /* [patches][3] */
    sparse_matrix matrix; /* S^-1 B S^-1 */
    double *scales;       /* S^-1 */
    double condition;
    double low, high; /* the series holds for this range of C */
    size_t term_count;
    double terms[MAX_TERMS];
};

/* Schoenberg and Whitney: the functions are independent on the points if each can have one of its own. */
static bool has_enough_points(const grid_axis *axis, size_t gauss)
{
    size_t function = 0;
    for (size_t point = 0; point < axis->point_count; point++) {
        const size_t first = axis->first_function[point / gauss];
        if (function < first)
            return false;
        function += function <= first + (size_t)axis->basis->degree;
    }
    return function == axis->basis->count;
}

/* Returns the condition number, infinite for a singular matrix. */
static double factor_axis(const grid_axis *axis, size_t gauss, const axis_factor *factor)
{
    const size_t order = factor->order;
    for (size_t point = 0; point < axis->point_count; point++) {
        const double *values = axis->values + point * order;
        double *band = factor->band + axis->first_function[point / gauss] * order;
        for (size_t j = 0; j < order; j++)
            for (size_t i = j; i < order; i++)
                band[j * order + i - j] += axis->weights[point] * values[i] * values[j];
    }
    for (size_t j = 0; j < factor->count; j++)
        factor->diagonal[j] = factor->band[j * order];
    for (size_t j = 0; j < factor->count; j++)
        for (size_t k = 0; k < order && j + k < factor->count; k++)
            factor->band[j * order + k] /= sqrt(factor->diagonal[j]) * sqrt(factor->diagonal[j + k]);
    const lapack_int count = (lapack_int)factor->count;
    if (LAPACKE_dpbtrf(LAPACK_COL_MAJOR, 'L', count, (lapack_int)order - 1, factor->band,
                       (lapack_int)order) != 0)
        return INFINITY;
    /* The matrix is totally positive, so alternating signs bring out the norm of its inverse. */
    for (size_t j = 0; j < factor->count; j++)
        factor->diagonal[j] = j % 2 ? 1.0 : -1.0;
    (void)LAPACKE_dpbtrs(LAPACK_COL_MAJOR, 'L', count, (lapack_int)order - 1, 1, factor->band,
                         (lapack_int)order, factor->diagonal, count);
    double largest = 0.0;
    for (size_t j = 0; j < factor->count; j++)
        largest = fmax(largest, fabs(factor->diagonal[j]));
    return largest * sqrt((double)order);
}

static cadkl_status factor_patch(patch_mass *mass, const patch_rule *rule, size_t patch, arena *pool,
                                 cadkl_error *err)
{
    double condition = 1.0;
    for (int d = 0; d < 3; d++) {
        const grid_axis *axis = &rule->grids[patch].axis[d];
        if (!has_enough_points(axis, (size_t)rule->gauss[d]))
            return FAIL(
                err, CADKL_ERR_ARGUMENT,
                "--gauss %d is too few points for degree %d: the mass matrix is singular; use at least %d",
                rule->gauss[d], axis->basis->degree, axis->basis->degree + 1);
        axis_factor *factor = &mass->factors[3 * patch + (size_t)d];
        factor->count = axis->basis->count;
        factor->order = (size_t)axis->basis->degree + 1;
        factor->band = ARENA_NEW(pool, double, factor->count * factor->order);
        factor->diagonal = ARENA_NEW(pool, double, factor->count);
        if (pool->failed)
            return FAIL_MEMORY(err);
        condition *= factor_axis(axis, (size_t)rule->gauss[d], factor);
    }
    mass->condition = fmax(mass->condition, condition);
    if (condition <= MAX_CONDITION)
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_ARGUMENT,
                "the mass matrix is singular to working precision (condition number %.0e); lower --degree, "
                "give --gauss "
                "at least the degree plus 1, or use --tol",
                condition);
}

typedef struct mass_blocks {
    const patch_points *points;
    const double *factors; /* sqrt(w |det J|) / W */
    point_block_data *scratch;
} mass_blocks;

static void mass_block(const void *self, point_block_pair pair, double *entries)
{
    const mass_blocks *source = self;
    point_block_data *block = &source->scratch[omp_get_thread_num()];
    point_block_data_gather(source->points, &source->points->rule.blocks.blocks[pair.first], source->factors,
                            block);
    dense_set_atb(block->unknown_count, block->unknown_count, block->point_count, block->splines,
                  block->splines, entries);
}

static cadkl_status assemble(patch_mass *mass, const patch_points *points, arena *pool, arena *scratch,
                             cadkl_error *err)
{
    const point_block_list *blocks = &points->rule.blocks;
    double *factors = ARENA_NEW(scratch, double, points->rule.point_count);
    point_block_pair *pairs = ARENA_NEW(scratch, point_block_pair, blocks->count);
    const mass_blocks source = {points, factors,
                                point_block_data_allocate(blocks, (size_t)omp_get_max_threads(), scratch)};
    if (scratch->failed)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < points->rule.point_count; i++)
        factors[i] = sqrt(points->weights[i]) * points->reciprocals[i];
    for (uint32_t t = 0; t < blocks->count; t++)
        pairs[t] = (point_block_pair){t, t};
    const sparse_recipe recipe = {&points->rule, blocks,  blocks->count, pairs,
                                  mass_block,    &source, "mass matrix"};
    return sparse_assemble(mass->context, &recipe, pool, &mass->matrix, err);
}

static cadkl_status refuse_degenerate(cadkl_error *err)
{
    return FAIL(
        err, CADKL_ERR_GEOMETRY,
        "the mass matrix is singular, as a patch has no extent over part of its parameters; use --tol in "
        "place of a fixed discretisation");
}

static cadkl_status scale_matrix(const patch_mass *mass, cadkl_error *err)
{
    const sparse_matrix *matrix = &mass->matrix;
    for (size_t row = 0; row < matrix->size; row++) {
        for (size_t k = matrix->starts[row]; k < matrix->starts[row + 1]; k++)
            if (matrix->columns[k] == row)
                mass->scales[row] = 1.0 / sqrt(matrix->values[k]);
        if (!isnormal(mass->scales[row]))
            return refuse_degenerate(err);
    }
    for (size_t row = 0; row < matrix->size; row++)
        for (size_t k = matrix->starts[row]; k < matrix->starts[row + 1]; k++)
            matrix->values[k] *= mass->scales[row] * mass->scales[matrix->columns[k]];
    return CADKL_OK;
}

/* Solves with the factor or its transpose, for `length` right-hand sides: rows[factor->count][length]. */
static void solve_line(const axis_factor *factor, bool transposed, size_t length, double *rows)
{
    for (size_t step = 0; step < factor->count; step++) {
        const size_t i = transposed ? factor->count - 1 - step : step;
        double *restrict row = rows + i * length;
        for (size_t k = 1; k < factor->order && k <= step; k++) {
            const double entry = factor->band[(transposed ? i : i - k) * factor->order + k];
            const double *restrict solved = rows + (transposed ? i + k : i - k) * length;
            for (size_t j = 0; j < length; j++)
                row[j] -= entry * solved[j];
        }
        const double pivot = 1.0 / factor->band[i * factor->order];
        for (size_t j = 0; j < length; j++)
            row[j] *= pivot;
    }
}

/* Multiplies by L^-1 or L^-T. */
static void solve_kronecker(const patch_mass *mass, bool transposed, size_t width, double *block)
{
    for (size_t patch = 0; patch < mass->space->patch_count; patch++) {
        const axis_factor *factors = mass->factors + 3 * patch;
        const size_t entries = factors[0].count * factors[1].count * factors[2].count * width;
        double *own = block + mass->space->patches[patch].first_unknown * width;
        size_t length = width;
        for (int d = 0; d < mass->space->dimension; length *= factors[d++].count) {
            const size_t line = length * factors[d].count;
#pragma omp parallel for if (entries > THREADED_ENTRIES)
            for (size_t start = 0; start < entries; start += line)
                solve_line(&factors[d], transposed, length, own + start);
        }
    }
}

/* out = C in. `work` is one block. */
static void apply_preconditioned(const patch_mass *mass, size_t width, const double *in, double *out,
                                 double *work)
{
    const size_t bytes = mass->matrix.size * width * sizeof *in;
    memcpy(work, in, bytes);
    solve_kronecker(mass, true, width, work);
    memset(out, 0, bytes);
    sparse_add_product(&mass->matrix, width, work, out);
    solve_kronecker(mass, false, width, out);
}

/* Replaces `block` by p(C) block, by Clenshaw's recurrence. */
static cadkl_status apply_series(const patch_mass *mass, size_t width, double *block, double *work,
                                 cadkl_error *err)
{
    const size_t count = mass->matrix.size * width;
    const double slope = 2.0 / (mass->high - mass->low);
    const double centre = 0.5 * (mass->high + mass->low);
    double *newer = work;
    double *older = work + count;
    double *image = work + 2 * count;
    for (size_t i = 0; i < count; i++) {
        newer[i] = mass->terms[mass->term_count - 1] * block[i];
        older[i] = 0.0;
    }
    for (size_t n = mass->term_count - 1; n-- > 0;) {
        PROPAGATE(context_check(mass->context, err));
        apply_preconditioned(mass, width, newer, image, work + 3 * count);
        const double factor = n ? 2.0 * slope : slope;
        for (size_t i = 0; i < count; i++)
            older[i] = mass->terms[n] * block[i] + factor * (image[i] - centre * newer[i]) - older[i];
        double *swapped = newer;
        newer = older;
        older = swapped;
    }
    memcpy(block, newer, count * sizeof *block);
    return CADKL_OK;
}

/* Interpolates 1 / sqrt(x) at Chebyshev's points of the range; false if that takes too many terms. */
static bool fit_series(patch_mass *mass)
{
    const double root = sqrt(mass->high / mass->low);
    const double count = ceil(log(SERIES_ERROR) / log((root - 1.0) / (root + 1.0)));
    if (!(count <= MAX_TERMS))
        return false;
    mass->term_count = (size_t)count;
    memset(mass->terms, 0, sizeof mass->terms);
    for (size_t k = 0; k < mass->term_count; k++) {
        const double angle = M_PI * ((double)k + 0.5) / count;
        const double value = 1.0 / sqrt(mass->low + (mass->high - mass->low) * pow(cos(0.5 * angle), 2.0));
        for (size_t n = 0; n < mass->term_count; n++)
            mass->terms[n] += (n ? 2.0 : 1.0) / count * value * cos((double)n * angle);
    }
    return true;
}

static double distance_between(size_t count, const double *a, const double *b)
{
    double square = 0.0;
    for (size_t i = 0; i < count; i++)
        square += (a[i] - b[i]) * (a[i] - b[i]);
    return sqrt(square);
}

/* The largest distance of an eigenvalue of C from 1, from below, by the power method. */
static double estimate_spread(const patch_mass *mass, const double *probe, double *work)
{
    const size_t size = mass->matrix.size;
    double *image = work + size;
    memcpy(work, probe, size * sizeof *work);
    double spread = 1.0;
    for (int step = 0; step < POWER_STEPS && spread > 0.0; step++) {
        apply_preconditioned(mass, 1, work, image, work + 2 * size);
        spread = distance_between(size, image, work);
        for (size_t i = 0; i < size; i++)
            work[i] = (image[i] - work[i]) / spread;
    }
    return spread;
}

/* Widens the range until p(C) C p(C) leaves a probe vector as it is. */
static cadkl_status choose_series(patch_mass *mass, arena *scratch, cadkl_error *err)
{
    const size_t size = mass->matrix.size;
    double *probe = ARENA_NEW(scratch, double, (3 + PATCH_MASS_WORK_BLOCKS) * size);
    if (!probe)
        return FAIL_MEMORY(err);
    double *half = probe + size;
    double *whole = probe + 2 * size;
    double *work = probe + 3 * size;
    for (size_t i = 0; i < size; i++)
        probe[i] = sin(1.0 + (double)i * fmod((double)i * M_SQRT2, 2.0 * M_PI));
    const double allowed =
        (SERIES_MARGIN * SERIES_ERROR + ROUNDING_MARGIN * DBL_EPSILON * mass->condition) * sqrt((double)size);
    const double spread = SPREAD_MARGIN * estimate_spread(mass, probe, work) + LEAST_SPREAD;
    mass->high = 1.0 + spread;
    mass->low = fmax(1.0 - spread, LEAST_FIRST_LOW);
    while (fit_series(mass)) {
        memcpy(half, probe, size * sizeof *half);
        PROPAGATE(apply_series(mass, 1, half, work, err));
        apply_preconditioned(mass, 1, half, whole, work);
        PROPAGATE(apply_series(mass, 1, whole, work, err));
        if (distance_between(size, whole, probe) <= allowed * mass->high / mass->low)
            return CADKL_OK;
        mass->high += fmin(mass->high - 1.0, HIGH_GROWTH * mass->high);
        mass->low = fmax(mass->low * mass->low, mass->low / LOW_DIVISOR);
    }
    return refuse_degenerate(err);
}

static cadkl_status build(patch_mass *mass, const patch_points *points, arena *pool, arena *scratch,
                          cadkl_error *err)
{
    for (size_t patch = 0; patch < mass->space->patch_count; patch++)
        PROPAGATE(factor_patch(mass, &points->rule, patch, pool, err));
    PROPAGATE(assemble(mass, points, pool, scratch, err));
    PROPAGATE(scale_matrix(mass, err));
    return choose_series(mass, scratch, err);
}

cadkl_status patch_mass_build(const cadkl_context *context, const patch_points *points, arena *pool,
                              patch_mass **out, cadkl_error *err)
{
    const patch_space *space = points->rule.space;
    patch_mass *mass = *out = ARENA_NEW(pool, patch_mass, 1);
    if (!mass)
        return FAIL_MEMORY(err);
    mass->context = context;
    mass->space = space;
    mass->factors = ARENA_NEW(pool, axis_factor, 3 * space->patch_count);
    mass->scales = ARENA_NEW(pool, double, space->unknowns);
    if (pool->failed)
        return FAIL_MEMORY(err);
    arena scratch = {0};
    const cadkl_status status = build(mass, points, pool, &scratch, err);
    arena_release(&scratch);
    return status;
}

double patch_mass_condition(const patch_mass *mass)
{
    return mass->condition / mass->low;
}

double patch_mass_cancellation(const patch_mass *mass, const double *coefficients, size_t stride)
{
    double sum = 0.0;
    for (size_t i = 0; i < mass->matrix.size; i++) {
        const double term = coefficients[i * stride] / mass->scales[i];
        sum += term * term;
    }
    return sum;
}

static void scale_rows(const patch_mass *mass, size_t width, double *block)
{
    for (size_t i = 0; i < mass->matrix.size; i++)
        for (size_t j = 0; j < width; j++)
            block[i * width + j] *= mass->scales[i];
}

cadkl_status patch_mass_to_splines(const patch_mass *mass, size_t width, double *block, double *work,
                                   cadkl_error *err)
{
    PROPAGATE(apply_series(mass, width, block, work, err));
    solve_kronecker(mass, true, width, block);
    scale_rows(mass, width, block);
    return CADKL_OK;
}

cadkl_status patch_mass_from_loads(const patch_mass *mass, size_t width, double *block, double *work,
                                   cadkl_error *err)
{
    scale_rows(mass, width, block);
    solve_kronecker(mass, false, width, block);
    return apply_series(mass, width, block, work, err);
}

cadkl_status patch_mass_solve(const cadkl_context *context, patch_mass *mass, size_t width, double *block,
                              double *work, cadkl_error *err)
{
    mass->context = context;
    PROPAGATE(patch_mass_from_loads(mass, width, block, work, err));
    return patch_mass_to_splines(mass, width, block, work, err);
}
