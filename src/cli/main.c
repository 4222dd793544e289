#include "command_list.h"
#include "frame.h"
#include "sharing.h"

int main(int argc, char **argv)
{
    sharing_restart_if_busy(argv);
    return frame_run(COMMANDS, argc, argv);
}
