#include "sample/posterior.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "generator/noise.h"

#include <stdlib.h>
#include <string.h>

/* Chosen: kriging is exact for as many points as keep the deviations' operations below this, which take about
 * 20 s on one core; within these bounds. */
static const double EXACT_WORK = 1e12, EXACT_COUNTS[2] = {1000.0, 5000.0};
/* Chosen as some hundred times the variance of the errors in the generators' best samples: of a built-in
 * kernel, and of any other. */
static const double NUGGETS[2] = {1e-8, 1e-5};
/* Chosen: the mean may miss a value without noise by this share of the values' size in deviations. */
static const double LARGEST_MISFIT = 0.01;
/* Chosen: a million values pass this many deviations once in 100,000 times; and chi^2 passes this multiple of
 * its expectation plus the last figure as rarely. */
static const double UNLIKELY_Z = 7.0, UNLIKELY_FACTOR = 9.0, UNLIKELY_MARGIN = 20.0;
/* Chosen: errors may add this share to the variance at most probes, and the second figure at any. */
static const double RELATIVE_EXCESS = 0.02, ABSOLUTE_EXCESS = 1e-3;
/* Chosen: all fixed nodes leave places without variance, so there only this much of it counts. */
static const double LEAST_FIXED_VARIANCE = 0.05;
enum { DOMAIN_PROBES = 192, GAP_PROBES = 64, PROBES = DOMAIN_PROBES + GAP_PROBES };
enum { ERROR_STREAM = 1000 }; /* past those of every generator */

static cadkl_status judge(const cadkl_context *context, const posterior *self, cadkl_error *err)
{
    const evidence *known = &self->known;
    const condition_set *conditions = known->conditions;
    size_t farthest = 0;
    double largest = 0.0;
    for (size_t i = 0; i < known->count; i++)
        if (fabs(known->z[i]) > largest * sqrt(1.0 + known->noise[i])) {
            largest = fabs(known->z[i]) / sqrt(1.0 + known->noise[i]);
            farthest = i;
        }
    kriging_verdict verdict;
    PROPAGATE(kriging_judge(context, self->estimator, known->z, &verdict, err));
    if (verdict.misfit > LARGEST_MISFIT * fmax(largest, 1.0))
        return FAIL(
            err, CADKL_ERR_FORMAT,
            "%s: no field of this kernel passes through the values near %s, which change too fast for "
            "how close they lie; give the measurements' error with --noise, or take a rougher kernel or "
            "a shorter length",
            conditions->given.name, evidence_name(conditions, known->sources[verdict.worst]).text);
    if (known->discord.deviations > UNLIKELY_Z)
        context_warn(context,
                     "%s: %s and %s are at the same place, but differ by %.3g times what the noise explains; "
                     "check them, or give more --noise",
                     conditions->given.name, evidence_name(conditions, known->discord.sources[0]).text,
                     evidence_name(conditions, known->discord.sources[1]).text, known->discord.deviations);
    if (largest > UNLIKELY_Z)
        context_warn(
            context,
            "%s: the value %.6g at %s is %.3g standard deviations from the mean, which is very unlikely; "
            "check the values' unit, --mean, and --std or --sigma",
            conditions->given.name, known->values[farthest],
            evidence_name(conditions, known->sources[farthest]).text, largest);
    else if (verdict.chi_square > UNLIKELY_FACTOR * verdict.count + UNLIKELY_MARGIN)
        context_warn(
            context,
            "%s: the values vary %.3g times as much as the covariance and the noise allow, which is very "
            "unlikely, so kriging_std is too small and the mean may overshoot; give more --noise, or "
            "find the covariance with 'cadkl fit'",
            conditions->given.name, sqrt(verdict.chi_square / verdict.count));
    return CADKL_OK;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Halfway from a known point to its neighbour. */
static void probe_gap(const posterior *self, size_t index, double x[3])
{
    const point_tree *tree = &self->tree;
    uint32_t numbers[2];
    affine_apply(&self->model.curve.metric, self->known.points + 3 * index, x);
    const size_t found = point_tree_nearest(tree, x, tree->count, 2, numbers);
    const size_t other = tree->nodes[tree->order[numbers[found - 1]]].index;
    for (int axis = 0; axis < 3; axis++)
        x[axis] = 0.5 * (self->known.points[3 * index + axis] + self->known.points[3 * other + axis]);
}

/* The errors count as white noise. The probes depend on no mesh: they are points of the domain, of which a
 * tenth may fare worse, and gaps between measurements, of which half may. */
static cadkl_status find_tolerance(const cadkl_context *context, posterior *self, cadkl_error *err)
{
    const evidence *known = &self->known;
    const cadkl_mesh *own = &self->model.field->tessellated.cells;
    size_t first_given = 0;
    while (first_given < known->count && known->sources[first_given] < known->conditions->fixed.count)
        first_given++;
    const size_t given = known->count - first_given;
    const size_t count = given > 1 ? PROBES : DOMAIN_PROBES;
    double points[PROBES][3];
    double variances[PROBES] = {0};
    double gains[PROBES] = {0};
    for (size_t k = 0; k < DOMAIN_PROBES; k++)
        memcpy(points[k], own->points + 3 * (k * own->point_count / DOMAIN_PROBES), sizeof points[k]);
    for (size_t k = DOMAIN_PROBES; k < count; k++)
        probe_gap(self, first_given + (k - DOMAIN_PROBES) * given / GAP_PROBES, points[k]);
    PROPAGATE(kriging_variances(context, self->estimator, &(kriging_sums){count, points[0], NULL, NULL},
                                variances, gains, err));
    double tolerances[PROBES];
    for (size_t k = 0; k < count; k++) {
        const double variance = fmax(variances[k], given ? NUGGETS[0] : LEAST_FIXED_VARIANCE);
        const bool is_known = posterior_exact_values(self, points[k]);
        tolerances[k] = is_known ? 1.0 : RELATIVE_EXCESS * variance / (1.0 + gains[k]);
        self->gain = fmax(self->gain, 1.0 + gains[k]);
    }
    qsort(tolerances, DOMAIN_PROBES, sizeof *tolerances, ascending);
    qsort(tolerances + DOMAIN_PROBES, count - DOMAIN_PROBES, sizeof *tolerances, ascending);
    self->tolerance = fmin(tolerances[DOMAIN_PROBES / 10], ABSOLUTE_EXCESS / self->gain);
    if (count == PROBES)
        self->tolerance = fmin(self->tolerance, tolerances[DOMAIN_PROBES + GAP_PROBES / 2]);
    /* A power of 4, so that rounding, which differs between processors, does not reach the generator. */
    self->tolerance = exp2(2.0 * floor(0.5 * log2(self->tolerance) + 0.5));
    return CADKL_OK;
}

cadkl_status posterior_create(const cadkl_context *context, const condition_set *conditions,
                              size_t property_count, const fitted_law *laws, double work, posterior *out,
                              cadkl_error *err)
{
    const evidence *known = &out->known;
    const covariance *cov = out->model.cov;
    context_progress(context, "kriging", 0.0);
    PROPAGATE(evidence_create(context, conditions, &out->model, property_count, laws, &out->memory,
                              &out->known, err));
    double *mapped = ARENA_NEW(&out->memory, double, 3 * known->count);
    for (size_t i = 0; mapped && i < known->count; i++)
        affine_apply(&out->model.curve.metric, known->points + 3 * i, mapped + 3 * i);
    if (!mapped || !point_tree_build(known->count, mapped, &out->memory, &out->tree))
        return FAIL_MEMORY(err);
    const kriging_request request = {
        .cov = cov,
        .bounds = out->model.field->origin.bounds,
        .count = known->count,
        .points = known->points,
        .noise = known->noise,
        .most_exact = (size_t)fmin(fmax(sqrt(EXACT_WORK / work), EXACT_COUNTS[0]), EXACT_COUNTS[1]),
        .nugget = NUGGETS[covariance_traits_of(cov)->user_defined]};
    PROPAGATE(kriging_create(context, &request, &out->estimator, err));
    if (conditions->given.count)
        PROPAGATE(judge(context, out, err));
    return find_tolerance(context, out, err);
}

void posterior_release(posterior *self)
{
    kriging_destroy(self->estimator);
    remainder_release(&self->model);
    arena_release(&self->memory);
    *self = (posterior){0};
}

const double *posterior_exact_values(const posterior *self, const double x[3])
{
    const evidence *known = &self->known;
    double offset[3];
    uint32_t number = 0;
    affine_apply(&self->model.curve.metric, x, offset);
    (void)point_tree_nearest(&self->tree, offset, known->count, 1, &number);
    const size_t index = self->tree.nodes[self->tree.order[number]].index;
    vec3_subtract(x, known->points + 3 * index, offset);
    return known->noise[index] == 0.0 && vec3_norm(offset) <= known->same
               ? known->values + index * known->property_count
               : NULL;
}

void posterior_residuals(const posterior *self, size_t property, const draw *samples, float *scratch,
                         double *z)
{
    const evidence *known = &self->known;
    noise_loops_for(machine_simd())->sequence(&(noise_stream){*samples, ERROR_STREAM}, known->count, scratch);
    for (size_t i = 0; i < known->count; i++) {
        const double deviation = sqrt(known->noise[i] + kriging_nugget(self->estimator));
        for (size_t at = i * samples->width; at < (i + 1) * samples->width; at++)
            z[at] = known->z[i * known->property_count + property] - z[at] - deviation * scratch[at];
    }
}
