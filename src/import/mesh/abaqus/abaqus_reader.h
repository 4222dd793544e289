/* What the readers of an Abaqus or CalculiX deck's keywords share. Each starts on its keyword's line. */
#ifndef CADKL_IMPORT_MESH_ABAQUS_ABAQUS_READER_H
#define CADKL_IMPORT_MESH_ABAQUS_ABAQUS_READER_H

#include "import/mesh/abaqus/abaqus_lines.h"
#include "import/mesh/mesh_formats.h"
#include "mesh/mesh_deck.h"
#include "mesh/mesh_sets.h"

typedef struct deck_part {
    const char *name;
    mesh_builder content;
} deck_part;

typedef enum card_owner { CARD_OTHER, CARD_OF_MATERIAL, CARD_OF_SECTION } card_owner;

typedef struct card_text {
    char *text;
    size_t length, capacity;
} card_text;

typedef struct property_state {
    card_owner last;             /* of the keyword before */
    bool material_open;          /* the last material still takes cards */
    card_text material, section; /* the last of each */
    size_t material_capacity, section_capacity;
} property_state;

typedef struct deck_reader {
    deck_lines lines;
    cadkl_mesh *mesh;
    mesh_sets *sets;
    mesh_deck *deck;
    mesh_builder whole;
    deck_part *parts;
    size_t part_count, part_capacity;
    bool in_part, in_system;
    affine system;
    mesh_instance *instances; /* the first stands for what lies outside all of them */
    size_t instance_count, instance_capacity;
    size_t last_group, group_capacity;
    property_state properties;
    char skipped_types[200];
} deck_reader;

static inline mesh_builder *abaqus_builder(deck_reader *reader)
{
    return reader->in_part ? &reader->parts[reader->part_count - 1].content : &reader->whole;
}

/* Of the sets that are defined here. */
static inline int32_t abaqus_scope(const deck_reader *reader)
{
    return reader->in_part ? -(int32_t)reader->part_count : reader->whole.instance;
}

/* Of the elements that are named here. */
static inline int32_t abaqus_instance(const deck_reader *reader)
{
    return reader->in_part ? SET_ANY_INSTANCE : reader->whole.instance;
}

/* *local is false where the global system comes back. */
cadkl_status abaqus_read_system(deck_lines *deck, affine *system, bool *local, cadkl_error *err);
cadkl_status abaqus_read_elements(deck_reader *reader, cadkl_error *err);
cadkl_status abaqus_read_set(deck_reader *reader, cadkl_error *err); /* *ELSET or *NSET */
/* The set that the keyword fills, or -1. */
int32_t abaqus_define_set(deck_reader *reader, bool of_nodes);
/* The set that `name` means in that instance. It may be defined later. -1 if memory runs out. */
int32_t abaqus_cite_set(deck_reader *reader, int32_t instance, bool of_nodes, const char *name);

bool abaqus_starts_section(const char *keyword);
/* For any other keyword: keeps those of materials and sections. */
cadkl_status abaqus_read_property(deck_reader *reader, cadkl_error *err);
/* Once the mesh is whole. Of two sections the later counts, as in CalculiX. */
cadkl_status abaqus_assign_sections(deck_reader *reader, cadkl_error *err);

#endif
