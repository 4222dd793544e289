/* Full samples. At a point, the Gaussian field is the modes plus the remainder of remainder.h:
 *
 *     g = sigma W + sum of (sqrt(lambda_i) xi_i - c_i) phi_i.
 *
 * A sample is the mean plus g; or with a marginal law, the translation of z = g / sigma. An element gets the
 * average of that. Several properties have a g each, and these are mixed as in properties.h. Conditioning, as
 * in posterior.h, comes after that. */
#include "sample/sampler_full.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "sample/sampler_remainder.h"

#include <string.h>

enum { PRODUCT_ROWS = 64 }; /* fitted to time: the points in one product */
/* Chosen: the modes can keep no more than the variance. Where sigma nearly vanishes their own error would, so
 * they are scaled down to this share of it. */
static const double MOST_KEPT_SHARE = 1.1;

typedef struct full_job {
    arena memory;
    const cadkl_context *context;
    const cadkl_sampler *sampler;
    const value_block *block;
    const double *xi;
    const double *coordinates; /* c, from the block's first sample on */

    /* At the points of a run. */
    const point_run *run;
    double *modes, *sigma;
    marginal_law *laws[MAX_PROPERTIES]; /* [point]; NULL for one without a formula for the mean */
    draw_points drawn;
    double *drawn_xi;   /* [sample of the draw][property][mode] */
    double *amplitudes; /* [mode][sample of the draw]: sqrt(lambda) xi - c */
    double *values;     /* [property][point][sample of the draw] */
    size_t property_stride;

    /* For conditioned samples. */
    const struct full_job *known; /* the same at the points with known values; else NULL */
    double *corrections;          /* [point][sample of the draw] */
    const double **exact;         /* [point]: its known values, or NULL */
    double *no_spacings;          /* the known values have all detail, so none is left out */
} full_job;

/* Detail that was too fine for an element's rule averages out, but not before the marginal law has acted on
 * it. So the law is averaged over its variance, by the Gauss-Hermite rule of three points. */
static void translate(const fitted_law *fitted, const marginal_law *law, double omitted, size_t width,
                      double *z)
{
    const marginal_kind marginal = fitted->given->marginal;
    if (marginal <= MARGINAL_NORMAL || omitted == 0.0) {
        marginal_from_normal(marginal, law, &fitted->gamma, width, z);
        return;
    }
    double nodes[3 * DRAW_WIDE];
    for (size_t s = 0; s < width; s++)
        for (size_t k = 0; k < 3; k++)
            nodes[3 * s + k] = z[s] + ((double)k - 1.0) * sqrt(3.0 * omitted);
    marginal_from_normal(marginal, law, &fitted->gamma, 3 * width, nodes);
    for (size_t s = 0; s < width; s++)
        z[s] = nodes[3 * s + 1] + (nodes[3 * s] + nodes[3 * s + 2] - 2.0 * nodes[3 * s + 1]) / 6.0;
}

/* Sets one of the independent Gaussian fields from job->drawn and job->amplitudes: z, or g without a law. */
static void add_modes(const full_job *job, size_t property, size_t width, size_t first, size_t rows)
{
    const cadkl_sampler *sampler = job->sampler;
    const size_t stride = sampler->field->modes.width;
    const bool plain = sampler->laws[property].given->marginal == MARGINAL_NONE;
    double *values = job->values + property * job->property_stride;
    memset(values + first * width, 0, rows * width * sizeof(double));
    dense_add(&(dense_product){rows, width, sampler->rest.mode_count, job->modes + first * stride, stride, 1,
                               job->amplitudes, width, values + first * width, width, NULL});
    for (size_t p = first; p < first + rows; p++) {
        const double sigma = job->sigma[p];
        const double kept =
            sampler->rest.mode_count ? sampler_kept_variance(sampler, job->modes + p * stride) : 0.0;
        const double damping = kept > 0.0 ? fmin(1.0, sigma * sqrt(MOST_KEPT_SHARE / kept)) : 1.0;
        const double factor = plain || sigma == 0.0 ? 1.0 : 1.0 / sigma;
        double *z = values + p * width;
        for (size_t s = 0; s < width; s++)
            z[s] = factor * (sigma * job->drawn.values[p * width + s] + damping * z[s]);
    }
}

/* From the Gaussian fields to the properties' values. */
static void apply_laws(const full_job *job, size_t width, size_t first, size_t rows)
{
    const cadkl_sampler *sampler = job->sampler;
    for (size_t property = 0; property < sampler->property_count; property++)
        for (size_t p = first; p < first + rows; p++) {
            marginal_law law = job->laws[property] ? job->laws[property][p] : *sampler->laws[property].at;
            law.scale = job->sigma[p] > 0.0 ? law.scale : 0.0;
            double *values = job->values + property * job->property_stride + p * width;
            translate(&sampler->laws[property], &law, job->drawn.omitted[p], width, values);
            for (size_t s = 0; job->known && job->exact[p] && s < width; s++)
                values[s] = job->exact[p][property];
        }
}

/* Adds the run's points from `p` on, as far as they have one owner, to its values. Returns whether those are
 * finite. */
static bool average_owner(const full_job *job, const draw *samples, size_t property, size_t p)
{
    const double *values = job->values + property * job->property_stride;
    const value_block *block = job->block;
    const point_run *run = job->run;
    const size_t end = size_min(samples->first + samples->width, block->first + block->count);
    bool finite = true;
    for (size_t index = size_max(samples->first, block->first); index < end; index++) {
        double *out =
            block->values + (run->owners[p] - block->first_location) * block->location_stride +
            ((index - block->first) * job->sampler->property_count + property) * block->column_stride;
        double mean = run->shares[p] == 1.0 ? 0.0 : *out;
        for (size_t q = p; q < run->count && run->owners[q] == run->owners[p]; q++)
            mean += run->shares[q] * (values[q * samples->width + index - samples->first] - mean);
        *out = mean;
        finite &= isfinite(mean) != 0;
    }
    return finite;
}

/* Of the samples from `first` to before `end`, which share a draw. */
static cadkl_status draw_gaussian(const full_job *job, size_t property, size_t first, size_t end,
                                  cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const size_t count = job->run->count;
    const size_t m = sampler->rest.mode_count;
    const size_t stride = sampler->property_count * m;
    const draw samples = remainder_draw(sampler->seed, property, first, end);
    PROPAGATE(sampler->rest.source->draw(job->context, sampler->rest.source, &samples, &job->drawn, err));
    memset(job->amplitudes, 0, m * samples.width * sizeof(double));
    for (size_t index = first; index < size_min(samples.first + samples.width, end); index++) {
        const double *xi = (job->xi ? job->xi : job->drawn_xi + (index - first) * stride) + property * m;
        const double *c = job->coordinates + (index - job->block->first) * stride + property * m;
        for (size_t i = 0; i < m; i++)
            job->amplitudes[i * samples.width + index - samples.first] =
                sqrt(sampler->field->eigenvalues[i]) * xi[i] - c[i];
    }
#pragma omp parallel for schedule(static) if (count > PRODUCT_ROWS)
    for (size_t row = 0; row < count; row += PRODUCT_ROWS)
        add_modes(job, property, samples.width, row, size_min(count - row, PRODUCT_ROWS));
    return CADKL_OK;
}

/* Sets job->values to the Gaussian fields of all properties. */
static cadkl_status draw_properties(const full_job *job, const draw *samples, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const size_t count = job->run->count;
    const size_t first = size_max(samples->first, job->block->first);
    const size_t end = job->block->first + job->block->count;
    for (size_t index = first; !job->xi && index < size_min(samples->first + samples->width, end); index++)
        sampler_xi(sampler, index, job->drawn_xi + (index - first) * sampler_xi_width(sampler));
    for (size_t property = 0; property < sampler->property_count; property++)
        PROPAGATE(draw_gaussian(job, property, first, end, err));
#pragma omp parallel for schedule(static) if (sampler->property_count > 1 && count > PRODUCT_ROWS)
    for (size_t row = 0; row < count; row += PRODUCT_ROWS)
        properties_mix(sampler->properties, size_min(count - row, PRODUCT_ROWS) * samples->width,
                       job->property_stride, job->values + row * samples->width);
    return CADKL_OK;
}

/* Adds to each Gaussian field the kriging mean of what it misses at the known points. */
static cadkl_status condition_draw(const full_job *job, const draw *samples, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const full_job *known = job->known;
    const size_t width = samples->width;
    PROPAGATE(draw_properties(known, samples, err));
    for (size_t property = 0; property < sampler->property_count; property++) {
        const bool plain = sampler->laws[property].given->marginal == MARGINAL_NONE;
        const draw errors = remainder_draw(sampler->seed, property, samples->first, samples->first + width);
        double *residuals = known->values + property * known->property_stride;
        double *values = job->values + property * job->property_stride;
        for (size_t p = 0; plain && p < known->run->count; p++)
            for (size_t at = p * width; at < (p + 1) * width; at++)
                residuals[at] = known->sigma[p] > 0.0 ? residuals[at] / known->sigma[p] : 0.0;
        posterior_residuals(&sampler->post, property, &errors, known->drawn.values, residuals);
        PROPAGATE(kriging_means(job->context, sampler->post.estimator, width, residuals, job->run->count,
                                job->run->points, job->corrections, err));
        for (size_t p = 0; p < job->run->count; p++)
            for (size_t at = p * width; at < (p + 1) * width; at++)
                values[at] += (plain ? job->sigma[p] : 1.0) * job->corrections[at];
    }
    return CADKL_OK;
}

static cadkl_status realise_draw(const full_job *job, const draw *samples, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const point_run *run = job->run;
    PROPAGATE(draw_properties(job, samples, err));
    if (job->known)
        PROPAGATE(condition_draw(job, samples, err));
    bool finite = true;
#pragma omp parallel reduction(&& : finite) if (run->count > PRODUCT_ROWS)
    {
#pragma omp for schedule(static)
        for (size_t row = 0; row < run->count; row += PRODUCT_ROWS)
            apply_laws(job, samples->width, row, size_min(run->count - row, PRODUCT_ROWS));
#pragma omp for schedule(static)
        for (size_t p = 0; p < run->count; p++)
            if (p == 0 || run->owners[p] != run->owners[p - 1])
                for (size_t property = 0; property < sampler->property_count; property++)
                    finite = average_owner(job, samples, property, p) && finite;
    }
    return finite ? CADKL_OK
                  : FAIL(err, CADKL_ERR_ARGUMENT,
                         "a sample is not finite; its coordinates or deviation are too large");
}

/* The first run is the longest. */
static bool make_room(full_job *job, size_t count)
{
    const cadkl_sampler *sampler = job->sampler;
    arena *pool = &job->memory;
    job->modes = ARENA_NEW(pool, double, sampler->rest.mode_count ? count * sampler->field->modes.width : 0);
    job->sigma = ARENA_NEW(pool, double, count);
    for (size_t property = 0; property < sampler->property_count; property++)
        if (sampler->laws[property].given->mean_formula)
            job->laws[property] = ARENA_NEW(pool, marginal_law, count);
    job->drawn.values = ARENA_NEW(pool, float, (count * DRAW_WIDE));
    job->drawn.omitted = ARENA_NEW(pool, float, count);
    job->drawn_xi = ARENA_NEW(pool, double, (sampler_xi_width(sampler) * DRAW_WIDE));
    job->amplitudes = ARENA_NEW(pool, double, (sampler->mode_count * DRAW_WIDE));
    job->property_stride = count * DRAW_WIDE;
    job->values = ARENA_NEW(pool, double, (sampler->property_count * job->property_stride));
    const size_t conditioned = sampler->post.estimator ? count : 0;
    job->corrections = ARENA_NEW(pool, double, job->known ? count *DRAW_WIDE : 0);
    job->exact = ARENA_NEW(pool, const double *, conditioned);
    job->no_spacings = ARENA_NEW(pool, double, conditioned);
    return !pool->failed;
}

static cadkl_status load_run(full_job *job, const point_run *run, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    if (!job->values && !make_room(job, run->count))
        return FAIL_MEMORY(err);
    job->run = run;
    job->drawn =
        (draw_points){run->count, run->points, sampler->post.estimator ? job->no_spacings : run->spacings,
                      job->drawn.values, job->drawn.omitted};
    if (sampler->rest.mode_count)
        PROPAGATE(cell_function_evaluate(job->context, &sampler->field->modes, run->count, run->points,
                                         job->modes, err));
    return remainder_sigma(job->context, &sampler->rest, run->count, run->points, job->sigma, err);
}

static cadkl_status realise_run(void *user, const point_run *run, cadkl_error *err)
{
    full_job *job = user;
    const cadkl_sampler *sampler = job->sampler;
    PROPAGATE(load_run(job, run, err));
    if (job->known && sampler->locations.at == CADKL_AT_NODES) {
#pragma omp parallel for schedule(static) if (run->count > PRODUCT_ROWS)
        for (size_t p = 0; p < run->count; p++)
            job->exact[p] = posterior_exact_values(&sampler->post, run->points + 3 * p);
    }
    for (size_t property = 0; property < sampler->property_count; property++)
        if (job->laws[property])
            PROPAGATE(sampler_point_laws(sampler, property, run, job->values, job->laws[property], err));
    const size_t end = job->block->first + job->block->count;
    for (size_t index = job->block->first; index < end;) {
        const draw samples = remainder_draw(sampler->seed, 0, index, end);
        PROPAGATE(realise_draw(job, &samples, err));
        index = samples.first + samples.width;
    }
    return CADKL_OK;
}

cadkl_status sampler_full(const cadkl_context *context, cadkl_sampler *sampler, const value_block *block,
                          const double *xi, cadkl_error *err)
{
    PROPAGATE(sampler_prepare_remainder(context, sampler, xi || sampler->xi, err));
    if (!sampler->warned)
        sampler_warn_of_remainder(context, sampler);
    sampler->warned = true;
    full_job job = {.context = context, .sampler = sampler, .block = block, .xi = xi};
    PROPAGATE(remainder_coordinates(context, &sampler->rest, sampler->seed, sampler->property_count,
                                    block->first, block->first + block->count, &job.coordinates, err));
    for (size_t i = 0; i < block->location_count; i++)
        for (size_t j = 0; j < block->count * sampler->property_count &&
                           !locations_covered(&sampler->locations, block->first_location + i);
             j++)
            block->values[i * block->location_stride + j * block->column_stride] =
                fitted_law_at(&sampler->laws[j % sampler->property_count], block->first_location + i)->mean;
    const point_walk walk = sampler_walk(sampler);
    const point_run known_run = {.count = sampler->post.known.count, .points = sampler->post.known.points};
    const size_t row = sampler->rest.mode_count + (sampler->property_count + 2) * DRAW_WIDE;
    full_job known = job;
    job.known = known_run.count ? &known : NULL;
    if (job.known)
        PROPAGATE(context_require_memory(context, (double)(known_run.count * row) * sizeof(double),
                                         "conditioning", "give fewer measurements", err));
    cadkl_status status = job.known ? load_run(&known, &known_run, err) : CADKL_OK;
    if (status == CADKL_OK)
        status = point_walk_run(context, &walk, block->first_location,
                                block->first_location + block->location_count, realise_run, &job, err);
    arena_release(&known.memory);
    arena_release(&job.memory);
    return status;
}
