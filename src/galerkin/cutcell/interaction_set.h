/* The blocks of K between two cells, on the trial level and below it (summation/interaction.h), for a radial
 * or a general covariance; and the degree that each level needs. */
#ifndef CADKL_GALERKIN_CUTCELL_INTERACTION_SET_H
#define CADKL_GALERKIN_CUTCELL_INTERACTION_SET_H

#include "covariance/covariance.h"
#include "galerkin/cutcell/cutcell_moments.h"
#include "summation/far_field.h"
#include "summation/interaction.h"

typedef struct interaction_set interaction_set;

/* `kernel_degree` is the degree of the finest level's interactions. */
cadkl_status interaction_set_create(const cadkl_context *context, const covariance *cov,
                                    const cutcell_moments *cut_cells, int kernel_degree, far_budget budget,
                                    interaction_set **out, cadkl_error *err);
void interaction_set_destroy(interaction_set *interactions);

/* The highest degree of a level's interactions; at least the source degree. */
int interaction_set_degree(const interaction_set *interactions, int level);
/* How many times `negligible` the worst dropped terms are; above 1 where no degree was enough. */
double interaction_set_excess(const interaction_set *interactions);

/* Finds the interaction of two cells of a level. Unless the level is the `last`, it is false where
 * polynomials do not follow the kernel, so that the cells' children have to interact instead. Each thread's
 * result lives until its next call. */
bool interaction_set_between(interaction_set *interactions, int level, bool last, size_t target,
                             size_t source, interaction *out);

/* Whether that is false only for cells that touch. */
bool interaction_set_splits_touching_only(const interaction_set *interactions);

/* Whether all interactions so far were made. */
cadkl_status interaction_set_status(const interaction_set *interactions, cadkl_error *err);

#endif
