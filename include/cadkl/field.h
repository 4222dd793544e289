/* The Karhunen-Loeve expansion of a random field. */
#ifndef CADKL_FIELD_H
#define CADKL_FIELD_H

#include "cadkl/options.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Eigenpairs, largest eigenvalue first. Modes have unit L2 norm on the domain. */
typedef struct cadkl_field cadkl_field;

/** The caller owns *out, which is NULL on failure. A tolerance out of reach is no failure: the best result
 *  is returned, a warning gives the reason, and cadkl_field_converged() is 0. */
CADKL_API cadkl_status cadkl_solve(cadkl_context *context, const cadkl_model *model,
                                   const cadkl_options *options, cadkl_field **out, cadkl_error *err);
CADKL_API void cadkl_field_destroy(cadkl_field *field); /* accepts NULL */

/** Fewer than were asked for where the covariance has no more above rounding noise. */
CADKL_API size_t cadkl_field_mode_count(const cadkl_field *field);
/** This array and the unit live as long as `field`. */
CADKL_API const double *cadkl_field_eigenvalues(const cadkl_field *field);
CADKL_API const char *cadkl_field_unit(const cadkl_field *field);
CADKL_API cadkl_domain cadkl_field_domain(const cadkl_field *field);
/** Length, area or volume of the domain. */
CADKL_API double cadkl_field_measure(const cadkl_field *field);
CADKL_API size_t cadkl_field_unknowns(const cadkl_field *field);
/** The integral of the variance over the domain, which is the sum of all eigenvalues. */
CADKL_API double cadkl_field_total_variance(const cadkl_field *field);
/** The mean over the domain of the share of the local variance that the modes miss. */
CADKL_API double cadkl_field_variance_error(const cadkl_field *field);
/** Estimated, not proved: the relative error of the worst eigenvalue. NaN for a fixed discretisation. */
CADKL_API double cadkl_field_error_estimate(const cadkl_field *field);
/** Estimated likewise, for the worst mode: the root mean square of its error over its own, and its error at
 * the worst point over its peak. A turn among modes of nearly the same eigenvalue is no error. NaN for a
 * fixed discretisation, and for a file of release 1.0.0. */
CADKL_API double cadkl_field_mode_error(const cadkl_field *field);
CADKL_API double cadkl_field_mode_point_error(const cadkl_field *field);
CADKL_API int cadkl_field_converged(const cadkl_field *field);
/** What was solved for, as a JSON object with the program's names of options, and lengths in the field's
 * unit. It lives as long as `field`. */
CADKL_API const char *cadkl_field_options(const cadkl_field *field);

/** Mode m at the point `points + 3 i` goes to modes[i * mode_count + m], and the local variance error to
 *  variance_error[i]. Either output may be NULL. Points lie on the geometry or slightly off it. */
CADKL_API cadkl_status cadkl_field_evaluate(cadkl_context *context, const cadkl_field *field, size_t count,
                                            const double *points, double *modes, double *variance_error,
                                            cadkl_error *err);

/** The ending picks the format: .vtu, .h5, .csv (the spectrum) or .html. The file appears whole or not at
 *  all. The first call may tessellate the geometry and keep that in `field`. */
CADKL_API cadkl_status cadkl_field_write(cadkl_context *context, cadkl_field *field, const char *path,
                                         cadkl_error *err);
/** Reads an .h5 file of this or any earlier release. The caller owns *out, which is NULL on failure. */
CADKL_API cadkl_status cadkl_field_read(cadkl_context *context, const char *path, cadkl_field **out,
                                        cadkl_error *err);

#ifdef __cplusplus
}
#endif
#endif
