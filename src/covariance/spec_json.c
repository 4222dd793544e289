#include "covariance/spec_json.h"

#include <string.h>

static const char *const KERNEL_NAMES[] = {
    [KERNEL_EXPONENTIAL] = "exponential", [KERNEL_GAUSSIAN] = "gaussian",
    [KERNEL_SINUSOIDAL] = "sinusoidal",   [KERNEL_BESSEL] = "bessel",
    [KERNEL_MATERN] = "matern",           [KERNEL_SEPARABLE_EXPONENTIAL] = "separable-exponential"};

static const char CALLBACK[] = "callback";

const char *kernel_name(kernel_kind kind)
{
    return KERNEL_NAMES[kind];
}

bool kernel_named(const char *name, kernel_kind *kind)
{
    for (size_t i = 0; name && i < sizeof KERNEL_NAMES / sizeof *KERNEL_NAMES; i++)
        if (strcmp(name, KERNEL_NAMES[i]) == 0) {
            *kind = (kernel_kind)i;
            return true;
        }
    return false;
}

bool json_add(cJSON *object, const char *key, cJSON *item)
{
    if (item && cJSON_AddItemToObject(object, key, item))
        return true;
    cJSON_Delete(item);
    return false;
}

bool spec_to_json(const covariance_spec *spec, cJSON *object)
{
    if (spec->callback || spec->formula)
        return cJSON_AddStringToObject(object, "covariance", spec->callback ? CALLBACK : spec->formula) &&
               (!spec->callback || !spec->isotropic || cJSON_AddTrueToObject(object, "isotropic"));
    const bool turned = spec->angles[0] != 0.0 || spec->angles[1] != 0.0 || spec->angles[2] != 0.0;
    return cJSON_AddStringToObject(object, "kernel", KERNEL_NAMES[spec->kernel]) &&
           json_add(object, "length", cJSON_CreateDoubleArray(spec->length, 3)) &&
           (!turned || json_add(object, "angles", cJSON_CreateDoubleArray(spec->angles, 3))) &&
           (spec->kernel != KERNEL_MATERN || cJSON_AddNumberToObject(object, "nu", spec->nu)) &&
           json_add(object, "sigma",
                    spec->sigma_formula ? cJSON_CreateString(spec->sigma_formula)
                                        : cJSON_CreateNumber(spec->sigma));
}

/* Numbers that are missing become NaN, which covariance_create() refuses where they matter. */
bool spec_from_json(const cJSON *object, covariance_spec *out, bool *had_callback)
{
    const char *formula = cJSON_GetStringValue(cJSON_GetObjectItem(object, "covariance"));
    const cJSON *sigma = cJSON_GetObjectItem(object, "sigma");
    const cJSON *angles = cJSON_GetObjectItem(object, "angles");
    *had_callback = formula && strcmp(formula, CALLBACK) == 0;
    *out = (covariance_spec){.formula = *had_callback ? NULL : formula,
                             .isotropic = cJSON_IsTrue(cJSON_GetObjectItem(object, "isotropic")),
                             .nu = cJSON_GetNumberValue(cJSON_GetObjectItem(object, "nu")),
                             .sigma = cJSON_GetNumberValue(sigma),
                             .sigma_formula = cJSON_GetStringValue(sigma)};
    for (int axis = 0; axis < 3; axis++) {
        out->length[axis] =
            cJSON_GetNumberValue(cJSON_GetArrayItem(cJSON_GetObjectItem(object, "length"), axis));
        out->angles[axis] = angles ? cJSON_GetNumberValue(cJSON_GetArrayItem(angles, axis)) : 0.0;
    }
    return formula || kernel_named(cJSON_GetStringValue(cJSON_GetObjectItem(object, "kernel")), &out->kernel);
}
