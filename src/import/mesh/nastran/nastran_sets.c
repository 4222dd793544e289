/* Nastran's sets, and the names that preprocessors give to properties. */
#include "import/mesh/nastran/nastran_reader.h"

#include <stdlib.h>
#include <string.h>

enum { BULK_SCOPE = DECK_PART_SCOPE + 1, NODE_SCOPE, CASE_SCOPE };

static void end_range(deck_mesh *deck, member_list *list)
{
    if (list->wanted != WANT_ANY)
        deck_mesh_mark_unread(deck, list->set);
    else if (list->range.step && list->of_properties)
        deck_mesh_add_parts(deck, list->set, list->range);
    else if (list->range.step)
        mesh_sets_add_range(deck->sets, list->set, list->range);
    list->range.step = 0;
}

/* Ids, and ranges such as 1 THRU 9 BY 2. */
static void add_word(deck_mesh *deck, member_list *list, deck_field word)
{
    int64_t id = 0;
    const bool is_id = deck_field_integer(word, &id) && id > 0;
    const bool may_extend = list->wanted == WANT_ANY && list->range.step;
    if (may_extend && (deck_field_is(word, "THRU") || deck_field_is(word, "BY"))) {
        list->wanted = deck_field_is(word, "BY") ? WANT_STEP : WANT_LAST;
        return;
    }
    if (!is_id || (list->wanted == WANT_STEP && id > INT32_MAX) ||
        (list->wanted == WANT_LAST && id < list->range.first)) {
        deck_mesh_mark_unread(deck, list->set);
    } else if (list->wanted == WANT_LAST) {
        list->range.last = id;
    } else if (list->wanted == WANT_STEP) {
        list->range.step = (int32_t)id;
    } else {
        end_range(deck, list);
        list->range = (set_member){id, id, 1, 0};
    }
    list->wanted = WANT_ANY;
}

/* SET1 does not say what its ids are. SET3 does, and so does OptiStruct's SET, whose list starts on the next
 * line. */
cadkl_status nastran_read_set(nastran_reader *reader, cadkl_error *err)
{
    (void)err;
    const nastran_cards *cards = &reader->cards;
    mesh_sets *sets = reader->deck.sets;
    const char version = cards->name[strlen("SET")];
    const deck_field type = nastran_field(cards, 1);
    const deck_field rule = nastran_field(cards, 2);
    const bool of_nodes = version != '1' && deck_field_is(type, "GRID");
    const bool of_properties = version != '1' && !of_nodes && deck_field_is(version ? type : rule, "PROP");
    if (version != '1' && !of_nodes && !of_properties && !deck_field_starts(type, "ELEM"))
        return CADKL_OK;
    char name[DECK_TITLE_SIZE];
    deck_field_copy(nastran_field(cards, 0), name, sizeof name);
    member_list list = {.set = mesh_sets_named(sets, of_nodes ? NODE_SCOPE : BULK_SCOPE, name),
                        .of_properties = of_properties};
    if (list.set < 0)
        return CADKL_OK;
    mesh_set *set = &sets->list[list.set];
    set->kind = of_nodes ? "node set" : "set";
    set->listed = true;
    set->of_nodes = of_nodes;
    set->of_either = version == '1';
    set->unread |= cards->garbled ||
                   !(version || deck_field_is_blank(rule) || deck_field_is(rule, "LIST") || of_properties);
    for (size_t k = version ? 1U + (version == '3') : NASTRAN_LINE_FIELDS; k < cards->fields.count; k++)
        if (!deck_field_is_blank(cards->fields.list[k]))
            add_word(&reader->deck, &list, cards->fields.list[k]);
    end_range(&reader->deck, &list);
    return CADKL_OK;
}

/* SET 4 = 1 THRU 9, 12, where a comma at the end leads on to the next line. Subcases may each have their own
 * set of one number. */
void nastran_read_case_control(nastran_reader *reader)
{
    deck_field line = nastran_field(&reader->cards, 0);
    line = deck_field_trim((deck_field){line.first, line.first + strcspn(line.first, "$\n"), 0});
    deck_mesh *deck = &reader->deck;
    if (!reader->case_set_goes_on) {
        const char *equals = memchr(line.first, '=', (size_t)(line.end - line.first));
        int64_t id = 0;
        if (!equals || !deck_field_starts(line, "SET") ||
            !deck_field_integer((deck_field){line.first + strlen("SET"), equals, 0}, &id) || id <= 0)
            return;
        const size_t known = deck->sets->count;
        reader->case_set = (member_list){.set = mesh_sets_numbered(deck->sets, CASE_SCOPE, "case set", id)};
        if (reader->case_set.set >= 0)
            deck->sets->list[reader->case_set.set].of_either = true;
        if (deck->sets->count == known)
            deck_mesh_mark_unread(deck, reader->case_set.set);
        line.first = equals + 1;
    }
    for (const char *at = line.first; (at += strspn(at, " \t,")) < line.end;) {
        const deck_field word = {at, at + strcspn(at, " \t,$\n"), 0};
        add_word(deck, &reader->case_set, word);
        at = word.end;
    }
    reader->case_set_goes_on = line.end[-1] == ',';
    if (!reader->case_set_goes_on)
        end_range(deck, &reader->case_set);
}

/* What follows `mark` in the line; else NULL. */
static const char *after(deck_field line, const char *mark)
{
    const char *found = memmem(line.first, (size_t)(line.end - line.first), mark, strlen(mark));
    return found ? found + strlen(mark) : NULL;
}

static void entitle(nastran_reader *reader, int64_t property, const char *title, const char *closing)
{
    if (title && property > 0)
        deck_mesh_entitle(&reader->deck, mesh_sets_cited(reader->deck.sets, DECK_PART_SCOPE, property),
                          (deck_field){title, title + strcspn(title, closing), 0});
}

static void read_title(nastran_reader *reader, deck_field line)
{
    const char *rest = NULL;
    int64_t property = 0;
    if ((rest = after(line, "Element Properties for region :"))) {
        /* Patran's is of the next property, which may have been commented out. */
        const bool shadowed =
            memmem(line.end, (size_t)(reader->cards.first - line.end), "\n$P", strlen("\n$P"));
        if (!shadowed && reader->cards.name[0] == 'P' &&
            deck_field_integer(nastran_field(&reader->cards, 0), &property))
            entitle(reader, property, rest, "\n");
    } else if (after(line, "Femap") && (rest = after(line, " Property "))) {
        entitle(reader, strtoll(rest, NULL, 10), after(line, " : "), "\n");
    } else if ((rest = after(line, "$HMNAME PROP "))) {
        entitle(reader, strtoll(rest, NULL, 10), after(line, "\""), "\"\n");
    } else if ((line.first = after(line, "$ANSA_NAME_COMMENT;")) && (rest = after(line, ";P"))) {
        entitle(reader, strtoll(line.first, NULL, 10), after((deck_field){rest, line.end, 0}, ";"), ";\n");
    }
}

void nastran_read_titles(nastran_reader *reader, const char *first, const char *end)
{
    while (first < end) {
        const deck_field line = {first, strchrnul(first, '\n'), 0};
        read_title(reader, line);
        first = line.end + (*line.end == '\n');
    }
}
