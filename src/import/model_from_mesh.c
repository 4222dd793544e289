/* A mesh in memory as the domain of a solve. */
#include "base/error.h"
#include "base/units.h"
#include "cadkl/arrays.h"
#include "geometry/cad/model.h"
#include "mesh/mesh.h"

#include <stdlib.h>

cadkl_status cadkl_model_from_mesh(cadkl_mesh *mesh, const char *unit, cadkl_model **out, cadkl_error *err)
{
    *out = NULL;
    if (unit && !unit_canonical(unit))
        return FAIL(err, CADKL_ERR_ARGUMENT, "unknown unit '%.100s'; use one of %s", unit, unit_names());
    cadkl_model *model = *out = calloc(1, sizeof *model);
    if (!model)
        return FAIL_MEMORY(err);
    atomic_init(&model->references, 1);
    model->mesh = mesh;
    model->path = mesh_name(mesh);
    model->format = mesh->format = mesh->format ? mesh->format : "points";
    model->file_unit = mesh->unit ? mesh->unit : "";
    model->unit = unit ? unit_canonical(unit) : model->file_unit;
    return CADKL_OK;
}
