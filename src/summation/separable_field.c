#include "summation/separable_field.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "basis/legendre.h"
#include "basis/total_degree.h"
#include "summation/translation.h"

#include <lapacke.h>
#include <string.h>

/* The diagonal of `own` falls short of 1 by an even polynomial, which the last two rows can take up. */
static void make_diagonal_exact(separable_axis *axis)
{
    const int order = (int)axis->order;
    double system[SEPARABLE_MAX_ORDER * SEPARABLE_MAX_ORDER];
    double shortfall[SEPARABLE_MAX_ORDER];
    lapack_int pivots[SEPARABLE_MAX_ORDER];
    for (int i = 0; i < order; i++) {
        double values[SEPARABLE_MAX_ORDER];
        legendre_values(order - 1, cos(M_PI * (i + 0.5) / (2 * order)), values);
        shortfall[i] = 1.0;
        for (int b = 0; b < order; b++) {
            system[b * order + i] = 2.0 * values[b] * values[order - 1 - (order - 1 - b) % 2];
            for (int a = 0; a < order; a++)
                shortfall[i] -= values[a] * axis->own[a * order + b] * values[b];
        }
    }
    if (LAPACKE_dgesv_work(LAPACK_COL_MAJOR, order, 1, system, order, pivots, shortfall, order) != 0)
        return;
    for (int b = 0; b < order; b++) {
        const int a = order - 1 - (order - 1 - b) % 2;
        axis->own[a * order + b] += shortfall[b];
        axis->own[b * order + a] += shortfall[b];
    }
}

static cadkl_status tabulate_axis(const covariance *exponential, double size, separable_axis *axis,
                                  cadkl_error *err)
{
    const grid line = {.box_dim = 1, .extent = {2, 1, 1}, .size = {size}};
    const cell_index cells[2] = {{0, 0, 0}, {1, 0, 0}};
    translation_table *table =
        translation_create(exponential, &line, (int)axis->order - 1, 1, 0.0, TRANSLATION_ENTRIES);
    if (!table)
        return FAIL_MEMORY(err);
    const interaction own = translation_between(table, cells[0], cells[0]);
    const interaction next = translation_between(table, cells[1], cells[0]);
    for (int a = 0; a <= own.degree; a++)
        memcpy(axis->own + (size_t)a * axis->order, (const double *)own.matrix + (size_t)a * own.stride,
               own.stride * sizeof(double));
    const double *between = next.matrix;
    for (int a = 0; a <= next.degree; a++) {
        axis->from_wall[0][a] = between[(size_t)a * next.stride] / sqrt(between[0]);
        axis->from_wall[1][a] = a % 2 ? -axis->from_wall[0][a] : axis->from_wall[0][a];
    }
    axis->decay = exp(-size);
    const bool failed = translation_failed(table);
    translation_destroy(table);
    return failed ? FAIL_MEMORY(err) : CADKL_OK;
}

cadkl_status separable_field_init(separable_field *field, const cell_level *level, int degree,
                                  bool flat_faces, cadkl_error *err)
{
    *field = (separable_field){.level = level, .degree = degree};
    const covariance_spec spec = {
        .kernel = KERNEL_EXPONENTIAL, .length = {1.0, 1.0, 1.0}, .nu = 0.5, .sigma = 1.0};
    covariance *exponential = NULL;
    cadkl_status status = covariance_create(&spec, &exponential, err);
    for (int a = 0; status == CADKL_OK && a < 3; a++) {
        separable_axis *axis = &field->axes[a];
        *axis = (separable_axis){.order = 1, .cells = (size_t)level->layout.extent[a], .own = {1.0}};
        if (a >= level->layout.box_dim)
            continue;
        axis->order = (size_t)degree + 1;
        status = tabulate_axis(exponential, level->layout.size[a], axis, err);
        if (flat_faces)
            make_diagonal_exact(axis);
    }
    covariance_destroy(exponential);
    return status;
}

/* The values of one plane of cells, for each channel and column. */
static size_t plane_size(const separable_field *field)
{
    return field->axes[1].cells * field->axes[1].order * field->axes[2].cells * field->axes[2].order;
}

size_t separable_field_scratch(const separable_field *field, size_t width)
{
    return plane_size(field) * width * (3 * field->axes[0].order + 1);
}

/* Both arrays are [cell][term][width]; `sum` has room for `width` values. */
static void apply_axis(const separable_axis *axis, size_t width, const double *in, double *out, double *sum)
{
    const size_t size = axis->order * width;
    for (size_t i = 0; i < axis->cells; i++)
        dense_set_ab(axis->order, width, axis->order, axis->own, in + i * size, out + i * size);
    for (int wall = 0; wall < 2; wall++) {
        memset(sum, 0, width * sizeof *sum);
        for (size_t step = 0; step + 1 < axis->cells; step++) {
            const size_t source = wall ? axis->cells - 1 - step : step;
            for (size_t w = 0; w < width; w++)
                sum[w] *= axis->decay;
            dense_add_ab(1, width, axis->order, axis->from_wall[1 - wall], in + source * size, sum);
            dense_add_ab(axis->order, width, 1, axis->from_wall[wall], sum,
                         out + (wall ? source - 1 : source + 1) * size);
        }
    }
}

/* One application. A plane carries a channel for each term along the first axis, or one for a running sum. */
typedef struct plane_sweep {
    const separable_field *field;
    size_t width;
    const double *moments;
    double *locals;
    double *plane, *work, *sum;
    double *behind; /* the running sum over the planes passed so far */
} plane_sweep;

/* The kernel along the third axis, then the second. Each wants its own axis outermost, so that its products
 * are long: a plane comes in as [k][c][j][b] and leaves, in `work`, as [j][b][k][c]. */
static void apply_in_plane(const plane_sweep *sweep, const double *plane, size_t width)
{
    const separable_axis *axes = sweep->field->axes;
    const size_t along[3] = {0, axes[1].cells * axes[1].order, axes[2].cells * axes[2].order};
    apply_axis(&axes[2], along[1] * width, plane, sweep->work, sweep->sum);
    for (size_t z = 0; z < along[2]; z++)
        for (size_t y = 0; y < along[1]; y++)
            for (size_t w = 0; w < width; w++)
                sweep->plane[(y * along[2] + z) * width + w] = sweep->work[(z * along[1] + y) * width + w];
    apply_axis(&axes[1], along[2] * width, sweep->plane, sweep->work, sweep->sum);
}

static size_t place_in_plane(const separable_field *field, size_t cell, const term_exponents degrees,
                             int outer)
{
    const int32_t *at = field->level->cells[cell];
    const separable_axis *axes = field->axes;
    const int inner = 3 - outer;
    return (((size_t)at[outer] * axes[outer].order + degrees[outer]) * axes[inner].cells +
            (size_t)at[inner]) *
               axes[inner].order +
           degrees[inner];
}

/* Adds the cells' moments to `plane`: channel h takes weights[h * order + a] of the terms of degree a. */
static void gather(const plane_sweep *sweep, const size_t cells[2], size_t channels, const double *weights,
                   double *plane)
{
    const separable_field *field = sweep->field;
    const size_t terms = total_degree_count(field->level->layout.box_dim, field->degree);
    const term_exponents *degrees = total_degree_exponents(field->level->layout.box_dim);
    for (size_t row = cells[0] * terms; row < cells[1] * terms; row++) {
        const uint8_t *term = degrees[row % terms];
        dense_add(
            &(dense_product){channels, sweep->width, 1, weights + term[0], field->axes[0].order, 1,
                             sweep->moments + row * sweep->width, sweep->width,
                             plane + place_in_plane(field, row / terms, term, 2) * channels * sweep->width,
                             sweep->width, NULL});
    }
}

/* Adds the plane to the cells' expansions: term a takes channel a, or with `weights` weights[a] of the only
 * one. */
static void scatter(const plane_sweep *sweep, const size_t cells[2], const double *weights)
{
    const separable_field *field = sweep->field;
    const size_t terms = total_degree_count(field->level->layout.box_dim, field->degree);
    const term_exponents *degrees = total_degree_exponents(field->level->layout.box_dim);
    for (size_t row = cells[0] * terms; row < cells[1] * terms; row++) {
        const uint8_t *term = degrees[row % terms];
        const size_t place = place_in_plane(field, row / terms, term, 1);
        const double *from =
            sweep->work + (weights ? place : place * field->axes[0].order + term[0]) * sweep->width;
        for (size_t w = 0; w < sweep->width; w++)
            sweep->locals[row * sweep->width + w] += (weights ? weights[term[0]] : 1.0) * from[w];
    }
}

/* The cells of one plane take what comes from beyond their `wall`; on the way up, what comes from themselves
 * too. */
static void pass_plane(const plane_sweep *sweep, const size_t cells[2], int wall)
{
    const separable_axis *axis = &sweep->field->axes[0];
    const size_t size = plane_size(sweep->field) * sweep->width;
    if (cells[0] < cells[1]) {
        apply_in_plane(sweep, sweep->behind, sweep->width);
        scatter(sweep, cells, axis->from_wall[wall]);
    }
    if (cells[0] < cells[1] && wall == 0) {
        memset(sweep->plane, 0, size * axis->order * sizeof(double));
        gather(sweep, cells, axis->order, axis->own, sweep->plane);
        apply_in_plane(sweep, sweep->plane, sweep->width * axis->order);
        scatter(sweep, cells, NULL);
    }
    for (size_t i = 0; i < size; i++)
        sweep->behind[i] *= axis->decay;
    gather(sweep, cells, 1, axis->from_wall[1 - wall], sweep->behind);
}

void separable_field_apply(const cadkl_context *context, const separable_field *field, size_t width,
                           const double *moments, double *locals, double *scratch)
{
    const cell_level *level = field->level;
    const size_t size = plane_size(field) * width;
    const size_t wide = size * field->axes[0].order;
    plane_sweep sweep = {.field = field, .width = width, .moments = moments, .locals = locals};
    sweep.plane = scratch;
    sweep.work = sweep.plane + wide;
    sweep.sum = sweep.work + wide;
    sweep.behind = sweep.sum + wide;
    memset(locals, 0,
           level->count * total_degree_count(level->layout.box_dim, field->degree) * width * sizeof *locals);
    memset(sweep.behind, 0, size * sizeof(double));
    size_t cells[2] = {0, 0};
    for (int32_t i = 0; i < level->layout.extent[0] && !context_cancelled(context);
         i++, cells[0] = cells[1]) {
        while (cells[1] < level->count && level->cells[cells[1]][0] == i)
            cells[1]++;
        pass_plane(&sweep, cells, 0);
    }
    memset(sweep.behind, 0, size * sizeof(double));
    for (int32_t i = level->layout.extent[0]; i-- > 0 && !context_cancelled(context); cells[1] = cells[0]) {
        while (cells[0] > 0 && level->cells[cells[0] - 1][0] == i)
            cells[0]--;
        pass_plane(&sweep, cells, 1);
    }
}
