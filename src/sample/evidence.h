/* Measurements and fixed nodes as values of the standard Gaussian field z, at distinct points. */
#ifndef CADKL_SAMPLE_EVIDENCE_H
#define CADKL_SAMPLE_EVIDENCE_H

#include "sample/conditions.h"
#include "sample/remainder.h"
#include "sample/value_law.h"

/* By how many deviations of their errors two sources at one place differ. */
typedef struct evidence_discord {
    double deviations;
    size_t sources[2];
} evidence_discord;

typedef struct evidence {
    const condition_set *conditions;
    size_t count, property_count;
    double *points;
    size_t *sources; /* the first that gives each: among the fixed nodes, and then the measurements */
    double *noise;   /* the variance of the error of z */
    double *z;       /* [point][property] */
    double *values;  /* [point][property]: what a sample is there, if there is no noise */
    double same;     /* points within this distance are one */
    evidence_discord discord; /* the largest */
} evidence;

/* `laws` has one for each property; `model` gives sigma. All is taken from `pool`. */
cadkl_status evidence_create(const cadkl_context *context, const condition_set *conditions,
                             const field_remainder *model, size_t property_count, const fitted_law *laws,
                             arena *pool, evidence *out, cadkl_error *err);

/* For messages: "point 7" of the measurements, or "fixed node 7". */
typedef struct source_name {
    char text[40];
} source_name;

source_name evidence_name(const condition_set *conditions, size_t source);

#endif
