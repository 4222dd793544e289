#include "geometry/elements/element_domain.h"

#include "base/context.h"
#include "base/error.h"
#include "base/units.h"
#include "geometry/elements/bodies.h"
#include "geometry/elements/holes.h"
#include "geometry/elements/joints.h"
#include "mesh/mesh_boundary.h"
#include "mesh/mesh_element.h"

#include <inttypes.h>
#include <string.h>

/* Shares of a surface's area. Chosen: holes up to the first are rounding in a crack; up to the second, they
 * are closed; and up to the third, the surface was probably meant to be closed. */
static const double CRACK_SHARE = 1e-5, SMALL_HOLES = 1e-3, MEANT_TO_CLOSE = 0.05;
/* Derived: the Jacobian of a flat element, over the product of its sides, is some roundings. */
static const double FLAT_SOLID = 1e-12;
/* Chosen: the share of the volume beyond which folds are no blemish of a mesher, but a wrong mesh. */
static const double MOST_FOLDED = 0.01;
/* Measured on hexahedra, rounded up. */
static const double BYTES_PER_ELEMENT = 400.0;

static const char *const DOMAIN_NAMES[] = {"", "curve", "surface", "volume"};
static const char *const ELEMENT_NAMES[] = {"", "line", "surface", "solid"};

typedef struct selection {
    const cadkl_context *context;
    const char *path;
    arena *pool, scratch;
    cadkl_mesh mesh;  /* in the model's unit */
    unsigned present; /* see mesh_dimensions() */
    int64_t *welds;   /* [point] */
    double moved;     /* the farthest that welding takes a node */
    bool *used;       /* [point], after welding: by the elements that have been taken */
    int dimension;
    element_domain *out;
} selection;

/* The elements of one dimension, each once. */
typedef struct taken_cells {
    cadkl_mesh unwelded, welded;
} taken_cells;

static bool weld(selection *job, const cadkl_mesh *cells, cadkl_mesh *out)
{
    const size_t links = (size_t)cells->offsets[cells->cell_count];
    *out = *cells;
    out->connectivity = ARENA_NEW(&job->scratch, int64_t, links);
    for (size_t link = 0; out->connectivity && link < links; link++) {
        const int64_t point = cells->connectivity[link];
        const int64_t other = out->connectivity[link] = job->welds[point];
        if (other != point)
            job->moved =
                fmax(job->moved, vec3_distance(cells->points + 3 * point, cells->points + 3 * other));
    }
    return out->connectivity != NULL;
}

/* Otherwise it only marks or coats a side of the elements that have been taken. */
static bool stands_apart(const selection *job, const cadkl_mesh *cells, size_t cell)
{
    for (int64_t k = 0; k < mesh_cell_size(cells, cell); k++)
        if (!job->used[job->welds[mesh_cell_nodes(cells, cell)[k]]])
            return true;
    return false;
}

/* Whether two surface elements on the same nodes face opposite ways. */
static bool are_opposed(const cadkl_mesh *cells, size_t first, size_t second)
{
    const int64_t *a = mesh_cell_nodes(cells, first);
    const int64_t *b = mesh_cell_nodes(cells, second);
    const element *shape = element_of(cells->cell_types[first]);
    for (const element_side *side = shape->sides; side < shape->sides + shape->side_count; side++)
        if (b[side->nodes[0]] == a[1] && b[side->nodes[1]] == a[0])
            return true;
    return false;
}

/* Elements on the same nodes count once. With `walls`, two that face opposite ways are the wall between two
 * bodies, and cancel. */
static cadkl_status take_cells(selection *job, int dimension, bool walls, taken_cells *out, cadkl_error *err)
{
    taken_cells all;
    PROPAGATE(mesh_select(&job->mesh, dimension, &job->scratch, &all.unwelded, err));
    PROPAGATE(mesh_require_elements(&all.unwelded, "be a domain", err));
    const size_t count = all.unwelded.cell_count;
    bool *kept = ARENA_NEW(&job->scratch, bool, count);
    const uint32_t *firsts =
        weld(job, &all.unwelded, &all.welded) ? mesh_find_repeats(&all.welded, &job->scratch) : NULL;
    if (!kept || !firsts)
        return FAIL_MEMORY(err);
    size_t repeats = 0;
    size_t example = 0;
    for (size_t cell = 0; cell < count; cell++) {
        kept[cell] = firsts[cell] == cell;
        if (!kept[cell] && walls && are_opposed(&all.welded, firsts[cell], cell))
            kept[firsts[cell]] = false;
        else if (!kept[cell] && stands_apart(job, &all.unwelded, cell) && repeats++ == 0)
            example = cell;
    }
    if (repeats && !walls)
        context_warn(job->context,
                     "%s: %zu of its %s elements, such as %" PRId64 ", repeat others, and count once",
                     job->path, repeats, ELEMENT_NAMES[dimension], mesh_cell_id(&all.unwelded, example));
    *out = all;
    if (!memchr(kept, false, count))
        return CADKL_OK;
    PROPAGATE(mesh_subset(&all.unwelded, kept, &job->scratch, &out->unwelded, err));
    return mesh_subset(&all.welded, kept, &job->scratch, &out->welded, err);
}

static void mark_used(const selection *job, const cadkl_mesh *cells)
{
    for (int64_t link = 0; link < cells->offsets[cells->cell_count]; link++)
        job->used[cells->connectivity[link]] = true;
}

/* The volumes in which the Jacobian is positive, and negative. */
static void measure_solid(const cadkl_mesh *solids, size_t cell, const element_rule *rule, double volumes[2])
{
    const element *shape = element_of(solids->cell_types[cell]);
    for (const element_point *at = rule->points; at < rule->points + rule->count; at++) {
        double position[3];
        double sides[3][3];
        element_map(shape, at, solids->points, mesh_cell_nodes(solids, cell), position, sides);
        const double jacobian = element_jacobian(3, sides);
        const double noise = FLAT_SOLID * FLAT_SOLID * vec3_dot(sides[0], sides[0]) *
                             vec3_dot(sides[1], sides[1]) * vec3_dot(sides[2], sides[2]);
        if (jacobian * jacobian > noise)
            volumes[jacobian < 0.0] += at->weight * fabs(jacobian);
    }
}

/* Each element gets the sense of most of its volume. The rest of one that folds over is taken off. */
static cadkl_status orient_solids(selection *job, const cadkl_mesh *solids, int8_t *senses, cadkl_error *err)
{
    element_rule rules[ELEMENT_TYPE_END] = {{0}};
    double total = 0.0;
    double folded = 0.0;
    double most = 0.0;
    size_t worst = 0;
    for (size_t cell = 0; cell < solids->cell_count; cell++) {
        element_rule *rule = &rules[solids->cell_types[cell]];
        if (!rule->points)
            *rule = element_rule_create(element_of(solids->cell_types[cell]), 2, &job->scratch);
        if (!rule->points)
            return FAIL_MEMORY(err);
        double volumes[2] = {0.0, 0.0};
        measure_solid(solids, cell, rule, volumes);
        const bool left_handed = volumes[1] > volumes[0];
        senses[cell] = (int8_t)(left_handed ? -1 : 1);
        total += volumes[0] + volumes[1];
        folded += volumes[!left_handed];
        worst = volumes[!left_handed] > most ? cell : worst;
        most = fmax(most, volumes[!left_handed]);
    }
    if (folded == 0.0)
        return CADKL_OK;
    cadkl_error text;
    error_format(&text, "%s: elements fold over in %.3g%% of the volume, most of all element %" PRId64,
                 job->path, 100.0 * folded / total, mesh_cell_id(solids, worst));
    if (folded > MOST_FOLDED * total)
        return FAIL(err, CADKL_ERR_GEOMETRY, "%s; check the order of its nodes, or mesh again", text.message);
    context_warn(job->context, "%s; that enters the error estimate", text.message);
    job->out->error += 2.0 * folded / total;
    return CADKL_OK;
}

static cadkl_status bound_solids(selection *job, chain_sides wanted, taken_cells *solids, mesh_surface *out,
                                 cadkl_error *err)
{
    PROPAGATE(take_cells(job, 3, false, solids, err));
    mark_used(job, &solids->welded);
    int8_t *senses = ARENA_NEW(&job->scratch, int8_t, solids->welded.cell_count);
    if (!senses)
        return FAIL_MEMORY(err);
    PROPAGATE(orient_solids(job, &solids->welded, senses, err));
    side_table faces;
    size_t overlaps[2] = {0, 0};
    if (!side_table_create(&solids->welded, &job->scratch, &faces) ||
        !chain_boundary(&faces, senses, wanted, job->pool, out, overlaps))
        return FAIL_MEMORY(err);
    if (!out->faces.cell_count)
        return FAIL(err, CADKL_ERR_GEOMETRY, "%s: its solid elements have all collapsed; repair the mesh",
                    job->path);
    if (!overlaps[0])
        return bodies_check_overlap(job->context, job->path, out, err);
    context_warn(job->context,
                 "%s: elements overlap their neighbours at %zu faces, as element %" PRId64 " does; each "
                 "counts in full, so repair those that are inverted",
                 job->path, overlaps[0], mesh_cell_id(&solids->welded, overlaps[1]));
    return CADKL_OK;
}

static double total_area(const mesh_surface *chain)
{
    double area = 0.0;
    for (size_t index = 0; index < chain->faces.cell_count; index++)
        area += chain_face_area(chain, index);
    return area;
}

static double total_volume(const mesh_surface *chain)
{
    double volume = 0.0;
    for (size_t index = 0; index < chain->faces.cell_count; index++)
        volume += chain_face_volume(chain, index, chain->faces.points + 3 * chain->faces.connectivity[0]);
    return volume;
}

/* The surface elements that stand apart, with matching senses, and their edges. */
typedef struct sheets {
    mesh_surface faces;
    side_table edges;
} sheets;

static cadkl_status take_sheets(selection *job, bool walls, sheets *out, cadkl_error *err)
{
    taken_cells cells;
    PROPAGATE(take_cells(job, 2, walls, &cells, err));
    const size_t count = cells.welded.cell_count;
    bool *kept = ARENA_NEW(&job->scratch, bool, count);
    if (!kept || !chain_create(&job->mesh, count, job->pool, &out->faces))
        return FAIL_MEMORY(err);
    for (size_t cell = 0; cell < count; cell++)
        kept[cell] = stands_apart(job, &cells.welded, cell);
    chain_append_all(&out->faces, &cells.welded, NULL, kept);
    if (!side_table_create(&out->faces.faces, &job->scratch, &out->edges) ||
        !chain_orient(&out->edges, &out->faces))
        return FAIL_MEMORY(err);
    return context_check(job->context, err);
}

/* `more` lies on the first points of the cover. */
static cadkl_status extend_cover(selection *job, const mesh_surface *more, cadkl_error *err)
{
    mesh_surface *cover = &job->out->cover;
    const mesh_surface old = *cover;
    if (!more->faces.cell_count)
        return CADKL_OK;
    if (!chain_create(&old.faces, old.faces.cell_count + more->faces.cell_count, job->pool, cover))
        return FAIL_MEMORY(err);
    chain_append_all(cover, &old.faces, old.senses, NULL);
    chain_append_all(cover, &more->faces, more->senses, NULL);
    return CADKL_OK;
}

/* Leaves the cover empty where the surface is open and need not close. */
static cadkl_status enclose(selection *job, bool must_close, cadkl_error *err)
{
    sheets surface;
    mesh_surface rim;
    hole_caps caps;
    PROPAGATE(take_sheets(job, true, &surface, err));
    if (!chain_boundary(&surface.edges, surface.faces.senses, SIDES_THAT_REMAIN, &job->scratch, &rim, NULL) ||
        !holes_close(&rim, &job->scratch, &caps))
        return FAIL_MEMORY(err);
    const double share = caps.area / total_area(&surface.faces);
    cadkl_error holes = {"its faces all lie back to back"};
    if (caps.place)
        error_format(&holes, "holes take up %.3g%% of its area, the largest at (%.6g, %.6g, %.6g)",
                     100.0 * share, caps.place[0], caps.place[1], caps.place[2]);
    if (!(share <= SMALL_HOLES) && must_close)
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "%s: has no closed volume: %s; close the surface, or use --domain surface", job->path,
                    holes.message);
    if (share > CRACK_SHARE && share <= MEANT_TO_CLOSE)
        context_warn(job->context, "%s: %s; %s", job->path, holes.message,
                     share <= SMALL_HOLES ? "they are closed with flat triangles"
                                          : "so the domain is the surface, not a volume");
    if (!(share <= SMALL_HOLES))
        return CADKL_OK;
    job->out->cover = surface.faces;
    mark_used(job, &surface.faces.faces);
    PROPAGATE(extend_cover(job, &caps.triangles, err));
    return bodies_orient(job->context, job->path, &job->out->cover, err);
}

static cadkl_status cover_skin(selection *job, cadkl_error *err)
{
    taken_cells solids;
    mesh_surface free_faces;
    open_skin skin;
    PROPAGATE(bound_solids(job, SIDES_OF_ONE_CELL, &solids, &free_faces, err));
    PROPAGATE(joints_remove(&free_faces, &solids.unwelded, job->pool, &skin, err));
    job->out->cover = skin.faces;
    const double area = total_area(&skin.faces);
    job->out->error += skin.doubtful_area / area;
    if (skin.joined_area > CRACK_SHARE * area)
        context_warn(job->context,
                     "%s: left out of the surface: an area of %.4g where faces of solid elements lie against "
                     "others, as in a tie or contact",
                     job->path, skin.joined_area);
    return CADKL_OK;
}

static cadkl_status cover_surface(selection *job, cadkl_error *err)
{
    const bool has_solids = job->present & 1U << 3U;
    if (has_solids)
        PROPAGATE(cover_skin(job, err));
    sheets shells;
    mesh_surface rim;
    PROPAGATE(take_sheets(job, false, &shells, err));
    mark_used(job, &shells.faces.faces);
    if (!chain_boundary(&shells.edges, shells.faces.senses, SIDES_THAT_REMAIN, &job->scratch, &rim, NULL))
        return FAIL_MEMORY(err);
    if (shells.faces.faces.cell_count)
        PROPAGATE(bodies_check_overlap(job->context, job->path, &shells.faces, err));
    const bool inside_out = !rim.faces.cell_count && total_volume(&shells.faces) < 0.0;
    for (size_t index = 0; inside_out && index < shells.faces.faces.cell_count; index++)
        shells.faces.senses[index] *= -1;
    if (has_solids)
        return extend_cover(job, &shells.faces, err);
    job->out->cover = shells.faces;
    return CADKL_OK;
}

/* The line elements, or without any the outline of the surface elements. */
static cadkl_status cover_curve(selection *job, cadkl_error *err)
{
    mesh_surface *cover = &job->out->cover;
    if (!(job->present & 1U << 1U)) {
        sheets shells;
        PROPAGATE(take_sheets(job, false, &shells, err));
        return chain_boundary(&shells.edges, shells.faces.senses, SIDES_OF_ONE_CELL, job->pool, cover, NULL)
                   ? CADKL_OK
                   : FAIL_MEMORY(err);
    }
    taken_cells lines;
    PROPAGATE(take_cells(job, 1, false, &lines, err));
    if (!chain_create(&job->mesh, lines.welded.cell_count, job->pool, cover))
        return FAIL_MEMORY(err);
    chain_append_all(cover, &lines.welded, NULL, NULL);
    return CADKL_OK;
}

/* An STL or PLY file is meant to bound a volume; a deck's shells are not, even if they close. */
static cadkl_status cover_domain(selection *job, cadkl_domain kind, cadkl_error *err)
{
    const int highest = 31 - __builtin_clz(job->present);
    const bool may_close =
        highest == 2 && (strcmp(job->mesh.format, "STL") == 0 || strcmp(job->mesh.format, "PLY") == 0);
    job->dimension = kind == CADKL_DOMAIN_HIGHEST ? highest + may_close : (int)kind;
    if (job->dimension > 1 && highest == 1)
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "%s: has only line elements, so it has no %s; use --domain curve", job->path,
                    DOMAIN_NAMES[job->dimension]);
    taken_cells solids;
    if (job->dimension == 3 && highest == 3)
        return bound_solids(job, SIDES_THAT_REMAIN, &solids, &job->out->cover, err);
    if (job->dimension == 3)
        PROPAGATE(enclose(job, kind == CADKL_DOMAIN_VOLUME, err));
    if (job->out->cover.faces.cell_count)
        return CADKL_OK;
    job->dimension = job->dimension > 1 ? 2 : 1;
    return job->dimension == 2 ? cover_surface(job, err) : cover_curve(job, err);
}

static void warn_of_left_out(const selection *job)
{
    size_t counts[3] = {0, 0, 0};
    for (size_t cell = 0; cell < job->mesh.cell_count; cell++) {
        const int dimension = cell_type_dimension(job->mesh.cell_types[cell]);
        if (dimension < job->dimension)
            counts[dimension] += stands_apart(job, &job->mesh, cell);
    }
    for (int dimension = 2; dimension > 0; dimension--)
        if (counts[dimension] && job->present >> (dimension + 1))
            context_warn(job->context,
                         "%s: left out of the %s: %zu %s element%s; --domain %s takes %s, and --set a part",
                         job->path, DOMAIN_NAMES[job->dimension], counts[dimension], ELEMENT_NAMES[dimension],
                         counts[dimension] == 1 ? "" : "s", DOMAIN_NAMES[dimension],
                         dimension == 2 ? "these and the solids' skin" : "the lines");
}

static cadkl_status prepare(selection *job, const char *unit, cadkl_error *err)
{
    cadkl_mesh *mesh = &job->mesh;
    PROPAGATE(context_require_memory(job->context, BYTES_PER_ELEMENT * (double)mesh->cell_count,
                                     "a domain of this mesh", "choose a part of it with --set", err));
    double own = 1.0;
    double wanted = 1.0;
    if (mesh->unit && unit_millimetres(mesh->unit, &own) && unit_millimetres(unit, &wanted) &&
        own != wanted) {
        mesh->points = arena_copy(job->pool, mesh->points, mesh->point_count, 3 * sizeof(double));
        for (size_t i = 0; mesh->points && i < 3 * mesh->point_count; i++)
            mesh->points[i] *= own / wanted;
    }
    job->used = ARENA_NEW(&job->scratch, bool, mesh->point_count);
    job->welds = mesh->points ? mesh_weld_points(mesh, &job->scratch) : NULL;
    job->out = ARENA_NEW(job->pool, element_domain, 1);
    return job->used && job->welds && job->out ? CADKL_OK : FAIL_MEMORY(err);
}

static cadkl_status select_elements(selection *job, const cadkl_model *model, cadkl_domain kind, domain *out,
                                    cadkl_error *err)
{
    PROPAGATE(prepare(job, model->unit, err));
    PROPAGATE(cover_domain(job, kind, err));
    element_domain *elements = job->out;
    const cadkl_mesh *cover = &elements->cover.faces;
    if (!cover->cell_count)
        return FAIL(err, CADKL_ERR_GEOMETRY, "%s: has no elements that make up a %s; choose another --domain",
                    job->path, DOMAIN_NAMES[job->dimension]);
    warn_of_left_out(job);
    *out = (domain){.model = model, .dimension = job->dimension, .bounds = box_empty(), .elements = elements};
    for (int64_t link = 0; link < cover->offsets[cover->cell_count]; link++)
        box_include(&out->bounds, cover->points + 3 * cover->connectivity[link]);
    elements->cover.body = NULL; /* it was scratch */
    elements->area = job->dimension > 1 ? total_area(&elements->cover) : 0.0;
    elements->volume = job->dimension > 2 ? total_volume(&elements->cover) : 0.0;
    elements->error += job->moved / (elements->volume > 0.0 ? elements->volume / elements->area
                                                            : box_diagonal(&out->bounds));
    return context_check(job->context, err);
}

cadkl_status element_domain_select(const cadkl_context *context, const cadkl_model *model, cadkl_domain kind,
                                   arena *pool, domain *out, cadkl_error *err)
{
    selection job = {.context = context,
                     .path = model->path,
                     .pool = pool,
                     .mesh = *model->mesh,
                     .present = mesh_dimensions(model->mesh) & ~1U};
    if (!job.present)
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "%s: has points but no elements, so it is no domain; give a model or a mesh, and the "
                    "points with --on",
                    model->path);
    context_progress(context, "following the geometry", 0.0);
    const cadkl_status status = select_elements(&job, model, kind, out, err);
    arena_release(&job.scratch);
    return status;
}
