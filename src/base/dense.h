/* Products of small row-major matrices. At sizes of 10 to 100 the packing in BLAS costs more than it saves.
 */
#ifndef CADKL_BASE_DENSE_H
#define CADKL_BASE_DENSE_H

#include <stdbool.h>
#include <stddef.h>

/* What sets a product of the covariance operator apart. */
typedef struct dense_form {
    bool single;                          /* A, B and C hold floats, which are twice as fast as doubles */
    const float *row_signs, *inner_signs; /* factors of 1 or -1 on A's rows and columns; may be NULL */
} dense_form;

/* C += A B. Entry (i, k) of A is a[i * a_row + k * a_inner]; rows of B and C are `b_row` and `c_row` apart.
 */
typedef struct dense_product {
    size_t rows, columns, inner;
    const void *a;
    size_t a_row, a_inner;
    const void *b;
    size_t b_row;
    void *c;
    size_t c_row;
    const dense_form *form; /* NULL for doubles without signs; with one, A has a stride of 1 */
} dense_product;

void dense_add(const dense_product *product);

/* The versions that dense_add() chooses from. */
void dense_add_plain(const dense_product *product);
void dense_add_avx2(const dense_product *product);
void dense_add_avx512(const dense_product *product);
void dense_add_single_plain(const dense_product *product);
void dense_add_single_avx2(const dense_product *product);
void dense_add_single_avx512(const dense_product *product);

/* Arrays of floats, if `single`, or else of doubles. */
static inline size_t dense_value_bytes(bool single)
{
    return single ? sizeof(float) : sizeof(double);
}

static inline void *dense_at(bool single, const void *values, size_t index)
{
    return (char *)values + index * dense_value_bytes(single);
}

/* Copies doubles to such an array, and adds such an array to doubles. */
void dense_round(bool single, size_t count, const double *from, void *to);
void dense_add_rounded(bool single, size_t count, const void *from, double *to);

/* For matrices without gaps between their rows: C += A B, C += A^T B, C = A B and C = A^T B. */
void dense_add_ab(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c);
void dense_add_atb(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c);
void dense_set_ab(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c);
void dense_set_atb(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c);

/* `out` is [columns][rows] and must not overlap `in`. */
void dense_transpose(size_t rows, size_t columns, const double *in, double *out);

#endif
