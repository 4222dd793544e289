/* Fitting each property's law to the locations, and conditioning it. */
#include "base/context.h"
#include "base/error.h"
#include "sample/sampler.h"

#include <inttypes.h>

/* The least number of laws to share among threads. It bears on cost alone, and its origin is lost. */
enum { LAWS_WORTH_THREADS = 1000 };

static cadkl_status evaluate_formula(const cadkl_context *context, const void *user, size_t count,
                                     const double *points, double *values, cadkl_error *err)
{
    formula_at_points(user, count, points, values);
    return context_check(context, err);
}

static const value_law *given_law(const cadkl_sampler *sampler, size_t property)
{
    return sampler->properties ? &sampler->properties->laws[property] : &sampler->law;
}

cadkl_status sampler_check_mean(const cadkl_sampler *sampler, size_t property, size_t location, double mean,
                                cadkl_error *err)
{
    const value_law *law = given_law(sampler, property);
    const char *objection = marginal_objection(law->marginal, mean, value_law_deviation(law, mean));
    if (!objection)
        return CADKL_OK;
    const char *way_out = mean <= 0 && !sampler->properties ? "; give --mean" : "";
    if (!law->mean_formula)
        return FAIL(err, CADKL_ERR_ARGUMENT, "the mean is %g, but %s%s", mean, objection, way_out);
    return FAIL(err, CADKL_ERR_ARGUMENT, "the mean%s%s is %g at %s %" PRId64 ", but %s%s",
                sampler->properties ? " of " : "",
                sampler->properties ? sampler->properties->names[property] : "", mean,
                locations_noun(&sampler->locations), locations_id(&sampler->locations, location), objection,
                way_out);
}

cadkl_status sampler_point_laws(const cadkl_sampler *sampler, size_t property, const point_run *run,
                                double *means, marginal_law *laws, cadkl_error *err)
{
    const value_law *law = given_law(sampler, property);
    formula_at_points(law->mean_formula, run->count, run->points, means);
    for (size_t p = 0; p < run->count; p++) {
        PROPAGATE(sampler_check_mean(sampler, property, run->owners[p], means[p], err));
        laws[p] = value_law_fit(law, means[p]);
    }
    return CADKL_OK;
}

static cadkl_status fit_law(cadkl_sampler *sampler, size_t count, const double *means, fitted_law *out,
                            cadkl_error *err)
{
    const value_law *law = out->given;
    marginal_law *laws = out->at = ARENA_NEW(&sampler->law_memory, marginal_law, count);
    if (!laws)
        return FAIL_MEMORY(err);
    double least = INFINITY;
    double most = 0;
#pragma omp parallel for reduction(min : least) reduction(max : most) if (count > LAWS_WORTH_THREADS)
    for (size_t location = 0; location < count; location++) {
        laws[location] = (marginal_law){.mean = isfinite(means[location]) ? means[location] : 0};
        if (law->mean_formula && !locations_covered(&sampler->locations, location))
            continue;
        laws[location] = value_law_fit(law, means[location]);
        least = fmin(least, laws[location].shape);
        most = fmax(most, laws[location].shape);
    }
    /* Full samples take the law at any point of an element, and must not depend on the other locations. */
    if (sampler->full && law->mean_formula && !law->relative && law->deviation > 0) {
        least = 0;
        most = MARGINAL_LARGEST_SHAPE;
    }
    if (law->marginal == MARGINAL_GAMMA && !gamma_table_build(least, most, &sampler->law_memory, &out->gamma))
        return FAIL_MEMORY(err);
    return CADKL_OK;
}

static cadkl_status prepare_law(const cadkl_context *context, cadkl_sampler *sampler, size_t property,
                                fitted_law *out, cadkl_error *err)
{
    const value_law *law = out->given = given_law(sampler, property);
    if (law->relative && !law->mean_formula && law->mean == 0)
        return FAIL(err, CADKL_ERR_ARGUMENT, "a deviation in percent needs a mean other than 0; give --mean");
    const size_t count = law->mean_formula ? sampler->locations.count : 1;
    double *means = ARENA_NEW(&sampler->law_memory, double, count);
    if (!means)
        return FAIL_MEMORY(err);
    means[0] = law->mean;
    if (law->mean_formula)
        PROPAGATE(locations_evaluate(context, &sampler->locations,
                                     &(location_function){evaluate_formula, law->mean_formula, 1}, 0, count,
                                     means, err));
    for (size_t location = 0; location < count; location++)
        if (!law->mean_formula || locations_covered(&sampler->locations, location))
            PROPAGATE(sampler_check_mean(sampler, property, location, means[location], err));
    return fit_law(sampler, count, means, out, err);
}

static cadkl_status condition(const cadkl_context *context, cadkl_sampler *sampler, const fitted_law *laws,
                              cadkl_error *err)
{
    const bool conditioned = conditions_exist(&sampler->conditions);
    if (conditioned || sampler->post.estimator)
        remainder_release(&sampler->rest);
    posterior_release(&sampler->post);
    if (!conditioned)
        return CADKL_OK;
    if (!sampler->full)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the modes alone cannot meet measurements or fixed nodes; ask for full samples");
    if (sampler->properties && sampler->conditions.given.count)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "measurements condition a single field, and not a table of properties; give the measured "
                    "one's law with --mean, --marginal and --std");
    const int dimension = sampler->locations.at == CADKL_AT_CELLS ? sampler->place.dimension : 0;
    PROPAGATE(remainder_create(context, sampler->field, 0, sampler->callback, sampler->callback_user,
                               &sampler->post.model, err));
    return posterior_create(context, &sampler->conditions, sampler->property_count, laws,
                            (double)sampler->locations.count * exp2(dimension), &sampler->post, err);
}

cadkl_status sampler_prepare(const cadkl_context *context, cadkl_sampler *sampler, cadkl_error *err)
{
    if (sampler->laws)
        return CADKL_OK;
    arena_release(&sampler->law_memory);
    fitted_law *laws = ARENA_NEW(&sampler->law_memory, fitted_law, sampler->property_count);
    if (!laws)
        return FAIL_MEMORY(err);
    for (size_t property = 0; property < sampler->property_count; property++)
        PROPAGATE(prepare_law(context, sampler, property, &laws[property], err));
    PROPAGATE(condition(context, sampler, laws, err));
    sampler->laws = laws;
    return CADKL_OK;
}
