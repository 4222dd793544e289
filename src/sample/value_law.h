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

static inline marginal_law value_law_fit(const value_law *law, double mean)
{
    return marginal_fit(law->marginal, mean, value_law_deviation(law, mean));
}

/* What takes z to the value, where the field has the deviation `sigma`. */
static inline marginal_law law_under_sigma(const value_law *given, marginal_law law, double sigma)
{
    law.scale = given->marginal == MARGINAL_NONE || sigma == 0.0 ? sigma : law.scale;
    return law;
}

/* A property's law on the mesh. */
typedef struct fitted_law {
    const value_law *given;
    marginal_law *at; /* one for all locations, or with a formula one for each */
    gamma_table gamma;
} fitted_law;

#endif
