/* What to solve for. A setter that fails leaves the options unchanged. Lengths are in the model's unit. */
#ifndef CADKL_OPTIONS_H
#define CADKL_OPTIONS_H

#include "cadkl/model.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct cadkl_options cadkl_options;

/** Every option starts at its default. A length or a covariance must be set before solving. */
CADKL_API cadkl_status cadkl_options_create(cadkl_options **out, cadkl_error *err);
CADKL_API void cadkl_options_destroy(cadkl_options *options); /* accepts NULL */

/** Default: the highest dimension in the model. */
CADKL_API cadkl_status cadkl_options_set_domain(cadkl_options *options, cadkl_domain domain,
                                                cadkl_error *err);
/** Lists such as "1,4-9,Bolt", of numbers and names as cadkl_model_describe() lists them. Default: all. */
CADKL_API cadkl_status cadkl_options_set_faces(cadkl_options *options, const char *list, cadkl_error *err);
CADKL_API cadkl_status cadkl_options_set_solids(cadkl_options *options, const char *list, cadkl_error *err);

/** "exponential" (default), "gaussian", "sinusoidal", "bessel", "matern" or "separable-exponential". */
CADKL_API cadkl_status cadkl_options_set_kernel(cadkl_options *options, const char *name, cadkl_error *err);
/** One correlation length, or one for each axis (`count` is 1 to 3; 2 serves models in the plane).
 *  `unit` is NULL for the model's own, a unit's name, or "%" of the domain's bounding-box diagonal. */
CADKL_API cadkl_status cadkl_options_set_length(cadkl_options *options, const double *lengths, int count,
                                                const char *unit, cadkl_error *err);
/** Turns the axes of those lengths, in degrees: about z, then the new y, then the new x. Default 0. */
CADKL_API cadkl_status cadkl_options_set_angles(cadkl_options *options, const double degrees[3],
                                                cadkl_error *err);
/** Smoothness of the Matern kernel, above 0. Default 1.5. */
CADKL_API cadkl_status cadkl_options_set_nu(cadkl_options *options, double nu, cadkl_error *err);
/** Standard deviation: a number above 0 (default 1), or a formula in x, y and z. */
CADKL_API cadkl_status cadkl_options_set_sigma(cadkl_options *options, double sigma, cadkl_error *err);
CADKL_API cadkl_status cadkl_options_set_sigma_formula(cadkl_options *options, const char *formula,
                                                       cadkl_error *err);

/** Any covariance, as a formula in x1, y1, z1, x2, y2, z2 and r. Replaces kernel, length and sigma. */
CADKL_API cadkl_status cadkl_options_set_covariance_formula(cadkl_options *options, const char *formula,
                                                            cadkl_error *err);
/** Writes the covariance of points `a + 3 i` and `b + 3 j` to values[i * b_count + j] and returns 0;
 *  any other result ends the solve. It is called from several threads at once, also at points near
 *  the domain but outside it. */
typedef int cadkl_covariance_fn(size_t a_count, const double *a, size_t b_count, const double *b,
                                double *values, void *user);
CADKL_API cadkl_status cadkl_options_set_covariance_callback(cadkl_options *options,
                                                             cadkl_covariance_fn *callback, void *user,
                                                             cadkl_error *err);
/** If `isotropic` is not 0, you vouch that the callback depends on the points' distance alone. It is then
 *  asked for far fewer values, most of them between the origin and points on the x axis. Default 0. */
CADKL_API void cadkl_options_set_isotropic(cadkl_options *options, int isotropic);

/** How many modes (default 20), or the share of the variance to keep, in (0, 1). The later call holds. */
CADKL_API cadkl_status cadkl_options_set_modes(cadkl_options *options, size_t count, cadkl_error *err);
CADKL_API cadkl_status cadkl_options_set_capture(cadkl_options *options, double share, cadkl_error *err);
/** If `optional` is not 0, a correlation length so short that the solve would be slow gives a warning and a
 * field of no modes, which serves full samples alone. A share to capture, or a fixed discretisation,
 * overrules this. Default 0. */
CADKL_API void cadkl_options_set_modes_optional(cadkl_options *options, int optional);
/** Target for the estimated relative error of every eigenvalue, in (0, 1). Default 1e-3. */
CADKL_API cadkl_status cadkl_options_set_tolerance(cadkl_options *options, double tolerance,
                                                   cadkl_error *err);

/** Any of these three fixes the discretisation in place of the tolerance. `count` is 1, or the number
 *  of parametric directions. */
CADKL_API cadkl_status cadkl_options_set_degree(cadkl_options *options, const int *degrees, int count,
                                                cadkl_error *err);
CADKL_API cadkl_status cadkl_options_set_subdivide(cadkl_options *options, const int *pieces, int count,
                                                   cadkl_error *err);
CADKL_API cadkl_status cadkl_options_set_gauss(cadkl_options *options, int points, cadkl_error *err);

/** The geometry's tessellation gets at least this many cells along the domain's diagonal. Default 0: enough
 *  for the last mode. */
CADKL_API cadkl_status cadkl_options_set_resolution(cadkl_options *options, int cells, cadkl_error *err);

#ifdef __cplusplus
}
#endif
#endif
