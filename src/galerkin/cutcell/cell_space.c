#include "galerkin/cutcell/cell_space.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/ranks.h"

#include <lapacke.h>
#include <omp.h>
#include <string.h>

/* Chosen: the cutoff is never below rounding, nor below this multiple of the most negative mass, which can
 * only be noise and so shows how large that is. */
static const double MASS_ROUNDING = 1e-15, OVER_NOISE = 4.0;

/* Chosen: a smaller cell counts as this share of a typical one in a mean square, which in a sliver is noise.
 */
static const double LEAST_CELL = 0.02;

/* Returns how many polynomials are kept. `scratch` holds three squares of the term count, and 40 more rows.
 */
static size_t orthonormalise(cell_space *space, size_t cell, double negligible, double *scratch)
{
    const cutcell_moments *cut_cells = space->cut_cells;
    const term_exponents *degrees = total_degree_exponents(cut_cells->box_dim);
    const double *moments = cutcell_moments_at(cut_cells, cut_cells->trial, cell);
    const size_t n = space->term_count;
    double *mass = scratch;
    double *masses = scratch + n * n;
    if (!(moments[0] > 0.0))
        return 0;
    total_degree_mass_matrix(cut_cells->box_dim, space->degree, moments, mass, masses);
    for (size_t a = 0; a < n; a++)
        masses[a] = smoothness_weight(degrees[a]);
    for (size_t a = 0; a < n; a++)
        for (size_t b = 0; b < n; b++)
            mass[a * n + b] *= masses[a] * masses[b];
    lapack_int indices[5 * TOTAL_DEGREE_MAX_COUNT + 3];
    if (LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, 'V', 'U', (lapack_int)n, mass, (lapack_int)n, masses,
                            masses + n, (lapack_int)(n * (2 * n + 39)), indices,
                            (lapack_int)(5 * n + 3)) != 0)
        return 0;
    space->cutoffs[cell] = fmax(fmax(negligible, MASS_ROUNDING) * moments[0], -OVER_NOISE * masses[0]);
    size_t kept = 0;
    while (kept < n && masses[n - 1 - kept] > space->cutoffs[cell])
        kept++;
    double *basis = space->bases + cell * n * n;
    for (size_t a = 0; a < n; a++)
        for (size_t j = 0; j < kept; j++)
            basis[a * kept + j] =
                smoothness_weight(degrees[a]) * mass[(n - 1 - j) * n + a] / sqrt(masses[n - 1 - j]);
    return kept;
}

/* A basis is not unique, so the halo gets its owners'. Until they are summed up, `first` holds the counts. */
static cadkl_status fetch_halo(const cadkl_context *context, cell_space *space, arena *pool, cadkl_error *err)
{
    const index_range held = space->cut_cells->place;
    const size_t size = space->term_count * space->term_count;
    double *own = ARENA_NEW(pool, double, (range_count(space->own) * (size + 1)));
    double *all = ARENA_NEW(pool, double, (range_count(held) * (size + 1)));
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t cell = space->own.begin; cell < space->own.end; cell++) {
        double *row = memcpy(own + (cell - space->own.begin) * (size + 1), cell_space_basis(space, cell),
                             size * sizeof *row);
        row[size] = (double)space->first[cell + 1];
    }
    const index_range given = {held.begin + space->own.begin, held.begin + space->own.end};
    PROPAGATE(ranks_exchange(context, &(rank_exchange){size + 1, given, held, own, all}, err));
    for (size_t cell = 0; cell < range_count(held); cell++) {
        memcpy(space->bases + cell * size, all + cell * (size + 1), size * sizeof *all);
        space->first[cell + 1] = (size_t)all[cell * (size + 1) + size];
    }
    return CADKL_OK;
}

cadkl_status cell_space_build(const cadkl_context *context, const cutcell_moments *cut_cells, int degree,
                              double negligible, cell_space *out, cadkl_error *err)
{
    const size_t count = cut_cells->tree.levels[cut_cells->trial].count;
    const size_t n = total_degree_count(cut_cells->box_dim, degree);
    const size_t scratch_size = n * (3 * n + 40);
    *out = (cell_space){.cut_cells = cut_cells,
                        .degree = degree,
                        .cell_count = count,
                        .term_count = n,
                        .own = cut_cells->own[cut_cells->trial]};
    out->first = ARENA_NEW(&out->memory, size_t, count + 1);
    out->bases = ARENA_NEW(&out->memory, double, (n * n * count));
    out->cutoffs = ARENA_NEW(&out->memory, double, count);
    double *scratch = ARENA_NEW(&out->memory, double, (scratch_size * (size_t)omp_get_max_threads()));
    if (out->memory.failed)
        return FAIL_MEMORY(err);
#pragma omp parallel for schedule(dynamic)
    for (size_t cell = out->own.begin; cell < out->own.end; cell++)
        if (!context_cancelled(context))
            out->first[cell + 1] =
                orthonormalise(out, cell, negligible, scratch + scratch_size * (size_t)omp_get_thread_num());
    PROPAGATE(context_check(context, err));
    arena pool = {0};
    const cadkl_status status = ranks_count(context) > 1 ? fetch_halo(context, out, &pool, err) : CADKL_OK;
    arena_release(&pool);
    PROPAGATE(status);
    for (size_t cell = 0; cell < count; cell++)
        out->first[cell + 1] += out->first[cell];
    PROPAGATE(ranks_number(context, cell_space_size(out), &out->place, &out->whole_size, err));
    if (!out->whole_size)
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "the domain has no positive length, area or volume; "
                    "check its faces with `cadkl info`, or choose another --domain");
    return CADKL_OK;
}

void cell_space_release(cell_space *space)
{
    arena_release(&space->memory);
}

void cell_space_moments(const cell_space *space, size_t cell, double *moments, double *scratch)
{
    const cutcell_moments *cut_cells = space->cut_cells;
    const size_t n = space->term_count;
    total_degree_mass_matrix(cut_cells->box_dim, space->degree,
                             cutcell_moments_at(cut_cells, cut_cells->trial, cell), scratch, scratch + n * n);
    dense_set_ab(n, cell_space_unknowns(space, cell), n, scratch, cell_space_basis(space, cell), moments);
}

/* The lower polynomials, in the cell's basis, are fitted to each vector with a penalty at the cutoff, so that
 * what was left out counts as lost too. One QR factorisation gives the residuals for all degrees, free of
 * cancellation. `scratch` holds 2 n (4 n + 2 width) values. */
static void add_tails(const cell_space *space, size_t cell, size_t width, size_t stride,
                      const double *vectors, vector_tail *tails, double *scratch)
{
    const int box_dim = space->cut_cells->box_dim;
    const term_exponents *degrees = total_degree_exponents(box_dim);
    const size_t n = space->term_count;
    const size_t unknowns = cell_space_unknowns(space, cell);
    const size_t lower = total_degree_count(box_dim, space->degree - 1);
    const size_t rows = unknowns + lower;
    double *moments = scratch;
    double *q = scratch + n * n;
    double *rotated = q + 4 * n * n;
    double *reflectors = rotated + 2 * n * width;
    cell_space_moments(space, cell, moments, q);
    memset(q, 0, rows * rows * sizeof *q);
    for (size_t a = 0; a < lower; a++) {
        for (size_t j = 0; j < unknowns; j++)
            q[a * rows + j] = smoothness_weight(degrees[a]) * moments[a * unknowns + j];
        q[a * rows + unknowns + a] = sqrt(space->cutoffs[cell]);
    }
    const lapack_int m = (lapack_int)rows;
    LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, m, (lapack_int)lower, q, m, reflectors, reflectors + n, m);
    LAPACKE_dorgqr_work(LAPACK_COL_MAJOR, m, m, (lapack_int)lower, q, m, reflectors, reflectors + n, m);
    memset(rotated, 0, rows * width * sizeof *rotated);
    dense_add(&(dense_product){rows, width, unknowns, q, rows, 1,
                               vectors + cell_space_row(space, cell) * stride, stride, rotated, width, NULL});
    const double measure =
        fmax(cutcell_moments_at(space->cut_cells, space->cut_cells->trial, cell)[0],
             LEAST_CELL * cutcell_moments_typical(space->cut_cells, space->cut_cells->trial));
    /* From the last row up, these sums pass through the distances and end at the vectors' own norms. */
    double *sums = memset(reflectors, 0, width * sizeof *sums);
    size_t row = rows;
    for (int k = 0; k <= SPACE_LOWER_DEGREES; k++) {
        const int degree = k < SPACE_LOWER_DEGREES ? space->degree - k - 1 : -1;
        for (; row > (degree < 0 ? 0 : total_degree_count(box_dim, degree)); row--)
            for (size_t f = 0; f < width; f++)
                sums[f] += rotated[(row - 1) * width + f] * rotated[(row - 1) * width + f];
        for (size_t f = 0; f < width; f++) {
            if (k == 0)
                tails[f].densest_tail = fmax(tails[f].densest_tail, sums[f] / measure);
            if (k < SPACE_LOWER_DEGREES)
                tails[f].distances[k] += sums[f];
            else
                tails[f].densest = fmax(tails[f].densest, sums[f] / measure);
        }
    }
}

/* Of all groups of cells and all ranks. `values` has room for those of each vector. */
static cadkl_status join_tails(const cadkl_context *context, size_t groups, size_t width,
                               const vector_tail *parts, double *values, vector_tail *tails, cadkl_error *err)
{
    double *largest = values + SPACE_LOWER_DEGREES * width;
    for (size_t i = 0; i < groups * width; i++) {
        const size_t f = i % width;
        for (size_t k = 0; k < SPACE_LOWER_DEGREES; k++)
            values[SPACE_LOWER_DEGREES * f + k] += parts[i].distances[k];
        largest[f] = fmax(largest[f], parts[i].densest_tail);
        largest[width + f] = fmax(largest[width + f], parts[i].densest);
    }
    PROPAGATE(ranks_sum(context, SPACE_LOWER_DEGREES * width, values, err));
    PROPAGATE(ranks_max(context, 2 * width, largest, err));
    for (size_t f = 0; f < width; f++) {
        tails[f] = (vector_tail){.densest_tail = largest[f], .densest = largest[width + f]};
        memcpy(tails[f].distances, values + SPACE_LOWER_DEGREES * f, sizeof tails[f].distances);
    }
    return CADKL_OK;
}

cadkl_status cell_space_tails(const cadkl_context *context, const cell_space *space, size_t width,
                              size_t stride, const double *vectors, vector_tail *tails, cadkl_error *err)
{
    /* Fixed groups of cells keep the sums the same for any number of threads. */
    enum { GROUPS = 16 };
    const size_t n = space->term_count;
    const size_t scratch_size = 2 * n * (4 * n + 2 * width);
    arena pool = {0};
    double *scratch = ARENA_NEW(&pool, double, (scratch_size * (size_t)omp_get_max_threads()));
    vector_tail *parts = ARENA_NEW(&pool, vector_tail, (width * GROUPS));
    double *values = arena_allocate(&pool, width, sizeof(vector_tail));
    cadkl_status status = pool.failed ? FAIL_MEMORY(err) : CADKL_OK;
    if (status == CADKL_OK) {
#pragma omp parallel for schedule(dynamic)
        for (size_t group = 0; group < GROUPS; group++)
            for (size_t cell = space->own.begin + group; cell < space->own.end; cell += GROUPS)
                if (cell_space_unknowns(space, cell) && !context_cancelled(context))
                    add_tails(space, cell, width, stride, vectors, parts + group * width,
                              scratch + scratch_size * (size_t)omp_get_thread_num());
        status = join_tails(context, GROUPS, width, parts, values, tails, err);
    }
    arena_release(&pool);
    return status == CADKL_OK ? context_check(context, err) : status;
}
