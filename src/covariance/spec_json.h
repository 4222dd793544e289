/* A covariance_spec as the members of a JSON object, which is how a field keeps it. */
#ifndef CADKL_COVARIANCE_SPEC_JSON_H
#define CADKL_COVARIANCE_SPEC_JSON_H

#include "covariance/covariance.h"

#include <cjson/cJSON.h>

#define KERNEL_LIST "exponential, gaussian, sinusoidal, bessel, matern or separable-exponential"

const char *kernel_name(kernel_kind kind);
/* False for an unknown name. */
bool kernel_named(const char *name, kernel_kind *kind);

/* Adds `item`, or else deletes it. These two are false if memory runs out. */
bool json_add(cJSON *object, const char *key, cJSON *item);
bool spec_to_json(const covariance_spec *spec, cJSON *object);

/* The texts stay the object's. A callback cannot be kept: *had_callback says that there was one, and `out` is
 * then empty. False where the object describes no covariance. */
bool spec_from_json(const cJSON *object, covariance_spec *out, bool *had_callback);

#endif
