/* The faces of a skin, cut along the knot lines at which they have a kink, so that the normal is continuous
 * on each piece. */
#ifndef CADKL_ISOGEOMETRIC_SKIN_PIECES_H
#define CADKL_ISOGEOMETRIC_SKIN_PIECES_H

#include "geometry/multipatch/patch_skin.h"

typedef struct skin_pieces {
    size_t count, point_count;
    nurbs *shapes;
    size_t *faces;  /* [piece] */
    int32_t *nodes; /* [control point of the pieces]: that of the patches' joints */
} skin_pieces;

/* False if memory runs out. */
bool skin_pieces_cut(const patch_skin *skin, arena *pool, skin_pieces *out);

#endif
