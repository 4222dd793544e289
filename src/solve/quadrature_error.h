/* The error that the quadrature leaves in the eigenvalues. If the last halving of the finest cells changed
 * them by delta, and each change is rho times the next, then all further ones add up to
 *
 *     e = S delta / (rho - 1), with a safety factor S.
 *
 * This is the grid convergence index of Roache, J. Fluids Eng. 116 (1994) 405-413. All functions are pure. */
#ifndef CADKL_SOLVE_QUADRATURE_ERROR_H
#define CADKL_SOLVE_QUADRATURE_ERROR_H

#include "solve/expansion.h"

/* The orders at which the error should fall with the size of the finest cells: rho = 2^order. */
typedef struct quadrature_theory {
    double final_order;   /* once they resolve the shape, if K's degree sets no limit */
    double best_order;    /* with that limit */
    double least_order;   /* at their present size */
    bool known_kink;      /* its order is known, and it lies on the diagonal alone */
    double fastest_order; /* beyond it, a small change is an accident */
} quadrature_theory;

/* `thin` is as cutcell_moments_thin(). */
quadrature_theory quadrature_theory_of(const problem *task, int kernel_degree, double finest_size, bool thin);

/* From `count` relative changes, the last halving's first. */
quadrature_estimate quadrature_error(const quadrature_theory *theory, int count, const double *changes);

/* How the error of a flat sheet along the cells' walls depends on where it lies between them is the same in
 * all cells, and has roots. So its changes can be small by accident, and this absolute error of the
 * eigenvalues stands in, for a kernel of variance 1 with a known kink. `density` is the sheet's measure over
 * its area, and `size` that of the finest cells across it. */
double quadrature_error_of_aligned_sheet(double smoothness, int kernel_degree, double size, double density);

#endif
