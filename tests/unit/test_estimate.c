/* Estimating and extrapolating, on made-up sequences whose limits are known. */
#include "basis/legendre.h"
#include "solve/extrapolate.h"
#include "solve/quadrature_error.h"
#include "solve/space_error.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static void assert_close(double value, double expected)
{
    assert_true(fabs(value / expected - 1.0) < 1e-9);
}

static void space_error_covers_a_geometric_decay(void **state)
{
    (void)state;
    for (int percent = 1; percent <= 80; percent++) {
        const double q = 0.01 * percent;
        const space_estimate estimate = space_error((double[]){pow(q, 4), pow(q, 3), q * q, q});
        assert_true(estimate.error >= 1.5 * pow(q, 5));
        assert_close(estimate.decay, fmax(q, 0.13));
    }
    assert_close(space_error((double[]){1e-6, 5e-6, 25e-6, 125e-6}).error, 1.5e-6 * 0.2 / 0.8);
}

static void space_error_is_not_misled_by_a_lucky_or_a_stalled_degree(void **state)
{
    (void)state;
    /* The trend of the others would give 1e-6 and then 1e-7. */
    assert_close(space_error((double[]){0.0, 1e-5, 1e-4, 1e-3}).error, 1.5 * 3e-7 * 0.13 / 0.87);
    assert_close(space_error((double[]){1e-3, 1e-3, 1e-3, 1e-3}).error, 6e-3);
    assert_true(space_error((double[]){0.0, 0.0, 0.0, 0.0}).error == 0.0);
}

/* The exponential kernel on a part of area 2 and, if it is a solid, of this thickness. */
static quadrature_theory theory_for(int dimension, int box_dim, double thickness, bool user_defined)
{
    const problem task = {
        .kernel = {.form = COVARIANCE_RADIAL,
                   .smoothness = 1.0,
                   .correlation_scale = 1.0,
                   .user_defined = user_defined},
        .bbox = {.dimension = dimension, .box_dim = box_dim, .area = 2.0, .volume = thickness}};
    return quadrature_theory_of(&task, 6, 1.0, thickness < 0.5);
}

static void orders_follow_dimension_and_thickness(void **state)
{
    (void)state;
    assert_close(theory_for(1, 3, 0.0, false).final_order, 2.0);
    assert_close(theory_for(2, 3, 0.0, false).final_order, 3.0);
    assert_close(theory_for(2, 2, 0.0, false).final_order, 4.0);
    assert_close(theory_for(3, 3, 0.01, false).final_order, 5.0);
    assert_close(theory_for(3, 3, 0.01, false).least_order, 3.0);
    assert_close(theory_for(3, 3, 0.4, false).least_order, 4.0);
    assert_close(theory_for(3, 3, 3.0, false).least_order, 5.0);
}

/* An error e that grows by the ratio with each level changes by e (ratio - 1), then by ratio times that. */
static double estimate_over_error(const quadrature_theory *theory, int count, double ratio)
{
    return quadrature_error(theory, count, (double[]){ratio - 1.0, ratio * (ratio - 1.0)}).error;
}

static void quadrature_error_covers_slower_convergence_than_theory(void **state)
{
    (void)state;
    const quadrature_theory known = theory_for(2, 3, 0.0, false);
    const quadrature_theory formula = theory_for(2, 3, 0.0, true);
    assert_close(estimate_over_error(&known, 1, 8.0), 2.1);
    assert_close(estimate_over_error(&known, 2, 8.0), 2.1);
    assert_close(estimate_over_error(&known, 2, 6.0), 2.1);
    assert_close(estimate_over_error(&known, 2, 3.0), 1.05);
    assert_close(estimate_over_error(&formula, 1, 2.0), 1.05);
    assert_close(estimate_over_error(&formula, 2, 1.5), 2.1);
    assert_close(estimate_over_error(&formula, 2, 1.25), 1.05);
    assert_close(quadrature_error(&known, 2, (double[]){1.0, 6.0}).rate, log2(6.0));
}

static void quadrature_error_distrusts_a_change_that_vanishes(void **state)
{
    (void)state;
    quadrature_theory theory = theory_for(2, 3, 0.0, false);
    assert_close(quadrature_error(&theory, 2, (double[]){0.0, 16.0}).error, 2.1 / 7.0);
    const problem separable = {.kernel = {.form = COVARIANCE_SEPARABLE, .smoothness = 1.0},
                               .bbox = {.dimension = 3, .box_dim = 3}};
    theory = quadrature_theory_of(&separable, 4, 1.0, true);
    assert_close(quadrature_error(&theory, 2, (double[]){0.0, exp2(2.5)}).error, 2.1 / (exp2(1.5) - 1.0));
    theory = quadrature_theory_of(&separable, 4, 1.0, false);
    assert_close(quadrature_error(&theory, 2, (double[]){0.0, 512.0}).error, 2.1 / 7.0);
    assert_true(quadrature_error(&theory, 2, (double[]){0.0, 0.0}).error == 0.0);
}

/* Over a plane, exp(-r) integrates to 2 pi (1 + |z|) exp(-|z|), whose kink is 2 pi |z|^3 / 3. A sheet at s
 * errs by the projection of that on a cell's polynomials, at (s, s). */
static void an_aligned_sheet_errs_by_at_most_its_bound(void **state)
{
    (void)state;
    enum { Q = 4, POINTS = 200 };
    const double size = 0.1;
    double worst = 0.0;
    for (int place = 0; place <= 20; place++) {
        double at_sheet[Q + 1];
        double weights[POINTS] = {0};
        legendre_values(Q, place / 20.0, at_sheet);
        for (int i = 0; i < POINTS; i++) {
            double here[Q + 1];
            legendre_values(Q, (2.0 * i + 1.0) / POINTS - 1.0, here);
            for (int n = 0; n <= Q; n++)
                weights[i] += at_sheet[n] * here[n] / POINTS;
        }
        double error = 0.0;
        for (int i = 0; i < POINTS; i++)
            for (int j = 0; j < POINTS; j++)
                error += weights[i] * weights[j] * 2.0 * M_PI / 3.0 * pow(fabs(size * (i - j) / POINTS), 3);
        worst = fmax(worst, fabs(error));
    }
    const double bound = quadrature_error_of_aligned_sheet(1.0, Q, size, 1.0);
    assert_true(worst < bound && bound < 2.0 * worst);
}

/* The limit has the eigenvalues 1.0001 and 0.9999. Level s adds sizes[s] times a matrix that mixes their
 * modes. */
static extrapolation extrapolate_pair(const double sizes[4], double known_ratio)
{
    double matrices[4][4];
    level_changes changes = {.levels = 3, .count = 2, .width = 2};
    for (int s = 0; s < 4; s++) {
        changes.matrices[s] = matrices[s];
        for (int i = 0; i < 4; i++)
            matrices[s][i] =
                (double[]){1.0, 1e-4, 1e-4, 1.0}[i] + sizes[s] * (double[]){2.0, -1.0, -1.0, 1.0}[i];
    }
    return extrapolate(&changes, known_ratio, 2, (double[]){matrices[0][0], matrices[0][3]});
}

static void extrapolation_finds_the_limit_of_close_eigenvalues(void **state)
{
    (void)state;
    for (int known = 0; known < 2; known++) {
        const extrapolation result = extrapolate_pair((double[]){1e-4, 4e-4, 16e-4, 64e-4}, known * 4.0);
        assert_close(result.ratio, 4.0);
        assert_close(result.eigenvalues[0], 1.0001);
        assert_close(result.eigenvalues[1], 0.9999);
        assert_true(result.error < 1e-6);
    }
}

static void extrapolation_owns_up_to_irregular_sequences(void **state)
{
    (void)state;
    const double sequences[3][4] = {
        {1e-4, 3e-4, 9e-4, 27e-4}, {1e-4, -2e-4, 16e-4, 64e-4}, {17e-6, 80e-6, 512e-6, 5120e-6}};
    for (int i = 0; i < 3; i++) {
        const extrapolation result = extrapolate_pair(sequences[i], 4.0);
        assert_true(isfinite(result.error) && result.error > fabs(result.eigenvalues[0] - 1.0001));
    }
    assert_true(isinf(extrapolate_pair((double[]){1e-4, 2e-4, 4e-4, 8e-4}, 0.0).error));
    assert_true(isinf(extrapolate_pair((double[]){1e-4, 1e-4, 1e-4, 1e-4}, 0.0).error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(space_error_covers_a_geometric_decay),
        cmocka_unit_test(space_error_is_not_misled_by_a_lucky_or_a_stalled_degree),
        cmocka_unit_test(orders_follow_dimension_and_thickness),
        cmocka_unit_test(quadrature_error_covers_slower_convergence_than_theory),
        cmocka_unit_test(quadrature_error_distrusts_a_change_that_vanishes),
        cmocka_unit_test(an_aligned_sheet_errs_by_at_most_its_bound),
        cmocka_unit_test(extrapolation_finds_the_limit_of_close_eigenvalues),
        cmocka_unit_test(extrapolation_owns_up_to_irregular_sequences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
