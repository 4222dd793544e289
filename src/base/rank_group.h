/* What a context needs to divide its solves among processes. The library knows no MPI: companion/mpi fills
 * this in, and ranks.h uses it. */
#ifndef CADKL_BASE_RANK_GROUP_H
#define CADKL_BASE_RANK_GROUP_H

#include "base/size.h"
#include "cadkl/base.h"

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

#endif
