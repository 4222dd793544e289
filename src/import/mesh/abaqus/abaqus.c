/* The nodes and elements of an Abaqus or CalculiX deck, with its parts placed as their instances say. */
#include "base/context.h"
#include "base/error.h"
#include "import/mesh/abaqus/abaqus_reader.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_PARTS = 20000, MAX_INSTANCES = 20000, BYTES_PER_ENTRY = 100 };

bool abaqus_recognise(const source *file)
{
    const char *text = file->data;
    for (const char *star = strchr(text, '*'); star; star = strchr(star + 1, '*'))
        if ((star == text || isspace((unsigned char)star[-1])) &&
            (deck_keyword_is(star, "NODE") || deck_keyword_is(star, "INCLUDE") ||
             deck_keyword_is(star, "ELEMENT") || deck_keyword_is(star, "HEADING")))
            return true;
    return false;
}

/* Angles are in degrees; the second one of spherical coordinates rises from the xy plane. */
static void to_cartesian(int system, double x[3])
{
    if (system != 'C' && system != 'S')
        return;
    const double turn = x[1] * M_PI / 180;
    const double radius = system == 'S' ? x[0] * cos(x[2] * M_PI / 180) : x[0];
    x[2] = system == 'S' ? x[0] * sin(x[2] * M_PI / 180) : x[2];
    x[0] = radius * cos(turn);
    x[1] = radius * sin(turn);
}

/* The origin; perhaps a point on the first axis; and on a second line perhaps one in the plane of the first
 * two, without which the third axis stays z. No line at all brings the global system back. */
cadkl_status abaqus_read_system(deck_lines *deck, affine *system, bool *local, cadkl_error *err)
{
    *system = affine_identity();
    PROPAGATE(deck_next(deck, err));
    *local = deck->data != NULL;
    if (!*local)
        return CADKL_OK;
    double axes[3][3] = {{0}, {0}, {0, 0, 1}};
    const double *origin = system->shift;
    PROPAGATE(deck_reals(deck, 3, system->shift, err));
    if (!deck_has_field(deck))
        return CADKL_OK;
    PROPAGATE(deck_reals(deck, 3, axes[0], err));
    vec3_subtract(axes[0], origin, axes[0]);
    PROPAGATE(deck_next(deck, err));
    if (deck->data) {
        PROPAGATE(deck_reals(deck, 3, axes[1], err));
        vec3_subtract(axes[1], origin, axes[1]);
        vec3_cross(axes[0], axes[1], axes[2]);
    } else {
        axes[0][2] = 0;
    }
    vec3_cross(axes[2], axes[0], axes[1]);
    if (!(vec3_norm(axes[1]) > 0))
        return DECK_REFUSE(&deck->files, err,
                           "the points of *SYSTEM span no plane; give three that lie on no line");
    for (int axis = 0; axis < 3; axis++)
        for (int i = 0; i < 3; i++)
            system->linear[i][axis] = axes[axis][i] / vec3_norm(axes[axis]);
    return CADKL_OK;
}

static cadkl_status read_system(deck_reader *reader, cadkl_error *err)
{
    PROPAGATE(abaqus_read_system(&reader->lines, &reader->system, &reader->in_system, err));
    reader->deck->has_systems |= reader->in_system;
    return CADKL_OK;
}

/* Group 0 is that of the cards without a set. */
static cadkl_status start_group(deck_reader *reader, cadkl_error *err)
{
    const char *end = NULL;
    const char *first = deck_find_parameter(reader->lines.keyword, "NSET", &end);
    mesh_deck *kept = reader->deck;
    arena *pool = &reader->mesh->memory;
    abaqus_builder(reader)->group = 0;
    if (!first)
        return CADKL_OK;
    char *name = ARENA_NEW(pool, char, end - first + 1);
    if (!name || !ARENA_RESERVE(pool, kept->group_sets, reader->group_capacity, reader->last_group + 2))
        return FAIL_MEMORY(err);
    abaqus_builder(reader)->group = (int32_t)++reader->last_group;
    kept->group_sets[reader->last_group] = memcpy(name, first, (size_t)(end - first));
    return CADKL_OK;
}

static cadkl_status read_nodes(deck_reader *reader, cadkl_error *err)
{
    deck_lines *deck = &reader->lines;
    char system[DECK_VALUE_SIZE];
    (void)deck_parameter(deck, "SYSTEM", system);
    PROPAGATE(start_group(reader, err));
    const int32_t set = abaqus_define_set(reader, true);
    PROPAGATE(deck_start_data(deck, err));
    while (deck->data) {
        int64_t id = 0;
        double local[3];
        double global[3];
        PROPAGATE(deck_label(deck, &id, err));
        PROPAGATE(deck_reals(deck, 3, local, err));
        to_cartesian(toupper((unsigned char)system[0]), local);
        affine_apply(&reader->system, local, global);
        mesh_builder_add_node(abaqus_builder(reader), id, reader->in_system ? global : local);
        mesh_sets_add_range(reader->sets, set, (set_member){id, id, 1, abaqus_instance(reader)});
        deck->has_nodes = true;
        if (deck_has_field(deck))
            reader->deck->node_extras = "normals";
        PROPAGATE(deck_next(deck, err));
    }
    return CADKL_OK;
}

static const char *keep_name(deck_reader *reader)
{
    char name[DECK_VALUE_SIZE];
    (void)deck_parameter(&reader->lines, "NAME", name);
    return arena_copy_text(&reader->mesh->memory, name);
}

/* A coordinate system ends with the part or instance that it stands in. */
static void change_scope(deck_reader *reader, bool in_part)
{
    reader->in_part = in_part;
    reader->in_system = reader->lines.has_nodes = false;
    reader->whole.instance = 0;
}

static cadkl_status begin_part(deck_reader *reader, cadkl_error *err)
{
    if (reader->part_count == MAX_PARTS)
        return DECK_REFUSE(&reader->lines.files, err, "the deck is past the limit of %d parts", MAX_PARTS);
    const char *name = keep_name(reader);
    if (!name || !ARRAY_RESERVE(reader->parts, reader->part_capacity, reader->part_count + 1))
        return FAIL_MEMORY(err);
    reader->parts[reader->part_count++] = (deck_part){.name = name};
    change_scope(reader, true);
    return deck_next(&reader->lines, err);
}

static cadkl_status add_instance(deck_reader *reader, const char *name, cadkl_error *err)
{
    for (size_t k = 1; name && k < reader->instance_count; k++)
        if (strcasecmp(reader->instances[k].name, name) == 0)
            return DECK_REFUSE(&reader->lines.files, err,
                               "two instances or parts are named '%.80s'; rename one", name);
    if (!name || !ARRAY_RESERVE(reader->instances, reader->instance_capacity, reader->instance_count + 1))
        return FAIL_MEMORY(err);
    reader->whole.instance = (int32_t)reader->instance_count;
    reader->instances[reader->instance_count++] =
        (mesh_instance){.name = name, .placement = affine_identity()};
    return CADKL_OK;
}

/* After the shift, turns by line[6] degrees about the axis from line[0..2] to line[3..5], by Rodrigues. */
static bool turn_placement(const double line[7], affine *placement)
{
    double axis[3];
    double arm[3];
    vec3_subtract(line + 3, line, axis);
    vec3_subtract(placement->shift, line, arm);
    const double length = vec3_norm(axis);
    if (!(length > 0))
        return line[6] == 0;
    const double cosine = cos(line[6] * M_PI / 180);
    const double sine = sin(line[6] * M_PI / 180);
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++)
            placement->linear[i][j] = (1 - cosine) * axis[i] * axis[j] / (length * length);
        placement->linear[i][i] += cosine;
        placement->linear[i][(i + 1) % 3] -= sine * axis[(i + 2) % 3] / length;
        placement->linear[i][(i + 2) % 3] += sine * axis[(i + 1) % 3] / length;
        placement->shift[i] = line[i] + vec3_dot(placement->linear[i], arm);
    }
    return true;
}

static cadkl_status read_placement(deck_lines *deck, affine *placement, cadkl_error *err)
{
    PROPAGATE(deck_next(deck, err));
    for (int row = 0; deck->data; row++) {
        double line[7];
        PROPAGATE(deck_reals(deck, 3, line, err));
        const bool turns = row > 0 || deck_has_field(deck);
        PROPAGATE(deck_reals(deck, 4, line + 3, err));
        if (!turns)
            memcpy(placement->shift, line, sizeof placement->shift);
        else if (row > 1 || !turn_placement(line, placement))
            return DECK_REFUSE(&deck->files, err,
                               "an instance takes one translation, then one rotation about an axis "
                               "through two different points");
        PROPAGATE(deck_next(deck, err));
    }
    return CADKL_OK;
}

static cadkl_status copy_part(deck_reader *reader, size_t index, cadkl_error *err)
{
    const mesh_builder *part = &reader->parts[index].content;
    mesh_instance *instance = &reader->instances[reader->instance_count - 1];
    instance->part = reader->parts[index].name;
    instance->part_scope = -1 - (int32_t)index;
    instance->dependent = reader->lines.has_nodes = part->node_count > 0;
    const mesh_builder *whole = &reader->whole;
    const size_t nodes = whole->node_count + part->node_count;
    const size_t cells = whole->cell_count + part->cell_count;
    if (nodes > MESH_MAX_COUNT || cells > MESH_MAX_COUNT || reader->instance_count > MAX_INSTANCES)
        return DECK_REFUSE(&reader->lines.files, err,
                           "the assembly is past the limit of %d instances, or %d nodes or "
                           "elements",
                           MAX_INSTANCES, MESH_MAX_COUNT);
    if (nodes > whole->node_capacity || cells > whole->cell_capacity)
        PROPAGATE(context_require_memory(
            reader->lines.files.request->context, (double)(nodes + cells) * BYTES_PER_ENTRY,
            "placing the deck's instances", "give fewer of them at a time", err));
    mesh_builder_add_copy(&reader->whole, part);
    return whole->failed ? FAIL_MEMORY(err) : CADKL_OK;
}

static cadkl_status begin_instance(deck_reader *reader, cadkl_error *err)
{
    char part[DECK_VALUE_SIZE];
    (void)deck_parameter(&reader->lines, "PART", part);
    size_t k = 0;
    while (k < reader->part_count && strcasecmp(reader->parts[k].name, part) != 0)
        k++;
    if (k == reader->part_count)
        return DECK_REFUSE(&reader->lines.files, err, "the instance's part '%.80s' is not defined above it",
                           part);
    change_scope(reader, false);
    PROPAGATE(add_instance(reader, keep_name(reader), err));
    PROPAGATE(copy_part(reader, k, err));
    return read_placement(&reader->lines, &reader->instances[reader->instance_count - 1].placement, err);
}

static cadkl_status end_scope(deck_reader *reader, cadkl_error *err)
{
    change_scope(reader, false);
    return deck_next(&reader->lines, err);
}

static cadkl_status note_tie(deck_reader *reader, cadkl_error *err)
{
    reader->deck->has_ties = true;
    return deck_next(&reader->lines, err);
}

static cadkl_status refuse_generator(deck_reader *reader, cadkl_error *err)
{
    const char *keyword = reader->lines.keyword;
    return DECK_REFUSE(&reader->lines.files, err,
                       "%.*s is not read; have the preprocessor list every node and element",
                       (int)strcspn(keyword, ","), keyword);
}

/* Each reader moves on by a line at least. */
static cadkl_status read_keyword(deck_reader *reader, cadkl_error *err)
{
    static const struct {
        const char *name;
        cadkl_status (*read)(deck_reader *reader, cadkl_error *err);
    } readers[] = {{"NODE", read_nodes},
                   {"ELEMENT", abaqus_read_elements},
                   {"ELSET", abaqus_read_set},
                   {"NSET", abaqus_read_set},
                   {"SYSTEM", read_system},
                   {"PART", begin_part},
                   {"INSTANCE", begin_instance},
                   {"ENDPART", end_scope},
                   {"ENDINSTANCE", end_scope},
                   {"TIE", note_tie},
                   {"SHELLTOSOLIDCOUPLING", note_tie},
                   {"NGEN", refuse_generator},
                   {"NFILL", refuse_generator},
                   {"NCOPY", refuse_generator},
                   {"NMAP", refuse_generator},
                   {"ELGEN", refuse_generator},
                   {"ELCOPY", refuse_generator}};
    for (size_t k = 0; k < sizeof readers / sizeof *readers; k++)
        if (deck_keyword_is(reader->lines.keyword, readers[k].name)) {
            reader->properties.last = CARD_OTHER;
            return readers[k].read(reader, err);
        }
    return abaqus_read_property(reader, err);
}

static cadkl_status read_keywords(deck_reader *reader, cadkl_error *err)
{
    deck_lines *deck = &reader->lines;
    PROPAGATE(add_instance(reader, "", err));
    while (!deck->ended) {
        PROPAGATE(read_keyword(reader, err));
        while (deck->data)
            PROPAGATE(deck_next(deck, err));
    }
    if (reader->in_part || reader->whole.instance)
        return DECK_REFUSE(&deck->files, err,
                           "the deck ends inside a part or instance; is the file cut off?");
    return CADKL_OK;
}

static cadkl_status keep_roles_and_groups(deck_reader *reader, cadkl_error *err)
{
    cadkl_mesh *mesh = reader->mesh;
    const mesh_builder *whole = &reader->whole;
    mesh_deck *kept = reader->deck;
    kept->cell_roles = ARENA_NEW(&mesh->memory, uint8_t, mesh->cell_count);
    kept->point_groups = ARENA_NEW(&mesh->memory, int32_t, mesh->point_count);
    if (mesh->memory.failed)
        return FAIL_MEMORY(err);
    for (size_t point = 0; point < mesh->point_count; point++)
        kept->point_groups[point] = whole->nodes[point].group;
    bool flat = true; /* Gmsh calls every surface element CPS, a shell in space too */
    for (size_t cell = 0; cell < mesh->cell_count; cell++)
        for (int64_t k = 0; whole->cells[cell].role == ROLE_PLANE && k < mesh_cell_size(mesh, cell); k++)
            flat &= whole->nodes[mesh_cell_nodes(mesh, cell)[k]].x[2] == 0;
    for (size_t cell = 0; cell < mesh->cell_count; cell++) {
        const int32_t section = kept->cell_sections[cell];
        const bool stated = section && deck_keyword_is(kept->sections[section - 1].cards, "SOLIDSECTION");
        const uint8_t role = whole->cells[cell].role;
        kept->cell_roles[cell] = role == ROLE_PLANE && !flat && !stated ? ROLE_SHELL : role;
    }
    if (whole->groups_lost)
        kept->node_extras = "some nodes twice, in two sets";
    kept->sample_follows_nodes = reader->lines.sample_follows_nodes;
    return CADKL_OK;
}

static cadkl_status finish(deck_reader *reader, const mesh_request *request, cadkl_error *err)
{
    cadkl_mesh *mesh = reader->mesh;
    const bool unplaced = reader->instance_count == 1; /* without an assembly, parts lie where they are */
    for (size_t k = 0; unplaced && k < reader->part_count; k++) {
        PROPAGATE(add_instance(reader, reader->parts[k].name, err));
        PROPAGATE(copy_part(reader, k, err));
    }
    if (reader->instance_count > 1) {
        mesh->instance_count = reader->instance_count;
        mesh->instances =
            arena_copy(&mesh->memory, reader->instances, mesh->instance_count, sizeof(mesh_instance));
    }
    mesh->file_count = reader->lines.files.count;
    mesh->files = deck_files_paths(&reader->lines.files);
    if (mesh->memory.failed)
        return FAIL_MEMORY(err);
    if (reader->skipped_types[0])
        context_warn(request->context, "%s: elements of type %s are left out", request->path,
                     reader->skipped_types);
    PROPAGATE(mesh_builder_finish(&reader->whole, request->path, mesh, err));
    PROPAGATE(abaqus_assign_sections(reader, err));
    return keep_roles_and_groups(reader, err);
}

cadkl_status abaqus_parse(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err)
{
    deck_reader reader = {.mesh = out};
    out->sets = reader.sets = ARENA_NEW(&out->memory, mesh_sets, 1);
    out->deck = reader.deck = ARENA_NEW(&out->memory, mesh_deck, 1);
    if (out->memory.failed)
        return FAIL_MEMORY(err);
    reader.sets->pool = &out->memory;
    cadkl_status status = deck_open(&reader.lines, request, file->data, &out->memory, err);
    if (status == CADKL_OK)
        status = read_keywords(&reader, err);
    if (status == CADKL_OK)
        status = finish(&reader, request, err);
    deck_files_close(&reader.lines.files);
    mesh_builder_release(&reader.whole);
    for (size_t k = 0; k < reader.part_count; k++)
        mesh_builder_release(&reader.parts[k].content);
    free(reader.parts);
    free(reader.instances);
    return status;
}
