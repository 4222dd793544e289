#include "infer/scan/refine.h"

#include "base/context.h"

/* Shares of the size, all chosen. Down to the first the limit shrinks even if most points fit far better, and
 * nothing within it is called an outlier; it never falls below the second. */
static const double NEAR_SHARE = 0.002, LEAST_LIMIT = 1e-6;
/* Chosen: the limit shrinks by this factor a step, down to this multiple of the median distance. */
static const double SHRINKING = 0.6, MEDIANS = 4.0;
/* The last limit over the root mean square distance. Derived: normal noise passes it once in 2 million. */
static const double DEVIATIONS = 5.0;
/* Chosen: a pose has settled once a step, and the change of the limit, are these shares of the limit. */
static const double LAST_STEP = 2e-4, LAST_CHANGE = 0.02;
enum { MEDIAN_POINTS = 1000 };
/* Chosen: about this share of outliers that fill the space around a part lie within the limit of a face. */
static const double STRAY_SHARE = 0.01;
/* Chosen: where a motion rests on less than this share of the points, each of them is looked at. */
static const double FEW_SHARE = 0.03;
/* For an escape, all chosen: the farthest outlier, over the size; the limit at which it is judged, over that
 * outlier's distance; the share that every motion is taken to have at least; and the points it must win. */
static const double FARTHEST_ESCAPE = 0.15, ESCAPE_LIMIT = 0.5, ESCAPE_DAMPING = 1e-3, LEAST_GAIN = 1.5;
enum { ESCAPE_TRIES = 8, ESCAPE_ROUNDS = 4, ESCAPE_STEPS = 20 };

void refine_measure(const refiner *work, const cloud *scan, const affine *pose, double reach)
{
#pragma omp parallel for schedule(dynamic, 64)
    for (size_t i = 0; i < scan->count; i++) {
        double y[3];
        affine_apply(pose, scan->points + 3 * i, y);
        work->feet[i] = nearest_within(work->search, y, reach);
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

/* The share that a point has in determining the motions: 1 if one rests on it alone. */
static double leverage(const rigid_sums *sums, const rigid_modes *modes, const double y[3],
                       const double normal[3])
{
    rigid_sums own = {.centre = {sums->centre[0], sums->centre[1], sums->centre[2]}};
    double twist[6];
    rigid_add_offset(&own, y, normal, 1, 1);
    (void)rigid_step(modes, modes->undetermined, 6, own.slope, twist);
    return -(vec3_dot(twist, own.slope) + vec3_dot(twist + 3, own.slope + 3));
}

double refine_strays(double outliers)
{
    return STRAY_SHARE * outliers + 2 * sqrt(STRAY_SHARE * outliers);
}

/* Whether a point may as well belong to a face at an angle: it would, if the scatter took it up or down. */
static bool is_beside_edge(const refiner *work, const pose_fit *fit, const double y[3], const foot *nearest)
{
    for (int sense = -1; sense <= 1; sense += 2) {
        double moved[3];
        for (int c = 0; c < 3; c++)
            moved[c] = y[c] + sense * DEVIATIONS * fit->rms * nearest->normal[c];
        if (fabs(vec3_dot(nearest_find(work->search, moved).normal, nearest->normal)) < M_SQRT1_2)
            return true;
    }
    return false;
}

rigid_sums refine_face_sums(const refiner *work, const cloud *scan, const pose_fit *fit)
{
    const rigid_sums all = sum_feet(work, scan, fit, FACES_ONLY);
    const double strays = refine_strays((1 - fit->share) * (double)scan->count);
    rigid_modes modes;
    if (!rigid_modes_of(&all, &modes))
        return all;
    rigid_sums sums = {.centre = {all.centre[0], all.centre[1], all.centre[2]}};
    for (size_t i = 0; i < scan->count; i++) {
        const foot *nearest = &work->feet[i];
        if (!(fabs(nearest->distance) < fit->limit) || nearest->on_edge)
            continue;
        double y[3];
        affine_apply(&fit->pose, scan->points + 3 * i, y);
        const double say = leverage(&all, &modes, y, nearest->normal);
        if (strays * say < 1 && !(FEW_SHARE * all.weight * say > 1 && is_beside_edge(work, fit, y, nearest)))
            add_foot(&sums, y, nearest, 1);
    }
    return sums;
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
        refine_measure(work, scan, &fit->pose, fit->limit);
        const double median = take_stock(work, scan, fit), limit = fit->limit;
        const rigid_sums sums = sum_feet(work, scan, fit, anneal ? BY_BIWEIGHT : IN_FULL);
        rigid_modes modes;
        if (!rigid_modes_of(&sums, &modes))
            return;
        double twist[6];
        const double moved = rigid_step(&modes, modes.undetermined, 6, sums.slope, twist) / sqrt(sums.weight);
        rigid_advance(sums.centre, twist, &fit->pose);
        if (anneal) {
            /* While the pose still moves, the points that pull it must stay within the limit. */
            fit->limit = fmin(limit, fmax(fmax(SHRINKING * limit, floor), MEDIANS * fmax(median, moved)));
            anneal = fit->limit < (1 - LAST_CHANGE) * limit || moved > LAST_CHANGE * limit;
            continue;
        }
        fit->limit = work->max_distance ? work->max_distance
                                        : fmin(fmax(DEVIATIONS * fit->rms, LEAST_LIMIT * work->size),
                                               REFINE_MOST_LIMIT * work->size);
        fit->settled = moved <= LAST_STEP * limit && fabs(fit->limit - limit) <= LAST_CHANGE * limit;
    }
}

double refine_outlier_distance(const refiner *work, const pose_fit *fit)
{
    return work->max_distance ? work->max_distance : fmax(fit->limit, NEAR_SHARE * work->size);
}

/* Of work->feet: 0 for each point on the model, and 1 for each beyond the limit. */
static double misfit_of(const refiner *work, size_t count, double limit)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += 1 - rigid_weight(work->feet[i].distance, limit);
    return sum;
}

typedef struct escape {
    affine pose;
    double limit, misfit; /* the latter before the motion */
} escape;

/* Along the one mode that takes the outlier's offset away at the least cost. False if the others would be
 * thrown off. */
static bool plan_escape(const rigid_sums *sums, const rigid_modes *modes, const double y[3],
                        const foot *nearest, escape *out)
{
    rigid_sums own = {.centre = {sums->centre[0], sums->centre[1], sums->centre[2]}};
    double direction[3], twist[6] = {0}, yield = 0;
    vec3_subtract(y, nearest->x, direction);
    direction_normalise(direction);
    rigid_add_offset(&own, y, direction, 1, 1);
    const double distance = fabs(nearest->distance);
    for (int m = 0; m < 6; m++) {
        const double *mode = modes->twists[m],
                     rate = vec3_dot(mode, own.slope) + vec3_dot(mode + 3, own.slope + 3);
        if (rate * rate <= yield * (modes->shares[m] + ESCAPE_DAMPING))
            continue;
        yield = rate * rate / (modes->shares[m] + ESCAPE_DAMPING);
        for (int i = 0; i < 6; i++)
            twist[i] = -distance / rate * mode[i];
    }
    rigid_advance(sums->centre, twist, &out->pose);
    out->limit = fmax(out->limit, ESCAPE_LIMIT * distance);
    /* The others' squared offsets grow by distance^2 / yield. */
    return distance * distance < yield * sums->weight * out->limit * out->limit;
}

static bool escape_once(const refiner *work, const cloud *scan, pose_fit *fit)
{
    refine_measure(work, scan, &fit->pose, fmax(FARTHEST_ESCAPE * work->size, fit->limit));
    const rigid_sums sums = refine_face_sums(work, scan, fit);
    const double limit = refine_outlier_distance(work, fit), before = misfit_of(work, scan->count, limit);
    rigid_modes modes;
    if (!rigid_modes_of(&sums, &modes))
        return false;
    const double gain = LEAST_GAIN + refine_strays((1 - fit->share) * (double)scan->count);
    escape plans[ESCAPE_TRIES];
    size_t count = 0;
    for (size_t i = 0; i < scan->count && count < ESCAPE_TRIES; i++) {
        double y[3];
        affine_apply(&fit->pose, scan->points + 3 * i, y);
        plans[count] = (escape){fit->pose, limit, 0};
        if (isfinite(work->feet[i].distance) && fabs(work->feet[i].distance) > limit &&
            plan_escape(&sums, &modes, y, &work->feet[i], &plans[count])) {
            plans[count].misfit = misfit_of(work, scan->count, plans[count].limit);
            count++;
        }
    }
    for (const escape *plan = plans; plan < plans + count && !context_cancelled(work->context); plan++) {
        pose_fit trial = {.pose = plan->pose, .limit = plan->limit};
        refine_pose(work, scan, true, 1, &trial);
        refine_measure(work, scan, &trial.pose, plan->limit);
        if (misfit_of(work, scan->count, plan->limit) > plan->misfit - gain)
            continue;
        refine_pose(work, scan, true, ESCAPE_STEPS, &trial);
        refine_measure(work, scan, &trial.pose, limit);
        if (misfit_of(work, scan->count, limit) < before - gain) {
            *fit = trial;
            return true;
        }
    }
    return false;
}

void refine_escape(const refiner *work, const cloud *scan, pose_fit *fit)
{
    for (int round = 0; round < ESCAPE_ROUNDS && escape_once(work, scan, fit);)
        round++;
}
