#include "base/dense.h"

#if defined(__x86_64__)
#include <immintrin.h>

/* The counts of polynomial terms are mostly multiples of 5. Twelve sums leave registers for B and A. */
enum { ROWS = 5, LANES = 4, VECTORS = 2, ROWS_IF_WIDER = 4, MAX_VECTORS = 3 };

__attribute__((target("avx2,fma"), always_inline)) static inline __m256d load(const double *from, bool masked,
                                                                              __m256i mask)
{
    return masked ? _mm256_maskload_pd(from, mask) : _mm256_loadu_pd(from);
}

/* Some rows of C from `row`, `vectors` wide from `column`; `last` masks the last vector. */
__attribute__((target("avx2,fma"), always_inline)) static inline void add_block(const dense_product *product,
                                                                                size_t row, size_t column,
                                                                                size_t height, int vectors,
                                                                                bool masked, __m256i last)
{
    const size_t rows = product->rows - row < height ? product->rows - row : height;
    const double *a[ROWS];
    __m256d sums[ROWS][MAX_VECTORS];
#pragma GCC unroll 5
    for (size_t i = 0; i < height; i++) {
        a[i] = (const double *)product->a + (row + (i < rows ? i : 0)) * product->a_row;
        sums[i][0] = sums[i][1] = sums[i][2] = _mm256_setzero_pd();
    }
    const double *b = (const double *)product->b + column;
    const float *signs = product->form->inner_signs;
    for (size_t k = 0, at = 0; k < product->inner; k++, at += product->a_inner, b += product->b_row) {
        __m256d loaded[MAX_VECTORS];
#pragma GCC unroll 3
        for (int v = 0; v < vectors; v++) {
            loaded[v] = load(b + (size_t)LANES * v, masked && v == vectors - 1, last);
            if (signs)
                loaded[v] *= (double)signs[k];
        }
#pragma GCC unroll 5
        for (size_t i = 0; i < height; i++)
#pragma GCC unroll 3
            for (int v = 0; v < vectors; v++)
                sums[i][v] = _mm256_fmadd_pd(_mm256_set1_pd(a[i][at]), loaded[v], sums[i][v]);
    }
    signs = product->form->row_signs;
#pragma GCC unroll 5
    for (size_t i = 0; i < height; i++) {
        if (i >= rows)
            break;
        double *c = (double *)product->c + (row + i) * product->c_row + column;
        const __m256d sign = _mm256_set1_pd(signs ? signs[row + i] : 1.0);
#pragma GCC unroll 3
        for (int v = 0; v < vectors; v++, c += LANES) {
            const __m256d sum = _mm256_fmadd_pd(sign, sums[i][v], load(c, masked && v == vectors - 1, last));
            if (masked && v == vectors - 1)
                _mm256_maskstore_pd(c, last, sum);
            else
                _mm256_storeu_pd(c, sum);
        }
    }
}

__attribute__((target("avx2,fma"), always_inline)) static inline void
add_columns(const dense_product *product, size_t column, int vectors, bool masked, __m256i last)
{
    const size_t height = vectors > VECTORS ? ROWS_IF_WIDER : ROWS;
    for (size_t row = 0; row < product->rows; row += height)
        add_block(product, row, column, height, vectors, masked, last);
}

__attribute__((target("avx2,fma"))) void dense_add_avx2(const dense_product *product)
{
    static const dense_form NO_SIGNS;
    dense_product local = *product;
    local.form = local.form ? local.form : &NO_SIGNS;
    const __m256i last = _mm256_cmpgt_epi64(_mm256_set1_epi64x((long long)((local.columns - 1) % LANES + 1)),
                                            _mm256_setr_epi64x(0, 1, 2, 3));
    size_t column = 0;
    size_t left = local.columns;
    for (; left > (size_t)LANES * MAX_VECTORS || left == (size_t)LANES * VECTORS;
         column += (size_t)LANES * VECTORS, left -= (size_t)LANES * VECTORS)
        add_columns(&local, column, VECTORS, false, last);
    if (left > (size_t)LANES * VECTORS)
        add_columns(&local, column, MAX_VECTORS, true, last);
    else if (left > LANES)
        add_columns(&local, column, VECTORS, true, last);
    else if (left)
        add_columns(&local, column, 1, true, last);
}
#endif
