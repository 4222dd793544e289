#include "command_list.h"

extern const command INFO_COMMAND;
extern const command SOLVE_COMMAND;
extern const command MODES_COMMAND;
extern const command SAMPLE_COMMAND;
extern const command PROJECT_COMMAND;
extern const command DEVIATION_COMMAND;
extern const command FIT_COMMAND;

const command *const COMMANDS[] = {
    &INFO_COMMAND,    &SOLVE_COMMAND,     &MODES_COMMAND, &SAMPLE_COMMAND,
    &PROJECT_COMMAND, &DEVIATION_COMMAND, &FIT_COMMAND,   NULL,
};
