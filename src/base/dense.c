#include "base/dense.h"

#include "base/machine.h"

#include <string.h>

void dense_add_plain(const dense_product *product)
{
    const double *signs = product->signs;
    for (size_t i = 0; i < product->rows; i++) {
        double *restrict c = product->c + i * product->c_row;
        for (size_t k = 0; k < product->inner; k++) {
            const double *restrict b = product->b + k * product->b_row;
            const double a =
                product->a[i * product->a_row + k * product->a_inner] * (signs ? signs[i] * signs[k] : 1.0);
            for (size_t j = 0; j < product->columns; j++)
                c[j] += a * b[j];
        }
    }
}

void dense_add(const dense_product *product)
{
#if defined(__x86_64__)
    const simd_level level = machine_simd();
    if (level == SIMD_AVX512) {
        dense_add_avx512(product);
        return;
    }
    if (level == SIMD_AVX2) {
        dense_add_avx2(product);
        return;
    }
#endif
    dense_add_plain(product);
}

void dense_add_ab(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c)
{
    dense_add(&(dense_product){rows, columns, inner, a, inner, 1, b, columns, c, columns, NULL});
}

void dense_add_atb(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c)
{
    dense_add(&(dense_product){rows, columns, inner, a, 1, rows, b, columns, c, columns, NULL});
}

void dense_set_ab(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c)
{
    memset(c, 0, rows * columns * sizeof *c);
    dense_add_ab(rows, columns, inner, a, b, c);
}

void dense_set_atb(size_t rows, size_t columns, size_t inner, const double *a, const double *b, double *c)
{
    memset(c, 0, rows * columns * sizeof *c);
    dense_add_atb(rows, columns, inner, a, b, c);
}

void dense_transpose(size_t rows, size_t columns, const double *in, double *out)
{
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < columns; j++)
            out[j * rows + i] = in[i * columns + j];
}
