/* What is known of how a mesh lies on a field's domain. */
#ifndef CADKL_SAMPLE_PLACEMENT_DATA_H
#define CADKL_SAMPLE_PLACEMENT_DATA_H

#include "field/field.h"
#include "mesh/mesh_search.h"
#include "mesh/mesh_surface.h"

typedef struct placement {
    arena memory;
    const cadkl_field *field;
    const cadkl_mesh *source; /* as it was given, with the cells of all dimensions */
    cadkl_mesh mesh;          /* in its own unit, with the cells of `dimension` only; borrows its arrays */
    int dimension;            /* 0 without cells */
    bool own;                 /* the mesh is the geometry's tessellation */
    double scale;             /* from the mesh's unit to the field's */
    /* In the field's unit: nodes within `near` are on the domain, and those past `limit` do not belong. */
    double near, limit;
    bool enclosing; /* what the domain encloses counts as on it */
    mesh_search search;
    bool *attached;    /* [point]: a node of one of the cells, or of a mesh without any */
    bool *covered;     /* [point]: the field has a value there; NULL where it has one everywhere */
    const bool *fixed; /* [point of the mesh as it was read]: the sample is the mean there; or NULL */
    bool measured;     /* the points are those of measurements, which messages then speak of */
    mesh_surface skin; /* for a mesh under a field on its surface or outline, the free sides on the domain */
    double skin_gap;   /* up to which they count as on it */
} placement;

#endif
