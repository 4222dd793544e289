/* A translation field has the value F^-1(Phi(z)), where z is standard normal and F is the marginal law:
 * M. Grigoriu, Applied Non-Gaussian Processes, Prentice Hall, 1995. With v = deviation / mean, that is
 *   lognormal  mean exp(s z) / sqrt(1 + v^2), where s^2 = log(1 + v^2)
 *   uniform    mean + sqrt(3) deviation erf(z / sqrt 2)
 *   Weibull    mean (-log(1 - Phi(z)))^t / Gamma(1 + t), where Gamma(1 + 2 t) / Gamma(1 + t)^2 = 1 + v^2
 *   gamma      see gamma_law.c */
#include "sample/marginal.h"

#include "sample/normal_law.h"

#include <math.h>

const char *const MARGINAL_NAMES[MARGINAL_KIND_END] = {"",        "normal",  "lognormal",
                                                       "uniform", "weibull", "gamma"};

/* Derived: a little beyond this, the normal law's tail is below the least normal double. */
static const double LARGEST_Z = 37;
/* Derived: a smaller v is lost in the rounding of the mean. */
static const double NEGLIGIBLE_VARIATION = 1e-17;
/* Limits on input, not fitted: v of the lognormal law, and value / scale. */
static const double LARGEST_LOGNORMAL_VARIATION = 1e6;
static const double LARGEST_RATIO = 1e200;

/* Derived: at this t, the relative errors of series (4 t^3) and difference (1e-16 / t^2) are below 1e-8.
 */
static const double WEIBULL_SERIES_LIMIT = 1e-3;
/* Derived: the series' first coefficient, zeta(2), rounded. It gives the secant method its start. */
static const double WEIBULL_FIRST_COEFFICIENT = 1.645;
/* The secant method stops at this relative miss, or after so many steps. The origin of both is lost. */
static const double SECANT_MISS = 1e-9;
enum { MAX_SECANT_STEPS = 30 };

/* Derived: with this step, out to 8 deviations, the trapezoidal rule gives a smooth function's moments under
 * the normal law to 10 digits. */
static const double MOMENT_STEP = 0.5;
enum { MOMENT_POINTS = 33 };

const char *marginal_objection(marginal_kind kind, double mean, double deviation)
{
    const bool shaped = kind == MARGINAL_WEIBULL || kind == MARGINAL_GAMMA;
    if (!isfinite(mean) || !isfinite(deviation))
        return "it must be finite";
    if ((shaped || kind == MARGINAL_LOGNORMAL) && mean <= 0)
        return "this law needs a mean above 0";
    if (deviation > (shaped ? MARGINAL_LARGEST_SHAPE : LARGEST_LOGNORMAL_VARIATION) * mean &&
        (shaped || kind == MARGINAL_LOGNORMAL))
        return shaped ? "the deviation may be 10 times the mean at most"
                      : "the deviation is far too large for it";
    return NULL;
}

/* log(1 + v^2) of the Weibull law with the shape 1 / t; by its series where the difference cancels. */
static double weibull_spread(double t)
{
    static const double zeta[] = {1.6449340668482264, 1.2020569031595942, 1.0823232337111381};
    int sign = 0;
    if (t < WEIBULL_SERIES_LIMIT)
        return t * t * (zeta[0] - t * (2 * zeta[1] - t * 3.5 * zeta[2]));
    return lgamma_r(1 + 2 * t, &sign) - 2 * lgamma_r(1 + t, &sign);
}

/* The secant method in logarithms, where the spread is nearly a straight line of slope 2 to 1. */
static double weibull_exponent(double v)
{
    const double target = log1p(v * v);
    double t = sqrt(target / WEIBULL_FIRST_COEFFICIENT);
    double slope = 2;
    double miss = log(weibull_spread(t) / target);
    for (int iteration = 0; iteration < MAX_SECANT_STEPS && fabs(miss) > SECANT_MISS; iteration++) {
        const double step = -miss / slope;
        t *= exp(step);
        const double next = log(weibull_spread(t) / target);
        slope = fmin(fmax((next - miss) / step, 1), 2);
        miss = next;
    }
    return t;
}

marginal_law marginal_fit(marginal_kind kind, double mean, double deviation)
{
    const double v = deviation / mean;
    if (kind == MARGINAL_NONE)
        return (marginal_law){mean, 1, 0};
    if (kind == MARGINAL_NORMAL || kind == MARGINAL_UNIFORM)
        return (marginal_law){mean, kind == MARGINAL_NORMAL ? deviation : sqrt(3.0) * deviation, 0};
    if (v < NEGLIGIBLE_VARIATION)
        return (marginal_law){mean, 0, 0};
    if (kind == MARGINAL_LOGNORMAL)
        return (marginal_law){mean, mean / hypot(1, v), sqrt(log1p(v * v))};
    if (kind == MARGINAL_GAMMA)
        return (marginal_law){mean, mean, v};
    const double exponent = weibull_exponent(v);
    return (marginal_law){mean, mean / tgamma(1 + exponent), exponent};
}

/* -log of the probability above z. */
static double normal_hazard(double z)
{
    const double tail = erfc(fabs(z) * M_SQRT1_2) / 2;
    return z > 0 ? -log(tail) : -log1p(-tail);
}

void marginal_from_normal(marginal_kind kind, const marginal_law *law, const gamma_table *grid, size_t count,
                          double *values)
{
    if (kind <= MARGINAL_NORMAL || law->scale == 0) {
        for (size_t i = 0; i < count; i++)
            values[i] = law->mean + law->scale * values[i];
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const double z = fabs(values[i]) < LARGEST_Z ? values[i] : copysign(LARGEST_Z, values[i]);
        if (kind == MARGINAL_LOGNORMAL)
            values[i] = law->scale * exp(law->shape * values[i]);
        else if (kind == MARGINAL_UNIFORM)
            values[i] = law->mean + law->scale * erf(z * M_SQRT1_2);
        else
            values[i] = kind == MARGINAL_WEIBULL ? law->scale * pow(normal_hazard(z), law->shape) : z;
    }
    if (kind != MARGINAL_GAMMA)
        return;
    gamma_from_normal(grid, law->shape, count, values);
    for (size_t i = 0; i < count; i++)
        values[i] *= law->scale;
}

double marginal_to_normal(marginal_kind kind, const marginal_law *law, double value)
{
    const double standard = (value - law->mean) / law->scale;
    if (kind <= MARGINAL_NORMAL)
        return standard;
    if (kind == MARGINAL_UNIFORM)
        return fabs(standard) < 1 ? normal_quantile((1 + standard) / 2) : NAN;
    if (!(value > 0 && value / law->scale < LARGEST_RATIO))
        return NAN;
    if (kind == MARGINAL_LOGNORMAL)
        return log(value / law->scale) / law->shape;
    if (kind == MARGINAL_GAMMA)
        return gamma_to_normal(law->shape, value / law->scale);
    const double hazard = pow(value / law->scale, 1 / law->shape);
    return hazard > M_LN2 ? -normal_quantile(exp(-hazard)) : normal_quantile(-expm1(-hazard));
}

value_moments marginal_moments(marginal_kind kind, const marginal_law *law, const gamma_table *grid, double m,
                               double s)
{
    if (kind <= MARGINAL_NORMAL || law->scale == 0)
        return (value_moments){law->mean + law->scale * m, law->scale * s, law->scale, 0};
    if (kind == MARGINAL_LOGNORMAL) {
        const double spread = law->shape * s * law->shape * s;
        const double mean = law->scale * exp(law->shape * m + spread / 2);
        return (value_moments){mean, mean * sqrt(expm1(spread)), law->shape * mean,
                               mean * mean * fmax(expm1(spread) - spread, 0)};
    }
    double values[MOMENT_POINTS];
    for (int k = 0; k < MOMENT_POINTS; k++)
        values[k] = m + s * MOMENT_STEP * (k - 0.5 * (MOMENT_POINTS - 1));
    marginal_from_normal(kind, law, grid, MOMENT_POINTS, values);
    const double median = values[MOMENT_POINTS / 2];
    double sums[3] = {0, 0, 0};
    for (int k = 0; k < MOMENT_POINTS; k++) {
        const double t = MOMENT_STEP * (k - 0.5 * (MOMENT_POINTS - 1));
        const double term = MOMENT_STEP * exp(-t * t / 2) / sqrt(2 * M_PI) * (values[k] - median);
        sums[0] += term;
        sums[1] += term * t;
        sums[2] += term * (values[k] - median);
    }
    const double variance = fmax(sums[2] - sums[0] * sums[0], 0);
    return (value_moments){median + sums[0], sqrt(variance), s > 0 ? sums[1] / s : 0,
                           fmax(variance - sums[1] * sums[1], 0)};
}
