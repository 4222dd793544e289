/* A scan's deviation from the nominal shape. */
#ifndef CADKL_SCAN_H
#define CADKL_SCAN_H

#include "cadkl/model.h"

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Immutable. All its lengths are in the model's unit and frame. */
typedef struct cadkl_deviation cadkl_deviation;

/** As cadkl_mesh_read(), but points without coordinates (NaN) are left out with a warning, and a table
 *  without a header may have further columns after x, y and z. */
CADKL_API cadkl_status cadkl_mesh_read_scan(cadkl_context *context, const char *path, cadkl_mesh **out,
                                            cadkl_error *err);

/** The signed distance of each node of `scan` from the model's faces, positive outward. `kind`, `faces` and
 *  `solids` choose those as they do for a solve; the lists may be NULL.
 *  With `align`, the scan first gets the rigid motion that fits best; CADKL_ERR_GEOMETRY where none fits.
 *  Outliers lie beyond cadkl_mesh_set_max_distance(), or else beyond a distance that follows from the data;
 *  `drop_outliers` leaves them out of the result. The caller owns *out, which is NULL on failure. */
CADKL_API cadkl_status cadkl_deviation_measure(cadkl_context *context, const cadkl_model *model,
                                               cadkl_domain kind, const char *faces, const char *solids,
                                               const cadkl_mesh *scan, int align, int drop_outliers,
                                               cadkl_deviation **out, cadkl_error *err);
CADKL_API void cadkl_deviation_destroy(cadkl_deviation *deviation); /* accepts NULL */

/* What the next four return lives as long as `deviation`. */

/** The nearest points on the model, with the scan's ids and faces, and the deviations as its array. */
CADKL_API const cadkl_mesh *cadkl_deviation_mesh(const cadkl_deviation *deviation);
/** Returns the number of those points, and for each its deviation, its id, and 1 if it is an outlier.
 *  Each of the three may be NULL. */
CADKL_API size_t cadkl_deviation_values(const cadkl_deviation *deviation, const double **values,
                                        const int64_t **ids, const uint8_t **outliers);
/** [count][3]: from each nearest point to the scanned one. */
CADKL_API const double *cadkl_deviation_offsets(const cadkl_deviation *deviation);
/** [4][4], by rows: it takes the scan's point (x, y, z, 1), in the model's unit, into the model's frame. */
CADKL_API const double *cadkl_deviation_motion(const cadkl_deviation *deviation);

/** The JSON object of `cadkl deviation --json`. Release *json with free(). */
CADKL_API cadkl_status cadkl_deviation_describe(const cadkl_deviation *deviation, char **json,
                                                cadkl_error *err);
/** A path that ends in .csv or .vtu. */
CADKL_API cadkl_status cadkl_deviation_write(cadkl_context *context, const cadkl_deviation *deviation,
                                             const char *path, cadkl_error *err);

#ifdef __cplusplus
}
#endif
#endif
