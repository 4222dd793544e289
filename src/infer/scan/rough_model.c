#include "infer/scan/rough_model.h"

#include <stdlib.h>

/* Chosen: the cells of the grid, and its margin around the model as a share of the diagonal. */
static const double CELLS = 250000, MARGIN = 0.06;
/* Chosen: a point stands for a disc of its tangent plane with a radius of so many cells. */
static const double DISC_RADIUS = 2.0;
enum { SWEEPS = 2 };
static const uint16_t NONE = UINT16_MAX;

static size_t cell_of(const rough_model *model, const double y[3])
{
    size_t cell = 0;
    for (int c = 2; c >= 0; c--) {
        const double place = (y[c] - model->low[c]) / model->spacing, last = (double)model->counts[c] - 1;
        cell = cell * model->counts[c] + (size_t)(place > 0 ? (place < last ? place : last) : 0);
    }
    return cell;
}

/* Gives a cell the point `offered`, if that is nearer to its centre. */
static void offer(const rough_model *model, const double centre[3], size_t cell, uint16_t offered)
{
    uint16_t *held = &model->nearest[cell];
    if (offered == NONE || offered == *held)
        return;
    double ways[2][3];
    vec3_subtract(model->points[offered].x, centre, ways[0]);
    vec3_subtract(model->points[*held == NONE ? offered : *held].x, centre, ways[1]);
    if (vec3_dot(ways[0], ways[0]) <= vec3_dot(ways[1], ways[1]))
        *held = offered;
}

/* Each cell is offered the points of the three neighbours that the sweep has passed. */
static void sweep(const rough_model *model, bool backwards)
{
    const size_t *counts = model->counts, strides[3] = {1, counts[0], counts[0] * counts[1]};
    const size_t total = strides[2] * counts[2];
    size_t passed[3] = {0, 0, 0};
    for (size_t k = 0; k < total; k++) {
        const size_t cell = backwards ? total - 1 - k : k;
        double centre[3];
        for (int c = 0; c < 3; c++)
            centre[c] = model->low[c] +
                        model->spacing * (0.5 + (double)(backwards ? counts[c] - 1 - passed[c] : passed[c]));
        for (int c = 0; c < 3; c++)
            if (passed[c])
                offer(model, centre, cell, model->nearest[backwards ? cell + strides[c] : cell - strides[c]]);
        for (int c = 0; c < 3 && ++passed[c] == counts[c]; c++)
            passed[c] = 0;
    }
}

bool rough_model_create(const nearest_search *search, arena *pool, rough_model *out)
{
    const double margin = MARGIN * box_diagonal(&search->bounds);
    double sides[3];
    for (int c = 0; c < 3; c++) {
        out->low[c] = search->bounds.low[c] - margin;
        sides[c] = search->bounds.high[c] + margin - out->low[c];
    }
    out->spacing = cbrt(sides[0] * sides[1] * sides[2] / CELLS);
    for (int c = 0; c < 3; c++)
        out->counts[c] = (size_t)ceil(sides[c] / out->spacing);
    const size_t total = out->counts[0] * out->counts[1] * out->counts[2];
    out->nearest = ARENA_NEW(pool, uint16_t, total);
    out->points = ARENA_NEW(pool, rough_point, ROUGH_POINTS);
    foot *feet = malloc(ROUGH_POINTS * sizeof *feet);
    const bool done = feet && !pool->failed && nearest_spread(search, ROUGH_POINTS, feet);
    if (done)
        memset(out->nearest, 0xFF, total * sizeof *out->nearest);
    for (size_t i = 0; done && i < ROUGH_POINTS; i++) {
        memcpy(out->points[i].x, feet[i].x, sizeof feet[i].x);
        memcpy(out->points[i].normal, feet[i].normal, sizeof feet[i].normal);
        out->nearest[cell_of(out, feet[i].x)] = (uint16_t)i;
    }
    for (int pass = 0; done && pass < 2 * SWEEPS; pass++)
        sweep(out, pass % 2);
    free(feet);
    return done;
}

double rough_model_offset(const rough_model *model, const double y[3], double direction[3])
{
    const rough_point *near = &model->points[model->nearest[cell_of(model, y)]];
    double way[3];
    vec3_subtract(y, near->x, way);
    const double height = vec3_dot(way, near->normal), radius = DISC_RADIUS * model->spacing;
    const double aside = vec3_dot(way, way) - height * height;
    memcpy(direction, near->normal, sizeof near->normal);
    if (aside <= radius * radius)
        return height;
    const double within = radius / sqrt(aside);
    for (int c = 0; c < 3; c++)
        direction[c] = way[c] - within * (way[c] - height * near->normal[c]);
    const double distance = vec3_norm(direction);
    direction_normalise(direction);
    return distance;
}
