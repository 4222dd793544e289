/* The covariance of a field: Gamma(x, y) = sigma(x) sigma(y) rho(d), or any function of two points. sigma
 * is the standard deviation, rho the correlation, and d = metric (x - y) the offset in correlation
 * lengths. With r = |d|, rho is exp(-r), exp(-r^2), sin(r) / r, r K_1(r), Matern's function (matern.h) or
 * exp(-|d_1| - |d_2| - |d_3|), in the order of kernel_kind. K is the modified Bessel function. */
#ifndef CADKL_COVARIANCE_COVARIANCE_H
#define CADKL_COVARIANCE_COVARIANCE_H

#include "base/vec3.h"
#include "cadkl/options.h"
#include "covariance/radial_loops.h"

#include <stdbool.h>

typedef enum kernel_kind {
    KERNEL_EXPONENTIAL,
    KERNEL_GAUSSIAN,
    KERNEL_SINUSOIDAL,
    KERNEL_BESSEL,
    KERNEL_MATERN,
    KERNEL_SEPARABLE_EXPONENTIAL
} kernel_kind;

/* A callback, else a formula, replaces everything before it. */
typedef struct covariance_spec {
    kernel_kind kernel;
    double length[3];
    double angles[3]; /* degrees */
    double nu;
    double sigma;
    const char *sigma_formula; /* replaces `sigma` */
    const char *formula;
    cadkl_covariance_fn *callback;
    void *callback_user;
    bool isotropic; /* the callback depends on the distance alone */
} covariance_spec;

typedef enum covariance_form {
    COVARIANCE_RADIAL,    /* rho depends on the length of its argument; also formulas in r alone */
    COVARIANCE_SEPARABLE, /* rho(d) = exp(-|d1| - |d2| - |d3|) */
    COVARIANCE_GENERAL    /* only covariance_block() and covariance_variance() apply */
} covariance_form;

typedef struct covariance_traits {
    covariance_form form;
    affine metric;     /* turns and divides by the lengths; the identity for formulas; no shift */
    bool sigma_varies; /* sigma is a formula */
    bool oscillates;   /* rho waves at one wavenumber, and hardly decays */
    bool user_defined; /* a formula or callback, which may not be a covariance at all */
    double smoothness; /* a in the first non-smooth term r^a at 0 (2 nu); INFINITY if smooth, 1 if unknown */
    double correlation_scale; /* the scale on which rho varies, after `metric`; 0 if unknown */
} covariance_traits;

/* Evaluation is safe from all OpenMP threads of the scope that created it. It cannot fail: a callback
 * that reports failure yields NaN from then on, so callers check their sums for finiteness. */
typedef struct covariance covariance;

cadkl_status covariance_create(const covariance_spec *spec, covariance **out, cadkl_error *err);
void covariance_destroy(covariance *cov);
const covariance_traits *covariance_traits_of(const covariance *cov);

/* values[i * b_count + j] = Gamma(a + 3 i, b + 3 j), in model coordinates. */
void covariance_block(const covariance *cov, size_t a_count, const double *a, size_t b_count, const double *b,
                      double *values);
/* Gamma(x, x), and sigma(x) (1 for a formula in r), at `count` points. */
void covariance_variance(const covariance *cov, size_t count, const double *points, double *values);
void covariance_sigma(const covariance *cov, size_t count, const double *points, double *values);
/* Radial form only: replaces each squared length, taken after the metric, by rho. */
void covariance_radial(const covariance *cov, size_t count, double *squares);
/* covariance_block() without the factors sigma(a) sigma(b). */
void covariance_block_unscaled(const covariance *cov, size_t a_count, const double *a, size_t b_count,
                               const double *b, double *values);
/* Radial and separable forms: rho of `count` offsets, taken after the metric and given as [3][stride]. */
void covariance_of_offsets(const covariance *cov, size_t count, const double *offsets, size_t stride,
                           double *values);
/* The same between x and each of `count` points, all taken after the metric. */
void covariance_from_point(const covariance *cov, const double x[3], size_t count, point_columns points,
                           double *values);
/* General form only: values[i] = Gamma(a + 3 i, b + 3 i). */
void covariance_of_pairs(const covariance *cov, size_t count, const double *a, const double *b,
                         double *values);
/* What the callback returned when it failed; else 0. */
int covariance_callback_result(const covariance *cov);

/* Refuses a sigma or covariance that is not finite, symmetric and positive semidefinite on these points
 * of the domain, and names the place. */
cadkl_status covariance_validate(const covariance *cov, size_t count, const double *points, cadkl_error *err);

#endif
