/* cadkl deviation: a scan's distance from the exact faces. */
#include "arguments.h"
#include "console.h"
#include "sampling.h"
#include "solve_options.h"
#include "targets.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const option OPTIONS[] = {
    {.name = "align", .help = "first give the scan the rigid motion that fits best"},
    {.name = "drop-outliers", .help = "leave the outliers, such as a fixture, out of the files"},
    {.name = "max-distance",
     .value = "D",
     .help = "points farther off are outliers, in the scan's unit (default: from the scatter, with --align)"},
    {.name = "mesh-unit", .value = "UNIT", .help = "the scan's unit, such as m or in (default: the model's)"},
    {.name = "unit",
     .value = "UNIT",
     .help = "unit of the results, such as mm, m or in (default: the model's own)"},
    {.name = "domain",
     .value = "KIND",
     .choices = "surface|volume",
     .help = "all faces, or the skin of the solids (default: the latter, if there are solids)"},
    {.name = "faces",
     .value = "LIST",
     .help = "only these faces, by number or name as 'cadkl info' lists them, such as 1,4-9,Lid"},
    {.name = "solids", .value = "LIST", .help = "only these solids, likewise"},
    {.name = "set", .value = "NAME[,NAME]", .help = "only these element sets, where the model is a mesh"},
    {.name = "output", .letter = 'o', .value = "FILE", .help = "write .csv or .vtu; may be repeated"},
    {0},
};

static const example EXAMPLES[] = {
    {"A scan in the part's frame, for ParaView", "part.step scan.ply -o deviation.vtu"},
    {"A raw scan in metres with its fixture, for 'cadkl fit'",
     "part.step scan.xyz --mesh-unit m --align --drop-outliers -o deviation.csv"},
    {0},
};

typedef struct vector_text {
    char text[96];
} vector_text;

static vector_text vector_at(const cJSON *object, const char *key)
{
    double v[3];
    for (int c = 0; c < 3; c++)
        v[c] =
            cJSON_GetNumberValue(cJSON_GetArrayItem(cJSON_GetObjectItem(object, key), c)) + 0.0; /* no -0 */
    vector_text out;
    (void)snprintf(out.text, sizeof out.text, "(%.6g, %.6g, %.6g)", v[0], v[1], v[2]);
    return out;
}

static void print_alignment(const cJSON *facts, const char *unit)
{
    const cJSON *motion = cJSON_GetObjectItem(facts, "motion");
    const cJSON *loose = cJSON_GetObjectItem(facts, "undetermined")->child;
    print_line("Motion:       a turn of %.6g degrees about %s through the origin,",
               number_at(motion, "angle"), vector_at(motion, "axis").text);
    print_line("              then a shift by %s%s", vector_at(motion, "shift").text, unit);
    if (!loose)
        print_line("Undetermined: no motion%s", cJSON_IsTrue(cJSON_GetObjectItem(facts, "ambiguous"))
                                                    ? "; but other poses fit about as well"
                                                    : "");
    for (const char *label = "Undetermined:"; loose; loose = loose->next, label = "") {
        const double lead = number_at(loose, "lead");
        if (isnan(lead))
            print_line("%-13s translation along %s", label, vector_at(loose, "direction").text);
        else
            print_line("%-13s rotation about %s through %s%s", label, vector_at(loose, "direction").text,
                       vector_at(loose, "point").text, lead ? ", as a screw" : "");
    }
}

static void print_facts(const invocation *call, const cJSON *facts)
{
    const char *name = text_at(facts, "unit");
    char unit[32];
    (void)snprintf(unit, sizeof unit, "%s%s", *name ? " " : "", name);
    const double points = number_at(facts, "points"), outliers = number_at(facts, "outliers");
    print_line("%s: %.0f point%s against %s", call->operands[1], points, points == 1 ? "" : "s",
               call->operands[0]);
    if (cJSON_HasObjectItem(facts, "motion"))
        print_alignment(facts, unit);
    const char *fate =
        option_given(call, "drop-outliers") ? "; they are left out" : "; --drop-outliers leaves them out";
    print_line("Outliers:     %.0f beyond %.3g%s%s", outliers, number_at(facts, "outlier_distance"), unit,
               outliers ? fate : "");
    if (outliers < points)
        print_line("Deviation:    from %.4g to %.4g%s, mean %.4g, root mean square %.4g%s",
                   number_at(facts, "min"), number_at(facts, "max"), unit, number_at(facts, "mean"),
                   number_at(facts, "rms"), outliers ? ", without the outliers" : "");
    if (number_at(facts, "on_edges") > 0)
        print_line("On edges:     %.0f of the nearest points", number_at(facts, "on_edges"));
}

static cadkl_status report(invocation *call, const cadkl_deviation *result)
{
    char *text = NULL;
    TRY(cadkl_deviation_describe(result, &text, &call->error));
    TRY(json_show(call, text, print_facts));
    if (call->json)
        json_put(call, "files", cJSON_CreateArray());
    return CADKL_OK;
}

typedef struct inspection {
    cadkl_model *model;
    cadkl_mesh *scan;
    cadkl_deviation *result;
} inspection;

static cadkl_status read_inputs(invocation *call, inspection *work)
{
    double distance = 0;
    TRY(option_number(call, "max-distance", &distance));
    TRY(cadkl_model_read(call->context, call->operands[0], option_text(call, "unit"), &work->model,
                         &call->error));
    if (cadkl_model_mesh(work->model))
        TRY(mesh_apply_sets(call, cadkl_model_mesh(work->model)));
    else if (option_given(call, "set"))
        return WRONG_USAGE(call, "%s is no mesh, so it has no sets; choose with --faces or --solids",
                           call->operands[0]);
    TRY(cadkl_mesh_read_scan(call->context, call->operands[1], &work->scan, &call->error));
    if (option_given(call, "mesh-unit"))
        TRY(cadkl_mesh_set_unit(work->scan, option_text(call, "mesh-unit"), &call->error));
    if (option_given(call, "max-distance"))
        TRY(option_blame(call, "max-distance",
                         cadkl_mesh_set_max_distance(work->scan, distance, &call->error)));
    return CADKL_OK;
}

static cadkl_status inspect(invocation *call, inspection *work)
{
    TRY(targets_check(call, "output", ".csv|.vtu", NULL));
    TRY(read_inputs(call, work));
    cadkl_domain kind = CADKL_DOMAIN_HIGHEST;
    if (option_given(call, "domain"))
        kind =
            strcmp(option_text(call, "domain"), "surface") == 0 ? CADKL_DOMAIN_SURFACE : CADKL_DOMAIN_VOLUME;
    TRY(cadkl_deviation_measure(call->context, work->model, kind, option_text(call, "faces"),
                                option_text(call, "solids"), work->scan, option_given(call, "align"),
                                option_given(call, "drop-outliers"), &work->result, &call->error));
    TRY(report(call, work->result));
    for (size_t i = 0; option_text_at(call, "output", i); i++) {
        TRY(cadkl_deviation_write(call->context, work->result, option_text_at(call, "output", i),
                                  &call->error));
        sampling_report_file(call, option_text_at(call, "output", i));
    }
    return CADKL_OK;
}

static cadkl_status run(invocation *call)
{
    inspection work = {0};
    const cadkl_status status = inspect(call, &work);
    cadkl_deviation_destroy(work.result);
    cadkl_mesh_destroy(work.scan);
    cadkl_model_destroy(work.model);
    return status;
}

const command DEVIATION_COMMAND = {
    .name = "deviation",
    .operands = {"MODEL", "SCAN"},
    .synopsis = "[--align] -o FILE [OPTIONS]",
    .summary = "a scan's distance from the exact faces",
    .description = "Finds the nearest point of MODEL to each point of SCAN, a table of points, PLY, STL or a "
                   "VTK file, and "
                   "writes it with the distance as the array 'deviation', positive outward. 'cadkl fit', "
                   "'sample --given' "
                   "and 'project' take the result.",
    .options = OPTIONS,
    .examples = EXAMPLES,
    .run = run,
};
