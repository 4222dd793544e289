/* A field on a mesh, with the law and the coordinates of its samples. */
#ifndef CADKL_SAMPLE_SAMPLER_H
#define CADKL_SAMPLE_SAMPLER_H

#include "cadkl/sample.h"
#include "motion/motion.h"
#include "sample/locations.h"
#include "sample/placement_normals.h"
#include "sample/posterior.h"
#include "sample/properties.h"
#include "sample/remainder.h"

/* Samples are best asked for in runs that start at a multiple of this. Its origin is lost. */
enum { SAMPLE_BLOCK = 16 };

/* What the values are to a solver. */
typedef enum sampled_quantity { AS_MODULUS, AS_THICKNESS, AS_TEMPERATURE, AS_DISPLACEMENT } sampled_quantity;
extern const char *const QUANTITY_NAMES[AS_DISPLACEMENT];

struct cadkl_sampler {
    arena memory;
    const cadkl_field *field;
    placement place;
    location_set locations;
    size_t mode_count;

    value_law law;
    const cadkl_properties *properties; /* unless NULL, their laws replace `law` */
    size_t property_count;              /* 1 without them */

    bool full;
    cadkl_covariance_fn *callback;
    void *callback_user;
    field_remainder rest; /* has its source once the first full sample is drawn */
    double mode_error;    /* what the modes add to the error of its covariance */
    bool steered;         /* it is made for given coordinates */
    bool warned;          /* of what the samples lack */
    condition_set conditions;

    uint64_t seed;
    size_t xi_count;
    double *xi; /* [xi_count][property][mode], malloc'ed; NULL where they are drawn */
    const char *xi_path;

    bool displace;
    bool interior_chosen, smooth_interior;
    sampled_quantity quantity; /* unless `displace` */
    bool whole_decks;
    double poisson, thickness; /* NaN and 0 until set */
    bool of_factors;
    const char **deck_suffixes; /* NULL ends them */
    const char *template_text, *template_path;
    size_t levels;

    /* What sampler_prepare() derives from the mean, the marginal and the conditions. */
    arena law_memory;
    fitted_law *laws; /* [property]; NULL until prepared */
    posterior post;
    mesh_motion motion; /* has its normals once sampler_prepare_motion() has run */
};

cadkl_status sampler_prepare(const cadkl_context *context, cadkl_sampler *sampler, cadkl_error *err);
cadkl_status sampler_prepare_motion(const cadkl_context *context, cadkl_sampler *sampler, cadkl_error *err);

static inline bool sampler_smooths_interior(const cadkl_sampler *sampler)
{
    return sampler->interior_chosen ? sampler->smooth_interior : sampler->full;
}

static inline const marginal_law *fitted_law_at(const fitted_law *law, size_t location)
{
    return &law->at[law->given->mean_formula ? location : 0];
}

/* Fails where the property's law cannot have this mean at that location. */
cadkl_status sampler_check_mean(const cadkl_sampler *sampler, size_t property, size_t location, double mean,
                                cadkl_error *err);

/* laws[point] of a property whose mean is a formula. `means` has room for one at each point. */
cadkl_status sampler_point_laws(const cadkl_sampler *sampler, size_t property, const point_run *run,
                                double *means, marginal_law *laws, cadkl_error *err);

static inline size_t sampler_xi_width(const cadkl_sampler *sampler)
{
    return sampler->property_count * sampler->mode_count;
}

/* Gives xi[property][mode]. Here samples are indexed from 0. */
void sampler_xi(const cadkl_sampler *sampler, size_t index, double *xi);
cadkl_status sampler_check_range(const cadkl_sampler *sampler, size_t first_number, size_t count,
                                 cadkl_error *err);

/* The sum of lambda phi^2 over the modes in use, from a location's row of locations_modes(). */
static inline double sampler_kept_variance(const cadkl_sampler *sampler, const double *modes)
{
    const double *eigenvalues = sampler->field->eigenvalues;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t m = 0; m < sampler->mode_count; m++)
        sum += eigenvalues[m] * modes[m] * modes[m];
    return sum;
}

/* Some modes or samples at a run of locations. */
typedef struct value_block {
    size_t first_location, location_count;
    size_t first, count;
    /* Of the i-th location and j-th column: values[i * location_stride + j * column_stride]. Property p of
     * the k-th sample has the column k * property_count + p. */
    double *values;
    size_t location_stride, column_stride;
    bool again; /* these locations will be asked for again, so their modes are worth keeping */
} value_block;

cadkl_status sampler_modes(const cadkl_context *context, cadkl_sampler *sampler, const value_block *block,
                           cadkl_error *err);
/* A value does not depend on the block that it is asked for in, nor on the number of threads. */
cadkl_status sampler_samples(const cadkl_context *context, cadkl_sampler *sampler, const value_block *block,
                             cadkl_error *err);
/* (*moments)[mean, deviation][location] of conditioned samples, until a setting changes. */
cadkl_status sampler_kriging(const cadkl_context *context, cadkl_sampler *sampler, const double **moments,
                             cadkl_error *err);
/* sigma^2 at each location. */
cadkl_status sampler_variance(const cadkl_context *context, const cadkl_sampler *sampler, double *variances,
                              cadkl_error *err);
/* At each location, the share of the variance that the modes in use miss. */
cadkl_status sampler_variance_error(const cadkl_context *context, cadkl_sampler *sampler, double *shares,
                                    cadkl_error *err);

#endif
