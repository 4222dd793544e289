/* What the eigensolver is given: a square matrix that is known by its action, and the pairs that are
 * wanted. */
#ifndef CADKL_EIGEN_EIGENPROBLEM_H
#define CADKL_EIGEN_EIGENPROBLEM_H

#include "cadkl/base.h"

#include <stdbool.h>

/* A block of `width` vectors is a row-major [size][width] array: one unknown's values lie together. */
typedef struct block_operator {
    size_t size;
    cadkl_status (*apply)(void *self, size_t width, const double *in, double *out, cadkl_error *err);
    void *self;
    size_t batch; /* a width below which an application gets hardly cheaper; may be 0 */
    bool single;  /* it computes in single precision */
} block_operator;

/* Of an eigenvalue that is computed in single precision, over the largest. Derived: one rounding. */
static const double EIGEN_SINGLE_ROUNDING = 6e-8;

typedef struct eigen_request {
    size_t count;     /* pairs wanted; with `sum` above 0, a first guess */
    double sum;       /* if above 0: as many pairs as it takes for their eigenvalues to add up to this */
    size_t max_count; /* bounds the search for `sum`; 0 for the operator's size */
    double tolerance; /* on the relative error of each wanted eigenvalue */
    double copies_per_root; /* the copies of eigenvalue n to expect, over the root of n; 0 for those of a
                               sphere */
    bool single_basis;      /* for such an operator; long sums then leave a relative error of about 1e-6 */
    size_t start_width;     /* vectors to start from, of any number and norm; may be 0 */
    const double *start;    /* [size][start_width] */
} eigen_request;

#endif
