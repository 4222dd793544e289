#include "interrupt.h"

#include <signal.h>
#include <stdatomic.h>
#include <time.h>

static const long GRACE_NANOSECONDS = 700000000;

static _Atomic(cadkl_context *) watched;
static atomic_int received;
static timer_t grace;
static atomic_bool has_timer;

static void end_by(int number)
{
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

static void on_deadline(int number)
{
    (void)number;
    end_by(received ? received : SIGALRM);
}

/* Tools such as timeout send their signal twice, so a second one changes nothing. */
static void on_signal(int number)
{
    int none = 0;
    if (!atomic_compare_exchange_strong(&received, &none, number))
        return;
    cadkl_context *context = watched;
    if (context)
        cadkl_context_cancel(context);
    const struct itimerspec once = {.it_value.tv_nsec = GRACE_NANOSECONDS};
    if (has_timer)
        (void)timer_settime(grace, 0, &once, NULL);
}

void interrupt_watch(cadkl_context *context)
{
    watched = context;
    if (!context)
        return;
    (void)signal(SIGALRM, on_deadline);
    has_timer = timer_create(CLOCK_MONOTONIC, NULL, &grace) == 0;
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    (void)sigaction(SIGINT, &action, NULL);
    (void)sigaction(SIGTERM, &action, NULL);
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* as under nohup */
        (void)sigaction(SIGHUP, &action, NULL);
}

void interrupt_finish(void)
{
    if (received)
        end_by(received);
}
