#include "geometry/multipatch/patch_conform.h"

#include "base/context.h"
#include "base/error.h"
#include "basis/refine.h"
#include "geometry/multipatch/patch_contact.h"
#include "geometry/multipatch/patch_joints.h"
#include "geometry/multipatch/patch_side.h"

#include <string.h>

/* Directions of two patches that run along a shared side. */
typedef struct axis_link {
    knot_vector *first, *second;
    bool reversed;
} axis_link;

typedef struct link_list {
    size_t count, room;
    axis_link *links;
} link_list;

typedef struct probed_side {
    const nurbs *shape;
    double middle[3];
    knot_vector *axes[2]; /* among the results */
} probed_side;

/* Bit d of `turn` reverses the first side's direction d, and bit 2 exchanges the directions. */
static bool is_same_map(const nurbs *first, const nurbs *second, unsigned turn, double reach)
{
    for (int probe = 0; probe < patch_probe_count(first); probe++) {
        double at[2], image[2], x[3], y[3];
        patch_probe(first, probe, at);
        for (int d = 0; d < first->dimension && d < 2; d++) {
            const int other = d ^ (int)(turn >> 2);
            image[other] = knots_carry(&first->axis[d], at[d], turn >> d & 1, &second->axis[other]);
        }
        (void)nurbs_evaluate(first, at, x, NULL);
        (void)nurbs_evaluate(second, image, y, NULL);
        if (vec3_distance(x, y) > reach)
            return false;
    }
    return true;
}

static bool link_sides(const probed_side *first, const probed_side *second, double reach, arena *scratch,
                       link_list *list)
{
    const int dimension = first->shape->dimension;
    for (unsigned turn = 0; turn < (dimension == 1 ? 2U : 8U); turn++) {
        if (!is_same_map(first->shape, second->shape, turn, reach))
            continue;
        if (!ARENA_RESERVE(scratch, list->links, list->room, list->count + 2))
            return false;
        for (int d = 0; d < dimension && d < 2; d++)
            list->links[list->count++] =
                (axis_link){first->axes[d], second->axes[d ^ (int)(turn >> 2)], turn >> d & 1};
        break;
    }
    return true;
}

static cadkl_status find_links(const cadkl_context *context, const cadkl_patches *patches,
                               knot_vector (*axes)[3], arena *scratch, link_list *list, cadkl_error *err)
{
    patch_joints joints;
    PROPAGATE(patch_joints_find(context, patches->count, patches->shapes, scratch, &joints, err));
    const size_t each = 2 * (size_t)patches->dimension;
    probed_side *sides = ARENA_NEW(scratch, probed_side, (each * patches->count));
    size_t count = 0;
    for (size_t side = 0; side < each * patches->count; side++) {
        PROPAGATE(context_check(context, err));
        if (joints.sides[side].collapsed)
            continue;
        const nurbs *shape = patch_side(scratch, &patches->shapes[side / each], (int)(side % each));
        if (!sides || !shape)
            return FAIL_MEMORY(err);
        const size_t across = side % each / 2;
        probed_side *own = &sides[count++];
        *own = (probed_side){
            shape, {0}, {axes[side / each] + (across == 0), axes[side / each] + 2 - (across == 2)}};
        double at[2];
        patch_probe(shape, 0, at);
        (void)nurbs_evaluate(shape, at, own->middle, NULL);
        for (const probed_side *other = sides; other < own; other++)
            if (vec3_distance(own->middle, other->middle) <= joints.reach &&
                !link_sides(other, own, joints.reach, scratch, list))
                return FAIL_MEMORY(err);
    }
    return CADKL_OK;
}

/* Gives `axis` what it lacks of `other`; false if memory runs out. */
static bool take_over(knot_vector *axis, const knot_vector *other, bool reversed, arena *pool)
{
    const int degree = axis->degree > other->degree ? axis->degree : other->degree;
    const size_t own_length = knots_refined_count(axis, degree, 1) + (size_t)degree + 1;
    const size_t other_length = knots_refined_count(other, degree, 1) + (size_t)degree + 1;
    /* Room for the union, and behind it for the two vectors at that degree. */
    double *knots = ARENA_NEW(pool, double, 2 * (own_length + other_length));
    if (!knots)
        return false;
    const double *own = knots_refine(axis, degree, 1, knots + own_length + other_length).knots;
    const double *more = knots_refine(other, degree, 1, knots + 2 * own_length + other_length).knots;
    const double same = PATCH_SAME_SHARE * (own[own_length - 1] - own[0]);
    size_t length = 0;
    for (size_t i = 0, k = 0; i < own_length; length++) {
        const double next =
            k < other_length ? knots_carry(other, more[reversed ? other_length - 1 - k : k], reversed, axis)
                             : INFINITY;
        if (next < own[i] - same)
            knots[length] = length && next <= knots[length - 1] + same ? knots[length - 1] : next;
        else
            knots[length] = own[i++];
        k += next <= knots[length] + same;
    }
    *axis = (knot_vector){degree, length - (size_t)degree - 1, knots};
    return true;
}

static cadkl_status spread_knots(const cadkl_context *context, const link_list *list, arena *pool,
                                 cadkl_error *err)
{
    for (bool grown = true; grown;) {
        grown = false;
        for (size_t i = 0; i < list->count; i++) {
            const axis_link link = list->links[i];
            if (patch_axes_match(link.first, link.second, link.reversed))
                continue;
            PROPAGATE(context_check(context, err));
            const size_t before = link.first->count + link.second->count;
            if (!take_over(link.first, link.second, link.reversed, pool) ||
                !take_over(link.second, link.first, link.reversed, pool))
                return FAIL_MEMORY(err);
            grown = grown || link.first->count + link.second->count > before;
        }
    }
    return CADKL_OK;
}

cadkl_status patch_conform_axes(const cadkl_context *context, const cadkl_patches *patches, arena *pool,
                                knot_vector (*axes)[3], cadkl_error *err)
{
    for (size_t patch = 0; patch < patches->count; patch++)
        memcpy(axes[patch], patches->shapes[patch].axis, sizeof *axes);
    arena scratch = {0};
    link_list list = {0};
    cadkl_status status = find_links(context, patches, axes, &scratch, &list, err);
    if (status == CADKL_OK)
        status = spread_knots(context, &list, pool, err);
    arena_release(&scratch);
    return status;
}
