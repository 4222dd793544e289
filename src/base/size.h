/* Arithmetic on counts. */
#ifndef CADKL_BASE_SIZE_H
#define CADKL_BASE_SIZE_H

#include <stdbool.h>
#include <stddef.h>

static inline size_t size_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t size_max(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* From `begin` to before `end`. */
typedef struct index_range {
    size_t begin, end;
} index_range;

static inline size_t range_count(index_range range)
{
    return range.end - range.begin;
}

static inline bool range_holds(index_range range, size_t index)
{
    return index >= range.begin && index < range.end;
}

#endif
