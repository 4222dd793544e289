#include "infer/scan/align.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "infer/scan/pose_search.h"

/* All chosen. Candidates settle on the first number of points, and are compared on the second. */
enum { SETTLING_POINTS = 400, JUDGING_POINTS = 5000, CANDIDATE_STEPS = 25, FINAL_STEPS = 50, LAST_STEPS = 4 };
enum { WALL_PROBES = 4, RETURN_STEPS = 12, MOST_CANDIDATES = 4 + 2 * SEARCH_MOST_POSES + WALL_PROBES };
/* In the second search, one point in so many is an outlier of the first. */
enum { OUTLIER_PERIOD = 4, FEWEST_OUTLIERS = 3 };
/* Shares of the size: the first limit for the pose as given, the thickest wall that a scan may have slipped
 * through, and the movement up to which a scan counts as given in the model's frame. */
static const double FIRST_LIMIT = 0.2, THICKEST_WALL = 0.08, NEARBY = 0.25;
/* Two poses fit alike if their scatters differ by this share, beyond what chance explains. */
static const double ALIKE = 0.05;
/* A finalist starts from this multiple of its limit, and has lost at most this share of the points. */
static const double WIDENING = 3.0, CLOSE_BEHIND = 0.05;
enum { FINALISTS = 4 };
/* A pose that loses less than this share of the points is worth telling of. */
static const double RIVAL_SHARE = 0.003;

typedef struct candidate {
    pose_fit fit;
    bool polished;
    double *distances; /* of the judging points, without their signs */
} candidate;

typedef struct contest {
    refiner work;
    cloud settling, judging;
    arena *pool;
    size_t count;
    candidate entries[MOST_CANDIDATES];
} contest;

static void judge(const contest *race, candidate *entry)
{
    refine_measure(&race->work, &race->judging, &entry->fit.pose,
                   fmax(REFINE_MOST_LIMIT * race->work.size, race->work.max_distance));
    for (size_t i = 0; i < race->judging.count; i++)
        entry->distances[i] = fabs(race->work.feet[i].distance);
}

static bool is_known(const contest *race, const pose_fit *fit)
{
    for (const candidate *entry = race->entries; entry < race->entries + race->count; entry++)
        if (rigid_distance(&entry->fit.pose, &fit->pose, race->settling.count, race->settling.points) <
                fmin(fit->rms, entry->fit.rms) &&
            fit->rms < 2 * entry->fit.rms && entry->fit.rms < 2 * fit->rms)
            return true;
    return false;
}

static void enter(contest *race, const cloud *settling, const affine *pose, double limit, bool anneal)
{
    candidate *entry = &race->entries[race->count];
    *entry = (candidate){{.pose = *pose, .limit = fmax(limit, race->work.max_distance)},
                         false,
                         ARENA_NEW(race->pool, double, race->judging.count)};
    if (!entry->distances || context_cancelled(race->work.context))
        return;
    context_progress(race->work.context, "aligning", (double)race->count / MOST_CANDIDATES);
    refine_pose(&race->work, settling, anneal, CANDIDATE_STEPS, &entry->fit);
    if (is_known(race, &entry->fit))
        return;
    refine_escape(&race->work, settling, &entry->fit);
    if (is_known(race, &entry->fit))
        return;
    judge(race, entry);
    race->count++;
}

static double misfit(const contest *race, const candidate *entry, double limit)
{
    double sum = 0;
    for (size_t i = 0; i < race->judging.count; i++)
        sum += 1 - rigid_weight(entry->distances[i], limit);
    return sum;
}

/* Minus the log-likelihood a point, up to a constant, if the inliers spread over about their limit and the
 * outliers over the size. It weighs a close fit of some points against a loose fit of all. */
static double surprise(const contest *race, const candidate *entry)
{
    const double limit = refine_outlier_distance(&race->work, &entry->fit);
    const double count = (double)race->judging.count;
    double inliers = 0;
    for (size_t i = 0; i < race->judging.count; i++)
        inliers += entry->distances[i] < limit;
    const double share = (inliers + 0.5) / (count + 1);
    return share * log(limit / share) + (1 - share) * log(race->work.size / (1 - share));
}

/* All are judged at one limit: that of the least surprising. */
static const candidate *leader(const contest *race, double *limit)
{
    const candidate *likeliest = race->entries;
    for (const candidate *entry = likeliest + 1; entry < race->entries + race->count; entry++)
        likeliest = surprise(race, entry) < surprise(race, likeliest) ? entry : likeliest;
    *limit = refine_outlier_distance(&race->work, &likeliest->fit);
    const candidate *best = race->entries;
    for (const candidate *entry = best + 1; entry < race->entries + race->count; entry++)
        best = misfit(race, entry, *limit) < misfit(race, best, *limit) ? entry : best;
    return best;
}

/* Whether `other` loses no more points than chance explains (McNemar's test), and scatters no more. */
static bool fits_alike(const contest *race, const candidate *best, const candidate *other, double limit)
{
    double lost = 0, gained = 0, both = 0, squares[2] = {0, 0};
    for (size_t i = 0; i < race->judging.count; i++) {
        const double own = best->distances[i], rival = other->distances[i];
        lost += own < limit && rival >= limit;
        gained += own >= limit && rival < limit;
        if (own < limit && rival < limit) {
            both++;
            squares[0] += own * own;
            squares[1] += rival * rival;
        }
    }
    const double rounding = race->work.search->bodies->rounding + race->work.search->contact;
    /* Six parameters that are fitted to n points may take 12 / n off the scatter by chance. */
    const double chance = 12 / fmax(both - 6, 1);
    const double strays = refine_strays((double)race->judging.count - both - lost);
    return lost - gained <= fmax(2 * sqrt(lost + gained), strays) &&
           sqrt(squares[1]) <= (1 + ALIKE + chance) * sqrt(squares[0]) + sqrt(both) * rounding;
}

static bool enter_searched(contest *race, const rough_model *model, const cloud *trial)
{
    affine poses[SEARCH_MOST_POSES];
    const size_t count =
        pose_search(race->work.context, model, &race->judging, trial, race->work.size, poses);
    const cloud settling = cloud_first(trial, SETTLING_POINTS);
    for (size_t k = 0; k < count; k++)
        enter(race, &settling, &poses[k], SEARCH_LIMIT * race->work.size, true);
    return count > 0;
}

/* On a nearly symmetric part, a wrong pose fits all but a few points, such as those of a keyway. So the
 * search is repeated with more weight on the leader's outliers. */
static bool enter_for_outliers(contest *race, const rough_model *model)
{
    double limit = 0, points[SEARCH_POINTS][3];
    const candidate *best = leader(race, &limit);
    cloud trial = cloud_first(&race->judging, SEARCH_POINTS);
    memcpy(points, trial.points, trial.count * sizeof *points);
    trial.points = points[0];
    size_t found = 0;
    for (size_t i = 0; i < race->judging.count && found * OUTLIER_PERIOD < trial.count; i++)
        if (best->distances[i] >= limit)
            memcpy(points[OUTLIER_PERIOD * found++], race->judging.points + 3 * i, sizeof *points);
    if (found < FEWEST_OUTLIERS)
        return true;
    for (size_t k = found; k * OUTLIER_PERIOD < trial.count; k++)
        memcpy(points[OUTLIER_PERIOD * k], points[OUTLIER_PERIOD * (k - found)], sizeof *points);
    return enter_searched(race, model, &trial);
}

/* The scan of one side of a thin wall fits the other side nearly as well, and the search is too rough to tell
 * them apart. So the leader is also moved through the wall at a few of its points. */
static void enter_through_walls(contest *race)
{
    const nearest_search *search = race->work.search;
    double limit = 0;
    const affine start = leader(race, &limit)->fit.pose;
    for (size_t i = 0; i < size_min(WALL_PROBES, race->judging.count); i++) {
        double y[3];
        affine_apply(&start, race->judging.points + 3 * i, y);
        const foot near = nearest_find(search, y);
        foot far = near;
        double depth = search->contact + search->bodies->rounding;
        while (vec3_dot(far.normal, near.normal) > -M_SQRT1_2 &&
               (depth *= 2) < THICKEST_WALL * race->work.size) {
            for (int c = 0; c < 3; c++)
                y[c] = near.x[c] - depth * near.normal[c];
            far = nearest_find(search, y);
        }
        affine pose = start;
        for (int c = 0; c < 3; c++)
            pose.shift[c] += far.x[c] - near.x[c];
        if (vec3_dot(far.normal, near.normal) <= -M_SQRT1_2)
            enter(race, &race->settling, &pose, vec3_distance(far.x, near.x) + limit, true);
    }
}

/* A part that is too large or too small all round fits closely on half of its faces. Plain least squares
 * centre it, from the pose as given and from the leader's. */
static void enter_plain(contest *race)
{
    double limit = 0;
    const affine poses[2] = {race->entries[0].fit.pose, leader(race, &limit)->fit.pose};
    for (int k = 0; k < 2; k++)
        enter(race, &race->settling, &poses[k], REFINE_MOST_LIMIT * race->work.size, false);
}

/* Features that few of the settling points met get their say, from a wider limit. */
static void polish(const contest *race, candidate *entry)
{
    if (entry->polished)
        return;
    entry->polished = true;
    refine_pose(&race->work, &race->judging, false, FINAL_STEPS, &entry->fit);
    judge(race, entry);
    const pose_fit plain = entry->fit;
    const double before = surprise(race, entry);
    pose_fit wide = {.pose = plain.pose, .limit = WIDENING * refine_outlier_distance(&race->work, &plain)};
    refine_pose(&race->work, &race->judging, true, FINAL_STEPS, &wide);
    refine_escape(&race->work, &race->judging, &wide);
    entry->fit = wide;
    judge(race, entry);
    if (surprise(race, entry) > before) {
        entry->fit = plain;
        judge(race, entry);
    }
}

static double movement(const contest *race, const affine *pose)
{
    const affine identity = affine_identity();
    return rigid_distance(pose, &identity, race->settling.count, race->settling.points);
}

/* The leader; then those that are close behind it perhaps only for want of that, nearby ones first. */
static void polish_finalists(contest *race)
{
    for (int round = 0; round < FINALISTS; round++) {
        double limit = 0, least = INFINITY;
        const candidate *best = leader(race, &limit);
        const double close = misfit(race, best, limit) + CLOSE_BEHIND * (double)race->judging.count;
        candidate *next = NULL;
        for (candidate *entry = race->entries; entry < race->entries + race->count; entry++) {
            const bool distant = entry != best && movement(race, &entry->fit.pose) > NEARBY * race->work.size;
            const double own = misfit(race, entry, limit), rank = own + (distant ? close : 0);
            if (!entry->polished && own < close && rank < least &&
                (entry == best || !fits_alike(race, best, entry, limit))) {
                least = rank;
                next = entry;
            }
        }
        if (!next)
            return;
        polish(race, next);
    }
}

static candidate choose(const contest *race, alignment *out)
{
    double limit = 0, least = INFINITY;
    const candidate *best = leader(race, &limit), *chosen = best;
    const double rivals = misfit(race, best, limit) + RIVAL_SHARE * (double)race->judging.count;
    for (const candidate *entry = race->entries; entry < race->entries + race->count; entry++) {
        const double moved = movement(race, &entry->fit.pose);
        if (moved < least && fits_alike(race, best, entry, limit)) {
            least = moved;
            chosen = entry;
        }
    }
    for (const candidate *entry = race->entries; entry < race->entries + race->count; entry++)
        out->ambiguous |= (fits_alike(race, best, entry, limit) || misfit(race, entry, limit) < rivals) &&
                          rigid_distance(&entry->fit.pose, &chosen->fit.pose, race->settling.count,
                                         race->settling.points) > limit;
    return *chosen;
}

/* On its way the scan may have moved along the undetermined motions, pulled by what became outliers. That is
 * undone, unless it would then hang over an edge. */
static void undo_drift(const contest *race, candidate *chosen)
{
    judge(race, chosen);
    rigid_sums sums = refine_face_sums(&race->work, &race->judging, &chosen->fit);
    const double limit = refine_outlier_distance(&race->work, &chosen->fit);
    candidate back = {chosen->fit, true, ARENA_NEW(race->pool, double, race->judging.count)};
    rigid_modes modes;
    if (!back.distances || !rigid_modes_of(&sums, &modes) || !modes.undetermined)
        return;
    for (int m = 0; m < modes.undetermined; m++)
        modes.shares[m] = 1; /* the whole movement counts now */
    for (int step = 0; step < RETURN_STEPS; step++) {
        memset(sums.slope, 0, sizeof sums.slope);
        for (size_t i = 0; i < race->judging.count; i++) {
            const double *x = race->judging.points + 3 * i;
            double y[3];
            affine_apply(&back.fit.pose, x, y);
            for (int c = 0; c < 3 && chosen->distances[i] < chosen->fit.limit; c++)
                rigid_add_offset(&sums, y, (double[]){c == 0, c == 1, c == 2}, y[c] - x[c], 1);
        }
        double twist[6];
        (void)rigid_step(&modes, 0, modes.undetermined, sums.slope, twist);
        rigid_advance(sums.centre, twist, &back.fit.pose);
    }
    refine_pose(&race->work, &race->judging, false, FINAL_STEPS, &back.fit);
    judge(race, &back);
    if (fits_alike(race, chosen, &back, limit))
        *chosen = back;
}

static cadkl_status run_contest(contest *race, const cloud *scan, bool search, alignment *out,
                                cadkl_error *err)
{
    const refiner *work = &race->work;
    const affine identity = affine_identity();
    enter(race, &race->settling, &identity, FIRST_LIMIT * work->size, true);
    enter(race, &race->settling, &identity, SEARCH_LIMIT * work->size, true); /* lest a fixture drag it off */
    rough_model model;
    const bool entered = race->count && (!search || (rough_model_create(work->search, race->pool, &model) &&
                                                     enter_searched(race, &model, &race->judging) &&
                                                     enter_for_outliers(race, &model)));
    if (entered) {
        enter_through_walls(race);
        enter_plain(race);
    }
    PROPAGATE(context_check(work->context, err));
    if (!entered || race->pool->failed)
        return FAIL_MEMORY(err);
    polish_finalists(race);
    candidate chosen = choose(race, out);
    polish(race, &chosen);
    undo_drift(race, &chosen);
    const bool settled = chosen.fit.settled;
    refine_pose(work, scan, false, LAST_STEPS, &chosen.fit);
    out->fit = chosen.fit;
    out->fit.settled |= settled;
    out->outlier_distance = refine_outlier_distance(work, &chosen.fit);
    out->moved = movement(race, &chosen.fit.pose);
    out->distant = out->moved > NEARBY * work->size;
    chosen.fit.limit = out->outlier_distance;
    refine_measure(work, scan, &chosen.fit.pose, chosen.fit.limit);
    const rigid_sums sums = refine_face_sums(work, scan, &chosen.fit);
    rigid_modes modes;
    out->freedom_count = rigid_modes_of(&sums, &modes) ? freedom_list(&sums, &modes, out->freedoms) : -1;
    out->ambiguous &= out->freedom_count == 0;
    return race->pool->failed ? FAIL_MEMORY(err) : context_check(work->context, err);
}

cadkl_status align_scan(refiner work, const cloud *scan, bool search, alignment *out, cadkl_error *err)
{
    *out = (alignment){0};
    PROPAGATE(context_require_address_space(err));
    arena pool = {0};
    work.feet = ARENA_NEW(&pool, foot, scan->count);
    contest race = {.work = work,
                    .settling = cloud_first(scan, SETTLING_POINTS),
                    .judging = cloud_first(scan, JUDGING_POINTS),
                    .pool = &pool};
    const cadkl_status status = work.feet ? run_contest(&race, scan, search, out, err) : FAIL_MEMORY(err);
    arena_release(&pool);
    return status;
}
