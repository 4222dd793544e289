/* The frame around every command: arguments, limits, signals, messages and the exit status. */
#ifndef CADKL_CLI_FRAME_H
#define CADKL_CLI_FRAME_H

#include "command.h"

/* Runs the one of `commands`, which NULL ends, that the arguments name. Returns the exit status. */
int frame_run(const command *const *commands, int argc, char **argv);

#endif
