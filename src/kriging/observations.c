#include "kriging/observations.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "generator/point_tree.h"

#include <cblas.h>
#include <lapacke.h>
#include <omp.h>
#include <string.h>

/* Chosen for time and memory: the sizes of a cluster, its largest rank, and the least factor by which it must
 * shrink. */
enum { LARGEST_CLUSTER = 2048, SMALLEST_CLUSTER = 24, LARGEST_RANK = 160, LEAST_GAIN = 2 };
/* Chosen: the variance that S may leave unexplained at a point, over that of a condensed value's error, which
 * is about the noise times rank / size. */
static const double UNEXPLAINED_SHARE = 0.02;
/* Derived: below this, that variance is rounding. */
static const double LEAST_PIVOT = 1e-12;
enum { SCALED_AT_ONCE = 256 };

/* Multiplies values[i * stride + j * step], for j below `length`, by 1 / sigma of point i. */
static void divide_by_sigma(const covariance *cov, size_t count, const double *points, size_t stride,
                            size_t length, size_t step, double *values)
{
    for (size_t first = 0; first < count; first += SCALED_AT_ONCE) {
        double factors[SCALED_AT_ONCE];
        const size_t part = size_min(count - first, SCALED_AT_ONCE);
        covariance_variance(cov, part, points + 3 * first, factors);
        for (size_t i = 0; i < part; i++) {
            const double factor = 1.0 / sqrt(factors[i]);
            double *line = values + (first + i) * stride;
            for (size_t j = 0; j < length; j++)
                line[j * step] = isfinite(factor * line[j * step]) ? factor * line[j * step] : 0.0;
        }
    }
}

void correlation_block(const covariance *cov, size_t a_count, const double *a, size_t b_count,
                       const double *b, double *values)
{
    covariance_block_unscaled(cov, a_count, a, b_count, b, values);
    if (!covariance_traits_of(cov)->user_defined)
        return;
    divide_by_sigma(cov, a_count, a, b_count, b_count, 1, values);
    divide_by_sigma(cov, b_count, b, 1, a_count, b_count, values);
}

typedef struct condenser {
    const covariance *cov;
    observation *given;
    bool *absorbed; /* [given point]: it is in a cluster, and not of its S */
    arena *pool;
} condenser;

/* A pivoted Cholesky factor of a cluster's correlation. */
typedef struct low_rank {
    size_t size, rank;
    size_t pivots[LARGEST_RANK];
    double points[LARGEST_CLUSTER][3], noise[LARGEST_CLUSTER], left[LARGEST_CLUSTER];
    double columns[LARGEST_RANK * LARGEST_CLUSTER]; /* [rank][size] */
    double square[LARGEST_RANK * LARGEST_RANK];
} low_rank;

/* Returns whether few enough points explain the others. */
static bool find_skeleton(const covariance *cov, low_rank *factor)
{
    const size_t m = factor->size;
    for (size_t r = 0;; r++) {
        size_t worst = 0;
        for (size_t i = 1; i < m; i++)
            worst =
                factor->left[i] * factor->noise[worst] > factor->left[worst] * factor->noise[i] ? i : worst;
        const double left = factor->left[worst];
        factor->rank = r;
        if (r && left * (double)m <= UNEXPLAINED_SHARE * factor->noise[worst] * (double)r)
            return true;
        if (r == size_min(m / LEAST_GAIN, LARGEST_RANK) || !(left > LEAST_PIVOT))
            return false;
        double *column = factor->columns + r * m;
        correlation_block(cov, 1, factor->points[worst], m, factor->points[0], column);
        cblas_dgemv(CblasRowMajor, CblasTrans, (int)r, (int)m, -1.0, factor->columns, (int)m,
                    factor->columns + worst, (int)m, 1.0, column, 1);
        cblas_dscal((int)m, 1.0 / sqrt(left), column, 1);
        for (size_t i = 0; i < m; i++)
            factor->left[i] -= column[i] * column[i];
        factor->pivots[r] = worst;
    }
}

/* Sets the group's projection and errors. With the factor G, P = G G(S)^-1. */
static bool project_on_skeleton(low_rank *factor, const cluster *group)
{
    const int m = (int)factor->size;
    const int r = (int)factor->rank;
    double *rows = factor->columns;
    for (int i = 0; i < r; i++)
        for (int j = 0; j < r; j++)
            factor->square[i * r + j] = rows[(size_t)(i * m) + factor->pivots[j]];
    cblas_dtrsm(CblasRowMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, r, m, 1.0, factor->square,
                r, rows, m);
    for (int i = 0; i < r * m; i++)
        group->projection[i] = rows[i] / factor->noise[i % m];
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, r, r, m, 1.0, rows, m, group->projection, m, 0.0,
                group->errors, r);
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', r, group->errors, r) ||
        LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', r, group->errors, r))
        return false;
    for (int i = 0; i < r; i++)
        for (int j = 0; j < i; j++)
            group->errors[j * r + i] = group->errors[i * r + j];
    memcpy(rows, group->projection, factor->rank * factor->size * sizeof *rows);
    dense_set_ab(factor->rank, factor->size, factor->rank, group->errors, rows, group->projection);
    return true;
}

static bool try_cluster(const condenser *job, const uint32_t *members, size_t size, low_rank *factor)
{
    factor->size = size;
    for (size_t i = 0; i < size; i++) {
        memcpy(factor->points[i], job->given[members[i]].x, sizeof factor->points[i]);
        factor->noise[i] = job->given[members[i]].noise;
        factor->left[i] = 1.0;
    }
    if (!find_skeleton(job->cov, factor))
        return false;
    const size_t rank = factor->rank;
    const cluster *group = NULL;
#pragma omp critical(kriging_pool)
    {
        const cluster made = {size, rank, members, ARENA_NEW(job->pool, double, (rank * size)),
                              ARENA_NEW(job->pool, double, (rank * rank))};
        group = job->pool->failed ? NULL : arena_copy(job->pool, &made, 1, sizeof made);
    }
    if (!group || !project_on_skeleton(factor, group))
        return false;
    for (size_t i = 0; i < size; i++)
        job->absorbed[members[i]] = true;
    for (size_t row = 0; row < rank; row++) {
        observation *kept = &job->given[members[factor->pivots[row]]];
        job->absorbed[members[factor->pivots[row]]] = false;
        kept->noise = group->errors[row * rank + row];
        kept->group = group;
        kept->row = row;
    }
    return true;
}

/* In the order of a k-d tree, each half of a range lies on one side of a plane. */
static void condense_range(const condenser *job, const uint32_t *members, size_t size, low_rank *factor)
{
    if (size < SMALLEST_CLUSTER || try_cluster(job, members, size, factor))
        return;
    condense_range(job, members, size / 2, factor);
    condense_range(job, members + size / 2 + 1, size - size / 2 - 1, factor);
}

static cadkl_status condense_all(const cadkl_context *context, const condenser *job, size_t count,
                                 arena *scratch, cadkl_error *err)
{
    PROPAGATE(context_require_memory(context, (double)count * LARGEST_RANK * sizeof(double), "kriging",
                                     "give fewer measurements", err));
    double *mapped = ARENA_NEW(scratch, double, 3 * count);
    uint32_t *noisy = ARENA_NEW(scratch, uint32_t, count);
    uint32_t *members = ARENA_NEW(job->pool, uint32_t, count);
    low_rank *factors = ARENA_NEW(scratch, low_rank, (size_t)omp_get_max_threads());
    if (scratch->failed || !members)
        return FAIL_MEMORY(err);
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        if (job->given[i].noise > 0.0) {
            affine_apply(&covariance_traits_of(job->cov)->metric, job->given[i].x, mapped + 3 * size);
            noisy[size++] = (uint32_t)i;
        }
    point_tree tree = {0};
    if (size && !point_tree_build(size, mapped, scratch, &tree))
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < size; i++)
        members[i] = noisy[tree.nodes[i].index];
    size_t parts = 1;
    while (size / parts > LARGEST_CLUSTER)
        parts *= 2;
#pragma omp parallel for schedule(dynamic)
    for (size_t part = 0; part < parts; part++) {
        size_t first = 0;
        size_t length = size;
        for (size_t bit = parts / 2; bit; bit /= 2) {
            first += part & bit ? length / 2 + 1 : 0;
            length = part & bit ? length - length / 2 - 1 : length / 2;
        }
        context_progress(context, "condensing the measurements", (double)part / (double)parts);
        if (!context_cancelled(context))
            condense_range(job, members + first, length, &factors[omp_get_thread_num()]);
    }
    return job->pool->failed ? FAIL_MEMORY(err) : context_check(context, err);
}

cadkl_status observations_create(const cadkl_context *context, const covariance *cov, size_t count,
                                 const double *points, const double *noise, bool condense, arena *pool,
                                 observation_set *out, cadkl_error *err)
{
    *out = (observation_set){cov, 0, ARENA_NEW(pool, observation, count)};
    const condenser job = {cov, out->list, ARENA_NEW(pool, bool, count), pool};
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < count; i++)
        out->list[i] =
            (observation){{points[3 * i], points[3 * i + 1], points[3 * i + 2]}, noise[i], NULL, i};
    arena scratch = {0};
    const cadkl_status status = condense ? condense_all(context, &job, count, &scratch, err) : CADKL_OK;
    arena_release(&scratch);
    for (size_t i = 0; i < count; i++)
        if (!job.absorbed[i])
            out->list[out->count++] = out->list[i];
    return status;
}

void observations_project(const observation_set *known, size_t width, const double *values, double *out)
{
#pragma omp parallel for schedule(static) if (known->count > LARGEST_CLUSTER)
    for (size_t i = 0; i < known->count; i++) {
        const observation *item = &known->list[i];
        const cluster *group = item->group;
        double *sums = out + i * width;
        for (size_t s = 0; s < width; s++)
            sums[s] = group ? 0.0 : values[item->row * width + s];
        for (size_t j = 0; group && j < group->size; j++) {
            const double weight = group->projection[item->row * group->size + j];
            const double *row = values + group->members[j] * width;
            for (size_t s = 0; s < width; s++)
                sums[s] += weight * row[s];
        }
    }
}
