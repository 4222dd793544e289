/* The options of `cadkl solve`, and their way into the library's. */
#ifndef CADKL_CLI_SOLVE_OPTIONS_H
#define CADKL_CLI_SOLVE_OPTIONS_H

#include "command.h"

extern const option SOLVE_OPTIONS[];

cadkl_status solve_options_read(invocation *call, cadkl_options *options);

#endif
