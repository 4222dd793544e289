/* Full samples. At a point, the Gaussian field is the modes plus the remainder of remainder.h:
 *
 *     g = sigma W + sum of (sqrt(lambda_i) xi_i - c_i) phi_i.
 *
 * A sample is the mean plus g; or with a marginal law, the translation of z = g / sigma. An element gets the
 * average of that. Several properties have a g each, and these are mixed as in properties.h. */
#include "sample/sampler_full.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "sample/remainder_error.h"

#include <string.h>

/* Fitted to time: the values of the modes in a run of points, the most points, and the points in one product.
 */
enum { RUN_VALUES = 1 << 23, MOST_RUN_POINTS = 1 << 18, PRODUCT_ROWS = 64 };
/* Chosen: the modes can keep no more than the variance. Where sigma nearly vanishes their own error would, so
 * they are scaled down to this share of it. */
static const double MOST_KEPT_SHARE = 1.1;
/* Chosen: nodes undersample the field where neighbours correlate by less than this, judged on so many
 * elements. */
static const double LEAST_CORRELATION = 1 / M_E;
enum { JUDGED_ELEMENTS = 1000 };
/* Chosen: about a second for each sample. */
static const double MANY_POINTS = 1e7;

static point_walk walk_of(const cadkl_sampler *sampler)
{
    const placement *place = &sampler->place;
    return (point_walk){
        &place->mesh,
        place->scale,
        sampler->locations.at,
        place->covered,
        &sampler->rest.curve,
        0.0,
        size_min(RUN_VALUES / (sampler->field->modes.width + 1), MOST_RUN_POINTS / sampler->property_count)};
}

static void warn_of_undersampling(const cadkl_context *context, const cadkl_sampler *sampler)
{
    const point_walk walk = walk_of(sampler);
    const cadkl_mesh *mesh = walk.mesh;
    double sum = 0.0;
    double count = 0.0;
    for (size_t cell = 0; cell < mesh->cell_count; cell += mesh->cell_count / JUDGED_ELEMENTS + 1)
        if (element_of(mesh->cell_types[cell])) {
            sum += 1.0 - variogram_at(walk.curve, point_walk_node_spacing(&walk, cell));
            count++;
        }
    if (sum < LEAST_CORRELATION * count)
        context_warn(context,
                     "the nodes of %s undersample the field: neighbours correlate by only %.2f, so what is "
                     "interpolated between them is not the field; %s%s",
                     sampler->place.own ? "the tessellation" : mesh_name(mesh), sum / count,
                     sampler->place.own ? "solve with a higher --resolution" : "refine the mesh",
                     sampler->displace ? "" : ", or take averages with --at cells");
}

/* The two errors peak at different distances. */
static double correlation_error(const cadkl_sampler *sampler)
{
    return hypot(sampler->rest.source_error, sampler->mode_error);
}

static void give_warnings(const cadkl_context *context, const cadkl_sampler *sampler)
{
    const bool of_modes = !covariance_traits_of(sampler->rest.cov)->user_defined ||
                          sampler->mode_error > sampler->rest.source_error;
    const double error = correlation_error(sampler);
    if (!(error <= CADKL_FULL_ERROR))
        context_warn(
            context, "in places, the correlation of these samples is off by about %.2g, more than %g; %s",
            error, CADKL_FULL_ERROR,
            of_modes
                ? "the modes are inexact there, so solve with a tighter --tol, or use fewer --modes"
                : "a built-in kernel, also with --sigma, is drawn more exactly than a formula or callback");
    if (sampler->displace && sampler->rest.curve.rough)
        context_warn(context,
                     "this kernel's samples have no slope, so the displaced surface is rough from node to "
                     "node, and the more so on a finer mesh; for a shape imperfection take a smooth one, "
                     "such as --kernel gaussian, or --kernel matern --nu 2.5");
    if (sampler->locations.at == CADKL_AT_NODES)
        warn_of_undersampling(context, sampler);
    else if (remainder_resolving_points(&sampler->rest) > MANY_POINTS)
        context_warn(
            context,
            "the correlation length is so short that averages over the whole part take about %.0e points "
            "for each sample, which is slow",
            remainder_resolving_points(&sampler->rest));
}

static cadkl_status prepare_remainder(const cadkl_context *context, cadkl_sampler *sampler, cadkl_error *err)
{
    if (sampler->rest.source)
        return CADKL_OK;
    const point_walk walk = walk_of(sampler);
    cadkl_status status = remainder_create(context, sampler->field, sampler->mode_count, sampler->callback,
                                           sampler->callback_user, &sampler->rest, err);
    if (status == CADKL_OK)
        status = remainder_bind(context, &sampler->rest, &walk, sampler->locations.count, err);
    if (status == CADKL_OK)
        status = remainder_mode_error(context, &sampler->rest, &sampler->mode_error, err);
    if (status != CADKL_OK)
        remainder_release(&sampler->rest);
    return status;
}

cadkl_status cadkl_sampler_correlation_error(cadkl_context *context, cadkl_sampler *sampler, double *error,
                                             cadkl_error *err)
{
    const context_scope scope = context_enter(context);
    const cadkl_status status = prepare_remainder(context, sampler, err);
    if (status == CADKL_OK)
        *error = correlation_error(sampler);

    context_leave(scope);

    return status;
}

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
} full_job;

static cadkl_status fit_point_laws(const full_job *job, size_t property, cadkl_error *err)
{
    const value_law *law = job->sampler->laws[property].given;
    double *means = job->values;
    formula_at_points(law->mean_formula, job->run->count, job->run->points, means);
    for (size_t p = 0; p < job->run->count; p++) {
        PROPAGATE(sampler_check_mean(job->sampler, property, job->run->owners[p], means[p], err));
        job->laws[property][p] = marginal_fit(law->marginal, means[p], value_law_deviation(law, means[p]));
    }
    return CADKL_OK;
}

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
    dense_add(&(dense_product){rows, width, sampler->mode_count, job->modes + first * stride, stride, 1,
                               job->amplitudes, width, values + first * width, width, NULL});
    for (size_t p = first; p < first + rows; p++) {
        const double sigma = job->sigma[p];
        const double kept = sampler_kept_variance(sampler, job->modes + p * stride);
        const double damping = kept > 0.0 ? fmin(1.0, sigma * sqrt(MOST_KEPT_SHARE / kept)) : 1.0;
        const double factor = plain || sigma == 0.0 ? 1.0 : 1.0 / sigma;
        double *z = values + p * width;
        for (size_t s = 0; s < width; s++)
            z[s] = factor * (sigma * job->drawn.values[p * width + s] + damping * z[s]);
    }
}

/* From the independent Gaussian fields to the properties' values. */
static void apply_laws(const full_job *job, size_t width, size_t first, size_t rows)
{
    const cadkl_sampler *sampler = job->sampler;
    properties_mix(sampler->properties, rows * width, job->property_stride, job->values + first * width);
    for (size_t property = 0; property < sampler->property_count; property++)
        for (size_t p = first; p < first + rows; p++) {
            marginal_law law = job->laws[property] ? job->laws[property][p] : *sampler->laws[property].at;
            law.scale = job->sigma[p] > 0.0 ? law.scale : 0.0;
            translate(&sampler->laws[property], &law, job->drawn.omitted[p], width,
                      job->values + property * job->property_stride + p * width);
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
    const size_t m = sampler->mode_count;
    const size_t stride = sampler_xi_width(sampler);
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

static cadkl_status realise_draw(const full_job *job, const draw *samples, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const point_run *run = job->run;
    const size_t first = size_max(samples->first, job->block->first);
    const size_t end = job->block->first + job->block->count;
    for (size_t index = first; !job->xi && index < size_min(samples->first + samples->width, end); index++)
        sampler_xi(sampler, index, job->drawn_xi + (index - first) * sampler_xi_width(sampler));
    for (size_t property = 0; property < sampler->property_count; property++)
        PROPAGATE(draw_gaussian(job, property, first, end, err));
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
    job->modes = ARENA_NEW(pool, double, (count * sampler->field->modes.width));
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
    return !pool->failed;
}

static cadkl_status realise_run(void *user, const point_run *run, cadkl_error *err)
{
    full_job *job = user;
    const cadkl_sampler *sampler = job->sampler;
    if (!job->values && !make_room(job, run->count))
        return FAIL_MEMORY(err);
    job->run = run;
    job->drawn = (draw_points){run->count, run->points, run->spacings, job->drawn.values, job->drawn.omitted};
    if (sampler->mode_count)
        PROPAGATE(cell_function_evaluate(job->context, &sampler->field->modes, run->count, run->points,
                                         job->modes, err));
    PROPAGATE(remainder_sigma(job->context, &sampler->rest, run->count, run->points, job->sigma, err));
    for (size_t property = 0; property < sampler->property_count; property++)
        if (job->laws[property])
            PROPAGATE(fit_point_laws(job, property, err));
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
    PROPAGATE(prepare_remainder(context, sampler, err));
    if (!sampler->warned)
        give_warnings(context, sampler);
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
    const point_walk walk = walk_of(sampler);
    const cadkl_status status =
        point_walk_run(context, &walk, block->first_location, block->first_location + block->location_count,
                       realise_run, &job, err);
    arena_release(&job.memory);
    return status;
}
