#include "galerkin/cutcell/cell_space.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"

#include <lapacke.h>
#include <omp.h>
#include <string.h>

/* Chosen: the cutoff is never below rounding, nor below this multiple of the most negative mass, which can
 * only be noise and so shows how large that is. */
static const double MASS_ROUNDING = 1e-15, OVER_NOISE = 4.0;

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

cadkl_status cell_space_build(const cadkl_context *context, const cutcell_moments *cut_cells, int degree,
                              double negligible, cell_space *out, cadkl_error *err)
{
    const size_t count = cut_cells->tree.levels[cut_cells->trial].count;
    const size_t n = total_degree_count(cut_cells->box_dim, degree);
    const size_t scratch_size = n * (3 * n + 40);
    *out = (cell_space){.cut_cells = cut_cells, .degree = degree, .cell_count = count, .term_count = n};
    out->first = ARENA_NEW(&out->memory, size_t, count + 1);
    out->bases = ARENA_NEW(&out->memory, double, (n * n * count));
    out->cutoffs = ARENA_NEW(&out->memory, double, count);
    double *scratch = ARENA_NEW(&out->memory, double, (scratch_size * (size_t)omp_get_max_threads()));
    if (out->memory.failed)
        return FAIL_MEMORY(err);
#pragma omp parallel for schedule(dynamic)
    for (size_t cell = 0; cell < count; cell++)
        if (!context_cancelled(context))
            out->first[cell + 1] =
                orthonormalise(out, cell, negligible, scratch + scratch_size * (size_t)omp_get_thread_num());
    for (size_t cell = 0; cell < count; cell++)
        out->first[cell + 1] += out->first[cell];
    PROPAGATE(context_check(context, err));
    if (!cell_space_size(out))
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
static void add_projection_errors(const cell_space *space, size_t cell, size_t width, size_t stride,
                                  const double *vectors, double *projection_errors, double *scratch)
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
    dense_add(&(dense_product){rows, width, unknowns, q, rows, 1, vectors + space->first[cell] * stride,
                               stride, rotated, width, NULL});
    for (int k = 0; k < SPACE_LOWER_DEGREES; k++) {
        const int degree = space->degree - k - 1;
        for (size_t row = degree < 0 ? 0 : total_degree_count(box_dim, degree); row < rows; row++)
            for (size_t f = 0; f < width; f++)
                projection_errors[(size_t)k * width + f] +=
                    rotated[row * width + f] * rotated[row * width + f];
    }
}

cadkl_status cell_space_projection_errors(const cadkl_context *context, const cell_space *space, size_t width,
                                          size_t stride, const double *vectors, double *projection_errors,
                                          cadkl_error *err)
{
    /* Fixed groups of cells keep the sums the same for any number of threads. */
    enum { GROUPS = 16 };
    const size_t n = space->term_count;
    const size_t scratch_size = 2 * n * (4 * n + 2 * width);
    const size_t count = SPACE_LOWER_DEGREES * width;
    arena pool = {0};
    double *scratch = ARENA_NEW(&pool, double, (scratch_size * (size_t)omp_get_max_threads()));
    double *sums = ARENA_NEW(&pool, double, (count * GROUPS));
    const bool failed = pool.failed;
    if (!failed) {
#pragma omp parallel for schedule(dynamic)
        for (size_t group = 0; group < GROUPS; group++)
            for (size_t cell = group; cell < space->cell_count; cell += GROUPS)
                if (cell_space_unknowns(space, cell) && !context_cancelled(context))
                    add_projection_errors(space, cell, width, stride, vectors, sums + group * count,
                                          scratch + scratch_size * (size_t)omp_get_thread_num());
        memset(projection_errors, 0, count * sizeof *projection_errors);
        for (size_t i = 0; i < count * GROUPS; i++)
            projection_errors[i % count] += sums[i];
    }
    arena_release(&pool);
    return failed ? FAIL_MEMORY(err) : context_check(context, err);
}
