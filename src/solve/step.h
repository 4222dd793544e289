/* One adaptive step: the Galerkin problem A v = lambda v in one cell space, and the estimate of its error. */
#ifndef CADKL_SOLVE_STEP_H
#define CADKL_SOLVE_STEP_H

#include "solve/plan.h"

/* `before` is an earlier step to start from, or NULL. Release `out->memory` after a failure too. */
cadkl_status step_solve(const problem *task, const step_plan *plan, const expansion *before, expansion *out,
                        cadkl_error *err);

/* plan_bytes() for one rank. */
double step_bytes(const problem *task, const step_plan *plan, const expansion *before);

#endif
