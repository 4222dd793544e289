#include "eigen/selection.h"

#include <math.h>

/* Both as shares of the largest eigenvalue. */
static const double NOISE = 1e-13;
static const double ROUNDING = 1e-15;

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

size_t selection_width(size_t count)
{
    return count + count / 10 + 8;
}

selection selection_make(const eigen_request *request, size_t size, size_t available, const double *values)
{
    const bool by_sum = request->sum > 0.0;
    const size_t limit =
        smaller(size, by_sum ? (request->max_count ? request->max_count : size) : request->count);
    selection choice = {.noise = NOISE * fmax(values[0], -values[available - 1])};
    size_t significant = 0;
    while (significant < available && values[significant] > choice.noise)
        significant++;
    double sum = 0.0;
    while (choice.count < smaller(limit, significant) && !(by_sum && sum >= request->sum))
        sum += values[choice.count++];
    choice.complete = choice.count == limit || (by_sum && sum >= request->sum);
    choice.at_noise = !choice.complete && significant < available;
    choice.complete |= choice.at_noise;
    choice.needed = choice.count;
    const size_t most = smaller(significant, 2 * choice.count + 64); /* a flat spectrum has no last copy */
    const double closeness = fmin(1e-3, fmax(request->tolerance, 1e-9));
    while (choice.count && choice.needed < most &&
           values[choice.needed] >= values[choice.count - 1] * (1.0 - closeness))
        choice.needed++;
    choice.width = smaller(significant, selection_width(choice.needed));
    return choice;
}

/* A Ritz value is off by at most its residual r, and by about r^2 / gap where the part of the spectrum that
 * the basis has not resolved lies a gap below it. The last guard value stands for that part. */
size_t selection_assess(const selection *choice, double tolerance, const double *values,
                        const double *residuals, double *errors)
{
    size_t converged = 0;
    for (size_t i = 0; i < choice->width; i++) {
        const double gap = values[i] - values[choice->width - 1];
        const double error = gap > residuals[i] ? residuals[i] * (residuals[i] / gap) : residuals[i];
        errors[i] = (error + ROUNDING * values[0]) / values[i];
        if (converged == i && error <= fmax(tolerance * values[i], ROUNDING * values[0]))
            converged++;
    }
    return converged;
}

size_t selection_largest_cluster(const selection *choice, const double *values, const double *residuals)
{
    size_t largest = 0;
    for (size_t i = 0; i < choice->needed; i++) {
        const double reach = 3.0 * residuals[i] + 1e-9 * values[i] + ROUNDING * values[0];
        size_t members = 0;
        for (size_t j = 0; j < choice->width; j++)
            members += fabs(values[j] - values[i]) <= reach;
        largest = members > largest ? members : largest;
    }
    return largest;
}

size_t selection_predict(double sum, size_t known, const double *values)
{
    const size_t half = (known + 1) / 2;
    const double power =
        known > half ? log(values[half - 1] / values[known - 1]) / log((double)known / (double)half) : 0.0;
    size_t count = 0;
    for (; sum > 0.0 && count < 8 * known; count++)
        sum -= count < known ? values[count]
                             : values[known - 1] * pow((double)known / (double)(count + 1), power);
    return count;
}
