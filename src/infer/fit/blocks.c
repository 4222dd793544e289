#include "infer/fit/blocks.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "base/vec3.h"

#include <stdlib.h>
#include <string.h>

/* Chosen: the work of one specimen of this many values, or as much for each value as with specimens of the
 * second size. */
enum { EXACT_VALUES = 2000, EXACT_SPECIMEN = 250 };

/* A stage holds STAGE_LEVELS levels of the tree, and a block all that it holds of a subtree of BLOCK_LEVELS:
 * up to 56 values. The first block is the tree's first levels. */
enum { STAGE_LEVELS = 3, BLOCK_LEVELS = 6, MOST_OWN = 1 << BLOCK_LEVELS, MOST_STAGES = 12 };
enum { HEAD_LEVELS = 9, SMALL_HEAD_LEVELS = 7, FEW_SPECIMENS = 8 };
/* Chosen for the time: a block is given the fewest values from MANY_VALUES on, and more below. */
enum { FEWEST_GIVEN = 64, MOST_GIVEN = 192, MANY_VALUES = 100000 };
static const double NEAR_SHARE = 0.75; /* of them; the rest come from coarser points */
enum { COARSENING = 8, FIRST_DEPTH = 6 };
enum { PILOT_BLOCKS = 24 }; /* of each stage */

bool blocks_can_be_exact(const measurements *data)
{
    double work = 0.0;
    for (size_t s = 0; s < data->specimen_count; s++)
        work += pow((double)(data->starts[s + 1] - data->starts[s]), 3);
    return work <= fmax(pow(EXACT_VALUES, 3), (double)data->count * EXACT_SPECIMEN * EXACT_SPECIMEN);
}

cadkl_status blocks_exact(const measurements *data, arena *pool, block_list *out, cadkl_error *err)
{
    *out = (block_list){data->specimen_count, ARENA_NEW(pool, likelihood_block, data->specimen_count),
                        ARENA_NEW(pool, uint32_t, data->count)};
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t s = 0; s < data->specimen_count; s++)
        out->blocks[s] = (likelihood_block){data->starts[s], 0, data->starts[s + 1] - data->starts[s], 1.0};
    for (size_t i = 0; i < data->count; i++)
        out->members[i] = i;
    return CADKL_OK;
}

double blocks_typical_gap(const measurements *data, const block_list *list)
{
    double logs = 0.0, weights = 0.0;
    for (const likelihood_block *block = list->blocks; block < list->blocks + list->count; block++) {
        const uint32_t *members = list->members + block->first;
        const size_t count = block->given + block->own;
        for (size_t i = block->given; i < count; i++) {
            double nearest = data->extent;
            for (size_t j = 0; j < count; j++) {
                const double distance = vec3_distance(data->points + 3 * (size_t)members[i],
                                                      data->points + 3 * (size_t)members[j]);
                nearest = distance > ROUNDING_SHARE * data->extent ? fmin(nearest, distance) : nearest;
            }
            logs += block->weight * log(nearest);
            weights += block->weight;
        }
    }
    return exp(logs / weights);
}

bool specimen_tree(const measurements *data, size_t which, const double lengths[3], arena *pool,
                   point_tree *out)
{
    const size_t count = data->starts[which + 1] - data->starts[which];
    const double *points = data->points + 3 * data->starts[which];
    arena scratch = {0};
    double *scaled = ARENA_NEW(&scratch, double, 3 * count);
    for (size_t i = 0; scaled && i < 3 * count; i++)
        scaled[i] = (points[i] - points[i % 3]) / lengths[i % 3];
    const bool built = scaled && point_tree_build(count, scaled, pool, out);
    arena_release(&scratch);
    return built;
}

/* A block before it is given anything: a run of its tree's numbers. */
typedef struct run {
    size_t specimen;
    uint32_t first, count, stage;
} run;

typedef struct layout {
    arena memory;
    point_tree *trees;
    run *runs;
    size_t run_count, run_capacity;

    /* The stage that is being numbered: the levels from `top` to before `bottom`. */
    size_t specimen;
    int top, bottom;
    uint32_t stage, next;
} layout;

/* Numbers a stage block by block, each node before those below it, as the tree's search expects. */
static void number_stage(layout *plan, size_t first, size_t end, int level)
{
    if (first == end || level == plan->bottom)
        return;
    point_tree *tree = &plan->trees[plan->specimen];
    const size_t middle = (first + end) / 2;
    const uint32_t start = plan->next;
    if (level >= plan->top) {
        tree->nodes[middle].number = plan->next;
        tree->order[plan->next++] = middle;
    }
    number_stage(plan, first, middle, level + 1);
    number_stage(plan, middle + 1, end, level + 1);
    if (level == (plan->stage ? plan->bottom - BLOCK_LEVELS : 0) && plan->next > start &&
        ARENA_RESERVE(&plan->memory, plan->runs, plan->run_capacity, plan->run_count + 1))
        plan->runs[plan->run_count++] = (run){plan->specimen, start, plan->next - start, plan->stage};
}

static void number_specimen(layout *plan, size_t which, int head_levels)
{
    const size_t count = plan->trees[which].count;
    int levels = 0;
    while (count >> levels)
        levels++;
    plan->specimen = which;
    plan->next = plan->stage = 0;
    plan->top = 0;
    for (plan->bottom = head_levels; plan->top < levels; plan->stage++) {
        number_stage(plan, 0, count, 0);
        plan->top = plan->bottom;
        plan->bottom += (levels - plan->top - 1) % STAGE_LEVELS + 1;
    }
}

/* Adds, rank by rank, the nearest predecessors of the block's points among the first `before` of the tree. */
static uint32_t add_nearest(const point_tree *tree, const run *own, size_t before, uint32_t wanted,
                            uint32_t count, uint32_t *given)
{
    uint32_t nearest[MOST_OWN][TREE_MOST_NEIGHBOURS];
    size_t depth = 0;
    for (size_t asked = FIRST_DEPTH; count < wanted && depth < size_min(before, TREE_MOST_NEIGHBOURS);
         asked *= 4) {
        const size_t known = depth;
        for (size_t i = 0; i < own->count; i++)
            depth = point_tree_nearest(tree, tree->nodes[tree->order[own->first + i]].x, before,
                                       size_min(asked, TREE_MOST_NEIGHBOURS), nearest[i]);
        for (size_t at = known * own->count; at < depth * own->count && count < wanted; at++) {
            given[count] = nearest[at % own->count][at / own->count];
            uint32_t seen = 0;
            while (given[seen] != given[count])
                seen++;
            count += seen == count;
        }
    }
    return count;
}

static void fill_block(const measurements *data, const layout *plan, const run *own, uint32_t wanted,
                       likelihood_block *block, uint32_t *members)
{
    const point_tree *tree = &plan->trees[own->specimen];
    if (own->stage) {
        block->given = add_nearest(tree, own, own->first, NEAR_SHARE * wanted, 0, members);
        block->given = add_nearest(tree, own, size_max(own->first / COARSENING, size_min(own->first, wanted)),
                                   wanted, block->given, members);
    }
    for (uint32_t i = 0; i < block->given + block->own; i++) {
        const uint32_t number = i < block->given ? members[i] : own->first + i - block->given;
        members[i] = data->starts[own->specimen] + tree->nodes[tree->order[number]].index;
    }
}

/* Keeps about `most` runs of each stage, evenly spread, and says how many each stands for. */
static void thin_runs(layout *plan, size_t most, double weights[MOST_STAGES])
{
    size_t totals[MOST_STAGES] = {0}, seen[MOST_STAGES] = {0}, kept = 0;
    for (size_t r = 0; r < plan->run_count; r++)
        totals[plan->runs[r].stage]++;
    for (size_t r = 0; r < plan->run_count; r++) {
        const uint32_t stage = plan->runs[r].stage;
        const size_t share = size_min(most, totals[stage]);
        weights[stage] = (double)totals[stage] / (double)share;
        if (seen[stage]++ * share % totals[stage] < share)
            plan->runs[kept++] = plan->runs[r];
    }
    plan->run_count = kept;
}

static cadkl_status build(const cadkl_context *context, const measurements *data, const double lengths[3],
                          bool pilot, layout *plan, arena *pool, block_list *out, cadkl_error *err)
{
    plan->trees = ARENA_NEW(&plan->memory, point_tree, data->specimen_count);
    for (size_t s = 0; s < data->specimen_count && !plan->memory.failed; s++) {
        if (!specimen_tree(data, s, lengths, &plan->memory, &plan->trees[s]))
            return FAIL_MEMORY(err);
        number_specimen(plan, s,
                        pilot || data->specimen_count > FEW_SPECIMENS ? SMALL_HEAD_LEVELS : HEAD_LEVELS);
    }
    if (plan->memory.failed)
        return FAIL_MEMORY(err);
    double weights[MOST_STAGES];
    thin_runs(plan, pilot ? PILOT_BLOCKS : SIZE_MAX, weights);
    const double afforded = pilot ? 0.0 : FEWEST_GIVEN * cbrt(MANY_VALUES / (double)data->count);
    const uint32_t wanted = (uint32_t)fmin(fmax(afforded, FEWEST_GIVEN), MOST_GIVEN);
    *out =
        (block_list){.count = plan->run_count, .blocks = ARENA_NEW(pool, likelihood_block, plan->run_count)};
    size_t room = 0;
    for (size_t b = 0; out->blocks && b < out->count; b++) {
        const run *own = &plan->runs[b];
        out->blocks[b] = (likelihood_block){room, 0, own->count, weights[own->stage]};
        room += own->count + (own->stage ? wanted : 0);
    }
    out->members = ARENA_NEW(pool, uint32_t, room);
    if (!out->blocks || !out->members)
        return FAIL_MEMORY(err);
#pragma omp parallel for schedule(dynamic, 16)
    for (size_t b = 0; b < out->count; b++) {
        context_progress(context, "finding neighbours", (double)b / (double)out->count);
        if (!context_cancelled(context))
            fill_block(data, plan, &plan->runs[b], wanted, &out->blocks[b],
                       out->members + out->blocks[b].first);
    }
    return context_check(context, err);
}

cadkl_status blocks_approximate(const cadkl_context *context, const measurements *data,
                                const double lengths[3], bool pilot, arena *pool, block_list *out,
                                cadkl_error *err)
{
    layout plan = {0};
    const cadkl_status status = build(context, data, lengths, pilot, &plan, pool, out, err);
    arena_release(&plan.memory);
    return status;
}
