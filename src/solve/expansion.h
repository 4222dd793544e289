/* What every way of solving starts from, and what it ends with: the largest eigenpairs of
 *
 *     integral over the domain of Gamma(x, y) phi(y) dy = lambda phi(x). */
#ifndef CADKL_SOLVE_EXPANSION_H
#define CADKL_SOLVE_EXPANSION_H

#include "galerkin/cutcell/oriented_box.h"
#include "grid/cell_fit.h"
#include "solve/options.h"

typedef struct problem {
    /* Plain data, and all that planning and estimating read. */
    const cadkl_options *options;
    covariance_traits kernel;
    bool oscillates; /* the kernel's own wavelength, not the mode's number, sets that of the modes */
    bool jumps;      /* sigma or the covariance is known to */
    oriented_box bbox;
    double measure;        /* the domain's length, area or volume */
    double geometry_error; /* the relative error that the model's own defects leave */

    const cadkl_context *context;
    const domain *region;
    const covariance *cov;
    panel_set panels;
} problem;

/* Relative errors of the eigenvalues, by cause, each for the mode that it is worst for. */
typedef struct error_budget {
    double space;       /* of the Galerkin space */
    double quadrature;  /* of the kernel's projection on the finest cells */
    double compression; /* of the terms dropped from K */
    double solver;
    double rounding;
    double geometry;
    double total; /* the worst mode's sum */
    /* For the modes themselves: */
    double residual;       /* the eigensolver's */
    double unextrapolated; /* the quadrature's error, which they keep */
    double densest; /* the mean square of the space's in the worst cell, over the mode's largest in a cell */
} error_budget;

typedef struct quadrature_estimate {
    double error;
    double rate; /* the order to plan with */
} quadrature_estimate;

typedef struct expansion {
    arena memory;
    size_t count;        /* of modes; `modes` and `eigenvalues` may hold guard modes behind them */
    bool short_of_share; /* the space held too few modes for the share to capture */
    double *eigenvalues;
    fitted_function modes;
    cell_function local_variance; /* of width 0 where the variance is constant */
    double variance, total_variance, variance_error;
    size_t cells, unknowns; /* of all ranks */
    error_budget errors;
    bool uneven;            /* the modes are not smooth, so their last terms say little about the next */
    double occupancy;       /* the finest cells that were occupied, over their forecast */
    double quadrature_rate; /* the order of its error in the finest cells' size */
    quadrature_estimate
        extrapolated; /* what extrapolation leaves, where that may pay in finer cells; else 0 */
} expansion;

/* A way of solving. It leaves `out->memory` to be released, after a failure too. */
typedef cadkl_status discretisation_fn(const problem *task, expansion *out, cadkl_error *err);

#endif
