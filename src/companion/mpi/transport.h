/* The operations of base/ranks.h, by PETSc. */
#ifndef CADKL_COMPANION_MPI_TRANSPORT_H
#define CADKL_COMPANION_MPI_TRANSPORT_H

#include "base/ranks.h"

/* Of all ranks, without an eigensolver. From here on an error in PETSc ends them all, with one message. */
rank_group transport_open(void);

/* While this is set, such an error is returned instead: for one that all ranks raise together. */
void transport_expect_error(bool expected);

#endif
