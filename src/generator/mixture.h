/* The Matern correlation as a sum of Gaussian ones, rho(r) = sum of w_j exp(-r^2 / s_j^2). It is the mean of
 * such a term over a Gamma(nu) variable U, with s^2 = 4 U / (stretch nu) (covariance/matern.h;
 * DLMF 10.32.10). The trapezoidal rule in log U converges exponentially, at short and at long distances
 * alike. */
#ifndef CADKL_GENERATOR_MIXTURE_H
#define CADKL_GENERATOR_MIXTURE_H

#include <stddef.h>

enum { MIXTURE_MAX_TERMS = 48 };

/* The covariance is to be right from 0.01 lengths on, where a term this short has fallen to 0.002. */
static const double MIXTURE_SHORTEST = 0.004;

typedef struct gaussian_term {
    double length, weight;
    double share; /* of the integral of rho over space, and so of the variance of a large volume's average */
} gaussian_term;

/* The longest first; the last takes the weight of all shorter ones. A `resolution` above 0 asks for terms
 * until the last one's own weight is below it. Returns their number. */
size_t mixture_of_matern(double nu, double stretch, double resolution,
                         gaussian_term terms[MIXTURE_MAX_TERMS]);

#endif
