#include "sample/properties.h"

#include "base/context.h"
#include "base/error.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Chosen: far above the rounding of a matrix that was computed, and far below what samples could show. A
 * variance up to this counts as 0, and correlations may be off by its root. */
static const double NEGLIGIBLE_VARIANCE = 1e-12;

/* Names go as they are into XML, a table's header, HDF5's paths and a template's braces. */
static cadkl_status check_name(const cadkl_properties *properties, const char *name, cadkl_error *err)
{
    bool sound = *name && strlen(name) <= MAX_PROPERTY_NAME;
    for (const unsigned char *c = (const unsigned char *)name; *c; c++)
        sound &= isalpha(*c) || *c > 127 ||
                 (c > (const unsigned char *)name && (isdigit(*c) || strchr("_-.' ()[]", *c)));
    if (!sound)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "'%.*s' cannot name a property; start with a letter, and go on with letters, digits, "
                    "blanks and _-.'()[], up to %d bytes",
                    MAX_PROPERTY_NAME, name, MAX_PROPERTY_NAME);
    if (strcasecmp(name, "id") == 0 || strcasecmp(name, "set") == 0)
        return FAIL(err, CADKL_ERR_ARGUMENT, "{%s} has its own meaning in templates; choose another name",
                    name);
    for (size_t p = 0; p < properties->count; p++)
        if (strcmp(properties->names[p], name) == 0)
            return FAIL(err, CADKL_ERR_ARGUMENT, "two properties are named %s; give each its own name", name);
    return CADKL_OK;
}

static cadkl_status check_mean(const value_law *law, cadkl_error *err)
{
    if (law->relative && law->mean == 0)
        return FAIL(err, CADKL_ERR_ARGUMENT, "a deviation in percent needs a mean other than 0");
    const char *objection = marginal_objection(law->marginal, law->mean, value_law_deviation(law, law->mean));
    return objection ? FAIL(err, CADKL_ERR_ARGUMENT, "the mean is %g, but %s", law->mean, objection)
                     : CADKL_OK;
}

cadkl_status properties_add(cadkl_properties *properties, const char *name, const char *marginal, double mean,
                            const char *mean_formula, double deviation, bool relative, cadkl_error *err)
{
    if (properties->count == MAX_PROPERTIES)
        return FAIL(err, CADKL_ERR_ARGUMENT, "there may be %d properties at most", MAX_PROPERTIES);
    PROPAGATE(check_name(properties, name, err));
    properties->names[properties->count] = arena_copy_text(&properties->memory, name);
    if (properties->memory.failed)
        return FAIL_MEMORY(err);
    value_law *law = &properties->laws[properties->count++];
    cadkl_error cause;
    cadkl_status status = value_law_set_marginal(law, marginal, deviation, relative, &cause);
    if (status == CADKL_OK)
        status = mean_formula ? value_law_set_formula(law, mean_formula, &properties->memory, &cause)
                              : value_law_set_mean(law, mean, &cause);
    if (status == CADKL_OK && !mean_formula)
        status = check_mean(law, &cause);
    return status == CADKL_OK ? CADKL_OK : FAIL(err, status, "property %s: %s", name, cause.message);
}

static cadkl_status check_entry(const cadkl_properties *properties, size_t p, size_t q, cadkl_error *err)
{
    const double slack = sqrt(NEGLIGIBLE_VARIANCE);
    const double value = properties->correlation[p][q];
    const char *const *names = properties->names;
    if (p == q && !(fabs(value - 1) <= slack))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the correlation of %s with itself is %.9g, but must be 1; give correlations, not "
                    "covariances",
                    names[p], value);
    if (!(fabs(value) <= 1 + slack))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the correlation of %s with %s is %.9g, so the matrix is not positive definite; give one "
                    "from -1 to 1",
                    names[p], names[q], value);
    if (q < p && fabs(value - properties->correlation[q][p]) > slack)
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "the correlation matrix is not symmetric: that of %s with %s is %.9g, but that of %s with "
            "%s is %.9g; make them agree",
            names[q], names[p], properties->correlation[q][p], names[p], names[q], value);
    return CADKL_OK;
}

/* Cholesky's method on the rows and columns `chosen`. A property that those before it determine gets a column
 * of zeros, where LAPACK would stop, or pivot and so let a later property change the samples of an earlier
 * one. Returns how many rows have a factor. */
static size_t factor_rows(cadkl_properties *properties, size_t count, const size_t *chosen)
{
    for (size_t i = 0; i < count; i++) {
        double *row = properties->factor[i];
        double variance = 1;
        for (size_t j = 0; j < i; j++) {
            const double *above = properties->factor[j];
            double rest = fmax(-1, fmin(properties->correlation[chosen[i]][chosen[j]], 1));
            for (size_t k = 0; k < j; k++)
                rest -= row[k] * above[k];
            if (above[j] == 0 && rest * rest > NEGLIGIBLE_VARIANCE)
                return i;
            row[j] = above[j] == 0 ? 0 : rest / above[j];
            variance -= row[j] * row[j];
        }
        if (variance < -NEGLIGIBLE_VARIANCE)
            return i;
        row[i] = variance > NEGLIGIBLE_VARIANCE ? sqrt(variance) : 0;
    }
    return count;
}

/* Narrows `chosen`, whose last row has no factor, down to properties of which none can be left out. */
static size_t narrow_conflict(cadkl_properties *properties, size_t count, size_t *chosen)
{
    for (size_t i = count - 1; i-- > 0;) {
        size_t others[MAX_PROPERTIES];
        for (size_t k = 0; k + 1 < count; k++)
            others[k] = chosen[k + (k >= i)];
        if (factor_rows(properties, count - 1, others) < count - 1)
            memcpy(chosen, others, --count * sizeof *chosen);
    }
    return count;
}

/* The others explain a part of the last two, and what is left of these may correlate by -1 to 1. */
static cadkl_status refuse_conflict(cadkl_properties *properties, size_t count, const size_t *chosen,
                                    cadkl_error *err)
{
    char list[160] = "";
    for (size_t i = 0; i < count; i++)
        (void)snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s",
                       i + 1 == count ? " and " : (i ? ", " : ""), properties->names[chosen[i]]);
    (void)factor_rows(properties, count, chosen);
    const double *first = properties->factor[count - 2];
    const double *second = properties->factor[count - 1];
    double centre = 0;
    double variance = 1;
    for (size_t k = 0; k + 2 < count; k++) {
        centre += first[k] * second[k];
        variance -= second[k] * second[k];
    }
    const double reach = first[count - 2] * sqrt(fmax(variance, 0));
    return FAIL(err, CADKL_ERR_ARGUMENT,
                "the correlation matrix is not positive definite: the correlations of %s contradict each "
                "other; that of %s with %s is %.9g, but the others allow only %.6g to %.6g",
                list, properties->names[chosen[count - 2]], properties->names[chosen[count - 1]],
                properties->correlation[chosen[count - 1]][chosen[count - 2]], centre - reach,
                centre + reach);
}

cadkl_status properties_factor(cadkl_properties *properties, cadkl_error *err)
{
    size_t chosen[MAX_PROPERTIES] = {0};
    for (size_t p = 0; p < properties->count; p++) {
        chosen[p] = p;
        PROPAGATE(check_entry(properties, p, p, err));
    }
    for (size_t p = 0; p < properties->count; p++)
        for (size_t q = 0; q < properties->count; q++)
            PROPAGATE(check_entry(properties, p, q, err));
    const size_t sound = factor_rows(properties, properties->count, chosen);
    if (sound == properties->count)
        return CADKL_OK;
    return refuse_conflict(properties, narrow_conflict(properties, sound + 1, chosen), chosen, err);
}

int properties_find(const cadkl_properties *properties, const char *name, size_t length)
{
    int found = -1;
    int alike = 0;
    for (int p = 0; p < (int)properties->count; p++) {
        if (strlen(properties->names[p]) != length || strncasecmp(properties->names[p], name, length) != 0)
            continue;
        if (memcmp(properties->names[p], name, length) == 0)
            return p;
        found = p;
        alike++;
    }
    return alike == 1 ? found : -1;
}

void properties_mix(const cadkl_properties *properties, size_t count, size_t stride, double *values)
{
    for (size_t p = properties ? properties->count - 1 : 0; p > 0; p--) {
        const double *row = properties->factor[p];
        double *mixed = values + p * stride;
        for (size_t i = 0; i < count; i++)
            mixed[i] *= row[p];
        for (size_t k = 0; k < p; k++)
            for (size_t i = 0; i < count; i++)
                mixed[i] += row[k] * values[k * stride + i];
    }
}

cadkl_status cadkl_properties_create(size_t count, const char *const *names, const char *const *marginals,
                                     const double *means, const char *const *mean_formulas,
                                     const double *deviations, const int *relative, const double *correlation,
                                     cadkl_properties **out, cadkl_error *err)
{
    *out = NULL;
    if (count < 1 || count > MAX_PROPERTIES)
        return FAIL(err, CADKL_ERR_ARGUMENT, "give 1 to %d properties; got %zu", MAX_PROPERTIES, count);
    cadkl_properties *properties = calloc(1, sizeof *properties);
    if (!properties)
        return FAIL_MEMORY(err);
    const context_scope scope = context_enter(NULL);
    cadkl_status status = CADKL_OK;
    for (size_t p = 0; p < count && status == CADKL_OK; p++) {
        memcpy(properties->correlation[p], correlation + p * count, count * sizeof *correlation);
        status = properties_add(properties, names[p], marginals[p], means[p],
                                mean_formulas ? mean_formulas[p] : NULL, deviations[p],
                                relative && relative[p], err);
    }
    if (status == CADKL_OK)
        status = properties_factor(properties, err);
    context_leave(scope);
    if (status == CADKL_OK)
        *out = properties;
    else
        cadkl_properties_destroy(properties);
    return status;
}

void cadkl_properties_destroy(cadkl_properties *properties)
{
    if (!properties)
        return;
    for (size_t p = 0; p < properties->count; p++)
        formula_destroy(properties->laws[p].mean_formula);
    arena_release(&properties->memory);
    free(properties);
}

size_t cadkl_properties_count(const cadkl_properties *properties)
{
    return properties->count;
}

const char *cadkl_properties_name(const cadkl_properties *properties, size_t index)
{
    return index < properties->count ? properties->names[index] : NULL;
}
