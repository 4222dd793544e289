/* Where patches meet is found from their geometry, since files often list no interfaces, and patches need
 * not share their knots or even their corners. */
#include "import/patch/patch.h"

#include "base/context.h"
#include "geometry/multipatch/patch_contact.h"

#include <stdint.h>
#include <stdlib.h>

#define NOWHERE SIZE_MAX

typedef struct side {
    const nurbs *spline;
    box bounds;
    size_t index;
} side;

/* A tree of boxes, implicit in the order of `sides`: the middle of each range holds that range's box. */
typedef struct side_tree {
    size_t count;
    side *sides;
    box *range_boxes;
} side_tree;

static int compare_sides(const void *a, const void *b, void *axis)
{
    const int c = *(const int *)axis;
    const side *left = a;
    const side *right = b;
    const double apart =
        left->bounds.low[c] + left->bounds.high[c] - right->bounds.low[c] - right->bounds.high[c];
    return apart != 0.0 ? (apart > 0.0) - (apart < 0.0)
                        : (left->index > right->index) - (left->index < right->index);
}

static void build_tree(side_tree *tree, size_t first, size_t end)
{
    if (first == end)
        return;
    const size_t middle = first + (end - first) / 2;
    box bounds = box_empty();
    for (size_t i = first; i < end; i++) {
        box_include(&bounds, tree->sides[i].bounds.low);
        box_include(&bounds, tree->sides[i].bounds.high);
    }
    int axis = 0;
    for (int c = 1; c < 3; c++)
        axis = bounds.high[c] - bounds.low[c] > bounds.high[axis] - bounds.low[axis] ? c : axis;
    qsort_r(tree->sides + first, end - first, sizeof *tree->sides, compare_sides, &axis);
    tree->range_boxes[middle] = bounds;
    build_tree(tree, first, middle);
    build_tree(tree, middle + 1, end);
}

static bool box_reaches(const box *bounds, const double point[3], double reach)
{
    for (int c = 0; c < 3; c++)
        if (point[c] < bounds->low[c] - reach || point[c] > bounds->high[c] + reach)
            return false;
    return true;
}

/* The sides that may cover a point of side `own`. */
typedef struct cover_search {
    const side_tree *tree;
    size_t own;
    const size_t *keepers; /* if given, only the earlier sides that are their own keepers */
    double point[3], reach;
} cover_search;

static size_t find_cover(const cover_search *search, size_t first, size_t end)
{
    const size_t middle = first + (end - first) / 2;
    if (first == end || !box_reaches(&search->tree->range_boxes[middle], search->point, search->reach))
        return NOWHERE;
    const side *other = &search->tree->sides[middle];
    const bool eligible = search->keepers
                              ? other->index < search->own && search->keepers[other->index] == other->index
                              : other->index != search->own;
    const double reach = fmin(search->reach, PATCH_CONTACT * box_diagonal(&other->bounds));
    if (eligible && box_reaches(&other->bounds, search->point, reach) &&
        patch_passes_through(other->spline, search->point, reach))
        return other->index;
    const size_t found = find_cover(search, first, middle);
    return found != NOWHERE ? found : find_cover(search, middle + 1, end);
}

/* The side that covers the middle of `own`, if others cover all of it. */
static size_t covering_side(const side_tree *tree, const side *own, const size_t *keepers)
{
    cover_search search = {tree, own->index, keepers, {0}, PATCH_CONTACT * box_diagonal(&own->bounds)};
    size_t found = NOWHERE;
    for (int probe = patch_probe_count(own->spline) - 1; probe >= 0; probe--) {
        double parameters[2] = {0.0, 0.0};
        patch_probe(own->spline, probe, parameters);
        nurbs_evaluate(own->spline, parameters, search.point, NULL);
        found = find_cover(&search, 0, tree->count);
        if (found == NOWHERE)
            break;
    }
    return found;
}

static cadkl_status find_interfaces(model_builder *model, arena *scratch)
{
    side_tree tree = {0, ARENA_NEW(scratch, side, model->face_count),
                      ARENA_NEW(scratch, box, model->face_count)};
    size_t *owners = ARENA_NEW(scratch, size_t, model->face_count);
    if (scratch->failed)
        return FAIL_MEMORY(model->err);
    for (size_t s = 0; s < model->solid_count; s++) {
        solid *part = &model->solids[s];
        part->bounds = model_builder_box_of(model, part->faces, part->face_count);
        for (const size_t *f = part->faces; f < part->faces + part->face_count; f++) {
            tree.sides[tree.count++] = (side){model->faces[*f].patch, model->faces[*f].bounds, *f};
            owners[*f] = s + 1;
        }
    }
    build_tree(&tree, 0, tree.count);
    for (size_t i = 0; i < tree.count; i++) {
        PROPAGATE(context_check(model->context, model->err));
        const size_t cover = covering_side(&tree, &tree.sides[i], NULL);
        model->faces[tree.sides[i].index].facing_solid = cover == NOWHERE ? 0 : owners[cover];
    }
    return CADKL_OK;
}

/* keepers[i] is the edge that stands for edge i, which is that edge itself or an earlier one. */
static void drop_covered_edges(model_builder *model, size_t *keepers)
{
    size_t kept = 0;
    for (size_t i = 0; i < model->edge_count; i++) {
        if (keepers[i] == i)
            model->edges[kept] = model->edges[i];
        keepers[i] = keepers[i] == i ? kept++ : keepers[keepers[i]];
    }
    model->edge_count = kept;
    for (size_t f = 0; f < model->face_count; f++)
        for (size_t i = 0; i < model->faces[f].edge_count; i++)
            ((size_t *)model->faces[f].edges)[i] = keepers[model->faces[f].edges[i]];
}

/* Curves that the file gives as patches are no sides, and each counts in full. */
static cadkl_status merge_shared_edges(model_builder *model, arena *scratch)
{
    side_tree tree = {0, ARENA_NEW(scratch, side, model->edge_count),
                      ARENA_NEW(scratch, box, model->edge_count)};
    size_t *keepers = ARENA_NEW(scratch, size_t, model->edge_count);
    bool *is_side = ARENA_NEW(scratch, bool, model->edge_count);
    if (scratch->failed)
        return FAIL_MEMORY(model->err);
    for (size_t f = 0; f < model->face_count; f++)
        for (size_t i = 0; i < model->faces[f].edge_count; i++)
            is_side[model->faces[f].edges[i]] = true;
    for (size_t i = 0; i < model->edge_count; i++)
        if (is_side[i])
            tree.sides[tree.count++] = (side){model->edges[i].patch, model->edges[i].bounds, i};
    build_tree(&tree, 0, tree.count);
    for (size_t i = 0; i < model->edge_count; i++) {
        PROPAGATE(context_check(model->context, model->err));
        const side own = {model->edges[i].patch, model->edges[i].bounds, i};
        const size_t cover = is_side[i] ? covering_side(&tree, &own, keepers) : NOWHERE;
        keepers[i] = cover == NOWHERE ? i : cover;
    }
    drop_covered_edges(model, keepers);
    return CADKL_OK;
}

cadkl_status patch_join(model_builder *model)
{
    PROPAGATE(model_builder_bound(model, 0, 0));
    arena scratch = {0};
    cadkl_status status = find_interfaces(model, &scratch);
    if (status == CADKL_OK)
        status = merge_shared_edges(model, &scratch);
    arena_release(&scratch);
    return status;
}
