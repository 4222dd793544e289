/* The kriging variance of sums of the field at points, which does not depend on the values. */
#include "base/context.h"
#include "base/size.h"
#include "kriging/factors.h"

#include <omp.h>
#include <string.h>

/* Chosen: a sum over more points than this spans many lengths, so its variance is estimated from so many rows
 * of their correlations. Multiples of the golden ratio spread those evenly. */
enum { MOST_PAIRED = 1 << 15, SAMPLED_ROWS = 32 * CHUNK };
static const double GOLDEN_STEP = 0.6180339887;

static size_t owner_of(const sweep *job, size_t entry)
{
    const size_t point = job->entries.list[entry].point;
    return job->at.owners ? job->at.owners[point] : point;
}

/* The covariance of the sum over `rows` with that over the entries from `first` to before `end`. */
static double covariance_of_sums(const sweep *job, const entry_run *rows, size_t first, size_t end,
                                 double *block)
{
    entry_run columns;
    double sum = 0.0;
    for (size_t left = first; left < end && !context_cancelled(job->context); left += CHUNK) {
        sweep_load_run(job, left, end, &columns);
        correlation_block(job->self->known.cov, rows->count, rows->points[0], columns.count,
                          columns.points[0], block);
        for (size_t i = 0; i < rows->count; i++)
            sum += rows->factors[i] *
                   cblas_ddot((int)columns.count, block + i * columns.count, 1, columns.factors, 1);
    }
    return sum;
}

/* The variance of the sum over these entries, before anything is known. */
static double prior_variance(const sweep *job, size_t first, size_t end, double *block)
{
    const double size = (double)(end - first);
    entry_run rows;
    double sum = 0.0;
    if (size > MOST_PAIRED) {
        rows.count = CHUNK;
        for (size_t row = 0; row < SAMPLED_ROWS; row++) {
            sweep_load_entry(job, first + (size_t)(size * fmod(GOLDEN_STEP * (double)row, 1.0)), row % CHUNK,
                             &rows);
            if ((row + 1) % CHUNK == 0)
                sum += covariance_of_sums(job, &rows, first, end, block);
        }
        return sum * size / SAMPLED_ROWS;
    }
    for (size_t top = first; top < end; top += CHUNK) {
        sweep_load_run(job, top, end, &rows);
        sum += 2.0 * covariance_of_sums(job, &rows, first, top, block) +
               covariance_of_sums(job, &rows, top, top + rows.count, block);
    }
    return sum;
}

/* right[member][sum] is its correlation with each of `count` sums, which have the entries from starts[sum]
 * on. */
static void correlate_sums(const sweep *job, const workspace *open, size_t count, const size_t *starts,
                           double *block, double *right)
{
    memset(right, 0, open->size * count * sizeof *right);
    for (size_t first = starts[0], sum = 0; first < starts[count] && !context_cancelled(job->context);
         first += CHUNK) {
        entry_run run;
        size_t columns[CHUNK];
        sweep_load_run(job, first, starts[count], &run);
        for (size_t k = 0; k < run.count; k++)
            columns[k] = sum += first + k == starts[sum + 1];
        for (size_t top = 0; top < open->size; top += CHUNK) {
            const size_t rows = size_min(open->size - top, CHUNK);
            correlation_block(job->self->known.cov, rows, open->points + 3 * top, run.count, run.points[0],
                              block);
            for (size_t i = 0; i < rows; i++)
                for (size_t k = 0; k < run.count; k++)
                    right[(top + i) * count + columns[k]] += run.factors[k] * block[i * run.count + k];
        }
    }
}

/* Of the sums that begin among CHUNK entries from `first` on. Each result goes to a sum's first entry. */
static void weigh_sums(const sweep *job, const workspace *open, size_t first)
{
    const size_t *bounds = job->entries.starts + open->node;
    size_t starts[CHUNK + 1];
    size_t count = 0;
    size_t entry = first;
    for (; entry < bounds[1]; entry++) {
        const bool begins = entry == bounds[0] || owner_of(job, entry) != owner_of(job, entry - 1);
        if (entry >= first + CHUNK && (begins || !count))
            break;
        if (begins)
            starts[count++] = entry;
    }
    starts[count] = entry;
    if (!count || context_cancelled(job->context))
        return;
    double block[CHUNK * CHUNK];
    double *right = job->threads[omp_get_thread_num()].block;
    correlate_sums(job, open, count, starts, block, right);
    for (size_t half = 0; half < job->result_width; half++) {
        double squares[CHUNK] = {0};
        patch_solve_half(open, half ? CblasTrans : CblasNoTrans, count, right);
        for (size_t i = 0; i < open->size; i++)
            for (size_t sum = 0; sum < count; sum++)
                squares[sum] += right[i * count + sum] * right[i * count + sum];
        for (size_t sum = 0; sum < count; sum++)
            job->results[starts[sum] * job->result_width + half] =
                half ? squares[sum]
                     : fmax(prior_variance(job, starts[sum], starts[sum + 1], block) - squares[sum], 0.0);
    }
}

static void weigh_in_patch(const sweep *job, const workspace *open)
{
    const size_t end = job->entries.starts[open->node + 1];
#pragma omp taskloop num_tasks(MOST_TASKS)
    for (size_t first = job->entries.starts[open->node]; first < end; first += CHUNK)
        weigh_sums(job, open, first);
}

cadkl_status kriging_variances(const cadkl_context *context, kriging *self, const kriging_sums *sums,
                               double *variances, double *gains, cadkl_error *err)
{
    sweep job = {.context = context, .self = self, .at = *sums, .result_width = gains ? 2 : 1};
    const cadkl_status status = sweep_run(&job, NULL, weigh_in_patch, err);
    for (size_t k = 0; status == CADKL_OK && k < job.entries.starts[self->tree.count]; k++) {
        variances[owner_of(&job, k)] += job.results[k * job.result_width];
        if (gains)
            gains[owner_of(&job, k)] += job.results[k * job.result_width + 1];
    }
    arena_release(&job.memory);
    return status;
}
