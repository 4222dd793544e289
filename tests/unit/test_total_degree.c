/* Small matrix products, and the algebra of polynomials on cells. */
#include "base/dense.h"
#include "base/machine.h"
#include "basis/lobatto.h"
#include "basis/total_degree.h"
#include "grid/cell_rule.h"
#include "support/sequence.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

enum { MAX_SIDE = 120, MAX_VALUES = MAX_SIDE * MAX_SIDE };

static void fill(uint64_t *seed, size_t count, double *values)
{
    for (size_t i = 0; i < count; i++)
        values[i] = sequence_next(seed);
}

static void assert_all_close(size_t count, const double *a, const double *b, double bound)
{
    for (size_t i = 0; i < count; i++)
        assert_true(fabs(a[i] - b[i]) <= bound);
}

/* Against the plain product in doubles, with signs, gaps between the rows and every count of columns. */
static void check_products(void (*multiply)(const dense_product *), bool single)
{
    static double a[MAX_VALUES], b[MAX_VALUES], start[MAX_VALUES], plain[MAX_VALUES], fast[MAX_VALUES];
    static double rounded[3][MAX_VALUES];
    uint64_t seed = 1;
    float signs[2 * MAX_SIDE];
    fill(&seed, MAX_VALUES, a);
    fill(&seed, MAX_VALUES, b);
    fill(&seed, MAX_VALUES, start);
    dense_round(single, MAX_VALUES, a, rounded[0]);
    dense_round(single, MAX_VALUES, b, rounded[1]);
    for (size_t i = 0; i < sizeof signs / sizeof *signs; i++)
        signs[i] = a[i] < 0.0 ? -1.0F : 1.0F;
    for (size_t columns = 1; columns <= MAX_SIDE; columns++) {
        const bool transposed = columns % 2;
        dense_form form = {false, columns % 3 ? signs : NULL, columns % 5 ? signs + MAX_SIDE : NULL};
        dense_product product = {1 + columns * 7 % 23,
                                 columns,
                                 columns * 5 % 19,
                                 a,
                                 transposed ? 1 : MAX_SIDE,
                                 transposed ? MAX_SIDE : 1,
                                 b,
                                 MAX_SIDE,
                                 plain,
                                 MAX_SIDE,
                                 &form};
        memcpy(plain, start, sizeof start);
        dense_add_plain(&product);
        form.single = single;
        product.a = rounded[0];
        product.b = rounded[1];
        product.c = rounded[2];
        dense_round(single, MAX_VALUES, start, product.c);
        multiply(&product);
        dense_add_rounded(single, MAX_VALUES, product.c, memset(fast, 0, sizeof fast));
        assert_all_close(MAX_VALUES, plain, fast, single ? 2e-6 : 1e-14);
    }
}

static void check_vector_products(simd_level level)
{
    if (machine_simd() < level)
        skip();
#if defined(__x86_64__)
    check_products(level == SIMD_AVX2 ? dense_add_avx2 : dense_add_avx512, false);
    check_products(level == SIMD_AVX2 ? dense_add_single_avx2 : dense_add_single_avx512, true);
#endif
}

static void single_products_match_double_ones(void **state)
{
    (void)state;
    check_products(dense_add_single_plain, true);
}

static void avx2_products_match_the_plain_one(void **state)
{
    (void)state;
    check_vector_products(SIMD_AVX2);
}

static void avx512_products_match_the_plain_one(void **state)
{
    (void)state;
    check_vector_products(SIMD_AVX512);
}

/* The moments of a point mass are the terms' values there, so each transform can be checked at a point. */
static void transforms_keep_a_point_mass(void **state)
{
    (void)state;
    enum { DEGREE = 7 };
    uint64_t seed = 2;
    for (int box_dim = 1; box_dim <= 3; box_dim++) {
        const size_t count = total_degree_count(box_dim, DEGREE);
        const term_exponents *degrees = total_degree_exponents(box_dim);
        const int halves[3] = {1, box_dim > 1 ? 0 : WHOLE_AXIS, WHOLE_AXIS};
        double child[3];
        fill(&seed, 3, child);
        const double parent[3] = {0.5 * (child[0] + 1.0), 0.5 * (child[1] - 1.0), child[2]};
        double monomials[MAX_VALUES], in_child[MAX_VALUES], in_parent[MAX_VALUES], coefficients[MAX_VALUES];
        for (size_t t = 0; t < count; t++) {
            assert_int_equal(total_degree_index(box_dim, degrees[t][0], degrees[t][1], degrees[t][2]), t);
            monomials[t] =
                pow(child[0], degrees[t][0]) * pow(child[1], degrees[t][1]) * pow(child[2], degrees[t][2]);
        }
        total_degree_values(box_dim, DEGREE, child, in_child);
        total_degree_values(box_dim, DEGREE, parent, in_parent);

        double values[3] = {0.0, 0.0, 0.0};
        fill(&seed, count, coefficients);
        dense_add_ab(1, 1, count, coefficients, in_parent, &values[0]);
        total_degree_coefficients_to_child(&(term_block){box_dim, DEGREE, 1, coefficients}, BASIS_LEGENDRE,
                                           halves);
        dense_add_ab(1, 1, count, coefficients, in_child, &values[1]);
        total_degree_coefficients_to_monomial(&(term_block){box_dim, DEGREE, 1, coefficients});
        dense_add_ab(1, 1, count, coefficients, monomials, &values[2]);
        assert_all_close(2, values, values + 1, 1e-11);

        total_degree_moments_to_parent(&(term_block){box_dim, DEGREE, 1, monomials}, BASIS_MONOMIAL, halves);
        total_degree_moments_to_legendre(&(term_block){box_dim, DEGREE, 1, monomials});
        total_degree_moments_to_parent(&(term_block){box_dim, DEGREE, 1, in_child}, BASIS_LEGENDRE, halves);
        assert_all_close(count, monomials, in_parent, 1e-12);
        assert_all_close(count, in_child, in_parent, 1e-12);
    }
}

static void rules_recover_the_coefficients(void **state)
{
    (void)state;
    for (int kind = 0; kind < 6; kind++) {
        arena pool = {0};
        cell_rule rule;
        assert_true((kind % 2 ? cell_rule_gauss : cell_rule_interpolating)(1 + kind / 2, 4, &pool, &rule));
        double product[MAX_VALUES];
        dense_set_ab(rule.term_count, rule.term_count, rule.node_count, rule.to_coefficients, rule.to_values,
                     product);
        for (size_t i = 0; i < rule.term_count * rule.term_count; i++)
            assert_true(fabs(product[i] - (i % (rule.term_count + 1) == 0)) < 1e-12);
        arena_release(&pool);
    }
}

static void crossings_leave_out_touching_roots(void **state)
{
    (void)state;
    lobatto rule;
    lobatto_init(&rule, 8);
    double values[LOBATTO_MAX_NODES], coefficients[LOBATTO_MAX_NODES], found[LOBATTO_MAX_NODES];
    for (size_t i = 0; i < rule.count; i++) {
        const double x = rule.nodes[i];
        values[i] = (x + 0.7) * (x - 0.30) * (x - 0.31) * (x + 0.2) * (x + 0.2) * (x - 1.0);
    }
    lobatto_coefficients(&rule, values, 1, coefficients);
    assert_int_equal(chebyshev_crossings(rule.count, coefficients, 1e-12, found), 3);
    assert_all_close(3, found, (double[]){-0.7, 0.30, 0.31}, 1e-11);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(single_products_match_double_ones),
        cmocka_unit_test(avx2_products_match_the_plain_one),
        cmocka_unit_test(avx512_products_match_the_plain_one),
        cmocka_unit_test(transforms_keep_a_point_mass),
        cmocka_unit_test(rules_recover_the_coefficients),
        cmocka_unit_test(crossings_leave_out_touching_roots),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
