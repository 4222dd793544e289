/* Seeded numbers for property tests. */
#ifndef CADKL_TESTS_SEQUENCE_H
#define CADKL_TESTS_SEQUENCE_H

#include "base/vec3.h"

#include <stdint.h>

/* Evenly spread over [-1, 1). */
static inline double sequence_next(uint64_t *state)
{
    *state = *state * 6364136223846793005ULL + 1442695040888963407ULL;
    return ldexp((double)(*state >> 11U), -52) - 1.0;
}

/* A rotation, and a shift of up to `reach` along each axis. */
static inline affine sequence_motion(uint64_t *state, double reach)
{
    affine motion = affine_identity();
    for (int axis = 0; axis < 3; axis++) {
        const double angle = M_PI * sequence_next(state);
        const int u = (axis + 1) % 3;
        const int v = (axis + 2) % 3;
        affine turn = affine_identity();
        turn.linear[u][u] = turn.linear[v][v] = cos(angle);
        turn.linear[v][u] = sin(angle);
        turn.linear[u][v] = -sin(angle);
        motion = affine_compose(&turn, &motion);
    }
    for (int axis = 0; axis < 3; axis++)
        motion.shift[axis] = reach * sequence_next(state);
    return motion;
}

#endif
