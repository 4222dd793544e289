#include "spelling.h"

#include <ctype.h>
#include <strings.h>

enum { LONGEST_WORD = 40 };

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Insertions, deletions, changes and swaps of neighbours. */
static size_t edit_distance(const char *typed, size_t m, const char *known, size_t n)
{
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= m; i++)
        for (size_t j = 0; j <= n; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const size_t change = tolower((unsigned char)typed[i - 1]) != known[j - 1];
            cost[i][j] = smaller(smaller(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + change);
            if (i > 1 && j > 1 && typed[i - 1] == known[j - 2] && typed[i - 2] == known[j - 1])
                cost[i][j] = smaller(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    return cost[m][n];
}

spelling spelling_start(const char *typed, size_t length)
{
    return (spelling){.typed = typed, .typed_length = length, .distance = length < 5 ? 2 : 3};
}

void spelling_consider(spelling *guess, const char *known, size_t length)
{
    if (guess->typed_length > LONGEST_WORD || length > LONGEST_WORD)
        return;
    size_t distance = edit_distance(guess->typed, guess->typed_length, known, length);
    /* An abbreviation, or a name spelt out: "len", "tolerance". */
    const size_t shared = smaller(guess->typed_length, length);
    if (shared >= 3 && strncasecmp(guess->typed, known, shared) == 0)
        distance = smaller(distance, 1);
    if (distance < guess->distance) {
        guess->best = known;
        guess->best_length = length;
        guess->distance = distance;
    }
}
