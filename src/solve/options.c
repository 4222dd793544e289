#include "solve/options.h"

#include "base/error.h"
#include "base/guest.h"
#include "base/units.h"
#include "covariance/spec_json.h"

#include <stdlib.h>
#include <string.h>

enum {
    DEFAULT_MODES = 20,
    MAX_MODES = 1000000,
    MAX_PIECES = 1000000,
    MAX_GAUSS_POINTS = 64,
    MAX_RESOLUTION = 100000
};

/* Lengths and deviations are squared, and the squares must stay normal numbers. */
static const double SMALLEST_SCALE = 1e-100;
static const double LARGEST_SCALE = 1e100;

static const char PERCENT[] = "%";

cadkl_status cadkl_options_create(cadkl_options **out, cadkl_error *err)
{
    *out = malloc(sizeof **out);
    if (!*out)
        return FAIL_MEMORY(err);
    **out =
        (cadkl_options){.covariance = {.nu = 1.5, .sigma = 1.0}, .modes = DEFAULT_MODES, .tolerance = 1e-3};
    return CADKL_OK;
}

void cadkl_options_destroy(cadkl_options *options)
{
    if (options)
        arena_release(&options->memory);
    free(options);
}

/* A NaN lies in no range. */
static cadkl_status require_between(double value, double low, double high, const char *demand,
                                    cadkl_error *err)
{
    GUEST_SCOPE;
    return value > low && value < high ? CADKL_OK
                                       : FAIL(err, CADKL_ERR_ARGUMENT, "%s; got %g", demand, value);
}

static cadkl_status keep_text(cadkl_options *options, const char *text, const char *what, const char **slot,
                              cadkl_error *err)
{
    if (!text || !text[strspn(text, " \t\r\n")])
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s is empty", what);
    const char *copy = arena_copy_text(&options->memory, text);
    if (!copy)
        return FAIL_MEMORY(err);
    *slot = copy;
    return CADKL_OK;
}

cadkl_status cadkl_options_set_domain(cadkl_options *options, cadkl_domain domain, cadkl_error *err)
{
    if ((unsigned)domain > CADKL_DOMAIN_VOLUME)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the domain's dimension must be 1, 2 or 3, or 0 for the highest; got %d", (int)domain);
    options->domain = domain;
    return CADKL_OK;
}

/* The lists are read by domain_select(), which knows the numbers that exist. */
cadkl_status cadkl_options_set_faces(cadkl_options *options, const char *list, cadkl_error *err)
{
    return keep_text(options, list, "the list of faces", &options->faces, err);
}

cadkl_status cadkl_options_set_solids(cadkl_options *options, const char *list, cadkl_error *err)
{
    return keep_text(options, list, "the list of solids", &options->solids, err);
}

cadkl_status cadkl_options_set_kernel(cadkl_options *options, const char *name, cadkl_error *err)
{
    if (kernel_named(name, &options->covariance.kernel))
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_ARGUMENT, "there is no kernel '%s'; choose " KERNEL_LIST, name ? name : "");
}

cadkl_status cadkl_options_set_length(cadkl_options *options, const double *lengths, int count,
                                      const char *unit, cadkl_error *err)
{
    if (!lengths || count < 1 || count > 3)
        return FAIL(err, CADKL_ERR_ARGUMENT, "give one correlation length, or one for each axis; got %d",
                    count);
    for (int i = 0; i < count; i++) {
        PROPAGATE(require_between(
            lengths[i], 0.0, INFINITY,
            "a correlation length must be a finite number above 0, such as 5, 0.5mm or 20%", err));
        PROPAGATE(require_between(lengths[i], SMALLEST_SCALE, LARGEST_SCALE,
                                  "a correlation length must lie above 1e-100 and below 1e100", err));
    }
    const char *known = NULL;
    if (unit && *unit) {
        known = strcmp(unit, PERCENT) == 0 ? PERCENT : unit_canonical(unit);
        if (!known)
            return FAIL(err, CADKL_ERR_ARGUMENT, "there is no unit '%s'; choose %s, or %% of the diagonal",
                        unit, unit_names());
    }
    memcpy(options->covariance.length, lengths, (size_t)count * sizeof *lengths);
    options->length_count = count;
    options->length_unit = known;
    return CADKL_OK;
}

cadkl_status cadkl_options_set_angles(cadkl_options *options, const double degrees[3], cadkl_error *err)
{
    for (int i = 0; i < 3; i++)
        PROPAGATE(require_between(degrees[i], -INFINITY, INFINITY,
                                  "an angle must be a finite number of degrees", err));
    memcpy(options->covariance.angles, degrees, sizeof options->covariance.angles);
    return CADKL_OK;
}

cadkl_status cadkl_options_set_nu(cadkl_options *options, double nu, cadkl_error *err)
{
    PROPAGATE(require_between(
        nu, 0.0, INFINITY, "the Matern smoothness must be a finite number above 0, such as 0.5, 1.5 or 2.5",
        err));
    options->covariance.nu = nu;
    return CADKL_OK;
}

cadkl_status cadkl_options_set_sigma(cadkl_options *options, double sigma, cadkl_error *err)
{
    PROPAGATE(
        require_between(sigma, 0.0, INFINITY, "the standard deviation must be a finite number above 0", err));
    PROPAGATE(require_between(sigma, SMALLEST_SCALE, LARGEST_SCALE,
                              "the standard deviation must lie above 1e-100 and below 1e100", err));
    options->covariance.sigma = sigma;
    options->covariance.sigma_formula = NULL;
    return CADKL_OK;
}

cadkl_status cadkl_options_set_sigma_formula(cadkl_options *options, const char *formula, cadkl_error *err)
{
    return keep_text(options, formula, "the formula for the standard deviation",
                     &options->covariance.sigma_formula, err);
}

cadkl_status cadkl_options_set_covariance_formula(cadkl_options *options, const char *formula,
                                                  cadkl_error *err)
{
    PROPAGATE(
        keep_text(options, formula, "the formula for the covariance", &options->covariance.formula, err));
    options->covariance.callback = NULL;
    return CADKL_OK;
}

cadkl_status cadkl_options_set_covariance_callback(cadkl_options *options, cadkl_covariance_fn *callback,
                                                   void *user, cadkl_error *err)
{
    if (!callback)
        return FAIL(err, CADKL_ERR_ARGUMENT, "the covariance callback is NULL");
    options->covariance.callback = callback;
    options->covariance.callback_user = user;
    options->covariance.formula = NULL;
    return CADKL_OK;
}

void cadkl_options_set_isotropic(cadkl_options *options, int isotropic)
{
    options->covariance.isotropic = isotropic != 0;
}

cadkl_status cadkl_options_set_modes(cadkl_options *options, size_t count, cadkl_error *err)
{
    if (count < 1 || count > MAX_MODES)
        return FAIL(err, CADKL_ERR_ARGUMENT, "the number of modes must be from 1 to %d; got %zu", MAX_MODES,
                    count);
    options->modes = count;
    options->capture = 0.0;
    return CADKL_OK;
}

cadkl_status cadkl_options_set_capture(cadkl_options *options, double share, cadkl_error *err)
{
    PROPAGATE(require_between(share, 0.0, 1.0,
                              "the share of the variance must lie above 0 and below 1, such as 0.95 for 95%",
                              err));
    options->capture = share;
    return CADKL_OK;
}

cadkl_status cadkl_options_set_tolerance(cadkl_options *options, double tolerance, cadkl_error *err)
{
    PROPAGATE(require_between(tolerance, 0.0, 1.0,
                              "the tolerance is a relative error, above 0 and below 1, such as 1e-4", err));
    options->tolerance = tolerance;
    return CADKL_OK;
}

static cadkl_status keep_per_direction(const int *values, int count, int most, const char *what, int kept[3],
                                       int *kept_count, cadkl_error *err)
{
    if (!values || count < 1 || count > 3)
        return FAIL(err, CADKL_ERR_ARGUMENT, "give %s once, or for each of up to 3 directions; got %d values",
                    what, count);
    for (int i = 0; i < count; i++)
        if (values[i] < 1 || values[i] > most)
            return FAIL(err, CADKL_ERR_ARGUMENT, "%s must be from 1 to %d; got %d", what, most, values[i]);
    for (int i = 0; i < 3; i++)
        kept[i] = values[i < count ? i : count - 1];
    *kept_count = count;
    return CADKL_OK;
}

cadkl_status cadkl_options_set_degree(cadkl_options *options, const int *degrees, int count, cadkl_error *err)
{
    return keep_per_direction(degrees, count, SPLINE_MAX_DEGREE, "the degree", options->degree,
                              &options->degree_count, err);
}

cadkl_status cadkl_options_set_subdivide(cadkl_options *options, const int *pieces, int count,
                                         cadkl_error *err)
{
    return keep_per_direction(pieces, count, MAX_PIECES, "the number of pieces", options->subdivide,
                              &options->subdivide_count, err);
}

cadkl_status cadkl_options_set_gauss(cadkl_options *options, int points, cadkl_error *err)
{
    if (points < 1 || points > MAX_GAUSS_POINTS)
        return FAIL(err, CADKL_ERR_ARGUMENT, "the number of Gauss points must be from 1 to %d; got %d",
                    MAX_GAUSS_POINTS, points);
    options->gauss = points;
    return CADKL_OK;
}

cadkl_status cadkl_options_set_resolution(cadkl_options *options, int cells, cadkl_error *err)
{
    if (cells < 0 || cells > MAX_RESOLUTION)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the resolution must be from 1 to %d cells along the diagonal; got %d", MAX_RESOLUTION,
                    cells);
    options->resolution = cells;
    return CADKL_OK;
}

void cadkl_options_set_modes_optional(cadkl_options *options, int optional)
{
    options->modes_optional = optional != 0;
}

bool options_fix_discretisation(const cadkl_options *options)
{
    return options->degree_count || options->subdivide_count || options->gauss;
}

/* Model units in one unit of the options' lengths. */
static cadkl_status length_scale(const cadkl_options *options, const domain *region, double *scale,
                                 cadkl_error *err)
{
    double given = 1.0;
    double model = 1.0;
    if (options->length_unit == PERCENT)
        given = box_diagonal(&region->bounds) / 100.0;
    else if (options->length_unit && !(unit_millimetres(options->length_unit, &given) &&
                                       unit_millimetres(region->model->unit, &model)))
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "%s has no unit, so a length in %s has no meaning for it; name the model's unit with --unit, "
            "or give the length as a plain number",
            region->model->path, options->length_unit);
    *scale = given / model;
    return CADKL_OK;
}

/* Two lengths leave the third axis open, so the domain must not extend along it. */
static cadkl_status require_plane(const covariance_spec *spec, const domain *region, cadkl_error *err)
{
    const double depth = region->bounds.high[2] - region->bounds.low[2];
    if (depth > 1e-6 * box_diagonal(&region->bounds))
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "two correlation lengths serve a domain that is flat in z, but this one spans %g in z; give "
            "one length or three (a decimal takes a point, not a comma)",
            depth);
    if (fmod(spec->angles[1], 180.0) != 0.0 || fmod(spec->angles[2], 180.0) != 0.0)
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "the second and third angle tilt the axes out of the plane; give three correlation lengths");
    return CADKL_OK;
}

cadkl_status options_covariance(const cadkl_options *options, const domain *region, covariance_spec *out,
                                cadkl_error *err)
{
    *out = options->covariance;
    if (out->formula || out->callback) {
        out->length[0] = out->length[1] = out->length[2] = 1.0;
        return CADKL_OK;
    }
    const int count = options->length_count;
    if (!count)
        return FAIL(err, CADKL_ERR_ARGUMENT, "set a correlation length, or a covariance of your own");
    if (count == 2)
        PROPAGATE(require_plane(out, region, err));
    double scale = 1.0;
    PROPAGATE(length_scale(options, region, &scale, err));
    for (int i = 0; i < 3; i++)
        out->length[i] = scale * options->covariance.length[i < count ? i : count - 1];
    return CADKL_OK;
}

static bool describe_discretisation(cJSON *object, const cadkl_options *options)
{
    if (!options_fix_discretisation(options))
        return cJSON_AddNumberToObject(object, "tol", options->tolerance);
    return (!options->degree_count ||
            json_add(object, "degree", cJSON_CreateIntArray(options->degree, options->degree_count))) &&
           (!options->subdivide_count ||
            json_add(object, "subdivide",
                     cJSON_CreateIntArray(options->subdivide, options->subdivide_count))) &&
           (!options->gauss || cJSON_AddNumberToObject(object, "gauss", options->gauss));
}

const char *options_describe(const cadkl_options *options, const covariance_spec *resolved, arena *pool)
{
    cJSON *object = cJSON_CreateObject();
    const bool whole =
        object && spec_to_json(resolved, object) &&
        (!options->faces || cJSON_AddStringToObject(object, "faces", options->faces)) &&
        (!options->solids || cJSON_AddStringToObject(object, "solids", options->solids)) &&
        (options->capture > 0.0 ? cJSON_AddNumberToObject(object, "capture", options->capture)
                                : cJSON_AddNumberToObject(object, "modes", (double)options->modes)) &&
        describe_discretisation(object, options) &&
        (!options->resolution || cJSON_AddNumberToObject(object, "resolution", options->resolution));
    char *text = whole ? cJSON_PrintUnformatted(object) : NULL;
    const char *kept = text ? arena_copy_text(pool, text) : NULL;
    cJSON_free(text);
    cJSON_Delete(object);
    return kept;
}
