#include "sampling.h"

#include "arguments.h"
#include "console.h"
#include "solve_options.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* The options that can be judged before any file is read. */
typedef struct settings {
    uint64_t modes;
    double max_distance, deviation;
    bool relative;
} settings;

static cadkl_status refuse_mesh_options(invocation *call)
{
    if (option_given(call, "mesh-unit") || option_given(call, "max-distance") || option_given(call, "set"))
        return WRONG_USAGE(call, "--set, --mesh-unit and --max-distance describe a mesh; give it with --on");
    return CADKL_OK;
}

cadkl_status sampling_deviation(invocation *call, const char *name, double *deviation, bool *relative)
{
    const char *text = option_text(call, name);
    if (!text)
        return CADKL_OK;
    char *end = NULL;
    *deviation = strtod(text, &end);
    *relative = strcmp(end + strspn(end, " "), "%") == 0;
    if (end == text || (*end && !*relative) || !(*deviation >= 0 && isfinite(*deviation)))
        return WRONG_USAGE(call,
                           "--%s takes a number from 0 on, such as 2.5e3, or a share such as 5%%; got '%s'",
                           name, text);
    *deviation /= *relative ? 100 : 1;
    return CADKL_OK;
}

static cadkl_status read_settings(invocation *call, bool may_have_mesh, settings *out)
{
    if (!may_have_mesh)
        TRY(refuse_mesh_options(call));
    if (option_given(call, "marginal") && !option_given(call, "std"))
        return WRONG_USAGE(call, "--marginal needs the law's standard deviation; give --std");
    TRY(option_whole(call, "modes", 1, INT32_MAX, &out->modes));
    TRY(option_number(call, "max-distance", &out->max_distance));
    return sampling_deviation(call, "std", &out->deviation, &out->relative);
}

/* Reads the operand as the model, or else the mesh. A deck may already include the files that are to be
 * written. */
static cadkl_status read_job(invocation *call, const char *path, bool as_model, const char *unit,
                             sampling *work)
{
    size_t count = 0;
    while (option_text_at(call, "output", count))
        count++;
    const char **outputs = (const char **)calloc(count + 1, sizeof *outputs);
    if (!outputs)
        return OUT_OF_MEMORY(call);
    for (size_t k = 0; k < count; k++)
        outputs[k] = option_text_at(call, "output", k);
    const cadkl_status status =
        as_model ? cadkl_model_read_job(call->context, path, unit, count, outputs, &work->model, &call->error)
                 : cadkl_mesh_read_job(call->context, path, count, outputs, &work->mesh, &call->error);
    free((void *)outputs);
    return status;
}

static bool is_same_file(const char *first, const char *second)
{
    struct stat a;
    struct stat b;
    return stat(first, &a) == 0 && stat(second, &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

/* A model that is a mesh gets the values itself, unless --on names another; its unit is then the field's. */
static cadkl_status read_model(invocation *call, const char *mesh_path, sampling *work)
{
    const bool own = !mesh_path || is_same_file(mesh_path, call->operands[0]);
    const char *unit = option_text(call, own && !option_given(call, "unit") ? "mesh-unit" : "unit");
    TRY(read_job(call, call->operands[0], true, unit, work));
    work->mesh = own ? cadkl_model_mesh(work->model) : NULL;
    return CADKL_OK;
}

static cadkl_status open_mesh(invocation *call, const char *path, const char *array, const settings *chosen,
                              sampling *work)
{
    if (work->patches) {
        TRY(cadkl_projector_create(call->context, work->patches, work->full, option_given(call, "displace"),
                                   &work->projector, &call->error));
        work->mesh = cadkl_projector_mesh(work->projector);
    }
    if (path && !work->mesh)
        TRY(array ? cadkl_mesh_read(call->context, path, array, &work->mesh, &call->error)
                  : read_job(call, path, false, NULL, work));
    if (!work->mesh)
        return refuse_mesh_options(call);
    TRY(mesh_apply_sets(call, work->mesh));
    if (array)
        work->location = cadkl_mesh_array_location(work->mesh);
    if (option_given(call, "mesh-unit"))
        TRY(cadkl_mesh_set_unit(work->mesh, option_text(call, "mesh-unit"), &call->error));
    if (option_given(call, "max-distance"))
        TRY(option_blame(call, "max-distance",
                         cadkl_mesh_set_max_distance(work->mesh, chosen->max_distance, &call->error)));
    return CADKL_OK;
}

static cadkl_status apply_law(invocation *call, const settings *chosen, cadkl_sampler *sampler)
{
    const char *mean_text = option_text(call, "mean");
    const char *marginal = option_text(call, "marginal");
    double mean = 0;
    if (mean_text && text_is_number(mean_text, &mean))
        TRY(option_blame(call, "mean", cadkl_sampler_set_mean(sampler, mean, &call->error)));
    else if (mean_text)
        TRY(option_blame(call, "mean", cadkl_sampler_set_mean_formula(sampler, mean_text, &call->error)));
    if (!option_given(call, "std"))
        return CADKL_OK;
    return cadkl_sampler_set_marginal(sampler, marginal ? marginal : "normal", chosen->deviation,
                                      chosen->relative, &call->error);
}

static cadkl_status make_sampler(invocation *call, const settings *chosen, sampling *work)
{
    if (work->options)
        TRY(solve_model(call, work->model, work->options, &work->field));
    TRY(cadkl_sampler_create(call->context, work->field, work->mesh, work->location, &work->sampler,
                             &call->error));
    cadkl_sampler_set_full(work->sampler, work->full);
    if (chosen->modes && !work->options)
        TRY(option_blame(call, "modes", cadkl_sampler_set_modes(work->sampler, chosen->modes, &call->error)));
    return apply_law(call, chosen, work->sampler);
}

/* The default tolerance suits eigenvalues, but can leave the modes too inexact for full samples. */
static cadkl_status tighten_if_needed(invocation *call, const settings *chosen, sampling *work)
{
    static const double TIGHTER = 1e-4; /* chosen: the modes' error falls like its square root or faster */
    static const char *const DECIDING[] = {"tol", "degree", "subdivide", "gauss", "covariance"};
    for (size_t i = 0; i < sizeof DECIDING / sizeof *DECIDING; i++)
        if (option_given(call, DECIDING[i]))
            return CADKL_OK;
    double error = 0;
    TRY(cadkl_sampler_correlation_error(call->context, work->sampler, &error, &call->error));
    if (error <= CADKL_FULL_ERROR || call->tolerance_missed)
        return CADKL_OK;
    cadkl_sampler_destroy(work->sampler);
    cadkl_field_destroy(work->field);
    work->sampler = NULL;
    work->field = NULL;
    TRY(cadkl_options_set_tolerance(work->options, TIGHTER, &call->error));
    return make_sampler(call, chosen, work);
}

cadkl_status sampling_open(invocation *call, const char *mesh_path, const char *array, sampling *work)
{
    settings chosen = {0};
    TRY(read_settings(call, mesh_path || work->options, &chosen));
    TRY(work->options ? read_model(call, mesh_path, work)
                      : cadkl_field_read(call->context, call->operands[0], &work->field, &call->error));
    TRY(open_mesh(call, mesh_path, array, &chosen, work));
    TRY(make_sampler(call, &chosen, work));
    return work->options && work->full ? tighten_if_needed(call, &chosen, work) : CADKL_OK;
}

void sampling_close(sampling *work)
{
    cadkl_sampler_destroy(work->sampler);
    if (!work->projector && (!work->model || work->mesh != cadkl_model_mesh(work->model)))
        cadkl_mesh_destroy(work->mesh);
    cadkl_projector_destroy(work->projector);
    cadkl_patches_destroy(work->patches);
    cadkl_model_destroy(work->model);
    cadkl_field_destroy(work->field);
    cadkl_options_destroy(work->options);
}

cadkl_location sampling_location(const invocation *call, cadkl_location fallback)
{
    const char *text = option_text(call, "at");
    if (!text)
        return fallback;
    return strcmp(text, "cells") == 0 ? CADKL_AT_CELLS : CADKL_AT_NODES;
}

void sampling_report(invocation *call, const sampling *work)
{
    const size_t modes = cadkl_sampler_mode_count(work->sampler);
    const size_t values =
        work->patches ? cadkl_patches_point_count(work->patches) : cadkl_sampler_value_count(work->sampler);
    const bool on_cells = work->location == CADKL_AT_CELLS;
    const char *point = work->patches ? "control point" : "node";
    double kept = 0;
    for (size_t m = 0; m < modes; m++)
        kept += cadkl_field_eigenvalues(work->field)[m] / cadkl_field_total_variance(work->field);
    if (!call->json) {
        print_line("%s: %zu mode%s with %.4g%% of the variance%s, %s %zu %s%s", call->operands[0], modes,
                   modes == 1 ? "" : "s", 100 * kept, work->full ? " and a remainder with the rest" : "",
                   on_cells ? "averaged over" : "at", values, on_cells ? "element" : point,
                   values == 1 ? "" : "s");
        return;
    }
    json_put(call, "unit", cJSON_CreateString(cadkl_field_unit(work->field)));
    const char *points = work->patches ? "control_points" : "nodes";
    json_put(call, "at", cJSON_CreateString(on_cells ? "cells" : points));
    json_put(call, "values", json_number((double)values));
    json_put(call, "modes", json_number((double)modes));
    json_put(call, "eigenvalues", json_numbers(cadkl_field_eigenvalues(work->field), modes));
    json_put(call, "variance_kept", json_number(kept));
    json_put(call, "files", cJSON_CreateArray());
}

void sampling_report_file(invocation *call, const char *path)
{
    if (!call->json) {
        print_line("Wrote %s", path);
        return;
    }
    cJSON *item = cJSON_CreateString(path);
    if (!cJSON_AddItemToArray(cJSON_GetObjectItem(call->json, "files"), item)) {
        cJSON_Delete(item);
        json_put(call, "files", NULL);
    }
}
