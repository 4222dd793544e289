/* The points at which a rough field is evaluated on a mesh: its nodes, or a composite rule in each element.
 * The element is cut into pieces, each with a Gauss rule of degree 2. It may have any number of them, so they
 * come in runs.
 */
#ifndef CADKL_SAMPLE_POINT_WALK_H
#define CADKL_SAMPLE_POINT_WALK_H

#include "covariance/variogram.h"
#include "generator/point_tree.h"
#include "mesh/mesh.h"

typedef struct point_run {
    size_t count;
    size_t *owners;   /* the node or element, ascending */
    double *points;   /* [count][3], in the field's unit */
    double *spacings; /* as for a generator */
    double *weights;  /* in the mesh's unit; 1 at a node */
    /* Of the owner's weights so far, so 1 at its first point: mean += share (value - mean) gives its average.
     */
    double *shares;
} point_run;

typedef cadkl_status point_receiver(void *user, const point_run *run, cadkl_error *err);

typedef struct point_walk {
    const cadkl_mesh *mesh;
    double scale; /* from its unit to the field's */
    cadkl_location at;
    const bool *covered; /* the nodes to visit; NULL for all */
    const variogram *curve;
    double piece;    /* after the metric; 0 for what each element's average needs */
    size_t capacity; /* of a run */
    /* Points with known values, after the metric, or NULL. Pieces are then no larger than the gaps between
     * them. */
    const point_tree *known;
} point_walk;

/* Visits the nodes or elements from `first` to before `end`. An element's points do not depend on the others.
 */
cadkl_status point_walk_run(const cadkl_context *context, const point_walk *walk, size_t first, size_t end,
                            point_receiver *receive, void *user, cadkl_error *err);

/* How far apart an element's nodes are, after the metric, along its longest direction. */
double point_walk_node_spacing(const point_walk *walk, size_t cell);

#endif
