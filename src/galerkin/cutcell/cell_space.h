/* The Galerkin space: in each cell of the trial level, the polynomials psi up to a total degree, made
 * orthonormal on the domain's part in that cell. The problem is posed in L2, so cells need no continuity, and
 * the mass matrix B is the identity. With a cell's mass matrix of weighted Legendre terms U D U^T, its basis
 * is U D^(-1/2). Polynomials that all but vanish on the domain (on a surface, or in a sliver) have a tiny D,
 * and are left out. */
#ifndef CADKL_GALERKIN_CUTCELL_CELL_SPACE_H
#define CADKL_GALERKIN_CUTCELL_CELL_SPACE_H

#include "galerkin/cutcell/cutcell_moments.h"

typedef struct cell_space {
    arena memory;
    const cutcell_moments *cut_cells;
    int degree;
    size_t cell_count, term_count; /* of the cells that this rank holds */
    index_range own;               /* those that are not its halo */
    index_range place;             /* of their unknowns among those of all ranks */
    size_t whole_size;
    size_t *first; /* [cell_count + 1]: each cell's first unknown */
    double *bases; /* for each cell, term_count^2 apart: Legendre coefficients, [term][unknown of the cell] */
    double *cutoffs; /* the mass below which a polynomial of unit smoothness_weight() norm was left out */
} cell_space;

/* Leaving polynomials out costs the eigenvalues a relative error of a small multiple of `negligible`.
 * Release `out` after a failure too. */
cadkl_status cell_space_build(const cadkl_context *context, const cutcell_moments *cut_cells, int degree,
                              double negligible, cell_space *out, cadkl_error *err);
void cell_space_release(cell_space *space);

/* A vector has rows for the unknowns of the own cells. */
static inline size_t cell_space_row(const cell_space *space, size_t cell)
{
    return space->first[cell] - space->first[space->own.begin];
}

static inline size_t cell_space_size(const cell_space *space)
{
    return cell_space_row(space, space->own.end);
}

/* With the halo's. */
static inline size_t cell_space_held_size(const cell_space *space)
{
    return space->first[space->cell_count];
}

static inline size_t cell_space_unknowns(const cell_space *space, size_t cell)
{
    return space->first[cell + 1] - space->first[cell];
}

static inline const double *cell_space_basis(const cell_space *space, size_t cell)
{
    return space->bases + cell * space->term_count * space->term_count;
}

/* [term][unknown of the cell]: the integrals of its basis against the Legendre terms. `scratch` holds two
 * squares of the term count. */
void cell_space_moments(const cell_space *space, size_t cell, double *moments, double *scratch);

/* What lower degrees would miss of a vector. */
enum { SPACE_LOWER_DEGREES = 4 };
typedef struct vector_tail {
    double
        distances[SPACE_LOWER_DEGREES]; /* squared, from the space whose degree is lower by 1, 2 and so on */
    double densest_tail; /* the largest mean square in a cell of the part that the first of them misses */
    double densest;      /* and of the vector itself */
} vector_tail;

/* `vectors` is [unknown][stride]; the first `width` are measured. */
cadkl_status cell_space_tails(const cadkl_context *context, const cell_space *space, size_t width,
                              size_t stride, const double *vectors, vector_tail *tails, cadkl_error *err);

#endif
