/* The mean and the deviation of conditioned samples. At a point, z is normal with the kriging mean m and
 * deviation s, and the value is T(z) for the law's translation T. Write T(z) = E[T] + a (z - m) + r, where
 * the rest r is uncorrelated with z. An element's average of a z is a linear sum, which has a kriging
 * variance of its own (block kriging). That of r is small, and follows from how far the first has averaged
 * out. */
#include "base/context.h"
#include "base/error.h"
#include "cadkl/conditioning.h"
#include "sample/sampler_remainder.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The points of whole nodes or elements. */
typedef struct moment_job {
    const cadkl_context *context;
    const cadkl_sampler *sampler;
    double *means, *deviations; /* [location], zero at first */
    size_t count, capacities[3];
    double (*points)[3];
    double *weights;
    size_t *owners;
} moment_job;

/* At some of those points. */
typedef struct moment_batch {
    size_t count;
    double *sigma, *m, *s;
    marginal_law *laws;
    value_moments *moments;
} moment_batch;

static cadkl_status find_point_moments(const moment_job *job, const moment_batch *batch, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const posterior *post = &sampler->post;
    const fitted_law *fitted = sampler->laws;
    const point_run run = {.count = batch->count, .owners = job->owners, .points = job->points[0]};
    if (fitted->given->mean_formula)
        PROPAGATE(sampler_point_laws(sampler, 0, &run, batch->m, batch->laws, err));
    PROPAGATE(remainder_sigma(job->context, &post->model, run.count, run.points, batch->sigma, err));
    PROPAGATE(
        kriging_means(job->context, post->estimator, 1, post->known.z, run.count, run.points, batch->m, err));
    if (sampler->locations.at == CADKL_AT_NODES || fitted->given->marginal > MARGINAL_NORMAL)
        PROPAGATE(kriging_variances(job->context, post->estimator,
                                    &(kriging_sums){run.count, run.points, NULL, NULL}, batch->s, NULL, err));
#pragma omp parallel for schedule(static)
    for (size_t p = 0; p < run.count; p++) {
        const marginal_law law = law_under_sigma(
            fitted->given, fitted->given->mean_formula ? batch->laws[p] : *fitted->at, batch->sigma[p]);
        const double *exact =
            sampler->locations.at == CADKL_AT_NODES ? posterior_exact_values(post, job->points[p]) : NULL;
        batch->s[p] = sqrt(batch->s[p]);
        batch->moments[p] =
            exact ? (value_moments){.mean = *exact}
                  : marginal_moments(fitted->given->marginal, &law, &fitted->gamma, batch->m[p], batch->s[p]);
    }
    return CADKL_OK;
}

/* r correlates like the square of z. So the share of its variance that an average keeps is about the square
 * of that of z on a small element, and 2^-dimension of it on a large one. */
static cadkl_status average_moments(const moment_job *job, const moment_batch *batch, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    double *factors = batch->m;
    for (size_t first = 0, end = 0; first < batch->count; first = end) {
        double total = 0.0;
        for (; end < batch->count && job->owners[end] == job->owners[first]; end++)
            total += job->weights[end];
        for (size_t p = first; p < end; p++) {
            job->weights[p] /= total;
            factors[p] = job->weights[p] * batch->moments[p].slope;
        }
    }
    PROPAGATE(kriging_variances(job->context, sampler->post.estimator,
                                &(kriging_sums){batch->count, job->points[0], job->owners, factors},
                                job->deviations, NULL, err));
    for (size_t first = 0, end = 0; first < batch->count; first = end) {
        const size_t owner = job->owners[first];
        double linear = 0.0;
        double rest = 0.0;
        for (; end < batch->count && job->owners[end] == owner; end++) {
            job->means[owner] += job->weights[end] * batch->moments[end].mean;
            linear += factors[end] * batch->s[end];
            rest += job->weights[end] * sqrt(batch->moments[end].rest);
        }
        const double kept = linear > 0.0 ? fmin(job->deviations[owner] / (linear * linear), 1.0) : 0.0;
        const double share = kept * (kept + (1.0 - kept) / exp2(sampler->place.dimension));
        job->deviations[owner] = sqrt(job->deviations[owner] + share * rest * rest);
    }
    return CADKL_OK;
}

/* Deals with the first `count` points, and keeps the others. */
static cadkl_status settle(moment_job *job, size_t count, cadkl_error *err)
{
    if (!count)
        return CADKL_OK;
    const location_set *locations = &job->sampler->locations;
    context_progress(job->context, "kriging", (double)job->owners[0] / (double)locations->count);
    arena pool = {0};
    const moment_batch batch = {count,
                                ARENA_NEW(&pool, double, count),
                                ARENA_NEW(&pool, double, count),
                                ARENA_NEW(&pool, double, count),
                                ARENA_NEW(&pool, marginal_law, count),
                                ARENA_NEW(&pool, value_moments, count)};
    cadkl_status status = pool.failed ? FAIL_MEMORY(err) : find_point_moments(job, &batch, err);
    if (status == CADKL_OK && locations->at == CADKL_AT_CELLS)
        status = average_moments(job, &batch, err);
    for (size_t p = 0; status == CADKL_OK && locations->at == CADKL_AT_NODES && p < count; p++) {
        job->means[job->owners[p]] = batch.moments[p].mean;
        job->deviations[job->owners[p]] = batch.moments[p].deviation;
    }
    arena_release(&pool);
    job->count -= count;
    memmove(job->points, job->points + count, job->count * sizeof *job->points);
    memmove(job->weights, job->weights + count, job->count * sizeof *job->weights);
    memmove(job->owners, job->owners + count, job->count * sizeof *job->owners);
    return status;
}

/* The last element so far may go on in this run. */
static cadkl_status receive_run(void *user, const point_run *run, cadkl_error *err)
{
    moment_job *job = user;
    size_t whole = job->count;
    while (whole && job->owners[whole - 1] == run->owners[0])
        whole--;
    PROPAGATE(settle(job, whole, err));
    const size_t count = job->count + run->count;
    if (!ARRAY_RESERVE(job->points, job->capacities[0], count) ||
        !ARRAY_RESERVE(job->weights, job->capacities[1], count) ||
        !ARRAY_RESERVE(job->owners, job->capacities[2], count))
        return FAIL_MEMORY(err);
    memcpy(job->points + job->count, run->points, run->count * sizeof *job->points);
    memcpy(job->weights + job->count, run->weights, run->count * sizeof *job->weights);
    memcpy(job->owners + job->count, run->owners, run->count * sizeof *job->owners);
    job->count = count;
    return CADKL_OK;
}

static cadkl_status find_moments(moment_job *job, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const point_walk walk = sampler_walk(sampler);
    PROPAGATE(point_walk_run(job->context, &walk, 0, sampler->locations.count, receive_run, job, err));
    PROPAGATE(settle(job, job->count, err));
    for (size_t location = 0; location < sampler->locations.count; location++) {
        if (!locations_covered(&sampler->locations, location))
            job->means[location] = fitted_law_at(sampler->laws, location)->mean;
        if (!isfinite(job->means[location] + job->deviations[location]))
            return FAIL(err, CADKL_ERR_ARGUMENT,
                        "the kriging mean is not finite; check the values' unit, --mean and --std");
    }
    return CADKL_OK;
}

static cadkl_status require_conditions(const cadkl_sampler *sampler, cadkl_error *err)
{
    return conditions_exist(&sampler->conditions)
               ? CADKL_OK
               : FAIL(err, CADKL_ERR_ARGUMENT, "kriging needs measurements or fixed nodes; give them first");
}

cadkl_status sampler_kriging(const cadkl_context *context, cadkl_sampler *sampler, const double **moments,
                             cadkl_error *err)
{
    PROPAGATE(require_conditions(sampler, err));
    if (sampler->property_count > 1)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the kriging mean and deviation are those of one property; there are %zu",
                    sampler->property_count);
    PROPAGATE(sampler_prepare(context, sampler, err));
    posterior *post = &sampler->post;
    *moments = post->moments;
    if (post->moments)
        return CADKL_OK;
    double *found = ARENA_NEW(&post->memory, double, 2 * sampler->locations.count);
    if (!found)
        return FAIL_MEMORY(err);
    moment_job job = {.context = context,
                      .sampler = sampler,
                      .means = found,
                      .deviations = found + sampler->locations.count};
    const cadkl_status status = find_moments(&job, err);
    free(job.points);
    free(job.weights);
    free(job.owners);
    *moments = post->moments = status == CADKL_OK ? found : NULL;
    return status;
}

cadkl_status cadkl_sampler_evaluate_kriging(cadkl_context *context, cadkl_sampler *sampler, double *mean,
                                            double *deviation, cadkl_error *err)
{
    const double *moments = NULL;
    const context_scope scope = context_enter(context);
    const cadkl_status status = sampler_kriging(context, sampler, &moments, err);
    context_leave(scope);
    PROPAGATE(status);
    const size_t bytes = cadkl_sampler_value_count(sampler) * sizeof *moments;
    if (mean)
        memcpy(mean, moments, bytes);
    if (deviation)
        memcpy(deviation, moments + sampler->locations.count, bytes);
    return CADKL_OK;
}

static cadkl_status describe(const cadkl_context *context, cadkl_sampler *sampler, char **json,
                             cadkl_error *err)
{
    PROPAGATE(require_conditions(sampler, err));
    PROPAGATE(sampler_prepare_remainder(context, sampler, sampler->xi != NULL, err));
    const kriging *estimator = sampler->post.estimator;
    if (asprintf(
            json,
            "{\"measurements\": %zu, \"fixed_nodes\": %zu, \"exact\": %s, \"nugget\": %g, \"modes\": %zu}",
            sampler->conditions.given.count, sampler->conditions.fixed.count,
            kriging_is_exact(estimator) ? "true" : "false", kriging_nugget(estimator),
            sampler->rest.mode_count) >= 0)
        return CADKL_OK;
    *json = NULL;
    return FAIL_MEMORY(err);
}

cadkl_status cadkl_sampler_describe_kriging(cadkl_context *context, cadkl_sampler *sampler, char **json,
                                            cadkl_error *err)
{
    *json = NULL;
    const context_scope scope = context_enter(context);
    const cadkl_status status = describe(context, sampler, json, err);
    context_leave(scope);
    return status;
}
