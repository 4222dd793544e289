/* What a command of the program is, and what the frame gives it to work with. */
#ifndef CADKL_CLI_COMMAND_H
#define CADKL_CLI_COMMAND_H

#include <cadkl/cadkl.h>
#include <cjson/cJSON.h>
#include <stdbool.h>

/* Parsing, --help, the man page and shell completion all follow these tables. */
typedef struct option {
    const char *name;  /* without the dashes; NULL ends a table */
    const char *value; /* its placeholder, NULL for a switch; FILE... and MESH complete to file names */
    const char *help;
    const char *choices; /* "a|b|c" where nothing else is allowed; matched in any letter case */
    char letter;
} option;

typedef struct example {
    const char *purpose;   /* NULL ends a table */
    const char *arguments; /* after "cadkl" and the command's name */
} example;

enum { MAX_OPERANDS = 2 };

/* One run of a command. */
typedef struct invocation {
    const struct command *const *commands; /* all that there are; NULL ends it */
    const struct command *command;
    const char **operands; /* NULL ends them */
    size_t setting_count;
    struct setting *settings; /* read them through arguments.h */
    cadkl_context *context;   /* with the user's limits, and the progress bar, warnings and Ctrl-C attached */
    cJSON *json;  /* with --json, the object to fill, which the frame prints; else NULL: print text */
    char *fitted; /* what --fitted has given, since a pipe can be read once only; the frame frees it */
    bool tolerance_missed;
    cadkl_error error;
} invocation;

typedef struct command {
    const char *name;
    const char *operands[MAX_OPERANDS]; /* placeholders; all are required, and a last NAME... may repeat */
    const char *synopsis;               /* what follows the operands in the usage line */
    const char *summary;                /* a few words, for the list of commands */
    const char *description;
    const option *options; /* beside COMMON_OPTIONS */
    const example *examples;
    /* On failure the frame prints call->error, and exits with 2 for CADKL_ERR_ARGUMENT and else with 1. */
    cadkl_status (*run)(invocation *call);
} command;

extern const option COMMON_OPTIONS[];

void call_set_error(invocation *call, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* These write the message and yield the status. */
#define CALL_FAIL(call, status, ...) (call_set_error((call), __VA_ARGS__), (status))
#define WRONG_USAGE(call, ...) CALL_FAIL((call), CADKL_ERR_ARGUMENT, __VA_ARGS__)
#define OUT_OF_MEMORY(call) CALL_FAIL((call), CADKL_ERR_MEMORY, "out of memory")

/* Passes a failure up. Only for functions that hold nothing to release. */
#define TRY(step)                                                                                            \
    do {                                                                                                     \
        const cadkl_status tried = (step);                                                                   \
        if (tried != CADKL_OK)                                                                               \
            return tried;                                                                                    \
    } while (0)

#endif
