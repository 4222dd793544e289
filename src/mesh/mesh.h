/* Points and cells: the user's finite-element mesh, or a domain's tessellation for viewing. */
#ifndef CADKL_MESH_MESH_H
#define CADKL_MESH_MESH_H

#include "base/memory.h"
#include "base/vec3.h"
#include "cadkl/mesh.h"

#include <stdint.h>

enum { MESH_MAX_COUNT = 200000000 }; /* of points, and of cells */

/* A placed copy of a part in an Abaqus assembly. Each numbers its nodes and elements on its own. */
typedef struct mesh_instance {
    const char *name;   /* "" for what lies outside all instances */
    affine placement;   /* rigid */
    const char *part;   /* its name; NULL for what lies outside */
    int32_t part_scope; /* that of the part's sets */
    bool dependent;     /* the part holds the mesh */
} mesh_instance;

typedef struct cadkl_mesh {
    arena memory; /* owns every array */
    size_t point_count;
    double *points;     /* [point_count][3] */
    int64_t *point_ids; /* the user's; NULL means 1, 2, ... */
    size_t cell_count;
    uint8_t *cell_types;   /* VTK's numbers, with VTK's order of nodes */
    int64_t *offsets;      /* [cell_count + 1], into `connectivity` */
    int64_t *connectivity; /* indices of points */
    int64_t *cell_ids;     /* the user's; NULL means 1, 2, ... */
    int32_t *cell_parts;   /* edge, face or solid number in a domain's sampling; else NULL */

    /* The rest is for users' meshes, and may be all zero. */
    const char *format;   /* its name; static */
    size_t implied_count; /* the last points, with the id 0: they stand in for mid-side nodes left out */
    size_t file_count;
    const char **files; /* the file that was read, then those it includes */
    const char *unit;
    double max_distance;
    bool corners_only;   /* some cells stand for elements of an order above 2, and list their corners alone */
    int patch_dimension; /* of the spline patches whose Gauss points these are; else 0 */
    size_t instance_count;
    mesh_instance *instances;
    int32_t *point_instances, *cell_instances; /* indices; NULL without instances */
    int32_t *cell_numberings; /* [cell as read], where each kind of element has ids of its own; else NULL */
    double *values;           /* the array that was asked for; NaN where it has none */
    cadkl_location values_at;
    bool value_axes[3];                   /* where a table's column of values is also that of a coordinate */
    double *cell_degrees, *point_weights; /* of VTK's Lagrange and Bezier cells: [cell as read][3], [point] */
    const struct mesh_sets *sets;
    const struct mesh_deck *deck;

    /* For a piece: the index of each item in the mesh as it was read; NULL where that is its own. */
    uint32_t *point_origins, *cell_origins;
    const struct cadkl_mesh *whole; /* that mesh, where the user has chosen sets of it; else NULL */
} cadkl_mesh;

/* Of the nodes that the user's file defines. */
static inline size_t mesh_node_count(const cadkl_mesh *mesh)
{
    return mesh->point_count - mesh->implied_count;
}

static inline int64_t mesh_point_id(const cadkl_mesh *mesh, size_t point)
{
    return mesh->point_ids ? mesh->point_ids[point] : (int64_t)point + 1;
}

static inline int64_t mesh_cell_id(const cadkl_mesh *mesh, size_t cell)
{
    return mesh->cell_ids ? mesh->cell_ids[cell] : (int64_t)cell + 1;
}

static inline size_t mesh_point_origin(const cadkl_mesh *mesh, size_t point)
{
    return mesh->point_origins ? mesh->point_origins[point] : point;
}

static inline size_t mesh_cell_origin(const cadkl_mesh *mesh, size_t cell)
{
    return mesh->cell_origins ? mesh->cell_origins[cell] : cell;
}

static inline const int64_t *mesh_cell_nodes(const cadkl_mesh *mesh, size_t cell)
{
    return mesh->connectivity + mesh->offsets[cell];
}

static inline int64_t mesh_cell_size(const cadkl_mesh *mesh, size_t cell)
{
    return mesh->offsets[cell + 1] - mesh->offsets[cell];
}

/* Where values[item] was measured: at its node, or its element's centre. A height is not part of its own
 * place. */
void mesh_value_place(const cadkl_mesh *mesh, size_t item, double x[3]);

/* For messages: its file, or "the mesh". */
const char *mesh_name(const cadkl_mesh *mesh);

/* Refuses coordinates that are not finite, and cells whose nodes are missing or do not suit their type. */
cadkl_status mesh_validate(const cadkl_mesh *mesh, const char *path, cadkl_error *err);

/* Refuses cells for which there are no shape functions; `purpose` completes "cannot". */
cadkl_status mesh_require_elements(const cadkl_mesh *mesh, const char *purpose, cadkl_error *err);

/* Bit d is set where the mesh has cells of dimension d. */
unsigned mesh_dimensions(const cadkl_mesh *mesh);

/* All points, and copies of the cells that are `kept`. `out` borrows from `mesh` and `pool`. */
cadkl_status mesh_subset(const cadkl_mesh *mesh, const bool *kept, arena *pool, cadkl_mesh *out,
                         cadkl_error *err);
/* The same with the cells of one dimension, which are not copied if there are no others. */
cadkl_status mesh_select(const cadkl_mesh *mesh, int dimension, arena *pool, cadkl_mesh *out,
                         cadkl_error *err);

/* Gives `out`, in its own memory, the nodes that are not `dropped` (which may be NULL) with their ids, and
 * the polygons and finite elements of dimension 2 or 3 that keep all theirs. False if memory runs out. */
bool mesh_copy_points(const cadkl_mesh *mesh, const uint8_t *dropped, cadkl_mesh *out);

/* For each cell, the first of its type that has the same nodes, in any order. NULL if memory runs out. */
uint32_t *mesh_find_repeats(const cadkl_mesh *mesh, arena *pool);

#endif
