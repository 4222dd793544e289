#include "eigen/tall.h"

#include "base/context.h"
#include "base/error.h"
#include "base/memory.h"
#include "eigen/direct.h"

#include <cblas.h>
#include <omp.h>
#include <string.h>

enum { STRETCH = 768, TILE = 16 };

/* Equal stretches, the same number for each thread. */
typedef struct division {
    int threads, threads_before;
    size_t count, length;
} division;

static division divide(tall a, size_t other_width)
{
    division plan = {.threads_before =
                         direct_limit_threads(16.0 * (double)a.size * (double)a.width * (double)other_width)};
    plan.threads = omp_get_max_threads();
    if ((size_t)plan.threads > a.size / 128 + 1)
        plan.threads = (int)(a.size / 128 + 1);
    const size_t round = (size_t)plan.threads * STRETCH;
    const size_t stretches = (a.size + round - 1) / round * (size_t)plan.threads;
    plan.length = (a.size + stretches - 1) / stretches;
    plan.count = (a.size + plan.length - 1) / plan.length;
    return plan;
}

static cadkl_status conclude(const cadkl_context *context, const division *plan, arena *scratch,
                             cadkl_error *err)
{
    const bool failed = scratch->failed;
    arena_release(scratch);
    omp_set_num_threads(plan->threads_before);
    return failed ? FAIL_MEMORY(err) : context_check(context, err);
}

static int rows_of(const division *plan, tall a, size_t stretch)
{
    const size_t left = a.size - stretch * plan->length;
    return (int)(left < plan->length ? left : plan->length);
}

static double *start_of(const division *plan, tall a, size_t stretch)
{
    return a.values + stretch * plan->length * (a.is_basis ? 1 : a.width);
}

static int stride_of(tall a)
{
    return (int)(a.is_basis ? a.size : a.width);
}

cadkl_status tall_inner(const cadkl_context *context, tall a, tall b, double *out, cadkl_error *err)
{
    const division plan = divide(a, b.width);
    const size_t entries = a.width * b.width;
    arena scratch = {0};
    double *shares = ARENA_NEW(&scratch, double, entries *(size_t)(plan.threads - 1));
    if (!shares)
        return conclude(context, &plan, &scratch, err);
    memset(out, 0, entries * sizeof *out);
#pragma omp parallel for num_threads(plan.threads) schedule(static)
    for (size_t s = 0; s < plan.count; s++) {
        const int thread = omp_get_thread_num();
        if (!context_cancelled(context))
            cblas_dgemm(CblasRowMajor, a.is_basis ? CblasNoTrans : CblasTrans, CblasNoTrans, (int)a.width,
                        (int)b.width, rows_of(&plan, a, s), 1.0, start_of(&plan, a, s), stride_of(a),
                        start_of(&plan, b, s), (int)b.width, 1.0,
                        thread ? shares + (size_t)(thread - 1) * entries : out, (int)b.width);
    }
    for (int thread = 1; thread < plan.threads; thread++)
        for (size_t k = 0; k < entries; k++)
            out[k] += shares[(size_t)(thread - 1) * entries + k];
    return conclude(context, &plan, &scratch, err);
}

cadkl_status tall_add(const cadkl_context *context, double factor, tall a, const double *weights, tall b,
                      cadkl_error *err)
{
    const division plan = divide(a, b.width);
#pragma omp parallel for num_threads(plan.threads) schedule(dynamic)
    for (size_t s = 0; s < plan.count; s++)
        if (!context_cancelled(context))
            cblas_dgemm(CblasRowMajor, a.is_basis ? CblasTrans : CblasNoTrans, CblasNoTrans,
                        rows_of(&plan, a, s), (int)b.width, (int)a.width, factor, start_of(&plan, a, s),
                        stride_of(a), weights, (int)b.width, 1.0, start_of(&plan, b, s), (int)b.width);
    return conclude(context, &plan, &(arena){0}, err);
}

static void rotate_stretch(tall a, double *start, int length, size_t count, const double *rows,
                           double *result)
{
    const int width = (int)a.width;
    if (a.is_basis) {
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)count, length, width, 1.0, rows, width,
                    start, stride_of(a), 0.0, result, length);
        for (size_t j = 0; j < count; j++)
            memcpy(start + j * a.size, result + j * (size_t)length, (size_t)length * sizeof *result);
    } else {
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, length, (int)count, width, 1.0, start, width,
                    rows, width, 0.0, result, (int)count);
        for (size_t i = 0; i < (size_t)length; i++)
            memcpy(start + i * a.width, result + i * count, count * sizeof *result);
    }
}

cadkl_status tall_rotate(const cadkl_context *context, tall a, size_t count, const double *rows,
                         cadkl_error *err)
{
    const division plan = divide(a, count);
    arena scratch = {0};
    double *results = ARENA_NEW(&scratch, double, count *plan.length *(size_t)plan.threads);
    if (!results || !count)
        return conclude(context, &plan, &scratch, err);
#pragma omp parallel for num_threads(plan.threads) schedule(dynamic)
    for (size_t s = 0; s < plan.count; s++)
        if (!context_cancelled(context))
            rotate_stretch(a, start_of(&plan, a, s), rows_of(&plan, a, s), count, rows,
                           results + (size_t)omp_get_thread_num() * count * plan.length);
    return conclude(context, &plan, &scratch, err);
}

void tall_transpose(size_t rows, size_t columns, const double *in, double *out)
{
#pragma omp parallel for collapse(2) schedule(static) if (rows * columns > 200000)
    for (size_t top = 0; top < rows; top += TILE)
        for (size_t left = 0; left < columns; left += TILE)
            for (size_t j = left; j < columns && j < left + TILE; j++)
                for (size_t i = top; i < rows && i < top + TILE; i++)
                    out[j * rows + i] = in[i * columns + j];
}
