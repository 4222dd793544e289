/* Taking measurements and fixed nodes from the user. */
#include "base/context.h"
#include "base/error.h"
#include "cadkl/conditioning.h"
#include "mesh/mesh_sets.h"
#include "sample/placement_fit.h"
#include "sample/sampler.h"

#include <inttypes.h>
#include <string.h>

static bool make_room(known_points *known, const cadkl_mesh *source, size_t count)
{
    known->name = arena_copy_text(&known->memory, source->file_count ? source->files[0] : "the data");
    known->path = source->file_count ? known->name : NULL;
    known->points = ARENA_NEW(&known->memory, double, 3 * count);
    known->ids = ARENA_NEW(&known->memory, int64_t, count);
    return !known->memory.failed;
}

/* Keeps `made` in the place of `kept` after a success, and else drops it. */
static cadkl_status adopt(cadkl_sampler *sampler, known_points *kept, known_points *made, cadkl_status status)
{
    arena_release(status == CADKL_OK ? &kept->memory : &made->memory);
    if (status != CADKL_OK)
        return status;
    *kept = *made;
    sampler->full |= made->count > 0;
    sampler->warned = false;
    sampler->laws = NULL;
    return CADKL_OK;
}

static cadkl_status copy_measurements(const cadkl_mesh *data, size_t count, known_points *out,
                                      cadkl_error *err)
{
    out->values = ARENA_NEW(&out->memory, double, count);
    if (!make_room(out, data, count))
        return FAIL_MEMORY(err);
    for (size_t item = 0; item < count; item++) {
        const int64_t id = (data->values_at == CADKL_AT_CELLS ? mesh_cell_id : mesh_point_id)(data, item);
        if (isnan(data->values[item]))
            continue;
        if (isinf(data->values[item]))
            return FAIL(err, CADKL_ERR_FORMAT,
                        "%s: the value at point %" PRId64 " is infinite; correct it, or leave it out",
                        out->name, id);
        mesh_value_place(data, item, out->points + 3 * out->count);
        out->ids[out->count] = id;
        out->values[out->count++] = data->values[item];
    }
    if (!out->count)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: the array holds no values, only gaps; give at least one",
                    out->name);
    return CADKL_OK;
}

static cadkl_status take_given(const cadkl_context *context, cadkl_sampler *sampler, const cadkl_mesh *data,
                               known_points *out, cadkl_error *err)
{
    if (!data->values)
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s has no measured values; name their array when reading it",
                    mesh_name(data));
    const size_t count = data->values_at == CADKL_AT_CELLS ? data->cell_count : mesh_node_count(data);
    PROPAGATE(copy_measurements(data, count, out, err));
    const cadkl_mesh points = {.point_count = out->count,
                               .points = out->points,
                               .point_ids = out->ids,
                               .offsets = (int64_t[1]){0},
                               .file_count = 1,
                               .files = &out->name,
                               .unit = data->unit,
                               .max_distance = data->max_distance};
    double scale = 1;
    PROPAGATE(placement_check_measured(context, &sampler->place, &points, &scale, err));
    for (size_t i = 0; i < 3 * out->count; i++)
        out->points[i] *= scale;
    if (out->count < count)
        context_warn(context, "%s: %zu of its %zu points have no value, and are left out", out->name,
                     count - out->count, count);
    if (data->values_at == CADKL_AT_CELLS)
        context_warn(context, "%s: its elements' values count as measured at their centres, not as averages",
                     out->name);
    return CADKL_OK;
}

cadkl_status cadkl_sampler_set_given(cadkl_context *context, cadkl_sampler *sampler, const cadkl_mesh *data,
                                     cadkl_error *err)
{
    known_points made = {0};
    const context_scope scope = context_enter(context);
    const cadkl_status status = data ? take_given(context, sampler, data, &made, err) : CADKL_OK;
    context_leave(scope);
    return adopt(sampler, &sampler->conditions.given, &made, status);
}

cadkl_status cadkl_sampler_set_given_points(cadkl_context *context, cadkl_sampler *sampler, size_t count,
                                            const double *points, const double *values, cadkl_error *err)
{
    cadkl_mesh *data = NULL;
    PROPAGATE(cadkl_mesh_from_points(count, points, &data, err));
    data->unit = *sampler->field->unit ? sampler->field->unit : NULL;
    data->values = arena_copy(&data->memory, values, count, sizeof *values);
    const cadkl_status status =
        data->values ? cadkl_sampler_set_given(context, sampler, data, err) : FAIL_MEMORY(err);
    cadkl_mesh_destroy(data);
    return status;
}

cadkl_status cadkl_sampler_set_noise(cadkl_sampler *sampler, double deviation, int relative, cadkl_error *err)
{
    GUEST_SCOPE;
    if (!(deviation >= 0 && isfinite(deviation)))
        return FAIL(err, CADKL_ERR_ARGUMENT, "the noise must be 0 or more; got %g", deviation);
    sampler->conditions.noise = deviation;
    sampler->conditions.relative = relative != 0;
    sampler->laws = NULL;
    return CADKL_OK;
}

/* Nodes outside the chosen sets count too where they lie on the domain, so that those sets see the same field
 * as the whole mesh. */
static cadkl_status take_fixed(const cadkl_context *context, const placement *place, const bool *marks,
                               known_points *out, cadkl_error *err)
{
    placement whole = *place;
    whole.mesh = place->source->whole ? *place->source->whole : *place->source;
    size_t count = 0;
    for (size_t point = 0; point < whole.mesh.point_count; point++)
        count += marks[point];
    bool *valued = ARENA_NEW(&out->memory, bool, whole.mesh.point_count);
    if (!make_room(out, &whole.mesh, count))
        return FAIL_MEMORY(err);
    out->name = mesh_name(place->source);
    for (size_t point = 0; point < place->mesh.point_count; point++)
        valued[mesh_point_origin(&place->mesh, point)] =
            place->attached[point] && (!place->covered || place->covered[point]);
    for (size_t point = 0; point < whole.mesh.point_count && !context_cancelled(context); point++) {
        if (!marks[point] || !(valued[point] || placement_distance(&whole, point) <= place->near))
            continue;
        for (int axis = 0; axis < 3; axis++)
            out->points[3 * out->count + axis] = place->scale * whole.mesh.points[3 * point + axis];
        out->ids[out->count++] = mesh_point_id(&whole.mesh, point);
    }
    PROPAGATE(context_check(context, err));
    if (!out->count)
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "%s: none of the fixed nodes lies on the field's domain; name a set that does",
                    out->name);
    return CADKL_OK;
}

static cadkl_status find_fixed(const cadkl_context *context, const placement *place, size_t count,
                               const char *const *names, known_points *out, bool **marks, cadkl_error *err)
{
    if (place->own)
        return FAIL(err, CADKL_ERR_ARGUMENT, "only a mesh has node sets to hold fixed; give one with --on");
    const cadkl_mesh *whole = place->source->whole ? place->source->whole : place->source;
    *marks = ARENA_NEW(&out->memory, bool, whole->point_count);
    if (!*marks)
        return FAIL_MEMORY(err);
    PROPAGATE(mesh_choose_nodes(whole, count, names, *marks, err));
    return take_fixed(context, place, *marks, out, err);
}

cadkl_status cadkl_sampler_set_fixed(cadkl_context *context, cadkl_sampler *sampler, size_t count,
                                     const char *const *names, cadkl_error *err)
{
    known_points made = {0};
    bool *marks = NULL;
    const context_scope scope = context_enter(context);
    const cadkl_status status =
        count ? find_fixed(context, &sampler->place, count, names, &made, &marks, err) : CADKL_OK;
    context_leave(scope);
    PROPAGATE(adopt(sampler, &sampler->conditions.fixed, &made, status));
    sampler->place.fixed = marks;
    sampler->motion = (mesh_motion){0};
    return CADKL_OK;
}
