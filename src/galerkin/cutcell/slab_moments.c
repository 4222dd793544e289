#include "galerkin/cutcell/slab_moments.h"

#include "base/dense.h"
#include "base/size.h"
#include "basis/total_degree.h"
#include "galerkin/cutcell/column_sweep.h"
#include "geometry/panel/panel_clip.h"
#include "geometry/panel/panel_rule.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_PLANE_TERMS = (TOTAL_DEGREE_MAX + 1) * (TOTAL_DEGREE_MAX + 2) / 2 };

/* Chosen: the geometry's tolerance counts as at most this many cells. */
static const double MOST_TOLERANCE = 1e-4;
/* Chosen, in units of that tolerance: the area below which a panel stands along z; how far a piece may cross
 * a wall, and its new edges be distorted; and the noise that all this leaves in a column's section. */
static const double UPRIGHT_AREA = 0.01, WALL_CROSSING = 0.1, DISTORTION = 10.0, SECTION_NOISE = 10.0;
/* Chosen, in cells: the clipper may put what lies in a wall on either side of it. */
static const double REACH_MARGIN = 0.01;

/* For a mesh. Chosen: up to this many elements cost little, and are all integrated like a CAD model's panels.
 * Of more, those below this size in cells are cut into pieces of few nodes. */
enum { FEW_ELEMENTS = 20000, SMALL_NODES = 4 };
static const double SMALL_SIZE = 0.5;
/* Chosen: the error of a small piece's highest moments, over the panels' relative accuracy. That is about the
 * tolerance, while these moments weigh far less than the first. */
static const double SMALL_ERROR = 1e3;
/* Derived: a quadratic panel passes the range of its nodes by at most (1.25^2 - 1) / 2 of that. */
static const double BULGE = 0.282;
/* Chosen: the points that a cell collects from small pieces before they are summed. */
enum { BATCH = 64 };

/* Pieces in one format, and the rules for them by their points along a direction; see rule_for(). */
typedef struct piece_kind {
    panel_format format;
    double raising[LOBATTO_MAX_SQUARE]; /* from the panels' format */
    panel_rule rules[PANEL_MAX_GAUSS + 1];
} piece_kind;

enum { AS_STORED, SMALL, LARGE, KINDS };

typedef struct piece_sums {
    const slab_job *job;
    int degree; /* of the integrals over pieces */
    piece_kind *kinds, *kind;
    size_t points;                   /* along a direction, for the panel in hand */
    double reaches[PANEL_MAX_GAUSS]; /* the size in cells that each count of points serves */
    double to_model[3][3]; /* takes an element of the grid to a vector whose length is the model's measure */
    double cell_volume;    /* negative if the grid is left-handed */
    double weight;         /* of the panel in hand */
    moment_table table;    /* the moments, and see unsigned_measure_slot() */
    moment_table batches;  /* the count of points, then BATCH each of their weights, x, y and z */
    double *scratch;
} piece_sums;

/* A row's last value is the measure of the cell's pieces without their signs, against which cancelling is
 * judged. */
static size_t unsigned_measure_slot(const moment_table *table)
{
    return table->width - 1;
}

/* How far the panels may be from the exact geometry, in cells. */
static double tolerance_along(const panel_set *panels, const grid *layout, int axis)
{
    return fmin(MOST_TOLERANCE, panels->accuracy * vec3_norm(layout->to_grid.linear[axis]));
}

static double largest_tolerance(const slab_job *job)
{
    return fmax(tolerance_along(job->panels, job->layout, 0),
                job->layout->box_dim > 1 ? tolerance_along(job->panels, job->layout, 1) : 0.0);
}

static placed_panel place_panel(const panel_set *panels, const grid *layout, const double *panel)
{
    const panel_format *format = &panels->format;
    const affine map = panel_set_from_origin(panels, &layout->to_grid);
    double nodes[PANEL_MAX_VALUES];
    double range[2];
    panel_transform(format, &map, panel + 1, nodes);
    if (panels->dimension == 3) {
        const size_t n = format->rule.count;
        double along[PANEL_MAX_VALUES];
        double across[PANEL_MAX_VALUES];
        dense_set_ab(n, 3 * n, n, format->rule.slope, nodes, along);
        dense_set_ab(3 * n, n, n, nodes, format->rule.slope_transposed, across);
        double projected_area = 0.0;
        for (size_t i = 0; i < n; i++)
            for (size_t x = 3 * i * n; x < (3 * i + 1) * n; x++)
                projected_area += fabs(along[x] * across[x + n] - along[x + n] * across[x]);
        /* A mesh's panels are exact, and may be tiny. */
        if (projected_area <
            (n < panels->cut_nodes ? PANEL_ROUNDING : UPRIGHT_AREA * tolerance_along(panels, layout, 0)))
            return (placed_panel){panel, {0, -1}};
    }
    panel_coordinate_range(format, nodes, 0, range);
    range[0] -= REACH_MARGIN;
    range[1] += REACH_MARGIN;
    const double last = layout->extent[0] - 1;
    return (placed_panel){
        panel, {(int32_t)fmin(fmax(range[0], 0.0), last), (int32_t)fmin(fmax(range[1], 0.0), last)}};
}

const placed_panel *slab_place_panels(const panel_set *panels, const grid *layout, arena *pool)
{
    placed_panel *placed = ARENA_NEW(pool, placed_panel, panels->panel_count);
    if (!placed)
        return NULL;
    size_t count = 0;
    for (const panel_list *list = panels->lists; list < panels->lists + panels->list_count; list++)
        for (size_t t = 0; t < list->count; t++)
            placed[count++].panel = panel_at(panels, list, t);
#pragma omp parallel for schedule(dynamic, 64)
    for (size_t t = 0; t < count; t++)
        placed[t] = place_panel(panels, layout, placed[t].panel);
    return placed;
}

/* Of length or area; on a solid's boundary, of n_z times area. */
static void point_weights(const piece_sums *sums, const panel_points *points, double *weights)
{
    for (size_t p = 0; p < points->count; p++) {
        const double element[3] = {points->element[0][p], points->element[1][p], points->element[2][p]};
        const double in_model[3] = {vec3_dot(sums->to_model[0], element),
                                    vec3_dot(sums->to_model[1], element),
                                    vec3_dot(sums->to_model[2], element)};
        weights[p] = sums->weight * (sums->job->panels->dimension == 3 ? element[2] : vec3_norm(in_model));
    }
}

/* table[t][point] = the point's weight times monomial t in all axes but the last. Row 0 holds the weights. */
static void leading_monomials(int box_dim, size_t rows, size_t count, const double *x, size_t stride,
                              double *table)
{
    const term_exponents *exponents = total_degree_exponents(box_dim > 1 ? box_dim - 1 : 1);
    for (size_t t = 1; t < rows; t++) {
        const int axis = exponents[t][0] == 0;
        const double *restrict lower =
            table +
            count * total_degree_index(box_dim - 1, exponents[t][0] - (axis == 0), exponents[t][1] - axis, 0);
        double *restrict product = table + count * t;
        for (size_t p = 0; p < count; p++)
            product[p] = lower[p] * x[axis * stride + p];
    }
}

/* table[point][k] = x[point]^k */
static void tabulate_powers(size_t count, const double *x, size_t powers, double *table)
{
    for (size_t p = 0; p < count; p++)
        table[p * powers] = 1.0;
    for (size_t k = 1; k < powers; k++)
        for (size_t p = 0; p < count; p++)
            table[p * powers + k] = table[p * powers + k - 1] * x[p];
}

/* Adds the sums of w x^a y^b z^c over points to their cell. They are one matrix product: w x^a y^b against
 * the powers of the last axis. Each axis starts `stride` values after the one before. */
static void add_points(piece_sums *sums, const int32_t cell[3], size_t count, const double *weights,
                       const double *x, size_t stride)
{
    double *row = moment_table_row(&sums->table, cell);
    if (!row)
        return;
    const int box_dim = sums->job->layout->box_dim;
    const size_t powers = (size_t)sums->degree + 1;
    const size_t leading_count = box_dim > 1 ? total_degree_count(box_dim - 1, sums->degree) : 1;
    double *products = sums->scratch;
    double *last_powers = products + leading_count * count;
    double *summed = last_powers + count * powers;
    double absolute = 0.0;
    for (size_t p = 0; p < count; p++)
        absolute += fabs(products[p] = weights[p]);
    row[unsigned_measure_slot(&sums->table)] += absolute;
    leading_monomials(box_dim, leading_count, count, x, stride, products);
    tabulate_powers(count, x + (box_dim - 1) * stride, powers, last_powers);
    dense_set_ab(leading_count, powers, count, products, last_powers, summed);
    const term_exponents *degrees = total_degree_exponents(box_dim);
    for (size_t t = 0; t < unsigned_measure_slot(&sums->table); t++) {
        const size_t first = box_dim == 1 ? 0
                                          : total_degree_index(box_dim - 1, degrees[t][0],
                                                               box_dim == 3 ? degrees[t][1] : 0, 0);
        row[t] += summed[first * powers + degrees[t][box_dim - 1]];
    }
}

static void empty_batch(piece_sums *sums, const int32_t cell[3], double *batch)
{
    double *weights = batch + 1;
    add_points(sums, cell, (size_t)batch[0], weights, weights + BATCH, BATCH);
    batch[0] = 0.0;
}

static const panel_rule *rule_for(piece_kind *kind, size_t points)
{
    panel_rule *rule = &kind->rules[points];
    if (!rule->count)
        panel_rule_init(rule, &kind->format, points);
    return rule;
}

static void add_piece(void *receiver, const int32_t cell[3], const double *nodes)
{
    piece_sums *sums = receiver;
    panel_points points;
    double weights[PANEL_MAX_POINTS];
    panel_rule_apply(rule_for(sums->kind, sums->points), nodes, &points);
    point_weights(sums, &points, weights);
    const size_t count = points.count;
    for (int axis = 0; axis < sums->job->layout->box_dim; axis++)
        for (size_t p = 0; p < count; p++)
            points.x[axis][p] = 2.0 * (points.x[axis][p] - cell[axis]) - 1.0;
    double *batch = sums->kind != &sums->kinds[LARGE] && 2 * count <= BATCH
                        ? moment_table_row(&sums->batches, cell)
                        : NULL;
    if (!batch) {
        add_points(sums, cell, count, weights, (const double *)points.x, PANEL_MAX_POINTS);
        return;
    }
    if ((size_t)batch[0] + count > BATCH)
        empty_batch(sums, cell, batch);
    for (size_t k = 0; k < 4; k++)
        memcpy(batch + 1 + k * BATCH + (size_t)batch[0], k ? points.x[k - 1] : weights,
               count * sizeof *batch);
    batch[0] += (double)count;
}

/* Gauss's rule of m points errs by (k h)^(2m) m!^4 / ((2m + 1) (2m)!^3) on a wave k over the length h. In
 * cells, k is taken to be the degree. */
static void prepare_kinds(piece_sums *sums)
{
    const panel_set *panels = sums->job->panels;
    const size_t nodes[KINDS] = {panels->format.rule.count, SMALL_NODES, panels->cut_nodes};
    for (int k = 0; k < KINDS; k++) {
        piece_kind *kind = &sums->kinds[k];
        kind->format = panel_format_of(panels->dimension, nodes[k]);
        lobatto_resampling(&panels->format.rule, nodes[k], kind->format.rule.nodes, kind->raising);
    }
    const double error = SMALL_ERROR * panels->accuracy / panels->diagonal;
    for (int m = 1; m < PANEL_MAX_GAUSS; m++)
        sums->reaches[m] =
            pow(error * (2 * m + 1) * pow(tgamma(2 * m + 1), 3) / pow(tgamma(m + 1), 4), 0.5 / m) /
            sums->degree;
}

/* Sets the kind and the points for a panel of a mesh with many, if it is small. Returns whether it lies
 * clearly within one cell. */
static bool economise(piece_sums *sums, const double *nodes, cell_index cell)
{
    const panel_format *format = &sums->job->panels->format;
    const size_t n = format->rule.count;
    bool within = true;
    double size = 0.0;
    for (size_t axis = 0; axis < 3; axis++) {
        double low = INFINITY;
        double high = -INFINITY;
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < format->lines; j++) {
                const double x = nodes[(3 * i + axis) * format->lines + j];
                low = x < low ? x : low;
                high = x > high ? x : high;
            }
        const double bulge = n > 2 ? BULGE * (high - low) : 0.0;
        const int32_t last = sums->job->layout->extent[axis] - 1;
        cell[axis] = low - bulge < last ? (int32_t)(low > bulge ? low - bulge : 0.0) : last;
        within = within && (cell[axis] == last || high + bulge < cell[axis] + 1);
        size = high - low > size ? high - low : size;
    }
    if (size > SMALL_SIZE)
        return false;
    size_t points = within ? n : SMALL_NODES - 1;
    while (points < sums->points && size > sums->reaches[points])
        points++;
    sums->points = points;
    sums->kind = &sums->kinds[within ? AS_STORED : SMALL];
    return within;
}

static void add_panel(piece_sums *sums, panel_clipper *clipper, const double *nodes)
{
    const panel_set *panels = sums->job->panels;
    const bool of_mesh = panels->format.rule.count < panels->cut_nodes;
    sums->kind = &sums->kinds[LARGE];
    sums->points = size_min((size_t)sums->degree / 2 + panels->cut_nodes / 2, PANEL_MAX_GAUSS);
    cell_index cell;
    if (of_mesh && panels->panel_count > FEW_ELEMENTS && economise(sums, nodes, cell)) {
        if (cell[0] >= clipper->slab[0] && cell[0] <= clipper->slab[1])
            add_piece(sums, cell, nodes);
        return;
    }
    double raised[PANEL_MAX_VALUES];
    if (of_mesh)
        panel_raise(&panels->format, &sums->kind->format, sums->kind->raising, nodes, raised);
    clipper->format = &sums->kind->format;
    panel_clip(clipper, of_mesh ? raised : nodes);
}

static void sum_pieces(piece_sums *sums, const int32_t slab[2])
{
    const slab_job *job = sums->job;
    const affine map = panel_set_from_origin(job->panels, &job->layout->to_grid);
    panel_clipper clipper = {.slab = {slab[0], slab[1]},
                             .distortion = DISTORTION * largest_tolerance(job),
                             .context = job->context,
                             .receive = add_piece,
                             .receiver = sums};
    for (int axis = 0; axis < 3; axis++) {
        clipper.extent[axis] = job->layout->extent[axis];
        clipper.wall_tolerance[axis] = WALL_CROSSING * tolerance_along(job->panels, job->layout, axis);
    }
    prepare_kinds(sums);
    for (const placed_panel *placed = job->placed; placed < job->placed + job->panel_count; placed++) {
        if (placed->reach[1] < slab[0] || placed->reach[0] > slab[1] || sums->table.failed)
            continue;
        double nodes[PANEL_MAX_VALUES];
        panel_transform(&job->panels->format, &map, placed->panel + 1, nodes);
        sums->weight =
            placed->panel[0] * (job->panels->dimension == 3 ? copysign(1.0, sums->cell_volume) : 1.0);
        add_panel(sums, &clipper, nodes);
    }
    for (size_t entry = 0; entry < sums->batches.count; entry++)
        empty_batch(sums, sums->batches.entries[entry].cell, moment_table_at(&sums->batches, entry));
    moment_table_sort(&sums->table);
}

static void add_folds(const slab_job *job, const int32_t slab[2], moment_table *out)
{
    for (size_t i = 0; i < job->panels->fold_count; i++) {
        cell_index cell;
        double local[3];
        grid_locate(job->layout, job->panels->folds[i].x, cell, local);
        double *row = cell[0] >= slab[0] && cell[0] <= slab[1] ? moment_table_row(out, cell) : NULL;
        if (row)
            total_degree_add_point(3, job->degree, local, job->panels->folds[i].weight, row);
    }
}

/* Cells in which panels only cancel each other are no part of the domain. */
static void keep_occupied(const piece_sums *sums, moment_table *out)
{
    const moment_table *table = &sums->table;
    for (size_t entry = 0; entry < table->count; entry++) {
        const double *moments = moment_table_at(table, entry);
        if (fabs(moments[0]) <= largest_tolerance(sums->job) * moments[unsigned_measure_slot(table)])
            continue;
        double *row = moment_table_row(out, table->entries[entry].cell);
        if (row)
            memcpy(row, moments, out->width * sizeof *row);
    }
}

double slab_moments(const slab_job *job, const int32_t slab[2], moment_table *out)
{
    const int dimension = job->panels->dimension;
    const affine *to_grid = &job->layout->to_grid;
    const affine to_model = affine_inverse(to_grid);
    piece_sums sums = {
        .job = job, .degree = job->degree + (dimension == 3), .cell_volume = affine_determinant(&to_model)};
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            sums.to_model[i][j] =
                dimension == 1 ? to_model.linear[i][j] : to_grid->linear[j][i] * sums.cell_volume;
    sums.kinds = calloc(KINDS, sizeof *sums.kinds);
    sums.batches.width = 1 + 4 * BATCH;
    sums.table.width = total_degree_count(job->layout->box_dim, sums.degree) + 1;
    sums.scratch = malloc((size_t)(MAX_PLANE_TERMS + TOTAL_DEGREE_MAX + 1) *
                          (PANEL_MAX_POINTS + TOTAL_DEGREE_MAX + 1) * sizeof(double));
    *out = (moment_table){.width = total_degree_count(job->layout->box_dim, job->degree),
                          .failed = !sums.scratch || !sums.kinds};
    double closure_error = 0.0;
    if (!out->failed) {
        sum_pieces(&sums, slab);
        if (dimension == 3)
            closure_error = column_sweep(&(column_job){&sums.table, job->degree, fabs(sums.cell_volume),
                                                       SECTION_NOISE * largest_tolerance(job)},
                                         out);
        else
            keep_occupied(&sums, out);
        add_folds(job, slab, out);
        moment_table_sort(out);
    }
    out->failed |= sums.table.failed;
    moment_table_release(&sums.table);
    moment_table_release(&sums.batches);
    free(sums.kinds);
    free(sums.scratch);
    return closure_error;
}
