/* Sharing the cores with other programs. */
#ifndef CADKL_CLI_SHARING_H
#define CADKL_CLI_SHARING_H

/* OpenMP's idle threads spin, which on a busy machine keeps the working ones from running and can make a
 * solve ten times slower. The runtime reads its settings as it loads, so on a busy machine this starts the
 * program anew, with threads that sleep. It returns where that is needless or impossible. */
void sharing_restart_if_busy(char *const *argv);

#endif
