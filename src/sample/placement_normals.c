/* Solids and plane elements are bodies, of which the free sides move; shells are sheets, which move whole.
 * Nodes at one place move as one, which keeps a joint of matching meshes. A side in any other joint, or one
 * that cuts through the geometry, is held: its nodes only slide along it. */
#include "sample/placement_normals.h"

#include "base/context.h"
#include "base/error.h"
#include "mesh/mesh_deck.h"
#include "sample/placement.h"
#include "sample/placement_sides.h"

#include <string.h>

/* A held side binds a node in a new direction if it is turned by 30 degrees from those before; and a node
 * stays if less than this share of its normal is left to slide along. Both are chosen. */
static const double NEW_DIRECTION = 0.5;
static const double LEAST_SLIDE = 0.2;

typedef enum cell_kind { KIND_OTHER, KIND_BODY, KIND_SHEET } cell_kind;

typedef struct normal_job {
    placement *place;
    arena scratch;
    int dimension;            /* of the bodies */
    int64_t *welds;           /* [point] */
    cadkl_mesh welded;        /* shares the connectivity of the source where nothing is welded */
    const uint32_t *firsts;   /* [cell]: the first at its place */
    uint8_t *kinds;           /* [cell] */
    bool *in_body, *in_sheet; /* [point], after welding */
    double *normals;
    size_t fates[FATE_END];
    mesh_boundary boundary; /* of the bodies */
    motion_body body;       /* without a boundary where none has an interior to move */
} normal_job;

bool placement_has_normals(const placement *place)
{
    return place->field->dimension > 1 || mesh_dimensions(place->source) >> 2 == 1;
}

static void outward_near(const double x[3], double normal[3], const void *user)
{
    memcpy(normal, placement_nearest(user, x, 0).normal, 3 * sizeof *normal);
}

/* For nodes without faces of their own. Inside a volume they are on no surface. */
static void take_domain_normals(const placement *place, double *normals)
{
    const double boundary = placement_exact_gap(place);
#pragma omp parallel for schedule(dynamic, 1024)
    for (size_t point = 0; point < place->mesh.point_count; point++) {
        const mesh_hit hit = placement_nearest(place, place->mesh.points + 3 * point, 0);
        if (place->attached[point] && (place->field->dimension == 2 || hit.distance <= boundary))
            memcpy(normals + 3 * point, hit.normal, sizeof hit.normal);
    }
}

/* The cells of one kind, each once: as the file has them, and welded. */
static cadkl_status take_cells(normal_job *job, cell_kind kind, cadkl_mesh *plain, cadkl_mesh *welded,
                               cadkl_error *err)
{
    const cadkl_mesh *source = job->place->source;
    bool *kept = ARENA_NEW(&job->scratch, bool, source->cell_count);
    if (!kept)
        return FAIL_MEMORY(err);
    for (size_t cell = 0; cell < source->cell_count; cell++)
        kept[cell] = job->kinds[cell] == kind && job->firsts[cell] == cell;
    PROPAGATE(mesh_subset(source, kept, &job->scratch, plain, err));
    *welded = *plain;
    return job->welded.connectivity == source->connectivity
               ? CADKL_OK
               : mesh_subset(&job->welded, kept, &job->scratch, welded, err);
}

static cadkl_status weld(normal_job *job, cadkl_error *err)
{
    const cadkl_mesh *source = job->place->source;
    const size_t links = source->offsets[source->cell_count];
    job->welded = *source;
    job->welds = mesh_weld_points(source, &job->scratch);
    if (!job->welds)
        return FAIL_MEMORY(err);
    bool any = false;
    for (size_t point = 0; point < source->point_count; point++)
        any |= job->welds[point] != (int64_t)point;
    if (any)
        job->welded.connectivity = ARENA_NEW(&job->scratch, int64_t, links);
    if (!job->welded.connectivity)
        return FAIL_MEMORY(err);
    for (size_t link = 0; any && link < links; link++)
        job->welded.connectivity[link] = job->welds[source->connectivity[link]];
    job->firsts = mesh_find_repeats(&job->welded, &job->scratch);
    return job->firsts ? CADKL_OK : FAIL_MEMORY(err);
}

/* Takes from `vector` its parts along the three directions, which are orthonormal or zero. */
static void remove_directions(const double *directions, double vector[3])
{
    for (const double *direction = directions; direction < directions + 9; direction += 3) {
        const double part = vec3_dot(direction, vector);
        for (int i = 0; i < 3; i++)
            vector[i] -= part * direction[i];
    }
}

static void bind_node(double *directions, const double normal[3])
{
    double rest[3] = {normal[0], normal[1], normal[2]};
    remove_directions(directions, rest);
    const double length = vec3_norm(rest);
    for (double *direction = directions; length > NEW_DIRECTION && direction < directions + 9; direction += 3)
        if (vec3_norm(direction) == 0) {
            for (int i = 0; i < 3; i++)
                direction[i] = rest[i] / length;
            return;
        }
}

static cadkl_status hold_sides(normal_job *job, const mesh_boundary *own, const uint8_t *fates,
                               cadkl_error *err)
{
    const cadkl_mesh *faces = &own->skin.faces;
    double *bound = ARENA_NEW(&job->scratch, double, 9 * faces->point_count);
    if (!bound)
        return FAIL_MEMORY(err);
    for (size_t index = 0; index < faces->cell_count; index++)
        for (int64_t k = 0; fates[index] > SIDE_OFF_FIELD && k < mesh_cell_size(faces, index); k++)
            bind_node(bound + 9 * mesh_cell_nodes(faces, index)[k], own->sides[index].normal);
    for (size_t point = 0; point < faces->point_count; point++) {
        double *normal = job->normals + 3 * point;
        if (vec3_norm(bound + 9 * point) == 0)
            continue;
        remove_directions(bound + 9 * point, normal);
        const double length = vec3_norm(normal);
        for (int i = 0; i < 3; i++)
            normal[i] = length > LEAST_SLIDE ? normal[i] / length : 0;
    }
    return CADKL_OK;
}

static cadkl_status move_bodies(normal_job *job, cadkl_error *err)
{
    if (job->dimension == 3 && job->place->field->dimension == 2 && !job->place->skin.senses) {
        take_domain_normals(job->place, job->normals); /* a thin solid around the field's surface */
        return CADKL_OK;
    }
    cadkl_mesh unwelded;
    cadkl_mesh bodies;
    mesh_surface skin;
    mesh_boundary *own = &job->boundary;
    PROPAGATE(take_cells(job, KIND_BODY, &unwelded, &bodies, err));
    PROPAGATE(mesh_surface_of_body(&bodies, &job->scratch, &skin, err));
    PROPAGATE(mesh_boundary_create(&skin, &job->scratch, own, err));
    uint8_t *fates = ARENA_NEW(&job->scratch, uint8_t, skin.faces.cell_count);
    uint8_t *duties = ARENA_NEW(&job->scratch, uint8_t, skin.faces.cell_count);
    if (job->scratch.failed)
        return FAIL_MEMORY(err);
    job->body =
        (motion_body){.dimension = job->dimension, .welds = job->welds, .boundary = own, .duties = duties};
    PROPAGATE(placement_side_fates(job->place, own, &unwelded, &job->scratch, fates, err));
    for (size_t index = 0; index < skin.faces.cell_count; index++) {
        job->fates[fates[index]]++;
        if (fates[index] == SIDE_MOVES)
            continue;
        skin.senses[index] = 0;
        duties[index] = fates[index] == SIDE_OFF_FIELD ? DUTY_PASSIVE : DUTY_HELD;
    }
    mesh_surface_normals(&skin, job->normals);
    const bool all_free = job->fates[SIDE_MOVES] + job->fates[SIDE_OFF_FIELD] == skin.faces.cell_count;
    return all_free ? CADKL_OK : hold_sides(job, own, fates, err);
}

/* Nodes that a sheet shares with a body go with the body. */
static cadkl_status move_sheets(normal_job *job, cadkl_error *err)
{
    cadkl_mesh unwelded;
    cadkl_mesh sheets;
    mesh_surface skin;
    PROPAGATE(take_cells(job, KIND_SHEET, &unwelded, &sheets, err));
    PROPAGATE(mesh_surface_of_shell(&sheets, outward_near, job->place, &job->scratch, &skin, err));
    double *normals = ARENA_NEW(&job->scratch, double, 3 * sheets.point_count);
    if (!normals)
        return FAIL_MEMORY(err);
    mesh_surface_normals(&skin, normals);
    for (size_t point = 0; point < sheets.point_count; point++)
        if (job->in_sheet[point] && !job->in_body[point])
            memcpy(job->normals + 3 * point, normals + 3 * point, 3 * sizeof *normals);
    return CADKL_OK;
}

static void mark_nodes(const normal_job *job, size_t cell, bool *marks)
{
    const cadkl_mesh *source = job->place->source;
    for (int64_t k = 0; k < mesh_cell_size(source, cell); k++)
        marks[job->welds[mesh_cell_nodes(source, cell)[k]]] = true;
}

/* A surface element with no node outside the solids, such as Gmsh's marker of a face, is no sheet. */
static void sort_cells(normal_job *job)
{
    const cadkl_mesh *source = job->place->source;
    for (size_t cell = 0; cell < source->cell_count; cell++) {
        const element_role role = mesh_cell_role(source, cell);
        const bool shell = (role == ROLE_SHELL || role == ROLE_MEMBRANE) && job->place->field->dimension > 1;
        if (cell_type_dimension(source->cell_types[cell]) == job->dimension && !shell) {
            job->kinds[cell] = KIND_BODY;
            mark_nodes(job, cell, job->in_body);
        }
    }
    for (size_t cell = 0; cell < source->cell_count; cell++) {
        const element *shape = element_of(source->cell_types[cell]);
        for (int k = 0; shape && shape->dimension == 2 && !job->kinds[cell] && k < shape->node_count; k++)
            if (!job->in_body[job->welds[mesh_cell_nodes(source, cell)[k]]]) {
                job->kinds[cell] = KIND_SHEET;
                mark_nodes(job, cell, job->in_sheet);
            }
    }
}

static void report_held(const cadkl_context *context, const normal_job *job)
{
    const cadkl_mesh *source = job->place->source;
    const char *name = mesh_name(source);
    const char *sides = job->dimension == 3 ? "faces" : "edges";
    size_t left_out = 0;
    const bool any_welded = job->welded.connectivity != source->connectivity;
    for (size_t cell = 0; cell < source->cell_count; cell++) {
        bool stays = false;
        for (int64_t k = 0; k < mesh_cell_size(source, cell); k++) {
            const int64_t point = mesh_cell_nodes(&job->welded, cell)[k];
            stays |= !job->in_body[point] && !job->in_sheet[point];
        }
        left_out += stays && cell_type_dimension(source->cell_types[cell]) > 0;
    }
    if (left_out)
        context_warn(context,
                     "%s: %zu of its elements, such as beams, have nodes that get no normal and stay", name,
                     left_out);
    if (job->fates[SIDE_CUT])
        context_warn(context,
                     "%s: %zu free %s of its elements are not on the geometry's boundary, so their nodes "
                     "only slide along them",
                     name, job->fates[SIDE_CUT], sides);
    if (job->fates[SIDE_JOINED])
        context_warn(context,
                     "%s: %zu %s of its elements lie against others, as in a tie or contact, so their nodes "
                     "only slide along them",
                     name, job->fates[SIDE_JOINED], sides);
    const bool any_joint = any_welded || job->fates[SIDE_JOINED] || job->fates[SIDE_INNER_JOINT];
    if (source->deck && source->deck->has_ties &&
        (!any_joint || memchr(job->kinds, KIND_SHEET, source->cell_count)))
        context_warn(context,
                     "%s: a tie of shells whose nodes do not match, or of surfaces that do not touch, may "
                     "open as the nodes move; check that its position tolerance covers the displacement",
                     name);
}

static cadkl_status move_cells(const cadkl_context *context, normal_job *job, const cadkl_mesh **moving,
                               cadkl_error *err)
{
    placement *place = job->place;
    const cadkl_mesh *source = place->source;
    PROPAGATE(weld(job, err));
    job->kinds = ARENA_NEW(&job->scratch, uint8_t, source->cell_count);
    job->in_body = ARENA_NEW(&job->scratch, bool, source->point_count);
    job->in_sheet = ARENA_NEW(&job->scratch, bool, source->point_count);
    bool *kept = ARENA_NEW(&job->scratch, bool, source->cell_count);
    bool *of_body = ARENA_NEW(&job->scratch, bool, source->cell_count);
    cadkl_mesh *cells = ARENA_NEW(&place->memory, cadkl_mesh, 1);
    if (job->scratch.failed || !cells)
        return FAIL_MEMORY(err);
    PROPAGATE(mesh_select(source, job->dimension, &job->scratch, cells, err));
    PROPAGATE(mesh_require_elements(cells, "find normals", err));
    sort_cells(job);
    if (memchr(job->kinds, KIND_BODY, source->cell_count))
        PROPAGATE(move_bodies(job, err));
    if (memchr(job->kinds, KIND_SHEET, source->cell_count))
        PROPAGATE(move_sheets(job, err));
    for (size_t point = 0; point < source->point_count; point++)
        if (place->covered && !place->covered[point] && job->welds[point] == (int64_t)point)
            memset(job->normals + 3 * point, 0, 3 * sizeof(double));
    for (size_t point = 0; point < source->point_count; point++)
        memmove(job->normals + 3 * point, job->normals + 3 * job->welds[point], 3 * sizeof(double));
    report_held(context, job);
    bool as_placed = true;
    job->body.cells = of_body;
    for (size_t cell = 0, count = 0; cell < source->cell_count; cell++) {
        kept[cell] = job->kinds[cell] != KIND_OTHER;
        if (kept[cell])
            of_body[count++] = job->kinds[cell] == KIND_BODY;
        as_placed &= kept[cell] == (cell_type_dimension(source->cell_types[cell]) == place->dimension);
    }
    if (as_placed)
        return CADKL_OK;
    *moving = cells;
    return mesh_subset(source, kept, &place->memory, cells, err);
}

static cadkl_status find_normals(const cadkl_context *context, normal_job *job, const cadkl_mesh **moving,
                                 cadkl_error *err)
{
    placement *place = job->place;
    mesh_surface skin;
    if (job->dimension >= 2 && !place->own)
        return move_cells(context, job, moving, err);
    if (job->dimension != 2) {
        take_domain_normals(place, job->normals);
        return CADKL_OK;
    }
    PROPAGATE(mesh_surface_of_shell(&place->mesh, outward_near, place, &job->scratch, &skin, err));
    mesh_surface_normals(&skin, job->normals);
    return CADKL_OK;
}

cadkl_status placement_motion(const cadkl_context *context, placement *place, bool smooth, mesh_motion *out,
                              cadkl_error *err)
{
    const size_t size = 3 * place->mesh.point_count;
    normal_job job = {.place = place,
                      .dimension = place->field->dimension == 1 ? 2 : place->dimension,
                      .normals = ARENA_NEW(&place->memory, double, size)};
    if (!job.normals)
        return FAIL_MEMORY(err);
    const cadkl_mesh *moving = &place->mesh;
    PROPAGATE(placement_require_search(place, err));
    cadkl_status status = find_normals(context, &job, &moving, err);
    if (status == CADKL_OK)
        status = mesh_motion_create(moving, job.normals, place->fixed, job.body.boundary ? &job.body : NULL,
                                    smooth, &place->memory, out, err);
    arena_release(&job.scratch);
    size_t first = 0;
    while (first < size && job.normals[first] == 0)
        first++;
    if (status == CADKL_OK && first == size)
        context_warn(context, "%s: no node moves, since none lies on the geometry's boundary",
                     mesh_name(&place->mesh));
    return status;
}
