/* The public calls of a fit. */
#include "infer/fit/result.h"

#include "base/context.h"
#include "base/error.h"
#include "covariance/spec_json.h"
#include "infer/fit/verdict.h"
#include "mesh/mesh.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

cadkl_status cadkl_fit_create(cadkl_fit **out, cadkl_error *err)
{
    *out = calloc(1, sizeof **out);
    if (!*out)
        return FAIL_MEMORY(err);
    (*out)->asked = (fit_request){.mean = NAN, .noise = NAN, .nu = NAN};
    return CADKL_OK;
}

static void destroy_result(fit_result *result)
{
    if (result)
        arena_release(&result->memory);
    free(result);
}

void cadkl_fit_destroy(cadkl_fit *fit)
{
    if (!fit)
        return;
    destroy_result(fit->result);
    arena_release(&fit->memory);
    free(fit);
}

static cadkl_status add_specimen(cadkl_fit *fit, const specimen *added, cadkl_error *err)
{
    if (fit->memory.failed ||
        !ARENA_RESERVE(&fit->memory, fit->specimens, fit->specimen_capacity, fit->specimen_count + 1))
        return FAIL_MEMORY(err);
    fit->specimens[fit->specimen_count++] = *added;
    return CADKL_OK;
}

cadkl_status cadkl_fit_add_values(cadkl_fit *fit, size_t count, const double *points, const double *values,
                                  cadkl_error *err)
{
    if (count == 0 || count > MESH_MAX_COUNT)
        return FAIL(err, CADKL_ERR_ARGUMENT, "a specimen has from 1 to %d values; got %zu", MESH_MAX_COUNT,
                    count);
    char name[48];
    (void)snprintf(name, sizeof name, "specimen %zu", fit->specimen_count + 1);
    return add_specimen(fit,
                        &(specimen){.name = arena_copy_text(&fit->memory, name),
                                    .count = count,
                                    .points = arena_copy(&fit->memory, points, 3 * count, sizeof *points),
                                    .values = arena_copy(&fit->memory, values, count, sizeof *values)},
                        err);
}

cadkl_status cadkl_fit_add_mesh(cadkl_fit *fit, const cadkl_mesh *mesh, cadkl_error *err)
{
    GUEST_SCOPE;
    specimen added;
    PROPAGATE(specimen_of_mesh(mesh, &fit->memory, &added, err));
    return add_specimen(fit, &added, err);
}

cadkl_status cadkl_fit_set_kernel(cadkl_fit *fit, const char *name, cadkl_error *err)
{
    const bool chosen = !name || strcmp(name, "auto") != 0;
    if (chosen && !kernel_named(name, &fit->asked.kernel))
        return FAIL(err, CADKL_ERR_ARGUMENT, "there is no kernel '%s'; choose auto, " KERNEL_LIST,
                    name ? name : "");
    fit->asked.kernel_chosen = chosen;
    return CADKL_OK;
}

void cadkl_fit_set_anisotropic(cadkl_fit *fit, int anisotropic)
{
    fit->asked.anisotropic = anisotropic;
}

void cadkl_fit_set_log(cadkl_fit *fit, int logarithm)
{
    fit->asked.logarithm = logarithm;
}

void cadkl_fit_set_thin(cadkl_fit *fit, size_t count)
{
    fit->asked.thin = count;
}

cadkl_status cadkl_fit_hold(cadkl_fit *fit, const char *name, double value, cadkl_error *err)
{
    GUEST_SCOPE;
    const struct {
        const char *name, *range;
        bool valid;
        double *held;
    } choices[] = {{"mean", "a finite number", true, &fit->asked.mean},
                   {"noise", "a finite deviation, from 0 on", value >= 0.0, &fit->asked.noise},
                   {"nu", "a finite number above 0", value > 0.0, &fit->asked.nu}};
    for (size_t i = 0; name && i < sizeof choices / sizeof *choices; i++) {
        if (strcmp(name, choices[i].name) != 0)
            continue;
        if (!choices[i].valid || !isfinite(value))
            return FAIL(err, CADKL_ERR_ARGUMENT, "%s must be %s; got %g", name, choices[i].range, value);
        *choices[i].held = value;
        return CADKL_OK;
    }
    return FAIL(err, CADKL_ERR_ARGUMENT, "a fit can hold mean, noise or nu, but not '%s'", name ? name : "");
}

/* Chosen: a held mean or noise this many times the values' deviation is in another unit, or of another scale.
 */
static const double FOREIGN_MEAN = 1e3, FOREIGN_NOISE = 3.0;

static cadkl_status check_held(const fit_request *asked, const measurements *data, cadkl_error *err)
{
    const char *scale = asked->logarithm ? "logarithms of the " : "";
    if (fabs(asked->mean - data->centre) > FOREIGN_MEAN * data->spread)
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "the mean is held at %g, but the %svalues lie at %.6g and scatter by only %.3g; give it in their "
            "unit, or let it be fitted",
            asked->mean, scale, data->centre, data->spread);
    if (asked->noise > FOREIGN_NOISE * data->spread)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the noise is held at %g, but the %svalues scatter by only %.3g; give it in their unit, "
                    "or let it "
                    "be fitted",
                    asked->noise, scale, data->spread);
    return CADKL_OK;
}

static cadkl_status run(const cadkl_context *context, const cadkl_fit *fit, fit_result *result,
                        cadkl_error *err)
{
    fit_request *asked = &result->asked;
    *asked = fit->asked;
    if (fit->specimen_count == 0)
        return FAIL(err, CADKL_ERR_ARGUMENT, "there is nothing to fit; add a specimen first");
    if (!isnan(asked->nu)) {
        if (asked->kernel_chosen && asked->kernel != KERNEL_MATERN)
            return FAIL(err, CADKL_ERR_ARGUMENT,
                        "nu is the smoothness of the Matern kernel; choose that, or leave nu out");
        asked->kernel_chosen = true;
        asked->kernel = KERNEL_MATERN;
    }
    PROPAGATE(measurements_gather(context, fit->specimen_count, fit->specimens, asked, &result->memory,
                                  &result->data, err));
    PROPAGATE(check_held(asked, &result->data, err));
    PROPAGATE(estimate_covariance(context, &result->data, asked, &result->memory, &result->estimate, err));
    PROPAGATE(diagnostics_compute(context, &result->data, &result->estimate.candidates->best.model,
                                  result->estimate.gap, result->estimate.residuals, &result->checks, err));
    if (!verdict_reach(result))
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < result->doubt_count; i++)
        context_warn(context, "%s", result->doubts[i]);
    return CADKL_OK;
}

cadkl_status cadkl_fit_run(cadkl_context *context, cadkl_fit *fit, cadkl_error *err)
{
    fit_result *result = calloc(1, sizeof *result);
    if (!result)
        return FAIL_MEMORY(err);
    const context_scope scope = context_enter(context);
    const cadkl_status status = run(context, fit, result, err);
    context_leave(scope);
    destroy_result(status == CADKL_OK ? fit->result : result);
    if (status == CADKL_OK)
        fit->result = result;
    return status;
}
