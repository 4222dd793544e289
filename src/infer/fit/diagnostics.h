/* Whether a fitted model suits the measurements. All is in their standardised values. */
#ifndef CADKL_INFER_FIT_DIAGNOSTICS_H
#define CADKL_INFER_FIT_DIAGNOSTICS_H

#include "infer/fit/likelihood.h"

/* All chosen, for a plot that can be read. */
enum { LAG_COUNT = 24, QUANTILE_COUNT = 200, SHOWN_PREDICTIONS = 400 };

/* Half the mean square difference of the pairs in a range of distances, and what the model expects of the
 * same pairs. With a length for each axis, distances count in lengths. */
typedef struct lag_class {
    double pairs, distance, measured, expected;
} lag_class;

/* Of values that were predicted from others, by kriging. */
typedef struct validation {
    size_t count, given; /* how many were predicted, and from how many each at most */
    double rms_error;
    double rms_standardised; /* of the errors over their predicted deviations: 1 if these are right */
    double within_95;        /* the share inside the predicted 95% interval */
    size_t shown_count;
    double shown[SHOWN_PREDICTIONS][2]; /* predicted, measured */
} validation;

typedef struct fit_diagnostics {
    lag_class lags[LAG_COUNT];
    size_t quantile_count;
    double quantiles[QUANTILE_COUNT][2]; /* of the normal law, and of the residuals */
    double kurtosis;                     /* of the residuals; 3 for the normal law */
    validation nearest; /* each from the others nearest to it, which tests the shortest distances */
    validation sparse;  /* from a few that are spread over the specimen; of none where it has few anyway */
} fit_diagnostics;

/* Sorts the `residuals`. `gap` is the typical distance from a point to its nearest. */
cadkl_status diagnostics_compute(const cadkl_context *context, const measurements *data,
                                 const fit_model *model, double gap, double *residuals, fit_diagnostics *out,
                                 cadkl_error *err);

#endif
