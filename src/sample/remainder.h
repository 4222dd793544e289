/* What the modes miss. If sigma W is a Gaussian field with the whole covariance, then
 *
 *     R = sigma W - sum of c_i phi_i,   with c_i = integral of sigma W phi_i,
 *
 * is independent of the c_i, and has the covariance Gamma - sum of lambda_i phi_i phi_i. So the modes with
 * any xi, plus R, have the whole covariance again. The c_i are a least-squares fit at points that depend on
 * the field alone. R is orthogonal to them, so the variance of an average errs only by the square of their
 * error. */
#ifndef CADKL_SAMPLE_REMAINDER_H
#define CADKL_SAMPLE_REMAINDER_H

#include "field/field.h"
#include "generator/generator.h"
#include "sample/point_walk.h"

typedef struct field_remainder {
    arena memory;
    const cadkl_field *field;
    size_t mode_count;
    covariance_spec spec; /* without its texts */
    covariance *cov;
    variogram curve;
    /* For conditioned samples: further points to draw at, and the resolution of lattice_create(). */
    size_t further_count;
    const double *further_points;
    double resolution;
    generator *source;   /* of W */
    double source_error; /* of its correlation */

    size_t count; /* of the points of the fit */
    double *points, *spacings, *sigma;
    double *duals; /* [point][mode]: c = duals^T W */

    /* The last samples whose c was asked for. */
    uint64_t seed;
    size_t property_count, first, end;
    double *coordinates; /* [sample][property][mode], malloc'ed */
} field_remainder;

/* For the first `mode_count` modes. `callback` stands in for one that the field was solved with. Release
 * `out` after a failure too. */
cadkl_status remainder_create(const cadkl_context *context, const cadkl_field *field, size_t mode_count,
                              cadkl_covariance_fn *callback, void *user, field_remainder *out,
                              cadkl_error *err);
void remainder_release(field_remainder *rest);

/* Sets `source`, which then draws at all `count` locations of this walk. */
cadkl_status remainder_bind(const cadkl_context *context, field_remainder *rest, const point_walk *walk,
                            size_t count, cadkl_error *err);

/* Where a formula is undefined, as just off the domain, the field's own polynomial stands in. */
cadkl_status remainder_sigma(const cadkl_context *context, const field_remainder *rest, size_t count,
                             const double *points, double *sigma, cadkl_error *err);

/* The draw that holds sample `index` and the next ones, up to before `end`. Each property has its own W. */
draw remainder_draw(uint64_t seed, size_t property, size_t index, size_t end);

/* (*coordinates)[sample][property][mode] are the c of the samples from `first` to before `end`, until the
 * next call. */
cadkl_status remainder_coordinates(const cadkl_context *context, field_remainder *rest, uint64_t seed,
                                   size_t property_count, size_t first, size_t end,
                                   const double **coordinates, cadkl_error *err);

/* Roughly, how many points the averages over all of the domain's elements take. */
double remainder_resolving_points(const field_remainder *rest);

#endif
