/* Cards with gaps for a set's name, an id and multiples of a value, which each sample fills in. */
#ifndef CADKL_EXPORT_DECK_DECK_CARDS_H
#define CADKL_EXPORT_DECK_DECK_CARDS_H

#include "base/memory.h"
#include "export/deck/deck_dialect.h"
#include "sample/properties.h"

typedef enum deck_gap { GAP_NONE, GAP_SET, GAP_ID, GAP_VALUE, GAP_NUMBER, GAP_PROPERTY } deck_gap;

/* Start from {.pool = ...}; the pool notes where memory runs out. */
typedef struct deck_cards {
    arena *pool;
    deck_scope scope; /* of what is added next */
    size_t count, capacity;
    struct deck_piece *pieces;
    size_t room;   /* bytes that filling them in may touch */
    unsigned gaps; /* bit g is set where there is a gap of kind g */
    bool has_global;
} deck_cards;

/* These two borrow the text. */
void deck_cards_add_span(deck_cards *cards, const char *first, const char *end);
void deck_cards_add_text(deck_cards *cards, const char *text);
/* GAP_VALUE stands for the value times `number`, GAP_NUMBER for `number` itself, and GAP_PROPERTY for the
 * value of the property with that index. */
void deck_cards_add_gap(deck_cards *cards, deck_gap gap, double number);
/* The user's own cards, with {value}, {set} and {id}; and {NAME} where `properties` are not NULL. Then other
 * words in braces are refused, except in comments, and used[property] is set for each that has a gap. */
cadkl_status deck_cards_add_template(deck_cards *cards, const deck_dialect *dialect, const char *text,
                                     const cadkl_properties *properties, bool *used, cadkl_error *err);

typedef struct deck_filling {
    unsigned scopes; /* bit s is set to write the cards of scope s */
    double value;
    const char *set;
    int64_t id;
    const double *properties; /* [property * property_stride] */
    size_t property_stride;
} deck_filling;

/* Writes at `out`, without a NUL, and returns the end. */
char *deck_cards_fill(const deck_cards *cards, const deck_dialect *dialect, const deck_filling *with,
                      char *out);

#endif
