/* Products of tall matrices, shared among threads by stretches of rows, between which they can be cancelled.
 * The stretches and the order of their sums are the same for any number of threads.
 * A "block" is row-major [size][width]; a "basis" is [count][size], each vector in one piece. */
#ifndef CADKL_EIGEN_TALL_H
#define CADKL_EIGEN_TALL_H

#include "cadkl/base.h"

#include <stdbool.h>

typedef struct tall {
    size_t size, width;
    void *values;
    bool is_basis;
    bool single; /* a basis may hold floats; its products are then computed in those */
} tall;

static inline tall tall_block(size_t size, size_t width, double *values)
{
    return (tall){.size = size, .width = width, .values = values};
}

static inline tall tall_basis(size_t size, size_t count, void *values, bool single)
{
    return (tall){.size = size, .width = count, .values = values, .is_basis = true, .single = single};
}

/* out[i * b.width + j] = a_i . b_j, for a block `b`. */
cadkl_status tall_inner(const cadkl_context *context, tall a, tall b, double *out, cadkl_error *err);
/* b_j += factor * sum over i of a_i weights[i * b.width + j], for a block `b`. */
cadkl_status tall_add(const cadkl_context *context, double factor, tall a, const double *weights, tall b,
                      cadkl_error *err);
/* In place, a_j = sum over i of a_i rows[j * a.width + i] for j < count. A block keeps its width. */
cadkl_status tall_rotate(const cadkl_context *context, tall a, size_t count, const double *rows,
                         cadkl_error *err);
/* From a block to a basis, or back. */
void tall_copy(tall from, tall to);

#endif
