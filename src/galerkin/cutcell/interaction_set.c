#include "galerkin/cutcell/interaction_set.h"

#include "base/context.h"
#include "base/error.h"
#include "summation/general_interaction.h"
#include "summation/translation.h"

#include <omp.h>
#include <stdlib.h>

/* Fitted to time: a kernel with a kink of lower order than this is not worth trying on cells that touch. */
static const double SMOOTH_ENOUGH = 6.0;

/* Fitted to time: for a general covariance. */
enum { MOST_EXTRA_DEGREES = 4 };

typedef struct interaction_level {
    int degree;
    double negligible;
    bool admits_touching;
    translation_table *radial;
    general_table *general;
} interaction_level;

struct interaction_set {
    arena memory;
    const cutcell_moments *cut_cells;
    covariance_form form;
    bool single;
    double excess;
    interaction_level levels[TREE_MAX_LEVELS];
    size_t scratch_size;
    double *scratch;
};

static cadkl_status choose_radial_degree(interaction_set *interactions, const covariance *cov, int level,
                                         cadkl_error *err)
{
    interaction_level *here = &interactions->levels[level];
    const grid *layout = &interactions->cut_cells->tree.levels[level].layout;
    int degree = -1;
    double tail = INFINITY;
    if (level > interactions->cut_cells->trial && here[-1].admits_touching) {
        here->admits_touching = true;
        here->degree = here[-1].degree;
        return CADKL_OK;
    }
    if (covariance_traits_of(cov)->smoothness >= SMOOTH_ENOUGH)
        PROPAGATE(translation_degree(cov, layout, true, here->negligible, &degree, &tail, err));
    here->admits_touching = tail <= here->negligible;
    if (!here->admits_touching) {
        PROPAGATE(translation_degree(cov, layout, false, here->negligible, &degree, &tail, err));
        interactions->excess = fmax(interactions->excess, tail / here->negligible);
    }
    here->degree = degree > here->degree ? degree : here->degree;
    return CADKL_OK;
}

static cadkl_status prepare_level(interaction_set *interactions, const covariance *cov, int level,
                                  cadkl_error *err)
{
    const cutcell_moments *cut_cells = interactions->cut_cells;
    const grid *layout = &cut_cells->tree.levels[level].layout;
    interaction_level *here = &interactions->levels[level];
    const int kernel_degree = here->degree;
    if (interactions->form == COVARIANCE_RADIAL) {
        if (level < cut_cells->finest)
            PROPAGATE(choose_radial_degree(interactions, cov, level, err));
        here->radial =
            translation_create(cov, layout, here->degree, TRANSLATION_CHILD_REACH, here->negligible,
                               interactions->single ? TRANSLATION_SINGLE : TRANSLATION_DOUBLE);
        return here->radial ? CADKL_OK : FAIL_MEMORY(err);
    }
    /* A general covariance shows pair by pair whether the degree is enough. Larger cells get more: two
     * degrees on the first level above the finest, and one on each further. */
    const int above_finest = cut_cells->finest - level;
    here->degree += (int)fmin(above_finest + (above_finest > 0), MOST_EXTRA_DEGREES);
    size_t scratch = 0;
    here->general = general_create(cov, layout, here->degree, kernel_degree, interactions->single,
                                   &interactions->memory, &scratch);
    interactions->scratch_size = scratch > interactions->scratch_size ? scratch : interactions->scratch_size;
    return interactions->memory.failed ? FAIL_MEMORY(err) : CADKL_OK;
}

cadkl_status interaction_set_create(const cadkl_context *context, const covariance *cov,
                                    const cutcell_moments *cut_cells, int kernel_degree, far_budget budget,
                                    interaction_set **out, cadkl_error *err)
{
    interaction_set *interactions = calloc(1, sizeof *interactions);
    *out = interactions;
    if (!interactions)
        return FAIL_MEMORY(err);
    interactions->cut_cells = cut_cells;
    interactions->single = budget.single;
    interactions->form = covariance_traits_of(cov)->form;
    double peak = 1.0;
    if (interactions->form == COVARIANCE_RADIAL)
        covariance_radial(cov, 1, &peak);
    for (int level = cut_cells->trial; level <= cut_cells->finest; level++) {
        interaction_level *here = &interactions->levels[level];
        here->degree = kernel_degree;
        here->negligible = budget.negligible / cutcell_moments_typical(cut_cells, level);
        if (interactions->form != COVARIANCE_GENERAL)
            here->negligible = fmax(here->negligible, INTERACTION_ROUNDING * fabs(peak));
        PROPAGATE(context_check(context, err));
        PROPAGATE(prepare_level(interactions, cov, level, err));
    }
    interactions->scratch = ARENA_NEW(&interactions->memory, double,
                                      (interactions->scratch_size * (size_t)omp_get_max_threads()));
    return interactions->scratch ? CADKL_OK : FAIL_MEMORY(err);
}

void interaction_set_destroy(interaction_set *interactions)
{
    if (!interactions)
        return;
    for (int level = 0; level < TREE_MAX_LEVELS; level++)
        translation_destroy(interactions->levels[level].radial);
    arena_release(&interactions->memory);
    free(interactions);
}

int interaction_set_degree(const interaction_set *interactions, int level)
{
    return interactions->levels[level].degree;
}

double interaction_set_excess(const interaction_set *interactions)
{
    return interactions->excess;
}

bool interaction_set_between(interaction_set *interactions, int level, bool last, size_t target,
                             size_t source, interaction *out)
{
    const interaction_level *here = &interactions->levels[level];
    const int32_t *to = interactions->cut_cells->tree.levels[level].cells[target];
    const int32_t *from = interactions->cut_cells->tree.levels[level].cells[source];
    if (here->radial) {
        if (!last && !here->admits_touching && cells_touch(to, from))
            return false;
        *out = translation_between(here->radial, to, from);
        return true;
    }
    double *scratch = interactions->scratch + interactions->scratch_size * (size_t)omp_get_thread_num();
    return general_between(here->general, last, to, from, here->negligible, scratch, out);
}

bool interaction_set_splits_touching_only(const interaction_set *interactions)
{
    return interactions->form == COVARIANCE_RADIAL;
}

cadkl_status interaction_set_status(const interaction_set *interactions, cadkl_error *err)
{
    for (int level = interactions->cut_cells->trial; level <= interactions->cut_cells->finest; level++) {
        const interaction_level *here = &interactions->levels[level];
        if (here->radial && translation_failed(here->radial))
            return FAIL_MEMORY(err);
        if (here->general)
            PROPAGATE(general_status(here->general, err));
    }
    return CADKL_OK;
}
