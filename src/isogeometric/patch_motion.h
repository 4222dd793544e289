/* Moving the control points of patches so that their skin moves by a distance w along its normal n.
 *
 * On each piece of the skin, w n is projected onto the basis. Where several control points are one node, its
 * shift d comes from their own shifts c_k by least squares in (d - c_k) . n_k, with the pieces' normals
 * there. So at a smooth joint it is their mean, and at a kink the mitre, at which both sides keep their
 * distance. The rest of d - c_k slides along the piece, and fades over its net. */
#ifndef CADKL_ISOGEOMETRIC_PATCH_MOTION_H
#define CADKL_ISOGEOMETRIC_PATCH_MOTION_H

#include "isogeometric/net_interior.h"
#include "isogeometric/projection.h"
#include "isogeometric/skin_pieces.h"
#include "sample/placement_data.h"

typedef struct patch_motion {
    patch_skin skin;
    skin_pieces pieces;
    const projection *onto; /* of the pieces, with a width of 3 */
    net_interior interior;  /* of volumes */
    double *normals;        /* [point of the rule][3], of unit length, whatever the face's sense */
    double *directions;     /* [point of the rule][3], in which a positive distance moves it */
    double *net_normals;    /* [control point of the pieces][3], likewise */
    affine *compliances;    /* [node]: the inverse of the matrix of its least squares */
    double *values;         /* [point of the rule][3] of work space */
    double *piece_shifts, *node_shifts;
} patch_motion;

/* Fills `onto` too. Neither may move afterwards. */
cadkl_status patch_motion_create(const cadkl_context *context, const cadkl_patches *patches, bool rough,
                                 arena *pool, projection *onto, patch_motion *out, cadkl_error *err);

/* Sets the directions. Each sheet of surface patches takes the sense that the field's domain has there, and a
 * thin volume around that domain takes its normal. `place` is the rule's. */
cadkl_status patch_motion_orient(const cadkl_context *context, patch_motion *motion, const placement *place,
                                 cadkl_error *err);

/* The control points[of all patches][3] for distances[point of the rule] times `factor`, and the distances
 * that they achieve. Unless `smooth`, those inside volumes stay. */
cadkl_status patch_motion_move(const cadkl_context *context, const patch_motion *motion,
                               const double *distances, double factor, bool smooth, double *points,
                               double *achieved, cadkl_error *err);

typedef struct patch_fold {
    size_t patch;       /* from 1; 0 for none */
    const double *near; /* a control point of it, unmoved */
} patch_fold;

/* The first place where these control points turn the normal or the Jacobian over. */
patch_fold patch_motion_find_fold(const patch_motion *motion, const double *points);

#endif
