#include "infer/fit/scoring.h"

#include "base/error.h"

#include <lapacke.h>
#include <string.h>

/* All chosen. */
enum { MOST_STEPS = 100 };
static const double FIRST_RADIUS = 1.0, LARGEST_RADIUS = 2.0, LEAST_RADIUS = 1e-7;
static const double LEAST_DAMPING = 1e-9, DAMPING_GROWTH = 2.0;
static const double NOISE_FALL = 0.95; /* of the innovations' variance: the most that one step takes off it */
static const double RIVAL_SHARE = 0.01;
/* Rounding stalls the search on smooth data. A gain of this much is a fifth of a standard error. */
static const double SETTLED_GAIN = 0.02;
static const double POOR_SHARE = 0.1, GOOD_SHARE = 0.5,
                    SHRINKING = 0.4; /* of the gain expected; of the radius */
static const double LOCAL_STEP = 0.5, LEAST_CURVATURE = 0.05;

/* Levenberg's damped step in the `loose` parameters. Returns its longest component. */
static double solve_damped(const scored_model *from, const bool *loose, double damping, double *step)
{
    double matrix[PARAMETER_COUNT][PARAMETER_COUNT] = {0}, right[PARAMETER_COUNT] = {0};
    for (int p = 0; p < PARAMETER_COUNT; p++) {
        matrix[p][p] = damping;
        if (!loose[p])
            continue;
        right[p] = from->score[p] * parameter_unit(from, p);
        for (int q = 0; q < PARAMETER_COUNT; q++)
            if (loose[q])
                matrix[p][q] += from->information[p][q] * parameter_unit(from, p) * parameter_unit(from, q);
            else
                right[p] -= from->information[p][q] * parameter_unit(from, p) * step[q];
    }
    if (LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'L', PARAMETER_COUNT, 1, matrix[0], PARAMETER_COUNT, right,
                           PARAMETER_COUNT) != 0)
        return INFINITY;
    double longest = 0.0;
    for (int p = 0; p < PARAMETER_COUNT; p++)
        if (loose[p]) {
            step[p] = right[p] * parameter_unit(from, p);
            longest = fmax(longest, fabs(right[p]));
        }
    return longest;
}

/* Of the loose parameters that the step takes out of bounds, holds the first to leave them there. */
static bool hold_at_bound(const fit_search *search, const scored_model *from, bool *loose, double *step)
{
    int first = -1;
    double share = 1.0, reach = 0.0;
    for (int p = 0; p < PARAMETER_COUNT; p++) {
        double room =
            step[p] < 0.0 ? search->low[p] - from->model.at[p] : search->high[p] - from->model.at[p];
        if (p == NOISE_VARIANCE && step[p] < 0.0)
            room = fmax(room, -NOISE_FALL * from->innovation_variance);
        if (loose[p] && step[p] != 0.0 && room / step[p] < share) {
            first = p;
            share = room / step[p];
            reach = share > 0.0 ? room : 0.0;
        }
    }
    if (first >= 0) {
        loose[first] = false;
        step[first] = reach;
    }
    return first >= 0;
}

double scoring_step(const fit_search *search, const scored_model *from, double radius,
                    double step[PARAMETER_COUNT])
{
    bool loose[PARAMETER_COUNT];
    memcpy(loose, from->model.free, sizeof loose);
    double damping = LEAST_DAMPING;
    do
        while (solve_damped(from, loose, damping, step) > radius && isfinite(damping))
            damping *= DAMPING_GROWTH;
    while (hold_at_bound(search, from, loose, step));
    double gain = 0.0;
    for (int p = 0; p < PARAMETER_COUNT; p++) {
        gain += from->score[p] * step[p];
        for (int q = 0; q < PARAMETER_COUNT; q++)
            gain -= 0.5 * from->information[p][q] * step[p] * step[q];
    }
    return gain;
}

/* Where the model does not suit the data, the information is not the curvature, and scoring alone crawls or
 * zigzags. The BFGS update gives it the curvature that the last step has met. */
static void correct_information(const scored_model *before, scored_model *now)
{
    double moved[PARAMETER_COUNT], fall[PARAMETER_COUNT], foreseen[PARAMETER_COUNT] = {0};
    double met = 0.0, expected = 0.0;
    for (int p = 0; p < PARAMETER_COUNT; p++) {
        moved[p] = now->model.at[p] - before->model.at[p];
        if (fabs(moved[p]) > LOCAL_STEP * parameter_unit(now, p))
            return;
    }
    for (int p = 0; p < PARAMETER_COUNT; p++) {
        fall[p] = before->score[p] - now->score[p];
        for (int q = 0; q < PARAMETER_COUNT; q++)
            foreseen[p] += now->information[p][q] * moved[q];
        met += moved[p] * fall[p];
        expected += moved[p] * foreseen[p];
    }
    if (!(met > LEAST_CURVATURE * expected && expected > 0.0))
        return;
    for (int p = 0; p < PARAMETER_COUNT; p++)
        for (int q = 0; q < PARAMETER_COUNT; q++)
            now->information[p][q] += fall[p] * fall[q] / met - foreseen[p] * foreseen[q] / expected;
}

static double longest_move(const scored_model *from, const double *step)
{
    double longest = 0.0;
    for (int p = 0; p < PARAMETER_COUNT; p++)
        longest = fmax(longest, fabs(step[p]) / parameter_unit(from, p));
    return longest;
}

cadkl_status scoring_maximise(const fit_search *search, const fit_model *start, search_goal goal,
                              scored_model *out, bool *converged, cadkl_error *err)
{
    bool along[PARAMETER_COUNT], settled = false;
    memcpy(along, start->free, sizeof along);
    along[goal.also] = true;
    PROPAGATE(likelihood_evaluate(search->work, start, out, err));
    if (isfinite(out->log_likelihood))
        PROPAGATE(likelihood_differentiate(search->work, along, out, err));
    double radius = FIRST_RADIUS;
    for (int count = 0; count < MOST_STEPS && radius > LEAST_RADIUS && isfinite(out->log_likelihood);
         count++) {
        double step[PARAMETER_COUNT] = {0};
        const double in_sight = scoring_step(search, out, LARGEST_RADIUS, step);
        const double enough = fmax(goal.gain, RIVAL_SHARE * (goal.rival - out->log_likelihood));
        settled = in_sight < fmax(enough, SETTLED_GAIN);
        if (in_sight < enough)
            break;
        const double expected = scoring_step(search, out, radius, step);
        fit_model moved = out->model;
        for (int p = 0; p < PARAMETER_COUNT; p++)
            moved.at[p] += step[p];
        scored_model trial;
        PROPAGATE(likelihood_evaluate(search->work, &moved, &trial, err));
        if (trial.log_likelihood > out->log_likelihood)
            PROPAGATE(likelihood_differentiate(search->work, along, &trial, err));
        const double gain = trial.log_likelihood - out->log_likelihood;
        if (!(gain > POOR_SHARE * expected))
            radius = SHRINKING * fmin(radius, longest_move(out, step));
        else if (gain > GOOD_SHARE * expected)
            radius = fmin(radius / SHRINKING, LARGEST_RADIUS);
        if (gain > 0.0) {
            correct_information(out, &trial);
            *out = trial;
        }
    }
    if (converged)
        *converged = settled;
    return CADKL_OK;
}
