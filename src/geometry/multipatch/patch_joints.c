#include "geometry/multipatch/patch_joints.h"

#include "base/context.h"
#include "base/error.h"
#include "base/groups.h"
#include "geometry/multipatch/patch_contact.h"
#include "geometry/multipatch/patch_side.h"

#include <stdlib.h>

typedef struct ranked {
    double key;
    size_t index;
    const double *place;
} ranked;

static int compare_ranks(const void *a, const void *b)
{
    const ranked *left = a;
    const ranked *right = b;
    return left->key != right->key ? (left->key > right->key) - (left->key < right->key)
                                   : (left->index > right->index) - (left->index < right->index);
}

static size_t sides_per_patch(const patch_joints *joints)
{
    return 2 * (size_t)joints->shapes->dimension;
}

int32_t patch_joints_node(const patch_joints *joints, size_t side, size_t index)
{
    const size_t patch = side / sides_per_patch(joints);
    return joints
        ->nodes[joints->firsts[patch] +
                patch_side_point(&joints->shapes[patch], (int)(side % sides_per_patch(joints)), index)];
}

static bool is_on_side(const nurbs *shape, size_t point)
{
    for (int d = 0; d < shape->dimension; point /= shape->axis[d++].count)
        if (point % shape->axis[d].count == 0 || (point + 1) % shape->axis[d].count == 0)
            return true;
    return false;
}

/* Points at one place are close in the order of their heights along a direction that no design prefers. */
static cadkl_status weld(const cadkl_context *context, patch_joints *joints, arena *scratch, cadkl_error *err)
{
    const size_t total = joints->firsts[joints->count];
    const affine turn = affine_oblique(0);
    int32_t *parents = groups_create(total, scratch);
    ranked *ranks = ARENA_NEW(scratch, ranked, total);
    if (scratch->failed)
        return FAIL_MEMORY(err);
    size_t count = 0;
    box bounds = box_empty();
    for (size_t patch = 0; patch < joints->count; patch++)
        for (size_t i = joints->firsts[patch]; i < joints->firsts[patch + 1]; i++) {
            const double *place = joints->shapes[patch].points + 3 * (i - joints->firsts[patch]);
            box_include(&bounds, place);
            if (is_on_side(&joints->shapes[patch], i - joints->firsts[patch]))
                ranks[count++] = (ranked){vec3_dot(place, turn.linear[0]), i, place};
        }
    joints->reach = PATCH_CONTACT * box_diagonal(&bounds);
    qsort(ranks, count, sizeof *ranks, compare_ranks);
    for (size_t i = 1; i < count && !context_cancelled(context); i++)
        for (size_t k = i; k-- > 0 && ranks[i].key - ranks[k].key <= joints->reach;) {
            const double distance = vec3_distance(ranks[i].place, ranks[k].place);
            if (distance > joints->reach)
                continue;
            groups_join(parents, (int64_t)ranks[i].index, (int64_t)ranks[k].index);
            joints->gap = fmax(joints->gap, distance);
        }
    for (size_t i = 0; i < total; i++) {
        const size_t root = (size_t)groups_find(parents, (int64_t)i);
        joints->nodes[i] = root == i ? (int32_t)joints->node_count++ : joints->nodes[root];
    }
    return context_check(context, err);
}

static bool has_collapsed(const patch_joints *joints, size_t side, const nurbs *shape)
{
    const size_t count = nurbs_point_count(shape);
    for (int d = 0; d < shape->dimension; d++) {
        const size_t stride = nurbs_stride(shape, d);
        size_t i = 0;
        while (i < count &&
               (i / stride % shape->axis[d].count == 0 ||
                patch_joints_node(joints, side, i) == patch_joints_node(joints, side, i - stride)))
            i++;
        if (i == count)
            return true;
    }
    return false;
}

bool patch_axes_match(const knot_vector *first, const knot_vector *second, bool reversed)
{
    const size_t last = second->count + (size_t)second->degree;
    const double range = first->knots[first->count] - first->knots[0];
    bool same = first->degree == second->degree && first->count == second->count;
    for (size_t k = 0; same && k < first->count; k++)
        same = fabs(knots_carry(second, second->knots[reversed ? last - k : k], reversed, first) -
                    first->knots[k]) <= PATCH_SAME_SHARE * range;
    return same;
}

/* Bit d of `turn` reverses the first side's direction d, and bit 2 exchanges the directions. */
static bool sides_match(const patch_joints *joints, const nurbs *const *shapes, size_t first, size_t second,
                        unsigned turn)
{
    const nurbs *a = shapes[first];
    const nurbs *b = shapes[second];
    const int exchanged = (int)(turn >> 2);
    for (int d = 0; d < a->dimension; d++)
        if (!patch_axes_match(&a->axis[d], &b->axis[d ^ exchanged], turn >> d & 1))
            return false;
    double first_ratio = 0.0;
    for (size_t i = 0; i < nurbs_point_count(a); i++) {
        size_t image = 0;
        for (int d = 0; d < a->dimension; d++) {
            const size_t along = i / nurbs_stride(a, d) % a->axis[d].count;
            image += (turn >> d & 1 ? a->axis[d].count - 1 - along : along) * nurbs_stride(b, d ^ exchanged);
        }
        const double ratio = (a->weights ? a->weights[i] : 1.0) / (b->weights ? b->weights[image] : 1.0);
        first_ratio = i ? first_ratio : ratio;
        if (patch_joints_node(joints, first, i) != patch_joints_node(joints, second, image) ||
            fabs(ratio / first_ratio - 1.0) > PATCH_SAME_SHARE)
            return false;
    }
    return true;
}

static void join_if_matching(const patch_joints *joints, const nurbs *const *shapes, size_t leader,
                             size_t side)
{
    side_joint *sides = joints->sides;
    const unsigned turns = shapes[side]->dimension == 1 ? 2 : 8;
    for (unsigned turn = 0; turn < turns && sides[leader].leader == leader && sides[side].leader == side;
         turn++)
        if (sides_match(joints, shapes, leader, side, turn)) {
            sides[side] = (side_joint){leader, sides[leader].next, turn == 1, false};
            sides[leader].next = side;
        }
}

/* Sides that match have the same sum of nodes. */
static cadkl_status match_sides(const cadkl_context *context, const patch_joints *joints, arena *scratch,
                                cadkl_error *err)
{
    const size_t each = sides_per_patch(joints);
    const nurbs **shapes = ARENA_NEW(scratch, const nurbs *, (each * joints->count));
    ranked *ranks = ARENA_NEW(scratch, ranked, (each * joints->count));
    if (scratch->failed)
        return FAIL_MEMORY(err);
    size_t count = 0;
    for (size_t side = 0; side < each * joints->count; side++) {
        shapes[side] = patch_side(scratch, &joints->shapes[side / each], (int)(side % each));
        if (!shapes[side])
            return FAIL_MEMORY(err);
        joints->sides[side] = (side_joint){side, side, false, has_collapsed(joints, side, shapes[side])};
        ranks[count] = (ranked){.index = side};
        for (size_t i = 0; i < nurbs_point_count(shapes[side]); i++)
            ranks[count].key += patch_joints_node(joints, side, i);
        count += !joints->sides[side].collapsed;
    }
    qsort(ranks, count, sizeof *ranks, compare_ranks);
    for (size_t i = 1; i < count && !context_cancelled(context); i++)
        for (size_t k = i; k-- > 0 && ranks[k].key == ranks[i].key;)
            join_if_matching(joints, shapes, ranks[k].index, ranks[i].index);
    return context_check(context, err);
}

cadkl_status patch_joints_find(const cadkl_context *context, size_t count, const nurbs *shapes, arena *pool,
                               patch_joints *out, cadkl_error *err)
{
    *out = (patch_joints){.count = count, .shapes = shapes, .firsts = ARENA_NEW(pool, size_t, count + 1)};
    if (!out->firsts)
        return FAIL_MEMORY(err);
    for (size_t patch = 0; patch < count; patch++)
        out->firsts[patch + 1] = out->firsts[patch] + nurbs_point_count(&shapes[patch]);
    if (out->firsts[count] > INT32_MAX)
        return FAIL(err, CADKL_ERR_MEMORY, "there are over %d control points, the limit; lower --subdivide",
                    INT32_MAX);
    out->nodes = ARENA_NEW(pool, int32_t, out->firsts[count]);
    out->sides = ARENA_NEW(pool, side_joint, (sides_per_patch(out) * count));
    arena scratch = {0};
    cadkl_status status = pool->failed ? FAIL_MEMORY(err) : weld(context, out, &scratch, err);
    if (status == CADKL_OK)
        status = match_sides(context, out, &scratch, err);
    arena_release(&scratch);
    return status;
}
