#include "export/deck/deck_cards.h"

#include "base/error.h"
#include "base/size.h"
#include "import/text/source_text.h"

#include <string.h>
#include <strings.h>

typedef struct deck_piece {
    const char *text;
    size_t length;
    double number;
    deck_gap gap;
    deck_scope scope;
} deck_piece;

static void add_piece(deck_cards *cards, deck_piece piece)
{
    if (!ARENA_RESERVE(cards->pool, cards->pieces, cards->capacity, cards->count + 1))
        return;
    cards->pieces[cards->count++] = piece;
    cards->room += piece.gap == GAP_NONE ? piece.length : DECK_NAME_SIZE;
    cards->gaps |= 1U << piece.gap;
    cards->has_global |= piece.scope == DECK_GLOBAL;
}

void deck_cards_add_span(deck_cards *cards, const char *first, const char *end)
{
    deck_piece *last = cards->count ? &cards->pieces[cards->count - 1] : NULL;
    const size_t length = (size_t)(end - first);
    if (last && last->text && last->text + last->length == first && last->scope == cards->scope) {
        last->length += length;
        cards->room += length;
    } else if (length) {
        add_piece(cards, (deck_piece){.text = first, .length = length, .scope = cards->scope});
    }
}

void deck_cards_add_text(deck_cards *cards, const char *text)
{
    deck_cards_add_span(cards, text, text + strlen(text));
}

void deck_cards_add_gap(deck_cards *cards, deck_gap gap, double number)
{
    add_piece(cards, (deck_piece){.number = number, .gap = gap, .scope = cards->scope});
}

/* The gap that the word between braces stands for, and its property, or -1. A single property is the value.
 */
static deck_gap gap_named(const cadkl_properties *properties, const char *word, size_t length, int *property)
{
    static const char *const words[] = {[GAP_SET] = "set", [GAP_ID] = "id", [GAP_VALUE] = "value"};
    const bool several = properties && properties->count > 1;
    *property = properties ? properties_find(properties, word, length) : -1;
    if (*property >= 0)
        return several ? GAP_PROPERTY : GAP_VALUE;
    deck_gap gap = several ? GAP_ID : GAP_VALUE;
    while (gap != GAP_NONE && (strlen(words[gap]) != length || strncasecmp(word, words[gap], length) != 0))
        gap--;
    *property = gap == GAP_VALUE ? 0 : -1;
    return gap;
}

/* Returns the first word in braces that stands for nothing, or NULL. */
static const char *add_template_line(deck_cards *cards, const char *at, const char *end,
                                     const cadkl_properties *properties, bool *used)
{
    const char *unknown = NULL;
    for (; at < end; at++) {
        const size_t length = *at == '{' ? strcspn(at + 1, "{}\n") : 0;
        const bool braced = *at == '{' && at[1 + length] == '}';
        int property = -1;
        const deck_gap gap = braced ? gap_named(properties, at + 1, length, &property) : GAP_NONE;
        if (property >= 0)
            used[property] = true;
        if (gap == GAP_NONE) {
            deck_cards_add_span(cards, at, at + 1);
            unknown = braced && !unknown ? at : unknown;
        } else {
            deck_cards_add_gap(cards, gap, gap == GAP_PROPERTY ? property : 1);
            at += length + 1;
        }
    }
    deck_cards_add_text(cards, "\n");
    return unknown;
}

/* Blank lines go: to a solver they are data. */
cadkl_status deck_cards_add_template(deck_cards *cards, const deck_dialect *dialect, const char *text,
                                     const cadkl_properties *properties, bool *used, cadkl_error *err)
{
    for (const char *line = text, *end = text; *line; line = end + (*end == '\n')) {
        end = strchrnul(line, '\n');
        const char *first = line + strspn(line, " \t");
        const deck_scope scope = dialect->scope ? dialect->scope(first) : DECK_CONTINUED;
        if (scope != DECK_CONTINUED)
            cards->scope = scope;
        const char *unknown = first < end ? add_template_line(cards, line, end, properties, used) : NULL;
        if (unknown && properties && strncmp(first, dialect->comment, strlen(dialect->comment)) != 0)
            return FAIL(err, CADKL_ERR_FORMAT,
                        "line %zu: %.*s names no property; write one of their names, such as {%s}",
                        source_line(text, line), (int)size_min(strcspn(unknown, "}") + 1, MAX_PROPERTY_NAME),
                        unknown, properties->names[0]);
    }
    return CADKL_OK;
}

char *deck_cards_fill(const deck_cards *cards, const deck_dialect *dialect, const deck_filling *with,
                      char *out)
{
    for (size_t k = 0; k < cards->count; k++) {
        const deck_piece *piece = &cards->pieces[k];
        if (!(with->scopes >> piece->scope & 1))
            continue;
        if (piece->gap == GAP_NONE)
            out = mempcpy(out, piece->text, piece->length);
        else if (piece->gap == GAP_SET)
            out = text_copy(out, with->set);
        else if (piece->gap == GAP_ID)
            out = text_integer(out, with->id);
        else if (piece->gap == GAP_PROPERTY)
            out = dialect->real(out, with->properties[(size_t)piece->number * with->property_stride]);
        else
            out = dialect->real(out, piece->gap == GAP_VALUE ? with->value * piece->number : piece->number);
    }
    return out;
}
