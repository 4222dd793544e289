/* From a plan to its operator: the cells' moments, the space and the matrix A. */
#ifndef CADKL_SOLVE_DISCRETISE_H
#define CADKL_SOLVE_DISCRETISE_H

#include "galerkin/cutcell/cell_operator.h"
#include "solve/plan.h"

/* Start from the first two members. */
typedef struct discretisation {
    const problem *task;
    const step_plan *plan;
    cutcell_moments cut_cells;
    cell_space space;
    cell_operator *op;
    double smallest; /* a guess of the last eigenvalue */
    double dropped;  /* the absolute error that terms left out of K may cause */
    bool single;     /* single precision is enough for the operator and the eigensolver */
} discretisation;

/* Also sets the cells, the occupancy and the total variance of `out`. Release `state` after a failure too. */
cadkl_status discretise(discretisation *state, expansion *out, cadkl_error *err);
void discretisation_release(discretisation *state);

#endif
