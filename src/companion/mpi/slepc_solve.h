/* eigen_solve() of eigen/eigen.h by SLEPc, for an operator and vectors that are divided among the ranks. V.
 * Hernandez, J. E. Roman and V. Vidal, SLEPc: a scalable and flexible toolkit for the solution of eigenvalue
 * problems, ACM Trans. Math. Software 31 (2005) 351-362. */
#ifndef CADKL_COMPANION_MPI_SLEPC_SOLVE_H
#define CADKL_COMPANION_MPI_SLEPC_SOLVE_H

#include "eigen/eigen.h"

/* `matrix` and the vectors have this rank's rows. It takes no start vectors. */
cadkl_status slepc_solve(const cadkl_context *context, const block_operator *matrix,
                         const eigen_request *request, eigen_pairs *out, cadkl_error *err);

#endif
