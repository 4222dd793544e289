/* The library's side of a cadkl_context. Every function accepts a NULL context. */
#ifndef CADKL_BASE_CONTEXT_H
#define CADKL_BASE_CONTEXT_H

#include "base/guest.h"
#include "base/rank_group.h"
#include "cadkl/base.h"

#include <stdbool.h>

/* What context_enter() changed. */
typedef struct context_scope {
    guest_scope host;
    int threads;
    cadkl_context *measured; /* the context whose memory is counted from this call on */
} context_scope;

/* Brackets each public call that parses, prints numbers or runs threads: sets the OpenMP thread count for the
 * calling thread, and does what guest_enter_team() does. */
context_scope context_enter(const cadkl_context *context);
void context_leave(context_scope scope);

/* The ranks that the context's solves are divided among, or NULL. They are borrowed. */
rank_group *context_ranks(const cadkl_context *context);
void context_set_ranks(cadkl_context *context, rank_group *ranks);

/* These three may be called inside parallel loops; only the first thread's reports reach the user. */
bool context_cancelled(const cadkl_context *context);
cadkl_status context_check(const cadkl_context *context, cadkl_error *err); /* fails once cancelled */
void context_progress(const cadkl_context *context, const char *stage, double fraction);

/* Outside parallel loops only. */
void context_warn(const cadkl_context *context, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Bytes that may still be taken: this rank's part of what the machine has, or the user's limit less what the
 * library holds. */
double context_memory_left(const cadkl_context *context);
/* Call before the first use of BLAS, which hangs where a cap (ulimit -v) leaves no room for its buffers. */
cadkl_status context_require_address_space(cadkl_error *err);
/* Fails, naming `purpose`, the need and `ways_out`, unless `bytes` more can be taken. */
cadkl_status context_require_memory(const cadkl_context *context, double bytes, const char *purpose,
                                    const char *ways_out, cadkl_error *err);

#endif
