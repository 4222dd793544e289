/* cadkl fit: a covariance from measurements. */
#include "arguments.h"
#include "console.h"
#include "solve_options.h"
#include "targets.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const option OPTIONS[] = {
    {.name = "array", .value = "NAME", .help = "the point array, cell array or column that holds the values"},
    {.name = "kernel",
     .value = "NAME",
     .choices = "auto|" KERNEL_CHOICES,
     .help = "the correlation function (default: auto, which compares them all)"},
    {.name = "anisotropic", .help = "one length for each axis"},
    {.name = "mean", .value = "M", .help = "hold the mean at M"},
    {.name = "noise",
     .value = "S",
     .help = "hold the deviation of the measurements' error at S, which may be 0"},
    {.name = "nu", .value = "V", .help = "hold the smoothness of the matern kernel at V"},
    {.name = "log", .help = "fit the logarithm, for a lognormal property; M and S are then the logarithm's"},
    {.name = "thin",
     .value = "N",
     .help = "use only N evenly spread values of each specimen, so that fine texture counts as noise"},
    {.name = "mesh-unit",
     .value = "UNIT",
     .help = "unit of the coordinates, such as mm, m or in (default: the files' own, or none)"},
    {.name = "output",
     .letter = 'o',
     .value = "FILE",
     .help = "write .json (for --fitted) or .html (a report with the variogram and a cross-validation); may "
             "be repeated"},
    {0},
};

static const example EXAMPLES[] = {
    {"From the scans of three parts", "a.csv b.csv c.csv --array deviation -o fit.json -o fit.html"},
    {"A lognormal modulus with a grain along an axis", "coupons.csv --array E --log --anisotropic"},
    {0},
};

static cadkl_status read_options(invocation *call, cadkl_fit *fit)
{
    static const char *const HELD[] = {"mean", "noise", "nu"};
    if (!option_given(call, "array"))
        return WRONG_USAGE(call, "say which array or column of %s holds the values, with --array",
                           call->operands[0]);
    if (option_given(call, "kernel"))
        TRY(cadkl_fit_set_kernel(fit, option_text(call, "kernel"), &call->error));
    cadkl_fit_set_anisotropic(fit, option_given(call, "anisotropic"));
    uint64_t thin = 0;
    TRY(option_whole(call, "thin", 1, INT32_MAX, &thin));
    cadkl_fit_set_thin(fit, thin);
    cadkl_fit_set_log(fit, option_given(call, "log"));
    for (size_t i = 0; i < sizeof HELD / sizeof *HELD; i++) {
        double value = NAN;
        TRY(option_number(call, HELD[i], &value));
        if (!isnan(value))
            TRY(option_blame(call, HELD[i], cadkl_fit_hold(fit, HELD[i], value, &call->error)));
    }
    return targets_check(call, "output", ".json|.html", NULL);
}

static cadkl_status add_file(invocation *call, const char *path, cadkl_fit *fit)
{
    cadkl_mesh *mesh = NULL;
    cadkl_status status =
        cadkl_mesh_read(call->context, path, option_text(call, "array"), &mesh, &call->error);
    if (status == CADKL_OK && option_given(call, "mesh-unit"))
        status = cadkl_mesh_set_unit(mesh, option_text(call, "mesh-unit"), &call->error);
    if (status == CADKL_OK)
        status = cadkl_fit_add_mesh(fit, mesh, &call->error);
    cadkl_mesh_destroy(mesh);
    return status;
}

static void print_parameter(const char *title, const char *unit, const cJSON *value, const cJSON *interval)
{
    const double low = cJSON_GetNumberValue(cJSON_GetArrayItem(interval, 0));
    const double high = cJSON_GetNumberValue(cJSON_GetArrayItem(interval, 1));
    const double number = cJSON_GetNumberValue(value);
    /* A narrow interval far from 0, as that of a mean can be, needs more digits than the usual 5. */
    const int digits = (int)fmin(fmax(4 + log10(fabs(number) / (high - low)), 5), DBL_DIG - 1);
    char text[64];
    (void)snprintf(text, sizeof text, "%.*g %s", digits + 1, number, unit);
    printf("%-19s%-16s", title, text);
    if (low == high)
        puts("held");
    else if (low == -CADKL_OPEN_END)
        puts("95%: any");
    else
        printf(high == CADKL_OPEN_END ? "95%%: %.*g or more\n" : "95%%: %.*g to %.*g\n", digits, low, digits,
               high);
}

static void print_parameters(const cJSON *result)
{
    static const char *const AXES[] = {"Length along x:", "Length along y:", "Length along z:"};
    static const char *const OTHERS[][2] = {
        {"nu", "Smoothness nu:"}, {"sigma", "Sigma:"}, {"noise", "Noise:"}, {"mean", "Mean:"}};
    const cJSON *lengths = cJSON_GetObjectItem(result, "length"),
                *intervals = cJSON_GetObjectItem(result, "intervals");
    print_line("Kernel:            %s", text_at(result, "kernel"));
    for (int axis = 0; axis < 3 && axis < cJSON_GetArraySize(lengths); axis++)
        print_parameter(cJSON_GetArraySize(lengths) > 1 ? AXES[axis] : "Length:", text_at(result, "unit"),
                        cJSON_GetArrayItem(lengths, axis),
                        cJSON_GetArrayItem(cJSON_GetObjectItem(intervals, "length"), axis));
    for (size_t i = 0; i < sizeof OTHERS / sizeof *OTHERS; i++)
        if (cJSON_HasObjectItem(intervals, OTHERS[i][0]))
            print_parameter(OTHERS[i][1], "", cJSON_GetObjectItem(result, OTHERS[i][0]),
                            cJSON_GetObjectItem(intervals, OTHERS[i][0]));

    printf("Log-likelihood:    %.2f (%s)\n", number_at(result, "log_likelihood"),
           cJSON_IsTrue(cJSON_GetObjectItem(result, "exact")) ? "exact" : "by Vecchia's approximation");
}

static void print_kernels(const cJSON *kernels)
{
    static const double TELLING = 2.0; /* the usual least difference of AIC that favours a model */
    const cJSON *second = cJSON_GetArrayItem(kernels, 1);
    if (!second)
        return;
    printf("\n  %-22s %15s  %s\n", "kernel", "log-likelihood", "AIC above the best");
    for (const cJSON *entry = kernels->child; entry; entry = entry->next)
        printf("  %-22s %15.2f  %18.1f\n", text_at(entry, "kernel"), number_at(entry, "log_likelihood"),
               number_at(entry, "delta_aic"));
    printf("\nThe %s kernel wins over %s by %.1f in AIC%s.\n", text_at(kernels->child, "kernel"),
           text_at(second, "kernel"), number_at(second, "delta_aic"),
           number_at(second, "delta_aic") < TELLING ? ", too little to tell them apart" : "");
}

static void print_result(const invocation *call, const cJSON *result)
{
    const double specimens = number_at(result, "specimens"), gaps = number_at(result, "gaps");
    char others[64] = "", left_out[64] = "";
    if (specimens > 1)
        (void)snprintf(others, sizeof others, " and %.0f more", specimens - 1);
    if (gaps > 0)
        (void)snprintf(left_out, sizeof left_out, "; %.0f gap%s left out", gaps, gaps > 1 ? "s" : "");
    print_line("%s%s: %s%.0f values of '%s'%s", call->operands[0], others,
               option_given(call, "log") ? "the logarithms of " : "", number_at(result, "values"),
               option_text(call, "array"), left_out);
    puts("");
    print_parameters(result);
    for (const cJSON *test = cJSON_GetObjectItem(result, "cross_validation")->child; test; test = test->next)
        printf("Cross-validation:  from %.0f %s values: error %.3g, %.2f times the expected\n",
               number_at(test, "given"), test->string, number_at(test, "rms_error"),
               number_at(test, "rms_standardised"));
    print_kernels(cJSON_GetObjectItem(result, "kernels"));
    printf("\nTo draw such fields on your model:\n  %s\n", text_at(result, "command"));
}

static cadkl_status report(invocation *call, const cadkl_fit *fit)
{
    char *text = NULL;
    TRY(cadkl_fit_describe(fit, &text, &call->error));
    return json_show(call, text, print_result);
}

static cadkl_status fit_files(invocation *call, cadkl_fit *fit)
{
    TRY(read_options(call, fit));
    for (size_t i = 0; call->operands[i]; i++)
        TRY(add_file(call, call->operands[i], fit));
    TRY(cadkl_fit_run(call->context, fit, &call->error));
    TRY(report(call, fit));
    for (size_t i = 0; option_text_at(call, "output", i); i++) {
        TRY(cadkl_fit_write(call->context, fit, option_text_at(call, "output", i), &call->error));
        if (!call->json)
            print_line("Wrote %s", option_text_at(call, "output", i));
    }
    return CADKL_OK;
}

static cadkl_status run(invocation *call)
{
    cadkl_fit *fit = NULL;
    TRY(cadkl_fit_create(&fit, &call->error));
    const cadkl_status status = fit_files(call, fit);
    cadkl_fit_destroy(fit);
    return status;
}

const command FIT_COMMAND = {
    .name = "fit",
    .operands = {"DATA..."},
    .synopsis = "--array NAME [OPTIONS] [-o FILE]...",
    .summary = "the kernel, length and sigma that suit measurements",
    .description = "Finds the kernel, the correlation length, sigma, the noise and the mean by maximum "
                   "likelihood, with 95% "
                   "intervals, and prints the 'cadkl sample' command that uses them. Each DATA file is an "
                   "independent specimen: "
                   "a table with the columns x, y, z and the values, or a VTK or Gmsh file.",
    .options = OPTIONS,
    .examples = EXAMPLES,
    .run = run,
};
