/* The user's finite-element mesh, or a list of points. */
#ifndef CADKL_MESH_H
#define CADKL_MESH_H

#include "cadkl/base.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct cadkl_mesh cadkl_mesh;

typedef enum cadkl_location {
    CADKL_AT_NODES = 0, /* the value at each node, in the order of the file */
    CADKL_AT_CELLS = 1  /* the average over each element */
} cadkl_location;

/** Reads VTK, Gmsh 2.2 or 4.1, STL, PLY, CSV points, or a deck of Abaqus, CalculiX, Nastran, LS-DYNA or
 *  Ansys, recognised by content.
 *  Unless `array` is NULL, the scalar array or column of that name is read too, for cadkl_sampler_project().
 *  The caller owns *out, which is NULL on failure. */
CADKL_API cadkl_status cadkl_mesh_read(cadkl_context *context, const char *path, const char *array,
                                       cadkl_mesh **out, cadkl_error *err);
/** The same for a deck that already includes the samples which are about to be written to one of these paths:
 *  for NAME.inp, an include such as NAME_001.inp may be missing. */
CADKL_API cadkl_status cadkl_mesh_read_job(cadkl_context *context, const char *path, size_t output_count,
                                           const char *const *outputs, cadkl_mesh **out, cadkl_error *err);
/** A mesh of the nodes `points + 3 i`, which are copied, and no elements. */
CADKL_API cadkl_status cadkl_mesh_from_points(size_t count, const double *points, cadkl_mesh **out,
                                              cadkl_error *err);
CADKL_API void cadkl_mesh_destroy(cadkl_mesh *mesh); /* accepts NULL */
/** What the file holds, as the JSON object of `cadkl info --json`. Release *json with free(). */
CADKL_API cadkl_status cadkl_mesh_describe(cadkl_context *context, const cadkl_mesh *mesh, char **json,
                                           cadkl_error *err);

/** Narrows the mesh to these element sets, parts, instances or physical groups, and their nodes. It replaces
 *  an earlier choice. Call it before creating a sampler. A failure leaves the mesh as it was. */
CADKL_API cadkl_status cadkl_mesh_select_sets(cadkl_mesh *mesh, size_t count, const char *const *names,
                                              cadkl_error *err);

/** The unit of the coordinates ("m", "in", ...). Default: the field's. */
CADKL_API cadkl_status cadkl_mesh_set_unit(cadkl_mesh *mesh, const char *unit, cadkl_error *err);
/** How far a node may lie from the field's domain, in the mesh's unit. Default: 2% of its diagonal. */
CADKL_API cadkl_status cadkl_mesh_set_max_distance(cadkl_mesh *mesh, double distance, cadkl_error *err);

/** Where the array that was read has its values. */
CADKL_API cadkl_location cadkl_mesh_array_location(const cadkl_mesh *mesh);

#ifdef __cplusplus
}
#endif
#endif
