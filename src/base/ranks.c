#include "base/ranks.h"

#include "base/context.h"
#include "base/error.h"

#include <stdlib.h>

size_t ranks_count(const cadkl_context *context)
{
    return context_ranks(context) ? context_ranks(context)->count : 1;
}

size_t ranks_index(const cadkl_context *context)
{
    return context_ranks(context) ? context_ranks(context)->index : 0;
}

cadkl_status ranks_check(const cadkl_context *context, cadkl_error *err)
{
    rank_group *ranks = context_ranks(context);
    if (ranks && ranks->told == CADKL_OK)
        ranks->told = ranks->share_failure(CADKL_OK, &ranks->cause);
    return ranks && ranks->told != CADKL_OK ? FAIL(err, ranks->told, "%s", ranks->cause.message) : CADKL_OK;
}

cadkl_status ranks_agree(const cadkl_context *context, cadkl_status status, cadkl_error *err)
{
    rank_group *ranks = context_ranks(context);
    if (!ranks)
        return status;
    if (ranks->told == CADKL_OK) {
        ranks->cause = err && status != CADKL_OK ? *err : (cadkl_error){""};
        ranks->told = ranks->share_failure(status, &ranks->cause);
    }
    status = ranks->told;
    ranks->told = CADKL_OK;
    return status == CADKL_OK ? status : FAIL(err, status, "%s", ranks->cause.message);
}

static cadkl_status reduce(const cadkl_context *context, bool largest, size_t count, double *values,
                           cadkl_error *err)
{
    PROPAGATE(ranks_check(context, err));
    if (context_ranks(context))
        context_ranks(context)->reduce(largest, count, values);
    return CADKL_OK;
}

cadkl_status ranks_sum(const cadkl_context *context, size_t count, double *values, cadkl_error *err)
{
    return reduce(context, false, count, values, err);
}

cadkl_status ranks_max(const cadkl_context *context, size_t count, double *values, cadkl_error *err)
{
    return reduce(context, true, count, values, err);
}

cadkl_status ranks_number(const cadkl_context *context, size_t own, index_range *place, size_t *total,
                          cadkl_error *err)
{
    double *counts = calloc(ranks_count(context), sizeof *counts);
    if (!counts)
        return FAIL_MEMORY(err);
    counts[ranks_index(context)] = (double)own;
    const cadkl_status status = ranks_sum(context, ranks_count(context), counts, err);
    *total = 0;
    for (size_t rank = 0; rank < ranks_count(context); *total += (size_t)counts[rank++])
        if (rank == ranks_index(context))
            *place = (index_range){*total, *total + own};
    free(counts);
    return status;
}

cadkl_status ranks_exchange(const cadkl_context *context, const rank_exchange *rows, cadkl_error *err)
{
    PROPAGATE(ranks_check(context, err));
    context_ranks(context)->exchange(rows);
    return CADKL_OK;
}
