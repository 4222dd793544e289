/* A fit, and its result in the user's units. */
#ifndef CADKL_INFER_FIT_RESULT_H
#define CADKL_INFER_FIT_RESULT_H

#include "cadkl/fit.h"
#include "infer/fit/diagnostics.h"
#include "infer/fit/estimate.h"

/* The ends of its 95% interval are 0 or infinite where that is open, and the value itself where it is held.
 */
typedef struct fitted_number {
    double value, low, high;
} fitted_number;

enum { MOST_DOUBTS = 10 };

typedef struct fit_result {
    arena memory;
    fit_request asked;
    measurements data;
    fit_estimate estimate;
    fit_diagnostics checks;

    int length_count;
    fitted_number lengths[3], sigma, noise, nu, mean;
    bool length_determined;
    size_t doubt_count;
    const char *doubts[MOST_DOUBTS]; /* the warnings on the result */
} fit_result;

struct cadkl_fit {
    arena memory;
    size_t specimen_count, specimen_capacity;
    specimen *specimens;
    fit_request asked;
    fit_result *result; /* NULL before a run */
};

/* Of a candidate, for the values in the user's unit. */
static inline double result_log_likelihood(const fit_result *result, size_t candidate)
{
    return result->estimate.candidates[candidate].best.log_likelihood -
           (double)result->data.count * log(result->data.spread);
}

/* How far its AIC lies above the best. */
static inline double result_aic_excess(const fit_result *result, size_t candidate)
{
    return fmax(candidate_aic(&result->estimate.candidates[candidate]) -
                    candidate_aic(result->estimate.candidates),
                0.0);
}

#endif
