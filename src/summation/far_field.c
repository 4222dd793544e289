#include "summation/far_field.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/ranks.h"
#include "basis/total_degree.h"
#include "summation/translation.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Growth of the budget with each level. It bears on accuracy; origin not recorded. */
static const double RELIEF_PER_LEVEL = 4.0;

typedef struct far_level {
    int degree;
    translation_table *table;
    size_t (*parent_neighbours)[1 + 27]; /* for each cell of the level above: their number, then the cells */
    index_range own;                     /* the cells above this rank's, with the others of their planes */
    index_range reached;                 /* the cells that those may interact with */
    double *moments, *locals;            /* of `own`; the moments hold only this rank's part */
    double *sources;                     /* the whole moments of `reached` */
    void *rounded;                       /* those in the precision of the interactions */
} far_level;

struct far_field {
    arena memory;
    const cell_tree *tree;
    int top, leaf; /* on the top level every cell meets every other */
    bool single, divided;
    double excess;
    far_level levels[TREE_MAX_LEVELS];
    size_t scratch_size;
    double *scratch; /* for each thread */
};

static double cell_measure(const cell_tree *tree, int level, double leaf_measure)
{
    return leaf_measure * (double)tree->levels[tree->level_count - 1].count /
           (double)tree->levels[level].count;
}

far_budget far_budget_above(far_budget budget, int levels)
{
    const double factor = fmin(budget.relief, pow(RELIEF_PER_LEVEL, levels));
    return (far_budget){budget.negligible * factor, budget.relief / factor, budget.single};
}

static cadkl_status prepare_level(far_field *field, const covariance *cov, int level, double negligible,
                                  cadkl_error *err)
{
    far_level *far = &field->levels[level];
    const cell_level *cells = &field->tree->levels[level];
    const int32_t reach = level == field->top ? INT32_MAX : TRANSLATION_CHILD_REACH;
    far->table = translation_create(cov, &cells->layout, far->degree, reach, negligible,
                                    field->single ? TRANSLATION_SINGLE : TRANSLATION_DOUBLE);
    if (!far->table)
        return FAIL_MEMORY(err);
    if (level == field->top)
        return CADKL_OK;
    const cell_level *above = cells - 1;
    far->parent_neighbours = arena_allocate(&field->memory, above->count, sizeof *far->parent_neighbours);
    if (!far->parent_neighbours)
        return FAIL_MEMORY(err);
    for (size_t p = 0; p < above->count; p++)
        far->parent_neighbours[p][0] = cell_level_neighbours(above, p, far->parent_neighbours[p] + 1);
    return CADKL_OK;
}

/* Climbs while larger cells are far apart and some degree resolves the kernel between them. An oscillating
 * kernel stops this early. */
static cadkl_status choose_degrees(const cadkl_context *context, far_field *field, const covariance *cov,
                                   const double *negligible, cadkl_error *err)
{
    for (int level = field->leaf; level >= 0; level--) {
        double tail = 0.0;
        int *degree = &field->levels[level].degree;
        PROPAGATE(context_check(context, err));
        PROPAGATE(translation_degree(cov, &field->tree->levels[level].layout, false, negligible[level],
                                     degree, &tail, err));
        if (level < field->leaf && tail > negligible[level])
            break;
        field->excess = fmax(field->excess, tail / negligible[level]);
        field->top = level;
        if (*degree < 0)
            break;
    }
    return CADKL_OK;
}

static void find_ranges(far_field *field, index_range own)
{
    const cell_level *leaves = &field->tree->levels[field->leaf];
    for (int level = field->leaf; range_count(own) && level >= field->top; level--) {
        const cell_level *cells = &field->tree->levels[level];
        const size_t first = (size_t)leaves->cells[own.begin][0] >> (field->leaf - level);
        const size_t last = (size_t)leaves->cells[own.end - 1][0] >> (field->leaf - level);
        const size_t reach = level == field->top ? INT32_MAX : TRANSLATION_CHILD_REACH;
        field->levels[level].own = cell_level_slab(cells, (index_range){first, last + 1});
        field->levels[level].reached =
            cell_level_slab(cells, (index_range){first - size_min(first, reach), last + 1 + reach});
    }
}

cadkl_status far_field_create(const cadkl_context *context, const covariance *cov, const cell_tree *tree,
                              int level, index_range own, double leaf_measure, far_budget budget,
                              far_field **out, cadkl_error *err)
{
    far_field *field = calloc(1, sizeof *field);
    *out = NULL;
    if (!field)
        return FAIL_MEMORY(err);
    field->tree = tree;
    field->single = budget.single;
    field->divided = ranks_count(context) > 1;
    field->top = field->leaf = level;
    double peak = 0.0;
    covariance_radial(cov, 1, &peak);
    double thresholds[TREE_MAX_LEVELS] = {0};
    for (int l = 0; l <= level; l++)
        thresholds[l] =
            fmax(far_budget_above(budget, level - l).negligible / cell_measure(tree, l, leaf_measure),
                 INTERACTION_ROUNDING * fabs(peak));
    cadkl_status status = choose_degrees(context, field, cov, thresholds, err);
    for (int l = field->top; status == CADKL_OK && l <= level; l++)
        if (field->levels[l].degree >= 0)
            status = prepare_level(field, cov, l, thresholds[l], err);
    if (status != CADKL_OK) {
        far_field_destroy(field);
        return status;
    }
    find_ranges(field, own);
    *out = field;
    return CADKL_OK;
}

void far_field_destroy(far_field *field)
{
    if (!field)
        return;
    for (int level = field->top; level <= field->leaf; level++)
        translation_destroy(field->levels[level].table);
    arena_release(&field->memory);
    free(field);
}

int far_field_degree(const far_field *field)
{
    return field->levels[field->leaf].degree;
}

double far_field_excess(const far_field *field)
{
    return field->excess;
}

static size_t level_terms(const far_field *field, int level)
{
    return total_degree_count(field->tree->levels[level].layout.box_dim, field->levels[level].degree);
}

size_t far_field_bytes_per_vector(const far_field *field)
{
    const size_t of_source = (field->divided ? sizeof(double) : 0) + (field->single ? sizeof(float) : 0);
    size_t bytes = 0;
    for (int level = field->top; level <= field->leaf; level++)
        bytes += level_terms(field, level) * (2 * sizeof(double) * range_count(field->levels[level].own) +
                                              of_source * range_count(field->levels[level].reached));
    return bytes;
}

bool far_field_reserve(far_field *field, size_t width)
{
    arena *pool = &field->memory;
    for (int level = field->top; level <= field->leaf; level++) {
        far_level *far = &field->levels[level];
        const size_t size = level_terms(field, level) * width;
        far->moments = ARENA_NEW(pool, double, (range_count(far->own) * size));
        far->locals = ARENA_NEW(pool, double, (range_count(far->own) * size));
        far->sources =
            field->divided ? ARENA_NEW(pool, double, (range_count(far->reached) * size)) : far->moments;
        far->rounded =
            field->single ? (void *)ARENA_NEW(pool, float, (range_count(far->reached) * size)) : far->sources;
        field->scratch_size = size_max(field->scratch_size, size);
    }
    field->scratch = ARENA_NEW(pool, double, (field->scratch_size * (size_t)omp_get_max_threads()));
    return !pool->failed;
}

double *far_field_moments(const far_field *field)
{
    return field->levels[field->leaf].moments;
}

const double *far_field_locals(const far_field *field)
{
    return field->levels[field->leaf].locals;
}

/* One application. */
typedef struct far_pass {
    const far_field *field;
    bool rough;
    size_t width;
} far_pass;

static void gather_children(const far_pass *pass, int level, size_t cell, double *scratch)
{
    const cell_level *cells = &pass->field->tree->levels[level];
    const size_t size = level_terms(pass->field, level) * pass->width;
    const size_t child_size = level_terms(pass->field, level + 1) * pass->width;
    const far_level *far = &pass->field->levels[level];
    double *moments = memset(far->moments + (cell - far->own.begin) * size, 0, size * sizeof *moments);
    const term_block shifted = {cells->layout.box_dim, pass->field->levels[level].degree, pass->width,
                                scratch};
    for (size_t c = cells->first_child[cell]; c < cells->first_child[cell + 1]; c++) {
        if (!range_holds(far[1].own, cells->children[c]))
            continue;
        int halves[3];
        cell_level_halves(cells + 1, cells->children[c], halves);
        memset(scratch, 0, size * sizeof *scratch);
        memcpy(scratch, far[1].moments + (cells->children[c] - far[1].own.begin) * child_size,
               size_min(size, child_size) * sizeof *scratch);
        total_degree_moments_to_parent(&shifted, BASIS_LEGENDRE, halves);
        dense_add_rounded(false, size, scratch, moments);
    }
}

static void add_source(const far_pass *pass, int level, size_t cell, size_t source, void *sum)
{
    const cell_level *cells = &pass->field->tree->levels[level];
    if (cells_touch(cells->cells[cell], cells->cells[source]))
        return;
    const size_t size = level_terms(pass->field, level) * pass->width;
    const far_level *far = &pass->field->levels[level];
    interaction pair = translation_between(far->table, cells->cells[cell], cells->cells[source]);
    pair.rank = pass->rough ? pair.rough_rank : pair.rank;
    interaction_apply(&pair, cells->layout.box_dim, pair.degree, pass->width,
                      dense_at(pass->field->single, far->rounded, (source - far->reached.begin) * size), sum);
}

/* The cells that are far from this one while their parents touch. */
static void add_sources(const far_pass *pass, int level, size_t cell, void *sum)
{
    const cell_level *cells = &pass->field->tree->levels[level];
    if (level == pass->field->top) {
        for (size_t source = 0; source < cells->count; source++)
            add_source(pass, level, cell, source, sum);
        return;
    }
    const cell_level *above = cells - 1;
    const size_t *neighbours = pass->field->levels[level].parent_neighbours[cells->parents[cell]];
    for (size_t n = 1; n <= neighbours[0]; n++)
        for (size_t c = above->first_child[neighbours[n]]; c < above->first_child[neighbours[n] + 1]; c++)
            add_source(pass, level, cell, above->children[c], sum);
}

/* Those, plus the parent's expansion. */
static void expand_locally(const far_pass *pass, int level, size_t cell, double *scratch)
{
    const far_field *field = pass->field;
    const cell_level *cells = &field->tree->levels[level];
    const size_t size = level_terms(field, level) * pass->width;
    const far_level *far = &field->levels[level];
    double *locals = memset(far->locals + (cell - far->own.begin) * size, 0, size * sizeof *locals);
    add_sources(pass, level, cell, memset(scratch, 0, size * dense_value_bytes(field->single)));
    dense_add_rounded(field->single, size, scratch, locals);
    const size_t parent_size = level == field->top ? 0 : level_terms(field, level - 1) * pass->width;
    if (!parent_size)
        return;
    int halves[3];
    cell_level_halves(cells, cell, halves);
    memcpy(scratch, far[-1].locals + (cells->parents[cell] - far[-1].own.begin) * parent_size,
           parent_size * sizeof *scratch);
    total_degree_coefficients_to_child(
        &(term_block){cells->layout.box_dim, field->levels[level - 1].degree, pass->width, scratch},
        BASIS_LEGENDRE, halves);
    dense_add_rounded(false, size_min(size, parent_size), scratch, locals);
}

static double *own_scratch(const far_field *field)
{
    return field->scratch + field->scratch_size * (size_t)omp_get_thread_num();
}

/* Sums the moments of a level from those below it, and makes them ready as sources. */
static cadkl_status climb(const cadkl_context *context, const far_pass *pass, int level, cadkl_error *err)
{
    const far_field *field = pass->field;
    const far_level *far = &field->levels[level];
    const size_t size = level_terms(field, level) * pass->width;
    if (level < field->leaf) {
#pragma omp parallel for schedule(dynamic)
        for (size_t cell = far->own.begin; cell < far->own.end; cell++)
            gather_children(pass, level, cell, own_scratch(field));
    }
    if (field->divided)
        PROPAGATE(ranks_exchange(
            context, &(rank_exchange){size, far->own, far->reached, far->moments, far->sources}, err));
    if (field->single) {
#pragma omp parallel for
        for (size_t cell = 0; cell < range_count(far->reached); cell++)
            dense_round(true, size, far->sources + cell * size, (float *)far->rounded + cell * size);
    }
    return CADKL_OK;
}

cadkl_status far_field_apply(const cadkl_context *context, const far_field *field, bool rough, size_t width,
                             cadkl_error *err)
{
    const far_pass pass = {field, rough, width};
    const int top = field->levels[field->top].degree < 0 ? field->top + 1 : field->top;
    for (int level = field->leaf; level >= top; level--)
        PROPAGATE(climb(context, &pass, level, err));
    for (int level = top; level <= field->leaf; level++) {
#pragma omp parallel for schedule(dynamic)
        for (size_t cell = field->levels[level].own.begin; cell < field->levels[level].own.end; cell++)
            if (!context_cancelled(context))
                expand_locally(&pass, level, cell, own_scratch(field));
    }
    bool failed = false;
    for (int level = field->top; level <= field->leaf; level++)
        failed |= field->levels[level].table && translation_failed(field->levels[level].table);
    return failed ? FAIL_MEMORY(err) : context_check(context, err);
}
