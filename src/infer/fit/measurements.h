/* The values that a fit works on: without gaps and repeats, in one unit, and standardised. */
#ifndef CADKL_INFER_FIT_MEASUREMENTS_H
#define CADKL_INFER_FIT_MEASUREMENTS_H

#include "base/memory.h"
#include "cadkl/mesh.h"
#include "covariance/covariance.h"

/* Chosen: a distance below this share of the points' extent is rounding, as in a file of single precision. */
#define ROUNDING_SHARE 1e-6

/* As the user gave it. */
typedef struct specimen {
    const char *name;
    bool from_file; /* `name` is its path */
    const char *unit;
    bool of_cells;
    size_t count;
    const double *points, *values;
} specimen;

/* Copies its points or its elements' centres, and its values, into `pool`. */
cadkl_status specimen_of_mesh(const cadkl_mesh *mesh, arena *pool, specimen *out, cadkl_error *err);

/* In the user's units; NaN stands for what is to be fitted. */
typedef struct fit_request {
    bool kernel_chosen, anisotropic, logarithm;
    kernel_kind kernel;
    double mean, noise, nu;
    size_t thin; /* the most values of a specimen; 0 for all */
} fit_request;

typedef struct measurements {
    size_t count, specimen_count;
    size_t *starts; /* [specimen_count + 1] */
    double *points; /* [count][3] */
    double *values; /* (value - centre) / spread, with the mean 0 and the deviation 1 */
    double centre, spread;
    const char *unit;     /* of the points; "" if none is known */
    double sides[3];      /* the largest extent of a specimen along each axis; 0 where all are flat */
    double extent;        /* the longest diagonal of a specimen's box */
    size_t gaps, repeats; /* left out */
} measurements;

/* Refuses what no fit can serve. */
cadkl_status measurements_gather(const cadkl_context *context, size_t count, const specimen *specimens,
                                 const fit_request *asked, arena *pool, measurements *out, cadkl_error *err);

#endif
