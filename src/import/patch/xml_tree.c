#include "import/patch/xml_tree.h"

#include "base/context.h"
#include "import/builder/limits.h"
#include "import/text/source_text.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <libxml/xmlerror.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_ELEMENTS = 20 * MODEL_MAX_PATCHES, MAX_TAG_BYTES = 1 << 14, CHUNK_BYTES = 1 << 16 };
enum { ATTRIBUTE_FIELDS = 5, ATTRIBUTE_START = 3, ATTRIBUTE_END = 4 }; /* in libxml2's array */

typedef struct tree_builder {
    const model_builder *model;
    arena *pool;
    xmlParserCtxtPtr parser;
    cadkl_status status;
    xml_element *root, *open;
    size_t depth, element_count;
    size_t text_starts[MODEL_MAX_NESTING]; /* of each open element, in `text` */
    size_t text_size, text_room;
    char *text;
} tree_builder;

static void stop(tree_builder *builder, cadkl_status status)
{
    builder->status = status;
    xmlStopParser(builder->parser);
}

static size_t current_line(const tree_builder *builder)
{
    return (size_t)xmlSAX2GetLineNumber(builder->parser);
}

static char *copy_span(arena *pool, const char *start, size_t length)
{
    char *copy = ARENA_NEW(pool, char, length + 1);
    if (copy && length)
        memcpy(copy, start, length);
    return copy;
}

static void copy_attributes(arena *pool, const xmlChar **fields, xml_element *element)
{
    element->attributes = ARENA_NEW(pool, xml_attribute, element->attribute_count);
    for (size_t i = 0; element->attributes && i < element->attribute_count; i++, fields += ATTRIBUTE_FIELDS) {
        const char *start = (const char *)fields[ATTRIBUTE_START];
        const char *end = (const char *)fields[ATTRIBUTE_END];
        while (start < end && *start == ' ')
            start++;
        while (start < end && end[-1] == ' ')
            end--;
        char *value = copy_span(pool, start, (size_t)(end - start));
        /* libxml2 resolves every reference but that to the ampersand. */
        for (char *sign = value; sign && (sign = strstr(sign, "&#38;")); sign++) {
            const char *rest = sign + strlen("&#38;");
            memmove(sign + 1, rest, strlen(rest) + 1);
        }
        element->attributes[i] = (xml_attribute){arena_copy_text(pool, (const char *)fields[0]), value};
    }
}

static void open_element(void *user, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
                         int namespace_count, const xmlChar **namespaces, int attribute_count,
                         int defaulted_count, const xmlChar **attributes)
{
    (void)prefix, (void)uri, (void)namespace_count, (void)namespaces, (void)defaulted_count;
    tree_builder *builder = user;
    if (builder->status != CADKL_OK)
        return;
    if (builder->depth == MODEL_MAX_NESTING || ++builder->element_count > MAX_ELEMENTS) {
        stop(builder, MODEL_REFUSE(builder->model,
                                   "line %zu: the XML passes the limit of %d elements, nested %d "
                                   "deep; keep only the geometry",
                                   current_line(builder), MAX_ELEMENTS, MODEL_MAX_NESTING));
        return;
    }
    xml_element fresh = {.name = arena_copy_text(builder->pool, (const char *)name),
                         .line = current_line(builder),
                         .attribute_count = (size_t)attribute_count,
                         .parent = builder->open};
    copy_attributes(builder->pool, attributes, &fresh);
    xml_element *element = arena_copy(builder->pool, &fresh, 1, sizeof fresh);
    if (builder->pool->failed) {
        stop(builder, FAIL_MEMORY(builder->model->err));
        return;
    }
    xml_element *parent = builder->open;
    if (parent) {
        *(parent->last_child ? &parent->last_child->next : &parent->first_child) = element;
        parent->last_child = element;
    } else {
        builder->root = element;
    }
    builder->open = element;
    builder->text_starts[builder->depth++] = builder->text_size;
}

static void close_element(void *user, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri)
{
    (void)name, (void)prefix, (void)uri;
    tree_builder *builder = user;
    if (builder->status != CADKL_OK || !builder->open)
        return;
    const size_t start = builder->text_starts[--builder->depth];
    builder->open->text =
        copy_span(builder->pool, builder->text ? builder->text + start : "", builder->text_size - start);
    if (!builder->open->text)
        stop(builder, FAIL_MEMORY(builder->model->err));
    builder->text_size = start;
    builder->open = builder->open->parent;
}

static void add_text(void *user, const xmlChar *text, int length)
{
    tree_builder *builder = user;
    if (builder->status != CADKL_OK || length <= 0)
        return;
    if (!ARRAY_RESERVE(builder->text, builder->text_room, builder->text_size + (size_t)length)) {
        stop(builder, FAIL_MEMORY(builder->model->err));
        return;
    }
    memcpy(builder->text + builder->text_size, text, (size_t)length);
    builder->text_size += (size_t)length;
}

#if LIBXML_VERSION >= 21200
typedef const xmlError *reported_error;
#else
typedef xmlError *reported_error;
#endif

static void note_error(void *user, reported_error error)
{
    tree_builder *builder = user;
    if (error->level != XML_ERR_FATAL || builder->status != CADKL_OK)
        return;
    const char *cause = error->message ? error->message : "";
    if ((error->code == XML_ERR_DOCUMENT_END || error->code == XML_ERR_TAG_NOT_FINISHED) && builder->open)
        builder->status = MODEL_REFUSE(builder->model,
                                       "the XML is cut off: it ends inside <%.60s> of line %zu; export "
                                       "or copy the file again",
                                       builder->open->name, builder->open->line);
    else
        builder->status = MODEL_REFUSE(builder->model,
                                       "line %d: the XML is cut off or malformed (%.*s); correct it, "
                                       "or export the file again",
                                       error->line, (int)strcspn(cause, "\n"), cause);
}

static bool starts(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* The end of the comment, declaration or plain document type at `text`; NULL for anything else. */
static const char *after_preamble_item(const char *text)
{
    const char *close = NULL;
    if (starts(text, "<!--"))
        return (close = strstr(text + strlen("<!--"), "-->")) ? close + strlen("-->") : NULL;
    if (starts(text, "<?"))
        return (close = strstr(text, "?>")) ? close + strlen("?>") : NULL;
    if (!starts(text, "<!DOCTYPE"))
        return NULL;
    close = text + strcspn(text, "[>");
    return *close == '>' ? close + 1 : NULL;
}

static const char *after_preamble(const char *text)
{
    for (;;) {
        text += strspn(text, " \t\n");
        const char *end = after_preamble_item(text);
        if (!end)
            return text;
        text = end;
    }
}

const char *xml_first_tag(const char *text)
{
    const char *first = after_preamble(text);
    if (*first == '<')
        return first + 1;
    return !*first && first != text ? first : NULL;
}

static void blank_out(char *start, const char *end)
{
    for (; start < end; start++)
        *start = *start == '\n' ? '\n' : ' ';
}

/* Blanks the preamble, which may name an encoding that the text no longer has, and all comments, which often
 * hold the "--" that XML forbids. Refuses what would cost libxml2 out of proportion. */
static cadkl_status prepare_text(const model_builder *model, source *text)
{
    char *cursor = (char *)after_preamble(text->data);
    blank_out(text->data, cursor);
    while ((cursor = strchr(cursor, '<'))) {
        const char *end = starts(cursor, "<!--") ? after_preamble_item(cursor) : NULL;
        if (end) {
            blank_out(cursor, end);
        } else if (starts(cursor, "<!DOCTYPE")) {
            return MODEL_REFUSE(model,
                                "line %zu: XML entities and document types are not read; remove the "
                                "<!DOCTYPE>, and write the values out",
                                source_line(text->data, cursor));
        } else if (starts(cursor, "<![CDATA[")) {
            end = strstr(cursor, "]]>");
            if (!end)
                break;
        } else {
            end = cursor + 1 + strcspn(cursor + 1, "<>");
            if (end - cursor > MAX_TAG_BYTES)
                return MODEL_REFUSE(model,
                                    "line %zu: an XML tag is longer than the limit of %d bytes; keep only "
                                    "the geometry",
                                    source_line(text->data, cursor), MAX_TAG_BYTES);
        }
        cursor += end - cursor;
    }
    return CADKL_OK;
}

cadkl_status xml_tree_parse(const model_builder *model, arena *pool, source *text, const xml_element **root)
{
    PROPAGATE(prepare_text(model, text));
    xmlSAXHandler events = {.initialized = XML_SAX2_MAGIC,
                            .startElementNs = open_element,
                            .endElementNs = close_element,
                            .characters = add_text,
                            .ignorableWhitespace = add_text,
                            .cdataBlock = add_text,
                            .serror = note_error};
    tree_builder builder = {.model = model, .pool = pool};
    xmlInitParser();
    builder.parser = xmlCreatePushParserCtxt(&events, &builder, NULL, 0, NULL);
    if (!builder.parser)
        return FAIL_MEMORY(model->err);
    (void)xmlCtxtUseOptions(builder.parser, XML_PARSE_NONET | XML_PARSE_HUGE | XML_PARSE_IGNORE_ENC);
    for (size_t done = 0; builder.status == CADKL_OK && done < text->size; done += CHUNK_BYTES) {
        const bool last = text->size - done <= CHUNK_BYTES;
        (void)xmlParseChunk(builder.parser, text->data + done, last ? (int)(text->size - done) : CHUNK_BYTES,
                            last);
        if (builder.status == CADKL_OK)
            builder.status = context_check(model->context, model->err);
    }
    xmlFreeParserCtxt(builder.parser);
    free(builder.text);
    *root = builder.root;
    if (builder.status == CADKL_OK && (!builder.root || builder.open))
        return MODEL_REFUSE(model, "the XML is cut off; export or copy the file again");
    return builder.status;
}

bool xml_is(const xml_element *element, const char *name)
{
    return strcmp(element->name, name) == 0;
}

const xml_element *xml_find(const xml_element *start, const char *name)
{
    while (start && !xml_is(start, name))
        start = start->next;
    return start;
}

size_t xml_count(const xml_element *parent, const char *name)
{
    size_t count = 0;
    for (const xml_element *child = parent->first_child; child; child = child->next)
        count += xml_is(child, name);
    return count;
}

const char *xml_value(const xml_element *element, const char *attribute)
{
    for (size_t i = 0; i < element->attribute_count; i++)
        if (strcmp(element->attributes[i].name, attribute) == 0)
            return element->attributes[i].value;
    return NULL;
}
