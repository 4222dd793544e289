/* A mesh from the caller's arrays, and back. */
#include "base/error.h"
#include "base/guest.h"
#include "cadkl/arrays.h"
#include "mesh/mesh_sets.h"

#include <inttypes.h>
#include <math.h>

static const char FORMAT[] = "arrays";

static int64_t *count_from_one(arena *pool, size_t count)
{
    int64_t *ids = ARENA_NEW(pool, int64_t, count);
    for (size_t i = 0; ids && i < count; i++)
        ids[i] = (int64_t)i + 1;
    return ids;
}

static cadkl_status copy_cells(cadkl_mesh *mesh, size_t count, const uint8_t *types, const int64_t *offsets,
                               const int64_t *connectivity, cadkl_error *err)
{
    for (size_t cell = 0; cell < count; cell++)
        if (offsets[0] != 0 || offsets[cell + 1] <= offsets[cell])
            return FAIL(err, CADKL_ERR_ARGUMENT,
                        "the mesh's offsets must start at 0 and rise, but do not at element %zu", cell + 1);
    arena *pool = &mesh->memory;
    mesh_sets *sets = ARENA_NEW(pool, mesh_sets, 1);
    mesh->format = FORMAT;
    mesh->sets = sets;
    mesh->point_ids = count_from_one(pool, mesh->point_count);
    if (count) {
        mesh->cell_count = count;
        mesh->cell_ids = count_from_one(pool, count);
        mesh->cell_types = arena_copy(pool, types, count, sizeof *types);
        mesh->offsets = arena_copy(pool, offsets, count + 1, sizeof *offsets);
        mesh->connectivity = arena_copy(pool, connectivity, (size_t)offsets[count], sizeof *connectivity);
    }
    if (pool->failed)
        return FAIL_MEMORY(err);
    sets->pool = pool;
    return mesh_validate(mesh, mesh_name(mesh), err);
}

cadkl_status cadkl_mesh_from_cells(size_t point_count, const double *points, size_t cell_count,
                                   const uint8_t *types, const int64_t *offsets, const int64_t *connectivity,
                                   cadkl_mesh **out, cadkl_error *err)
{
    GUEST_SCOPE;
    PROPAGATE(cadkl_mesh_from_points(point_count, points, out, err));
    const cadkl_status status = copy_cells(*out, cell_count, types, offsets, connectivity, err);
    if (status != CADKL_OK) {
        cadkl_mesh_destroy(*out);
        *out = NULL;
    }
    return status;
}

static cadkl_status count_items(const cadkl_mesh *mesh, cadkl_location location, size_t *count,
                                cadkl_error *err)
{
    if (mesh->whole)
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s takes no more changes once sets are chosen",
                    mesh_name(mesh));
    *count = location == CADKL_AT_CELLS ? mesh->cell_count : mesh_node_count(mesh);
    return CADKL_OK;
}

cadkl_status cadkl_mesh_add_set(cadkl_mesh *mesh, const char *name, cadkl_location location, size_t count,
                                const int64_t *ids, cadkl_error *err)
{
    const bool of_nodes = location != CADKL_AT_CELLS;
    size_t last = 0;
    PROPAGATE(count_items(mesh, location, &last, err));
    if (mesh->format != FORMAT)
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s takes no more sets; only a mesh from arrays does",
                    mesh_name(mesh));
    for (size_t i = 0; i < count; i++)
        if (ids[i] < 1 || (size_t)ids[i] > last)
            return FAIL(err, CADKL_ERR_ARGUMENT,
                        "the set '%.80s' holds %s %" PRId64 ", but the mesh has those from 1 to %zu", name,
                        of_nodes ? "node" : "element", ids[i], last);
    mesh_sets *sets = (mesh_sets *)mesh->sets;
    const int32_t set = (of_nodes ? mesh_sets_of_nodes : mesh_sets_named)(sets, 0, name);
    for (size_t i = 0; i < count; i++)
        mesh_sets_add_range(sets, set, (set_member){ids[i], ids[i], 1, 0});
    if (set < 0 || mesh->memory.failed)
        return FAIL_MEMORY(err);
    sets->list[set].listed = true;
    return CADKL_OK;
}

cadkl_status cadkl_mesh_set_values(cadkl_mesh *mesh, cadkl_location location, size_t count,
                                   const double *values, cadkl_error *err)
{
    size_t needed = 0;
    PROPAGATE(count_items(mesh, location, &needed, err));
    if (count != needed || count == 0)
        return FAIL(err, CADKL_ERR_ARGUMENT, "there are %zu values for %zu %s; give one for each", count,
                    needed, location == CADKL_AT_CELLS ? "elements" : "nodes");
    const size_t padded = location == CADKL_AT_CELLS ? count : mesh->point_count;
    double *copy = ARENA_NEW(&mesh->memory, double, padded);
    if (!copy)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < padded; i++)
        copy[i] = i < count ? values[i] : NAN;
    mesh->values = copy;
    mesh->value_axes[1] = mesh->value_axes[2] = false;
    mesh->values_at = location == CADKL_AT_CELLS ? CADKL_AT_CELLS : CADKL_AT_NODES;
    return CADKL_OK;
}

cadkl_status cadkl_mesh_drop_points(cadkl_mesh *mesh, const uint8_t *dropped, cadkl_error *err)
{
    if (mesh->format != FORMAT || mesh->whole || mesh->values)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "%s cannot drop points; only a mesh from arrays can, before it gets values or sets are "
                    "chosen",
                    mesh_name(mesh));
    const cadkl_mesh all = *mesh;
    if (!mesh_copy_points(&all, dropped, mesh))
        return FAIL_MEMORY(err);
    mesh->format = "scan"; /* its ids now have gaps, which cadkl_mesh_add_set() does not know of */
    return mesh_validate(mesh, mesh_name(mesh), err);
}

size_t cadkl_mesh_points(const cadkl_mesh *mesh, const double **points)
{
    *points = mesh->points;
    return mesh->point_count;
}

size_t cadkl_mesh_cells(const cadkl_mesh *mesh, const uint8_t **types, const int64_t **offsets,
                        const int64_t **connectivity)
{
    static const int64_t NO_CELLS[] = {0};
    *types = mesh->cell_types;
    *offsets = mesh->cell_count ? mesh->offsets : NO_CELLS;
    *connectivity = mesh->connectivity;
    return mesh->cell_count;
}
