#include "export/fit/fit_options.h"

#include "base/context.h"
#include "base/error.h"
#include "base/units.h"
#include "cadkl/fit.h"
#include "covariance/spec_json.h"
#include "import/text/source_text.h"

#include <float.h>
#include <stdio.h>
#include <string.h>

enum { TEXT_SIZE = 128 };

static double number_at(const cJSON *fit, const char *key)
{
    return cJSON_GetNumberValue(cJSON_GetObjectItem(fit, key));
}

static void add_number(json_tree *tree, cJSON *options, const char *key, int digits, double value,
                       const char *suffix)
{
    char text[TEXT_SIZE];
    (void)snprintf(text, sizeof text, "%.*g%s", digits, value, suffix);
    json_add_text(tree, options, key, text);
}

static const char *add_lengths(const cJSON *fit, int digits, json_tree *tree, cJSON *options)
{
    const cJSON *list = cJSON_GetObjectItem(fit, "length");
    const char *unit = cJSON_GetStringValue(cJSON_GetObjectItem(fit, "unit"));
    const int count = cJSON_IsArray(list) ? cJSON_GetArraySize(list) : 0;
    if (unit && *unit && !unit_canonical(unit))
        return "unit";
    char text[TEXT_SIZE] = "";
    for (int axis = 0; axis < count; axis++) {
        const double length = cJSON_GetNumberValue(cJSON_GetArrayItem(list, axis));
        if (count > 3 || !(length > 0.0 && isfinite(length)))
            return "length";
        const size_t used = strlen(text);
        (void)snprintf(text + used, sizeof text - used, "%.*g%s", digits, length,
                       axis + 1 < count ? ","
                       : unit && *unit  ? unit_canonical(unit)
                                        : "");
    }
    json_add_text(tree, options, "length", text);
    return count ? NULL : "length";
}

const char *fit_options_add(const cJSON *fit, int digits, json_tree *tree, cJSON *options)
{
    const double nu = number_at(fit, "nu"), sigma = number_at(fit, "sigma"), noise = number_at(fit, "noise");
    const bool logarithm = cJSON_IsTrue(cJSON_GetObjectItem(fit, "log"));
    /* The lognormal law whose logarithm has the fitted mean and sigma. */
    const double mean =
        logarithm ? exp(number_at(fit, "mean") + 0.5 * sigma * sigma) : number_at(fit, "mean");
    const double deviation = logarithm ? mean * sqrt(expm1(sigma * sigma)) : sigma;
    kernel_kind kernel = KERNEL_EXPONENTIAL;
    if (!kernel_named(cJSON_GetStringValue(cJSON_GetObjectItem(fit, "kernel")), &kernel))
        return "kernel";
    json_add_text(tree, options, "kernel", kernel_name(kernel));
    if (kernel == KERNEL_MATERN && !(nu > 0.0 && isfinite(nu)))
        return "nu";
    if (kernel == KERNEL_MATERN)
        add_number(tree, options, "nu", digits, nu, "");
    const char *fault = add_lengths(fit, digits, tree, options);
    if (fault || !(sigma > 0.0 && isfinite(sigma)))
        return fault ? fault : "sigma";
    if (!isfinite(mean) || !isfinite(deviation) || !(noise >= 0.0 && isfinite(noise)))
        return isfinite(mean) && isfinite(deviation) ? "noise" : "mean";
    add_number(tree, options, "sigma", digits, sigma, "");
    /* A mean far above the scatter needs more digits. */
    add_number(tree, options, "mean", (int)fmin(digits + log10(fmax(fabs(mean) / deviation, 1.0)), DBL_DIG),
               mean, "");
    if (logarithm) {
        json_add_text(tree, options, "marginal", "lognormal");
        add_number(tree, options, "std", digits, 100.0 * sqrt(expm1(sigma * sigma)), "%");
    }
    add_number(tree, options, "noise", digits, logarithm ? 100.0 * noise : noise, logarithm ? "%" : "");
    return NULL;
}

static cadkl_status read_options(const cadkl_context *context, const char *path, const source *file,
                                 char **json, cadkl_error *err)
{
    const char *end = file->data;
    cJSON *fit = cJSON_ParseWithOpts(file->data, &end, true);
    if (!fit)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: line %zu is no JSON; give a file that 'cadkl fit -o FILE.json' has written", path,
                    source_line(file->data, end));
    json_tree tree = {.root = cJSON_CreateObject()};
    const char *fault = fit_options_add(fit, DBL_DIG, &tree, tree.root);
    if (!fault && cJSON_IsFalse(cJSON_GetObjectItem(fit, "length_determined")))
        context_warn(
            context,
            "%s: its data did not fix the length; see how much your result changes over the interval there",
            path);
    cJSON_Delete(fit);
    if (!fault)
        return json_finish(&tree, json, err);
    cJSON_Delete(tree.root);
    return FAIL(
        err, CADKL_ERR_FORMAT,
        "%s: its \"%s\" is missing or makes no sense; give a file that 'cadkl fit -o FILE.json' has written",
        path, fault);
}

cadkl_status cadkl_fit_read_options(cadkl_context *context, const char *path, char **json, cadkl_error *err)
{
    *json = NULL;
    const context_scope scope = context_enter(context);
    source file = {0};
    cadkl_status status = source_read_text(context, path, &file, err);
    if (status == CADKL_OK)
        status = read_options(context, path, &file, json, err);
    source_release(&file);
    context_leave(scope);
    return status;
}
