#include "isogeometric/projection.h"

#include "base/context.h"
#include "base/error.h"
#include "basis/refine.h"

#include <string.h>

/* With n points for each basis function, a rule mistakes up to 1 / n of the variance that the basis misses
 * for something that it holds. So the rule needs no knowledge of the covariance: at worst, for white noise,
 * the coefficients are off by 1 / sqrt(n) of the projection's error. Chosen: n; n for rough functions, as
 * long as the points are not many; and the fewest points by dimension, for coarse patches. */
static const double SMOOTH_POINTS = 32.0, ROUGH_POINTS = 125.0, MANY_POINTS = 4e6;
static const double FEW_POINTS[] = {4000.0, 10000.0, 20000.0};

/* Derived: 5 numbers here, 10 for displacing, 16 samples and what a sampler keeps for each location. */
static const double BYTES_PER_POINT = 320.0;

static rule_plan plan_rule(const patch_space *space, bool rough)
{
    const double each = rough ? fmin(ROUGH_POINTS, fmax(SMOOTH_POINTS, MANY_POINTS / (double)space->unknowns))
                              : SMOOTH_POINTS;
    rule_plan plan = {{1, 1, 1}, affine_identity(), {INFINITY, INFINITY, INFINITY}};
    for (int d = 0; d < space->dimension && d < 3; d++) {
        double functions = 0.0;
        double spans = 0.0;
        for (size_t patch = 0; patch < space->patch_count; patch++) {
            functions += (double)space->patches[patch].axis[d].count;
            spans += (double)knots_span_count(&space->patches[patch].axis[d]);
        }
        const double gauss = round(pow(each, 1.0 / space->dimension) * functions / spans);
        plan.gauss[d] = (int)fmin(PATCH_MAX_GAUSS, fmax(space->degree[d] + PATCH_EXTRA_GAUSS, gauss));
    }
    return plan;
}

static cadkl_status refuse_singular(const char *name, cadkl_error *err)
{
    return FAIL(err, CADKL_ERR_GEOMETRY,
                "%s: the mass matrix is singular to working precision, since a patch has no extent over some "
                "of its knot spans, or a very high degree; leave out such a patch, or lower the degree",
                name);
}

/* A first rule measures the patches, so that long spans of coarse ones can be cut. */
static cadkl_status cut_long_spans(const cadkl_context *context, const patch_space *space, const char *name,
                                   rule_plan *plan, cadkl_error *err)
{
    rule_plan coarse = *plan;
    for (int d = 0; d < space->dimension && d < 3; d++)
        coarse.gauss[d] = 2;
    arena scratch = {0};
    patch_points points;
    const cadkl_status status =
        patch_points_place(context, space, &coarse, BYTES_PER_POINT, &scratch, &points, err);
    double measure = 0.0;
    for (size_t i = 0; status == CADKL_OK && i < points.rule.point_count; i++)
        measure += points.weights[i];
    arena_release(&scratch);
    PROPAGATE(status);
    for (int d = 0; d < space->dimension && d < 3; d++)
        plan->longest[d] =
            plan->gauss[d] * pow(measure / FEW_POINTS[space->dimension - 1], 1.0 / space->dimension);
    return measure > 0.0 ? CADKL_OK : refuse_singular(name, err);
}

cadkl_status projection_create(const cadkl_context *context, size_t count, const nurbs *shapes, bool rough,
                               size_t width, const char *name, arena *pool, projection *out, cadkl_error *err)
{
    *out = (projection){.width = width};
    PROPAGATE(context_require_address_space(err));
    PROPAGATE(patch_space_on(context, count, shapes, &(patch_request){0}, pool, &out->space, err));
    rule_plan plan = plan_rule(&out->space, rough);
    PROPAGATE(cut_long_spans(context, &out->space, name, &plan, err));
    PROPAGATE(patch_points_place(context, &out->space, &plan, BYTES_PER_POINT, pool, &out->points, err));
    const cadkl_status status = patch_mass_build(context, &out->points, pool, &out->mass, err);
    PROPAGATE(status == CADKL_ERR_ARGUMENT || status == CADKL_ERR_GEOMETRY ? refuse_singular(name, err)
                                                                           : status);
    out->work = ARENA_NEW(pool, double, (PATCH_MASS_WORK_BLOCKS * width * out->space.unknowns));
    return out->work ? CADKL_OK : FAIL_MEMORY(err);
}

/* Sums between a patch's points and its B-splines go one direction at a time. A slab is what has one index in
 * the direction at hand, and all those of the directions before it. */
typedef struct slabs {
    const grid_axis *axis;
    size_t gauss, order;
    size_t of_points, of_functions; /* numbers in one */
} slabs;

static slabs slabs_of(const projection *onto, const patch_grid *grid, int direction)
{
    const grid_axis *axis = &grid->axis[direction];
    slabs cut = {axis, (size_t)onto->points.rule.gauss[direction], (size_t)axis->basis->degree + 1,
                 onto->width, onto->width};
    for (int d = 0; d < direction; d++) {
        cut.of_points *= grid->axis[d].point_count;
        cut.of_functions *= grid->axis[d].basis->count;
    }
    return cut;
}

/* loads_i = sum over the points of N_i values. */
static void gather(const projection *onto, const patch_grid *grid, int direction, const double *values,
                   double *loads, double *work)
{
    const slabs cut = slabs_of(onto, grid, direction);
    memset(loads, 0, cut.axis->basis->count * cut.of_functions * sizeof *loads);
    for (size_t point = 0; point < cut.axis->point_count; point++, values += cut.of_points) {
        if (direction)
            gather(onto, grid, direction - 1, values, work, work + cut.of_functions);
        const double *slab = direction ? work : values;
        double *to = loads + cut.axis->first_function[point / cut.gauss] * cut.of_functions;
        for (size_t k = 0; k < cut.order; k++, to += cut.of_functions)
            for (size_t i = 0; i < cut.of_functions; i++)
                to[i] += cut.axis->values[point * cut.order + k] * slab[i];
    }
}

/* values = sum of N_i factors_i. */
static void scatter(const projection *onto, const patch_grid *grid, int direction, const double *factors,
                    double *values, double *work)
{
    const slabs cut = slabs_of(onto, grid, direction);
    for (size_t point = 0; point < cut.axis->point_count; point++, values += cut.of_points) {
        const double *from = factors + cut.axis->first_function[point / cut.gauss] * cut.of_functions;
        double *slab = direction ? work : values;
        for (size_t i = 0; i < cut.of_functions; i++) {
            double sum = 0.0;
            for (size_t k = 0; k < cut.order; k++)
                sum += cut.axis->values[point * cut.order + k] * from[k * cut.of_functions + i];
            slab[i] = sum;
        }
        if (direction)
            scatter(onto, grid, direction - 1, work, values, work + cut.of_functions);
    }
}

/* The mass matrix is that of N_i / W, whose factors are w_i c_i. */
static void weigh(const projection *onto, bool divide, double *coefficients)
{
    for (size_t patch = 0; patch < onto->space.patch_count; patch++) {
        const patch_basis *basis = &onto->space.patches[patch];
        const double *weights = basis->shape->weights;
        const size_t size = weights ? onto->width * nurbs_point_count(basis->shape) : 0;
        double *own = coefficients + onto->width * basis->first_unknown;
        for (size_t i = 0; i < size; i++)
            own[i] = divide ? own[i] / weights[i / onto->width] : own[i] * weights[i / onto->width];
    }
}

cadkl_status projection_fit(const cadkl_context *context, const projection *onto, double *values,
                            double *coefficients, cadkl_error *err)
{
    const patch_rule *rule = &onto->points.rule;
    for (size_t point = 0; point < rule->point_count; point++)
        for (size_t c = 0; c < onto->width; c++)
            values[point * onto->width + c] *= onto->points.weights[point] * onto->points.reciprocals[point];
    for (const patch_grid *grid = rule->grids; grid < rule->grids + onto->space.patch_count; grid++)
        gather(onto, grid, onto->space.dimension - 1, values + onto->width * grid->first_point,
               coefficients + onto->width * grid->basis->first_unknown, onto->work);
    PROPAGATE(patch_mass_solve(context, onto->mass, onto->width, coefficients, onto->work, err));
    weigh(onto, true, coefficients);
    return CADKL_OK;
}

void projection_evaluate(const projection *onto, const double *coefficients, double *values)
{
    const patch_rule *rule = &onto->points.rule;
    const size_t size = onto->width * onto->space.unknowns;
    memcpy(onto->work, coefficients, size * sizeof *coefficients);
    weigh(onto, false, onto->work);
    for (const patch_grid *grid = rule->grids; grid < rule->grids + onto->space.patch_count; grid++)
        scatter(onto, grid, onto->space.dimension - 1, onto->work + onto->width * grid->basis->first_unknown,
                values + onto->width * grid->first_point, onto->work + size);
    for (size_t point = 0; point < rule->point_count; point++)
        for (size_t c = 0; c < onto->width; c++)
            values[point * onto->width + c] *= onto->points.reciprocals[point];
}
