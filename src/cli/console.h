/* What the user sees: the progress bar, warnings, and results as text or JSON. */
#ifndef CADKL_CLI_CONSOLE_H
#define CADKL_CLI_CONSOLE_H

#include "command.h"

#include <stdio.h>

/* Sends the context's progress and warnings to standard error, and the warnings to call->json too. */
void console_attach(invocation *call, bool quiet);
/* Takes the progress bar off the screen; print_line() and console_say() do so themselves. */
void console_clear_progress(void);

/* A line of results on standard output. Control characters and broken UTF-8, which may come with a user's
 * file, are shown as \xNN. The newline is added. */
void print_line(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* The same on standard error, after "cadkl: " and `kind`. */
void console_say(const char *kind, const char *message);
void console_warn(const char *message);

/* Numbers that read back to the same double; null where not finite. NULL if memory runs out. */
cJSON *json_number(double value);
cJSON *json_numbers(const double *values, size_t count);
/* Hands `item` to call->json. If it is NULL or cannot be added, the frame fails the run at its end. */
void json_put(invocation *call, const char *key, cJSON *item);
/* Prints call->json with the warnings so far. False if a part was lost for lack of memory. */
bool json_print(invocation *call);

/* NaN, or "", where the key is missing or of another type. */
double number_at(const cJSON *object, const char *key);
const char *text_at(const cJSON *object, const char *key);

/* Shows a description from the library, and frees its `text`: with --json it becomes call->json, and else it
 * goes to `print`. */
cadkl_status json_show(invocation *call, char *text, void (*print)(const invocation *, const cJSON *));

/* Monotonic. */
double console_seconds(void);

#endif
