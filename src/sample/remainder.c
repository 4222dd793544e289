#include "sample/remainder.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "covariance/spec_json.h"
#include "generator/lattice.h"
#include "generator/vecchia.h"
#include "generator/waves.h"
#include "grid/moment_table.h"

#include <Random123/philox.h>
#include <cblas.h>
#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

/* Fitted in tests/unit/test_remainder.c, and like all here part of what a seed gives. What to ask of
 * variogram_piece() for the variance of the c_i; and by dimension, the fewest points of the fit for each mode
 * and a few more, which keeps the error of the covariance near 0.003. */
static const double COORDINATE_ERROR = 0.01;
static const double POINTS_PER_MODE[3] = {40.0, 100.0, 200.0}, SPARE_MODES = 5.0;
/* Chosen: many modes leave little to the remainder, and get fewer points each, so that there are no more
 * duals than this; but never fewer than the second figure. */
static const double MOST_DUALS = 2e7, FEWEST_POINTS_PER_MODE = 20.0;
/* Chosen: the spacing's factor while the points are too few. */
static const double CLOSER = 0.85;
enum { RUN_POINTS = 1 << 14 };

static cadkl_status restore_covariance(cadkl_covariance_fn *callback, void *user, field_remainder *out,
                                       cadkl_error *err)
{
    const char *name = out->field->source_path;
    cJSON *options = cJSON_Parse(out->field->origin.options);
    bool had_callback = false;
    cadkl_error cause = {"they name no covariance"};
    cadkl_status status = spec_from_json(options, &out->spec, &had_callback) ? CADKL_OK : CADKL_ERR_FORMAT;
    out->spec.callback = had_callback ? callback : NULL;
    out->spec.callback_user = user;
    if (status == CADKL_OK && had_callback == (callback != NULL))
        status = covariance_create(&out->spec, &out->cov, &cause);
    out->spec.formula = out->spec.sigma_formula = NULL;
    cJSON_Delete(options);
    if (status != CADKL_OK)
        return FAIL(err, status == CADKL_ERR_MEMORY ? status : CADKL_ERR_FORMAT,
                    "%s: its options cannot be used for full samples (%.300s); solve again", name,
                    cause.message);
    if (!out->cov)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    had_callback
                        ? "%s was solved with a covariance callback, which a field does not keep; for full "
                          "samples, give it to cadkl_sampler_set_covariance_callback()"
                        : "%s was solved without a covariance callback, so its sampler takes none",
                    name);
    return CADKL_OK;
}

/* A box like the domain, after the metric. A solid counts as a plate of its mean thickness. */
static void domain_sides(const field_remainder *rest, double sides[3])
{
    const cadkl_field *field = rest->field;
    const cadkl_mesh *skin = &field->tessellated.skin;
    const double scale = cbrt(fabs(affine_determinant(&rest->curve.metric)));
    double area = 0.0;
    for (size_t cell = 0; cell < skin->cell_count; cell++) {
        const int64_t *nodes = mesh_cell_nodes(skin, cell);
        double edges[3][3];
        vec3_subtract(skin->points + 3 * nodes[1], skin->points + 3 * nodes[0], edges[0]);
        vec3_subtract(skin->points + 3 * nodes[2], skin->points + 3 * nodes[0], edges[1]);
        vec3_cross(edges[0], edges[1], edges[2]);
        area += 0.5 * vec3_norm(edges[2]);
    }
    const double one_side = field->dimension == 3 ? 0.5 * area : field->measure;
    sides[0] = sides[1] = scale * (field->dimension == 1 ? one_side : sqrt(one_side));
    sides[2] = scale * field->measure / one_side;
}

static double cells_in_box(int dimension, const double sides[3], double size)
{
    double count = 1.0;
    for (int axis = 0; axis < 3; axis++)
        count *= axis < dimension ? fmax(sides[axis] / size, 1.0) : 1.0;
    return count;
}

double remainder_resolving_points(const field_remainder *rest)
{
    double sides[3];
    domain_sides(rest, sides);
    const double piece = variogram_piece(&rest->curve, rest->field->dimension, sides, 2.0 * COORDINATE_ERROR);
    return exp2(rest->field->dimension) * cells_in_box(rest->field->dimension, sides, piece);
}

/* The measure of the domain's part in each cell of a grid, and its first moments. */
typedef struct clusters {
    affine to_grid;
    moment_table table;
} clusters;

static cadkl_status add_to_clusters(void *user, const point_run *run, cadkl_error *err)
{
    clusters *sums = user;
    for (size_t p = 0; p < run->count; p++) {
        double g[3];
        affine_apply(&sums->to_grid, run->points + 3 * p, g);
        double *row =
            moment_table_row(&sums->table, (cell_index){(int32_t)g[0], (int32_t)g[1], (int32_t)g[2]});
        if (!row)
            return FAIL_MEMORY(err);
        for (int axis = 0; axis < 3; axis++)
            row[axis] += run->weights[p] * run->points[3 * p + axis];
        row[3] += run->weights[p];
    }
    return CADKL_OK;
}

/* The tessellation is cut finer than a grid, and merged into one point a cell. So the points are as many as
 * the field needs, however fine the geometry's details are. The grid is turned, lest its planes follow a
 * kernel's kinks. */
static cadkl_status cluster(const cadkl_context *context, const field_remainder *rest, double spacing,
                            clusters *out, cadkl_error *err)
{
    affine turn = affine_oblique(0);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            turn.linear[i][j] /= spacing;
    out->to_grid = affine_compose(&turn, &rest->curve.metric);
    const box mapped = box_mapped(&rest->field->origin.bounds, &out->to_grid);
    for (int axis = 0; axis < 3; axis++)
        out->to_grid.shift[axis] = 1.0 - mapped.low[axis];
    moment_table_release(&out->table);
    out->table = (moment_table){.width = 4};
    const cadkl_mesh *mesh = &rest->field->tessellated.cells;
    const point_walk walk = {mesh, 1.0, CADKL_AT_CELLS, NULL, &rest->curve, spacing, RUN_POINTS, NULL};
    return point_walk_run(context, &walk, 0, mesh->cell_count, add_to_clusters, out, err);
}

/* Sets the points and their spacings; *weights comes from `scratch`. */
static cadkl_status place_points(const cadkl_context *context, field_remainder *rest, clusters *sums,
                                 arena *scratch, double **weights, cadkl_error *err)
{
    const int dimension = rest->field->dimension;
    const double modes = (double)rest->mode_count;
    const double fewest = fmin(POINTS_PER_MODE[dimension - 1] * (modes + SPARE_MODES),
                               fmax(MOST_DUALS / modes, FEWEST_POINTS_PER_MODE * modes));
    double sides[3];
    domain_sides(rest, sides);
    variogram turned = rest->curve;
    turned.separable = false; /* as the grid is turned */
    double spacing = 0.5 * variogram_piece(&turned, dimension, sides, COORDINATE_ERROR);
    while (cells_in_box(dimension, sides, spacing) < fewest)
        spacing *= CLOSER;
    const double count = cells_in_box(dimension, sides, spacing);
    PROPAGATE(context_require_memory(
        context, 2.0 * count * sizeof(double) * (double)(rest->field->modes.width + DRAW_WIDE),
        "the remainder of full samples", "use fewer modes, or sample the model in one step", err));
    PROPAGATE(cluster(context, rest, spacing, sums, err));
    /* Anisotropy can make that count far too high. */
    while ((double)sums->table.count < 0.5 * fewest && spacing > 1e-6 * rest->curve.longest) {
        spacing *= 0.5;
        PROPAGATE(cluster(context, rest, spacing, sums, err));
    }
    moment_table_sort(&sums->table);
    rest->count = sums->table.count;
    rest->points = ARENA_NEW(&rest->memory, double, 3 * rest->count);
    rest->spacings = ARENA_NEW(&rest->memory, double, rest->count);
    *weights = ARENA_NEW(scratch, double, rest->count);
    if (rest->memory.failed || scratch->failed)
        return FAIL_MEMORY(err);
    for (size_t p = 0; p < rest->count; p++) {
        const double *row = moment_table_at(&sums->table, p);
        for (int axis = 0; axis < 3; axis++)
            rest->points[3 * p + axis] = row[axis] / row[3];
        rest->spacings[p] = spacing;
        (*weights)[p] = row[3];
    }
    return CADKL_OK;
}

/* With the modes Phi at the points and the weights w, duals = diag(w sigma) Phi (Phi^T diag(w) Phi)^-1. */
static cadkl_status find_duals(const cadkl_context *context, field_remainder *rest, const double *weights,
                               arena *scratch, cadkl_error *err)
{
    const size_t width = rest->field->modes.width;
    const size_t m = rest->mode_count;
    double *modes = ARENA_NEW(scratch, double, (rest->count * width));
    double *sigma = rest->sigma = ARENA_NEW(&rest->memory, double, rest->count);
    double *gram = ARENA_NEW(scratch, double, (m * m));
    rest->duals = ARENA_NEW(&rest->memory, double, (rest->count * m));
    if (scratch->failed || rest->memory.failed)
        return FAIL_MEMORY(err);
    PROPAGATE(cell_function_evaluate(context, &rest->field->modes, rest->count, rest->points, modes, err));
    PROPAGATE(remainder_sigma(context, rest, rest->count, rest->points, sigma, err));
    for (size_t p = 0; p < rest->count; p++)
        for (size_t i = 0; i < m; i++)
            rest->duals[p * m + i] = weights[p] * modes[p * width + i];

    /* Row by row, and LAPACK on one thread, so that the sums do not depend on the threads. */
    lapack_int fault = 0;
#pragma omp parallel for schedule(dynamic)
    for (size_t row = 0; row < m; row += DRAW_WIDE)
        dense_add(&(dense_product){size_min(m - row, DRAW_WIDE), m, rest->count, rest->duals + row, 1, m,
                                   modes, width, gram + row * m, m, NULL});
#pragma omp parallel
#pragma omp single
    {
        fault = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (lapack_int)m, gram, (lapack_int)m);
        if (!fault)
            fault = LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'U', (lapack_int)m, (lapack_int)rest->count, gram,
                                        (lapack_int)m, rest->duals, (lapack_int)m);
    }
    if (fault)
        return FAIL(
            err, CADKL_ERR_GEOMETRY,
            "%s: its tessellation is too coarse to tell the modes apart; solve with a higher --resolution",
            rest->field->source_path);
    for (size_t p = 0; p < rest->count; p++)
        cblas_dscal((int)m, sigma[p], rest->duals + p * m, 1);
    return context_check(context, err);
}

cadkl_status remainder_create(const cadkl_context *context, const cadkl_field *field, size_t mode_count,
                              cadkl_covariance_fn *callback, void *user, field_remainder *out,
                              cadkl_error *err)
{
    *out = (field_remainder){.field = field, .mode_count = mode_count};
    PROPAGATE(restore_covariance(callback, user, out, err));
    const cadkl_mesh *own = &field->tessellated.cells;
    out->curve = variogram_measure(out->cov, &field->origin.bounds, own->point_count, own->points);
    if (!mode_count)
        return CADKL_OK;
    PROPAGATE(context_require_address_space(err));
    context_progress(context, "preparing the remainder", 0.0);
    arena scratch = {0};
    clusters sums = {0};
    double *weights = NULL;
    cadkl_status status = place_points(context, out, &sums, &scratch, &weights, err);
    moment_table_release(&sums.table);
    if (status == CADKL_OK)
        status = find_duals(context, out, weights, &scratch, err);
    arena_release(&scratch);
    return status;
}

void remainder_release(field_remainder *rest)
{
    if (rest->source)
        rest->source->destroy(rest->source);
    covariance_destroy(rest->cov);
    free(rest->coordinates);
    arena_release(&rest->memory);
    *rest = (field_remainder){0};
}

typedef struct point_list {
    const cadkl_context *context;
    size_t count, capacity;
    double (*points)[3];
} point_list;

static cadkl_status append_points(point_list *list, size_t count, const double *points, cadkl_error *err)
{
    PROPAGATE(context_require_memory(list->context, (double)(list->count + count) * sizeof *list->points,
                                     "full samples of this covariance", "use a built-in kernel", err));
    if (!ARRAY_RESERVE(list->points, list->capacity, list->count + count + 1))
        return FAIL_MEMORY(err);
    if (count)
        memcpy(list->points + list->count, points, count * sizeof *list->points);
    list->count += count;
    return CADKL_OK;
}

static cadkl_status append_run(void *user, const point_run *run, cadkl_error *err)
{
    return append_points(user, run->count, run->points, err);
}

static cadkl_status bind_general(const cadkl_context *context, field_remainder *rest, const point_walk *walk,
                                 size_t count, cadkl_error *err)
{
    point_list list = {.context = context};
    cadkl_status status = append_points(&list, rest->count, rest->points, err);
    if (status == CADKL_OK)
        status = append_points(&list, rest->further_count, rest->further_points, err);
    if (status == CADKL_OK)
        status = point_walk_run(context, walk, 0, count, append_run, &list, err);
    if (status == CADKL_OK)
        status = vecchia_create(context, rest->cov, list.count, list.points[0], &rest->source,
                                &rest->source_error, err);
    free(list.points);
    return status;
}

cadkl_status remainder_bind(const cadkl_context *context, field_remainder *rest, const point_walk *walk,
                            size_t count, cadkl_error *err)
{
    if (covariance_traits_of(rest->cov)->user_defined)
        return bind_general(context, rest, walk, count, err);
    rest->source_error = rest->spec.kernel == KERNEL_SINUSOIDAL ? 0.0 : LATTICE_ERROR;
    rest->source = rest->spec.kernel == KERNEL_SINUSOIDAL
                       ? waves_create(&rest->curve.metric, &rest->field->origin.bounds)
                       : lattice_create(&rest->spec, &rest->curve.metric, rest->resolution);
    return rest->source ? CADKL_OK : FAIL_MEMORY(err);
}

cadkl_status remainder_sigma(const cadkl_context *context, const field_remainder *rest, size_t count,
                             const double *points, double *sigma, cadkl_error *err)
{
    covariance_variance(rest->cov, count, points, sigma);
    if (covariance_callback_result(rest->cov))
        return FAIL(err, CADKL_ERR_COVARIANCE, "the covariance callback failed with %d",
                    covariance_callback_result(rest->cov));
    for (size_t p = 0; p < count; p++) {
        if (!isfinite(sigma[p]))
            PROPAGATE(field_variance(context, rest->field, 1, points + 3 * p, sigma + p, err));
        sigma[p] = sqrt(fmax(sigma[p], 0.0));
    }
    return CADKL_OK;
}

/* Later properties hash the seed, lest theirs be that of another run. No xi has the counter 0. */
draw remainder_draw(uint64_t seed, size_t property, size_t index, size_t end)
{
    const size_t width = end <= (index / DRAW_NARROW + 1) * DRAW_NARROW ? DRAW_NARROW : DRAW_WIDE;
    if (property)
        seed = philox4x64(((philox4x64_ctr_t){{0}}), ((philox4x64_key_t){{seed, property}})).v[0];
    return (draw){seed, index / width * width, width};
}

/* sums[mode][sample] = duals^T W */
static cadkl_status fit_draw(const cadkl_context *context, const field_remainder *rest, const draw *samples,
                             const draw_points *at, double *sums, cadkl_error *err)
{
    enum { ROWS = 256 };
    PROPAGATE(rest->source->draw(context, rest->source, samples, at, err));
    memset(sums, 0, rest->mode_count * samples->width * sizeof *sums);
    for (size_t first = 0; first < rest->count; first += ROWS) {
        double values[ROWS * DRAW_WIDE];
        const size_t rows = size_min(rest->count - first, ROWS);
        for (size_t i = 0; i < rows * samples->width; i++)
            values[i] = at->values[first * samples->width + i];
        dense_add_atb(rest->mode_count, samples->width, rows, rest->duals + first * rest->mode_count, values,
                      sums);
    }
    return CADKL_OK;
}

cadkl_status remainder_coordinates(const cadkl_context *context, field_remainder *rest, uint64_t seed,
                                   size_t property_count, size_t first, size_t end,
                                   const double **coordinates, cadkl_error *err)
{
    const size_t m = rest->mode_count;
    const size_t stride = property_count * m;
    if (seed == rest->seed && property_count == rest->property_count && first >= rest->first &&
        end <= rest->end) {
        *coordinates = rest->coordinates + (first - rest->first) * stride;
        return CADKL_OK;
    }
    rest->end = 0;
    free(rest->coordinates);
    *coordinates = rest->coordinates = calloc((end - first) * stride + 1, sizeof(double));
    arena pool = {0};
    const draw_points at = {rest->count, rest->points, rest->spacings,
                            ARENA_NEW(&pool, float, (rest->count * DRAW_WIDE)),
                            ARENA_NEW(&pool, float, rest->count)};
    double *sums = ARENA_NEW(&pool, double, (m * DRAW_WIDE));
    cadkl_status status = pool.failed || !rest->coordinates ? FAIL_MEMORY(err) : CADKL_OK;
    for (size_t property = 0; property < property_count; property++)
        for (size_t index = first; m && status == CADKL_OK && index < end;) {
            const draw samples = remainder_draw(seed, property, index, end);
            status = fit_draw(context, rest, &samples, &at, sums, err);
            for (; index < size_min(end, samples.first + samples.width); index++)
                for (size_t i = 0; i < m; i++)
                    rest->coordinates[(index - first) * stride + property * m + i] =
                        sums[i * samples.width + index - samples.first];
        }
    arena_release(&pool);
    PROPAGATE(status);
    rest->seed = seed;
    rest->property_count = property_count;
    rest->first = first;
    rest->end = end;
    return CADKL_OK;
}
