/* An orthonormal basis V of a block Krylov space of A, with A V = V H + W C E^T: H = V^T A V, W is the
 * block that comes next, and E picks the newest block of V. W is made orthonormal as in A. Stathopoulos
 * and K. Wu, A block orthogonalization procedure with constant synchronization requirements, SIAM J. Sci.
 * Comput. 23 (2002). */
#ifndef CADKL_EIGEN_KRYLOV_H
#define CADKL_EIGEN_KRYLOV_H

#include "eigen/direct.h"
#include "eigen/eigenproblem.h"

#include <stdint.h>

typedef struct krylov {
    const cadkl_context *context;
    const block_operator *matrix;
    arena memory; /* all but the three arrays that grow */
    size_t block, count, capacity;
    size_t first_active; /* A W has no part along the vectors before this one */
    size_t depth;        /* applications so far */
    double scale;        /* H and C are those of scale * A, which keeps their squares in range */
    void *basis;         /* V: [capacity][size], of floats if `single` */
    bool single;
    double *projected;   /* H: [capacity][capacity], the lower triangle */
    double *overlaps;    /* [capacity][block] of work space */
    double *next;        /* W: [size][block] */
    double *image;       /* [size][block] of work space */
    double *subdiagonal; /* C: [block][block] */
    double start_noise;  /* relative to the start vectors; 0 without any */
    uint64_t draws;
} krylov;

/* W mixes the request's start vectors with noise. Release `space` after a failure too. */
cadkl_status krylov_begin(const cadkl_context *context, const block_operator *matrix,
                          const eigen_request *request, size_t block, krylov *space, cadkl_error *err);
void krylov_release(krylov *space);

/* The capacity may be at most the operator's size less one block. */
cadkl_status krylov_reserve(krylov *space, size_t capacity, cadkl_error *err);
/* Applies the operator to W, which joins V. There must be room for it. */
cadkl_status krylov_extend(krylov *space, cadkl_error *err);
/* The norm of A x - theta x for x = V `coordinates`, an eigenvector of H. */
double krylov_residual(const krylov *space, const double *coordinates);
/* Replaces V by its first `count` Ritz vectors; extending goes on from there (a thick restart). */
cadkl_status krylov_compress(krylov *space, direct_spectrum *ritz, size_t count, cadkl_error *err);
/* Gives up all else to return V as a malloc'ed [size][count] block. */
cadkl_status krylov_surrender(krylov *space, double **vectors, cadkl_error *err);

/* Applies the operator, and refuses a result that is not finite. */
cadkl_status eigen_apply(const block_operator *matrix, size_t width, const double *in, double *out,
                         cadkl_error *err);

#endif
