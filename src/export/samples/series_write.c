/* Choosing the format of modes or samples by the ending of the file's name. */
#include "base/context.h"
#include "base/error.h"
#include "base/output.h"
#include "export/samples/deck_dialects.h"
#include "export/samples/series_formats.h"

#include <string.h>

typedef struct sample_format {
    const char *ending;
    cadkl_status (*write)(series *run, const char *path, cadkl_error *err);
} sample_format;

/* Each holds all modes or samples in one file. Samples may also go into decks, in any of DECK_DIALECTS. */
static const sample_format FORMATS[] = {
    {".vtu", series_write_vtu},
    {".csv", series_write_csv},
    {".h5", series_write_h5},
};
enum { FORMAT_COUNT = sizeof FORMATS / sizeof *FORMATS };

static cadkl_status refuse_ending(const series *run, const char *path, cadkl_error *err)
{
    char list[sizeof err->message] = "";
    char *end = list;
    for (size_t i = 0; i < FORMAT_COUNT; i++)
        end = stpcpy(stpcpy(end, i ? "|" : ""), FORMATS[i].ending);
    for (const deck_dialect *const *dialect = DECK_DIALECTS; !run->of_modes && *dialect; dialect++)
        for (const char *const *ending = (*dialect)->endings; *ending; ending++)
            end = stpcpy(stpcpy(end, "|"), *ending);
    return FAIL(err, CADKL_ERR_ARGUMENT, "cannot tell which format to write to %s; end its name with %s",
                path, list);
}

static cadkl_status write_by_ending(series *run, const char *path, cadkl_error *err)
{
    PROPAGATE(series_prepare(run, err));
    const deck_dialect *dialect = run->of_modes ? NULL : deck_dialect_for(path);
    if (dialect)
        return series_write_decks(run, dialect, path, err);
    PROPAGATE(sampler_protect_inputs(run->sampler, path, err));
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if (!path_has_ending(path, FORMATS[i].ending))
            continue;
        if (!run->of_modes && run->sampler->conditions.given.count)
            PROPAGATE(sampler_kriging(run->context, run->sampler, &run->kriging, err));
        return FORMATS[i].write(run, path, err);
    }
    return refuse_ending(run, path, err);
}

static cadkl_status write_series(series *run, const char *path, cadkl_error *err)
{
    const context_scope scope = context_enter(run->context);
    const cadkl_status status = write_by_ending(run, path, err);
    if (status == CADKL_OK)
        series_report_motion(run, path);
    arena_release(&run->memory);
    context_leave(scope);
    return status;
}

cadkl_status cadkl_sampler_write_modes(cadkl_context *context, cadkl_sampler *sampler, const char *path,
                                       cadkl_error *err)
{
    PROPAGATE(field_require_modes(sampler->field, err));
    series run = {.context = context,
                  .sampler = sampler,
                  .of_modes = true,
                  .count = sampler->mode_count,
                  .property_count = 1};
    return write_series(&run, path, err);
}

cadkl_status cadkl_sampler_write_samples(cadkl_context *context, cadkl_sampler *sampler, size_t first,
                                         size_t count, const char *path, cadkl_error *err)
{
    PROPAGATE(sampler_check_range(sampler, first, count, err));
    series run = {.context = context,
                  .sampler = sampler,
                  .displaced = sampler->displace,
                  .first = first - 1,
                  .count = count,
                  .property_count = sampler->property_count};
    return write_series(&run, path, err);
}
