#include "summation/translation.h"

#include "base/dense.h"
#include "base/error.h"
#include "basis/legendre.h"
#include "basis/total_degree.h"
#include "summation/kernel_cube.h"

#include <omp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* Cost alone; origin not recorded. */
enum {
    MAX_TOUCHING_DEGREE = 11, /* beyond it, cells that touch are cheaper to split */
    FIRST_DEGREE = 5,         /* that translation_degree() tries */
    DEGREE_STEP = 3,
};

/* Fitted to time: beyond this sum of an offset's steps, so many degrees fewer are tried first. They serve if
 * they lack no more than this share of what is negligible. */
enum { DISTANT = 4, SPARED_DEGREES = 2 };
static const double SPARED_TAIL = 0.5;

/* Gauss nodes along a cube, at least. It bears on accuracy; origin not recorded. */
enum { MIN_NODES = 10 };

/* On a surface the high terms of a kink add up with one sign, so less may be dropped. Accuracy: fitted
 * together with the error estimate, on cases that are not recorded. */
static const double KINK_SMOOTHNESS = 6.0; /* a kernel of lower smoothness has a kink */
static const double KINK_FACTOR = 0.03;    /* on what is negligible there */

typedef struct lazy_entry {
    omp_lock_t lock;
    atomic_bool ready;
    double *values;
    interaction pair;
} lazy_entry;

struct translation_table {
    cube_rule rule;
    int degree;
    double negligible;
    bool single, serves_many;
    size_t offsets[3]; /* how many along each axis, from 0 */
    size_t entry_count;
    lazy_entry *cubes, *matrices; /* by corner, and by offset */
    double *correlations; /* [pair_index][2 count]: C_ab times the Gauss weights, on [-1, 0] and [0, 1] */
    atomic_bool failed;
};

/* Only a <= b is kept, since C_ba = (-1)^(a+b) C_ab. */
static size_t pair_index(int a, int b)
{
    return a <= b ? total_degree_count(2, b - 1) + (size_t)a : total_degree_count(2, a - 1) + (size_t)b;
}

static double pair_sign(int a, int b)
{
    return a > b && (a + b) % 2 ? -1.0 : 1.0;
}

static void tabulate_correlations(translation_table *table)
{
    const size_t n = table->rule.count;
    const int degree = table->degree;
    double nodes[TRANSLATION_MAX_DEGREE + 1];
    double weights[TRANSLATION_MAX_DEGREE + 1];
    gauss_rule(degree + 1, nodes, weights);
    for (size_t i = 0; i < n; i++) {
        const double z = 0.5 * (table->rule.nodes[i] + 1.0);
        for (int g = 0; g <= degree; g++) {
            const double y = 0.5 * (nodes[g] + 1.0) * (1.0 - z);
            const double weight = 0.25 * table->rule.weights[i] * weights[g] * (1.0 - z);
            double at_x[TRANSLATION_MAX_DEGREE + 1];
            double at_y[TRANSLATION_MAX_DEGREE + 1];
            legendre_values(degree, 2.0 * (y + z) - 1.0, at_x);
            legendre_values(degree, 2.0 * y - 1.0, at_y);
            for (int b = 0; b <= degree; b++)
                for (int a = 0; a <= b; a++) {
                    double *row = table->correlations + pair_index(a, b) * 2 * n;
                    row[n + i] += weight * at_x[a] * at_y[b];
                    row[n - 1 - i] += weight * at_y[a] * at_x[b];
                }
        }
    }
}

translation_table *translation_create(const covariance *cov, const grid *layout, int degree, int32_t reach,
                                      double negligible, translation_use use)
{
    translation_table *table = calloc(1, sizeof *table);
    if (!table)
        return NULL;
    const int nodes = 2 * degree + 2 > MIN_NODES ? 2 * degree + 2 : MIN_NODES;
    /* The two highest coefficients overstate the error of the rule, which is exact to twice their degree. */
    cube_rule_init(&table->rule, cov, layout, nodes, fmax(negligible, INTERACTION_ROUNDING));
    table->degree = degree;
    table->negligible = negligible;
    table->single = use == TRANSLATION_SINGLE;
    table->serves_many = use != TRANSLATION_ENTRIES;
    size_t count = 1;
    for (int axis = 0; axis < 3; axis++) {
        table->offsets[axis] = (size_t)(reach < layout->extent[axis] ? reach + 1 : layout->extent[axis]);
        count *= table->offsets[axis];
    }
    table->cubes = calloc(2 * count, sizeof *table->cubes);
    table->correlations =
        calloc(total_degree_count(2, degree) * 2 * (size_t)nodes, sizeof *table->correlations);
    if (!table->cubes || !table->correlations) {
        free(table->cubes);
        free(table->correlations);
        free(table);
        return NULL;
    }
    table->entry_count = 2 * count;
    table->matrices = table->cubes + count;
    for (size_t i = 0; i < table->entry_count; i++)
        omp_init_lock(&table->cubes[i].lock);
    tabulate_correlations(table);
    return table;
}

void translation_destroy(translation_table *table)
{
    if (!table)
        return;
    for (size_t i = 0; i < table->entry_count; i++) {
        omp_destroy_lock(&table->cubes[i].lock);
        free(table->cubes[i].values);
    }
    free(table->cubes);
    free(table->correlations);
    free(table);
}

bool translation_failed(const translation_table *table)
{
    return atomic_load(&table->failed);
}

typedef bool entry_filler(translation_table *table, const cell_index at, lazy_entry *entry);

static const lazy_entry *obtain(translation_table *table, lazy_entry *entries, const cell_index at,
                                entry_filler *fill)
{
    lazy_entry *entry =
        entries + ((size_t)at[0] * table->offsets[1] + (size_t)at[1]) * table->offsets[2] + at[2];
    if (atomic_load_explicit(&entry->ready, memory_order_acquire))
        return entry;
    omp_set_lock(&entry->lock);
    if (!atomic_load(&entry->ready)) {
        entry->pair.degree = -1;
        if (!fill(table, at, entry))
            atomic_store(&table->failed, true);
        atomic_store(&entry->ready, true);
    }
    omp_unset_lock(&entry->lock);
    return entry;
}

static bool fill_cube(translation_table *table, const cell_index corner, lazy_entry *entry)
{
    const size_t *along = table->rule.along;
    entry->values = malloc(along[0] * along[1] * along[2] * sizeof *entry->values);
    return entry->values && cube_project(&table->rule, corner, entry->values);
}

/* Copies one of the cubes around `offset`, the one on `side` along each axis, into the grid of all their
 * nodes. The kernel is even, so the cube below 0 is the mirror image of the one above. */
static bool gather_cube(translation_table *table, const cell_index offset, const size_t side[3],
                        const size_t width[3], double *values)
{
    const size_t *along = table->rule.along;
    cell_index corner;
    bool mirrored[3];
    for (int axis = 0; axis < 3; axis++) {
        mirrored[axis] = offset[axis] == 0 && side[axis] == 0;
        corner[axis] = mirrored[axis] ? 0 : offset[axis] - 1 + (int32_t)side[axis];
    }
    const double *cube = obtain(table, table->cubes, corner, fill_cube)->values;
    if (translation_failed(table))
        return false;
    for (size_t i = 0; i < along[0]; i++)
        for (size_t j = 0; j < along[1]; j++) {
            const size_t row =
                (mirrored[0] ? along[0] - 1 - i : i) * along[1] + (mirrored[1] ? along[1] - 1 - j : j);
            double *target = values +
                             ((side[0] * along[0] + i) * width[1] + side[1] * along[1] + j) * width[2] +
                             side[2] * along[2];
            for (size_t k = 0; k < along[2]; k++)
                target[k] = cube[row * along[2] + (mirrored[2] ? along[2] - 1 - k : k)];
        }
    return true;
}

/* Integrates `values` against the correlations, one axis at a time, for the terms with the degrees a and b
 * along the first axis. `first` holds the integrals along that axis, and `work` has room for the other two.
 */
static void contract_other_axes(const translation_table *table, int degree, int a, int b, const double *first,
                                double *work, double *matrix)
{
    const int box_dim = table->rule.box_dim;
    const size_t nodes = 2 * table->rule.count;
    const size_t stride = total_degree_count(box_dim, degree);
    const size_t pairs = total_degree_count(2, degree - (a < b ? a : b));
    const double *integrals = first;
    if (box_dim > 1) {
        dense_set_ab(pairs, box_dim > 2 ? nodes : 1, nodes, table->correlations, first, work);
        integrals = work;
    }
    if (box_dim > 2) {
        dense_transpose(pairs, nodes, work, work + pairs * nodes);
        double *last = work + 2 * pairs * nodes;
        dense_set_ab(pairs, pairs, nodes, table->correlations, work + pairs * nodes, last);
        integrals = last;
    }
    const term_exponents *rest = total_degree_exponents(box_dim > 1 ? box_dim - 1 : 1);
    const size_t rows = box_dim > 1 ? total_degree_count(box_dim - 1, degree - a) : 1;
    const size_t columns = box_dim > 1 ? total_degree_count(box_dim - 1, degree - b) : 1;
    size_t column_terms[(TRANSLATION_MAX_DEGREE + 1) * (TRANSLATION_MAX_DEGREE + 2) / 2];
    for (size_t c = 0; c < columns; c++)
        column_terms[c] = total_degree_index(box_dim, b, rest[c][0], rest[c][1]);
    const float *parities = total_degree_mirror_signs(box_dim, 7);
    for (size_t r = 0; r < rows; r++) {
        const size_t row = total_degree_index(box_dim, a, rest[r][0], rest[r][1]);
        for (size_t c = 0; c < columns; c++) {
            const size_t column = column_terms[c];
            const double value =
                pair_sign(rest[r][0], rest[c][0]) * pair_sign(rest[r][1], rest[c][1]) *
                integrals[pair_index(rest[r][1], rest[c][1]) * pairs + pair_index(rest[r][0], rest[c][0])];
            matrix[row * stride + column] = value;
            matrix[column * stride + row] = parities[row] * parities[column] * value;
        }
    }
}

/* From the kernel's `values` at the nodes of all cubes around an offset, with room behind them for the work.
 */
static interaction contract(const translation_table *table, int degree, double negligible, double *values)
{
    const int box_dim = table->rule.box_dim;
    const size_t nodes = 2 * table->rule.count;
    const size_t plane = (box_dim > 1 ? nodes : 1) * (box_dim > 2 ? nodes : 1);
    const size_t pairs = total_degree_count(2, degree);
    const size_t terms = total_degree_count(box_dim, degree);
    double *first = values + nodes * plane;
    double *matrix = first + pairs * plane;
    dense_set_ab(pairs, plane, nodes, table->correlations, values, first);
    for (int b = 0; b <= degree; b++)
        for (int a = 0; a <= b; a++)
            contract_other_axes(table, degree, a, b, first + pair_index(a, b) * plane, matrix + terms * terms,
                                matrix);
    return interaction_truncate(box_dim, degree, matrix, negligible);
}

static bool fill_matrix(translation_table *table, const cell_index offset, lazy_entry *entry)
{
    const int box_dim = table->rule.box_dim;
    const size_t nodes = 2 * table->rule.count;
    const size_t width[3] = {nodes, box_dim > 1 ? nodes : 1, box_dim > 2 ? nodes : 1};
    const size_t plane = width[1] * width[2];
    const size_t pairs = total_degree_count(2, table->degree);
    const size_t terms = total_degree_count(box_dim, table->degree);
    double *values =
        malloc(((nodes + pairs) * plane + pairs * (2 * nodes + pairs) + terms * terms) * sizeof *values);
    bool done = values != NULL;
    for (size_t cube = 0; done && cube < (size_t)1 << box_dim; cube++)
        done = gather_cube(table, offset, (size_t[3]){cube & 1U, cube >> 1U & 1U, cube >> 2U}, width, values);
    if (!done) {
        free(values);
        return false;
    }
    const bool at_kink = cells_touch(offset, (cell_index){0, 0, 0}) &&
                         covariance_traits_of(table->rule.cov)->smoothness < KINK_SMOOTHNESS;
    const double negligible = (at_kink ? KINK_FACTOR : 1.0) * table->negligible;
    const bool distant =
        offset[0] + offset[1] + offset[2] > DISTANT && table->degree - SPARED_DEGREES >= FIRST_DEGREE;
    interaction pair = contract(table, table->degree - (distant ? SPARED_DEGREES : 0), negligible, values);
    if (distant && pair.tail > SPARED_TAIL * negligible)
        pair = contract(table, table->degree, negligible, values);
    /* A kink has no low rank. */
    entry->values =
        interaction_store(&pair, box_dim, at_kink || !table->serves_many ? 0.0 : negligible, table->single);
    if (entry->values)
        entry->pair = pair;
    free(values);
    return entry->values != NULL;
}

interaction translation_between(translation_table *table, const cell_index target, const cell_index source)
{
    cell_index offset;
    unsigned mirrored = 0;
    for (unsigned axis = 0; axis < 3; axis++) {
        offset[axis] = abs(target[axis] - source[axis]);
        mirrored |= (unsigned)(target[axis] < source[axis]) << axis;
    }
    interaction pair = obtain(table, table->matrices, offset, fill_matrix)->pair;
    pair.signs = mirrored ? total_degree_mirror_signs(table->rule.box_dim, mirrored) : NULL;
    return pair;
}

cadkl_status translation_degree(const covariance *cov, const grid *layout, bool touching, double negligible,
                                int *degree, double *tail, cadkl_error *err)
{
    const cell_index origin = {0, 0, 0};
    cell_index closest = {0, 0, 0};
    *degree = -1;
    *tail = 0.0;
    if (!touching) {
        int shortest = -1;
        for (int axis = 0; axis < layout->box_dim; axis++)
            if (layout->extent[axis] > 2 && (shortest < 0 || layout->size[axis] < layout->size[shortest]))
                shortest = axis;
        if (shortest < 0)
            return CADKL_OK;
        closest[shortest] = 2;
    }
    const int highest = touching ? MAX_TOUCHING_DEGREE : TRANSLATION_MAX_DEGREE;
    for (int tried = FIRST_DEGREE;; tried = tried + DEGREE_STEP < highest ? tried + DEGREE_STEP : highest) {
        translation_table *table = translation_create(cov, layout, tried, 2, negligible, TRANSLATION_ENTRIES);
        if (!table)
            return FAIL_MEMORY(err);
        const interaction pair = translation_between(table, closest, origin);
        const bool failed = translation_failed(table);
        translation_destroy(table);
        if (failed)
            return FAIL_MEMORY(err);
        *degree = pair.degree;
        *tail = pair.tail;
        if (!(pair.tail > negligible) || tried == highest)
            return CADKL_OK;
    }
}
