/* Vectors of which only the direction matters. */
#ifndef CADKL_GEOMETRY_NEAREST_DIRECTION_H
#define CADKL_GEOMETRY_NEAREST_DIRECTION_H

#include "base/vec3.h"

/* To unit length; 0 stays 0. */
static inline void direction_normalise(double v[3])
{
    const double length = vec3_norm(v), factor = length > 0 ? 1 / length : 0;
    for (int c = 0; c < 3; c++)
        v[c] *= factor;
}

/* From 0 to pi. */
static inline double direction_angle(const double a[3], const double b[3])
{
    double normal[3];
    vec3_cross(a, b, normal);
    return atan2(vec3_norm(normal), vec3_dot(a, b));
}

#endif
