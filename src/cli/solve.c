/* cadkl solve: the expansion on a model. */
#include "arguments.h"
#include "console.h"
#include "fitted.h"
#include "measures.h"
#include "solve_options.h"
#include "targets.h"

#include <math.h>

static const option OPTIONS[] = {
    SOLVE_OPTIONS,
    FITTED_OPTION,
    {.name = "set",
     .value = "NAME[,NAME]",
     .help = "in a mesh, only these element sets, parts, properties or physical groups"},
    {.name = "modes", .value = "N", .help = "how many modes (default: 20)"},
    {.name = "output",
     .letter = 'o',
     .value = "FILE",
     .help = "write .vtu (ParaView), .h5 (the stored field), .csv (the spectrum) or .html (a report); may be "
             "repeated"},
    {0},
};

static const example EXAMPLES[] = {
    {"Modes in a solid part, for ParaView", "part.step --length 20% -o modes.vtu"},
    {"On some of its faces, stored for sampling", "part.step --faces 1,4-9 --length 40mm -o field.h5"},
    {"On one part of a deck whose CAD model is lost", "model.bdf --set 12 --length 50 -o field.h5"},
    {"A smooth field, stretched along x, to five digits",
     "part.step --kernel matern --nu 2.5 --length 90,30,30 --tol 1e-5"},
    {"A covariance of your own, for a script",
     "part.step --domain surface --covariance '1/(1+(r/30)^2)' --json"},
    {0},
};

static void put_json(invocation *call, const cadkl_field *field, double seconds)
{
    json_put(call, "domain", cJSON_CreateString(DOMAIN_NAMES[cadkl_field_domain(field)]));
    json_put(call, "unit", cJSON_CreateString(cadkl_field_unit(field)));
    json_put(call, "measure", json_number(cadkl_field_measure(field)));
    solve_report_covariance(call, field);
    json_put(call, "unknowns", json_number((double)cadkl_field_unknowns(field)));
    json_put(call, "eigenvalues",
             json_numbers(cadkl_field_eigenvalues(field), cadkl_field_mode_count(field)));
    json_put(call, "error_estimate", json_number(cadkl_field_error_estimate(field)));
    json_put(call, "mode_error", json_number(cadkl_field_mode_error(field)));
    json_put(call, "mode_point_error", json_number(cadkl_field_mode_point_error(field)));
    json_put(call, "converged", cJSON_CreateBool(cadkl_field_converged(field)));
    json_put(call, "total_variance", json_number(cadkl_field_total_variance(field)));
    json_put(call, "variance_error", json_number(cadkl_field_variance_error(field)));
    json_put(call, "seconds", json_number(seconds));
}

/* Those that the estimate vouches for, and two more. */
static int digits_to_show(double error_estimate)
{
    return isnan(error_estimate) ? 10 : (int)fmin(fmax(ceil(-log10(error_estimate)) + 2.0, 6.0), 15.0);
}

static void print_table(invocation *call, const cadkl_field *field, double seconds)
{
    static const char *const PLACES[] = {"", "on a curve", "on a surface", "in a solid"};
    const cadkl_domain kind = cadkl_field_domain(field);
    char measure[MEASURE_TEXT_SIZE];
    measure_describe(kind, cadkl_field_measure(field), cadkl_field_unit(field), measure);
    print_line("%s: field %s of %s", call->operands[0], PLACES[kind], measure);

    const double estimate = cadkl_field_error_estimate(field);
    const int digits = digits_to_show(estimate);
    const double *eigenvalues = cadkl_field_eigenvalues(field);
    double kept = 0.0;
    printf("\n%6s  %*s  %s\n", "mode", digits + 6, "eigenvalue", "cumulative share");
    for (size_t m = 0; m < cadkl_field_mode_count(field); m++) {
        kept += eigenvalues[m];
        printf("%6zu  %#*.*g  %15.2f%%\n", m + 1, digits + 6, digits, eigenvalues[m],
               100.0 * kept / cadkl_field_total_variance(field));
    }

    puts("");
    solve_report_covariance(call, field);
    printf("Variance missed:   %.3g%% (mean over the domain)\n", 100.0 * cadkl_field_variance_error(field));
    if (isnan(estimate))
        puts("Eigenvalue error:  not estimated for a fixed discretisation");
    else
        printf("Eigenvalue error:  %.1e (relative, estimated, of the worst)%s\n", estimate,
               cadkl_field_converged(field) ? "" : "; the tolerance was NOT reached");
    if (!isnan(cadkl_field_mode_error(field)))
        printf("Mode error:        %.2g%% (root mean square), %.2g%% of the peak at single points "
               "(estimated, of the worst)\n",
               100.0 * cadkl_field_mode_error(field), 100.0 * cadkl_field_mode_point_error(field));
    printf("Solved in:         %.2f s, with %zu unknowns\n", seconds, cadkl_field_unknowns(field));
}

/* One file that fails does not cost the others. */
static cadkl_status write_outputs(invocation *call, cadkl_field *field)
{
    cadkl_status first_failure = CADKL_OK;
    for (size_t i = 0; option_text_at(call, "output", i); i++) {
        const char *path = option_text_at(call, "output", i);
        cadkl_error cause;
        const cadkl_status status = cadkl_field_write(call->context, field, path, &cause);
        if (status == CADKL_OK && !call->json)
            print_line("Wrote:             %s", path);
        if (status != CADKL_OK && first_failure != CADKL_OK)
            console_say("error", cause.message);
        if (status != CADKL_OK && first_failure == CADKL_OK)
            first_failure = CALL_FAIL(call, status, "%s", cause.message);
        if (status == CADKL_ERR_CANCELLED)
            break;
    }
    return first_failure;
}

static cadkl_status solve(invocation *call, cadkl_options **options, cadkl_model **model, cadkl_field **field)
{
    TRY(fitted_expand(call, false));
    TRY(solve_options_read(call, options));
    TRY(targets_check(call, "output", FIELD_ENDINGS, (const char *const[]){"fitted", NULL}));
    const double start = console_seconds();
    TRY(cadkl_model_read(call->context, call->operands[0], option_text(call, "unit"), model, &call->error));
    if (option_given(call, "set") && !cadkl_model_mesh(*model))
        return WRONG_USAGE(call, "--set names a part of a mesh, and %s is none; use --solids or --faces",
                           call->operands[0]);
    TRY(mesh_apply_sets(call, cadkl_model_mesh(*model)));
    TRY(solve_model(call, *model, *options, field));
    const double seconds = console_seconds() - start;
    if (call->json)
        put_json(call, *field, seconds);
    else
        print_table(call, *field, seconds);
    return write_outputs(call, *field);
}

static cadkl_status run(invocation *call)
{
    cadkl_options *options = NULL;
    cadkl_model *model = NULL;
    cadkl_field *field = NULL;
    const cadkl_status status = solve(call, &options, &model, &field);
    cadkl_model_destroy(model);
    cadkl_field_destroy(field);
    cadkl_options_destroy(options);
    return status;
}

const command SOLVE_COMMAND = {
    .name = "solve",
    .operands = {"MODEL|MESH"},
    .synopsis = "--length L [OPTIONS] [-o FILE]...",
    .summary = "the modes and eigenvalues of a random field on a model or mesh",
    .description =
        "Solves the Karhunen-Loeve eigenproblem on the exact geometry in MODEL, or on the elements of a "
        "MESH, deck or STL file, and prints the "
        "eigenvalues with an estimate of their error. With h = r / L the kernels are: exponential "
        "exp(-h), gaussian exp(-h^2), sinusoidal sin(h)/h, bessel h K1(h), and matern in sqrt(2 nu) h.",
    .options = OPTIONS,
    .examples = EXAMPLES,
    .run = run,
};
