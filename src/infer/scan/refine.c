#include "infer/scan/refine.h"

#include "base/context.h"

/* Shares of the size, all chosen. Down to the first the limit shrinks even if most points fit far better, and
 * nothing within it is called an outlier; it never falls below the second, nor grows beyond the third. */
static const double NEAR_SHARE = 0.002, LEAST_LIMIT = 1e-6, MOST_LIMIT = 0.05;
/* Chosen: the limit shrinks by this factor a step, down to this multiple of the median distance. */
static const double SHRINKING = 0.6, MEDIANS = 4.0;
/* The last limit over the root mean square distance. Derived: normal noise passes it once in 2 million. */
static const double DEVIATIONS = 5.0;
/* Chosen: a pose has settled once a step, and the change of the limit, are these shares of the limit. */
static const double LAST_STEP = 2e-4, LAST_CHANGE = 0.02;
enum { MEDIAN_POINTS = 1000 };

void refine_measure(const refiner *work, const cloud *scan, const affine *pose)
{
#pragma omp parallel for schedule(dynamic, 64)
    for (size_t i = 0; i < scan->count; i++) {
        double y[3];
        affine_apply(pose, scan->points + 3 * i, y);
        work->feet[i] = nearest_find(work->search, y);
    }
}

/* Off an edge, the offset counts in both directions across it; off a corner, in all three. */
static void add_foot(rigid_sums *sums, const double y[3], const foot *nearest, double weight)
{
    double offset[3];
    vec3_subtract(y, nearest->x, offset);
    rigid_add_point(sums, y, weight);
    if (!nearest->on_edge)
        rigid_add_offset(sums, y, nearest->normal, nearest->distance, weight);
    for (int c = 0; nearest->on_edge && c < 3; c++) {
        double across[3];
        for (int i = 0; i < 3; i++)
            across[i] = (i == c) - nearest->along[c] * nearest->along[i];
        rigid_add_offset(sums, y, across, vec3_dot(across, offset), weight);
    }
}

typedef enum weighting { BY_BIWEIGHT, IN_FULL, FACES_ONLY } weighting;

static rigid_sums sum_feet(const refiner *work, const cloud *scan, const pose_fit *fit, weighting rule)
{
    rigid_sums sums = {0};
    affine_apply(&fit->pose, scan->centre, sums.centre);
    for (size_t i = 0; i < scan->count; i++) {
        const foot *nearest = &work->feet[i];
        if (!(fabs(nearest->distance) < fit->limit) || (rule == FACES_ONLY && nearest->on_edge))
            continue;
        double y[3];
        affine_apply(&fit->pose, scan->points + 3 * i, y);
        add_foot(&sums, y, nearest, rule == BY_BIWEIGHT ? rigid_weight(nearest->distance, fit->limit) : 1);
    }
    return sums;
}

rigid_sums refine_face_sums(const refiner *work, const cloud *scan, const pose_fit *fit)
{
    refine_measure(work, scan, &fit->pose);
    return sum_feet(work, scan, fit, FACES_ONLY);
}

/* Sets the fit's share and root mean square, and returns the median distance within its limit. */
static double take_stock(const refiner *work, const cloud *scan, pose_fit *fit)
{
    double first[MEDIAN_POINTS], squares = 0;
    size_t count = 0;
    for (size_t i = 0; i < scan->count; i++) {
        const double distance = fabs(work->feet[i].distance);
        if (distance < fit->limit && count < MEDIAN_POINTS)
            first[count] = distance;
        squares += distance < fit->limit ? distance * distance : 0;
        count += distance < fit->limit;
    }
    fit->share = (double)count / (double)scan->count;
    fit->rms = count ? sqrt(squares / (double)count) : fit->limit;
    return median_of(first, count < MEDIAN_POINTS ? count : MEDIAN_POINTS);
}

void refine_pose(const refiner *work, const cloud *scan, bool anneal, int most_steps, pose_fit *fit)
{
    const double floor = work->max_distance ? work->max_distance : NEAR_SHARE * work->size;
    fit->settled = false;
    for (int step = 0; step < most_steps && !fit->settled && !context_cancelled(work->context); step++) {
        refine_measure(work, scan, &fit->pose);
        const double median = take_stock(work, scan, fit), limit = fit->limit;
        const rigid_sums sums = sum_feet(work, scan, fit, anneal ? BY_BIWEIGHT : IN_FULL);
        rigid_modes modes;
        if (!rigid_modes_of(&sums, &modes))
            return;
        double twist[6];
        const double moved = rigid_step(&modes, modes.undetermined, 6, sums.slope, twist) / sqrt(sums.weight);
        rigid_advance(sums.centre, twist, &fit->pose);
        if (anneal) {
            /* While the pose still moves, the median says little. */
            fit->limit = fmin(limit, fmax(fmax(SHRINKING * limit, floor), MEDIANS * median));
            anneal = fit->limit < (1 - LAST_CHANGE) * limit || moved > LAST_CHANGE * limit;
            continue;
        }
        fit->limit = work->max_distance ? work->max_distance
                                        : fmin(fmax(DEVIATIONS * fit->rms, LEAST_LIMIT * work->size),
                                               MOST_LIMIT * work->size);
        fit->settled = moved <= LAST_STEP * limit && fabs(fit->limit - limit) <= LAST_CHANGE * limit;
    }
}

double refine_outlier_distance(const refiner *work, const pose_fit *fit)
{
    return work->max_distance ? work->max_distance : fmax(fit->limit, NEAR_SHARE * work->size);
}
