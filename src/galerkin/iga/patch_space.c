#include "galerkin/iga/patch_space.h"

#include "base/context.h"
#include "base/error.h"
#include "basis/refine.h"

/* A low forecast of what an unknown takes later on. It only refuses a space early; origin not recorded. */
static const double BYTES_PER_UNKNOWN = 200.0;

bool patch_domain_is_plain(const domain *region)
{
    for (size_t part = 0; part < region->part_count; part++)
        if (!domain_patch(region, part))
            return false;
    return !region->elements;
}

static int entry_for(const int values[3], int count, int direction, int fallback)
{
    return count ? values[count > 1 ? direction : 0] : fallback;
}

static cadkl_status check_list(const char *option, int count, int dimension, cadkl_error *err)
{
    if (count <= 1 || count == dimension)
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_ARGUMENT,
                "%s has %d values, but the patches have %d parametric direction%s; give one value%s", option,
                count, dimension, dimension > 1 ? "s" : "", dimension > 1 ? ", or one for each" : "");
}

/* Checks the request against every patch, and counts the unknowns without overflow. */
static cadkl_status count_unknowns(const patch_space *space, const size_t *indices,
                                   const patch_request *request, double *unknowns, cadkl_error *err)
{
    PROPAGATE(check_list("--degree", request->degree_count, space->dimension, err));
    PROPAGATE(check_list("--subdivide", request->subdivide_count, space->dimension, err));
    for (size_t part = 0; part < space->patch_count; part++) {
        double count = 1.0;
        for (int d = 0; d < space->dimension; d++) {
            const knot_vector *axis = &space->patches[part].shape->axis[d];
            const int degree = entry_for(request->degree, request->degree_count, d, axis->degree);
            if (degree < axis->degree)
                return FAIL(err, CADKL_ERR_ARGUMENT,
                            "--degree %d is below the degree of the geometry, which is %d in direction %d of "
                            "patch %zu; "
                            "a degree can only be raised",
                            degree, axis->degree, d + 1, (indices ? indices[part] : part) + 1);
            count *= (double)knots_refined_count(
                axis, degree, (size_t)entry_for(request->subdivide, request->subdivide_count, d, 1));
        }
        *unknowns += count;
    }
    return CADKL_OK;
}

static bool refine_patch(const patch_request *request, arena *pool, patch_basis *patch)
{
    static double unit_interval[] = {0.0, 1.0};
    for (int d = 0; d < 3; d++) {
        patch->axis[d] = (knot_vector){.degree = 0, .count = 1, .knots = unit_interval};
        if (d >= patch->shape->dimension)
            continue;
        const knot_vector *axis = &patch->shape->axis[d];
        const int degree = entry_for(request->degree, request->degree_count, d, axis->degree);
        const size_t pieces = (size_t)entry_for(request->subdivide, request->subdivide_count, d, 1);
        double *knots =
            ARENA_NEW(pool, double, knots_refined_count(axis, degree, pieces) + (size_t)degree + 1);
        if (!knots)
            return false;
        patch->axis[d] = knots_refine(axis, degree, pieces, knots);
    }
    return true;
}

/* `space` has its shapes. Messages number them by `indices`, unless that is NULL. */
static cadkl_status refine_space(const cadkl_context *context, const size_t *indices,
                                 const patch_request *request, arena *pool, patch_space *space,
                                 cadkl_error *err)
{
    double unknowns = 0.0;
    PROPAGATE(count_unknowns(space, indices, request, &unknowns, err));
    PROPAGATE(context_require_memory(context, unknowns * BYTES_PER_UNKNOWN, "the spline space",
                                     patch_ways_out(space), err));
    for (patch_basis *patch = space->patches; patch < space->patches + space->patch_count; patch++) {
        patch->first_unknown = space->unknowns;
        if (!refine_patch(request, pool, patch))
            return FAIL_MEMORY(err);
        space->unknowns += patch->axis[0].count * patch->axis[1].count * patch->axis[2].count;
        for (int d = 0; d < 3; d++)
            if (patch->axis[d].degree > space->degree[d])
                space->degree[d] = patch->axis[d].degree;
    }
    return CADKL_OK;
}

cadkl_status patch_space_build(const cadkl_context *context, const domain *region,
                               const patch_request *request, arena *pool, patch_space *out, cadkl_error *err)
{
    if (!patch_domain_is_plain(region))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "a fixed discretisation needs untrimmed spline patches; use --tol");
    *out = (patch_space){.dimension = region->dimension, .patch_count = region->part_count, .of_solve = true};
    out->patches = ARENA_NEW(pool, patch_basis, region->part_count);
    if (!out->patches)
        return FAIL_MEMORY(err);
    for (size_t part = 0; part < region->part_count; part++)
        out->patches[part].shape = domain_patch(region, part);
    return refine_space(context, region->parts, request, pool, out, err);
}

cadkl_status patch_space_on(const cadkl_context *context, size_t count, const nurbs *shapes,
                            const patch_request *request, arena *pool, patch_space *out, cadkl_error *err)
{
    *out = (patch_space){.dimension = shapes->dimension, .patch_count = count};
    out->patches = ARENA_NEW(pool, patch_basis, count);
    if (!out->patches)
        return FAIL_MEMORY(err);
    for (size_t patch = 0; patch < count; patch++)
        out->patches[patch].shape = &shapes[patch];
    return refine_space(context, NULL, request, pool, out, err);
}
