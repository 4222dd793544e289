/* cadkl info: what a model file holds. */
#include "arguments.h"
#include "console.h"

#include <stdlib.h>

static const option OPTIONS[] = {
    {.name = "unit",
     .value = "UNIT",
     .help = "unit of every length, such as mm, m or in (default: the file's own)"},
    {0},
};

static const example EXAMPLES[] = {
    {"What is in the file", "part.step"},
    {"The same in metres, for a script", "part.step --unit m --json"},
    {0},
};

static cadkl_status run(invocation *call)
{
    cadkl_model *model = NULL;
    TRY(cadkl_model_read(call->context, call->operands[0], option_text(call, "unit"), &model, &call->error));
    char *text = NULL;
    const cadkl_status status = cadkl_model_describe(call->context, model, &text, &call->error);
    cadkl_model_destroy(model);
    TRY(status);
    cJSON *facts = cJSON_Parse(text);
    free(text);
    if (!facts)
        return OUT_OF_MEMORY(call);
    if (call->json) {
        cJSON_Delete(call->json);
        call->json = facts;
        return CADKL_OK;
    }
    for (const cJSON *fact = facts->child; fact; fact = fact->next) {
        char *value = cJSON_PrintUnformatted(fact);
        print_line("%s: %s", fact->string, value ? value : "");
        cJSON_free(value);
    }
    cJSON_Delete(facts);
    return CADKL_OK;
}

const command INFO_COMMAND = {
    .name = "info",
    .operands = {"MODEL"},
    .synopsis = "[OPTIONS]",
    .summary = "what is in a model file",
    .description =
        "Lists the unit, size, solids, faces and defects of MODEL, with the numbers that --faces and "
        "--solids take. MODEL is STEP, IGES, G+Smo XML or GeoPDEs text, plain or compressed.",
    .options = OPTIONS,
    .examples = EXAMPLES,
    .run = run,
};
