/* For isogeometric solvers: modes and samples as coefficients in the basis of the user's spline patches. */
#ifndef CADKL_PATCHES_H
#define CADKL_PATCHES_H

#include "cadkl/sample.h"

#ifdef __cplusplus
extern "C" {
#endif

/** Untrimmed tensor-product B-spline or NURBS patches, all of one dimension. They are indexed from 0. In
 * every array of control points, a patch's first direction runs fastest. */
typedef struct cadkl_patches cadkl_patches;

/** Reads G+Smo XML: the first MultiPatch, or else all geometries. The caller owns *out, which is NULL on
 *  failure. */
CADKL_API cadkl_status cadkl_patches_read(cadkl_context *context, const char *path, cadkl_patches **out,
                                          cadkl_error *err);
/** None yet, of a `dimension` from 1 to 3, with from that many to 3 `coordinates`. */
CADKL_API cadkl_status cadkl_patches_create(int dimension, int coordinates, cadkl_patches **out,
                                            cadkl_error *err);
/** Copies a patch with counts[d] control points in direction d. `knots` holds the counts[d] + degrees[d] + 1
 *  of each direction in turn. points[control point][coordinates] are not multiplied by the weights, which are
 *  NULL for a B-spline. */
CADKL_API cadkl_status cadkl_patches_add(cadkl_context *context, cadkl_patches *patches, const int *degrees,
                                         const size_t *counts, const double *knots, const double *points,
                                         const double *weights, cadkl_error *err);
CADKL_API void cadkl_patches_destroy(cadkl_patches *patches); /* accepts NULL */

/** Raises the degree, and then cuts each knot span into equal pieces; the shape stays. Each list has a value
 *  for each direction, one for all, or none. A failure leaves the patches as they were. */
CADKL_API cadkl_status cadkl_patches_refine(cadkl_context *context, cadkl_patches *patches,
                                            const int *degrees, int degree_count, const int *pieces,
                                            int piece_count, cadkl_error *err);
/** Where two patches share a side but differ in degree or knots along it, both get the higher degree and the
 *  knots of both, with a warning; the shape stays. Call it last, before displacing. */
CADKL_API cadkl_status cadkl_patches_conform(cadkl_context *context, cadkl_patches *patches,
                                             cadkl_error *err);

CADKL_API size_t cadkl_patches_count(const cadkl_patches *patches);
CADKL_API int cadkl_patches_dimension(const cadkl_patches *patches);
/** Of all patches together. */
CADKL_API size_t cadkl_patches_point_count(const cadkl_patches *patches);
/** The *count + *degree + 1 knots of one direction, which has *count control points. These three arrays live
 *  as long as `patches`, and are NULL for an index out of range. */
CADKL_API const double *cadkl_patches_knots(const cadkl_patches *patches, size_t patch, int direction,
                                            int *degree, size_t *count);
/** [control point][3]. */
CADKL_API const double *cadkl_patches_points(const cadkl_patches *patches, size_t patch);
/** NULL for a B-spline. */
CADKL_API const double *cadkl_patches_weights(const cadkl_patches *patches, size_t patch);

/** The L2 projection onto each patch's own basis, by a Gauss rule. It serves one call at a time. */
typedef struct cadkl_projector cadkl_projector;

/** It keeps to the patches as they are now, and they must outlive it. If `full` is not 0, the rule has the
 *  further points that full samples need. If `displace` is not 0, samples move the surfaces, or the volumes'
 *  boundary, along the normal; patches that meet without matching are then refused. The caller owns *out,
 *  which is NULL on failure. */
CADKL_API cadkl_status cadkl_projector_create(cadkl_context *context, const cadkl_patches *patches, int full,
                                              int displace, cadkl_projector **out, cadkl_error *err);
CADKL_API void cadkl_projector_destroy(cadkl_projector *projector); /* accepts NULL */
/** The rule's points, as a mesh that lives as long as `projector`, and takes the patches' unit. Every
 *  `sampler` below must have been created at its nodes, and may have any settings. */
CADKL_API cadkl_mesh *cadkl_projector_mesh(cadkl_projector *projector);

/** coefficients[mode][control point], patch after patch. */
CADKL_API cadkl_status cadkl_projector_evaluate_modes(cadkl_context *context, cadkl_projector *projector,
                                                      cadkl_sampler *sampler, double *coefficients,
                                                      cadkl_error *err);
/** The same for `count` samples from number `first` on. With `displace`, the moved control points
 *  [sample][control point][3]. */
CADKL_API cadkl_status cadkl_projector_evaluate_samples(cadkl_context *context, cadkl_projector *projector,
                                                        cadkl_sampler *sampler, size_t first, size_t count,
                                                        double *coefficients, cadkl_error *err);
/** As G+Smo XML, to a name that ends with .xml: the P patches as Geometry 0 to P - 1, and the coefficients as
 *  Geometry P to 2P - 1. Files appear whole or not at all, never over an input. */
CADKL_API cadkl_status cadkl_projector_write_modes(cadkl_context *context, cadkl_projector *projector,
                                                   cadkl_sampler *sampler, const char *path,
                                                   cadkl_error *err);
/** With `displace`, sample 7 goes to NAME_007.xml as moved patches; or for .step and .stp, as a shell. */
CADKL_API cadkl_status cadkl_projector_write_samples(cadkl_context *context, cadkl_projector *projector,
                                                     cadkl_sampler *sampler, size_t first, size_t count,
                                                     const char *path, cadkl_error *err);

/** For each of the *count modes or samples of the last of those four calls, and valid until the next: the L2
 *  norm of what the splines miss, over that of the mode, or of the sample less its mean. Above
 *  CADKL_PROJECTION_ERROR they come with a warning. */
CADKL_API const double *cadkl_projector_errors(const cadkl_projector *projector, size_t *count);
#define CADKL_PROJECTION_ERROR 0.1

#ifdef __cplusplus
}
#endif
#endif
