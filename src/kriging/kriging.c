#include "kriging/kriging.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "kriging/patches.h"

#include <cblas.h>
#include <lapacke.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Fitted to time: the points and the rows of correlations at once, and the tasks of one patch. */
enum { CHUNK = 128, MOST_TASKS = 32 };
/* Chosen: the bytes of the patches' factors that are kept between calls, and their share of the free memory.
 * The others are computed again. */
static const double MOST_KEPT_BYTES = 8e8, KEPT_SHARE = 0.25;
/* Chosen: no nugget is added while the least eigenvalue of K + N is above this share of it. */
static const double HARMLESS_SHARE = 0.1;
/* Chosen: a sum over more points than this spans many lengths, so its variance is estimated from so many rows
 * of their correlations. Multiples of the golden ratio spread those evenly. */
enum { MOST_PAIRED = 1 << 15, SAMPLED_ROWS = 32 * CHUNK };
static const double GOLDEN_STEP = 0.6180339887;

typedef struct patch {
    size_t size;
    uint32_t *members; /* NULL until it is first used */
    double *packed;    /* the rows of its factor, or NULL */
} patch;

/* A thread's memory: for the patch that it has opened, and for a chunk of any. */
typedef struct workspace {
    size_t node, size;
    const uint32_t *members;
    double *points;
    double *factor;   /* [size][size]: L, with L L^T = K + N */
    double *solution; /* [size][KRIGING_WIDTH] */
    double *block;    /* [size][CHUNK] */
} workspace;

struct kriging {
    arena memory;
    observation_set known;
    patch_tree tree;
    patch *patches;  /* [node of the tree] */
    size_t largest;  /* patch */
    workspace whole; /* of the only patch, which stays open */
    bool exact;
    double nugget;
    double room; /* bytes for further factors */
};

/* Returns whether K + N is positive definite. */
static bool factorise(const kriging *self, const workspace *open)
{
    const size_t n = open->size;
    const observation *list = self->known.list;
    for (size_t top = 0; top < n; top += CHUNK) {
        const size_t end = size_min(top + CHUNK, n);
        correlation_block(self->known.cov, end - top, open->points + 3 * top, end, open->points, open->block);
        for (size_t i = top; i < end; i++) {
            const observation *item = &list[open->members[i]];
            double *row = memcpy(open->factor + i * n, open->block + (i - top) * end, (i + 1) * sizeof *row);
            for (size_t j = item->group ? 0 : i; j <= i; j++)
                row[j] += observations_error(item, &list[open->members[j]]);
            row[i] += self->nugget;
        }
    }
    return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (lapack_int)n, open->factor, (lapack_int)n) == 0;
}

static void *allocate_shared(kriging *self, size_t count, size_t size, bool optional)
{
    void *block = NULL;
#pragma omp critical(kriging_pool)
    if (!optional || self->room >= (double)(count * size)) {
        self->room -= (double)(count * size);
        block = arena_allocate(&self->memory, count, size);
    }
    return block;
}

static cadkl_status open_patch(kriging *self, size_t node, workspace *open)
{
    patch *own = &self->patches[node];
    if (!own->members) {
        own->members = allocate_shared(self, self->largest, sizeof *own->members, false);
        if (!own->members)
            return CADKL_ERR_MEMORY;
        own->size = patch_members(&self->tree, node, own->members);
    }
    const size_t n = open->size = own->size;
    open->node = node;
    open->members = own->members;
    for (size_t i = 0; i < n; i++)
        memcpy(open->points + 3 * i, self->known.list[own->members[i]].x, 3 * sizeof(double));
    if (own->packed) {
        for (size_t i = 0; i < n; i++)
            memcpy(open->factor + i * n, own->packed + i * (i + 1) / 2, (i + 1) * sizeof(double));
        return CADKL_OK;
    }
    if (!factorise(self, open))
        return CADKL_ERR_COVARIANCE;
    own->packed = self->tree.count > 1 ? allocate_shared(self, n * (n + 1) / 2, sizeof(double), true) : NULL;
    for (size_t i = 0; own->packed && i < n; i++)
        memcpy(own->packed + i * (i + 1) / 2, open->factor + i * n, (i + 1) * sizeof(double));
    return CADKL_OK;
}

static workspace workspace_create(size_t size, bool with_patch, arena *pool)
{
    const size_t n = with_patch ? size : 0;
    return (workspace){.points = ARENA_NEW(pool, double, 3 * n),
                       .factor = ARENA_NEW(pool, double, (n * n)),
                       .solution = ARENA_NEW(pool, double, (n * KRIGING_WIDTH)),
                       .block = ARENA_NEW(pool, double, (size_max(size, CHUNK) * CHUNK))};
}

static cadkl_status explain(const kriging *self, cadkl_status status, cadkl_error *err)
{
    if (covariance_callback_result(self->known.cov))
        return FAIL(err, CADKL_ERR_COVARIANCE, "the covariance callback failed with %d",
                    covariance_callback_result(self->known.cov));
    if (status == CADKL_ERR_COVARIANCE)
        return FAIL(err, status,
                    "the covariance is not positive semidefinite among the points with known values, so no "
                    "field has it; check the formula, or use a built-in kernel");
    return status == CADKL_OK ? status : FAIL_MEMORY(err);
}

/* The 1-norm of the inverse bounds the least eigenvalue from below. */
static bool is_regular(const workspace *open, double least)
{
    const lapack_int n = (lapack_int)open->size;
    double bound = 0.0;
    return LAPACKE_dpocon_work(LAPACK_COL_MAJOR, 'U', n, open->factor, n, 1.0, &bound, open->block,
                               (lapack_int *)open->solution) == 0 &&
           bound > least;
}

/* LAPACK runs on one thread, so that the factor does not depend on their number. */
static cadkl_status open_whole(kriging *self, double nugget)
{
    self->whole = workspace_create(self->largest, true, &self->memory);
    if (self->memory.failed)
        return CADKL_ERR_MEMORY;
    cadkl_status status = CADKL_OK;
#pragma omp parallel
#pragma omp single
    if (open_patch(self, 0, &self->whole) != CADKL_OK || !is_regular(&self->whole, HARMLESS_SHARE * nugget)) {
        self->nugget = nugget;
        status = open_patch(self, 0, &self->whole);
    }
    return status;
}

cadkl_status kriging_create(const cadkl_context *context, const kriging_request *request, kriging **out,
                            cadkl_error *err)
{
    kriging *self = *out = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(err);
    PROPAGATE(context_require_address_space(err));
    self->exact = request->count <= request->most_exact;
    PROPAGATE(observations_create(context, request->cov, request->count, request->points, request->noise,
                                  !self->exact, &self->memory, &self->known, err));
    const bool whole = self->known.count <= request->most_exact;
    if (!patch_tree_build(&self->known, &request->bounds, whole, &self->memory, &self->tree))
        return FAIL_MEMORY(err);
    self->largest = self->tree.count == 1 ? self->known.count : PATCH_SIZE;
    const double side = (double)self->largest;
    PROPAGATE(context_require_memory(
        context, sizeof(double) * side * (side + (double)omp_get_max_threads() * (PATCH_SIZE + CHUNK)),
        "kriging", "give fewer measurements", err));
    self->patches = ARENA_NEW(&self->memory, patch, self->tree.count);
    if (!self->patches)
        return FAIL_MEMORY(err);
    self->room = fmin(MOST_KEPT_BYTES, KEPT_SHARE * context_memory_left(context));
    self->nugget = self->tree.count == 1 ? 0.0 : request->nugget;
    return explain(self, self->tree.count == 1 ? open_whole(self, request->nugget) : CADKL_OK, err);
}

void kriging_destroy(kriging *self)
{
    if (self)
        arena_release(&self->memory);
    free(self);
}

bool kriging_is_exact(const kriging *self)
{
    return self->exact;
}

double kriging_nugget(const kriging *self)
{
    return self->nugget;
}

/* A visit to the patches that hold some points. */
typedef struct sweep {
    arena memory;
    const cadkl_context *context;
    const char *stage; /* to report progress under, or NULL */
    kriging *self;
    kriging_sums at;
    size_t width, result_width;
    const double *values; /* [observation][width] */
    patch_entries entries;
    workspace *threads;
    double *results; /* [entry][result_width] */
} sweep;

typedef void patch_work(const sweep *job, const workspace *open);

static cadkl_status run_sweep(sweep *job, const double *values, patch_work *work, cadkl_error *err)
{
    kriging *self = job->self;
    const size_t nodes = self->tree.count;
    arena *pool = &job->memory;
    if (!patch_entries_find(&self->tree, job->at.count, job->at.points, pool, &job->entries))
        return FAIL_MEMORY(err);
    const size_t *starts = job->entries.starts;
    double *projected = ARENA_NEW(pool, double, values ? self->known.count * job->width : 0);
    job->values = projected;
    job->results = ARENA_NEW(pool, double, (starts[nodes] * job->result_width));
    job->threads = ARENA_NEW(pool, workspace, (size_t)omp_get_max_threads());
    for (int thread = 0; job->threads && thread < omp_get_max_threads(); thread++)
        job->threads[thread] = workspace_create(self->largest, nodes > 1, pool);
    if (pool->failed)
        return FAIL_MEMORY(err);
    if (values)
        observations_project(&self->known, job->width, values, projected);
    unsigned fault = CADKL_OK;
#pragma omp parallel for schedule(dynamic) reduction(max : fault)
    for (size_t node = 0; node < nodes; node++) {
        if (starts[node] == starts[node + 1] || fault || context_cancelled(job->context))
            continue;
        if (job->stage)
            context_progress(job->context, job->stage, (double)starts[node] / (double)starts[nodes]);
        workspace *open = nodes > 1 ? &job->threads[omp_get_thread_num()] : &self->whole;
        fault = nodes > 1 ? (unsigned)open_patch(self, node, open) : fault;
        if (!fault)
            work(job, open);
    }
    PROPAGATE(explain(self, (cadkl_status)fault, err));
    return context_check(job->context, err);
}

/* Replaces right[size][columns] by L^-1 or L^-T times it. */
static void solve_half(const workspace *open, enum CBLAS_TRANSPOSE transposed, size_t columns, double *right)
{
    cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, transposed, CblasNonUnit, (int)open->size, (int)columns,
                1.0, open->factor, (int)open->size, right, (int)columns);
}

/* (K + N)^-1 y. The columns are always as many, so that their rounding is the same. */
static void solve(const sweep *job, const workspace *open)
{
    memset(open->solution, 0, open->size * KRIGING_WIDTH * sizeof(double));
    for (size_t i = 0; i < open->size; i++)
        memcpy(open->solution + i * KRIGING_WIDTH, job->values + open->members[i] * job->width,
               job->width * sizeof(double));
    solve_half(open, CblasNoTrans, KRIGING_WIDTH, open->solution);
    solve_half(open, CblasTrans, KRIGING_WIDTH, open->solution);
}

/* Up to CHUNK entries' points, and their factors in the sums. Blending the variances of sums tapers the
 * correlation of the errors at two points by the overlap of their weights. */
typedef struct entry_run {
    size_t count;
    double points[CHUNK][3], factors[CHUNK];
} entry_run;

static void load_entry(const sweep *job, size_t index, size_t k, entry_run *out)
{
    const patch_entry *entry = &job->entries.list[index];
    memcpy(out->points[k], job->at.points + 3 * entry->point, sizeof out->points[k]);
    out->factors[k] = sqrt(entry->weight) * (job->at.weights ? job->at.weights[entry->point] : 1.0);
}

static void load_run(const sweep *job, size_t first, size_t end, entry_run *out)
{
    out->count = size_min(end - first, CHUNK);
    for (size_t k = 0; k < out->count; k++)
        load_entry(job, first + k, k, out);
}

static void estimate_in_patch(const sweep *job, const workspace *open)
{
    const size_t end = job->entries.starts[open->node + 1];
    solve(job, open);
#pragma omp taskloop num_tasks(MOST_TASKS)
    for (size_t first = job->entries.starts[open->node]; first < end; first += CHUNK) {
        double *block = job->threads[omp_get_thread_num()].block;
        entry_run run;
        load_run(job, first, end, &run);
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
    const cadkl_status status = run_sweep(&job, values, estimate_in_patch, err);
    memset(means, 0, count * width * sizeof *means);
    for (size_t k = 0; status == CADKL_OK && k < job.entries.starts[self->tree.count]; k++)
        for (size_t s = 0; s < width; s++)
            means[job.entries.list[k].point * width + s] +=
                job.entries.list[k].weight * job.results[k * width + s];
    arena_release(&job.memory);
    return status;
}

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
        load_run(job, left, end, &columns);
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
            load_entry(job, first + (size_t)(size * fmod(GOLDEN_STEP * (double)row, 1.0)), row % CHUNK,
                       &rows);
            if ((row + 1) % CHUNK == 0)
                sum += covariance_of_sums(job, &rows, first, end, block);
        }
        return sum * size / SAMPLED_ROWS;
    }
    for (size_t top = first; top < end; top += CHUNK) {
        load_run(job, top, end, &rows);
        sum += 2.0 * covariance_of_sums(job, &rows, first, top, block) +
               covariance_of_sums(job, &rows, top, top + rows.count, block);
    }
    return sum;
}

/* right[member][sum] is its correlation with each of `count` sums, which have the entries from starts[sum]
 * on.
 */
static void correlate_sums(const sweep *job, const workspace *open, size_t count, const size_t *starts,
                           double *block, double *right)
{
    memset(right, 0, open->size * count * sizeof *right);
    for (size_t first = starts[0], sum = 0; first < starts[count] && !context_cancelled(job->context);
         first += CHUNK) {
        entry_run run;
        size_t columns[CHUNK];
        load_run(job, first, starts[count], &run);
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
        solve_half(open, half ? CblasTrans : CblasNoTrans, count, right);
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
    const cadkl_status status = run_sweep(&job, NULL, weigh_in_patch, err);
    for (size_t k = 0; status == CADKL_OK && k < job.entries.starts[self->tree.count]; k++) {
        variances[owner_of(&job, k)] += job.results[k * job.result_width];
        if (gains)
            gains[owner_of(&job, k)] += job.results[k * job.result_width + 1];
    }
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
    const cadkl_status status = points ? run_sweep(&job, values, judge_in_patch, err) : FAIL_MEMORY(err);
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
