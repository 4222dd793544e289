/* The Gaussian field z, given its values y = z(X) + e. A sample z of the field before, and one of e, become a
 * sample of it by adding the kriging mean of y - z(X) - e. This is known as Matheron's rule. */
#ifndef CADKL_SAMPLE_POSTERIOR_H
#define CADKL_SAMPLE_POSTERIOR_H

#include "kriging/kriging.h"
#include "sample/evidence.h"

typedef struct posterior {
    arena memory;
    field_remainder model; /* without modes: the covariance */
    evidence known;
    point_tree tree;    /* of its points, after the metric */
    kriging *estimator; /* NULL until it is ready */

    /* The kriging weights magnify the errors of z at small scales, and may leave little variance. */
    double tolerance; /* the variance of such errors that is harmless */
    double gain;      /* the most by which they multiply it */

    double *moments; /* [mean, deviation][location]; NULL until asked for */
} posterior;

/* `work` is about the number of points at which it will be evaluated. `out` has its `model`; release it after
 * a failure too. */
cadkl_status posterior_create(const cadkl_context *context, const condition_set *conditions,
                              size_t property_count, const fitted_law *laws, double work, posterior *out,
                              cadkl_error *err);
void posterior_release(posterior *self);

/* The values[property] of every sample at x, if that is a point without noise; else NULL. */
const double *posterior_exact_values(const posterior *self, const double x[3]);

/* Replaces z[point][width], the `samples` of one property at the known points, by y - z - e. `scratch` has as
 * many values. */
void posterior_residuals(const posterior *self, size_t property, const draw *samples, float *scratch,
                         double *z);

#endif
