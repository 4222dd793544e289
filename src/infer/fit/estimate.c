#include "infer/fit/estimate.h"

#include "base/context.h"
#include "base/error.h"
#include "infer/fit/profile.h"

#include <string.h>

/* The search's bounds, all chosen: of sigma over the values' deviation, of nu, and of a length over the
 * points' spacing and over their extent. */
static const double LEAST_SIGMA = 1e-3, LARGEST_SIGMA = 1e5, LEAST_NU = 0.1, LARGEST_NU = 20.0;
static const double SHORTEST = 1e-2, LONGEST = 1e2;

/* Chosen: the gain of log-likelihood at which a search stops. A gain of g is sqrt(2 g) standard errors. */
static const double PILOT_GAIN = 0.05, EXACT_GAIN = 1e-8, APPROXIMATE_GAIN = 1e-3;
/* Chosen: the searches start from the best of a grid of lengths, each this factor on the last, and of noises
 * over sigma. The sinusoidal kernel's likelihood has a peak for each period that it can mistake, and
 * the Gaussian one's can have two. The last start, which is also of a rough Matern kernel, is made only where
 * the likelihood is exact. */
static const double LENGTH_RATIO = 2.5, WAVE_LENGTH_RATIO = 1.25, START_NOISES[] = {0.1, 0.7, 0.01};
static const double START_NUS[] = {1.5, 1.5, 0.5};
enum { START_COUNT = sizeof START_NOISES / sizeof *START_NOISES };
static const double START_SHARE = 2e-3; /* of the extent: the grid's shortest length */
static const double START_GAPS = 4.0;   /* or so many gaps between neighbours, where that is less */
/* Chosen: a kernel this far below the best cannot win, and gets a rougher search. */
static const double RIVAL_MARGIN = 3.0;
/* Chosen: up to this many values, the pilot likelihood saves nothing. */
enum { FEW_VALUES = 250 };
/* Chosen: a profile that rises by more than this has found another peak, and the intervals start again. */
static const double NEW_PEAK = 0.05;
enum { MOST_PEAKS = 5 };
enum { MOST_HEADS = 16 }; /* chosen for the time: the specimens whose coarsest values are fitted again */

typedef struct estimation {
    const cadkl_context *context;
    const measurements *data;
    const fit_request *asked;
    arena memory;
    block_list lists[2];
    fit_search pilot, whole;
    bool exact;
    double spacing; /* of the points, were they spread evenly along a line */
    double gap;     /* from a point to its nearest, which in clusters is far less */
} estimation;

static fit_model first_model(const estimation *job, kernel_kind kernel)
{
    const fit_request *asked = job->asked;
    const measurements *data = job->data;
    fit_model model = {.kernel = kernel, .anisotropic = asked->anisotropic};
    model.free[MEAN] = isnan(asked->mean);
    model.at[MEAN] = model.free[MEAN] ? 0.0 : (asked->mean - data->centre) / data->spread;
    model.at[LOG_SIGMA] = log(hypot(1.0, model.at[MEAN]));
    model.at[NOISE_VARIANCE] = isnan(asked->noise) ? 0.0 : pow(asked->noise / data->spread, 2);
    model.at[LOG_NU] = log(isnan(asked->nu) ? START_NUS[0] : asked->nu);
    model.free[LOG_SIGMA] = true;
    model.free[NOISE_VARIANCE] = isnan(asked->noise);
    model.free[LOG_NU] = kernel == KERNEL_MATERN && isnan(asked->nu);
    for (int axis = 0; axis < 3; axis++)
        model.free[LOG_LENGTH + axis] = asked->anisotropic ? data->sides[axis] > 0.0 : axis == 0;
    return model;
}

static cadkl_status keep_better(const fit_search *search, const fit_model *start, scored_model *best,
                                cadkl_error *err)
{
    scored_model found;
    PROPAGATE(
        scoring_maximise(search, start, (search_goal){PILOT_GAIN, -INFINITY, LOG_SIGMA}, &found, NULL, err));
    if (found.log_likelihood > best->log_likelihood)
        *best = found;
    return CADKL_OK;
}

/* The length that is best at this noise. */
static cadkl_status scan_lengths(const estimation *job, const fit_model *first, double noise,
                                 const double shape[3], scored_model *best, cadkl_error *err)
{
    const bool peaked =
        first->kernel == KERNEL_SINUSOIDAL || (first->kernel == KERNEL_GAUSSIAN && job->exact);
    const double stride = log(peaked ? WAVE_LENGTH_RATIO : LENGTH_RATIO);
    const double shortest = fmin(fmax(job->spacing, START_SHARE * job->data->extent), START_GAPS * job->gap);
    *best = (scored_model){.model = *first, .log_likelihood = -INFINITY};
    for (int k = 0; k <= (int)(log(job->data->extent / shortest) / stride) + 1; k++) {
        fit_model model = *first;
        for (int axis = 0; axis < 3; axis++)
            model.at[LOG_LENGTH + axis] = log(job->data->extent * shape[axis]) - k * stride;
        if (model.free[NOISE_VARIANCE])
            model.at[NOISE_VARIANCE] = noise * noise * exp(2.0 * model.at[LOG_SIGMA]);
        scored_model tried;
        PROPAGATE(likelihood_evaluate(job->pilot.work, &model, &tried, err));
        if (tried.log_likelihood > best->log_likelihood)
            *best = tried;
    }
    return CADKL_OK;
}

/* On the pilot likelihood, from lengths in the ratios of `shape`. */
static cadkl_status explore(const estimation *job, kernel_kind kernel, const double shape[3],
                            scored_model *best, cadkl_error *err)
{
    fit_model first = first_model(job, kernel);
    *best = (scored_model){.model = first, .log_likelihood = -INFINITY};
    for (int k = 0; k < START_COUNT - !job->exact; k++) {
        const bool new_nu = k > 0 && first.free[LOG_NU] && START_NUS[k] != START_NUS[k - 1];
        if (new_nu)
            first.at[LOG_NU] = log(START_NUS[k]);
        if (k > 0 && !new_nu && !first.free[NOISE_VARIANCE])
            continue;
        scored_model start;
        PROPAGATE(scan_lengths(job, &first, START_NOISES[k], shape, &start, err));
        PROPAGATE(keep_better(&job->pilot, &start.model, best, err));
    }
    return CADKL_OK;
}

static cadkl_status open_likelihood(estimation *job, bool pilot, const double shape[3], cadkl_error *err)
{
    fit_search *search = pilot ? &job->pilot : &job->whole;
    block_list *list = &job->lists[pilot];
    likelihood_release(search->work);
    *search = (fit_search){
        .low = {-LARGEST_SIGMA, log(LEAST_SIGMA), 0.0, log(LEAST_NU)},
        .high = {LARGEST_SIGMA, log(LARGEST_SIGMA), LARGEST_SIGMA * LARGEST_SIGMA, log(LARGEST_NU)}};
    PROPAGATE((pilot ? job->data->count <= FEW_VALUES : job->exact)
                  ? blocks_exact(job->data, &job->memory, list, err)
                  : blocks_approximate(job->context, job->data, shape, pilot, &job->memory, list, err));
    if (pilot)
        job->gap = blocks_typical_gap(job->data, list);
    for (int axis = 0; axis < 3; axis++) {
        search->low[LOG_LENGTH + axis] = log(SHORTEST * fmin(job->spacing, job->gap));
        search->high[LOG_LENGTH + axis] = log(LONGEST * job->data->extent);
    }
    return likelihood_create(job->context, job->data, list, &job->memory, &search->work, err);
}

/* Neighbours should be near in lengths, so a first fit finds the ratios of these. The longest is 1. */
static cadkl_status find_shape(estimation *job, double shape[3], cadkl_error *err)
{
    scored_model rough;
    PROPAGATE(
        explore(job, job->asked->kernel_chosen ? job->asked->kernel : KERNEL_MATERN, shape, &rough, err));
    double longest = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        shape[axis] = rough.model.free[LOG_LENGTH + axis]
                          ? fmin(model_length(&rough.model, axis), job->data->extent)
                          : 0.0;
        longest = fmax(longest, shape[axis]);
    }
    for (int axis = 0; axis < 3; axis++)
        shape[axis] = shape[axis] > 0.0 ? shape[axis] / longest : 1.0;
    return open_likelihood(job, true, shape, err);
}

/* Kernels can tie, as the two exponential ones do on a line. Then the more usual one wins. */
static double standing(const fit_candidate *candidate)
{
    return candidate_aic(candidate) + APPROXIMATE_GAIN * candidate->best.model.kernel;
}

static void sort_candidates(fit_estimate *out)
{
    for (size_t i = 1; i < out->candidate_count; i++)
        for (size_t j = i; j > 0 && standing(&out->candidates[j]) < standing(&out->candidates[j - 1]); j--) {
            const fit_candidate swapped = out->candidates[j];
            out->candidates[j] = out->candidates[j - 1];
            out->candidates[j - 1] = swapped;
        }
}

static cadkl_status polish(const estimation *job, fit_model start, double rival, fit_candidate *candidate,
                           cadkl_error *err)
{
    const search_goal goal = {job->exact ? EXACT_GAIN : APPROXIMATE_GAIN, rival, LOG_SIGMA};
    return scoring_maximise(&job->whole, &start, goal, &candidate->best, &candidate->converged, err);
}

static cadkl_status compare_kernels(const estimation *job, const double shape[3], fit_estimate *out,
                                    cadkl_error *err)
{
    for (kernel_kind kernel = 0; kernel < (kernel_kind)KERNEL_COUNT; kernel++) {
        if (job->asked->kernel_chosen && kernel != job->asked->kernel)
            continue;
        context_progress(job->context, "exploring the likelihood", (double)kernel / KERNEL_COUNT);
        fit_candidate *candidate = &out->candidates[out->candidate_count++];
        PROPAGATE(explore(job, kernel, shape, &candidate->best, err));
        for (int p = 0; p < PARAMETER_COUNT; p++)
            candidate->unknowns += candidate->best.model.free[p];
    }
    sort_candidates(out);
    double highest = -INFINITY;
    for (size_t c = 0; c < out->candidate_count; c++) {
        context_progress(job->context, "maximising the likelihood", (double)c / (double)out->candidate_count);
        PROPAGATE(polish(job, out->candidates[c].best.model,
                         job->data->count > FEW_VALUES ? highest - RIVAL_MARGIN : -INFINITY,
                         &out->candidates[c], err));
        highest = fmax(highest, out->candidates[c].best.log_likelihood);
    }
    sort_candidates(out);
    if (!isfinite(highest))
        return FAIL(
            err, CADKL_ERR_CONVERGENCE,
            "the covariance matrix of the measurements is singular at every length that was tried; leave "
            "out --noise, or choose a rougher kernel");
    return CADKL_OK;
}

/* Stops early, with *better set, at a higher peak. */
static cadkl_status trace_intervals(const estimation *job, const fit_model *best, const scored_model *top,
                                    bool may_stop, double ends[PARAMETER_COUNT][2], scored_model *better,
                                    cadkl_error *err)
{
    *better = *top;
    bool endless = top->model.free[MEAN]; /* a field of endless length passes for the mean */
    for (int end = 2 * PARAMETER_COUNT - 1; end >= 0; end--) {
        const fit_parameter p = end / 2;
        const int side = end % 2 ? 1 : -1;
        const double estimate = best->at[p];
        double place = estimate;
        context_progress(job->context, "finding the intervals", 1.0 - (double)end / (2 * PARAMETER_COUNT));
        if (endless && (p == MEAN || (p == LOG_SIGMA && side > 0)))
            place = side * INFINITY;
        else if (top->model.free[p])
            PROPAGATE(profile_end(&job->whole, top, p, side, &place, better, err));
        if (p >= LOG_LENGTH && side > 0 && top->model.free[p])
            endless &= isinf(place);
        ends[p][end % 2] = side > 0 ? fmax(place, estimate) : fmin(place, estimate);
        if (may_stop && better->log_likelihood > top->log_likelihood + NEW_PEAK)
            break;
    }
    return CADKL_OK;
}

/* Those of the plain likelihood hold the truth only 88% of the time on a part two lengths wide. */
static cadkl_status find_intervals(const estimation *job, fit_candidate *winner,
                                   double ends[PARAMETER_COUNT][2], cadkl_error *err)
{
    fit_model start = winner->best.model;
    for (int peak = 1; peak <= MOST_PEAKS; peak++) {
        scored_model top, better;
        start.restricted = start.free[MEAN];
        PROPAGATE(scoring_maximise(&job->whole, &start, (search_goal){APPROXIMATE_GAIN, -INFINITY, LOG_SIGMA},
                                   &top, NULL, err));
        PROPAGATE(trace_intervals(job, &winner->best.model, &top, peak < MOST_PEAKS, ends, &better, err));
        if (better.log_likelihood <= top.log_likelihood + NEW_PEAK)
            return CADKL_OK;
        memcpy(start.at, better.model.at, sizeof start.at);
        start.restricted = false;
        fit_candidate other = *winner;
        PROPAGATE(polish(job, start, -INFINITY, &other, err));
        if (peak < MOST_PEAKS && other.best.log_likelihood > winner->best.log_likelihood)
            *winner = other;
    }
    winner->converged = false;
    return CADKL_OK;
}

/* The kernels that are a case of the Matern kernel, or its limit: its nu, and their length over its own. */
static const struct {
    double nu, ratio;
} AS_MATERN[KERNEL_COUNT] = {[KERNEL_EXPONENTIAL] = {0.5, 1.0},
                             [KERNEL_BESSEL] = {1.0, M_SQRT1_2},
                             [KERNEL_GAUSSIAN] = {INFINITY, M_SQRT2}};

/* A winner's own intervals take its smoothness for known, and hold the truth only 89% of the time. So those
 * of the Matern kernel stand in, where that is about as likely. Its nu stays among those of these kernels:
 * below, it leaves the length of 4 in 10 sets of 300 values open. */
static cadkl_status cover_choice(const estimation *job, fit_estimate *out, cadkl_error *err)
{
    fit_candidate *winner = out->candidates;
    const kernel_kind kernel = winner->best.model.kernel;
    bool rivalled = false;
    for (size_t c = 1; c < out->candidate_count; c++)
        rivalled |=
            AS_MATERN[kernel].nu > 0.0 && out->candidates[c].best.model.kernel == KERNEL_MATERN &&
            out->candidates[c].best.log_likelihood > winner->best.log_likelihood - 0.5 * ROOT_95 * ROOT_95;
    for (int p = 0; p < PARAMETER_COUNT; p++)
        out->ends[p][0] = out->ends[p][1] = winner->best.model.at[p];
    if (!rivalled || kernel == KERNEL_GAUSSIAN)
        PROPAGATE(find_intervals(job, winner, out->ends, err));
    if (!rivalled)
        return CADKL_OK;
    estimation bounded = *job;
    bounded.whole.low[LOG_NU] = log(AS_MATERN[KERNEL_EXPONENTIAL].nu);
    fit_candidate general = *winner;
    fit_model *model = &general.best.model;
    model->kernel = KERNEL_MATERN;
    model->free[LOG_NU] = true;
    model->at[LOG_NU] = log(fmin(AS_MATERN[kernel].nu, LARGEST_NU));
    for (int p = LOG_LENGTH; p < PARAMETER_COUNT; p++)
        model->at[p] -= log(AS_MATERN[kernel].ratio);
    double wide[PARAMETER_COUNT][2];
    PROPAGATE(find_intervals(&bounded, &general, wide, err));
    for (int p = 0; p < PARAMETER_COUNT; p++) {
        const double shift = p >= LOG_LENGTH ? log(AS_MATERN[kernel].ratio) : 0.0;
        out->ends[p][0] = fmin(out->ends[p][0], wide[p][0] + shift);
        out->ends[p][1] = fmax(out->ends[p][1], wide[p][1] + shift);
    }
    return CADKL_OK;
}

/* A dense scan weighs its shortest distances most, so a fit can follow fine texture and miss the long waves.
 */
static cadkl_status refit_coarse(estimation *job, const double shape[3], fit_estimate *out, cadkl_error *err)
{
    const block_list *whole = &job->lists[0];
    block_list *heads = &job->lists[1];
    *heads =
        (block_list){0, ARENA_NEW(&job->memory, likelihood_block, job->data->specimen_count), whole->members};
    if (!heads->blocks)
        return FAIL_MEMORY(err);
    for (size_t b = 0; b < whole->count && heads->count < MOST_HEADS; b++)
        if (whole->blocks[b].given == 0)
            heads->blocks[heads->count++] = whole->blocks[b];
    likelihood_release(job->pilot.work);
    PROPAGATE(likelihood_create(job->context, job->data, heads, &job->memory, &job->pilot.work, err));
    fit_model held = out->candidates->best.model;
    held.free[MEAN] = held.free[LOG_SIGMA] = false;
    scored_model before, after;
    PROPAGATE(likelihood_evaluate(job->pilot.work, &held, &before, err));
    PROPAGATE(explore(job, job->asked->kernel_chosen ? held.kernel : KERNEL_MATERN, shape, &after, err));
    out->coarse_gain = after.log_likelihood - before.log_likelihood;
    return CADKL_OK;
}

static cadkl_status estimate(estimation *job, fit_estimate *out, cadkl_error *err)
{
    double shape[3] = {1.0, 1.0, 1.0};
    PROPAGATE(open_likelihood(job, true, shape, err));
    if (job->asked->anisotropic)
        PROPAGATE(find_shape(job, shape, err));
    PROPAGATE(open_likelihood(job, false, shape, err));
    out->gap = job->gap;
    PROPAGATE(compare_kernels(job, shape, out, err));
    PROPAGATE(cover_choice(job, out, err));
    scored_model last;
    PROPAGATE(likelihood_evaluate(job->whole.work, &out->candidates->best.model, &last, err));
    for (size_t i = 0; i < job->data->count; i++) {
        double deviation = 0.0;
        likelihood_innovation(job->whole.work, &last.model, i, &out->residuals[i], &deviation);
        out->residuals[i] /= deviation;
    }
    return job->exact ? CADKL_OK : refit_coarse(job, shape, out, err);
}

cadkl_status estimate_covariance(const cadkl_context *context, const measurements *data,
                                 const fit_request *asked, arena *pool, fit_estimate *out, cadkl_error *err)
{
    estimation job = {.context = context,
                      .data = data,
                      .asked = asked,
                      .exact = blocks_can_be_exact(data),
                      .spacing = data->extent * (double)data->specimen_count / (double)data->count};
    *out = (fit_estimate){.exact = job.exact, .residuals = ARENA_NEW(pool, double, data->count)};
    const cadkl_status status = out->residuals ? estimate(&job, out, err) : FAIL_MEMORY(err);
    likelihood_release(job.pilot.work);
    likelihood_release(job.whole.work);
    arena_release(&job.memory);
    return status;
}
