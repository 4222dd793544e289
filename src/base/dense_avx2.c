#include "base/dense.h"

#if defined(__x86_64__)
#include <immintrin.h>
#include <stdbool.h>

enum { ROWS = 5, LANES = 4, VECTORS = 2 };

__attribute__((target("avx2,fma"), always_inline)) static inline __m256d load(const double *from, bool masked,
                                                                              __m256i mask)
{
    return masked ? _mm256_maskload_pd(from, mask) : _mm256_loadu_pd(from);
}

/* ROWS rows of C from `row`, two vectors wide from `column`. */
__attribute__((target("avx2,fma"), always_inline)) static inline void
add_block(const dense_product *product, size_t row, size_t column, bool masked, const __m256i masks[VECTORS])
{
    const size_t rows = product->rows - row < ROWS ? product->rows - row : ROWS;
    const double *a[ROWS];
    __m256d sums[ROWS][VECTORS];
#pragma GCC unroll 5
    for (size_t i = 0; i < ROWS; i++) {
        a[i] = product->a + (row + (i < rows ? i : 0)) * product->a_row;
        sums[i][0] = sums[i][1] = _mm256_setzero_pd();
    }
    const double *b = product->b + column;
    const double *signs = product->signs;
    for (size_t k = 0, at = 0; k < product->inner; k++, at += product->a_inner, b += product->b_row) {
        __m256d left = load(b, masked, masks[0]);
        __m256d right = load(b + LANES, masked, masks[1]);
        if (signs) {
            left *= signs[k];
            right *= signs[k];
        }
#pragma GCC unroll 5
        for (int i = 0; i < ROWS; i++) {
            sums[i][0] = _mm256_fmadd_pd(_mm256_set1_pd(a[i][at]), left, sums[i][0]);
            sums[i][1] = _mm256_fmadd_pd(_mm256_set1_pd(a[i][at]), right, sums[i][1]);
        }
    }
#pragma GCC unroll 5
    for (size_t i = 0; i < ROWS; i++) {
        if (i >= rows)
            break;
        double *c = product->c + (row + i) * product->c_row + column;
        const __m256d sign = _mm256_set1_pd(signs ? signs[row + i] : 1.0);
#pragma GCC unroll 2
        for (int v = 0; v < VECTORS; v++, c += LANES) {
            const __m256d sum = _mm256_fmadd_pd(sign, sums[i][v], load(c, masked, masks[v]));
            if (masked)
                _mm256_maskstore_pd(c, masks[v], sum);
            else
                _mm256_storeu_pd(c, sum);
        }
    }
}

__attribute__((target("avx2,fma"))) void dense_add_avx2(const dense_product *product)
{
    const dense_product local = *product;
    const size_t width = (size_t)LANES * VECTORS;
    const __m256i rest = _mm256_set1_epi64x((long long)(local.columns % width));
    const __m256i masks[VECTORS] = {_mm256_cmpgt_epi64(rest, _mm256_setr_epi64x(0, 1, 2, 3)),
                                    _mm256_cmpgt_epi64(rest, _mm256_setr_epi64x(4, 5, 6, 7))};
    for (size_t column = 0; column < local.columns; column += width)
        for (size_t row = 0; row < local.rows; row += ROWS) {
            if (column + width <= local.columns)
                add_block(&local, row, column, false, masks);
            else
                add_block(&local, row, column, true, masks);
        }
}
#endif
