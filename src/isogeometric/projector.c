#include "isogeometric/projector.h"

#include "base/context.h"
#include "base/error.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

static cadkl_status prepare(const cadkl_context *context, cadkl_projector *projector, bool full,
                            cadkl_error *err)
{
    cadkl_patches *patches = &projector->patches;
    if (!patches->count)
        return FAIL(err, CADKL_ERR_ARGUMENT, "there are no patches yet; add them first");
    PROPAGATE(projector->displace
                  ? patch_motion_create(context, patches, full, &projector->memory, &projector->onto,
                                        &projector->motion, err)
                  : projection_create(context, patches->count, patches->shapes, full, 1,
                                      patches_name(patches), &projector->memory, &projector->onto, err));
    const patch_points *points = &projector->onto.points;
    if (points->rule.point_count > MESH_MAX_COUNT)
        return FAIL(err, CADKL_ERR_MEMORY,
                    "the Gauss rule has %zu points, and %d is the limit; lower --subdivide",
                    points->rule.point_count, MESH_MAX_COUNT);
    projector->mesh = (cadkl_mesh){.point_count = points->rule.point_count,
                                   .points = points->places,
                                   .patch_dimension = projector->onto.space.dimension,
                                   .file_count = patches->path != NULL,
                                   .files = &patches->path};
    projector->fitted = ARENA_NEW(&projector->memory, double, points->rule.point_count);
    return projector->fitted ? CADKL_OK : FAIL_MEMORY(err);
}

cadkl_status cadkl_projector_create(cadkl_context *context, const cadkl_patches *patches, int full,
                                    int displace, cadkl_projector **out, cadkl_error *err)
{
    cadkl_projector *projector = *out = calloc(1, sizeof *projector);
    if (!projector)
        return FAIL_MEMORY(err);
    projector->patches = *patches;
    projector->displace = displace != 0;
    const context_scope scope = context_enter(context);
    const cadkl_status status = prepare(context, projector, full != 0, err);
    context_leave(scope);
    if (status != CADKL_OK) {
        cadkl_projector_destroy(projector);
        *out = NULL;
    }
    return status;
}

void cadkl_projector_destroy(cadkl_projector *projector)
{
    if (!projector)
        return;
    free(projector->errors);
    arena_release(&projector->mesh.memory);
    arena_release(&projector->memory);
    free(projector);
}

cadkl_mesh *cadkl_projector_mesh(cadkl_projector *projector)
{
    return &projector->mesh;
}

const double *cadkl_projector_errors(const cadkl_projector *projector, size_t *count)
{
    *count = projector->error_count;
    return projector->errors;
}

/* Against the scatter, which a large mean would hide; a sample that is all mean is measured against that. */
static double relative_error(const cadkl_projector *projector, const fitted_law *law, const double *values)
{
    /* Chosen: below this share of a sample, its scatter is rounding. */
    static const double LEAST_SCATTER = 1e-12;
    const patch_points *points = &projector->onto.points;
    double largest = DBL_MIN; /* scales the squares into range */
    for (size_t i = 0; i < points->rule.point_count; i++)
        largest = fmax(largest, fabs(values[i]));
    double missed = 0.0;
    double scatter = 0.0;
    double whole = 0.0;
    for (size_t i = 0; i < points->rule.point_count; i++) {
        const double miss = (values[i] - projector->fitted[i]) / largest;
        const double deviation = (values[i] - (law ? fitted_law_at(law, i)->mean : 0.0)) / largest;
        missed += points->weights[i] * miss * miss;
        scatter += points->weights[i] * deviation * deviation;
        whole += points->weights[i] * (values[i] / largest) * (values[i] / largest);
    }
    return missed > 0.0 ? sqrt(missed / (scatter > LEAST_SCATTER * LEAST_SCATTER * whole ? scatter : whole))
                        : 0.0;
}

static bool breaks_positive_law(const cadkl_projector *projector, const fitted_law *law)
{
    const marginal_kind kind = law ? law->given->marginal : MARGINAL_NONE;
    const bool positive = kind == MARGINAL_LOGNORMAL || kind == MARGINAL_WEIBULL || kind == MARGINAL_GAMMA;
    for (size_t i = 0; positive && i < projector->mesh.point_count; i++)
        if (projector->fitted[i] <= 0.0)
            return true;
    return false;
}

static cadkl_status move_points(projector_run *run, size_t number, const double *distances, double *points,
                                cadkl_error *err)
{
    const cadkl_sampler *sampler = run->source.sampler;
    const patch_motion *motion = &run->projector->motion;
    PROPAGATE(patch_motion_move(run->source.context, motion, distances, 1.0 / sampler->place.scale,
                                !sampler->interior_chosen || sampler->smooth_interior, points,
                                run->projector->fitted, err));
    const patch_fold fold = patch_motion_find_fold(motion, points);
    if (fold.patch && run->folded_count++ == 0) {
        run->first_folded = number;
        run->fold = fold;
    }
    return CADKL_OK;
}

cadkl_status projector_result(projector_run *run, size_t column, double *result, cadkl_error *err)
{
    cadkl_projector *projector = run->projector;
    series *source = &run->source;
    const size_t count = projector->mesh.point_count;
    const size_t number = source->first + column + 1;
    const double *values = NULL;
    PROPAGATE(series_column(source, column, &values, err));
    if (!ARRAY_RESERVE(projector->errors, projector->error_room,
                       projector->error_count + source->property_count))
        return FAIL_MEMORY(err);
    bool negative = false;
    for (size_t property = 0; property < source->property_count; property++, values += count) {
        const fitted_law *law = source->of_modes ? NULL : &source->sampler->laws[property];
        if (projector->displace) {
            PROPAGATE(move_points(run, number, values, result, err));
        } else {
            double *coefficients = result + property * projector->onto.space.unknowns;
            memcpy(projector->fitted, values, count * sizeof *values);
            PROPAGATE(
                projection_fit(source->context, &projector->onto, projector->fitted, coefficients, err));
            projection_evaluate(&projector->onto, coefficients, projector->fitted);
            negative = negative || breaks_positive_law(projector, law);
        }
        projector->errors[projector->error_count++] = relative_error(projector, law, values);
    }
    if (negative && run->negative_count++ == 0)
        run->first_negative = number;
    return CADKL_OK;
}

cadkl_status projector_collect(projector_run *run, void *results, cadkl_error *err)
{
    for (size_t column = 0; column < run->source.count; column++)
        PROPAGATE(projector_result(run, column, (double *)results + column * run->size, err));
    return CADKL_OK;
}

static void give_warnings(const projector_run *run, const char *name)
{
    const cadkl_projector *projector = run->projector;
    const series *source = &run->source;
    size_t worst = 0;
    for (size_t k = 0; k < projector->error_count; k++)
        worst = projector->errors[k] > projector->errors[worst] ? k : worst;
    const bool rough = !source->of_modes && source->sampler->full && source->sampler->rest.curve.rough;
    if (projector->error_count && projector->errors[worst] > CADKL_PROJECTION_ERROR)
        context_warn(
            source->context,
            "%s: the projection's error is up to %.3g%%, in %s %zu, so the splines are smoother than "
            "the field; refine them with --subdivide or --degree%s",
            name, 100.0 * projector->errors[worst], source->of_modes ? "mode" : "sample",
            source->first + worst / source->property_count + 1,
            rough ? ". This kernel's full samples have no slope, and their error falls slowly; a "
                    "smooth one, such as --kernel gaussian, needs far fewer knots"
                  : "");
    if (run->negative_count)
        context_warn(source->context,
                     "%s: in %zu of %zu samples, the first being %zu, the splines swing to 0 or below, which "
                     "the marginal law never does; refine them with --subdivide",
                     name, run->negative_count, source->count, run->first_negative);
    if (run->folded_count)
        context_warn(source->context,
                     "%s: %zu of %zu samples fold a patch over; the first is sample %zu, in patch %zu near "
                     "(%.4g, %.4g, %.4g); make the displacement smaller or smoother",
                     name, run->folded_count, source->count, run->first_folded, run->fold.patch,
                     run->fold.near[0], run->fold.near[1], run->fold.near[2]);
}

static cadkl_status begin(projector_run *run, size_t first, cadkl_error *err)
{
    cadkl_projector *projector = run->projector;
    series *source = &run->source;
    cadkl_sampler *sampler = source->sampler;
    projector->error_count = 0;
    if (sampler->place.source != &projector->mesh)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the sampler is on another mesh; create it on cadkl_projector_mesh()");
    if (source->of_modes ? projector->displace : sampler->displace && !projector->displace)
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s need a projector that was created %s `displace`",
                    source->of_modes ? "modes" : "displaced samples", source->of_modes ? "without" : "with");
    if (source->of_modes)
        return field_require_modes(sampler->field, err);
    PROPAGATE(sampler_check_range(sampler, first, source->count, err));
    if (projector->displace && source->property_count > 1)
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "control points move by one value each, but there are %zu properties; leave out --displace, "
            "and move the patches in a run of their own",
            source->property_count);
    if (projector->displace) {
        PROPAGATE(cadkl_sampler_set_displace(sampler, 1, err));
        PROPAGATE(patch_motion_orient(source->context, &projector->motion, &sampler->place, err));
    }
    return series_prepare(source, err);
}

cadkl_status projector_call(cadkl_context *context, cadkl_projector *projector, cadkl_sampler *sampler,
                            bool of_modes, size_t first, size_t count, const char *path,
                            projector_consumer *consume, void *user, cadkl_error *err)
{
    projector_run run = {.projector = projector,
                         .source = {.context = context,
                                    .sampler = sampler,
                                    .of_modes = of_modes,
                                    .first = first - 1,
                                    .count = count,
                                    .property_count = of_modes ? 1 : sampler->property_count}};
    run.size = (projector->displace ? 3 : run.source.property_count) *
               cadkl_patches_point_count(&projector->patches);
    const context_scope scope = context_enter(context);
    cadkl_status status = begin(&run, first, err);
    if (status == CADKL_OK)
        status = consume(&run, user, err);
    if (status == CADKL_OK)
        give_warnings(&run, path ? path : patches_name(&projector->patches));
    arena_release(&run.source.memory);
    context_leave(scope);
    return status;
}

cadkl_status cadkl_projector_evaluate_modes(cadkl_context *context, cadkl_projector *projector,
                                            cadkl_sampler *sampler, double *coefficients, cadkl_error *err)
{
    return projector_call(context, projector, sampler, true, 1, sampler->mode_count, NULL, projector_collect,
                          coefficients, err);
}

cadkl_status cadkl_projector_evaluate_samples(cadkl_context *context, cadkl_projector *projector,
                                              cadkl_sampler *sampler, size_t first, size_t count,
                                              double *coefficients, cadkl_error *err)
{
    return projector_call(context, projector, sampler, false, first, count, NULL, projector_collect,
                          coefficients, err);
}
