/* The refined basis R_i = N_i / W of each patch: B-splines N_i over the geometry's weight function W (see
 * basis/refine.h). Patches share no unknowns. Directions that a patch lacks have one constant function. */
#ifndef CADKL_GALERKIN_IGA_PATCH_SPACE_H
#define CADKL_GALERKIN_IGA_PATCH_SPACE_H

#include "geometry/cad/domain.h"

#define PATCH_WAYS_OUT "lower --subdivide, --degree or --gauss"

typedef enum patch_path { PATCH_CHEAPER, PATCH_DENSE, PATCH_FAST } patch_path;

typedef struct patch_request {
    int degree[3], degree_count;       /* a count of 0 keeps the geometry's; 1 serves every direction */
    int subdivide[3], subdivide_count; /* likewise */
    int gauss;                         /* 0: a rule that fits the kernel, corrected near the diagonal */
    size_t modes;
    double capture; /* if above 0, the share of the variance to keep, in place of `modes` */
    patch_path path;
} patch_request;

typedef struct patch_basis {
    const nurbs *shape;
    knot_vector axis[3];
    size_t first_unknown; /* its functions follow, the first direction running fastest */
} patch_basis;

typedef struct patch_space {
    int dimension;
    size_t patch_count, unknowns;
    patch_basis *patches;
    int degree[3]; /* the highest in each direction */
    bool of_solve;
} patch_space;

static inline const char *patch_ways_out(const patch_space *space)
{
    return space->of_solve ? PATCH_WAYS_OUT : "lower --subdivide or --degree";
}

/* Whether every part of `region` is a plain patch: an untrimmed spline. */
bool patch_domain_is_plain(const domain *region);

cadkl_status patch_space_build(const cadkl_context *context, const domain *region,
                               const patch_request *request, arena *pool, patch_space *out, cadkl_error *err);
/* The same outside a solve, on one or more patches of one dimension, which it borrows. */
cadkl_status patch_space_on(const cadkl_context *context, size_t count, const nurbs *shapes,
                            const patch_request *request, arena *pool, patch_space *out, cadkl_error *err);

#endif
