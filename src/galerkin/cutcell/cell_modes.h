/* Between vectors of a cell space and functions of a point. An eigenvector says nothing off the domain; there
 * a mode follows the iterate (1 / lambda) integral of Gamma(x, y) phi(y) dy. */
#ifndef CADKL_GALERKIN_CUTCELL_CELL_MODES_H
#define CADKL_GALERKIN_CUTCELL_CELL_MODES_H

#include "galerkin/cutcell/cell_operator.h"
#include "grid/cell_fit.h"

/* On the domain each function is its eigenvector. They get the own cells. `vectors` is [unknown][width]. */
cadkl_status cell_modes_extend(cell_operator *op, size_t width, const double *eigenvalues,
                               const double *vectors, arena *pool, fitted_function *out, cadkl_error *err);

/* The functions, which may live on another grid, as vectors of the space: [unknown][functions->width]. Not
 * among ranks. */
cadkl_status cell_modes_project(const cadkl_context *context, const cell_space *space,
                                const cell_function *functions, double *vectors, cadkl_error *err);

#endif
