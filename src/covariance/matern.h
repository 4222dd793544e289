/* The Matern correlation of any smoothness, as a table. */
#ifndef CADKL_COVARIANCE_MATERN_H
#define CADKL_COVARIANCE_MATERN_H

#include "covariance/radial.h"

/* Tabulates 2^(1 - nu) / Gamma(nu) s^nu K_nu(s), where s^2 is `stretch` nu times the squared distance.
 * The absolute error is below 1e-14 for every nu above 0. */
void matern_tabulate(double nu, double stretch, radial_table *table);

#endif
