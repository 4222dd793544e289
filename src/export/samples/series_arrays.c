/* Modes, samples and shifts in the caller's arrays. */
#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "cadkl/arrays.h"
#include "export/samples/series.h"

#include <string.h>

enum { RUN_VALUES = 1 << 20 }; /* chosen: small meshes take about this many between reports of progress */

const cadkl_mesh *cadkl_sampler_mesh(const cadkl_sampler *sampler)
{
    return &sampler->place.mesh;
}

static cadkl_status require_room(const cadkl_context *context, size_t count, size_t width, cadkl_error *err)
{
    return context_require_memory(context, (double)count * (double)width * sizeof(double), "the result",
                                  "ask for fewer at a time, or write them to a file", err);
}

static cadkl_status fill_modes(const cadkl_context *context, cadkl_sampler *sampler, double *modes,
                               double *variance_error, arena *scratch, cadkl_error *err)
{
    const size_t count = cadkl_sampler_value_count(sampler), width = sampler->mode_count;
    if (modes) {
        PROPAGATE(require_room(context, count, width, err));
        value_block block = {0, count, 0, width, NULL, width, 1, false};
        block.values = modes;
        PROPAGATE(sampler_modes(context, sampler, &block, err));
    }
    if (!variance_error)
        return CADKL_OK;
    double *shares = ARENA_NEW(scratch, double, sampler->locations.count);
    if (!shares)
        return FAIL_MEMORY(err);
    PROPAGATE(sampler_variance_error(context, sampler, shares, err));
    memcpy(variance_error, shares, count * sizeof *shares);
    return CADKL_OK;
}

cadkl_status cadkl_sampler_evaluate_modes(cadkl_context *context, cadkl_sampler *sampler, double *modes,
                                          double *variance_error, cadkl_error *err)
{
    PROPAGATE(field_require_modes(sampler->field, err));
    arena scratch = {0};
    const context_scope scope = context_enter(context);
    const cadkl_status status = fill_modes(context, sampler, modes, variance_error, &scratch, err);
    context_leave(scope);
    arena_release(&scratch);
    return status;
}

static cadkl_status fill_samples(const cadkl_context *context, cadkl_sampler *sampler, size_t first,
                                 size_t count, double *values, cadkl_error *err)
{
    const size_t size = cadkl_sampler_value_count(sampler), width = sampler->property_count * size;
    PROPAGATE(require_room(context, count, width, err));
    const size_t most = (RUN_VALUES / SAMPLE_BLOCK / width + 1) * SAMPLE_BLOCK;
    for (size_t done = 0; done < count;) {
        context_progress(context, "sampling", (double)done / (double)count);
        const size_t run = size_min(most - (first + done) % SAMPLE_BLOCK, count - done);
        value_block block = {0, size, first + done, run, NULL, 1, size, true};
        block.values = values + done * width;
        PROPAGATE(sampler_samples(context, sampler, &block, err));
        done += run;
    }
    return CADKL_OK;
}

cadkl_status cadkl_sampler_evaluate_samples(cadkl_context *context, cadkl_sampler *sampler, size_t first,
                                            size_t count, double *values, cadkl_error *err)
{
    PROPAGATE(sampler_check_range(sampler, first, count, err));
    const context_scope scope = context_enter(context);
    const cadkl_status status = fill_samples(context, sampler, first - 1, count, values, err);
    context_leave(scope);
    return status;
}

static cadkl_status fill_shifts(series *run, double *shifts, cadkl_error *err)
{
    const size_t width = 3 * cadkl_sampler_value_count(run->sampler);
    PROPAGATE(require_room(run->context, run->count, width, err));
    PROPAGATE(series_prepare(run, err));
    for (size_t column = 0; column < run->count; column++) {
        PROPAGATE(series_displace(run, column, err));
        memcpy(shifts + column * width, run->shifts, width * sizeof *shifts);
    }
    series_report_motion(run, mesh_name(&run->sampler->place.mesh));
    return CADKL_OK;
}

cadkl_status cadkl_sampler_evaluate_shifts(cadkl_context *context, cadkl_sampler *sampler, size_t first,
                                           size_t count, double *shifts, cadkl_error *err)
{
    if (!sampler->displace)
        return FAIL(err, CADKL_ERR_ARGUMENT, "call cadkl_sampler_set_displace() before asking for shifts");
    PROPAGATE(sampler_check_range(sampler, first, count, err));
    series run = {.context = context,
                  .sampler = sampler,
                  .displaced = true,
                  .first = first - 1,
                  .count = count,
                  .property_count = sampler->property_count};
    const context_scope scope = context_enter(context);
    const cadkl_status status = fill_shifts(&run, shifts, err);
    context_leave(scope);
    arena_release(&run.memory);
    return status;
}
