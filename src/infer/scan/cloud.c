#include "infer/scan/cloud.h"

#include "base/size.h"
#include "base/vec3.h"

#include <stdlib.h>

/* Derived: the diagonal over the median distance from the centre is 3.5 for a sphere or a square, 4 for a
 * rod, and 2.7 for the skin of a cube. */
static const double SIZE_OVER_MEDIAN = 3.5;
/* Chosen: so many points give a median to a few percent. */
enum { MEDIAN_POINTS = 2000 };

static int compare_values(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double median_of(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_values);
    return count ? values[count / 2] : 0;
}

static size_t common_divisor(size_t a, size_t b)
{
    return b ? common_divisor(b, a % b) : a;
}

bool cloud_create(size_t count, const double *points, double scale, size_t most, arena *pool, cloud *out)
{
    *out = (cloud){.count = size_min(count, most)};
    out->points = ARENA_NEW(pool, double, 3 * out->count);
    if (!out->points)
        return false;
    /* Steps of the golden section spread evenly, whatever the period of the scanner's rows. */
    size_t stride = (size_t)(0.6180339887498949 * (double)count);
    while (common_divisor(count, stride) > 1)
        stride++;
    for (size_t k = 0, index = 0; k < out->count; k++, index += stride - (index + stride < count ? 0 : count))
        for (size_t c = 0; c < 3; c++)
            out->points[3 * k + c] = scale * points[3 * index + c];
    const size_t few = size_min(out->count, MEDIAN_POINTS);
    double values[MEDIAN_POINTS];
    for (size_t c = 0; c < 3; c++) {
        for (size_t k = 0; k < few; k++)
            values[k] = out->points[3 * k + c];
        out->centre[c] = median_of(values, few);
    }
    for (size_t k = 0; k < few; k++)
        values[k] = vec3_distance(out->points + 3 * k, out->centre);
    out->size = SIZE_OVER_MEDIAN * median_of(values, few);
    return true;
}
