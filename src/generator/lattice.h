/* The generator for the Matern family, the Gaussian and the separable exponential kernel:
 *
 *     W(x) = sum over levels j of sqrt(w_j) sum over nearby lattice points p of weight_j(x, p) noise_j(p).
 *
 * Each level is one term of mixture.h, on a lattice of its own; the separable kernel has a single one. W is
 * exactly Gaussian, and a value depends on the seed, the sample and the point alone. */
#ifndef CADKL_GENERATOR_LATTICE_H
#define CADKL_GENERATOR_LATTICE_H

#include "covariance/covariance.h"
#include "generator/generator.h"

/* Measured in tests/unit/test_generator.c: of the correlation, from a hundredth of the length on. */
static const double LATTICE_ERROR = 0.006;

/* A `resolution` above 0 gives another W, whose small scales err by no more than about that variance, down to
 * 1e-9; but for the separable kernel. NULL if memory runs out. */
generator *lattice_create(const covariance_spec *spec, const affine *metric, double resolution);

/* The exact covariance of its values at two points, with detail left out as for this spacing. */
double lattice_covariance(const generator *self, const double x[3], const double y[3], double spacing);

#endif
