#include "field/depths.h"

#include "base/error.h"

#include <stdlib.h>

/* At most this many modes are compared: the last ones, and a spread of the others. */
enum { LAST_MODES = 24, SPREAD_MODES = 16, MAX_COMPARED = LAST_MODES + SPREAD_MODES };
enum { MAX_STEPS = 3 };

/* Covers how unevenly the error falls on real parts; tools/sweep checks it. */
static const double SAFETY = 2.1;

/* Step s leads from s + 1 levels above the finest to s. All changes are relative to the eigenvalue. */
typedef struct depth_changes {
    int steps;
    size_t width;
    double of_mode[MAX_STEPS][MAX_COMPARED];
    /* The worst mode's. Where the kernel's kink is local, the cells' changes are added without their signs,
     * which depend on where a face happens to lie in the grid. */
    double largest[MAX_STEPS];
} depth_changes;

static size_t compared_mode(size_t count, size_t index)
{
    if (count <= MAX_COMPARED)
        return index;
    return index < SPREAD_MODES ? index * (count - LAST_MODES) / SPREAD_MODES : count - MAX_COMPARED + index;
}

/* shares[cell][f] becomes the cell's share of vector f's Rayleigh quotient. Records how far the shares move,
 * unless `step` is -1. */
static void update_shares(const cell_operator *op, const double *vectors, const double *images, int step,
                          double *shares, depth_changes *changes)
{
    const cell_space *space = op->space;
    const size_t width = changes->width;
    for (size_t f = 0; f < width; f++) {
        double sum = 0.0;
        double unsigned_sum = 0.0;
        for (size_t cell = 0; cell < space->cell_count; cell++) {
            double share = 0.0;
            for (size_t row = space->first[cell]; row < space->first[cell + 1]; row++)
                share += vectors[row * width + f] * images[row * width + f];
            sum += shares[cell * width + f] - share;
            unsigned_sum += fabs(shares[cell * width + f] - share);
            shares[cell * width + f] = share;
        }
        if (step < 0)
            continue;
        changes->of_mode[step][f] = sum;
        changes->largest[step] = fmax(changes->largest[step], op->couplings ? unsigned_sum : fabs(sum));
    }
}

static cadkl_status compare_depths(cell_operator *op, const eigen_pairs *pairs, size_t count,
                                   depth_changes *changes, cadkl_error *err)
{
    const size_t size = cell_space_size(op->space);
    const size_t width = changes->width;
    arena pool = {0};
    double *vectors = ARENA_NEW(&pool, double, size *width);
    double *images = ARENA_NEW(&pool, double, size *width);
    double *shares = ARENA_NEW(&pool, double, op->space->cell_count *width);
    cadkl_status status = pool.failed ? FAIL_MEMORY(err) : CADKL_OK;
    for (size_t f = 0; status == CADKL_OK && f < width; f++) {
        const size_t mode = compared_mode(count, f);
        const double scale = 1.0 / sqrt(pairs->values[mode]);
        for (size_t row = 0; row < size; row++)
            vectors[row * width + f] = scale * pairs->vectors[row * pairs->width + mode];
    }
    for (int coarsening = 0; status == CADKL_OK && coarsening <= changes->steps; coarsening++) {
        if (coarsening)
            status = cell_operator_assemble(op, coarsening, err);
        if (status == CADKL_OK)
            status = cell_operator_apply(op, width, vectors, images, err);
        update_shares(op, vectors, images, coarsening - 1, shares, changes);
    }
    arena_release(&pool);
    return status;
}

/* The order at which the error falls with the size of the finest cells, once they resolve the shape. A kink
 * of order a gives d + a on a curve or surface, and one more where the domain fills its cells. */
static double final_rate(const problem *task)
{
    const frame *fitted = &task->fitted;
    return fitted->dimension + covariance_traits_of(task->gamma)->roughness +
           (fitted->dimension == fitted->rank);
}

/* The same, at the least: a solid that is thinner than its cells acts as a surface. */
static double least_rate(const problem *task, const cell_operator *op)
{
    const covariance_traits *traits = covariance_traits_of(task->gamma);
    const cell_measure *measure = op->space->measure;
    const frame *fitted = &task->fitted;
    /* The kink of a separable kernel runs along whole faces. */
    if (traits->form == COVARIANCE_SEPARABLE)
        return measure->fill < 0.5 ? 2.0 : 3.0;
    double dimension = fmin(fitted->dimension, 2.0);
    if (fitted->dimension == 3 && traits->form == COVARIANCE_RADIAL) {
        const double size = grid_largest_size(&measure->tree.levels[measure->finest].layout);
        const double thickness = 2.0 * fitted->volume / fitted->area;
        dimension += fmin(fmax(5.0 * (thickness / size - 0.2), 0.0), 2.0);
    }
    return fmin(dimension + traits->roughness, op->source_degree + 1.0);
}

/* Whether theory knows the order of the kink, and that it lies on the diagonal alone. */
static bool has_known_kink(const problem *task)
{
    const covariance_traits *traits = covariance_traits_of(task->gamma);
    return !traits->user_defined && !traits->sigma_varies && traits->form == COVARIANCE_RADIAL;
}

/* The error that is left is the sum of all further changes. Their ratio is taken as the lower of theory's and
 * the observed one; and the change before the last stands in where the last is small by accident. */
static void sum_further_changes(const problem *task, const cell_operator *op, const depth_changes *changes,
                                expansion *result)
{
    const bool separable = covariance_traits_of(task->gamma)->form == COVARIANCE_SEPARABLE;
    const double best_rate = fmin(final_rate(task), op->source_degree + 2.0);
    double ratio = exp2(least_rate(task, op));
    double change = changes->largest[0];
    result->quadrature_rate = 0.5 * (log2(ratio) + best_rate);
    if (changes->steps > 1) {
        const double observed = changes->largest[1] / (changes->largest[0] + 1e-300);
        ratio = fmax(fmin(ratio, observed), has_known_kink(task) ? fmin(ratio, 5.0) : 1.5);
        /* A separable kernel's error drops at once when the cells resolve a wall's thickness. */
        change = fmax(change, changes->largest[1] / exp2(best_rate + (separable ? 4.0 : 1.0)));
        result->quadrature_rate = fmin(log2(fmax(observed, ratio)), best_rate);
    } else if (!has_known_kink(task)) {
        ratio = fmin(ratio, 3.0);
    }
    result->errors.quadrature = SAFETY * change / (ratio - 1.0);
}

static int compare_descending(const void *a, const void *b)
{
    return (*(const double *)a < *(const double *)b) - (*(const double *)a > *(const double *)b);
}

/* Richardson's extrapolation. A curved domain lies in its many cells in all possible ways, so its error falls
 * very evenly; flat faces along the grid do not, and then the last extrapolations differ too much to be of
 * use. */
static void extrapolate(const problem *task, const depth_changes *changes, expansion *result)
{
    const double ratio = exp2(final_rate(task));
    double error = 0.0;
    for (size_t f = 0; f < changes->width; f++)
        for (int step = 0; step + 1 < MAX_STEPS; step++) {
            const double difference =
                (ratio * changes->of_mode[step][f] - changes->of_mode[step + 1][f]) / (ratio - 1.0);
            error = fmax(error, fabs(difference) / (step ? 2.0 * ratio : 1.0));
        }
    if (!(error < 0.5 * result->errors.quadrature))
        return;
    result->errors.quadrature = error;
    result->quadrature_rate = final_rate(task) + 0.5 * task->fitted.dimension;
    for (size_t mode = 0; mode < changes->width; mode++)
        result->eigenvalues[mode] *= 1.0 + changes->of_mode[0][mode] / (ratio - 1.0);
    /* Only copies of one eigenvalue can change places. */
    qsort(result->eigenvalues, changes->width, sizeof(double), compare_descending);
}

cadkl_status depths_assess(const problem *task, cell_operator *op, const eigen_pairs *pairs,
                           expansion *result, cadkl_error *err)
{
    const cell_measure *measure = op->space->measure;
    const int depth = measure->finest - measure->trial;
    /* Changed eigenvalues would no longer add up to a share that was to be captured. */
    const bool may_extrapolate = depth >= MAX_STEPS && result->count <= MAX_COMPARED &&
                                 has_known_kink(task) && final_rate(task) <= op->source_degree &&
                                 task->options->capture == 0.0;
    depth_changes changes = {.steps = may_extrapolate ? MAX_STEPS : 1 + (depth > 1),
                             .width = result->count < MAX_COMPARED ? result->count : MAX_COMPARED};
    PROPAGATE(compare_depths(op, pairs, result->count, &changes, err));
    sum_further_changes(task, op, &changes, result);
    if (may_extrapolate)
        extrapolate(task, &changes, result);
    return CADKL_OK;
}
