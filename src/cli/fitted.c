#include "fitted.h"

#include "arguments.h"

#include <string.h>

static bool is_of_covariance(const char *name)
{
    return !strcmp(name, "kernel") || !strcmp(name, "length") || !strcmp(name, "nu") ||
           !strcmp(name, "sigma");
}

cadkl_status fitted_check(invocation *call, const cadkl_field *field)
{
    if (!call->fitted)
        return CADKL_OK;
    return option_blame(call, "fitted",
                        cadkl_fit_check_field(call->context, call->fitted, field,
                                              option_given(call, "displace"), &call->error));
}

cadkl_status fitted_expand(invocation *call, bool stored)
{
    static const char *const REPLACED[] = {"kernel", "length", "angles", "nu", "sigma", "covariance"};
    if (!option_given(call, "fitted"))
        return CADKL_OK;
    for (size_t i = 0; i < sizeof REPLACED / sizeof *REPLACED; i++)
        TRY(options_exclude(call, "fitted", REPLACED[i], "the fit is the whole covariance"));
    TRY(cadkl_fit_read_options(call->context, option_text(call, "fitted"), &call->fitted, &call->error));
    cJSON *fitted = cJSON_Parse(call->fitted);
    if (!fitted)
        return OUT_OF_MEMORY(call);
    for (const cJSON *item = fitted->child; item; item = item->next) {
        const bool of_law = !option_given(call, "properties") &&
                            (strcmp(item->string, "noise") != 0 || option_given(call, "given"));
        if (is_of_covariance(item->string) ? !stored : of_law)
            option_default(call, item->string, item->valuestring);
    }
    cJSON_Delete(fitted);
    return CADKL_OK;
}
