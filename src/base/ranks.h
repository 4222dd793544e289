/* The processes that a solve is divided among. The library knows no MPI: companion/mpi hands it these
 * operations. Without them there is one rank, and each function here does what is left of it.
 *
 * Every rank must make the same calls in the same order. One that fails elsewhere skips them, up to the next
 * ranks_agree(). The call that the others are then in fails in the same way, and so does each until they
 * reach it. */
#ifndef CADKL_BASE_RANKS_H
#define CADKL_BASE_RANKS_H

#include "base/size.h"
#include "cadkl/base.h"

#include <stdbool.h>

struct block_operator;
struct eigen_request;
struct eigen_pairs;

/* Of an array whose rows have `width` values, each rank gives some rows and wants some. */
typedef struct rank_exchange {
    size_t width;
    index_range given, wanted;
    const double *in; /* the first row that is given */
    double *out;      /* gets the sum of all that was given for the wanted rows; apart from `in` */
} rank_exchange;

typedef struct rank_group {
    size_t index, count;
    size_t on_this_machine;
    /* The status and message of the first rank that has failed, on all of them. */
    cadkl_status (*share_failure)(cadkl_status status, cadkl_error *err);
    /* These cannot fail but by ending the program. */
    void (*reduce)(bool largest, size_t count, double *values);
    void (*exchange)(const rank_exchange *rows);
    /* As eigen_solve(), for an operator and vectors of which each rank has some rows. */
    cadkl_status (*eigen_solve)(const cadkl_context *context, const struct block_operator *matrix,
                                const struct eigen_request *request, struct eigen_pairs *out,
                                cadkl_error *err);

    cadkl_status told; /* another rank's failure, until the next ranks_agree() */
    cadkl_error cause;
} rank_group;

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
