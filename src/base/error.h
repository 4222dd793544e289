/* Reporting failure to the caller. */
#ifndef CADKL_BASE_ERROR_H
#define CADKL_BASE_ERROR_H

#include "cadkl/base.h"

void error_format(cadkl_error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Writes the message and yields `status`. A macro, so that analysers see which status that is. */
#define FAIL(err, status, ...) (error_format((err), __VA_ARGS__), (status))

#define FAIL_MEMORY(err) FAIL((err), CADKL_ERR_MEMORY, "out of memory; free some, or ask for less")

/* Passes a failure up. Only for functions that hold nothing to release. */
#define PROPAGATE(call)                                                                                      \
    do {                                                                                                     \
        const cadkl_status propagated = (call);                                                              \
        if (propagated != CADKL_OK)                                                                          \
            return propagated;                                                                               \
    } while (0)

#endif
