/* The kernel between cells, against closed forms and direct sums. */
#include "base/dense.h"
#include "basis/total_degree.h"
#include "summation/far_field.h"
#include "summation/separable_field.h"
#include "summation/translation.h"
#include "support/sequence.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static covariance *unit_kernel(kernel_kind kind)
{
    const covariance_spec spec = {.kernel = kind, .length = {1.0, 1.0, 1.0}, .nu = 1.5, .sigma = 1.0};
    covariance *cov = NULL;
    assert_int_equal(covariance_create(&spec, &cov, NULL), CADKL_OK);
    return cov;
}

static double mean_within_a_cell(const covariance *cov, int box_dim, double size)
{
    const grid layout = {.box_dim = box_dim, .extent = {1, 1, 1}, .size = {size, size, size}};
    const cell_index origin = {0, 0, 0};
    translation_table *table = translation_create(cov, &layout, 4, 0, 1e-15, TRANSLATION_ENTRIES);
    const double mean = *(const double *)translation_between(table, origin, origin).matrix;
    translation_destroy(table);
    return mean;
}

/* On a small cell exp(-r) is 1 - r + r^2 / 2, and the mean distances in a square and a cube are known. */
static void a_cell_with_itself_resolves_the_kink(void **state)
{
    (void)state;
    covariance *cov = unit_kernel(KERNEL_EXPONENTIAL);
    const double mean_distance[3] = {1.0 / 3.0, 0.52140543316472068, 0.66170718226717623};
    const double small = 1e-4;
    for (int box_dim = 1; box_dim <= 3; box_dim++) {
        const double expected = 1.0 - small * mean_distance[box_dim - 1] + small * small * box_dim / 12.0;
        assert_true(fabs(mean_within_a_cell(cov, box_dim, small) - expected) < 2e-13);
    }
    /* A peak far narrower than the cell must not slip between the nodes. */
    const double large = 3000.0;
    assert_true(fabs(mean_within_a_cell(cov, 1, large) / (2.0 * (large - 1.0) / (large * large)) - 1.0) <
                1e-10);
    covariance_destroy(cov);
}

enum { DEGREE = 7, TERMS = 120 };

/* Its columns, from its action on the unit vectors. */
static void expand(const interaction *pair, double matrix[TERMS][TERMS])
{
    static double units[TERMS * TERMS], rounded[TERMS * TERMS], image[TERMS * TERMS];
    for (size_t t = 0; t < TERMS; t++)
        units[t * TERMS + t] = 1.0;
    dense_round(pair->single, (size_t)TERMS * TERMS, units, rounded);
    interaction_apply(pair, 3, DEGREE, TERMS, rounded, memset(image, 0, sizeof image));
    dense_add_rounded(pair->single, (size_t)TERMS * TERMS, image, memset(matrix, 0, sizeof image));
}

static void factors_drop_little_and_keep_the_operator_symmetric(void **state)
{
    (void)state;
    const double negligible = 1e-5;
    covariance *cov = unit_kernel(KERNEL_EXPONENTIAL);
    const grid layout = {.box_dim = 3, .extent = {4, 4, 4}, .size = {0.8, 0.7, 0.9}};
    const cell_index cells[2] = {{0, 1, 1}, {2, 0, 1}};
    static double whole[TERMS][TERMS], there[TERMS][TERMS], back[TERMS][TERMS];
    for (translation_use use = TRANSLATION_ENTRIES; use <= TRANSLATION_SINGLE; use++) {
        translation_table *table = translation_create(cov, &layout, DEGREE, 3, negligible, use);
        const interaction pairs[2] = {translation_between(table, cells[0], cells[1]),
                                      translation_between(table, cells[1], cells[0])};
        assert_int_equal(pairs[0].rank > 0, use != TRANSLATION_ENTRIES);
        expand(&pairs[0], use == TRANSLATION_ENTRIES ? whole : there);
        expand(&pairs[1], back);
        for (size_t k = 0; use != TRANSLATION_ENTRIES && k < (size_t)TERMS * TERMS; k++) {
            assert_true(fabs(there[k / TERMS][k % TERMS] - whole[k / TERMS][k % TERMS]) < 0.1 * negligible);
            assert_true(fabs(there[k / TERMS][k % TERMS] - back[k % TERMS][k / TERMS]) <
                        (use == TRANSLATION_SINGLE ? 1e-7 : 1e-15));
        }
        translation_destroy(table);
    }
    covariance_destroy(cov);
}

enum { CELLS = 60 };

/* A winding row of cells, with a point mass in each. */
typedef struct cloud {
    cell_tree tree;
    double local[CELLS][3], points[CELLS][3], masses[CELLS];
} cloud;

static void make_cloud(double size, cloud *out)
{
    const grid layout = {affine_identity(), 3, {CELLS / 2, 6, 5}, {size, 0.8 * size, 0.7 * size}};
    cell_index cells[CELLS];
    uint64_t seed = 3;
    for (int c = 0; c < CELLS; c++) {
        cells[c][0] = c / 2;
        cells[c][1] = c % 2 * 3 + c / 7 % 3;
        cells[c][2] = c * c % 5;
        out->masses[c] = sequence_next(&seed);
        for (int axis = 0; axis < 3; axis++) {
            out->local[c][axis] = sequence_next(&seed);
            out->points[c][axis] = (cells[c][axis] + 0.5 * (out->local[c][axis] + 1.0)) * layout.size[axis];
        }
    }
    assert_int_equal(cell_tree_build(&layout, CELLS, (const cell_index *)cells, 1, &out->tree, NULL),
                     CADKL_OK);
}

static void far_field_matches_the_direct_sum(void **state)
{
    (void)state;
    const kernel_kind kinds[3] = {KERNEL_EXPONENTIAL, KERNEL_GAUSSIAN, KERNEL_SINUSOIDAL};
    for (int k = 0; k < 3; k++) {
        covariance *cov = unit_kernel(kinds[k]);
        cloud sources;
        make_cloud(0.2, &sources);
        const int leaf = sources.tree.level_count - 1;
        const cell_level *level = &sources.tree.levels[leaf];
        far_field *far = NULL;
        assert_int_equal(far_field_create(NULL, cov, &sources.tree, leaf, (index_range){0, CELLS}, 1.0,
                                          (far_budget){1e-5, 1.0, true}, &far, NULL),
                         CADKL_OK);
        const size_t terms = total_degree_count(3, far_field_degree(far));
        double *values = calloc(terms * CELLS, sizeof *values);
        assert_non_null(values);
        assert_true(far_field_reserve(far, 1));
        double *moments = far_field_moments(far);
        const double *locals = far_field_locals(far);
        for (size_t c = 0; c < CELLS; c++) {
            total_degree_values(3, far_field_degree(far), sources.local[c], values + c * terms);
            dense_set_ab(terms, 1, 1, values + c * terms, &sources.masses[c], moments + c * terms);
        }
        assert_int_equal(far_field_apply(NULL, far, false, 1, NULL), CADKL_OK);
        for (size_t c = 0; c < CELLS; c++) {
            double kernel[CELLS];
            double difference = 0.0;
            covariance_block(cov, 1, sources.points[c], CELLS, sources.points[0], kernel);
            dense_add_ab(1, 1, terms, values + c * terms, locals + c * terms, &difference);
            for (size_t s = 0; s < CELLS; s++)
                difference -=
                    cells_touch(level->cells[c], level->cells[s]) ? 0.0 : kernel[s] * sources.masses[s];
            assert_true(fabs(difference) < 3e-4);
        }
        free(values);
        far_field_destroy(far);
        cell_tree_release(&sources.tree);
        covariance_destroy(cov);
    }
}

/* Over whole cells the kernel's mean is a product of closed forms. */
static void running_sums_match_the_direct_sum(void **state)
{
    (void)state;
    enum { DEGREE = 2, TERMS = 10 };
    cloud sources;
    make_cloud(0.3, &sources);
    const cell_level *level = &sources.tree.levels[sources.tree.level_count - 1];
    separable_field field;
    assert_int_equal(separable_field_init(&field, level, DEGREE, false, NULL), CADKL_OK);
    double moments[CELLS][TERMS] = {{0}};
    double locals[CELLS][TERMS];
    double *scratch = calloc(separable_field_scratch(&field, 1), sizeof *scratch);
    for (size_t c = 0; c < CELLS; c++)
        moments[c][0] = sources.masses[c];
    separable_field_apply(NULL, &field, 1, moments[0], locals[0], scratch);
    for (size_t c = 0; c < CELLS; c++) {
        double sum = 0.0;
        for (size_t s = 0; s < CELLS; s++) {
            double mean = sources.masses[s];
            for (int axis = 0; axis < 3; axis++) {
                const double h = level->layout.size[axis];
                const int apart = abs(level->cells[c][axis] - level->cells[s][axis]);
                mean *= 2.0 * (apart ? (cosh(h) - 1.0) * exp(-apart * h) : h + expm1(-h)) / (h * h);
            }
            sum += mean;
        }
        assert_true(fabs(locals[c][0] - sum) < 1e-12);
    }
    free(scratch);
    cell_tree_release(&sources.tree);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(factors_drop_little_and_keep_the_operator_symmetric),
        cmocka_unit_test(a_cell_with_itself_resolves_the_kink),
        cmocka_unit_test(far_field_matches_the_direct_sum),
        cmocka_unit_test(running_sums_match_the_direct_sum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
