/* Patches, and functions in their bases, as G+Smo's XML. */
#ifndef CADKL_EXPORT_SPLINE_GISMO_WRITE_H
#define CADKL_EXPORT_SPLINE_GISMO_WRITE_H

#include "geometry/multipatch/multipatch.h"

#include <stdio.h>

typedef struct spline_columns {
    const char *label;
    size_t count;
    const double *coefficients; /* [column][control point of all patches] */
} spline_columns;

/* The P patches have the ids from 0, the functions, unless NULL, those from P, and a MultiPatch of each
 * follows. A failed write is left on `stream`. */
cadkl_status gismo_write(const cadkl_context *context, const cadkl_patches *patches, const char *remark,
                         const spline_columns *functions, FILE *stream, cadkl_error *err);

#endif
