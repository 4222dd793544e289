#include "base/dense.h"

#if defined(__x86_64__)
#include <immintrin.h>

/* The counts of polynomial terms are mostly multiples of 5, and 5 by 5 sums just fit the registers. */
enum { ROWS = 5, LANES = 8, MAX_VECTORS = 5 };

/* ROWS rows of C from `row`, `vectors` wide from `column`; `last` masks the last vector. */
__attribute__((target("avx512f"), always_inline)) static inline void
add_block(const dense_product *product, size_t row, size_t column, int vectors, __mmask8 last)
{
    const size_t rows = product->rows - row < ROWS ? product->rows - row : ROWS;
    const double *a[ROWS];
    __m512d sums[ROWS][MAX_VECTORS];
#pragma GCC unroll 5
    for (size_t i = 0; i < ROWS; i++) {
        a[i] = (const double *)product->a + (row + (i < rows ? i : 0)) * product->a_row;
#pragma GCC unroll 5
        for (int v = 0; v < vectors; v++)
            sums[i][v] = _mm512_setzero_pd();
    }
    const double *b = (const double *)product->b + column;
    const float *signs = product->form->inner_signs;
    for (size_t k = 0, at = 0; k < product->inner; k++, at += product->a_inner, b += product->b_row) {
        __m512d loaded[MAX_VECTORS];
#pragma GCC unroll 5
        for (int v = 0; v < vectors; v++) {
            loaded[v] = _mm512_maskz_loadu_pd(v == vectors - 1 ? last : 0xFF, b + (size_t)LANES * v);
            if (signs)
                loaded[v] *= (double)signs[k];
        }
#pragma GCC unroll 5
        for (int i = 0; i < ROWS; i++)
#pragma GCC unroll 5
            for (int v = 0; v < vectors; v++)
                sums[i][v] = _mm512_fmadd_pd(_mm512_set1_pd(a[i][at]), loaded[v], sums[i][v]);
    }
    signs = product->form->row_signs;
#pragma GCC unroll 5
    for (size_t i = 0; i < ROWS; i++) {
        if (i >= rows)
            break;
        double *c = (double *)product->c + (row + i) * product->c_row + column;
        const __m512d sign = _mm512_set1_pd(signs ? signs[row + i] : 1.0);
#pragma GCC unroll 5
        for (int v = 0; v < vectors; v++, c += LANES) {
            const __mmask8 mask = v == vectors - 1 ? last : 0xFF;
            _mm512_mask_storeu_pd(c, mask, _mm512_fmadd_pd(sign, sums[i][v], _mm512_maskz_loadu_pd(mask, c)));
        }
    }
}

__attribute__((target("avx512f"))) void dense_add_avx512(const dense_product *product)
{
    static const dense_form NO_SIGNS;
    dense_product local = *product;
    local.form = local.form ? local.form : &NO_SIGNS;
    for (size_t column = 0; column < local.columns;) {
        const size_t left = local.columns - column;
        const size_t width = left <= (size_t)LANES * MAX_VECTORS ? left : (size_t)LANES * (MAX_VECTORS - 1);
        const size_t vectors = (width + LANES - 1) / LANES;
        const __mmask8 last = (__mmask8)(0xFFU >> (LANES * vectors - width));
        for (size_t row = 0; row < local.rows; row += ROWS) {
            /* A constant count lets each case keep its sums in registers. */
            if (vectors == 1)
                add_block(&local, row, column, 1, last);
            else if (vectors == 2)
                add_block(&local, row, column, 2, last);
            else if (vectors == 3)
                add_block(&local, row, column, 3, last);
            else if (vectors == 4)
                add_block(&local, row, column, 4, last);
            else
                add_block(&local, row, column, MAX_VECTORS, last);
        }
        column += width;
    }
}
#endif
