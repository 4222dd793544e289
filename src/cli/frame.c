#include "frame.h"

#include "arguments.h"
#include "console.h"
#include "heap.h"
#include "help.h"
#include "interrupt.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { EXIT_USAGE = 2, EXIT_TOLERANCE_MISSED = 3, MAX_THREADS = 1024 };

static cadkl_status apply_limits(invocation *call)
{
    uint64_t threads = 0;
    size_t bytes = 0;
    TRY(option_whole(call, "threads", 1, MAX_THREADS, &threads));
    TRY(option_bytes(call, "max-memory", &bytes));
    cadkl_context_set_max_memory(call->context, bytes);
    return cadkl_context_set_threads(call->context, (int)threads, &call->error);
}

static cadkl_status run(invocation *call)
{
    if (option_given(call, "json") && !call->json)
        return OUT_OF_MEMORY(call);
    TRY(cadkl_context_create(&call->context, &call->error));
    TRY(apply_limits(call));
    console_attach(call, option_given(call, "quiet"));
    interrupt_watch(call->context);
    return call->command->run(call);
}

/* Tells how the run ended, and returns the exit status. */
static int conclude(invocation *call, cadkl_status status)
{
    if (status != CADKL_OK && call->json)
        json_put(call, "error", cJSON_CreateString(call->error.message));
    if (call->json && !json_print(call))
        status = OUT_OF_MEMORY(call);
    if (status == CADKL_OK)
        return call->tolerance_missed ? EXIT_TOLERANCE_MISSED : EXIT_SUCCESS;
    console_say("error", call->error.message);
    if (status != CADKL_ERR_ARGUMENT)
        return EXIT_FAILURE;
    fprintf(stderr, "See 'cadkl %s%s--help'.\n", call->command ? call->command->name : "",
            call->command ? " " : "");
    return EXIT_USAGE;
}

static bool is_help_word(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0;
}

static int obey(const command *const *commands, int count, char *const *words)
{
    if (count < 1 || (count == 1 && is_help_word(words[0]))) {
        help_print_overview(commands, count < 1 ? stderr : stdout);
        return count < 1 ? EXIT_USAGE : EXIT_SUCCESS;
    }
    if (strcmp(words[0], "--version") == 0) {
        printf("cadkl %s\n", cadkl_version());
        return EXIT_SUCCESS;
    }
    const int help = is_help_word(words[0]);
    invocation call = {.commands = commands};
    const cadkl_status parsed = arguments_parse(&call, count - help, words + help);
    int exit_status = EXIT_SUCCESS;
    if (call.command && (help || option_given(&call, "help"))) {
        help_print_command(call.command);
    } else {
        call.json = option_given(&call, "json") ? cJSON_CreateObject() : NULL;
        exit_status = conclude(&call, parsed == CADKL_OK ? run(&call) : parsed);
    }
    console_clear_progress();
    interrupt_watch(NULL);
    cadkl_context_destroy(call.context);
    cJSON_Delete(call.json);
    free(call.fitted);
    free(call.settings);
    free((void *)call.operands);
    return exit_status;
}

int frame_run(const command *const *commands, int argc, char **argv)
{
    /* A full disk, a size limit or a closed pipe is met as a failed write, so the files are still seen to. */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
    (void)setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    heap_prepare();
    int exit_status = obey(commands, argc - 1, argv + 1);
    errno = 0;
    if (fflush(stdout) != 0 || ferror(stdout)) {
        if (errno != EPIPE) /* a reader that has seen enough needs no message */
            fprintf(stderr, "cadkl: error: cannot write to standard output%s%s\n", errno ? ": " : "",
                    errno ? strerror(errno) : "");
        exit_status = EXIT_FAILURE;
    }
    interrupt_finish();
    return exit_status;
}
