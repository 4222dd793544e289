/* The user's patches in a finer basis. */
#include "base/context.h"
#include "base/error.h"
#include "basis/refine.h"
#include "galerkin/iga/patch_space.h"
#include "geometry/multipatch/patch_conform.h"

#include <string.h>

/* Of a knot span. A limit on input, not fitted. */
enum { MAX_PIECES = 1000000 };

static cadkl_status take_list(const int *values, int count, int most, const char *option, int kept[3],
                              cadkl_error *err)
{
    if (count < 0 || count > 3)
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s takes one value, or one for each direction; got %d", option,
                    count);
    for (int i = 0; i < count; i++) {
        if (values[i] < 1 || values[i] > most)
            return FAIL(err, CADKL_ERR_ARGUMENT, "%s must be from 1 to %d; got %d", option, most, values[i]);
        kept[i] = values[i];
    }
    return CADKL_OK;
}

static cadkl_status change_bases(const cadkl_context *context, cadkl_patches *patches, knot_vector (*axes)[3],
                                 cadkl_error *err)
{
    nurbs *shapes = arena_copy(&patches->memory, patches->shapes, patches->count, sizeof *shapes);
    if (!shapes)
        return FAIL_MEMORY(err);
    for (size_t patch = 0; patch < patches->count; patch++)
        for (int d = 0; d < patches->dimension; d++) {
            PROPAGATE(context_check(context, err));
            if (!nurbs_refine(&shapes[patch], d, &axes[patch][d], &patches->memory))
                return FAIL_MEMORY(err);
        }
    patches->shapes = shapes;
    patches->room = patches->count;
    return CADKL_OK;
}

static cadkl_status refine(const cadkl_context *context, cadkl_patches *patches, const patch_request *request,
                           cadkl_error *err)
{
    patch_space space;
    PROPAGATE(
        patch_space_on(context, patches->count, patches->shapes, request, &patches->memory, &space, err));
    knot_vector(*axes)[3] = arena_allocate(&patches->memory, patches->count, sizeof *axes);
    if (!axes)
        return FAIL_MEMORY(err);
    for (size_t patch = 0; patch < patches->count; patch++)
        memcpy(axes[patch], space.patches[patch].axis, sizeof *axes);
    return change_bases(context, patches, axes, err);
}

cadkl_status cadkl_patches_refine(cadkl_context *context, cadkl_patches *patches, const int *degrees,
                                  int degree_count, const int *pieces, int piece_count, cadkl_error *err)
{
    patch_request request = {.degree_count = degree_count, .subdivide_count = piece_count};
    PROPAGATE(take_list(degrees, degree_count, SPLINE_MAX_DEGREE, "--degree", request.degree, err));
    PROPAGATE(take_list(pieces, piece_count, MAX_PIECES, "--subdivide", request.subdivide, err));
    const context_scope scope = context_enter(context);
    const cadkl_status status = patches->count ? refine(context, patches, &request, err) : CADKL_OK;
    context_leave(scope);
    return status;
}

static cadkl_status conform(const cadkl_context *context, cadkl_patches *patches, cadkl_error *err)
{
    /* Derived: a point and its weight, after each of three directions. */
    static const double BYTES_PER_POINT = 96.0;
    knot_vector(*axes)[3] = arena_allocate(&patches->memory, patches->count, sizeof *axes);
    if (!axes)
        return FAIL_MEMORY(err);
    PROPAGATE(patch_conform_axes(context, patches, &patches->memory, axes, err));
    size_t changed = 0;
    size_t first = 0;
    double total = 0.0;
    for (size_t patch = 0; patch < patches->count; patch++) {
        double count = 1.0;
        for (int d = 0; d < patches->dimension; d++)
            count *= (double)axes[patch][d].count;
        if (count > (double)nurbs_point_count(&patches->shapes[patch]) && changed++ == 0)
            first = patch;
        total += count;
    }
    if (!changed)
        return CADKL_OK;
    PROPAGATE(context_require_memory(context, BYTES_PER_POINT * total, "the neighbours' knots in each patch",
                                     "lower --subdivide", err));
    PROPAGATE(change_bases(context, patches, axes, err));
    context_warn(context,
                 "%s: so that shared sides stay closed, %zu of the %zu patches get a neighbour's knots or "
                 "degree, the first being patch %zu; use the bases that come with the results",
                 patches_name(patches), changed, patches->count, first + 1);
    return CADKL_OK;
}

cadkl_status cadkl_patches_conform(cadkl_context *context, cadkl_patches *patches, cadkl_error *err)
{
    const context_scope scope = context_enter(context);
    const cadkl_status status =
        patches->count && patches->dimension > 1 ? conform(context, patches, err) : CADKL_OK;
    context_leave(scope);
    return status;
}
