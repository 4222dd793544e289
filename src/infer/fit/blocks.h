/* The factors of a likelihood. The density of all values is that of a first block, times that of a second
 * given the first, and so on. Giving each block only some of the values before it makes the cost linear
 * (Vecchia, J. R. Stat. Soc. B 50 (1988) 297-312). Each factor is still a true density, so the estimates stay
 * consistent (Stein, Chi and Welty, J. R. Stat. Soc. B 66 (2004) 275-296). */
#ifndef CADKL_INFER_FIT_BLOCKS_H
#define CADKL_INFER_FIT_BLOCKS_H

#include "generator/point_tree.h"
#include "infer/fit/measurements.h"

typedef struct likelihood_block {
    size_t first;        /* in `members`: those that are given, then its own */
    uint32_t given, own; /* how many */
    double weight;       /* how many blocks it stands for */
} likelihood_block;

typedef struct block_list {
    size_t count;
    likelihood_block *blocks;
    uint32_t *members; /* indices of measurements */
} block_list;

/* Whether Cholesky's factors of whole specimens are affordable. */
bool blocks_can_be_exact(const measurements *data);
/* One block for each specimen. */
cadkl_status blocks_exact(const measurements *data, arena *pool, block_list *out, cadkl_error *err);

/* The geometric mean of the distance from a block's own point to the nearest other member. */
double blocks_typical_gap(const measurements *data, const block_list *list);

/* Of one specimen's points over `lengths`. False if memory runs out. */
bool specimen_tree(const measurements *data, size_t which, const double lengths[3], arena *pool,
                   point_tree *out);

/* Blocks of near values, near by the measure of `lengths`. A `pilot` list is quicker and rougher: a weighted
 * sample of the blocks of each stage. */
cadkl_status blocks_approximate(const cadkl_context *context, const measurements *data,
                                const double lengths[3], bool pilot, arena *pool, block_list *out,
                                cadkl_error *err);

#endif
