#include "galerkin/cutcell/near_field.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_LISTED = 27 * 8 };
/* Chosen, so that threads seldom wait: a step of the sweep takes at least so many cells for each, and so much
 * of M. */
enum { CELLS_PER_THREAD = 4, STEP_BYTES = 16 << 20 };

static int compare_cells(const void *a, const void *b)
{
    return (*(const size_t *)a > *(const size_t *)b) - (*(const size_t *)a < *(const size_t *)b);
}

/* Lists the cells near one, in ascending order, unless all cells are. Returns their number. */
static size_t list_near(const cell_space *space, int far_level, size_t cell, size_t listed[MAX_LISTED])
{
    const cell_level *cells = &space->cut_cells->tree.levels[space->cut_cells->trial];
    if (far_level == 0)
        return cells->count;
    if (far_level == space->cut_cells->trial)
        return cell_level_neighbours(cells, cell, listed);
    const cell_level *above = cells - 1;
    size_t parents[27];
    const size_t parent_count = cell_level_neighbours(above, cells->parents[cell], parents);
    size_t count = 0;
    for (size_t p = 0; p < parent_count; p++)
        for (size_t c = above->first_child[parents[p]]; c < above->first_child[parents[p] + 1]; c++)
            listed[count++] = above->children[c];
    qsort(listed, count, sizeof *listed, compare_cells);
    return count;
}

/* Of two cells that are near each other, whether this rank needs the block. */
static bool is_needed(const cell_space *space, size_t cell, size_t source)
{
    return range_holds(space->own, cell) || range_holds(space->own, source);
}

static void count_entries(const cell_space *space, int far_level, size_t *entries, size_t *values)
{
    *entries = *values = 0;
    for (size_t cell = 0; cell < space->cell_count; cell++) {
        size_t listed[MAX_LISTED];
        const size_t count = list_near(space, far_level, cell, listed);
        for (size_t i = 0; i < count; i++) {
            const size_t source = far_level ? listed[i] : i;
            *entries += is_needed(space, cell, source);
            if (is_needed(space, cell, source) && source >= cell)
                *values += cell_space_unknowns(space, cell) * cell_space_unknowns(space, source);
        }
    }
}

double near_field_bytes(const cell_space *space, int far_level, bool single)
{
    size_t entries = 0;
    size_t values = 0;
    count_entries(space, far_level, &entries, &values);
    return (double)entries * sizeof(near_entry) + (double)values * (double)dense_value_bytes(single);
}

cadkl_status near_field_create(const cell_space *space, int far_level, bool single, near_field *out,
                               cadkl_error *err)
{
    size_t entries = 0;
    size_t values = 0;
    count_entries(space, far_level, &entries, &values);
    *out = (near_field){.space = space, .single = single};
    out->first = ARENA_NEW(&out->memory, size_t, space->cell_count + 1);
    out->entries = ARENA_NEW(&out->memory, near_entry, entries);
    size_t *mirrored =
        ARENA_NEW(&out->memory, size_t, space->cell_count); /* each row's next unmatched entry */
    void *next = arena_allocate(&out->memory, values, dense_value_bytes(single));
    if (out->memory.failed)
        return FAIL_MEMORY(err);
    near_entry *entry = out->entries;
    for (size_t cell = 0; cell < space->cell_count; cell++) {
        size_t listed[MAX_LISTED];
        const size_t count = list_near(space, far_level, cell, listed);
        mirrored[cell] = out->first[cell];
        for (size_t i = 0; i < count; i++) {
            const size_t source = far_level ? listed[i] : i;
            if (!is_needed(space, cell, source))
                continue;
            *entry++ =
                (near_entry){cell, source, source < cell ? out->entries[mirrored[source]++].block : next};
            mirrored[cell] += source <= cell;
            if (source >= cell)
                next = dense_at(single, next,
                                cell_space_unknowns(space, cell) * cell_space_unknowns(space, source));
        }
        out->first[cell + 1] = (size_t)(entry - out->entries);
    }
    return CADKL_OK;
}

void near_field_release(near_field *near)
{
    arena_release(&near->memory);
}

/* One block in the making. A cell's block with itself is summed over half of the pairs, then made symmetric.
 */
typedef struct block_sum {
    const cadkl_context *context;
    const cutcell_moments *cut_cells;
    interaction_set *interactions;
    const moment_matrix *m_matrix;
    size_t rows, columns;
    double *block;
    void *potential, *part; /* in M's precision */
    size_t *candidates[TREE_MAX_LEVELS];
} block_sum;

static void scale(bool single, size_t count, float factor, void *values)
{
    for (size_t k = 0; single && k < count; k++)
        ((float *)values)[k] *= factor;
    for (size_t k = 0; !single && k < count; k++)
        ((double *)values)[k] *= factor;
}

/* block += M^T potential, for the first `terms` of a cell's moments. */
static void add_to_block(const block_sum *sum, const void *moments, size_t terms)
{
    const bool single = sum->m_matrix->single;
    const size_t size = sum->rows * sum->columns;
    dense_add(&(dense_product){sum->rows, sum->columns, terms, moments, 1, sum->rows, sum->potential,
                               sum->columns, memset(sum->part, 0, size * dense_value_bytes(single)),
                               sum->columns, &(dense_form){.single = single}});
    dense_add_rounded(single, size, sum->part, sum->block);
}

/* Adds the interactions of `target` with the level's first `count` candidates. Returns how many it leaves to
 * its children. */
static size_t interact_on_level(const block_sum *sum, int level, size_t target, size_t count)
{
    const int box_dim = sum->cut_cells->box_dim;
    const bool single = sum->m_matrix->single;
    const cell_level *cells = &sum->cut_cells->tree.levels[level];
    void *const *moments = sum->m_matrix->moments[level];
    size_t left = 0;
    size_t filled = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t source = sum->candidates[level][i];
        if (source < target && cells->parents[source] == cells->parents[target])
            continue;
        interaction pair;
        if (!interaction_set_between(sum->interactions, level, level == sum->m_matrix->last, target, source,
                                     &pair)) {
            for (size_t c = cells->first_child[source]; c < cells->first_child[source + 1]; c++)
                sum->candidates[level + 1][left++] = cells->children[c];
            continue;
        }
        const int degree =
            pair.degree < sum->m_matrix->degrees[level] ? pair.degree : sum->m_matrix->degrees[level];
        const size_t used = total_degree_count(box_dim, degree) * sum->columns;
        if (used > filled) {
            memset(dense_at(single, sum->potential, filled), 0, (used - filled) * dense_value_bytes(single));
            filled = used;
        }
        /* Doubled, so that the cell's own term ends up with half the weight of the others. */
        if (source == target)
            scale(single, filled, 2.0F, sum->potential);
        interaction_apply(&pair, box_dim, degree, sum->columns, moments[source], sum->potential);
        if (source == target)
            scale(single, filled, 0.5F, sum->potential);
    }
    if (filled)
        add_to_block(sum, moments[target], filled / sum->columns);
    return left;
}

static void interact(const block_sum *sum, int level, size_t target, size_t count)
{
    const size_t left = interact_on_level(sum, level, target, count);
    if (!left || context_cancelled(sum->context))
        return;
    const cell_level *cells = &sum->cut_cells->tree.levels[level];
    for (size_t c = cells->first_child[target]; c < cells->first_child[target + 1]; c++)
        interact(sum, level + 1, cells->children[c], left);
}

/* Fills the block of an entry whose source is not after its target, as it is stored: transposed. */
static void assemble_block(const near_field *near, const near_entry *entry, block_sum *sum)
{
    sum->rows = cell_space_unknowns(near->space, entry->source);
    sum->columns = cell_space_unknowns(near->space, entry->target);
    if (entry->source > entry->target || !sum->rows || !sum->columns || context_cancelled(sum->context))
        return;
    memset(sum->block, 0, sum->rows * sum->columns * sizeof *sum->block);
    sum->candidates[sum->cut_cells->trial][0] = entry->target;
    interact(sum, sum->cut_cells->trial, entry->source, 1);
    for (size_t i = 0; entry->source == entry->target && i < sum->rows; i++)
        for (size_t j = 0; j <= i; j++)
            sum->block[j * sum->rows + i] = sum->block[i * sum->rows + j] += sum->block[j * sum->rows + i];
    dense_round(near->single, sum->rows * sum->columns, sum->block, entry->block);
}

static block_sum *create_sums(const block_sum *model, size_t term_count, arena *pool)
{
    const cutcell_moments *cut_cells = model->cut_cells;
    const size_t threads = (size_t)omp_get_max_threads();
    block_sum *sums = ARENA_NEW(pool, block_sum, threads);
    for (size_t t = 0; sums && t < threads; t++) {
        sums[t] = *model;
        size_t most_terms = 0;
        for (int level = cut_cells->trial; level <= model->m_matrix->last; level++) {
            sums[t].candidates[level] = ARENA_NEW(pool, size_t, cut_cells->tree.levels[level].count);
            most_terms =
                size_max(most_terms, total_degree_count(cut_cells->box_dim, model->m_matrix->degrees[level]));
        }
        sums[t].block = ARENA_NEW(pool, double, (term_count * term_count));
        sums[t].part = ARENA_NEW(pool, double, (term_count * term_count));
        sums[t].potential = ARENA_NEW(pool, double, (term_count * most_terms));
    }
    return pool->failed ? NULL : sums;
}

/* The cells of the step that follows `last`, and their `bytes` of M. */
static index_range next_step(const cell_space *space, const moment_matrix *m_matrix, index_range last,
                             size_t *bytes)
{
    index_range step = {last.end, last.end};
    for (*bytes = 0;
         step.end < space->cell_count &&
         (*bytes < STEP_BYTES || range_count(step) < CELLS_PER_THREAD * (size_t)omp_get_max_threads());)
        *bytes += moment_matrix_bytes_below(space, m_matrix, step.end++);
    return step;
}

/* The first cell whose children may interact with those of `cell` or a later one. */
static size_t first_in_use(const cell_space *space, const interaction_set *interactions, size_t from,
                           size_t cell)
{
    const cell_index *cells =
        (const cell_index *)space->cut_cells->tree.levels[space->cut_cells->trial].cells;
    const cell_index corner = {cells[cell][0] - 1, cells[cell][1] - 1, cells[cell][2] - 1};
    while (interaction_set_splits_touching_only(interactions) && cell_index_compare(cells[from], corner) < 0)
        from++;
    return from;
}

double near_field_assembly_bytes(const cell_space *space, const interaction_set *interactions,
                                 const moment_matrix *m_matrix)
{
    double held = 0.0;
    double most = 0.0;
    index_range step = {0, 0};
    for (size_t kept = 0, bytes = 0; step.end < space->cell_count;) {
        step = next_step(space, m_matrix, step, &bytes);
        for (const size_t first = first_in_use(space, interactions, kept, step.begin); kept < first; kept++)
            held -= (double)moment_matrix_bytes_below(space, m_matrix, kept);
        held += (double)bytes;
        most = fmax(most, held);
    }
    return moment_matrix_bytes(space, m_matrix) + most;
}

cadkl_status near_field_assemble(const cadkl_context *context, near_field *near,
                                 interaction_set *interactions, const cell_sigma *sigma,
                                 moment_matrix *m_matrix, cadkl_error *err)
{
    const cell_space *space = near->space;
    PROPAGATE(moment_matrix_create(space, m_matrix, err));
    const block_sum *sums =
        create_sums(&(block_sum){context, space->cut_cells, interactions, .m_matrix = m_matrix},
                    space->term_count, &m_matrix->memory);
    if (!sums)
        return FAIL_MEMORY(err);
    index_range step = {0, 0};
    for (size_t kept = 0, bytes = 0; step.end < space->cell_count;) {
        step = next_step(space, m_matrix, step, &bytes);
        for (const size_t first = first_in_use(space, interactions, kept, step.begin); kept < first; kept++)
            moment_matrix_forget(m_matrix, kept);
        PROPAGATE(moment_matrix_build(context, space, sigma, step, m_matrix, err));
#pragma omp parallel for schedule(dynamic)
        for (size_t e = near->first[step.begin]; e < near->first[step.end]; e++) {
            block_sum sum = sums[omp_get_thread_num()];
            context_progress(context, "assembling", (double)e / (double)near->first[space->cell_count]);
            assemble_block(near, &near->entries[e], &sum);
        }
    }
    PROPAGATE(context_check(context, err));
    return interaction_set_status(interactions, err);
}

void near_field_apply(const near_field *near, size_t cell, size_t width, const void *in, void *out)
{
    const cell_space *space = near->space;
    const size_t rows = cell_space_unknowns(space, cell);
    for (const near_entry *entry = near->entries + near->first[cell];
         entry < near->entries + near->first[cell + 1]; entry++) {
        const size_t inner = cell_space_unknowns(space, entry->source);
        const bool transposed = entry->source < cell;
        dense_add(&(dense_product){rows, width, inner, entry->block, transposed ? 1 : inner,
                                   transposed ? rows : 1,
                                   dense_at(near->single, in, space->first[entry->source] * width), width,
                                   out, width, &(dense_form){.single = near->single}});
    }
}
