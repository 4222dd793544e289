/* From a model and options to a field. docs/architecture.md follows a solve from here. */
#include "base/context.h"
#include "base/error.h"
#include "base/ranks.h"
#include "covariance/jump.h"
#include "field/field_share.h"
#include "galerkin/iga/patch_solve.h"
#include "geometry/elements/element_domain.h"
#include "geometry/panel/measure.h"
#include "geometry/panel/panel_build.h"
#include "geometry/panel/panel_fold.h"
#include "solve/adapt.h"
#include "solve/canonical.h"
#include "solve/estimate.h"
#include "solve/iga_solve.h"
#include "solve/plan.h"
#include "solve/tuning.h"
#include "solve/variance.h"

#include <stdlib.h>
#include <string.h>

/* Fitted, so that a .vtu's modes are orthonormal to 2%: the tessellation's points in a wavelength of the last
 * mode. A file grows with the square of the modes, so beyond THINNING_MODES the points thin out, to keep it
 * near a gigabyte. */
static const double POINTS_IN_A_WAVE = 20.0, FEWEST_POINTS_IN_A_WAVE = 8.0, THINNING_MODES = 400.0;
/* Chosen, for a picture of the shape: the fewest cells along the diagonal. */
static const double LEAST_RESOLUTION = 30.0;
/* Chosen: gaps within a file's tolerance move a solid's independent volume by a tenth of this. */
static const double VOLUME_MISMATCH = 1e-3;

/* Compares each solid with its independent volume. Returns the relative error that folds leave. */
static double check_volumes(const problem *task, const double *measures)
{
    const domain *region = task->region;
    double folded = 0.0;
    size_t worst = 0;
    double worst_difference = 0.0;
    for (size_t part = 0; part < region->part_count; part++) {
        const solid *body = &region->model->solids[region->parts[part]];
        const double difference = fabs(measures[part] / body->reference_volume - 1.0);
        folded += FOLD_POINTS_ERROR * 2.0 * body->folded_share * fabs(measures[part]);
        if (!(difference <= worst_difference)) {
            worst_difference = difference;
            worst = part;
        }
    }
    if (!(worst_difference <= VOLUME_MISMATCH))
        context_warn(task->context,
                     "%s: solid %zu integrates to a volume of %.7g, but an independent method gives %.7g; "
                     "its faces may "
                     "have gaps or overlaps, so check it in the CAD system",
                     region->model->path, region->parts[worst] + 1, measures[worst],
                     region->model->solids[region->parts[worst]].reference_volume);
    return folded / task->measure;
}

/* Sets the measure, and the error that defects leave. */
static cadkl_status measure_domain(problem *task, arena *pool, cadkl_error *err)
{
    const domain *region = task->region;
    if (region->elements) {
        task->measure = panel_set_measure_elements(&task->panels);
        task->geometry_error = region->elements->error;
        return CADKL_OK;
    }
    double *measures = ARENA_NEW(pool, double, region->part_count);
    if (!measures)
        return FAIL_MEMORY(err);
    panel_set_measure(&task->panels, region, measures);
    for (size_t part = 0; part < region->part_count; part++)
        task->measure += measures[part];
    if (region->dimension == 3 && task->measure > 0.0)
        task->geometry_error = check_volumes(task, measures) + panel_set_gap_share(&task->panels);
    return CADKL_OK;
}

static cadkl_status prepare_geometry(problem *task, arena *pool, cadkl_error *err)
{
    const domain *region = task->region;
    const double accuracy =
        fmin(fmax(PANEL_SHARE * task->options->tolerance, FINEST_PANELS), COARSEST_PANELS);
    PROPAGATE(panel_set_build(task->context, region, accuracy, &task->panels, err));
    PROPAGATE(measure_domain(task, pool, err));
    if (!(task->measure > 0.0))
        return FAIL(err, CADKL_ERR_GEOMETRY,
                    "%s: the domain has the measure %g; see `cadkl info`, and choose another --domain",
                    region->model->path, task->measure);
    task->geometry_error += task->panels.accuracy / task->panels.diagonal;
    task->bbox = oriented_box_fit(&task->panels, &task->kernel);
    return CADKL_OK;
}

static discretisation_fn *choose_discretisation(const problem *task)
{
    if (!options_fix_discretisation(task->options))
        return adapt_solve;
    return patch_domain_is_plain(task->region) ? iga_solve : adapt_solve_fixed;
}

/* A field without modes still gives full samples. Its total variance is not integrated. */
static void leave_out_modes(const problem *task, expansion *result)
{
    context_warn(
        task->context,
        "the correlation length is so short against the part that modes would take long and "
        "carry little; they are left out, so the samples are right, but no coordinates xi steer them");
    *result = (expansion){
        .total_variance = NAN, .variance_error = 1.0, .variance = variance_if_constant(task->cov)};
}

static cadkl_status expand(const problem *task, expansion *result, cadkl_error *err)
{
    const cadkl_options *options = task->options;
    const bool fixed = options_fix_discretisation(options);
    if (options->modes_optional && options->capture == 0.0 && !fixed && plan_is_too_short(task)) {
        leave_out_modes(task, result);
        return CADKL_OK;
    }
    cadkl_error cause;
    const cadkl_status status = choose_discretisation(task)(task, result, &cause);
    if (status != CADKL_OK)
        return FAIL(err, status, "%s%s", cause.message,
                    status == CADKL_ERR_MEMORY && options->capture > 0.0
                        ? "; samples need no --capture, since sample --full adds all the variance that a few "
                          "modes miss"
                        : "");
    if (options->capture == 0.0 && result->count < options->modes)
        context_warn(task->context,
                     "the covariance has only %zu significant mode%s on this domain, not %zu: the other "
                     "eigenvalues are "
                     "rounding noise, and are left out",
                     result->count, result->count == 1 ? "" : "s", options->modes);
    /* The discretisation splits a repeated eigenvalue by less than its error. */
    const double spread =
        fixed ? REPEAT_FIXED
              : fmax(REPEAT_SHARE * fmin(options->tolerance, REPEAT_TOLERANCE), REPEAT_ROUNDING);
    PROPAGATE(canonical_choose(task->context, &task->bbox, &task->kernel.metric, &task->region->bounds,
                               result->count, result->eigenvalues, spread, &result->modes, err));
    cell_function_narrow(&result->modes.function, result->count);
    return variance_tabulate(task->cov, result, err);
}

static double tessellation_spacing(const problem *task, size_t count)
{
    if (task->options->resolution)
        return task->panels.diagonal / task->options->resolution;
    const affine *metric = &task->kernel.metric;
    const double stretch =
        fmax(vec3_norm(metric->linear[0]), fmax(vec3_norm(metric->linear[1]), vec3_norm(metric->linear[2])));
    const double wavenumber =
        fmax(oriented_box_wavenumber(&task->bbox, (double)count + 1.0), task->oscillates && count);
    const double thinning = fmin(1.0, pow(THINNING_MODES / (double)count, 2.0 / task->bbox.dimension));
    const double points = fmax(POINTS_IN_A_WAVE * thinning, FEWEST_POINTS_IN_A_WAVE);
    return fmin(2.0 * M_PI / (points * wavenumber * stretch), task->panels.diagonal / LEAST_RESOLUTION);
}

/* The field takes over the result's memory. */
static cadkl_status fill_field(const problem *task, const covariance_spec *spec, const expansion *result,
                               cadkl_field *field, cadkl_error *err)
{
    const cadkl_model *model = task->region->model;
    const char *folder_end = strrchr(model->path, '/');
    const bool fixed = options_fix_discretisation(task->options);
    const mode_errors of_modes = fixed ? (mode_errors){NAN, NAN} : estimate_modes(&result->errors);
    *field = (cadkl_field){
        .memory = result->memory,
        .origin = {folder_end ? folder_end + 1 : model->path, model->format, model->sha256, NULL,
                   cadkl_version(), task->region->part_count, task->region->bounds},
        .source_path = model->path,
        .dimension = task->region->dimension,
        .unit = model->unit,
        .measure = task->measure,
        .unknowns = result->unknowns,
        .eigenvalues = result->eigenvalues,
        .total_variance = result->total_variance,
        .variance_error = fmax(result->variance_error, 0.0),
        .error_estimate = fixed ? NAN : result->errors.total,
        .mode_error = of_modes.mean,
        .mode_point_error = of_modes.point,
        .converged = fixed || result->errors.total <= task->options->tolerance,
        .modes = result->modes.function,
        .variance = result->variance,
        .local_variance = result->local_variance,
        .model = model_retain(model),
        .region = *task->region,
        .tessellation_spacing = tessellation_spacing(task, result->count),
    };
    field->origin.options = options_describe(task->options, spec, &field->memory);
    if (!field->origin.options)
        return FAIL_MEMORY(err);
    return ranks_count(task->context) > 1 ? field_share_divide(task->context, field, err) : CADKL_OK;
}

static cadkl_status solve_on(const cadkl_context *context, const domain *region, const cadkl_options *options,
                             arena *pool, cadkl_field *field, cadkl_error *err)
{
    covariance_spec spec;
    covariance *cov = NULL;
    PROPAGATE(context_require_address_space(err));
    PROPAGATE(options_covariance(options, region, &spec, err));
    PROPAGATE(covariance_create(&spec, &cov, err));
    problem task = {.context = context,
                    .options = options,
                    .region = region,
                    .cov = cov,
                    .kernel = *covariance_traits_of(cov),
                    .oscillates =
                        spec.kernel == KERNEL_SINUSOIDAL && !covariance_traits_of(cov)->user_defined};
    double place[3];
    task.jumps = jump_find(&spec, cov, &region->bounds, place);
    if (task.jumps && !options_fix_discretisation(options))
        context_warn(context,
                     "%s jumps at (%.6g, %.6g, %.6g); if that cuts the domain, the solve is slow and its "
                     "error estimate less sure: smooth the step, as with tanh",
                     spec.formula ? "the covariance" : "sigma", place[0], place[1], place[2]);
    expansion result = {0};
    cadkl_status status = prepare_geometry(&task, pool, err);
    if (status == CADKL_OK)
        status = expand(&task, &result, err);
    if (status == CADKL_OK)
        status = fill_field(&task, &spec, &result, field, err);
    else
        arena_release(&result.memory);
    panel_set_release(&task.panels);
    covariance_destroy(cov);
    return status;
}

static cadkl_status select_domain(const cadkl_context *context, const cadkl_model *model,
                                  const cadkl_options *options, arena *pool, domain *out, cadkl_error *err)
{
    if (!model->mesh)
        return domain_select(context, model, options->domain, options->faces, options->solids, pool, out,
                             err);
    if (options->faces || options->solids)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "%s is a mesh, which has no numbered %s; choose a part with --set", model->path,
                    options->faces ? "faces" : "solids");
    return element_domain_select(context, model, options->domain, pool, out, err);
}

cadkl_status cadkl_solve(cadkl_context *context, const cadkl_model *model, const cadkl_options *options,
                         cadkl_field **out, cadkl_error *err)
{
    *out = NULL;
    if (!model || !options)
        return FAIL(err, CADKL_ERR_ARGUMENT, "cadkl_solve() needs a model and options");
    cadkl_field *field = calloc(1, sizeof *field);
    if (!field)
        return FAIL_MEMORY(err);
    const context_scope scope = context_enter(context);
    arena pool = {0};
    domain region;
    cadkl_status status = select_domain(context, model, options, &pool, &region, err);
    rank_group *ranks = context_ranks(context);
    if (status == CADKL_OK && ranks && options_fix_discretisation(options) &&
        patch_domain_is_plain(&region)) {
        context_warn(
            context,
            "a fixed discretisation of spline patches is not divided, so every rank solves all of it; "
            "use --tol, or run cadkl itself");
        context_set_ranks(context, NULL);
    }
    if (status == CADKL_OK)
        status = solve_on(context, &region, options, &pool, field, err);
    if (ranks)
        context_set_ranks(context, ranks);
    field->region_memory = pool;
    context_leave(scope);
    if (status == CADKL_OK)
        *out = field;
    else
        cadkl_field_destroy(field);
    return status;
}
