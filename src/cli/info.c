/* cadkl info: what a model file, a mesh or a deck holds. */
#include "arguments.h"
#include "console.h"
#include "measures.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const option OPTIONS[] = {
    {.name = "unit",
     .value = "UNIT",
     .help = "unit of every length, such as mm, m or in (default: the file's own)"},
    {0},
};

static const example EXAMPLES[] = {
    {"What is in the file", "part.step"},
    {"The same in metres, for a script", "part.step --unit m --json"},
    {"The parts and sets of a solver's deck", "model.bdf"},
    {0},
};

typedef struct extent {
    double centre[3], size[3];
} extent;

/* What is only the rounding or the tolerance of the box becomes 0. */
static extent extent_of(const cJSON *object)
{
    const cJSON *bounds = cJSON_GetObjectItem(object, "bounds");
    const cJSON *corners = bounds ? bounds->child : NULL; /* the low one first, in an object or an array */
    extent box;
    for (int i = 0; i < 3; i++) {
        const double low = cJSON_GetNumberValue(cJSON_GetArrayItem(corners, i));
        const double high = cJSON_GetNumberValue(cJSON_GetArrayItem(corners ? corners->next : NULL, i));
        box.centre[i] = 0.5 * (low + high);
        box.size[i] = high - low;
    }
    const double noise = 1e-6 * fmax(box.size[0], fmax(box.size[1], box.size[2]));
    for (int i = 0; i < 3; i++) {
        box.centre[i] = fabs(box.centre[i]) < noise ? 0.0 : box.centre[i];
        box.size[i] = box.size[i] < noise ? 0.0 : box.size[i];
    }
    return box;
}

static void print_count(const cJSON *facts, const char *label, const char *key, cadkl_domain kind)
{
    const double count = number_at(facts, key);
    char measure[MEASURE_TEXT_SIZE];
    measure_describe(kind, number_at(facts, MEASURE_NAMES[kind]), text_at(facts, "unit"), measure);
    print_line("%-9s %.0f%s%s", label, count, count > 0 ? ", " : "", count > 0 ? measure : "");
}

static void print_heading(const char *path, const cJSON *facts)
{
    const char *unit = text_at(facts, "unit");
    const char *own = text_at(facts, "file_unit");
    const bool converted = *own && strcmp(own, unit) != 0;
    print_line("File:     %s (%s)", path, text_at(facts, "format"));
    print_line("Unit:     %s%s%s", *unit ? unit : "none stated", converted ? ", converted from " : "",
               converted ? own : "");
    const extent box = extent_of(facts);
    print_line("Size:     %g x %g x %g, diagonal %g", box.size[0], box.size[1], box.size[2],
               number_at(facts, "diagonal"));
    print_line("Centre:   %g, %g, %g", box.centre[0], box.centre[1], box.centre[2]);
}

static void print_totals(const cJSON *facts)
{
    print_count(facts, "Solids:", "solids", CADKL_DOMAIN_VOLUME);
    print_count(facts, "Faces:", "faces", CADKL_DOMAIN_SURFACE);
    print_count(facts, "Edges:", "edges", CADKL_DOMAIN_CURVE);
    if (number_at(facts, "patches") > 0)
        print_line("Patches:  %.0f", number_at(facts, "patches"));
    const int defects = cJSON_GetArraySize(cJSON_GetObjectItem(facts, "defects"));
    if (defects)
        print_line("Defects:  %d, listed at the end", defects);
    else
        print_line("Defects:  none found");
}

enum { NUMBER_SIZE = 32, PATH_SIZE = 4096 };

/* `absent` stands for null. */
static const char *number_text(const cJSON *object, const char *key, int digits, const char *absent,
                               char text[NUMBER_SIZE])
{
    (void)snprintf(text, NUMBER_SIZE, "%.*g", digits, number_at(object, key));
    return isnan(number_at(object, key)) ? absent : text;
}

/* As --solids and --faces take it. Of a solid's face only its own name, since the others stand with the
 * solid. */
static const char *path_of(const cJSON *part, char path[PATH_SIZE])
{
    if (!isnan(number_at(part, "solid")))
        return text_at(part, "name");
    const cJSON *names = cJSON_GetObjectItem(part, "names");
    *path = '\0';
    for (const cJSON *name = names ? names->child : NULL; name; name = name->next)
        (void)snprintf(path + strlen(path), PATH_SIZE - strlen(path), "%s%s", *path ? "/" : "",
                       name->valuestring);
    return path;
}

static void print_parts(const cJSON *list, const char *noun, const char *measure, const char *relation)
{
    if (!list || !list->child)
        return;
    char path[PATH_SIZE];
    bool named = false;
    for (const cJSON *part = list->child; part && !named; part = part->next)
        named = *path_of(part, path);
    printf("\n%6s  %-10s %12s %6s  %-30s  %-*s%s\n", noun, "kind", measure, relation, "box centre",
           named ? 24 : 0, "box size", named ? "  name" : "");
    for (const cJSON *part = list->child; part; part = part->next) {
        const extent box = extent_of(part);
        const char *name = path_of(part, path);
        char numbers[2][NUMBER_SIZE], centre[64], size[64];
        (void)snprintf(centre, sizeof centre, "%.5g, %.5g, %.5g", box.centre[0], box.centre[1],
                       box.centre[2]);
        (void)snprintf(size, sizeof size, "%.4g x %.4g x %.4g", box.size[0], box.size[1], box.size[2]);
        print_line("%6.0f  %-10s %12s %6s  %-30s  %-*s%s%s", number_at(part, "number"), text_at(part, "kind"),
                   number_text(part, measure, 6, "-", numbers[0]),
                   number_text(part, relation, 15, "-", numbers[1]), centre, *name ? 24 : 0, size,
                   *name ? "  " : "", name);
    }
}

static void print_defects(const cJSON *list)
{
    if (!list || !list->child)
        return;
    puts("\nDefects:");
    for (const cJSON *found = list->child; found; found = found->next)
        print_line("  %s: %s", text_at(found, "kind"), text_at(found, "text"));
}

static void print_model(const cJSON *facts)
{
    print_totals(facts);
    print_parts(cJSON_GetObjectItem(facts, "solid_list"), "solid", "volume", "faces");
    print_parts(cJSON_GetObjectItem(facts, "face_list"), "face", "area", "solid");
    print_defects(cJSON_GetObjectItem(facts, "defects"));
}

static void print_mesh(const cJSON *facts)
{
    const cJSON *elements = cJSON_GetObjectItem(facts, "elements");
    const cJSON *sets = cJSON_GetObjectItem(facts, "sets");
    print_line("Nodes:    %.0f", number_at(facts, "nodes"));
    print_line("Elements: %.0f solid, %.0f shell or plane, %.0f line", number_at(elements, "solids"),
               number_at(elements, "shells"), number_at(elements, "lines"));
    if (!sets || !sets->child) {
        puts("Sets:     none");
        return;
    }
    printf("\n%-18s %10s  %s\n", "kind", "members", "name");
    for (const cJSON *set = sets->child; set; set = set->next) {
        char count[NUMBER_SIZE];
        const char *id = text_at(set, "id");
        print_line("%-18s %10s  %s%s%s", text_at(set, "kind"),
                   number_text(set, "count", 15, "not read", count), id, *id ? " or " : "",
                   text_at(set, "name"));
    }
    puts("\n--set takes the name of any that holds elements, or KIND:NAME where kinds share a name.");
}

static void print_facts(const invocation *call, const cJSON *facts)
{
    print_heading(call->operands[0], facts);
    (cJSON_HasObjectItem(facts, "nodes") ? print_mesh : print_model)(facts);
}

static cadkl_status run(invocation *call)
{
    cadkl_model *model = NULL;
    char *text = NULL;
    TRY(cadkl_model_read(call->context, call->operands[0], option_text(call, "unit"), &model, &call->error));
    const cadkl_status status = cadkl_model_describe(call->context, model, &text, &call->error);
    cadkl_model_destroy(model);
    TRY(status);
    return json_show(call, text, print_facts);
}

const command INFO_COMMAND = {
    .name = "info",
    .operands = {"MODEL"},
    .synopsis = "[OPTIONS]",
    .summary = "what is in a model, mesh or deck",
    .description =
        "Lists the unit, size, solids, faces and defects of MODEL, with the numbers and names that --faces "
        "and "
        "--solids take. MODEL is STEP, IGES, G+Smo XML or GeoPDEs text, plain or compressed. "
        "It may also be a mesh or a solver's deck, of which this lists the size, nodes and elements, and the "
        "parts and sets that --set takes.",
    .options = OPTIONS,
    .examples = EXAMPLES,
    .run = run,
};
