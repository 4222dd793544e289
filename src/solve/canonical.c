#include "solve/canonical.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/ranks.h"
#include "basis/legendre.h"

#include <complex.h>
#include <lapacke.h>
#include <omp.h>
#include <string.h>

/* Chosen: a sum of several waves, whose wavenumbers reach this share above the mode's, is unlikely to be
 * nearly orthogonal to it. The Gauss nodes expand a wave in a cell. A change of these may flip the modes of a
 * new solve. */
enum { WAVES = 3, WAVE_NODES = 16 };
static const double WAVENUMBER_RANGE = 0.6;

/* exp(i (phase + k . g)) in grid coordinates; `terms` is its expansion in cell (0, 0, 0). */
typedef struct wave {
    double k[3];
    double *terms; /* the real parts, then the imaginary ones */
} wave;

typedef struct mode_group {
    size_t first, count;
    double *products; /* [probe][mode]; later the rotation */
} mode_group;

/* Evenly spread in [0, 1), and the same on every machine: a Kronecker sequence, whose steps are g^-1 to g^-4
 * for the root of g^5 = g + 1. */
static double spread_number(size_t index, int stream)
{
    static const double STEPS[4] = {0.8566748838545029, 0.7338918566271260, 0.6287067210378086,
                                    0.5385972572236101};
    return fmod(0.5 + STEPS[stream] * (double)index, 1.0);
}

static void make_wave(const fitted_function *modes, const affine *metric, const box *bounds, size_t index,
                      double wavenumber, wave *out)
{
    const double z = 2.0 * spread_number(index, 0) - 1.0;
    const double angle = 2.0 * M_PI * spread_number(index, 1);
    const double length = wavenumber * (1.0 + WAVENUMBER_RANGE * spread_number(index, 2));
    const double k[3] = {length * sqrt(1.0 - z * z) * cos(angle), length * sqrt(1.0 - z * z) * sin(angle),
                         length * z};
    affine from_corner = *metric;
    for (int i = 0; i < 3; i++)
        from_corner.shift[i] = -vec3_dot(metric->linear[i], bounds->low);
    const affine to_model = affine_inverse(&modes->function.to_grid);
    const affine map = affine_compose(&from_corner, &to_model);
    const double phase =
        vec3_dot(k, map.shift) + (wavenumber > 0.0 ? 2.0 * M_PI * spread_number(index, 3) : 0.0);

    double nodes[WAVE_NODES];
    double weights[WAVE_NODES];
    double complex along[3][TOTAL_DEGREE_MAX + 1] = {{0}};
    gauss_rule(WAVE_NODES, nodes, weights);
    for (int axis = 0; axis < 3; axis++) {
        out->k[axis] = k[0] * map.linear[0][axis] + k[1] * map.linear[1][axis] + k[2] * map.linear[2][axis];
        for (int i = 0; i < WAVE_NODES; i++) {
            double values[TOTAL_DEGREE_MAX + 1];
            legendre_values(modes->degree, nodes[i], values);
            const double g = axis < modes->box_dim ? 0.5 * (nodes[i] + 1.0) : 0.5;
            const double complex sample = 0.5 * weights[i] * cexp(I * out->k[axis] * g);
            for (int n = 0; n <= modes->degree; n++)
                along[axis][n] += sample * values[n];
        }
    }
    const double complex turn = cexp(I * phase);
    const size_t count = total_degree_count(modes->box_dim, modes->degree);
    for (size_t t = 0; t < count; t++) {
        const uint8_t *degrees = modes->function.degrees[t];
        const double complex term = turn * along[0][degrees[0]] * along[1][degrees[1]] * along[2][degrees[2]];
        out->terms[t] = creal(term);
        out->terms[count + t] = cimag(term);
    }
}

/* Adds one cell to the products of the probes and modes of the `count` groups. `scratch` holds two values for
 * each of their modes and each term. */
static void add_products(const fitted_function *modes, const wave *waves, size_t count,
                         const mode_group *groups, size_t cell, const double *mass, double *scratch)
{
    const cell_function *function = &modes->function;
    const size_t n = total_degree_count(modes->box_dim, modes->degree);
    const size_t width = groups[count - 1].first + groups[count - 1].count - groups->first;
    const double corner[3] = {function->cells[cell][0], function->cells[cell][1], function->cells[cell][2]};
    double *probes = memset(scratch, 0, width * n * sizeof *probes);
    double *weighted = scratch + width * n;
    for (size_t w = 0; w < width * WAVES; w++) {
        const wave *one = &waves[groups->first * WAVES + w];
        const double complex shift = cexp(I * vec3_dot(one->k, corner));
        double *restrict probe = probes + w / WAVES * n;
        for (size_t t = 0; t < n; t++)
            probe[t] += creal(shift) * one->terms[t] - cimag(shift) * one->terms[n + t];
    }
    dense_set_ab(width, n, n, probes, mass, weighted);
    for (const mode_group *group = groups; group < groups + count; group++)
        dense_add(&(dense_product){
            group->count, group->count, n, weighted + (group->first - groups->first) * n, n, 1,
            function->coefficients + cell * function->term_count * function->width + group->first,
            function->width, group->products, group->count, NULL});
}

/* products = R^T Q^T, so that the modes times Q have the triangular products R^T. Leaves Q in its place. */
static void find_rotation(const mode_group *group, double *scratch)
{
    const size_t count = group->count;
    const lapack_int n = (lapack_int)count;
    double *signs = scratch + count;
    double *work = signs + count;
    LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, n, n, group->products, n, scratch, work, n);
    for (size_t i = 0; i < count; i++)
        signs[i] = copysign(1.0, group->products[i * count + i]);
    LAPACKE_dorgqr_work(LAPACK_COL_MAJOR, n, n, n, group->products, n, scratch, work, n);
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j <= i; j++) {
            const double entry = signs[i] * group->products[i * count + j];
            group->products[i * count + j] = signs[j] * group->products[j * count + i];
            group->products[j * count + i] = entry;
        }
}

static void rotate_cell(const cell_function *function, const mode_group *group, size_t cell, double *scratch)
{
    const size_t terms = function->term_count;
    double *rows = function->coefficients + cell * terms * function->width + group->first;
    memset(scratch, 0, terms * group->count * sizeof *scratch);
    dense_add(&(dense_product){terms, group->count, group->count, rows, function->width, 1, group->products,
                               group->count, scratch, group->count, NULL});
    for (size_t t = 0; t < terms; t++)
        memcpy(rows + t * function->width, scratch + t * group->count, group->count * sizeof *rows);
}

/* Run by every thread of a team, each with `scratch` of its own. It takes the groups that start in its share
 * of the modes. */
static void sum_products(const cadkl_context *context, const fitted_function *modes, const wave *waves,
                         size_t group_count, const mode_group *groups, double *scratch)
{
    const size_t n = total_degree_count(modes->box_dim, modes->degree);
    const size_t end = groups[group_count - 1].first + 1;
    const size_t me = (size_t)omp_get_thread_num();
    const size_t threads = (size_t)omp_get_num_threads();
    size_t first = 0;
    size_t count = 0;
    for (size_t g = 0; g < group_count; g++) {
        first += groups[g].first * threads / end < me;
        count += groups[g].first * threads / end == me;
    }
    for (size_t cell = 0; count && cell < modes->function.cell_count && !context_cancelled(context); cell++) {
        fitted_mass(modes, cell, scratch);
        add_products(modes, waves, count, groups + first, cell, scratch, scratch + 2 * n * n);
    }
}

static void rotate_groups(const cell_function *function, size_t group_count, const mode_group *groups,
                          double *scratch)
{
#pragma omp for schedule(dynamic)
    for (size_t g = 0; g < group_count; g++)
        find_rotation(&groups[g], scratch);
#pragma omp for
    for (size_t cell = 0; cell < function->cell_count; cell++)
        for (size_t g = 0; g < group_count; g++)
            rotate_cell(function, &groups[g], cell, scratch);
}

cadkl_status canonical_choose(const cadkl_context *context, const oriented_box *bbox, const affine *metric,
                              const box *bounds, size_t count, const double *eigenvalues, double spread,
                              fitted_function *modes, cadkl_error *err)
{
    const size_t n = total_degree_count(modes->box_dim, modes->degree);
    const size_t width = modes->function.width;
    const size_t scratch_size = 2 * n * n + (2 * modes->function.term_count + 3) * width;
    arena pool = {0};
    mode_group *groups = ARENA_NEW(&pool, mode_group, count);
    wave *waves = ARENA_NEW(&pool, wave, WAVES * width);
    double *terms = ARENA_NEW(&pool, double, (WAVES * width * 2 * n));
    double *scratch = ARENA_NEW(&pool, double, (scratch_size * (size_t)omp_get_max_threads()));
    size_t group_count = 0;
    size_t end = 0;
    while (!pool.failed && end < count) {
        const size_t first = end++;
        while (end < width && eigenvalues[end] >= (1.0 - spread) * eigenvalues[first])
            end++;
        groups[group_count++] =
            (mode_group){first, end - first, ARENA_NEW(&pool, double, (end - first) * (end - first))};
    }
    cadkl_status status = pool.failed ? FAIL_MEMORY(err) : CADKL_OK;
    if (status == CADKL_OK) {
#pragma omp parallel for schedule(dynamic, 8)
        for (size_t w = 0; w < WAVES * end; w++) {
            const size_t mode = w / WAVES;
            waves[w].terms = terms + w * 2 * n;
            make_wave(modes, metric, bounds, w, mode ? oriented_box_wavenumber(bbox, (double)mode) : 0.0,
                      &waves[w]);
        }
#pragma omp parallel
        sum_products(context, modes, waves, group_count, groups,
                     scratch + scratch_size * (size_t)omp_get_thread_num());
    }
    for (size_t g = 0; status == CADKL_OK && g < group_count; g++)
        status = ranks_sum(context, groups[g].count * groups[g].count, groups[g].products, err);
    if (status == CADKL_OK) {
#pragma omp parallel
        rotate_groups(&modes->function, group_count, groups,
                      scratch + scratch_size * (size_t)omp_get_thread_num());
    }
    arena_release(&pool);
    return status == CADKL_OK ? context_check(context, err) : status;
}
