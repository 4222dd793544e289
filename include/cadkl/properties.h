/* Several correlated properties, such as a modulus and a yield stress, each with its own law. */
#ifndef CADKL_PROPERTIES_H
#define CADKL_PROPERTIES_H

#include "cadkl/base.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Their names, laws and correlations, for cadkl_sampler_set_properties(). It never changes. */
typedef struct cadkl_properties cadkl_properties;

/** Each array has `count` entries, which mean what they do in cadkl_sampler_set_mean() and its neighbours. A
 *  formula, unless NULL, replaces its mean; `mean_formulas` and `relative` may be NULL themselves.
 *  correlation[count][count] is that of the Gaussian fields at one point. It must be positive definite or
 *  semidefinite. All is copied. The caller owns *out, which is NULL on failure. */
CADKL_API cadkl_status cadkl_properties_create(size_t count, const char *const *names,
                                               const char *const *marginals, const double *means,
                                               const char *const *mean_formulas, const double *deviations,
                                               const int *relative, const double *correlation,
                                               cadkl_properties **out, cadkl_error *err);
/** The same from a table with the columns name, marginal, mean and std, and then one for each name. */
CADKL_API cadkl_status cadkl_properties_read(cadkl_context *context, const char *path, cadkl_properties **out,
                                             cadkl_error *err);
CADKL_API void cadkl_properties_destroy(cadkl_properties *properties); /* accepts NULL */

CADKL_API size_t cadkl_properties_count(const cadkl_properties *properties);
/** NULL past the last. */
CADKL_API const char *cadkl_properties_name(const cadkl_properties *properties, size_t index);

#ifdef __cplusplus
}
#endif
#endif
