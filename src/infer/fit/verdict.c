#include "infer/fit/verdict.h"

#include <stdarg.h>
#include <stdio.h>

/* Chosen. A length counts as open where its interval spans the first ratio, or reaches past the points'
 * extent and spans the second. */
static const double WIDE_RATIO = 10.0, FAR_RATIO = 3.0;
/* Chosen: a check fails beyond its limit and as many standard errors. */
static const double KURTOSIS_LIMIT = 4.5, SPREAD_LIMIT = 1.3, STANDARD_ERRORS = 4.0;
static const double JITTER_MARGIN = 10.0;
/* Derived: twice the gain is chi-square with up to 7 degrees of freedom, which passes 30 once in 10,000. */
static const double COARSE_GAIN_LIMIT = 15.0;
/* Derived: sigma and a length gain this much on pure noise once in 20, by chi-square with 2 degrees of
 * freedom. The sinusoidal kernel has about as many peaks to choose from as there are values. */
static const double CHANCE_GAIN = 3.0;

__attribute__((format(printf, 2, 3))) static void doubt(fit_result *result, const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (result->doubt_count < MOST_DOUBTS)
        result->doubts[result->doubt_count++] = arena_copy_text(&result->memory, text);
}

static fitted_number from_logarithm(const fit_estimate *found, fit_parameter which, double unit)
{
    return (fitted_number){unit * exp(found->candidates->best.model.at[which]),
                           unit * exp(found->ends[which][0]), unit * exp(found->ends[which][1])};
}

static void convert(fit_result *result)
{
    const fit_estimate *found = &result->estimate;
    const fit_model *model = &found->candidates->best.model;
    const measurements *data = &result->data;
    const double mean = result->asked.mean, noise = result->asked.noise, nu = model_nu(model);
    result->mean = isnan(mean) ? (fitted_number){data->centre + data->spread * model->at[MEAN],
                                                 data->centre + data->spread * found->ends[MEAN][0],
                                                 data->centre + data->spread * found->ends[MEAN][1]}
                               : (fitted_number){mean, mean, mean};
    result->sigma = from_logarithm(found, LOG_SIGMA, data->spread);
    result->nu = model->free[LOG_NU] ? from_logarithm(found, LOG_NU, 1.0) : (fitted_number){nu, nu, nu};
    result->noise = isnan(noise)
                        ? (fitted_number){data->spread * sqrt(model->at[NOISE_VARIANCE]),
                                          data->spread * sqrt(fmax(found->ends[NOISE_VARIANCE][0], 0.0)),
                                          data->spread * sqrt(found->ends[NOISE_VARIANCE][1])}
                        : (fitted_number){noise, noise, noise};
    result->length_count = !model->anisotropic ? 1 : data->sides[2] > 0.0 ? 3 : 2;
    double logs = 0.0, known = 0.0;
    for (int axis = 0; axis < result->length_count; axis++) {
        result->lengths[axis] = from_logarithm(found, LOG_LENGTH + axis, 1.0);
        logs += model->free[LOG_LENGTH + axis] ? model->at[LOG_LENGTH + axis] : 0.0;
        known += model->free[LOG_LENGTH + axis];
    }
    for (int axis = 0; axis < result->length_count; axis++)
        if (!model->free[LOG_LENGTH + axis])
            result->lengths[axis] = (fitted_number){exp(logs / known), 0.0, INFINITY};
}

/* Whether the fit is no better than chance against values that are all independent. */
static bool passes_for_noise(const fit_result *result)
{
    const scored_model *best = &result->estimate.candidates->best;
    const fit_model *model = &best->model;
    const double count = (double)result->data.count;
    const double squares = 1.0 + (model->free[MEAN] ? 0.0 : pow(model->at[MEAN], 2));
    const double variance = fmax(squares, model->free[NOISE_VARIANCE] ? 0.0 : model->at[NOISE_VARIANCE]);
    const double gain =
        best->log_likelihood + 0.5 * count * (log(2.0 * M_PI * variance) + squares / variance);
    return gain < CHANCE_GAIN + (model->kernel == KERNEL_SINUSOIDAL ? log(count) : 0.0);
}

/* A field of no length passes for the noise, and one of no sigma has any length. A profile may miss that,
 * since it lies far from the peak. */
static void widen(fit_result *result)
{
    const fit_model *model = &result->estimate.candidates->best.model;
    const bool uncorrelated = passes_for_noise(result);
    if (uncorrelated && model->free[NOISE_VARIANCE]) {
        result->sigma.low = 0.0;
        result->noise.high = fmax(result->noise.high, result->data.spread);
    }
    for (int axis = 0; axis < result->length_count; axis++) {
        fitted_number *length = &result->lengths[axis];
        if (uncorrelated || result->sigma.low == 0.0)
            length->low = 0.0;
        if (result->sigma.low == 0.0)
            length->high = INFINITY;
        if (model->free[LOG_LENGTH + axis] && model->free[NOISE_VARIANCE] && length->low == 0.0) {
            result->noise.low = 0.0;
            result->sigma.high = fmax(result->sigma.high, result->noise.high);
        }
    }
}

/* Returns whether the data fix it. */
static bool judge_length(fit_result *result, int axis)
{
    static const char *const PLACES[] = {" along x", " along y", " along z"};
    const fit_model *model = &result->estimate.candidates->best.model;
    const char *place = model->anisotropic ? PLACES[axis] : "";
    const double extent = model->anisotropic ? result->data.sides[axis] : result->data.extent;
    const fitted_number *length = &result->lengths[axis];
    if (extent == 0.0)
        doubt(result,
              "the data cannot fix the length%s, since the points do not spread that way; it is set to "
              "the geometric mean of the others",
              place);
    else if (length->low == 0.0 && isinf(length->high))
        doubt(result,
              "the data cannot fix the length%s: they show no correlation, and may be noise alone; measure "
              "at points closer together, or more precisely",
              place);
    else if (length->low == 0.0)
        doubt(result,
              "the data cannot fix the length%s: it is below %.3g, which the points are too far apart to "
              "resolve; measure at points closer together",
              place, length->high);
    else if (length->high > extent && length->high > FAR_RATIO * length->low)
        doubt(result,
              "the data cannot fix the length%s: it is above %.3g, and may exceed the %.4g that the points "
              "span, with a larger sigma to match; add specimens%s or measure a larger part",
              place, length->low, extent, model->free[MEAN] ? ", give --mean," : ",");
    else if (length->high > WIDE_RATIO * length->low)
        doubt(result,
              "the data cannot fix the length%s: it may be anything from %.3g to %.3g; measure at more "
              "points, or add specimens",
              place, length->low, length->high);
    else
        return true;
    return false;
}

static void judge_validation(fit_result *result, const validation *test, double independent,
                             const char *source)
{
    const double limit = fmax(log(SPREAD_LIMIT), STANDARD_ERRORS / sqrt(2.0 * independent));
    if (test->count && fabs(log(test->rms_standardised)) > limit)
        doubt(result,
              "the model does not suit the data well: predictions from %s err %.2g times as much as it "
              "expects, so its intervals do not hold; see the report (-o FILE.html), compare "
              "kernels and --anisotropic, or take a trend out of the values",
              source, test->rms_standardised);
}

static void judge_model(fit_result *result)
{
    const fit_candidate *winner = result->estimate.candidates;
    const fit_diagnostics *checks = &result->checks;
    if (winner->best.innovation_variance <
        JITTER_MARGIN * LIKELIHOOD_JITTER * exp(2.0 * winner->best.model.at[LOG_SIGMA])) {
        doubt(
            result,
            "the values follow from their neighbours to the limit of rounding, as those of a formula do, so "
            "sigma, the length and their intervals may be far off; use fewer points, or give their precision "
            "as --noise");
        return; /* the other checks would only mistake that */
    }
    if (!winner->converged)
        doubt(result,
              "the search for the highest likelihood did not settle, so the result may not be the best; "
              "hold --noise or --nu, or choose another kernel");
    if (winner->best.model.free[MEAN] && fabs(winner->best.model.at[MEAN]) > 1.0)
        doubt(result,
              "the fitted mean, %.4g, lies beyond the values' own scatter around their average, %.4g, and "
              "samples will too; if you know the mean, give it as --mean",
              result->mean.value, result->data.centre);
    if (result->estimate.coarse_gain > COARSE_GAIN_LIMIT)
        doubt(result,
              "the data have more than one scale, and this fit follows the finest: a few hundred scattered "
              "values favour another by %.0f in log-likelihood; for the long waves, fit with --thin 500",
              result->estimate.coarse_gain);
    if (checks->kurtosis >
        fmax(KURTOSIS_LIMIT, 3.0 + STANDARD_ERRORS * sqrt(24.0 / (double)result->data.count)))
        doubt(result,
              "the residuals are not normal: their kurtosis is %.3g, not 3, and the largest is %.3g "
              "deviations, so the intervals are too narrow; look for outliers%s",
              checks->kurtosis,
              fmax(-checks->quantiles[0][1], checks->quantiles[checks->quantile_count - 1][1]),
              result->asked.logarithm ? "" : ", or try --log");
    judge_validation(result, &checks->nearest, (double)checks->nearest.count, "the nearest values");
    /* Errors between the same given points are alike. */
    judge_validation(result, &checks->sparse, (double)(checks->sparse.given * result->data.specimen_count),
                     "a few scattered values");
}

bool verdict_reach(fit_result *result)
{
    convert(result);
    widen(result);
    result->length_determined = true;
    for (int axis = 0; axis < 3 && axis < result->length_count; axis++)
        result->length_determined &= judge_length(result, axis);
    judge_model(result);
    return !result->memory.failed;
}
