/* The exact covariance of full samples at points, and the exact variance of their averages over elements. */
#include "base/dense.h"
#include "basis/legendre.h"
#include "cadkl/cadkl.h"
#include "generator/lattice.h"
#include "mesh/mesh_element.h"
#include "sample/remainder_error.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

enum { ELEMENTS = 36, MOST_POINTS = 150, NODES = 14 };

/* The share of a reference element that overlaps its copy, shifted by u. */
static double overlap(const element *shape, const double u[3])
{
    const int simplex = shape->simplex_axes > 1 ? shape->simplex_axes : 0;
    double sum = 0.0;
    double absolute = 0.0;
    double share = 1.0;
    for (int axis = 0; axis < shape->dimension; axis++)
        if (axis < simplex) {
            sum += u[axis];
            absolute += fabs(u[axis]);
        } else {
            share *= 1.0 - fabs(u[axis]);
        }
    return share * pow(fmax(1.0 - 0.5 * (absolute + fabs(sum)), 0.0), simplex) * tgamma(simplex + 1);
}

/* The integral of the kernel against that overlap, by a Gauss rule in each orthant that is crowded towards 0.
 */
static double exact_variance(const covariance *cov, const element *shape, const affine *map)
{
    double nodes[NODES];
    double weights[NODES];
    gauss_rule(NODES, nodes, weights);
    double sum = 0.0;
    for (int i = 0; i < (int)pow(2 * NODES, shape->dimension); i++) {
        double u[3] = {0.0, 0.0, 0.0};
        double x[3];
        double weight = 1.0;
        double value = 0.0;
        for (int axis = 0, rest = i; axis < shape->dimension; axis++, rest /= 2 * NODES) {
            const double t = 0.5 * (1.0 + nodes[rest % NODES]);
            u[axis] = (rest / NODES % 2 ? t : -t) * t;
            weight *= t * weights[rest % NODES];
        }
        affine_apply(map, u, x);
        covariance_block(cov, 1, x, 1, (double[3]){0.0, 0.0, 0.0}, &value);
        sum += weight * overlap(shape, u) * value;
    }
    return sum;
}

typedef struct rule_check {
    const covariance *cov;
    const generator *source; /* NULL where the kernel is drawn exactly */
    size_t count;
    double variance;
} rule_check;

static cadkl_status sum_rule(void *user, const point_run *run, cadkl_error *err)
{
    (void)err;
    rule_check *check = user;
    check->count += run->count;
    double total = 0.0;
    for (size_t i = 0; i < run->count && check->count < MOST_POINTS; i++) {
        total += run->weights[i];
        for (size_t j = 0; j <= i; j++) {
            double value = 0.0;
            if (check->source)
                value = lattice_covariance(check->source, run->points + 3 * i, run->points + 3 * j,
                                           run->spacings[i]);
            else
                covariance_block(check->cov, 1, run->points + 3 * i, 1, run->points + 3 * j, &value);
            check->variance += (j < i ? 2.0 : 1.0) * run->weights[i] * run->weights[j] * value;
        }
    }
    check->variance /= total * total;
    return CADKL_OK;
}

/* The relative error of the variance of one element's average, or NaN where its rule is too large to sum
 * over. */
static double element_error(rule_check check, const variogram *curve, element_type type, const affine *map)
{
    const element *shape = element_of(type);
    double points[ELEMENT_MAX_NODES][3];
    int64_t connectivity[ELEMENT_MAX_NODES];
    for (int node = 0; node < shape->node_count; node++) {
        affine_apply(map, shape->places[node], points[node]);
        connectivity[node] = node;
    }
    const cadkl_mesh mesh = {.point_count = shape->node_count,
                             .points = points[0],
                             .cell_count = 1,
                             .cell_types = (uint8_t[]){type},
                             .offsets = (int64_t[]){0, shape->node_count},
                             .connectivity = connectivity};
    const point_walk walk = {&mesh, 1.0, CADKL_AT_CELLS, NULL, curve, 0.0, MOST_POINTS, NULL};
    assert_int_equal(point_walk_run(NULL, &walk, 0, 1, sum_rule, &check, NULL), CADKL_OK);
    return check.count < MOST_POINTS ? check.variance / exact_variance(check.cov, shape, map) - 1.0 : NAN;
}

static void averages_over_elements_have_their_variance(void **state)
{
    (void)state;
    const covariance_spec specs[] = {
        {.kernel = KERNEL_EXPONENTIAL},          {.kernel = KERNEL_GAUSSIAN},
        {.kernel = KERNEL_SINUSOIDAL},           {.kernel = KERNEL_BESSEL},
        {.kernel = KERNEL_MATERN, .nu = 0.2},    {.kernel = KERNEL_MATERN, .nu = 1.5},
        {.kernel = KERNEL_SEPARABLE_EXPONENTIAL}};
    const element_type types[] = {ELEMENT_LINE2,   ELEMENT_TRIANGLE3, ELEMENT_QUAD8,
                                  ELEMENT_TETRA10, ELEMENT_WEDGE6,    ELEMENT_HEXA8};
    /* Square, askew and thin. */
    const affine forms[3] = {affine_identity(),
                             {{{0.8, 0.5, 0.3}, {0.4, -0.7, 0.2}, {0.1, 0.2, -0.9}}, {0}},
                             {{{1, 0, 0}, {0, 0.7, 0}, {0, 0, 0.05}}, {0}}};
    for (size_t k = 0; k < sizeof specs / sizeof *specs; k++) {
        covariance_spec spec = specs[k];
        spec.sigma = spec.length[0] = spec.length[1] = spec.length[2] = 1.0;
        covariance *cov = NULL;
        assert_int_equal(covariance_create(&spec, &cov, NULL), CADKL_OK);
        const variogram curve =
            variogram_measure(cov, &(box){{0, 0, 0}, {30, 30, 30}}, 1, (double[3]){0, 0, 0});
        generator *source =
            spec.kernel == KERNEL_SINUSOIDAL ? NULL : lattice_create(&spec, &curve.metric, 0.0);
        assert_true(curve.rough == (covariance_traits_of(cov)->smoothness <= 2.0));
        int compared = 0;
        for (int i = 0; i < ELEMENTS; i++) {
            affine map = forms[i / 6 % 3];
            for (int entry = 0; entry < 9; entry++)
                map.linear[entry / 3][entry % 3] *=
                    0.1 * pow(200.0, (i * 11 + k) % ELEMENTS / (double)ELEMENTS);
            const double error = element_error((rule_check){cov, source, 0, 0.0}, &curve, types[i % 6], &map);
            assert_false(fabs(error) > 0.02);
            compared += !isnan(error);
        }
        assert_true(compared > ELEMENTS / 3);
        if (source)
            source->destroy(source);
        covariance_destroy(cov);
    }
}

typedef struct field_case {
    const char *model;
    cadkl_domain domain;
    const char *kernel;
    double percent;
    const char *sigma;
    size_t modes;
    double tolerance;
} field_case;

static cadkl_field *solve(const field_case *asked)
{
    char path[1024];
    cadkl_model *model = NULL;
    cadkl_options *options = NULL;
    cadkl_field *field = NULL;
    (void)snprintf(path, sizeof path, "%s/cad-samples/%s", SOURCE_DIR, asked->model);
    assert_int_equal(cadkl_model_read(NULL, path, NULL, &model, NULL), CADKL_OK);
    assert_int_equal(cadkl_options_create(&options, NULL), CADKL_OK);
    assert_int_equal(cadkl_options_set_domain(options, asked->domain, NULL), CADKL_OK);
    assert_int_equal(cadkl_options_set_kernel(options, asked->kernel, NULL), CADKL_OK);
    assert_int_equal(cadkl_options_set_length(options, &asked->percent, 1, "%", NULL), CADKL_OK);
    assert_int_equal(cadkl_options_set_sigma_formula(options, asked->sigma, NULL), CADKL_OK);
    assert_int_equal(cadkl_options_set_modes(options, asked->modes, NULL), CADKL_OK);
    assert_int_equal(cadkl_options_set_tolerance(options, asked->tolerance, NULL), CADKL_OK);
    assert_int_equal(cadkl_options_set_resolution(options, 30, NULL), CADKL_OK);
    assert_int_equal(cadkl_solve(NULL, model, options, &field, NULL), CADKL_OK);
    assert_int_equal(field_require_tessellation(NULL, field, NULL), CADKL_OK);
    cadkl_options_destroy(options);
    cadkl_model_destroy(model);
    return field;
}

enum { PROBES = 400 };

/* With G(x) = Cov(sigma W(x), c) and C = Cov(c), the modes and their subtraction add
 * phi(x) (Lambda + C) phi(y) - phi(x) G(y) - G(x) phi(y) to the covariance of sigma W. Returns its largest
 * value over sigma(x) sigma(y). */
static double added_covariance(const field_remainder *rest, arena *pool)
{
    const cadkl_mesh *own = &rest->field->tessellated.cells;
    const size_t m = rest->mode_count;
    const size_t n = rest->count;
    double probes[PROBES][3];
    double sigma[PROBES];
    for (size_t p = 0; p < PROBES; p++)
        memcpy(probes[p], own->points + 3 * (p * own->point_count / PROBES), sizeof probes[p]);
    double *row = ARENA_NEW(pool, double, n);
    double *sums = ARENA_NEW(pool, double, m);
    double *middle = ARENA_NEW(pool, double, (m * m));
    double *modes = ARENA_NEW(pool, double, (PROBES * m));
    double *halves = ARENA_NEW(pool, double, (PROBES * m));
    assert_false(pool->failed);
    for (size_t p = 0; p < n; p++) {
        covariance_block_unscaled(rest->cov, 1, rest->points + 3 * p, n, rest->points, row);
        dense_set_ab(1, m, n, row, rest->duals, sums);
        dense_add_ab(m, m, 1, rest->duals + p * m, sums, middle);
    }
    for (size_t i = 0; i < m; i++)
        middle[i * m + i] += rest->field->eigenvalues[i];
    assert_int_equal(cell_function_evaluate(NULL, &rest->field->modes, PROBES, probes[0], modes, NULL),
                     CADKL_OK);
    covariance_sigma(rest->cov, PROBES, probes[0], sigma);
    dense_set_ab(PROBES, m, m, modes, middle, halves);
    for (size_t p = 0; p < PROBES; p++) {
        covariance_block_unscaled(rest->cov, 1, probes[p], n, rest->points, row);
        dense_set_ab(1, m, n, row, rest->duals, sums);
        for (size_t i = 0; i < m; i++)
            halves[p * m + i] = 0.5 * halves[p * m + i] - sigma[p] * sums[i];
    }
    double worst = 0.0;
    for (size_t p = 0; p < PROBES; p++)
        for (size_t q = 0; q <= p; q++) {
            double added = 0.0;
            for (size_t i = 0; i < m; i++)
                added += halves[p * m + i] * modes[q * m + i] + modes[p * m + i] * halves[q * m + i];
            assert_true(isfinite(added));
            worst = fmax(worst, fabs(added) / (sigma[p] * sigma[q]));
        }
    return worst;
}

/* Returns the exact error that the modes add, and checks the library's estimate of it. */
static double check_case(const field_case *asked)
{
    cadkl_field *field = solve(asked);
    field_remainder rest;
    arena pool = {0};
    double estimate = 0.0;
    assert_int_equal(remainder_create(NULL, field, field->modes.width, NULL, NULL, &rest, NULL), CADKL_OK);
    assert_int_equal(remainder_mode_error(NULL, &rest, &estimate, NULL), CADKL_OK);
    const double error = added_covariance(&rest, &pool);
    assert_true(error < 1.5 * estimate + 0.001 && estimate < 2.0 * error + 0.001);
    arena_release(&pool);
    remainder_release(&rest);
    cadkl_field_destroy(field);
    return error;
}

static void modes_and_remainder_add_up_to_the_covariance(void **state)
{
    (void)state;
    const field_case cases[] = {
        {"line.xml", CADKL_DOMAIN_CURVE, "exponential", 0.1, "1", 20, 1e-3},
        {"line.xml", CADKL_DOMAIN_CURVE, "exponential", 10, "1+3*x", 20, 1e-3},
        {"plate.step", CADKL_DOMAIN_SURFACE, "bessel", 5, "1", 20, 1e-3},
        {"bracket.step", CADKL_DOMAIN_SURFACE, "gaussian", 10, "1", 20, 1e-4},
        {"bracket.step", CADKL_DOMAIN_VOLUME, "exponential", 20, "1", 10, 1e-3},
        {"block.step", CADKL_DOMAIN_VOLUME, "exponential", 100, "1", 1, 1e-3},
        {"block.step", CADKL_DOMAIN_VOLUME, "sinusoidal", 10, "1", 8, 1e-3},
        {"block.step", CADKL_DOMAIN_VOLUME, "separable-exponential", 40, "1", 8, 1e-4},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++)
        assert_true(check_case(&cases[k]) < 0.004);
}

static void inexact_modes_are_noticed(void **state)
{
    (void)state;
    assert_true(check_case(&(field_case){"bracket.step", CADKL_DOMAIN_SURFACE, "gaussian", 10, "1", 20,
                                         1e-2}) > 0.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(averages_over_elements_have_their_variance),
        cmocka_unit_test(modes_and_remainder_add_up_to_the_covariance),
        cmocka_unit_test(inexact_modes_are_noticed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
