#include "summation/general_interaction.h"

#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "basis/total_degree.h"
#include "grid/cell_rule.h"

#include <stdatomic.h>
#include <string.h>

/* A smooth kernel's tail falls by about this much from the closest cells that do not touch to the next. It
 * bears on accuracy; origin not recorded. */
static const double CLEARLY_ROUGH = 30.0;

/* Of the transform in single precision, for each term and over the range of the values. Derived: some
 * roundings, which interpolation magnifies. */
static const double SINGLE_NOISE = 5e-7;

/* A rule's Q and its transpose, in double and in single precision. */
typedef struct transform {
    cell_rule rule;
    int degree;
    void *left[2], *right[2];
} transform;

struct general_table {
    const covariance *cov;
    affine to_model;
    int box_dim;
    transform smooth; /* interpolation */
    transform rough;  /* a Gauss rule, whose errors at a kink largely cancel */
    bool single;
    atomic_bool failed;
    double failed_at[2][3];
};

static bool prepare_transform(transform *out, int degree, arena *pool)
{
    const cell_rule *rule = &out->rule;
    const size_t size = rule->term_count * rule->node_count;
    out->degree = degree;
    out->left[0] = rule->to_coefficients;
    out->right[0] = ARENA_NEW(pool, double, size);
    out->left[1] = ARENA_NEW(pool, float, size);
    out->right[1] = ARENA_NEW(pool, float, size);
    if (pool->failed)
        return false;
    dense_transpose(rule->term_count, rule->node_count, out->left[0], out->right[0]);
    dense_round(true, size, out->left[0], out->left[1]);
    dense_round(true, size, out->right[0], out->right[1]);
    return true;
}

general_table *general_create(const covariance *cov, const grid *layout, int degree, int last_degree,
                              bool single, arena *pool, size_t *scratch_size)
{
    general_table *table = ARENA_NEW(pool, general_table, 1);
    if (!table || !cell_rule_interpolating(layout->box_dim, degree, pool, &table->smooth.rule) ||
        !cell_rule_gauss(layout->box_dim, last_degree, pool, &table->rough.rule) ||
        !prepare_transform(&table->smooth, degree, pool) ||
        !prepare_transform(&table->rough, last_degree, pool))
        return NULL;
    table->cov = cov;
    table->to_model = affine_inverse(&layout->to_grid);
    table->box_dim = layout->box_dim;
    table->single = single;
    const size_t nodes = size_max(table->smooth.rule.node_count, table->rough.rule.node_count);
    *scratch_size = nodes * (2 * nodes + 6);
    return table;
}

/* Takes the first value from all. Returns the largest that is left, or NaN if one is not finite. */
static double centre(size_t count, double *values)
{
    const double first = values[0];
    double range = 0.0;
    double zero = 0.0;
#pragma omp simd reduction(max : range) reduction(+ : zero)
    for (size_t i = 0; i < count; i++) {
        values[i] -= first;
        range = fabs(values[i]) > range ? fabs(values[i]) : range;
        zero += 0.0 * values[i];
    }
    return range + zero;
}

static void note_failure(general_table *table, size_t nodes, const double *points, const double *values)
{
    size_t i = 0;
    while (i + 1 < nodes * nodes && isfinite(values[i]))
        i++;
    if (!atomic_exchange(&table->failed, true)) {
        memcpy(table->failed_at[0], points + 3 * (i / nodes), sizeof table->failed_at[0]);
        memcpy(table->failed_at[1], points + 3 * (nodes + i % nodes), sizeof table->failed_at[1]);
    }
}

/* From G in `values` to T there. */
static void apply_transform(const transform *map, bool single, double *values, double *work)
{
    const size_t nodes = map->rule.node_count;
    const size_t terms = map->rule.term_count;
    const size_t bytes = dense_value_bytes(single);
    const dense_form form = {.single = single};
    dense_round(single, nodes * nodes, values, work);
    dense_add(&(dense_product){terms, nodes, nodes, map->left[single], nodes, 1, work, nodes,
                               memset(values, 0, terms * nodes * bytes), nodes, &form});
    dense_add(&(dense_product){terms, terms, nodes, values, nodes, 1, map->right[single], terms,
                               memset(work, 0, terms * terms * bytes), terms, &form});
    dense_add_rounded(single, terms * terms, work, memset(values, 0, terms * terms * sizeof *values));
}

/* Raises *negligible to the rounding of the values. */
static interaction sample_pair(general_table *table, const transform *map, const cell_index target,
                               const cell_index source, double *negligible, double *scratch)
{
    const size_t nodes = map->rule.node_count;
    const size_t terms = map->rule.term_count;
    double *values = scratch;
    double *work = values + nodes * nodes;
    double *points = work + nodes * nodes;
    cell_rule_points(&map->rule, &table->to_model, target, points);
    cell_rule_points(&map->rule, &table->to_model, source, points + 3 * nodes);
    covariance_block(table->cov, nodes, points, nodes, points + 3 * nodes, values);
    const double first = values[0];
    const double range = centre(nodes * nodes, values);
    if (!isfinite(range)) {
        note_failure(table, nodes, points, values);
        return (interaction){.degree = -1};
    }
    *negligible = fmax(*negligible, INTERACTION_ROUNDING * (double)terms * (fabs(first) + range));
    apply_transform(map, table->single && SINGLE_NOISE * (double)terms * range < *negligible, values, work);
    values[0] += first;
    interaction pair = interaction_truncate(table->box_dim, map->degree, values, *negligible);
    dense_round(table->single, total_degree_count(table->box_dim, pair.degree) * terms, values, work);
    pair.matrix = work;
    pair.single = table->single;
    return pair;
}

bool general_between(general_table *table, bool last, const cell_index target, const cell_index source,
                     double negligible, double *scratch, interaction *out)
{
    *out = (interaction){.degree = -1};
    if (atomic_load(&table->failed))
        return true;
    const bool touching = cells_touch(target, source);
    if (!last || !touching) {
        *out = sample_pair(table, &table->smooth, target, source, &negligible, scratch);
        if (out->tail <= negligible || !last)
            return out->tail <= negligible;
    }
    if (touching || out->tail > CLEARLY_ROUGH * negligible)
        *out = sample_pair(table, &table->rough, target, source, &negligible, scratch);
    return true;
}

cadkl_status general_status(const general_table *table, cadkl_error *err)
{
    if (!atomic_load(&table->failed))
        return CADKL_OK;
    const int result = covariance_callback_result(table->cov);
    if (result)
        return FAIL(err, CADKL_ERR_COVARIANCE, "the covariance callback returned %d", result);
    const double *a = table->failed_at[0];
    const double *b = table->failed_at[1];
    return FAIL(
        err, CADKL_ERR_COVARIANCE,
        "the covariance is not finite between (%.6g, %.6g, %.6g) and (%.6g, %.6g, %.6g); it must be finite "
        "on the domain and close around it, so guard roots and logarithms with abs() or max()",
        a[0], a[1], a[2], b[0], b[1], b[2]);
}
