/* The known word that a mistyped one most likely stands for. */
#ifndef CADKL_CLI_SPELLING_H
#define CADKL_CLI_SPELLING_H

#include <stddef.h>

typedef struct spelling {
    const char *typed;
    size_t typed_length;
    const char *best; /* NULL while nothing is close */
    size_t best_length, distance;
} spelling;

spelling spelling_start(const char *typed, size_t length);
void spelling_consider(spelling *guess, const char *known, size_t length);

#endif
