#include "eigen/eigen.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { MAX_SIZE = 1500 };

/* A known spectrum behind a reflection, so that the eigenvectors are no unit vectors. */
typedef struct known {
    size_t size, applied;
    bool single; /* its results are rounded */
    double values[MAX_SIZE];
} known;

static void reflect(size_t size, size_t width, double *block)
{
    for (size_t j = 0; j < width; j++) {
        double sum = 0.0;
        for (size_t i = 0; i < size; i++)
            sum += block[i * width + j];
        for (size_t i = 0; i < size; i++)
            block[i * width + j] -= 2.0 * sum / (double)size;
    }
}

static cadkl_status apply_known(void *self, size_t width, const double *in, double *out, cadkl_error *err)
{
    (void)err;
    known *matrix = self;
    matrix->applied += width;
    memcpy(out, in, matrix->size * width * sizeof *out);
    reflect(matrix->size, width, out);
    for (size_t i = 0; i < matrix->size; i++)
        for (size_t j = 0; j < width; j++)
            out[i * width + j] *= matrix->values[i];
    reflect(matrix->size, width, out);
    for (size_t k = 0; matrix->single && k < matrix->size * width; k++)
        out[k] = (float)out[k];
    return CADKL_OK;
}

static known spectrum(size_t size, double (*value)(double))
{
    known matrix = {.size = size};
    for (size_t i = 0; i < size; i++)
        matrix.values[i] = value((double)i);
    return matrix;
}

static cadkl_status solve(const cadkl_context *context, known *matrix, eigen_request request,
                          eigen_pairs *pairs)
{
    matrix->applied = 0;
    return eigen_solve(
        context,
        &(block_operator){
            .size = matrix->size, .apply = apply_known, .self = matrix, .single = matrix->single},
        &request, pairs, NULL);
}

static void check_vectors(known *matrix, const eigen_pairs *pairs)
{
    const size_t width = pairs->width;
    double *images = test_malloc((matrix->size * width + 1) * sizeof *images);
    const size_t applied = matrix->applied;
    (void)apply_known(matrix, width, pairs->vectors, images, NULL);
    matrix->applied = applied;
    for (size_t a = 0; a < width; a++)
        for (size_t b = a; b < width; b += 1 + width / 30) {
            double product = 0.0;
            double energy = 0.0;
            for (size_t i = 0; i < matrix->size; i++) {
                product += pairs->vectors[i * width + a] * pairs->vectors[i * width + b];
                energy += pairs->vectors[i * width + a] * images[i * width + b];
            }
            const double rounding =
                matrix->single ? 20.0 * 2.0 * EIGEN_SINGLE_ROUNDING : 1e-12; /* of 400 terms */
            assert_true(fabs(product - (a == b)) < rounding);
            assert_true(fabs(energy - (a == b ? pairs->values[a] : 0.0)) < rounding * matrix->values[0]);
        }
    test_free(images);
}

/* The count is right, the estimates meet the tolerance, and the true errors are within twice the estimates.
 */
static eigen_pairs expect(known *matrix, eigen_request request, size_t count)
{
    eigen_pairs pairs;
    assert_int_equal(solve(NULL, matrix, request, &pairs), CADKL_OK);
    assert_int_equal(pairs.count, count);
    double worst = 0.0;
    for (size_t i = 0; i < count; i++) {
        const double rounding =
            (matrix->single ? 2.0 * EIGEN_SINGLE_ROUNDING : 4e-15) * matrix->values[0] / matrix->values[i];
        assert_true(pairs.errors[i] <= request.tolerance + rounding);
        worst = fmax(worst, pairs.errors[i]);
    }
    for (size_t i = 0; i < count; i++) {
        const double error = fabs(pairs.values[i] / matrix->values[i] - 1.0);
        if (!(error <= 2.0 * worst + 1e-14))
            fail_msg("value %zu is off by %g, estimated %g", i, error, worst);
    }
    check_vectors(matrix, &pairs);
    return pairs;
}

static void check(known *matrix, eigen_request request, size_t count)
{
    eigen_pairs pairs = expect(matrix, request, count);
    eigen_pairs_release(&pairs);
}

static double algebraic(double i)
{
    return pow(1.0 + i, -1.5);
}

static double nearly_flat(double i)
{
    return pow(1.0 + i / 3000.0, -1.5);
}

static double geometric(double i)
{
    return pow(0.3, i);
}

/* Degree l has 2 l + 1 copies. */
static double spherical(double i)
{
    return pow(1.0 + floor(sqrt(i)), -3.0);
}

/* Forty like parts that lie far apart; and the same with a slight interaction. */
static double fortyfold(double i)
{
    return algebraic(floor(i / 40.0));
}

static double nearly_fortyfold(double i)
{
    return fortyfold(i) * (1.0 - 1e-6 * fmod(i, 40.0));
}

static double rank_three(double i)
{
    return i < 3 ? 1e200 / (1.0 + i) : 0.0;
}

static void finds_the_leading_pairs_of_typical_spectra(void **state)
{
    (void)state;
    double (*const shapes[])(double) = {algebraic, nearly_flat, spherical};
    const size_t counts[] = {1, 20, 90};
    for (int shape = 0; shape < 3; shape++)
        for (int k = 0; k < 3; k++) {
            known matrix = spectrum(900, shapes[shape]);
            check(&matrix, (eigen_request){.count = counts[k], .tolerance = 1e-4}, counts[k]);
            check(&matrix, (eigen_request){.count = counts[k], .tolerance = 1e-11}, counts[k]);
        }
}

static void finds_more_copies_than_the_first_block_has_columns(void **state)
{
    (void)state;
    known matrix = spectrum(MAX_SIZE, fortyfold);
    eigen_pairs pairs = expect(&matrix, (eigen_request){.count = 50, .tolerance = 1e-4}, 50);
    assert_true(pairs.width >= 80 && fabs(pairs.values[79] / matrix.values[79] - 1.0) < 1e-4);
    eigen_pairs_release(&pairs);
    check(&matrix, (eigen_request){.count = 20, .tolerance = 1e-3}, 20);
    matrix = spectrum(MAX_SIZE, nearly_fortyfold);
    check(&matrix, (eigen_request){.count = 30, .tolerance = 1e-3}, 30);
    check(&matrix, (eigen_request){.count = 50, .tolerance = 1e-7}, 50);
    check(&matrix, (eigen_request){.count = 8, .tolerance = 1e-7}, 8);
}

static void returns_no_noise(void **state)
{
    (void)state;
    const size_t sizes[] = {30, 800};
    for (int k = 0; k < 2; k++) {
        known matrix = spectrum(sizes[k], geometric);
        check(&matrix, (eigen_request){.count = 60, .tolerance = 1e-8}, 25); /* 0.3^25 < 1e-13 */
        matrix = spectrum(sizes[k], rank_three);
        check(&matrix, (eigen_request){.count = 20, .tolerance = 1e-8}, 3);
        check(&matrix, (eigen_request){.count = 2, .sum = 2e200, .tolerance = 1e-8}, 3);
        memset(matrix.values, 0, sizeof matrix.values);
        check(&matrix, (eigen_request){.count = 20, .tolerance = 1e-8}, 0);
    }
    known matrix = spectrum(1, algebraic);
    check(&matrix, (eigen_request){.count = 20, .tolerance = 1e-8}, 1);
}

static void grows_until_the_sum_is_reached(void **state)
{
    (void)state;
    known matrix = spectrum(1000, algebraic);
    const size_t counts[] = {3, 60, 150, 600};
    for (int k = 0; k < 4; k++) {
        double sum = -0.5 * matrix.values[counts[k] - 1];
        for (size_t i = 0; i < counts[k]; i++)
            sum += matrix.values[i];
        check(&matrix, (eigen_request){.count = 10, .sum = sum, .tolerance = 1e-6}, counts[k]);
    }
    check(&matrix, (eigen_request){.count = 10, .sum = 9.0, .max_count = 70, .tolerance = 1e-6}, 70);
}

static void a_start_saves_work_and_hides_no_mode(void **state)
{
    (void)state;
    known matrix = spectrum(MAX_SIZE, algebraic);
    eigen_request request = {.count = 20, .tolerance = 1e-9};
    eigen_pairs cold = expect(&matrix, request, 20);
    const size_t cold_work = matrix.applied;
    request.start = cold.vectors;
    request.start_width = cold.width;
    check(&matrix, request, 20);
    assert_true(matrix.applied < cold_work);
    for (size_t i = 0; i < matrix.size; i++)
        cold.vectors[i * cold.width + 17] = 0.0;
    check(&matrix, request, 20);
    request.tolerance = 1e-3;
    check(&matrix, request, 20);
    eigen_pairs_release(&cold);
}

static void a_start_hides_no_mode_of_a_flat_spectrum(void **state)
{
    (void)state;
    enum { WIDTH = 12 };
    static double start[MAX_SIZE * WIDTH];
    known matrix = spectrum(MAX_SIZE, nearly_flat);
    for (size_t j = 0; j < WIDTH; j++)
        start[(j + 1) * WIDTH + j] = 1.0;
    reflect(MAX_SIZE, WIDTH, start);
    check(&matrix, (eigen_request){.count = 4, .tolerance = 1e-5, .start_width = WIDTH, .start = start}, 4);
}

static void reports_bad_operators_and_limits(void **state)
{
    (void)state;
    const eigen_request request = {.count = 5, .tolerance = 1e-4};
    known matrix = spectrum(MAX_SIZE, algebraic);
    eigen_pairs pairs;
    matrix.values[700] = -0.05;
    assert_int_equal(solve(NULL, &matrix, request, &pairs), CADKL_OK);
    assert_true(pairs.lowest < -0.04);
    eigen_pairs_release(&pairs);
    cadkl_context *context = NULL;
    assert_int_equal(cadkl_context_create(&context, NULL), CADKL_OK);
    cadkl_context_set_max_memory(context, 1000000);
    assert_int_equal(solve(context, &matrix, (eigen_request){.count = 500, .tolerance = 1e-4}, &pairs),
                     CADKL_ERR_MEMORY);
    assert_int_equal(matrix.applied, 0);
    cadkl_context_cancel(context);
    assert_int_equal(solve(context, &matrix, request, &pairs), CADKL_ERR_CANCELLED);
    cadkl_context_destroy(context);
    matrix.values[700] = NAN;
    assert_int_equal(solve(NULL, &matrix, request, &pairs), CADKL_ERR_COVARIANCE);
}

static void single_precision_is_within_its_estimate(void **state)
{
    (void)state;
    double (*const kinds[])(double) = {algebraic, nearly_flat, spherical};
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++) {
        known matrix = spectrum(MAX_SIZE, kinds[k]);
        matrix.single = true;
        check(&matrix, (eigen_request){.count = 81, .tolerance = 1e-5, .single_basis = true}, 81);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(single_precision_is_within_its_estimate),
        cmocka_unit_test(finds_the_leading_pairs_of_typical_spectra),
        cmocka_unit_test(finds_more_copies_than_the_first_block_has_columns),
        cmocka_unit_test(returns_no_noise),
        cmocka_unit_test(grows_until_the_sum_is_reached),
        cmocka_unit_test(a_start_saves_work_and_hides_no_mode),
        cmocka_unit_test(a_start_hides_no_mode_of_a_flat_spectrum),
        cmocka_unit_test(reports_bad_operators_and_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
