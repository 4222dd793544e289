/* A block much narrower than the number of wanted pairs takes the fewest applications, but finds no more
 * copies of an eigenvalue than it has columns: when a cluster comes close to that, the solve is repeated
 * with a wider block. A small problem is solved as a dense matrix. */
#include "eigen/eigen.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "eigen/krylov.h"
#include "eigen/selection.h"
#include "eigen/tall.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The block's width over the root of the count of pairs. Derived, with a margin: eigenvalue number n of a
 * sphere has about 2 sqrt(n) copies. Cost alone, as a block that proves too narrow is widened. */
static const double COPIES_PER_ROOT = 2.7;

/* After so many, pairs are returned as they are, with their errors; origin not recorded. */
enum { MAX_RESTARTS = 100 };

/* Cost alone; origin not recorded. */
enum {
    MIN_BLOCK = 16,
    BLOCK_MULTIPLE = 8,    /* the doubles in an AVX-512 register */
    BLOCK_GROWTH = 3,      /* from one attempt to the next */
    SPARE_BLOCKS = 10,     /* in the basis, beyond two vectors for each pair */
    KEPT_BLOCKS = 2,       /* at a restart, beyond the pairs */
    MIN_DEPTH = 3,         /* blocks before the first look at the Ritz pairs, beyond those for each pair */
    MANY_PAIRS = 200,      /* with more, a look that comes early costs more than one that comes late */
    DEPTH_OF_MANY = 4,     /* then in place of MIN_DEPTH; fitted to the ball, its skin and the bracket */
    VECTORS_PER_KNOWN = 4, /* of the basis, for each Ritz value that counts as roughly right */
    DENSE_BATCH = 256,     /* unit vectors at once */
};
static const double VECTORS_PER_PAIR = 1.5;         /* added for each pair that is missing */
static const double VECTORS_PER_PAIR_OF_MANY = 2.0; /* likewise, before the first look */
static const double APPLY_FLOPS = 2000.0;           /* a guess, for each unknown and vector */
static const double LOOK_FLOPS = 30.0;              /* of a look, over the cube of the basis's size */
static const double WORKING_BLOCKS = 2.5;           /* beside the basis: W, its image, and a rounded copy */
static const double RITZ_MEMORY = 1.5;              /* of a look, over direct_bytes() */
static const double UNCHECKED_BYTES = 8e6;          /* less is not worth reading what the machine has left */
static const double FORMING_PROGRESS = 0.7;         /* of a dense solve, shown for forming the matrix */

static const char STAGE[] = "finding modes";

/* The size of one attempt. */
typedef struct plan {
    size_t count, block;
} plan;

static size_t round_up_block(size_t width)
{
    return (width + BLOCK_MULTIPLE - 1) / BLOCK_MULTIPLE * BLOCK_MULTIPLE;
}

static size_t block_for(size_t count, double copies_per_root, size_t batch)
{
    const size_t copies =
        (size_t)((copies_per_root > 0.0 ? copies_per_root : COPIES_PER_ROOT) * sqrt((double)count));
    return round_up_block(size_max(size_max(MIN_BLOCK, copies), size_min(batch, selection_width(count))));
}

static size_t capacity_for(plan sizes)
{
    return 2 * selection_width(sizes.count) + SPARE_BLOCKS * sizes.block;
}

static bool is_dense(size_t size, plan sizes)
{
    return capacity_for(sizes) + sizes.block > size;
}

static double bytes_for(size_t size, bool single, plan sizes)
{
    const double column = sizeof(double) * (double)size;
    if (is_dense(size, sizes))
        return direct_bytes(size) + column * (double)(size + DENSE_BATCH);
    const size_t capacity = capacity_for(sizes);
    const double basis = (single ? 0.5 : 1.0) * (double)capacity;
    return column * (basis + WORKING_BLOCKS * (double)sizes.block) + RITZ_MEMORY * direct_bytes(capacity);
}

double eigen_bytes(size_t size, size_t count, bool single_basis)
{
    count = size_min(count, size);
    return bytes_for(size, single_basis, (plan){count, block_for(count, 0.0, 0)});
}

static cadkl_status require(const cadkl_context *context, double bytes, cadkl_error *err)
{
    if (bytes < UNCHECKED_BYTES)
        return CADKL_OK;
    return context_require_memory(context, bytes, "the eigensolver",
                                  "ask for fewer modes or a coarser discretisation", err);
}

static cadkl_status keep_values(const selection *choice, const double *values, const double *errors,
                                double scale, eigen_pairs *out, cadkl_error *err)
{
    out->count = choice->count;
    out->width = choice->width;
    out->values = calloc(choice->width + 1, sizeof *out->values);
    out->errors = calloc(choice->width + 1, sizeof *out->errors);
    if (!out->values || !out->errors)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < choice->width; i++) {
        out->values[i] = values[i] / scale;
        out->errors[i] = errors[i];
    }
    return CADKL_OK;
}

/* The operator's matrix, from its action on the unit vectors. */
static cadkl_status form_matrix(const cadkl_context *context, const block_operator *matrix, double *entries,
                                arena *pool, cadkl_error *err)
{
    const size_t size = matrix->size;
    double *units = ARENA_NEW(pool, double, (size * size_min(size, DENSE_BATCH)));
    double *images = ARENA_NEW(pool, double, (size * size_min(size, DENSE_BATCH)));
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t first = 0; first < size; first += DENSE_BATCH) {
        PROPAGATE(context_check(context, err));
        context_progress(context, STAGE, FORMING_PROGRESS * (double)first / (double)size);
        const size_t width = size_min(size - first, DENSE_BATCH);
        memset(units, 0, size * width * sizeof *units);
        for (size_t j = 0; j < width; j++)
            units[(first + j) * width + j] = 1.0;
        PROPAGATE(eigen_apply(matrix, width, units, images, err));
        tall_copy(tall_block(size, width, images), tall_basis(size, width, entries + first * size, false));
    }
    return CADKL_OK;
}

static cadkl_status solve_dense(const cadkl_context *context, const block_operator *matrix,
                                const eigen_request *request, arena *pool, direct_spectrum *spectrum,
                                eigen_pairs *out, cadkl_error *err)
{
    const size_t size = matrix->size;
    double *entries = ARENA_NEW(pool, double, (size * size));
    double *residuals = ARENA_NEW(pool, double, size);
    double *errors = ARENA_NEW(pool, double, size);
    PROPAGATE(form_matrix(context, matrix, entries, pool, err));
    PROPAGATE(direct_decompose(context, size, entries, size, spectrum, err));
    const selection choice = selection_make(request, size, size, spectrum->values);
    (void)selection_assess(&choice, request->tolerance,
                           &(ritz_values){size, spectrum->values, residuals, size, 0.0, matrix->single},
                           errors);
    PROPAGATE(direct_finish_vectors(context, spectrum, choice.width, err));
    out->lowest = spectrum->values[size - 1];
    out->vectors = malloc((size * choice.width + 1) * sizeof *out->vectors);
    if (!out->vectors)
        return FAIL_MEMORY(err);
    tall_copy(tall_basis(size, choice.width, spectrum->vectors, false),
              tall_block(size, choice.width, out->vectors));
    return keep_values(&choice, spectrum->values, errors, 1.0, out, err);
}

/* One attempt, at one block width. */
typedef struct attempt {
    eigen_request request;
    plan sizes;
    krylov space;
    direct_spectrum ritz;
    double *residuals, *errors; /* [space.count], in the memory of `ritz` */
    selection choice;
    size_t converged, restarts;
    double lowest;
} attempt;

static ritz_values ritz_of(const attempt *run)
{
    return (ritz_values){run->space.count, run->ritz.values,       run->residuals,
                         run->space.block, run->space.start_noise, run->space.matrix->single};
}

static cadkl_status examine(attempt *run, cadkl_error *err)
{
    const krylov *space = &run->space;
    direct_release(&run->ritz);
    PROPAGATE(
        direct_decompose(space->context, space->count, space->projected, space->capacity, &run->ritz, err));
    eigen_request scaled = run->request;
    scaled.sum *= space->scale;
    run->choice = selection_make(&scaled, space->matrix->size, space->count, run->ritz.values);
    const size_t examined = size_min(run->choice.width + 1, space->count);
    PROPAGATE(direct_finish_vectors(space->context, &run->ritz, examined, err));
    run->residuals = ARENA_NEW(&run->ritz.memory, double, space->count);
    run->errors = ARENA_NEW(&run->ritz.memory, double, space->count);
    if (run->ritz.memory.failed)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < examined; i++)
        run->residuals[i] = krylov_residual(space, run->ritz.vectors + i * space->count);
    const ritz_values ritz = ritz_of(run);
    run->converged = selection_assess(&run->choice, scaled.tolerance, &ritz, run->errors);
    run->lowest = fmin(run->lowest, run->ritz.values[space->count - 1] / space->scale);
    return CADKL_OK;
}

static bool has_converged(const attempt *run)
{
    const selection *choice = &run->choice;
    if (!choice->complete || run->converged < choice->needed)
        return false;
    /* A value that passes for noise may not have risen yet. */
    return !choice->at_noise || run->residuals[choice->count] <= choice->noise;
}

/* The number of pairs to plan for, now that their values are roughly known. */
static size_t revised_count(const attempt *run)
{
    const size_t planned = run->sizes.count;
    if (!(run->request.sum > 0.0))
        return selection_width(planned) < run->choice.needed ? run->choice.needed : planned;
    const size_t known =
        size_max(run->converged, size_min(run->choice.count, run->space.count / VECTORS_PER_KNOWN));
    size_t count = selection_predict(run->request.sum * run->space.scale, known, run->ritz.values);
    count = run->choice.complete ? size_min(count, run->choice.needed)
                                 : size_max(count, run->converged + run->space.block);
    if (run->choice.complete && 2 * run->converged > run->choice.needed)
        count = run->choice.needed;
    if (run->request.max_count)
        count = size_min(count, run->request.max_count);
    return size_max(planned, count);
}

/* How many vectors to add before looking again: one block where a look is cheap. */
static size_t stride_for(const attempt *run)
{
    const double count = (double)run->space.count;
    const double step_flops =
        (double)(run->space.matrix->size * run->space.block) * (4.0 * count + APPLY_FLOPS);
    const size_t target = run->choice.complete ? run->choice.needed : run->sizes.count;
    if (LOOK_FLOPS * count * count * count < step_flops || target <= run->converged)
        return run->space.block;
    return size_max(run->space.block, (size_t)(VECTORS_PER_PAIR * (double)(target - run->converged)));
}

static cadkl_status advance(attempt *run, size_t vectors, cadkl_error *err)
{
    krylov *space = &run->space;
    const size_t goal = space->count + vectors;
    while (space->count < goal && space->count + space->block <= space->capacity) {
        const double work = (double)(space->depth * space->block);
        context_progress(space->context, STAGE, work / hypot(work, (double)space->capacity / 2.0));
        PROPAGATE(krylov_extend(space, err));
    }
    return examine(run, err);
}

static cadkl_status make_room(attempt *run, cadkl_error *err)
{
    krylov *space = &run->space;
    const size_t capacity = capacity_for(run->sizes);
    if (capacity > space->capacity) {
        const block_operator *matrix = space->matrix;
        const double held = (double)matrix->size * (double)(space->count * dense_value_bytes(space->single) +
                                                            2 * space->block * sizeof(double));
        PROPAGATE(require(space->context, bytes_for(matrix->size, space->single, run->sizes) - held, err));
        PROPAGATE(krylov_reserve(space, capacity, err));
    }
    if (space->count + space->block <= space->capacity)
        return CADKL_OK;
    run->restarts++;
    /* Further copies of the last pair stay too, while a third of the basis is freed. */
    const size_t kept = selection_width(run->sizes.count) + KEPT_BLOCKS * space->block;
    return krylov_compress(space, &run->ritz,
                           size_max(kept, size_min(run->choice.width, space->count * 2 / 3)), err);
}

/* Iterates until the pairs are found, or until `run->sizes` calls for another attempt: `*again` tells. */
static cadkl_status iterate(attempt *run, bool *again, cadkl_error *err)
{
    const krylov *space = &run->space;
    const size_t block = space->block;
    size_t vectors =
        run->sizes.count > MANY_PAIRS
            ? (size_t)(VECTORS_PER_PAIR_OF_MANY * (double)run->sizes.count) + DEPTH_OF_MANY * block
            : (size_t)(VECTORS_PER_PAIR * (double)run->sizes.count) + MIN_DEPTH * block;
    for (;;) {
        PROPAGATE(make_room(run, err));
        PROPAGATE(advance(run, vectors, err));
        if (has_converged(run) || run->restarts >= MAX_RESTARTS)
            break;
        run->sizes.count = revised_count(run);
        const size_t fitting =
            block_for(run->sizes.count, run->request.copies_per_root, space->matrix->batch);
        *again = fitting > BLOCK_GROWTH * block || is_dense(space->matrix->size, run->sizes);
        if (*again) {
            run->sizes.block = size_max(block, fitting);
            return CADKL_OK;
        }
        vectors = stride_for(run);
    }
    const ritz_values ritz = ritz_of(run);
    *again = block < run->choice.needed + 2 && selection_is_crowded(&run->choice, &ritz);
    run->sizes.count = size_max(run->sizes.count, run->choice.needed);
    run->sizes.block = size_min(BLOCK_GROWTH * block, round_up_block(selection_width(run->sizes.count)));
    return CADKL_OK;
}

static cadkl_status solve_iteratively(const cadkl_context *context, const block_operator *matrix,
                                      attempt *run, bool *again, eigen_pairs *out, cadkl_error *err)
{
    PROPAGATE(krylov_begin(context, matrix, &run->request, run->sizes.block, &run->space, err));
    PROPAGATE(krylov_reserve(&run->space, capacity_for(run->sizes), err));
    PROPAGATE(iterate(run, again, err));
    if (*again)
        return CADKL_OK;
    out->lowest = run->lowest;
    for (size_t i = 0; i < run->choice.count; i++)
        out->residual = fmax(out->residual, run->residuals[i] / run->ritz.values[i]);
    run->choice.width = size_min(run->choice.width, run->choice.needed + run->space.block);
    PROPAGATE(keep_values(&run->choice, run->ritz.values, run->errors, run->space.scale, out, err));
    PROPAGATE(krylov_compress(&run->space, &run->ritz, run->choice.width, err));
    direct_release(&run->ritz);
    return krylov_surrender(&run->space, &out->vectors, err);
}

cadkl_status eigen_solve(const cadkl_context *context, const block_operator *matrix,
                         const eigen_request *request, eigen_pairs *out, cadkl_error *err)
{
    *out = (eigen_pairs){0};
    if (!matrix->size || !(request->count || request->sum > 0.0))
        return FAIL(err, CADKL_ERR_ARGUMENT, "the eigenproblem is empty");
    const size_t count = size_max(1, size_min(request->count, matrix->size));
    plan sizes = {count, block_for(count, request->copies_per_root, matrix->batch)};
    cadkl_status status = CADKL_OK;
    for (bool again = true; again && status == CADKL_OK;) {
        PROPAGATE(require(context, bytes_for(matrix->size, request->single_basis, sizes), err));
        attempt run = {.request = *request, .sizes = sizes, .lowest = INFINITY};
        again = false;
        if (is_dense(matrix->size, sizes))
            status = solve_dense(context, matrix, request, &run.space.memory, &run.ritz, out, err);
        else
            status = solve_iteratively(context, matrix, &run, &again, out, err);
        sizes = run.sizes;
        krylov_release(&run.space);
        direct_release(&run.ritz);
    }
    context_progress(context, STAGE, 1.0);
    return status;
}

void eigen_pairs_release(eigen_pairs *pairs)
{
    free(pairs->values);
    free(pairs->errors);
    free(pairs->vectors);
    *pairs = (eigen_pairs){0};
}
