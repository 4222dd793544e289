/* The eigenpairs of a stored symmetric matrix, by LAPACK, in steps that can be cancelled. */
#ifndef CADKL_EIGEN_DENSE_H
#define CADKL_EIGEN_DENSE_H

#include "base/memory.h"
#include "cadkl/base.h"

typedef struct dense_spectrum {
    arena memory;
    size_t order;
    double *values;  /* [order], descending */
    double *vectors; /* [order][order], one in each row; the first `finished` are valid */
    size_t finished;
    double *reflectors, *reflector_scales; /* they lead back from the tridiagonal form */
} dense_spectrum;

/* Reads matrix[i * stride + j] for j <= i. Release `out` after a failure too. */
cadkl_status dense_decompose(const cadkl_context *context, size_t order, const double *matrix, size_t stride,
                             dense_spectrum *out, cadkl_error *err);
/* Makes the first `count` vectors valid. */
cadkl_status dense_finish_vectors(const cadkl_context *context, dense_spectrum *spectrum, size_t count,
                                  cadkl_error *err);
void dense_release(dense_spectrum *spectrum);

double dense_bytes(size_t order);

/* Keeps OpenBLAS on one thread where `flops` would not pay for waking more. Returns the thread count to
 * give back to omp_set_num_threads(). */
int dense_limit_threads(double flops);

#endif
