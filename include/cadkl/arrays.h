/* Meshes, modes and samples as arrays in memory, for programs that embed the library. */
#ifndef CADKL_ARRAYS_H
#define CADKL_ARRAYS_H

#include "cadkl/sample.h"

#ifdef __cplusplus
extern "C" {
#endif

/** A mesh of the nodes `points + 3 i`. Element k has VTK's type types[k], and in VTK's order the nodes
 *  connectivity[offsets[k]] to connectivity[offsets[k + 1] - 1], which count from 0. The ids of nodes and
 *  elements count from 1. All is copied. The caller owns *out, which is NULL on failure. */
CADKL_API cadkl_status cadkl_mesh_from_cells(size_t point_count, const double *points, size_t cell_count,
                                             const uint8_t *types, const int64_t *offsets,
                                             const int64_t *connectivity, cadkl_mesh **out, cadkl_error *err);
/** Names some of such a mesh's nodes or elements by their ids. Call it before choosing sets. */
CADKL_API cadkl_status cadkl_mesh_add_set(cadkl_mesh *mesh, const char *name, cadkl_location location,
                                          size_t count, const int64_t *ids, cadkl_error *err);
/** Takes the nodes whose `dropped` is not 0 out of such a mesh, as for the gaps of a scan, and with them
 *  their elements and all lines. The others keep their ids. After a failure, only destroy the mesh. */
CADKL_API cadkl_status cadkl_mesh_drop_points(cadkl_mesh *mesh, const uint8_t *dropped, cadkl_error *err);
/** Gives any mesh a copy of one value for each node or element, as if cadkl_mesh_read() had read that
 *  array. Call it before choosing sets. */
CADKL_API cadkl_status cadkl_mesh_set_values(cadkl_mesh *mesh, cadkl_location location, size_t count,
                                             const double *values, cadkl_error *err);
/** A mesh as the domain of a solve; `unit`, unless NULL, names its unit. The mesh belongs to the model from
 *  then on, unless this fails. The caller owns *out, which is NULL on failure. */
CADKL_API cadkl_status cadkl_model_from_mesh(cadkl_mesh *mesh, const char *unit, cadkl_model **out,
                                             cadkl_error *err);

/** These two return the number of points or elements, and arrays as cadkl_mesh_from_cells() takes them, which
 *  are valid until the mesh changes. The last points may stand in for mid-side nodes that a deck leaves out.
 */
CADKL_API size_t cadkl_mesh_points(const cadkl_mesh *mesh, const double **points);
CADKL_API size_t cadkl_mesh_cells(const cadkl_mesh *mesh, const uint8_t **types, const int64_t **offsets,
                                  const int64_t **connectivity);

/** The nodes and elements that get values, in that order: of the tessellation, or of the user's mesh and in
 *  its unit. It lives as long as `sampler`. */
CADKL_API const cadkl_mesh *cadkl_sampler_mesh(const cadkl_sampler *sampler);

/* The results of the next three count towards the context's limit of memory. */

/** modes[value_count][mode_count], and the local variance_error[value_count]. Either may be NULL. */
CADKL_API cadkl_status cadkl_sampler_evaluate_modes(cadkl_context *context, cadkl_sampler *sampler,
                                                    double *modes, double *variance_error, cadkl_error *err);
/** values[count][property_count][value_count] of the samples from number `first` on. */
CADKL_API cadkl_status cadkl_sampler_evaluate_samples(cadkl_context *context, cadkl_sampler *sampler,
                                                      size_t first, size_t count, double *values,
                                                      cadkl_error *err);
/** After cadkl_sampler_set_displace(): how those samples move the nodes, shifts[count][value_count][3], in
 *  the mesh's unit. */
CADKL_API cadkl_status cadkl_sampler_evaluate_shifts(cadkl_context *context, cadkl_sampler *sampler,
                                                     size_t first, size_t count, double *shifts,
                                                     cadkl_error *err);

#ifdef __cplusplus
}
#endif
#endif
