/* Projected modes and samples as files: one of coefficients, or one of moved patches for each sample. */
#include "base/context.h"
#include "base/error.h"
#include "export/file/file_set.h"
#include "export/spline/gismo_write.h"
#include "export/spline/step_write.h"
#include "isogeometric/projector.h"

#include <string.h>

enum { REMARK_SIZE = 200 };

static bool is_step(const char *path)
{
    return path_has_ending(path, ".step") || path_has_ending(path, ".stp");
}

static cadkl_status write_coefficients(projector_run *run, const char *path, cadkl_error *err)
{
    series *source = &run->source;
    PROPAGATE(sampler_protect_inputs(source->sampler, path, err));
    PROPAGATE(
        context_require_memory(source->context, sizeof(double) * (double)run->size * (double)source->count,
                               "the coefficients", "lower --subdivide, or write fewer in each file", err));
    double *coefficients = arena_allocate(&source->memory, source->count, run->size * sizeof *coefficients);
    if (!coefficients)
        return FAIL_MEMORY(err);
    PROPAGATE(projector_collect(run, coefficients, err));
    const spline_columns columns = {source->of_modes ? "modes" : "samples",
                                    source->count * source->property_count, coefficients};
    char remark[REMARK_SIZE];
    (void)snprintf(remark, sizeof remark, "the columns of the second MultiPatch are the %s %zu to %zu%s",
                   columns.label, source->first + 1, source->first + source->count,
                   source->property_count > 1 ? ", each with its properties in turn" : "");
    output file;
    PROPAGATE(output_open(&file, path, err));
    return output_close(
        &file, gismo_write(source->context, &run->projector->patches, remark, &columns, file.stream, err),
        err);
}

/* `moved` has the control points of all patches in one array. */
static cadkl_status write_moved(projector_run *run, const cadkl_patches *moved, size_t column,
                                const char *pattern, file_set *files, cadkl_error *err)
{
    const series *source = &run->source;
    const char *ending = strrchr(pattern, '.');
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%.*s_%03zu%s", (int)(ending - pattern), pattern,
                 source->first + column + 1, ending) >= PATH_MAX)
        return FAIL(err, CADKL_ERR_IO, "cannot write %s: the name is too long", pattern);
    PROPAGATE(sampler_protect_inputs(source->sampler, path, err));
    PROPAGATE(projector_result(run, column, moved->shapes->points, err));
    char name[SERIES_NAME_SIZE];
    series_name(source, NULL, column, name);
    const char *unit = run->projector->mesh.unit ? run->projector->mesh.unit : source->sampler->field->unit;
    output file;
    PROPAGATE(file_set_add(files, path, &file, err));
    return output_close(&file,
                        is_step(path) ? step_write(source->context, &run->projector->motion.skin,
                                                   moved->shapes->points, unit, name, file.stream, err)
                                      : gismo_write(source->context, moved, name, NULL, file.stream, err),
                        err);
}

static cadkl_status write_displaced(projector_run *run, const char *pattern, cadkl_error *err)
{
    arena *pool = &run->source.memory;
    cadkl_patches moved = run->projector->patches;
    moved.coordinates = 3;
    moved.shapes = arena_copy(pool, moved.shapes, moved.count, sizeof *moved.shapes);
    double *points = ARENA_NEW(pool, double, run->size);
    if (!moved.shapes || !points)
        return FAIL_MEMORY(err);
    for (size_t patch = 0; patch < moved.count; patch++)
        moved.shapes[patch].points = points + 3 * run->projector->motion.skin.body.firsts[patch];
    file_set files;
    PROPAGATE(file_set_open(&files, pattern, err));
    cadkl_status status = CADKL_OK;
    for (size_t column = 0; column < run->source.count && status == CADKL_OK; column++)
        status = write_moved(run, &moved, column, pattern, &files, err);
    return file_set_close(&files, status, err);
}

static cadkl_status write_by_ending(projector_run *run, void *user, cadkl_error *err)
{
    const char *path = user;
    const bool displace = run->projector->displace;
    if (!path_has_ending(path, ".xml") && !(displace && is_step(path)))
        return FAIL(err, CADKL_ERR_ARGUMENT, "cannot tell which format to write to %s; end its name with %s",
                    path, displace ? ".xml|.step|.stp" : ".xml");
    return displace ? write_displaced(run, path, err) : write_coefficients(run, path, err);
}

cadkl_status cadkl_projector_write_modes(cadkl_context *context, cadkl_projector *projector,
                                         cadkl_sampler *sampler, const char *path, cadkl_error *err)
{
    return projector_call(context, projector, sampler, true, 1, sampler->mode_count, path, write_by_ending,
                          (void *)path, err);
}

cadkl_status cadkl_projector_write_samples(cadkl_context *context, cadkl_projector *projector,
                                           cadkl_sampler *sampler, size_t first, size_t count,
                                           const char *path, cadkl_error *err)
{
    return projector_call(context, projector, sampler, false, first, count, path, write_by_ending,
                          (void *)path, err);
}
