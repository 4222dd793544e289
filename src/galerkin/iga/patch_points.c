#include "galerkin/iga/patch_points.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "basis/refine.h"

#include <omp.h>
#include <string.h>

/* Points between two looks for cancellation. Cost alone; origin not recorded. */
enum { CHUNK = 4096 };

/* With the operator's share, so that a rule which is far too large is refused before it is built. A rough
 * forecast; origin not recorded. */
static const double BYTES_PER_POINT = 600.0;

/* The choice of the rule, which bears on accuracy; origin not recorded. A rule of few points is cheap, so
 * it gets more in each cell: on coarse surfaces the Jacobian needs them. */
static const double FEW_POINTS[] = {1000.0, 8000.0, 3000.0}; /* by dimension */
static const int MOST_EXTRA_GAUSS[] = {6, 6, 4};             /* beyond the degree, by dimension */
static const double POINTS_PER_SCALE = 4.0;                  /* at least, along a correlation scale */

/* The search for a formula's correlation scale, likewise. */
enum { PROBE_STEPS = 30 };
static const double PROBE_RATIO = 0.7;           /* of each distance to the one before */
static const double PROBE_STARTS[] = {0.8, 0.3}; /* shares of the way through the patch */

/* The shortest distance along a parameter line from `share` of the way through the patch at which the
 * correlation is below 1 / e of its value close by (a nugget does not count). */
static double probe_correlation_scale(const covariance *cov, const nurbs *shape, int direction, double share)
{
    double points[PROBE_STEPS + 1][3];
    double at[3] = {0};
    for (int d = 0; d < shape->dimension && d < 3; d++)
        at[d] = (1.0 - share) * shape->axis[d].knots[0] + share * shape->axis[d].knots[shape->axis[d].count];
    const double start = at[direction];
    const double reach = shape->axis[direction].knots[share < 0.5 ? shape->axis[direction].count : 0] - start;
    for (int k = 0; k <= PROBE_STEPS; k++) {
        at[direction] = start + (k ? reach * pow(PROBE_RATIO, k) : 0.0);
        (void)nurbs_evaluate(shape, at, points[k], NULL);
    }
    double covariances[PROBE_STEPS + 1];
    double variances[PROBE_STEPS + 1];
    covariance_block(cov, 1, points[0], PROBE_STEPS + 1, points[0], covariances);
    covariance_variance(cov, PROBE_STEPS + 1, points[0], variances);
    for (int k = PROBE_STEPS - 1; k > 0; k--)
        if (covariances[k] < covariances[PROBE_STEPS] * sqrt(variances[k] / variances[PROBE_STEPS]) / M_E)
            return vec3_distance(points[0], points[k]);
    return INFINITY;
}

static double correlation_scale_of(const patch_space *space, const covariance *cov)
{
    double correlation_scale = covariance_traits_of(cov)->correlation_scale;
    if (correlation_scale > 0.0)
        return correlation_scale;
    correlation_scale = INFINITY;
    for (size_t patch = 0; patch < space->patch_count; patch++)
        for (int probe = 0; probe < 2 * space->dimension; probe++)
            correlation_scale =
                fmin(correlation_scale, probe_correlation_scale(cov, space->patches[patch].shape, probe / 2,
                                                                PROBE_STARTS[probe % 2]));
    return correlation_scale;
}

static double count_points(const patch_space *space, int extra)
{
    double total = 0.0;
    for (size_t patch = 0; patch < space->patch_count; patch++) {
        double count = 1.0;
        for (int d = 0; d < space->dimension; d++)
            count *= (double)knots_span_count(&space->patches[patch].axis[d]) * (space->degree[d] + extra);
        total += count;
    }
    return total;
}

static rule_plan plan_rule(const patch_space *space, const covariance *cov, int gauss)
{
    rule_plan plan = {{1, 1, 1}, covariance_traits_of(cov)->metric, {INFINITY, INFINITY, INFINITY}};
    int extra = PATCH_EXTRA_GAUSS;
    while (extra < MOST_EXTRA_GAUSS[space->dimension - 1] &&
           count_points(space, extra + 1) <= FEW_POINTS[space->dimension - 1])
        extra++;
    const double correlation_scale = gauss ? INFINITY : correlation_scale_of(space, cov);
    for (int d = 0; d < space->dimension && d < 3; d++) {
        plan.gauss[d] = gauss ? gauss : space->degree[d] + extra;
        plan.longest[d] = correlation_scale * plan.gauss[d] / POINTS_PER_SCALE;
    }
    return plan;
}

point_block_data *point_block_data_allocate(const point_block_list *list, size_t count, arena *pool)
{
    const size_t points = list->most_points;
    const size_t unknowns = list->most_unknowns;
    point_block_data *data = ARENA_NEW(pool, point_block_data, count);
    size_t *numbers = ARENA_NEW(pool, size_t, count * (points + unknowns));
    double *values = ARENA_NEW(pool, double, (count * points * (4 + unknowns)));
    if (!data || !numbers || !values)
        return NULL;
    for (size_t t = 0; t < count; t++, numbers += points + unknowns, values += points * (4 + unknowns))
        data[t] = (point_block_data){.points = numbers,
                                     .unknowns = numbers + points,
                                     .places = values,
                                     .factors = values + 3 * points,
                                     .splines = values + 4 * points};
    return data;
}

double point_block_data_bytes(const point_block_list *list)
{
    return 8.0 * ((double)list->most_points + 1.0) * ((double)list->most_unknowns + 5.0);
}

void point_block_data_gather(const patch_points *points, const point_block *block, const double *factors,
                             point_block_data *out)
{
    out->point_count = point_block_points(&points->rule, block, out->points);
    out->unknown_count = point_block_unknowns(&points->rule, block, out->unknowns);
    for (size_t i = 0; i < out->point_count; i++) {
        memcpy(out->places + 3 * i, points->places + 3 * out->points[i], 3 * sizeof(double));
        out->factors[i] = factors[out->points[i]];
    }
    point_block_splines(&points->rule, block, out->factors, out->splines);
}

void point_block_data_evaluate(const point_block_data *block, size_t width, const double *coefficients,
                               size_t stride, double *scratch, double *values)
{
    for (size_t u = 0; u < block->unknown_count; u++)
        memcpy(scratch + u * width, coefficients + block->unknowns[u] * stride, width * sizeof *scratch);
    dense_set_ab(block->point_count, width, block->unknown_count, block->splines, scratch, values);
}

static void place_points(const cadkl_context *context, const patch_points *points, point_block_data *scratch)
{
    const patch_rule *rule = &points->rule;
    const bool threaded = rule->blocks.count > (size_t)2 * BLOCKS_PER_TURN;
#pragma omp parallel for schedule(dynamic, BLOCKS_PER_TURN) if (threaded)
    for (size_t t = 0; t < rule->blocks.count; t++) {
        if (context_cancelled(context))
            continue;
        const point_block_data *own = &scratch[omp_get_thread_num()];
        point_block_geometry(rule, &rule->blocks.blocks[t], own->places, own->splines, own->factors);
        const size_t count = point_block_points(rule, &rule->blocks.blocks[t], own->points);
        for (size_t i = 0; i < count; i++) {
            memcpy(points->places + 3 * own->points[i], own->places + 3 * i, 3 * sizeof(double));
            points->weights[own->points[i]] = own->splines[i];
            points->reciprocals[own->points[i]] = own->factors[i];
        }
    }
}

static cadkl_status load_points(const cadkl_context *context, patch_points *points, cadkl_error *err)
{
    const size_t count = points->rule.point_count;
    for (size_t first = 0; first < count; first += CHUNK) {
        PROPAGATE(context_check(context, err));
        const size_t length = size_min(count - first, CHUNK);
        covariance_sigma(points->cov, length, points->places + 3 * first, points->loads + first);
        covariance_variance(points->cov, length, points->places + 3 * first, points->variances + first);
        double measure = 0.0;
        double variance = 0.0;
        for (size_t i = first; i < first + length; i++) {
            points->loads[i] *= points->weights[i] * points->reciprocals[i];
            measure += points->weights[i];
            variance += points->weights[i] * points->variances[i];
        }
        points->measure += measure;
        points->total_variance += variance;
    }
    return CADKL_OK;
}

cadkl_status patch_points_place(const cadkl_context *context, const patch_space *space, const rule_plan *plan,
                                double bytes_per_point, arena *pool, patch_points *out, cadkl_error *err)
{
    *out = (patch_points){0};
    PROPAGATE(patch_rule_build(context, space, plan, bytes_per_point, pool, &out->rule, err));
    const size_t count = out->rule.point_count;
    out->places = ARENA_NEW(pool, double, 3 * count);
    out->weights = ARENA_NEW(pool, double, count);
    out->reciprocals = ARENA_NEW(pool, double, count);
    const point_block_list room = {.most_points = out->rule.blocks.most_points, .most_unknowns = 1};
    point_block_data *scratch = point_block_data_allocate(&room, (size_t)omp_get_max_threads(), pool);
    if (pool->failed)
        return FAIL_MEMORY(err);
    place_points(context, out, scratch);
    return context_check(context, err);
}

cadkl_status patch_points_build(const cadkl_context *context, const patch_space *space, const covariance *cov,
                                int gauss, arena *pool, patch_points *out, cadkl_error *err)
{
    const rule_plan plan = plan_rule(space, cov, gauss);
    PROPAGATE(patch_points_place(context, space, &plan, BYTES_PER_POINT, pool, out, err));
    const size_t count = out->rule.point_count;
    out->cov = cov;
    out->loads = ARENA_NEW(pool, double, count);
    out->variances = ARENA_NEW(pool, double, count);
    if (pool->failed)
        return FAIL_MEMORY(err);
    PROPAGATE(load_points(context, out, err));
    return covariance_validate(cov, count, out->places, err);
}
