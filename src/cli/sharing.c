#include "sharing.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The file reads "0.20 0.18 0.12 1/80 11206": three mean loads, and the threads that can run, this one
 * included. */
static bool machine_is_busy(void)
{
    char line[128] = "";
    FILE *file = fopen("/proc/loadavg", "re");
    if (!file)
        return false;
    const bool read = fgets(line, sizeof line, file) != NULL;
    char *next = line;
    for (int field = 0; field < 3; field++)
        next += strcspn(next, " ") + (strchr(next, ' ') != NULL);
    return fclose(file) == 0 && read && strtol(next, NULL, 10) > 1;
}

void sharing_restart_if_busy(char *const *argv)
{
    char program[4096];
    if (getenv("OMP_WAIT_POLICY") || getenv("GOMP_SPINCOUNT") || !machine_is_busy())
        return;
    const ssize_t length = readlink("/proc/self/exe", program, sizeof program - 1);
    if (length <= 0 || setenv("GOMP_SPINCOUNT", "2000", 0) != 0)
        return;
    program[length] = '\0';
    execv(program, argv);
}
