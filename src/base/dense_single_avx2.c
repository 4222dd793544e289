#include "base/dense.h"

#if defined(__x86_64__)
#include <immintrin.h>

/* Twelve sums leave registers for B and A. */
enum { ROWS = 6, LANES = 8, VECTORS = 2, FEWER_ROWS = 4, MAX_VECTORS = 3 };

__attribute__((target("avx2,fma"), always_inline)) static inline __m256 load(const float *from, bool masked,
                                                                             __m256i mask)
{
    return masked ? _mm256_maskload_ps(from, mask) : _mm256_loadu_ps(from);
}

/* `height` rows of C from `row`, `vectors` wide from `column`; `last` masks the last vector. */
__attribute__((target("avx2,fma"), always_inline)) static inline void add_block(const dense_product *product,
                                                                                size_t row, size_t column,
                                                                                size_t height, int vectors,
                                                                                bool masked, __m256i last)
{
    const size_t rows = product->rows - row < height ? product->rows - row : height;
    const float *a[ROWS];
    __m256 sums[ROWS][MAX_VECTORS];
#pragma GCC unroll 6
    for (size_t i = 0; i < height; i++) {
        a[i] = (const float *)product->a + (row + (i < rows ? i : 0)) * product->a_row;
        sums[i][0] = sums[i][1] = sums[i][2] = _mm256_setzero_ps();
    }
    const float *b = (const float *)product->b + column;
    const float *signs = product->form->inner_signs;
    for (size_t k = 0, at = 0; k < product->inner; k++, at += product->a_inner, b += product->b_row) {
        __m256 loaded[MAX_VECTORS];
#pragma GCC unroll 3
        for (int v = 0; v < vectors; v++) {
            loaded[v] = load(b + (size_t)LANES * v, masked && v == vectors - 1, last);
            if (signs)
                loaded[v] *= signs[k];
        }
#pragma GCC unroll 6
        for (size_t i = 0; i < height; i++)
#pragma GCC unroll 3
            for (int v = 0; v < vectors; v++)
                sums[i][v] = _mm256_fmadd_ps(_mm256_set1_ps(a[i][at]), loaded[v], sums[i][v]);
    }
    signs = product->form->row_signs;
#pragma GCC unroll 6
    for (size_t i = 0; i < height; i++) {
        if (i >= rows)
            break;
        float *c = (float *)product->c + (row + i) * product->c_row + column;
        const __m256 sign = _mm256_set1_ps(signs ? signs[row + i] : 1.0F);
#pragma GCC unroll 3
        for (int v = 0; v < vectors; v++, c += LANES) {
            const __m256 sum = _mm256_fmadd_ps(sign, sums[i][v], load(c, masked && v == vectors - 1, last));
            if (masked && v == vectors - 1)
                _mm256_maskstore_ps(c, last, sum);
            else
                _mm256_storeu_ps(c, sum);
        }
    }
}

__attribute__((target("avx2,fma"), always_inline)) static inline void
add_columns(const dense_product *product, size_t column, int vectors, bool masked, __m256i last)
{
    size_t row = 0;
    for (; vectors <= VECTORS && row + FEWER_ROWS < product->rows; row += ROWS)
        add_block(product, row, column, ROWS, vectors, masked, last);
    for (; row < product->rows; row += FEWER_ROWS)
        add_block(product, row, column, FEWER_ROWS, vectors, masked, last);
}

__attribute__((target("avx2,fma"))) void dense_add_single_avx2(const dense_product *product)
{
    const dense_product local = *product;
    const __m256i last = _mm256_cmpgt_epi32(_mm256_set1_epi32((int)((local.columns - 1) % LANES + 1)),
                                            _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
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
