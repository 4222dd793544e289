/* The kernel and parameters of the highest likelihood, and their intervals. */
#ifndef CADKL_INFER_FIT_ESTIMATE_H
#define CADKL_INFER_FIT_ESTIMATE_H

#include "infer/fit/likelihood.h"

enum { KERNEL_COUNT = KERNEL_SEPARABLE_EXPONENTIAL + 1 };

typedef struct fit_candidate {
    scored_model best;
    int unknowns;
    bool converged;
} fit_candidate;

/* Akaike's information criterion, which is lower for a better model. */
static inline double candidate_aic(const fit_candidate *candidate)
{
    return 2.0 * (candidate->unknowns - candidate->best.log_likelihood);
}

typedef struct fit_estimate {
    size_t candidate_count;
    fit_candidate candidates[KERNEL_COUNT]; /* the best first */
    double ends[PARAMETER_COUNT][2];        /* of its intervals; infinite where one is open */
    bool exact;                             /* else the likelihood is Vecchia's */
    /* What a fit of its own gains on the few hundred coarsest values of each specimen; 0 where `exact`. */
    double coarse_gain;
    double gap;        /* typical, from a point to its nearest */
    double *residuals; /* [value]: its innovations, over their deviations */
} fit_estimate;

cadkl_status estimate_covariance(const cadkl_context *context, const measurements *data,
                                 const fit_request *asked, arena *pool, fit_estimate *out, cadkl_error *err);

#endif
