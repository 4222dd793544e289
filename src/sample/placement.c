/* A node lies on the domain if its distance from the tessellation is at most the tessellation's deviation
 * plus a share of the domain's diagonal. These rules are cadkl's own. The origin of their numbers is lost,
 * but for the reasons given; they decide which meshes are taken and which of their nodes get values. */
#include "sample/placement.h"

#include "base/context.h"
#include "base/error.h"
#include "base/units.h"
#include "mesh/mesh_deck.h"
#include "sample/placement_fit.h"

#include <string.h>

/* That share: up to which a node is on the domain, up to which it is taken with a warning, and that of a node
 * which is meant to lie exactly on it. */
static const double NEAR_SHARE = 0.002;
static const double LIMIT_SHARE = 0.02;
static const double EXACT_SHARE = 1e-5;
/* Shares of a surface that a solid mesh's free faces cover: nearly all of it; halfway between once and twice;
 * and the miss up to which they cover it exactly once. */
static const double MOSTLY_COVERED = 0.9;
static const double COVERED_TWICE = 1.5;
static const double COVER_MISS = 0.03;
/* The share of a curve that the outline of a piece must cover. Chosen: an eighth of a part has more. */
static const double LEAST_OUTLINE = 0.1;

cadkl_status placement_require_search(placement *place, cadkl_error *err)
{
    const tessellation *tessellated = &place->field->tessellated;
    if (place->search.count)
        return CADKL_OK;
    return mesh_search_build(place->field->dimension == 3 ? &tessellated->skin : &tessellated->cells,
                             &place->memory, &place->search, err);
}

static void choose_scale(const cadkl_context *context, placement *place, const cadkl_mesh *mesh)
{
    double mesh_mm = 0;
    double field_mm = 0;
    if (mesh->unit && unit_millimetres(mesh->unit, &mesh_mm) &&
        unit_millimetres(place->field->unit, &field_mm))
        place->scale = mesh_mm / field_mm;
    else if (mesh->unit)
        context_warn(context,
                     "the field has no unit, so the coordinates of %s are not converted from %s; to "
                     "name one, solve with --unit",
                     mesh_name(mesh), mesh->unit);
    if (mesh->max_distance > 0) {
        place->limit = place->field->tessellated.deviation + mesh->max_distance * place->scale;
        place->near = fmin(place->near, place->limit);
    }
}

static cadkl_status select_cells(placement *place, const cadkl_mesh *mesh, int dimension, cadkl_error *err)
{
    place->dimension = dimension;
    place->source = mesh;
    PROPAGATE(mesh_select(mesh, dimension ? dimension : -1, &place->memory, &place->mesh, err));
    place->attached = ARENA_NEW(&place->memory, bool, mesh->point_count);
    if (!place->attached)
        return FAIL_MEMORY(err);
    memset(place->attached, dimension == 0, mesh->point_count);
    for (int64_t link = 0; dimension && link < place->mesh.offsets[place->mesh.cell_count]; link++)
        place->attached[place->mesh.connectivity[link]] = true;
    return CADKL_OK;
}

double placement_exact_gap(const placement *place)
{
    return place->field->tessellated.deviation + EXACT_SHARE * box_diagonal(&place->field->origin.bounds);
}

mesh_hit placement_nearest(const placement *place, const double x[3], double near_enough)
{
    const double scaled[3] = {place->scale * x[0], place->scale * x[1], place->scale * x[2]};
    return mesh_search_nearest(&place->search, scaled, near_enough);
}

double placement_side_measure(const placement *place, const mesh_surface *skin, size_t index, double gap)
{
    const cadkl_mesh *faces = &skin->faces;
    const element *shape = element_of(faces->cell_types[index]);
    for (int k = 0; k < shape->corner_count; k++)
        if (placement_nearest(place, faces->points + 3 * mesh_cell_nodes(faces, index)[k], gap).distance >
            gap)
            return -1;
    double centre[3];
    double normal[3];
    mesh_surface_face(skin, index, centre, normal);
    const double measure = vec3_norm(normal) * place->scale * (shape->dimension == 2 ? place->scale : 1);
    const double chord_gap = gap + CHORD_SHARE * (shape->dimension == 2 ? sqrt(measure) : measure);
    return placement_nearest(place, centre, chord_gap).distance <= chord_gap ? measure : -1;
}

/* The share of the domain that free faces cover. With `prune`, the other faces are left out. */
static double match_faces(placement *place, double gap, bool prune)
{
    double matched = 0;
#pragma omp parallel for schedule(dynamic, 256) reduction(+ : matched)
    for (size_t index = 0; index < place->skin.faces.cell_count; index++) {
        const double measure = placement_side_measure(place, &place->skin, index, gap);
        if (measure >= 0)
            matched += measure;
        else if (prune)
            place->skin.senses[index] = 0;
    }
    return matched / place->field->measure;
}

/* A solid mesh suits a field on a surface if that surface encloses it, or if its free faces cover the
 * surface. If they cover it twice, it is the middle of a thin wall, and no skin. */
static cadkl_status fit_skin(const cadkl_context *context, placement *place, bool *suits, cadkl_error *err)
{
    PROPAGATE(mesh_require_elements(&place->mesh, "find the mesh's surface", err));
    PROPAGATE(mesh_surface_of_body(&place->mesh, &place->memory, &place->skin, err));
    /* Where nodes lie right on the faces, the far side of a thin wall can be told from the near one. */
    const double tight = fmin(placement_exact_gap(place), place->near);
    if (match_faces(place, tight, false) > MOSTLY_COVERED)
        place->skin_gap = tight;
    const double share = match_faces(place, place->skin_gap, true);
    place->enclosing = true;
    *suits = share > 0 && share < COVERED_TWICE && placement_fit(context, place).far_count == 0;
    if (*suits)
        PROPAGATE(placement_check_size(context, place, err));
    place->enclosing = false;
    *suits = *suits || fabs(share - 1) < COVER_MISS;
    if (!*suits)
        place->skin = (mesh_surface){0};
    return CADKL_OK;
}

/* A mesh of surface elements suits a field on curves if its free edges cover them; or a part of them, and it
 * reaches no farther than they do. */
static cadkl_status fit_outline(placement *place, bool *suits, cadkl_error *err)
{
    PROPAGATE(mesh_require_elements(&place->mesh, "find the mesh's outline", err));
    PROPAGATE(mesh_surface_of_body(&place->mesh, &place->memory, &place->skin, err));
    const double share = match_faces(place, place->skin_gap, true);
    const box *bounds = &place->field->origin.bounds;
    bool within = share > LEAST_OUTLINE;
    for (size_t i = 0; i < 3 * place->mesh.point_count; i++) {
        const double x = place->scale * place->mesh.points[i];
        within &= !place->attached[i / 3] ||
                  (x >= bounds->low[i % 3] - place->limit && x <= bounds->high[i % 3] + place->limit);
    }
    *suits = within || fabs(share - 1) < COVER_MISS;
    if (!*suits)
        place->skin = (mesh_surface){0};
    return CADKL_OK;
}

/* With `all`, attached nodes have to earn a value too. */
static cadkl_status mark_covered(const cadkl_context *context, placement *place, bool all, cadkl_error *err)
{
    const size_t count = place->mesh.point_count;
    bool *covered = ARENA_NEW(&place->memory, bool, count);
    if (!covered)
        return FAIL_MEMORY(err);
    size_t missed = 0;
#pragma omp parallel for schedule(dynamic, 1024) reduction(+ : missed)
    for (size_t point = 0; point < count; point++) {
        covered[point] = (place->attached[point] && !all) || context_cancelled(context) ||
                         placement_distance(place, point) <= place->near;
        missed += !covered[point];
    }
    const cadkl_mesh *faces = &place->skin.faces;
    for (size_t index = 0; index < faces->cell_count; index++)
        for (int64_t k = 0; place->skin.senses[index] && k < mesh_cell_size(faces, index); k++) {
            missed -= !covered[mesh_cell_nodes(faces, index)[k]];
            covered[mesh_cell_nodes(faces, index)[k]] = true;
        }
    place->covered = missed ? covered : NULL;
    if (missed)
        context_warn(context, "%s: %zu of its %zu nodes %s; their modes are 0, and their samples the mean",
                     mesh_name(&place->mesh), missed, count,
                     all ? "are off the surface or curve on which the field lives"
                         : "lie off the field's domain and belong to none of the elements on it");
    return context_check(context, err);
}

static cadkl_status accept_fit(const cadkl_context *context, placement *place, fit found, cadkl_location at,
                               cadkl_error *err)
{
    PROPAGATE(context_check(context, err));
    PROPAGATE(placement_check_size(context, place, err));
    char name[POINT_NAME_SIZE];
    const char *subject = place->source->patch_dimension ? "patches are" : "mesh is";
    if (found.distance > place->near && !place->mesh.max_distance)
        context_warn(
            context,
            "%s: %ss lie up to %.3g%s%s off the field's domain (%s); check that "
            "the %s of this part%s",
            mesh_name(&place->mesh), placement_noun(place), found.distance, *place->field->unit ? " " : "",
            place->field->unit, placement_point_name(place, found.farthest, name),
            place->measured ? "measurements are" : subject,
            place->measured ? ". They count where they lie, so samples on the domain need not meet them"
                            : "");
    return at == CADKL_AT_NODES && !place->measured ? mark_covered(context, place, false, err) : CADKL_OK;
}

static cadkl_status fit_mesh(const cadkl_context *context, placement *place, const cadkl_mesh *mesh,
                             cadkl_location at, cadkl_error *err)
{
    const unsigned dimensions = mesh_dimensions(mesh) | 1U;
    const int highest = 31 - __builtin_clz(dimensions);
    const int wanted = place->field->dimension;
    const bool has_wanted = highest > wanted && (dimensions >> wanted & 1);
    if (at == CADKL_AT_CELLS && highest == 0)
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "%s has no elements to average over; ask for values at the nodes", mesh_name(mesh));
    PROPAGATE(select_cells(place, mesh, has_wanted && at == CADKL_AT_CELLS ? wanted : highest, err));
    bool on_skin = false;
    if (place->dimension == 3 && wanted == 2 && at == CADKL_AT_NODES)
        PROPAGATE(fit_skin(context, place, &on_skin, err));
    fit found = placement_fit(context, place);
    if (found.far_count && place->dimension == 2 && wanted == 1 && !has_wanted && at == CADKL_AT_NODES)
        PROPAGATE(fit_outline(place, &on_skin, err));
    if (on_skin)
        return mark_covered(context, place, found.far_count > 0, err);
    if (found.far_count && has_wanted && place->dimension != wanted) {
        PROPAGATE(select_cells(place, mesh, wanted, err));
        found = placement_fit(context, place);
    }
    if (found.far_count == 0)
        return accept_fit(context, place, found, at, err);
    place->enclosing |= place->dimension == 3 && wanted == 2 && at == CADKL_AT_NODES;
    return placement_refuse(place, found, err);
}

/* Boundary markers have no section and share all their nodes with the cells that count. They go without a
 * word. */
static void report_left_out(const cadkl_context *context, const placement *place, const cadkl_mesh *mesh)
{
    size_t count = 0;
    for (size_t cell = 0; cell < mesh->cell_count; cell++) {
        const int dimension = cell_type_dimension(mesh->cell_types[cell]);
        const bool has_section = mesh->deck && mesh->deck->cell_sections[mesh_cell_origin(mesh, cell)];
        bool apart = dimension > place->dimension || (dimension < place->dimension && has_section);
        for (int64_t k = 0; dimension && dimension < place->dimension && k < mesh_cell_size(mesh, cell); k++)
            apart = apart || !place->attached[mesh_cell_nodes(mesh, cell)[k]];
        count += apart;
    }
    if (count)
        context_warn(context, "%s: only its %zu elements of dimension %d get values; %zu others are left out",
                     mesh_name(mesh), place->mesh.cell_count, place->dimension, count);
}

static void set_distances(placement *place)
{
    const double diagonal = box_diagonal(&place->field->origin.bounds);
    place->near = place->field->tessellated.deviation + NEAR_SHARE * diagonal;
    place->limit = place->field->tessellated.deviation + LIMIT_SHARE * diagonal;
}

cadkl_status placement_check_measured(const cadkl_context *context, placement *beside,
                                      const cadkl_mesh *points, double *scale, cadkl_error *err)
{
    PROPAGATE(placement_require_search(beside, err));
    placement place = {.field = beside->field,
                       .scale = 1,
                       .enclosing = beside->field->dimension == 3,
                       .search = beside->search,
                       .measured = true};
    set_distances(&place);
    choose_scale(context, &place, points);
    *scale = place.scale;
    const cadkl_status status = fit_mesh(context, &place, points, CADKL_AT_NODES, err);
    arena_release(&place.memory);
    return status;
}

cadkl_status placement_create(const cadkl_context *context, cadkl_field *field, const cadkl_mesh *mesh,
                              cadkl_location at, placement *out, cadkl_error *err)
{
    *out = (placement){.field = field, .own = !mesh, .scale = 1, .enclosing = field->dimension == 3};
    PROPAGATE(field_require_tessellation(context, field, err));
    set_distances(out);
    if (!mesh)
        return select_cells(out, &field->tessellated.cells, field->dimension, err);
    context_progress(context, "placing the mesh", 0);
    choose_scale(context, out, mesh);
    out->skin_gap = out->near;
    PROPAGATE(placement_require_search(out, err));
    PROPAGATE(fit_mesh(context, out, mesh, at, err));
    if (at == CADKL_AT_NODES)
        return CADKL_OK;
    report_left_out(context, out, mesh);
    return mesh_require_elements(&out->mesh, "average over the elements", err);
}
