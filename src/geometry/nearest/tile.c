#include "geometry/nearest/tile.h"

#include <string.h>

/* Chosen. Near a surface the first steps need no curvature (they are Gauss-Newton's), and mostly suffice. */
enum { STEPS_WITHOUT_CURVATURE = 3, MAX_STEPS = 40, MAX_BACKTRACKS = 12 };
/* Of the tile's size. Derived: so short a step is taken along the tangents, which errs by its square. */
static const double LAST_STEP = 1e-7;
/* Of the tile's parameters, all chosen: for second derivatives by differences; and the way off a pole. */
static const double DIFFERENCE_STEP = 1e-4, POLE_STEP = 1e-6;
/* Relative noise in a coordinate. Derived: some tens of roundings. */
static const double ROUNDING = 1e-14;

tile_point tile_evaluate(const tile *part, double first, double second)
{
    const face *sheet = part->sheet;
    tile_point point = {.at = {first, second}};
    double uv[3] = {first, second}, way[3], tangents[2][3];
    if (part->side)
        curve_tangent(part->side->in_parameters, first, uv, way);
    surface_tangents(sheet->shape, uv[0], uv[1], point.x, tangents);
    affine_apply(&sheet->placement, point.x, point.x);
    for (int d = 0; d < 2; d++)
        for (int c = 0; c < 3; c++)
            point.tangents[d][c] = vec3_dot(sheet->placement.linear[c], tangents[d]);
    vec3_cross(point.tangents[sheet->reversed], point.tangents[!sheet->reversed], point.normal);
    for (int c = 0; part->side && c < 3; c++) {
        point.tangents[0][c] = way[0] * point.tangents[0][c] + way[1] * point.tangents[1][c];
        point.tangents[1][c] = 0;
    }
    return point;
}

tile_point tile_middle(const tile *part)
{
    return tile_evaluate(part, 0.5 * (part->low[0] + part->high[0]), 0.5 * (part->low[1] + part->high[1]));
}

/* Half the squared distance, to second order about a point. */
typedef struct quadratic {
    double slope[2], curvature[2][2];
    bool free[2]; /* the parameter moves the point, and no bound holds it */
} quadratic;

static bool is_held(const tile *part, const tile_point *point, int d, double way)
{
    return way < 0 ? point->at[d] <= part->low[d] : point->at[d] >= part->high[d];
}

static quadratic expand(const tile *part, const tile_point *point, const double x[3], bool with_curvature)
{
    quadratic model;
    double offset[3];
    vec3_subtract(point->x, x, offset);
    for (int d = 0; d < 2; d++) {
        const double width = part->high[d] - part->low[d], least = LAST_STEP * LAST_STEP * part->size;
        model.slope[d] = vec3_dot(point->tangents[d], offset);
        for (int e = 0; e < 2; e++)
            model.curvature[d][e] = vec3_dot(point->tangents[d], point->tangents[e]);
        model.free[d] = model.curvature[d][d] * width * width > least * least &&
                        !is_held(part, point, d, -model.slope[d]);
        if (!with_curvature || !model.free[d])
            continue;
        double at[2] = {point->at[0], point->at[1]};
        const double step = copysign(DIFFERENCE_STEP * width, part->low[d] + 0.5 * width - at[d]);
        at[d] += step;
        const tile_point beside = tile_evaluate(part, at[0], at[1]);
        for (int e = 0; e < 2; e++)
            model.curvature[d][e] +=
                (vec3_dot(beside.tangents[e], offset) - vec3_dot(point->tangents[e], offset)) / step;
    }
    return model;
}

/* To the least of the quadratic; or, where it has none, downhill to the tile's border. */
static void choose_step(const tile *part, const tile_point *point, quadratic *model, double step[2])
{
    const double a = model->curvature[0][0], c = model->curvature[1][1];
    const double b = 0.5 * (model->curvature[0][1] + model->curvature[1][0]), determinant = a * c - b * b;
    if (model->free[0] && model->free[1] && a > 0 && determinant > ROUNDING * a * c) {
        step[0] = (b * model->slope[1] - c * model->slope[0]) / determinant;
        step[1] = (b * model->slope[0] - a * model->slope[1]) / determinant;
        for (int d = 0; d < 2; d++)
            model->free[d] = !is_held(part, point, d, step[d]);
        if (model->free[0] && model->free[1])
            return;
    }
    for (int d = 0; d < 2; d++) {
        const double curvature = model->curvature[d][d];
        step[d] = curvature > 0 ? -model->slope[d] / curvature
                                : copysign(part->high[d] - part->low[d], -model->slope[d]);
        step[d] = model->free[d] ? step[d] : 0;
    }
}

/* Goes along the step as far as the bounds allow and the distance falls. False if it does not. */
static bool advance(const tile *part, const double x[3], const double step[2], tile_point *point)
{
    double shares[2] = {1, 1}, bounds[2];
    for (int d = 0; d < 2; d++) {
        bounds[d] = step[d] < 0 ? part->low[d] : part->high[d];
        shares[d] = step[d] == 0 ? INFINITY : (bounds[d] - point->at[d]) / step[d];
    }
    const double allowed = vec3_distance(point->x, x) + ROUNDING * (vec3_norm(x) + part->size);
    double share = shares[0] < shares[1] ? shares[0] : shares[1];
    share = share < 1 ? share : 1;
    for (int tries = 0; tries < MAX_BACKTRACKS; tries++) {
        const tile_point next =
            tile_evaluate(part, share < shares[0] ? point->at[0] + share * step[0] : bounds[0],
                          share < shares[1] ? point->at[1] + share * step[1] : bounds[1]);
        if (vec3_distance(next.x, x) <= allowed) {
            *point = next;
            return true;
        }
        share /= 3;
    }
    return false;
}

tile_point tile_nearest(const tile *part, const double x[3])
{
    tile_point point = tile_middle(part);
    for (int steps = 0; steps < MAX_STEPS; steps++) {
        quadratic model = expand(part, &point, x, steps >= STEPS_WITHOUT_CURVATURE);
        double step[2], move[3];
        choose_step(part, &point, &model, step);
        for (int c = 0; c < 3; c++)
            move[c] = step[0] * point.tangents[0][c] + step[1] * point.tangents[1][c];
        if (vec3_norm(move) <= LAST_STEP * part->size) {
            for (int c = 0; c < 3; c++)
                point.x[c] += move[c];
            break;
        }
        if (!advance(part, x, step, &point) && steps >= STEPS_WITHOUT_CURVATURE)
            break;
    }
    return point;
}

void tile_normal(const tile *part, const tile_point *point, double normal[3])
{
    const double widths[2] = {part->high[0] - part->low[0], part->high[1] - part->low[1]};
    memcpy(normal, point->normal, sizeof point->normal);
    /* An arc does not show how long the normal should be, but a pole is at its end. */
    const bool suspect = part->side ? point->at[0] <= part->low[0] || point->at[0] >= part->high[0]
                                    : vec3_norm(normal) * widths[0] * widths[1] <
                                          POLE_STEP * POLE_STEP * part->size * part->size;
    if (suspect) {
        double at[2];
        for (int d = 0; d < 2; d++)
            at[d] = point->at[d] + POLE_STEP * (part->low[d] + 0.5 * widths[d] - point->at[d]);
        memcpy(normal, tile_evaluate(part, at[0], at[1]).normal, sizeof point->normal);
    }
    direction_normalise(normal);
}
