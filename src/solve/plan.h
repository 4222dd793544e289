/* Choosing discretisations: the first from a priori rates, the next from the errors of the last. With trial
 * cells of size h and degree p, finest cells of size f, and the wavenumber k of the last mode,
 *
 *     the space errs by about (k h)^(2p + 2), and the quadrature by about (k f)^(d + a)
 *
 * (Babuska and Osborn, Eigenvalue problems, 1991; tuning.h defines d and a). All functions here are pure. */
#ifndef CADKL_SOLVE_PLAN_H
#define CADKL_SOLVE_PLAN_H

#include "solve/expansion.h"

typedef struct step_plan {
    grid trial;            /* the cells of the Galerkin space */
    int degree;            /* of its polynomials */
    int kernel_degree;     /* of K's polynomials in the finest cells */
    int quadrature_levels; /* halvings from the trial cells to the finest, at least 1 */
    double tolerance;
    double smallest; /* a guess of the last eigenvalue; 0 for none */
    size_t count;    /* of modes; a guess, where a share is to be captured */
} step_plan;

step_plan plan_first(const problem *task, size_t count, double tolerance);

/* The plan with this degree and trial grid, and the quadrature that the tolerance calls for. */
step_plan plan_fixed(const problem *task, size_t count, double tolerance, int degree, const grid *trial);

step_plan plan_next(const problem *task, const step_plan *last, const expansion *result);

/* The error of the eigenvalues over the size of the terms that are dropped from K. That size is a mean over
 * whole cells, so the gain grows with the `concentration` of cutcell_moments.h. */
double plan_dropped_terms_gain(const problem *task, const step_plan *plan, double concentration);

/* Whether the correlation length alone makes a solve, or the remainder beside its modes, slow. */
bool plan_is_too_short(const problem *task);

/* As in an eigen_request. */
double plan_copies_per_root(const oriented_box *bbox, size_t count);

/* The degree of the moments that the mass matrices and M need. */
int plan_moment_degree(const step_plan *plan);

/* A forecast of memory from the domain's measures, corrected by an earlier step, if any. Later stages check
 * their exact needs. */
double plan_bytes(const problem *task, const step_plan *plan, const expansion *before);
/* Its part for the eigensolver, or if that is more for the vectors beside the coefficients of their
 * polynomials. */
double plan_solving_bytes(double unknowns, double coefficients, size_t count, bool single_basis);

#endif
