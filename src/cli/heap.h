/* Settings of the C library's allocator, which are the program's to make and not the library's. */
#ifndef CADKL_CLI_HEAP_H
#define CADKL_CLI_HEAP_H

/* Keeps the first megabytes in one heap of huge pages, for reuse. A quick solve otherwise spends a quarter of
 * its time in page faults. */
void heap_prepare(void);

#endif
