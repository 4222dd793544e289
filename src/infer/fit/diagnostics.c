#include "infer/fit/diagnostics.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "sample/normal_law.h"

#include <stdlib.h>
#include <string.h>

/* Chosen for the time: the variogram's pairs join the coarsest points with the next, in all specimens
 * together. It reaches over this many lengths, or half the extent; and over no fewer and, for short lengths,
 * no more gaps between neighbours than these. */
enum { VARIOGRAM_CENTRES = 1000, VARIOGRAM_PARTNERS = 30000 };
static const double VARIOGRAM_LENGTHS = 6.0, FEWEST_GAPS = 2.0, MOST_GAPS = 24.0;
/* Chosen likewise. A sparse validation is given at most one in SPARSE_SHARE of a specimen's values. */
enum { MOST_PREDICTIONS = 2000, MOST_GIVEN = 100, SPARSE_SHARE = 8, FEWEST_SPARSE = 20 };

typedef struct diagnosis {
    arena memory;
    const cadkl_context *context;
    const measurements *data;
    fit_model model; /* with nothing free */
    double gap;
    point_tree *trees; /* in lengths */
    covariance *correlation;
} diagnosis;

static const tree_point *point_of(const point_tree *tree, size_t number)
{
    return &tree->nodes[tree->order[number]];
}

/* A specimen's part of a number that is meant for all. */
static size_t share_of(const diagnosis *job, size_t which, size_t total)
{
    const size_t count = job->trees[which].count;
    return size_min(count, (size_t)ceil((double)total * (double)count / (double)job->data->count));
}

static void add_pairs(const diagnosis *job, size_t which, double reach, lag_class *lags)
{
    const point_tree *tree = &job->trees[which];
    const double *values = job->data->values + job->data->starts[which];
    const double variance = exp(2.0 * job->model.at[LOG_SIGMA]);
    const size_t centres = share_of(job, which, VARIOGRAM_CENTRES),
                 partners = share_of(job, which, VARIOGRAM_PARTNERS);
    for (size_t i = 0; i < centres; i++)
        for (size_t j = i + 1; j < partners; j++) {
            const tree_point *a = point_of(tree, i), *b = point_of(tree, j);
            double offset[3], correlation = 0.0;
            vec3_subtract(a->x, b->x, offset);
            const double distance = sqrt(vec3_dot(offset, offset));
            if (distance >= reach)
                continue;
            covariance_of_offsets(job->correlation, 1, offset, 1, &correlation);
            lag_class *lag = &lags[size_min((size_t)(distance / reach * LAG_COUNT), LAG_COUNT - 1)];
            lag->pairs++;
            lag->distance += distance;
            lag->measured += 0.5 * pow(values[a->index] - values[b->index], 2);
            lag->expected += variance * (1.0 - correlation) + job->model.at[NOISE_VARIANCE];
        }
}

static void find_variogram(const diagnosis *job, lag_class *lags)
{
    double sides[3], gap = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        sides[axis] = job->data->sides[axis] / model_length(&job->model, axis);
        gap = fmax(gap, fmin(job->gap / model_length(&job->model, axis), sides[axis]));
    }
    const double extent = sqrt(vec3_dot(sides, sides));
    const double lengths = VARIOGRAM_LENGTHS * (job->model.kernel == KERNEL_SINUSOIDAL ? M_PI : 1.0);
    const double reach = fmax(fmin(fmax(lengths, MOST_GAPS * gap), 0.5 * extent), FEWEST_GAPS * gap);
    for (size_t s = 0; s < job->data->specimen_count; s++)
        add_pairs(job, s, reach, lags);
    for (lag_class *lag = lags; lag < lags + LAG_COUNT; lag++) {
        const double share = lag->pairs > 0 ? 1.0 / lag->pairs : NAN;
        lag->distance *= share * (job->model.anisotropic ? 1.0 : model_length(&job->model, 0));
        lag->measured *= share;
        lag->expected *= share;
    }
}

/* Blocks of one value each, spread evenly over the order of each specimen's tree. */
static void list_predictions(const diagnosis *job, bool sparse, block_list *list)
{
    for (size_t s = 0; s < job->data->specimen_count; s++) {
        const point_tree *tree = &job->trees[s];
        const size_t known = sparse ? size_min(tree->count / SPARSE_SHARE, MOST_GIVEN) : 0;
        const size_t count = size_min(share_of(job, s, MOST_PREDICTIONS), tree->count - known);
        for (size_t k = 0; k < count && !(sparse && known < FEWEST_SPARSE); k++) {
            const tree_point *target = point_of(tree, known + k * (tree->count - known) / count);
            uint32_t numbers[MOST_GIVEN + 1];
            const size_t found =
                point_tree_nearest(tree, target->x, sparse ? known : tree->count, MOST_GIVEN + 1, numbers);
            likelihood_block *block = &list->blocks[list->count];
            *block = (likelihood_block){list->count++ * (MOST_GIVEN + 1), 0, 1, 1.0};
            uint32_t *members = list->members + block->first;
            for (size_t i = 0; i < found && block->given < MOST_GIVEN; i++)
                if (numbers[i] != target->number)
                    members[block->given++] = job->data->starts[s] + point_of(tree, numbers[i])->index;
            members[block->given] = job->data->starts[s] + target->index;
        }
    }
}

static void summarise(const diagnosis *job, const block_list *list, const likelihood *work, validation *out)
{
    out->count = list->count;
    out->shown_count = size_min(list->count, SHOWN_PREDICTIONS);
    for (size_t b = 0; b < list->count; b++) {
        const likelihood_block *block = &list->blocks[b];
        const double measured = job->data->values[list->members[block->first + block->given]];
        double error = 0.0, deviation = 0.0;
        likelihood_innovation(work, &job->model, b, &error, &deviation);
        out->given = size_max(out->given, block->given);
        out->rms_error += error * error;
        out->rms_standardised += pow(error / deviation, 2);
        out->within_95 += fabs(error) < normal_quantile(0.975) * deviation;
        memcpy(out->shown[b * out->shown_count / list->count], (double[2]){measured - error, measured},
               sizeof *out->shown);
    }
    out->rms_error = sqrt(out->rms_error / (double)list->count);
    out->rms_standardised = sqrt(out->rms_standardised / (double)list->count);
    out->within_95 /= (double)list->count;
}

static cadkl_status validate(diagnosis *job, bool sparse, validation *out, cadkl_error *err)
{
    const size_t most = MOST_PREDICTIONS + job->data->specimen_count;
    block_list list = {0, ARENA_NEW(&job->memory, likelihood_block, most),
                       ARENA_NEW(&job->memory, uint32_t, (most * (MOST_GIVEN + 1)))};
    if (job->memory.failed)
        return FAIL_MEMORY(err);
    list_predictions(job, sparse, &list);
    if (list.count == 0)
        return CADKL_OK;
    likelihood *work = NULL;
    scored_model result = {.log_likelihood = -INFINITY};
    cadkl_status status = likelihood_create(job->context, job->data, &list, &job->memory, &work, err);
    if (status == CADKL_OK)
        status = likelihood_evaluate(work, &job->model, &result, err);
    if (isfinite(result.log_likelihood))
        summarise(job, &list, work, out);
    likelihood_release(work);
    return status;
}

static int compare_numbers(const void *first, const void *second)
{
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

/* Evenly spaced on the normal law's scale where there are many, so that the tails show. */
static void find_quantiles(size_t count, double *residuals, fit_diagnostics *out)
{
    qsort(residuals, count, sizeof *residuals, compare_numbers);
    const double lowest = normal_quantile(0.5 / (double)count);
    out->quantile_count = size_min(count, QUANTILE_COUNT);
    for (size_t k = 0; k < out->quantile_count; k++) {
        const double level = lowest * (1.0 - 2.0 * (double)k / (QUANTILE_COUNT - 1));
        const size_t rank =
            count <= QUANTILE_COUNT ? k : (size_t)(0.5 * erfc(-level / M_SQRT2) * (double)count);
        out->quantiles[k][0] = normal_quantile(((double)rank + 0.5) / (double)count);
        out->quantiles[k][1] = residuals[rank];
    }
    double second = 0.0, fourth = 0.0;
    for (size_t i = 0; i < count; i++) {
        second += pow(residuals[i], 2);
        fourth += pow(residuals[i] * residuals[i], 2);
    }
    out->kurtosis = (double)count * fourth / (second * second);
}

static cadkl_status diagnose(diagnosis *job, fit_diagnostics *out, cadkl_error *err)
{
    const covariance_spec spec = model_correlation(&job->model);
    PROPAGATE(covariance_create(&spec, &job->correlation, err));
    const double lengths[3] = {model_length(&job->model, 0), model_length(&job->model, 1),
                               model_length(&job->model, 2)};
    job->trees = ARENA_NEW(&job->memory, point_tree, job->data->specimen_count);
    for (size_t s = 0; s < job->data->specimen_count; s++)
        if (!job->trees || !specimen_tree(job->data, s, lengths, &job->memory, &job->trees[s]))
            return FAIL_MEMORY(err);
    find_variogram(job, out->lags);
    PROPAGATE(validate(job, false, &out->nearest, err));
    return validate(job, true, &out->sparse, err);
}

cadkl_status diagnostics_compute(const cadkl_context *context, const measurements *data,
                                 const fit_model *model, double gap, double *residuals, fit_diagnostics *out,
                                 cadkl_error *err)
{
    *out = (fit_diagnostics){0};
    context_progress(context, "cross-validating", 0.0);
    find_quantiles(data->count, residuals, out);
    diagnosis job = {.context = context, .data = data, .model = *model, .gap = gap};
    job.model.free[MEAN] = job.model.free[LOG_SIGMA] = false;
    const cadkl_status status = diagnose(&job, out, err);
    covariance_destroy(job.correlation);
    arena_release(&job.memory);
    return status;
}
