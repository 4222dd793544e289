/* PLY, as text or as binary of either byte order: the elements "vertex" and "face". Others are passed over.
 */
#include "base/context.h"
#include "base/error.h"
#include "import/deck/deck_fields.h"
#include "import/mesh/mesh_formats.h"
#include "import/text/source_text.h"
#include "mesh/mesh_element.h"

#include <stdio.h>
#include <string.h>

enum { VTK_POLYGON = 7, NAME_SIZE = 128, LIST_SIZE = 300 };
enum { ROLE_X, ROLE_Y, ROLE_Z, ROLE_CORNERS, ROLE_NONE };

typedef struct ply_type {
    const char *names[2];
    int bytes;
    char kind; /* signed, unsigned or floating */
} ply_type;

static const ply_type TYPES[] = {{{"char", "int8"}, 1, 's'},     {{"uchar", "uint8"}, 1, 'u'},
                                 {{"short", "int16"}, 2, 's'},   {{"ushort", "uint16"}, 2, 'u'},
                                 {{"int", "int32"}, 4, 's'},     {{"uint", "uint32"}, 4, 'u'},
                                 {{"int64", "int64"}, 8, 's'},   {{"uint64", "uint64"}, 8, 'u'},
                                 {{"float", "float32"}, 4, 'f'}, {{"double", "float64"}, 8, 'f'}};

typedef struct ply_property {
    const ply_type *type, *length_type; /* the latter for a list */
    int role;
    bool wanted; /* it is the array that was asked for */
} ply_property;

typedef struct ply_element {
    deck_field name;
    size_t count, property_count, property_capacity;
    ply_property *properties;
} ply_element;

typedef struct ply_reader {
    const mesh_request *request;
    const source *file;
    const char *at, *end;
    bool binary, big_endian;
    arena scratch;
    size_t element_count, element_capacity, link_capacity;
    ply_element *elements;
    const ply_element *vertices, *faces;
    bool has_array;
    char arrays[LIST_SIZE]; /* their names, for a message */
    cadkl_mesh *out;
} ply_reader;

static deck_field next_word(const char **at, const char *end)
{
    const char *first = *at;
    while (first < end && (unsigned char)*first <= ' ')
        first++;
    for (*at = first; *at < end && (unsigned char)**at > ' ';)
        (*at)++;
    return (deck_field){first, *at, 0};
}

bool ply_is_text(const source *file)
{
    const char *at = file->data, *end = at + file->size;
    if (!deck_field_is(next_word(&at, end), "ply"))
        return false;
    const deck_field word = next_word(&at, end);
    return deck_field_is(word, "format") || deck_field_is(word, "comment") || deck_field_is(word, "obj_info");
}

bool ply_is_binary(const source *file)
{
    const char *format = ply_is_text(file) ? strstr(file->data, "\nformat") : NULL;
    if (!format)
        return false;
    format += strlen("\nformat");
    return deck_field_starts(next_word(&format, file->data + file->size), "binary");
}

static const ply_type *type_of(deck_field word)
{
    for (const ply_type *type = TYPES; type < TYPES + sizeof TYPES / sizeof *TYPES; type++)
        if (deck_field_is(word, type->names[0]) || deck_field_is(word, type->names[1]))
            return type;
    return NULL;
}

static void choose_role(ply_reader *reader, const ply_element *owner, deck_field word, ply_property *property)
{
    const bool vertex = deck_field_is(owner->name, "vertex"), face = deck_field_is(owner->name, "face");
    if (face && property->length_type && deck_field_starts(word, "vertex_ind"))
        property->role = ROLE_CORNERS;
    if (property->length_type || !(vertex || face))
        return;
    for (int axis = 0; vertex && axis < 3; axis++)
        property->role = deck_field_is(word, (char[]){(char)('x' + axis), '\0'}) ? axis : property->role;
    char name[NAME_SIZE];
    deck_field_copy(word, name, sizeof name);
    const size_t used = strlen(reader->arrays);
    (void)snprintf(reader->arrays + used, sizeof reader->arrays - used, "%s%s", used ? ", " : "", name);
    property->wanted =
        !reader->has_array && reader->request->array && strcmp(name, reader->request->array) == 0;
    reader->has_array |= property->wanted;
}

/* These three take the rest of a line of the header, and return whether it makes sense. */
static bool read_property(ply_reader *reader, const char *at, const char *end)
{
    ply_element *owner = reader->element_count ? &reader->elements[reader->element_count - 1] : NULL;
    deck_field word = next_word(&at, end);
    const bool list = deck_field_is(word, "list");
    ply_property property = {.length_type = list ? type_of(next_word(&at, end)) : NULL, .role = ROLE_NONE};
    property.type = type_of(list ? next_word(&at, end) : word);
    if (!owner || !property.type || (list && !property.length_type) ||
        !ARENA_RESERVE(&reader->scratch, owner->properties, owner->property_capacity,
                       owner->property_count + 1))
        return false;
    choose_role(reader, owner, deck_field_trim((deck_field){at, end - (end > at && end[-1] == '\r'), 0}),
                &property);
    owner->properties[owner->property_count++] = property;
    return true;
}

static bool read_element(ply_reader *reader, const char *at, const char *end)
{
    const deck_field name = next_word(&at, end), number = next_word(&at, end);
    int64_t count = 0;
    if (number.first == number.end || !deck_field_integer(number, &count) || count < 0 ||
        !ARENA_RESERVE(&reader->scratch, reader->elements, reader->element_capacity,
                       reader->element_count + 1))
        return false;
    reader->elements[reader->element_count++] = (ply_element){.name = name, .count = (size_t)count};
    return true;
}

static bool read_format(ply_reader *reader, const char *at, const char *end)
{
    const deck_field word = next_word(&at, end);
    reader->big_endian = deck_field_is(word, "binary_big_endian");
    reader->binary = reader->big_endian || deck_field_is(word, "binary_little_endian");
    return reader->binary || deck_field_is(word, "ascii");
}

static cadkl_status read_header(ply_reader *reader, cadkl_error *err)
{
    for (size_t line = 1; reader->at < reader->end; line++) {
        const char *start = reader->at, *at = start, *end = memchr(at, '\n', (size_t)(reader->end - at));
        reader->at = end ? end + 1 : reader->end;
        end = end ? end : reader->end;
        const deck_field word = next_word(&at, end);
        if (deck_field_is(word, "end_header"))
            return CADKL_OK;
        if ((deck_field_is(word, "format") && !read_format(reader, at, end)) ||
            (deck_field_is(word, "element") && !read_element(reader, at, end)) ||
            (deck_field_is(word, "property") && !read_property(reader, at, end)))
            return reader->scratch.failed
                       ? FAIL_MEMORY(err)
                       : FAIL(err, CADKL_ERR_FORMAT,
                              "%s: line %zu: '%.*s' is no line of a PLY header; export the file again",
                              reader->request->path, line, DECK_FIELD_TEXT(((deck_field){start, end, 0})));
    }
    return FAIL(err, CADKL_ERR_FORMAT, "%s: its PLY header has no end_header; is the file cut off?",
                reader->request->path);
}

static bool has_role(const ply_element *element, int role)
{
    for (size_t k = 0; k < element->property_count; k++)
        if (element->properties[k].role == role)
            return true;
    return false;
}

/* Every value takes a byte or more, so a count that the file cannot hold is refused before it is allocated.
 */
static cadkl_status check_header(ply_reader *reader, cadkl_error *err)
{
    const char *path = reader->request->path;
    for (const ply_element *element = reader->elements; element < reader->elements + reader->element_count;
         element++) {
        if ((double)element->count * (double)element->property_count > (double)(reader->end - reader->at))
            return FAIL(err, CADKL_ERR_FORMAT,
                        "%s: it is too short for %zu of the element '%.*s'; is it cut off?", path,
                        element->count, DECK_FIELD_TEXT(element->name));
        if (!reader->vertices && has_role(element, ROLE_X) && has_role(element, ROLE_Y))
            reader->vertices = element;
        if (!reader->faces && has_role(element, ROLE_CORNERS))
            reader->faces = element;
        if (deck_field_is(element->name, "tristrips"))
            context_warn(reader->request->context, "%s: its triangle strips are left out; save it with faces",
                         path);
    }
    if (!reader->vertices)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: it has no element 'vertex' with x and y; export it again",
                    path);
    return context_require_memory(reader->request->context,
                                  32.0 * (double)reader->vertices->count +
                                      (reader->faces ? 80.0 * (double)reader->faces->count : 0),
                                  path, "thin it out or split it", err);
}

static double decode(const ply_type *type, const char *bytes, bool big_endian)
{
    uint64_t bits = 0;
    for (int k = 0; k < type->bytes; k++)
        bits = bits << 8 | (unsigned char)bytes[big_endian ? k : type->bytes - 1 - k];
    const uint32_t low = (uint32_t)bits;
    float single = 0;
    double value = 0;
    memcpy(&single, &low, sizeof single);
    memcpy(&value, &bits, sizeof value);
    if (type->kind == 'f')
        return type->bytes == 4 ? single : value;
    const uint64_t sign = type->kind == 's' ? bits & UINT64_C(1) << (8 * type->bytes - 1) : 0;
    return (double)(bits - sign) - (double)sign;
}

static cadkl_status read_value(ply_reader *reader, const ply_type *type, double *value, cadkl_error *err)
{
    if (reader->binary && reader->end - reader->at >= type->bytes) {
        *value = decode(type, reader->at, reader->big_endian);
        reader->at += type->bytes;
        return CADKL_OK;
    }
    deck_field word = reader->binary ? (deck_field){0} : next_word(&reader->at, reader->end);
    if (word.first == word.end)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: it ends before the data that its header promises; is it cut off?",
                    reader->request->path);
    if (deck_field_real(word, value))
        return CADKL_OK;
    *value = NAN;
    const deck_field bare = {word.first + (*word.first == '-'), word.end, 0};
    if (deck_field_starts(bare, "nan") || deck_field_starts(bare, "inf") || deck_field_starts(bare, "1.#"))
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_FORMAT, "%s: line %zu: expected a number, found '%.*s'; export the file again",
                reader->request->path, source_line(reader->file->data, word.first), DECK_FIELD_TEXT(word));
}

static bool is_whole_below(double value, double end)
{
    return value >= 0 && value < end && value == floor(value);
}

/* With `corners`, it becomes a cell, unless it has fewer than three. */
static cadkl_status read_list(ply_reader *reader, const ply_property *property, bool corners, size_t item,
                              cadkl_error *err)
{
    cadkl_mesh *out = reader->out;
    double length = 0, value = 0;
    PROPAGATE(read_value(reader, property->length_type, &length, err));
    if (!is_whole_below(length, (double)(reader->end - reader->at) + 1))
        return FAIL(err, CADKL_ERR_FORMAT, "%s: a list of item %zu has the length %g; is the file cut off?",
                    reader->request->path, item + 1, length);
    const size_t count = (size_t)length, first = corners ? (size_t)out->offsets[out->cell_count] : 0;
    if (corners && !ARENA_RESERVE(&out->memory, out->connectivity, reader->link_capacity, first + count))
        return FAIL_MEMORY(err);
    for (size_t k = 0; k < count; k++) {
        PROPAGATE(read_value(reader, property->type, &value, err));
        if (corners && !is_whole_below(value, (double)out->point_count))
            return FAIL(err, CADKL_ERR_FORMAT,
                        "%s: face %zu uses vertex %.15g, but they count from 0 to %zu; export it again",
                        reader->request->path, item + 1, value, out->point_count - 1);
        if (corners)
            out->connectivity[first + k] = (int64_t)value;
    }
    if (corners && count >= 3) {
        out->cell_types[out->cell_count] =
            (uint8_t[]){ELEMENT_TRIANGLE3, ELEMENT_QUAD4, VTK_POLYGON}[count < 5 ? count - 3 : 2];
        out->cell_ids[out->cell_count] = (int64_t)item + 1;
        out->offsets[++out->cell_count] = (int64_t)(first + count);
    }
    return CADKL_OK;
}

static cadkl_status read_item(ply_reader *reader, const ply_element *element, size_t item, cadkl_error *err)
{
    cadkl_mesh *out = reader->out;
    const bool vertex = element == reader->vertices, face = element == reader->faces;
    const size_t place = vertex ? item : out->cell_count;
    for (size_t k = 0; k < element->property_count; k++) {
        const ply_property *property = &element->properties[k];
        double value = 0;
        PROPAGATE(property->length_type
                      ? read_list(reader, property,
                                  face && property->role == ROLE_CORNERS && place == out->cell_count, item,
                                  err)
                      : read_value(reader, property->type, &value, err));
        if (vertex && property->role <= ROLE_Z)
            out->points[3 * item + (size_t)property->role] = value;
        if (property->wanted && (vertex || face)) {
            if (!out->values && !(out->values = ARENA_NEW(&out->memory, double, element->count)))
                return FAIL_MEMORY(err);
            out->values[place] = isfinite(value) ? value : NAN;
            out->values_at = vertex ? CADKL_AT_NODES : CADKL_AT_CELLS;
        }
    }
    return CADKL_OK;
}

static cadkl_status read_all(ply_reader *reader, cadkl_error *err)
{
    PROPAGATE(read_header(reader, err));
    PROPAGATE(check_header(reader, err));
    const mesh_request *request = reader->request;
    cadkl_mesh *out = reader->out;
    const size_t faces = reader->faces ? reader->faces->count : 0;
    out->point_count = reader->vertices->count;
    out->points = ARENA_NEW(&out->memory, double, 3 * out->point_count);
    out->cell_types = ARENA_NEW(&out->memory, uint8_t, faces);
    out->cell_ids = ARENA_NEW(&out->memory, int64_t, faces);
    out->offsets = ARENA_NEW(&out->memory, int64_t, faces + 1);
    if (!ARENA_RESERVE(&out->memory, out->connectivity, reader->link_capacity, 3 * faces + 1) ||
        out->memory.failed)
        return FAIL_MEMORY(err);
    for (const ply_element *element = reader->elements; element < reader->elements + reader->element_count;
         element++)
        for (size_t item = 0; item < element->count && element->property_count; item++) {
            PROPAGATE(context_check(request->context, err));
            PROPAGATE(read_item(reader, element, item, err));
        }
    if (request->array && !out->values)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: it has no values of a property '%s'; its properties are %s",
                    request->path, request->array, reader->arrays);
    /* Anything but blanks that is left over tells that the counts or the types are not those of the data. */
    const char *rest = reader->at;
    const deck_field word = next_word(&rest, reader->end);
    if (word.first < word.end)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: it holds %zu bytes more than its header promises; export it again, and copy it as "
                    "binary data",
                    request->path, (size_t)(reader->end - reader->at));
    return CADKL_OK;
}

cadkl_status ply_parse(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err)
{
    ply_reader reader = {
        .request = request, .file = file, .at = file->data, .end = file->data + file->size, .out = out};
    const cadkl_status status = read_all(&reader, err);
    arena_release(&reader.scratch);
    return status;
}
