#include "galerkin/cutcell/moment_matrix.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

static size_t level_terms(const cell_space *space, const moment_matrix *m_matrix, int level)
{
    return total_degree_count(space->cut_cells->box_dim, m_matrix->degrees[level]);
}

static size_t terms_below(const cell_space *space, const moment_matrix *m_matrix, int level, size_t cell)
{
    if (level == m_matrix->last)
        return 0;
    const cell_level *cells = &space->cut_cells->tree.levels[level];
    size_t terms = 0;
    for (size_t c = cells->first_child[cell]; c < cells->first_child[cell + 1]; c++)
        terms += level_terms(space, m_matrix, level + 1) +
                 terms_below(space, m_matrix, level + 1, cells->children[c]);
    return terms;
}

size_t moment_matrix_bytes_below(const cell_space *space, const moment_matrix *m_matrix, size_t cell)
{
    return terms_below(space, m_matrix, space->cut_cells->trial, cell) * cell_space_unknowns(space, cell) *
           dense_value_bytes(m_matrix->single);
}

double moment_matrix_bytes(const cell_space *space, const moment_matrix *m_matrix)
{
    const size_t values = level_terms(space, m_matrix, space->cut_cells->trial) * cell_space_held_size(space);
    size_t bytes = values * (sizeof(double) + (m_matrix->single ? sizeof(float) : 0));
    for (int level = space->cut_cells->trial; level <= m_matrix->last; level++)
        bytes += space->cut_cells->tree.levels[level].count * sizeof(void *);
    return (double)bytes;
}

/* Adds a cell's Legendre moments to its parent's. `scratch` is as large as those. */
static void add_to_parent(const cell_level *level, size_t cell, const term_block *moments,
                          const term_block *parent, double *scratch)
{
    const size_t size = total_degree_count(parent->box_dim, parent->degree) * parent->width;
    const size_t child_size = total_degree_count(moments->box_dim, moments->degree) * moments->width;
    int halves[3];
    cell_level_halves(level, cell, halves);
    memset(scratch, 0, size * sizeof *scratch);
    memcpy(scratch, moments->values, (size < child_size ? size : child_size) * sizeof *scratch);
    total_degree_moments_to_parent(&(term_block){parent->box_dim, parent->degree, parent->width, scratch},
                                   BASIS_LEGENDRE, halves);
    for (size_t i = 0; i < size; i++)
        parent->values[i] += scratch[i];
}

/* One trial cell's way down its tree and up again. */
typedef struct descent {
    const cadkl_context *context;
    const cell_space *space;
    const cell_sigma *sigma;
    moment_matrix *m_matrix;
    size_t width;
    double *scratch;
    char *unused; /* of the block for the levels below the trial cell */
} descent;

/* Sets `moments`. `basis` holds the basis in this cell's Legendre terms, with room behind it for the levels
 * below.
 */
static void descend(descent *walk, int level, size_t cell, double *basis, const term_block *moments)
{
    const cutcell_moments *cut_cells = walk->space->cut_cells;
    moment_matrix *m_matrix = walk->m_matrix;
    const int degree = walk->space->degree;
    const size_t size = walk->space->term_count * walk->width;
    const size_t terms = level_terms(walk->space, m_matrix, level);
    if (level == m_matrix->last) {
        cell_sigma_multiply(walk->sigma, level, cell, walk->width, basis, walk->scratch);
        total_degree_coefficients_to_monomial(&(term_block){cut_cells->box_dim, degree, walk->width, basis});
        total_degree_product_moments(cut_cells->box_dim, moments->degree, degree,
                                     cutcell_moments_at(cut_cells, level, cell), walk->scratch);
        dense_set_ab(terms, walk->width, walk->space->term_count, walk->scratch, basis, moments->values);
        total_degree_moments_to_legendre(moments);
        return;
    }
    const cell_level *cells = &cut_cells->tree.levels[level];
    const size_t child_size = level_terms(walk->space, m_matrix, level + 1) * walk->width;
    const term_block of_child = {cut_cells->box_dim, m_matrix->degrees[level + 1], walk->width, basis + size};
    double *child_basis = of_child.values + child_size;
    memset(moments->values, 0, terms * walk->width * sizeof(double));
    for (size_t c = cells->first_child[cell];
         c < cells->first_child[cell + 1] && !context_cancelled(walk->context); c++) {
        const size_t child = cells->children[c];
        int halves[3];
        cell_level_halves(cells + 1, child, halves);
        memcpy(child_basis, basis, size * sizeof *basis);
        total_degree_coefficients_to_child(
            &(term_block){cut_cells->box_dim, degree, walk->width, child_basis}, BASIS_LEGENDRE, halves);
        descend(walk, level + 1, child, child_basis, &of_child);
        m_matrix->moments[level + 1][child] = walk->unused;
        dense_round(m_matrix->single, child_size, of_child.values, walk->unused);
        walk->unused += child_size * dense_value_bytes(m_matrix->single);
        add_to_parent(cells + 1, child, &of_child, moments, walk->scratch);
    }
}

cadkl_status moment_matrix_create(const cell_space *space, moment_matrix *m_matrix, cadkl_error *err)
{
    const cutcell_moments *cut_cells = space->cut_cells;
    arena *pool = &m_matrix->memory;
    const size_t terms = level_terms(space, m_matrix, cut_cells->trial);
    for (int level = cut_cells->trial; level <= m_matrix->last; level++)
        m_matrix->moments[level] = ARENA_NEW(pool, void *, cut_cells->tree.levels[level].count);
    m_matrix->trial = ARENA_NEW(pool, double *, space->cell_count);
    m_matrix->below = ARENA_NEW(pool, void *, space->cell_count);
    double *exact = ARENA_NEW(pool, double, (terms * cell_space_held_size(space)));
    void *rounded =
        m_matrix->single ? (void *)ARENA_NEW(pool, float, (terms * cell_space_held_size(space))) : exact;
    if (pool->failed)
        return FAIL_MEMORY(err);
    m_matrix->trial_count = space->cell_count;
    for (size_t cell = 0; cell < space->cell_count; cell++) {
        m_matrix->trial[cell] = exact + terms * space->first[cell];
        m_matrix->moments[cut_cells->trial][cell] =
            dense_at(m_matrix->single, rounded, terms * space->first[cell]);
    }
    return CADKL_OK;
}

cadkl_status moment_matrix_build(const cadkl_context *context, const cell_space *space,
                                 const cell_sigma *sigma, index_range cells, moment_matrix *m_matrix,
                                 cadkl_error *err)
{
    const int trial = space->cut_cells->trial;
    const size_t n = space->term_count;
    size_t work = cell_sigma_scratch(sigma, n);
    size_t stack = 0;
    for (int level = trial; level <= m_matrix->last; level++) {
        work = size_max(work, level_terms(space, m_matrix, level) * n);
        stack += (level_terms(space, m_matrix, level) + n) * n;
    }
    arena pool = {0};
    double *scratch = ARENA_NEW(&pool, double, ((work + stack) * (size_t)omp_get_max_threads()));
    for (size_t cell = cells.begin; cell < cells.end && !pool.failed; cell++) {
        const size_t bytes = moment_matrix_bytes_below(space, m_matrix, cell);
        m_matrix->below[cell] = malloc(bytes + 1);
        if (m_matrix->below[cell])
            memory_prefer_huge_pages(m_matrix->below[cell], bytes);
        pool.failed = !m_matrix->below[cell];
    }
    const bool failed = pool.failed;
#pragma omp parallel for schedule(dynamic)
    for (size_t cell = cells.begin; cell < (failed ? 0 : cells.end); cell++) {
        descent walk = {context,
                        space,
                        sigma,
                        m_matrix,
                        cell_space_unknowns(space, cell),
                        scratch + (work + stack) * (size_t)omp_get_thread_num(),
                        m_matrix->below[cell]};
        if (!walk.width)
            continue;
        memcpy(walk.scratch + work, cell_space_basis(space, cell), n * walk.width * sizeof *scratch);
        descend(&walk, trial, cell, walk.scratch + work,
                &(term_block){space->cut_cells->box_dim, m_matrix->degrees[trial], walk.width,
                              m_matrix->trial[cell]});
        if (m_matrix->single)
            dense_round(true, level_terms(space, m_matrix, trial) * walk.width, m_matrix->trial[cell],
                        m_matrix->moments[trial][cell]);
    }
    arena_release(&pool);
    return failed ? FAIL_MEMORY(err) : context_check(context, err);
}

void moment_matrix_forget(moment_matrix *m_matrix, size_t cell)
{
    free(m_matrix->below[cell]);
    m_matrix->below[cell] = NULL;
}

void moment_matrix_release(moment_matrix *m_matrix)
{
    for (size_t cell = 0; cell < m_matrix->trial_count; cell++)
        moment_matrix_forget(m_matrix, cell);
    m_matrix->trial_count = 0;
    arena_release(&m_matrix->memory);
}
