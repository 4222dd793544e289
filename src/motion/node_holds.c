/* The sides at a node fall into a few faces, each with a normal n. A displaced face asks n . u = 1 of the
 * node's shift u, and any other n . u = 0. So at an edge the node goes to where the two offset faces meet,
 * and it is free in the directions that are left (X. Jiao, Face offsetting, J. Comput. Phys. 220, 2007). */
#include "motion/node_holds.h"

#include "base/error.h"
#include "mesh/mesh_element.h"

#include <stdlib.h>
#include <string.h>

/* Sides belong to one face if their normals differ by less than 30 degrees, and a face binds a node only if
 * it is turned by as much from those before. Chosen, as for the normals. */
static const double SAME_FACE_COSINE = 0.866;
static const double NEW_FACE_SINE = 0.5;

enum { MAX_FACES = 6 };

typedef struct node_faces {
    size_t point;
    bool pinned;
    int count;
    uint8_t duties[MAX_FACES];
    double sums[MAX_FACES][3]; /* of their sides' normals */
} node_faces;

typedef struct hold_job {
    const surroundings *cells;
    const motion_body *body;
    const bool *fixed;
    arena scratch;
    uint32_t *places; /* [point]: one past its entry in `nodes` */
    size_t count, capacity;
    node_faces *nodes;
    node_faces spare; /* where memory has run out */
} hold_job;

typedef struct side_list {
    const mesh_boundary *boundary;
    uint8_t *duties;
} side_list;

static node_faces *node_at(hold_job *job, size_t point)
{
    const size_t welded = job->body->welds[point];
    uint32_t *place = &job->places[welded];
    if (!*place && ARRAY_RESERVE(job->nodes, job->capacity, job->count + 1)) {
        job->nodes[job->count] = (node_faces){.point = welded};
        *place = (uint32_t)++job->count;
    }
    job->scratch.failed |= !*place;
    return *place ? &job->nodes[*place - 1] : &job->spare;
}

static double cosine_with(const node_faces *node, int face, const double normal[3])
{
    return vec3_dot(node->sums[face], normal) / vec3_norm(node->sums[face]);
}

static void add_normal(node_faces *node, side_duty duty, const double normal[3])
{
    int face = 0;
    while (face < node->count &&
           !(node->duties[face] == duty && cosine_with(node, face, normal) > SAME_FACE_COSINE))
        face++;
    if (face == MAX_FACES || !(vec3_norm(normal) > 0))
        return;
    node->count += face == node->count;
    node->duties[face] = (uint8_t)duty;
    for (int i = 0; i < 3; i++)
        node->sums[face][i] += normal[i];
}

/* Those that have `duty` are noted at their nodes as faces with the duty `as`. */
static void add_sides(hold_job *job, const side_list *sides, side_duty duty, side_duty as)
{
    const cadkl_mesh *faces = &sides->boundary->skin.faces;
    for (size_t side = 0; side < faces->cell_count; side++)
        for (int64_t k = 0; sides->duties[side] == duty && k < mesh_cell_size(faces, side); k++)
            add_normal(node_at(job, mesh_cell_nodes(faces, side)[k]), as,
                       sides->boundary->sides[side].normal);
}

/* Passive sides that continue a face which has been noted become loose. */
static bool loosen(const hold_job *job, const side_list *sides)
{
    const cadkl_mesh *faces = &sides->boundary->skin.faces;
    bool any = false;
    for (size_t side = 0; side < faces->cell_count; side++)
        for (int64_t k = 0; sides->duties[side] == DUTY_PASSIVE && k < mesh_cell_size(faces, side); k++) {
            const uint32_t place = job->places[job->body->welds[mesh_cell_nodes(faces, side)[k]]];
            for (int face = 0; place && face < job->nodes[place - 1].count; face++)
                if (fabs(cosine_with(&job->nodes[place - 1], face, sides->boundary->sides[side].normal)) >
                    SAME_FACE_COSINE) {
                    sides->duties[side] = DUTY_LOOSE;
                    any = true;
                }
        }
    return any;
}

/* Surface elements keep to their surface. In a plane of constant z they do so unasked. */
static void add_surface(hold_job *job)
{
    const cadkl_mesh *mesh = job->cells->mesh;
    bool level = true;
    for (int64_t link = 0; link < mesh->offsets[job->cells->own_cells]; link++)
        level &=
            mesh->points[3 * mesh->connectivity[link] + 2] == mesh->points[3 * mesh->connectivity[0] + 2];
    for (size_t cell = 0; !level && cell < job->cells->own_cells; cell++) {
        const int64_t *nodes = mesh_cell_nodes(mesh, cell);
        double legs[2][3];
        double normal[3];
        for (int k = 0; k < 2; k++)
            vec3_subtract(mesh->points + 3 * nodes[k + 1], mesh->points + 3 * nodes[0], legs[k]);
        vec3_cross(legs[0], legs[1], normal);
        const double length = vec3_norm(normal);
        for (int i = 0; i < 3; i++)
            normal[i] /= length;
        for (int64_t k = 0; job->body->cells[cell] && k < mesh_cell_size(mesh, cell); k++)
            add_normal(node_at(job, nodes[k]), DUTY_HELD, normal);
    }
}

static cadkl_status bound_surroundings(hold_job *job, mesh_boundary *out, cadkl_error *err)
{
    const cadkl_mesh *mesh = job->cells->mesh;
    bool *kept = ARENA_NEW(&job->scratch, bool, mesh->cell_count);
    if (!kept)
        return FAIL_MEMORY(err);
    for (size_t cell = job->cells->own_cells; cell < mesh->cell_count; cell++)
        kept[cell] = cell_type_dimension(mesh->cell_types[cell]) == job->body->dimension;
    cadkl_mesh bodies;
    mesh_surface skin;
    PROPAGATE(mesh_subset(mesh, kept, &job->scratch, &bodies, err));
    PROPAGATE(mesh_surface_of_body(&bodies, &job->scratch, &skin, err));
    return mesh_boundary_create(&skin, &job->scratch, out, err);
}

static cadkl_status note_faces(hold_job *job, hold_kind kind, cadkl_error *err)
{
    mesh_boundary around = {0};
    if (kind == HOLD_FACES && job->cells->own_cells < job->cells->mesh->cell_count)
        PROPAGATE(bound_surroundings(job, &around, err));
    const mesh_boundary *own = job->body->boundary;
    const side_list lists[2] = {
        {own, arena_copy(&job->scratch, job->body->duties, own->skin.faces.cell_count, 1)},
        {&around, ARENA_NEW(&job->scratch, uint8_t, around.skin.faces.cell_count)}};
    job->places = ARENA_NEW(&job->scratch, uint32_t, job->cells->mesh->point_count);
    if (job->scratch.failed)
        return FAIL_MEMORY(err);
    memset(lists[1].duties, DUTY_PASSIVE, around.skin.faces.cell_count);
    add_sides(job, &lists[0], DUTY_DISPLACED, DUTY_DISPLACED);
    for (int layer = 0; kind == HOLD_FACES && layer < GIVING_LAYERS; layer++) {
        const bool loosened[2] = {loosen(job, &lists[0]), loosen(job, &lists[1])};
        for (int k = 0; k < 2; k++)
            if (loosened[k])
                add_sides(job, &lists[k], DUTY_LOOSE, DUTY_LOOSE);
    }
    add_sides(job, &lists[0], DUTY_HELD, DUTY_HELD);
    for (int k = 0; k < 2; k++)
        add_sides(job, &lists[k], DUTY_PASSIVE, DUTY_HELD);
    if (job->body->dimension == 2)
        add_surface(job);
    return CADKL_OK;
}

/* Adds the condition n . u = value, unless those before nearly settle it. */
static void bind(node_hold *hold, const double normal[3], double value)
{
    const double scale = 1 / vec3_norm(normal);
    double rest[3];
    for (int i = 0; i < 3; i++)
        rest[i] = scale * vec3_dot(hold->freedom[i], normal);
    const double square = vec3_dot(rest, rest);
    if (!(square > NEW_FACE_SINE * NEW_FACE_SINE))
        return;
    const double lack = value - scale * vec3_dot(normal, hold->direction);
    for (int i = 0; i < 3; i++) {
        hold->direction[i] += lack * rest[i] / square;
        for (int j = 0; j < 3; j++)
            hold->freedom[i][j] -= rest[i] * rest[j] / square;
    }
}

static node_hold hold_of(const node_faces *node, const double normal[3])
{
    if (node->pinned)
        return (node_hold){.point = node->point, .direction = {normal[0], normal[1], normal[2]}};
    node_hold hold = {.point = node->point, .freedom = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    int displaced = 0;
    for (int face = 0; face < node->count; face++) {
        displaced += node->duties[face] == DUTY_DISPLACED;
        if (node->duties[face] == DUTY_HELD)
            bind(&hold, node->sums[face], 0);
    }
    const bool moves = vec3_norm(normal) > 0;
    for (int face = 0; face < node->count; face++)
        if (node->duties[face] == DUTY_DISPLACED)
            bind(&hold, moves && displaced == 1 ? normal : node->sums[face], moves);
    if (hold.freedom[0][0] + hold.freedom[1][1] + hold.freedom[2][2] < 0.5) /* the rank is 0 */
        memset(hold.freedom, 0, sizeof hold.freedom);
    return hold;
}

static cadkl_status find(hold_job *job, const double *normals, hold_kind kind, arena *pool, node_holds *out,
                         cadkl_error *err)
{
    static const double no_normal[3];
    const surroundings *cells = job->cells;
    PROPAGATE(note_faces(job, kind, err));
    for (size_t point = 0; point < cells->own_points; point++)
        if (job->body->welds[point] == (int64_t)point && vec3_norm(normals + 3 * point) > 0) {
            node_faces *node = node_at(job, point);
            node->pinned = kind == HOLD_NODES || node->count == 0 || node->duties[0] != DUTY_DISPLACED;
        }
    for (size_t point = cells->last_layer; kind == HOLD_FACES && point < cells->mesh->point_count; point++)
        node_at(job, point)->pinned = true;
    for (size_t point = 0; job->fixed && point < cells->mesh->point_count; point++)
        if (job->fixed[mesh_point_origin(cells->mesh, point)])
            node_at(job, point)->pinned = true;
    *out = (node_holds){job->count, ARENA_NEW(pool, node_hold, job->count)};
    if (job->scratch.failed || !out->list)
        return FAIL_MEMORY(err);
    for (size_t k = 0; k < job->count; k++) {
        const size_t point = job->nodes[k].point;
        out->list[k] = hold_of(&job->nodes[k], point < cells->own_points ? normals + 3 * point : no_normal);
    }
    return CADKL_OK;
}

cadkl_status node_holds_find(const surroundings *cells, const double *normals, const bool *fixed,
                             const motion_body *body, hold_kind kind, arena *pool, node_holds *out,
                             cadkl_error *err)
{
    hold_job job = {.cells = cells, .body = body, .fixed = fixed};
    const cadkl_status status = find(&job, normals, kind, pool, out, err);
    free(job.nodes);
    arena_release(&job.scratch);
    return status;
}
