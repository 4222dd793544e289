/* Fills the {{slots}} of fit_page.html. */
#include "export/fit/fit_page.h"

#include "base/size.h"
#include "covariance/spec_json.h"
#include "export/fit/fit_options.h"
#include "export/report/page.h"
#include "export/report/plot.h"

#include <string.h>

static const unsigned char PAGE[] = {
#include "fit_page.inc"
    0};

enum { PLOT_WIDTH = 520, PLOT_HEIGHT = 340, NAMES_SHOWN = 3, DIGITS = 4 };

/* Without their folders. */
static void put_name(FILE *out, const cadkl_fit *fit)
{
    for (size_t s = 0; s < size_min(fit->result->data.specimen_count, NAMES_SHOWN); s++) {
        const char *name = fit->specimens[s].name, *slash = strrchr(name, '/');
        fputs(s ? ", " : "", out);
        report_put_escaped(out, slash ? slash + 1 : name);
    }
    fputs(fit->result->data.specimen_count > NAMES_SHOWN ? ", …" : "", out);
}

static void put_subtitle(FILE *out, const fit_result *result)
{
    const size_t specimens = result->data.specimen_count;
    fprintf(
        out, "A covariance fitted to %s%zu values of %zu specimen%s, by %s. The ranges are 95%% intervals.",
        result->asked.logarithm ? "the logarithms of " : "", result->data.count, specimens,
        specimens == 1 ? "" : "s", result->estimate.exact ? "the exact likelihood" : "Vecchia's likelihood");
}

static void put_figure(FILE *out, const char *title, int digits, fitted_number number, const char *unit,
                       bool alarm)
{
    fprintf(out, "<div class=\"figure%s\"><b>%.*g %s</b><span>%s", alarm ? " alarm" : "", digits,
            number.value, unit, title);
    if (number.low == number.high)
        fputs("<br>held", out);
    else if (isinf(number.low))
        fputs("<br>−∞ to ∞", out);
    else
        fprintf(out, isinf(number.high) ? "<br>%.*g to ∞" : "<br>%.*g to %.*g", digits, number.low, digits,
                number.high);
    fputs("</span></div>\n", out);
}

static void put_headline(FILE *out, const fit_result *result)
{
    static const char *const TITLES[] = {"length along x", "length along y", "length along z"};
    const kernel_kind kernel = result->estimate.candidates->best.model.kernel;
    fprintf(out, "<div class=\"figure\"><b>%s</b><span>kernel</span></div>\n", kernel_name(kernel));
    if (kernel == KERNEL_MATERN)
        put_figure(out, "smoothness ν", DIGITS, result->nu, "", false);
    for (int axis = 0; axis < 3 && axis < result->length_count; axis++)
        put_figure(out, result->asked.anisotropic ? TITLES[axis] : "length", DIGITS, result->lengths[axis],
                   result->data.unit, !result->length_determined);
    put_figure(out, "σ", DIGITS, result->sigma, "", false);
    put_figure(out, "noise", DIGITS, result->noise, "", false);
    put_figure(out, "mean", fit_mean_digits(DIGITS, result->mean.value, result->sigma.value), result->mean,
               "", false);
}

static void put_doubts(FILE *out, const fit_result *result)
{
    for (size_t i = 0; i < result->doubt_count; i++) {
        fputs("<p class=\"alarm\">Warning: ", out);
        report_put_escaped(out, result->doubts[i]);
        fputs(".</p>\n", out);
    }
    if (result->doubt_count == 0)
        fputs("<p>The data fix the length, and the checks below find no fault with the model.</p>", out);
}

static void lag_point(const void *data, size_t index, double point[2])
{
    const fit_result *result = data;
    const bool of_model = index > LAG_COUNT;
    size_t lag = index % (LAG_COUNT + 1);
    while (of_model && lag > 0 && result->checks.lags[lag - 1].pairs == 0)
        lag--;
    if (lag == 0) {
        point[0] = 0.0;
        point[1] = of_model ? pow(result->noise.value, 2) : NAN;
        return;
    }
    const lag_class *pairs = &result->checks.lags[lag - 1];
    point[0] = pairs->distance;
    point[1] = (of_model ? pairs->expected : pairs->measured) * pow(result->data.spread, 2);
}

static void put_variogram(FILE *out, const fit_result *result)
{
    plot_put(out,
             &(plot){.x_title = result->asked.anisotropic ? "distance in correlation lengths" : "distance",
                     .y_title = "semivariance",
                     .width = PLOT_WIDTH,
                     .height = PLOT_HEIGHT,
                     .scatter = true,
                     .count = LAG_COUNT + 1,
                     .labels = (const char *const[]){"measured", "fitted", NULL},
                     .point = lag_point,
                     .data = result});
}

/* Dots that should lie on the diagonal. */
typedef struct pair_list {
    size_t count;
    const double (*pairs)[2];
    double centre, spread;
} pair_list;

static void pair_point(const void *data, size_t index, double point[2])
{
    const pair_list *list = data;
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; index >= list->count && i < list->count; i++) {
        low = fmin(low, list->pairs[i][0]);
        high = fmax(high, list->pairs[i][0]);
    }
    for (int k = 0; k < 2; k++) {
        const double value = index < list->count ? list->pairs[index][k] : index == list->count ? low : high;
        point[k] = index > list->count + 1 ? NAN : list->centre + list->spread * value;
    }
}

static void put_pairs(FILE *out, const char *x_title, const char *y_title, const pair_list *list)
{
    plot_put(out, &(plot){.x_title = x_title,
                          .y_title = y_title,
                          .width = PLOT_WIDTH,
                          .height = PLOT_HEIGHT,
                          .scatter = true,
                          .y_scale = PLOT_FLOATING,
                          .count = list->count,
                          .labels = (const char *const[]){"values", "ideal", NULL},
                          .point = pair_point,
                          .data = list});
}

static void put_residuals(FILE *out, const fit_result *result)
{
    put_pairs(out, "quantile of the normal law", "standardised residual",
              &(pair_list){result->checks.quantile_count, result->checks.quantiles, 0.0, 1.0});
}

static void put_validations(FILE *out, const fit_result *result)
{
    for (int sparse = 0; sparse < 2; sparse++) {
        const validation *test = sparse ? &result->checks.sparse : &result->checks.nearest;
        if (test->count)
            fprintf(
                out,
                "\n<tr><td>%s%zu %s values</td><td>%zu</td><td>%.4g</td><td>%.3f</td><td>%.1f%%</td></tr>",
                sparse ? "" : "the ", test->given, sparse ? "scattered" : "nearest", test->count,
                test->rms_error * result->data.spread, test->rms_standardised, 100.0 * test->within_95);
    }
}

static void put_predictions(FILE *out, const fit_result *result)
{
    for (int sparse = 0; sparse < 2; sparse++) {
        const validation *test = sparse ? &result->checks.sparse : &result->checks.nearest;
        fputs("<div>", out);
        if (test->count)
            put_pairs(out, sparse ? "predicted from scattered values" : "predicted from the nearest values",
                      "measured",
                      &(pair_list){test->shown_count, test->shown, result->data.centre, result->data.spread});
        fputs("</div>", out);
    }
}

static void put_kernels(FILE *out, const fit_result *result)
{
    for (size_t c = 0; c < result->estimate.candidate_count; c++) {
        const fit_model *model = &result->estimate.candidates[c].best.model;
        fprintf(out,
                model->kernel == KERNEL_MATERN ? "\n<tr><td>%s, ν = %.3g</td><td>" : "\n<tr><td>%s</td><td>",
                kernel_name(model->kernel), model_nu(model));
        for (int axis = 0; axis < result->length_count; axis++)
            fprintf(out, model->free[LOG_LENGTH + axis] ? "%s%.4g" : "%s–", axis ? ", " : "",
                    model_length(model, axis));
        fprintf(out, "</td><td>%.2f</td><td>%.1f</td></tr>", result_log_likelihood(result, c),
                result_aic_excess(result, c));
    }
}

void fit_page_put(FILE *out, const cadkl_fit *fit, const char *command)
{
    static const struct {
        const char *slot;
        void (*put)(FILE *, const fit_result *);
    } PARTS[] = {{"subtitle", put_subtitle},       {"headline", put_headline},
                 {"doubts", put_doubts},           {"variogram", put_variogram},
                 {"residuals", put_residuals},     {"validations", put_validations},
                 {"predictions", put_predictions}, {"kernels", put_kernels}};
    char slot[SLOT_SIZE];
    for (const char *rest = page_start(out, PAGE); page_next_slot(out, &rest, slot);) {
        if (strcmp(slot, "name") == 0)
            put_name(out, fit);
        if (strcmp(slot, "command") == 0)
            report_put_escaped(out, command);
        if (strcmp(slot, "version") == 0)
            fputs(cadkl_version(), out);
        for (size_t i = 0; i < sizeof PARTS / sizeof *PARTS; i++)
            if (strcmp(slot, PARTS[i].slot) == 0)
                PARTS[i].put(out, fit->result);
    }
}
