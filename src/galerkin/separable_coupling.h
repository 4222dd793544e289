/* Couplings of the separable exponential kernel: products of those of exp(-|x - y|) along each axis. */
#ifndef CADKL_GALERKIN_SEPARABLE_COUPLING_H
#define CADKL_GALERKIN_SEPARABLE_COUPLING_H

#include "galerkin/cell_tree.h"
#include "galerkin/coupling.h"

typedef struct separable_table separable_table;

/* Lives in `pool`. */
cadkl_status separable_create(const grid *layout, int degree, int last_degree, arena *pool,
                              separable_table **out, cadkl_error *err);

/* As coupler_between(). `scratch` holds a matrix of the table's degree. */
bool separable_between(const separable_table *table, bool last, const cell_index target,
                       const cell_index source, double negligible, double *scratch, coupling *out);

#endif
