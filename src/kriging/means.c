/* What follows from the values: the kriging mean, and how they suit the field. */
#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "kriging/factors.h"

#include <omp.h>
#include <string.h>

/* (K + N)^-1 y. The columns are always as many, so that their rounding is the same. */
static void solve(const sweep *job, const workspace *open)
{
    memset(open->solution, 0, open->size * KRIGING_WIDTH * sizeof(double));
    for (size_t i = 0; i < open->size; i++)
        memcpy(open->solution + i * KRIGING_WIDTH, job->values + open->members[i] * job->width,
               job->width * sizeof(double));
    patch_solve_half(open, CblasNoTrans, KRIGING_WIDTH, open->solution);
    patch_solve_half(open, CblasTrans, KRIGING_WIDTH, open->solution);
}

static void estimate_in_patch(const sweep *job, const workspace *open)
{
    const size_t end = job->entries.starts[open->node + 1];
    solve(job, open);
#pragma omp taskloop num_tasks(MOST_TASKS)
    for (size_t first = job->entries.starts[open->node]; first < end; first += CHUNK) {
        double *block = job->threads[omp_get_thread_num()].block;
        entry_run run;
        sweep_load_run(job, first, end, &run);
        for (size_t top = 0; top < open->size && !context_cancelled(job->context); top += CHUNK) {
            const size_t rows = size_min(open->size - top, CHUNK);
            correlation_block(job->self->known.cov, rows, open->points + 3 * top, run.count, run.points[0],
                              block);
            dense_add(&(dense_product){run.count, job->width, rows, block, 1, run.count,
                                       open->solution + top * KRIGING_WIDTH, KRIGING_WIDTH,
                                       job->results + first * job->width, job->width, NULL});
        }
    }
}

cadkl_status kriging_means(const cadkl_context *context, kriging *self, size_t width, const double *values,
                           size_t count, const double *points, double *means, cadkl_error *err)
{
    sweep job = {.context = context,
                 .self = self,
                 .at = {count, points, NULL, NULL},
                 .width = width,
                 .result_width = width};
    const cadkl_status status = sweep_run(&job, values, estimate_in_patch, err);
    memset(means, 0, count * width * sizeof *means);
    for (size_t k = 0; status == CADKL_OK && k < job.entries.starts[self->tree.count]; k++)
        for (size_t s = 0; s < width; s++)
            means[job.entries.list[k].point * width + s] +=
                job.entries.list[k].weight * job.results[k * width + s];
    arena_release(&job.memory);
    return status;
}

/* The entries are the observations. With a = (K + N)^-1 y, each gets the patch's mean of a y, and what the
 * nugget takes from its own y. */
static void judge_in_patch(const sweep *job, const workspace *open)
{
    const size_t first = job->entries.starts[open->node];
    double chi_square = 0.0;
    solve(job, open);
    for (size_t i = 0; i < open->size; i++)
        chi_square += open->solution[i * KRIGING_WIDTH] * job->values[open->members[i]];
    for (size_t k = first; k < job->entries.starts[open->node + 1]; k++)
        job->results[2 * k] = chi_square / (double)open->size;
    for (size_t k = first; job->self->nugget > 0.0 && k < job->entries.starts[open->node + 1]; k++)
        for (size_t i = 0; i < open->size; i++)
            if (open->members[i] == job->entries.list[k].point)
                job->results[2 * k + 1] = job->self->nugget * open->solution[i * KRIGING_WIDTH];
}

cadkl_status kriging_judge(const cadkl_context *context, kriging *self, const double *values,
                           kriging_verdict *out, cadkl_error *err)
{
    const observation_set *known = &self->known;
    sweep job = {.context = context, .stage = "factorising", .self = self, .width = 1, .result_width = 2};
    double *points = ARENA_NEW(&job.memory, double, 3 * known->count);
    for (size_t i = 0; points && i < known->count; i++)
        memcpy(points + 3 * i, known->list[i].x, sizeof known->list[i].x);
    job.at = (kriging_sums){.count = known->count, .points = points};
    const cadkl_status status = points ? sweep_run(&job, values, judge_in_patch, err) : FAIL_MEMORY(err);
    *out = (kriging_verdict){.count = (double)known->count};
    for (size_t k = 0; status == CADKL_OK && k < job.entries.starts[self->tree.count]; k++) {
        const patch_entry *entry = &job.entries.list[k];
        const double misfit = entry->weight * fabs(job.results[2 * k + 1]);
        out->chi_square += entry->weight * job.results[2 * k];
        if (known->list[entry->point].noise == 0.0 && misfit > out->misfit) {
            out->misfit = misfit;
            out->worst = known->list[entry->point].row;
        }
    }
    arena_release(&job.memory);
    return status;
}
