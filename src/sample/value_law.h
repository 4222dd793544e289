/* The law of a sample's values, as the user gives it. */
#ifndef CADKL_SAMPLE_VALUE_LAW_H
#define CADKL_SAMPLE_VALUE_LAW_H

#include "covariance/formula.h"
#include "sample/marginal.h"

#include <math.h>

/* Start from {0}, and release `mean_formula`. */
typedef struct value_law {
    double mean;
    formula *mean_formula; /* replaces `mean` */
    const char *mean_text;
    marginal_kind marginal;
    double deviation;
    bool relative;
} value_law;

/* A setter that fails leaves the law unchanged. */
cadkl_status value_law_set_mean(value_law *law, double mean, cadkl_error *err);
cadkl_status value_law_set_formula(value_law *law, const char *text, arena *pool, cadkl_error *err);
cadkl_status value_law_set_marginal(value_law *law, const char *name, double deviation, bool relative,
                                    cadkl_error *err);

static inline double value_law_deviation(const value_law *law, double mean)
{
    return law->relative ? law->deviation * fabs(mean) : law->deviation;
}

#endif
