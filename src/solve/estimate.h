/* The error of one step's eigenvalues, estimated from cruder discretisations inside it, as the sum
 *
 *     space + eigensolver + quadrature + compression + rounding + geometry.
 *
 * It is no proof; tools/sweep compares it with the true error. */
#ifndef CADKL_SOLVE_ESTIMATE_H
#define CADKL_SOLVE_ESTIMATE_H

#include "eigen/eigen.h"
#include "galerkin/cutcell/cell_operator.h"
#include "solve/expansion.h"

/* Sets the errors of `result`, whose count is set, but for the quadrature's. `dropped` is the absolute error
 * that the terms left out of K were allowed. */
cadkl_status estimate_space(const problem *task, const cell_operator *op, const eigen_pairs *pairs,
                            double dropped, expansion *result, cadkl_error *err);

/* Then sets the quadrature's error and rate, and the total. Where extrapolated eigenvalues are better, they
 * replace those of `result`. It leaves `op` assembled more coarsely, so it must be the operator's last use.
 */
cadkl_status estimate_quadrature(const problem *task, cell_operator *op, const eigen_pairs *pairs,
                                 expansion *result, cadkl_error *err);

/* The errors of the worst mode, apart from a turn among modes of nearly the same eigenvalue, which changes no
 * covariance. In L2 a Galerkin eigenfunction errs by about its distance from the space, which is the root of
 * what that costs the eigenvalue (Babuska and Osborn, Eigenvalue problems, 1991). */
typedef struct mode_errors {
    double mean;  /* the root mean square, over the mode's own */
    double point; /* at the worst point, over the mode's peak */
} mode_errors;

mode_errors estimate_modes(const error_budget *errors);

#endif
