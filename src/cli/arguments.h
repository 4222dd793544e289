/* The command line: splitting it by the option tables, and reading the values. Options go by their long
 * name, without dashes. Of an option given twice, the later value holds. */
#ifndef CADKL_CLI_ARGUMENTS_H
#define CADKL_CLI_ARGUMENTS_H

#include "command.h"

#include <stdint.h>

/* Fills the command, operands and settings of `call` from the words after the program's name. It reads on
 * past a fault, so that --help and --json are still seen. Release call->settings and call->operands with
 * free(). */
cadkl_status arguments_parse(invocation *call, int count, char *const *words);

/* Sets an option that the command has and the user has not given; a run has room for MOST_DEFAULTS. */
enum { MOST_DEFAULTS = 8 };
void option_default(invocation *call, const char *name, const char *value);

bool option_given(const invocation *call, const char *name);
/* NULL where the option is absent. A choice is spelt as in the table. */
const char *option_text(const invocation *call, const char *name);
/* For options that may be repeated: the values in order, then NULL. */
const char *option_text_at(const invocation *call, const char *name, size_t index);
/* From here on the option counts as absent: for one that a part of the command has used up. */
void option_withdraw(invocation *call, const char *name);

/* These leave their outputs alone where the option is absent. */
cadkl_status option_number(invocation *call, const char *name, double *value);
cadkl_status option_whole(invocation *call, const char *name, uint64_t least, uint64_t most, uint64_t *value);
cadkl_status option_bytes(invocation *call, const char *name, size_t *bytes);

/* Up to three numbers between commas, and the unit that follows the last or each of them. */
typedef struct number_list {
    int count;
    double values[3];
    char unit[32];
} number_list;

/* `list->count` is 0 where the option is absent. */
cadkl_status option_list(invocation *call, const char *name, bool with_unit, number_list *list);

/* The same for whole numbers without a unit. */
cadkl_status option_wholes(invocation *call, const char *name, int values[3], int *count);

/* Whether all of `text` is a number, where an option takes a number or a formula. */
bool text_is_number(const char *text, double *value);

/* Refuses the two options together; `reason` completes the message. */
cadkl_status options_exclude(invocation *call, const char *first, const char *second, const char *reason);
/* Passes on the status of a library call, and on failure puts the option's name before its message. */
cadkl_status option_blame(invocation *call, const char *name, cadkl_status status);

#endif
