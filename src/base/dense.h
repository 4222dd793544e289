/* Products of small row-major matrices. At sizes of 10 to 100 the packing in BLAS costs more than it saves.
 */
#ifndef CADKL_BASE_DENSE_H
#define CADKL_BASE_DENSE_H

#include <stddef.h>

/* C += S A S B, where S is the diagonal matrix of `signs`, or the identity if that is NULL.
 * Entry (i, k) of A is a[i * a_row + k * a_inner]; rows of B and C are `b_row` and `c_row` apart. */
typedef struct dense_product {
    size_t rows, columns, inner;
    const double *a;
    size_t a_row, a_inner;
    const double *b;
    size_t b_row;
    double *c;
    size_t c_row;
    const double *signs;
} dense_product;

void dense_add(const dense_product *product);

/* The versions that dense_add() chooses from. */
void dense_add_plain(const dense_product *product);
void dense_add_avx2(const dense_product *product);
void dense_add_avx512(const dense_product *product);

/* For matrices without gaps between their rows: C += A B, C += A^T B, C = A B and C = A^T B. */
void dense_add_ab(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c);
void dense_add_atb(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c);
void dense_set_ab(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c);
void dense_set_atb(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c);

/* `out` is [columns][rows] and must not overlap `in`. */
void dense_transpose(size_t rows, size_t columns, const double *in, double *out);

#endif
