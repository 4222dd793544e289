#include "export/fit/fit_options.h"

#include "base/context.h"
#include "base/error.h"
#include "base/units.h"
#include "cadkl/fit.h"
#include "covariance/spec_json.h"
#include "import/text/source_text.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>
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

int fit_mean_digits(int digits, double mean, double deviation)
{
    return (int)fmin(digits + log10(fmax(fabs(mean) / deviation, 1.0)), DBL_DIG);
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
    add_number(tree, options, "mean", fit_mean_digits(digits, mean, deviation), mean, "");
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

static const char *text_at(const cJSON *options, const char *key)
{
    const char *text = cJSON_GetStringValue(cJSON_GetObjectItem(options, key));
    return text ? text : "";
}

static bool agree(double solved, double fitted)
{
    static const double DIGITS_LOST = 1e-3; /* in the command that a fit prints */
    return fabs(solved / fitted - 1.0) < DIGITS_LOST;
}

static cadkl_status check_field(const cadkl_context *context, const cJSON *fitted, const cJSON *solved,
                                const char *field_unit, bool displace, cadkl_error *err)
{
    double lengths[3], fit_mm = 1.0, field_mm = 1.0;
    int count = 1;
    char *unit = NULL;
    lengths[0] = strtod(text_at(fitted, "length"), &unit);
    while (count < 3 && *unit == ',')
        lengths[count++] = strtod(unit + 1, &unit);
    const double factor =
        unit_millimetres(unit, &fit_mm) && unit_millimetres(field_unit, &field_mm) ? fit_mm / field_mm : 1.0;
    covariance_spec spec;
    const char *other = NULL;
    if (!spec_from_json(solved, &spec, &(bool){false}) || cJSON_HasObjectItem(solved, "covariance") ||
        strcmp(kernel_name(spec.kernel), text_at(fitted, "kernel")) != 0)
        other = "kernel";
    else if (spec.kernel == KERNEL_MATERN && !agree(spec.nu, strtod(text_at(fitted, "nu"), NULL)))
        other = "nu";
    else if (!agree(spec.sigma, strtod(text_at(fitted, "sigma"), NULL)))
        other = "sigma";
    for (int axis = 0; !other && axis < (count == 2 ? 2 : 3); axis++)
        if (!agree(spec.length[axis], factor * lengths[axis % count]) ||
            cJSON_HasObjectItem(solved, "angles"))
            other = "length";
    if (other)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the field was not solved with the covariance of this fit, but with another %s; give the "
                    "model, or solve with --fitted",
                    other);
    if (displace && factor != 1.0)
        context_warn(
            context,
            "the fit's points were in %s, but its sigma and mean now move the nodes in %s; if the values "
            "were in %s too, the displacements are %g times what they should be, so solve with --unit %s",
            unit, field_unit, unit, 1.0 / factor, unit);
    return CADKL_OK;
}

cadkl_status cadkl_fit_check_field(cadkl_context *context, const char *options, const cadkl_field *field,
                                   int displace, cadkl_error *err)
{
    const context_scope scope = context_enter(context);
    cJSON *fitted = cJSON_Parse(options), *solved = cJSON_Parse(cadkl_field_options(field));
    const cadkl_status status = check_field(context, fitted, solved, cadkl_field_unit(field), displace, err);
    cJSON_Delete(fitted);
    cJSON_Delete(solved);
    context_leave(scope);
    return status;
}
