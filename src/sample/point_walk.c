#include "sample/point_walk.h"

#include "base/context.h"
#include "base/error.h"
#include "mesh/mesh_element.h"

#include <string.h>

/* Fitted in tests/unit/test_remainder.c: what to ask of the pessimistic variogram_piece(), so that rule and
 * generator together give an average its variance within 2%. */
static const double ELEMENT_ERROR = 0.025;
/* Derived: by its dimension, the edge of a regular simplex that has as many points in a unit of measure as a
 * cube of side 1; and the side of the cube that has a simplex's measure, over that of the cube on its edges.
 */
static const double SIMPLEX_EDGE[4] = {0.0, 0.0, 1.3, 1.6};
static const double SIMPLEX_SIDE[4] = {1.0, 1.0, 0.707, 0.550};
/* Chosen, and checked in tests/cli/test_conditioning.py: a piece over the distance to the farthest of so many
 * known points, and over an element that holds one. The last bounds the work where they cluster. */
enum { GAP_NEIGHBOURS = 4 };
static const double GAP_SHARE = 0.5, PEAK_SHARE = 0.34, MOST_PIECES = 1024.0;

typedef struct walker {
    const cadkl_context *context;
    const point_walk *walk;
    point_run run;
    point_receiver *receive;
    void *user;
    cadkl_error *err;
    cadkl_status status;
    size_t last_owner; /* of the runs so far, and the sum of its weights */
    double last_weight;
} walker;

/* An element as if it were affine. It is a simplex in its first `simplex` axes, and a box in the others. */
typedef struct element_cut {
    size_t cell;
    int dimension, simplex;
    double centre[3], tangents[3][3]; /* after the metric */
    double piece, spacing;
    size_t counts[3]; /* of Gauss points along the box's axes; else 1 */
} element_cut;

/* Turns a point of the reference element, and its weight there, into those of the element. */
static void map_point(const point_walk *walk, const point_run *run, size_t p)
{
    const element *shape = element_of(walk->mesh->cell_types[run->owners[p]]);
    element_point at;
    double tangents[3][3];
    element_evaluate(shape, run->points + 3 * p, &at);
    element_map(shape, &at, walk->mesh->points, mesh_cell_nodes(walk->mesh, run->owners[p]),
                run->points + 3 * p, tangents);
    /* The floor gives a flat element, such as a cohesive one, the plain mean. */
    run->weights[p] *= fmax(fabs(element_jacobian(shape->dimension, tangents)), 1e-100);
}

static void flush(walker *work)
{
    point_run *run = &work->run;
    if (work->walk->at == CADKL_AT_CELLS) {
#pragma omp parallel for schedule(static)
        for (size_t p = 0; p < run->count; p++)
            map_point(work->walk, run, p);
    }
    for (size_t p = 0; p < run->count; p++) {
        work->last_weight = run->weights[p] + (run->owners[p] == work->last_owner ? work->last_weight : 0.0);
        work->last_owner = run->owners[p];
        run->shares[p] = run->weights[p] / work->last_weight;
        for (int axis = 0; axis < 3; axis++)
            run->points[3 * p + axis] *= work->walk->scale;
    }
    if (work->status == CADKL_OK && run->count)
        work->status = work->receive(work->user, run, work->err);
    if (work->status == CADKL_OK)
        work->status = context_check(work->context, work->err);
    run->count = 0;
}

static void add_point(walker *work, size_t owner, const double place[3], double weight, double spacing)
{
    point_run *run = &work->run;
    run->owners[run->count] = owner;
    run->weights[run->count] = weight;
    run->spacings[run->count] = spacing;
    memcpy(run->points + 3 * run->count, place, 3 * sizeof *place);
    if (++run->count == work->walk->capacity)
        flush(work);
}

/* The points along the box's axes, above one point of the simplex. */
static void add_box_points(walker *work, const element_cut *cut, double place[3], double weight)
{
    const size_t count = cut->counts[0] * cut->counts[1] * cut->counts[2];
    for (size_t i = 0; i < count && work->status == CADKL_OK; i++) {
        size_t rest = i;
        for (int axis = cut->simplex; axis < cut->dimension; rest /= cut->counts[axis++]) {
            const size_t k = rest % cut->counts[axis];
            place[axis] = ((double)(k | 1U) + (k % 2 ? 1.0 : -1.0) / sqrt(3.0)) / (double)cut->counts[axis];
        }
        add_point(work, cut->cell, place, weight / (double)count, cut->spacing);
    }
}

static double longest_edge(const element_cut *cut, double corners[4][3], int ends[2])
{
    double longest = 0.0;
    for (int i = 0; i < cut->simplex; i++)
        for (int j = i + 1; j <= cut->simplex; j++) {
            double edge[3] = {0.0, 0.0, 0.0};
            for (int axis = 0; axis < cut->simplex; axis++)
                for (int c = 0; c < 3; c++)
                    edge[c] += (corners[i][axis] - corners[j][axis]) * cut->tangents[axis][c];
            if (vec3_norm(edge) > longest) {
                longest = vec3_norm(edge);
                ends[0] = i;
                ends[1] = j;
            }
        }
    return longest;
}

/* Halving the longest edge keeps the pieces well shaped. Each gets one point near each of its corners. */
static void add_simplex_points(walker *work, const element_cut *cut, double corners[4][3], double measure)
{
    const int d = cut->simplex;
    int ends[2] = {0, 0};
    if (longest_edge(cut, corners, ends) > SIMPLEX_EDGE[d] * cut->piece) {
        for (int half = 0; half < 2 && work->status == CADKL_OK; half++) {
            double child[4][3];
            memcpy(child, corners, sizeof child);
            for (int axis = 0; axis < d; axis++)
                child[ends[half]][axis] = 0.5 * (corners[ends[0]][axis] + corners[ends[1]][axis]);
            add_simplex_points(work, cut, child, 0.5 * measure);
        }
        return;
    }
    const double far = (1.0 - 1.0 / sqrt(d + 2.0)) / (d + 1);
    for (int near = 0; near <= d; near++) {
        double place[3] = {0.0, 0.0, 0.0};
        for (int corner = 0; corner <= d && corner < 4; corner++)
            for (int axis = 0; axis < 3; axis++)
                place[axis] += (corner == near ? 1.0 - d * far : far) * corners[corner][axis];
        add_box_points(work, cut, place, measure / (d + 1));
    }
}

static element_cut linearise(const point_walk *walk, size_t cell)
{
    const element *shape = element_of(walk->mesh->cell_types[cell]);
    element_cut cut = {.cell = cell,
                       .dimension = shape->dimension,
                       .simplex = shape->simplex_axes > 1 ? shape->simplex_axes : 0,
                       .counts = {1, 1, 1}};
    element_point centre;
    element_evaluate(shape, shape->centre, &centre);
    element_map(shape, &centre, walk->mesh->points, mesh_cell_nodes(walk->mesh, cell), cut.centre,
                cut.tangents);
    for (int axis = 0; axis < cut.dimension; axis++) {
        affine_apply(&walk->curve->metric, cut.tangents[axis], cut.tangents[axis]);
        for (int c = 0; c < 3; c++)
            cut.tangents[axis][c] *= walk->scale;
    }
    affine_apply(&walk->curve->metric, cut.centre, cut.centre);
    for (int c = 0; c < 3; c++)
        cut.centre[c] *= walk->scale;
    return cut;
}

/* The sides of a box like the element: its tangents, made orthogonal from the longest on. */
static void sides_of(const element_cut *cut, double sides[3])
{
    double rest[3][3] = {{0}};
    memcpy(rest, cut->tangents, (size_t)cut->dimension * sizeof *rest);
    for (int k = 0; k < cut->dimension; k++) {
        int longest = 0;
        for (int axis = 1; axis < 3; axis++)
            longest = vec3_norm(rest[axis]) > vec3_norm(rest[longest]) ? axis : longest;
        const double along[3] = {rest[longest][0], rest[longest][1], rest[longest][2]};
        sides[k] = vec3_norm(along) * (longest < cut->simplex ? SIMPLEX_SIDE[cut->simplex] : 1.0);
        for (int axis = 0; axis < 3 && sides[k] > 0.0; axis++) {
            const double factor = vec3_dot(rest[axis], along) / vec3_dot(along, along);
            for (int c = 0; c < 3; c++)
                rest[axis][c] -= factor * along[c];
        }
    }
}

/* Known values leave only the variance between them, which a rule must resolve. A rough field's mean also has
 * a peak at each. */
static double piece_among_known(const point_walk *walk, const element_cut *cut, double size)
{
    const point_tree *known = walk->known;
    uint32_t numbers[GAP_NEIGHBOURS];
    double distances[2] = {INFINITY, INFINITY};
    const size_t found = point_tree_nearest(known, cut->centre, known->count, GAP_NEIGHBOURS, numbers);
    for (size_t k = 0; k < (found == GAP_NEIGHBOURS ? 2 : 1); k++) {
        double offset[3];
        vec3_subtract(known->nodes[known->order[numbers[k * (found - 1)]]].x, cut->centre, offset);
        distances[k] = vec3_norm(offset);
    }
    const double piece = fmin(GAP_SHARE * distances[1], fmax(distances[0], PEAK_SHARE * size));
    return fmax(piece, size / pow(MOST_PIECES, 1.0 / cut->dimension));
}

static void add_element_points(walker *work, size_t cell)
{
    const point_walk *walk = work->walk;
    element_cut cut = linearise(walk, cell);
    double corners[4][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    double sides[3] = {0.0, 0.0, 0.0};
    sides_of(&cut, sides);
    cut.piece =
        walk->piece > 0.0 ? walk->piece : variogram_piece(walk->curve, cut.dimension, sides, ELEMENT_ERROR);
    const double size = fmax(sides[0], fmax(sides[1], sides[2]));
    if (walk->known)
        cut.piece = fmin(cut.piece, piece_among_known(walk, &cut, size));
    cut.spacing = 0.5 * cut.piece;
    /* One piece is enough where the whole box would be, however askew the element is. */
    if (!(cut.piece < size))
        cut.piece = INFINITY;
    for (int axis = cut.simplex; axis < cut.dimension; axis++)
        cut.counts[axis] = 2 * (size_t)fmax(ceil(vec3_norm(cut.tangents[axis]) / cut.piece), 1.0);
    if (cut.simplex)
        add_simplex_points(work, &cut, corners, cut.simplex == 2 ? 1.0 / 2 : 1.0 / 6);
    else
        add_box_points(work, &cut, corners[0], 1.0);
}

cadkl_status point_walk_run(const cadkl_context *context, const point_walk *walk, size_t first, size_t end,
                            point_receiver *receive, void *user, cadkl_error *err)
{
    arena pool = {0};
    const size_t capacity =
        walk->at == CADKL_AT_NODES && end - first < walk->capacity ? end - first : walk->capacity;
    walker work = {context,
                   walk,
                   {0, ARENA_NEW(&pool, size_t, capacity), ARENA_NEW(&pool, double, 3 * capacity),
                    ARENA_NEW(&pool, double, capacity), ARENA_NEW(&pool, double, capacity),
                    ARENA_NEW(&pool, double, capacity)},
                   receive,
                   user,
                   err,
                   .last_owner = SIZE_MAX};
    work.status = pool.failed ? FAIL_MEMORY(err) : CADKL_OK;
    for (size_t owner = first; owner < end && work.status == CADKL_OK; owner++)
        if (walk->at == CADKL_AT_CELLS)
            add_element_points(&work, owner);
        else if (!walk->covered || walk->covered[owner])
            add_point(&work, owner, walk->mesh->points + 3 * owner, 1.0, 0.0);
    flush(&work);
    arena_release(&pool);
    return work.status;
}

double point_walk_node_spacing(const point_walk *walk, size_t cell)
{
    const element *shape = element_of(walk->mesh->cell_types[cell]);
    const element_cut cut = linearise(walk, cell);
    double longest = 0.0;
    for (int axis = 0; axis < cut.dimension; axis++)
        longest = fmax(longest, vec3_norm(cut.tangents[axis]));
    return shape->node_count > shape->corner_count ? 0.5 * longest : longest;
}
