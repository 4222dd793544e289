#include "kriging/patches.h"

/* Chosen like PATCH_SIZE: the most observations in a box with its margin, and that margin over its longest
 * side. */
enum { MOST_INSIDE = 200 };
static const double MARGIN_SHARE = 0.125;
/* Chosen: a box is not halved below this share of the whole, which is near the rounding of coordinates. */
static const double SMALLEST_SHARE = 1e-10;
/* Derived: these bracket any threshold of gather(), and so many halvings find it to 1%. */
static const double LOG_THRESHOLDS[2] = {-1.0, 200.0};
enum { BISECTIONS = 15 };

static int longest_axis(const box *bounds)
{
    int axis = 0;
    for (int other = 1; other < 3; other++)
        if (bounds->high[other] - bounds->low[other] > bounds->high[axis] - bounds->low[axis])
            axis = other;
    return axis;
}

static patch_node node_of(box core)
{
    const int axis = longest_axis(&core);
    return (patch_node){core, MARGIN_SHARE * (core.high[axis] - core.low[axis]), 0};
}

typedef struct gathering {
    const tree_point *points;
    const patch_node *patch;
    double threshold;
    size_t count, most;
    uint32_t *members; /* or NULL */
} gathering;

/* All that the margin encloses is taken. Beyond it the density falls with the sixth power of the distance,
 * since the first points of the tree's order are spread evenly. */
static bool within_reach(const gathering *job, const double low[3], const double high[3], uint32_t number)
{
    const patch_node *patch = job->patch;
    double gaps[3];
    for (int axis = 0; axis < 3; axis++) {
        const double below = patch->core.low[axis] - high[axis];
        const double above = low[axis] - patch->core.high[axis];
        const double gap = (below > above ? below : above) - patch->margin;
        gaps[axis] = gap > 0.0 ? gap : 0.0;
    }
    const double distance = vec3_norm(gaps);
    const double ratio = 1.0 + 2.0 * MARGIN_SHARE * distance / patch->margin;
    const double cube = ratio * ratio * ratio;
    return distance == 0.0 || cube * cube * (number + 1.0) <= job->threshold;
}

/* Stops after one too many. A subtree's numbers are above its root's. */
static void gather(gathering *job, size_t first, size_t end, box bounds)
{
    const size_t middle = (first + end) / 2;
    const tree_point *point = &job->points[middle];
    if (first == end || job->count > job->most || !within_reach(job, bounds.low, bounds.high, point->number))
        return;
    if (within_reach(job, point->x, point->x, point->number) && job->count++ < job->most && job->members)
        job->members[job->count - 1] = point->index;
    box below = bounds;
    below.high[point->axis] = bounds.low[point->axis] = point->x[point->axis];
    gather(job, first, middle, below);
    gather(job, middle + 1, end, bounds);
}

static size_t gather_all(const patch_tree *tree, size_t patch, double threshold, size_t most,
                         uint32_t *members)
{
    gathering job = {tree->points.nodes, &tree->nodes[patch], threshold, 0, most, NULL};
    job.members = members;
    gather(&job, 0, tree->points.count, tree->nodes[0].core);
    return job.count;
}

bool patch_tree_build(const observation_set *known, const box *bounds, bool whole, arena *pool,
                      patch_tree *out)
{
    *out = (patch_tree){.metric = covariance_traits_of(known->cov)->metric, .count = 1};
    double *mapped = ARENA_NEW(pool, double, 3 * known->count);
    if (!mapped || !ARENA_RESERVE(pool, out->nodes, out->capacity, 1))
        return false;
    box all = box_mapped(bounds, &out->metric);
    for (size_t i = 0; i < known->count; i++) {
        affine_apply(&out->metric, known->list[i].x, mapped + 3 * i);
        box_include(&all, mapped + 3 * i);
    }
    out->nodes[0] = node_of(all);
    if (!point_tree_build(known->count, mapped, pool, &out->points))
        return false;
    for (size_t k = 0; !whole && k < out->count; k++) {
        if (out->nodes[k].margin < SMALLEST_SHARE * out->nodes[0].margin ||
            gather_all(out, k, 0.0, MOST_INSIDE, NULL) <= MOST_INSIDE)
            continue;
        if (!ARENA_RESERVE(pool, out->nodes, out->capacity, out->count + 2))
            return false;
        box halves[2] = {out->nodes[k].core, out->nodes[k].core};
        const int axis = longest_axis(&halves[0]);
        halves[0].high[axis] = halves[1].low[axis] = 0.5 * (halves[0].low[axis] + halves[0].high[axis]);
        out->nodes[k].children = out->count;
        out->nodes[out->count++] = node_of(halves[0]);
        out->nodes[out->count++] = node_of(halves[1]);
    }
    return true;
}

size_t patch_members(const patch_tree *tree, size_t patch, uint32_t *members)
{
    if (tree->count == 1) {
        for (size_t i = 0; i < tree->points.count; i++)
            members[i] = (uint32_t)i;
        return tree->points.count;
    }
    double bracket[2] = {LOG_THRESHOLDS[0], LOG_THRESHOLDS[1]};
    for (int step = 0; step < BISECTIONS; step++) {
        const double middle = 0.5 * (bracket[0] + bracket[1]);
        bracket[gather_all(tree, patch, exp(middle), PATCH_SIZE, NULL) > PATCH_SIZE] = middle;
    }
    const size_t count = gather_all(tree, patch, exp(bracket[0]), PATCH_SIZE, members);
    return count < PATCH_SIZE ? count : PATCH_SIZE;
}

/* 1 in the box, and falling to 0 across its margin with two continuous derivatives. */
static double bump(const patch_node *node, const double x[3])
{
    double product = 1.0;
    for (int axis = 0; axis < 3; axis++) {
        const double below = node->core.low[axis] - x[axis];
        const double above = x[axis] - node->core.high[axis];
        const double gap = below > above ? below : above;
        if (gap <= 0.0)
            continue;
        if (gap >= node->margin)
            return 0.0;
        const double t = 1.0 - gap / node->margin;
        product *= t * t * t * (10.0 + t * (6.0 * t - 15.0));
    }
    return product;
}

/* A point beyond all boxes belongs to the nearest. */
static void map_inside(const patch_tree *tree, const double x[3], double out[3])
{
    affine_apply(&tree->metric, x, out);
    for (int axis = 0; axis < 3; axis++)
        out[axis] = fmin(fmax(out[axis], tree->nodes[0].core.low[axis]), tree->nodes[0].core.high[axis]);
}

/* Counts the point in its patches' `places`, and unless `list` is NULL enters it there. */
static void enter_point(const patch_tree *tree, size_t node, const double x[3], size_t point, size_t *places,
                        patch_entry *list)
{
    const double weight = bump(&tree->nodes[node], x);
    const size_t children = tree->nodes[node].children;
    if (weight == 0.0)
        return;
    if (children) {
        enter_point(tree, children, x, point, places, list);
        enter_point(tree, children + 1, x, point, places, list);
        return;
    }
    if (list)
        list[places[node]] = (patch_entry){point, weight};
    places[node]++;
}

static void enter_points(const patch_tree *tree, size_t count, const double *points, size_t *places,
                         patch_entry *list)
{
    for (size_t point = 0; point < count; point++) {
        double x[3];
        map_inside(tree, points + 3 * point, x);
        enter_point(tree, 0, x, point, places, list);
    }
}

bool patch_entries_find(const patch_tree *tree, size_t count, const double *points, arena *pool,
                        patch_entries *out)
{
    size_t *starts = out->starts = ARENA_NEW(pool, size_t, tree->count + 2);
    double *sums = ARENA_NEW(pool, double, count);
    if (pool->failed)
        return false;
    enter_points(tree, count, points, starts + 2, NULL);
    for (size_t node = 0; node < tree->count; node++)
        starts[node + 2] += starts[node + 1];
    const size_t total = starts[tree->count + 1];
    out->list = ARENA_NEW(pool, patch_entry, total);
    if (!out->list)
        return false;
    enter_points(tree, count, points, starts + 1, out->list);
    for (size_t k = 0; k < total; k++)
        sums[out->list[k].point] += out->list[k].weight;
    for (size_t k = 0; k < total; k++)
        out->list[k].weight /= sums[out->list[k].point];
    return true;
}
