/* Exact geometry, read from a file. */
#ifndef CADKL_MODEL_H
#define CADKL_MODEL_H

#include "cadkl/base.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Immutable once read. */
typedef struct cadkl_model cadkl_model;

/** The value is the dimension. */
typedef enum cadkl_domain {
    CADKL_DOMAIN_HIGHEST = 0,
    CADKL_DOMAIN_CURVE = 1,
    CADKL_DOMAIN_SURFACE = 2,
    CADKL_DOMAIN_VOLUME = 3
} cadkl_domain;

/** Reads STEP, IGES, G+Smo XML or GeoPDEs text, plain or compressed, recognised by content.
 *  Lengths are converted to `unit` ("mm", "in", ...); NULL keeps the file's own.
 *  The caller owns *out, which is NULL on failure. */
CADKL_API cadkl_status cadkl_model_read(cadkl_context *context, const char *path, const char *unit,
                                        cadkl_model **out, cadkl_error *err);
/** Accepts NULL. Fields solved on the model stay valid. */
CADKL_API void cadkl_model_destroy(cadkl_model *model);
/** The unit of every length; "" where neither the file nor the caller named one. Lives as long as `model`. */
CADKL_API const char *cadkl_model_unit(const cadkl_model *model);
/** What the file holds, as the JSON object of `cadkl info --json`. Release *json with free(). */
CADKL_API cadkl_status cadkl_model_describe(cadkl_context *context, const cadkl_model *model, char **json,
                                            cadkl_error *err);

#ifdef __cplusplus
}
#endif
#endif
