/* Gaussian fields with a kernel's whole covariance: exactly, from the stencils, and statistically, from the
 * draws. */
#include "generator/lattice.h"
#include "generator/noise.h"
#include "generator/point_tree.h"
#include "generator/vecchia.h"
#include "generator/waves.h"
#include "support/sequence.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static const struct {
    kernel_kind kind;
    double nu;
} KERNELS[] = {
    {KERNEL_EXPONENTIAL, 0}, {KERNEL_GAUSSIAN, 0}, {KERNEL_BESSEL, 0},   {KERNEL_SEPARABLE_EXPONENTIAL, 0},
    {KERNEL_MATERN, 0.01},   {KERNEL_MATERN, 0.1}, {KERNEL_MATERN, 0.3}, {KERNEL_MATERN, 0.7},
    {KERNEL_MATERN, 1.5},    {KERNEL_MATERN, 2.5}, {KERNEL_MATERN, 8},   {KERNEL_MATERN, 199},
    {KERNEL_MATERN, 1e5}};
enum { KERNEL_COUNT = sizeof KERNELS / sizeof *KERNELS };

typedef struct subject {
    covariance *cov;
    generator *source;
    affine from_lengths; /* the inverse of the metric */
} subject;

static subject make(kernel_kind kind, double nu)
{
    const covariance_spec spec = {
        .kernel = kind, .length = {3, 1, 0.4}, .angles = {30, 20, 0}, .nu = nu, .sigma = 1};
    subject made = {0};
    assert_int_equal(covariance_create(&spec, &made.cov, NULL), CADKL_OK);
    const affine *metric = &covariance_traits_of(made.cov)->metric;
    made.source = kind == KERNEL_SINUSOIDAL ? waves_create(metric, &(box){{-3, -3, -3}, {3, 3, 3}})
                                            : lattice_create(&spec, metric, 0.0);
    made.from_lengths = affine_inverse(metric);
    return made;
}

static void release(subject *made)
{
    made->source->destroy(made->source);
    covariance_destroy(made->cov);
}

/* Two points that are `distance` lengths apart; every fourth pair lies along one of the kernel's axes. */
static void place_pair(const subject *made, double distance, int number, uint64_t *seed, double x[3],
                       double y[3])
{
    double direction[3];
    for (int axis = 0; axis < 3; axis++) {
        x[axis] = 100.0 * sequence_next(seed);
        direction[axis] = number % 4 || axis == number % 3 ? sequence_next(seed) : 1e-3 * sequence_next(seed);
    }
    for (int axis = 0; axis < 3; axis++)
        y[axis] = x[axis] + distance * direction[axis] / vec3_norm(direction);
    affine_apply(&made->from_lengths, x, x);
    affine_apply(&made->from_lengths, y, y);
}

/* Half the variance of a difference, which the usual lattices get wrong by up to 0.006. */
static void finer_lattices_have_the_variogram_at_any_distance(void **state)
{
    (void)state;
    static const double resolutions[] = {1e-4, 1e-6};
    for (int k = 0; k < 2 * KERNEL_COUNT; k++) {
        const covariance_spec spec = {.kernel = KERNELS[k / 2].kind,
                                      .length = {3, 1, 0.4},
                                      .angles = {30, 20, 0},
                                      .nu = KERNELS[k / 2].nu,
                                      .sigma = 1};
        if (spec.kernel == KERNEL_SEPARABLE_EXPONENTIAL || (spec.kernel == KERNEL_MATERN && spec.nu < 0.3))
            continue;
        subject made = make(spec.kernel, spec.nu);
        made.source->destroy(made.source);
        made.source = lattice_create(&spec, &covariance_traits_of(made.cov)->metric, resolutions[k % 2]);
        uint64_t seed = 1;
        for (int pair = 0; pair < 200; pair++) {
            double x[3];
            double y[3];
            double exact = 0.0;
            place_pair(&made, pow(10.0, 2.0 * sequence_next(&seed) - 2.0), pair, &seed, x, y);
            covariance_block(made.cov, 1, x, 1, y, &exact);
            const double found =
                0.5 * (lattice_covariance(made.source, x, x, 0) + lattice_covariance(made.source, y, y, 0)) -
                lattice_covariance(made.source, x, y, 0);
            assert_true(fabs(found - (1.0 - exact)) < 0.02 * (1.0 - exact) + 3.0 * resolutions[k % 2]);
        }
        release(&made);
    }
}

static void lattices_have_the_covariance_from_a_hundredth_of_the_length_on(void **state)
{
    (void)state;
    for (int k = 0; k < KERNEL_COUNT; k++) {
        subject made = make(KERNELS[k].kind, KERNELS[k].nu);
        uint64_t seed = 1;
        double worst = 0.0;
        for (int pair = 0; pair < 8000; pair++) {
            double x[3];
            double y[3];
            double exact = 0.0;
            place_pair(&made, pair < 100 ? 0.0 : 0.01 * pow(1000.0, (pair - 100) / 7900.0), pair, &seed, x,
                       y);
            covariance_block(made.cov, 1, x, 1, y, &exact);
            worst = fmax(worst, fabs(lattice_covariance(made.source, x, y, 0.0) - exact));
        }
        assert_true(worst < LATTICE_ERROR);
        release(&made);
    }
}

/* The variance of the average over a ball of radius R is the integral of rho against the density of its
 * pairs' distances, which for the dimension d has the ends r^(d - 1) and (1 - r / 2R)^((d + 1) / 2). */
static void lattices_give_averages_their_variance(void **state)
{
    (void)state;
    enum { STEPS = 40, PAIRS = 60 };
    for (int k = 0; k < KERNEL_COUNT; k++) {
        subject made = make(KERNELS[k].kind, KERNELS[k].nu);
        uint64_t seed = 2;
        double distances[STEPS];
        double sums[STEPS][2] = {{0}};
        for (int i = 0; i < STEPS * PAIRS; i++) {
            double x[3];
            double y[3];
            double exact = 0.0;
            const int step = i / PAIRS;
            distances[step] = 0.002 * pow(1.3, step);
            place_pair(&made, distances[step], 1, &seed, x, y);
            covariance_block(made.cov, 1, x, 1, y, &exact);
            sums[step][0] += exact;
            sums[step][1] += lattice_covariance(made.source, x, y, 0.0);
        }
        double worst = 0.0;
        for (int d = 1; d <= 3; d++)
            for (int octave = -3; octave <= 10; octave++) {
                double variances[2] = {0.0, 0.0};
                for (int step = 0; step < STEPS; step++)
                    for (int which = 0; which < 2; which++)
                        variances[which] +=
                            sums[step][which] * pow(distances[step], d) *
                            pow(fmax(1.0 - ldexp(distances[step], -octave), 0.0), 0.5 * (d + 1));
                worst = fmax(worst, fabs(variances[1] / variances[0] - 1.0));
            }
        /* Below nu = 0.3, what is finer than the shortest term counts in small averages. */
        assert_true(worst < (KERNELS[k].nu == 0.1 ? 0.02 : KERNELS[k].nu == 0.01 ? 0.2 : 0.01));
        release(&made);
    }
}

enum { POINTS = 6 };

/* The second and fourth moments of many samples, each within 4.5 standard errors. */
static void expect_moments(generator *source, const covariance *cov, const double *points, size_t samples)
{
    double exact[POINTS][POINTS];
    double products[POINTS][POINTS] = {{0}};
    double fourth = 0.0;
    covariance_block(cov, POINTS, points, POINTS, points, exact[0]);
    for (size_t first = 0; first < samples; first += DRAW_WIDE) {
        float values[POINTS][DRAW_WIDE];
        const draw_points at = {POINTS, points, (double[POINTS]){0}, values[0], (float[POINTS]){0}};
        assert_int_equal(source->draw(NULL, source, &(draw){5, first, DRAW_WIDE}, &at, NULL), CADKL_OK);
        for (size_t s = 0; s < DRAW_WIDE; s++) {
            fourth += pow(values[0][s], 4) / (double)samples;
            for (size_t i = 0; i < POINTS * POINTS; i++)
                products[i / POINTS][i % POINTS] +=
                    values[i / POINTS][s] * values[i % POINTS][s] / (double)samples;
        }
    }
    for (size_t i = 0; i < POINTS; i++)
        for (size_t j = 0; j < POINTS; j++)
            assert_true(fabs(products[i][j] - exact[i][j]) <
                        4.5 * sqrt((1 + pow(exact[i][j], 2)) / (double)samples));
    assert_true(fabs(fourth - 3.0) < 4.5 * sqrt(96.0 / (double)samples));
}

static const double SOME_POINTS[POINTS][3] = {{0, 0, 0},    {0.1, 0, 0},  {0.7, 0.4, 0},
                                              {-2, 0, 0.2}, {1, -3, 1.5}, {-0.5, -0.5, -0.5}};

static void draws_have_the_covariance_and_are_normal(void **state)
{
    (void)state;
    const kernel_kind kinds[] = {KERNEL_EXPONENTIAL, KERNEL_SEPARABLE_EXPONENTIAL, KERNEL_SINUSOIDAL};
    for (int k = 0; k < 3; k++) {
        subject made = make(kinds[k], 0);
        expect_moments(made.source, made.cov, SOME_POINTS[0], 16000);
        release(&made);
    }
}

static void a_value_depends_on_its_seed_sample_and_point_alone(void **state)
{
    (void)state;
    enum { MANY = 1500 };
    static double points[MANY][3];
    static double spacings[MANY];
    static float values[MANY][DRAW_WIDE];
    static float omitted[MANY];
    uint64_t seed = 3;
    for (size_t i = 0; i < 3 * MANY; i++)
        points[i / 3][i % 3] = 2.0 * sequence_next(&seed);
    const kernel_kind kinds[] = {KERNEL_EXPONENTIAL, KERNEL_SEPARABLE_EXPONENTIAL, KERNEL_SINUSOIDAL};
    for (int k = 0; k < 3; k++) {
        subject made = make(kinds[k], 0);
        generator *source = made.source;
        const draw_points all = {MANY, points[0], spacings, values[0], omitted};
        assert_int_equal(source->draw(NULL, source, &(draw){9, 32, DRAW_WIDE}, &all, NULL), CADKL_OK);
        for (size_t i = 0; i < MANY; i += 37) {
            float alone[DRAW_NARROW];
            const draw_points one = {1, points[i], spacings, alone, omitted};
            assert_int_equal(source->draw(NULL, source, &(draw){9, 40, DRAW_NARROW}, &one, NULL), CADKL_OK);
            assert_memory_equal(alone, &values[i][8], sizeof alone);
            assert_int_equal(
                source->draw(NULL, source, &(draw){9 + (1ULL << 32U), 40, DRAW_NARROW}, &one, NULL),
                CADKL_OK);
            assert_true(alone[0] != values[i][8]);
        }
        release(&made);
    }
}

/* Released numbers: a seed must give them for ever. */
static void a_seed_keeps_its_values(void **state)
{
    (void)state;
    const double released[KERNEL_COUNT + 1] = {0.730234,  1.176501,  1.521633,  0.527912, -1.145838,
                                               -1.826847, 0.530471,  0.121673,  1.128936, 1.380201,
                                               0.184751,  -0.794766, -1.081021, -1.241084};
    for (int k = 0; k <= KERNEL_COUNT; k++) {
        subject made = k < KERNEL_COUNT ? make(KERNELS[k].kind, KERNELS[k].nu) : make(KERNEL_SINUSOIDAL, 0);
        float values[DRAW_NARROW];
        const draw_points at = {1, SOME_POINTS[4], (double[1]){0}, values, (float[1]){0}};
        assert_int_equal(made.source->draw(NULL, made.source, &(draw){7, 4, DRAW_NARROW}, &at, NULL),
                         CADKL_OK);
        assert_true(fabs(values[1] - released[k]) < 1e-5);
        release(&made);
    }
}

/* Kolmogorov and Smirnov's distance, at the level 0.001; and the tails, which it hardly sees. */
static void noise_is_normal(void **state)
{
    (void)state;
    enum { COUNT = 1 << 20, BINS = 200 };
    static float values[COUNT];
    size_t counts[BINS] = {0};
    double beyond_three = 0.0;
    noise_loops_for(machine_simd())
        ->sequence(&(noise_stream){{1, 0, DRAW_WIDE}, 0}, COUNT / DRAW_WIDE, values);
    for (size_t i = 0; i < COUNT; i++) {
        counts[(size_t)(0.5 * erfc(-values[i] * M_SQRT1_2) * BINS)]++;
        beyond_three += fabsf(values[i]) > 3.0F;
    }
    for (size_t bin = 0, below = 0; bin < BINS; below += counts[bin++])
        assert_true(fabs((double)below / COUNT - (double)bin / BINS) < 1.95 / sqrt(COUNT));
    const double expected = erfc(3.0 * M_SQRT1_2) * COUNT;
    assert_true(fabs(beyond_three - expected) < 4.0 * sqrt(expected));
}

static void results_of(simd_level level, float out[3][DRAW_WIDE])
{
    static noise_cache cache;
    static float amplitudes[2 * 100][DRAW_WIDE];
    const noise_loops *loops = noise_loops_for(level);
    cache = (noise_cache){.stream = {{7, 48, DRAW_WIDE}, 2}};
    loops->sequence(&cache.stream, 2 * 100, amplitudes[0]);
    memcpy(out[0], amplitudes[199], sizeof out[0]);
    const axis_stencil axis = {3, 15, {4, 5, 6}, {0.3F, 0.9F, 0.1F}};
    loops->add_stencil(&cache, (axis_stencil[3]){axis, axis, axis}, 0.7F, out[1]);
    loops->sum_waves(&(wave_set){100, DRAW_WIDE, (const float(*)[3])amplitudes[0], amplitudes[0]},
                     amplitudes + 50, out[2]);
}

static void vector_loops_equal_the_plain_ones(void **state)
{
    (void)state;
    if (machine_simd() == SIMD_PLAIN)
        skip();
    float plain[3][DRAW_WIDE] = {{0}};
    results_of(SIMD_PLAIN, plain);
    for (simd_level level = SIMD_AVX2; level <= machine_simd(); level++) {
        float fast[3][DRAW_WIDE] = {{0}};
        results_of(level, fast);
        assert_memory_equal(fast, plain, sizeof plain);
    }
}

static void the_tree_finds_the_nearest_predecessors(void **state)
{
    (void)state;
    enum { COUNT = 700, WANTED = 12 };
    static double points[COUNT][3];
    uint64_t seed = 4;
    for (size_t i = 0; i < 3 * COUNT; i++) /* with many ties, and some points twice */
        points[i / 3][i % 3] = round(6.0 * sequence_next(&seed));
    arena pool = {0};
    point_tree tree;
    assert_true(point_tree_build(COUNT, points[0], &pool, &tree));
    for (size_t number = 1; number < COUNT; number++) {
        uint32_t found[WANTED];
        const double *x = tree.nodes[tree.order[number]].x;
        const size_t count = point_tree_nearest(&tree, x, number, WANTED, found);
        assert_int_equal(count, number < WANTED ? number : WANTED);
        const double farthest = vec3_distance(x, tree.nodes[tree.order[found[count - 1]]].x);
        size_t nearer = 0;
        for (size_t other = 0; other < number; other++)
            nearer += vec3_distance(x, tree.nodes[tree.order[other]].x) < farthest;
        assert_true(nearer < count && found[0] < number && found[count - 1] < number);
    }
    arena_release(&pool);
}

static void vecchia_has_the_covariance_of_a_formula(void **state)
{
    (void)state;
    enum { COUNT = 500 };
    static double points[COUNT][3];
    uint64_t seed = 5;
    for (size_t i = 0; i < 3 * COUNT; i++)
        points[i / 3][i % 3] = i < 3 * POINTS ? SOME_POINTS[i / 3][i % 3] : 3.0 * sequence_next(&seed);
    const char *const formulas[] = {"exp(-r/2)", "exp(-abs(x1^3-x2^3)/9)/(1+r^2)", "exp(-r^3)"};
    for (int k = 0; k < 3; k++) {
        subject made = {0};
        double error = 1.0;
        assert_int_equal(covariance_create(&(covariance_spec){.formula = formulas[k]}, &made.cov, NULL),
                         CADKL_OK);
        assert_int_equal(vecchia_create(NULL, made.cov, COUNT, points[0], &made.source, &error, NULL),
                         k < 2 ? CADKL_OK : CADKL_ERR_COVARIANCE);
        if (k < 2) {

            assert_true(error > 0.0 && error < (k ? 0.02 : 0.01));
            expect_moments(made.source, made.cov, points[0], 3200);
        }
        release(&made);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lattices_have_the_covariance_from_a_hundredth_of_the_length_on),
        cmocka_unit_test(finer_lattices_have_the_variogram_at_any_distance),
        cmocka_unit_test(lattices_give_averages_their_variance),
        cmocka_unit_test(draws_have_the_covariance_and_are_normal),
        cmocka_unit_test(a_value_depends_on_its_seed_sample_and_point_alone),
        cmocka_unit_test(a_seed_keeps_its_values),
        cmocka_unit_test(noise_is_normal),
        cmocka_unit_test(vector_loops_equal_the_plain_ones),
        cmocka_unit_test(the_tree_finds_the_nearest_predecessors),
        cmocka_unit_test(vecchia_has_the_covariance_of_a_formula),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
