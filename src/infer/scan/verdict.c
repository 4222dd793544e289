#include "infer/scan/verdict.h"

#include "base/context.h"
#include "base/error.h"
#include "base/units.h"

/* All chosen. Twice the six parameters of a motion. */
enum { FEWEST_POINTS = 12 };
/* The least size of a scan that is sought on the model, over its diagonal. It is above a tenth, which
 * centimetres that are taken for millimetres give. */
static const double LEAST_SEARCHED = 0.15;
/* The scatter, over the size, from which a fit is in doubt, and from which it is none. */
static const double DOUBTFUL_SCATTER = 0.005, WRONG_SCATTER = 0.015;
/* Shares of the points: that must fit; that must where the user names the distance; and of outliers from
 * which they are worth a warning, in the air and within the material. */
static const double LEAST_SHARE = 0.5, LEAST_NAMED_SHARE = 0.25, MANY_OUTLIERS = 0.25, MANY_WITHIN = 0.02;
/* A unit is suggested if it brings the sizes within this factor, and they are apart by more than the next. */
static const double SIZES_AGREE = 1.8, SIZES_DIFFER = 4.0;

static const char *scan_name(const scan_case *job)
{
    return job->scan->file_count ? mesh_name(job->scan) : "the scan";
}

/* A clause on the unit that would give the scan the model's size; or "". */
static cadkl_error unit_hint(const scan_case *job)
{
    static const char *const units[] = {"m", "mm", "in", "cm", "um"};
    const double diagonal = box_diagonal(&job->search.bounds), ratio = job->sample.size / diagonal;
    cadkl_error hint = {""};
    if (job->sample.count < FEWEST_POINTS || !(ratio > 0) || fabs(log(ratio)) < log(SIZES_DIFFER))
        return hint;
    error_format(&hint, "; it is about %.3g across and the model %.3g, so check its unit (--mesh-unit%s)",
                 job->sample.size, diagonal, *job->model->unit ? "" : ", with --unit for the model");
    double model_mm = 0, best = log(SIZES_AGREE);
    for (size_t k = 0; unit_millimetres(job->model->unit, &model_mm) && k < sizeof units / sizeof *units;
         k++) {
        double mm = 0;
        (void)unit_millimetres(units[k], &mm);
        const double miss = fabs(log(ratio / job->scale * mm / model_mm));
        if (miss < best)
            error_format(&hint, "; it is about %.3g across and the model %.3g %s, so try --mesh-unit %s",
                         job->sample.size, diagonal, job->model->unit, units[k]);
        best = fmin(best, miss);
    }
    return hint;
}

cadkl_status verdict_alignable(const scan_case *job, cadkl_error *err)
{
    const cloud *sample = &job->sample;
    const double *distinct[FEWEST_POINTS];
    size_t count = 0;
    rigid_sums sums = {.centre = {sample->centre[0], sample->centre[1], sample->centre[2]}};
    for (const double *x = sample->points; x < sample->points + 3 * sample->count; x += 3) {
        bool fresh = count < FEWEST_POINTS;
        for (size_t k = 0; fresh && k < count; k++)
            fresh = vec3_distance(x, distinct[k]) > 0;
        if (fresh)
            distinct[count++] = x;
        rigid_add_point(&sums, x, 1);
    }
    if (count < FEWEST_POINTS)
        return FAIL(
            err, CADKL_ERR_GEOMETRY,
            "%s: too few points to align: it has %zu distinct one%s, and %d are needed; measure more, or "
            "leave out --align",
            scan_name(job), count, count == 1 ? "" : "s", FEWEST_POINTS);
    if (!(sample->size > 0))
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "%s: most of its points are duplicates of (%g, %g, %g); remove those, if they mark gaps",
                    scan_name(job), sample->centre[0], sample->centre[1], sample->centre[2]);
    PROPAGATE(context_require_address_space(err));
    rigid_modes modes;
    if (!rigid_modes_of(&sums, &modes))
        return FAIL(
            err, CADKL_ERR_GEOMETRY,
            "%s: its points lie on one line, which cannot be aligned; measure more, or leave out --align",
            scan_name(job));
    return CADKL_OK;
}

bool verdict_searchable(const scan_case *job)
{
    return job->sample.size >= LEAST_SEARCHED * box_diagonal(&job->search.bounds);
}

cadkl_status verdict_on_pose(const scan_case *job, const alignment *found, cadkl_error *err)
{
    const bool named = job->scan->max_distance > 0;
    const pose_fit *fit = &found->fit;
    const bool fits = found->freedom_count >= 0 && fit->share >= (named ? LEAST_NAMED_SHARE : LEAST_SHARE) &&
                      (named || fit->rms <= WRONG_SCATTER * job->size);
    const cadkl_error hint = unit_hint(job);
    if (!verdict_searchable(job) && (!fits || found->distant || (!named && fit->share < 1 - MANY_OUTLIERS)))
        return FAIL(
            err, CADKL_ERR_GEOMETRY,
            "%s does not fit %s near where it lies, and is too small to be sought on it%s; or move it "
            "close to its place, or pick its faces with --faces",
            scan_name(job), job->model->path, hint.message);
    if (!fits)
        return FAIL(
            err, CADKL_ERR_GEOMETRY,
            "%s does not fit %s in any pose that was found: at best %.0f%% of its points lie within %.3g, "
            "and scatter by %.3g%s; check that it is of this part, crop what is not, or allow more with "
            "--max-distance",
            scan_name(job), job->model->path, 100 * fit->share, fit->limit, fit->rms, hint.message);
    return CADKL_OK;
}

static void warn_of_pose(const scan_case *job, const cadkl_deviation *result)
{
    const alignment *found = &result->found;
    size_t within = 0;
    for (size_t i = 0; job->search.closed && i < result->point_count; i++)
        within += result->outliers[i] && result->feet.values[i] < 0;
    const double count = (double)result->point_count;
    if (found->fit.rms > DOUBTFUL_SCATTER * job->size)
        context_warn(
            job->context,
            "%s: in the best pose that was found it scatters by %.2g%% of its size, which is too much "
            "to be sure of that pose; check that it is of this part and in the right unit",
            scan_name(job), 100 * found->fit.rms / job->size);
    else if ((double)within > MANY_WITHIN * count)
        context_warn(
            job->context,
            "%s: %.2g%% of its points are outliers within the material, where no fixture can be; the "
            "part differs from the model there, or the pose is wrong",
            scan_name(job), 100 * (double)within / count);
    else if ((double)result->outlier_count > MANY_OUTLIERS * count)
        context_warn(job->context,
                     "%s: %.0f%% of its points are outliers; look at them before you trust the pose",
                     scan_name(job), 100 * (double)result->outlier_count / count);
    if (!found->fit.settled)
        context_warn(job->context, "%s: the pose had not quite settled, since the shape hardly determines it",
                     scan_name(job));
    if (found->distant && (found->ambiguous || found->freedom_count))
        context_warn(
            job->context,
            "%s: it was far from the model, and fits about equally in several poses; so it may be turned or "
            "flipped against the real part. If that matters, move it close to its place first",
            scan_name(job));
}

/* Whether the model and the scan lie in one plane of the coordinates, as a plane problem's do. */
static bool share_a_plane(const scan_case *job, const cadkl_deviation *result)
{
    const box *bounds = &job->search.bounds;
    const double rounding = job->search.bodies->rounding;
    for (int c = 0; c < 3; c++) {
        bool flat = bounds->high[c] - bounds->low[c] <= rounding;
        for (size_t i = 0; flat && i < result->point_count; i++)
            flat = fabs(result->offsets[3 * i + c]) <= rounding;
        if (flat)
            return true;
    }
    return false;
}

void verdict_on_result(const scan_case *job, const cadkl_deviation *result)
{
    if (result->aligned)
        warn_of_pose(job, result);
    else if (result->outlier_count > (job->scan->max_distance ? result->point_count / 2 : 0))
        context_warn(
            job->context,
            "%s: %zu of its %zu points lie off the part, by more than %.3g%s; --align finds its pose, "
            "and --drop-outliers leaves out a fixture",
            scan_name(job), result->outlier_count, result->point_count, result->outlier_distance,
            unit_hint(job).message);
    if (share_a_plane(job, result))
        context_warn(job->context,
                     "%s lies in the plane of the flat model, so every point on a face has the deviation 0; "
                     "for that of an outline, extrude the model",
                     scan_name(job));
}
