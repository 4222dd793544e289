/* Moving a mesh's nodes along normals, with or without the interior of its solid and plane elements. */
#ifndef CADKL_MOTION_MOTION_H
#define CADKL_MOTION_MOTION_H

#include "motion/extension.h"
#include "motion/jacobian_watch.h"

typedef struct mesh_motion {
    arena *pool;
    const cadkl_mesh *mesh; /* with its surroundings */
    size_t own_points, own_cells;
    const double *normals; /* [own point][3]; zero where a node is on no surface */
    const bool *fixed;     /* [point of the mesh as it was read], or NULL */
    jacobian_watch watch;
    bool has_interior;
    bool smooth; /* it has one, and is ready to move it */
    extension extensions[HOLD_KIND_END];
} mesh_motion;

/* Borrows the mesh, the normals and the pool. `body` is NULL where no cell has an interior. `fixed` nodes
 * move by their own distance alone: they neither slide nor follow others. */
cadkl_status mesh_motion_create(const cadkl_mesh *mesh, const double *normals, const bool *fixed,
                                const motion_body *body, bool smooth, arena *pool, mesh_motion *out,
                                cadkl_error *err);

/* These fill shifts[point of motion->mesh][3], for each own node's distance times `factor`. In the first,
 * only the nodes with normals move, and the mid-side nodes beside them. */
cell_damage mesh_motion_move_surface(const mesh_motion *motion, const double *distances, double factor,
                                     double *shifts);
cadkl_status mesh_motion_move_all(const cadkl_context *context, mesh_motion *motion, const double *distances,
                                  double factor, double *shifts, cell_damage *damage, cadkl_error *err);

#endif
