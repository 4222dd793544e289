/* The elements of an Abaqus or CalculiX deck, and the sets of elements and of nodes. */
#include "base/error.h"
#include "import/mesh/abaqus/abaqus_reader.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The digits after a prefix give the number of nodes. */
static const struct {
    const char *prefixes;
    int dimension;
    element_role role;
} FAMILIES[] = {{"C3D DC3D DCC3D Q3D CSS", 3, ROLE_SOLID},
                {"SC", 3, ROLE_CONTINUUM_SHELL},
                {"AC3D EC3D EMC3D F3D COH3D", 3, ROLE_SPECIAL},
                {"S STRI DS US", 2, ROLE_SHELL},
                {"M3D SFM3D", 2, ROLE_MEMBRANE},
                {"CPS CPE CPEG DC2D DCC2D", 2, ROLE_PLANE},
                {"CAX CGAX DCAX DCCAX", 2, ROLE_AXISYMMETRIC},
                {"AC2D ACAX EMC2D COH2D COHAX", 2, ROLE_SPECIAL},
                {"T2D T3D DC1D B2 B3 PIPE2 PIPE3", 1, ROLE_LINE}};

static int type_with(int dimension, long node_count)
{
    for (int type = 0; type < ELEMENT_TYPE_END; type++) {
        const element *shape = element_of(type);
        if (shape && shape->dimension == dimension && shape->node_count == node_count &&
            type != ELEMENT_PIXEL && type != ELEMENT_VOXEL)
            return type;
    }
    return 0;
}

/* 0 for springs, masses, rigid surfaces and the like. */
static int type_named(const char *name, uint8_t *role)
{
    for (size_t k = 0; k < sizeof FAMILIES / sizeof *FAMILIES; k++)
        for (const char *prefix = FAMILIES[k].prefixes; *prefix; prefix += strspn(prefix, " ")) {
            const size_t length = strcspn(prefix, " ");
            const bool suits = strncasecmp(name, prefix, length) == 0 && isdigit((unsigned char)name[length]);
            prefix += length;
            if (!suits)
                continue;
            long count = strtol(name + length, NULL, 10);
            if (isdigit((unsigned char)prefix[-1])) /* a beam's digit is its order */
                count = count == 2 ? 3 : 2;
            *role = FAMILIES[k].role;
            return type_with(FAMILIES[k].dimension, strcasecmp(name, "STRI65") == 0 ? 6 : count);
        }
    return 0;
}

static bool ends_in_comma(const char *rest)
{
    while (rest[-1] == ' ' || rest[-1] == '\t')
        rest--;
    return rest[-1] == ',';
}

/* The place in VTK's order of the node that a deck lists as number k. */
static int place_of(int type, int k)
{
    static const uint8_t centres[] = {26, 24, 25, 22, 21, 23, 20};
    if (type == ELEMENT_LINE3 && k)
        return 3 - k;
    return k >= 20 ? centres[k - 20] : k;
}

static cadkl_status read_element(deck_reader *reader, int type, int32_t set, cadkl_error *err)
{
    enum { LABELS_PER_LINE = 8 }; /* CalculiX also goes on without a comma, after lines this full */
    deck_lines *deck = &reader->lines;
    const element *shape = element_of(type);
    int64_t id = 0;
    int64_t nodes[ELEMENT_MAX_NODES] = {0};
    bool complete = true;
    PROPAGATE(deck_label(deck, &id, err));
    for (int k = 0; k < shape->node_count; k++) {
        const bool at_end = !deck_has_field(deck);
        const bool goes_on = at_end && (k >= LABELS_PER_LINE || ends_in_comma(deck->data));
        if (goes_on)
            PROPAGATE(deck_next(deck, err));
        if (at_end && (!goes_on || !deck->data))
            return DECK_REFUSE(&deck->files, err,
                               "element %" PRId64 " lists %d of its %d nodes; is the file cut off?", id, k,
                               shape->node_count);
        PROPAGATE(deck_label(deck, &nodes[place_of(type, k)], err));
        complete &= k <= 20 || nodes[place_of(type, k)]; /* C3D27 may give 0 for the middle of a face */
    }
    if (deck_has_field(deck) && shape->dimension > 1) /* a beam may add a node that orients it */
        return DECK_REFUSE(&deck->files, err, "element %" PRId64 " lists more than the %d nodes of its type",
                           id, shape->node_count);
    mesh_builder_add_cell(abaqus_builder(reader), id, complete ? type : ELEMENT_HEXA20, nodes);
    mesh_sets_add_range(reader->sets, set, (set_member){id, id, 1, abaqus_instance(reader)});
    return CADKL_OK;
}

static int32_t set_named(deck_reader *reader, int32_t scope, bool of_nodes, const char *name)
{
    return (of_nodes ? mesh_sets_of_nodes : mesh_sets_named)(reader->sets, scope, name);
}

int32_t abaqus_define_set(deck_reader *reader, bool of_nodes)
{
    char name[DECK_VALUE_SIZE];
    if (!deck_parameter(&reader->lines, of_nodes ? "NSET" : "ELSET", name))
        return -1;
    const int32_t set = set_named(reader, abaqus_scope(reader), of_nodes, name);
    if (set >= 0)
        reader->sets->list[set].listed = true;
    return set;
}

cadkl_status abaqus_read_elements(deck_reader *reader, cadkl_error *err)
{
    deck_lines *deck = &reader->lines;
    char name[DECK_VALUE_SIZE];
    if (!deck_parameter(deck, "TYPE", name))
        return DECK_REFUSE(&deck->files, err, "*ELEMENT names no type; add TYPE=");
    const int type = type_named(name, &abaqus_builder(reader)->role);
    const size_t used = strlen(reader->skipped_types);
    if (!type && !strcasestr(reader->skipped_types, name))
        (void)snprintf(reader->skipped_types + used, sizeof reader->skipped_types - used, "%s%.20s",
                       used ? ", " : "", name);
    const int32_t set = abaqus_define_set(reader, false);
    PROPAGATE(deck_start_data(deck, err));
    while (deck->data) {
        if (type)
            PROPAGATE(read_element(reader, type, set, err));
        PROPAGATE(deck_next(deck, err));
    }
    return CADKL_OK;
}

/* 0 where there is none. */
static int32_t instance_named(const deck_reader *reader, const char *name)
{
    size_t k = reader->instance_count - 1;
    while (k && !names_agree(reader->instances[k].name, name))
        k--;
    return (int32_t)k;
}

int32_t abaqus_cite_set(deck_reader *reader, int32_t instance, bool of_nodes, const char *name)
{
    if (instance == SET_ANY_INSTANCE)
        return set_named(reader, abaqus_scope(reader), of_nodes, name);
    const int32_t inherited = name_index_find(of_nodes ? &reader->sets->node_names : &reader->sets->names,
                                              reader->instances[instance].part_scope, name);
    return inherited >= 0 ? inherited : set_named(reader, instance, of_nodes, name);
}

/* The number of an element or node, or the name of a set, perhaps after "Instance.". */
static void add_member(deck_reader *reader, int32_t set, int32_t instance, bool of_nodes, char *text)
{
    char *dot = instance == 0 ? strrchr(text, '.') : NULL;
    char name[DECK_VALUE_SIZE];
    if (dot) {
        deck_copy_name(text, dot, name);
        instance = instance_named(reader, name);
    }
    if (dot && instance) {
        deck_copy_name(dot + 1, dot + strlen(dot), name);
        text = name;
    }
    char *end = NULL;
    const int64_t id = strtoll(text, &end, 10);
    if (*end || id < 0)
        mesh_sets_add_set(reader->sets, set, abaqus_cite_set(reader, instance, of_nodes, text), instance);
    else if (end > text)
        mesh_sets_add_range(reader->sets, set, (set_member){id, id, 1, instance});
}

/* First, last and step. A line that is none of this counts as empty, so that the mesh can still be read. */
static void add_generated(deck_reader *reader, int32_t set, int32_t instance)
{
    deck_lines *deck = &reader->lines;
    int64_t numbers[3] = {0, 0, 1};
    for (int k = 0; k < 3 && deck_has_field(deck); k++)
        if (deck_label(deck, &numbers[k], NULL) != CADKL_OK)
            return;
    if (numbers[0] <= numbers[1] && numbers[2] <= INT32_MAX)
        mesh_sets_add_range(
            reader->sets, set,
            (set_member){numbers[0], numbers[1], numbers[2] ? (int32_t)numbers[2] : 1, instance});
}

cadkl_status abaqus_read_set(deck_reader *reader, cadkl_error *err)
{
    deck_lines *deck = &reader->lines;
    char text[DECK_VALUE_SIZE];
    const bool of_nodes = deck_keyword_is(deck->keyword, "NSET");
    const int32_t set = abaqus_define_set(reader, of_nodes);
    if (set >= 0 && of_nodes && deck_parameter(deck, "ELSET", text))
        reader->sets->list[set].unread = true;
    const bool generated = deck_parameter(deck, "GENERATE", text);
    const bool placed = abaqus_instance(reader) == 0 && deck_parameter(deck, "INSTANCE", text);
    const int32_t instance = placed ? instance_named(reader, text) : abaqus_instance(reader);
    PROPAGATE(deck_next(deck, err));
    while (deck->data) {
        if (generated)
            add_generated(reader, set, instance);
        while (!generated && deck_has_field(deck)) {
            const char *end = deck_field_end(deck->data);
            deck_copy_name(deck->data, end, text);
            add_member(reader, set, instance, of_nodes, text);
            deck->data = end + (*end == ',');
        }
        PROPAGATE(deck_next(deck, err));
    }
    return CADKL_OK;
}
