/* A domain as the cells of a grid that it occupies, and its moments there:
 *
 *     m_abc = integral over the domain's part in the cell of x^a y^b z^c, in the cell's coordinates from -1
 * to 1.
 *
 * They integrate any polynomial over a cut cell, so nothing after this sees the geometry. Immersing a domain
 * in a grid of high order is the finite cell method; see Kudela et al., Adv. Model. Simul. Eng. Sci. 2
 * (2015) 10. */
#ifndef CADKL_GALERKIN_CUTCELL_CUTCELL_MOMENTS_H
#define CADKL_GALERKIN_CUTCELL_CUTCELL_MOMENTS_H

#include "basis/total_degree.h"
#include "galerkin/cutcell/cell_share.h"

typedef struct cutcell_moments {
    cell_tree tree; /* of the cells that this rank holds */
    int box_dim, degree;
    int trial, finest;                /* the level of the Galerkin space, and the last one */
    double *moments[TREE_MAX_LEVELS]; /* of the monomials, [cell][term], from `trial` to `finest` */
    index_range own[TREE_MAX_LEVELS]; /* this rank's cells on those levels; the others are its halo */
    index_range place;                /* of the held trial cells in `whole`; empty if none is its own */

    /* The rest is of the whole domain. */
    cell_tree whole;                /* down to the trial level */
    size_t counts[TREE_MAX_LEVELS]; /* of cells, from that on */
    double total;                   /* measure */
    double typical;                 /* measure in a cell of the finest level, weighted by measure */
    /* The share of such a cell that a solid takes up; else 1 or, in a box of more dimensions, 0. */
    double fill;
    double closure_error; /* the share of a volume that gaps in its boundary leave open */
    /* How much the domain magnifies a small polynomial, as against a domain that fills its cells: the sum of
     * its squared Legendre moments over its squared measure, on the level where that is largest. It is 1 in
     * full cells, about 4 on a sheet, and 25 where a sheet lies in a wall, on which every Legendre polynomial
     * peaks. */
    double concentration;
    /* For each axis, how much the domain is a sheet across it, at the same place in all of the finest cells:
     * from 0 for a slanted or curved sheet, or for full cells, to 1. */
    double alignment[3];
} cutcell_moments;

/* `finest` is the trial grid, halved `quadrature_levels` times. Release `out` after a failure too. */
cadkl_status cutcell_moments_build(const cadkl_context *context, const panel_set *panels, const grid *finest,
                                   int quadrature_levels, int degree, const cell_share *share,
                                   cutcell_moments *out, cadkl_error *err);
void cutcell_moments_release(cutcell_moments *cut_cells);

static inline const double *cutcell_moments_at(const cutcell_moments *cut_cells, int level, size_t cell)
{
    return cut_cells->moments[level] + cell * total_degree_count(cut_cells->box_dim, cut_cells->degree);
}

static inline size_t cutcell_moments_trial_cell(const cutcell_moments *cut_cells, int level, size_t cell)
{
    for (; level > cut_cells->trial; level--)
        cell = cut_cells->tree.levels[level].parents[cell];
    return cell;
}

/* Whether the domain is a face, or a wall so much thinner than the finest cells that it acts as one: it fills
 * less than half of them. */
static inline bool cutcell_moments_thin(const cutcell_moments *cut_cells)
{
    return cut_cells->fill < 0.5;
}

/* The measure of a typical cell of a level. */
static inline double cutcell_moments_typical(const cutcell_moments *cut_cells, int level)
{
    return cut_cells->typical * (double)cut_cells->counts[cut_cells->finest] /
           (double)cut_cells->counts[level];
}

/* The centre of the domain's part in a cell, in model coordinates. */
void cutcell_moments_centroid(const cutcell_moments *cut_cells, int level, size_t cell, double point[3]);

#endif
