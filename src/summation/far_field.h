/* A radial kernel between all cells of a level that do not touch, in time proportional to their number.
 * Moments pass up the tree (M2M), become local expansions through the matrices of translation.h (M2L), and
 * pass down again (L2L). The caller applies sigma.
 *
 * This is the fast multipole method (L. Greengard and V. Rokhlin, A fast algorithm for particle
 * simulations, J. Comput. Phys. 73 (1987)) with the Legendre terms of basis/total_degree.h as expansions,
 * or an H2 matrix with those bases (W. Hackbusch and S. Boerm, Data-sparse approximation by adaptive
 * H2-matrices, Computing 69 (2002)). */
#ifndef CADKL_SUMMATION_FAR_FIELD_H
#define CADKL_SUMMATION_FAR_FIELD_H

#include "covariance/covariance.h"
#include "grid/cell_tree.h"

typedef struct far_field far_field;

/* How small a term may be dropped. */
typedef struct far_budget {
    /* Compared with the term's size times the measure of a typical cell. That has the unit of an eigenvalue
     * for sigma = 1, and the errors of the eigenvalues are of about this size (estimated, not proved). */
    double negligible;
    /* Larger cells act on modes of larger eigenvalues, so may drop up to this much more. 1 if unknown. */
    double relief;
    bool single; /* the rounding of single precision is negligible too */
} far_budget;

/* The budget for cells that are larger by this many levels. */
far_budget far_budget_above(far_budget budget, int levels);

/* `leaf_measure` is the measure of a typical cell of the tree's last level, and `own` are this rank's cells
 * of `level`. `tree` and `cov` are borrowed. */
cadkl_status far_field_create(const cadkl_context *context, const covariance *cov, const cell_tree *tree,
                              int level, index_range own, double leaf_measure, far_budget budget,
                              far_field **out, cadkl_error *err);
void far_field_destroy(far_field *field);

/* The degree of the moments that it needs; -1 where no cells are far apart, or the kernel vanishes there. */
int far_field_degree(const far_field *field);
/* How many times `negligible` the worst dropped terms are; above 1 where no degree was enough. */
double far_field_excess(const far_field *field);
/* What far_field_apply() needs for each vector, with its moments and local expansions. */
size_t far_field_bytes_per_vector(const far_field *field);
/* Takes that for `width` vectors. False if memory runs out. */
bool far_field_reserve(far_field *field, size_t width);

/* Both arrays are [own cells][terms up to far_field_degree()][width]. moments[c][t] is the integral
 * of a source over cell c against term t; locals[c] receives the coefficients of the potential there. */
double *far_field_moments(const far_field *field);
const double *far_field_locals(const far_field *field);
/* From those to these. `rough` ones err by INTERACTION_ROUGHNESS times the budget. */
cadkl_status far_field_apply(const cadkl_context *context, const far_field *field, bool rough, size_t width,
                             cadkl_error *err);

#endif
