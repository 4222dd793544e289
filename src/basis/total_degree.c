#include "basis/total_degree.h"

#include "base/dense.h"
#include "base/machine.h"
#include "basis/legendre.h"

#include <math.h>
#include <pthread.h>
enum { ORDER = TOTAL_DEGREE_MAX + 1, MIRRORINGS = 8 };
/* Columns at once, in vectors of AVX2. */
enum { LANES = 4, MOST_VECTORS = 6 };

/* Lower triangular: row a holds one basis polynomial of degree a in terms of another basis. */
typedef struct triangle {
    double at[ORDER][ORDER];
} triangle;

static struct {
    term_exponents degrees[3][TOTAL_DEGREE_MAX_COUNT];
    float signs[3][MIRRORINGS][TOTAL_DEGREE_MAX_COUNT];
    uint16_t above[3][3][TOTAL_DEGREE_MAX_COUNT]; /* the term of one more degree along an axis */
    triangle parent_in_child[2][2];               /* [basis][half] */
    triangle legendre_in_monomials;
} tables;
static pthread_once_t tables_once = PTHREAD_ONCE_INIT;

static void list_terms(int box_dim)
{
    for (int a = 0; a < ORDER; a++)
        for (int b = 0; b < (box_dim > 1 ? ORDER - a : 1); b++)
            for (int c = 0; c < (box_dim > 2 ? ORDER - a - b : 1); c++) {
                const size_t t = total_degree_index(box_dim, a, b, c);
                tables.degrees[box_dim - 1][t][0] = (uint8_t)a;
                tables.degrees[box_dim - 1][t][1] = (uint8_t)b;
                tables.degrees[box_dim - 1][t][2] = (uint8_t)c;
                for (int axis = 0; axis < box_dim; axis++)
                    tables.above[box_dim - 1][axis][t] = (uint16_t)total_degree_index(
                        box_dim, a + (axis == 0), b + (axis == 1), c + (axis == 2));
                const unsigned odd = (unsigned)(a % 2 + 2 * (b % 2) + 4 * (c % 2));
                for (unsigned axes = 0; axes < MIRRORINGS; axes++)
                    tables.signs[box_dim - 1][axes][t] = __builtin_parity(odd & axes) ? -1.0F : 1.0F;
            }
}

/* The parent's coordinate is (s + centre) / 2, where s is the child's. */
static void tabulate_half(int half)
{
    const double centre = 2.0 * half - 1.0;
    triangle *monomial = &tables.parent_in_child[BASIS_MONOMIAL][half];
    monomial->at[0][0] = 1.0;
    for (int a = 1; a < ORDER; a++)
        for (int b = 0; b <= a; b++)
            monomial->at[a][b] =
                0.5 * (centre * monomial->at[a - 1][b] + (b ? monomial->at[a - 1][b - 1] : 0.0));

    /* By the three-term recurrence x P_n = g(n + 1) P_(n+1) + g(n) P_(n-1), on both sides. */
    double g[ORDER + 1];
    for (int n = 0; n <= ORDER; n++)
        g[n] = n ? n / sqrt(4.0 * n * n - 1.0) : 0.0;
    triangle *legendre = &tables.parent_in_child[BASIS_LEGENDRE][half];
    legendre->at[0][0] = 1.0;
    for (int a = 1; a < ORDER; a++)
        for (int b = 0; b <= a; b++) {
            const double *last = legendre->at[a - 1];
            const double times_s =
                (b ? g[b] * last[b - 1] : 0.0) + (b + 1 < a ? g[b + 1] * last[b + 1] : 0.0);
            const double before = a > 1 ? g[a - 1] * legendre->at[a - 2][b] : 0.0;
            legendre->at[a][b] = (0.5 * (times_s + centre * last[b]) - before) / g[a];
        }
}

static void tabulate(void)
{
    for (int box_dim = 1; box_dim <= 3; box_dim++)
        list_terms(box_dim);
    tabulate_half(0);
    tabulate_half(1);
    triangle *power = &tables.legendre_in_monomials;
    power->at[0][0] = 1.0;
    for (int a = 1; a < ORDER; a++)
        for (int b = 0; b <= a; b++)
            power->at[a][b] = ((2 * a - 1) * (b ? power->at[a - 1][b - 1] : 0.0) -
                               (a > 1 ? (a - 1) * power->at[a - 2][b] : 0.0)) /
                              a;
    for (int a = 1; a < ORDER; a++)
        for (int b = 0; b <= a; b++)
            power->at[a][b] *= sqrt(2.0 * a + 1.0);
}

const term_exponents *total_degree_exponents(int box_dim)
{
    pthread_once(&tables_once, tabulate);
    return (const term_exponents *)tables.degrees[box_dim - 1];
}

const float *total_degree_mirror_signs(int box_dim, unsigned axes)
{
    pthread_once(&tables_once, tabulate);
    return tables.signs[box_dim - 1][axes];
}

void total_degree_values(int box_dim, int degree, const double local[3], double *values)
{
    double along[3][ORDER];
    for (int axis = 0; axis < 3; axis++)
        legendre_values(axis < box_dim ? degree : 0, local[axis], along[axis]);
    const term_exponents *degrees = total_degree_exponents(box_dim);
    for (size_t t = 0; t < total_degree_count(box_dim, degree); t++)
        values[t] = along[0][degrees[t][0]] * along[1][degrees[t][1]] * along[2][degrees[t][2]];
}

void total_degree_add_point(int box_dim, int degree, const double local[3], double weight, double *moments)
{
    double powers[3][ORDER];
    for (int axis = 0; axis < 3; axis++) {
        powers[axis][0] = axis ? 1.0 : weight;
        for (int n = 1; n <= degree; n++)
            powers[axis][n] = powers[axis][n - 1] * local[axis];
    }
    const term_exponents *degrees = total_degree_exponents(box_dim);
    for (size_t t = 0; t < total_degree_count(box_dim, degree); t++)
        moments[t] += powers[0][degrees[t][0]] * powers[1][degrees[t][1]] * powers[2][degrees[t][2]];
}

typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

/* Multiplies the `count` rows by the triangle or its transpose, in an order that allows this in place. From
 * the column `first` it takes `vectors`, which is a constant in each call, or with 0 a single column. */
__attribute__((always_inline)) static inline void transform_rows(const triangle *map, bool transposed,
                                                                 int count, double *const *rows, size_t first,
                                                                 int vectors)
{
    for (int step = 0; step < count; step++) {
        const int a = transposed ? step : count - 1 - step;
        const double *factor = transposed ? &map->at[a][a] : &map->at[a][0];
        lanes sums[MOST_VECTORS] = {0};
        double sum = 0.0;
        for (int b = transposed ? a : 0; b < (transposed ? count : a + 1);
             b++, factor += transposed ? ORDER : 1) {
#pragma GCC unroll 6
            for (int v = 0; v < vectors; v++)
                sums[v] += *factor * ((const lanes *)(rows[b] + first))[v];
            sum += vectors ? 0.0 : *factor * rows[b][first];
        }
#pragma GCC unroll 6
        for (int v = 0; v < vectors; v++)
            ((lanes *)(rows[a] + first))[v] = sums[v];
        if (!vectors)
            rows[a][first] = sum;
    }
}

__attribute__((always_inline)) static inline void transform_lines(const term_block *block, int axis,
                                                                  const triangle *map, bool transposed)
{
    const term_exponents *degrees = total_degree_exponents(block->box_dim);
    const uint16_t *above = tables.above[block->box_dim - 1][axis];
    for (size_t t = 0; t < total_degree_count(block->box_dim, block->degree - 1); t++) {
        if (degrees[t][axis])
            continue;
        const int count = block->degree - total_degree_of(degrees[t]) + 1;
        double *rows[ORDER];
        for (size_t n = 0, term = t; n < (size_t)count; n++, term = above[term])
            rows[n] = block->values + term * block->width;
        size_t first = 0;
        for (; first + LANES * MOST_VECTORS <= block->width; first += LANES * MOST_VECTORS)
            transform_rows(map, transposed, count, rows, first, MOST_VECTORS);
        for (; first + 2 * LANES <= block->width; first += 2 * LANES)
            transform_rows(map, transposed, count, rows, first, 2);
        for (; first + LANES <= block->width; first += LANES)
            transform_rows(map, transposed, count, rows, first, 1);
        for (; first < block->width; first++)
            transform_rows(map, transposed, count, rows, first, 0);
    }
}

#if defined(__x86_64__)
__attribute__((target("avx2,fma"))) static void transform_lines_avx2(const term_block *block, int axis,
                                                                     const triangle *map, bool transposed)
{
    transform_lines(block, axis, map, transposed);
}
#endif

static void transform_axis(const term_block *block, int axis, const triangle *map, bool transposed)
{
#if defined(__x86_64__)
    if (machine_simd() != SIMD_PLAIN) {
        transform_lines_avx2(block, axis, map, transposed);
        return;
    }
#endif
    transform_lines(block, axis, map, transposed);
}

void total_degree_moments_to_parent(const term_block *moments, term_basis basis, const int halves[3])
{
    for (int axis = 0; axis < moments->box_dim; axis++)
        if (halves[axis] != WHOLE_AXIS)
            transform_axis(moments, axis, &tables.parent_in_child[basis][halves[axis]], false);
}

void total_degree_coefficients_to_child(const term_block *coefficients, term_basis basis, const int halves[3])
{
    for (int axis = 0; axis < coefficients->box_dim; axis++)
        if (halves[axis] != WHOLE_AXIS)
            transform_axis(coefficients, axis, &tables.parent_in_child[basis][halves[axis]], true);
}

void total_degree_moments_to_legendre(const term_block *monomial_moments)
{
    for (int axis = 0; axis < monomial_moments->box_dim; axis++)
        transform_axis(monomial_moments, axis, &tables.legendre_in_monomials, false);
}

void total_degree_coefficients_to_monomial(const term_block *legendre_coefficients)
{
    for (int axis = 0; axis < legendre_coefficients->box_dim; axis++)
        transform_axis(legendre_coefficients, axis, &tables.legendre_in_monomials, true);
}

void total_degree_product_moments(int box_dim, int row_degree, int column_degree,
                                  const double *monomial_moments, double *products)
{
    const term_exponents *degrees = total_degree_exponents(box_dim);
    const size_t rows = total_degree_count(box_dim, row_degree);
    const size_t columns = total_degree_count(box_dim, column_degree);
    /* Along the terms of one degree and one first exponent, the product's term advances too. */
    for (size_t b = 0, run = 0; b < columns; b += run) {
        run = box_dim == 1 ? columns : (size_t)degrees[b][box_dim - 2] + 1;
        for (size_t a = 0; a < rows; a++) {
            const double *from = monomial_moments + total_degree_index(box_dim, degrees[a][0] + degrees[b][0],
                                                                       degrees[a][1] + degrees[b][1],
                                                                       degrees[a][2] + degrees[b][2]);
            for (size_t k = 0; k < run; k++)
                products[a * columns + b + k] = from[k];
        }
    }
}

void total_degree_mass_matrix(int box_dim, int degree, const double *monomial_moments, double *mass,
                              double *scratch)
{
    const size_t count = total_degree_count(box_dim, degree);
    total_degree_product_moments(box_dim, degree, degree, monomial_moments, scratch);
    total_degree_moments_to_legendre(&(term_block){box_dim, degree, count, scratch});
    dense_transpose(count, count, scratch, mass);
    total_degree_moments_to_legendre(&(term_block){box_dim, degree, count, mass});
}
