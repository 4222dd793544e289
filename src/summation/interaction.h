/* The kernel k between two cells as a matrix T, the M2L matrix of far_field.h:
 *     k(x, y) ~ sum of T[a][b] P_a(x) P_b(y),
 * with each cell's Legendre terms P of basis/total_degree.h. The rule that truncates T is the project's
 * own. */
#ifndef CADKL_SUMMATION_INTERACTION_H
#define CADKL_SUMMATION_INTERACTION_H

#include <stdbool.h>
#include <stddef.h>

/* Terms below this share of the kernel's peak are noise. Derived: about ten roundings. */
static const double INTERACTION_ROUNDING = 2e-15;

/* The potential off the domain may err by so many times more. Fitted to the bracket, whose modes then change
 * there by 0.2% in the worst cell. */
static const double INTERACTION_ROUGHNESS = 100.0;

/* T = S matrix S, or S matrix right^T S where it has a rank. S is the diagonal matrix of `signs`. */
typedef struct interaction {
    const void *matrix, *right; /* [term][stride] */
    size_t stride;
    size_t rank;        /* 0 without `right` */
    size_t rough_rank;  /* enough for INTERACTION_ROUGHNESS times the error */
    bool single;        /* these hold floats, and so do the moments and local expansions */
    const float *signs; /* NULL for the identity */
    int degree;         /* terms above it are negligible; -1 if all are */
    double tail;        /* the estimated size of the terms that the matrix lacks */
} interaction;

/* Finds the degree and the tail of a square matrix of doubles with terms up to `degree`. */
interaction interaction_truncate(int box_dim, int degree, const double *matrix, double negligible);

/* Moves a truncated interaction of a radial kernel into a malloc'ed block, which is returned; NULL if memory
 * runs out. It is factored where that drops no more than `negligible` and makes it cheaper. */
void *interaction_store(interaction *pair, int box_dim, double negligible, bool single);

/* locals += T moments, with terms up to `degree` or the interaction's own, whichever is lower. */
void interaction_apply(const interaction *pair, int box_dim, int degree, size_t width, const void *moments,
                       void *locals);

#endif
