#include "basis/refine.h"

#include <string.h>

size_t knots_span_count(const knot_vector *axis)
{
    size_t count = 0;
    for (size_t s = (size_t)axis->degree; s < axis->count; s++)
        count += axis->knots[s] < axis->knots[s + 1];
    return count;
}

size_t knots_refined_count(const knot_vector *axis, int degree, size_t pieces)
{
    return axis->count + knots_span_count(axis) * ((size_t)(degree - axis->degree) + pieces - 1);
}

knot_vector knots_refine(const knot_vector *axis, int degree, size_t pieces, double *knots)
{
    const size_t last = axis->count + (size_t)axis->degree;
    size_t length = 0;
    for (size_t k = 0; k <= last; k++) {
        const double knot = axis->knots[k];
        knots[length++] = knot;
        if (k < last && axis->knots[k + 1] == knot)
            continue;
        for (int raised = axis->degree; raised < degree; raised++)
            knots[length++] = knot;
        for (size_t piece = 1; k < last && piece < pieces; piece++)
            knots[length++] = knot + (axis->knots[k + 1] - knot) * (double)piece / (double)pieces;
    }
    return (knot_vector){.degree = degree, .count = length - (size_t)degree - 1, .knots = knots};
}

/* The shares of the old functions span - p to span in a finer one: their blossoms at its inner knots, and
 * with a raised degree the mean of those over all choices of p of these knots. blossoms[k] is that mean for
 * the degree k and the knots so far. E. Cohen, T. Lyche and L. Schumaker, Algorithms for degree-raising of
 * splines, ACM Trans. Graph. 4 (1985). */
static void refinement_row(const knot_vector *axis, size_t span, const knot_vector *finer, size_t function,
                           double *shares)
{
    const double *knot = axis->knots + span;
    double blossoms[SPLINE_MAX_DEGREE + 1][SPLINE_MAX_DEGREE + 1];
    memset(blossoms, 0, ((size_t)axis->degree + 1) * sizeof *blossoms);
    blossoms[0][0] = 1.0;
    for (int seen = 1; seen <= finer->degree; seen++) {
        const double t = finer->knots[function + (size_t)seen];
        for (int k = seen < axis->degree ? seen : axis->degree; k > 0; k--) {
            const double chosen = (double)k / seen;
            for (int i = 0; i <= k; i++)
                blossoms[k][i] *= 1.0 - chosen;
            for (int i = 0; i < k; i++) {
                const double scaled = chosen * blossoms[k - 1][i] / (knot[i + 1] - knot[i + 1 - k]);
                blossoms[k][i] += (knot[i + 1] - t) * scaled;
                blossoms[k][i + 1] += (t - knot[i + 1 - k]) * scaled;
            }
        }
    }
    memcpy(shares, blossoms[axis->degree], ((size_t)axis->degree + 1) * sizeof *shares);
}

bool nurbs_refine(nurbs *spline, int direction, const knot_vector *finer, arena *pool)
{
    const nurbs old = *spline;
    const knot_vector *axis = &old.axis[direction];
    if (finer->count == axis->count)
        return true;
    const size_t stride = nurbs_stride(&old, direction);
    const size_t rows = nurbs_point_count(&old) / axis->count;
    spline->axis[direction] = *finer;
    spline->points = ARENA_NEW(pool, double, (3 * rows * finer->count));
    spline->weights = old.weights ? ARENA_NEW(pool, double, (rows * finer->count)) : NULL;
    if (pool->failed)
        return false;
    for (size_t function = 0; function < finer->count; function++) {
        const size_t span = knots_find_span(axis, finer->knots[function]);
        double shares[SPLINE_MAX_DEGREE + 1];
        refinement_row(axis, span, finer, function, shares);
        for (size_t row = 0; row < rows; row++) {
            const size_t to = row % stride + (row / stride * finer->count + function) * stride;
            size_t from = row % stride + (row / stride * axis->count + span - (size_t)axis->degree) * stride;
            double weight = 0.0;
            for (int i = 0; i <= axis->degree; i++, from += stride) {
                const double share = shares[i] * (old.weights ? old.weights[from] : 1.0);
                weight += share;
                for (size_t c = 0; c < 3; c++)
                    spline->points[3 * to + c] += share * old.points[3 * from + c];
            }
            for (size_t c = 0; c < 3; c++)
                spline->points[3 * to + c] /= weight;
            if (spline->weights)
                spline->weights[to] = weight;
        }
    }
    return true;
}
