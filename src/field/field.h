/* The expansion, as a solve or a stored file leaves it. */
#ifndef CADKL_FIELD_FIELD_H
#define CADKL_FIELD_FIELD_H

#include "base/size.h"
#include "cadkl/field.h"
#include "geometry/tessellation/tessellation.h"
#include "grid/cell_function.h"

/* Where a field came from. */
typedef struct field_origin {
    const char *model_name; /* without its folder */
    const char *model_format;
    const char *model_sha256;
    const char *options; /* a JSON object */
    const char *version; /* of the cadkl that solved it */
    size_t part_count;   /* edges, faces or solids in the domain; 0 for a mesh */
    box bounds;
} field_origin;

struct cadkl_field {
    arena memory; /* owns the arrays and texts, but not the tessellation */
    field_origin origin;
    const char *source_path; /* the model or stored field that was read: never to be overwritten */
    int dimension;
    const char *unit;
    double measure;
    size_t unknowns;
    double *eigenvalues; /* [modes.width] */
    double total_variance, variance_error, error_estimate;
    double mode_error, mode_point_error;
    bool converged;

    cell_function modes;
    double variance;              /* sigma^2 where it is constant */
    cell_function local_variance; /* sigma^2 where it varies; else its width is 0 */

    /* Where the modes are divided among ranks (field_share.h); else NULL. */
    const double *own_coefficients;
    index_range own_cells;

    /* A solved field holds the model and samples it on demand; a stored one comes with its tessellation. */
    cadkl_model *model;
    domain region;
    arena region_memory;
    double tessellation_spacing;
    bool has_tessellation;
    tessellation tessellated;
};

/* Refuses a field whose modes were left out. */
cadkl_status field_require_modes(const cadkl_field *field, cadkl_error *err);

/* Makes `field->tessellated` valid. */
cadkl_status field_require_tessellation(const cadkl_context *context, cadkl_field *field, cadkl_error *err);

/* sigma^2 at `count` points. */
cadkl_status field_variance(const cadkl_context *context, const cadkl_field *field, size_t count,
                            const double *points, double *values, cadkl_error *err);

#endif
