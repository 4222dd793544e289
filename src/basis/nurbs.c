#include "basis/nurbs.h"

size_t nurbs_point_count(const nurbs *spline)
{
    size_t count = 1;
    for (int d = 0; d < spline->dimension; d++)
        count *= spline->axis[d].count;
    return count;
}

size_t nurbs_stride(const nurbs *spline, int direction)
{
    size_t stride = 1;
    for (int d = 0; d < direction; d++)
        stride *= spline->axis[d].count;
    return stride;
}

double knots_greville(const knot_vector *axis, size_t function)
{
    double mean = 0.0;
    for (size_t k = 1; k <= (size_t)axis->degree; k++)
        mean += axis->knots[function + k] / axis->degree;
    return mean;
}

double knots_carry(const knot_vector *from, double t, bool reversed, const knot_vector *to)
{
    const double share = (t - from->knots[0]) / (from->knots[from->count] - from->knots[0]);
    return to->knots[0] + (reversed ? 1.0 - share : share) * (to->knots[to->count] - to->knots[0]);
}

size_t knots_find_span(const knot_vector *axis, double t)
{
    size_t low = (size_t)axis->degree;
    size_t high = axis->count;
    while (high - low > 1) {
        const size_t middle = low + (high - low) / 2;
        if (t < axis->knots[middle])
            high = middle;
        else
            low = middle;
    }
    return low;
}

/* The Cox-de Boor recurrence, one degree at a time. */
void knots_basis(const knot_vector *axis, size_t span, double t, double *values, double *slopes)
{
    const double *knot = axis->knots + span;
    values[0] = 1.0;
    if (slopes)
        slopes[0] = 0.0;
    for (int degree = 1; degree <= axis->degree; degree++) {
        double carried = 0.0;
        double previous = 0.0;
        for (int i = 0; i < degree; i++) {
            const double left = knot[i + 1 - degree];
            const double right = knot[i + 1];
            const double scaled = values[i] / (right - left);
            values[i] = carried + (right - t) * scaled;
            carried = (t - left) * scaled;
            if (slopes)
                slopes[i] = degree * (previous - scaled);
            previous = scaled;
        }
        values[degree] = carried;
        if (slopes)
            slopes[degree] = degree * previous;
    }
}

/* The basis functions of one direction that do not vanish at a parameter. */
typedef struct local_basis {
    size_t first, count, stride;
    double values[SPLINE_MAX_DEGREE + 1], slopes[SPLINE_MAX_DEGREE + 1];
} local_basis;

/* Homogeneous sums along the first direction: sums[0] of the values, sums[1] of the slopes. */
static void sum_row(const nurbs *spline, const local_basis *basis, size_t start, double sums[2][4])
{
    for (size_t i = 0; i < basis->count; i++) {
        const double weight = spline->weights ? spline->weights[start + i] : 1.0;
        const double *x = spline->points + 3 * (start + i);
        const double lifted[4] = {weight * x[0], weight * x[1], weight * x[2], weight};
        for (int c = 0; c < 4; c++) {
            sums[0][c] += basis->values[i] * lifted[c];
            sums[1][c] += basis->slopes[i] * lifted[c];
        }
    }
}

double nurbs_evaluate(const nurbs *spline, const double *parameters, double point[3], double tangents[][3])
{
    local_basis basis[3];
    size_t stride = 1;
    for (int d = 0; d < 3; d++) {
        basis[d].first = 0;
        basis[d].count = 1;
        basis[d].stride = stride;
        basis[d].values[0] = 1.0;
        basis[d].slopes[0] = 0.0;
        if (d >= spline->dimension)
            continue;
        const knot_vector *axis = &spline->axis[d];
        const size_t span = knots_find_span(axis, parameters[d]);
        knots_basis(axis, span, parameters[d], basis[d].values, basis[d].slopes);
        basis[d].first = span - (size_t)axis->degree;
        basis[d].count = (size_t)axis->degree + 1;
        stride *= axis->count;
    }
    double sums[4][4] = {{0}};
    for (size_t k = 0; k < basis[2].count; k++)
        for (size_t j = 0; j < basis[1].count; j++) {
            double row[2][4] = {{0}};
            sum_row(spline, &basis[0],
                    basis[0].first + (basis[1].first + j) * basis[1].stride +
                        (basis[2].first + k) * basis[2].stride,
                    row);
            const double value = basis[1].values[j] * basis[2].values[k];
            for (int c = 0; c < 4; c++) {
                sums[0][c] += value * row[0][c];
                sums[1][c] += value * row[1][c];
                sums[2][c] += basis[1].slopes[j] * basis[2].values[k] * row[0][c];
                sums[3][c] += basis[1].values[j] * basis[2].slopes[k] * row[0][c];
            }
        }
    for (int c = 0; c < 3; c++)
        point[c] = sums[0][c] / sums[0][3];
    for (int d = 0; tangents && d < spline->dimension && d < 3; d++)
        for (int c = 0; c < 3; c++)
            tangents[d][c] = (sums[d + 1][c] - point[c] * sums[d + 1][3]) / sums[0][3];
    return sums[0][3];
}
