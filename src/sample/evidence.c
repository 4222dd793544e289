#include "sample/evidence.h"

#include "base/context.h"
#include "base/error.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Chosen: points within this share of the domain's diagonal are one, as tables have 10 digits or more; and
 * their values agree within this many deviations. */
static const double SAME_SHARE = 1e-9, SAME_Z = 1e-6;
/* Chosen: the variance of an error that leaves nothing known, and the largest z that the arithmetic bears. */
static const double NO_KNOWLEDGE = 1e12, LARGEST_Z = 1e100;
/* Chosen: the deviations of the noise by which a value may lie outside its law's range; those over which its
 * likelihood is integrated, with so many points; and how far z reaches where that passes the range's end. */
static const double OUTSIDE_REACH = 4.0, LIKELY_REACH = 8.0, Z_REACH = 7.0;
enum { LIKELY_POINTS = 128 };
/* Chosen: a measurement tells at least a little, which keeps its z finite. */
static const double MOST_DEVIATION_LEFT = 0.99;
/* Chosen: the relative miss of the moments at which matching them stops, and its most steps. */
static const double MATCHING_MISS = 1e-4;
enum { MATCHING_STEPS = 60 };
/* Derived: an interval of z below this is too short for the laws' tables, and straight to as many digits. */
static const double STRAIGHT_INTERVAL = 1e-4;

source_name evidence_name(const condition_set *conditions, size_t source)
{
    const size_t fixed = conditions->fixed.count;
    source_name name;
    (void)snprintf(name.text, sizeof name.text, "%s %" PRId64, source < fixed ? "fixed node" : "point",
                   source < fixed ? conditions->fixed.ids[source] : conditions->given.ids[source - fixed]);
    return name;
}

typedef struct gaussian_value {
    double z, noise; /* z is NaN where the law cannot give the value */
} gaussian_value;

typedef struct spread {
    double mean, deviation;
} spread;

static spread spread_of(const double *weights, const double *values)
{
    double total = 0.0;
    double mean = 0.0;
    double squares = 0.0;
    for (int k = 0; k < LIKELY_POINTS; k++) {
        total += weights[k];
        mean += weights[k] * values[k];
    }
    mean /= total;
    for (int k = 0; k < LIKELY_POINTS; k++)
        squares += weights[k] * (values[k] - mean) * (values[k] - mean);
    return (spread){mean, sqrt(squares / total)};
}

/* Corrects the normal law of `z` until the value has the `wanted` moments. Returns the measurement that takes
 * the standard normal law to that one. */
static gaussian_value match_moments(const fitted_law *fitted, const marginal_law *law, spread z,
                                    spread wanted)
{
    z.deviation = fmin(z.deviation, MOST_DEVIATION_LEFT);
    for (int step = 0; step < MATCHING_STEPS; step++) {
        const value_moments found =
            marginal_moments(fitted->given->marginal, law, &fitted->gamma, z.mean, z.deviation);
        const double miss = (wanted.mean - found.mean) / found.deviation;
        const double ratio = wanted.deviation / found.deviation;
        if (!isfinite(miss + ratio) || fabs(miss) + fabs(ratio - 1.0) < MATCHING_MISS)
            break;
        /* In turns, since under a curved law each also changes the other's moment. */
        if (step % 2)
            z.deviation = fmin(z.deviation * sqrt(ratio), MOST_DEVIATION_LEFT);
        else
            z.mean += z.deviation * fmin(fmax(miss, -1.0), 1.0);
    }
    const double variance = z.deviation * z.deviation;
    return (gaussian_value){z.mean / (1.0 - variance), variance / (1.0 - variance)};
}

/* A normal error in the value is not normal in z. It is replaced by one that is, and that would give the
 * value the mean and variance of Bayes's rule if this were the only measurement. */
static gaussian_value translate_error(const fitted_law *fitted, const marginal_law *law, double value,
                                      double deviation)
{
    const marginal_kind kind = fitted->given->marginal;
    const double reach = fmin(OUTSIDE_REACH * deviation, fabs(law->mean - value));
    const double anchor = marginal_to_normal(kind, law, value + copysign(reach, law->mean - value));
    if (!isfinite(anchor))
        return (gaussian_value){NAN, 0.0};
    double low = marginal_to_normal(kind, law, value - LIKELY_REACH * deviation);
    double high = marginal_to_normal(kind, law, value + LIKELY_REACH * deviation);
    if (high - low < STRAIGHT_INTERVAL)
        return (gaussian_value){0.5 * (low + high), pow(0.5 * (high - low) / LIKELY_REACH, 2)};
    low = isfinite(low) ? low : fmin(anchor - 1.0, -Z_REACH);
    high = isfinite(high) ? high : fmax(anchor + 1.0, Z_REACH);
    double z[LIKELY_POINTS];
    double values[LIKELY_POINTS];
    double weights[LIKELY_POINTS];
    for (int k = 0; k < LIKELY_POINTS; k++)
        values[k] = z[k] = low + (high - low) * (k + 0.5) / LIKELY_POINTS;
    marginal_from_normal(kind, law, &fitted->gamma, LIKELY_POINTS, values);
    for (int k = 0; k < LIKELY_POINTS; k++)
        weights[k] = exp(-0.5 * (pow((values[k] - value) / deviation, 2) + z[k] * z[k] - anchor * anchor));
    return match_moments(fitted, law, spread_of(weights, z), spread_of(weights, values));
}

static gaussian_value to_gaussian(const fitted_law *fitted, const marginal_law *law, double value,
                                  double noise, bool relative)
{
    const marginal_kind kind = fitted->given->marginal;
    const double deviation = relative ? noise * fabs(value) : noise;
    if (law->scale == 0.0)
        return (gaussian_value){
            deviation > 0.0 || fabs(value - law->mean) <= SAME_SHARE * fabs(value) ? 0.0 : NAN, 0.0};
    if (kind <= MARGINAL_NORMAL || deviation == 0.0)
        return (gaussian_value){marginal_to_normal(kind, law, value), pow(deviation / law->scale, 2)};
    if (kind == MARGINAL_LOGNORMAL && relative)
        return (gaussian_value){marginal_to_normal(kind, law, value), pow(noise / law->shape, 2)};
    return translate_error(fitted, law, value, deviation);
}

static cadkl_status refuse_value(const evidence *all, marginal_kind kind, const marginal_law *law,
                                 size_t source, double value, cadkl_error *err)
{
    const condition_set *conditions = all->conditions;
    cadkl_error cause;
    if (law->scale == 0.0)
        error_format(&cause, "the field has no variance there, and is always %.9g", law->mean);
    else if (kind == MARGINAL_UNIFORM)
        error_format(&cause, "the uniform law gives only values between %.9g and %.9g",
                     law->mean - law->scale, law->mean + law->scale);
    else if (kind > MARGINAL_NORMAL && value <= 0.0)
        error_format(&cause, "the %s law gives only values above 0", MARGINAL_NAMES[kind]);
    else
        error_format(&cause, "that is too far from the mean of %.9g for this law and deviation", law->mean);
    return FAIL(
        err, CADKL_ERR_FORMAT,
        "%s: the value at %s is %.9g, but %.200s; check the values' unit, --mean and --std, or give --noise",
        conditions->given.name, evidence_name(conditions, source).text, value, cause.message);
}

/* `means` has room for one at each point. */
static cadkl_status convert(const cadkl_context *context, const evidence *all, size_t property,
                            const fitted_law *fitted, const double *sigma, double *means, cadkl_error *err)
{
    const condition_set *conditions = all->conditions;
    const value_law *given = fitted->given;
    if (given->mean_formula)
        formula_at_points(given->mean_formula, all->count, all->points, means);
    for (size_t i = 0; i < all->count; i++) {
        PROPAGATE(context_check(context, err));
        const bool fixed = i < conditions->fixed.count;
        const double mean = given->mean_formula ? means[i] : given->mean;
        const char *objection = marginal_objection(given->marginal, mean, value_law_deviation(given, mean));
        if (objection)
            return FAIL(err, CADKL_ERR_ARGUMENT, "%s: the mean is %g at %s, but %s",
                        fixed ? conditions->fixed.name : conditions->given.name, mean,
                        evidence_name(conditions, i).text, objection);
        const marginal_law law =
            law_under_sigma(given, given->mean_formula ? value_law_fit(given, mean) : *fitted->at, sigma[i]);
        const double value = fixed ? mean : conditions->given.values[i - conditions->fixed.count];
        const gaussian_value found =
            to_gaussian(fitted, &law, value, fixed ? 0.0 : conditions->noise, conditions->relative);
        if (!(fabs(found.z) < LARGEST_Z))
            return refuse_value(all, given->marginal, &law, i, value, err);
        const bool says_nothing = sigma[i] == 0.0 || (law.scale == 0.0 && all->property_count == 1);
        all->values[i * all->property_count + property] = value;
        all->z[i * all->property_count + property] = found.z;
        all->noise[i] = says_nothing ? NO_KNOWLEDGE : fmin(found.noise, NO_KNOWLEDGE);
    }
    return CADKL_OK;
}

static cadkl_status refuse_duplicate(const evidence *all, size_t kept, size_t other, cadkl_error *err)
{
    const condition_set *conditions = all->conditions;
    const bool fixed = all->sources[kept] < conditions->fixed.count;
    return FAIL(err, CADKL_ERR_FORMAT,
                "%s: %s has the value %.9g, but %s is %s %.9g; give the measurements' error with --noise, or "
                "remove one",
                conditions->given.name, evidence_name(conditions, other).text, all->values[other],
                evidence_name(conditions, all->sources[kept]).text,
                fixed ? "at the same place, and held at the mean of" : "a duplicate at the same place with",
                all->values[kept]);
}

/* Repeated measurements are averaged by their precision. One without noise stands alone. */
static cadkl_status merge_into(evidence *all, size_t kept, size_t other, cadkl_error *err)
{
    const double first = all->noise[kept];
    const double second = all->noise[other];
    const double difference = fabs(all->z[kept] - all->z[other]);
    if (other < all->conditions->fixed.count)
        return CADKL_OK;
    if (first + second == 0.0)
        return difference > SAME_Z * fmax(1.0, fabs(all->z[kept])) ? refuse_duplicate(all, kept, other, err)
                                                                   : CADKL_OK;
    const double discord = difference / sqrt(first + second);
    if (discord > all->discord.deviations)
        all->discord = (evidence_discord){discord, {other, all->sources[kept]}};
    if (first == 0.0)
        return CADKL_OK;
    all->z[kept] = (second * all->z[kept] + first * all->z[other]) / (first + second);
    all->noise[kept] = first * second / (first + second);
    all->values[kept] = all->values[other];
    return CADKL_OK;
}

/* places[point] is at first a point that stands for all at its place; firsts[that point] is then one past
 * where they are kept. */
static cadkl_status merge_duplicates(evidence *all, arena *scratch, cadkl_error *err)
{
    const size_t count = all->count;
    const size_t row = all->property_count * sizeof(double);
    size_t *places = ARENA_NEW(scratch, size_t, count);
    size_t *firsts = ARENA_NEW(scratch, size_t, count);
    point_tree tree;
    if (!point_tree_build(count, all->points, scratch, &tree))
        return FAIL_MEMORY(err);
    for (size_t number = 0; number < count; number++) {
        const tree_point *point = &tree.nodes[tree.order[number]];
        uint32_t nearest = 0;
        const bool any = point_tree_nearest(&tree, point->x, number, 1, &nearest);
        const tree_point *other = &tree.nodes[tree.order[nearest]];
        double offset[3];
        vec3_subtract(point->x, other->x, offset);
        places[point->index] = any && vec3_norm(offset) <= all->same ? places[other->index] : point->index;
    }
    all->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (firsts[places[i]]) {
            PROPAGATE(merge_into(all, firsts[places[i]] - 1, i, err));
            continue;
        }
        const size_t to = all->count++;
        firsts[places[i]] = to + 1;
        all->sources[to] = i;
        all->noise[to] = all->noise[i];
        memmove(all->points + 3 * to, all->points + 3 * i, 3 * sizeof(double));
        memmove(all->z + to * all->property_count, all->z + i * all->property_count, row);
        memmove(all->values + to * all->property_count, all->values + i * all->property_count, row);
    }
    return CADKL_OK;
}

static cadkl_status fill(const cadkl_context *context, const field_remainder *model, const fitted_law *laws,
                         arena *scratch, evidence *out, cadkl_error *err)
{
    const condition_set *conditions = out->conditions;
    double *sigma = ARENA_NEW(scratch, double, out->count);
    double *means = ARENA_NEW(scratch, double, out->count);
    if (scratch->failed)
        return FAIL_MEMORY(err);
    for (size_t i = 0, fixed = 3 * conditions->fixed.count; i < 3 * out->count; i++)
        out->points[i] = i < fixed ? conditions->fixed.points[i] : conditions->given.points[i - fixed];
    PROPAGATE(remainder_sigma(context, model, out->count, out->points, sigma, err));
    for (size_t property = 0; property < out->property_count; property++)
        PROPAGATE(convert(context, out, property, &laws[property], sigma, means, err));
    return merge_duplicates(out, scratch, err);
}

cadkl_status evidence_create(const cadkl_context *context, const condition_set *conditions,
                             const field_remainder *model, size_t property_count, const fitted_law *laws,
                             arena *pool, evidence *out, cadkl_error *err)
{
    const size_t count = conditions->fixed.count + conditions->given.count;
    *out = (evidence){conditions,
                      count,
                      property_count,
                      ARENA_NEW(pool, double, 3 * count),
                      ARENA_NEW(pool, size_t, count),
                      ARENA_NEW(pool, double, count),
                      ARENA_NEW(pool, double, (count * property_count)),
                      ARENA_NEW(pool, double, (count * property_count)),
                      SAME_SHARE * box_diagonal(&model->field->origin.bounds),
                      {.deviations = 0.0}};
    arena scratch = {0};
    const cadkl_status status =
        pool->failed ? FAIL_MEMORY(err) : fill(context, model, laws, &scratch, out, err);
    arena_release(&scratch);
    return status;
}
