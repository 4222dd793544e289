#include "eigen/tall.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/machine.h"
#include "base/memory.h"
#include "base/size.h"
#include "eigen/direct.h"

#include <cblas.h>
#include <omp.h>
#include <string.h>

/* Cost alone; origin not recorded. */
enum {
    STRETCH = 768, /* rows between two looks for cancellation */
    SHORTEST_STRETCH = 128,
    FEWEST_STRETCHES = 4,    /* of that length, for as many threads */
    VECTORS_AT_ONCE = 512,   /* of an inner product, in one thread's turn */
    STRETCHES_PER_GROUP = 4, /* at least, that share its partial sums */
    MOST_GROUPS = 32,
    SQUARE = 16, /* side of a piece that is transposed */
    PANEL = 120, /* rows of a piece of a product */
    PANEL_COLUMNS = 128,
    DEPTH = 96, /* its inner length */
    UNPACKED_DEPTH = 4 * DEPTH,
    THREADED_ENTRIES = 200000,
};
static const double FLOPS_PER_PRODUCT = 16.0; /* as weighed for direct_limit_threads() */

/* Copies rows that lie far apart next to each other. */
static void pack(bool single, size_t rows, size_t length, const void *in, size_t stride, void *out)
{
    for (size_t i = 0; i < rows; i++)
        memcpy(dense_at(single, out, i * length), dense_at(single, in, i * stride),
               length * dense_value_bytes(single));
}

/* dense_add() in pieces that fit the cache. The factor that is a basis gets packed. */
static void multiply_in_pieces(bool single, const dense_product *whole)
{
    _Alignas(64) double packed[DEPTH * PANEL_COLUMNS];
    const dense_form form = {.single = single};
    const bool wide = whole->a_inner == 1 && whole->columns > PANEL_COLUMNS;
    const size_t depth = whole->a_inner == 1 && !wide ? UNPACKED_DEPTH : DEPTH;
    const size_t length = wide ? whole->columns : whole->rows;
    const size_t step = wide ? PANEL_COLUMNS : PANEL;
    for (size_t k = 0; k < whole->inner; k += depth)
        for (size_t first = 0; first < length; first += step) {
            dense_product part = *whole;
            part.form = &form;
            part.inner = size_min(whole->inner - k, depth);
            part.a = dense_at(single, part.a, k * whole->a_inner);
            part.b = dense_at(single, part.b, k * whole->b_row);
            if (wide) {
                part.columns = part.b_row = size_min(length - first, step);
                part.c = dense_at(single, part.c, first);
                pack(single, part.inner, part.columns, dense_at(single, part.b, first), whole->b_row, packed);
                part.b = packed;
            } else {
                part.rows = size_min(length - first, step);
                part.a = dense_at(single, part.a, first * whole->a_row);
                part.c = dense_at(single, part.c, first * whole->c_row);
            }
            if (part.a_inner > PANEL) {
                pack(single, part.inner, part.rows, part.a, part.a_inner, packed);
                part.a = packed;
                part.a_inner = part.rows;
            }
            dense_add(&part);
        }
}

/* One of A's two strides is 1. */
static void multiply(bool single, dense_product p)
{
    const bool by_rows = p.a_inner == 1 && p.a_row >= p.inner;
    const CBLAS_TRANSPOSE turn = by_rows ? CblasNoTrans : CblasTrans;
    const int stride = (int)(by_rows ? p.a_row : p.a_inner);
    if (machine_simd() == SIMD_AVX512) /* at these shapes our product beats that of OpenBLAS */
        multiply_in_pieces(single, &p);
    else if (single)
        cblas_sgemm(CblasRowMajor, turn, CblasNoTrans, (int)p.rows, (int)p.columns, (int)p.inner, 1.0F, p.a,
                    stride, p.b, (int)p.b_row, 1.0F, p.c, (int)p.c_row);
    else
        cblas_dgemm(CblasRowMajor, turn, CblasNoTrans, (int)p.rows, (int)p.columns, (int)p.inner, 1.0, p.a,
                    stride, p.b, (int)p.b_row, 1.0, p.c, (int)p.c_row);
}

/* Equal stretches. */
typedef struct division {
    int threads_before;
    size_t count, length;
    arena scratch;
    char *rooms; /* for each thread, a stretch of a block in the precision of `a` */
    size_t room_bytes;
} division;

static division divide(tall a, size_t other_width)
{
    division plan = {.threads_before = direct_limit_threads(FLOPS_PER_PRODUCT * (double)a.size *
                                                            (double)a.width * (double)other_width)};
    const size_t stretches =
        size_max((a.size + STRETCH - 1) / STRETCH, size_min(a.size / SHORTEST_STRETCH + 1, FEWEST_STRETCHES));
    plan.length = (a.size + stretches - 1) / stretches;
    plan.count = (a.size + plan.length - 1) / plan.length;
    plan.room_bytes = plan.length * other_width * dense_value_bytes(a.single);
    plan.rooms = arena_allocate(&plan.scratch, (size_t)omp_get_max_threads(), plan.room_bytes);
    return plan;
}

static void *cleared_room(const division *plan)
{
    return memset(plan->rooms + (size_t)omp_get_thread_num() * plan->room_bytes, 0, plan->room_bytes);
}

static cadkl_status conclude(const cadkl_context *context, division *plan, cadkl_error *err)
{
    const bool failed = plan->scratch.failed;
    arena_release(&plan->scratch);
    omp_set_num_threads(plan->threads_before);
    return failed ? FAIL_MEMORY(err) : context_check(context, err);
}

static size_t rows_of(const division *plan, tall a, size_t stretch)
{
    return size_min(a.size - stretch * plan->length, plan->length);
}

static void *start_of(const division *plan, tall a, size_t stretch)
{
    return dense_at(a.single, a.values, stretch * plan->length * (a.is_basis ? 1 : a.width));
}

/* Adds to `share` the products over one stretch, for the vectors of `a` from `first` on. */
static void inner_stretch(const division *plan, tall a, tall b, size_t stretch, size_t first, void *share)
{
    const size_t rows = rows_of(plan, a, stretch);
    void *right = start_of(plan, b, stretch);
    if (a.single) {
        const double *exact = right;
        right = cleared_room(plan);
        dense_round(true, rows * b.width, exact, right);
    }
    const size_t step = a.is_basis ? a.size : 1;
    multiply(a.single, (dense_product){size_min(a.width - first, VECTORS_AT_ONCE), b.width, rows,
                                       dense_at(a.single, start_of(plan, a, stretch), first * step), step,
                                       a.is_basis ? 1 : a.width, right, b.width,
                                       dense_at(a.single, share, first * b.width), b.width, NULL});
}

cadkl_status tall_inner(const cadkl_context *context, tall a, tall b, double *out, cadkl_error *err)
{
    division plan = divide(a, b.width);
    const size_t entries = a.width * b.width;
    const size_t groups = size_min(
        plan.count, size_max(FEWEST_STRETCHES, size_min(plan.count / STRETCHES_PER_GROUP, MOST_GROUPS)));
    void *shares = arena_allocate(&plan.scratch, entries * groups, dense_value_bytes(a.single));
    if (plan.scratch.failed)
        return conclude(context, &plan, err);
#pragma omp parallel for collapse(2) schedule(dynamic)
    for (size_t first = 0; first < a.width; first += VECTORS_AT_ONCE)
        for (size_t group = 0; group < groups; group++)
            for (size_t s = group; s < plan.count && !context_cancelled(context); s += groups)
                inner_stretch(&plan, a, b, s, first, dense_at(a.single, shares, group * entries));
    memset(out, 0, entries * sizeof *out);
    for (size_t group = 0; group < groups; group++)
        dense_add_rounded(a.single, entries, dense_at(a.single, shares, group * entries), out);
    return conclude(context, &plan, err);
}

cadkl_status tall_add(const cadkl_context *context, double factor, tall a, const double *weights, tall b,
                      cadkl_error *err)
{
    division plan = divide(a, b.width);
    void *scaled = arena_allocate(&plan.scratch, a.width * b.width, dense_value_bytes(a.single));
    if (plan.scratch.failed)
        return conclude(context, &plan, err);
    for (size_t k = 0; k < a.width * b.width; k++)
        dense_round(a.single, 1, &(double){factor * weights[k]}, dense_at(a.single, scaled, k));
#pragma omp parallel for schedule(dynamic)
    for (size_t s = 0; s < plan.count; s++) {
        if (context_cancelled(context))
            continue;
        void *sum = a.single ? cleared_room(&plan) : start_of(&plan, b, s);
        multiply(a.single, (dense_product){rows_of(&plan, a, s), b.width, a.width, start_of(&plan, a, s),
                                           a.is_basis ? 1 : a.width, a.is_basis ? a.size : 1, scaled, b.width,
                                           sum, b.width, NULL});
        if (a.single)
            dense_add_rounded(true, rows_of(&plan, a, s) * b.width, sum, start_of(&plan, b, s));
    }
    return conclude(context, &plan, err);
}

/* `rows` comes transposed for a block. */
static void rotate_stretch(tall a, void *start, size_t length, size_t count, const void *rows, void *result)
{
    if (a.is_basis) {
        multiply(a.single, (dense_product){count, length, a.width, rows, a.width, 1, start, a.size, result,
                                           length, NULL});
        for (size_t j = 0; j < count; j++)
            memcpy(dense_at(a.single, start, j * a.size), dense_at(a.single, result, j * length),
                   length * dense_value_bytes(a.single));
    } else {
        multiply(false, (dense_product){length, count, a.width, start, a.width, 1, rows, count, result, count,
                                        NULL});
        for (size_t i = 0; i < length; i++)
            memcpy((double *)start + i * a.width, (double *)result + i * count, count * sizeof(double));
    }
}

cadkl_status tall_rotate(const cadkl_context *context, tall a, size_t count, const double *rows,
                         cadkl_error *err)
{
    division plan = divide(a, count);
    void *factor = arena_allocate(&plan.scratch, count * a.width, dense_value_bytes(a.single));
    if (plan.scratch.failed || !count)
        return conclude(context, &plan, err);
    if (a.is_basis)
        dense_round(a.single, count * a.width, rows, factor);
    else
        dense_transpose(count, a.width, rows, factor);
#pragma omp parallel for schedule(dynamic)
    for (size_t s = 0; s < plan.count; s++)
        if (!context_cancelled(context))
            rotate_stretch(a, start_of(&plan, a, s), rows_of(&plan, a, s), count, factor,
                           cleared_room(&plan));
    return conclude(context, &plan, err);
}

static void copy_square(tall block, tall basis, bool to_basis, size_t top, size_t left)
{
    double *entries = block.values;
    for (size_t j = left; j < block.width && j < left + SQUARE; j++) {
        void *vector = dense_at(basis.single, basis.values, j * block.size);
        for (size_t i = top; i < block.size && i < top + SQUARE; i++) {
            double *entry = entries + i * block.width + j;
            if (!to_basis)
                *entry = basis.single ? ((float *)vector)[i] : ((double *)vector)[i];
            else if (basis.single)
                ((float *)vector)[i] = (float)*entry;
            else
                ((double *)vector)[i] = *entry;
        }
    }
}

void tall_copy(tall from, tall to)
{
#pragma omp parallel for collapse(2) schedule(static) if (from.size * from.width > THREADED_ENTRIES)
    for (size_t top = 0; top < from.size; top += SQUARE)
        for (size_t left = 0; left < from.width; left += SQUARE)
            copy_square(to.is_basis ? from : to, to.is_basis ? to : from, to.is_basis, top, left);
}
