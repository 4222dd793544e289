#include "geometry/nearest/nearest.h"

#include "base/context.h"
#include "base/error.h"
#include "geometry/cad/loop_polygon.h"
#include "geometry/elements/element_domain.h"
#include "geometry/nearest/orient.h"
#include "geometry/tessellation/subdivide.h"

#include <stdlib.h>

/* Shares of the diagonal, all chosen: the gap that any two faces may have unmeasured, that of a mesh's
 * triangles, and how closely those follow curved elements. */
static const double FACE_ROUNDING = 1e-6, MESH_ROUNDING = 1e-10, ELEMENT_SAGITTA = 1e-5;
/* Chosen: solids touch within this multiple of their faces' gaps. */
static const double CONTACT_MARGIN = 4.0;
/* Derived: a facet, and its share of the tree. */
static const double BYTES_PER_FACET = sizeof(facet) + sizeof(facet_node);

static cadkl_status require_facets(const cadkl_context *context, size_t count, cadkl_error *err)
{
    return context_require_memory(context, BYTES_PER_FACET * (double)count, "searching the model's faces",
                                  "choose a part of it with --faces, --solids or --set", err);
}

static cadkl_status build_on_mesh(const cadkl_context *context, const domain *region, nearest_search *out,
                                  cadkl_error *err)
{
    const double diagonal = box_diagonal(&region->bounds);
    body_search *body = out->bodies;
    piece skin = {.width = 3};
    subdivide(context, &region->elements->cover, &(fineness){INFINITY, ELEMENT_SAGITTA * diagonal, INFINITY},
              &skin);
    const cadkl_status status =
        skin.failed ? FAIL_MEMORY(err) : require_facets(context, skin.cell_count, err);
    body->rounding = MESH_ROUNDING * (diagonal + vec3_norm(region->bounds.low));
    body->facets = status == CADKL_OK ? ARENA_NEW(&out->memory, facet, skin.cell_count) : NULL;
    for (size_t cell = 0; body->facets && cell < skin.cell_count; cell++) {
        facet *flat = &body->facets[body->count];
        flat->cell = cell;
        for (int k = 0; k < 3; k++)
            memcpy(flat->corner[k], skin.points[piece_cell(&skin, cell)[k]], sizeof flat->corner[k]);
        double normal[3];
        facet_normal(flat, normal);
        body->count += vec3_norm(normal) > 0;
    }
    piece_release(&skin);
    PROPAGATE(status);
    return body->facets && body_search_finish(body, &out->memory) ? CADKL_OK : FAIL_MEMORY(err);
}

/* The model's faces that make up one body. */
static size_t faces_of(const domain *region, size_t body, const size_t **faces)
{
    const solid *whole = region->dimension == 3 ? &region->model->solids[region->parts[body]] : NULL;
    *faces = whole ? whole->faces : region->parts;
    return whole ? whole->face_count : region->part_count;
}

static cadkl_status gather_tiles(const cadkl_context *context, const domain *region, size_t index,
                                 nearest_search *out, cadkl_error *err)
{
    const size_t *faces = NULL;
    const size_t face_count = faces_of(region, index, &faces);
    body_search *body = &out->bodies[index];
    size_t count = 0;
    for (size_t i = 0; i < face_count; i++) {
        out->memory.failed |= out->faces[faces[i]].memory.failed;
        count += out->faces[faces[i]].count;
    }
    PROPAGATE(require_facets(context, 2 * count, err));
    body->rounding = FACE_ROUNDING * box_diagonal(&region->bounds);
    body->tiles = ARENA_NEW(&out->memory, const face_tile *, count);
    body->facets = ARENA_NEW(&out->memory, facet, 2 * count);
    if (out->memory.failed)
        return FAIL_MEMORY(err);
    count = 0;
    for (size_t i = 0; i < face_count; i++) {
        const tiled_face *tiled = &out->faces[faces[i]];
        body->gap = fmax(body->gap, tiled->gap);
        for (size_t k = 0; k < tiled->count; k++, count++) {
            body->tiles[count] = &tiled->tiles[k];
            for (size_t left = face_tile_facets(&tiled->tiles[k], body->facets + body->count); left; left--)
                body->facets[body->count++].cell = count;
        }
    }
    body->tile_count = count;
    out->contact = fmax(out->contact, CONTACT_MARGIN * (body->rounding + body->gap));
    return body_search_finish(body, &out->memory) ? CADKL_OK : FAIL_MEMORY(err);
}

static cadkl_status build_on_faces(const cadkl_context *context, const domain *region, nearest_search *out,
                                   cadkl_error *err)
{
    const cadkl_model *model = region->model;
    bool *used = ARENA_NEW(&out->memory, bool, model->face_count);
    out->faces = ARENA_NEW(&out->memory, tiled_face, model->face_count);
    if (out->memory.failed)
        return FAIL_MEMORY(err);
    out->face_count = model->face_count;
    for (size_t body = 0; body < out->body_count; body++) {
        const size_t *faces = NULL;
        for (size_t left = faces_of(region, body, &faces); left; left--) {
            const face *sheet = &model->faces[faces[left - 1]];
            /* A patch that closes on itself, as a ring does, has no skin where it meets itself. */
            used[faces[left - 1]] =
                !sheet->collapsed && !(out->closed && sheet->facing_solid == region->parts[body] + 1);
        }
    }
#pragma omp parallel for schedule(dynamic)
    for (size_t i = 0; i < model->face_count; i++) {
        context_progress(context, "following the geometry", (double)i / (double)model->face_count);
        if (used[i])
            face_tiles_build(context, &model->faces[i], box_diagonal(&region->bounds), &out->faces[i]);
    }
    PROPAGATE(context_check(context, err));
    for (size_t body = 0; body < out->body_count; body++)
        PROPAGATE(gather_tiles(context, region, body, out, err));
    return CADKL_OK;
}

/* Whether x lies in any solid but `own`, or within `margin` of one. It is `distance` from `own`; so unless
 * they overlap, it is no deeper in another, which makes the search far quicker. */
static bool in_another(const nearest_search *search, size_t own, const double x[3], double distance,
                       double margin)
{
    for (size_t i = 0; i < search->body_count; i++) {
        const body_search *body = &search->bodies[i];
        foot nearest = {.distance =
                            search->overlapping ? INFINITY : distance + CONTACT_MARGIN * search->contact};
        if (i == own || box_distance_squared(&body->nodes[0].bounds, x) > search->contact * search->contact ||
            !body_search_nearest(body, x, NULL, NULL, &nearest))
            continue;
        body_search_sign(body, x, &nearest);
        if (nearest.distance < margin)
            return true;
    }
    return false;
}

/* Whether a corner or the middle of some tile lies well within another solid. */
static bool solids_overlap(const nearest_search *search)
{
    for (size_t i = 0; search->body_count > 1 && i < search->body_count; i++)
        for (size_t k = 0; k < search->bodies[i].tile_count; k++) {
            const face_tile *part = search->bodies[i].tiles[k];
            if (!part->cut && (in_another(search, i, part->corners[0], 0, -search->contact) ||
                               in_another(search, i, tile_middle(&part->shape).x, 0, -search->contact)))
                return true;
        }
    return false;
}

static cadkl_status orient_sheets(const cadkl_context *context, const char *path, nearest_search *out,
                                  cadkl_error *err)
{
    const size_t turned = orient_faces(out->bodies, out->face_count, out->faces, &out->memory);
    if (turned)
        context_warn(context,
                     "%s: %zu of its faces point against their neighbours, and are taken the other way round",
                     path, turned);
    return out->memory.failed ? FAIL_MEMORY(err) : CADKL_OK;
}

cadkl_status nearest_build(const cadkl_context *context, const domain *region, nearest_search *out,
                           cadkl_error *err)
{
    *out = (nearest_search){.bounds = region->bounds, .closed = region->dimension == 3};
    out->body_count = out->closed && !region->elements ? region->part_count : 1;
    out->bodies = ARENA_NEW(&out->memory, body_search, out->body_count);
    if (!out->bodies)
        return FAIL_MEMORY(err);
    PROPAGATE((region->elements ? build_on_mesh : build_on_faces)(context, region, out, err));
    PROPAGATE(context_check(context, err));
    out->overlapping = true; /* until that is ruled out */
    out->overlapping = solids_overlap(out);
    if (!out->closed && !region->elements)
        PROPAGATE(orient_sheets(context, region->model->path, out, err));
    if (!isfinite(nearest_find(out, region->bounds.low).distance))
        return FAIL(err, CADKL_ERR_GEOMETRY, "%s: its faces have no extent; choose others",
                    region->model->path);
    return CADKL_OK;
}

void nearest_release(nearest_search *search)
{
    for (size_t i = 0; i < search->face_count; i++)
        face_tiles_release(&search->faces[i]);
    arena_release(&search->memory);
}

typedef struct body_choice {
    const nearest_search *search;
    size_t body;
} body_choice;

/* Whether there is air above the point; on an edge, above its face just beside it. */
static bool is_exposed(const foot *candidate, const void *user)
{
    const body_choice *own = user;
    double probe[3];
    vec3_cross(candidate->normal, candidate->along, probe);
    for (int c = 0; c < 3; c++)
        probe[c] = candidate->x[c] + own->search->contact * (probe[c] + candidate->normal[c]);
    return !in_another(own->search, own->body, probe, 0, 0.5 * own->search->contact);
}

/* Returns the body that has the nearest point. That with the nearest box goes first, to rule out most. */
static size_t search_bodies(const nearest_search *search, const double x[3], double reach,
                            foot_filter_fn *admits, foot *best)
{
    size_t first = 0;
    double least = INFINITY;
    for (size_t i = 0; search->body_count > 1 && i < search->body_count; i++) {
        const double square = box_distance_squared(&search->bodies[i].nodes[0].bounds, x);
        first = square < least ? i : first;
        least = square < least ? square : least;
    }
    size_t owner = first;
    *best = (foot){.distance = reach};
    for (size_t k = 0, i = first; k < search->body_count; k++, i = i + 1 < search->body_count ? i + 1 : 0)
        if (body_search_nearest(&search->bodies[i], x, admits, &(body_choice){search, i}, best))
            owner = i;
    best->distance = best->distance < reach ? best->distance : INFINITY;
    return owner;
}

foot nearest_within(const nearest_search *search, const double x[3], double reach)
{
    foot best, exposed;
    size_t owner = search_bodies(search, x, reach, NULL, &best);
    if (!isfinite(best.distance))
        return best;
    body_search_sign(&search->bodies[owner], x, &best);
    if (search->body_count == 1)
        return best;
    const bool inside = best.distance < 0 || in_another(search, owner, x, best.distance, 0);
    /* A point in the gap between solids that touch is no more outside than those beside it. */
    if (!inside && best.distance > search->contact)
        return best;
    exposed = best;
    if (best.on_edge || !is_exposed(&best, &(body_choice){search, owner})) {
        owner = search_bodies(search, x, reach, is_exposed, &exposed);
        if (!isfinite(exposed.distance)) /* solids that coincide hide each other altogether */
            return isfinite(reach) ? exposed : best;
        body_search_sign(&search->bodies[owner], x, &exposed);
    }
    exposed.distance = inside ? -fabs(exposed.distance) : exposed.distance;
    return exposed;
}

/* The fractional parts of k times these spread evenly, and have nothing to do with each other. */
static const double IRRATIONALS[3] = {0.6180339887498949, M_SQRT2, 1.7320508075688772};

bool nearest_spread(const nearest_search *search, size_t count, foot *out)
{
    size_t total = 0;
    for (size_t i = 0; i < search->body_count; i++)
        total += search->bodies[i].count;
    arena scratch = {0};
    const facet **flats = ARENA_NEW(&scratch, const facet *, total);
    double *areas = ARENA_NEW(&scratch, double, total + 1); /* of all facets before each */
    for (size_t i = 0, k = 0; !scratch.failed && i < search->body_count; i++)
        for (size_t j = 0; j < search->bodies[i].count; j++, k++) {
            double normal[3];
            facet_normal(flats[k] = &search->bodies[i].facets[j], normal);
            areas[k + 1] = areas[k] + vec3_norm(normal);
        }
    const bool done = !scratch.failed;
#pragma omp parallel for schedule(dynamic, 256)
    for (size_t k = 0; k < (done ? count : 0); k++) {
        double shares[3], x[3];
        for (int i = 0; i < 3; i++)
            shares[i] = fmod((double)(k + 1) * IRRATIONALS[i], 1);
        const facet *flat = flats[breaks_below(areas + 1, total - 1, shares[0] * areas[total], false)];
        const double far = sqrt(shares[1]);
        for (int c = 0; c < 3; c++)
            x[c] = (1 - far) * flat->corner[0][c] +
                   far * ((1 - shares[2]) * flat->corner[1][c] + shares[2] * flat->corner[2][c]);
        out[k] = nearest_find(search, x);
    }
    arena_release(&scratch);
    return done;
}
