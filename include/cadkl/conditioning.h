/* Samples that agree with measured values, or are held at their mean on some nodes. */
#ifndef CADKL_CONDITIONING_H
#define CADKL_CONDITIONING_H

#include "cadkl/sample.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The first three make the samples full. Their xi are then the coordinates that they had before they were
 * conditioned. */

/** The measurements are the array that was read with `data`, or set on it; they are copied. NaN marks a gap,
 *  and an element's value counts at its centre. The points must lie on the field's domain, in the unit and
 *  within the distance that are set on `data`. NULL undoes this. */
CADKL_API cadkl_status cadkl_sampler_set_given(cadkl_context *context, cadkl_sampler *sampler,
                                               const cadkl_mesh *data, cadkl_error *err);
/** The same for values[i] at `points + 3 i`, which are in the field's unit. */
CADKL_API cadkl_status cadkl_sampler_set_given_points(cadkl_context *context, cadkl_sampler *sampler,
                                                      size_t count, const double *points,
                                                      const double *values, cadkl_error *err);
/** Every sample is the mean on these node sets of the sampler's mesh. A set of elements stands for its nodes.
 *  A count of 0 undoes this. */
CADKL_API cadkl_status cadkl_sampler_set_fixed(cadkl_context *context, cadkl_sampler *sampler, size_t count,
                                               const char *const *names, cadkl_error *err);
/** The standard deviation of each measurement's error, in the values' unit; default 0. If `relative` is not
 * 0, it is that multiple of the value, and under a lognormal law the deviation of the logarithm's error. */
CADKL_API cadkl_status cadkl_sampler_set_noise(cadkl_sampler *sampler, double deviation, int relative,
                                               cadkl_error *err);

/** The mean[value_count] and the standard deviation[value_count] of the conditioned samples. Either may be
 *  NULL. */
CADKL_API cadkl_status cadkl_sampler_evaluate_kriging(cadkl_context *context, cadkl_sampler *sampler,
                                                      double *mean, double *deviation, cadkl_error *err);
/** How the samples are conditioned, as the object `kriging` of `cadkl sample --json`. Release *json with
 *  free(). */
CADKL_API cadkl_status cadkl_sampler_describe_kriging(cadkl_context *context, cadkl_sampler *sampler,
                                                      char **json, cadkl_error *err);

#ifdef __cplusplus
}
#endif
#endif
