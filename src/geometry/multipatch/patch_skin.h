/* The surface of patches, sewn and oriented: the patches themselves, or the free sides of volumes. */
#ifndef CADKL_GEOMETRY_MULTIPATCH_PATCH_SKIN_H
#define CADKL_GEOMETRY_MULTIPATCH_PATCH_SKIN_H

#include "geometry/multipatch/patch_joints.h"

typedef struct patch_skin {
    patch_joints body;  /* of the patches */
    patch_joints faces; /* for surfaces, the same */
    size_t *sides;      /* [face]: which of the volumes' sides it is; NULL for surfaces */
    size_t *origins;    /* [control point of the faces]: that of the patches */
    /* A sheet is the faces that hang together by edges which only two of them share. */
    size_t sheet_count;
    bool *open;     /* [sheet]: it has an edge that is free, or shared by more than two */
    size_t *sheets; /* [face] */
    int8_t *senses; /* [face]: 1 or -1 times x_u cross x_v agrees over a sheet, and points out of a volume */
} patch_skin;

/* Refuses patches that would come apart if their nodes moved. It borrows their shapes. */
cadkl_status patch_skin_create(const cadkl_context *context, const cadkl_patches *patches, arena *pool,
                               patch_skin *out, cadkl_error *err);

/* 1 where a face's side runs counter-clockwise in its parameters, else -1. */
static inline int patch_edge_sense(size_t side)
{
    return side % 4 == 1 || side % 4 == 2 ? 1 : -1;
}

#endif
