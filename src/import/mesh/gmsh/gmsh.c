/* Gmsh's MSH format, versions 2.2 and 4.1. */
#include "base/error.h"
#include "import/mesh/gmsh/gmsh_groups.h"
#include "mesh/mesh_element.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { GMSH_TYPE_END = 20, TAG_SIZE = 256 };

/* For each of VTK's nodes, its place in Gmsh's list. */
static const uint8_t TETRA_ORDER[] = {0, 1, 2, 3, 4, 5, 6, 7, 9, 8};
static const uint8_t HEXA_ORDER[] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  11, 13, 9,  16, 18,
                                     19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26};
static const uint8_t WEDGE_ORDER[] = {0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16};
static const uint8_t PYRAMID_ORDER[] = {0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12};

typedef struct gmsh_type {
    uint8_t type;
    int node_count;
    const uint8_t *order;
} gmsh_type;

static const gmsh_type TYPES[GMSH_TYPE_END] = {[1] = {ELEMENT_LINE2, 2, NULL},
                                               [2] = {ELEMENT_TRIANGLE3, 3, NULL},
                                               [3] = {ELEMENT_QUAD4, 4, NULL},
                                               [4] = {ELEMENT_TETRA4, 4, NULL},
                                               [5] = {ELEMENT_HEXA8, 8, NULL},
                                               [6] = {ELEMENT_WEDGE6, 6, NULL},
                                               [7] = {ELEMENT_PYRAMID5, 5, NULL},
                                               [8] = {ELEMENT_LINE3, 3, NULL},
                                               [9] = {ELEMENT_TRIANGLE6, 6, NULL},
                                               [10] = {ELEMENT_QUAD9, 9, NULL},
                                               [11] = {ELEMENT_TETRA10, 10, TETRA_ORDER},
                                               [12] = {ELEMENT_HEXA27, 27, HEXA_ORDER},
                                               [13] = {ELEMENT_WEDGE18, 18, WEDGE_ORDER},
                                               [14] = {ELEMENT_PYRAMID13, 14, PYRAMID_ORDER},
                                               [15] = {ELEMENT_POINT, 1, NULL},
                                               [16] = {ELEMENT_QUAD8, 8, NULL},
                                               [17] = {ELEMENT_HEXA20, 20, HEXA_ORDER},
                                               [18] = {ELEMENT_WEDGE15, 15, WEDGE_ORDER},
                                               [19] = {ELEMENT_PYRAMID13, 13, PYRAMID_ORDER}};

/* Orders 3 to 10, of which the corners are kept: runs of Gmsh's types, with the number of nodes of each. */
static const struct {
    int first;
    uint8_t linear_type;
    int node_counts[8];
} HIGHER_TYPES[] = {{20, ELEMENT_TRIANGLE3, {9, 10, 12, 15, 15, 21}},
                    {26, ELEMENT_LINE2, {4, 5, 6}},
                    {29, ELEMENT_TETRA4, {20, 35, 56, 22, 28}},
                    {36, ELEMENT_QUAD4, {16, 25, 36, 12, 16, 20}},
                    {42, ELEMENT_TRIANGLE3, {28, 36, 45, 55, 66}},
                    {47, ELEMENT_QUAD4, {49, 64, 81, 100, 121}},
                    {52, ELEMENT_TRIANGLE3, {18, 21, 24, 27, 30}},
                    {57, ELEMENT_QUAD4, {24, 28, 32, 36, 40}},
                    {62, ELEMENT_LINE2, {7, 8, 9, 10, 11}},
                    {71, ELEMENT_TETRA4, {84, 120, 165, 220, 286}},
                    {79, ELEMENT_TETRA4, {34, 40, 46, 52, 58}},
                    {90, ELEMENT_WEDGE6, {40, 75}},
                    {92, ELEMENT_HEXA8, {64, 125, 216, 343, 512, 729, 1000}},
                    {99, ELEMENT_HEXA8, {32, 44, 56, 68, 80, 92, 104}},
                    {106, ELEMENT_WEDGE6, {126, 196, 288, 405, 550}},
                    {111, ELEMENT_WEDGE6, {24, 33, 42, 51, 60, 69, 78}},
                    {118, ELEMENT_PYRAMID5, {30, 55, 91, 140, 204, 285, 385}},
                    {125, ELEMENT_PYRAMID5, {21, 29, 37, 45, 53, 61, 69}},
                    {137, ELEMENT_TETRA4, {16}}};

typedef struct gmsh_value {
    int64_t id;
    double value;
} gmsh_value;

typedef struct gmsh_reader {
    gmsh_stream in;
    bool blocks; /* version 4.1 */
    bool has_elements, corners_only;
    mesh_builder builder;
    mesh_sets *sets;
    int32_t *groups; /* in version 2: the set of each cell, or -1 */
    size_t group_capacity;
    gmsh_value *values;
    size_t value_count, value_capacity;
    cadkl_location values_at;
    int64_t time_step;
    char array_names[TAG_SIZE];
} gmsh_reader;

bool gmsh_is_binary(const source *file)
{
    static const char mark[] = "$MeshFormat";
    if (strncmp(file->data, mark, strlen(mark)) != 0)
        return false;
    char *end = NULL;
    return strtod(file->data + strlen(mark), &end) > 0 && strtol(end, &end, 10) == 1;
}

bool gmsh_is_text(const source *file)
{
    const char *start = file->data + strspn(file->data, " \t\n");
    return *start == '$' && strstr(start, "$MeshFormat");
}

static void read_format(gmsh_reader *reader)
{
    gmsh_stream *in = &reader->in;
    const double version = gmsh_text_real(in);
    const bool binary = gmsh_text_integer(in) == 1;
    const int64_t size_bytes = gmsh_text_integer(in);
    reader->blocks = version == 4.1;
    if (!reader->blocks && !(version >= 2 && version < 3))
        gmsh_fail(in, "version %g is not read; save the mesh with -format msh41 or -format msh22", version);
    if (!binary)
        return;
    if (size_bytes != 8 && !(size_bytes == 4 && reader->blocks))
        gmsh_fail(in, "the data size %" PRId64 " is not read; save the mesh as text", size_bytes);
    gmsh_end_line(in);
    in->binary = true;
    in->size_bytes = size_bytes == 8 && reader->blocks ? 8 : 4;
    const int64_t one = gmsh_int(in);
    in->swapped = one == 1 << 24;
    if (one != 1 && !in->swapped)
        gmsh_fail(in, "the mark of the byte order is broken; copy the file again, in binary mode");
}

static void read_position(gmsh_stream *in, int64_t surplus, double x[3])
{
    for (int i = 0; i < 3; i++)
        x[i] = gmsh_real(in);
    for (int64_t k = 0; k < surplus; k++)
        (void)gmsh_real(in);
}

/* Version 2 states its counts as text in binary files too. */
static size_t read_list_count(gmsh_stream *in)
{
    const size_t count = gmsh_count(in, gmsh_text_integer(in));
    gmsh_end_line(in);
    return count;
}

static void read_node_list(gmsh_reader *reader, bool parametric)
{
    gmsh_stream *in = &reader->in;
    for (size_t left = read_list_count(in); left > 0 && gmsh_good(in); left--) {
        const int64_t id = gmsh_int(in);
        double x[3];
        read_position(in, 0, x);
        mesh_builder_add_node(&reader->builder, id, x);
        const int64_t dimension = parametric ? gmsh_int(in) : 0;
        if (parametric)
            (void)gmsh_int(in);
        for (int64_t k = 0; k < dimension && dimension < 3; k++)
            (void)gmsh_real(in);
        if (!in->binary)
            gmsh_end_line(in);
    }
}

/* Returns the number of blocks. */
static size_t read_block_counts(gmsh_stream *in, size_t *items)
{
    const size_t blocks = gmsh_count(in, gmsh_size(in));
    *items = gmsh_count(in, gmsh_size(in));
    (void)gmsh_size(in);
    (void)gmsh_size(in);
    return blocks;
}

static void check_total(gmsh_stream *in, size_t stated, size_t found)
{
    if (stated != found)
        gmsh_fail(in, "it states %zu entries but holds %zu; save the mesh again", stated, found);
}

static void read_node_blocks(gmsh_reader *reader)
{
    gmsh_stream *in = &reader->in;
    mesh_builder *builder = &reader->builder;
    size_t stated = 0;
    size_t found = 0;
    for (size_t left = read_block_counts(in, &stated); left > 0 && gmsh_good(in); left--) {
        const int64_t dimension = gmsh_int(in);
        (void)gmsh_int(in);
        const bool parametric = gmsh_int(in) != 0;
        const size_t count = gmsh_count(in, gmsh_size(in));
        const size_t first = builder->node_count;
        if (dimension < 0 || dimension > 3)
            gmsh_fail(in, "a block has the dimension %" PRId64, dimension);
        for (size_t i = 0; i < count && gmsh_good(in); i++)
            mesh_builder_add_node(builder, gmsh_size(in), (double[3]){0});
        for (size_t i = first; i < builder->node_count && gmsh_good(in); i++)
            read_position(in, parametric ? dimension : 0, builder->nodes[i].x);
        found += count;
    }
    check_total(in, stated, found);
}

static gmsh_type read_type(gmsh_reader *reader)
{
    const int64_t number = gmsh_int(&reader->in);
    if (number > 0 && number < GMSH_TYPE_END)
        return TYPES[number];
    reader->corners_only = true;
    for (size_t k = 0; k < sizeof HIGHER_TYPES / sizeof *HIGHER_TYPES; k++) {
        const int64_t place = number - HIGHER_TYPES[k].first;
        if (place >= 0 && place < 8 && HIGHER_TYPES[k].node_counts[place])
            return (gmsh_type){HIGHER_TYPES[k].linear_type, HIGHER_TYPES[k].node_counts[place], NULL};
    }
    gmsh_fail(&reader->in, "element type %" PRId64 " is not read; mesh with linear or quadratic elements",
              number);
    return TYPES[0];
}

/* The first of version 2's tags is the physical group. Returns the id that sets know it by: a point's is that
 * of its node. */
static int64_t read_element(gmsh_reader *reader, int64_t id, const gmsh_type *kind, size_t tag_count)
{
    gmsh_stream *in = &reader->in;
    int64_t listed[ELEMENT_MAX_NODES] = {0};
    int64_t nodes[ELEMENT_MAX_NODES];
    const int64_t group = tag_count ? gmsh_int(in) : 0;
    for (size_t k = 1; k < tag_count && gmsh_good(in); k++)
        (void)gmsh_int(in);
    for (int k = 0; k < kind->node_count; k++)
        listed[k < ELEMENT_MAX_NODES ? k : ELEMENT_MAX_NODES - 1] = gmsh_size(in);
    if (!in->binary)
        gmsh_end_line(in);
    const element *shape = element_of(kind->type);
    if (!shape && group)
        mesh_sets_add_range(reader->sets, gmsh_group(reader->sets, 0, group),
                            (set_member){listed[0], listed[0], 1, 0});
    if (!shape)
        return listed[0];
    for (int k = 0; k < shape->node_count; k++)
        nodes[k] = listed[kind->order ? kind->order[k] : k];
    const size_t cell = reader->builder.cell_count;
    if (ARRAY_RESERVE(reader->groups, reader->group_capacity, cell + 1))
        reader->groups[cell] = group ? gmsh_group(reader->sets, shape->dimension, group) : -1;
    else
        reader->builder.failed = true;
    mesh_builder_add_cell(&reader->builder, id, kind->type, nodes);
    return id;
}

static void read_element_list(gmsh_reader *reader)
{
    gmsh_stream *in = &reader->in;
    const size_t stated = read_list_count(in);
    size_t found = 0;
    while (found < stated && gmsh_good(in)) {
        const int64_t id = in->binary ? 0 : gmsh_int(in);
        const gmsh_type kind = read_type(reader);
        const size_t run = in->binary ? gmsh_count(in, gmsh_int(in)) : 1;
        const size_t tag_count = gmsh_count(in, gmsh_int(in));
        for (size_t i = 0; i < run && gmsh_good(in); i++)
            (void)read_element(reader, in->binary ? gmsh_int(in) : id, &kind, tag_count);
        found += run;
    }
    check_total(in, stated, found);
}

static void read_element_blocks(gmsh_reader *reader)
{
    gmsh_stream *in = &reader->in;
    size_t stated = 0;
    size_t found = 0;
    for (size_t left = read_block_counts(in, &stated); left > 0 && gmsh_good(in); left--) {
        const int64_t dimension = gmsh_int(in);
        const int32_t entity = gmsh_entity(reader->sets, dimension, gmsh_int(in));
        const gmsh_type kind = read_type(reader);
        const size_t count = gmsh_count(in, gmsh_size(in));
        for (size_t i = 0; i < count && gmsh_good(in); i++) {
            const int64_t id = read_element(reader, gmsh_size(in), &kind, 0);
            mesh_sets_add_range(reader->sets, entity, (set_member){id, id, 1, 0});
        }
        found += count;
    }
    check_total(in, stated, found);
}

/* Reads the tags of a data section. Returns whether it holds the array asked for. */
static bool read_data_tags(gmsh_reader *reader, int64_t integers[3])
{
    gmsh_stream *in = &reader->in;
    char name[TAG_SIZE] = "";
    char other[TAG_SIZE];
    for (size_t k = 0, count = gmsh_count(in, gmsh_text_integer(in)); k < count; k++)
        gmsh_text_line(in, k ? other : name, TAG_SIZE);
    if (strcmp(name, reader->in.request->array) != 0) {
        const size_t used = strlen(reader->array_names);
        (void)snprintf(reader->array_names + used, TAG_SIZE - used, "%s%.60s", used ? ", " : "", name);
        return false;
    }
    for (size_t left = gmsh_count(in, gmsh_text_integer(in)); left > 0; left--)
        (void)gmsh_text_real(in);
    for (size_t k = 0, count = gmsh_count(in, gmsh_text_integer(in)); k < count; k++) {
        const int64_t value = gmsh_text_integer(in);
        if (k < 3)
            integers[k] = value;
    }
    gmsh_end_line(in);
    return true;
}

static void read_data(gmsh_reader *reader, cadkl_location location)
{
    gmsh_stream *in = &reader->in;
    int64_t tags[3] = {0}; /* time step, components, count */
    if (!read_data_tags(reader, tags)) {
        gmsh_skip_section(in);
        return;
    }
    if (tags[1] != 1)
        gmsh_fail(in, "the array has %" PRId64 " components; save one of them on its own", tags[1]);
    if (reader->value_count && (tags[0] != reader->time_step || location != reader->values_at))
        gmsh_fail(in, "the array comes more than once; save one time step on its own");
    reader->time_step = tags[0];
    reader->values_at = location;
    for (size_t left = gmsh_count(in, tags[2]); left > 0 && gmsh_good(in); left--) {
        if (!ARRAY_RESERVE(reader->values, reader->value_capacity, reader->value_count + 1)) {
            in->status = FAIL_MEMORY(in->err);
            return;
        }
        reader->values[reader->value_count].id = gmsh_int(in);
        reader->values[reader->value_count++].value = gmsh_real(in);
    }
    gmsh_close_section(in);
}

static void read_section(gmsh_reader *reader)
{
    gmsh_stream *in = &reader->in;
    const bool node_data = strcmp(in->section, "NodeData") == 0;
    const bool parametric = strcmp(in->section, "ParametricNodes") == 0;
    const bool elements = strcmp(in->section, "Elements") == 0;
    const bool nodes = parametric || strcmp(in->section, "Nodes") == 0;
    if (in->request->array && (node_data || strcmp(in->section, "ElementData") == 0)) {
        read_data(reader, node_data ? CADKL_AT_NODES : CADKL_AT_CELLS);
        return;
    }
    if (gmsh_read_groups(in, reader->sets))
        return;
    reader->has_elements |= elements;
    if (strcmp(in->section, "MeshFormat") == 0) {
        read_format(reader);
    } else if (nodes && reader->blocks) {
        read_node_blocks(reader);
    } else if (nodes) {
        read_node_list(reader, parametric);
    } else if (elements) {
        (reader->blocks ? read_element_blocks : read_element_list)(reader);
    } else {
        gmsh_skip_section(in);
        return;
    }
    gmsh_close_section(in);
}

static cadkl_status place_values(const gmsh_reader *reader, arena *scratch, cadkl_mesh *out, cadkl_error *err)
{
    const mesh_request *request = reader->in.request;
    if (reader->value_count == 0)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: it has no node or element data '%s'; it has %s",
                    request->path, request->array,
                    *reader->array_names ? reader->array_names : "none at all");
    const bool on_cells = reader->values_at == CADKL_AT_CELLS;
    const size_t count = on_cells ? out->cell_count : out->point_count;
    id_index index;
    out->values_at = reader->values_at;
    out->values = ARENA_NEW(&out->memory, double, count);
    if (!out->values ||
        !id_index_build(count, on_cells ? out->cell_ids : out->point_ids, NULL, scratch, &index))
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < count; i++)
        out->values[i] = NAN;
    for (size_t i = 0; i < reader->value_count; i++) {
        const int64_t position = id_index_find(&index, 0, reader->values[i].id);
        if (position >= 0)
            out->values[position] = reader->values[i].value;
    }
    return CADKL_OK;
}

cadkl_status gmsh_parse(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err)
{
    gmsh_reader reader = {.in = {.request = request,
                                 .start = file->data,
                                 .at = file->data,
                                 .end = file->data + file->size,
                                 .err = err}};
    out->sets = reader.sets = ARENA_NEW(&out->memory, mesh_sets, 1);
    if (!reader.sets)
        return FAIL_MEMORY(err);
    reader.sets->pool = &out->memory;
    arena scratch = {0};
    while (gmsh_open_section(&reader.in))
        read_section(&reader);
    cadkl_status status = reader.in.status;
    if (status == CADKL_OK && !reader.has_elements)
        status = FAIL(err, CADKL_ERR_FORMAT,
                      "%s: it has no $Elements section, so it is cut off or holds no mesh", request->path);
    if (status == CADKL_OK)
        status = mesh_builder_finish(&reader.builder, request->path, out, err);
    if (status == CADKL_OK && request->array)
        status = place_values(&reader, &scratch, out, err);
    if (status == CADKL_OK && !reader.blocks && reader.sets->count)
        status = gmsh_merge_repeats(reader.groups, reader.sets, out, err);
    if (status == CADKL_OK && out->memory.failed)
        status = FAIL_MEMORY(err);
    out->corners_only = reader.corners_only;
    free(reader.groups);
    mesh_builder_release(&reader.builder);
    arena_release(&scratch);
    free(reader.values);
    return status;
}
