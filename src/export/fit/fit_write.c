/* A fit as JSON, and its files. */
#include "base/context.h"
#include "base/error.h"
#include "base/output.h"
#include "covariance/spec_json.h"
#include "export/fit/fit_options.h"
#include "export/fit/fit_page.h"

#include <float.h>
#include <string.h>

enum { COMMAND_DIGITS = 4, COMMAND_SIZE = 512 };

static void add_interval(json_tree *tree, cJSON *parent, const char *key, fitted_number number)
{
    (void)json_add_item(
        tree, parent, key,
        cJSON_CreateDoubleArray(
            (const double[]){fmax(number.low, -CADKL_OPEN_END), fmin(number.high, CADKL_OPEN_END)}, 2));
}

static void add_parameters(json_tree *tree, const fit_result *result)
{
    const kernel_kind kernel = result->estimate.candidates->best.model.kernel;
    cJSON *root = tree->root;
    json_add_text(tree, root, "kernel", kernel_name(kernel));
    cJSON *lengths = json_add_item(tree, root, "length", cJSON_CreateArray());
    json_add_text(tree, root, "unit", result->data.unit);
    json_add_number(tree, root, "nu", kernel == KERNEL_MATERN ? result->nu.value : NAN);
    json_add_number(tree, root, "sigma", result->sigma.value);
    json_add_number(tree, root, "noise", result->noise.value);
    json_add_number(tree, root, "mean", result->mean.value);
    (void)json_add_item(tree, root, "log", cJSON_CreateBool(result->asked.logarithm));
    json_add_number(tree, root, "log_likelihood", result_log_likelihood(result, 0));
    cJSON *intervals = json_add_item(tree, root, "intervals", cJSON_CreateObject());
    cJSON *length_intervals = json_add_item(tree, intervals, "length", cJSON_CreateArray());
    for (int axis = 0; axis < result->length_count; axis++) {
        json_add_number(tree, lengths, NULL, result->lengths[axis].value);
        add_interval(tree, length_intervals, NULL, result->lengths[axis]);
    }
    if (kernel == KERNEL_MATERN)
        add_interval(tree, intervals, "nu", result->nu);
    add_interval(tree, intervals, "sigma", result->sigma);
    add_interval(tree, intervals, "noise", result->noise);
    add_interval(tree, intervals, "mean", result->mean);
    (void)json_add_item(tree, root, "length_determined", cJSON_CreateBool(result->length_determined));
}

static void add_evidence(json_tree *tree, const fit_result *result)
{
    cJSON *root = tree->root;
    json_add_number(tree, root, "specimens", (double)result->data.specimen_count);
    json_add_number(tree, root, "values", (double)result->data.count);
    json_add_number(tree, root, "gaps", (double)result->data.gaps);
    (void)json_add_item(tree, root, "exact", cJSON_CreateBool(result->estimate.exact));
    cJSON *kernels = json_add_item(tree, root, "kernels", cJSON_CreateArray());
    for (size_t c = 0; c < result->estimate.candidate_count; c++) {
        cJSON *entry = json_add_item(tree, kernels, NULL, cJSON_CreateObject());
        json_add_text(tree, entry, "kernel", kernel_name(result->estimate.candidates[c].best.model.kernel));
        json_add_number(tree, entry, "log_likelihood", result_log_likelihood(result, c));
        json_add_number(tree, entry, "delta_aic", result_aic_excess(result, c));
    }
    json_add_number(tree, root, "kurtosis", result->checks.kurtosis);
    cJSON *validations = json_add_item(tree, root, "cross_validation", cJSON_CreateObject());
    for (int sparse = 0; sparse < 2; sparse++) {
        const validation *test = sparse ? &result->checks.sparse : &result->checks.nearest;
        if (test->count == 0)
            continue;
        cJSON *entry =
            json_add_item(tree, validations, sparse ? "scattered" : "nearest", cJSON_CreateObject());
        json_add_number(tree, entry, "predicted", (double)test->count);
        json_add_number(tree, entry, "given", (double)test->given);
        json_add_number(tree, entry, "rms_error", test->rms_error * result->data.spread);
        json_add_number(tree, entry, "rms_standardised", test->rms_standardised);
        json_add_number(tree, entry, "within_95", test->within_95);
    }
}

/* Noise belongs to the measurements, not to the samples. */
static void compose_command(const cJSON *fit, char command[COMMAND_SIZE])
{
    json_tree options = {.root = cJSON_CreateObject()};
    (void)fit_options_add(fit, COMMAND_DIGITS, &options, options.root);
    size_t used = (size_t)snprintf(command, COMMAND_SIZE, "cadkl sample MODEL");
    for (const cJSON *item = options.root ? options.root->child : NULL; item; item = item->next)
        if (strcmp(item->string, "noise") != 0)
            used += (size_t)snprintf(command + used, COMMAND_SIZE - used, " --%s %s", item->string,
                                     item->valuestring);
    (void)snprintf(command + used, COMMAND_SIZE - used, " --count 10 -o samples.vtu");
    cJSON_Delete(options.root);
}

/* Release tree->root, after a failure too. */
static cadkl_status describe(const cadkl_fit *fit, json_tree *tree, cadkl_error *err)
{
    if (!fit->result)
        return FAIL(err, CADKL_ERR_ARGUMENT, "the fit has no result yet; run it first");
    tree->root = cJSON_CreateObject();
    add_parameters(tree, fit->result);
    add_evidence(tree, fit->result);
    (void)fit_options_add(tree->root, DBL_DIG, tree,
                          json_add_item(tree, tree->root, "options", cJSON_CreateObject()));
    char command[COMMAND_SIZE];
    compose_command(tree->root, command);
    json_add_text(tree, tree->root, "command", command);
    return tree->failed ? FAIL_MEMORY(err) : CADKL_OK;
}

cadkl_status cadkl_fit_describe(const cadkl_fit *fit, char **json, cadkl_error *err)
{
    GUEST_SCOPE;
    *json = NULL;
    json_tree tree = {0};
    const cadkl_status status = describe(fit, &tree, err);
    if (status == CADKL_OK)
        return json_finish(&tree, json, err);
    cJSON_Delete(tree.root);
    return status;
}

static cadkl_status put_json(FILE *out, const cJSON *root, cadkl_error *err)
{
    char *text = cJSON_Print(root);
    if (!text)
        return FAIL_MEMORY(err);
    fprintf(out, "%s\n", text);
    cJSON_free(text);
    return CADKL_OK;
}

static cadkl_status write_file(const cadkl_context *context, const cadkl_fit *fit, const char *path,
                               json_tree *tree, cadkl_error *err)
{
    const bool as_page = path_has_ending(path, ".html");
    if (!as_page && !path_has_ending(path, ".json"))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "cannot tell which format to write to %s; end its name with .json or .html", path);
    for (size_t s = 0; s < fit->specimen_count; s++)
        PROPAGATE(
            output_protect_input(path, fit->specimens[s].from_file ? fit->specimens[s].name : NULL, err));
    PROPAGATE(describe(fit, tree, err));
    PROPAGATE(context_check(context, err));
    output file;
    PROPAGATE(output_open(&file, path, err));
    if (as_page)
        fit_page_put(file.stream, fit, cJSON_GetStringValue(cJSON_GetObjectItem(tree->root, "command")));
    return output_close(&file, as_page ? CADKL_OK : put_json(file.stream, tree->root, err), err);
}

cadkl_status cadkl_fit_write(cadkl_context *context, const cadkl_fit *fit, const char *path, cadkl_error *err)
{
    const context_scope scope = context_enter(context);
    json_tree tree = {0};
    const cadkl_status status = write_file(context, fit, path, &tree, err);
    cJSON_Delete(tree.root);
    context_leave(scope);
    return status;
}
