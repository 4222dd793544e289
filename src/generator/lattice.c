#include "generator/lattice.h"

#include "base/context.h"
#include "base/error.h"
#include "base/memory.h"
#include "base/size.h"
#include "generator/mixture.h"
#include "generator/stencil.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

/* Fitted to a covariance within 0.01 with a margin: a level's error times its weight, or times this part of
 * its share in the variance of large averages. */
static const double LEVEL_ERROR = 0.0017, SHARE_AS_WEIGHT = 1.0;
/* Derived: under a rule of spacing h, a term of length s adds (sqrt(pi) s)^d to an average's variance, and
 * aliases about h^d less that. Below this s / h, leaving it out errs less. */
static const double RESOLVED_LENGTH = 0.4;
/* Fitted to time: the points that a thread takes through one level after the other, and the bits an axis of
 * the curve along which they are sorted so as to share noise. */
enum { BATCH = 512, CURVE_BITS = 5, CURVE_CELLS = 1 << 3 * CURVE_BITS };

typedef struct level {
    gaussian_term term;
    affine to_lattice;
    gaussian_stencil stencil; /* of no points for the separable kernel */
} level;

typedef struct lattice {
    generator base;
    affine metric;
    size_t count;
    level levels[];
} lattice;

/* False where the level is left out. The separable kernel's never is: its detail along one axis reaches far
 * along the others. */
static bool level_stencils(const level *scale, const double point[3], double spacing, axis_stencil axes[3])
{
    if (scale->stencil.count && scale->term.length < RESOLVED_LENGTH * spacing)
        return false;
    double x[3];
    affine_apply(&scale->to_lattice, point, x);
    for (int axis = 0; axis < 3; axis++)
        if (scale->stencil.count)
            gaussian_stencil_at(&scale->stencil, x[axis], &axes[axis]);
        else
            markov_stencil_at(x[axis], &axes[axis]);
    return true;
}

double lattice_covariance(const generator *self, const double x[3], const double y[3], double spacing)
{
    const lattice *field = (const lattice *)self;
    double sum = 0.0;
    for (const level *scale = field->levels; scale < field->levels + field->count; scale++) {
        axis_stencil first[3];
        axis_stencil second[3];
        if (!level_stencils(scale, x, spacing, first) || !level_stencils(scale, y, spacing, second))
            continue;
        double product = scale->term.weight;
        for (int axis = 0; axis < 3; axis++) {
            double along = 0.0;
            for (unsigned i = 0; i < first[axis].count; i++)
                for (unsigned j = 0; j < second[axis].count; j++)
                    if (first[axis].indices[i] == second[axis].indices[j])
                        along += first[axis].weights[i] * second[axis].weights[j];
            product *= along;
        }
        sum += product;
    }
    return sum;
}

/* A counting sort along Morton's curve through the points' box. `order` has room for twice their count. */
static void sort_points(const affine *metric, const draw_points *at, uint32_t *starts, uint32_t *order)
{
    box bounds = box_empty();
    double x[3];
    for (size_t p = 0; p < at->count; p++) {
        affine_apply(metric, at->points + 3 * p, x);
        box_include(&bounds, x);
    }
    vec3_subtract(bounds.high, bounds.low, x);
    const double scale = ((1 << CURVE_BITS) - 1) / fmax(fmax(x[0], x[1]), fmax(x[2], MIXTURE_SHORTEST));
    uint32_t *keys = order + at->count;
    for (size_t p = 0; p < at->count; p++) {
        affine_apply(metric, at->points + 3 * p, x);
        for (unsigned axis = 0; axis < 3; axis++) {
            const uint32_t cell = (uint32_t)(scale * (x[axis] - bounds.low[axis]));
            for (unsigned bit = 0; bit < CURVE_BITS; bit++)
                keys[p] |= (cell >> bit & 1U) << (3 * bit + axis);
        }
        starts[keys[p] + 1]++;
    }
    for (size_t cell = 0; cell < CURVE_CELLS; cell++)
        starts[cell + 1] += starts[cell];
    for (size_t p = 0; p < at->count; p++)
        order[starts[keys[p]]++] = p;
}

static void draw_batch(const lattice *field, const draw *samples, const draw_points *at, size_t count,
                       const uint32_t *order, noise_cache *cache)
{
    const noise_loops *loops = noise_loops_for(machine_simd());
    for (size_t i = 0; i < count; i++) {
        memset(at->values + order[i] * samples->width, 0, samples->width * sizeof(float));
        at->omitted[order[i]] = 0.0F;
    }
    for (size_t number = 0; number < field->count; number++) {
        const level *scale = &field->levels[number];
        const float amplitude = (float)sqrt(scale->term.weight);
        noise_cache_start(cache, (noise_stream){*samples, number});
        for (size_t i = 0; i < count; i++) {
            const size_t p = order[i];
            axis_stencil axes[3];
            if (level_stencils(scale, at->points + 3 * p, at->spacings[p], axes))
                loops->add_stencil(cache, axes, amplitude, at->values + p * samples->width);
            else
                at->omitted[p] += (float)scale->term.weight;
        }
    }
}

static cadkl_status draw_lattice(const cadkl_context *context, generator *self, const draw *samples,
                                 const draw_points *at, cadkl_error *err)
{
    const lattice *field = (const lattice *)self;
    arena pool = {0};
    uint32_t *starts = ARENA_NEW(&pool, uint32_t, CURVE_CELLS + 1);
    uint32_t *order = ARENA_NEW(&pool, uint32_t, 2 * at->count);
    noise_cache *caches = ARENA_NEW(&pool, noise_cache, (size_t)omp_get_max_threads());
    const bool failed = pool.failed;
    if (!failed) {
        sort_points(&field->metric, at, starts, order);
#pragma omp parallel for schedule(dynamic) if (at->count > BATCH)
        for (size_t first = 0; first < at->count; first += BATCH)
            if (!context_cancelled(context))
                draw_batch(field, samples, at, size_min(at->count - first, BATCH), order + first,
                           &caches[omp_get_thread_num()]);
    }
    arena_release(&pool);
    return failed ? FAIL_MEMORY(err) : context_check(context, err);
}

static void destroy(generator *self)
{
    free(self);
}

static size_t terms_of(const covariance_spec *spec, double resolution, gaussian_term terms[MIXTURE_MAX_TERMS])
{
    if (spec->kernel == KERNEL_MATERN || spec->kernel == KERNEL_EXPONENTIAL)
        return mixture_of_matern(spec->kernel == KERNEL_MATERN ? spec->nu : 0.5, 2.0, resolution, terms);
    if (spec->kernel == KERNEL_BESSEL)
        return mixture_of_matern(1.0, 1.0, resolution, terms);
    terms[0] = (gaussian_term){1.0, 1.0, 1.0};
    return 1;
}

/* Each lattice is turned and shifted its own way, so that the levels' errors do not add up, and none follows
 * a flat face. */
static void set_up_gaussian(const affine *metric, size_t number, double crowding, double resolution,
                            level *scale)
{
    const gaussian_term *term = &scale->term;
    const double importance =
        term->length < MIXTURE_SHORTEST ? 0.0 : crowding * fmax(term->weight, SHARE_AS_WEIGHT * term->share);
    const double error = importance > 0.0 ? LEVEL_ERROR / importance : INFINITY;
    if (resolution > 0.0)
        gaussian_stencil_init(&scale->stencil, fmin(error, resolution / term->weight), STENCIL_MOST_POINTS);
    else
        gaussian_stencil_init(&scale->stencil, error, GAUSSIAN_FITTED_POINTS);
    affine turn = affine_oblique((int)number);
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++)
            turn.linear[i][j] /= term->length * scale->stencil.spacing;
        turn.shift[i] = turn.linear[i][i] * term->length;
    }
    scale->to_lattice = affine_compose(&turn, metric);
}

generator *lattice_create(const covariance_spec *spec, const affine *metric, double resolution)
{
    gaussian_term terms[MIXTURE_MAX_TERMS];
    const size_t count = terms_of(spec, resolution, terms);
    lattice *field = calloc(1, sizeof *field + count * sizeof(level));
    if (!field)
        return NULL;
    field->base = (generator){draw_lattice, destroy};
    field->metric = *metric;
    field->count = count;
    /* Levels of nearly one length err alike, so their errors add up. */
    const double crowding = count > 1 ? 0.5 / log(terms[0].length / terms[1].length) : 1.0;
    for (size_t number = 0; number < count; number++) {
        field->levels[number].term = terms[number];
        field->levels[number].to_lattice = *metric;
        if (spec->kernel != KERNEL_SEPARABLE_EXPONENTIAL)
            set_up_gaussian(metric, number, crowding, resolution, &field->levels[number]);
    }
    return &field->base;
}
