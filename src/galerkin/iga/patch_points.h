/* The Gauss points x_q of a solve, with what the integrals need at each. By the Gauss rule A = M K M^T,
 * with
 *     K_qr = Gamma(x_q, x_r) / (sigma(x_q) sigma(x_r)),    M_iq = N_i(x_q) sigma(x_q) w_q |det J| / W,
 * for the B-splines N_i, the Gauss weights w, the Jacobian J and the NURBS weight function W. */
#ifndef CADKL_GALERKIN_IGA_PATCH_POINTS_H
#define CADKL_GALERKIN_IGA_PATCH_POINTS_H

#include "covariance/covariance.h"
#include "galerkin/iga/patch_grid.h"

typedef struct patch_points {
    const covariance *cov;
    patch_rule rule;
    double *places;      /* [points][3] */
    double *weights;     /* w |det J| */
    double *reciprocals; /* 1 / W */
    double *loads;       /* sigma w |det J| / W */
    double *variances;
    double measure, total_variance;
} patch_points;

/* `gauss` points in each knot span and direction; for 0, a rule that resolves the covariance. */
cadkl_status patch_points_build(const cadkl_context *context, const patch_space *space, const covariance *cov,
                                int gauss, arena *pool, patch_points *out, cadkl_error *err);
/* Only the rule, and the places, weights and reciprocals. */
cadkl_status patch_points_place(const cadkl_context *context, const patch_space *space, const rule_plan *plan,
                                double bytes_per_point, arena *pool, patch_points *out, cadkl_error *err);

/* One point block's data, side by side. */
typedef struct point_block_data {
    size_t point_count, unknown_count;
    size_t *points, *unknowns;
    double *places;  /* [point_count][3] */
    double *factors; /* [point_count] */
    double *splines; /* [point_count][unknown_count], times the factors */
} point_block_data;

/* Room for `count` point blocks of `list`; NULL if memory runs out. */
point_block_data *point_block_data_allocate(const point_block_list *list, size_t count, arena *pool);
double point_block_data_bytes(const point_block_list *list);
/* `factors` has a value for every point of the rule. */
void point_block_data_gather(const patch_points *points, const point_block *block, const double *factors,
                             point_block_data *out);
/* values[point][width] = splines times the point block's rows of `coefficients`. `scratch` is
 * [unknowns][width]. */
void point_block_data_evaluate(const point_block_data *block, size_t width, const double *coefficients,
                               size_t stride, double *scratch, double *values);

#endif
