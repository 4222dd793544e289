#include "base/context.h"

#include "base/error.h"
#include "base/machine.h"
#include "base/memory.h"

#include <limits.h>
#include <math.h>
#include <omp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_THREADS = 1024 };

struct cadkl_context {
    int threads;
    size_t max_memory;
    _Atomic double host_memory; /* resident as the running call began, but for the arenas; else 0 */
    cadkl_progress_fn *progress;
    void *progress_user;
    cadkl_warning_fn *warning;
    void *warning_user;
    atomic_bool cancelled;
    rank_group *ranks;
};

const char *cadkl_version(void)
{
    return CADKL_VERSION;
}

cadkl_status cadkl_context_create(cadkl_context **out, cadkl_error *err)
{
    *out = calloc(1, sizeof **out);
    return *out ? CADKL_OK : FAIL_MEMORY(err);
}

void cadkl_context_destroy(cadkl_context *context)
{
    free(context);
}

cadkl_status cadkl_context_set_threads(cadkl_context *context, int count, cadkl_error *err)
{
    if (count < 0 || count > MAX_THREADS)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the thread count must be from 1 to %d, or 0 for all cores; got %d", MAX_THREADS, count);
    context->threads = count;
    return CADKL_OK;
}

void cadkl_context_set_max_memory(cadkl_context *context, size_t bytes)
{
    context->max_memory = bytes;
}

void cadkl_context_set_progress(cadkl_context *context, cadkl_progress_fn *callback, void *user)
{
    context->progress = callback;
    context->progress_user = user;
}

void cadkl_context_set_warning(cadkl_context *context, cadkl_warning_fn *callback, void *user)
{
    context->warning = callback;
    context->warning_user = user;
}

void cadkl_context_cancel(cadkl_context *context)
{
    atomic_store(&context->cancelled, true);
}

rank_group *context_ranks(const cadkl_context *context)
{
    return context ? context->ranks : NULL;
}

void context_set_ranks(cadkl_context *context, rank_group *ranks)
{
    context->ranks = ranks;
}

static int thread_count(const cadkl_context *context)
{
    GUEST_SCOPE;
    const int wanted = context && context->threads ? context->threads : omp_get_max_threads();
    const int limit = machine_thread_limit();
    return wanted < limit ? wanted : limit;
}

context_scope context_enter(const cadkl_context *context)
{
    context_scope scope = {.threads = omp_get_max_threads()};
    omp_set_num_threads(thread_count(context));
    scope.host = guest_enter_team();
    if (context && context->max_memory && context->host_memory == 0.0) {
        scope.measured = (cadkl_context *)context;
        scope.measured->host_memory = fmax(machine_memory_held() - (double)arena_total_bytes(), 1.0);
    }
    return scope;
}

void context_leave(context_scope scope)
{
    if (scope.measured)
        scope.measured->host_memory = 0.0;
    guest_leave_team(&scope.host);
    omp_set_num_threads(scope.threads);
}

bool context_cancelled(const cadkl_context *context)
{
    return context && atomic_load(&context->cancelled);
}

cadkl_status context_check(const cadkl_context *context, cadkl_error *err)
{
    return context_cancelled(context) ? FAIL(err, CADKL_ERR_CANCELLED, "cancelled") : CADKL_OK;
}

void context_progress(const cadkl_context *context, const char *stage, double fraction)
{
    if (context && context->progress && omp_get_thread_num() == 0)
        context->progress(stage, fraction, context->progress_user);
}

void context_warn(const cadkl_context *context, const char *format, ...)
{
    if (!context || !context->warning)
        return;
    cadkl_error text;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text.message, sizeof text.message, format, arguments);
    va_end(arguments);
    context->warning(text.message, context->warning_user);
}

/* The library's objects, and all that the process has gained during this call. */
static double memory_held(const cadkl_context *context)
{
    return fmax(machine_memory_held() - (context ? context->host_memory : 0.0), 0.0);
}

double context_memory_left(const cadkl_context *context)
{
    const double sharers = context_ranks(context) ? (double)context->ranks->on_this_machine : 1.0;
    const double available = machine_memory_available() / sharers;
    if (!context || !context->max_memory)
        return available;
    return fmin(available, (double)context->max_memory - memory_held(context));
}

cadkl_status context_require_address_space(cadkl_error *err)
{
    if (machine_thread_limit() == INT_MAX || machine_memory_available() > 0.0)
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_MEMORY,
                "the cap on the address space leaves too little memory; raise ulimit -v to at least 500000");
}

cadkl_status context_require_memory(const cadkl_context *context, double bytes, const char *purpose,
                                    const char *ways_out, cadkl_error *err)
{
    const double left = context_memory_left(context);
    if (bytes <= left)
        return CADKL_OK;
    const double held = memory_held(context);
    const double megabyte = 1024.0 * 1024.0;
    const bool limited =
        context && context->max_memory && (double)context->max_memory <= 1.01 * (left + held);
    const char *capped = machine_thread_limit() < INT_MAX ? "raise ulimit -v, or " : "";
    return FAIL(err, CADKL_ERR_MEMORY, "%s needs about %.0f MB of memory, but %s %.0f MB; %s%s", purpose,
                ceil((bytes + held) / megabyte), limited ? "the limit is" : "this machine can give",
                (left + held) / megabyte, limited ? "raise --max-memory, or " : capped, ways_out);
}
