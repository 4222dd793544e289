/* The texts of --help. */
#ifndef CADKL_CLI_HELP_H
#define CADKL_CLI_HELP_H

#include "command.h"

#include <stdio.h>

extern const char PROGRAM_DESCRIPTION[];
extern const char EXIT_STATUS_DESCRIPTION[];

void help_print_overview(const command *const *commands, FILE *stream);
void help_print_command(const command *subject);

#endif
