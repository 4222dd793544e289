#include "isogeometric/skin_pieces.h"

#include "base/vec3.h"

#include <string.h>

/* Chosen: the cosine of about half a degree. Below that a kink costs the projection less than a cut would. */
static const double STRAIGHT = 0.99995;

typedef struct piece_list {
    const patch_skin *skin;
    arena *pool;
    skin_pieces *pieces;
    size_t shape_room, face_room, node_room;
} piece_list;

/* At a knot that stands degree times, the surface passes through a row of control points, and the legs of the
 * net on either side are its tangents. */
static bool has_kink(const nurbs *shape, int direction, size_t row, double reach)
{
    const knot_vector *axis = &shape->axis[direction];
    if (axis->knots[row + 1] != axis->knots[row + (size_t)axis->degree])
        return false;
    const size_t stride = nurbs_stride(shape, direction);
    for (size_t k = 0; k < shape->axis[1 - direction].count; k++) {
        const double *x = shape->points + 3 * (row * stride + k * nurbs_stride(shape, 1 - direction));
        double before[3], after[3];
        vec3_subtract(x, x - 3 * stride, before);
        vec3_subtract(x + 3 * stride, x, after);
        const double lengths[2] = {vec3_norm(before), vec3_norm(after)};
        if (fmax(lengths[0], lengths[1]) > reach &&
            vec3_dot(before, after) <= STRAIGHT * lengths[0] * lengths[1])
            return true;
    }
    return false;
}

/* The next row of control points after `row` at which a piece ends. */
static size_t next_cut(const nurbs *shape, int direction, size_t row, double reach)
{
    do
        row++;
    while (row + 1 < shape->axis[direction].count && !has_kink(shape, direction, row, reach));
    return row;
}

/* From the rows `low` to the rows `high`, both included. */
static bool add_piece(piece_list *list, size_t index, const size_t low[2], const size_t high[2])
{
    const patch_skin *skin = list->skin;
    const nurbs *whole = &skin->faces.shapes[index];
    skin_pieces *pieces = list->pieces;
    nurbs piece = {.dimension = 2};
    for (int d = 0; d < 2; d++) {
        const int degree = whole->axis[d].degree;
        const size_t count = high[d] - low[d] + 1;
        double *knots =
            arena_copy(list->pool, whole->axis[d].knots + low[d], count + (size_t)degree + 1, sizeof *knots);
        if (!knots)
            return false;
        knots[0] = knots[1];
        knots[count + (size_t)degree] = knots[count];
        piece.axis[d] = (knot_vector){degree, count, knots};
    }
    const size_t count = nurbs_point_count(&piece);
    piece.points = ARENA_NEW(list->pool, double, 3 * count);
    piece.weights = whole->weights ? ARENA_NEW(list->pool, double, count) : NULL;
    if (list->pool->failed ||
        !ARENA_RESERVE(list->pool, pieces->shapes, list->shape_room, pieces->count + 1) ||
        !ARENA_RESERVE(list->pool, pieces->faces, list->face_room, pieces->count + 1) ||
        !ARENA_RESERVE(list->pool, pieces->nodes, list->node_room, pieces->point_count + count))
        return false;
    for (size_t i = 0; i < count; i++) {
        const size_t from =
            low[0] + i % piece.axis[0].count + (low[1] + i / piece.axis[0].count) * whole->axis[0].count;
        memcpy(piece.points + 3 * i, whole->points + 3 * from, 3 * sizeof(double));
        if (piece.weights)
            piece.weights[i] = whole->weights[from];
        pieces->nodes[pieces->point_count++] =
            skin->body.nodes[skin->origins[skin->faces.firsts[index] + from]];
    }
    pieces->shapes[pieces->count] = piece;
    pieces->faces[pieces->count++] = index;
    return true;
}

bool skin_pieces_cut(const patch_skin *skin, arena *pool, skin_pieces *out)
{
    *out = (skin_pieces){0};
    piece_list list = {.skin = skin, .pool = pool, .pieces = out};
    for (size_t index = 0; index < skin->faces.count; index++) {
        const nurbs *shape = &skin->faces.shapes[index];
        size_t low[2] = {0, 0};
        size_t high[2] = {0, 0};
        for (; low[1] + 1 < shape->axis[1].count; low[1] = high[1]) {
            high[1] = next_cut(shape, 1, low[1], skin->faces.reach);
            for (low[0] = 0; low[0] + 1 < shape->axis[0].count; low[0] = high[0]) {
                high[0] = next_cut(shape, 0, low[0], skin->faces.reach);
                if (!add_piece(&list, index, low, high))
                    return false;
            }
        }
    }
    return true;
}
