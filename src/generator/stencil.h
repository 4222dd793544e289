/* One-dimensional Gaussian processes of variance 1, as a few weights on white noise. Two points' covariance
 * is the sum of the products of their weights at equal indices. Products of three give fields in space. */
#ifndef CADKL_GENERATOR_STENCIL_H
#define CADKL_GENERATOR_STENCIL_H

#include "generator/noise.h"

enum { GAUSSIAN_FITTED_POINTS = 8, GAUSSIAN_ROWS = 256 };

/* The correlation exp(-r^2) is a moving average of noise with the weights exp(-2 d^2). Here the noise lies on
 * a lattice, and the nearest few points count. */
typedef struct gaussian_stencil {
    unsigned count;
    double spacing;                               /* of the lattice */
    float rows[GAUSSIAN_ROWS + 1][STENCIL_SLOTS]; /* the weights, from one lattice point to the next */
} gaussian_stencil;

/* The smallest whose covariance is within `error`, or else the largest of up to `most` points. */
void gaussian_stencil_init(gaussian_stencil *stencil, double error, unsigned most);
/* `x` is in units of the spacing. */
void gaussian_stencil_at(const gaussian_stencil *stencil, double x, axis_stencil *out);

/* The correlation exp(-|r|), by Levy's construction: an autoregression at coarse nodes, and between them one
 * midpoint after the other. */
void markov_stencil_at(double x, axis_stencil *out);

#endif
