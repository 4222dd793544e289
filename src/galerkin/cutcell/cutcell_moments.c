#include "galerkin/cutcell/cutcell_moments.h"

#include "base/context.h"
#include "base/error.h"
#include "base/ranks.h"
#include "galerkin/cutcell/slab_moments.h"

#include <string.h>

/* The same for any number of threads, so that the sums are too. */
enum { MAX_SLABS = 32 };
/* Chosen: the moments up to this degree describe how the domain lies in the cells. Interactions are cut off
 * at about the same. */
enum { SHAPE_DEGREE = 4, SHAPE_TERMS = 35 };

/* Releases each slab once it is copied. */
static cadkl_status join_slabs(const grid *layout, int quadrature_levels, index_range own, int slab_count,
                               moment_table *slabs, arena *pool, cutcell_moments *out, cadkl_error *err)
{
    size_t count = 0;
    for (int s = 0; s < slab_count; s++) {
        if (slabs[s].failed)
            return FAIL_MEMORY(err);
        count += slabs[s].count;
    }
    /* A tree needs a cell, so a rank without any gets one that is empty and not its own. */
    cell_index *cells = ARENA_NEW(pool, cell_index, count + 1);
    if (!cells)
        return FAIL_MEMORY(err);
    size_t next = 0;
    for (int s = 0; s < slab_count; s++)
        for (size_t entry = 0; entry < slabs[s].count; entry++)
            memcpy(cells[next++], slabs[s].entries[entry].cell, sizeof *cells);
    PROPAGATE(cell_tree_build(layout, size_max(count, 1), (const cell_index *)cells, quadrature_levels + 1,
                              &out->tree, err));
    out->finest = out->tree.level_count - 1;
    out->trial = out->finest - quadrature_levels;
    const size_t terms = total_degree_count(out->box_dim, out->degree);
    for (int level = out->trial; level <= out->finest; level++) {
        const cell_level *here = &out->tree.levels[level];
        const int halvings = level - out->trial;
        out->moments[level] = ARENA_NEW(&out->tree.memory, double, (terms * here->count));
        if (count)
            out->own[level] =
                cell_level_slab(here, (index_range){own.begin << halvings, own.end << halvings});
    }
    if (out->tree.memory.failed)
        return FAIL_MEMORY(err);
    double *row = out->moments[out->finest];
    for (int s = 0; s < slab_count; s++) {
        for (size_t entry = 0; entry < slabs[s].count; entry++, row += terms)
            memcpy(row, moment_table_at(&slabs[s], entry), terms * sizeof *row);
        moment_table_release(&slabs[s]);
    }
    return CADKL_OK;
}

static void sum_children(cutcell_moments *cut_cells, int level)
{
    const cell_level *cells = &cut_cells->tree.levels[level];
    const size_t terms = total_degree_count(cut_cells->box_dim, cut_cells->degree);
#pragma omp parallel for schedule(dynamic, 4)
    for (size_t cell = 0; cell < cells->count; cell++)
        for (size_t c = cells->first_child[cell]; c < cells->first_child[cell + 1]; c++) {
            double shifted[TOTAL_DEGREE_MAX_COUNT];
            int halves[3];
            cell_level_halves(cells + 1, cells->children[c], halves);
            memcpy(shifted, cutcell_moments_at(cut_cells, level + 1, cells->children[c]),
                   terms * sizeof *shifted);
            total_degree_moments_to_parent(&(term_block){cut_cells->box_dim, cut_cells->degree, 1, shifted},
                                           BASIS_MONOMIAL, halves);
            for (size_t t = 0; t < terms; t++)
                cut_cells->moments[level][cell * terms + t] += shifted[t];
        }
}

/* Zero from the degree at which the cell's own moments end. */
static void legendre_moments(const cutcell_moments *cut_cells, int level, size_t cell, double *moments)
{
    const int degree = cut_cells->degree < SHAPE_DEGREE ? cut_cells->degree : SHAPE_DEGREE;
    memset(moments, 0, SHAPE_TERMS * sizeof *moments);
    memcpy(moments, cutcell_moments_at(cut_cells, level, cell),
           total_degree_count(cut_cells->box_dim, degree) * sizeof *moments);
    total_degree_moments_to_legendre(&(term_block){cut_cells->box_dim, degree, 1, moments});
}

/* Sums over the cells of a level; the last are of their Legendre moments. */
typedef struct level_sums {
    double count, unsigned_measure, squared_measure, squared_moments;
    double moments[SHAPE_TERMS];
} level_sums;

static cadkl_status sum_level(const cadkl_context *context, const cutcell_moments *cut_cells, int level,
                              level_sums *sums, cadkl_error *err)
{
    *sums = (level_sums){.count = (double)range_count(cut_cells->own[level])};
    for (size_t cell = cut_cells->own[level].begin; cell < cut_cells->own[level].end; cell++) {
        double moments[SHAPE_TERMS];
        legendre_moments(cut_cells, level, cell, moments);
        sums->unsigned_measure += fabs(moments[0]);
        sums->squared_measure += moments[0] * moments[0];
        for (size_t t = 0; t < SHAPE_TERMS; t++) {
            sums->squared_moments += moments[t] * moments[t];
            sums->moments[t] += moments[t];
        }
    }
    return ranks_sum(context, sizeof *sums / sizeof(double), (double *)sums, err);
}

/* Two successive Legendre polynomials have no root in common: the squares of the last two add up to about 1
 * or more everywhere. Their means cancel where the place varies, and fade as a sheet gets thick. */
static double alignment_along(int box_dim, int axis, const level_sums *finest)
{
    double alignment = 0.0;
    for (int n = SHAPE_DEGREE - 1; axis < box_dim && n <= SHAPE_DEGREE; n++) {
        const size_t term = total_degree_index(box_dim, n * (axis == 0), n * (axis == 1), n * (axis == 2));
        const double mean = finest->moments[term] / finest->moments[0];
        alignment = fmin(alignment + mean * mean, 1.0);
    }
    return alignment;
}

static cadkl_status summarise(const cadkl_context *context, cutcell_moments *cut_cells, int dimension,
                              cadkl_error *err)
{
    level_sums sums = {0};
    cut_cells->concentration = 1.0;
    for (int level = cut_cells->trial; level <= cut_cells->finest; level++) {
        PROPAGATE(sum_level(context, cut_cells, level, &sums, err));
        cut_cells->counts[level] = (size_t)sums.count;
        cut_cells->concentration =
            fmax(cut_cells->concentration, sums.squared_moments / sums.squared_measure);
    }
    if (sums.count == 0.0)
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "the domain has no length, area or volume; choose another --domain");
    PROPAGATE(ranks_sum(context, 1, &cut_cells->closure_error, err));
    cut_cells->total = sums.moments[0];
    cut_cells->typical = sums.squared_measure / sums.unsigned_measure;
    cut_cells->closure_error /= sums.unsigned_measure;
    const affine *to_grid = &cut_cells->tree.levels[cut_cells->finest].layout.to_grid;
    cut_cells->fill = dimension == 3 ? cut_cells->typical * fabs(affine_determinant(to_grid))
                                     : dimension == cut_cells->box_dim;
    for (int axis = 0; axis < 3; axis++)
        cut_cells->alignment[axis] = alignment_along(cut_cells->box_dim, axis, &sums);
    return CADKL_OK;
}

/* Lists the trial cells of all ranks, among which this one's must be one stretch. */
static cadkl_status build_whole_tree(const cadkl_context *context, cutcell_moments *out, cadkl_error *err)
{
    const cell_level *held = &out->tree.levels[out->trial];
    const index_range own = out->own[out->trial];
    cell_level whole;
    index_range place;
    PROPAGATE(cell_share_gather(context, held, own, &out->tree.memory, &whole, &place, err));
    PROPAGATE(cell_tree_build(&whole.layout, whole.count, (const cell_index *)whole.cells, out->trial + 1,
                              &out->whole, err));
    if (!range_count(own))
        return CADKL_OK;
    out->place = (index_range){place.begin - own.begin, place.begin - own.begin + held->count};
    if (own.begin <= place.begin && out->place.end <= whole.count &&
        memcmp(whole.cells + out->place.begin, held->cells, held->count * sizeof *held->cells) == 0)
        return CADKL_OK;
    return FAIL(
        err, CADKL_ERR_GEOMETRY,
        "two ranks disagree on the cells that the domain occupies; give all the same file, and on unlike "
        "processors set CADKL_SIMD=avx2");
}

/* The halo's planes are slabs of their own, since their gaps count for another rank. */
static int lay_out_slabs(const cell_share *share, int halvings, int32_t slabs[MAX_SLABS + 2][2])
{
    const size_t first = share->own.begin << halvings;
    const size_t extent = range_count(share->own) << halvings;
    const size_t inner = size_min(extent, MAX_SLABS);
    size_t border = share->held.begin << halvings;
    for (size_t s = 0; inner && s < inner + 2; s++) {
        slabs[s][0] = (int32_t)border;
        border = s <= inner ? first + extent * s / inner : share->held.end << halvings;
        slabs[s][1] = (int32_t)border - 1;
    }
    return inner ? (int)inner + 2 : 0;
}

cadkl_status cutcell_moments_build(const cadkl_context *context, const panel_set *panels, const grid *finest,
                                   int quadrature_levels, int degree, const cell_share *share,
                                   cutcell_moments *out, cadkl_error *err)
{
    *out = (cutcell_moments){.box_dim = finest->box_dim, .degree = degree};
    arena pool = {0};
    const slab_job job = {
        context, panels, finest, degree, panels->panel_count, slab_place_panels(panels, finest, &pool)};
    if (!job.placed)
        return FAIL_MEMORY(err);
    int32_t planes[MAX_SLABS + 2][2];
    const int slab_count = lay_out_slabs(share, quadrature_levels, planes);
    moment_table slabs[MAX_SLABS + 2] = {{0}};
    double closure_errors[MAX_SLABS + 2] = {0};
#pragma omp parallel for schedule(dynamic)
    for (int s = 0; s < slab_count; s++) {
        context_progress(context, "integrating over cells", (double)s / slab_count);
        if (!context_cancelled(context) && planes[s][0] <= planes[s][1])
            closure_errors[s] = slab_moments(&job, planes[s], &slabs[s]);
    }
    cadkl_status status = context_check(context, err);
    if (status == CADKL_OK)
        status = join_slabs(finest, quadrature_levels, share->own, slab_count, slabs, &pool, out, err);
    for (int s = 0; s < slab_count; s++) {
        out->closure_error += s > 0 && s + 1 < slab_count ? closure_errors[s] : 0.0;
        moment_table_release(&slabs[s]);
    }
    arena_release(&pool);
    PROPAGATE(status);
    for (int level = out->finest - 1; level >= out->trial; level--)
        sum_children(out, level);
    PROPAGATE(summarise(context, out, panels->dimension, err));
    return build_whole_tree(context, out, err);
}

void cutcell_moments_release(cutcell_moments *cut_cells)
{
    cell_tree_release(&cut_cells->tree);
    cell_tree_release(&cut_cells->whole);
}

void cutcell_moments_centroid(const cutcell_moments *cut_cells, int level, size_t cell, double point[3])
{
    const cell_level *cells = &cut_cells->tree.levels[level];
    const double *moments = cutcell_moments_at(cut_cells, level, cell);
    const affine to_model = affine_inverse(&cells->layout.to_grid);
    for (int axis = 0; axis < 3; axis++) {
        const double local =
            axis < cut_cells->box_dim && moments[0] != 0.0 ? moments[1 + axis] / moments[0] : 0.0;
        point[axis] = cells->cells[cell][axis] + 0.5 * (1.0 + fmin(fmax(local, -1.0), 1.0));
    }
    affine_apply(&to_model, point, point);
}
