/* The factors of K + N, of all observations at once or of each patch; and the sweep, by which means and
 * variances visit the patches that hold some points. */
#ifndef CADKL_KRIGING_FACTORS_H
#define CADKL_KRIGING_FACTORS_H

#include "base/size.h"
#include "kriging/kriging.h"
#include "kriging/patches.h"

#include <cblas.h>
#include <string.h>

/* Fitted to time: the points and the rows of correlations at once, and the tasks of one patch. */
enum { CHUNK = 128, MOST_TASKS = 32 };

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

/* Runs `work` on each such patch. values[X][width] may be NULL. Release the job's memory after a failure too.
 */
cadkl_status sweep_run(sweep *job, const double *values, patch_work *work, cadkl_error *err);

/* Replaces right[size][columns] by L^-1 or L^-T times it. */
static inline void patch_solve_half(const workspace *open, enum CBLAS_TRANSPOSE transposed, size_t columns,
                                    double *right)
{
    cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, transposed, CblasNonUnit, (int)open->size, (int)columns,
                1.0, open->factor, (int)open->size, right, (int)columns);
}

/* Up to CHUNK entries' points, and their factors in the sums. Blending the variances of sums tapers the
 * correlation of the errors at two points by the overlap of their weights. */
typedef struct entry_run {
    size_t count;
    double points[CHUNK][3], factors[CHUNK];
} entry_run;

static inline void sweep_load_entry(const sweep *job, size_t index, size_t k, entry_run *out)
{
    const patch_entry *entry = &job->entries.list[index];
    memcpy(out->points[k], job->at.points + 3 * entry->point, sizeof out->points[k]);
    out->factors[k] = sqrt(entry->weight) * (job->at.weights ? job->at.weights[entry->point] : 1.0);
}

static inline void sweep_load_run(const sweep *job, size_t first, size_t end, entry_run *out)
{
    out->count = size_min(end - first, CHUNK);
    for (size_t k = 0; k < out->count; k++)
        sweep_load_entry(job, first + k, k, out);
}

#endif
