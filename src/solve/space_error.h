/* The error that the Galerkin space leaves in an eigenvalue. It is too low by at most the squared distance
 * e_p of its mode from the space of degree p, relatively (Babuska and Osborn, Eigenvalue problems, 1991). The
 * distances from the spaces of lower degree are known, and their geometric decay q is continued:
 *
 *     e_p = S e_(p-1) q / (1 - q), with a safety factor S. */
#ifndef CADKL_SOLVE_SPACE_ERROR_H
#define CADKL_SOLVE_SPACE_ERROR_H

#include "galerkin/cutcell/cell_space.h"

typedef struct space_estimate {
    double error, decay;
} space_estimate;

/* `e[k]` is e_(p-1-k). */
space_estimate space_error(const double e[SPACE_LOWER_DEGREES]);

#endif
