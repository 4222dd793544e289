#include "galerkin/iga/patch_sparse.h"

#include "base/context.h"
#include "base/error.h"
#include "base/machine.h"
#include "base/size.h"

#include <omp.h>
#include <string.h>

/* Cost alone; origin not recorded. */
enum {
    BATCH_ENTRIES = 1 << 18, /* of the matrix blocks that are held at once */
    STRIP = 16,              /* vectors whose sums the compiler keeps in registers */
    PATTERN_ROWS = 256,      /* that a thread takes at a time */
    PRODUCT_ROWS = 64,
    THREADED_SIZE = 2000,        /* smaller jobs stay on one thread: rows, */
    THREADED_PRODUCTS = 1000000, /* multiplications */
};

/* For each key, a list of values. It is filled in two passes over the same links: counting, then storing. */
typedef struct link_table {
    size_t *starts; /* [keys + 2] */
    uint32_t *values;
} link_table;

static void add_link(const link_table *table, size_t key, size_t value)
{
    if (table->values)
        table->values[table->starts[key + 1]++] = (uint32_t)value;
    else
        table->starts[key + 2]++;
}

static void finish_counting(link_table *table, size_t keys, arena *pool)
{
    for (size_t key = 0; key < keys; key++)
        table->starts[key + 2] += table->starts[key + 1];
    table->values = ARENA_NEW(pool, uint32_t, table->starts[keys + 1]);
}

typedef struct assembly {
    const cadkl_context *context;
    const sparse_recipe *recipe;
    link_table blocks_of_unknown, unknowns_of_block, partners_of_block;
    size_t *marks; /* for each thread, [unknowns + point blocks] */
    sparse_matrix *matrix;
} assembly;

static void add_all_links(const assembly *work, size_t *numbers)
{
    const sparse_recipe *recipe = work->recipe;
    for (size_t t = 0; t < recipe->blocks->count; t++) {
        const size_t count = point_block_unknowns(recipe->rule, &recipe->blocks->blocks[t], numbers);
        for (size_t u = 0; u < count; u++) {
            add_link(&work->blocks_of_unknown, numbers[u], t);
            add_link(&work->unknowns_of_block, t, numbers[u]);
        }
    }
    for (size_t p = 0; p < recipe->pair_count; p++) {
        add_link(&work->partners_of_block, recipe->pairs[p].first, recipe->pairs[p].second);
        add_link(&work->partners_of_block, recipe->pairs[p].second, recipe->pairs[p].first);
    }
}

static bool link_blocks(assembly *work, arena *scratch)
{
    const size_t unknowns = work->matrix->size;
    const size_t blocks = work->recipe->blocks->count;
    size_t *numbers = ARENA_NEW(scratch, size_t, work->recipe->blocks->most_unknowns);
    work->blocks_of_unknown.starts = ARENA_NEW(scratch, size_t, unknowns + 2);
    work->unknowns_of_block.starts = ARENA_NEW(scratch, size_t, blocks + 2);
    work->partners_of_block.starts = ARENA_NEW(scratch, size_t, blocks + 2);
    work->marks = ARENA_NEW(scratch, size_t, (size_t)omp_get_max_threads() * (unknowns + blocks));
    if (scratch->failed)
        return false;
    add_all_links(work, numbers);
    finish_counting(&work->blocks_of_unknown, unknowns, scratch);
    finish_counting(&work->unknowns_of_block, blocks, scratch);
    finish_counting(&work->partners_of_block, blocks, scratch);
    if (!scratch->failed)
        add_all_links(work, numbers);
    return !scratch->failed;
}

/* Counts a row's columns, and lists them unless `columns` is NULL. `mark` must be new. */
static size_t find_columns(const assembly *work, size_t row, size_t mark, uint32_t *columns)
{
    const link_table *blocks = &work->blocks_of_unknown;
    const link_table *partners = &work->partners_of_block;
    const link_table *unknowns = &work->unknowns_of_block;
    size_t *seen =
        work->marks + (size_t)omp_get_thread_num() * (work->matrix->size + work->recipe->blocks->count);
    size_t *seen_block = seen + work->matrix->size;
    size_t count = 0;
    for (size_t t = blocks->starts[row]; t < blocks->starts[row + 1]; t++)
        for (size_t p = partners->starts[blocks->values[t]]; p < partners->starts[blocks->values[t] + 1];
             p++) {
            const uint32_t partner = partners->values[p];
            if (seen_block[partner] == mark)
                continue;
            seen_block[partner] = mark;
            for (size_t u = unknowns->starts[partner]; u < unknowns->starts[partner + 1]; u++) {
                if (seen[unknowns->values[u]] == mark)
                    continue;
                seen[unknowns->values[u]] = mark;
                if (columns)
                    columns[count] = unknowns->values[u];
                count++;
            }
        }
    return count;
}

/* The pattern is symmetric, so writing it out as its own transpose sorts every row. */
static void sort_columns(const sparse_matrix *matrix, const uint32_t *unsorted, size_t *next)
{
    memcpy(next, matrix->starts, matrix->size * sizeof *next);
    for (size_t row = 0; row < matrix->size; row++)
        for (size_t k = matrix->starts[row]; k < matrix->starts[row + 1]; k++)
            matrix->columns[next[unsorted[k]]++] = (uint32_t)row;
}

static cadkl_status build_pattern(const assembly *work, arena *pool, arena *scratch, cadkl_error *err)
{
    sparse_matrix *matrix = work->matrix;
#pragma omp parallel for schedule(dynamic, PATTERN_ROWS) if (matrix->size > THREADED_SIZE)
    for (size_t row = 0; row < matrix->size; row++)
        if (!context_cancelled(work->context))
            matrix->starts[row + 1] = find_columns(work, row, row + 1, NULL);
    for (size_t row = 0; row < matrix->size; row++)
        matrix->starts[row + 1] += matrix->starts[row];
    const size_t entries = matrix->starts[matrix->size];
    PROPAGATE(context_require_memory(work->context, (sizeof(double) + 2 * sizeof(uint32_t)) * (double)entries,
                                     "a sparse matrix", patch_ways_out(work->recipe->rule->space), err));
    matrix->columns = ARENA_NEW(pool, uint32_t, entries);
    matrix->values = ARENA_NEW(pool, double, entries);
    uint32_t *unsorted = ARENA_NEW(scratch, uint32_t, entries);
    if (pool->failed || !unsorted)
        return FAIL_MEMORY(err);
#pragma omp parallel for schedule(dynamic, PATTERN_ROWS) if (matrix->size > THREADED_SIZE)
    for (size_t row = 0; row < matrix->size; row++)
        if (!context_cancelled(work->context))
            (void)find_columns(work, row, matrix->size + row + 1, unsorted + matrix->starts[row]);
    PROPAGATE(context_check(work->context, err));
    sort_columns(matrix, unsorted, work->marks);
    return CADKL_OK;
}

/* The first place from `low` on that holds `column` or more. */
static size_t find_column(const uint32_t *columns, size_t low, size_t high, uint32_t column)
{
    for (size_t length = high - low; length > 1; length -= length / 2)
        low += columns[low + length / 2 - 1] < column ? length / 2 : 0;
    return low;
}

/* Adds those rows of a matrix block that fall to the calling thread. */
static void add_block(const assembly *work, uint32_t rows, uint32_t columns, const double *matrix_block,
                      bool transposed)
{
    const link_table *unknowns = &work->unknowns_of_block;
    const sparse_matrix *matrix = work->matrix;
    const size_t height = unknowns->starts[rows + 1] - unknowns->starts[rows];
    const size_t width = unknowns->starts[columns + 1] - unknowns->starts[columns];
    const uint32_t *wanted = unknowns->values + unknowns->starts[columns];
    const uint32_t threads = (uint32_t)omp_get_num_threads();
    const uint32_t thread = (uint32_t)omp_get_thread_num();
    for (size_t i = 0; i < height; i++) {
        const uint32_t row = unknowns->values[unknowns->starts[rows] + i];
        if (row % threads != thread)
            continue;
        size_t at = matrix->starts[row];
        for (size_t j = 0; j < width; j++, at++) {
            if (matrix->columns[at] != wanted[j])
                at = find_column(matrix->columns, at, matrix->starts[row + 1], wanted[j]);
            matrix->values[at] += matrix_block[transposed ? j * height + i : i * width + j];
        }
    }
}

static cadkl_status add_blocks(const assembly *work, arena *scratch, cadkl_error *err)
{
    const sparse_recipe *recipe = work->recipe;
    const size_t entries = recipe->blocks->most_unknowns * recipe->blocks->most_unknowns;
    const size_t batch = BATCH_ENTRIES / entries + (size_t)omp_get_max_threads();
    double *matrix_blocks = ARENA_NEW(scratch, double, (batch * entries));
    if (!matrix_blocks)
        return FAIL_MEMORY(err);
    for (size_t first = 0; first < recipe->pair_count; first += batch) {
        const size_t count = size_min(recipe->pair_count - first, batch);
        const point_block_pair *pairs = recipe->pairs + first;
#pragma omp parallel
        {
#pragma omp for schedule(dynamic)
            for (size_t p = 0; p < count; p++) {
                context_progress(work->context, recipe->stage,
                                 (double)(first + p) / (double)recipe->pair_count);
                if (!context_cancelled(work->context))
                    recipe->matrix_block(recipe->self, pairs[p], matrix_blocks + p * entries);
            }
            for (size_t p = 0; p < count; p++) {
                add_block(work, pairs[p].first, pairs[p].second, matrix_blocks + p * entries, false);
                if (pairs[p].first != pairs[p].second)
                    add_block(work, pairs[p].second, pairs[p].first, matrix_blocks + p * entries, true);
            }
        }
        PROPAGATE(context_check(work->context, err));
    }
    return CADKL_OK;
}

/* A point block of several cells links functions that do not overlap. */
static void drop_zeros(const sparse_matrix *matrix)
{
    size_t kept = 0;
    for (size_t row = 0, k = 0; row < matrix->size; row++) {
        for (; k < matrix->starts[row + 1]; k++)
            if (matrix->values[k] != 0.0) {
                matrix->columns[kept] = matrix->columns[k];
                matrix->values[kept++] = matrix->values[k];
            }
        matrix->starts[row + 1] = kept;
    }
}

static cadkl_status assemble(assembly *work, arena *pool, arena *scratch, cadkl_error *err)
{
    const point_block_list *blocks = work->recipe->blocks;
    const double unknowns = (double)blocks->most_unknowns;
    const double bytes =
        8.0 * ((double)blocks->count * unknowns + (double)work->recipe->pair_count +
               omp_get_max_threads() * (unknowns * unknowns + (double)(work->matrix->size + blocks->count)));
    PROPAGATE(context_require_memory(work->context, bytes, "a sparse matrix",
                                     patch_ways_out(work->recipe->rule->space), err));
    work->matrix->starts = ARENA_NEW(pool, size_t, work->matrix->size + 1);
    if (!work->matrix->starts || !link_blocks(work, scratch))
        return FAIL_MEMORY(err);
    PROPAGATE(build_pattern(work, pool, scratch, err));
    PROPAGATE(add_blocks(work, scratch, err));
    drop_zeros(work->matrix);
    return CADKL_OK;
}

cadkl_status sparse_assemble(const cadkl_context *context, const sparse_recipe *recipe, arena *pool,
                             sparse_matrix *out, cadkl_error *err)
{
    *out = (sparse_matrix){.size = recipe->rule->space->unknowns};
    assembly work = {.context = context, .recipe = recipe, .matrix = out};
    arena scratch = {0};
    const cadkl_status status = assemble(&work, pool, &scratch, err);
    arena_release(&scratch);
    return status;
}

static inline __attribute__((always_inline)) void add_row(const sparse_matrix *matrix, size_t row,
                                                          size_t width, const double *in, double *out)
{
    for (size_t left = 0; left < width; left += STRIP) {
        const size_t count = size_min(width - left, STRIP);
        double sums[STRIP] = {0};
        if (count == STRIP) {
            for (size_t k = matrix->starts[row]; k < matrix->starts[row + 1]; k++) {
                const double *source = in + matrix->columns[k] * width + left;
#pragma omp simd
                for (size_t j = 0; j < STRIP; j++)
                    sums[j] += matrix->values[k] * source[j];
            }
        } else {
            for (size_t k = matrix->starts[row]; k < matrix->starts[row + 1]; k++)
                for (size_t j = 0; j < count; j++)
                    sums[j] += matrix->values[k] * in[matrix->columns[k] * width + left + j];
        }
        for (size_t j = 0; j < count; j++)
            out[row * width + left + j] += sums[j];
    }
}

#if defined(__x86_64__)
__attribute__((target("avx2,fma"))) static void add_row_avx2(const sparse_matrix *matrix, size_t row,
                                                             size_t width, const double *in, double *out)
{
    add_row(matrix, row, width, in, out);
}
#endif

void sparse_add_product(const sparse_matrix *matrix, size_t width, const double *in, double *out)
{
    if (!matrix->size)
        return;
    const bool threaded = matrix->starts[matrix->size] * width > THREADED_PRODUCTS;
#pragma omp parallel for schedule(static, PRODUCT_ROWS) if (threaded)
    for (size_t row = 0; row < matrix->size; row++) {
#if defined(__x86_64__)
        if (machine_simd() != SIMD_PLAIN) {
            add_row_avx2(matrix, row, width, in, out);
            continue;
        }
#endif
        add_row(matrix, row, width, in, out);
    }
}
