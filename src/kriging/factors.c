#include "kriging/kriging.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "kriging/factors.h"

#include <lapacke.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Chosen: the bytes of the patches' factors that are kept between calls, and their share of the free memory.
 * The others are computed again. */
static const double MOST_KEPT_BYTES = 8e8, KEPT_SHARE = 0.25;
/* Chosen: no nugget is added while the least eigenvalue of K + N is above this share of it. */
static const double HARMLESS_SHARE = 0.1;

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

cadkl_status sweep_run(sweep *job, const double *values, patch_work *work, cadkl_error *err)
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
