/* Points and cells: the user's finite-element mesh, or a domain's own sampling for viewing. */
#ifndef CADKL_GEOMETRY_MESH_H
#define CADKL_GEOMETRY_MESH_H

#include "base/memory.h"

#include <stdint.h>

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
} cadkl_mesh;

#endif
