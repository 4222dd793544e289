#include "geometry/nearest/face_tiles.h"

#include "base/context.h"
#include "geometry/cad/loop_polygon.h"

#include <stdlib.h>

/* All chosen. A tile's tangents and normal turn by at most this, in radians, so that it has one nearest point
 * for anything short of its centres of curvature. At a fold they never do, so the halvings have a limit. */
static const double MOST_TURN = 0.3;
enum { MAX_HALVINGS_FOR_TURN = 7, STATIONS = 5 };
/* The slack is this multiple of what the stations show. */
static const double SLACK_MARGIN = 1.5;
/* For cost alone: a tile's length over the model's diagonal, and an arc's sagitta over its face's. */
static const double LONGEST = 1.0 / 16, ARC_SAGITTA = 5e-4;
/* Likewise. Narrow tiles that bow by more than this share of their width, and of the diagonal, would all be
 * within each other's slack. */
static const double MOST_BOW = 0.05, LEAST_BOW = 5e-5;
/* Derived: a length below this share of the diagonal is rounding at a pole. */
static const double NOTHING = 1e-9;
/* Chosen: a box stays this share of its width off its knots, to have the tangents of its own span. */
static const double KNOT_CLEARANCE = 1e-12;
/* Chosen: the share of an arc that shows where it heads, and the steps around a pole. */
static const double HEADING_SHARE = 1e-3;
enum { POLE_STEPS = 32 };

typedef struct tiler {
    const cadkl_context *context;
    const face *sheet;
    double diagonal;
    size_t *chords; /* those that meet the box in hand come first */
    tiled_face *out;
} tiler;

size_t face_tile_facets(const face_tile *part, facet out[2])
{
    static const int corners[3][3] = {{0, 1, 2}, {0, 2, 3}, {0, 1, 1}};
    const size_t count = part->shape.side ? 1 : 2;
    for (size_t i = 0; i < count; i++)
        for (int k = 0; k < 3; k++)
            memcpy(out[i].corner[k], part->corners[corners[part->shape.side ? 2 : i][k]], sizeof(double[3]));
    return count;
}

static void add_tile(tiled_face *out, face_tile part, size_t station_count, const tile_point *stations)
{
    facet flats[2];
    const size_t count = face_tile_facets(&part, flats);
    for (const tile_point *station = stations; station < stations + station_count; station++) {
        double offset[3];
        const double square = fmin(facet_offset(flats, station->x, offset),
                                   facet_offset(flats + count - 1, station->x, offset));
        part.slack = fmax(part.slack, SLACK_MARGIN * sqrt(square));
    }
    part.owner = out;
    out->memory.failed |= !ARRAY_RESERVE(out->tiles, out->capacity, out->count + 1);
    if (!out->memory.failed && isfinite(part.slack + part.shape.size))
        out->tiles[out->count++] = part;
}

static double station_place(const tile *part, int d, int station)
{
    return part->low[d] + (part->high[d] - part->low[d]) * station / (STATIONS - 1);
}

/* The largest over a box's lines of stations along one parameter. */
typedef struct line_measures {
    double length, sagitta;
    double turn; /* of a tangent or the normal */
} line_measures;

/* The turn of a vector along a line, by chords of the unit sphere. Where it is shorter than `least`, as at a
 * pole, it has no direction. */
static double turn_along(const double *vectors[STATIONS], double least)
{
    double turn = 0, before[3] = {0, 0, 0};
    for (int k = 0; k < STATIONS; k++) {
        const double length = vec3_norm(vectors[k]);
        if (!(length > least))
            continue;
        const double unit[3] = {vectors[k][0] / length, vectors[k][1] / length, vectors[k][2] / length};
        turn += vec3_dot(before, before) > 0 ? vec3_distance(before, unit) : 0;
        memcpy(before, unit, sizeof unit);
    }
    return turn;
}

static line_measures measure_lines(const tiler *job, const tile *part, const tile_point *stations, int d)
{
    const double least = NOTHING * job->diagonal;
    const double widths[2] = {part->high[0] - part->low[0], part->high[1] - part->low[1]};
    line_measures most = {0, 0, 0};
    for (int line = 0; line < STATIONS; line++) {
        const double *points[STATIONS], *vectors[3][STATIONS];
        double length = 0;
        for (int k = 0; k < STATIONS; k++) {
            const tile_point *station = &stations[d ? line * STATIONS + k : k * STATIONS + line];
            points[k] = station->x;
            vectors[0][k] = station->tangents[0];
            vectors[1][k] = station->tangents[1];
            vectors[2][k] = station->normal;
            length += k ? vec3_distance(points[k - 1], points[k]) : 0;
        }
        const double leasts[3] = {least / widths[0], least / widths[1],
                                  least * fmax(length, least) / (widths[0] * widths[1])};
        for (int v = 0; v < 3; v++)
            most.turn = fmax(most.turn, turn_along(vectors[v], leasts[v]));
        most.length = fmax(most.length, length);
        most.sagitta =
            fmax(most.sagitta, chord_distance(points[0], points[STATIONS - 1], points[STATIONS / 2]));
    }
    return most;
}

/* A box on its way to becoming tiles. */
typedef struct parameter_box {
    double low[2], high[2];
    int halvings[2];    /* for their turn */
    size_t chord_count; /* of those that may meet it */
} parameter_box;

/* Returns the parameter to cut at a knot, or -1. */
static int find_knot(const tiler *job, const parameter_box *range, double *cut)
{
    size_t most = 0;
    int axis = -1;
    for (int d = 0; d < 2; d++) {
        const double *breaks = NULL;
        const size_t count = surface_breaks(job->sheet->shape, d, &breaks);
        const double margin = NOTHING * (range->high[d] - range->low[d]);
        size_t first = 0;
        const size_t inside =
            breaks_between(breaks, count, range->low[d] + margin, range->high[d] - margin, &first);
        if (inside > most) {
            most = inside;
            axis = d;
            *cut = breaks[first + inside / 2];
        }
    }
    return axis;
}

/* Makes a tile of a box within one knot span; or returns the parameter to halve. */
static int try_box(const tiler *job, parameter_box *range)
{
    face_tile part = {.shape.sheet = job->sheet, .cut = range->chord_count > 0};
    tile *shape = &part.shape;
    for (int d = 0; d < 2; d++) {
        const double clearance = KNOT_CLEARANCE * (range->high[d] - range->low[d]);
        shape->low[d] = nextafter(range->low[d] + clearance, INFINITY);
        shape->high[d] = nextafter(range->high[d] - clearance, -INFINITY);
        if (!(shape->low[d] < shape->high[d]))
            return -1;
    }
    tile_point stations[STATIONS * STATIONS];
    for (int i = 0; i < STATIONS * STATIONS; i++)
        stations[i] = tile_evaluate(shape, station_place(shape, 0, i / STATIONS),
                                    station_place(shape, 1, i % STATIONS));
    line_measures lines[2];
    for (int d = 0; d < 2; d++) {
        lines[d] = measure_lines(job, shape, stations, d);
        lines[d].turn = range->halvings[d] < MAX_HALVINGS_FOR_TURN ? lines[d].turn : 0;
    }
    const int bent = lines[1].turn > lines[0].turn, longer = lines[1].length > lines[0].length;
    range->halvings[bent] += lines[bent].turn > MOST_TURN;
    if (lines[bent].turn > MOST_TURN)
        return bent;
    shape->size = lines[longer].length;
    const bool bowed =
        lines[longer].sagitta > fmax(MOST_BOW * lines[!longer].length, LEAST_BOW * job->diagonal);
    if ((bowed || shape->size > LONGEST * job->diagonal) && isfinite(shape->size))
        return longer;
    static const int corners[4] = {0, STATIONS * (STATIONS - 1), STATIONS * STATIONS - 1, STATIONS - 1};
    for (int k = 0; k < 4; k++)
        memcpy(part.corners[k], stations[corners[k]].x, sizeof part.corners[k]);
    add_tile(job->out, part, sizeof stations / sizeof *stations, stations);
    return -1;
}

static void cover_box(const tiler *job, parameter_box range)
{
    const trim_test *trims = &job->out->trims;
    const size_t before = range.chord_count;
    range.chord_count = 0;
    for (size_t i = 0; i < before; i++) {
        const size_t chord = job->chords[i];
        if (trim_chord_meets(&trims->chords[chord], range.low, range.high)) {
            job->chords[i] = job->chords[range.chord_count];
            job->chords[range.chord_count++] = chord;
        }
    }
    const double middle[2] = {0.5 * (range.low[0] + range.high[0]), 0.5 * (range.low[1] + range.high[1])};
    if ((before && !range.chord_count && !trim_test_contains(trims, middle)) || job->out->memory.failed ||
        context_cancelled(job->context))
        return;
    double cut = 0;
    int axis = find_knot(job, &range, &cut);
    if (axis < 0) {
        axis = try_box(job, &range);
        cut = middle[axis > 0];
    }
    for (int side = 0; axis >= 0 && side < 2; side++) {
        parameter_box half = range;
        (side ? half.low : half.high)[axis] = cut;
        cover_box(job, half);
    }
}

static tile arc_of(const tiler *job, const outline_node *node, tile_point stations[STATIONS])
{
    tile arc = {job->sheet, node->side, {fmin(node->from, node->to)}, {fmax(node->from, node->to)}, 0};
    for (int k = 0; k < STATIONS; k++) {
        stations[k] =
            tile_evaluate(&arc, station_place(&arc, 0, node->from < node->to ? k : STATIONS - 1 - k), 0);
        arc.size += k ? vec3_distance(stations[k - 1].x, stations[k].x) : 0;
    }
    return arc;
}

/* Where an arc heads from one of its ends. A chord, unlike a tangent, tells the two kinds of cusp apart. */
static tile_point head_from(const tile *arc, const tile_point *end, double way[3])
{
    const double across = arc->low[0] + arc->high[0] - 2 * end->at[0];
    const tile_point ahead = tile_evaluate(arc, end->at[0] + HEADING_SHARE * across, 0);
    vec3_subtract(ahead.x, end->x, way);
    return ahead;
}

static void add_corner_fan(const tile *before, const tile_point *end, const tile *after,
                           const tile_point *start, double fan[3])
{
    double back[3], ahead[3], turn[3];
    (void)head_from(before, end, back);
    tile_point near = head_from(after, start, ahead);
    direction_normalise(near.normal);
    vec3_cross(ahead, back, turn);
    const double sine = vec3_dot(turn, near.normal) * (after->sheet->reversed ? -1 : 1);
    const double angle = atan2(sine, vec3_dot(ahead, back));
    for (int c = 0; c < 3; c++)
        fan[c] += (angle < 0 ? angle + 2 * M_PI : angle) * near.normal[c];
}

/* A pole is a line of the parameters. A path just beside it goes around the pole in space. */
static void add_pole_fan(const tiler *job, const outline_node *node, const outline_node *next, double fan[3])
{
    const trim_test *trims = &job->out->trims;
    const tile whole = {.sheet = job->sheet};
    const double along[2] = {next->uv[0] - node->uv[0], next->uv[1] - node->uv[1]};
    const int d =
        fabs(along[0]) * (trims->high[1] - trims->low[1]) > fabs(along[1]) * (trims->high[0] - trims->low[0]);
    double previous[3] = {0, 0, 0};
    for (int step = 0; step <= POLE_STEPS; step++) {
        double uv[2] = {node->uv[0] + along[0] * step / POLE_STEPS,
                        node->uv[1] + along[1] * step / POLE_STEPS};
        uv[d] += copysign(HEADING_SHARE * (trims->high[d] - trims->low[d]), d ? along[0] : -along[1]);
        tile_point point = tile_evaluate(&whole, uv[0], uv[1]);
        vec3_subtract(point.x, node->point, point.x);
        direction_normalise(point.normal);
        for (int c = 0; step && c < 3; c++)
            fan[c] += direction_angle(previous, point.x) * point.normal[c];
        memcpy(previous, point.x, sizeof previous);
    }
}

/* The arc that follows `node`, after any poles. Its fan is set. */
static void add_arc_after(const tiler *job, const outline *boundary, const outline_node *node)
{
    const double least = NOTHING * job->diagonal;
    tile_point earlier[STATIONS], stations[STATIONS], following[STATIONS];
    const tile before = arc_of(job, node, earlier);
    if (!(before.size > least))
        return;
    face_tile part = {0};
    const outline_node *own = &boundary->nodes[node->next];
    for (; !((part.shape = arc_of(job, own, stations)).size > least); own = &boundary->nodes[own->next])
        add_pole_fan(job, own, &boundary->nodes[own->next], part.fan);
    if (own == &boundary->nodes[node->next])
        add_corner_fan(&before, &earlier[STATIONS - 1], &part.shape, stations, part.fan);
    (void)arc_of(job, &boundary->nodes[own->next], following);
    memcpy(part.corners[0], stations[0].x, sizeof part.corners[0]);
    memcpy(part.corners[1], following[0].x, sizeof part.corners[1]);
    job->out->gap = fmax(job->out->gap, fmax(vec3_distance(stations[0].x, own->point),
                                             vec3_distance(stations[0].x, earlier[STATIONS - 1].x)));
    add_tile(job->out, part, STATIONS, stations);
}

void face_tiles_build(const cadkl_context *context, const face *sheet, double diagonal, tiled_face *out)
{
    *out = (tiled_face){.sheet = *sheet};
    tiler job = {context, &out->sheet, diagonal, NULL, out};
    const fineness bounds = {LONGEST * diagonal, ARC_SAGITTA * box_diagonal(&sheet->bounds), MOST_TURN};
    outline boundary;
    out->memory.failed = !outline_trace(sheet, &bounds, &boundary);
    if (!out->memory.failed && boundary.count && trim_test_create(&boundary, &out->memory, &out->trims))
        job.chords = ARENA_NEW(&out->memory, size_t, out->trims.chord_count);
    if (job.chords) {
        const trim_test *trims = &out->trims;
        for (size_t i = 0; i < trims->chord_count; i++)
            job.chords[i] = i;
        cover_box(&job, (parameter_box){{trims->low[0], trims->low[1]},
                                        {trims->high[0], trims->high[1]},
                                        {0, 0},
                                        trims->chord_count});
        for (size_t i = 0; i < boundary.count; i++)
            add_arc_after(&job, &boundary, &boundary.nodes[i]);
    }
    free(boundary.nodes);
}

void face_tiles_turn(tiled_face *tiled)
{
    tiled->sheet.reversed = !tiled->sheet.reversed;
    for (size_t k = 0; k < tiled->count; k++)
        for (int c = 0; c < 3; c++)
            tiled->tiles[k].fan[c] *= -1;
}

void face_tiles_release(tiled_face *tiled)
{
    arena_release(&tiled->memory);
    free(tiled->tiles);
}
