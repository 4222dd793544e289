#include "base/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

struct arena_block {
    struct arena_block *older;
};

void *arena_allocate(arena *pool, size_t count, size_t size)
{
    const size_t overhead = sizeof(struct arena_block) + ALIGNMENT;
    size_t bytes = 0;
    struct arena_block *block = NULL;
    if (!__builtin_mul_overflow(count, size, &bytes) && bytes < PTRDIFF_MAX - overhead)
        block = calloc(1, bytes + overhead);
    if (!block) {
        pool->failed = true;
        return NULL;
    }
    block->older = pool->newest;
    pool->newest = block;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT) % ALIGNMENT;
}

void *arena_copy(arena *pool, const void *source, size_t count, size_t size)
{
    void *copy = arena_allocate(pool, count, size);
    if (copy && count)
        memcpy(copy, source, count * size);
    return copy;
}

char *arena_copy_text(arena *pool, const char *text)
{
    return arena_copy(pool, text, strlen(text) + 1, 1);
}

void arena_release(arena *pool)
{
    while (pool->newest) {
        struct arena_block *older = pool->newest->older;
        free(pool->newest);
        pool->newest = older;
    }
    pool->failed = false;
}

bool array_reserve(void *items, size_t *capacity, size_t needed, size_t size)
{
    if (needed <= *capacity)
        return true;
    if (needed > PTRDIFF_MAX / 2 / size)
        return false;
    const size_t grown = needed + needed / 2 + 4;
    void *array = NULL;
    memcpy(&array, items, sizeof array);
    array = realloc(array, grown * size);
    if (!array)
        return false;
    memcpy(items, &array, sizeof array);
    *capacity = grown;
    return true;
}
