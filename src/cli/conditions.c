#include "conditions.h"

#include "arguments.h"
#include "console.h"
#include "sampling.h"

#include <stdlib.h>
#include <string.h>

bool conditions_given(const invocation *call)
{
    return option_given(call, "given") || option_given(call, "fixed");
}

cadkl_status conditions_check(invocation *call)
{
    static const char *const OF_DATA[] = {"array", "noise", "given-unit", "given-distance"};
    for (size_t k = 0; k < sizeof OF_DATA / sizeof *OF_DATA; k++)
        if (option_given(call, OF_DATA[k]) && !option_given(call, "given"))
            return WRONG_USAGE(call, "--%s describes measurements; give them with --given", OF_DATA[k]);
    if (option_given(call, "given") && !option_given(call, "array"))
        return WRONG_USAGE(call, "say which column or array of %s holds the values, with --array",
                           option_text(call, "given"));
    if (option_text_at(call, "given", 1))
        return WRONG_USAGE(call, "--given takes the measurements of one specimen; join the files into one");
    TRY(options_exclude(call, "given", "truncated", "the modes alone cannot meet the measurements"));
    TRY(options_exclude(call, "fixed", "truncated", "the modes alone cannot hold the nodes"));
    TRY(options_exclude(
        call, "given", "properties",
        "measurements condition a single field; give its law with --mean, --marginal and --std"));
    return sampling_deviation(call, "noise", &(double){0}, &(bool){false});
}

static cadkl_status apply_data(invocation *call, cadkl_mesh *data, cadkl_sampler *sampler)
{
    cadkl_error *err = &call->error;
    double noise = 0;
    double distance = 0;
    bool relative = false;
    TRY(sampling_deviation(call, "noise", &noise, &relative));
    TRY(option_number(call, "given-distance", &distance));
    if (option_given(call, "given-unit"))
        TRY(option_blame(call, "given-unit",
                         cadkl_mesh_set_unit(data, option_text(call, "given-unit"), err)));
    if (option_given(call, "given-distance"))
        TRY(option_blame(call, "given-distance", cadkl_mesh_set_max_distance(data, distance, err)));
    TRY(cadkl_sampler_set_noise(sampler, noise, relative, err));
    return cadkl_sampler_set_given(call->context, sampler, data, err);
}

/* The names of all --fixed options count, lest a forgotten one leave an edge free. */
static cadkl_status apply_fixed(invocation *call, cadkl_sampler *sampler)
{
    size_t size = 1;
    for (size_t k = 0; option_text_at(call, "fixed", k); k++)
        size += strlen(option_text_at(call, "fixed", k)) + 1;
    char *text = malloc(size);
    const char **names = (const char **)calloc(size, sizeof *names);
    size_t count = 0;
    char *end = text;
    for (size_t k = 0; text && names && option_text_at(call, "fixed", k); k++) {
        char *rest = end;
        end = stpcpy(end, option_text_at(call, "fixed", k)) + 1;
        while (rest)
            names[count++] = strsep(&rest, ",");
    }
    const cadkl_status status =
        text && names ? cadkl_sampler_set_fixed(call->context, sampler, count, names, &call->error)
                      : OUT_OF_MEMORY(call);
    free((void *)names);
    free(text);
    return status;
}

cadkl_status conditions_apply(invocation *call, cadkl_sampler *sampler)
{
    if (option_given(call, "fixed"))
        TRY(apply_fixed(call, sampler));
    if (!option_given(call, "given"))
        return CADKL_OK;
    cadkl_mesh *data = NULL;
    TRY(cadkl_mesh_read(call->context, option_text(call, "given"), option_text(call, "array"), &data,
                        &call->error));
    const cadkl_status status = apply_data(call, data, sampler);
    cadkl_mesh_destroy(data);
    return status;
}

cadkl_status conditions_report(invocation *call, cadkl_sampler *sampler)
{
    if (!conditions_given(call))
        return CADKL_OK;
    char *text = NULL;
    TRY(cadkl_sampler_describe_kriging(call->context, sampler, &text, &call->error));
    cJSON *facts = cJSON_Parse(text);
    free(text);
    if (!facts)
        return OUT_OF_MEMORY(call);
    if (call->json) {
        json_put(call, "kriging", facts);
        return CADKL_OK;
    }
    const double measurements = number_at(facts, "measurements");
    const double fixed = number_at(facts, "fixed_nodes");
    const bool exact = cJSON_IsTrue(cJSON_GetObjectItem(facts, "exact"));
    print_line("Conditioned on:    %.0f measurement%s and %.0f fixed node%s, by %s", measurements,
               measurements == 1 ? "" : "s", fixed, fixed == 1 ? "" : "s",
               exact ? "exact kriging" : "approximate kriging, as they are so many");
    if (number_at(facts, "modes") < (double)cadkl_sampler_mode_count(sampler))
        print_line(
            "                   the modes are too inexact for that, so the remainder is the whole field");
    cJSON_Delete(facts);
    return CADKL_OK;
}
