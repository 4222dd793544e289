/* The materials and sections of an Abaqus or CalculiX deck, kept as text. No card closes a material, so its
 * extent follows from lists of keywords. */
#include "base/context.h"
#include "base/error.h"
#include "import/mesh/abaqus/abaqus_reader.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* In these lists, + stands for any letters at a keyword's start or end. */
static const char OF_MATERIALS[] =
    "ELASTIC DENSITY EXPANSION PLASTIC CONDUCTIVITY SPECIFICHEAT SPECIFICGASCONSTANT DAMPING DEPVAR CREEP+ "
    "+HARDENING +PLASTICITY +ELASTIC +VISCOELASTIC HYPERFOAM LOWDENSITYFOAM CRUSHABLEFOAM +TESTDATA "
    "USERMATERIAL USERDEFINEDFIELD USEROUTPUTVARIABLES DAMAGE+ FAILSTRAIN FAILSTRESS +FAILURE RATEDEPENDENT "
    "POTENTIAL VISCOUS VISCOSITY TRS HYSTERESIS MULLINSEFFECT NOCOMPRESSION NOTENSION ANNEALTEMPERATURE "
    "CYCLEDPLASTIC ORNL SWELLING MOISTURESWELLING RATIOS CONCRETE+ TENSIONSTIFFENING SHEARRETENTION "
    "FAILURERATIOS BRITTLE+ DRUCKERPRAGER+ MOHRCOULOMB TENSIONCUTOFF CAPCREEP JOINTEDMATERIAL POROUS+ "
    "VOIDNUCLEATION SUPERELASTIC+ EOS+ LATENTHEAT HEATGENERATION +HEATFRACTION ELECTRICALCONDUCTIVITY "
    "DIELECTRIC PIEZOELECTRIC+ MAGNETICPERMEABILITY NONLINEARBH PERMANENTMAGNETIZATION PERMEABILITY SORPTION "
    "GEL DIFFUSIVITY SOLUBILITY KAPPA ACOUSTICMEDIUM FLUIDCONSTANTS FLUIDLEAKOFF GAPFLOW FABRIC UNIAXIAL "
    "LOADINGDATA UNLOADINGDATA NETWORKSTIFFNESSRATIO PLYFABRIC+ TRANSVERSESHEAR";
static const char SECTIONS[] = "SOLIDSECTION SHELLSECTION MEMBRANESECTION BEAMSECTION +GENERALSECTION "
                               "COHESIVESECTION GASKETSECTION SURFACESECTION USERSECTION FRAMESECTION "
                               "EULERIANSECTION FLUIDSECTION+";
static const char OF_SECTIONS[] =
    "TRANSVERSESHEARSTIFFNESS HOURGLASSSTIFFNESS REBARLAYER CENTROID SHEARCENTER "
    "SECTIONPOINTS BEAMADDEDINERTIA BEAMFLUIDINERTIA";
/* These own cards such as *DAMPING or *DENSITY themselves. */
static const char OTHER_OWNERS[] = "SURFACEINTERACTION +BEHAVIOR SUBSTRUCTUREPROPERTY UELPROPERTY STEP";
/* What commonly follows a material, and is no part of it. */
static const char UNRELATED[] =
    "BOUNDARY+ INITIALCONDITIONS AMPLITUDE ORIENTATION SURFACE+ CONTACT+ EQUATION+ MPC TRANSFORM+ "
    "SPRING "
    "DASHPOT GAP MASS ROTARYINERTIA NONSTRUCTURALMASS RIGIDBODY +COUPLING PHYSICALCONSTANTS TIMEPOINTS "
    "NODALTHICKNESS NORMAL +SECTION SECTIONCONTROLS DISTRIBUTION+ ASSEMBLY ENDASSEMBLY CYCLICSYMMETRYMODEL "
    "RESTART PREPRINT HEADING PARAMETER SUBMODEL DESIGNVARIABLES FILMPROPERTY EMBEDDEDELEMENT IMPERFECTION "
    "FILTER CLEARANCE VALUESATINFINITY";

enum { WORD_SIZE = 64 };

/* The keyword in capitals, without its star and blanks. */
static void spell(const char *line, char word[WORD_SIZE])
{
    size_t length = 0;
    for (line += *line == '*'; *line && *line != ',' && length + 1 < WORD_SIZE; line++)
        if (!isspace((unsigned char)*line))
            word[length++] = (char)toupper((unsigned char)*line);
    word[length] = '\0';
}

static bool is_among(const char *word, const char *list)
{
    const size_t size = strlen(word);
    for (size_t length = 0; *list; list += length + (list[length] == ' ')) {
        length = strcspn(list, " ");
        const bool open_start = list[0] == '+';
        const bool open_end = list[length - 1] == '+';
        const size_t fixed = length - open_start - open_end;
        if ((size == fixed || (size > fixed && fixed < length)) &&
            memcmp(open_start ? word + size - fixed : word, list + open_start, fixed) == 0)
            return true;
    }
    return false;
}

bool abaqus_starts_section(const char *keyword)
{
    char word[WORD_SIZE];
    spell(keyword, word);
    return is_among(word, SECTIONS);
}

static bool append_line(arena *pool, card_text *cards, const char *line)
{
    size_t length = strcspn(line, "\n");
    while (length && isspace((unsigned char)line[length - 1]))
        length--;
    if (!ARENA_RESERVE(pool, cards->text, cards->capacity, cards->length + length + 2))
        return false;
    *(char *)mempcpy(cards->text + cards->length, line, length) = '\n';
    cards->length += length + 1;
    return true;
}

/* The keyword's line and its data lines. */
static cadkl_status keep_card(deck_reader *reader, card_owner owner, cadkl_error *err)
{
    deck_lines *lines = &reader->lines;
    mesh_deck *deck = reader->deck;
    card_text *cards = owner == CARD_OF_MATERIAL ? &reader->properties.material : &reader->properties.section;
    for (const char *line = lines->keyword; line; line = lines->data) {
        if (!append_line(&reader->mesh->memory, cards, line))
            return FAIL_MEMORY(err);
        PROPAGATE(deck_next(lines, err));
    }
    if (owner == CARD_OF_MATERIAL)
        deck->materials[deck->material_count - 1].cards = cards->text;
    else
        deck->sections[deck->section_count - 1].cards = cards->text;
    reader->properties.last = owner;
    return CADKL_OK;
}

/* NULL if memory runs out, which the mesh's arena notes. */
static const char *keep_place(deck_reader *reader)
{
    char place[PATH_MAX];
    (void)snprintf(place, sizeof place, "%.900s: line %zu", deck_files_top(&reader->lines.files)->path,
                   deck_files_line_number(&reader->lines.files));
    return arena_copy_text(&reader->mesh->memory, place);
}

static cadkl_status begin_material(deck_reader *reader, cadkl_error *err)
{
    mesh_deck *deck = reader->deck;
    arena *pool = &reader->mesh->memory;
    char name[DECK_VALUE_SIZE];
    (void)deck_parameter(&reader->lines, "NAME", name);
    const char *kept = arena_copy_text(pool, name);
    if (!kept ||
        !ARENA_RESERVE(pool, deck->materials, reader->properties.material_capacity, deck->material_count + 1))
        return FAIL_MEMORY(err);
    const int32_t earlier = name_index_find(&deck->material_names, 0, name);
    if (earlier >= 0)
        deck->materials[earlier].doubt = "a second *MATERIAL of that name";
    else if (!name_index_put(&deck->material_names, 0, kept, (int32_t)deck->material_count, pool))
        return FAIL_MEMORY(err);
    deck->materials[deck->material_count++] = (deck_material){.name = kept, .place = keep_place(reader)};
    reader->properties.material = (card_text){0};
    reader->properties.material_open = true;
    return keep_card(reader, CARD_OF_MATERIAL, err);
}

static cadkl_status begin_section(deck_reader *reader, cadkl_error *err)
{
    mesh_deck *deck = reader->deck;
    char name[DECK_VALUE_SIZE];
    (void)deck_parameter(&reader->lines, "ELSET", name);
    const int32_t set = abaqus_cite_set(reader, abaqus_instance(reader), false, name);
    if (set < 0 || !ARENA_RESERVE(&reader->mesh->memory, deck->sections, reader->properties.section_capacity,
                                  deck->section_count + 1))
        return FAIL_MEMORY(err);
    deck->sections[deck->section_count++] =
        (deck_section){.place = keep_place(reader), .set = set, .instance = abaqus_instance(reader)};
    reader->properties.section = (card_text){0};
    return keep_card(reader, CARD_OF_SECTION, err);
}

static deck_material *material_in(const mesh_deck *deck, const char *line, const char *parameter)
{
    char name[DECK_VALUE_SIZE];
    const char *end = NULL;
    const char *first = deck_find_parameter(line, parameter, &end);
    if (!first)
        return NULL;
    deck_copy_name(first, end, name);
    const int32_t index = name_index_find(&deck->material_names, 0, name);
    return index >= 0 ? &deck->materials[index] : NULL;
}

cadkl_status abaqus_read_property(deck_reader *reader, cadkl_error *err)
{
    property_state *state = &reader->properties;
    mesh_deck *deck = reader->deck;
    const char *keyword = reader->lines.keyword;
    const bool stiffness_follows =
        state->last == CARD_OF_SECTION && (deck_keyword_is(state->section.text, "BEAMGENERALSECTION") ||
                                           deck_keyword_is(state->section.text, "SHELLGENERALSECTION"));
    char word[WORD_SIZE];
    spell(keyword, word);
    deck->has_temperatures |= strcmp(word, "TEMPERATURE") == 0;
    if (strcmp(word, "MATERIAL") == 0)
        return begin_material(reader, err);
    if (is_among(word, SECTIONS))
        return begin_section(reader, err);
    if (state->last == CARD_OF_SECTION &&
        (is_among(word, OF_SECTIONS) || (stiffness_follows && strcmp(word, "DAMPING") == 0)))
        return keep_card(reader, CARD_OF_SECTION, err);
    if (state->material_open && is_among(word, OF_MATERIALS)) /* CalculiX lets other cards stand between */
        return keep_card(reader, CARD_OF_MATERIAL, err);
    deck_material *doubted = strcmp(word, "CHANGEMATERIAL") == 0 ? material_in(deck, keyword, "NAME") : NULL;
    if (is_among(word, OTHER_OWNERS))
        state->material_open = false;
    else if (state->last == CARD_OF_MATERIAL && !is_among(word, UNRELATED))
        doubted = &deck->materials[deck->material_count - 1];
    if (doubted)
        doubted->doubt = arena_copy_text(&reader->mesh->memory, keyword);
    state->last = CARD_OTHER;
    return deck_next(&reader->lines, err);
}

static cadkl_status mark_sections(deck_reader *reader, arena *scratch, cadkl_error *err)
{
    mesh_deck *deck = reader->deck;
    set_walk walk;
    if (!set_walk_create(reader->mesh, scratch, &walk))
        return FAIL_MEMORY(err);
    for (size_t k = 0; k < deck->section_count; k++) {
        PROPAGATE(context_check(reader->lines.files.request->context, err));
        const deck_section *section = &deck->sections[k];
        const int32_t mark = (int32_t)k + 1;
        if (!(section->instance == SET_ANY_INSTANCE
                  ? set_walk_mark(&walk, section->set, mark, deck->cell_sections)
                  : set_walk_mark_in(&walk, section->set, section->instance, mark, deck->cell_sections)))
            return FAIL_MEMORY(err);
        deck_material *material = material_in(deck, section->cards, "MATERIAL");
        if (material)
            material->used = true;
    }
    return CADKL_OK;
}

cadkl_status abaqus_assign_sections(deck_reader *reader, cadkl_error *err)
{
    reader->deck->cell_sections = ARENA_NEW(&reader->mesh->memory, int32_t, reader->mesh->cell_count);
    if (!reader->deck->cell_sections)
        return FAIL_MEMORY(err);
    arena scratch = {0};
    const cadkl_status status = reader->deck->section_count ? mark_sections(reader, &scratch, err) : CADKL_OK;
    arena_release(&scratch);
    return status;
}
