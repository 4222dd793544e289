/* A fair share of a scan's points, in an order in which every first few are a fair share too. */
#ifndef CADKL_INFER_SCAN_CLOUD_H
#define CADKL_INFER_SCAN_CLOUD_H

#include "base/memory.h"

typedef struct cloud {
    size_t count;
    double *points; /* [count][3] */
    double centre[3];
    double size; /* about the diagonal of a box around them; outliers hardly change this or the centre */
} cloud;

/* Of up to `most` of the points, each times `scale`. False if memory runs out. */
bool cloud_create(size_t count, const double *points, double scale, size_t most, arena *pool, cloud *out);

static inline cloud cloud_first(const cloud *whole, size_t count)
{
    cloud part = *whole;
    part.count = count < whole->count ? count : whole->count;
    return part;
}

/* Reorders the values; 0 for none. */
double median_of(double *values, size_t count);

#endif
