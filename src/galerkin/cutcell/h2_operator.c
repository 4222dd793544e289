#include "galerkin/cutcell/h2_operator.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "base/ranks.h"
#include "galerkin/cutcell/near_field.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Vectors go through the far field in groups of at most this many, which bounds its buffers. */
enum { MAX_WIDTH = 96, LANES = 16 };
/* Fitted to the modes' error off the domain: enough for the potential between cells that do not touch; and
 * the degrees by which the potential sharpens the modes of a space no higher than that. */
enum { ROUGH_DEGREE = 4, SHARPENING_DEGREES = 2 };
/* Fitted to time alone. A stored block pays while its side is below this share of an interaction's; and
 * beyond this size, or this share of the free memory, more blocks no longer repay their traffic. */
static const double BLOCK_PAYS_BELOW = 0.5;
static const double MAX_OPTIONAL_BLOCK_BYTES = 600e6;
static const double MAX_OPTIONAL_BLOCK_SHARE = 0.5;

typedef struct h2_operator {
    cell_operator base;
    arena memory;
    interaction_set *interactions;
    int far_level; /* cells whose ancestors on this level touch are near each other */
    bool single;
    size_t max_width; /* of a group of vectors */
    near_field near;
    far_field *far;      /* NULL where all cells are near */
    size_t far_terms;    /* 0 where the far field adds nothing */
    double *far_moments; /* M: [trial cell][far term][unknown], about the cell's ancestor on the far level */
    double *trial_moments;   /* M: likewise, up to the potential's degree, about the cell itself */
    void *rounded;           /* a group of vectors, or their moments, in the precision of the interactions */
    double *given, *fetched; /* among ranks: a group's own rows, and those of all held cells */
    size_t scratch_size;
    double *scratch; /* for each thread */
} h2_operator;

static moment_matrix planned_moment_matrix(const h2_operator *op, int coarsening)
{
    const cutcell_moments *cut_cells = op->base.space->cut_cells;
    moment_matrix m_matrix = {.last = cut_cells->finest - coarsening, .single = op->single};
    for (int level = cut_cells->trial; level < m_matrix.last; level++)
        m_matrix.degrees[level] = interaction_set_degree(op->interactions, level);
    m_matrix.degrees[m_matrix.last] = op->base.kernel_degree;
    return m_matrix;
}

static void copy_leading(size_t from_count, const double *from, size_t to_count, double *to)
{
    memset(to, 0, to_count * sizeof *to);
    memcpy(to, from, (from_count < to_count ? from_count : to_count) * sizeof *to);
}

static void keep_moments(h2_operator *op, const moment_matrix *m_matrix, size_t cell)
{
    const cell_space *space = op->base.space;
    const cutcell_moments *cut_cells = space->cut_cells;
    const size_t unknowns = cell_space_unknowns(space, cell);
    const double *moments = m_matrix->trial[cell];
    const size_t count =
        total_degree_count(cut_cells->box_dim, m_matrix->degrees[cut_cells->trial]) * unknowns;
    double *far = op->far_moments + space->first[cell] * op->far_terms;
    const size_t terms = total_degree_count(cut_cells->box_dim, op->base.potential_degree);
    copy_leading(count, moments, terms * unknowns, op->trial_moments + space->first[cell] * terms);
    copy_leading(count, moments, op->far_terms * unknowns, far);
    if (op->far_terms && op->far_level < cut_cells->trial) {
        int halves[3];
        cell_level_halves(&cut_cells->tree.levels[cut_cells->trial], cell, halves);
        total_degree_moments_to_parent(
            &(term_block){cut_cells->box_dim, far_field_degree(op->far), unknowns, far}, BASIS_LEGENDRE,
            halves);
    }
}

static cadkl_status assemble(cell_operator *base, int coarsening, cadkl_error *err)
{
    h2_operator *op = (h2_operator *)base;
    moment_matrix m_matrix = planned_moment_matrix(op, coarsening);
    const cadkl_status status =
        near_field_assemble(base->context, &op->near, op->interactions, &base->sigma, &m_matrix, err);
    if (status == CADKL_OK) {
#pragma omp parallel for schedule(dynamic, 4)
        for (size_t cell = 0; cell < op->base.space->cell_count; cell++)
            keep_moments(op, &m_matrix, cell);
    }
    moment_matrix_release(&m_matrix);
    return status;
}

/* A group of columns on its way through the operator. */
typedef struct column_group {
    size_t width, stride;
    const double *in; /* the rows of all held cells */
} column_group;

/* Counted from the first that this rank owns. */
static size_t ancestor_on_far_level(const h2_operator *op, size_t cell)
{
    const cutcell_moments *cut_cells = op->base.space->cut_cells;
    return op->far_level < cut_cells->trial ? cut_cells->tree.levels[cut_cells->trial].parents[cell]
                                            : cell - op->base.space->own.begin;
}

static void add_moments(const h2_operator *op, const double *blocks, size_t terms, size_t cell,
                        const column_group *group, double *moments)
{
    const size_t first = op->base.space->first[cell];
    const size_t unknowns = cell_space_unknowns(op->base.space, cell);
    dense_add(&(dense_product){terms, group->width, unknowns, blocks + first * terms, unknowns, 1,
                               group->in + first * group->stride, group->stride, moments, group->width,
                               &(dense_form){0}});
}

static cadkl_status expand_far_field(const h2_operator *op, const column_group *group, bool rough,
                                     cadkl_error *err)
{
    if (!op->far_terms)
        return CADKL_OK;
    const cutcell_moments *cut_cells = op->base.space->cut_cells;
    const cell_level *far_cells = &cut_cells->tree.levels[op->far_level];
    const index_range own =
        op->far_level < cut_cells->trial ? (index_range){0, far_cells->count} : op->base.space->own;
    const size_t size = op->far_terms * group->width;
#pragma omp parallel for schedule(dynamic)
    for (size_t ancestor = own.begin; ancestor < own.end; ancestor++) {
        double *moments = far_field_moments(op->far) + (ancestor - own.begin) * size;
        memset(moments, 0, size * sizeof *moments);
        if (op->far_level == cut_cells->trial)
            add_moments(op, op->far_moments, op->far_terms, ancestor, group, moments);
        else
            for (size_t c = far_cells->first_child[ancestor]; c < far_cells->first_child[ancestor + 1]; c++)
                add_moments(op, op->far_moments, op->far_terms, far_cells->children[c], group, moments);
    }
    return far_field_apply(op->base.context, op->far, rough, group->width, err);
}

/* Equal groups, in whole vectors. */
static size_t group_width(const h2_operator *op, size_t width)
{
    const size_t groups = (width + op->max_width - 1) / op->max_width;
    return groups > 1 ? (width + LANES * groups - 1) / (LANES * groups) * LANES : width;
}

/* Takes the next of the `width` columns of `in`, from `done` on, and expands their far field. */
static cadkl_status begin_group(const h2_operator *op, size_t width, const double *in, size_t done,
                                bool rough, column_group *group, cadkl_error *err)
{
    const cell_space *space = op->base.space;
    *group = (column_group){size_min(width - done, group_width(op, width)), width, in + done};
    if (op->fetched) {
        for (size_t row = 0; row < cell_space_size(space); row++)
            memcpy(op->given + row * group->width, group->in + row * width, group->width * sizeof *in);
        const size_t first = space->place.begin - space->first[space->own.begin];
        const index_range held = {first, first + cell_space_held_size(space)};
        PROPAGATE(ranks_exchange(op->base.context,
                                 &(rank_exchange){group->width, space->place, held, op->given, op->fetched},
                                 err));
        *group = (column_group){group->width, group->width, op->fetched};
    }
    return expand_far_field(op, group, rough, err);
}

/* `op->rounded` holds the group, and `scratch` has room for a cell's rows. Those of `out` are `stride` apart.
 */
static void apply_to_cell(const h2_operator *op, size_t width, size_t cell, void *scratch, size_t stride,
                          double *out)
{
    const cell_space *space = op->base.space;
    const size_t unknowns = cell_space_unknowns(space, cell);
    out += cell_space_row(space, cell) * stride;
    memset(scratch, 0, unknowns * width * dense_value_bytes(op->single));
    near_field_apply(&op->near, cell, width, op->rounded, scratch);
    for (size_t i = 0; i < unknowns; i++)
        dense_add_rounded(op->single, width, dense_at(op->single, scratch, i * width),
                          memset(out + i * stride, 0, width * sizeof *out));
    if (op->far_terms)
        dense_add(&(dense_product){
            unknowns, width, op->far_terms, op->far_moments + space->first[cell] * op->far_terms, 1, unknowns,
            far_field_locals(op->far) + ancestor_on_far_level(op, cell) * op->far_terms * width, width, out,
            stride, &(dense_form){0}});
}

static double *own_scratch(const h2_operator *op)
{
    return op->scratch + op->scratch_size * (size_t)omp_get_thread_num();
}

static cadkl_status apply(void *self, size_t width, const double *in, double *out, cadkl_error *err)
{
    const h2_operator *op = self;
    const cell_space *space = op->base.space;
    column_group group;
    for (size_t done = 0; done < width; done += group.width) {
        PROPAGATE(begin_group(op, width, in, done, false, &group, err));
#pragma omp parallel for
        for (size_t row = 0; row < cell_space_held_size(space); row++)
            dense_round(op->single, group.width, group.in + row * group.stride,
                        dense_at(op->single, op->rounded, row * group.width));
#pragma omp parallel for schedule(dynamic)
        for (size_t cell = space->own.begin; cell < space->own.end; cell++)
            if (!context_cancelled(op->base.context))
                apply_to_cell(op, group.width, cell, own_scratch(op), width, out + done);
    }
    return context_check(op->base.context, err);
}

/* `op->rounded` holds the group's moments in all held cells. The result is left at the start of
 * `scratch`. */
static void potential_in_cell(h2_operator *op, const column_group *group, size_t cell, double *scratch)
{
    const cell_space *space = op->base.space;
    const cutcell_moments *cut_cells = space->cut_cells;
    const size_t size = total_degree_count(cut_cells->box_dim, op->base.potential_degree) * group->width;
    const size_t far_size = op->far_terms * group->width;
    memset(scratch, 0, size * sizeof *scratch);
    if (far_size) {
        memcpy(scratch, far_field_locals(op->far) + ancestor_on_far_level(op, cell) * far_size,
               far_size * sizeof *scratch);
        int halves[3];
        cell_level_halves(&cut_cells->tree.levels[cut_cells->trial], cell, halves);
        if (op->far_level < cut_cells->trial)
            total_degree_coefficients_to_child(
                &(term_block){cut_cells->box_dim, far_field_degree(op->far), group->width, scratch},
                BASIS_LEGENDRE, halves);
    }
    void *sum = memset(scratch + size + far_size, 0, size * sizeof *scratch);
    for (size_t e = op->near.first[cell]; e < op->near.first[cell + 1]; e++) {
        const size_t source = op->near.entries[e].source;
        interaction pair;
        interaction_set_between(op->interactions, cut_cells->trial, true, cell, source, &pair);
        const cell_index *cells = (const cell_index *)cut_cells->tree.levels[cut_cells->trial].cells;
        const bool rough = space->degree > ROUGH_DEGREE && !cells_touch(cells[cell], cells[source]);
        pair.rank = rough ? pair.rough_rank : pair.rank;
        interaction_apply(&pair, cut_cells->box_dim, rough ? ROUGH_DEGREE : op->base.potential_degree,
                          group->width, dense_at(op->single, op->rounded, source * size), sum);
    }
    dense_add_rounded(op->single, size, sum, scratch);
}

static cadkl_status potential(cell_operator *base, size_t width, const double *in, double *out,
                              cadkl_error *err)
{
    h2_operator *op = (h2_operator *)base;
    const cell_space *space = op->base.space;
    const size_t terms = total_degree_count(space->cut_cells->box_dim, op->base.potential_degree);
    column_group group;
    for (size_t done = 0; done < width; done += group.width) {
        PROPAGATE(begin_group(op, width, in, done, space->degree > ROUGH_DEGREE, &group, err));
        const size_t size = terms * group.width;
#pragma omp parallel for schedule(dynamic)
        for (size_t cell = 0; cell < space->cell_count; cell++) {
            double *moments = memset(own_scratch(op), 0, size * sizeof *moments);
            add_moments(op, op->trial_moments, terms, cell, &group, moments);
            dense_round(op->single, size, moments, dense_at(op->single, op->rounded, cell * size));
        }
#pragma omp parallel for schedule(dynamic)
        for (size_t cell = space->own.begin; cell < space->own.end; cell++) {
            if (!context_cancelled(op->base.context))
                potential_in_cell(op, &group, cell, own_scratch(op));
            for (size_t t = 0; t < terms; t++)
                memcpy(out + ((cell - space->own.begin) * terms + t) * width + done,
                       own_scratch(op) + t * group.width, group.width * sizeof *out);
        }
    }
    PROPAGATE(context_check(op->base.context, err));
    return interaction_set_status(op->interactions, err);
}

static const double *trial_moments(const cell_operator *base, size_t cell)
{
    const size_t terms = total_degree_count(base->space->cut_cells->box_dim, base->potential_degree);
    return ((const h2_operator *)base)->trial_moments + base->space->first[cell] * terms;
}

static double excess(const cell_operator *base)
{
    const h2_operator *op = (const h2_operator *)base;
    return fmax(1.0,
                fmax(interaction_set_excess(op->interactions), op->far ? far_field_excess(op->far) : 0.0));
}

static void destroy(cell_operator *base)
{
    h2_operator *op = (h2_operator *)base;
    near_field_release(&op->near);
    far_field_destroy(op->far);
    interaction_set_destroy(op->interactions);
    arena_release(&op->memory);
    free(op);
}

/* Cells whose parents touch get blocks too where those are smaller than their interactions, which have
 * `trial_degree`. On a small grid that makes the matrix dense. Among ranks it would widen the halo. */
static int plan_far_level(const cadkl_context *context, const cell_operator_request *request,
                          int trial_degree, double spare_bytes)
{
    const cell_space *space = request->space;
    const cutcell_moments *cut_cells = space->cut_cells;
    if (covariance_traits_of(request->cov)->form != COVARIANCE_RADIAL || cut_cells->trial < 2)
        return 0;
    if (ranks_count(context) > 1)
        return cut_cells->trial;
    const double unknowns = (double)cell_space_size(space) / (double)space->cell_count;
    const double terms = (double)total_degree_count(cut_cells->box_dim, trial_degree);
    const double bytes = near_field_bytes(space, cut_cells->trial - 1, request->budget.single);
    const bool worthwhile = unknowns < BLOCK_PAYS_BELOW * terms &&
                            bytes < fmin(MAX_OPTIONAL_BLOCK_BYTES, MAX_OPTIONAL_BLOCK_SHARE * spare_bytes);
    return cut_cells->trial - worthwhile;
}

/* Only in a solid: across a surface the potential has a kink. A varying sigma is applied at the space's
 * degree only. */
static int plan_potential_degree(const cell_space *space, bool sigma_varies, int trial_degree)
{
    const bool solid = space->cut_cells->box_dim == 3 && space->cut_cells->fill > 0.0;
    if (!solid || sigma_varies || space->degree > ROUGH_DEGREE)
        return space->degree;
    return (int)fmin(trial_degree, space->degree + SHARPENING_DEGREES);
}

/* The blocks, the far field's buffers, and the parts of M that are kept. */
static double lasting_bytes(const h2_operator *op)
{
    const cell_space *space = op->base.space;
    const size_t terms = total_degree_count(space->cut_cells->box_dim, op->base.potential_degree);
    const double per_vector =
        (double)((op->far ? far_field_bytes_per_vector(op->far) : 0) +
                 space->cell_count * terms * dense_value_bytes(op->single) +
                 (ranks_count(op->base.context) > 1 ? 2 * sizeof(double) * cell_space_held_size(space) : 0));
    return near_field_bytes(space, op->far_level, op->single) + (double)op->max_width * per_vector +
           sizeof(double) * (double)(cell_space_held_size(space) * (op->far_terms + terms));
}

static bool allocate(h2_operator *op)
{
    const cell_space *space = op->base.space;
    arena *pool = &op->memory;
    const size_t size = cell_space_held_size(space);
    const size_t terms = total_degree_count(space->cut_cells->box_dim, op->base.potential_degree);
    op->far_moments = ARENA_NEW(pool, double, (size * op->far_terms));
    op->trial_moments = ARENA_NEW(pool, double, (size * terms));
    op->rounded =
        arena_allocate(pool, space->cell_count * terms * op->max_width, dense_value_bytes(op->single));
    op->scratch_size = (2 * terms + op->far_terms) * op->max_width;
    op->scratch = ARENA_NEW(pool, double, (op->scratch_size * (size_t)omp_get_max_threads()));
    if (ranks_count(op->base.context) > 1) {
        op->given = ARENA_NEW(pool, double, (cell_space_size(space) * op->max_width));
        op->fetched = ARENA_NEW(pool, double, (size * op->max_width));
    }
    return !pool->failed && (!op->far || far_field_reserve(op->far, op->max_width));
}

static cadkl_status set_up(h2_operator *op, const cell_operator_request *request, cadkl_error *err)
{
    const cadkl_context *context = op->base.context;
    const cell_space *space = request->space;
    const cutcell_moments *cut_cells = space->cut_cells;
    if (!cell_sigma_init(&op->base.sigma, request->cov, cut_cells, space->degree, &op->memory))
        return FAIL_MEMORY(err);
    PROPAGATE(interaction_set_create(context, request->cov, cut_cells, request->kernel_degree,
                                     request->budget, &op->interactions, err));
    /* The whole of M is gone by the time that the caller takes its reserve. */
    const moment_matrix m_matrix = planned_moment_matrix(op, 0);
    const double passing =
        fmax(near_field_assembly_bytes(space, op->interactions, &m_matrix), request->reserved);
    const int trial_degree = interaction_set_degree(op->interactions, cut_cells->trial);
    op->far_level = plan_far_level(context, request, trial_degree, context_memory_left(context) - passing);
    op->base.potential_degree = plan_potential_degree(space, op->base.sigma.constant == 0.0, trial_degree);
    if (op->far_level > 1) {
        const size_t first = cut_cells->place.begin;
        const index_range own = op->far_level < cut_cells->trial
                                    ? (index_range){0, cut_cells->whole.levels[op->far_level].count}
                                    : (index_range){first + space->own.begin, first + space->own.end};
        PROPAGATE(far_field_create(context, request->cov, &cut_cells->whole, op->far_level, own,
                                   cutcell_moments_typical(cut_cells, cut_cells->trial),
                                   far_budget_above(request->budget, cut_cells->trial - op->far_level),
                                   &op->far, err));
        op->far_terms = total_degree_count(cut_cells->box_dim, far_field_degree(op->far));
    }
    PROPAGATE(context_require_memory(context, passing + lasting_bytes(op), "the covariance operator",
                                     CELL_WAYS_OUT, err));
    return allocate(op) ? near_field_create(space, op->far_level, op->single, &op->near, err)
                        : FAIL_MEMORY(err);
}

cadkl_status h2_operator_create(const cadkl_context *context, const cell_operator_request *request,
                                cell_operator **out, cadkl_error *err)
{
    static const cell_operator_methods METHODS = {assemble, apply, potential, trial_moments, excess, destroy};
    h2_operator *op = calloc(1, sizeof *op);
    *out = (cell_operator *)op;
    if (!op)
        return FAIL_MEMORY(err);
    op->base = (cell_operator){&METHODS, context, request->space, .kernel_degree = request->kernel_degree,
                               .local_kink = true};
    op->single = request->budget.single;
    op->max_width = size_min((request->width / LANES + 1) * LANES, MAX_WIDTH);
    return set_up(op, request, err);
}
