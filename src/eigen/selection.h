/* Which of a list of Ritz values answer a request, and whether they can be trusted yet. A Ritz value whose
 * residual has the norm r is off by at most r, and by about r^2 / gap where the rest of the spectrum is a
 * gap away: B. N. Parlett, The Symmetric Eigenvalue Problem, SIAM, 1998. The tests for clusters and for
 * modes that a warm start lacks are the project's own. Guard pairs follow the wanted ones, and measure the
 * gap. */
#ifndef CADKL_EIGEN_SELECTION_H
#define CADKL_EIGEN_SELECTION_H

#include "eigen/eigenproblem.h"

#include <stdbool.h>

typedef struct selection {
    size_t count;  /* the pairs to return */
    size_t needed; /* those and the copies of the last */
    size_t width;  /* those and the guard pairs */
    bool complete; /* more values could not change the choice */
    bool at_noise; /* the value after the chosen ones is rounding noise */
    double noise;  /* the level of that noise */
} selection;

/* A count of pairs, with the guard pairs after them. */
size_t selection_width(size_t count);

/* Chooses from `available` descending `values` of an operator of `size`. */
selection selection_make(const eigen_request *request, size_t size, size_t available, const double *values);

/* What a Krylov basis knows of the spectrum. */
typedef struct ritz_values {
    size_t count;
    const double *values;
    const double *residuals; /* norms, as far as the selection's width */
    size_t block;            /* the most copies that it can hold of one eigenvalue */
    double start_noise;      /* a warm start's share of each mode that it lacks; 0 for a cold start */
    bool single;             /* as the operator is */
} ritz_values;

/* Estimates the relative errors of the first `choice->width` values, and returns how many leading ones meet
 * the tolerance. */
size_t selection_assess(const selection *choice, double tolerance, const ritz_values *ritz, double *errors);

/* Whether some needed value may have more copies than the block can show. */
bool selection_is_crowded(const selection *choice, const ritz_values *ritz);

/* How many values it may take to reach `sum`, going by the decay of the first `known`. */
size_t selection_predict(double sum, size_t known, const double *values);

#endif
