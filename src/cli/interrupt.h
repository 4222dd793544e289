/* Ctrl-C and its kin. */
#ifndef CADKL_CLI_INTERRUPT_H
#define CADKL_CLI_INTERRUPT_H

#include <cadkl/cadkl.h>

/* From now on these signals cancel `context`, which may be NULL. If the run has not wound down in most
 * of a second, the process ends where it is. */
void interrupt_watch(cadkl_context *context);
/* If such a signal came, ends the process by it, which is how a shell knows to stop its loop. */
void interrupt_finish(void);

#endif
