#include "geometry/multipatch/patch_side.h"

#include <string.h>

size_t patch_side_point(const nurbs *spline, int side, size_t index)
{
    const size_t stride = nurbs_stride(spline, side / 2);
    const size_t layers = spline->axis[side / 2].count;
    return index % stride + (index / stride * layers + (side % 2 ? layers - 1 : 0)) * stride;
}

const nurbs *patch_side(arena *pool, const nurbs *spline, int side)
{
    nurbs part = {0};
    for (int d = 0; d < spline->dimension; d++)
        if (d != side / 2)
            part.axis[part.dimension++] = spline->axis[d];
    const size_t count = nurbs_point_count(&part);
    part.points = ARENA_NEW(pool, double, 3 * count);
    part.weights = spline->weights ? ARENA_NEW(pool, double, count) : NULL;
    if (pool->failed)
        return NULL;
    for (size_t i = 0; i < count; i++) {
        const size_t from = patch_side_point(spline, side, i);
        memcpy(part.points + 3 * i, spline->points + 3 * from, 3 * sizeof(double));
        if (part.weights)
            part.weights[i] = spline->weights[from];
    }
    return arena_copy(pool, &part, 1, sizeof part);
}

box patch_bounds(const nurbs *spline)
{
    box bounds = box_empty();
    const size_t count = nurbs_point_count(spline);
    for (size_t i = 0; i < count; i++)
        box_include(&bounds, spline->points + 3 * i);
    return bounds;
}

double patch_diagonal(const nurbs *spline)
{
    const box bounds = patch_bounds(spline);
    return box_diagonal(&bounds);
}
