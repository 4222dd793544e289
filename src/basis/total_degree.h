/* Polynomials of bounded total degree on a cell [-1, 1]^box_dim. A term is a basis function
 *     p_a(x) p_b(y) p_c(z),    a + b + c <= degree,
 * where p_n is x^n or the Legendre polynomial of legendre.h. Terms of a lower total degree come first. */
#ifndef CADKL_BASIS_TOTAL_DEGREE_H
#define CADKL_BASIS_TOTAL_DEGREE_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TOTAL_DEGREE_MAX = 20, TOTAL_DEGREE_MAX_COUNT = 21 * 22 * 23 / 6 };

typedef uint8_t term_exponents[3];

/* 0 for a degree of -1. */
static inline size_t total_degree_count(int box_dim, int degree)
{
    const size_t n = (size_t)degree + 1;
    if (box_dim == 1)
        return n;
    return box_dim == 2 ? n * (n + 1) / 2 : n * (n + 1) * (n + 2) / 6;
}

static inline size_t total_degree_index(int box_dim, int a, int b, int c)
{
    return total_degree_count(box_dim, a + b + c - 1) +
           (box_dim == 3 ? total_degree_count(2, b + c - 1) + (size_t)c : (size_t)b);
}

/* Each term's degree along each axis, up to a total of TOTAL_DEGREE_MAX. */
const term_exponents *total_degree_exponents(int box_dim);

static inline int total_degree_of(const term_exponents degrees)
{
    return degrees[0] + degrees[1] + degrees[2];
}

/* A model of how a smooth function's Legendre coefficients fall: by half with each degree. It bears on the
 * modes off the domain; origin not recorded. */
static inline double smoothness_weight(const term_exponents degrees)
{
    return ldexp(1.0, -total_degree_of(degrees));
}

/* The factor, 1 or -1, of each term when the axes in the bit set `axes` are mirrored. */
const float *total_degree_mirror_signs(int box_dim, unsigned axes);

/* The Legendre terms at a point. */
void total_degree_values(int box_dim, int degree, const double local[3], double *values);

/* Adds a point mass to the moments of the monomials. */
void total_degree_add_point(int box_dim, int degree, const double local[3], double weight, double *moments);

/* Moments (integrals against each term) or coefficients of `width` functions: [terms][width]. */
typedef struct term_block {
    int box_dim, degree;
    size_t width;
    double *values;
} term_block;

typedef enum term_basis { BASIS_MONOMIAL, BASIS_LEGENDRE } term_basis;

/* A child cell is the low (0) or high (1) half of its parent along an axis, or all of it (WHOLE_AXIS). */
enum { WHOLE_AXIS = -1 };

/* These work in place. */
void total_degree_moments_to_parent(const term_block *moments, term_basis basis, const int halves[3]);
void total_degree_coefficients_to_child(const term_block *coefficients, term_basis basis,
                                        const int halves[3]);
void total_degree_moments_to_legendre(const term_block *monomial_moments);
void total_degree_coefficients_to_monomial(const term_block *legendre_coefficients);

/* products[a][b] = the moment of monomial a, up to `row_degree`, times monomial b, up to `column_degree`. */
void total_degree_product_moments(int box_dim, int row_degree, int column_degree,
                                  const double *monomial_moments, double *products);

/* The integrals of all products of two Legendre terms up to `degree`. `scratch` is as large as `mass`. */
void total_degree_mass_matrix(int box_dim, int degree, const double *monomial_moments, double *mass,
                              double *scratch);

#endif
