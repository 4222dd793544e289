/* Least squares over small rigid motions. A twist (w, v) about a centre c moves the point y by
 * w x (y - c) + v, and so changes its offset along a unit direction n by ((y - c) x n, n) . (w, v). */
#ifndef CADKL_INFER_SCAN_RIGID_H
#define CADKL_INFER_SCAN_RIGID_H

#include "base/vec3.h"

#include <stdbool.h>
#include <stddef.h>

/* A motion is undetermined if less than this share of its square goes into the distances. Chosen: normals
 * that are off by a thousandth, as those of a spline for a cylinder may be, then determine nothing. */
static const double RIGID_UNDETERMINED = 1e-6;

/* Weighted sums over points. Start from a centre near them, and zeros. */
typedef struct rigid_sums {
    double centre[3];
    double weight, first[3], second[3][3]; /* moments about the centre */
    double stiffness[6][6], slope[6];      /* of half the sum of the squared offsets */
} rigid_sums;

void rigid_add_point(rigid_sums *sums, const double y[3], double weight);
void rigid_add_offset(rigid_sums *sums, const double y[3], const double direction[3], double offset,
                      double weight);

/* Replaces a symmetric matrix by its eigenvectors, one a row, that of the least eigenvalue first. */
void rigid_axes(double matrix[3][3]);

/* Twists that each move the points by 1 in the weighted sum of squares, and at right angles to each other. */
typedef struct rigid_modes {
    double twists[6][6];
    double shares[6]; /* of that square which goes into the offsets; ascending */
    int undetermined; /* how many of the first are */
} rigid_modes;

/* False if the points lie on one line. */
bool rigid_modes_of(const rigid_sums *sums, rigid_modes *out);
/* The best twist for `slope` among those of modes `first` to `end` - 1. Returns its size in their measure. */
double rigid_step(const rigid_modes *modes, int first, int end, const double slope[6], double twist[6]);
/* Quicker: the best twist where its own square, times `damping`, counts too. False without points. */
bool rigid_damped_step(const rigid_sums *sums, double damping, double twist[6]);

/* Follows `pose` by the screw motion that the twist starts. */
void rigid_advance(const double centre[3], const double twist[6], affine *pose);

/* The root mean square distance between the points' images under two motions. */
double rigid_distance(const affine *a, const affine *b, size_t count, const double *points);

/* Tukey's biweight. */
static inline double rigid_weight(double distance, double limit)
{
    const double rest = 1 - distance * distance / (limit * limit);
    return rest > 0 ? rest * rest : 0;
}

#endif
