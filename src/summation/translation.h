/* The matrices of interaction.h for a radial kernel rho on one grid. They depend on the offset between two
 * cells alone, and are exact L2 projections, so they hold for cells that touch too. Each is computed when
 * it is first asked for.
 *
 * With z = x - y the double integral over two cells becomes a single one,
 *     T[a][b] = integral of rho(offset + z) C_(a1 b1)(z1) C_(a2 b2)(z2) C_(a3 b3)(z3) over [-1, 1]^3,
 * in cell units. C_ab, the correlation of two Legendre polynomials, is a polynomial of degree a + b + 1 on
 * each side of 0. The kernel's kink then sits at a corner of the unit cubes, where kernel_cube.h resolves
 * it. The scheme is the project's own. */
#ifndef CADKL_SUMMATION_TRANSLATION_H
#define CADKL_SUMMATION_TRANSLATION_H

#include "covariance/covariance.h"
#include "grid/cell_tree.h"
#include "summation/interaction.h"

/* It caps the accuracy and the cost of the far field; origin not recorded. */
enum { TRANSLATION_MAX_DEGREE = 16 };

/* Derived: children of cells that touch are at most this many cells apart. */
enum { TRANSLATION_CHILD_REACH = 3 };

typedef struct translation_table translation_table;

/* What the matrices are for: to be read, as whole matrices of doubles; or for products in either precision.
 */
typedef enum translation_use { TRANSLATION_ENTRIES, TRANSLATION_DOUBLE, TRANSLATION_SINGLE } translation_use;

/* For offsets of up to `reach` cells along each axis. NULL if memory runs out. */
translation_table *translation_create(const covariance *cov, const grid *layout, int degree, int32_t reach,
                                      double negligible, translation_use use);
void translation_destroy(translation_table *table);

/* Safe from several threads. If memory runs out the interaction is empty, and the table has failed. */
interaction translation_between(translation_table *table, const cell_index target, const cell_index source);
bool translation_failed(const translation_table *table);

/* The lowest degree at which the kernel between the closest cells that do not touch is resolved to
 * `negligible`; with `touching`, between a cell and itself. *tail is what is left, which is more where no
 * degree is enough. */
cadkl_status translation_degree(const covariance *cov, const grid *layout, bool touching, double negligible,
                                int *degree, double *tail, cadkl_error *err);

#endif
