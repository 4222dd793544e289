/* Intervals from the profile likelihood, which is the maximum over all other parameters. Unlike those from
 * the curvature, they show that a part only a few lengths wide fixes sigma^2 / length far better than either.
 */
#ifndef CADKL_INFER_FIT_PROFILE_H
#define CADKL_INFER_FIT_PROFILE_H

#include "infer/fit/scoring.h"

/* The root of twice the log-likelihood's fall is about standard normal, and about linear in the parameter. */
#define ROOT_95 1.959963984540054

/* One end of a free parameter's 95% interval, on the `side` -1 or 1; infinite where the interval reaches the
 * search's bound. A higher likelihood than that of `best`, if one is met, goes to *better. */
cadkl_status profile_end(const fit_search *search, const scored_model *best, fit_parameter which, int side,
                         double *end, scored_model *better, cadkl_error *err);

#endif
