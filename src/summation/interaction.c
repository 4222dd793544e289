#include "summation/interaction.h"

#include "base/dense.h"
#include "base/memory.h"
#include "base/size.h"
#include "basis/total_degree.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Weights of dropped terms, by degree. The errors of high terms change sign from pair to pair of cells;
 * those of low terms add up. Accuracy: fitted together with the error estimate, on cases that are not
 * recorded. */
enum { LOW_DEGREES = 4 };
static const double LOW_WEIGHTS[LOW_DEGREES] = {30.0, 30.0, 10.0, 2.0};

/* Fitted to time: the fewest terms that are worth factoring, and the most rank over the terms that pays. */
enum { FEWEST_FACTORED = 30 };
static const double MOST_RANK = 0.42;
/* Of what is negligible: the least singular value that is kept. Fitted to 500 modes in a ball, whose error it
 * raises by a quarter; 0.3 would make it four times as large. */
static const double RANK_SHARE = 0.05;
/* Chosen: the columns that span T's range leave a rest of this share of that value. */
static const double RANGE_MARGIN = 0.3;
/* Derived: the bytes between two factors, for a rank below half of the most terms and a vector of AVX-512. */
enum { MIDDLE_BYTES = TOTAL_DEGREE_MAX_COUNT / 2 * 64 };

/* The norm of a shell: the entries whose row or column, whichever comes later, has this total degree. Those
 * on the diagonal count twice. */
static double shell_norm(int box_dim, int degree, const double *matrix, size_t stride)
{
    const size_t first = total_degree_count(box_dim, degree - 1);
    const size_t end = total_degree_count(box_dim, degree);
    double sum = 0.0;
    for (size_t a = 0; a < end; a++) {
        const double *row = matrix + a * stride;
        sum += a < first ? 0.0 : row[a] * row[a];
#pragma omp simd reduction(+ : sum)
        for (size_t b = a < first ? first : 0; b < end; b++)
            sum += row[b] * row[b];
    }
    return sqrt(sum);
}

interaction interaction_truncate(int box_dim, int degree, const double *matrix, double negligible)
{
    interaction pair = {.matrix = matrix, .stride = total_degree_count(box_dim, degree), .degree = degree};
    /* The decay of the last shells, continued. Symmetry can empty every second shell. */
    double last[4] = {0};
    for (int i = 0; i < 4 && i <= degree; i++)
        last[i] = shell_norm(box_dim, degree - i, matrix, pair.stride);
    const double decay_in_two = fmin(1.0, (last[0] + last[1]) / (last[2] + last[3] + 1e-300));
    pair.tail = fmax(last[0] * sqrt(decay_in_two), last[1] * decay_in_two);

    double dropped = pair.tail;
    while (pair.degree >= 0) {
        const int below = degree - pair.degree;
        dropped += (below < 4 ? last[below] : shell_norm(box_dim, pair.degree, matrix, pair.stride)) *
                   (pair.degree < LOW_DEGREES ? LOW_WEIGHTS[pair.degree] : 1.0);
        if (!(dropped <= negligible))
            break;
        pair.degree--;
    }
    return pair;
}

/* Fills the rows of `range` with an orthonormal basis for the rows of `rest`, by Gram-Schmidt with pivoting,
 * until none is longer than `least`. Returns their number, or more than `most`. */
static size_t find_range(size_t n, double *rest, double least, size_t most, double *range, double *parts)
{
    for (size_t rank = 0; rank <= most; rank++) {
        double longest = 0.0;
        const double *pivot = NULL;
        for (const double *row = rest; row < rest + n * n; row += n) {
            const double square = cblas_ddot((int)n, row, 1, row, 1);
            pivot = square > longest ? row : pivot;
            longest = fmax(longest, square);
        }
        if (!pivot || !(sqrt(longest) > least))
            return rank;
        double *unit = memcpy(range + rank * n, pivot, n * sizeof *unit);
        cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)rank, (int)n, 1.0, range, (int)n, unit, 1, 0.0, parts,
                    1);
        cblas_dgemv(CblasRowMajor, CblasTrans, (int)rank, (int)n, -1.0, range, (int)n, parts, 1, 1.0, unit,
                    1);
        cblas_dscal((int)n, 1.0 / cblas_dnrm2((int)n, unit, 1), unit, 1);
        cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)n, (int)n, 1.0, rest, (int)n, unit, 1, 0.0, parts, 1);
        cblas_dger(CblasRowMajor, (int)n, (int)n, -1.0, parts, 1, unit, 1, rest, (int)n);
    }
    return most + 1;
}

/* With the signs R of mirroring all axes, T R is symmetric: T = Q D Q^T R, with its eigenpairs by falling
 * size. So the operator stays symmetric at any rank. Leaves `pair` as it is unless that pays. */
static void factor(interaction *pair, int box_dim, double least, arena *pool)
{
    const size_t n = total_degree_count(box_dim, pair->degree);
    const size_t most = n * 2 / 3;
    const float *signs = total_degree_mirror_signs(box_dim, 7);
    double *symmetric = ARENA_NEW(pool, double, (n * (5 * n + 2)));
    if (!symmetric)
        return;
    double *rest = symmetric + n * n;
    double *range = rest + n * n;
    double *columns = range + n * n;
    double *core = columns + n * n;
    double *values = core + n * n;
    for (size_t a = 0; a < n; a++)
        for (size_t b = 0; b < n; b++)
            rest[a * n + b] = symmetric[a * n + b] =
                ((const double *)pair->matrix)[a * pair->stride + b] * signs[b];
    const size_t found = find_range(n, rest, RANGE_MARGIN * least, most, range, values);
    if (!found || found > most)
        return;
    dense_transpose(found, n, range, columns);
    dense_set_ab(found, n, n, range, symmetric, rest);
    dense_set_ab(found, found, n, rest, columns, core);
    if (LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'U', (lapack_int)found, core, (lapack_int)found, values,
                           rest, (lapack_int)(n * n)) != 0)
        return;
    dense_set_ab(found, n, found, core, range, columns);
    interaction factored = *pair;
    factored.matrix = rest;
    factored.right = symmetric;
    factored.stride = found;
    for (size_t low = 0, high = found; low < high && fmax(-values[low], values[high - 1]) > least;
         factored.rank++) {
        const size_t k = -values[low] > values[high - 1] ? low++ : --high;
        factored.rough_rank += fabs(values[k]) > INTERACTION_ROUGHNESS * least;
        for (size_t a = 0; a < n; a++) {
            rest[a * found + factored.rank] = values[k] * columns[k * n + a];
            symmetric[a * found + factored.rank] = signs[a] * columns[k * n + a];
        }
    }
    if (factored.rank && (double)factored.rank < MOST_RANK * (double)n)
        *pair = factored;
}

void *interaction_store(interaction *pair, int box_dim, double negligible, bool single)
{
    const size_t n = total_degree_count(box_dim, pair->degree);
    arena pool = {0};
    if (n >= FEWEST_FACTORED && negligible > 0.0)
        factor(pair, box_dim, RANK_SHARE * negligible, &pool);
    const size_t columns = pair->rank ? pair->rank : n;
    void *block = malloc((pair->rank ? 2 : 1) * n * columns * dense_value_bytes(single) + 1);
    for (size_t row = 0; block && row < (pair->rank ? 2 : 1) * n; row++)
        dense_round(
            single, columns,
            dense_at(false, row < n ? pair->matrix : pair->right, (row < n ? row : row - n) * pair->stride),
            dense_at(single, block, row * columns));
    arena_release(&pool);
    pair->matrix = block;
    pair->right = block && pair->rank ? dense_at(single, block, n * columns) : NULL;
    pair->stride = columns;
    pair->single = single;
    return block;
}

void interaction_apply(const interaction *pair, int box_dim, int degree, size_t width, const void *moments,
                       void *locals)
{
    const size_t count = total_degree_count(box_dim, degree < pair->degree ? degree : pair->degree);
    const bool single = pair->single;
    if (!pair->right) {
        dense_add(&(dense_product){count, width, count, pair->matrix, pair->stride, 1, moments, width, locals,
                                   width, &(dense_form){single, pair->signs, pair->signs}});
        return;
    }
    _Alignas(64) char middle[MIDDLE_BYTES];
    const size_t most = MIDDLE_BYTES / 64 / size_max(pair->rank, 1) * 64 / dense_value_bytes(single);
    for (size_t first = 0; pair->rank && first < width; first += most) {
        const size_t columns = size_min(width - first, most);
        memset(middle, 0, pair->rank * columns * dense_value_bytes(single));
        dense_add(&(dense_product){pair->rank, columns, count, pair->right, 1, pair->stride,
                                   dense_at(single, moments, first), width, middle, columns,
                                   &(dense_form){single, NULL, pair->signs}});
        dense_add(&(dense_product){count, columns, pair->rank, pair->matrix, pair->stride, 1, middle, columns,
                                   dense_at(single, locals, first), width,
                                   &(dense_form){single, pair->signs, NULL}});
    }
}
