#include "fitted.h"

#include "arguments.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool is_of_covariance(const char *name)
{
    return !strcmp(name, "kernel") || !strcmp(name, "length") || !strcmp(name, "nu") ||
           !strcmp(name, "sigma");
}

/* A length may have changed its unit, so the kernel and sigma tell. */
static cadkl_status check_stored(invocation *call, const cJSON *fitted)
{
    static const double DIGITS_LOST = 1e-3; /* in the command that a fit prints */
    cadkl_field *field = NULL;
    TRY(cadkl_field_read(call->context, call->operands[0], &field, &call->error));
    cJSON *own = cJSON_Parse(cadkl_field_options(field));
    const char *kernel = cJSON_GetStringValue(cJSON_GetObjectItem(own, "kernel"));
    const double ratio = cJSON_GetNumberValue(cJSON_GetObjectItem(own, "sigma")) /
                         strtod(cJSON_GetObjectItem(fitted, "sigma")->valuestring, NULL);
    const bool same = kernel && strcmp(kernel, cJSON_GetObjectItem(fitted, "kernel")->valuestring) == 0 &&
                      fabs(ratio - 1.0) < DIGITS_LOST;
    cJSON_Delete(own);
    cadkl_field_destroy(field);
    if (same)
        return CADKL_OK;
    return WRONG_USAGE(call,
                       "%s was not solved with the covariance of %s; give the model, or solve with --fitted",
                       call->operands[0], option_text(call, "fitted"));
}

cadkl_status fitted_expand(invocation *call, bool stored)
{
    static const char *const REPLACED[] = {"kernel", "length", "angles", "nu", "sigma", "covariance"};
    if (!option_given(call, "fitted"))
        return CADKL_OK;
    for (size_t i = 0; i < sizeof REPLACED / sizeof *REPLACED; i++)
        TRY(options_exclude(call, "fitted", REPLACED[i], "the fit is the whole covariance"));
    char *text = NULL;
    TRY(cadkl_fit_read_options(call->context, option_text(call, "fitted"), &text, &call->error));
    cJSON *fitted = cJSON_Parse(text);
    free(text);
    if (!fitted)
        return OUT_OF_MEMORY(call);
    const cadkl_status status = stored ? check_stored(call, fitted) : CADKL_OK;
    for (const cJSON *item = fitted->child; item; item = item->next) {
        const bool of_law = !option_given(call, "properties") &&
                            (strcmp(item->string, "noise") != 0 || option_given(call, "given"));
        if (is_of_covariance(item->string) ? !stored : of_law)
            option_default(call, item->string, item->valuestring);
    }
    cJSON_Delete(fitted);
    return status;
}
