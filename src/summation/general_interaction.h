/* The matrices of interaction.h for a covariance Gamma that is any function of two points: T = Q G Q^T,
 * where G holds Gamma between the nodes of two cells and Q is `to_coefficients` of grid/cell_rule.h. */
#ifndef CADKL_SUMMATION_GENERAL_INTERACTION_H
#define CADKL_SUMMATION_GENERAL_INTERACTION_H

#include "covariance/covariance.h"
#include "grid/cell_tree.h"
#include "summation/interaction.h"

typedef struct general_table general_table;

/* Lives in `pool`. *scratch_size is what general_between() needs. */
general_table *general_create(const covariance *cov, const grid *layout, int degree, int last_degree,
                              bool single, arena *pool, size_t *scratch_size);

/* On the `last` level, cells at a kink get a Gauss rule. On other levels, returns false if the terms do not
 * fall to `negligible`, so that the cells must be split. */
bool general_between(general_table *table, bool last, const cell_index target, const cell_index source,
                     double negligible, double *scratch, interaction *out);

/* Fails, and names the place, if the covariance was not finite. */
cadkl_status general_status(const general_table *table, cadkl_error *err);

#endif
