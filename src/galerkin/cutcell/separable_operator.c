#include "galerkin/cutcell/separable_operator.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/size.h"
#include "galerkin/cutcell/moment_matrix.h"
#include "summation/separable_field.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Each thread takes this many columns, one AVX-512 vector, through the whole operator. */
enum { GROUP = 8 };

typedef struct separable_operator {
    cell_operator base;
    arena memory;
    moment_matrix m_matrix; /* its memory holds the arrays below too */
    separable_field finest, trial;
    size_t *owners; /* the trial cell of each cell of M's last level */
    size_t work_size;
    double *work; /* `work_size` for each thread */
} separable_operator;

static size_t work_size(const cell_level *level, int degree)
{
    separable_field shape = {.level = level};
    for (int a = 0; a < 3; a++)
        shape.axes[a] = (separable_axis){.order = a < level->layout.box_dim ? (size_t)degree + 1 : 1,
                                         .cells = (size_t)level->layout.extent[a]};
    return 2 * level->count * total_degree_count(level->layout.box_dim, degree) * GROUP +
           separable_field_scratch(&shape, GROUP);
}

static size_t largest_work(const cell_space *space, int last, int degree)
{
    const cell_level *levels = space->cut_cells->tree.levels;
    return size_max(work_size(&levels[last], degree),
                    work_size(&levels[space->cut_cells->trial], space->degree));
}

static moment_matrix planned_moment_matrix(const cell_operator *base, int coarsening)
{
    const cutcell_moments *cut_cells = base->space->cut_cells;
    moment_matrix m_matrix = {.last = cut_cells->finest - coarsening};
    for (int level = cut_cells->trial; level <= m_matrix.last; level++)
        m_matrix.degrees[level] = base->kernel_degree;
    return m_matrix;
}

static cadkl_status assemble(cell_operator *base, int coarsening, cadkl_error *err)
{
    separable_operator *op = (separable_operator *)base;
    const cell_space *space = base->space;
    const cutcell_moments *cut_cells = space->cut_cells;
    moment_matrix_release(&op->m_matrix);
    op->m_matrix = planned_moment_matrix(base, coarsening);
    PROPAGATE(moment_matrix_create(space, &op->m_matrix, err));
    PROPAGATE(
        moment_matrix_build(base->context, space, &base->sigma, 0, space->cell_count, &op->m_matrix, err));
    const cell_level *last = &cut_cells->tree.levels[op->m_matrix.last];
    arena *pool = &op->m_matrix.memory;
    op->work_size = largest_work(space, op->m_matrix.last, base->kernel_degree);
    op->owners = ARENA_NEW(pool, size_t, last->count);
    op->work = ARENA_NEW(pool, double, (op->work_size * (size_t)omp_get_max_threads()));
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t cell = 0; cell < last->count; cell++)
        op->owners[cell] = cutcell_moments_trial_cell(cut_cells, op->m_matrix.last, cell);
    PROPAGATE(
        separable_field_init(&op->finest, last, base->kernel_degree, cutcell_moments_thin(cut_cells), err));
    return separable_field_init(&op->trial, &cut_cells->tree.levels[cut_cells->trial], space->degree, false,
                                err);
}

/* The expansions on `level` of the potential of `columns` vectors, whose rows are `stride` apart. */
static const double *expand(const separable_operator *op, int level, size_t columns, size_t stride,
                            const double *in)
{
    const cell_space *space = op->base.space;
    const separable_field *field = level == op->m_matrix.last ? &op->finest : &op->trial;
    const size_t terms = total_degree_count(space->cut_cells->box_dim, field->degree);
    const size_t size = field->level->count * terms * columns;
    double *moments = op->work + op->work_size * (size_t)omp_get_thread_num();
    memset(moments, 0, size * sizeof *moments);
    for (size_t cell = 0; cell < field->level->count; cell++) {
        const size_t owner = level == op->m_matrix.last ? op->owners[cell] : cell;
        const size_t unknowns = cell_space_unknowns(space, owner);
        dense_add(&(dense_product){terms, columns, unknowns, op->m_matrix.moments[level][cell], unknowns, 1,
                                   in + space->first[owner] * stride, stride,
                                   moments + cell * terms * columns, columns, NULL});
    }
    separable_field_apply(op->base.context, field, columns, moments, moments + size, moments + 2 * size);
    return moments + size;
}

static cadkl_status apply(void *self, size_t width, const double *in, double *out, cadkl_error *err)
{
    const separable_operator *op = self;
    const cell_space *space = op->base.space;
    const size_t terms = total_degree_count(space->cut_cells->box_dim, op->finest.degree);
    memset(out, 0, cell_space_size(space) * width * sizeof *out);
#pragma omp parallel for schedule(dynamic)
    for (size_t first = 0; first < width; first += GROUP) {
        const size_t columns = size_min(width - first, GROUP);
        const double *locals = expand(op, op->m_matrix.last, columns, width, in + first);
        for (size_t cell = 0; cell < op->finest.level->count; cell++) {
            const size_t unknowns = cell_space_unknowns(space, op->owners[cell]);
            dense_add(&(dense_product){unknowns, columns, terms,
                                       op->m_matrix.moments[op->m_matrix.last][cell], 1, unknowns,
                                       locals + cell * terms * columns, columns,
                                       out + space->first[op->owners[cell]] * width + first, width, NULL});
        }
    }
    return context_check(op->base.context, err);
}

static cadkl_status potential(cell_operator *base, size_t width, const double *in, double *out,
                              cadkl_error *err)
{
    const separable_operator *op = (const separable_operator *)base;
    const cell_space *space = op->base.space;
#pragma omp parallel for schedule(dynamic)
    for (size_t first = 0; first < width; first += GROUP) {
        const size_t columns = size_min(width - first, GROUP);
        const double *locals = expand(op, space->cut_cells->trial, columns, width, in + first);
        for (size_t row = 0; row < space->cell_count * space->term_count; row++)
            memcpy(out + row * width + first, locals + row * columns, columns * sizeof *out);
    }
    return context_check(op->base.context, err);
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
