/* Carries the shifts of volume patches' boundary into their interior, by Laplace's equation on the control
 * net. */
#ifndef CADKL_ISOGEOMETRIC_NET_INTERIOR_H
#define CADKL_ISOGEOMETRIC_NET_INTERIOR_H

#include "geometry/multipatch/patch_skin.h"
#include "motion/multigrid.h"

typedef struct net_interior {
    size_t node_count;
    const double **freedoms; /* [node]: NULL for one inside */
    lanes *values;
    multigrid *solver;
} net_interior;

/* False if memory runs out. */
bool net_interior_create(const patch_skin *skin, arena *pool, net_interior *out);

/* Fills in shifts[node][3] from those on the skin. */
cadkl_status net_interior_follow(const cadkl_context *context, const net_interior *interior, double *shifts,
                                 cadkl_error *err);

#endif
