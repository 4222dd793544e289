#include "infer/fit/measurements.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "base/units.h"
#include "generator/point_tree.h"
#include "mesh/mesh.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

/* Chosen: twice the unknowns of a Matern kernel with one length. */
enum { FEWEST_VALUES = 10 };
/* Chosen: equal values repeat each other only within this share of the points' spacing, were they spread
 * along a line; different ones contradict each other within this share of the extent. */
static const double REPEAT_SPACING = 0.1, SAME_POINT_SHARE = 1e-10;
enum { MOST_COMPARED = 64 }; /* chosen for the time, where many readings share a point */
/* Chosen: just below the smallest ratio of two common units, mm and cm. Specimens of fewer values than the
 * second figure may differ as much by chance. */
static const double UNLIKE_RATIO = 8.0;
enum { FEWEST_TO_COMPARE = 30 };

cadkl_status specimen_of_mesh(const cadkl_mesh *mesh, arena *pool, specimen *out, cadkl_error *err)
{
    if (!mesh->values)
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s was read without values; name the array that holds them",
                    mesh_name(mesh));
    const bool of_cells = mesh->values_at == CADKL_AT_CELLS;
    const size_t count = of_cells ? mesh->cell_count : mesh_node_count(mesh);
    double *points = ARENA_NEW(pool, double, 3 * count);
    *out = (specimen){.name = arena_copy_text(pool, mesh_name(mesh)),
                      .from_file = mesh->file_count > 0,
                      .unit = mesh->unit ? unit_canonical(mesh->unit) : NULL,
                      .of_cells = of_cells,
                      .count = count,
                      .points = points,
                      .values = arena_copy(pool, mesh->values, count, sizeof(double))};
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t item = 0; item < count; item++)
        mesh_value_place(mesh, item, points + 3 * item);
    return CADKL_OK;
}

typedef struct reading {
    double along, x[3], value; /* `along` a line that is oblique to any grid */
} reading;

static int compare_readings(const void *first, const void *second)
{
    const reading *a = first, *b = second;
    double difference = a->along - b->along;
    for (int axis = 0; axis < 3 && difference == 0.0; axis++)
        difference = a->x[axis] - b->x[axis];
    if (difference == 0.0)
        difference = a->value - b->value;
    return (difference > 0.0) - (difference < 0.0);
}

/* So the order of a file's rows does not matter, and readings of one point are neighbours. Returns the
 * points' extent. */
static double sort_readings(size_t count, reading *list)
{
    static const double OBLIQUE[3] = {0.8017837257, 0.4724555913, 0.3659625274}; /* of length 1 */
    box bounds = box_empty();
    for (size_t i = 0; i < count; i++)
        box_include(&bounds, list[i].x);
    for (size_t i = 0; i < count; i++) {
        double offset[3];
        vec3_subtract(list[i].x, bounds.low, offset);
        list[i].along = vec3_dot(offset, OBLIQUE);
    }
    qsort(list, count, sizeof *list, compare_readings);
    return box_diagonal(&bounds);
}

static double unit_factor(const char *from, const char *to)
{
    double from_mm = 1.0, to_mm = 1.0;
    return from && unit_millimetres(from, &from_mm) && unit_millimetres(to, &to_mm) ? from_mm / to_mm : 1.0;
}

static cadkl_status list_readings(const specimen *given, const char *unit, bool logarithm, reading *list,
                                  size_t *count, cadkl_error *err)
{
    const double factor = unit_factor(given->unit, unit);
    *count = 0;
    for (size_t i = 0; i < given->count; i++) {
        const double *x = given->points + 3 * i, value = given->values[i];
        if (isnan(value))
            continue;
        if (!isfinite(value) || !isfinite(x[0] + x[1] + x[2]) || (logarithm && value <= 0.0))
            return FAIL(
                err, CADKL_ERR_FORMAT, "%s: value %zu is %g, at (%.6g, %.6g, %.6g); %s", given->name, i + 1,
                value, x[0], x[1], x[2],
                logarithm && value <= 0.0
                    ? "that has no logarithm, so fit without --log, or leave it empty if it marks a gap"
                    : "all four must be finite, so remove it");
        list[(*count)++] =
            (reading){0.0, {factor * x[0], factor * x[1], factor * x[2]}, logarithm ? log(value) : value};
    }
    if (*count == 0)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: it holds no values, or only gaps; check the array's name",
                    given->name);
    return CADKL_OK;
}

/* A reading that is listed twice, as on the seam of a cylinder, would pass for proof that there is no noise.
 */
static cadkl_status take_readings(const specimen *given, size_t count, reading *list, bool noisy,
                                  measurements *out, cadkl_error *err)
{
    const double extent = sort_readings(count, list);
    const double reach = extent * fmin(ROUNDING_SHARE, REPEAT_SPACING / (double)count);
    for (size_t i = 0; i < count; i++) {
        const double *x = list[i].x;
        bool repeated = false;
        for (size_t j = i;
             !repeated && j-- > 0 && i - j <= MOST_COMPARED && list[i].along - list[j].along <= reach;) {
            const double distance = vec3_distance(x, list[j].x);
            repeated = distance <= reach && list[j].value == list[i].value;
            if (!repeated && !noisy && distance <= SAME_POINT_SHARE * extent)
                return FAIL(err, CADKL_ERR_FORMAT,
                            "%s: the point (%.6g, %.6g, %.6g) has two different values, which a noise of 0 "
                            "rules out; leave out --noise, or remove one",
                            given->name, x[0], x[1], x[2]);
        }
        out->repeats += repeated;
        if (repeated)
            continue;
        memcpy(out->points + 3 * out->count, x, 3 * sizeof *x);
        out->values[out->count++] = list[i].value;
    }
    return CADKL_OK;
}

/* Keeps the coarsest of the values from `first` on. */
static cadkl_status thin_out(size_t first, size_t kept, arena *scratch, measurements *out, cadkl_error *err)
{
    point_tree tree;
    const double *values = arena_copy(scratch, out->values + first, out->count - first, sizeof *values);
    if (!values || !point_tree_build(out->count - first, out->points + 3 * first, scratch, &tree))
        return FAIL_MEMORY(err);
    /* The tree's levels run from one end to the other, so the last is taken in strides. */
    size_t whole = 0;
    while (2 * whole + 1 <= kept)
        whole = 2 * whole + 1;
    const size_t last = size_min(whole + 1, tree.count - whole);
    for (size_t k = 0; k < kept; k++) {
        const tree_point *point =
            &tree.nodes[tree.order[k < whole ? k : whole + (k - whole) * last / (kept - whole)]];
        memcpy(out->points + 3 * (first + k), point->x, sizeof point->x);
        out->values[first + k] = values[point->index];
    }
    out->count = first + kept;
    return CADKL_OK;
}

static void find_moments(size_t count, const double *values, double *mean, double *deviation)
{
    double offset = 0.0, largest = 0.0, squares = 0.0;
    for (size_t i = 0; i < count; i++) {
        offset += (values[i] - values[0]) / (double)count;
        largest = fmax(largest, fabs(values[i] - values[0]));
    }
    *mean = values[0] + offset;
    for (size_t i = 0; largest > 0.0 && i < count; i++)
        squares += pow((values[i] - *mean) / largest, 2);
    *deviation = largest * sqrt(squares / (double)count);
}

/* What specimens are compared by. */
typedef struct summary {
    const char *name;
    double extent, deviation;
} summary;

static void compare_specimens(const cadkl_context *context, const summary *first, const summary *other)
{
    if (fabs(log(other->extent / first->extent)) > log(UNLIKE_RATIO))
        context_warn(
            context,
            "the points of %s span %.4g and those of %s %.4g; if their units differ, name them in the "
            "header, as in 'x [mm]', or convert one",
            first->name, first->extent, other->name, other->extent);
    if (fabs(log(other->deviation / first->deviation)) > log(UNLIKE_RATIO))
        context_warn(
            context,
            "the values of %s scatter by %.4g and those of %s by %.4g, so they are hardly specimens of "
            "one field; check their units",
            first->name, first->deviation, other->name, other->deviation);
}

/* A copy would pass for independent evidence. */
static cadkl_status refuse_copy(const specimen *specimens, const measurements *data, size_t which,
                                cadkl_error *err)
{
    const size_t *starts = data->starts, count = starts[which + 1] - starts[which];
    for (size_t s = 0; s < which && count >= FEWEST_VALUES; s++)
        if (starts[s + 1] - starts[s] == count &&
            memcmp(data->values + starts[s], data->values + starts[which], count * sizeof *data->values) == 0)
            return FAIL(err, CADKL_ERR_FORMAT,
                        "%s and %s hold the same values, so they are no independent specimens; leave one out",
                        specimens[s].name, specimens[which].name);
    return CADKL_OK;
}

static cadkl_status survey(const cadkl_context *context, const specimen *specimens, measurements *out,
                           cadkl_error *err)
{
    summary first = {0};
    bool varies = false;
    for (size_t s = 0; s < out->specimen_count; s++) {
        const size_t start = out->starts[s], count = out->starts[s + 1] - start;
        box bounds = box_empty();
        for (size_t i = start; i < start + count; i++)
            box_include(&bounds, out->points + 3 * i);
        for (int axis = 0; axis < 3; axis++)
            out->sides[axis] = fmax(out->sides[axis], bounds.high[axis] - bounds.low[axis]);
        summary own = {specimens[s].name, box_diagonal(&bounds), 0.0};
        double mean = 0.0;
        find_moments(count, out->values + start, &mean, &own.deviation);
        out->extent = fmax(out->extent, own.extent);
        varies |= own.deviation > 4 * DBL_EPSILON * fabs(mean);
        if (count >= FEWEST_TO_COMPARE && first.name)
            compare_specimens(context, &first, &own);
        else if (count >= FEWEST_TO_COMPARE)
            first = own;
    }
    const char *others = out->specimen_count > 1 ? " and the other specimens" : "";
    if (out->count < FEWEST_VALUES)
        return FAIL(
            err, CADKL_ERR_FORMAT,
            "%s%s: %zu distinct values are too few to fit a covariance; it takes %d at least, and some "
            "100 to fix a length",
            specimens->name, others, out->count, FEWEST_VALUES);
    if (!(out->extent > 0.0) || !isnormal(out->extent * out->extent))
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "%s%s: %s; check the columns x, y and z, and give each part's values in one file",
                    specimens->name, others,
                    out->extent > 0.0
                        ? "the distances are out of the range of numbers"
                        : "the values of a specimen all lie at one point, so they show no length");
    if (!varies)
        return FAIL(
            err, CADKL_ERR_FORMAT,
            "%s%s: the values are constant, so there is no scatter to fit; check the array's name, and "
            "the digits that were saved",
            specimens->name, others);
    for (int axis = 0; axis < 3; axis++)
        if (out->sides[axis] < ROUNDING_SHARE * out->extent)
            out->sides[axis] = 0.0;
    return CADKL_OK;
}

static cadkl_status take_specimen(const cadkl_context *context, const specimen *given,
                                  const fit_request *asked, measurements *out, cadkl_error *err)
{
    arena scratch = {0};
    reading *list = ARENA_NEW(&scratch, reading, given->count);
    const size_t first = out->count, repeats = out->repeats;
    size_t count = 0;
    cadkl_status status =
        list ? list_readings(given, out->unit, asked->logarithm, list, &count, err) : FAIL_MEMORY(err);
    if (status == CADKL_OK)
        status = take_readings(given, count, list, asked->noise != 0.0, out, err);
    if (status == CADKL_OK && asked->thin && out->count - first > asked->thin)
        status = thin_out(first, asked->thin, &scratch, out, err);
    arena_release(&scratch);
    PROPAGATE(status);
    out->gaps += given->count - count;
    if (out->repeats > repeats)
        context_warn(context, "%s: %zu of its %zu values repeat another at the same point, and count once",
                     given->name, out->repeats - repeats, count);
    if (given->of_cells)
        context_warn(context,
                     "%s: each element's value counts as that at its centre; if they are averages, the field "
                     "itself is rougher, and scatters more, than the fit says",
                     given->name);
    return context_check(context, err);
}

cadkl_status measurements_gather(const cadkl_context *context, size_t count, const specimen *specimens,
                                 const fit_request *asked, arena *pool, measurements *out, cadkl_error *err)
{
    *out = (measurements){.specimen_count = count, .unit = ""};
    size_t total = 0;
    for (size_t s = count; s-- > 0;) {
        total += specimens[s].count;
        out->unit = specimens[s].unit ? specimens[s].unit : out->unit;
    }
    out->starts = ARENA_NEW(pool, size_t, count + 1);
    out->points = ARENA_NEW(pool, double, 3 * total);
    out->values = ARENA_NEW(pool, double, total);
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t s = 0; s < count; s++) {
        PROPAGATE(take_specimen(context, &specimens[s], asked, out, err));
        out->starts[s + 1] = out->count;
    }
    PROPAGATE(survey(context, specimens, out, err));
    for (size_t s = 0; s < count; s++)
        PROPAGATE(refuse_copy(specimens, out, s, err));
    find_moments(out->count, out->values, &out->centre, &out->spread);
    for (size_t i = 0; i < out->count; i++)
        out->values[i] = (out->values[i] - out->centre) / out->spread;
    return CADKL_OK;
}
