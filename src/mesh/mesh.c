#include "mesh/mesh.h"

#include "base/error.h"
#include "base/guest.h"
#include "base/units.h"
#include "mesh/mesh_element.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Squares and cubes of coordinates must stay finite. */
static const double LARGEST_COORDINATE = 1e30;

const char *mesh_name(const cadkl_mesh *mesh)
{
    return mesh->file_count ? mesh->files[0] : "the mesh";
}

static cadkl_status validate_cell(const cadkl_mesh *mesh, size_t cell, const char *path, cadkl_error *err)
{
    const element *shape = element_of(mesh->cell_types[cell]);
    const int64_t size = mesh_cell_size(mesh, cell);
    if (shape && size != shape->node_count)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: element %" PRId64 " has %" PRId64 " nodes, but its type has %d", path,
                    mesh_cell_id(mesh, cell), size, shape->node_count);
    const int64_t *nodes = mesh_cell_nodes(mesh, cell);
    for (int64_t k = 0; k < size; k++)
        if (nodes[k] < 0 || (size_t)nodes[k] >= mesh->point_count)
            return FAIL(err, CADKL_ERR_FORMAT, "%s: element %" PRId64 " uses a node that does not exist",
                        path, mesh_cell_id(mesh, cell));
    return CADKL_OK;
}

cadkl_status mesh_validate(const cadkl_mesh *mesh, const char *path, cadkl_error *err)
{
    if (mesh->point_count == 0)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: it holds no nodes", path);
    if (mesh->point_count > MESH_MAX_COUNT || mesh->cell_count > MESH_MAX_COUNT)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: it is past the limit of %d nodes or elements; split it", path,
                    MESH_MAX_COUNT);
    for (size_t i = 0; i < 3 * mesh->point_count; i++)
        if (!(fabs(mesh->points[i]) <= LARGEST_COORDINATE))
            return FAIL(err, CADKL_ERR_FORMAT, "%s: node %" PRId64 " has the coordinate %g", path,
                        mesh_point_id(mesh, i / 3), mesh->points[i]);
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        PROPAGATE(validate_cell(mesh, cell, path, err));
    return CADKL_OK;
}

cadkl_status mesh_require_elements(const cadkl_mesh *mesh, const char *purpose, cadkl_error *err)
{
    if (mesh->corners_only)
        return FAIL(
            err, CADKL_ERR_GEOMETRY,
            "%s: cannot %s, since it has elements of an order above 2; mesh with linear or quadratic ones",
            mesh_name(mesh), purpose);
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        if (!element_of(mesh->cell_types[cell]))
            return FAIL(err, CADKL_ERR_GEOMETRY,
                        "%s: cannot %s, since element %" PRId64 " has VTK's type %d, which is no linear or "
                        "quadratic finite element; mesh with those, or take the values at the nodes",
                        mesh_name(mesh), purpose, mesh_cell_id(mesh, cell), mesh->cell_types[cell]);
    return CADKL_OK;
}

unsigned mesh_dimensions(const cadkl_mesh *mesh)
{
    unsigned dimensions = 0;
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        dimensions |= 1U << cell_type_dimension(mesh->cell_types[cell]);
    return dimensions;
}

static void append_cell(const cadkl_mesh *mesh, size_t cell, cadkl_mesh *out)
{
    const size_t to = out->cell_count++;
    const int64_t size = mesh_cell_size(mesh, cell);
    out->cell_types[to] = mesh->cell_types[cell];
    out->cell_ids[to] = mesh_cell_id(mesh, cell);
    out->cell_origins[to] = (uint32_t)mesh_cell_origin(mesh, cell);
    out->offsets[to + 1] = out->offsets[to] + size;
    memcpy(out->connectivity + out->offsets[to], mesh_cell_nodes(mesh, cell), size * sizeof(int64_t));
    if (mesh->cell_parts)
        out->cell_parts[to] = mesh->cell_parts[cell];
    if (mesh->cell_instances)
        out->cell_instances[to] = mesh->cell_instances[cell];
    if (mesh->values && mesh->values_at == CADKL_AT_CELLS)
        out->values[to] = mesh->values[cell];
}

cadkl_status mesh_subset(const cadkl_mesh *mesh, const bool *kept, arena *pool, cadkl_mesh *out,
                         cadkl_error *err)
{
    size_t count = 0;
    size_t links = 0;
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        if (kept[cell]) {
            count++;
            links += mesh_cell_size(mesh, cell);
        }
    *out = *mesh;
    out->memory = (arena){0};
    out->cell_count = 0;
    out->cell_types = ARENA_NEW(pool, uint8_t, count);
    out->cell_ids = ARENA_NEW(pool, int64_t, count);
    out->cell_origins = ARENA_NEW(pool, uint32_t, count);
    out->offsets = ARENA_NEW(pool, int64_t, count + 1);
    out->connectivity = ARENA_NEW(pool, int64_t, links);
    if (mesh->cell_parts)
        out->cell_parts = ARENA_NEW(pool, int32_t, count);
    if (mesh->cell_instances)
        out->cell_instances = ARENA_NEW(pool, int32_t, count);
    if (mesh->values && mesh->values_at == CADKL_AT_CELLS)
        out->values = ARENA_NEW(pool, double, count);
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        if (kept[cell])
            append_cell(mesh, cell, out);
    return CADKL_OK;
}

cadkl_status mesh_select(const cadkl_mesh *mesh, int dimension, arena *pool, cadkl_mesh *out,
                         cadkl_error *err)
{
    bool *kept = ARENA_NEW(pool, bool, mesh->cell_count);
    if (!kept)
        return FAIL_MEMORY(err);
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        kept[cell] = cell_type_dimension(mesh->cell_types[cell]) == dimension;
    if (memchr(kept, false, mesh->cell_count))
        return mesh_subset(mesh, kept, pool, out, err);
    *out = *mesh;
    out->memory = (arena){0};
    return CADKL_OK;
}

/* `numbers` are the new indices of the points, counted from 1. */
static void copy_cell(const cadkl_mesh *mesh, size_t cell, const uint32_t *numbers, cadkl_mesh *out)
{
    const uint8_t type = mesh->cell_types[cell];
    const int64_t first = out->offsets[out->cell_count], size = mesh_cell_size(mesh, cell);
    if (cell_type_dimension(type) < 2 || !(element_of(type) || type < ELEMENT_PIXEL))
        return;
    for (int64_t k = 0; k < size; k++) {
        const size_t point = (size_t)mesh_cell_nodes(mesh, cell)[k];
        if (point >= mesh->point_count || !numbers[point])
            return;
        out->connectivity[first + k] = numbers[point] - 1;
    }
    out->cell_types[out->cell_count] = type;
    out->cell_ids[out->cell_count] = mesh_cell_id(mesh, cell);
    out->offsets[++out->cell_count] = first + size;
}

bool mesh_copy_points(const cadkl_mesh *mesh, const uint8_t *dropped, cadkl_mesh *out)
{
    arena *pool = &out->memory;
    out->point_count = out->cell_count = 0;
    out->points = ARENA_NEW(pool, double, 3 * mesh->point_count);
    out->point_ids = ARENA_NEW(pool, int64_t, mesh->point_count);
    out->cell_types = ARENA_NEW(pool, uint8_t, mesh->cell_count);
    out->cell_ids = ARENA_NEW(pool, int64_t, mesh->cell_count);
    out->offsets = ARENA_NEW(pool, int64_t, mesh->cell_count + 1);
    out->connectivity =
        ARENA_NEW(pool, int64_t, mesh->cell_count ? (size_t)mesh->offsets[mesh->cell_count] : 0);
    uint32_t *numbers = pool->failed ? NULL : calloc(mesh->point_count + 1, sizeof *numbers);
    if (!numbers)
        return false;
    for (size_t point = 0; point < mesh_node_count(mesh); point++) {
        if (dropped && dropped[point])
            continue;
        memcpy(out->points + 3 * out->point_count, mesh->points + 3 * point, sizeof(double[3]));
        out->point_ids[out->point_count] = mesh_point_id(mesh, point);
        numbers[point] = (uint32_t)++out->point_count;
    }
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        copy_cell(mesh, cell, numbers, out);
    free(numbers);
    return true;
}

/* A sum of well-mixed terms, so that the order of the nodes does not matter. */
static uint64_t hash_nodes(const cadkl_mesh *mesh, size_t cell)
{
    uint64_t sum = 0;
    for (int64_t k = 0; k < mesh_cell_size(mesh, cell); k++) {
        const uint64_t term = (uint64_t)(mesh_cell_nodes(mesh, cell)[k] + 1) * 0x9E3779B97F4A7C15U;
        sum += (term ^ term >> 32) * 0xD6E8FEB86659FD93U;
    }
    return sum >> 16;
}

static bool holds_nodes_of(const cadkl_mesh *mesh, size_t cell, size_t other)
{
    bool found = true;
    for (int64_t k = 0; found && k < mesh_cell_size(mesh, other); k++) {
        found = false;
        for (int64_t i = 0; !found && i < mesh_cell_size(mesh, cell); i++)
            found = mesh_cell_nodes(mesh, cell)[i] == mesh_cell_nodes(mesh, other)[k];
    }
    return found;
}

uint32_t *mesh_find_repeats(const cadkl_mesh *mesh, arena *pool)
{
    const size_t size = 2 * mesh->cell_count + 1;
    uint32_t *firsts = ARENA_NEW(pool, uint32_t, mesh->cell_count);
    uint32_t *table = calloc(size, sizeof *table); /* cells counted from 1 */
    for (size_t cell = 0; firsts && table && cell < mesh->cell_count; cell++)
        for (size_t slot = hash_nodes(mesh, cell) % size;; slot = (slot + 1) % size) {
            table[slot] = table[slot] ? table[slot] : (uint32_t)cell + 1;
            const uint32_t first = firsts[cell] = table[slot] - 1;
            if (first == cell || (mesh->cell_types[first] == mesh->cell_types[cell] &&
                                  holds_nodes_of(mesh, first, cell) && holds_nodes_of(mesh, cell, first)))
                break;
        }
    firsts = table ? firsts : NULL;
    free(table);
    return firsts;
}

cadkl_status cadkl_mesh_from_points(size_t count, const double *points, cadkl_mesh **out, cadkl_error *err)
{
    GUEST_SCOPE;
    *out = NULL;
    cadkl_mesh *mesh = calloc(1, sizeof *mesh);
    if (!mesh)
        return FAIL_MEMORY(err);
    mesh->point_count = count;
    mesh->points = arena_copy(&mesh->memory, points, count, 3 * sizeof(double));
    const cadkl_status status = mesh->points ? mesh_validate(mesh, mesh_name(mesh), err) : FAIL_MEMORY(err);
    if (status == CADKL_OK)
        *out = mesh;
    else
        cadkl_mesh_destroy(mesh);
    return status;
}

void cadkl_mesh_destroy(cadkl_mesh *mesh)
{
    if (mesh)
        arena_release(&mesh->memory);
    free(mesh);
}

cadkl_status cadkl_mesh_set_unit(cadkl_mesh *mesh, const char *unit, cadkl_error *err)
{
    const char *name = unit_canonical(unit);
    if (!name)
        return FAIL(err, CADKL_ERR_ARGUMENT, "unknown mesh unit '%s'; use one of %s", unit, unit_names());
    mesh->unit = name;
    return CADKL_OK;
}

cadkl_status cadkl_mesh_set_max_distance(cadkl_mesh *mesh, double distance, cadkl_error *err)
{
    GUEST_SCOPE;
    if (!(distance > 0 && isfinite(distance)))
        return FAIL(err, CADKL_ERR_ARGUMENT, "the largest distance of a node must be above 0; got %g",
                    distance);
    mesh->max_distance = distance;
    return CADKL_OK;
}

cadkl_location cadkl_mesh_array_location(const cadkl_mesh *mesh)
{
    return mesh->values_at;
}

void mesh_value_place(const cadkl_mesh *mesh, size_t item, double x[3])
{
    const bool of_cells = mesh->values_at == CADKL_AT_CELLS;
    const int64_t size = of_cells ? mesh_cell_size(mesh, item) : 1;
    for (int axis = 0; axis < 3; axis++) {
        x[axis] = 0.0;
        for (int64_t k = 0; k < size && !mesh->value_axes[axis]; k++)
            x[axis] += mesh->points[3 * (of_cells ? (size_t)mesh_cell_nodes(mesh, item)[k] : item) + axis] /
                       (double)size;
    }
}
