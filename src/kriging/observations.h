/* What is known of a Gaussian field z of variance 1: its values at points, with errors.
 *
 * Where noisy points lie much closer than the field varies, a few of them, S, tell its values at the others:
 * z(X) = P z(S). With the errors' covariance N, the values y then say no more than
 *
 *     (P^T N^-1 P)^-1 P^T N^-1 y,   which is z(S) with errors of the covariance (P^T N^-1 P)^-1,
 *
 * and are condensed to that. */
#ifndef CADKL_KRIGING_OBSERVATIONS_H
#define CADKL_KRIGING_OBSERVATIONS_H

#include "base/memory.h"
#include "covariance/covariance.h"

#include <stdint.h>

typedef struct cluster {
    size_t size, rank;
    const uint32_t *members; /* [size], among the given points */
    double *projection;      /* [rank][size] */
    double *errors;          /* [rank][rank] */
} cluster;

typedef struct observation {
    double x[3];
    double noise;         /* the variance of its error */
    const cluster *group; /* NULL for a point as it was given */
    size_t row;           /* in its group, or else among the given points */
} observation;

typedef struct observation_set {
    const covariance *cov;
    size_t count;
    observation *list;
} observation_set;

/* With `condense`, clusters are sought. All is taken from `pool`, but for `cov`, which is borrowed. */
cadkl_status observations_create(const cadkl_context *context, const covariance *cov, size_t count,
                                 const double *points, const double *noise, bool condense, arena *pool,
                                 observation_set *out, cadkl_error *err);

/* From values[given point][width] to out[observation][width]. */
void observations_project(const observation_set *known, size_t width, const double *values, double *out);

/* The covariance of two observations' errors. */
static inline double observations_error(const observation *a, const observation *b)
{
    if (a->group && a->group == b->group)
        return a->group->errors[a->row * a->group->rank + b->row];
    return a == b ? a->noise : 0.0;
}

/* values[i * b_count + j] is the correlation of a + 3 i and b + 3 j; 0 where a variance vanishes, or a
 * formula is undefined. */
void correlation_block(const covariance *cov, size_t a_count, const double *a, size_t b_count,
                       const double *b, double *values);

#endif
