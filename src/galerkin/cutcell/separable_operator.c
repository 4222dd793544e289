#include "galerkin/cutcell/separable_operator.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/ranks.h"
#include "galerkin/cutcell/moment_matrix.h"
#include "summation/separable_field.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Each thread takes this many columns, one AVX-512 vector, through the whole operator. */
enum { GROUP = 8 };

/* The running sums cross the whole grid, so every rank takes them over the cells of all. */
typedef struct summed_level {
    int level;
    cell_level whole;
    index_range place; /* of the own cells in it */
    separable_field field;
} summed_level;

typedef struct separable_operator {
    cell_operator base;
    arena memory;
    moment_matrix m_matrix; /* its memory holds the arrays below too */
    summed_level finest, trial;
    size_t threads, work_size;
    double *work; /* `work_size` for each thread: moments, local expansions and scratch */
} separable_operator;

static size_t work_size(const cutcell_moments *cut_cells, int level, int degree)
{
    const cell_level *cells = &cut_cells->tree.levels[level];
    separable_field shape = {.level = cells};
    for (int a = 0; a < 3; a++)
        shape.axes[a] = (separable_axis){.order = a < cells->layout.box_dim ? (size_t)degree + 1 : 1,
                                         .cells = (size_t)cells->layout.extent[a]};
    return 2 * cut_cells->counts[level] * total_degree_count(cells->layout.box_dim, degree) * GROUP +
           separable_field_scratch(&shape, GROUP);
}

static size_t largest_work(const cell_space *space, int last, int degree)
{
    return size_max(work_size(space->cut_cells, last, degree),
                    work_size(space->cut_cells, space->cut_cells->trial, space->degree));
}

static moment_matrix planned_moment_matrix(const cell_operator *base, int coarsening)
{
    const cutcell_moments *cut_cells = base->space->cut_cells;
    moment_matrix m_matrix = {.last = cut_cells->finest - coarsening};
    for (int level = cut_cells->trial; level <= m_matrix.last; level++)
        m_matrix.degrees[level] = base->kernel_degree;
    return m_matrix;
}

static cadkl_status prepare_level(separable_operator *op, int level, int degree, bool flat_faces,
                                  summed_level *out, cadkl_error *err)
{
    const cutcell_moments *cut_cells = op->base.space->cut_cells;
    out->level = level;
    PROPAGATE(cell_share_gather(op->base.context, &cut_cells->tree.levels[level], cut_cells->own[level],
                                &op->m_matrix.memory, &out->whole, &out->place, err));
    return separable_field_init(&out->field, &out->whole, degree, flat_faces, err);
}

static cadkl_status assemble(cell_operator *base, int coarsening, cadkl_error *err)
{
    separable_operator *op = (separable_operator *)base;
    const cell_space *space = base->space;
    moment_matrix_release(&op->m_matrix);
    op->m_matrix = planned_moment_matrix(base, coarsening);
    PROPAGATE(moment_matrix_create(space, &op->m_matrix, err));
    PROPAGATE(moment_matrix_build(base->context, space, &base->sigma, space->own, &op->m_matrix, err));
    op->work_size = largest_work(space, op->m_matrix.last, base->kernel_degree);
    op->threads = (size_t)omp_get_max_threads();
    op->work = ARENA_NEW(&op->m_matrix.memory, double, (op->work_size * op->threads));
    if (!op->work)
        return FAIL_MEMORY(err);
    PROPAGATE(prepare_level(op, op->m_matrix.last, base->kernel_degree,
                            cutcell_moments_thin(space->cut_cells), &op->finest, err));
    return prepare_level(op, space->cut_cells->trial, space->degree, false, &op->trial, err);
}

/* Some columns on their way through one level. */
typedef struct column_group {
    size_t first, columns;
    size_t terms, size; /* of a cell's moments: its rows, and all their values */
    double *moments, *locals;
} column_group;

/* The group of this number, among as many at once as there are threads. */
static column_group group_of(const separable_operator *op, const summed_level *on, size_t width,
                             size_t number)
{
    column_group group = {number * GROUP, size_min(width - number * GROUP, GROUP),
                          .terms = total_degree_count(on->whole.layout.box_dim, on->field.degree)};
    group.size = group.terms * group.columns;
    group.moments = op->work + op->work_size * (number % op->threads);
    group.locals = group.moments + on->whole.count * group.size;
    return group;
}

/* An own cell's block of M, and the first row of its unknowns. */
typedef struct cell_block {
    const double *values;
    size_t unknowns, row;
} cell_block;

static cell_block block_of(const separable_operator *op, const summed_level *on, size_t own_cell)
{
    const cell_space *space = op->base.space;
    const size_t cell = space->cut_cells->own[on->level].begin + own_cell;
    const size_t owner = cutcell_moments_trial_cell(space->cut_cells, on->level, cell);
    return (cell_block){op->m_matrix.moments[on->level][cell], cell_space_unknowns(space, owner),
                        cell_space_row(space, owner)};
}

static void take_moments(const separable_operator *op, const summed_level *on, const column_group *group,
                         size_t width, const double *in, double *moments)
{
    memset(moments, 0, range_count(on->place) * group->size * sizeof *moments);
    for (size_t cell = 0; cell < range_count(on->place); cell++) {
        const cell_block block = block_of(op, on, cell);
        dense_add(&(dense_product){group->terms, group->columns, block.unknowns, block.values, block.unknowns,
                                   1, in + block.row * width + group->first, width,
                                   moments + cell * group->size, group->columns, NULL});
    }
}

/* Takes the expansions of the potential in the own cells, [cell][term][column], to their place in `out`. */
typedef void receiver_fn(const separable_operator *op, const column_group *group, const double *locals,
                         size_t width, double *out);

static cadkl_status expand(const separable_operator *op, const summed_level *on, size_t width,
                           const double *in, receiver_fn *receive, double *out, cadkl_error *err)
{
    const cadkl_context *context = op->base.context;
    const bool divided = ranks_count(context) > 1;
    const size_t groups = (width + GROUP - 1) / GROUP;
    for (size_t begin = 0, end = 0; begin < groups; begin = end) {
        end = size_min(begin + op->threads, groups);
#pragma omp parallel for
        for (size_t number = begin; number < end; number++) {
            const column_group group = group_of(op, on, width, number);
            take_moments(op, on, &group, width, in, divided ? group.locals : group.moments);
        }
        for (size_t number = begin; divided && number < end; number++) {
            const column_group group = group_of(op, on, width, number);
            PROPAGATE(ranks_exchange(
                context,
                &(rank_exchange){group.size, on->place, {0, on->whole.count}, group.locals, group.moments},
                err));
        }
#pragma omp parallel for
        for (size_t number = begin; number < end; number++) {
            const column_group group = group_of(op, on, width, number);
            separable_field_apply(context, &on->field, group.columns, group.moments, group.locals,
                                  group.locals + on->whole.count * group.size);
            receive(op, &group, group.locals + on->place.begin * group.size, width, out);
        }
    }
    return context_check(context, err);
}

static void add_to_vectors(const separable_operator *op, const column_group *group, const double *locals,
                           size_t width, double *out)
{
    for (size_t cell = 0; cell < range_count(op->finest.place); cell++) {
        const cell_block block = block_of(op, &op->finest, cell);
        dense_add(&(dense_product){block.unknowns, group->columns, group->terms, block.values, 1,
                                   block.unknowns, locals + cell * group->size, group->columns,
                                   out + block.row * width + group->first, width, NULL});
    }
}

static cadkl_status apply(void *self, size_t width, const double *in, double *out, cadkl_error *err)
{
    const separable_operator *op = self;
    memset(out, 0, cell_space_size(op->base.space) * width * sizeof *out);
    return expand(op, &op->finest, width, in, add_to_vectors, out, err);
}

static void copy_expansions(const separable_operator *op, const column_group *group, const double *locals,
                            size_t width, double *out)
{
    for (size_t row = 0; row < range_count(op->trial.place) * group->terms; row++)
        memcpy(out + row * width + group->first, locals + row * group->columns, group->columns * sizeof *out);
}

static cadkl_status potential(cell_operator *base, size_t width, const double *in, double *out,
                              cadkl_error *err)
{
    const separable_operator *op = (const separable_operator *)base;
    return expand(op, &op->trial, width, in, copy_expansions, out, err);
}

static const double *trial_moments(const cell_operator *base, size_t cell)
{
    return ((const separable_operator *)base)->m_matrix.trial[cell];
}

static double excess(const cell_operator *base)
{
    (void)base;
    return 0.0;
}

static void destroy(cell_operator *base)
{
    separable_operator *op = (separable_operator *)base;
    moment_matrix_release(&op->m_matrix);
    arena_release(&op->memory);
    free(op);
}

cadkl_status separable_operator_create(const cadkl_context *context, const cell_operator_request *request,
                                       cell_operator **out, cadkl_error *err)
{
    static const cell_operator_methods METHODS = {assemble, apply, potential, trial_moments, excess, destroy};
    const cell_space *space = request->space;
    separable_operator *op = calloc(1, sizeof *op);
    *out = (cell_operator *)op;
    if (!op)
        return FAIL_MEMORY(err);
    op->base = (cell_operator){&METHODS, context, space, .kernel_degree = request->kernel_degree,
                               .potential_degree = space->degree};
    if (!cell_sigma_init(&op->base.sigma, request->cov, space->cut_cells, space->degree, &op->memory))
        return FAIL_MEMORY(err);
    const moment_matrix m_matrix = planned_moment_matrix(&op->base, 0);
    double bytes = moment_matrix_bytes(space, &m_matrix) +
                   sizeof(double) * (double)omp_get_max_threads() *
                       (double)largest_work(space, m_matrix.last, request->kernel_degree);
    for (size_t cell = 0; cell < space->cell_count; cell++)
        bytes += (double)moment_matrix_bytes_below(space, &m_matrix, cell);
    return context_require_memory(context, request->reserved + bytes, "the covariance operator",
                                  CELL_WAYS_OUT, err);
}
