/* At an edge or a corner the sign is that along the sum of the faces' normals, each times the face's angle
 * there: the angle-weighted pseudonormal of Baerentzen and Aanaes. */
#include "geometry/nearest/body_search.h"

/* Chosen: the tilt of a point's offset against the normal up to which it counts as straight above. */
static const double STRAIGHT = 1e-5;
/* Chosen: the margin on the gaps, which are measured at some points only. */
static const double GAP_MARGIN = 2.0;
/* Chosen: how many tiles are remembered, so as to search each once though it has two facets. */
enum { REMEMBERED = 8 };

static double slack_of(const body_search *body, const facet *flat)
{
    return body->tiles ? body->tiles[flat->cell]->slack : 0;
}

/* Widens the boxes from the facets to the tiles. */
static void widen(const body_search *body, size_t index)
{
    facet_node *node = &body->nodes[index];
    for (size_t child = 2 * index + 1; node->count > FACET_LEAF_SIZE && child <= 2 * index + 2; child++) {
        widen(body, child);
        box_include(&node->bounds, body->nodes[child].bounds.low);
        box_include(&node->bounds, body->nodes[child].bounds.high);
    }
    double slack = 0;
    for (size_t i = 0; node->count <= FACET_LEAF_SIZE && i < node->count; i++)
        slack = fmax(slack, slack_of(body, &body->facets[node->first + i]));
    for (int c = 0; c < 3; c++) {
        node->bounds.low[c] -= slack;
        node->bounds.high[c] += slack;
    }
}

bool body_search_finish(body_search *body, arena *pool)
{
    body->nodes = facet_tree_build(body->facets, body->count, pool);
    if (body->nodes)
        widen(body, 0);
    return body->nodes;
}

/* The facets whose tiles may lie within some reach of x, roughly the nearest first. The reach may shrink. */
typedef struct walk {
    const body_search *body;
    const double *x;
    size_t depth, leaf_count, seen_count;
    struct {
        size_t node;
        double square;
    } stack[FACET_STACK_SIZE];
    struct {
        const facet *flat;
        double bound;
    } leaf[FACET_LEAF_SIZE]; /* descending */
    size_t seen[REMEMBERED];
} walk;

static void walk_start(walk *path, const body_search *body, const double x[3])
{
    path->body = body;
    path->x = x;
    path->leaf_count = path->seen_count = 0;
    path->depth = body->count > 0;
    path->stack[0].node = 0;
    path->stack[0].square = box_distance_squared(&body->nodes[0].bounds, x);
}

static void open_node(walk *path, size_t index)
{
    const body_search *body = path->body;
    const facet_node *node = &body->nodes[index];
    if (node->count > FACET_LEAF_SIZE) {
        const double squares[2] = {box_distance_squared(&body->nodes[2 * index + 1].bounds, path->x),
                                   box_distance_squared(&body->nodes[2 * index + 2].bounds, path->x)};
        for (size_t k = 0, child = squares[1] >= squares[0]; k < 2; k++, child = !child) {
            path->stack[path->depth].node = 2 * index + 1 + child;
            path->stack[path->depth++].square = squares[child];
        }
        return;
    }
    for (const facet *flat = body->facets + node->first; path->leaf_count < node->count; flat++) {
        double offset[3];
        const double bound = sqrt(facet_offset(flat, path->x, offset)) - slack_of(body, flat);
        size_t place = path->leaf_count++;
        for (; place && path->leaf[place - 1].bound < bound; place--)
            path->leaf[place] = path->leaf[place - 1];
        path->leaf[place].flat = flat;
        path->leaf[place].bound = bound;
    }
}

static bool is_new(walk *path, const facet *flat)
{
    for (size_t k = 0; k < path->seen_count && k < REMEMBERED; k++)
        if (path->seen[k] == flat->cell)
            return false;
    path->seen[path->seen_count++ % REMEMBERED] = flat->cell;
    return true;
}

static const facet *walk_next(walk *path, double reach)
{
    while (path->leaf_count || path->depth) {
        if (path->leaf_count) {
            const size_t last = --path->leaf_count;
            if (path->leaf[last].bound < reach && is_new(path, path->leaf[last].flat))
                return path->leaf[last].flat;
        } else if (path->stack[--path->depth].square < reach * reach) {
            open_node(path, path->stack[path->depth].node);
        }
    }
    return NULL;
}

/* False where the facet's piece of the shape has no nearest point within the reach and within the trims. */
static bool foot_on(const body_search *body, const facet *flat, const double x[3], double reach, foot *out)
{
    *out = (foot){0};
    if (!body->tiles) {
        out->distance = sqrt(facet_offset(flat, x, out->x));
        vec3_subtract(x, out->x, out->x);
        facet_normal(flat, out->normal);
        direction_normalise(out->normal);
        return out->distance < reach;
    }
    const face_tile *part = out->part = body->tiles[flat->cell];
    const tile_point point = tile_nearest(&part->shape, x);
    out->distance = vec3_distance(point.x, x);
    if (!(out->distance < reach) || (part->cut && !trim_test_contains(&part->owner->trims, point.at)))
        return false;
    memcpy(out->x, point.x, sizeof point.x);
    tile_normal(&part->shape, &point, out->normal);
    const trim *side = part->shape.side;
    for (int c = 0; side && c < 3; c++)
        out->along[c] =
            point.tangents[0][c] * ((side->first < side->last) == part->shape.sheet->reversed ? -1 : 1);
    direction_normalise(out->along);
    return true;
}

bool body_search_nearest(const body_search *body, const double x[3], foot_filter_fn *admits, const void *user,
                         foot *best)
{
    walk path;
    walk_start(&path, body, x);
    bool found = false;
    foot candidate;
    for (const facet *flat = NULL; (flat = walk_next(&path, best->distance));)
        if (foot_on(body, flat, x, best->distance, &candidate) && (!admits || admits(&candidate, user))) {
            *best = candidate;
            found = true;
        }
    return found;
}

/* The angle that a mesh's triangle has at a point of it. */
static double angle_at(const facet *flat, const double x[3], double reach)
{
    for (int k = 0; k < 3; k++)
        if (vec3_distance(flat->corner[k], x) < reach) {
            double sides[2][3];
            vec3_subtract(flat->corner[(k + 1) % 3], flat->corner[k], sides[0]);
            vec3_subtract(flat->corner[(k + 2) % 3], flat->corner[k], sides[1]);
            return direction_angle(sides[0], sides[1]);
        }
    return M_PI;
}

/* The offset's part along the pseudonormal. A crease within a face has no arcs; there, as at any edge, the
 * side that the point is more squarely above tells the sign. */
static double side_at_edge(const body_search *body, const double offset[3], foot *nearest)
{
    const double own_gap = nearest->part ? nearest->part->owner->gap : 0;
    double weighted = 0, squarest = vec3_dot(offset, nearest->normal);
    bool at_corner = false;
    walk path;
    walk_start(&path, body, nearest->x);
    const double widest = body->rounding + GAP_MARGIN * (own_gap + body->gap);
    for (const facet *flat = NULL; (flat = walk_next(&path, widest));) {
        const face_tile *part = body->tiles ? body->tiles[flat->cell] : NULL;
        const double reach = body->rounding + (part ? GAP_MARGIN * (own_gap + part->owner->gap) : 0);
        foot touch;
        if (!foot_on(body, flat, nearest->x, reach, &touch))
            continue;
        const double height = vec3_dot(offset, touch.normal);
        if (!part) {
            weighted += angle_at(flat, nearest->x, reach) * height;
        } else if (!part->shape.side) {
            squarest = fabs(height) > fabs(squarest) ? height : squarest;
        } else if (vec3_distance(part->corners[0], nearest->x) < reach) {
            weighted += vec3_dot(offset, part->fan);
            at_corner = true;
        } else if (vec3_distance(part->corners[1], nearest->x) >= reach) {
            weighted += M_PI * height;
            memcpy(nearest->along, touch.along, sizeof touch.along);
        }
    }
    if (at_corner)
        memset(nearest->along, 0, sizeof nearest->along);
    return weighted != 0 ? weighted : squarest;
}

void body_search_sign(const body_search *body, const double x[3], foot *nearest)
{
    double offset[3], sideways[3];
    vec3_subtract(x, nearest->x, offset);
    vec3_cross(offset, nearest->normal, sideways);
    nearest->on_edge = vec3_norm(sideways) > STRAIGHT * (nearest->distance + body->rounding);
    const double side =
        nearest->on_edge ? side_at_edge(body, offset, nearest) : vec3_dot(offset, nearest->normal);
    nearest->distance = side < 0 ? -nearest->distance : nearest->distance;
}

const tiled_face *body_search_neighbour(const body_search *body, const face_tile *part, bool *opposed)
{
    if (!part->shape.side)
        return NULL;
    const tile_point middle = tile_middle(&part->shape);
    const double reach = body->rounding + GAP_MARGIN * part->owner->gap;
    double way[3];
    vec3_subtract(part->corners[1], part->corners[0], way);
    direction_normalise(way);
    const tiled_face *found = NULL;
    walk path;
    walk_start(&path, body, middle.x);
    for (const facet *flat = NULL; (flat = walk_next(&path, reach));) {
        const face_tile *other = body->tiles[flat->cell];
        foot touch;
        if (!other->shape.side || other->owner == part->owner ||
            !foot_on(body, flat, middle.x, reach, &touch) || fabs(vec3_dot(touch.along, way)) < M_SQRT1_2)
            continue;
        if (found && found != other->owner)
            return NULL;
        found = other->owner;
        *opposed = (vec3_dot(touch.along, way) > 0) != part->shape.sheet->reversed;
    }
    return found;
}
