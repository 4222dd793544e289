#include "geometry/multipatch/patch_skin.h"

#include "base/context.h"
#include "base/error.h"
#include "geometry/multipatch/patch_contact.h"
#include "geometry/multipatch/patch_side.h"

/* Chosen: the points along an edge at which it is tried for contact, and the place of each in its stretch,
 * which is off those where a design lets two edges cross. */
enum { EDGE_PROBES = 8 };
static const double PROBE_PLACE = 0.618;

static size_t patch_number(const patch_skin *skin, size_t index)
{
    return (skin->sides ? skin->sides[index] / 6 : index) + 1;
}

static cadkl_status refuse_inner_seams(const cadkl_patches *patches, cadkl_error *err)
{
    for (size_t patch = 0; patch < patches->count; patch++)
        for (int d = 0; d < patches->dimension; d++) {
            const knot_vector *axis = &patches->shapes[patch].axis[d];
            for (size_t k = 1; k < axis->count; k++)
                if (axis->knots[k] == axis->knots[k + (size_t)axis->degree])
                    return FAIL(err, CADKL_ERR_GEOMETRY,
                                "%s: patch %zu would come apart at the knot %.15g of direction %d, which "
                                "stands degree + 1 times; split the patch there",
                                patches_name(patches), patch + 1, axis->knots[k], d + 1);
        }
    return CADKL_OK;
}

static bool is_free(const patch_joints *joints, size_t side)
{
    return joints->sides[side].next == side && !joints->sides[side].collapsed;
}

static cadkl_status take_free_sides(const cadkl_context *context, const cadkl_patches *patches, arena *pool,
                                    patch_skin *skin, cadkl_error *err)
{
    nurbs *shapes = ARENA_NEW(pool, nurbs, 6 * patches->count);
    skin->sides = ARENA_NEW(pool, size_t, 6 * patches->count);
    if (!shapes || !skin->sides)
        return FAIL_MEMORY(err);
    size_t count = 0;
    for (size_t side = 0; side < 6 * patches->count; side++) {
        if (!is_free(&skin->body, side))
            continue;
        const nurbs *shape = patch_side(pool, &patches->shapes[side / 6], (int)(side % 6));
        if (!shape)
            return FAIL_MEMORY(err);
        shapes[count] = *shape;
        skin->sides[count++] = side;
    }
    if (!count)
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "%s: the volumes have no free side to move; give each patch once", patches_name(patches));
    return patch_joints_find(context, count, shapes, pool, &skin->faces, err);
}

static bool shares_edge(const patch_joints *faces, size_t side, size_t index)
{
    for (size_t other = 4 * index; other < 4 * index + 4; other++)
        if (faces->sides[other].leader == faces->sides[side].leader)
            return true;
    return false;
}

/* Whether a point of the edge `side` lies on a face otherwise than by a joint. */
static bool touches(const patch_joints *faces, const nurbs *const *edges, size_t side, const double x[3],
                    double reach, size_t index)
{
    if (!shares_edge(faces, side, index))
        return patch_passes_through(&faces->shapes[index], x, reach);
    for (size_t other = 4 * index; other < 4 * index + 4; other++)
        if (faces->sides[other].leader != faces->sides[side].leader && !faces->sides[other].collapsed &&
            patch_passes_through(edges[other], x, reach))
            return true;
    return false;
}

static bool boxes_meet(const box *first, const box *second, double reach)
{
    for (int c = 0; c < 3; c++)
        if (first->low[c] > second->high[c] + reach || second->low[c] > first->high[c] + reach)
            return false;
    return true;
}

static cadkl_status check_edge(const patch_skin *skin, const char *name, const nurbs *const *edges,
                               const box *bounds, size_t side, cadkl_error *err)
{
    const patch_joints *faces = &skin->faces;
    const knot_vector *axis = edges[side]->axis;
    const box own = patch_bounds(edges[side]);
    /* Beside a short edge, the next one is near without touching. */
    const double reach = fmin(faces->reach, sqrt(PATCH_CONTACT) * box_diagonal(&own));
    for (size_t index = 0; index < faces->count; index++)
        for (int probe = 0; probe < EDGE_PROBES && boxes_meet(&own, &bounds[index], reach); probe++) {
            const double t = axis->knots[0] + (probe + PROBE_PLACE) / EDGE_PROBES *
                                                  (axis->knots[axis->count] - axis->knots[0]);
            double x[3];
            (void)nurbs_evaluate(edges[side], &t, x, NULL);
            if (boxes_meet(&(box){{x[0], x[1], x[2]}, {x[0], x[1], x[2]}}, &bounds[index], reach) &&
                touches(faces, edges, side, x, reach, index))
                return FAIL(err, CADKL_ERR_GEOMETRY,
                            "%s: side %zu of patch %zu meets patch %zu at (%.6g, %.6g, %.6g), but they share "
                            "no whole side "
                            "with one parametrisation and basis, so a gap would open there; split the "
                            "patches where another ends on them, "
                            "and give neighbours the same control points and weights along their side",
                            name, (skin->sides ? skin->sides[side / 4] % 6 : side % 4) + 1,
                            patch_number(skin, side / 4), patch_number(skin, index), x[0], x[1], x[2]);
        }
    return CADKL_OK;
}

/* Where the sides of volumes meet without matching, so do some of their edges. */
static cadkl_status check_edges(const cadkl_context *context, const patch_skin *skin, const char *name,
                                arena *scratch, cadkl_error *err)
{
    const patch_joints *faces = &skin->faces;
    const nurbs **edges = ARENA_NEW(scratch, const nurbs *, 4 * faces->count);
    box *bounds = ARENA_NEW(scratch, box, faces->count);
    for (size_t side = 0; !scratch->failed && side < 4 * faces->count; side++)
        edges[side] = patch_side(scratch, &faces->shapes[side / 4], (int)(side % 4));
    if (scratch->failed)
        return FAIL_MEMORY(err);
    for (size_t index = 0; index < faces->count; index++)
        bounds[index] = patch_bounds(&faces->shapes[index]);
    for (size_t side = 0; side < 4 * faces->count; side++) {
        PROPAGATE(context_check(context, err));
        if (faces->sides[side].leader == side && !faces->sides[side].collapsed)
            PROPAGATE(check_edge(skin, name, edges, bounds, side, err));
    }
    return CADKL_OK;
}

/* Two faces agree if they run through their edge in opposite senses. `queue` starts with a face that has its
 * sense. */
static cadkl_status spread_sense(const patch_skin *skin, const char *name, size_t *queue, cadkl_error *err)
{
    const side_joint *sides = skin->faces.sides;
    for (size_t done = 0, count = 1; done < count; done++) {
        skin->sheets[queue[done]] = skin->sheet_count;
        for (size_t side = 4 * queue[done]; side < 4 * queue[done] + 4; side++) {
            const size_t twin = sides[side].next;
            if (twin == side || sides[twin].next != side) {
                skin->open[skin->sheet_count] |= !sides[side].collapsed;
                continue;
            }
            const int sense = skin->senses[side / 4] * patch_edge_sense(side) * patch_edge_sense(twin) *
                              (sides[side].reversed == sides[twin].reversed ? -1 : 1);
            if (skin->senses[twin / 4] == -sense)
                return FAIL(
                    err, CADKL_ERR_GEOMETRY,
                    "%s: the surface through patch %zu has only one side, like a Moebius strip, and so "
                    "no normal to displace along; cut it open",
                    name, patch_number(skin, side / 4));
            if (!skin->senses[twin / 4])
                queue[count++] = twin / 4;
            skin->senses[twin / 4] = (int8_t)sense;
        }
    }
    return CADKL_OK;
}

/* In a right-handed patch, x_v cross x_w and x_u cross x_v point up u and w, x_u cross x_w down v. */
static int8_t outward_sense(const nurbs *volume, int side)
{
    double sum = 0.0;
    for (unsigned probe = 0; probe < 8; probe++) {
        double at[3], x[3], tangents[3][3], normal[3];
        for (int d = 0; d < 3; d++) {
            const knot_vector *axis = &volume->axis[d];
            const double share = probe >> d & 1 ? PROBE_PLACE : 1.0 - PROBE_PLACE;
            at[d] = (1.0 - share) * axis->knots[0] + share * axis->knots[axis->count];
        }
        (void)nurbs_evaluate(volume, at, x, tangents);
        vec3_cross(tangents[0], tangents[1], normal);
        sum += vec3_dot(normal, tangents[2]);
    }
    return ((side / 2 != 1) == (sum > 0.0)) == (side % 2 == 1) ? 1 : -1;
}

static cadkl_status orient(patch_skin *skin, const char *name, arena *scratch, cadkl_error *err)
{
    size_t *queue = ARENA_NEW(scratch, size_t, skin->faces.count);
    if (!queue)
        return FAIL_MEMORY(err);
    for (size_t index = 0; index < skin->faces.count; index++) {
        if (skin->senses[index])
            continue;
        skin->senses[index] = 1;
        if (skin->sides)
            skin->senses[index] =
                outward_sense(&skin->body.shapes[skin->sides[index] / 6], (int)(skin->sides[index] % 6));
        queue[0] = index;
        PROPAGATE(spread_sense(skin, name, queue, err));
        skin->sheet_count++;
    }
    return CADKL_OK;
}

/* The side that a record of the file names by patch and side; SIZE_MAX if there is none such. */
static size_t listed_side(const cadkl_patches *patches, const double pair[2])
{
    const double each = 2.0 * patches->dimension;
    return pair[1] >= 1.0 && pair[1] <= each ? (size_t)(pair[0] * each + pair[1] - 1.0) : SIZE_MAX;
}

/* A periodic interface is meant to lie apart, so this is no refusal. */
static void warn_of_open_interface(const cadkl_context *context, const cadkl_patches *patches,
                                   const patch_joints *joints)
{
    for (size_t list = 0; list < patches->list_count; list++)
        for (size_t k = 0; patches->lists[list].width > 2 && k < patches->lists[list].count; k++) {
            const double *record = patches->lists[list].numbers + k * patches->lists[list].width;
            const size_t first = listed_side(patches, record);
            const size_t second = listed_side(patches, record + 2);
            if (first == SIZE_MAX || second == SIZE_MAX || joints->sides[first].collapsed ||
                joints->sides[first].leader == joints->sides[second].leader)
                continue;
            context_warn(
                context,
                "%s: side %g of patch %g and side %g of patch %g are listed as an interface, but lie "
                "over %.2g apart, so each moves on its own; give them the same control points",
                patches_name(patches), record[1], record[0] + 1.0, record[3], record[2] + 1.0, joints->reach);
            return;
        }
}

static void trace_origins(const patch_skin *skin)
{
    const size_t *firsts = skin->faces.firsts;
    for (size_t index = 0; index < skin->faces.count; index++) {
        const size_t patch = patch_number(skin, index) - 1;
        for (size_t i = firsts[index]; i < firsts[index + 1]; i++)
            skin->origins[i] = skin->sides
                                   ? skin->body.firsts[patch] +
                                         patch_side_point(&skin->body.shapes[patch],
                                                          (int)(skin->sides[index] % 6), i - firsts[index])
                                   : i;
    }
}

cadkl_status patch_skin_create(const cadkl_context *context, const cadkl_patches *patches, arena *pool,
                               patch_skin *out, cadkl_error *err)
{
    *out = (patch_skin){0};
    PROPAGATE(refuse_inner_seams(patches, err));
    PROPAGATE(patch_joints_find(context, patches->count, patches->shapes, pool, &out->body, err));
    out->faces = out->body;
    if (patches->dimension == 3)
        PROPAGATE(take_free_sides(context, patches, pool, out, err));
    out->origins = ARENA_NEW(pool, size_t, out->faces.firsts[out->faces.count]);
    out->open = ARENA_NEW(pool, bool, out->faces.count);
    out->sheets = ARENA_NEW(pool, size_t, out->faces.count);
    out->senses = ARENA_NEW(pool, int8_t, out->faces.count);
    if (pool->failed)
        return FAIL_MEMORY(err);
    trace_origins(out);
    arena scratch = {0};
    cadkl_status status = check_edges(context, out, patches_name(patches), &scratch, err);
    if (status == CADKL_OK)
        status = orient(out, patches_name(patches), &scratch, err);
    if (status == CADKL_OK)
        warn_of_open_interface(context, patches, &out->body);
    arena_release(&scratch);
    return status;
}
