#include "covariance/covariance.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/size.h"
#include "covariance/formula.h"
#include "covariance/matern.h"

#include <stdatomic.h>
#include <stdlib.h>

/* Points at once, on the stack. Cost alone; origin not recorded. */
enum { CHUNK = 256 };

/* How rho is computed. */
typedef enum method {
    BY_EXPONENTIAL,
    BY_DECAY,
    BY_SINUSOID,
    BY_DAMPED_POLYNOMIAL,
    BY_TABLE,
    BY_FORMULA,
    BY_CALLBACK
} method;

struct covariance {
    arena memory;
    covariance_traits traits;
    const radial_loops *loops;
    method method;
    double nu;
    const double *polynomial;
    radial_table *table;
    double sigma;
    formula *sigma_formula, *formula;
    cadkl_covariance_fn *callback;
    void *callback_user;
    atomic_int *callback_result; /* the first that was not 0 */
};

/* Exact at the right angles, so that axes which are only swapped stay aligned. */
static void sine_and_cosine(double degrees, double *sine, double *cosine)
{
    const double reduced = remainder(degrees, 360.0);
    *sine = fabs(reduced) == 180.0 ? 0.0 : sin(reduced * M_PI / 180.0);
    *cosine = fabs(reduced) == 90.0 ? 0.0 : cos(reduced * M_PI / 180.0);
}

/* Each row is a turned axis over its length. Turning about one of the current axes mixes the other two. */
static affine metric_of(const covariance_spec *spec)
{
    affine metric = affine_identity();
    for (int turn = 0; turn < 3; turn++) {
        double sine = 0.0;
        double cosine = 0.0;
        sine_and_cosine(spec->angles[turn], &sine, &cosine);
        double *first = metric.linear[(3 - turn) % 3];
        double *second = metric.linear[(4 - turn) % 3];
        for (int c = 0; c < 3; c++) {
            const double old = first[c];
            first[c] = cosine * old + sine * second[c];
            second[c] = cosine * second[c] - sine * old;
        }
    }
    for (int axis = 0; axis < 3; axis++)
        for (int c = 0; c < 3; c++)
            metric.linear[axis][c] /= spec->length[axis];
    return metric;
}

static cadkl_status choose_table(covariance *cov, double nu, double stretch, cadkl_error *err)
{
    cov->method = BY_TABLE;
    cov->traits.smoothness = 2.0 * nu;
    cov->table = ARENA_NEW(&cov->memory, radial_table, 1);
    if (!cov->table)
        return FAIL_MEMORY(err);
    matern_tabulate(nu, stretch, cov->table);
    return CADKL_OK;
}

static cadkl_status choose_matern(covariance *cov, double nu, cadkl_error *err)
{
    static const double half_integers[][RADIAL_POLYNOMIAL_TERMS] = {
        {1.0, 0.0, 0.0, 0.0}, {1.0, 1.0, 0.0, 0.0}, {1.0, 1.0, 1.0 / 3, 0.0}, {1.0, 1.0, 2.0 / 5, 1.0 / 15}};
    if (!(nu > 0.0) || !isfinite(nu))
        return FAIL(err, CADKL_ERR_ARGUMENT, "nu must be a finite number above 0, got %g", nu);
    for (int n = 0; n < RADIAL_POLYNOMIAL_TERMS; n++)
        if (nu == n + 0.5) {
            cov->method = n ? BY_DAMPED_POLYNOMIAL : BY_EXPONENTIAL;
            cov->nu = nu;
            cov->polynomial = half_integers[n];
            cov->traits.smoothness = 2.0 * nu;
            return CADKL_OK;
        }
    return choose_table(cov, nu, 2.0, err);
}

static cadkl_status choose_kernel(covariance *cov, const covariance_spec *spec, cadkl_error *err)
{
    for (int axis = 0; axis < 3; axis++)
        if (!(spec->length[axis] > 0.0) || !isnormal(spec->length[axis]) || !isfinite(spec->angles[axis]))
            return FAIL(
                err, CADKL_ERR_ARGUMENT,
                "a correlation length must be finite and above 0, and its angle finite; got %g and %g",
                spec->length[axis], spec->angles[axis]);
    cov->traits.metric = metric_of(spec);
    cov->traits.correlation_scale = 1.0;
    switch (spec->kernel) {
    case KERNEL_EXPONENTIAL:
        return choose_matern(cov, 0.5, err);
    case KERNEL_MATERN:
        return choose_matern(cov, spec->nu, err);
    case KERNEL_BESSEL:
        return choose_table(cov, 1.0, 1.0, err);
    case KERNEL_GAUSSIAN:
    case KERNEL_SINUSOIDAL:
        cov->method = spec->kernel == KERNEL_GAUSSIAN ? BY_DECAY : BY_SINUSOID;
        cov->traits.smoothness = INFINITY;
        cov->traits.oscillates = spec->kernel == KERNEL_SINUSOIDAL;
        return CADKL_OK;
    case KERNEL_SEPARABLE_EXPONENTIAL:
        cov->method = BY_DECAY;
        cov->traits.form = COVARIANCE_SEPARABLE;
        return CADKL_OK;
    }
    return FAIL(err, CADKL_ERR_ARGUMENT, "there is no kernel number %d", (int)spec->kernel);
}

static cadkl_status choose_sigma(covariance *cov, const covariance_spec *spec, cadkl_error *err)
{
    cov->sigma = spec->sigma;
    if (spec->sigma_formula) {
        PROPAGATE(formula_create(spec->sigma_formula, FORMULA_OF_POINT, "sigma", &cov->sigma_formula, err));
        cov->traits.sigma_varies = formula_uses_coordinates(cov->sigma_formula);
        if (cov->traits.sigma_varies)
            return CADKL_OK;
        formula_at_points(cov->sigma_formula, 1, (const double[3]){0}, &cov->sigma);
    }
    if (!(cov->sigma > 0.0) || !isnormal(cov->sigma * cov->sigma))
        return FAIL(err, CADKL_ERR_ARGUMENT, "sigma must be above 0, with a finite square above 0; got %g",
                    cov->sigma);
    return CADKL_OK;
}

static cadkl_status set_up(covariance *cov, const covariance_spec *spec, cadkl_error *err)
{
    cov->loops = radial_loops_for(machine_simd());
    cov->sigma = 1.0;
    cov->traits = (covariance_traits){.form = COVARIANCE_RADIAL,
                                      .metric = affine_identity(),
                                      .user_defined = spec->callback || spec->formula,
                                      .smoothness = 1.0};
    if (spec->callback) {
        cov->method = BY_CALLBACK;
        cov->traits.form = spec->isotropic ? COVARIANCE_RADIAL : COVARIANCE_GENERAL;
        cov->callback = spec->callback;
        cov->callback_user = spec->callback_user;
        cov->callback_result = ARENA_NEW(&cov->memory, atomic_int, 1);
        return cov->callback_result ? CADKL_OK : FAIL_MEMORY(err);
    }
    if (spec->formula) {
        cov->method = BY_FORMULA;
        PROPAGATE(formula_create(spec->formula, FORMULA_OF_PAIR, "covariance", &cov->formula, err));
        if (formula_uses_coordinates(cov->formula))
            cov->traits.form = COVARIANCE_GENERAL;
        return CADKL_OK;
    }
    PROPAGATE(choose_kernel(cov, spec, err));
    return choose_sigma(cov, spec, err);
}

cadkl_status covariance_create(const covariance_spec *spec, covariance **out, cadkl_error *err)
{
    *out = calloc(1, sizeof **out);
    if (!*out)
        return FAIL_MEMORY(err);
    const cadkl_status status = set_up(*out, spec, err);
    if (status != CADKL_OK) {
        covariance_destroy(*out);
        *out = NULL;
    }
    return status;
}

void covariance_destroy(covariance *cov)
{
    if (!cov)
        return;
    formula_destroy(cov->sigma_formula);
    formula_destroy(cov->formula);
    arena_release(&cov->memory);
    free(cov);
}

const covariance_traits *covariance_traits_of(const covariance *cov)
{
    return &cov->traits;
}

int covariance_callback_result(const covariance *cov)
{
    return cov->callback ? atomic_load(cov->callback_result) : 0;
}

static void call_back(const covariance *cov, size_t a_count, const double *a, size_t b_count, const double *b,
                      double *values)
{
    if (!covariance_callback_result(cov)) {
        const int result = cov->callback(a_count, a, b_count, b, values, cov->callback_user);
        if (result == 0)
            return;
        atomic_store(cov->callback_result, result);
    }
    for (size_t i = 0; i < a_count * b_count; i++)
        values[i] = NAN;
}

/* Between the origin and points on the x axis. */
static void call_back_at_squares(const covariance *cov, size_t count, double *squares)
{
    enum { RUN = 16 * CHUNK }; /* chosen: an interpreter's cost for each call is then small */
    double points[RUN][3];
    for (size_t first = 0; first < count; first += RUN) {
        const size_t run = size_min(count - first, RUN);
        for (size_t i = 0; i < run; i++) {
            points[i][0] = sqrt(squares[first + i]);
            points[i][1] = points[i][2] = 0.0;
        }
        call_back(cov, 1, (const double[3]){0}, run, points[0], squares + first);
    }
}

void covariance_radial(const covariance *cov, size_t count, double *squares)
{
    switch (cov->method) {
    case BY_EXPONENTIAL:
        cov->loops->exponential(count, squares);
        break;
    case BY_DECAY:
        cov->loops->decay(count, squares);
        break;
    case BY_SINUSOID:
        cov->loops->sinusoidal(count, squares);
        break;
    case BY_DAMPED_POLYNOMIAL:
        cov->loops->damped_polynomial(2.0 * cov->nu, cov->polynomial, count, squares);
        break;
    case BY_TABLE:
        cov->loops->tabulated(cov->table, count, squares);
        break;
    case BY_FORMULA:
        formula_at_squares(cov->formula, count, squares);
        break;
    case BY_CALLBACK:
        call_back_at_squares(cov, count, squares);
        break;
    }
}

void covariance_sigma(const covariance *cov, size_t count, const double *points, double *values)
{
    if (cov->traits.sigma_varies)
        formula_at_points(cov->sigma_formula, count, points, values);
    else
        for (size_t i = 0; i < count; i++)
            values[i] = cov->sigma;
}

/* Up to CHUNK points after the metric. */
typedef struct prepared {
    size_t count;
    _Alignas(64) double axis[3][CHUNK];
} prepared;

/* Measuring from a nearby `origin` keeps the digits of parts that lie far out. */
static void prepare(const covariance *cov, const double origin[3], size_t count, const double *points,
                    prepared *out)
{
    const affine metric = cov->traits.metric;
    out->count = count;
    for (size_t i = 0; i < count; i++) {
        double offset[3];
        vec3_subtract(points + 3 * i, origin, offset);
        for (int c = 0; c < 3; c++)
            out->axis[c][i] = vec3_dot(metric.linear[c], offset);
    }
}

/* The argument of rho between `x` and each of `b`. */
static void measure(const covariance *cov, const double x[3], size_t count, point_columns b, double *out)
{
    if (cov->traits.form == COVARIANCE_SEPARABLE)
        cov->loops->taxicab(x, count, b, out);
    else
        cov->loops->squares(x, count, b, out);
}

static void stationary_block(const covariance *cov, const prepared *a, const prepared *b, size_t stride,
                             double *values)
{
    const point_columns columns = {b->axis[0], b->axis[1], b->axis[2]};
    const bool contiguous = stride == b->count;
    for (size_t i = 0; i < a->count; i++) {
        const double x[3] = {a->axis[0][i], a->axis[1][i], a->axis[2][i]};
        measure(cov, x, b->count, columns, values + i * stride);
        if (!contiguous)
            covariance_radial(cov, b->count, values + i * stride);
    }
    if (contiguous)
        covariance_radial(cov, a->count * b->count, values);
}

void covariance_block_unscaled(const covariance *cov, size_t a_count, const double *a, size_t b_count,
                               const double *b, double *values)
{
    if (!a_count || !b_count)
        return;
    if (cov->callback) {
        call_back(cov, a_count, a, b_count, b, values);
        return;
    }
    if (cov->traits.form == COVARIANCE_GENERAL) {
        formula_block(cov->formula, a_count, a, b_count, b, values);
        return;
    }
    prepared rows;
    prepared columns;
    for (size_t i = 0; i < a_count; i += CHUNK) {
        prepare(cov, a, size_min(a_count - i, CHUNK), a + 3 * i, &rows);
        for (size_t j = 0; j < b_count; j += CHUNK) {
            prepare(cov, a, size_min(b_count - j, CHUNK), b + 3 * j, &columns);
            stationary_block(cov, &rows, &columns, b_count, values + i * b_count + j);
        }
    }
}

void covariance_block(const covariance *cov, size_t a_count, const double *a, size_t b_count, const double *b,
                      double *values)
{
    covariance_block_unscaled(cov, a_count, a, b_count, b, values);
    if (!cov->traits.sigma_varies && cov->sigma == 1.0)
        return;
    double rows[CHUNK];
    double columns[CHUNK];
    for (size_t top = 0; top < a_count; top += CHUNK) {
        const size_t height = size_min(a_count - top, CHUNK);
        covariance_sigma(cov, height, a + 3 * top, rows);
        for (size_t left = 0; left < b_count; left += CHUNK) {
            const size_t width = size_min(b_count - left, CHUNK);
            covariance_sigma(cov, width, b + 3 * left, columns);
            for (size_t i = 0; i < height; i++)
                for (size_t j = 0; j < width; j++)
                    values[(top + i) * b_count + left + j] *= rows[i] * columns[j];
        }
    }
}

void covariance_from_point(const covariance *cov, const double x[3], size_t count, point_columns points,
                           double *values)
{
    measure(cov, x, count, points, values);
    covariance_radial(cov, count, values);
}

void covariance_of_offsets(const covariance *cov, size_t count, const double *offsets, size_t stride,
                           double *values)
{
    const point_columns columns = {offsets, offsets + stride, offsets + 2 * stride};
    covariance_from_point(cov, (const double[3]){0}, count, columns, values);
}

void covariance_of_pairs(const covariance *cov, size_t count, const double *a, const double *b,
                         double *values)
{
    if (!cov->callback)
        formula_at_pairs(cov->formula, count, a, b, values);
    for (size_t i = 0; cov->callback && i < count; i++)
        call_back(cov, 1, a + 3 * i, 1, b + 3 * i, values + i);
}

void covariance_variance(const covariance *cov, size_t count, const double *points, double *values)
{
    if (cov->traits.form == COVARIANCE_GENERAL) {
        covariance_of_pairs(cov, count, points, points, values);
        return;
    }
    double at_zero = 0.0;
    covariance_radial(cov, 1, &at_zero);
    covariance_sigma(cov, count, points, values);
    for (size_t i = 0; i < count; i++)
        values[i] *= values[i] * at_zero;
}
