#include "field/estimate.h"

#include "base/error.h"

#include <string.h>

/* The quadrature is compared on at most this many modes: the last ones, and a spread of the others. */
enum { LAST_MODES = 24, SPREAD_MODES = 16, MAX_COMPARED = LAST_MODES + SPREAD_MODES };

/* The factors below come from tools/sweep, as docs/accuracy.md describes. */
static const double SPACE_SAFETY = 1.5;
static const double QUADRATURE_SAFETY = 1.5;
static const double COMPRESSION_SHARE = 0.3;
static const double ROUNDING = 1e-14;

/* A Galerkin eigenvalue is too low by at most the mode's squared distance from the space. The losses are its
 * distances from the spaces of the next lower degrees; their decay is continued. It is read over two degrees,
 * since a symmetric mode has no terms of every second one. */
static double space_error(const double *losses, size_t stride)
{
    const double two_degrees = losses[stride] / (losses[3 * stride] + 1e-300);
    const double ratio = fmin(fmax(sqrt(two_degrees), 0.1), 0.8);
    return SPACE_SAFETY * fmax(losses[0], losses[stride] * ratio) * ratio / (1.0 - ratio);
}

double estimate_least_rate(const problem *task, int source_degree)
{
    const covariance_traits *traits = covariance_traits_of(task->gamma);
    /* The kink of a separable kernel runs along whole faces. */
    if (traits->form == COVARIANCE_SEPARABLE)
        return task->fitted.dimension == task->fitted.rank ? 2.0 : 1.0;
    /* A thin solid behaves as a surface. */
    const int dimension = task->fitted.dimension < 2 ? 1 : 2;
    return fmin(dimension + traits->roughness, source_degree);
}

static size_t compared_mode(size_t count, size_t index)
{
    if (count <= MAX_COMPARED)
        return index;
    return index < SPREAD_MODES ? index * (count - LAST_MODES) / SPREAD_MODES : count - MAX_COMPARED + index;
}

/* changes[c - 1] is the largest relative change of a Rayleigh quotient from c - 1 to c levels above the
 * finest. */
static cadkl_status compare_depths(cell_operator *op, const eigen_pairs *pairs, size_t count, int depths,
                                   double changes[2], cadkl_error *err)
{
    const size_t size = cell_space_size(op->space);
    const size_t width = count < MAX_COMPARED ? count : MAX_COMPARED;
    arena pool = {0};
    double *vectors = ARENA_NEW(&pool, double, size *width);
    double *images = ARENA_NEW(&pool, double, size *width);
    cadkl_status status = pool.failed ? FAIL_MEMORY(err) : CADKL_OK;
    double before[MAX_COMPARED];
    for (size_t f = 0; status == CADKL_OK && f < width; f++) {
        before[f] = pairs->values[compared_mode(count, f)];
        for (size_t row = 0; row < size; row++)
            vectors[row * width + f] = pairs->vectors[row * pairs->width + compared_mode(count, f)];
    }
    for (int c = 1; status == CADKL_OK && c <= depths; c++) {
        status = cell_operator_assemble(op, c, err);
        if (status == CADKL_OK)
            status = cell_operator_apply(op, width, vectors, images, err);
        double quotients[MAX_COMPARED] = {0};
        for (size_t row = 0; row < size; row++)
            for (size_t f = 0; f < width; f++)
                quotients[f] += vectors[row * width + f] * images[row * width + f];
        for (size_t f = 0; f < width; f++) {
            changes[c - 1] =
                fmax(changes[c - 1], fabs(quotients[f] - before[f]) / pairs->values[compared_mode(count, f)]);
            before[f] = quotients[f];
        }
    }
    arena_release(&pool);
    return status;
}

/* The error that is left is the sum of all further changes. Their ratio is taken as the lower of theory's and
 * the observed one; and the change before the last stands in where the last is small by accident. */
static double quadrature_error(const problem *task, int source_degree, int depths, const double changes[2],
                               double *rate)
{
    const covariance_traits *traits = covariance_traits_of(task->gamma);
    const bool foreign = traits->user_defined || traits->sigma_varies;
    const double best_rate =
        fmin(task->fitted.dimension + traits->roughness + (task->fitted.dimension == task->fitted.rank),
             source_degree + 2.0);
    double ratio = exp2(estimate_least_rate(task, source_degree));
    double change = changes[0];
    if (depths > 1) {
        ratio = fmax(fmin(ratio, changes[1] / (changes[0] + 1e-300)), foreign ? 1.5 : fmin(ratio, 3.0));
        change = fmax(change, changes[1] / exp2(best_rate + 1.0));
    } else if (foreign) {
        ratio = fmin(ratio, 3.0);
    }
    *rate = depths > 1 ? fmin(fmax(log2(changes[1] / (changes[0] + 1e-300)), log2(ratio)), best_rate)
                       : 0.5 * (estimate_least_rate(task, source_degree) + best_rate);
    return QUADRATURE_SAFETY * change / (ratio - 1.0);
}

cadkl_status estimate_errors(const problem *task, cell_operator *op, const eigen_pairs *pairs, double dropped,
                             expansion *result, cadkl_error *err)
{
    const cell_measure *measure = op->space->measure;
    const size_t count = result->count;
    const int depths = measure->finest - measure->trial > 1 ? 2 : 1;
    double changes[2] = {0.0, 0.0};
    PROPAGATE(compare_depths(op, pairs, count, depths, changes, err));
    arena pool = {0};
    double *losses = ARENA_NEW(&pool, double, SPACE_LOSS_DEGREES *count);
    const cadkl_status status =
        losses ? cell_space_losses(op->space, count, pairs->width, pairs->vectors, losses, err)
               : FAIL_MEMORY(err);
    error_budget *errors = &result->errors;
    *errors = (error_budget){
        .quadrature = quadrature_error(task, op->source_degree, depths, changes, &result->quadrature_rate),
        .compression = COMPRESSION_SHARE * dropped * cell_operator_excess(op) / pairs->values[count - 1],
        .rounding = ROUNDING * pairs->values[0] / pairs->values[count - 1],
        .geometry = task->flaw + measure->doubt};
    double worst_sum = 0.0;
    for (size_t m = 0; status == CADKL_OK && m < count; m++) {
        const double space = space_error(losses + m, count);
        errors->space = fmax(errors->space, space);
        errors->solver = fmax(errors->solver, pairs->errors[m]);
        worst_sum = fmax(worst_sum, space + pairs->errors[m]);
    }
    errors->total =
        worst_sum + errors->quadrature + errors->compression + errors->rounding + errors->geometry;
    arena_release(&pool);
    return status;
}
