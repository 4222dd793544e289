#include "arguments.h"

#include "spelling.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct setting {
    const option *which;
    const char *value;
    char text[128]; /* holds a value that is no word of the command line */
};

static const option *find_in(const option *table, const char *word, size_t length)
{
    for (; table && table->name; table++) {
        if (word[1] != '-' && length == 2 && word[1] == table->letter)
            return table;
        if (word[1] == '-' && length == strlen(table->name) + 2 &&
            strncmp(word + 2, table->name, length - 2) == 0)
            return table;
    }
    return NULL;
}

static cadkl_status refuse_unknown_option(invocation *call, const char *word, size_t length)
{
    const size_t dashes = word[1] == '-' ? 2 : 1;
    spelling guess = spelling_start(word + dashes, length - dashes);
    const option *const tables[] = {call->command->options, COMMON_OPTIONS};
    for (int t = 0; t < 2; t++)
        for (const option *known = tables[t]; known && known->name; known++)
            spelling_consider(&guess, known->name, strlen(known->name));
    for (const command *const *other = call->commands; *other; other++)
        if (find_in((*other)->options, word, length))
            return WRONG_USAGE(call, "%.*s is an option of 'cadkl %s', not of 'cadkl %s'", (int)length, word,
                               (*other)->name, call->command->name);
    if (guess.best)
        return WRONG_USAGE(call, "unknown option %.*s; did you mean --%s?", (int)length, word, guess.best);
    return WRONG_USAGE(call, "unknown option %.*s", (int)length, word);
}

static cadkl_status match_choice(invocation *call, struct setting *given)
{
    spelling guess = spelling_start(given->value, strlen(given->value));
    for (const char *choice = given->which->choices; *choice; choice += *choice == '|') {
        const size_t length = strcspn(choice, "|");
        if (length == strlen(given->value) && strncasecmp(choice, given->value, length) == 0) {
            (void)snprintf(given->text, sizeof given->text, "%.*s", (int)length, choice);
            given->value = given->text;
            return CADKL_OK;
        }
        spelling_consider(&guess, choice, length);
        choice += length;
    }
    call_set_error(call, "--%s takes one of %s; got '%s'", given->which->name, given->which->choices,
                   given->value);
    if (guess.best)
        call_set_error(call, "%s; did you mean %.*s?", call->error.message, (int)guess.best_length,
                       guess.best);
    return CADKL_ERR_ARGUMENT;
}

/* Takes the option at words[*at], and its value. */
static cadkl_status take_option(invocation *call, int count, char *const *words, int *at)
{
    const char *word = words[*at];
    const size_t length = strcspn(word, "=");
    const option *which = find_in(call->command->options, word, length);
    if (!which)
        which = find_in(COMMON_OPTIONS, word, length);
    if (!which)
        return refuse_unknown_option(call, word, length);
    const char *value = word[length] ? word + length + 1 : NULL;
    if (!which->value && value)
        return WRONG_USAGE(call, "--%s takes no value", which->name);
    if (which->value && !value && *at + 1 < count && strncmp(words[*at + 1], "--", 2) != 0)
        value = words[++*at];
    if (which->value && (!value || !*value))
        return WRONG_USAGE(call, "%.*s needs a value: %.*s %s", (int)length, word, (int)length, word,
                           which->choices ? which->choices : which->value);
    struct setting *given = &call->settings[call->setting_count++];
    *given = (struct setting){.which = which, .value = value ? value : ""};
    return which->choices ? match_choice(call, given) : CADKL_OK;
}

static cadkl_status take_operand(invocation *call, const char *word)
{
    const char *const *wanted = call->command->operands;
    int count = 0;
    while (call->operands[count])
        count++;
    const char *last = wanted[wanted[1] != NULL];
    if ((count < MAX_OPERANDS && wanted[count]) || (last && strstr(last, "..."))) {
        call->operands[count] = word;
        return CADKL_OK;
    }
    return WRONG_USAGE(call, "'%s' is one argument too many; put quotes around a name or formula with spaces",
                       word);
}

static cadkl_status find_command(invocation *call, const char *word)
{
    spelling guess = spelling_start(word, strlen(word));
    for (const command *const *known = call->commands; *known; known++) {
        if (strcmp((*known)->name, word) == 0) {
            call->command = *known;
            return CADKL_OK;
        }
        spelling_consider(&guess, (*known)->name, strlen((*known)->name));
    }
    if (word[0] == '-')
        return WRONG_USAGE(call, "unknown option %s; the command comes first, as in 'cadkl solve MODEL ...'",
                           word);
    if (guess.best)
        return WRONG_USAGE(call, "unknown command '%s'; did you mean '%s'?", word, guess.best);
    return WRONG_USAGE(call, "unknown command '%s'", word);
}

cadkl_status arguments_parse(invocation *call, int count, char *const *words)
{
    TRY(find_command(call, words[0]));
    call->settings = calloc((size_t)count + MOST_DEFAULTS, sizeof *call->settings);
    call->operands = (const char **)calloc((size_t)count + MAX_OPERANDS, sizeof *call->operands);
    if (!call->settings || !call->operands)
        return OUT_OF_MEMORY(call);
    cadkl_status status = CADKL_OK;
    bool options_ended = false;
    for (int at = 1; at < count; at++) {
        if (!options_ended && strcmp(words[at], "--") == 0) {
            options_ended = true;
            continue;
        }
        const cadkl_error first_fault = call->error;
        const bool is_option = !options_ended && words[at][0] == '-' && words[at][1];
        const cadkl_status taken =
            is_option ? take_option(call, count, words, &at) : take_operand(call, words[at]);
        if (status == CADKL_OK)
            status = taken;
        else
            call->error = first_fault;
    }
    for (int i = 0; status == CADKL_OK && i < MAX_OPERANDS; i++)
        if (call->command->operands[i] && !call->operands[i])
            status = WRONG_USAGE(call, "the file %s is missing", call->command->operands[i]);
    return status;
}

void option_default(invocation *call, const char *name, const char *value)
{
    for (const option *which = call->command->options; which->name; which++)
        if (strcmp(which->name, name) == 0 && !option_given(call, name)) {
            struct setting *added = &call->settings[call->setting_count++];
            *added = (struct setting){.which = which, .value = added->text};
            (void)snprintf(added->text, sizeof added->text, "%s", value);
        }
}

const char *option_text_at(const invocation *call, const char *name, size_t index)
{
    for (size_t i = 0; i < call->setting_count; i++)
        if (strcmp(call->settings[i].which->name, name) == 0 && index-- == 0)
            return call->settings[i].value;
    return NULL;
}

const char *option_text(const invocation *call, const char *name)
{
    for (size_t i = call->setting_count; i-- > 0;)
        if (strcmp(call->settings[i].which->name, name) == 0)
            return call->settings[i].value;
    return NULL;
}

bool option_given(const invocation *call, const char *name)
{
    return option_text(call, name) != NULL;
}

void option_withdraw(invocation *call, const char *name)
{
    static const option WITHDRAWN = {.name = ""};
    for (size_t i = 0; i < call->setting_count; i++)
        if (strcmp(call->settings[i].which->name, name) == 0)
            call->settings[i].which = &WITHDRAWN;
}

bool text_is_number(const char *text, double *value)
{
    char *end = NULL;
    const double number = strtod(text, &end);
    if (end == text || end[strspn(end, " ")])
        return false;
    *value = number;
    return true;
}

cadkl_status option_number(invocation *call, const char *name, double *value)
{
    const char *text = option_text(call, name);
    if (!text || (text_is_number(text, value) && isfinite(*value)))
        return CADKL_OK;
    return WRONG_USAGE(call, "--%s takes a number%s; got '%s'", name,
                       strchr(text, ',') ? " with a decimal point" : "", text);
}

cadkl_status option_whole(invocation *call, const char *name, uint64_t least, uint64_t most, uint64_t *value)
{
    const char *text = option_text(call, name);
    if (!text)
        return CADKL_OK;
    char *end = NULL;
    errno = 0;
    const uint64_t number = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)text[0]) || *end || errno || number < least || number > most)
        return WRONG_USAGE(call, "--%s takes a whole number from %" PRIu64 " to %" PRIu64 "; got '%s'", name,
                           least, most, text);
    *value = number;
    return CADKL_OK;
}

cadkl_status option_bytes(invocation *call, const char *name, size_t *bytes)
{
    static const char PREFIXES[] = "KMGT";
    const char *text = option_text(call, name);
    if (!text)
        return CADKL_OK;
    char *end = NULL;
    double size = strtod(text, &end);
    end += strspn(end, " ");
    const char *prefix = *end ? strchr(PREFIXES, toupper((unsigned char)*end)) : NULL;
    if (prefix) {
        size = ldexp(size, 10 * (int)(prefix - PREFIXES + 1));
        end += end[1] == 'i' ? 2 : 1;
    }
    end += toupper((unsigned char)*end) == 'B';
    /* A small bare number is a forgotten unit. */
    if (*end || !(size >= (prefix ? 1.0 : 1e6) && size < 0x1p62))
        return WRONG_USAGE(call, "--%s takes a size such as 500M or 4G; got '%s'", name, text);
    *bytes = (size_t)size;
    return CADKL_OK;
}

cadkl_status option_list(invocation *call, const char *name, bool with_unit, number_list *list)
{
    *list = (number_list){0};
    const char *text = option_text(call, name);
    for (const char *item = text; item; item = *item ? item + 1 : NULL) {
        char *unit = NULL;
        const double value = strtod(item, &unit);
        const bool read = unit != item;
        unit += strspn(unit, " ");
        const size_t length = strcspn(unit, ",");
        if (!read || list->count == 3 || length >= (with_unit ? sizeof list->unit : 1))
            return WRONG_USAGE(call, "--%s takes one to three numbers between commas%s; got '%s'", name,
                               with_unit ? ", such as 5, 5mm, 20% or 30,10,5" : "", text);
        if (list->unit[0] && (strlen(list->unit) != length || strncmp(list->unit, unit, length) != 0))
            return WRONG_USAGE(call, "--%s takes one unit for all its numbers; got '%s'", name, text);
        memcpy(list->unit, unit, length);
        list->values[list->count++] = value;
        item = unit + length;
    }
    return CADKL_OK;
}

cadkl_status option_wholes(invocation *call, const char *name, int values[3], int *count)
{
    number_list list;
    TRY(option_list(call, name, false, &list));
    for (*count = 0; *count < list.count; ++*count) {
        const double value = list.values[*count];
        if (!(fabs(value) <= INT_MAX) || value != floor(value))
            return WRONG_USAGE(call, "--%s takes whole numbers; got '%s'", name, option_text(call, name));
        values[*count] = (int)value;
    }
    return CADKL_OK;
}

cadkl_status options_exclude(invocation *call, const char *first, const char *second, const char *reason)
{
    if (option_given(call, first) && option_given(call, second))
        return WRONG_USAGE(call, "give --%s or --%s, not both: %s", first, second, reason);
    return CADKL_OK;
}

cadkl_status option_blame(invocation *call, const char *name, cadkl_status status)
{
    return status == CADKL_OK ? CADKL_OK : CALL_FAIL(call, status, "--%s: %s", name, call->error.message);
}
