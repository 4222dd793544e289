/* A look through the tokens of a STEP file (ISO 10303-21), for faults that can be named by their line. */
#include "import/brep.h"

#include "base/context.h"
#include "import/limits.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { STATEMENTS_BETWEEN_CHECKS = 1 << 14, QUOTED_LENGTH = 60 };

typedef enum token_kind { TOKEN_END, TOKEN_WORD, TOKEN_NAME, TOKEN_NUMBER, TOKEN_OTHER } token_kind;

typedef struct token {
    token_kind kind; /* a name is "#12" */
    const char *start;
    size_t length;
} token;

typedef enum rule {
    NO_DANGLING = 1 << 0,
    NO_BLANKS = 1 << 1, /* "$", after the first parameter, which is a label */
    RISING_KNOTS = 1 << 2,
    POSITIVE_WEIGHTS = 1 << 3,
    TESSELLATED_BODY = 1 << 4,
    TESSELLATED_SURFACE = 1 << 5,
    STRICT = NO_DANGLING | NO_BLANKS
} rule;

typedef struct entity_type {
    const char *name;
    unsigned rules;
} entity_type;

/* The types that decide where faces lie, sorted. */
static const entity_type TYPES[] = {
    {"ADVANCED_BREP_SHAPE_REPRESENTATION", NO_DANGLING},
    {"ADVANCED_FACE", STRICT},
    {"AXIS1_PLACEMENT", NO_DANGLING},
    {"AXIS2_PLACEMENT_2D", NO_DANGLING},
    {"AXIS2_PLACEMENT_3D", NO_DANGLING},
    {"BREP_WITH_VOIDS", STRICT},
    {"B_SPLINE_CURVE", NO_DANGLING},
    {"B_SPLINE_CURVE_WITH_KNOTS", NO_DANGLING | RISING_KNOTS},
    {"B_SPLINE_SURFACE", NO_DANGLING},
    {"B_SPLINE_SURFACE_WITH_KNOTS", NO_DANGLING | RISING_KNOTS},
    {"CARTESIAN_POINT", STRICT},
    {"CIRCLE", STRICT},
    {"CLOSED_SHELL", STRICT},
    {"COMPLEX_TRIANGULATED_FACE", TESSELLATED_BODY},
    {"COMPLEX_TRIANGULATED_SURFACE_SET", TESSELLATED_SURFACE},
    {"CONICAL_SURFACE", STRICT},
    {"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION", NO_DANGLING},
    {"CYLINDRICAL_SURFACE", STRICT},
    {"DIRECTION", STRICT},
    {"EDGE_CURVE", STRICT},
    {"EDGE_LOOP", STRICT},
    {"ELLIPSE", STRICT},
    {"FACE_BOUND", STRICT},
    {"FACE_OUTER_BOUND", STRICT},
    {"FACE_SURFACE", STRICT},
    {"GLOBAL_UNIT_ASSIGNED_CONTEXT", NO_DANGLING},
    {"ITEM_DEFINED_TRANSFORMATION", NO_DANGLING},
    {"LINE", STRICT},
    {"MANIFOLD_SOLID_BREP", STRICT},
    {"MANIFOLD_SURFACE_SHAPE_REPRESENTATION", NO_DANGLING},
    {"MAPPED_ITEM", STRICT},
    {"NEXT_ASSEMBLY_USAGE_OCCURRENCE", NO_DANGLING},
    {"OPEN_SHELL", STRICT},
    {"ORIENTED_EDGE", NO_DANGLING},
    {"PLANE", STRICT},
    {"RATIONAL_B_SPLINE_CURVE", POSITIVE_WEIGHTS},
    {"RATIONAL_B_SPLINE_SURFACE", POSITIVE_WEIGHTS},
    {"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION", NO_DANGLING},
    {"SHELL_BASED_SURFACE_MODEL", STRICT},
    {"SPHERICAL_SURFACE", STRICT},
    {"SURFACE_OF_LINEAR_EXTRUSION", STRICT},
    {"SURFACE_OF_REVOLUTION", STRICT},
    {"TESSELLATED_SHELL", TESSELLATED_BODY},
    {"TESSELLATED_SOLID", TESSELLATED_BODY},
    {"TOROIDAL_SURFACE", STRICT},
    {"TRIANGULATED_FACE", TESSELLATED_BODY},
    {"TRIANGULATED_SURFACE_SET", TESSELLATED_SURFACE},
    {"VECTOR", STRICT},
    {"VERTEX_POINT", STRICT},
};

typedef struct scanner {
    draft *model;
    const char *text, *cursor;
    step_survey *survey;
    size_t name_count, name_room;
    unsigned long *names; /* that the file defines */
    /* The entity in hand. A complex one is a run of typed records. */
    token name, type;
    unsigned rules;
    int depth, record_depth, parameter;
    double previous_knot;
} scanner;

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_letter(char c)
{
    return (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') || c == '_';
}

static const char *after_blanks(const char *cursor)
{
    for (;;) {
        while (*cursor == ' ' || *cursor == '\n' || *cursor == '\t')
            cursor++;
        if (cursor[0] != '/' || cursor[1] != '*')
            return cursor;
        const char *close = strstr(cursor + 2, "*/");
        cursor = close ? close + 2 : strchr(cursor, '\0');
    }
}

/* Some writers do not double the quotes in a label, so a string ends only before a separator. */
static const char *after_string(const char *cursor)
{
    for (cursor = strchr(cursor + 1, '\''); cursor; cursor = strchr(cursor + 1, '\'')) {
        const char next = *after_blanks(cursor + 1);
        if (next == ',' || next == ')')
            return cursor + 1;
        cursor += cursor[1] == '\'' && cursor[2] != ',' && cursor[2] != ')';
    }
    return NULL;
}

static token next_token(scanner *in)
{
    const char *start = after_blanks(in->cursor);
    const char *end = start + 1;
    token_kind kind = TOKEN_OTHER;
    if (*start == '\'') {
        end = after_string(start);
    } else if (*start == '#' && is_digit(*end)) {
        for (kind = TOKEN_NAME; is_digit(*end);)
            end++;
    } else if (is_letter(*start) || is_digit(*start) || *start == '-' || *start == '+' || *start == '.') {
        const bool enumeration = *start == '.' && is_letter(*end);
        kind = is_letter(*start) ? TOKEN_WORD : TOKEN_NUMBER;
        kind = enumeration ? TOKEN_OTHER : kind;
        while (is_letter(*end) || is_digit(*end) || *end == '-' || *end == '+' || *end == '.')
            end++;
    }
    if (!*start || !end)
        return (token){TOKEN_END, start, 0};
    in->cursor = end;
    return (token){kind, start, (size_t)(end - start)};
}

static int compare_word(const token *word, const char *name)
{
    const int order = strncmp(word->start, name, word->length);
    return order ? order : -(name[word->length] != '\0');
}

static int compare_type(const void *word, const void *type)
{
    return compare_word(word, ((const entity_type *)type)->name);
}

static int compare_names(const void *a, const void *b)
{
    const unsigned long left = *(const unsigned long *)a;
    const unsigned long right = *(const unsigned long *)b;
    return (left > right) - (left < right);
}

static int quoted_length(const token *item)
{
    return item->length < QUOTED_LENGTH ? (int)item->length : QUOTED_LENGTH;
}

bool step_recognise(const char *text)
{
    return strncasecmp(after_blanks(text), "ISO-10303-21", strlen("ISO-10303-21")) == 0;
}

/* Notes every name that is defined, and cuts off whatever follows the last statement. */
static cadkl_status collect_names(scanner *in, source *text)
{
    token previous = {TOKEN_END, in->text, 0};
    for (token item = next_token(in); item.kind != TOKEN_END; previous = item, item = next_token(in)) {
        if (item.kind == TOKEN_WORD && compare_word(&item, "END-ISO-10303-21") == 0) {
            const char *end = after_blanks(in->cursor);
            text->size = (size_t)(end - in->text) + (*end == ';');
            text->data[text->size] = '\0';
            if (in->name_count)
                qsort(in->names, in->name_count, sizeof *in->names, compare_names);
            return CADKL_OK;
        }
        if (*item.start != '=' || previous.kind != TOKEN_NAME)
            continue;
        if (!ARRAY_RESERVE(in->names, in->name_room, in->name_count + 1))
            return FAIL_MEMORY(in->model->err);
        in->names[in->name_count++] = strtoul(previous.start + 1, NULL, 10);
        if (in->name_count % STATEMENTS_BETWEEN_CHECKS == 0)
            PROPAGATE(context_check(in->model->context, in->model->err));
    }
    return DRAFT_REFUSE(
        in->model,
        "the STEP file is cut off: it ends at line %zu without END-ISO-10303-21; export or copy "
        "it again",
        source_line(in->text, previous.start));
}

/* Refuses the file if the fault is `fatal`, and else keeps the first as the suspect. */
static cadkl_status report(scanner *in, bool fatal, const token *item, const char *before, const char *after)
{
    if (!fatal && *in->survey->suspect)
        return CADKL_OK;
    (void)snprintf(in->survey->suspect, sizeof in->survey->suspect, "line %zu: %.*s (%.*s) %s%.*s%s",
                   source_line(in->text, item->start), quoted_length(&in->name), in->name.start,
                   quoted_length(&in->type), in->type.start, before, quoted_length(item), item->start, after);
    return fatal ? DRAFT_REFUSE(in->model, "%s; export the file again", in->survey->suspect) : CADKL_OK;
}

static cadkl_status check_number(scanner *in, const token *item)
{
    /* The common case, digits and a point, needs no conversion. */
    const bool plain = strspn(item->start + 1, "0123456789.") + 1 >= item->length && item->length < 100;
    if (!in->rules || (plain && !(in->rules & (RISING_KNOTS | POSITIVE_WEIGHTS))))
        return CADKL_OK;
    char *end = NULL;
    const double value = strtod(item->start, &end);
    if (end != item->start + item->length || !isfinite(value))
        return report(in, true, item, "holds ", ", which is not a finite number");
    if ((in->rules & POSITIVE_WEIGHTS) && value <= 0.0)
        return report(in, true, item, "has the weight ", ", but weights must be positive");
    /* Knots have a point, and their multiplicities none. */
    if ((in->rules & RISING_KNOTS) && in->depth > in->record_depth &&
        memchr(item->start, '.', item->length)) {
        if (value < in->previous_knot - 1e-12 * fabs(in->previous_knot))
            return report(in, true, item, "has knots that decrease, at ", "");
        in->previous_knot = value;
    }
    return CADKL_OK;
}

static cadkl_status check_word(scanner *in, const token *item)
{
    if (*after_blanks(in->cursor) != '(')
        return report(in, in->rules != 0, item, "holds ", ", which is not a finite number");
    if (in->record_depth && in->depth >= in->record_depth)
        return CADKL_OK; /* the type of a value */
    const entity_type *type = bsearch(item, TYPES, sizeof TYPES / sizeof *TYPES, sizeof *TYPES, compare_type);
    in->type = *item;
    in->rules = type ? type->rules : 0;
    in->record_depth = in->depth + 1;
    in->parameter = 0;
    in->survey->tessellated_bodies |= (in->rules & TESSELLATED_BODY) != 0;
    in->survey->tessellated_surfaces |= (in->rules & TESSELLATED_SURFACE) != 0;
    return CADKL_OK;
}

static cadkl_status check_token(scanner *in, const token *item)
{
    if (item->kind == TOKEN_WORD)
        return check_word(in, item);
    if (item->kind == TOKEN_NUMBER)
        return check_number(in, item);
    if (item->kind == TOKEN_NAME) {
        const unsigned long name = strtoul(item->start + 1, NULL, 10);
        if (!bsearch(&name, in->names, in->name_count, sizeof name, compare_names))
            return report(in, in->rules & NO_DANGLING, item, "refers to ",
                          ", which the file does not define");
    } else if (*item->start == '$' && (in->rules & NO_BLANKS) && in->parameter > 0) {
        return report(in, true, item, "has ", " where a value is required");
    } else if (*item->start == '(') {
        in->previous_knot = -INFINITY;
        if (++in->depth > MODEL_MAX_NESTING)
            return DRAFT_REFUSE(in->model,
                                "line %zu: lists are nested over %d deep, the limit; export the file again",
                                source_line(in->text, item->start), MODEL_MAX_NESTING);
    }
    in->depth -= *item->start == ')' && in->depth > 0;
    in->parameter += *item->start == ',' && in->depth == in->record_depth;
    return CADKL_OK;
}

static cadkl_status check_entities(scanner *in)
{
    token previous = {TOKEN_END, in->text, 0};
    size_t count = 0;
    for (token item = next_token(in); item.kind != TOKEN_END; previous = item, item = next_token(in)) {
        if (*item.start != '=' || previous.kind != TOKEN_NAME)
            continue;
        in->name = previous;
        in->type = (token){TOKEN_WORD, "", 0};
        in->rules = 0;
        in->depth = in->record_depth = 0;
        for (item = next_token(in); item.kind != TOKEN_END && *item.start != ';'; item = next_token(in))
            PROPAGATE(check_token(in, &item));
        if (++count % STATEMENTS_BETWEEN_CHECKS == 0)
            PROPAGATE(context_check(in->model->context, in->model->err));
    }
    return CADKL_OK;
}

cadkl_status step_scan(draft *model, source *text, step_survey *out)
{
    *out = (step_survey){0};
    scanner in = {.model = model, .text = text->data, .cursor = text->data, .survey = out};
    cadkl_status status = collect_names(&in, text);
    in.cursor = in.text;
    if (status == CADKL_OK && !in.name_count)
        status = DRAFT_REFUSE(model, "the STEP file holds no entities; export the geometry again");
    if (status == CADKL_OK)
        status = check_entities(&in);
    free(in.names);
    return status;
}
