/* The likelihood of values y = mean + sigma W + noise, with a field W of unit variance.
 *
 * Cholesky's factor of a block gives each value's innovation r, which is the value less its prediction from
 * those before it, and the deviation d of r. Then
 *
 *     log-likelihood = -sum of (log d + r^2 / 2 d^2 + log(2 pi) / 2),
 *     score          = sum of ((r^2 / d^2 - 1) d' / d - r r' / d^2),
 *     information    = sum of (r' r'^T + 2 d' d'^T) / d^2,
 *
 * where a prime is the gradient in the parameters. Those of r and d are forward differences. In the score
 * their errors meet factors of mean 0, so they grow only with the square root of the number of values.
 *
 * A fitted mean takes up some of the field's longest waves, so sigma and the length come out too small. The
 * `restricted` likelihood makes up for that: it is less by half the logarithm of the mean's information. */
#ifndef CADKL_INFER_FIT_LIKELIHOOD_H
#define CADKL_INFER_FIT_LIKELIHOOD_H

#include "covariance/covariance.h"
#include "infer/fit/blocks.h"

/* In these, the ridge of equal sigma^2 / length^(2 nu), along which dense data say little, is straight. */
typedef enum fit_parameter {
    MEAN,
    LOG_SIGMA,
    NOISE_VARIANCE,
    LOG_NU,
    LOG_LENGTH, /* along x; then y and z */
    PARAMETER_COUNT = LOG_LENGTH + 3
} fit_parameter;

/* Chosen, so that smooth kernels can be factorised: this share of sigma^2 is added to the noise's variance.
 */
#define LIKELIHOOD_JITTER 1e-10

/* In the standardised values of `measurements`. */
typedef struct fit_model {
    kernel_kind kernel;
    bool anisotropic; /* else the first length holds for all axes */
    bool restricted;
    bool free[PARAMETER_COUNT];
    double at[PARAMETER_COUNT];
} fit_model;

static inline double model_length(const fit_model *model, int axis)
{
    return exp(model->at[LOG_LENGTH + (model->anisotropic ? axis : 0)]);
}

/* Rounded, so that a half-integer comes back from its logarithm, and gets its closed form. */
static inline double model_nu(const fit_model *model)
{
    const double nu = exp(model->at[LOG_NU]), half_integer = round(2.0 * nu) / 2.0;
    return fabs(nu - half_integer) < 1e-14 ? half_integer : nu;
}

static inline covariance_spec model_correlation(const fit_model *model)
{
    return (covariance_spec){
        .kernel = model->kernel, .length = {1.0, 1.0, 1.0}, .nu = model_nu(model), .sigma = 1.0};
}

typedef struct scored_model {
    fit_model model;
    double log_likelihood; /* -INFINITY where the covariance cannot be factorised */
    double score[PARAMETER_COUNT], information[PARAMETER_COUNT][PARAMETER_COUNT];
    double innovation_variance; /* the harmonic mean of d^2 */
    double mean_information;
} scored_model;

/* The change of a parameter that counts as 1, like a factor e on a length. */
static inline double parameter_unit(const scored_model *point, int which)
{
    if (which == NOISE_VARIANCE)
        return point->innovation_variance + point->model.at[which];
    return which == MEAN ? exp(point->model.at[LOG_SIGMA]) : 1.0;
}

typedef struct likelihood likelihood;

/* `data` and `blocks` must outlive it. It lives in `pool`, but must be released too. */
cadkl_status likelihood_create(const cadkl_context *context, const measurements *data,
                               const block_list *blocks, arena *pool, likelihood **out, cadkl_error *err);
void likelihood_release(likelihood *work); /* accepts NULL */

/* The log-likelihood, after setting what has a best value in closed form, as far as it is free: the mean, and
 * a factor on both sigma and the noise. */
cadkl_status likelihood_evaluate(likelihood *work, const fit_model *model, scored_model *out,
                                 cadkl_error *err);

/* These two go on from the last evaluation, which was finite. The score and information are added to its
 * result, for the mean, sigma and the parameters in `along`. */
cadkl_status likelihood_differentiate(likelihood *work, const bool *along, scored_model *out,
                                      cadkl_error *err);
/* r and d of a value, counting the blocks' own in the list's order. */
void likelihood_innovation(const likelihood *work, const fit_model *last, size_t index, double *residual,
                           double *deviation);

#endif
