/* The L2 projection onto each patch's NURBS basis R_i = w_i N_i / W: the coefficients c of a function f solve
 *
 *     sum over j of (integral of R_i R_j) c_j = integral of R_i f,
 *
 * over the patch in space. Both integrals take one Gauss rule, so what lies in the basis is kept exactly. */
#ifndef CADKL_ISOGEOMETRIC_PROJECTION_H
#define CADKL_ISOGEOMETRIC_PROJECTION_H

#include "galerkin/iga/patch_mass.h"

typedef struct projection {
    patch_space space;
    patch_points points;
    patch_mass *mass;
    size_t width; /* of the functions: their components lie together */
    double *work;
} projection;

/* `rough` functions get more points. It borrows `shapes`; `name` is for messages. `out` must not move. */
cadkl_status projection_create(const cadkl_context *context, size_t count, const nurbs *shapes, bool rough,
                               size_t width, const char *name, arena *pool, projection *out,
                               cadkl_error *err);

/* From values[point][width], which it changes, to coefficients[control point][width]. */
cadkl_status projection_fit(const cadkl_context *context, const projection *onto, double *values,
                            double *coefficients, cadkl_error *err);
/* And back. */
void projection_evaluate(const projection *onto, const double *coefficients, double *values);

#endif
