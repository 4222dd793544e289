#include "base/dense.h"

#include "base/machine.h"
#include "base/size.h"

#include <cblas.h>
#include <string.h>

/* Derived: above the terms of any interaction. */
enum { LONGEST_VECTOR = 1024 };

static float sign_of(const dense_form *form, size_t row, size_t inner)
{
    return (form && form->row_signs ? form->row_signs[row] : 1.0F) *
           (form && form->inner_signs ? form->inner_signs[inner] : 1.0F);
}

void dense_add_plain(const dense_product *product)
{
    for (size_t i = 0; i < product->rows; i++) {
        double *restrict c = (double *)product->c + i * product->c_row;
        for (size_t k = 0; k < product->inner; k++) {
            const double *restrict b = (const double *)product->b + k * product->b_row;
            const double a = ((const double *)product->a)[i * product->a_row + k * product->a_inner] *
                             sign_of(product->form, i, k);
            for (size_t j = 0; j < product->columns; j++)
                c[j] += a * b[j];
        }
    }
}

/* Like the vector versions it sums apart from C, whose entries would round small terms away. */
void dense_add_single_plain(const dense_product *product)
{
    enum { COLUMNS = 64 };
    for (size_t first = 0; first < product->columns; first += COLUMNS)
        for (size_t i = 0; i < product->rows; i++) {
            const size_t columns = size_min(product->columns - first, COLUMNS);
            float sums[COLUMNS] = {0};
            for (size_t k = 0; k < product->inner; k++) {
                const float *b = (const float *)product->b + k * product->b_row + first;
                const float a = ((const float *)product->a)[i * product->a_row + k * product->a_inner] *
                                sign_of(product->form, i, k);
                for (size_t j = 0; j < columns; j++)
                    sums[j] += a * b[j];
            }
            for (size_t j = 0; j < columns; j++)
                ((float *)product->c)[i * product->c_row + first + j] += sums[j];
        }
}

/* With one column, as SLEPc asks for, the other versions would fill one lane of each vector. */
static void add_to_vector(const dense_product *p)
{
    const dense_form *form = p->form;
    const bool by_rows = p->a_inner == 1 && p->a_row >= p->inner;
    const CBLAS_TRANSPOSE turn = by_rows ? CblasNoTrans : CblasTrans;
    const int rows = (int)(by_rows ? p->rows : p->inner);
    const int columns = (int)(by_rows ? p->inner : p->rows);
    const int stride = (int)(by_rows ? p->a_row : p->a_inner);
    if (!form->single) {
        cblas_dgemv(CblasRowMajor, turn, rows, columns, 1.0, p->a, stride, p->b, 1, 1.0, p->c, 1);
        return;
    }
    float x[LONGEST_VECTOR];
    float y[LONGEST_VECTOR];
    for (size_t k = 0; k < p->inner; k++)
        x[k] = ((const float *)p->b)[k] * (form->inner_signs ? form->inner_signs[k] : 1.0F);
    memset(y, 0, p->rows * sizeof *y);
    cblas_sgemv(CblasRowMajor, turn, rows, columns, 1.0F, p->a, stride, x, 1, 1.0F, y, 1);
    for (size_t i = 0; i < p->rows; i++)
        ((float *)p->c)[i] += y[i] * (form->row_signs ? form->row_signs[i] : 1.0F);
}

static bool is_to_vector(const dense_product *p)
{
    if (!p->form || p->columns != 1 || p->b_row != 1 || p->c_row != 1 || !p->rows || !p->inner)
        return false;
    return p->form->single ? size_max(p->rows, p->inner) <= LONGEST_VECTOR
                           : !p->form->row_signs && !p->form->inner_signs;
}

void dense_add(const dense_product *product)
{
    const bool single = product->form && product->form->single;
    if (is_to_vector(product)) {
        add_to_vector(product);
        return;
    }
#if defined(__x86_64__)
    const simd_level level = machine_simd();
    if (level == SIMD_AVX512) {
        (single ? dense_add_single_avx512 : dense_add_avx512)(product);
        return;
    }
    if (level == SIMD_AVX2) {
        (single ? dense_add_single_avx2 : dense_add_avx2)(product);
        return;
    }
#endif
    (single ? dense_add_single_plain : dense_add_plain)(product);
}

void dense_round(bool single, size_t count, const double *restrict from, void *restrict to)
{
    if (!single)
        memcpy(to, from, count * sizeof *from);
    for (size_t k = 0; single && k < count; k++)
        ((float *)to)[k] = (float)from[k];
}

void dense_add_rounded(bool single, size_t count, const void *restrict from, double *restrict to)
{
    for (size_t k = 0; single && k < count; k++)
        to[k] += ((const float *)from)[k];
    for (size_t k = 0; !single && k < count; k++)
        to[k] += ((const double *)from)[k];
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
