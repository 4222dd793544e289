/* Modes and realisations of a field on a mesh, and the coordinates xi of given values. */
#ifndef CADKL_SAMPLE_H
#define CADKL_SAMPLE_H

#include "cadkl/field.h"
#include "cadkl/mesh.h"
#include "cadkl/properties.h"

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/** A field bound to the nodes or elements of one mesh. It serves one call at a time. A setter that fails
 *  leaves it unchanged. */
typedef struct cadkl_sampler cadkl_sampler;

/** A NULL `mesh` stands for the geometry's tessellation. Field and mesh must outlive the sampler.
 *  A mesh that lies off the field's domain is refused. The caller owns *out, which is NULL on failure. */
CADKL_API cadkl_status cadkl_sampler_create(cadkl_context *context, cadkl_field *field,
                                            const cadkl_mesh *mesh, cadkl_location location,
                                            cadkl_sampler **out, cadkl_error *err);
CADKL_API void cadkl_sampler_destroy(cadkl_sampler *sampler); /* accepts NULL */

/** The number of values in a sample: all nodes, or the elements of one dimension, in the file's order. */
CADKL_API size_t cadkl_sampler_value_count(const cadkl_sampler *sampler);
/** The user's id of the node or element that has value `index`. */
CADKL_API int64_t cadkl_sampler_value_id(const cadkl_sampler *sampler, size_t index);
/** The number of coordinates in each xi, for each property. */
CADKL_API size_t cadkl_sampler_mode_count(const cadkl_sampler *sampler);
/** 1 without cadkl_sampler_set_properties(). */
CADKL_API size_t cadkl_sampler_property_count(const cadkl_sampler *sampler);

/** Uses only the first modes; call it before giving coordinates. Default: all. */
CADKL_API cadkl_status cadkl_sampler_set_modes(cadkl_sampler *sampler, size_t count, cadkl_error *err);
/** If `full` is not 0, samples have the whole covariance: the modes, plus a random remainder that is
 * independent of xi and follows from the seed and the sample's number. The marginal law is then that at a
 * point, and an element gets the average after it. Default 0: the modes alone, with a warning where they miss
 * over 5% of the variance. */
CADKL_API void cadkl_sampler_set_full(cadkl_sampler *sampler, int full);
/** A field keeps no callback, so full samples need the one that it was solved with again. `user` must outlive
 * them. */
CADKL_API void cadkl_sampler_set_covariance_callback(cadkl_sampler *sampler, cadkl_covariance_fn *callback,
                                                     void *user);
/** Estimated, not proved: the largest error of the correlation of full samples, but for the worst hundredth
 * of the boundary's points. Above CADKL_FULL_ERROR they come with a warning. */
CADKL_API cadkl_status cadkl_sampler_correlation_error(cadkl_context *context, cadkl_sampler *sampler,
                                                       double *error, cadkl_error *err);
#define CADKL_FULL_ERROR 0.01
/** A number (default 0), or a formula in x, y and z, which are in the field's unit. */
CADKL_API cadkl_status cadkl_sampler_set_mean(cadkl_sampler *sampler, double mean, cadkl_error *err);
CADKL_API cadkl_status cadkl_sampler_set_mean_formula(cadkl_sampler *sampler, const char *formula_text,
                                                      cadkl_error *err);
/** Gives every value the law "normal", "lognormal", "uniform", "weibull" or "gamma", with the mean and this
 *  standard deviation; if `relative` is not 0, the deviation is that multiple of the mean. */
CADKL_API cadkl_status cadkl_sampler_set_marginal(cadkl_sampler *sampler, const char *name, double deviation,
                                                  int relative, cadkl_error *err);
/** A sample then holds all of these, with their own means and laws; NULL undoes that. Below, a sample's
 *  values become values[property_count][value_count], and its coordinates, which are all independent,
 *  xi[property_count][mode_count]. Call it before giving coordinates or a template. `properties` must outlive
 *  the sampler. */
CADKL_API cadkl_status cadkl_sampler_set_properties(cadkl_sampler *sampler,
                                                    const cadkl_properties *properties, cadkl_error *err);

/** Default 0. Coordinate i of sample k depends on the seed, k and i alone. */
CADKL_API void cadkl_sampler_set_seed(cadkl_sampler *sampler, uint64_t seed);
/** Samples 1 to `count` get these coordinates, xi[count][mode_count], which are copied, in place of drawn
 *  ones. A count of 0 with NULL undoes that. */
CADKL_API cadkl_status cadkl_sampler_set_xi(cadkl_sampler *sampler, size_t count, const double *xi,
                                            cadkl_error *err);
/** The same from a CSV file with one row a sample; their number goes to *count. */
CADKL_API cadkl_status cadkl_sampler_read_xi(cadkl_context *context, cadkl_sampler *sampler, const char *path,
                                             size_t *count, cadkl_error *err);
/** The coordinates xi[mode_count] of sample `number`. Samples count from 1. */
CADKL_API cadkl_status cadkl_sampler_get_xi(const cadkl_sampler *sampler, size_t number, double *xi,
                                            cadkl_error *err);

/** The values[value_count] of sample `number`. xi[mode_count], unless NULL, replaces its coordinates. */
CADKL_API cadkl_status cadkl_sampler_evaluate_sample(cadkl_context *context, cadkl_sampler *sampler,
                                                     size_t number, const double *xi, double *values,
                                                     cadkl_error *err);
/** The realisation that has the coordinates xi; a full one has the remainder of sample 1. */
CADKL_API cadkl_status cadkl_sampler_evaluate(cadkl_context *context, cadkl_sampler *sampler,
                                              const double *xi, double *values, cadkl_error *err);
/** The inverse, by weighted least squares. NULL `values` stands for the array read with the mesh; NaN marks a
 *  gap. *residual, unless NULL, is the L2 norm of what the modes miss over that of the Gaussian field. */
CADKL_API cadkl_status cadkl_sampler_project(cadkl_context *context, cadkl_sampler *sampler,
                                             const double *values, double *xi, double *residual,
                                             cadkl_error *err);

/** If `displace` is not 0, written samples move the nodes along the surface normal, in the field's unit. */
CADKL_API cadkl_status cadkl_sampler_set_displace(cadkl_sampler *sampler, int displace, cadkl_error *err);
/** If `smooth` is not 0, the nodes inside solid and plane elements follow the displaced surface. Default: in
 *  full samples. */
CADKL_API void cadkl_sampler_set_smooth_interior(cadkl_sampler *sampler, int smooth);
/** What the values are in decks without displacement: "modulus" (the default; of elements), "thickness" (of
 *  shells, at nodes or elements) or "temperature" (of nodes). */
CADKL_API cadkl_status cadkl_sampler_set_quantity(cadkl_sampler *sampler, const char *name, cadkl_error *err);
/** If `whole` is not 0, each deck is a copy of the mesh's own, with its includes, in which only the sampled
 *  data differ. The mesh's files are read again for that. Default 0: only the cards that hold these data. */
CADKL_API void cadkl_sampler_set_whole(cadkl_sampler *sampler, int whole);
/** With Young's modulus, each element keeps the rest of its material and section. These replace its Poisson's
 *  ratio, and its thickness in the mesh's unit. */
CADKL_API cadkl_status cadkl_sampler_set_poisson(cadkl_sampler *sampler, double ratio, cadkl_error *err);
CADKL_API cadkl_status cadkl_sampler_set_thickness(cadkl_sampler *sampler, double thickness,
                                                   cadkl_error *err);
/** If `factors` is not 0, the value multiplies the element's own modulus or thickness in the mesh's deck. */
CADKL_API void cadkl_sampler_set_factors(cadkl_sampler *sampler, int factors);
/** Or they repeat the cards in this file for each value, with {value}, {set} and {id} filled in; with
 *  properties, {NAME} for each. */
CADKL_API cadkl_status cadkl_sampler_read_template(cadkl_context *context, cadkl_sampler *sampler,
                                                   const char *path, cadkl_error *err);
/** Decks sort the elements into at most this many sets of like values. Default 0: one for each element. */
CADKL_API cadkl_status cadkl_sampler_set_levels(cadkl_sampler *sampler, size_t count, cadkl_error *err);

/** The ending picks the format: .vtu, .csv or .h5. Files appear whole or not at all, never over an input. */
CADKL_API cadkl_status cadkl_sampler_write_modes(cadkl_context *context, cadkl_sampler *sampler,
                                                 const char *path, cadkl_error *err);
/** The same for `count` samples from number `first` on. For NAME.inp, sample 7 goes to NAME_007.inp;
 *  and so for the other decks: .bdf and .nas, .k and .key, .cdb. */
CADKL_API cadkl_status cadkl_sampler_write_samples(cadkl_context *context, cadkl_sampler *sampler,
                                                   size_t first, size_t count, const char *path,
                                                   cadkl_error *err);
/** What follows the sample's number in the names of the decks that were written last: "", or for an assembly
 *  also "_Left" and the like. NULL past the last. */
CADKL_API const char *cadkl_sampler_deck_suffix(const cadkl_sampler *sampler, size_t index);
/** Their coordinates, as cadkl_sampler_read_xi() takes them. */
CADKL_API cadkl_status cadkl_sampler_write_xi(cadkl_context *context, const cadkl_sampler *sampler,
                                              size_t first, size_t count, const char *path, cadkl_error *err);

#ifdef __cplusplus
}
#endif
#endif
