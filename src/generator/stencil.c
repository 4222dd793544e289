#include "generator/stencil.h"

#include <math.h>
#include <stdbool.h>

/* By the number of points, from 2. The weights are exp(-decay d^2), lowered to vanish at the stencil's ends,
 * and normalised. Decay and spacing are fitted by Nelder-Mead: the integral of the covariance is then right
 * to 1e-4, and its largest error is the last figure. */
static const struct {
    double decay, spacing, error;
} SHAPES[GAUSSIAN_FITTED_POINTS - 1] = {
    {1.2945, 1.1479, 0.27},   {1.1807, 0.8697, 0.049},  {0.8112, 0.6884, 0.019}, {0.7150, 0.6154, 0.0083},
    {0.6376, 0.5702, 0.0035}, {0.5807, 0.5404, 0.0013}, {0.5189, 0.5099, 0.0005}};

/* Derived: nodes this far apart correlate by a = 0.08, so three terms of the autoregression miss a^3 < 0.001.
 * After 8 halvings a stretch is under 0.01 long, and the covariance within it errs by a quarter of that. */
static const double NODE_SPACING = 2.5;
enum { NODE_TERMS = 4, MIDPOINT_LEVELS = 9 };
_Static_assert(NODE_TERMS + MIDPOINT_LEVELS <= STENCIL_MOST_POINTS, "a stencil holds them all");

/* Indices wrap to 32 bits, which only repeats the noise that far away. */
static uint64_t index_of(double whole)
{
    return (uint64_t)(int64_t)(fabs(whole) < 0x1p62 ? whole : 0.0);
}

/* Derived: beyond the fitted shapes, the spacing h = sqrt(pi / 2n) balances the variance exp(-n^2 h^2) that
 * the ends cut off against the aliased exp(-pi^2 / 4h^2). */
static double shape_error(unsigned n)
{
    return n <= GAUSSIAN_FITTED_POINTS ? SHAPES[n - 2].error : 4.0 * exp(-M_PI_2 * n);
}

void gaussian_stencil_init(gaussian_stencil *stencil, double error, unsigned most)
{
    unsigned n = 2;
    while (n < most && shape_error(n) > error)
        n++;
    const bool fitted = n <= GAUSSIAN_FITTED_POINTS;
    const double decay = fitted ? SHAPES[n - 2].decay : M_PI / n;
    *stencil = (gaussian_stencil){.count = n, .spacing = fitted ? SHAPES[n - 2].spacing : sqrt(decay / 2)};
    for (int row = 0; row <= GAUSSIAN_ROWS; row++) {
        double weights[STENCIL_MOST_POINTS];
        double squares = 0.0;
        for (unsigned i = 0; i < n; i++) {
            const double d = i + 1 - 0.5 * n - (double)row / GAUSSIAN_ROWS;
            weights[i] = exp(-decay * d * d) - exp(-decay * n * n / 4);
            squares += weights[i] * weights[i];
        }
        for (unsigned i = 0; i < n; i++)
            stencil->rows[row][i] = (float)(weights[i] / sqrt(squares));
    }
}

void gaussian_stencil_at(const gaussian_stencil *stencil, double x, axis_stencil *out)
{
    const double fine = floor(x * GAUSSIAN_ROWS);
    const float between = (float)(x * GAUSSIAN_ROWS - fine);
    const uint32_t first = index_of(fine) / GAUSSIAN_ROWS;
    const uint32_t row = index_of(fine) % GAUSSIAN_ROWS;
    out->count = stencil->count;
    out->first_slot = first % STENCIL_SLOTS;
    for (unsigned start = 0; start < stencil->count; start += STENCIL_SLOTS / 2)
        for (unsigned i = start; i < start + STENCIL_SLOTS / 2; i++) {
            out->indices[i] = first + i;
            out->weights[i] =
                stencil->rows[row][i] + between * (stencil->rows[row + 1][i] - stencil->rows[row][i]);
        }
}

/* Given its values at the ends of a stretch of length l, the process has the mean (left sinh(l - t) + right
 * sinh t) / sinh l at t, and in the middle the variance tanh(l / 2). An index's lowest four bits tell its
 * level. */
void markov_stencil_at(double x, axis_stencil *out)
{
    const double a = exp(-NODE_SPACING);
    const double scale = sinh(NODE_SPACING) * sqrt(1.0 + a * a * (1.0 + a * a));
    double length = NODE_SPACING;
    double place = x / length;
    const double left = sinh((floor(place) + 1.0 - place) * length) / scale;
    const double right = sinh((place - floor(place)) * length) / scale;
    const double weights[NODE_TERMS] = {right, left + a * right, a * (left + a * right), a * a * left};

    *out = (axis_stencil){.count = NODE_TERMS};
    for (unsigned i = 0; i < NODE_TERMS; i++) {
        const uint32_t node = index_of(floor(place)) + 1 - i;
        out->indices[node % NODE_TERMS] = node << 4U;
        out->weights[node % NODE_TERMS] = (float)weights[i];
    }
    for (unsigned level = 1; level <= MIDPOINT_LEVELS; level++) {
        const double from_end = (0.5 - fabs(place - floor(place) - 0.5)) * length;
        /* The last midpoint stands for all further ones too. */
        const double weight = level < MIDPOINT_LEVELS
                                  ? sqrt(tanh(length / 2)) * sinh(from_end) / sinh(length / 2)
                                  : sqrt(tanh(length / 2) * 4 * from_end * (length - from_end)) / length;
        out->indices[out->count] = index_of(floor(place)) << 4U | level;
        out->weights[out->count++] = (float)weight;

        length /= 2;
        place *= 2;
    }
}
