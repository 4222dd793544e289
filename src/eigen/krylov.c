#include "eigen/krylov.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "eigen/tall.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Derived from the precision and the range of doubles, with a margin. */
static const double RANK_LOSS = 1e-14;         /* of a Gram matrix's largest eigenvalue: rounding */
static const double VANISHED = 1e-200;         /* a Gram eigenvalue that counts as 0 */
static const double REFILL_NOISE = 2e-16;      /* one rounding, to fill lost directions */
static const double SMALLEST_UNSCALED = 1e-30; /* beyond these A is scaled */
static const double LARGEST_UNSCALED = 1e30;

/* These bear on accuracy; origin not recorded. */
enum { MAX_PASSES = 12 };
static const double GRAM_LOW = 0.01; /* a pass that finds the Gram eigenvalues between these is the last */
static const double GRAM_HIGH = 100.0;
static const double START_NOISE = 10.0;      /* over the root of the tolerance; see mix_start() */
static const double LEAST_TOLERANCE = 1e-14; /* for that noise */

/* Fewer stay on one thread. Cost alone; origin not recorded. */
enum { THREADED_ENTRIES = 200000 };

/* Uniform with variance 1: the SplitMix64 hash of a counter. G. L. Steele, D. Lea and C. H. Flood, Fast
 * splittable pseudorandom number generators, OOPSLA 2014. */
static double noise(uint64_t counter)
{
    uint64_t bits = (counter + 1) * 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
    return (double)(int64_t)(bits ^ (bits >> 31U)) * 0x1p-63 * sqrt(3.0);
}

static void add_noise(krylov *space, size_t count, double amplitude, double *values)
{
#pragma omp parallel for if (count > THREADED_ENTRIES)
    for (size_t k = 0; k < count; k++)
        values[k] += amplitude * noise(space->draws + k);
    space->draws += count;
}

static tall next_block(const krylov *space)
{
    return tall_block(space->matrix->size, space->block, space->next);
}

static tall basis_part(const krylov *space, size_t first, size_t count)
{
    const size_t size = space->matrix->size;
    return tall_basis(size, count, dense_at(space->single, space->basis, first * size), space->single);
}

/* Removes from `block` its parts along the basis vectors from `first` on, and leaves them in `overlaps`. */
static cadkl_status project_out(krylov *space, size_t first, tall block, cadkl_error *err)
{
    const tall basis = basis_part(space, first, space->count - first);
    PROPAGATE(tall_inner(space->context, basis, block, space->overlaps, err));
    return tall_add(space->context, -1.0, basis, space->overlaps, block, err);
}

/* Scales W along the eigenvectors of its Gram matrix, which makes it orthonormal up to rounding times that
 * matrix's condition number. Directions below rounding are only enlarged, for a later pass to finish. */
static cadkl_status normalise(krylov *space, double *smallest, double *largest, cadkl_error *err)
{
    const size_t block = space->block;
    PROPAGATE(tall_inner(space->context, next_block(space), next_block(space), space->subdiagonal, err));
    direct_spectrum gram;
    cadkl_status status = direct_decompose(space->context, block, space->subdiagonal, block, &gram, err);
    if (status == CADKL_OK)
        status = direct_finish_vectors(space->context, &gram, block, err);
    if (status == CADKL_OK) {
        *largest = gram.values[0];
        *smallest = gram.values[block - 1];
        for (size_t j = 0; j < block; j++) {
            const double factor = 1.0 / sqrt(fmax(gram.values[j], RANK_LOSS * *largest + VANISHED));
            for (size_t i = 0; i < block; i++)
                gram.vectors[j * block + i] *= factor;
        }
        status = tall_rotate(space->context, next_block(space), block, gram.vectors, err);
    }
    direct_release(&gram);
    return status;
}

/* Makes W orthonormal and orthogonal to V. Its span keeps what it held, and noise fills what was lacking. */
static cadkl_status orthonormalise(krylov *space, cadkl_error *err)
{
    const size_t size = space->matrix->size;
    for (int pass = 0; pass < MAX_PASSES; pass++) {
        if (pass && space->count)
            PROPAGATE(project_out(space, 0, next_block(space), err));
        double smallest = 0.0;
        double largest = 0.0;
        PROPAGATE(normalise(space, &smallest, &largest, err));
        if (pass && smallest > GRAM_LOW && largest < GRAM_HIGH)
            return CADKL_OK;
        if (!(smallest > RANK_LOSS * largest))
            add_noise(space, size * space->block,
                      (largest > VANISHED ? REFILL_NOISE : 1.0) / sqrt((double)size), space->next);
    }
    return FAIL(err, CADKL_ERR_CONVERGENCE, "the eigensolver could not keep its basis orthogonal");
}

/* The noise keeps every direction present at a level that the tolerance would notice, so that a mode which
 * the start vectors lack is still found. */
static cadkl_status mix_start(krylov *space, const eigen_request *request, arena *scratch, cadkl_error *err)
{
    const size_t size = space->matrix->size;
    const size_t width = request->start_width;
    double *squares = ARENA_NEW(scratch, double, width);
    double *weights = ARENA_NEW(scratch, double, width * space->block);
    if (scratch->failed)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < width; j++)
            squares[j] += request->start[i * width + j] * request->start[i * width + j];
    const double amplitude = START_NOISE * sqrt(fmax(request->tolerance, LEAST_TOLERANCE));
    space->start_noise = width ? amplitude : 0.0;
    add_noise(space, size * space->block, amplitude, space->next);
    for (size_t j = 0; j < width; j++) {
        if (!isfinite(squares[j]))
            return CADKL_OK;
        if (squares[j] > 0.0)
            add_noise(space, space->block, 1.0 / sqrt(squares[j]), weights + j * space->block);
    }
    if (!width)
        return CADKL_OK;
    return tall_add(space->context, 1.0, tall_block(size, width, (double *)request->start), weights,
                    next_block(space), err);
}

cadkl_status krylov_begin(const cadkl_context *context, const block_operator *matrix,
                          const eigen_request *request, size_t block, krylov *space, cadkl_error *err)
{
    /* Each block width draws from a stretch of counters of its own. */
    *space = (krylov){.context = context,
                      .matrix = matrix,
                      .block = block,
                      .single = request->single_basis,
                      .scale = 1.0,
                      .draws = (uint64_t)block << 40U};
    space->next = ARENA_NEW(&space->memory, double, (matrix->size * block));
    space->image = ARENA_NEW(&space->memory, double, (matrix->size * block));
    space->subdiagonal = ARENA_NEW(&space->memory, double, (block * block));
    if (space->memory.failed)
        return FAIL_MEMORY(err);
    arena scratch = {0};
    const cadkl_status status = mix_start(space, request, &scratch, err);
    arena_release(&scratch);
    return status == CADKL_OK ? orthonormalise(space, err) : status;
}

void krylov_release(krylov *space)
{
    arena_release(&space->memory);
    free(space->basis);
    free(space->projected);
    free(space->overlaps);
    space->basis = NULL;
    space->projected = space->overlaps = NULL;
}

static bool resize_basis(krylov *space, size_t count)
{
    const size_t bytes = count * space->matrix->size * dense_value_bytes(space->single);
    void *moved = realloc(space->basis, bytes + 1);
    if (!moved)
        return false;
    memory_prefer_huge_pages(moved, bytes);
    space->basis = moved;
    return true;
}

cadkl_status krylov_reserve(krylov *space, size_t capacity, cadkl_error *err)
{
    if (capacity <= space->capacity)
        return CADKL_OK;
    free(space->overlaps);
    space->overlaps = malloc(capacity * space->block * sizeof *space->overlaps);
    if (!space->overlaps || !resize_basis(space, capacity))
        return FAIL_MEMORY(err);
    double *projected = calloc(capacity * capacity, sizeof *projected);
    if (!projected)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < space->count; i++)
        memcpy(projected + i * capacity, space->projected + i * space->capacity, (i + 1) * sizeof *projected);
    free(space->projected);
    space->projected = projected;
    space->capacity = capacity;
    return CADKL_OK;
}

cadkl_status eigen_apply(const block_operator *matrix, size_t width, const double *in, double *out,
                         cadkl_error *err)
{
    PROPAGATE(matrix->apply(matrix->self, width, in, out, err));
    const size_t count = matrix->size * width;
    double zero = 0.0;
#pragma omp simd reduction(+ : zero)
    for (size_t k = 0; k < count; k++)
        zero += 0.0 * out[k];
    if (zero != 0.0)
        return FAIL(
            err, CADKL_ERR_COVARIANCE,
            "the covariance is not finite somewhere on the domain or close to it, or its callback failed");
    return CADKL_OK;
}

static void scale_image(krylov *space)
{
    const size_t count = space->matrix->size * space->block;
    if (space->depth == 0) {
        const double largest =
            fabs(space->image[cblas_idamax((int)size_min(count, INT32_MAX), space->image, 1)]);
        if (isnormal(largest) && (largest < SMALLEST_UNSCALED || largest > LARGEST_UNSCALED))
            space->scale = ldexp(1.0, -ilogb(largest));
    }
    for (size_t k = 0; space->scale != 1.0 && k < count; k++)
        space->image[k] *= space->scale;
}

cadkl_status krylov_extend(krylov *space, cadkl_error *err)
{
    const size_t size = space->matrix->size;
    const size_t block = space->block;
    const size_t first = space->count;
    const tall image = tall_block(size, block, space->image);
    PROPAGATE(eigen_apply(space->matrix, block, space->next, space->image, err));
    scale_image(space);
    space->depth++;
    tall_copy(next_block(space), basis_part(space, first, block));
    space->count += block;
    PROPAGATE(project_out(space, space->first_active, image, err));
    for (size_t j = 0; j < block; j++) {
        double *row = space->projected + (first + j) * space->capacity;
        for (size_t i = 0; i <= first + j; i++)
            row[i] = i < space->first_active ? 0.0 : space->overlaps[(i - space->first_active) * block + j];
    }
    space->first_active = first;
    memcpy(space->next, space->image, size * block * sizeof *space->next);
    PROPAGATE(orthonormalise(space, err));
    return tall_inner(space->context, next_block(space), image, space->subdiagonal, err);
}

double krylov_residual(const krylov *space, const double *coordinates)
{
    const double *newest = coordinates + space->count - space->block;
    double square = 0.0;
    for (size_t i = 0; i < space->block; i++) {
        double part = 0.0;
        for (size_t j = 0; j < space->block; j++)
            part += space->subdiagonal[i * space->block + j] * newest[j];
        square += part * part;
    }
    return sqrt(square);
}

cadkl_status krylov_compress(krylov *space, direct_spectrum *ritz, size_t count, cadkl_error *err)
{
    PROPAGATE(direct_finish_vectors(space->context, ritz, count, err));
    PROPAGATE(tall_rotate(space->context, basis_part(space, 0, space->count), count, ritz->vectors, err));
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j <= i; j++)
            space->projected[i * space->capacity + j] = i == j ? ritz->values[i] : 0.0;
    space->count = count;
    space->first_active = 0;
    return CADKL_OK;
}

cadkl_status krylov_surrender(krylov *space, double **vectors, cadkl_error *err)
{
    const size_t size = space->matrix->size;
    const size_t bytes = space->count * size * sizeof **vectors;
    arena_release(&space->memory);
    /* Memory that is already in use is much cheaper than fresh pages, so V moves behind its place as a block.
     */
    const size_t behind = space->count * sizeof **vectors / dense_value_bytes(space->single);
    if (!resize_basis(space, behind + space->count))
        return FAIL_MEMORY(err);
    memcpy((char *)space->basis + bytes, space->basis,
           space->count * size * dense_value_bytes(space->single));
    tall_copy(basis_part(space, behind, space->count), tall_block(size, space->count, space->basis));
    (void)resize_basis(space, behind);
    *vectors = space->basis;
    space->basis = NULL;
    return CADKL_OK;
}
