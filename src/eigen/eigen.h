/* The largest eigenpairs A x = lambda x of a symmetric, positive semidefinite operator A that is known by
 * its action: block Lanczos with full reorthogonalisation and thick restarts.
 *
 * G. H. Golub and R. Underwood, The block Lanczos method for computing eigenvalues, in Mathematical
 * Software III (1977). K. Wu and H. Simon, Thick-restart Lanczos method for large symmetric eigenvalue
 * problems, SIAM J. Matrix Anal. Appl. 22 (2000). */
#ifndef CADKL_EIGEN_EIGEN_H
#define CADKL_EIGEN_EIGEN_H

#include "eigen/eigenproblem.h"

typedef struct eigen_pairs {
    size_t count; /* wanted pairs; fewer than asked where the rest is rounding noise or `size` is less */
    size_t width; /* those and the guard pairs after them; copies of the last wanted one are converged too */
    double *values;  /* [width], descending */
    double *errors;  /* [width], estimated, relative */
    double *vectors; /* [size][width], orthonormal */
    double residual; /* the largest norm of A x - lambda x among the wanted pairs, over lambda */
    double lowest;   /* the lowest Rayleigh quotient met: clearly negative if the operator is indefinite */
} eigen_pairs;

/* Block Lanczos. Pairs that do not reach the tolerance are returned all the same, with their `errors`.
 * Starts from a fixed pseudo-random block, so results repeat. Release `out` after a failure too. */
cadkl_status eigen_solve(const cadkl_context *context, const block_operator *matrix,
                         const eigen_request *request, eigen_pairs *out, cadkl_error *err);
void eigen_pairs_release(eigen_pairs *pairs);

/* Turns the pairs of a nearby operator into the best ones of `matrix` in their span, by one application. The
 * error that is left in the values is about the square of that which they had. */
cadkl_status eigen_correct(const cadkl_context *context, const block_operator *matrix, eigen_pairs *pairs,
                           cadkl_error *err);

/* The peak that eigen_solve() takes for `count` pairs. */
double eigen_bytes(size_t size, size_t count, bool single_basis);

#endif
