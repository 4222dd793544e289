/* A covariance from measurements, by maximum likelihood. */
#ifndef CADKL_FIT_H
#define CADKL_FIT_H

#include "cadkl/field.h"
#include "cadkl/mesh.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Measurements, what to fit to them, and then the result. It serves one call at a time. A call that fails
 *  leaves it unchanged. */
typedef struct cadkl_fit cadkl_fit;

/** The caller owns *out, which is NULL on failure. */
CADKL_API cadkl_status cadkl_fit_create(cadkl_fit **out, cadkl_error *err);
CADKL_API void cadkl_fit_destroy(cadkl_fit *fit); /* accepts NULL */

/** Adds an independent specimen: values[count] at the points `points + 3 i`, which are copied. NaN marks a
 *  gap. */
CADKL_API cadkl_status cadkl_fit_add_values(cadkl_fit *fit, size_t count, const double *points,
                                            const double *values, cadkl_error *err);
/** The same for the array that was read with the mesh. An element's value counts as that at its centre.
 *  Lengths are converted to the unit of the first specimen that has one. */
CADKL_API cadkl_status cadkl_fit_add_mesh(cadkl_fit *fit, const cadkl_mesh *mesh, cadkl_error *err);

/** A name of cadkl_options_set_kernel(), or "auto" (the default), which compares them all. */
CADKL_API cadkl_status cadkl_fit_set_kernel(cadkl_fit *fit, const char *name, cadkl_error *err);
/** If `anisotropic` is not 0, each axis gets a length of its own. Default 0. */
CADKL_API void cadkl_fit_set_anisotropic(cadkl_fit *fit, int anisotropic);
/** If `logarithm` is not 0, the mean, sigma and the noise are those of the values' logarithm. Default 0. */
CADKL_API void cadkl_fit_set_log(cadkl_fit *fit, int logarithm);
/** Uses at most this many values of each specimen, spread evenly, so that fine texture counts as noise.
 *  Default 0: all. */
CADKL_API void cadkl_fit_set_thin(cadkl_fit *fit, size_t count);
/** Holds "mean", "noise" (a deviation) or "nu" at this value. A smoothness nu implies the Matern kernel. */
CADKL_API cadkl_status cadkl_fit_hold(cadkl_fit *fit, const char *name, double value, cadkl_error *err);

/** Maximises the likelihood. A length that the data cannot fix, or a model that does not suit them, is no
 *  failure, but gives a warning. */
CADKL_API cadkl_status cadkl_fit_run(cadkl_context *context, cadkl_fit *fit, cadkl_error *err);

/** The last run's result, as the JSON object of `cadkl fit --json`. Release *json with free(). */
CADKL_API cadkl_status cadkl_fit_describe(const cadkl_fit *fit, char **json, cadkl_error *err);
/** JSON has no infinity, so this stands for the open end of an interval. */
#define CADKL_OPEN_END 1e308
/** The ending picks the format: .json, or .html for a report. The file appears whole or not at all, never
 *  over an input. */
CADKL_API cadkl_status cadkl_fit_write(cadkl_context *context, const cadkl_fit *fit, const char *path,
                                       cadkl_error *err);
/** What such a .json file stands for, as a JSON object of the program's options and their values, all texts:
 *  "kernel", "length", perhaps "nu", and "sigma" for a solve; "mean", perhaps "marginal" and "std", and
 *  "noise" for samples. A result has the same object under "options". Release *json with free(). */
CADKL_API cadkl_status cadkl_fit_read_options(cadkl_context *context, const char *path, char **json,
                                              cadkl_error *err);
/** Fails unless `field` has the covariance of these `options`. If `displace` is not 0, the values are
 * lengths, and it warns where the fit's unit is not the field's. */
CADKL_API cadkl_status cadkl_fit_check_field(cadkl_context *context, const char *options,
                                             const cadkl_field *field, int displace, cadkl_error *err);

#ifdef __cplusplus
}
#endif
#endif
