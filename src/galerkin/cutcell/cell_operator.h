/* The Galerkin matrix of the covariance in a cell space,
 *
 *     A_ij = integral of psi_i(x) Gamma(x, y) psi_j(y) = (M^T K M)_ij,
 *
 * where M is that of moment_matrix.h and K is the kernel between the Legendre terms of two cells. Each way of
 * applying K is a back end: h2_operator.h and separable_operator.h. Discontinuous polynomials with a fast
 * multipole method follow Schwab and Todor, J. Comput. Phys. 217 (2006) 100-122. */
#ifndef CADKL_GALERKIN_CUTCELL_CELL_OPERATOR_H
#define CADKL_GALERKIN_CUTCELL_CELL_OPERATOR_H

#include "galerkin/cutcell/cell_sigma.h"
#include "galerkin/cutcell/cell_space.h"
#include "summation/far_field.h"

#define CELL_WAYS_OUT                                                                                        \
    "ask for fewer modes, a longer correlation length, a looser --tol or a part of the model"

typedef struct cell_operator_request {
    const covariance *cov;
    const cell_space *space;
    int kernel_degree; /* of K's polynomials in the finest cells */
    far_budget budget; /* for the trial cells, and the kernel without sigma */
    double reserved;   /* bytes to keep free for the caller */
    size_t width;      /* about the most vectors that will come at once */
} cell_operator_request;

typedef struct cell_operator cell_operator;

typedef struct cell_operator_methods {
    /* Integrates down to `coarsening` levels above the finest. It may be called again, to compare. */
    cadkl_status (*assemble)(cell_operator *op, int coarsening, cadkl_error *err);
    /* out = A in, as a block_operator of eigen/eigen.h; `op` is the operator. */
    cadkl_status (*apply)(void *op, size_t width, const double *in, double *out, cadkl_error *err);
    /* The integral of Gamma(x, y) in(y) over sigma(x), roughly, as a polynomial in all of each trial cell,
     * off the domain too. `out` is [own cell][term up to the potential's degree][width]. */
    cadkl_status (*potential)(cell_operator *op, size_t width, const double *in, double *out,
                              cadkl_error *err);
    /* A trial cell's block of M: [term up to the potential's degree][unknown of the cell]. */
    const double *(*trial_moments)(const cell_operator *op, size_t cell);
    /* How many times their budget the worst dropped terms of K are: at least 1, or 0 if none are dropped. */
    double (*excess)(const cell_operator *op);
    void (*destroy)(cell_operator *op);
} cell_operator_methods;

/* The first member of each back end. */
struct cell_operator {
    const cell_operator_methods *methods;
    const cadkl_context *context;
    const cell_space *space;
    cell_sigma sigma;
    int kernel_degree;
    int potential_degree; /* the space's, or higher where K allows it and it is exact enough to help */
    bool local_kink;      /* the quadrature errs only between cells that are near each other */
};

/* The operator is yet to be assembled. Destroy *out, unless it is NULL, after a failure too. */
typedef cadkl_status cell_operator_create_fn(const cadkl_context *context,
                                             const cell_operator_request *request, cell_operator **out,
                                             cadkl_error *err);

#endif
