#include "infer/fit/profile.h"

#include "base/error.h"

/* Chosen. A last step of Newton's method makes the error far smaller than ROOT_TOLERANCE. */
static const double ROOT_TOLERANCE = 0.12, GAIN_TOLERANCE = 0.05, LONGEST_STRIDE = 1.5;
static const double LAST_STEP_SHARE = 0.2, SMALL_TURN = 1e-3;
enum { MOST_POINTS = 30 };

/* The quadratic model's view of the profile, at the point itself. */
typedef struct profile_shape {
    double height, slope, curvature;
} profile_shape;

static profile_shape shape_at(const fit_search *search, const scored_model *point, fit_parameter which)
{
    scored_model level = *point;
    double step[PARAMETER_COUNT] = {0}, turn[PARAMETER_COUNT] = {0};
    profile_shape shape = {point->log_likelihood + scoring_step(search, point, LONGEST_STRIDE, step),
                           point->score[which], 0.0};
    for (int p = 0; p < PARAMETER_COUNT; p++) {
        shape.slope -= point->information[which][p] * step[p];
        level.score[p] = 0.0;
    }
    turn[which] = SMALL_TURN * parameter_unit(point, which);
    shape.curvature = -2.0 * scoring_step(search, &level, LONGEST_STRIDE, turn) / (turn[which] * turn[which]);
    return shape;
}

/* The next point of the profile, started where the quadratic model of the last one puts it. */
static cadkl_status move_to(const fit_search *search, fit_parameter which, double place, scored_model *point,
                            cadkl_error *err)
{
    double step[PARAMETER_COUNT] = {0};
    step[which] = place - point->model.at[which];
    (void)scoring_step(search, point, 2.0 * LONGEST_STRIDE, step);
    fit_model start = point->model;
    for (int p = 0; p < PARAMETER_COUNT; p++)
        start.at[p] += step[p];
    return scoring_maximise(search, &start, (search_goal){GAIN_TOLERANCE, -INFINITY, (int)which}, point, NULL,
                            err);
}

cadkl_status profile_end(const fit_search *search, const scored_model *best, fit_parameter which, int side,
                         double *end, scored_model *better, cadkl_error *err)
{
    /* Distances count outwards from the best value. */
    const double origin = best->model.at[which];
    const double room = side * ((side < 0 ? search->low[which] : search->high[which]) - origin);
    scored_model inside = *best;
    inside.model.free[which] = false;
    const profile_shape top = shape_at(search, &inside, which);
    const double descent = fmax(-side * top.slope, 0.0);
    double near = 0.0, far = INFINITY;
    double next = ROOT_95 * ROOT_95 /
                  (descent + sqrt(descent * descent + fmax(top.curvature, 0.0) * ROOT_95 * ROOT_95));
    for (int count = 0; count < MOST_POINTS && near < room; count++) {
        if (!(next > near && next < far))
            next = 0.5 * (near + far);
        next = fmin(fmin(next, near + LONGEST_STRIDE * parameter_unit(&inside, which)), room);
        scored_model point = inside;
        PROPAGATE(move_to(search, which, origin + side * next, &point, err));
        if (point.log_likelihood > better->log_likelihood)
            *better = point;
        if (!isfinite(point.log_likelihood)) {
            far = next;
            continue;
        }
        const profile_shape shape = shape_at(search, &point, which);
        const double root = sqrt(2.0 * fmax(top.height - shape.height, 0.0));
        if (root < ROOT_95) {
            near = next;
            inside = point;
        } else {
            far = next;
        }
        next += (ROOT_95 - root) * root / (-side * shape.slope);
        if (fabs(root - ROOT_95) < ROOT_TOLERANCE && next >= near && next <= fmin(far, room) &&
            fabs(next - side * (point.model.at[which] - origin)) < LAST_STEP_SHARE * next) {
            far = next;
            break;
        }
    }
    *end = origin + side * (near < room ? far : INFINITY);
    return CADKL_OK;
}
