/* cadkl sample: realisations of a stored field, or of one that is solved on the way. */
#include "arguments.h"
#include "conditions.h"
#include "console.h"
#include "fitted.h"
#include "sampling.h"
#include "solve_options.h"
#include "splines.h"
#include "targets.h"

#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MAX_COUNT = 1000000000 };

static const option OPTIONS[] = {
    {.name = "count", .value = "N", .help = "how many samples (default with --xi: all its rows)"},
    {.name = "seed", .value = "S", .help = "sample k depends on S and k alone (default: 0)"},
    {.name = "first", .value = "K", .help = "start at sample K, to go on from an earlier run (default: 1)"},
    {.name = "full", .help = "the whole covariance: the modes plus a random remainder (default for a MODEL)"},
    {.name = "truncated", .help = "the modes alone (default for a FIELD.h5)"},
    {.name = "xi", .value = "FILE.csv", .help = "your own standard normal coordinates, one row a sample"},
    {.name = "save-xi", .value = "FILE.csv", .help = "write the samples' coordinates"},
    LAW_OPTIONS,
    {.name = "properties",
     .value = "FILE.csv",
     .help =
         "in their place, several correlated properties: the columns name,marginal,mean,std, then one for "
         "each name with the correlations"},
    CONDITION_OPTIONS,
    TARGET_OPTIONS,
    MESH_OPTIONS,
    {.name = "displace",
     .help = "move the nodes along the surface normal by the sample, in the field's unit"},
    {.name = "interior",
     .value = "HOW",
     .choices = "smooth|fixed",
     .help = "whether the nodes inside a solid follow its surface (default: smooth for full samples)"},
    {.name = "as",
     .value = "WHAT",
     .choices = "modulus|thickness|temperature",
     .help = "what the values are in a deck (default: Young's modulus)"},
    {.name = "whole",
     .help = "each deck is a copy of yours with only the sampled data changed, ready to run"},
    {.name = "poisson",
     .value = "NU",
     .help = "in a deck of Young's moduli, Poisson's ratio (default: the material's, or 0.3)"},
    {.name = "thickness", .value = "T", .help = "in such a deck, the thickness of shells and plane elements"},
    {.name = "template",
     .value = "FILE",
     .help = "in their place, your own cards for each value, with {value} or a property's {NAME}, {set} and "
             "{id}"},
    {.name = "levels", .value = "N", .help = "in a deck, sort the elements into N sets of like values"},
    {.name = "output",
     .letter = 'o',
     .value = "FILE",
     .help = "write .vtu, .csv or .h5; or one deck a sample, NAME_001.inp, ..., as .inp (Abaqus, CalculiX), "
             ".bdf or .nas (Nastran), .k or .key (LS-DYNA) or .cdb (Ansys); or with --on PATCHES.xml, which "
             "--degree and --subdivide then refine, .xml (G+Smo), or with --displace one .xml or .step a "
             "sample; may be repeated"},
    SOLVE_OPTIONS,
    FITTED_OPTION,
    {0},
};

static const example EXAMPLES[] = {
    {"Five samples on the geometry, for ParaView", "part.step --length 5 --count 5 -o samples.vtu"},
    {"Lognormal Young's modulus in each element, for CalculiX",
     "field.h5 --full --on mesh.inp --count 500 --mean 210000 --marginal lognormal --std 5% -o "
     "stiffness.inp"},
    {"A correlated modulus and yield stress, in your own material cards",
     "field.h5 --full --on mesh.inp --count 50 --properties steel.csv --template cards.txt -o steel.inp"},
    {"Shape imperfections of 0.1 mm",
     "part.step --kernel gaussian --length 30 --on mesh.inp --count 50 --std 0.1 --displace -o shape.inp"},
    {"Wall thicknesses that agree with a gauge's readings",
     "field.h5 --on mesh.inp --count 50 --mean 2 --std 0.1 --given gauge.csv --array t --noise 0.01 -o "
     "walls.vtu"},
    {"A hundred imperfect copies of a Nastran deck, ready to run",
     "model.bdf --length 50 --count 100 --std 0.1 --displace --whole -o run.bdf"},
    {"Imperfect shells for an isogeometric solver",
     "shell.xml --kernel gaussian --length 20% --subdivide 8 --count 50 --std 0.1 --displace -o shape.xml"},
    {"At the points that a reliability tool asks for",
     "field.h5 --full --on points.csv --xi design.csv -o values.csv"},
    {0},
};

static const char *const INPUTS[] = {"on", "xi", "template", "properties", "fitted", "given", NULL};

typedef struct request {
    uint64_t first, count, seed, levels;
    double poisson, thickness;
    bool with_decks;
    const char *quantity; /* in them; NULL where none holds values */
    cadkl_properties *properties;
} request;

static bool is_deck(const char *path)
{
    return has_one_ending_of(path, DECK_ENDINGS);
}

/* Whether the two paths name one place, where there need not be a file yet. */
static bool same_place(const char *first, const char *second)
{
    const char *const paths[2] = {first, second};
    char folders[2][PATH_MAX];
    const char *names[2];
    for (int k = 0; k < 2; k++) {
        char copy[PATH_MAX];
        (void)snprintf(copy, sizeof copy, "%s", paths[k]);
        if (!realpath(dirname(copy), folders[k]))
            return false;
        names[k] = strrchr(paths[k], '/') ? strrchr(paths[k], '/') + 1 : paths[k];
    }
    return strcmp(folders[0], folders[1]) == 0 && strcmp(names[0], names[1]) == 0;
}

static cadkl_status check_outputs(invocation *call, request *asked)
{
    const char *saved = option_text(call, "save-xi");
    if (!option_given(call, "output") && !saved)
        return WRONG_USAGE(call, "say where the samples go, such as -o samples.vtu");
    if (!splines_wanted(call))
        TRY(targets_check(call, "output", SERIES_ENDINGS "|" DECK_ENDINGS, INPUTS));
    TRY(targets_check(call, "save-xi", ".csv", INPUTS));
    for (size_t i = 0; option_text_at(call, "output", i); i++) {
        const char *path = option_text_at(call, "output", i);
        asked->with_decks |= is_deck(path);
        if (saved && same_place(saved, path))
            return WRONG_USAGE(call, "--save-xi and -o both name %s; choose two names", path);
    }
    return CADKL_OK;
}

static bool quantity_is(const request *asked, const char *name)
{
    return asked->quantity && strcmp(asked->quantity, name) == 0;
}

/* No mean is given, and the deviation is a share of it. */
static bool wants_factors(const invocation *call)
{
    const char *deviation = option_text(call, "std");
    return deviation && (strchr(deviation, '%') || strtod(deviation, NULL) == 0) &&
           !option_given(call, "mean") && !option_given(call, "template");
}

static cadkl_status check_deck_options(invocation *call, request *asked)
{
    static const char *const for_values[] = {"as", "poisson", "thickness", "template", "levels"};
    static const char *const not_with_template[] = {"as", "poisson", "thickness", "whole"};
    if (asked->with_decks && !option_given(call, "displace"))
        asked->quantity = option_given(call, "as") ? option_text(call, "as") : "modulus";
    for (size_t k = 0; k < sizeof for_values / sizeof *for_values; k++)
        if (option_given(call, for_values[k]) && !asked->quantity)
            return WRONG_USAGE(call, "--%s applies only to a deck, such as -o NAME.inp, without --displace",
                               for_values[k]);
    for (size_t k = 0; k < sizeof not_with_template / sizeof *not_with_template; k++)
        TRY(options_exclude(call, "template", not_with_template[k], "the template holds all the cards"));
    if (option_given(call, "whole") && !asked->with_decks)
        return WRONG_USAGE(call, "--whole applies only to a deck; end the name after -o with %s",
                           DECK_ENDINGS);
    if (option_given(call, "interior") && !option_given(call, "displace"))
        return WRONG_USAGE(call, "--interior applies only with --displace");
    if (quantity_is(asked, "temperature") && wants_factors(call))
        return WRONG_USAGE(call, "temperatures are no factors on those of the deck; give their --mean");
    return CADKL_OK;
}

static cadkl_location default_location(const request *asked)
{
    return quantity_is(asked, "modulus") || asked->levels ? CADKL_AT_CELLS : CADKL_AT_NODES;
}

/* By its name or its signature. What cannot be read counts as what the options call for. */
static bool operand_is_field(const invocation *call)
{
    static const char SIGNATURE[] = "\x89HDF";
    char head[sizeof SIGNATURE] = "";
    struct stat facts;
    if (has_one_ending_of(call->operands[0], ".h5|.h5.gz"))
        return true;
    FILE *file = stat(call->operands[0], &facts) == 0 && S_ISREG(facts.st_mode)
                     ? fopen(call->operands[0], "rb")
                     : NULL;
    if (!file)
        return !solve_option_given(call);
    const bool signed_so = fread(head, strlen(SIGNATURE), 1, file) == 1 && strcmp(head, SIGNATURE) == 0;
    (void)fclose(file);
    return signed_so;
}

static cadkl_status choose_field(invocation *call, sampling *work)
{
    TRY(options_exclude(call, "full", "truncated", "samples are one or the other"));
    const bool stored = operand_is_field(call);
    TRY(fitted_expand(call, stored));
    TRY(conditions_check(call));
    work->full =
        stored ? option_given(call, "full") || conditions_given(call) : !option_given(call, "truncated");
    if (stored && solve_option_given(call))
        return WRONG_USAGE(
            call, "--%s is an option of the solve, but %s is solved already; leave it out, or give the model",
            solve_option_given(call), call->operands[0]);
    if (!work->full)
        TRY(options_exclude(call, "seed", "xi",
                            "nothing is drawn where the coordinates are given, unless with --full"));
    if (stored)
        return CADKL_OK;
    TRY(solve_options_read(call, &work->options));
    cadkl_options_set_modes_optional(work->options, work->full);
    return CADKL_OK;
}

static cadkl_status read_properties(invocation *call, request *asked)
{
    static const char *const of_one_law[] = {"mean", "marginal", "std"};
    for (size_t k = 0; k < sizeof of_one_law / sizeof *of_one_law; k++)
        TRY(options_exclude(call, "properties", of_one_law[k], "the table gives each property its law"));
    return cadkl_properties_read(call->context, option_text(call, "properties"), &asked->properties,
                                 &call->error);
}

static cadkl_status read_request(invocation *call, request *asked)
{
    if (!option_given(call, "count") && !option_given(call, "xi"))
        return WRONG_USAGE(call, "say how many samples with --count, or give their coordinates with --xi");
    TRY(option_whole(call, "count", 1, MAX_COUNT, &asked->count));
    TRY(option_whole(call, "first", 1, MAX_COUNT, &asked->first));
    TRY(option_whole(call, "seed", 0, UINT64_MAX, &asked->seed));
    TRY(option_whole(call, "levels", 2, 1000000, &asked->levels));
    TRY(option_number(call, "poisson", &asked->poisson));
    TRY(option_number(call, "thickness", &asked->thickness));
    TRY(check_outputs(call, asked));
    TRY(check_deck_options(call, asked));
    return option_given(call, "properties") ? read_properties(call, asked) : CADKL_OK;
}

static cadkl_status apply_request(invocation *call, request *asked, cadkl_sampler *sampler)
{
    cadkl_error *err = &call->error;
    cadkl_sampler_set_seed(sampler, asked->seed);
    TRY(cadkl_sampler_set_properties(sampler, asked->properties, err));
    TRY(cadkl_sampler_set_displace(sampler, option_given(call, "displace"), err));
    TRY(cadkl_sampler_set_levels(sampler, asked->levels, err));
    cadkl_sampler_set_whole(sampler, option_given(call, "whole"));
    if (option_given(call, "interior"))
        cadkl_sampler_set_smooth_interior(sampler, strcmp(option_text(call, "interior"), "smooth") == 0);
    if (asked->quantity)
        TRY(cadkl_sampler_set_quantity(sampler, asked->quantity, err));
    if (asked->quantity && wants_factors(call)) {
        cadkl_sampler_set_factors(sampler, 1);
        TRY(cadkl_sampler_set_mean(sampler, 1, err));
    }
    if (option_given(call, "poisson"))
        TRY(cadkl_sampler_set_poisson(sampler, asked->poisson, err));
    if (option_given(call, "thickness"))
        TRY(cadkl_sampler_set_thickness(sampler, asked->thickness, err));
    if (option_given(call, "template"))
        TRY(cadkl_sampler_read_template(call->context, sampler, option_text(call, "template"), err));
    size_t rows = 0;
    if (option_given(call, "xi"))
        TRY(cadkl_sampler_read_xi(call->context, sampler, option_text(call, "xi"), &rows, err));
    if (asked->count == 0)
        asked->count = rows >= asked->first ? rows - asked->first + 1 : 1;
    return CADKL_OK;
}

static void report_file(invocation *call, const request *asked, const cadkl_sampler *sampler,
                        const char *path)
{
    if (call->json || !is_deck(path)) {
        sampling_report_file(call, path);
        return;
    }
    const int stem = (int)(strrchr(path, '.') - path);
    const size_t first = asked->first;
    for (size_t k = 0; cadkl_sampler_deck_suffix(sampler, k); k++) {
        const char *suffix = cadkl_sampler_deck_suffix(sampler, k);
        if (asked->count == 1)
            print_line("Wrote %.*s_%03zu%s%s", stem, path, first, suffix, path + stem);
        else
            print_line("Wrote %.*s_%03zu%s%s to %.*s_%03zu%s%s", stem, path, first, suffix, path + stem, stem,
                       path, first + (size_t)asked->count - 1, suffix, path + stem);
    }
}

static cadkl_status report_accuracy(invocation *call, const sampling *work)
{
    double error = NAN;
    if (work->full)
        TRY(cadkl_sampler_correlation_error(call->context, work->sampler, &error, &call->error));
    if (call->json) {
        json_put(call, "full", cJSON_CreateBool(work->full));
        json_put(call, "correlation_error", json_number(error));
    } else if (work->full) {
        print_line("Correlation error: %.3f (estimated; more at a few spots on sharp edges)", error);
    }
    return CADKL_OK;
}

static void report_properties(invocation *call, const cadkl_properties *properties)
{
    cJSON *names = cJSON_CreateArray();
    for (size_t k = 0; k < cadkl_properties_count(properties); k++)
        (void)cJSON_AddItemToArray(names, cJSON_CreateString(cadkl_properties_name(properties, k)));
    json_put(call, "properties", names);
}

static cadkl_status write_samples(invocation *call, request *asked, sampling *work)
{
    TRY(read_request(call, asked));
    if (splines_wanted(call))
        TRY(splines_open(call, INPUTS, work));
    TRY(choose_field(call, work));
    work->location = sampling_location(call, default_location(asked));
    TRY(sampling_open(call, option_text(call, "on"), NULL, work));
    TRY(fitted_check(call, work->field));
    TRY(apply_request(call, asked, work->sampler));
    TRY(conditions_apply(call, work->sampler));
    sampling_report(call, work);
    if (work->options)
        solve_report_covariance(call, work->field);
    TRY(report_accuracy(call, work));
    TRY(conditions_report(call, work->sampler));
    if (call->json) {
        json_put(call, "first", json_number((double)asked->first));
        json_put(call, "count", json_number((double)asked->count));
        if (asked->properties)
            report_properties(call, asked->properties);
    }
    for (size_t i = 0; option_text_at(call, "output", i); i++) {
        const char *path = option_text_at(call, "output", i);
        if (work->patches) {
            TRY(splines_write_samples(call, work, asked->first, asked->count, path));
            continue;
        }
        TRY(cadkl_sampler_write_samples(call->context, work->sampler, asked->first, asked->count, path,
                                        &call->error));
        report_file(call, asked, work->sampler, path);
    }
    const char *saved = option_text(call, "save-xi");
    if (saved) {
        TRY(cadkl_sampler_write_xi(call->context, work->sampler, asked->first, asked->count, saved,
                                   &call->error));
        sampling_report_file(call, saved);
    }
    return CADKL_OK;
}

static cadkl_status run(invocation *call)
{
    sampling work = {0};
    request asked = {.first = 1};
    const cadkl_status status = write_samples(call, &asked, &work);
    sampling_close(&work);
    cadkl_properties_destroy(asked.properties);
    return status;
}

const command SAMPLE_COMMAND = {
    .name = "sample",
    .operands = {"MODEL|MESH|FIELD.h5"},
    .synopsis = "[--length L] --count N [--on MESH] [OPTIONS] -o FILE...",
    .summary = "realisations of a random field, on the geometry or on a mesh",
    .description =
        "Writes realisations as the arrays or columns sample_001, sample_002, ... Given a MODEL, it first "
        "solves as 'cadkl solve' does, with the options from --domain on; or it takes a field that 'cadkl "
        "solve -o FIELD.h5' has stored. A MESH, deck or STL file serves as the model too, and is then the "
        "default of --on. A deck holds the moved nodes with --displace, and otherwise what --as says; for a "
        "modulus, and with --levels, --at cells is the default.",
    .options = OPTIONS,
    .examples = EXAMPLES,
    .run = run,
};
