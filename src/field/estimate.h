/* The error of the eigenvalues of one discretisation, estimated from cruder ones inside it. */
#ifndef CADKL_FIELD_ESTIMATE_H
#define CADKL_FIELD_ESTIMATE_H

#include "eigen/eigen.h"
#include "field/expansion.h"
#include "galerkin/cell_operator.h"

/* Sets the errors and the quadrature rate of `result`, whose count is set. `dropped` is the absolute error
 * that the terms left out of the couplings cause. See field/depths.h for what becomes of `op` and the
 * eigenvalues. */
cadkl_status estimate_errors(const problem *task, cell_operator *op, const eigen_pairs *pairs, double dropped,
                             expansion *result, cadkl_error *err);

#endif
