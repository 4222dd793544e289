#include "field/field.h"

#include "base/context.h"
#include "base/error.h"

#include <stdlib.h>

void cadkl_field_destroy(cadkl_field *field)
{
    if (!field)
        return;
    tessellation_release(&field->tessellated);
    cadkl_model_destroy(field->model);
    arena_release(&field->region_memory);
    arena_release(&field->memory);
    free(field);
}

size_t cadkl_field_mode_count(const cadkl_field *field)
{
    return field->modes.width;
}

const double *cadkl_field_eigenvalues(const cadkl_field *field)
{
    return field->eigenvalues;
}

const char *cadkl_field_unit(const cadkl_field *field)
{
    return field->unit;
}

cadkl_domain cadkl_field_domain(const cadkl_field *field)
{
    return (cadkl_domain)field->dimension;
}

double cadkl_field_measure(const cadkl_field *field)
{
    return field->measure;
}

size_t cadkl_field_unknowns(const cadkl_field *field)
{
    return field->unknowns;
}

double cadkl_field_total_variance(const cadkl_field *field)
{
    return field->total_variance;
}

double cadkl_field_variance_error(const cadkl_field *field)
{
    return field->variance_error;
}

double cadkl_field_error_estimate(const cadkl_field *field)
{
    return field->error_estimate;
}

double cadkl_field_mode_error(const cadkl_field *field)
{
    return field->mode_error;
}

double cadkl_field_mode_point_error(const cadkl_field *field)
{
    return field->mode_point_error;
}

int cadkl_field_converged(const cadkl_field *field)
{
    return field->converged;
}

const char *cadkl_field_options(const cadkl_field *field)
{
    return field->origin.options;
}

cadkl_status field_require_modes(const cadkl_field *field, cadkl_error *err)
{
    if (field->modes.width)
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_ARGUMENT,
                "the modes of this field were left out, so it gives full samples only");
}

cadkl_status field_require_tessellation(const cadkl_context *context, cadkl_field *field, cadkl_error *err)
{
    if (field->has_tessellation)
        return CADKL_OK;
    const cadkl_status status =
        tessellation_build(context, &field->region, field->tessellation_spacing, &field->tessellated, err);
    field->has_tessellation = status == CADKL_OK;
    if (!field->has_tessellation) {
        tessellation_release(&field->tessellated);
        field->tessellated = (tessellation){0};
    }
    return status;
}

cadkl_status field_variance(const cadkl_context *context, const cadkl_field *field, size_t count,
                            const double *points, double *values, cadkl_error *err)
{
    if (field->local_variance.width)
        PROPAGATE(cell_function_evaluate(context, &field->local_variance, count, points, values, err));
    for (size_t i = 0; i < count; i++)
        values[i] = field->local_variance.width ? fmax(values[i], 0.0) : field->variance;
    return CADKL_OK;
}

/* The modes' own error can take a vanishing share below 0, which would mean nothing. */
static cadkl_status evaluate_missed_share(const cadkl_context *context, const cadkl_field *field,
                                          size_t count, const double *points, const double *modes,
                                          double *missed, cadkl_error *err)
{
    const size_t width = field->modes.width;
    PROPAGATE(field_variance(context, field, count, points, missed, err));
    for (size_t i = 0; i < count; i++) {
        double kept = 0.0;
        for (size_t m = 0; m < width; m++)
            kept += field->eigenvalues[m] * modes[i * width + m] * modes[i * width + m];
        missed[i] = kept < missed[i] ? 1.0 - kept / missed[i] : 0.0;
    }
    return CADKL_OK;
}

static cadkl_status require_finite(size_t count, const double *points, cadkl_error *err)
{
    GUEST_SCOPE;
    for (size_t i = 0; i < 3 * count; i++)
        if (!isfinite(points[i]))
            return FAIL(err, CADKL_ERR_ARGUMENT, "point %zu has a coordinate that is not finite", i / 3);
    return CADKL_OK;
}

cadkl_status cadkl_field_evaluate(cadkl_context *context, const cadkl_field *field, size_t count,
                                  const double *points, double *modes, double *variance_error,
                                  cadkl_error *err)
{
    PROPAGATE(field_require_modes(field, err));
    PROPAGATE(require_finite(count, points, err));
    const size_t width = field->modes.width;
    const size_t chunk = modes ? count : 1 + ((size_t)1 << 22U) / width;
    arena pool = {0};
    double *values = modes ? modes : ARENA_NEW(&pool, double, (count < chunk ? count : chunk) * width);
    if (!values)
        return FAIL_MEMORY(err);
    const context_scope scope = context_enter(context);
    cadkl_status status = CADKL_OK;
    for (size_t first = 0; status == CADKL_OK && first < count; first += chunk) {
        const size_t size = count - first < chunk ? count - first : chunk;
        status = cell_function_evaluate(context, &field->modes, size, points + 3 * first, values, err);
        if (status == CADKL_OK && variance_error)
            status = evaluate_missed_share(context, field, size, points + 3 * first, values,
                                           variance_error + first, err);
    }
    context_leave(scope);
    arena_release(&pool);
    return status;
}
