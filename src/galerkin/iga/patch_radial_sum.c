#include "galerkin/iga/patch_radial_sum.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/principal_axes.h"
#include "base/size.h"
#include "basis/total_degree.h"
#include "summation/far_field.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Derived: three indices share a key of 64 bits. */
enum { KEY_BITS = 21 };

/* Direct sums grow with the squares of the boxes' points, and the far field with the number of boxes.
 * These balance the two. Cost alone; origin not recorded. */
static const double FILLINGS[] = {32.0, 64.0, 200.0}; /* points in a box, by dimension */
static const double CURVED_FILLING = 1.5; /* factor where the box has more dimensions than the domain */
static const double ROUGH_FILLING = 0.3;  /* factor for a rough operator */
static const double FILLING_SLACK = 0.2;  /* in the logarithm */
enum {
    SIZING_STEPS = 6,
    TARGETS = 40,        /* rows of K at once */
    SOURCES = 96,        /* its columns */
    LEAVES_PER_TURN = 4, /* for a thread */
};

/* These bear on accuracy; origin not recorded. */
enum { MAX_HALVINGS = 5 };                  /* of boxes that are too wide for the far field */
static const double WARNING_EXCESS = 100.0; /* a far_field_excess() above this is reported */
static const double FLAT = 1e-10;           /* of the longest side: a thinner axis is dropped */
static const double THINNEST = 1e-12;       /* of the diagonal: keeps the grid's map regular */

typedef struct keyed_point {
    uint64_t key; /* the box's three indices */
    size_t point;
} keyed_point;

struct radial_sum {
    arena memory;
    const cadkl_context *context;
    const patch_points *points;
    double filling; /* of the usual points in a box: fewer where the far field needs only low degrees */
    affine to_box;  /* the metric, then the points' principal axes, from their lowest corner */
    double extent[3];
    grid layout;
    cell_tree tree;
    far_field *far;
    size_t leaf_count, terms;
    size_t *starts;  /* [leaf_count + 1] */
    double *places;  /* [points][3], leaf by leaf */
    double *scratch; /* for each thread, [TARGETS][SOURCES + terms] */
};

/* The scatter matrix of the points after the metric. Measuring from the first point saves digits.
 */
static void scatter_of(const patch_points *points, const affine *metric, double scatter[3][3])
{
    const size_t count = points->rule.point_count;
    double mean[3] = {0};
    for (size_t p = 0; p < count; p++) {
        double x[3];
        vec3_subtract(points->places + 3 * p, points->places, x);
        affine_apply(metric, x, x);
        for (int i = 0; i < 3; i++) {
            mean[i] += x[i] / (double)count;
            for (int j = 0; j < 3; j++)
                scatter[i][j] += x[i] * x[j];
        }
    }
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            scatter[i][j] -= (double)count * mean[i] * mean[j];
}

/* Lays the box along the points' principal axes, the longest first, so that flat axes come last. */
static cadkl_status fit_box(radial_sum *sum, cadkl_error *err)
{
    const size_t count = sum->points->rule.point_count;
    const double *places = sum->points->places;
    const affine *metric = &covariance_traits_of(sum->points->cov)->metric;
    affine rotation = {0};
    scatter_of(sum->points, metric, rotation.linear);
    if (!principal_axes(rotation.linear, LONGEST_AXIS_FIRST))
        return FAIL(err, CADKL_ERR_ARGUMENT, "the correlation length is out of all proportion to the domain");
    sum->to_box = affine_compose(&rotation, metric);
    box bounds = box_empty();
    for (size_t i = 0; i < count; i++) {
        double x[3];
        affine_apply(&sum->to_box, places + 3 * i, x);
        box_include(&bounds, x);
    }
    for (int c = 0; c < 3; c++) {
        sum->to_box.shift[c] = -bounds.low[c];
        sum->extent[c] = fmax(bounds.high[c] - bounds.low[c], THINNEST * box_diagonal(&bounds) + 1e-100);
    }
    sum->layout.box_dim = 3;
    while (sum->layout.box_dim > 1 && sum->extent[sum->layout.box_dim - 1] < FLAT * sum->extent[0])
        sum->layout.box_dim--;
    return CADKL_OK;
}

/* Cubes of this `edge`, but no thicker than the domain. */
static void lay_out(radial_sum *sum, double edge)
{
    grid *layout = &sum->layout;
    edge = fmax(edge, fmax(sum->extent[0], fmax(sum->extent[1], sum->extent[2])) / (1 << (KEY_BITS - 1)));
    for (int c = 0; c < 3; c++) {
        layout->extent[c] = c < layout->box_dim ? (int32_t)ceil(sum->extent[c] / edge) : 1;
        layout->size[c] = sum->extent[c] / layout->extent[c];
        layout->to_grid.shift[c] = sum->to_box.shift[c] / layout->size[c];
        for (int k = 0; k < 3; k++)
            layout->to_grid.linear[c][k] = sum->to_box.linear[c][k] / layout->size[c];
    }
}

static int compare_keys(const void *a, const void *b)
{
    const keyed_point *first = a;
    const keyed_point *second = b;
    if (first->key != second->key)
        return first->key < second->key ? -1 : 1;
    return (first->point > second->point) - (first->point < second->point);
}

/* Sorts the points by box, counts the boxes, and returns the root mean square of their points. */
static double bin_points(radial_sum *sum, keyed_point *keyed)
{
    const size_t count = sum->points->rule.point_count;
    for (size_t i = 0; i < count; i++) {
        double g[3];
        affine_apply(&sum->layout.to_grid, sum->points->places + 3 * i, g);
        keyed[i] = (keyed_point){.point = i};
        for (int c = 0; c < 3; c++)
            keyed[i].key =
                keyed[i].key << KEY_BITS | (uint64_t)fmax(0.0, fmin(g[c], sum->layout.extent[c] - 1));
    }
    qsort(keyed, count, sizeof *keyed, compare_keys);
    double squares = 0.0;
    sum->leaf_count = 0;
    for (size_t start = 0, end = 0; start < count; start = end, sum->leaf_count++) {
        while (end < count && keyed[end].key == keyed[start].key)
            end++;
        squares += (double)(end - start) * (double)(end - start);
    }
    return sqrt(squares / (double)sum->leaf_count);
}

/* Finds the `edge` that gives the boxes their wanted filling. */
static cadkl_status size_boxes(radial_sum *sum, keyed_point *keyed, double *edge, cadkl_error *err)
{
    const int dimension = sum->points->rule.space->dimension;
    const double wanted =
        sum->filling * FILLINGS[dimension - 1] * (dimension < sum->layout.box_dim ? CURVED_FILLING : 1.0);
    double measure = 1.0;
    for (int c = 0; c < dimension && c < 3; c++)
        measure *= sum->extent[c];
    *edge = pow(measure * wanted / (double)sum->points->rule.point_count, 1.0 / dimension);
    for (int step = 1;; step++) {
        PROPAGATE(context_check(sum->context, err));
        lay_out(sum, *edge);
        const double ratio = wanted / bin_points(sum, keyed);
        if (step == SIZING_STEPS || fabs(log(ratio)) < FILLING_SLACK)
            return CADKL_OK;
        *edge *= pow(ratio, 1.0 / dimension);
    }
}

static cadkl_status build_far_field(radial_sum *sum, const keyed_point *keyed, double negligible,
                                    cadkl_error *err)
{
    cell_index *leaves = ARENA_NEW(&sum->memory, cell_index, sum->leaf_count);
    sum->starts = ARENA_NEW(&sum->memory, size_t, sum->leaf_count + 1);
    if (sum->memory.failed)
        return FAIL_MEMORY(err);
    for (size_t i = 0, leaf = 0; i < sum->points->rule.point_count; i++) {
        leaf += i && keyed[i].key != keyed[i - 1].key;
        sum->starts[leaf + 1] = i + 1;
        for (int c = 0; c < 3; c++)
            leaves[leaf][c] = (int32_t)(keyed[i].key >> (KEY_BITS * (2 - c)) & ((1U << KEY_BITS) - 1));
    }
    far_field_destroy(sum->far);
    sum->far = NULL;
    cell_tree_release(&sum->tree);
    PROPAGATE(cell_tree_build(&sum->layout, sum->leaf_count, (const cell_index *)leaves, 1, &sum->tree, err));
    return far_field_create(sum->context, sum->points->cov, &sum->tree, sum->tree.level_count - 1,
                            (index_range){0, sum->leaf_count}, sum->points->measure / (double)sum->leaf_count,
                            (far_budget){negligible, 1.0, false}, &sum->far, err);
}

static cadkl_status build(radial_sum *sum, keyed_point *keyed, double negligible, size_t width,
                          cadkl_error *err)
{
    double edge = 0.0;
    PROPAGATE(fit_box(sum, err));
    PROPAGATE(size_boxes(sum, keyed, &edge, err));
    PROPAGATE(build_far_field(sum, keyed, negligible, err));
    /* Boxes much wider than the correlation length are beyond any degree. */
    for (int halving = 0; halving < MAX_HALVINGS && far_field_excess(sum->far) > 1.0 && edge > 1.0;
         halving++) {
        lay_out(sum, edge /= 2.0);
        (void)bin_points(sum, keyed);
        PROPAGATE(build_far_field(sum, keyed, negligible, err));
    }
    if (far_field_excess(sum->far) > WARNING_EXCESS)
        context_warn(
            sum->context,
            "the fast operator is less accurate than usual here: eigenvalues may be off by %.1g sigma^2",
            far_field_excess(sum->far) * negligible);
    sum->terms = total_degree_count(sum->layout.box_dim, far_field_degree(sum->far));
    const size_t count = sum->points->rule.point_count;
    const double per_vector =
        2.0 * sizeof(double) * (double)count + (double)far_field_bytes_per_vector(sum->far);
    PROPAGATE(context_require_memory(sum->context, per_vector * (double)width, "the fast operator",
                                     PATCH_WAYS_OUT, err));
    sum->places = ARENA_NEW(&sum->memory, double, 3 * count);
    if (!far_field_reserve(sum->far, width))
        return FAIL_MEMORY(err);
    sum->scratch =
        ARENA_NEW(&sum->memory, double, (size_t)omp_get_max_threads() * TARGETS * (SOURCES + sum->terms));
    return sum->memory.failed ? FAIL_MEMORY(err) : CADKL_OK;
}

cadkl_status radial_sum_create(const cadkl_context *context, const patch_points *points, double negligible,
                               bool rough, size_t width, size_t *rows, radial_sum **out, cadkl_error *err)
{
    radial_sum *sum = *out = calloc(1, sizeof *sum);
    if (!sum)
        return FAIL_MEMORY(err);
    sum->context = context;
    sum->points = points;
    sum->filling = rough ? ROUGH_FILLING : 1.0;
    keyed_point *keyed = calloc(points->rule.point_count, sizeof *keyed);
    const cadkl_status status = keyed ? build(sum, keyed, negligible, width, err) : FAIL_MEMORY(err);
    for (size_t row = 0; status == CADKL_OK && row < points->rule.point_count; row++) {
        rows[keyed[row].point] = row;
        memcpy(sum->places + 3 * row, points->places + 3 * keyed[row].point, 3 * sizeof(double));
    }
    free(keyed);
    return status;
}

void radial_sum_destroy(radial_sum *sum)
{
    if (!sum)
        return;
    far_field_destroy(sum->far);
    cell_tree_release(&sum->tree);
    arena_release(&sum->memory);
    free(sum);
}

static const cell_level *leaves_of(const radial_sum *sum)
{
    return &sum->tree.levels[sum->tree.level_count - 1];
}

static double *own_scratch(const radial_sum *sum)
{
    return sum->scratch + (size_t)omp_get_thread_num() * TARGETS * (SOURCES + sum->terms);
}

/* values[point][term] for `count` of a leaf's points. */
static void evaluate_terms(const radial_sum *sum, size_t leaf, size_t first, size_t count, double *values)
{
    for (size_t i = 0; i < count; i++) {
        double local[3];
        affine_apply(&sum->layout.to_grid, sum->places + 3 * (first + i), local);
        for (int c = 0; c < 3; c++)
            local[c] = 2.0 * (local[c] - leaves_of(sum)->cells[leaf][c]) - 1.0;
        total_degree_values(sum->layout.box_dim, far_field_degree(sum->far), local, values + i * sum->terms);
    }
}

static void take_moments(const radial_sum *sum, size_t leaf, size_t width, const double *sources)
{
    double *moments = far_field_moments(sum->far) + leaf * sum->terms * width;
    double *values = own_scratch(sum);
    memset(moments, 0, sum->terms * width * sizeof *moments);
    for (size_t first = sum->starts[leaf]; first < sum->starts[leaf + 1]; first += TARGETS) {
        const size_t count = size_min(sum->starts[leaf + 1] - first, TARGETS);
        evaluate_terms(sum, leaf, first, count, values);
        dense_add_atb(sum->terms, width, count, values, sources + first * width, moments);
    }
}

static void sum_at_leaf(const radial_sum *sum, size_t leaf, size_t width, const double *sources,
                        double *potentials)
{
    size_t neighbours[27];
    const size_t neighbour_count = cell_level_neighbours(leaves_of(sum), leaf, neighbours);
    double *values = own_scratch(sum);
    for (size_t first = sum->starts[leaf]; first < sum->starts[leaf + 1] && !context_cancelled(sum->context);
         first += TARGETS) {
        const size_t count = size_min(sum->starts[leaf + 1] - first, TARGETS);
        double *out = potentials + first * width;
        if (sum->terms)
            evaluate_terms(sum, leaf, first, count, values);
        dense_set_ab(count, width, sum->terms, values, far_field_locals(sum->far) + leaf * sum->terms * width,
                     out);
        for (size_t n = 0; n < neighbour_count; n++) {
            size_t source = sum->starts[neighbours[n]];
            while (n + 1 < neighbour_count && neighbours[n + 1] == neighbours[n] + 1)
                n++;
            for (const size_t end = sum->starts[neighbours[n] + 1]; source < end; source += SOURCES) {
                const size_t length = size_min(end - source, SOURCES);
                covariance_block_unscaled(sum->points->cov, count, sum->places + 3 * first, length,
                                          sum->places + 3 * source, values);
                dense_add_ab(count, width, length, values, sources + source * width, out);
            }
        }
    }
}

static cadkl_status apply(void *self, size_t width, const double *sources, double *potentials,
                          cadkl_error *err)
{
    const radial_sum *sum = self;
    if (sum->terms) {
#pragma omp parallel for schedule(dynamic, LEAVES_PER_TURN)
        for (size_t leaf = 0; leaf < sum->leaf_count; leaf++)
            if (!context_cancelled(sum->context))
                take_moments(sum, leaf, width, sources);
        PROPAGATE(far_field_apply(sum->context, sum->far, false, width, err));
    }
#pragma omp parallel for schedule(dynamic)
    for (size_t leaf = 0; leaf < sum->leaf_count; leaf++)
        sum_at_leaf(sum, leaf, width, sources, potentials);
    return context_check(sum->context, err);
}

block_operator radial_sum_operator(radial_sum *sum)
{
    return (block_operator){.size = sum->points->rule.point_count, .apply = apply, .self = sum};
}
