#include "isogeometric/patch_motion.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "sample/placement.h"

#include <string.h>

/* Chosen: the weight of sliding in a node's least squares. A mitre is then at most ten times the distance,
 * and at a right angle a quarter of a percent short. */
static const double SLIDE_WEIGHT = 0.0025;
/* Chosen: slides fade over this many times the longest, and so squeeze the net by a quarter at most. */
static const double SLIDE_REACH = 4.0;
/* Chosen: how far towards the middle of its function a control point's parameter is moved, to be off poles
 * and on one side of a kink. */
static const double INSET = 1e-3;
/* Chosen: the points of a piece that vote on its sense, and the lead that overrules a sheet's own. An open
 * one has that of its first patch, and keeps it as a middle surface, where the votes cancel. A closed one
 * faces outward, unless nearly all of the domain faces inward, as at a cavity. */
enum { VOTERS = 64 };
static const double OPEN_LEAD = 0.1, CLOSED_LEAD = 0.9;
/* Derived: halfway between the votes of a volume's own boundary, 1, and those of a wall's two sides, 0. */
static const double WALL_LEAD = 0.5;

static void normalise(double vector[3])
{
    const double length = vec3_norm(vector);
    for (int c = 0; c < 3 && length > 0.0; c++)
        vector[c] /= length;
}

/* x_u cross x_v; for a volume, its Jacobian in the first component. */
static void orientation_at(const nurbs *shape, const double at[3], double out[3])
{
    double x[3], tangents[3][3];
    (void)nurbs_evaluate(shape, at, x, tangents);
    vec3_cross(tangents[0], tangents[1], out);
    if (shape->dimension == 3) {
        out[0] = vec3_dot(out, tangents[2]);
        out[1] = out[2] = 0.0;
    }
}

static void control_parameters(const nurbs *shape, size_t point, double at[3])
{
    for (int d = 0; d < shape->dimension && d < 3; point /= shape->axis[d++].count) {
        const knot_vector *axis = &shape->axis[d];
        const size_t function = point % axis->count;
        const double middle =
            0.5 * (axis->knots[function] + axis->knots[function + (size_t)axis->degree + 1]);
        at[d] = (1.0 - INSET) * knots_greville(axis, function) + INSET * middle;
    }
}

static void find_normals(const patch_motion *motion, const patch_grid *grid)
{
    const nurbs *shape = grid->basis->shape;
    const size_t length = grid->axis[0].point_count;
#pragma omp parallel for schedule(static)
    for (size_t i = 0; i < length * grid->axis[1].point_count; i++) {
        const double at[3] = {grid->axis[0].parameters[i % length], grid->axis[1].parameters[i / length]};
        orientation_at(shape, at, motion->normals + 3 * (grid->first_point + i));
        normalise(motion->normals + 3 * (grid->first_point + i));
    }
    for (size_t i = 0; i < nurbs_point_count(shape); i++) {
        double at[3] = {0};
        control_parameters(shape, i, at);
        orientation_at(shape, at, motion->net_normals + 3 * (grid->basis->first_unknown + i));
        normalise(motion->net_normals + 3 * (grid->basis->first_unknown + i));
    }
}

static void find_compliances(const patch_motion *motion)
{
    for (size_t i = 0; i < motion->pieces.point_count; i++) {
        const double *normal = motion->net_normals + 3 * i;
        for (int r = 0; r < 3; r++)
            for (int c = 0; c < 3; c++)
                motion->compliances[motion->pieces.nodes[i]].linear[r][c] +=
                    normal[r] * normal[c] + (r == c ? SLIDE_WEIGHT : 0.0);
    }
    for (size_t node = 0; node < motion->skin.body.node_count; node++)
        if (motion->compliances[node].linear[0][0] > 0.0)
            motion->compliances[node] = affine_inverse(&motion->compliances[node]);
}

cadkl_status patch_motion_create(const cadkl_context *context, const cadkl_patches *patches, bool rough,
                                 arena *pool, projection *onto, patch_motion *out, cadkl_error *err)
{
    /* Derived: a compliance, the joints, and six links on each level of the interior's solver. */
    static const double BYTES_PER_CONTROL_POINT = 500.0;
    *out = (patch_motion){.onto = onto};
    if (patches->dimension == 1)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "%s: a curve has no surface normal to displace along; leave out --displace, and move the "
                    "control points by the coefficients in a direction of your own",
                    patches_name(patches));
    PROPAGATE(context_require_memory(context,
                                     BYTES_PER_CONTROL_POINT * (double)cadkl_patches_point_count(patches),
                                     "moving the control points", "lower --subdivide", err));
    PROPAGATE(patch_skin_create(context, patches, pool, &out->skin, err));
    if (!skin_pieces_cut(&out->skin, pool, &out->pieces) ||
        (patches->dimension == 3 && !net_interior_create(&out->skin, pool, &out->interior)))
        return FAIL_MEMORY(err);
    PROPAGATE(projection_create(context, out->pieces.count, out->pieces.shapes, rough, 3,
                                patches_name(patches), pool, onto, err));
    out->normals = ARENA_NEW(pool, double, 3 * onto->points.rule.point_count);
    out->directions = ARENA_NEW(pool, double, 3 * onto->points.rule.point_count);
    out->values = ARENA_NEW(pool, double, 3 * onto->points.rule.point_count);
    out->net_normals = ARENA_NEW(pool, double, 3 * out->pieces.point_count);
    out->piece_shifts = ARENA_NEW(pool, double, 3 * out->pieces.point_count);
    out->compliances = ARENA_NEW(pool, affine, out->skin.body.node_count);
    out->node_shifts = ARENA_NEW(pool, double, 3 * out->skin.body.node_count);
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t piece = 0; piece < out->pieces.count && !context_cancelled(context); piece++)
        find_normals(out, &onto->points.rule.grids[piece]);
    find_compliances(out);
    return context_check(context, err);
}

/* The rule's points on a piece start at *first, and end before the result. */
static size_t points_of(const patch_motion *motion, size_t piece, size_t *first)
{
    const patch_grid *grid = &motion->onto->points.rule.grids[piece];
    *first = grid->first_point;
    return *first + grid->axis[0].point_count * grid->axis[1].point_count;
}

/* Integrals over a sheet, up to a common factor: of 1, of n . the domain's normal, and of n . x. */
typedef struct sheet_vote {
    double area, agreement, flux;
} sheet_vote;

static void add_votes(const patch_motion *motion, const placement *place, size_t piece, sheet_vote *votes)
{
    const patch_points *points = &motion->onto->points;
    const size_t index = motion->pieces.faces[piece];
    sheet_vote *vote = &votes[motion->skin.sheets[index]];
    size_t first = 0;
    const size_t end = points_of(motion, piece, &first);
    for (size_t i = first; i < end; i++)
        vote->flux += motion->skin.senses[index] * points->weights[i] *
                      vec3_dot(points->places + 3 * i, motion->normals + 3 * i);
    for (size_t voter = 0; voter < VOTERS; voter++) {
        const size_t i = first + (size_t)(fmod((double)voter * M_SQRT2, 1.0) * (double)(end - first));
        const mesh_hit hit = placement_nearest(place, points->places + 3 * i, 0);
        const double weight = points->weights[i] * (double)(end - first);
        vote->area += weight;
        vote->agreement +=
            motion->skin.senses[index] * weight * vec3_dot(hit.normal, motion->normals + 3 * i);
    }
}

static void turn_sheets(const patch_skin *skin, const sheet_vote *votes)
{
    for (size_t index = 0; index < skin->faces.count; index++) {
        const sheet_vote *vote = &votes[skin->sheets[index]];
        const double lead = skin->open[skin->sheets[index]] ? OPEN_LEAD : copysign(CLOSED_LEAD, vote->flux);
        if (vote->agreement + lead * vote->area < 0.0)
            skin->senses[index] = (int8_t)-skin->senses[index];
    }
}

/* A wall would swell if both sides moved outward. One that is far from the field's surface is refused before.
 */
static bool is_wall(const patch_skin *skin, const placement *place, const sheet_vote *vote)
{
    return skin->sides && place->field->dimension == 2 && fabs(vote->agreement) < WALL_LEAD * vote->area;
}

static void set_directions(const cadkl_context *context, const patch_motion *motion, const placement *place,
                           size_t piece, bool of_domain)
{
    const double sense = motion->skin.senses[motion->pieces.faces[piece]];
    size_t first = 0;
    const size_t end = points_of(motion, piece, &first);
#pragma omp parallel for schedule(dynamic, 1024) if (of_domain)
    for (size_t i = first; i < end; i++) {
        double *direction = motion->directions + 3 * i;
        for (size_t c = 0; c < 3; c++)
            direction[c] = sense * motion->normals[3 * i + c];
        if (of_domain && !context_cancelled(context))
            memcpy(direction, placement_nearest(place, motion->onto->points.places + 3 * i, 0).normal,
                   3 * sizeof *direction);
    }
}

cadkl_status patch_motion_orient(const cadkl_context *context, patch_motion *motion, const placement *place,
                                 cadkl_error *err)
{
    const patch_skin *skin = &motion->skin;
    arena scratch = {0};
    sheet_vote *votes = ARENA_NEW(&scratch, sheet_vote, skin->sheet_count);
    if (!votes)
        return FAIL_MEMORY(err);
    for (size_t piece = 0; piece < motion->pieces.count; piece++)
        add_votes(motion, place, piece, votes);
    if (!skin->sides)
        turn_sheets(skin, votes);
    bool any_wall = false;
    for (size_t piece = 0; piece < motion->pieces.count; piece++) {
        const bool wall = is_wall(skin, place, &votes[skin->sheets[motion->pieces.faces[piece]]]);
        set_directions(context, motion, place, piece, wall);
        any_wall = any_wall || wall;
    }
    arena_release(&scratch);
    if (any_wall)
        context_warn(
            context,
            "%s: the volumes are a thin wall along the field's surface, so both sides move the same way, "
            "along that surface's normal; to vary the thickness, solve on the whole boundary",
            mesh_name(place->source));
    return context_check(context, err);
}

static void settle_nodes(const patch_motion *motion)
{
    memset(motion->node_shifts, 0, 3 * motion->skin.body.node_count * sizeof(double));
    for (size_t i = 0; i < motion->pieces.point_count; i++) {
        const double *normal = motion->net_normals + 3 * i;
        const double *shift = motion->piece_shifts + 3 * i;
        double *sum = motion->node_shifts + 3 * (size_t)motion->pieces.nodes[i];
        for (int c = 0; c < 3; c++)
            sum[c] += normal[c] * vec3_dot(normal, shift) + SLIDE_WEIGHT * shift[c];
    }
    for (size_t node = 0; node < motion->skin.body.node_count; node++)
        affine_apply(&motion->compliances[node], motion->node_shifts + 3 * node,
                     motion->node_shifts + 3 * node);
}

/* A line of a piece's net, from one of its ends: the control points start + k step, for k below `count`. */
typedef struct net_line {
    const patch_basis *piece;
    size_t start, count;
    ptrdiff_t step;
} net_line;

/* What a control point of the pieces lacks of its node's shift. */
static void slide_of(const patch_motion *motion, size_t point, double slide[3])
{
    vec3_subtract(motion->node_shifts + 3 * (size_t)motion->pieces.nodes[point],
                  motion->piece_shifts + 3 * point, slide);
}

/* The inner points of the line take a share of the slide at its start, which falls to 0 at `reach`. */
static void fade_slide(const patch_motion *motion, net_line line, double reach)
{
    const size_t start = line.piece->first_unknown + line.start;
    const double *x = line.piece->shape->points + 3 * line.start;
    double slide[3];
    slide_of(motion, start, slide);
    double length = 0.0;
    for (ptrdiff_t k = 1; k < (ptrdiff_t)line.count && length < reach; k++)
        length = fmin(reach, length + vec3_distance(x + 3 * k * line.step, x + 3 * (k - 1) * line.step));
    double distance = 0.0;
    for (ptrdiff_t k = 1; k + 1 < (ptrdiff_t)line.count; k++) {
        distance += vec3_distance(x + 3 * k * line.step, x + 3 * (k - 1) * line.step);
        if (!(distance < length))
            break;
        const double *normal = motion->net_normals + 3 * start + 3 * k * line.step;
        double *shift = motion->piece_shifts + 3 * start + 3 * k * line.step;
        for (int c = 0; c < 3; c++)
            shift[c] += (1.0 - distance / length) * (slide[c] - normal[c] * vec3_dot(normal, slide));
    }
}

/* As in a Coons patch: along the edges from the corners; or across, where the second direction takes what the
 * first has left. */
static void fade_slides(const patch_motion *motion, const patch_basis *piece, double reach, bool along_edges)
{
    for (int d = 0; d < 2; d++) {
        const size_t count = piece->axis[d].count;
        const size_t lines = piece->axis[1 - d].count;
        const size_t step = nurbs_stride(piece->shape, d);
        for (size_t line = 0; line < lines; line += along_edges ? lines - 1 : 1) {
            const size_t low = line * nurbs_stride(piece->shape, 1 - d);
            const size_t high = low + (count - 1) * step;
            fade_slide(motion, (net_line){piece, low, count, (ptrdiff_t)step}, reach);
            fade_slide(motion, (net_line){piece, high, count, -(ptrdiff_t)step}, reach);
            for (size_t end = piece->first_unknown + low; !along_edges && end <= piece->first_unknown + high;
                 end += high - low)
                memcpy(motion->piece_shifts + 3 * end,
                       motion->node_shifts + 3 * (size_t)motion->pieces.nodes[end], 3 * sizeof(double));
        }
    }
}

/* The corners settle first, and the edges once they have their share of the corners' slides. */
static void close_joints(const patch_motion *motion)
{
    const size_t bytes = 3 * motion->pieces.point_count * sizeof(double);
    memcpy(motion->values, motion->piece_shifts, bytes);
    settle_nodes(motion);
    double reach = 0.0;
    for (size_t i = 0; i < motion->pieces.point_count; i++) {
        double slide[3];
        slide_of(motion, i, slide);
        reach = fmax(reach, SLIDE_REACH * vec3_norm(slide));
    }
    for (size_t piece = 0; piece < motion->pieces.count; piece++)
        fade_slides(motion, &motion->onto->space.patches[piece], reach, true);
    settle_nodes(motion);
    memcpy(motion->piece_shifts, motion->values, bytes);
    for (size_t piece = 0; piece < motion->pieces.count; piece++)
        fade_slides(motion, &motion->onto->space.patches[piece], reach, false);
    for (size_t i = 0; i < motion->pieces.point_count; i++)
        memcpy(motion->node_shifts + 3 * (size_t)motion->pieces.nodes[i], motion->piece_shifts + 3 * i,
               3 * sizeof(double));
}

cadkl_status patch_motion_move(const cadkl_context *context, const patch_motion *motion,
                               const double *distances, double factor, bool smooth, double *points,
                               double *achieved, cadkl_error *err)
{
    const patch_joints *body = &motion->skin.body;
    const size_t count = motion->onto->points.rule.point_count;
    for (size_t i = 0; i < 3 * count; i++)
        motion->values[i] = factor * distances[i / 3] * motion->directions[i];
    PROPAGATE(projection_fit(context, motion->onto, motion->values, motion->piece_shifts, err));
    close_joints(motion);
    projection_evaluate(motion->onto, motion->piece_shifts, motion->values);
    for (size_t i = 0; i < count; i++)
        achieved[i] = vec3_dot(motion->values + 3 * i, motion->directions + 3 * i) / factor;
    if (smooth && motion->interior.solver)
        PROPAGATE(net_interior_follow(context, &motion->interior, motion->node_shifts, err));
    for (size_t patch = 0; patch < body->count; patch++)
        for (size_t i = body->firsts[patch]; i < body->firsts[patch + 1]; i++)
            for (size_t c = 0; c < 3; c++)
                points[3 * i + c] = body->shapes[patch].points[3 * (i - body->firsts[patch]) + c] +
                                    motion->node_shifts[3 * (size_t)body->nodes[i] + c];
    return CADKL_OK;
}

patch_fold patch_motion_find_fold(const patch_motion *motion, const double *points)
{
    const patch_joints *body = &motion->skin.body;
    for (size_t patch = 0; patch < body->count; patch++) {
        nurbs moved = body->shapes[patch];
        moved.points = (double *)points + 3 * body->firsts[patch];
        size_t first = SIZE_MAX;
#pragma omp parallel for schedule(static) reduction(min : first)
        for (size_t i = 0; i < nurbs_point_count(&moved); i++) {
            double at[3] = {0}, before[3], after[3];
            control_parameters(&moved, i, at);
            orientation_at(&body->shapes[patch], at, before);
            orientation_at(&moved, at, after);
            first = vec3_dot(before, after) < 0.0 ? size_min(first, i) : first;
        }
        if (first != SIZE_MAX)
            return (patch_fold){patch + 1, body->shapes[patch].points + 3 * first};
    }
    return (patch_fold){0};
}
