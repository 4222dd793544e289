/* Simple kriging of a Gaussian field z of mean 0 and variance 1. Given y = z(X) + e, with the correlations K
 * among X and k between X and x, and the covariance N of e,
 *
 *     z(x) has the mean k^T (K + N)^-1 y   and the variance 1 - k^T (K + N)^-1 k.
 *
 * For few points these are evaluated by Cholesky's factor. Many are condensed (observations.h), and taken in
 * patches (patches.h). No result depends on the number of threads. */
#ifndef CADKL_KRIGING_KRIGING_H
#define CADKL_KRIGING_KRIGING_H

#include "covariance/covariance.h"

enum { KRIGING_WIDTH = 16 }; /* the most sets of values at once */

typedef struct kriging kriging;

typedef struct kriging_request {
    const covariance *cov; /* borrowed */
    box bounds;            /* of the points that will be asked for */
    size_t count;          /* of X, which are distinct; at least 1 */
    const double *points;
    const double *noise; /* the variances of e */
    size_t most_exact;   /* up to this many points, the formulas are evaluated as they stand */
    double nugget;       /* the variance that is added to e wherever K + N is nearly singular */
} kriging_request;

/* Destroy *out after a failure too. */
cadkl_status kriging_create(const cadkl_context *context, const kriging_request *request, kriging **out,
                            cadkl_error *err);
void kriging_destroy(kriging *self); /* accepts NULL */

bool kriging_is_exact(const kriging *self);
/* What has been added to each error's variance: the request's nugget, or 0. */
double kriging_nugget(const kriging *self);

/* means[count][width] at these points, from values[X][width]. Those at a point do not depend on the other
 * points, nor a column on the others' values. */
cadkl_status kriging_means(const cadkl_context *context, kriging *self, size_t width, const double *values,
                           size_t count, const double *points, double *means, cadkl_error *err);

/* Weighted sums of the field at points. */
typedef struct kriging_sums {
    size_t count;
    const double *points;
    const size_t *owners;  /* the sum that each point belongs to, ascending from 0; NULL for its own */
    const double *weights; /* NULL means 1 */
} kriging_sums;

/* variances[sum], and unless it is NULL gains[sum]: the sum of the squares of the weights (K + N)^-1 k, by
 * which white noise in y enters the mean. Both are added to. */
cadkl_status kriging_variances(const cadkl_context *context, kriging *self, const kriging_sums *sums,
                               double *variances, double *gains, cadkl_error *err);

/* How values y suit the field. */
typedef struct kriging_verdict {
    double chi_square, count; /* y^T (K + N)^-1 y, and its expectation */
    double misfit;            /* the most by which the nugget lets the mean miss a value without noise */
    size_t worst;             /* where, among X */
} kriging_verdict;

cadkl_status kriging_judge(const cadkl_context *context, kriging *self, const double *values,
                           kriging_verdict *out, cadkl_error *err);

#endif
