#include "infer/fit/likelihood.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"

#include <lapacke.h>
#include <omp.h>
#include <string.h>

/* The model, and one step along each parameter but the mean and sigma, whose effects are known. */
enum { MOST_VARIANTS = PARAMETER_COUNT - 1 };
/* The error of a correlation, as matern.h states it. A step balances that against its own error. */
static const double CORRELATION_ERROR = 1e-14, LEAST_STEP = 1e-6;
/* Below the matrix stand the values and ones as two more rows, which the factorisation then whitens. Their
 * diagonal only has to keep it positive definite. */
enum { EXTRA_ROWS = 2 };
static const double EXTRA_DIAGONAL = 1e200;

/* For sigma = 1. */
typedef struct whitened {
    double value, one, deviation;
} whitened;

/* A table of the Matern kernel costs more than the likelihood of a few hundred values. */
typedef struct kept_kernel {
    covariance *cov;
    kernel_kind kind;
    double log_nu;
} kept_kernel;

struct likelihood {
    const cadkl_context *context;
    const measurements *data;
    const block_list *list;
    size_t count, *starts; /* of the blocks' own values */
    size_t scratch_size;   /* of one thread */
    double *scratch;
    whitened *rows;         /* [variant][count] */
    kept_kernel kernels[2]; /* at the model's nu, and a step from it */
};

cadkl_status likelihood_create(const cadkl_context *context, const measurements *data,
                               const block_list *blocks, arena *pool, likelihood **out, cadkl_error *err)
{
    size_t *starts = ARENA_NEW(pool, size_t, blocks->count + 1);
    likelihood *work = *out = ARENA_NEW(pool, likelihood, 1);
    if (pool->failed)
        return FAIL_MEMORY(err);
    size_t order = 0;
    for (size_t b = 0; b < blocks->count; b++) {
        starts[b + 1] = starts[b] + blocks->blocks[b].own;
        order = size_max(order, blocks->blocks[b].given + blocks->blocks[b].own + EXTRA_ROWS);
    }
    *work = (likelihood){.context = context,
                         .data = data,
                         .list = blocks,
                         .count = starts[blocks->count],
                         .starts = starts,
                         .scratch_size = order * (order + 3)};
    const size_t scratch =
        work->scratch_size * size_min((size_t)omp_get_max_threads(), MOST_VARIANTS * blocks->count);
    PROPAGATE(context_require_memory(
        context, (double)(scratch * sizeof(double) + MOST_VARIANTS * work->count * sizeof(whitened)),
        "the likelihood", "use fewer values or threads", err));
    work->scratch = ARENA_NEW(pool, double, scratch);
    work->rows = ARENA_NEW(pool, whitened, (MOST_VARIANTS * work->count));
    return pool->failed ? FAIL_MEMORY(err) : context_require_address_space(err);
}

void likelihood_release(likelihood *work)
{
    for (int k = 0; work && k < 2; k++)
        covariance_destroy(work->kernels[k].cov);
}

static cadkl_status prepare_kernel(const fit_model *model, kept_kernel *kept, cadkl_error *err)
{
    if (kept->cov && kept->kind == model->kernel && kept->log_nu == model->at[LOG_NU])
        return CADKL_OK;
    covariance_destroy(kept->cov);
    *kept = (kept_kernel){NULL, model->kernel, model->at[LOG_NU]};
    const covariance_spec spec = model_correlation(model);
    return covariance_create(&spec, &kept->cov, err);
}

typedef struct variant {
    const covariance *cov;
    double inverse_lengths[3];
    double nugget; /* the noise's variance over sigma^2 */
    fit_parameter along;
    double step;
} variant;

static variant variant_of(const fit_model *model, const covariance *cov)
{
    return (variant){.cov = cov,
                     .inverse_lengths = {1 / model_length(model, 0), 1 / model_length(model, 1),
                                         1 / model_length(model, 2)},
                     .nugget = model->at[NOISE_VARIANCE] * exp(-2.0 * model->at[LOG_SIGMA])};
}

static bool whiten_block(const likelihood *work, const likelihood_block *block, const variant *form,
                         double *matrix, whitened *out)
{
    const uint32_t *members = work->list->members + block->first;
    const size_t n = block->given + block->own, order = n + EXTRA_ROWS;
    const double *origin = work->data->points + 3 * (size_t)members[0];
    double *x = matrix + order * order, *y = x + n, *z = y + n;
    for (size_t i = 0; i < n; i++)
        for (size_t axis = 0; axis < 3; axis++)
            x[axis * n + i] = (work->data->points[3 * (size_t)members[i] + axis] - origin[axis]) *
                              form->inverse_lengths[axis];
    for (size_t j = 0; j < n; j++) {
        double *column = matrix + j * order;
        covariance_from_point(form->cov, (const double[3]){x[j], y[j], z[j]}, n - j - 1,
                              (point_columns){x + j + 1, y + j + 1, z + j + 1}, column + j + 1);
        column[j] = 1.0 + LIKELIHOOD_JITTER + form->nugget;
        column[n] = work->data->values[members[j]];
        column[n + 1] = 1.0;
    }
    matrix[n * order + n] = matrix[order * order - 1] = EXTRA_DIAGONAL;
    matrix[n * order + n + 1] = 0.0;
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (lapack_int)order, matrix, (lapack_int)order) != 0)
        return false;
    for (size_t j = block->given; j < n; j++)
        *out++ = (whitened){matrix[j * order + n], matrix[j * order + n + 1], matrix[j * order + j]};
    return true;
}

/* Each factorisation stays on one thread, so that no digit depends on their number. */
static cadkl_status whiten(likelihood *work, size_t first, size_t end, const variant *variants, bool *failed,
                           cadkl_error *err)
{
    const size_t tasks = work->list->count * (end - first);
    bool faulty = false;
#pragma omp parallel reduction(|| : faulty) num_threads((int)size_min((size_t)omp_get_max_threads(), tasks))
    {
        omp_set_num_threads(1);
        double *matrix = work->scratch + work->scratch_size * (size_t)omp_get_thread_num();
#pragma omp for schedule(dynamic)
        for (size_t task = 0; task < tasks; task++) {
            const size_t b = task / (end - first), v = first + task % (end - first);
            faulty = faulty || context_cancelled(work->context) ||
                     !whiten_block(work, &work->list->blocks[b], &variants[v], matrix,
                                   work->rows + v * work->count + work->starts[b]);
        }
    }
    *failed = faulty;
    return context_check(work->context, err);
}

/* Sets the best mean and scale, and the log-likelihood. */
static void concentrate(const likelihood *work, scored_model *out)
{
    fit_model *model = &out->model;
    double count = 0.0, ones = 0.0, mixed = 0.0, precision = 0.0, logs = 0.0, squares = 0.0;
    for (size_t b = 0; b < work->list->count; b++) {
        const double weight = work->list->blocks[b].weight;
        for (const whitened *row = work->rows + work->starts[b]; row < work->rows + work->starts[b + 1];
             row++) {
            count += weight;
            ones += weight * row->one * row->one;
            mixed += weight * row->one * row->value;
            precision += weight / (row->deviation * row->deviation);
            logs += weight * log(row->deviation);
        }
    }
    if (model->free[MEAN])
        model->at[MEAN] = mixed / ones;
    for (size_t b = 0; b < work->list->count; b++)
        for (const whitened *row = work->rows + work->starts[b]; row < work->rows + work->starts[b + 1];
             row++)
            squares += work->list->blocks[b].weight * pow(row->value - model->at[MEAN] * row->one, 2);
    double variance = exp(2.0 * model->at[LOG_SIGMA]);
    if (model->free[LOG_SIGMA] && (model->free[NOISE_VARIANCE] || model->at[NOISE_VARIANCE] == 0.0)) {
        model->at[NOISE_VARIANCE] *= squares / (count - model->restricted) / variance;
        variance = squares / (count - model->restricted);
        model->at[LOG_SIGMA] = 0.5 * log(variance);
    }
    out->innovation_variance = variance * count / precision;
    out->log_likelihood = -logs - 0.5 * (squares / variance + count * log(2.0 * M_PI * variance));
    out->mean_information = ones / variance;
    if (model->restricted)
        out->log_likelihood -= 0.5 * log(out->mean_information);
}

static double innovation(const whitened *row, double mean)
{
    return (row->value - mean * row->one) * row->deviation;
}

static void add_derivatives(const likelihood *work, size_t index, double weight, size_t variant_count,
                            const variant *variants, double sigma, scored_model *out)
{
    const whitened *row = &work->rows[index];
    const double residual = innovation(row, out->model.at[MEAN]), scale = 1.0 / (sigma * row->deviation);
    double shifts[PARAMETER_COUNT] = {[MEAN] = -row->one / sigma}; /* r' / d */
    double drifts[PARAMETER_COUNT] = {0};                  /* the same for the innovation of the values 1 */
    double spreads[PARAMETER_COUNT] = {[LOG_SIGMA] = 1.0}; /* d' / d */
    for (size_t v = 1; v < variant_count; v++) {
        const whitened *moved = row + v * work->count;
        shifts[variants[v].along] =
            (innovation(moved, out->model.at[MEAN]) - residual) * scale / variants[v].step;
        drifts[variants[v].along] =
            (moved->one * moved->deviation - row->one * row->deviation) * scale / variants[v].step;
        spreads[variants[v].along] = (moved->deviation / row->deviation - 1.0) / variants[v].step;
    }
    /* A factor on both sigma and the noise multiplies d, and leaves r alone. */
    shifts[LOG_SIGMA] -= 2.0 * out->model.at[NOISE_VARIANCE] * shifts[NOISE_VARIANCE];
    spreads[LOG_SIGMA] -= 2.0 * out->model.at[NOISE_VARIANCE] * spreads[NOISE_VARIANCE];
    drifts[LOG_SIGMA] -= 2.0 * out->model.at[NOISE_VARIANCE] * drifts[NOISE_VARIANCE];
    const double z = residual * scale, one = row->one / sigma;
    const double restriction = out->model.restricted ? one / out->mean_information : 0.0;
    for (int p = 0; p < PARAMETER_COUNT; p++) {
        out->score[p] += weight * ((z * z - 1.0) * spreads[p] - z * shifts[p] +
                                   restriction * (one * spreads[p] - drifts[p]));
        for (int q = 0; q < PARAMETER_COUNT; q++)
            out->information[p][q] += weight * (shifts[p] * shifts[q] + 2.0 * spreads[p] * spreads[q]);
    }
}

cadkl_status likelihood_differentiate(likelihood *work, const bool *along, scored_model *out,
                                      cadkl_error *err)
{
    variant variants[MOST_VARIANTS];
    const double sigma = exp(out->model.at[LOG_SIGMA]);
    const double step = fmax(sigma * sqrt(CORRELATION_ERROR / out->innovation_variance), LEAST_STEP);
    size_t count = 1;
    for (fit_parameter p = NOISE_VARIANCE; p < PARAMETER_COUNT; p++) {
        if (!along[p] && !(p == NOISE_VARIANCE && out->model.at[p] > 0.0))
            continue;
        fit_model moved = out->model;
        moved.at[p] += p == NOISE_VARIANCE ? step * out->innovation_variance : step;
        if (p == LOG_NU)
            PROPAGATE(prepare_kernel(&moved, &work->kernels[1], err));
        variants[count] = variant_of(&moved, work->kernels[p == LOG_NU].cov);
        variants[count].along = p;
        variants[count++].step = moved.at[p] - out->model.at[p];
    }
    bool failed = false;
    if (count > 1)
        PROPAGATE(whiten(work, 1, count, variants, &failed, err));
    if (failed)
        out->log_likelihood = -INFINITY;
    for (size_t b = 0; !failed && b < work->list->count; b++)
        for (size_t i = work->starts[b]; i < work->starts[b + 1]; i++)
            add_derivatives(work, i, work->list->blocks[b].weight, count, variants, sigma, out);
    return CADKL_OK;
}

cadkl_status likelihood_evaluate(likelihood *work, const fit_model *model, scored_model *out,
                                 cadkl_error *err)
{
    *out = (scored_model){.model = *model, .log_likelihood = -INFINITY};
    PROPAGATE(prepare_kernel(model, &work->kernels[0], err));
    const variant only = variant_of(model, work->kernels[0].cov);
    bool failed = false;
    PROPAGATE(whiten(work, 0, 1, &only, &failed, err));
    if (!failed)
        concentrate(work, out);
    return CADKL_OK;
}

void likelihood_innovation(const likelihood *work, const fit_model *last, size_t index, double *residual,
                           double *deviation)
{
    *residual = innovation(&work->rows[index], last->at[MEAN]);
    *deviation = work->rows[index].deviation * exp(last->at[LOG_SIGMA]);
}
