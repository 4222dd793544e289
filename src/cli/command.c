#include "command.h"

#include <stdarg.h>
#include <stdio.h>

extern const command INFO_COMMAND;
extern const command SOLVE_COMMAND;
extern const command MODES_COMMAND;
extern const command SAMPLE_COMMAND;
extern const command PROJECT_COMMAND;

const command *const COMMANDS[] = {
    &INFO_COMMAND, &SOLVE_COMMAND, &MODES_COMMAND, &SAMPLE_COMMAND, &PROJECT_COMMAND, NULL,
};

const option COMMON_OPTIONS[] = {
    {.name = "threads", .value = "N", .help = "how many threads to use (default: all cores)"},
    {.name = "max-memory",
     .value = "SIZE",
     .help = "the most memory to take, such as 500M or 4G (default: what is available)"},
    {.name = "json", .help = "print one JSON object in place of text"},
    {.name = "quiet", .letter = 'q', .help = "print no progress and no warnings"},
    {.name = "help", .letter = 'h', .help = "explain the command"},
    {0},
};

void call_set_error(invocation *call, const char *format, ...)
{
    /* Through a copy, so that a caller can put context before the present message. */
    cadkl_error composed;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(composed.message, sizeof composed.message, format, arguments);
    va_end(arguments);
    call->error = composed;
}
