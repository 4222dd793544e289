#include "solve_options.h"

#include "arguments.h"
#include "console.h"
#include "measures.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static cadkl_status refuse_contradictions(invocation *call)
{
    static const char *const REPLACED[] = {"kernel", "length", "angles", "nu", "sigma"};
    static const char *const FIXING[] = {"degree", "subdivide", "gauss"};
    for (size_t i = 0; i < sizeof REPLACED / sizeof *REPLACED; i++)
        TRY(options_exclude(call, "covariance", REPLACED[i], "the formula is the whole covariance"));
    for (size_t i = 0; i < sizeof FIXING / sizeof *FIXING; i++)
        TRY(options_exclude(call, "tol", FIXING[i], "a tolerance picks the discretisation itself"));
    TRY(options_exclude(call, "modes", "capture", "each sets the number of modes"));
    const char *kernel = option_text(call, "kernel");
    if (option_given(call, "nu") && !(kernel && strcmp(kernel, "matern") == 0))
        return WRONG_USAGE(call, "--nu is the smoothness of the Matern kernel; add --kernel matern");
    if (!option_given(call, "length") && !option_given(call, "covariance"))
        return WRONG_USAGE(call,
                           "give the correlation length, such as --length 5mm or --length 20%% (of the "
                           "model's diagonal), or a --covariance, or the result of 'cadkl fit' as --fitted");
    return CADKL_OK;
}

typedef cadkl_status text_setter(cadkl_options *, const char *, cadkl_error *);
typedef cadkl_status number_setter(cadkl_options *, double, cadkl_error *);
typedef cadkl_status whole_setter(cadkl_options *, int, cadkl_error *);
typedef cadkl_status list_setter(cadkl_options *, const int *, int, cadkl_error *);

static cadkl_status pass_text(invocation *call, const char *name, text_setter *set, cadkl_options *options)
{
    const char *text = option_text(call, name);
    return text ? option_blame(call, name, set(options, text, &call->error)) : CADKL_OK;
}

static cadkl_status pass_number(invocation *call, const char *name, number_setter *set,
                                cadkl_options *options)
{
    double value = NAN;
    TRY(option_number(call, name, &value));
    return isnan(value) ? CADKL_OK : option_blame(call, name, set(options, value, &call->error));
}

static cadkl_status pass_whole(invocation *call, const char *name, whole_setter *set, cadkl_options *options)
{
    uint64_t value = 0;
    if (option_whole(call, name, 1, INT_MAX, &value) != CADKL_OK)
        return WRONG_USAGE(call, "--%s takes a whole number, at least 1; got '%s'", name,
                           option_text(call, name));
    return value ? option_blame(call, name, set(options, (int)value, &call->error)) : CADKL_OK;
}

static cadkl_status pass_list(invocation *call, const char *name, list_setter *set, cadkl_options *options)
{
    int values[3] = {0};
    int count = 0;
    TRY(option_wholes(call, name, values, &count));
    return count ? option_blame(call, name, set(options, values, count, &call->error)) : CADKL_OK;
}

static cadkl_status set_domain(cadkl_options *options, const char *name, cadkl_error *err)
{
    cadkl_domain kind = CADKL_DOMAIN_VOLUME;
    while (kind > CADKL_DOMAIN_CURVE && strcmp(name, DOMAIN_NAMES[kind]) != 0)
        kind--;
    return cadkl_options_set_domain(options, kind, err);
}

static cadkl_status set_sigma(cadkl_options *options, const char *text, cadkl_error *err)
{
    double value = 0.0;
    return text_is_number(text, &value) ? cadkl_options_set_sigma(options, value, err)
                                        : cadkl_options_set_sigma_formula(options, text, err);
}

static cadkl_status set_modes(cadkl_options *options, int count, cadkl_error *err)
{
    return cadkl_options_set_modes(options, (size_t)count, err);
}

static cadkl_status pass_lengths(invocation *call, cadkl_options *options)
{
    number_list lengths;
    number_list angles;
    TRY(option_list(call, "length", true, &lengths));
    TRY(option_list(call, "angles", false, &angles));
    if (!lengths.count)
        return CADKL_OK;
    TRY(option_blame(
        call, "length",
        cadkl_options_set_length(options, lengths.values, lengths.count, lengths.unit, &call->error)));
    return option_blame(call, "angles", cadkl_options_set_angles(options, angles.values, &call->error));
}

static cadkl_status pass_capture(invocation *call, cadkl_options *options)
{
    number_list share;
    if (option_list(call, "capture", true, &share) == CADKL_OK && share.count == 1 &&
        strcmp(share.unit, "%") == 0)
        return option_blame(call, "capture",
                            cadkl_options_set_capture(options, share.values[0] / 100.0, &call->error));
    return pass_number(call, "capture", cadkl_options_set_capture, options);
}

static cadkl_status read_options(invocation *call, cadkl_options *options)
{
    TRY(pass_text(call, "domain", set_domain, options));
    TRY(pass_text(call, "faces", cadkl_options_set_faces, options));
    TRY(pass_text(call, "solids", cadkl_options_set_solids, options));
    TRY(pass_text(call, "kernel", cadkl_options_set_kernel, options));
    TRY(pass_lengths(call, options));
    TRY(pass_number(call, "nu", cadkl_options_set_nu, options));
    TRY(pass_text(call, "sigma", set_sigma, options));
    TRY(pass_text(call, "covariance", cadkl_options_set_covariance_formula, options));
    TRY(pass_whole(call, "modes", set_modes, options));
    TRY(pass_capture(call, options));
    TRY(pass_number(call, "tol", cadkl_options_set_tolerance, options));
    TRY(pass_list(call, "degree", cadkl_options_set_degree, options));
    TRY(pass_list(call, "subdivide", cadkl_options_set_subdivide, options));
    TRY(pass_whole(call, "gauss", cadkl_options_set_gauss, options));
    TRY(pass_whole(call, "resolution", cadkl_options_set_resolution, options));
    return refuse_contradictions(call);
}

cadkl_status solve_options_read(invocation *call, cadkl_options **options)
{
    TRY(cadkl_options_create(options, &call->error));
    return read_options(call, *options);
}

const char *solve_option_given(const invocation *call)
{
    static const option ALL[] = {SOLVE_OPTIONS};
    for (size_t i = 0; i < sizeof ALL / sizeof *ALL; i++)
        if (option_given(call, ALL[i].name))
            return ALL[i].name;
    return NULL;
}

cadkl_status mesh_apply_sets(invocation *call, cadkl_mesh *mesh)
{
    if (!option_given(call, "set"))
        return CADKL_OK;
    char *text = strdup(option_text(call, "set"));
    const char **names = text ? (const char **)calloc(strlen(text) + 1, sizeof *names) : NULL;
    size_t count = 0;
    for (char *rest = text; names && rest;)
        names[count++] = strsep(&rest, ",");
    const cadkl_status status =
        names ? cadkl_mesh_select_sets(mesh, count, names, &call->error) : OUT_OF_MEMORY(call);
    free((void *)names);
    free(text);
    return status;
}

cadkl_status solve_model(invocation *call, const cadkl_model *model, const cadkl_options *options,
                         cadkl_field **field)
{
    TRY(cadkl_solve(call->context, model, options, field, &call->error));
    call->tolerance_missed = !cadkl_field_converged(*field);
    return CADKL_OK;
}

static void print_kernel(const cJSON *options, const char *unit)
{
    double lengths[3];
    for (int axis = 0; axis < 3; axis++)
        lengths[axis] =
            cJSON_GetNumberValue(cJSON_GetArrayItem(cJSON_GetObjectItem(options, "length"), axis));
    const double nu = cJSON_GetNumberValue(cJSON_GetObjectItem(options, "nu"));
    printf("Kernel:            %s", cJSON_GetStringValue(cJSON_GetObjectItem(options, "kernel")));
    if (!isnan(nu))
        printf(" with nu = %g", nu);
    if (lengths[0] == lengths[1] && lengths[0] == lengths[2])
        printf(", length %g", lengths[0]);
    else
        printf(", lengths %g, %g, %g", lengths[0], lengths[1], lengths[2]);
    print_line("%s%s", *unit ? " " : "", unit);
}

void solve_report_covariance(invocation *call, const cadkl_field *field)
{
    static const char *const KEYS[] = {"kernel", "length", "angles", "nu", "sigma", "covariance"};
    cJSON *options = cJSON_Parse(cadkl_field_options(field));
    const char *formula = cJSON_GetStringValue(cJSON_GetObjectItem(options, "covariance"));
    for (size_t i = 0; call->json && i < sizeof KEYS / sizeof *KEYS; i++)
        if (cJSON_HasObjectItem(options, KEYS[i]))
            json_put(call, KEYS[i], cJSON_DetachItemFromObject(options, KEYS[i]));
    if (!call->json && formula)
        print_line("Covariance:        %s", formula);
    else if (!call->json && options)
        print_kernel(options, cadkl_field_unit(field));
    cJSON_Delete(options);
}
