/* The moment matrix M of A = M^T K M. For a basis function psi_j, and a Legendre term P_t of any cell within
 * its own,
 *
 *     M_tj = integral over the domain's part in that cell of P_t(x) sigma(x) psi_j(x).
 *
 * It is exact on the last level, and summed up from there. */
#ifndef CADKL_GALERKIN_CUTCELL_MOMENT_MATRIX_H
#define CADKL_GALERKIN_CUTCELL_MOMENT_MATRIX_H

#include "galerkin/cutcell/cell_sigma.h"
#include "galerkin/cutcell/cell_space.h"

/* The caller sets the first three, with `degrees` from the trial level to `last`. */
typedef struct moment_matrix {
    int last;
    int degrees[TREE_MAX_LEVELS];
    bool single; /* of `moments` */
    arena memory;
    void **moments[TREE_MAX_LEVELS]; /* [cell], each [term][unknown of the trial cell] */
    double **trial;                  /* the trial level's in double precision */
    size_t trial_count;
    void **below; /* for each trial cell, the malloc'ed block of the levels below it, or NULL */
} moment_matrix;

/* Release `m_matrix` after a failure too. */
cadkl_status moment_matrix_create(const cell_space *space, moment_matrix *m_matrix, cadkl_error *err);
void moment_matrix_release(moment_matrix *m_matrix);

/* Fills all levels within these trial cells. */
cadkl_status moment_matrix_build(const cadkl_context *context, const cell_space *space,
                                 const cell_sigma *sigma, index_range cells, moment_matrix *m_matrix,
                                 cadkl_error *err);
/* Frees the levels below a trial cell, which are nearly all of M. */
void moment_matrix_forget(moment_matrix *m_matrix, size_t cell);

/* What moment_matrix_create() takes, and moment_matrix_build() for one trial cell. */
double moment_matrix_bytes(const cell_space *space, const moment_matrix *m_matrix);
size_t moment_matrix_bytes_below(const cell_space *space, const moment_matrix *m_matrix, size_t cell);

#endif
