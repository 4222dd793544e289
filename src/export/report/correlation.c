/* Each curve is a mean over the same pairs of points of the domain. That of full samples is measured: the
 * modes' covariance is known, and the remainder's comes from samples of it. */
#include "export/report/correlation.h"

#include "base/context.h"
#include "base/dense.h"
#include "base/error.h"
#include "export/report/plot.h"
#include "export/report/text.h"
#include "sample/remainder.h"

#include <string.h>

/* Chosen for a standard error near 0.005, in a fraction of a second. Each anchor has a partner in each bin.
 */
enum { ANCHORS = 256, BINS = 21, PAIRS = ANCHORS * BINS, FEWEST_SAMPLES = 32, MOST_SAMPLES = 128 };
static const double VALUE_BUDGET = 4e6;
/* Chosen: how far the plot reaches, in scales of fluctuation, and in diagonals. */
static const double FLUCTUATIONS_SHOWN = 2.5, DIAGONAL_SHOWN = 0.6;
/* A prime, so that steps of it visit all points, in no order of place. */
static const size_t SCATTERING_STEP = 2654435761U;

enum { ASKED, MODES, FULL, CURVES };

typedef struct pair_set {
    field_remainder rest;
    double points[PAIRS]
                 [3]; /* [anchor][bin]; the first is the anchor, which also stands in for a missing partner */
    double distances[PAIRS]; /* after the metric; below 0 for a missing partner */
    double sigma[PAIRS], products[PAIRS], spacings[PAIRS];
    float values[PAIRS][DRAW_WIDE], omitted[PAIRS];
    double *modes; /* [pair][mode] */
} pair_set;

typedef struct curves {
    double distances[BINS], values[CURVES][BINS];
} curves;

static void choose_pairs(pair_set *pairs)
{
    const field_remainder *rest = &pairs->rest;
    const double reach =
        fmin(FLUCTUATIONS_SHOWN * rest->curve.fluctuation, DIAGONAL_SHOWN * rest->curve.longest);
#pragma omp parallel for schedule(dynamic)
    for (size_t anchor = 0; anchor < ANCHORS; anchor++) {
        const size_t start = anchor * rest->count / ANCHORS;
        const double *x = rest->points + 3 * start;
        for (size_t bin = 0; bin < BINS; bin++) {
            memcpy(pairs->points[anchor * BINS + bin], x, sizeof *pairs->points);
            pairs->distances[anchor * BINS + bin] = bin ? -1.0 : 0.0;
        }
        for (size_t step = 1, found = 1; step < rest->count && found < BINS; step++) {
            const double *y = rest->points + 3 * ((start + step * SCATTERING_STEP) % rest->count);
            double offset[3];
            vec3_subtract(x, y, offset);
            affine_apply(&rest->curve.metric, offset, offset);
            const size_t at =
                anchor * BINS + (size_t)fmin(ceil(vec3_norm(offset) / reach * (BINS - 1)), BINS);
            if (at < (anchor + 1) * BINS && pairs->distances[at] < 0.0) {
                memcpy(pairs->points[at], y, sizeof *pairs->points);
                pairs->distances[at] = vec3_norm(offset);
                found++;
            }
        }
    }
}

/* products[pair] = the mean of the remainder at the anchor times that at its partner. */
static cadkl_status sample_remainder(const cadkl_context *context, pair_set *pairs, cadkl_error *err)
{
    field_remainder *rest = &pairs->rest;
    const size_t m = rest->mode_count;
    const size_t samples =
        (size_t)fmin(fmax(VALUE_BUDGET / (double)rest->count, FEWEST_SAMPLES), MOST_SAMPLES) / DRAW_WIDE *
        DRAW_WIDE;
    const draw_points at = {PAIRS, pairs->points[0], pairs->spacings, pairs->values[0], pairs->omitted};
    for (size_t first = 0; first < samples; first += DRAW_WIDE) {
        const double *coordinates = NULL;
        PROPAGATE(remainder_coordinates(context, rest, 0, 1, first, first + DRAW_WIDE, &coordinates, err));
        PROPAGATE(rest->source->draw(context, rest->source, &(draw){0, first, DRAW_WIDE}, &at, err));
        double anchor[DRAW_WIDE] = {0};
        for (size_t p = 0; p < PAIRS; p++) {
            double fitted[DRAW_WIDE];
            dense_set_ab(DRAW_WIDE, 1, m, coordinates, pairs->modes + p * m, fitted);
            for (size_t s = 0; s < DRAW_WIDE; s++) {
                const double value = pairs->sigma[p] * pairs->values[p][s] - fitted[s];
                anchor[s] = p % BINS ? anchor[s] : value;
                pairs->products[p] += anchor[s] * value / (double)samples;
            }
        }
    }
    return CADKL_OK;
}

static void average_bin(const pair_set *pairs, size_t bin, curves *out)
{
    const size_t m = pairs->rest.mode_count;
    double count = 0.0;
    for (size_t a = 0, p = bin; a < PAIRS; a += BINS, p += BINS) {
        double asked = 0.0;
        double kept[3] = {0.0, 0.0, 0.0};
        covariance_block(pairs->rest.cov, 1, pairs->points[a], 1, pairs->points[p], &asked);
        for (size_t i = 0; i < m; i++) {
            const double eigenvalue = pairs->rest.field->eigenvalues[i];
            kept[0] += eigenvalue * pairs->modes[a * m + i] * pairs->modes[p * m + i];
            kept[1] += eigenvalue * pairs->modes[a * m + i] * pairs->modes[a * m + i];
            kept[2] += eigenvalue * pairs->modes[p * m + i] * pairs->modes[p * m + i];
        }
        const double scale = pairs->sigma[a] * pairs->sigma[p];
        if (pairs->distances[p] < 0.0 || !(scale * kept[1] * kept[2] > 0.0))
            continue;
        count++;
        out->distances[bin] += pairs->distances[p];
        out->values[ASKED][bin] += asked / scale;
        out->values[MODES][bin] += kept[0] / sqrt(kept[1] * kept[2]);
        out->values[FULL][bin] += (kept[0] + pairs->products[p]) / scale;
    }
    out->distances[bin] /= count;
    for (int curve = 0; curve < CURVES; curve++)
        out->values[curve][bin] /= count;
}

static cadkl_status measure(const cadkl_context *context, cadkl_field *field, pair_set *pairs, curves *out,
                            cadkl_error *err)
{
    field_remainder *rest = &pairs->rest;
    PROPAGATE(field_require_tessellation(context, field, err));
    PROPAGATE(remainder_create(context, field, field->modes.width, NULL, NULL, rest, err));
    choose_pairs(pairs);
    const cadkl_mesh mesh = {.point_count = PAIRS, .points = pairs->points[0]};
    PROPAGATE(remainder_bind(context, rest, &(point_walk){&mesh, 1.0, CADKL_AT_NODES, .capacity = PAIRS},
                             PAIRS, err));
    pairs->modes = ARENA_NEW(&rest->memory, double, (PAIRS * rest->mode_count));
    if (!pairs->modes)
        return FAIL_MEMORY(err);
    PROPAGATE(cell_function_evaluate(context, &field->modes, PAIRS, pairs->points[0], pairs->modes, err));
    PROPAGATE(remainder_sigma(context, rest, PAIRS, pairs->points[0], pairs->sigma, err));
    PROPAGATE(sample_remainder(context, pairs, err));
    for (size_t bin = 0; bin < BINS; bin++)
        average_bin(pairs, bin, out);
    return CADKL_OK;
}

/* Empty bins repeat the one before. */
static void plotted_point(const void *data, size_t index, double point[2])
{
    const curves *measured = data;
    size_t bin = index % BINS;
    while (bin && isnan(measured->distances[bin]))
        bin--;
    point[0] = measured->distances[bin];
    point[1] = measured->values[index / BINS][bin];
}

static void put_curves(FILE *out, const field_remainder *rest, curves *measured)
{
    static const char *const LABELS[] = {"asked for", "the modes alone", "full samples", NULL};
    const double *lengths = rest->spec.length;
    const bool by_formula = covariance_traits_of(rest->cov)->user_defined;
    const bool in_units = by_formula || (lengths[0] == lengths[1] && lengths[0] == lengths[2]);
    for (size_t bin = 0; in_units && !by_formula && bin < BINS; bin++)
        measured->distances[bin] *= lengths[0];
    plot_put(out, &(plot){.x_title = in_units ? "distance" : "distance in correlation lengths",
                          .y_title = "correlation",
                          .width = 1040,
                          .height = 340,
                          .count = BINS,
                          .labels = LABELS,
                          .point = plotted_point,
                          .data = measured});
}

cadkl_status correlation_put(const cadkl_context *context, cadkl_field *field, FILE *out, cadkl_error *err)
{
    arena pool = {0};
    pair_set *pairs = ARENA_NEW(&pool, pair_set, 1);
    if (!pairs)
        return FAIL_MEMORY(err);
    curves measured = {0};
    cadkl_error cause;
    if (measure(context, field, pairs, &measured, &cause) == CADKL_OK) {
        put_curves(out, &pairs->rest, &measured);
    } else {
        /* A message may start with the model's folder, which a report leaves out. */
        const size_t length = strlen(field->source_path);
        const bool named = strncmp(cause.message, field->source_path, length) == 0;
        fputs("<p>Not drawn: ", out);
        report_put_escaped(out, named ? field->origin.model_name : "");
        report_put_escaped(out, cause.message + (named ? length : 0));
        fputs("</p>", out);
    }
    remainder_release(&pairs->rest);
    arena_release(&pool);
    return context_check(context, err);
}
