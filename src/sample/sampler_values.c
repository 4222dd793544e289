/* Modes and realisations at the locations. The Gaussian field is the truncated Karhunen-Loeve expansion
 *   g(x) = sum of sqrt(lambda_m) phi_m(x) xi_m
 * (R. Ghanem and P. Spanos, Stochastic Finite Elements: A Spectral Approach, Springer, 1991). A sample is the
 * mean plus g; or with a marginal law, the translation of z = g / sqrt(sum of lambda_m phi_m(x)^2). */
#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "sample/sampler_full.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

/* The samples whose coordinates are held at once. It bears on cost alone, and its origin is lost. */
enum { SAMPLE_RUN = 64 * SAMPLE_BLOCK };

/* Chosen: the share of the variance that truncated samples may lack without a warning. */
static const double HARMLESS_MISS = 0.05;

cadkl_status sampler_prepare_motion(const cadkl_context *context, cadkl_sampler *sampler, cadkl_error *err)
{
    const bool smooth = sampler_smooths_interior(sampler);
    if (sampler->motion.normals && (!smooth || sampler->motion.smooth == sampler->motion.has_interior))
        return CADKL_OK;
    mesh_motion motion;
    PROPAGATE(placement_motion(context, &sampler->place, smooth, &motion, err));
    sampler->motion = motion;
    return CADKL_OK;
}

/* The locations of one chunk that a block asks for. */
typedef struct chunk_part {
    const double *modes; /* of the chunk's first location, and on */
    size_t start;        /* that location */
    size_t first, end;
} chunk_part;

static cadkl_status load_part(const cadkl_context *context, cadkl_sampler *sampler, const value_block *block,
                              size_t first, chunk_part *part, cadkl_error *err)
{
    const size_t size = sampler->locations.chunk_size;
    part->start = first / size * size;
    part->first = first;
    part->end = size_min(part->start + size, block->first_location + block->location_count);
    PROPAGATE(context_check(context, err));
    return locations_modes(context, &sampler->locations, first / size, block->again, &part->modes, err);
}

cadkl_status sampler_modes(const cadkl_context *context, cadkl_sampler *sampler, const value_block *block,
                           cadkl_error *err)
{
    const size_t width = sampler->field->modes.width;
    for (chunk_part part = {.end = block->first_location};
         part.end < block->first_location + block->location_count;) {
        PROPAGATE(load_part(context, sampler, block, part.end, &part, err));
#pragma omp parallel for schedule(static)
        for (size_t location = part.first; location < part.end; location++)
            for (size_t j = 0; j < block->count; j++)
                block->values[(location - block->first_location) * block->location_stride +
                              j * block->column_stride] =
                    part.modes[(location - part.start) * width + block->first + j];
    }
    return CADKL_OK;
}

/* The samples from `start`, a multiple of the block, of which a block asks for `first` to `end`. */
typedef struct sample_run {
    double *weights; /* [sample][property][mode]: sqrt(lambda) xi, mixed */
    size_t start, first, end;
} sample_run;

/* Every product has the same shape, and each value its fixed place in one, so its rounding is fixed too.
 * Returns whether all values are finite. */
static bool realise_block(const cadkl_sampler *sampler, const value_block *block, const chunk_part *part,
                          const sample_run *run, size_t block_location, size_t block_sample, size_t property)
{
    const fitted_law *fitted = &sampler->laws[property];
    const marginal_kind marginal = fitted->given->marginal;
    const int stride = (int)sampler_xi_width(sampler);
    const int width = (int)sampler->field->modes.width;
    const int used = (int)sampler->mode_count;
    const double *modes = part->modes + (block_location - part->start) * width;
    double product[LOCATION_BLOCK][SAMPLE_BLOCK];
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, LOCATION_BLOCK, SAMPLE_BLOCK, used, 1, modes, width,
                run->weights + (block_sample - run->start) * stride + property * used, stride, 0, product[0],
                SAMPLE_BLOCK);
    const size_t first = size_max(block_sample, run->first);
    const size_t count = size_min(block_sample + SAMPLE_BLOCK, run->end) - first;
    bool finite = true;
    for (size_t location = size_max(block_location, part->first);
         location < size_min(block_location + LOCATION_BLOCK, part->end); location++) {
        double *values = product[location - block_location] + (first - block_sample);
        marginal_law law = *fitted_law_at(fitted, location);
        if (marginal != MARGINAL_NONE) {
            const double kept = sampler_kept_variance(sampler, modes + (location - block_location) * width);
            const double factor = kept > 0 ? 1 / sqrt(kept) : 0;
            law.scale = kept > 0 ? law.scale : 0;
            for (size_t j = 0; j < count; j++)
                values[j] *= factor;
        }
        marginal_from_normal(marginal, &law, &fitted->gamma, count, values);
        double *out = block->values + (location - block->first_location) * block->location_stride;
        for (size_t j = 0; j < count; j++) {
            out[((first + j - block->first) * sampler->property_count + property) * block->column_stride] =
                values[j];
            finite &= isfinite(values[j]) != 0;
        }
    }
    return finite;
}

static cadkl_status realise_run(const cadkl_context *context, const cadkl_sampler *sampler,
                                const value_block *block, const chunk_part *part, const sample_run *run,
                                const double *xi, cadkl_error *err)
{
    const size_t used = sampler->mode_count;
    const size_t stride = sampler_xi_width(sampler);
    bool finite = true;
#pragma omp parallel reduction(&& : finite)
    {
#pragma omp for schedule(static)
        for (size_t index = run->first; index < run->end; index++) {
            double *weights = run->weights + (index - run->start) * stride;
            if (xi)
                memcpy(weights, xi, stride * sizeof *xi);
            else
                sampler_xi(sampler, index, weights);
            for (size_t property = 0; property < sampler->property_count; property++)
                for (size_t m = 0; m < used; m++)
                    weights[property * used + m] *= sqrt(sampler->field->eigenvalues[m]);
            properties_mix(sampler->properties, used, used, weights);
        }
#pragma omp for collapse(2) schedule(static)
        for (size_t location = part->first / LOCATION_BLOCK * LOCATION_BLOCK; location < part->end;
             location += LOCATION_BLOCK)
            for (size_t sample = run->start; sample < run->end; sample += SAMPLE_BLOCK)
                for (size_t p = 0; p < sampler->property_count && !context_cancelled(context); p++)
                    finite = realise_block(sampler, block, part, run, location, sample, p) && finite;
    }
    if (!finite)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "a sample is not finite; its coordinates or deviation are too large");
    return context_check(context, err);
}

static cadkl_status realise_with(const cadkl_context *context, cadkl_sampler *sampler,
                                 const value_block *block, const double *xi, sample_run *run,
                                 cadkl_error *err)
{
    for (chunk_part part = {.end = block->first_location};
         part.end < block->first_location + block->location_count;) {
        PROPAGATE(load_part(context, sampler, block, part.end, &part, err));
        for (run->first = block->first; run->first < block->first + block->count; run->first = run->end) {
            run->start = run->first / SAMPLE_BLOCK * SAMPLE_BLOCK;
            run->end = size_min(run->start + SAMPLE_RUN, block->first + block->count);
            PROPAGATE(realise_run(context, sampler, block, &part, run, xi, err));
        }
    }
    return CADKL_OK;
}

static void warn_of_truncation(const cadkl_context *context, cadkl_sampler *sampler)
{
    double missed = 1;
    for (size_t m = 0; m < sampler->mode_count; m++)
        missed -= sampler->field->eigenvalues[m] / sampler->field->total_variance;
    const bool plain = sampler->laws->given->marginal == MARGINAL_NONE;
    bool scatters = plain;
    for (size_t property = 0; property < sampler->property_count; property++)
        scatters |= sampler->laws[property].given->deviation > 0;
    if (missed > HARMLESS_MISS && scatters && !sampler->warned)
        context_warn(context,
                     "the modes miss %.0f%% of the variance, so these samples are smoother than the kernel "
                     "says, and %s; --full adds what the modes miss",
                     100 * missed,
                     plain ? "their values scatter too little"
                           : "their averages over a region scatter too much");
    sampler->warned = true;
}

/* `xi`, unless NULL, replaces the coordinates of the block's one sample. */
static cadkl_status realise(const cadkl_context *context, cadkl_sampler *sampler, const value_block *block,
                            const double *xi, cadkl_error *err)
{
    PROPAGATE(sampler_prepare(context, sampler, err));
    if (sampler->full)
        return sampler_full(context, sampler, block, xi, err);
    PROPAGATE(field_require_modes(sampler->field, err));
    warn_of_truncation(context, sampler);
    const size_t rows = size_min(SAMPLE_RUN, block->count + 2 * SAMPLE_BLOCK);
    sample_run run = {.weights = calloc(rows, sampler_xi_width(sampler) * sizeof(double))};
    const cadkl_status status =
        run.weights ? realise_with(context, sampler, block, xi, &run, err) : FAIL_MEMORY(err);
    free(run.weights);
    return status;
}

cadkl_status sampler_samples(const cadkl_context *context, cadkl_sampler *sampler, const value_block *block,
                             cadkl_error *err)
{
    return realise(context, sampler, block, NULL, err);
}

cadkl_status cadkl_sampler_evaluate(cadkl_context *context, cadkl_sampler *sampler, const double *xi,
                                    double *values, cadkl_error *err)
{
    return cadkl_sampler_evaluate_sample(context, sampler, 1, xi, values, err);
}

cadkl_status cadkl_sampler_evaluate_sample(cadkl_context *context, cadkl_sampler *sampler, size_t number,
                                           const double *xi, double *values, cadkl_error *err)
{
    PROPAGATE(sampler_check_range(sampler, number, 1, err));
    value_block block = {.location_count = cadkl_sampler_value_count(sampler),
                         .first = number - 1,
                         .count = 1,
                         .location_stride = 1,
                         .column_stride = cadkl_sampler_value_count(sampler),
                         .again = true};
    block.values = values;
    const context_scope scope = context_enter(context);
    const cadkl_status status = realise(context, sampler, &block, xi, err);
    context_leave(scope);
    return status;
}

static cadkl_status evaluate_variance(const cadkl_context *context, const void *user, size_t count,
                                      const double *points, double *values, cadkl_error *err)
{
    return field_variance(context, user, count, points, values, err);
}

cadkl_status sampler_variance(const cadkl_context *context, const cadkl_sampler *sampler, double *variances,
                              cadkl_error *err)
{
    return locations_evaluate(context, &sampler->locations,
                              &(location_function){evaluate_variance, sampler->field, 1}, 0,
                              sampler->locations.count, variances, err);
}

cadkl_status sampler_variance_error(const cadkl_context *context, cadkl_sampler *sampler, double *shares,
                                    cadkl_error *err)
{
    location_set *locations = &sampler->locations;
    PROPAGATE(sampler_variance(context, sampler, shares, err));
    for (size_t chunk = 0; chunk < locations->chunk_count; chunk++) {
        const double *modes = NULL;
        PROPAGATE(locations_modes(context, locations, chunk, false, &modes, err));
        double *share = shares + chunk * locations->chunk_size;
        for (size_t i = 0; i < locations_in_chunk(locations, chunk); i++) {
            const double kept = sampler_kept_variance(sampler, modes + i * sampler->field->modes.width);
            share[i] = kept < share[i] ? 1 - kept / share[i] : 0;
        }
    }
    return CADKL_OK;
}
