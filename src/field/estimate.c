#include "field/estimate.h"

#include "base/error.h"

#include <string.h>

/* The quadrature is compared on at most this many modes: the last ones, and a spread of the others. */
enum { LAST_MODES = 24, SPREAD_MODES = 16, MAX_COMPARED = LAST_MODES + SPREAD_MODES };

/* The factors below come from tools/sweep, as docs/accuracy.md describes. */
static const double SPACE_SAFETY = 1.5;
static const double QUADRATURE_SAFETY = 2.1;
static const double ROUNDING = 1e-14;

/* A Galerkin eigenvalue is too low by at most the mode's squared distance from the space. The losses are its
 * distances from the spaces of the next lower degrees; their decay is continued. It is read over two degrees,
 * since a symmetric mode has no terms of every second one. */
static double space_error(const double *losses, size_t stride)
{
    const double earlier_ratio = sqrt(losses[stride] / (losses[3 * stride] + 1e-300));
    const double last = fmax(losses[0], 0.3 * earlier_ratio * losses[stride]);
    const double ratio = fmin(fmax(sqrt(last / (losses[2 * stride] + 1e-300)), 0.13), 0.8);
    return SPACE_SAFETY * last * ratio / (1.0 - ratio);
}

/* The order at which the quadrature error falls with the size of the finest cells, at the least. A kink of
 * order a gives d + a on a curve or surface, and one more in a solid; but one thinner than its cells acts as
 * a surface. */
static double least_rate(const problem *task, const cell_operator *op)
{
    const covariance_traits *traits = covariance_traits_of(task->gamma);
    const frame *fitted = &task->fitted;
    /* The kink of a separable kernel runs along whole faces. */
    if (traits->form == COVARIANCE_SEPARABLE)
        return op->space->measure->fill < 0.5 ? 2.0 : 3.0;
    double dimension = fmin(fitted->dimension, 2.0);
    if (fitted->dimension == 3 && traits->form == COVARIANCE_RADIAL) {
        const cell_measure *measure = op->space->measure;
        const double size = grid_largest_size(&measure->tree.levels[measure->finest].layout);
        const double thickness = 2.0 * fitted->volume / fitted->area;
        dimension += fmin(fmax(5.0 * (thickness / size - 0.2), 0.0), 2.0);
    }
    return fmin(dimension + traits->roughness, op->source_degree + 1.0);
}

static size_t compared_mode(size_t count, size_t index)
{
    if (count <= MAX_COMPARED)
        return index;
    return index < SPREAD_MODES ? index * (count - LAST_MODES) / SPREAD_MODES : count - MAX_COMPARED + index;
}

/* shares[cell][f] becomes the cell's share of vector f's Rayleigh quotient. Adds up how much the shares move:
 * where the kernel's kink is `local`, without the signs, which depend on where a face happens to lie in the
 * grid. */
static void update_shares(const cell_space *space, size_t width, const double *vectors, const double *images,
                          bool local, double *shares, double *moved)
{
    for (size_t cell = 0; cell < space->cell_count; cell++)
        for (size_t f = 0; f < width; f++) {
            double share = 0.0;
            for (size_t row = space->first[cell]; row < space->first[cell + 1]; row++)
                share += vectors[row * width + f] * images[row * width + f];
            const double change = share - shares[cell * width + f];
            moved[f] += local ? fabs(change) : change;
            shares[cell * width + f] = share;
        }
}

/* changes[c] is the largest relative change of a Rayleigh quotient from c - 1 to c levels above the finest.
 */
static cadkl_status compare_depths(cell_operator *op, const eigen_pairs *pairs, size_t count, int depths,
                                   double changes[3], cadkl_error *err)
{
    const size_t size = cell_space_size(op->space);
    const size_t width = count < MAX_COMPARED ? count : MAX_COMPARED;
    arena pool = {0};
    double *vectors = ARENA_NEW(&pool, double, size *width);
    double *images = ARENA_NEW(&pool, double, size *width);
    double *shares = ARENA_NEW(&pool, double, op->space->cell_count *width);
    cadkl_status status = pool.failed ? FAIL_MEMORY(err) : CADKL_OK;
    for (size_t row = 0; status == CADKL_OK && row < size; row++)
        for (size_t f = 0; f < width; f++)
            vectors[row * width + f] = pairs->vectors[row * pairs->width + compared_mode(count, f)];
    for (int c = 0; status == CADKL_OK && c <= depths; c++) {
        if (c)
            status = cell_operator_assemble(op, c, err);
        if (status == CADKL_OK)
            status = cell_operator_apply(op, width, vectors, images, err);
        double moved[MAX_COMPARED] = {0};
        update_shares(op->space, width, vectors, images, op->couplings != NULL, shares, moved);
        for (size_t f = 0; f < width; f++)
            changes[c] = fmax(changes[c], fabs(moved[f]) / pairs->values[compared_mode(count, f)]);
    }
    arena_release(&pool);
    return status;
}

/* The error that is left is the sum of all further changes. Their ratio is taken as the lower of theory's and
 * the observed one; and the change before the last stands in where the last is small by accident. */
static double quadrature_error(const problem *task, const cell_operator *op, int depths,
                               const double changes[2], double *rate)
{
    const covariance_traits *traits = covariance_traits_of(task->gamma);
    const bool foreign = traits->user_defined || traits->sigma_varies || traits->form == COVARIANCE_SEPARABLE;
    const double best_rate =
        fmin(task->fitted.dimension + traits->roughness + (task->fitted.dimension == task->fitted.rank),
             op->source_degree + 2.0);
    double ratio = exp2(least_rate(task, op));
    double change = changes[0];
    if (depths > 1) {
        ratio = fmax(fmin(ratio, changes[1] / (changes[0] + 1e-300)), foreign ? 1.5 : fmin(ratio, 5.0));
        /* A separable kernel's error drops at once when the cells resolve a wall's thickness. */
        change =
            fmax(change, changes[1] / exp2(best_rate + (traits->form == COVARIANCE_SEPARABLE ? 4.0 : 1.0)));
    } else if (foreign) {
        ratio = fmin(ratio, 3.0);
    }
    *rate = depths > 1 ? fmin(fmax(log2(changes[1] / (changes[0] + 1e-300)), log2(ratio)), best_rate)
                       : 0.5 * (least_rate(task, op) + best_rate);
    return QUADRATURE_SAFETY * change / (ratio - 1.0);
}

cadkl_status estimate_errors(const problem *task, cell_operator *op, const eigen_pairs *pairs, double dropped,
                             expansion *result, cadkl_error *err)
{
    const cell_measure *measure = op->space->measure;
    const size_t count = result->count;
    const int depths = measure->finest - measure->trial > 1 ? 2 : 1;
    double changes[3] = {0.0, 0.0, 0.0};
    PROPAGATE(compare_depths(op, pairs, count, depths, changes, err));
    arena pool = {0};
    double *losses = ARENA_NEW(&pool, double, SPACE_LOSS_DEGREES *count);
    const cadkl_status status =
        losses ? cell_space_losses(op->space, count, pairs->width, pairs->vectors, losses, err)
               : FAIL_MEMORY(err);
    error_budget *errors = &result->errors;
    *errors = (error_budget){
        .quadrature = quadrature_error(task, op, depths, changes + 1, &result->quadrature_rate),
        .compression = dropped * cell_operator_excess(op) / pairs->values[count - 1],
        .rounding = ROUNDING * pairs->values[0] / pairs->values[count - 1],
        .geometry = task->flaw + measure->doubt + fabs(measure->total / task->measure - 1.0)};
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
