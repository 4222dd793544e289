#include "sample/value_law.h"

#include "base/error.h"

#include <strings.h>

static void replace_formula(value_law *law, formula *expression)
{
    formula_destroy(law->mean_formula);
    law->mean_formula = expression;
}

cadkl_status value_law_set_mean(value_law *law, double mean, cadkl_error *err)
{
    if (!isfinite(mean))
        return FAIL(err, CADKL_ERR_ARGUMENT, "the mean must be finite; got %g", mean);
    law->mean = mean;
    replace_formula(law, NULL);
    return CADKL_OK;
}

cadkl_status value_law_set_formula(value_law *law, const char *text, arena *pool, cadkl_error *err)
{
    const char *kept = arena_copy_text(pool, text);
    if (!kept)
        return FAIL_MEMORY(err);
    formula *expression = NULL;
    PROPAGATE(formula_create(kept, FORMULA_OF_POINT, "mean", &expression, err));
    law->mean_text = kept;
    replace_formula(law, expression);
    return CADKL_OK;
}

cadkl_status value_law_set_marginal(value_law *law, const char *name, double deviation, bool relative,
                                    cadkl_error *err)
{
    marginal_kind kind = MARGINAL_NORMAL;
    while (kind < MARGINAL_KIND_END && strcasecmp(name, MARGINAL_NAMES[kind]) != 0)
        kind++;
    if (kind == MARGINAL_KIND_END)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "unknown marginal '%s'; use normal, lognormal, uniform, weibull or gamma", name);
    if (!(deviation >= 0 && isfinite(deviation)))
        return FAIL(err, CADKL_ERR_ARGUMENT, "the standard deviation must be 0 or more; got %g", deviation);
    law->marginal = kind;
    law->deviation = deviation;
    law->relative = relative;
    return CADKL_OK;
}
