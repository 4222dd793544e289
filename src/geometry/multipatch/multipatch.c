#include "geometry/multipatch/multipatch.h"

#include "base/error.h"

#include <stdlib.h>

cadkl_status cadkl_patches_create(int dimension, int coordinates, cadkl_patches **out, cadkl_error *err)
{
    *out = NULL;
    if (dimension < 1 || coordinates < dimension || coordinates > 3)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "patches have from 1 to 3 directions, and from as many to 3 coordinates; got %d and %d",
                    dimension, coordinates);
    *out = calloc(1, sizeof **out);
    if (!*out)
        return FAIL_MEMORY(err);
    **out = (cadkl_patches){.dimension = dimension, .coordinates = coordinates};
    return CADKL_OK;
}

void cadkl_patches_destroy(cadkl_patches *patches)
{
    if (patches)
        arena_release(&patches->memory);
    free(patches);
}

size_t cadkl_patches_count(const cadkl_patches *patches)
{
    return patches->count;
}

int cadkl_patches_dimension(const cadkl_patches *patches)
{
    return patches->dimension;
}

size_t cadkl_patches_point_count(const cadkl_patches *patches)
{
    size_t count = 0;
    for (size_t patch = 0; patch < patches->count; patch++)
        count += nurbs_point_count(&patches->shapes[patch]);
    return count;
}

const double *cadkl_patches_knots(const cadkl_patches *patches, size_t patch, int direction, int *degree,
                                  size_t *count)
{
    if (patch >= patches->count || direction < 0 || direction >= patches->dimension)
        return NULL;
    const knot_vector *axis = &patches->shapes[patch].axis[direction];
    *degree = axis->degree;
    *count = axis->count;
    return axis->knots;
}

const double *cadkl_patches_points(const cadkl_patches *patches, size_t patch)
{
    return patch < patches->count ? patches->shapes[patch].points : NULL;
}

const double *cadkl_patches_weights(const cadkl_patches *patches, size_t patch)
{
    return patch < patches->count ? patches->shapes[patch].weights : NULL;
}
