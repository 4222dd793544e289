/* The blocks A_ts = M_t^T K_ts M_s between trial cells t and s that are near each other: those whose
 * ancestors on the far level touch. With a far level of 0 that is the whole, dense matrix. */
#ifndef CADKL_GALERKIN_CUTCELL_NEAR_FIELD_H
#define CADKL_GALERKIN_CUTCELL_NEAR_FIELD_H

#include "galerkin/cutcell/interaction_set.h"
#include "galerkin/cutcell/moment_matrix.h"

/* Only blocks with target <= source are stored; the others point to those, to be read transposed. */
typedef struct near_entry {
    size_t target, source;
    void *block;
} near_entry;

typedef struct near_field {
    arena memory;
    const cell_space *space;
    bool single;   /* the blocks hold floats */
    size_t *first; /* [cell_count + 1], into `entries`, which are ordered by target, then source */
    near_entry *entries;
} near_field;

/* What near_field_create() takes. The far level is 0, the trial level, or the one above it. */
double near_field_bytes(const cell_space *space, int far_level, bool single);

/* Release `out` after a failure too. */
cadkl_status near_field_create(const cell_space *space, int far_level, bool single, near_field *out,
                               cadkl_error *err);
void near_field_release(near_field *near);

/* Builds M and fills the blocks. Where the kernel is not smooth between two cells, their children interact
 * instead, down to M's last level: so the quadrature is refined along the diagonal alone. It sweeps over the
 * cells, and keeps M's levels below a trial cell only while they may serve. */
cadkl_status near_field_assemble(const cadkl_context *context, near_field *near,
                                 interaction_set *interactions, const cell_sigma *sigma,
                                 moment_matrix *m_matrix, cadkl_error *err);
/* The most of M that this holds at once. */
double near_field_assembly_bytes(const cell_space *space, const interaction_set *interactions,
                                 const moment_matrix *m_matrix);

/* out += the rows of one cell of A in, with arrays of `width` columns in the blocks' precision. `in` has
 * the rows of all held cells. */
void near_field_apply(const near_field *near, size_t cell, size_t width, const void *in, void *out);

#endif
