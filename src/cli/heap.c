#include "heap.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20, LARGEST_BLOCK = 16 << 20, HEAP = 48 << 20 };

void heap_prepare(void)
{
    (void)mallopt(M_ARENA_MAX, 1);
    (void)mallopt(M_MMAP_THRESHOLD, LARGEST_BLOCK);
    (void)mallopt(M_TRIM_THRESHOLD, 2 * HEAP);
    /* One block that the heap has to grow for, with room to spare behind it. */
    (void)mallopt(M_TOP_PAD, HEAP);
    char *block = malloc(HUGE_PAGE);
    (void)mallopt(M_TOP_PAD, HUGE_PAGE);
    if (block)
        (void)madvise(block + HUGE_PAGE - (uintptr_t)block % HUGE_PAGE, HEAP - HUGE_PAGE, MADV_HUGEPAGE);
    free(block);
}
