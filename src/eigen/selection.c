#include "eigen/selection.h"

#include "base/size.h"

#include <math.h>

/* Shares of the largest eigenvalue. Derived from the precision of doubles, with a margin. */
static const double NOISE = 1e-13;
static const double ROUNDING = 1e-15;

/* Accuracy: set after random clustered spectra showed estimates that were too hopeful. No fit is recorded. */
static const double CROWD_RESIDUALS = 3.0; /* values so many residuals apart cannot be told apart */
static const double CROWD_SHARE = 0.8;     /* of a block: more such values are a crowd */
static const double HIDDEN_SHARE = 0.2;    /* of the residual that a missing mode would leave */
static const double HIDDEN_ROUNDINGS = 10.0;

/* Copies of an eigenvalue lie within the tolerance, but it is clamped to these; origin not recorded. */
static const double CLOSEST_COPY = 1e-9;
static const double FURTHEST_COPY = 1e-3;

/* Cost alone; origin not recorded. */
enum {
    PAIRS_PER_GUARD = 10,
    LEAST_GUARDS = 8,
    SPARE_COPIES = 64,  /* beyond twice the count: a flat spectrum has no last copy */
    MAX_PREDICTION = 8, /* times the values that are known */
};

size_t selection_width(size_t count)
{
    return count + count / PAIRS_PER_GUARD + LEAST_GUARDS;
}

selection selection_make(const eigen_request *request, size_t size, size_t available, const double *values)
{
    const bool by_sum = request->sum > 0.0;
    const size_t limit =
        size_min(size, by_sum ? (request->max_count ? request->max_count : size) : request->count);
    selection choice = {.noise = NOISE * fmax(values[0], -values[available - 1])};
    size_t significant = 0;
    while (significant < available && values[significant] > choice.noise)
        significant++;
    double sum = 0.0;
    while (choice.count < size_min(limit, significant) && !(by_sum && sum >= request->sum))
        sum += values[choice.count++];
    choice.complete = choice.count == limit || (by_sum && sum >= request->sum);
    choice.at_noise = !choice.complete && significant < available;
    choice.complete |= choice.at_noise;
    choice.needed = choice.count;
    const size_t most = size_min(significant, 2 * choice.count + SPARE_COPIES);
    const double closeness = fmin(FURTHEST_COPY, fmax(request->tolerance, CLOSEST_COPY));
    while (choice.count && choice.needed < most &&
           values[choice.needed] >= values[choice.count - 1] * (1.0 - closeness))
        choice.needed++;
    choice.width = size_min(significant, selection_width(choice.needed));
    return choice;
}

/* Whether nearly a block of values lie too close to value i for its residual to tell them apart. */
static bool is_crowded(const ritz_values *ritz, size_t i)
{
    const double *values = ritz->values;
    const double reach =
        CROWD_RESIDUALS * ritz->residuals[i] + CLOSEST_COPY * values[i] + ROUNDING * values[0];
    size_t low = i;
    size_t high = i + 1;
    while (low > 0 && values[low - 1] - values[i] <= reach)
        low--;
    while (high < ritz->count && values[i] - values[high] <= reach)
        high++;
    return (double)(high - low) > CROWD_SHARE * (double)ritz->block;
}

/* The last guard value stands for the part of the spectrum that the basis has not resolved; in a crowd there
 * may be no gap at all. A mode that a warm start lacks shows as a residual of about its share times the gap.
 */
size_t selection_assess(const selection *choice, double tolerance, const ritz_values *ritz, double *errors)
{
    const double *values = ritz->values;
    const double rounding = (ritz->single ? EIGEN_SINGLE_ROUNDING : ROUNDING) * values[0];
    size_t converged = 0;
    for (size_t i = 0; i < choice->width; i++) {
        const double residual = ritz->residuals[i];
        const double gap = values[i] - values[choice->width - 1];
        const double error = gap > residual && !is_crowded(ritz, i) ? residual * (residual / gap) : residual;
        const double allowed = fmax(tolerance * values[i], rounding);
        const bool none_hidden =
            !(ritz->start_noise > 0.0) ||
            residual <= HIDDEN_SHARE * ritz->start_noise * fmax(gap, allowed) + HIDDEN_ROUNDINGS * rounding;
        errors[i] = (error + rounding) / values[i];
        converged += converged == i && error <= allowed && none_hidden;
    }
    return converged;
}

bool selection_is_crowded(const selection *choice, const ritz_values *ritz)
{
    for (size_t i = 0; i < choice->needed; i++)
        if (is_crowded(ritz, i))
            return true;
    return false;
}

size_t selection_predict(double sum, size_t known, const double *values)
{
    const size_t half = (known + 1) / 2;
    const double power =
        known > half ? log(values[half - 1] / values[known - 1]) / log((double)known / (double)half) : 0.0;
    size_t count = 0;
    for (; sum > 0.0 && count < MAX_PREDICTION * known; count++)
        sum -= count < known ? values[count]
                             : values[known - 1] * pow((double)known / (double)(count + 1), power);
    return count;
}
