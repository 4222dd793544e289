#include "geometry/tessellation/outline.h"

#include <stdlib.h>
#include <string.h>

typedef struct trim_on_face {
    const face *sheet;
    const trim *stretch;
} trim_on_face;

void placed_point(const face *sheet, const double uv[2], double point[3])
{
    surface_point(sheet->shape, uv[0], uv[1], point);
    affine_apply(&sheet->placement, point, point);
}

static void point_on_surface(const trim_on_face *on, double t, double point[3])
{
    double uv[3];
    curve_point(on->stretch->in_parameters, t, uv);
    placed_point(on->sheet, uv, point);
}

static void point_on_edge(const void *shape, int lane, double t, double point[3])
{
    (void)lane;
    const trim_on_face *on = shape;
    if (on->stretch->in_space) {
        curve_point(on->stretch->in_space, t, point);
        affine_apply(&on->sheet->placement, point, point);
    } else {
        point_on_surface(on, t, point);
    }
}

/* A patch's side runs along one parameter, so its corners lie at the surface's knots. Returns them in the
 * trim's parameter, to be freed, or NULL where the trim is no such side. */
static double *side_breaks(const trim_on_face *on, const track *path, size_t *count)
{
    double a[3], b[3];
    curve_point(on->stretch->in_parameters, path->first, a);
    curve_point(on->stretch->in_parameters, path->last, b);
    const int along = fabs(b[1] - a[1]) > fabs(b[0] - a[0]);
    if (!(fabs(b[!along] - a[!along]) < 1e-12 * fabs(b[along] - a[along])))
        return NULL;
    const double *knots = NULL;
    *count = surface_breaks(on->sheet->shape, along, &knots);
    double *breaks = malloc((*count + 1) * sizeof *breaks);
    for (size_t i = 0; breaks && i < *count; i++) {
        const double knot = knots[b[along] > a[along] ? i : *count - 1 - i];
        breaks[i] = path->first + (path->last - path->first) * (knot - a[along]) / (b[along] - a[along]);
    }
    return breaks;
}

static bool place_ticks(const trim_on_face *on, const fineness *bounds, ticks *out)
{
    const trim *stretch = on->stretch;
    track path = {
        point_on_edge, on, 1, fmin(stretch->first, stretch->last), fmax(stretch->first, stretch->last), 0,
        NULL};
    double *own = stretch->in_space ? NULL : side_breaks(on, &path, &path.break_count);
    path.breaks = own;
    if (!own)
        path.break_count =
            curve_breaks(stretch->in_space ? stretch->in_space : stretch->in_parameters, &path.breaks);
    const bool placed = ticks_place(&path, bounds, out);
    free(own);
    return placed;
}

/* Adds all but the trim's last point, which goes to `end`; on entry that is the previous trim's. */
static bool trace_trim(const trim_on_face *on, const fineness *bounds, double end[3], outline *out)
{
    ticks marks;
    const bool done =
        place_ticks(on, bounds, &marks) && ARRAY_RESERVE(out->nodes, out->capacity, out->count + marks.count);
    const bool backwards = on->stretch->last < on->stretch->first;
    for (size_t i = 0; done && i + 1 < marks.count; i++) {
        const double t = marks.at[backwards ? marks.count - 1 - i : i];
        const double t_next = marks.at[backwards ? marks.count - 2 - i : i + 1];
        outline_node node = {.next = out->count + 1, .side = on->stretch, .from = t, .to = t_next};
        double uv[3], middle[3];
        curve_point(on->stretch->in_parameters, t, uv);
        memcpy(node.uv, uv, sizeof node.uv);
        memcpy(node.arrival, end, sizeof node.arrival);
        point_on_edge(on, 0, t, node.point);
        point_on_edge(on, 0, t_next, end);
        point_on_surface(on, (t + t_next) / 2, middle);
        if (!isfinite(uv[0] + uv[1] + vec3_norm(node.point)))
            continue;
        out->deviation = fmax(out->deviation, chord_distance(node.point, end, middle));
        out->nodes[out->count++] = node;
    }
    free(marks.at);
    return done;
}

bool outline_trace(const face *sheet, const fineness *bounds, outline *out)
{
    *out = (outline){.low = {INFINITY, INFINITY}, .high = {-INFINITY, -INFINITY}};
    for (size_t i = 0; i < sheet->loop_count; i++) {
        const size_t start = out->count;
        double end[3] = {0};
        for (size_t j = 0; j < sheet->loops[i].trim_count; j++)
            if (!trace_trim(&(trim_on_face){sheet, &sheet->loops[i].trims[j]}, bounds, end, out))
                return false;
        if (out->count > start) {
            out->nodes[out->count - 1].next = start;
            memcpy(out->nodes[start].arrival, end, sizeof end);
        }
    }
    for (size_t i = 0; i < out->count; i++) {
        for (int axis = 0; axis < 2; axis++) {
            out->low[axis] = fmin(out->low[axis], out->nodes[i].uv[axis]);
            out->high[axis] = fmax(out->high[axis], out->nodes[i].uv[axis]);
        }
    }
    return true;
}
