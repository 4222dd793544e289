/* Sums and exchanges among the ranks of a context. Without a rank_group there is one rank, and each function
 * here does what is left of it.
 *
 * Every rank must make the same calls in the same order. One that fails elsewhere skips them, up to the next
 * ranks_agree(). The call that the others are then in fails in the same way, and so does each until they
 * reach it. */
#ifndef CADKL_BASE_RANKS_H
#define CADKL_BASE_RANKS_H

#include "base/rank_group.h"

/* 1 and 0 without ranks. */
size_t ranks_count(const cadkl_context *context);
size_t ranks_index(const cadkl_context *context);

/* Brackets a stretch that all ranks leave with the same status: enter it only if the first succeeds. */
cadkl_status ranks_check(const cadkl_context *context, cadkl_error *err);
cadkl_status ranks_agree(const cadkl_context *context, cadkl_status status, cadkl_error *err);

/* In place, over all ranks. */
cadkl_status ranks_sum(const cadkl_context *context, size_t count, double *values, cadkl_error *err);
cadkl_status ranks_max(const cadkl_context *context, size_t count, double *values, cadkl_error *err);
/* Of items that are numbered rank by rank, with `own` on this one: where they lie, and the count of all. */
cadkl_status ranks_number(const cadkl_context *context, size_t own, index_range *place, size_t *total,
                          cadkl_error *err);
/* Only with ranks. */
cadkl_status ranks_exchange(const cadkl_context *context, const rank_exchange *rows, cadkl_error *err);

#endif
