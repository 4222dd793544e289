/* Maximising the likelihood by Fisher's scoring: Newton's method with the information in place of the
 * Hessian, within bounds and a trust region. A million values make the curvatures differ a millionfold, which
 * a general optimiser would need hundreds of passes over the data to learn. */
#ifndef CADKL_INFER_FIT_SCORING_H
#define CADKL_INFER_FIT_SCORING_H

#include "infer/fit/likelihood.h"

typedef struct fit_search {
    likelihood *work;
    double low[PARAMETER_COUNT], high[PARAMETER_COUNT];
} fit_search;

/* When to stop: once the gain in sight is below `gain`, or a small share of the way up to `rival`. */
typedef struct search_goal {
    double gain, rival;
    int also; /* a parameter that is held, but whose score is wanted; or LOG_SIGMA, which always has one */
} search_goal;

/* The quadratic model's best step in the free parameters, given the others' steps in `step`. No parameter
 * moves by much more than `radius`, in units of a factor e. Returns the gain that it expects. */
double scoring_step(const fit_search *search, const scored_model *from, double radius,
                    double step[PARAMETER_COUNT]);

/* Where `start` cannot be evaluated, `out` says so. *converged may be NULL. */
cadkl_status scoring_maximise(const fit_search *search, const fit_model *start, search_goal goal,
                              scored_model *out, bool *converged, cadkl_error *err);

#endif
