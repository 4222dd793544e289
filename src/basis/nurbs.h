/* Tensor-product NURBS curves, surfaces and volumes: x(u) = sum of N_i(u) w_i P_i / W(u), with the
 * B-splines N_i, control points P_i, weights w_i and the weight function W = sum of N_i w_i. L. Piegl and
 * W. Tiller, The NURBS Book, 2nd edition, Springer, 1997. */
#ifndef CADKL_BASIS_NURBS_H
#define CADKL_BASIS_NURBS_H

#include <stdbool.h>
#include <stddef.h>

enum { SPLINE_MAX_DEGREE = 30 };

/* Clamped: the first and the last knot are repeated degree + 1 times. */
typedef struct knot_vector {
    int degree;
    size_t count;  /* of basis functions */
    double *knots; /* [count + degree + 1] */
} knot_vector;

typedef struct nurbs {
    int dimension; /* parametric, 1 to 3 */
    knot_vector axis[3];
    double *points;  /* [control points][3], Euclidean, the first direction running fastest */
    double *weights; /* [control points]; NULL for a polynomial spline */
} nurbs;

size_t nurbs_point_count(const nurbs *spline);
/* How far apart neighbours in that direction lie among the control points. */
size_t nurbs_stride(const nurbs *spline, int direction);

/* The mean of a function's inner knots: the parameter that its control point stands for. */
double knots_greville(const knot_vector *axis, size_t function);

/* The parameter t of `from` under the linear map of its range onto that of `to`. */
double knots_carry(const knot_vector *from, double t, bool reversed, const knot_vector *to);

/* The index s with knots[s] <= t < knots[s + 1]; the end spans extend beyond the range. */
size_t knots_find_span(const knot_vector *axis, double t);
/* Functions span - degree to span at t. `slopes` may be NULL. */
void knots_basis(const knot_vector *axis, size_t span, double t, double *values, double *slopes);

/* The point at `parameters`, and unless `tangents` is NULL its derivative in each direction.
 * Returns the weight function, the denominator of the rational basis. */
double nurbs_evaluate(const nurbs *spline, const double *parameters, double point[3], double tangents[][3]);

#endif
