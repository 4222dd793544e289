/* What samples must agree with, as the user gives it. */
#ifndef CADKL_SAMPLE_CONDITIONS_H
#define CADKL_SAMPLE_CONDITIONS_H

#include "base/memory.h"

#include <stdint.h>

typedef struct known_points {
    arena memory;
    const char *name; /* for messages */
    const char *path; /* NULL unless they were read */
    size_t count;
    double *points; /* [count][3], in the field's unit */
    int64_t *ids;
    double *values; /* NULL for the mean */
} known_points;

typedef struct condition_set {
    known_points given, fixed;
    double noise;
    bool relative;
} condition_set;

static inline bool conditions_exist(const condition_set *conditions)
{
    return conditions->given.count || conditions->fixed.count;
}

#endif
