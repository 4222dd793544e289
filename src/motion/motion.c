#include "motion/motion.h"

#include "base/error.h"

#include <string.h>

/* The factor on a crushed element's stiffness in each round, and their most. Both are chosen. */
static const float STIFFENING = 4;
enum { STIFFENING_ROUNDS = 4 };

enum { POINTS_WORTH_THREADS = 10000 };

static cadkl_status prepare_extensions(mesh_motion *motion, const surroundings *cells,
                                       const motion_body *body, cadkl_error *err)
{
    const cadkl_mesh *mesh = motion->mesh;
    int64_t *welds = ARENA_NEW(motion->pool, int64_t, mesh->point_count);
    bool *yielding = ARENA_NEW(motion->pool, bool, mesh->cell_count);
    if (motion->pool->failed)
        return FAIL_MEMORY(err);
    for (size_t point = 0; point < mesh->point_count; point++)
        welds[point] = point < cells->own_points ? body->welds[point] : (int64_t)point;
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        yielding[cell] = cell >= cells->own_cells || body->cells[cell];
    const motion_body extended = {body->dimension, yielding, welds, body->boundary, body->duties};
    for (hold_kind kind = 0; kind < HOLD_KIND_END; kind++) {
        extension *inner = &motion->extensions[kind];
        *inner = (extension){.mesh = mesh,
                             .cell_count = kind == HOLD_NODES ? cells->own_cells : mesh->cell_count,
                             .yielding = yielding,
                             .welds = welds};
        PROPAGATE(node_holds_find(cells, motion->normals, motion->fixed, &extended, kind, motion->pool,
                                  &inner->holds, err));
    }
    return CADKL_OK;
}

cadkl_status mesh_motion_create(const cadkl_mesh *mesh, const double *normals, const bool *fixed,
                                const motion_body *body, bool smooth, arena *pool, mesh_motion *out,
                                cadkl_error *err)
{
    *out = (mesh_motion){.pool = pool,
                         .own_points = mesh->point_count,
                         .own_cells = mesh->cell_count,
                         .normals = normals,
                         .fixed = fixed,
                         .has_interior = body != NULL,
                         .smooth = smooth && body};
    surroundings cells;
    PROPAGATE(surroundings_find(mesh, out->smooth ? GIVING_LAYERS : 1, pool, &cells, err));
    out->mesh = cells.mesh;
    bool *moves = ARENA_NEW(pool, bool, cells.mesh->point_count);
    for (size_t point = 0; moves && point < cells.mesh->point_count; point++)
        moves[point] = out->smooth || (point < cells.own_points && vec3_norm(normals + 3 * point) > 0);
    if (!moves || !jacobian_watch_create(cells.mesh, moves, pool, &out->watch))
        return FAIL_MEMORY(err);
    return smooth && body ? prepare_extensions(out, &cells, body, err) : CADKL_OK;
}

cell_damage mesh_motion_move_surface(const mesh_motion *motion, const double *distances, double factor,
                                     double *shifts)
{
    const size_t count = motion->own_points;
#pragma omp parallel for schedule(static) if (count > POINTS_WORTH_THREADS)
    for (size_t point = 0; point < count; point++)
        for (int i = 0; i < 3; i++)
            shifts[3 * point + i] = factor * distances[point] * motion->normals[3 * point + i];
    memset(shifts + 3 * count, 0, 3 * (motion->mesh->point_count - count) * sizeof *shifts);
    for (size_t i = 0; i < motion->watch.count && motion->watch.cells[i].cell < motion->own_cells; i++)
        follow_corners(motion->mesh, motion->watch.cells[i].cell, motion->normals, shifts);
    for (size_t point = 0; motion->fixed && point < count; point++)
        if (motion->fixed[mesh_point_origin(motion->mesh, point)] &&
            !(vec3_norm(motion->normals + 3 * point) > 0))
            memset(shifts + 3 * point, 0, 3 * sizeof *shifts);
    return jacobian_watch_check(&motion->watch, shifts, NULL);
}

/* One sample's search for shifts that leave the elements sound. */
typedef struct attempt {
    const cadkl_context *context;
    mesh_motion *motion;
    const double *distances;
    double factor;
    double *shifts;
    cell_damage damage;
    bool *crushed; /* [point], or NULL */
} attempt;

static cadkl_status try_extension(attempt *trial, extension *inner, arena *pool, cadkl_error *err)
{
    PROPAGATE(extension_apply(trial->context, inner, trial->distances, trial->motion->own_points,
                              trial->factor, pool, trial->shifts, err));
    trial->damage = jacobian_watch_check(&trial->motion->watch, trial->shifts, trial->crushed);
    return CADKL_OK;
}

static void keep_if_better(const attempt *trial, attempt *best)
{
    if (trial->damage.inverted < best->damage.inverted ||
        (trial->damage.inverted == best->damage.inverted &&
         2 * trial->damage.crushed < best->damage.crushed)) {
        best->damage = trial->damage;
        memcpy(best->shifts, trial->shifts, 3 * trial->motion->mesh->point_count * sizeof(double));
    }
}

/* No interior can save an element whose own faces fold, as they do beside a convex edge once the shift passes
 * their size. So the nodes may slide. The strain may still gather, as at a concave edge; the elements
 * there are then made stiffer, for as long as that helps. */
static cadkl_status mend(attempt *best, arena *scratch, cadkl_error *err)
{
    mesh_motion *motion = best->motion;
    const size_t count = motion->mesh->point_count;
    attempt trial = *best;
    trial.shifts = ARENA_NEW(scratch, double, 3 * count);
    trial.crushed = ARENA_NEW(scratch, bool, count);
    float *stiffness = ARENA_NEW(scratch, float, count);
    if (scratch->failed)
        return FAIL_MEMORY(err);
    PROPAGATE(try_extension(&trial, &motion->extensions[HOLD_FACES], motion->pool, err));
    keep_if_better(&trial, best);
    size_t before = SIZE_MAX;
    for (int round = 0; round < STIFFENING_ROUNDS && best->damage.inverted && trial.damage.inverted <= before;
         round++) {
        before = trial.damage.inverted - trial.damage.inverted / 4;
        for (size_t point = 0; point < count; point++) {
            stiffness[point] = (round ? stiffness[point] : 1) * (trial.crushed[point] ? STIFFENING : 1);
            trial.crushed[point] = false;
        }
        extension stiffer = motion->extensions[HOLD_FACES];
        stiffer.stiffness = stiffness;
        stiffer.solver = NULL;
        arena pool = {0};
        const cadkl_status status = try_extension(&trial, &stiffer, &pool, err);
        arena_release(&pool);
        PROPAGATE(status);
        keep_if_better(&trial, best);
    }
    return CADKL_OK;
}

cadkl_status mesh_motion_move_all(const cadkl_context *context, mesh_motion *motion, const double *distances,
                                  double factor, double *shifts, cell_damage *damage, cadkl_error *err)
{
    attempt best = {.context = context, .motion = motion, .distances = distances, .factor = factor};
    best.shifts = shifts;
    PROPAGATE(try_extension(&best, &motion->extensions[HOLD_NODES], motion->pool, err));
    arena scratch = {0};
    const cadkl_status status = best.damage.crushed ? mend(&best, &scratch, err) : CADKL_OK;
    arena_release(&scratch);
    *damage = best.damage;
    return status;
}
