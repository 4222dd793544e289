#include "infer/scan/pose_search.h"

#include "base/context.h"
#include "base/size.h"
#include "generator/point_tree.h"
#include "infer/scan/rigid.h"

#include <stdlib.h>

/* All chosen. A trial succeeds about once in 300 on a part without symmetry. */
enum { TRIALS = 4000, TRIAL_POINTS = 48, TRIAL_STEPS = 12, SURVIVORS = 200, SURVIVOR_STEPS = 8 };
enum { NEIGHBOURS = 12, COMPARED_POINTS = 16 };
/* Shares of the size: the first limit of a trial and of a survivor, and the distance of distinct poses. */
static const double TRIAL_LIMIT = 0.4, SURVIVOR_LIMIT = 0.1, DISTINCT = 0.04;
static const double DAMPING = 0.005;
/* A pose whose misfit is larger than the best one's by this cannot overtake it. */
static const double HOPELESS = 0.15;

typedef struct attempt {
    affine pose;
    double misfit; /* from 0, where all points lie on the model, to 1, where none does */
} attempt;

/* The limit shrinks from `first` to `last`, at which the misfit is taken. */
static void settle(const rough_model *model, const cloud *scan, double first, double last, int steps,
                   attempt *trial)
{
    for (int step = 0; step <= steps; step++) {
        const double limit = first * pow(last / first, (double)step / steps);
        rigid_sums sums = {0};
        affine_apply(&trial->pose, scan->centre, sums.centre);
        for (size_t i = 0; i < scan->count; i++) {
            double y[3], direction[3];
            affine_apply(&trial->pose, scan->points + 3 * i, y);
            const double offset = rough_model_offset(model, y, direction),
                         weight = rigid_weight(offset, limit);
            if (weight > 0) {
                rigid_add_point(&sums, y, weight);
                rigid_add_offset(&sums, y, direction, offset, weight);
            }
        }
        trial->misfit = 1 - sums.weight / (double)scan->count;
        double twist[6];
        if (step < steps && rigid_damped_step(&sums, DAMPING, twist))
            rigid_advance(sums.centre, twist, &trial->pose);
    }
}

/* A right-handed frame at x whose last axis is `normal`, turned about that by `spin`. */
static affine frame_at(const double x[3], const double normal[3], double spin)
{
    double first[3], second[3];
    vec3_cross(normal, fabs(normal[0]) < M_SQRT1_2 ? (double[]){1, 0, 0} : (double[]){0, 1, 0}, first);
    direction_normalise(first);
    vec3_cross(normal, first, second);
    affine frame;
    for (int c = 0; c < 3; c++) {
        frame.linear[c][0] = cos(spin) * first[c] + sin(spin) * second[c];
        frame.linear[c][1] = cos(spin) * second[c] - sin(spin) * first[c];
        frame.linear[c][2] = normal[c];
        frame.shift[c] = x[c];
    }
    return frame;
}

/* Of either sense, from the plane through the nearest points. */
static void estimate_normal(const point_tree *tree, const double x[3], double normal[3])
{
    uint32_t numbers[NEIGHBOURS];
    const size_t count = point_tree_nearest(tree, x, tree->count, NEIGHBOURS, numbers);
    rigid_sums sums = {.centre = {x[0], x[1], x[2]}};
    for (size_t k = 0; k < count; k++)
        rigid_add_point(&sums, tree->nodes[tree->order[numbers[k]]].x, 1);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            sums.second[i][j] -= sums.first[i] * sums.first[j] / sums.weight;
    rigid_axes(sums.second);
    memcpy(normal, sums.second[0], sizeof sums.second[0]);
}

static int compare_attempts(const void *a, const void *b)
{
    const attempt *first = a, *second = b;
    return (first->misfit > second->misfit) - (first->misfit < second->misfit);
}

/* Moves the best distinct attempts to the front, and returns their number. */
static size_t keep_best(attempt *attempts, size_t count, size_t most, const cloud *scan, double size)
{
    qsort(attempts, count, sizeof *attempts, compare_attempts);
    size_t kept = 0;
    for (size_t i = 0; i < count && kept < most; i++) {
        bool distinct = true;
        for (size_t k = 0; distinct && k < kept; k++)
            distinct = rigid_distance(&attempts[i].pose, &attempts[k].pose,
                                      size_min(scan->count, COMPARED_POINTS), scan->points) > DISTINCT * size;
        if (distinct)
            attempts[kept++] = attempts[i];
    }
    return kept;
}

size_t pose_search(const cadkl_context *context, const rough_model *model, const cloud *scan,
                   const cloud *trial, double size, affine poses[SEARCH_MOST_POSES])
{
    const cloud few = cloud_first(trial, TRIAL_POINTS), more = cloud_first(trial, SEARCH_POINTS);
    arena scratch = {0};
    point_tree tree;
    attempt *attempts = ARENA_NEW(&scratch, attempt, TRIALS);
    if (!attempts || !point_tree_build(scan->count, scan->points, &scratch, &tree)) {
        arena_release(&scratch);
        return 0;
    }
    double normals[SEARCH_POINTS][3] = {{0}};
    for (size_t i = 0; i < more.count; i++)
        estimate_normal(&tree, more.points + 3 * i, normals[i]);
#pragma omp parallel for schedule(dynamic, 16)
    for (size_t k = 0; k < TRIALS; k++) {
        const size_t anchor = k * more.count / TRIALS;
        const double sense = k % 2 ? -1 : 1, *normal = normals[anchor];
        const affine from = frame_at(more.points + 3 * anchor,
                                     (double[]){sense * normal[0], sense * normal[1], sense * normal[2]}, 0);
        const affine to = frame_at(model->points[k].x, model->points[k].normal, (double)k);
        const affine back = affine_inverse(&from);
        attempts[k] = (attempt){affine_compose(&to, &back), 1};
        /* A point of the model that has no normal gives no motion. */
        if (affine_determinant(&to) > 0 && !context_cancelled(context))
            settle(model, &few, TRIAL_LIMIT * size, 2 * SEARCH_LIMIT * size, TRIAL_STEPS, &attempts[k]);
        else
            attempts[k].pose = affine_identity();
    }
    size_t count = keep_best(attempts, TRIALS, SURVIVORS, trial, size);
#pragma omp parallel for schedule(dynamic)
    for (size_t k = 0; k < count; k++)
        settle(model, &more, SURVIVOR_LIMIT * size, SEARCH_LIMIT * size, SURVIVOR_STEPS, &attempts[k]);
    count = keep_best(attempts, count, SEARCH_MOST_POSES, trial, size);
    while (attempts[count - 1].misfit > attempts[0].misfit + HOPELESS)
        count--;
    for (size_t k = 0; k < count; k++)
        poses[k] = attempts[k].pose;
    arena_release(&scratch);
    return count;
}
