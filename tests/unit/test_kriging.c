/* Kriging: exact against a closed form, and condensed or in patches against exact. */
#include "kriging/kriging.h"
#include "support/sequence.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

enum { KNOWN = 1200, ASKED = 300, SUMMED = 150 };

static int brownian(size_t a_count, const double *a, size_t b_count, const double *b, double *values,
                    void *user)
{
    (void)user;
    for (size_t i = 0; i < a_count * b_count; i++)
        values[i] = fmin(a[3 * (i / b_count)], b[3 * (i % b_count)]);
    return 0;
}

/* Between two values, Brownian motion is a bridge. Its mean over the unit interval has the variance 1/12. */
static void brownian_motion_becomes_a_bridge(void **state)
{
    (void)state;
    covariance *cov = NULL;
    kriging *estimator = NULL;
    assert_int_equal(covariance_create(&(covariance_spec){.callback = brownian}, &cov, NULL), CADKL_OK);
    const kriging_request request = {
        cov, {{1, 0, 0}, {2, 0, 0}}, 2, (double[6]){1, 0, 0, 2, 0, 0}, (double[2]){0}, 2, 1e-8};
    assert_int_equal(kriging_create(NULL, &request, &estimator, NULL), CADKL_OK);
    double points[ASKED][3] = {{0}};
    double weights[ASKED];
    double means[ASKED];
    double variances[ASKED] = {0};
    const size_t owners[ASKED] = {0};
    for (int p = 0; p < ASKED; p++) {
        points[p][0] = 1.0 + (p + 0.5) / ASKED;
        weights[p] = sqrt(points[p][0]) / ASKED;
    }
    const double values[2] = {3.0, 5.0 / sqrt(2.0)};
    double average = 0.0;
    kriging_verdict verdict;
    assert_int_equal(kriging_means(NULL, estimator, 1, values, ASKED, points[0], means, NULL), CADKL_OK);
    assert_int_equal(kriging_variances(NULL, estimator, &(kriging_sums){ASKED, points[0], NULL, NULL},
                                       variances, NULL, NULL),
                     CADKL_OK);
    assert_int_equal(kriging_variances(NULL, estimator, &(kriging_sums){ASKED, points[0], owners, weights},
                                       &average, NULL, NULL),
                     CADKL_OK);
    assert_int_equal(kriging_judge(NULL, estimator, values, &verdict, NULL), CADKL_OK);
    for (int p = 0; p < ASKED; p++) {
        const double x = points[p][0];
        assert_true(fabs(sqrt(x) * means[p] - (1.0 + 2.0 * x)) < 1e-12);
        assert_true(fabs(x * variances[p] - (x - 1.0) * (2.0 - x)) < 1e-12);
    }
    assert_true(fabs(average - 1.0 / 12) < 1e-5 && fabs(verdict.chi_square - 13.0) < 1e-10);
    kriging_destroy(estimator);
    covariance_destroy(cov);
}

/* Far from all that is known, the mean of exp(-r) over a line of length l has the variance 2 (l - 1 +
 * exp(-l)) / l^2. */
static void a_long_sum_has_its_variance(void **state)
{
    (void)state;
    enum { COUNT = 33000, LENGTH = 100 };
    static double points[COUNT][3];
    static size_t owners[COUNT];
    for (int p = 0; p < COUNT; p++)
        points[p][0] = LENGTH * (p + 0.5) / COUNT;
    covariance *cov = NULL;
    kriging *estimator = NULL;
    assert_int_equal(covariance_create(&(covariance_spec){.length = {1, 1, 1}, .sigma = 1}, &cov, NULL),
                     CADKL_OK);
    const kriging_request request = {cov, {{0}, {LENGTH}}, 1, (double[3]){-50}, (double[1]){0}, 1, 1e-8};
    assert_int_equal(kriging_create(NULL, &request, &estimator, NULL), CADKL_OK);
    double variance = 0.0;
    assert_int_equal(kriging_variances(NULL, estimator, &(kriging_sums){COUNT, points[0], owners, NULL},
                                       &variance, NULL, NULL),
                     CADKL_OK);
    assert_true(fabs(variance / COUNT / COUNT / (2.0 * (LENGTH - 1) / LENGTH / LENGTH) - 1.0) < 1e-3);
    kriging_destroy(estimator);
    covariance_destroy(cov);
}

typedef struct outcome {
    double means[ASKED], variances[ASKED], sums[ASKED / SUMMED];
} outcome;

/* The data have a gap. The first points asked for lie on a line through it, and the others in a small square.
 */
static outcome krige(kernel_kind kernel, double noise, size_t most_exact)
{
    static double known[KNOWN][3], values[KNOWN], noises[KNOWN];
    double asked[ASKED][3] = {{0}};
    size_t owners[ASKED];
    uint64_t seed = 1;
    for (int i = 0; i<KNOWN; i += vec3_norm(known[i])> 0.3) {
        known[i][0] = sequence_next(&seed);
        known[i][1] = sequence_next(&seed);
        values[i] = sin(2.0 * known[i][0]) * cos(known[i][1]) + sqrt(3.0 * noise) * sequence_next(&seed);
        noises[i] = noise;
    }
    for (int p = 0; p < ASKED; p++) {
        owners[p] = (size_t)p / SUMMED;
        asked[p][0] = p < SUMMED ? 2.0 * p / SUMMED - 1.0 : 0.5 + 0.1 * sequence_next(&seed);
        asked[p][1] = p < SUMMED ? 0.1 : 0.1 * sequence_next(&seed);
    }
    covariance *cov = NULL;
    kriging *estimator = NULL;
    assert_int_equal(
        covariance_create(&(covariance_spec){kernel, {1.0, 0.7, 1.0}, {30}, .sigma = 2}, &cov, NULL),
        CADKL_OK);
    const kriging_request request = {cov, {{-1, -1, 0}, {1, 1, 0}}, KNOWN, known[0], noises, most_exact,
                                     1e-8};
    assert_int_equal(kriging_create(NULL, &request, &estimator, NULL), CADKL_OK);
    assert_true(kriging_is_exact(estimator) == (most_exact == KNOWN));
    outcome found = {0};
    assert_int_equal(kriging_means(NULL, estimator, 1, values, ASKED, asked[0], found.means, NULL), CADKL_OK);
    assert_int_equal(kriging_variances(NULL, estimator, &(kriging_sums){ASKED, asked[0], NULL, NULL},
                                       found.variances, NULL, NULL),
                     CADKL_OK);
    assert_int_equal(kriging_variances(NULL, estimator, &(kriging_sums){ASKED, asked[0], owners, NULL},
                                       found.sums, NULL, NULL),
                     CADKL_OK);
    kriging_destroy(estimator);
    covariance_destroy(cov);
    return found;
}

static void assert_near_exact(kernel_kind kernel, double noise, size_t most_exact)
{
    const outcome exact = krige(kernel, noise, KNOWN);
    const outcome found = krige(kernel, noise, most_exact);
    for (int p = 0; p < ASKED; p++) {
        assert_true(fabs(found.means[p] - exact.means[p]) < 0.2 * sqrt(exact.variances[p]));
        assert_true(fabs(sqrt(found.variances[p] / exact.variances[p]) - 1.0) < 0.03);
    }
    for (int sum = 0; sum < ASKED / SUMMED; sum++)
        assert_true(fabs(sqrt(found.sums[sum] / exact.sums[sum]) - 1.0) < 0.15);
}

static void patches_are_near_exact(void **state)
{
    (void)state;
    assert_near_exact(KERNEL_EXPONENTIAL, 0.0, 100);
}

/* Fewer than 1000 are left, so there are no patches. */
static void condensed_observations_say_as_much(void **state)
{
    (void)state;
    assert_near_exact(KERNEL_GAUSSIAN, 0.01, 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(brownian_motion_becomes_a_bridge),
        cmocka_unit_test(a_long_sum_has_its_variance),
        cmocka_unit_test(patches_are_near_exact),
        cmocka_unit_test(condensed_observations_say_as_much),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
