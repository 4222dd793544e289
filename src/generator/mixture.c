#include "generator/mixture.h"

#include <math.h>
#include <stdbool.h>

/* Derived: from this nu on, one term is within 0.23 / nu of rho, and within 0.4 / nu of its integral. */
static const double NEARLY_GAUSSIAN = 200.0;
/* Fitted: with the step STEP / sqrt(nu + STEP_SHIFT), the rule's error 2 |Gamma(n + 2 pi i / step)| /
 * Gamma(n) is below 0.7% for n = nu + 3/2, which is the integral over space. */
static const double STEP = 1.8, STEP_SHIFT = 2.4;
/* Chosen against the aims of 2% and 0.01: the share of the integral below which a long term is left out, and
 * the weight below which the short ones become one. */
static const double LEAST_SHARE = 0.002, LEAST_WEIGHT = 0.004;

enum { SHIFTS = 8 };

/* The density of log(U) for a Gamma(shape) variable U. */
static double log_density(double shape, double log_u)
{
    int sign = 0;
    return exp(shape * log_u - exp(log_u) - lgamma_r(shape, &sign));
}

/* The longest term's log(U). The rule's error oscillates with the place of its nodes, so they are put where
 * the terms' shares add up best. */
static double first_node(double nu, double step)
{
    double best = 0.0;
    double least = INFINITY;
    for (int shift = 0; shift < SHIFTS; shift++) {
        double log_u = log(nu + 1.5) + step * shift / SHIFTS;
        while (step * log_density(nu + 1.5, log_u + step) > LEAST_SHARE)
            log_u += step;
        double sum = 0.0;
        for (int j = 0; j < MIXTURE_MAX_TERMS; j++)
            sum += step * log_density(nu + 1.5, log_u - j * step);
        if (fabs(sum - 1.0) < least) {
            least = fabs(sum - 1.0);
            best = log_u;
        }
    }
    return best;
}

/* The last term stands for the shorter ones, whose weights fall by about `ratio`. The rule's error may be far
 * above that, so all share it. */
static size_t close_terms(double ratio, size_t count, gaussian_term *terms)
{
    terms[count - 1].weight /= 1.0 - ratio;
    double sum = 0.0;
    for (size_t k = 0; k < count; k++)
        sum += terms[k].weight;
    for (size_t k = 0; k < count; k++)
        terms[k].weight /= sum;
    return count;
}

size_t mixture_of_matern(double nu, double stretch, double resolution, gaussian_term terms[MIXTURE_MAX_TERMS])
{
    if (nu >= NEARLY_GAUSSIAN) {
        terms[0] = (gaussian_term){2.0 / sqrt(stretch), 1.0, 1.0};
        return 1;
    }
    const double step = STEP / sqrt(nu + STEP_SHIFT);
    double log_u = first_node(nu, step);
    double left = 1.0;
    for (size_t count = 1;; count++) {
        gaussian_term *term = &terms[count - 1];
        *term = (gaussian_term){2.0 * sqrt(exp(log_u) / (stretch * nu)), step * log_density(nu, log_u),
                                step * log_density(nu + 1.5, log_u)};
        const bool enough = resolution > 0.0
                                ? log_u < log(nu) && term->weight < resolution
                                : left - term->weight < LEAST_WEIGHT || term->length < MIXTURE_SHORTEST;
        if (enough && resolution > 0.0)
            return close_terms(log_density(nu, log_u - step) / log_density(nu, log_u), count, terms);
        if (enough || count == MIXTURE_MAX_TERMS) {
            term->weight = left;
            return count;
        }
        left -= term->weight;
        log_u -= step;
    }
}
