/* Checking a patch's numbers, and clamping its knots. */
#include "import/patch/patch.h"

#include "base/context.h"
#include "geometry/cad/spline_table.h"
#include "import/builder/limits.h"

#include <string.h>

/* Knots closer than this share of their size differ by rounding alone. */
static const double SAME_KNOT = 1e-13;
static const double TINY = 1e-30;
static const double BYTES_WORTH_ASKING = 1e7;

cadkl_status patch_set_axis(const model_builder *model, size_t line, double degree, number_list knots,
                            knot_vector *out)
{
    if (!number_is_whole(degree, 1, SPLINE_MAX_DEGREE))
        return MODEL_REFUSE(model, "line %zu: the degree must be a whole number from 1 to %d, but is %g",
                            line, SPLINE_MAX_DEGREE, degree);
    const size_t order = (size_t)degree + 1;
    if (knots.count < 2 * order)
        return MODEL_REFUSE(model,
                            "line %zu: degree %g needs at least %zu knots, but there are %zu; list each "
                            "with its repeats",
                            line, degree, 2 * order, knots.count);
    double *knot = knots.values;
    const double same = SAME_KNOT * fmax(fmax(fabs(knot[0]), fabs(knot[knots.count - 1])), TINY);
    for (size_t k = 1; k < knots.count; k++) {
        if (knot[k] < knot[k - 1] - same)
            return MODEL_REFUSE(model,
                                "line %zu: the knots decrease: knot %zu is %.15g, after %.15g; list them "
                                "in ascending order",
                                line, k + 1, knot[k], knot[k - 1]);
        knot[k] = knot[k] - knot[k - 1] <= same ? knot[k - 1] : knot[k];
    }
    for (size_t k = order; k < knots.count; k++)
        if (knot[k] == knot[k - order])
            return MODEL_REFUSE(model,
                                "line %zu: the knot %.15g stands more than degree + 1 = %zu times; check "
                                "the degree",
                                line, knot[k], order);
    *out = (knot_vector){(int)degree, knots.count - order, knot};
    if (knot[out->degree] == knot[out->count])
        return MODEL_REFUSE(model, "line %zu: the knots leave no range for degree %g; check the degree", line,
                            degree);
    return CADKL_OK;
}

cadkl_status patch_check_size(const model_builder *model, size_t line, const nurbs *spline)
{
    double count = 1.0;
    for (int d = 0; d < spline->dimension; d++)
        count *= (double)spline->axis[d].count;
    if (count > MODEL_MAX_CONTROL_POINTS)
        return MODEL_REFUSE(model,
                            "line %zu: the patch has %.0f control points, and the limit is %d; coarsen it",
                            line, count, MODEL_MAX_CONTROL_POINTS);
    /* Its sides, and theirs, each get a table of their own. */
    const double bytes = 3.0 * spline->dimension * spline_table_bytes(spline);
    if (bytes < BYTES_WORTH_ASKING)
        return CADKL_OK;
    return context_require_memory(model->context, bytes, model->path, "coarsen the patch", model->err);
}

cadkl_status patch_set_weights(const model_builder *model, size_t line, number_list weights, nurbs *spline)
{
    if (weights.count != nurbs_point_count(spline))
        return MODEL_REFUSE(model, "line %zu: there are %zu weights, but the knots call for %zu; check both",
                            line, weights.count, nurbs_point_count(spline));
    bool rational = false;
    for (size_t i = 0; i < weights.count; i++) {
        if (weights.values[i] < TINY)
            return MODEL_REFUSE(model, "line %zu: weight %zu is %g, but weights must be positive", line,
                                i + 1, weights.values[i]);
        rational = rational || weights.values[i] != weights.values[0];
    }
    spline->weights = rational ? weights.values : NULL;
    return CADKL_OK;
}

/* Control point `to` becomes (1 - share) of itself and `share` of `other`, in homogeneous form. */
static void blend(nurbs *spline, size_t to, size_t other, double share)
{
    if (spline->weights) {
        const double weight = (1.0 - share) * spline->weights[to] + share * spline->weights[other];
        share *= spline->weights[other] / weight;
        spline->weights[to] = weight;
    }
    for (size_t c = 0; c < 3; c++)
        spline->points[3 * to + c] += share * (spline->points[3 * other + c] - spline->points[3 * to + c]);
}

/* De Boor's triangle at one end of the range, whose side gives the control points of the clamped basis.
 * Indices count inwards from that end. */
static void clamp_end(nurbs *spline, int direction, bool high)
{
    const knot_vector *axis = &spline->axis[direction];
    const ptrdiff_t degree = axis->degree;
    const ptrdiff_t inwards = high ? -1 : 1;
    double *knot = axis->knots + (high ? axis->count + (size_t)degree : 0);
    const double end = knot[inwards * degree];
    if (knot[0] == end)
        return;
    const size_t stride = nurbs_stride(spline, direction);
    const size_t rows = nurbs_point_count(spline) / axis->count;
    for (ptrdiff_t level = 1; level <= degree; level++)
        for (ptrdiff_t j = 0; j + level <= degree; j++) {
            const double outer = knot[inwards * (j + level)];
            const double share = (end - outer) / (knot[inwards * (j + degree + 1)] - outer);
            const size_t index = high ? axis->count - 1 - (size_t)j : (size_t)j;
            for (size_t row = 0; row < rows; row++) {
                const size_t point = row % stride + (row / stride * axis->count + index) * stride;
                blend(spline, point, high ? point - stride : point + stride, share);
            }
        }
    for (ptrdiff_t k = 0; k < degree; k++)
        knot[inwards * k] = end;
}

/* The functions that do not vanish on the range start at *first. */
static knot_vector live_axis(arena *pool, const knot_vector *axis, size_t *first)
{
    const double *knot = axis->knots;
    size_t end = axis->count;
    *first = 0;
    while (knot[*first + (size_t)axis->degree + 1] == knot[axis->degree])
        (*first)++;
    while (knot[end - 1] == knot[axis->count])
        end--;
    const size_t count = end - *first;
    return (knot_vector){axis->degree, count,
                         arena_copy(pool, knot + *first, count + (size_t)axis->degree + 1, sizeof *knot)};
}

bool patch_is_clamped(const nurbs *spline)
{
    for (const knot_vector *axis = spline->axis; axis < spline->axis + spline->dimension; axis++)
        if (axis->knots[0] != axis->knots[axis->degree] ||
            axis->knots[axis->count] != axis->knots[axis->count + (size_t)axis->degree])
            return false;
    return true;
}

nurbs *patch_clamped(arena *pool, const nurbs *spline)
{
    nurbs copy = {.dimension = spline->dimension};
    size_t first[3] = {0};
    for (int d = 0; d < spline->dimension; d++)
        copy.axis[d] = live_axis(pool, &spline->axis[d], &first[d]);
    const size_t count = nurbs_point_count(&copy);
    copy.points = ARENA_NEW(pool, double, 3 * count);
    copy.weights = spline->weights ? ARENA_NEW(pool, double, count) : NULL;
    if (pool->failed)
        return NULL;
    for (size_t i = 0; i < count; i++) {
        size_t from = 0;
        for (int d = 0; d < spline->dimension; d++)
            from += (first[d] + i / nurbs_stride(&copy, d) % copy.axis[d].count) * nurbs_stride(spline, d);
        memcpy(copy.points + 3 * i, spline->points + 3 * from, 3 * sizeof(double));
        if (copy.weights)
            copy.weights[i] = spline->weights[from];
    }
    for (int d = 0; d < spline->dimension; d++) {
        clamp_end(&copy, d, false);
        clamp_end(&copy, d, true);
    }
    return arena_copy(pool, &copy, 1, sizeof copy);
}
