#include "sample/sampler_remainder.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "sample/remainder_error.h"

/* Fitted to time: the values of the modes in a run of points, and the most points. */
enum { RUN_VALUES = 1 << 23, MOST_RUN_POINTS = 1 << 18 };
/* Chosen: nodes undersample the field where neighbours correlate by less than this, judged on so many
 * elements. */
static const double LEAST_CORRELATION = 1 / M_E;
enum { JUDGED_ELEMENTS = 1000 };
/* Chosen: about a second for each sample. */
static const double MANY_POINTS = 1e7;
/* Chosen, and checked in tests/cli/test_conditioning.py: as white noise, the variance of the errors at small
 * scales of the usual generator, and of the modes over the square of their error in the correlation. */
static const double GENERATOR_NOISE = 2e-4, MODE_NOISE = 0.25;
/* Chosen: the variance that the modes' errors may add where xi is to steer the samples. */
static const double TOLERATED_NOISE = 0.01;

point_walk sampler_walk(const cadkl_sampler *sampler)
{
    const placement *place = &sampler->place;
    return (point_walk){
        &place->mesh,
        place->scale,
        sampler->locations.at,
        place->covered,
        sampler->post.estimator ? &sampler->post.model.curve : &sampler->rest.curve,
        0.0,
        size_min(RUN_VALUES / (sampler->field->modes.width + 1), MOST_RUN_POINTS / sampler->property_count),
        sampler->conditions.given.count ? &sampler->post.tree : NULL};
}

static void warn_of_undersampling(const cadkl_context *context, const cadkl_sampler *sampler)
{
    const point_walk walk = sampler_walk(sampler);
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

void sampler_warn_of_remainder(const cadkl_context *context, const cadkl_sampler *sampler)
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
    const evidence *known = &sampler->post.known;
    double shift = 0.0;
    for (size_t i = 0; i < known->count && known->sources[i] < sampler->conditions.fixed.count; i++)
        shift = fmax(shift, fabs(known->values[i]));
    if (sampler->displace && shift > 0.0)
        context_warn(context,
                     "the fixed nodes are held at the mean, which moves them by up to %.3g; to keep them in "
                     "place, give --mean 0",
                     shift);
    if (sampler->locations.at == CADKL_AT_NODES)
        warn_of_undersampling(context, sampler);
    else if (remainder_resolving_points(&sampler->rest) > MANY_POINTS)
        context_warn(
            context,
            "the correlation length is so short that averages over the whole part take about %.0e points "
            "for each sample, which is slow",
            remainder_resolving_points(&sampler->rest));
}

static cadkl_status create_remainder(const cadkl_context *context, cadkl_sampler *sampler, size_t mode_count,
                                     cadkl_error *err)
{
    remainder_release(&sampler->rest);
    PROPAGATE(remainder_create(context, sampler->field, mode_count, sampler->callback, sampler->callback_user,
                               &sampler->rest, err));
    return remainder_mode_error(context, &sampler->rest, &sampler->mode_error, err);
}

/* The modes are polynomials in cells, with small jumps between them. */
static cadkl_status suit_posterior(const cadkl_context *context, cadkl_sampler *sampler, cadkl_error *err)
{
    const posterior *post = &sampler->post;
    const double noise = MODE_NOISE * sampler->mode_error * sampler->mode_error;
    if (sampler->steered && noise * post->gain > TOLERATED_NOISE)
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "the known values lie so close for this kernel that they magnify the modes' error %.0f times, "
            "so given coordinates cannot steer the samples; leave out --xi, or give --noise",
            sqrt(post->gain));
    if (noise > post->tolerance && sampler->steered)
        context_warn(
            context,
            "the modes' error, which may reach %.1g of the field's deviation here, makes these samples "
            "scatter more than kriging_std says; leave out --xi, or solve with a tighter --tol",
            sqrt(noise * post->gain));
    else if (noise > post->tolerance)
        PROPAGATE(create_remainder(context, sampler, 0, err));
    sampler->rest.resolution = post->tolerance < GENERATOR_NOISE ? post->tolerance : 0.0;
    if (sampler->rest.resolution > 0.0 && sampler->rest.curve.separable)
        context_warn(
            context,
            "this kernel's samples resolve a hundredth of its length, which is too coarse for these "
            "known values, so they may scatter less than kriging_std says; take --kernel exponential");
    sampler->rest.further_count = post->known.count;
    sampler->rest.further_points = post->known.points;
    return CADKL_OK;
}

cadkl_status sampler_prepare_remainder(const cadkl_context *context, cadkl_sampler *sampler, bool steered,
                                       cadkl_error *err)
{
    const bool conditioned = conditions_exist(&sampler->conditions);
    if (conditioned || sampler->post.estimator)
        PROPAGATE(sampler_prepare(context, sampler, err));
    if (sampler->rest.source && (!conditioned || sampler->steered == steered))
        return CADKL_OK;
    sampler->steered = steered;
    const point_walk walk = sampler_walk(sampler);
    cadkl_status status = create_remainder(context, sampler, sampler->mode_count, err);
    if (status == CADKL_OK && conditioned)
        status = suit_posterior(context, sampler, err);
    if (status == CADKL_OK)
        status = remainder_bind(context, &sampler->rest, &walk, sampler->locations.count, err);
    if (status != CADKL_OK)
        remainder_release(&sampler->rest);
    return status;
}

cadkl_status cadkl_sampler_correlation_error(cadkl_context *context, cadkl_sampler *sampler, double *error,
                                             cadkl_error *err)
{
    const context_scope scope = context_enter(context);
    const cadkl_status status = sampler_prepare_remainder(context, sampler, sampler->xi != NULL, err);
    if (status == CADKL_OK)
        *error = correlation_error(sampler);
    context_leave(scope);
    return status;
}
