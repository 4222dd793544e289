/* Measuring a scan against a model. */
#include "base/context.h"
#include "base/error.h"
#include "base/units.h"
#include "geometry/elements/element_domain.h"
#include "infer/scan/verdict.h"

#include <stdlib.h>

/* Of the size: beyond it a point that was not aligned is an outlier, as a mesh's node is off its domain. */
static const double OFF_SHARE = 0.02;
/* Chosen: a scan of fewer points has no size of its own. */
enum { SIZED_POINTS = 100, BLOCK_POINTS = 1024 };
/* Derived: the arrays of the result, twice where outliers are dropped. */
static const double BYTES_PER_POINT = 2 * 72.0, BYTES_PER_LINK = 2 * 14.0;

static cadkl_status select_faces(const scan_case *job, cadkl_domain kind, const char *faces,
                                 const char *solids, arena *pool, domain *out, cadkl_error *err)
{
    const cadkl_model *model = job->model;
    const unsigned dimensions = model->mesh ? mesh_dimensions(model->mesh) : 0;
    if (kind == CADKL_DOMAIN_CURVE || (model->mesh ? dimensions < 1U << 2U : !model->face_count))
        return FAIL(
            err, kind == CADKL_DOMAIN_CURVE ? CADKL_ERR_ARGUMENT : CADKL_ERR_GEOMETRY,
            "%s: a deviation is a distance from faces, and %s; give a surface or a solid first, and the "
            "scan second",
            model->path, kind == CADKL_DOMAIN_CURVE ? "a curve has no outside" : "it has none");
    if (model->mesh && (faces || solids))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "%s is a mesh, which has no numbered %s; choose a part with --set", model->path,
                    faces ? "faces" : "solids");
    if (model->mesh) /* the surface of solid elements leaves out those faces that lie against each other */
        return element_domain_select(job->context, model, dimensions >> 3U ? CADKL_DOMAIN_SURFACE : kind,
                                     pool, out, err);
    const cadkl_status status = domain_select(job->context, model, kind, faces, solids, pool, out, err);
    if (status != CADKL_ERR_GEOMETRY || kind != CADKL_DOMAIN_HIGHEST)
        return status;
    /* A solid that does not close still has its faces. */
    return domain_select(job->context, model, CADKL_DOMAIN_SURFACE, faces, solids, pool, out, err);
}

static double choose_scale(const scan_case *job)
{
    double scan_mm = 1, model_mm = 1;
    if (!job->scan->unit)
        return 1;
    if (unit_millimetres(job->scan->unit, &scan_mm) && unit_millimetres(job->model->unit, &model_mm))
        return scan_mm / model_mm;
    context_warn(job->context, "%s has no unit, so the scan is not converted from %s; name one with --unit",
                 job->model->path, job->scan->unit);
    return 1;
}

static cadkl_status find_motion(const scan_case *job, cadkl_deviation *out, cadkl_error *err)
{
    const double named = job->scale * job->scan->max_distance;
    const double size = job->sample.count < SIZED_POINTS ? box_diagonal(&job->search.bounds) : job->size;
    out->found.fit.pose = affine_identity();
    out->outlier_distance = named ? named : OFF_SHARE * size;
    if (out->aligned) {
        PROPAGATE(verdict_alignable(job, err));
        PROPAGATE(align_scan((refiner){job->context, &job->search, job->size, named, NULL}, &job->sample,
                             verdict_searchable(job), &out->found, err));
        PROPAGATE(verdict_on_pose(job, &out->found, err));
        out->outlier_distance = out->found.outlier_distance;
    }
    for (int i = 0; i < 3; i++) {
        memcpy(out->motion[i], out->found.fit.pose.linear[i], sizeof(double[3]));
        out->motion[i][3] = out->found.fit.pose.shift[i];
    }
    out->motion[3][3] = 1;
    return CADKL_OK;
}

/* The inputs, so that no output overwrites one. */
static void note_files(const scan_case *job, cadkl_mesh *feet)
{
    const cadkl_mesh *scan = job->scan;
    feet->files = ARENA_NEW(&feet->memory, const char *, 2);
    if (!feet->files)
        return;
    feet->files[feet->file_count++] =
        arena_copy_text(&feet->memory, scan->file_count ? scan->files[0] : "the scan");
    feet->files[feet->file_count++] = arena_copy_text(&feet->memory, job->model->path);
}

static cadkl_status measure_points(const scan_case *job, cadkl_deviation *out, cadkl_error *err)
{
    cadkl_mesh *feet = &out->feet;
    const size_t count = out->point_count = mesh_node_count(job->scan);
    if (!mesh_copy_points(job->scan, NULL, feet))
        return FAIL_MEMORY(err);
    note_files(job, feet);
    feet->unit = unit_canonical(job->model->unit);
    feet->values = ARENA_NEW(&feet->memory, double, count);
    out->offsets = ARENA_NEW(&feet->memory, double, 3 * count);
    out->outliers = ARENA_NEW(&feet->memory, uint8_t, count);
    out->faces = job->model->mesh ? NULL : ARENA_NEW(&feet->memory, int32_t, count);
    if (feet->memory.failed)
        return FAIL_MEMORY(err);
    size_t on_edges = 0;
#pragma omp parallel for schedule(dynamic, BLOCK_POINTS) reduction(+ : on_edges)
    for (size_t i = 0; i < count; i++) {
        if (context_cancelled(job->context))
            continue;
        if (i % BLOCK_POINTS == 0)
            context_progress(job->context, "measuring", (double)i / (double)count);
        double *x = feet->points + 3 * i, y[3] = {job->scale * x[0], job->scale * x[1], job->scale * x[2]};
        affine_apply(&out->found.fit.pose, y, y);
        const foot nearest = nearest_find(&job->search, y);
        memcpy(x, nearest.x, sizeof nearest.x);
        vec3_subtract(y, x, out->offsets + 3 * i);
        feet->values[i] = nearest.distance;
        out->outliers[i] = fabs(nearest.distance) > out->outlier_distance;
        on_edges += nearest.on_edge && !out->outliers[i];
        if (out->faces)
            out->faces[i] = (int32_t)(nearest.part->owner - job->search.faces) + 1;
    }
    out->edge_count = on_edges;
    return context_check(job->context, err);
}

static void summarise(cadkl_deviation *result)
{
    double sum = 0, squares = 0;
    result->least = result->most = NAN;
    for (size_t i = 0; i < result->point_count; i++) {
        const double value = result->feet.values[i];
        result->outlier_count += result->outliers[i];
        if (result->outliers[i])
            continue;
        sum += value;
        squares += value * value;
        result->least = fmin(result->least, value);
        result->most = fmax(result->most, value);
    }
    const double count = (double)(result->point_count - result->outlier_count);
    result->mean = count ? sum / count : NAN;
    result->rms = count ? sqrt(squares / count) : NAN;
}

static cadkl_status drop_outliers_of(cadkl_deviation *result, cadkl_error *err)
{
    cadkl_mesh *feet = &result->feet;
    if (result->outlier_count == result->point_count)
        return FAIL(
            err, CADKL_ERR_GEOMETRY,
            "%s: all its points are outliers, beyond %.3g; give --align, --mesh-unit or --max-distance",
            mesh_name(feet), result->outlier_distance);
    const cadkl_mesh all = *feet;
    if (!mesh_copy_points(&all, result->outliers, feet))
        return FAIL_MEMORY(err);
    for (size_t from = 0, to = 0; from < result->point_count; from++) {
        if (result->outliers[from])
            continue;
        feet->values[to] = feet->values[from];
        memmove(result->offsets + 3 * to, result->offsets + 3 * from, sizeof(double[3]));
        if (result->faces)
            result->faces[to] = result->faces[from];
        to++;
    }
    memset(result->outliers, 0, result->point_count);
    return CADKL_OK;
}

static cadkl_status measure(scan_case *job, const domain *region, arena *pool, cadkl_deviation *out,
                            cadkl_error *err)
{
    const cadkl_mesh *scan = job->scan;
    const double links = scan->cell_count ? (double)scan->offsets[scan->cell_count] : 0;
    PROPAGATE(context_require_memory(job->context,
                                     BYTES_PER_POINT * (double)scan->point_count + BYTES_PER_LINK * links,
                                     "the deviations of this scan", "thin it out or split it", err));
    PROPAGATE(nearest_build(job->context, region, &job->search, err));
    job->scale = choose_scale(job);
    if (!cloud_create(mesh_node_count(scan), scan->points, job->scale, ALIGN_MOST_POINTS, pool, &job->sample))
        return FAIL_MEMORY(err);
    const double diagonal = box_diagonal(&region->bounds);
    job->size = job->sample.size > 0 ? fmin(job->sample.size, diagonal) : diagonal;
    PROPAGATE(find_motion(job, out, err));
    PROPAGATE(measure_points(job, out, err));
    summarise(out);
    verdict_on_result(job, out);
    return CADKL_OK;
}

cadkl_status cadkl_deviation_measure(cadkl_context *context, const cadkl_model *model, cadkl_domain kind,
                                     const char *faces, const char *solids, const cadkl_mesh *scan, int align,
                                     int drop_outliers, cadkl_deviation **out, cadkl_error *err)
{
    *out = NULL;
    if (!model || !scan)
        return FAIL(err, CADKL_ERR_ARGUMENT, "cadkl_deviation_measure() needs a model and a scan");
    cadkl_deviation *result = calloc(1, sizeof *result);
    if (!result)
        return FAIL_MEMORY(err);
    result->aligned = align;
    const context_scope scope = context_enter(context);
    scan_case job = {.context = context, .model = model, .scan = scan};
    arena pool = {0};
    domain region;
    cadkl_status status = select_faces(&job, kind, faces, solids, &pool, &region, err);
    if (status == CADKL_OK)
        status = measure(&job, &region, &pool, result, err);
    if (status == CADKL_OK && drop_outliers && result->outlier_count)
        status = drop_outliers_of(result, err);
    nearest_release(&job.search);
    arena_release(&pool);
    context_leave(scope);
    if (status == CADKL_OK)
        *out = result;
    else
        cadkl_deviation_destroy(result);
    return status;
}

void cadkl_deviation_destroy(cadkl_deviation *deviation)
{
    if (deviation)
        arena_release(&deviation->feet.memory);
    free(deviation);
}

const cadkl_mesh *cadkl_deviation_mesh(const cadkl_deviation *deviation)
{
    return &deviation->feet;
}

size_t cadkl_deviation_values(const cadkl_deviation *deviation, const double **values, const int64_t **ids,
                              const uint8_t **outliers)
{
    if (values)
        *values = deviation->feet.values;
    if (ids)
        *ids = deviation->feet.point_ids;
    if (outliers)
        *outliers = deviation->outliers;
    return deviation->feet.point_count;
}

const double *cadkl_deviation_offsets(const cadkl_deviation *deviation)
{
    return deviation->offsets;
}

const double *cadkl_deviation_motion(const cadkl_deviation *deviation)
{
    return deviation->motion[0];
}
