/* Translation: a standard normal z becomes the value of another law at the same probability. */
#ifndef CADKL_SAMPLE_MARGINAL_H
#define CADKL_SAMPLE_MARGINAL_H

#include "sample/gamma_law.h"

typedef enum marginal_kind {
    MARGINAL_NONE, /* the Gaussian field as it is, plus the mean */
    MARGINAL_NORMAL,
    MARGINAL_LOGNORMAL,
    MARGINAL_UNIFORM,
    MARGINAL_WEIBULL,
    MARGINAL_GAMMA,
    MARGINAL_KIND_END
} marginal_kind;

extern const char *const MARGINAL_NAMES[MARGINAL_KIND_END];

/* A limit on input: the deviation of the Weibull and gamma laws over their mean. */
static const double MARGINAL_LARGEST_SHAPE = 10;

/* The law at one place. With a scale of 0 every value is the mean. */
typedef struct marginal_law {
    double mean, scale, shape;
} marginal_law;

/* Why no law of this kind has that mean and deviation, or NULL. */
const char *marginal_objection(marginal_kind kind, double mean, double deviation);
marginal_law marginal_fit(marginal_kind kind, double mean, double deviation);

/* Replaces each z by its value. The gamma law needs a table that spans its `shape`. */
void marginal_from_normal(marginal_kind kind, const marginal_law *law, const gamma_table *grid, size_t count,
                          double *values);
/* Not finite where the law cannot give that value. */
double marginal_to_normal(marginal_kind kind, const marginal_law *law, double value);

/* Of the value T(z) for a normal z: T(z) = mean + slope (z - E[z]) + r, where r is uncorrelated with z. */
typedef struct value_moments {
    double mean, deviation, slope;
    double rest; /* the variance of r */
} value_moments;

/* z has the mean m and the deviation s, which is at most about 1. */
value_moments marginal_moments(marginal_kind kind, const marginal_law *law, const gamma_table *grid, double m,
                               double s);

#endif
