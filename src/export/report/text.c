#include "export/report/text.h"

#include "export/report/plot.h"

#include <cjson/cJSON.h>
#include <string.h>

static void put_unit(FILE *out, const cadkl_field *field, int power)
{
    static const char *const powers[] = {"", "", "²", "³"};
    if (!field->unit || !*field->unit)
        return;
    fputc(' ', out);
    report_put_escaped(out, field->unit);
    fputs(powers[power], out);
}

static double share_kept(const cadkl_field *field, size_t modes)
{
    double sum = 0;
    for (size_t m = modes; m > 0; m--)
        sum += field->eigenvalues[m - 1];
    return sum / field->total_variance;
}

void report_put_name(FILE *out, const cadkl_field *field)
{
    report_put_escaped(out, field->origin.model_name);
}

void report_put_version(FILE *out, const cadkl_field *field)
{
    report_put_escaped(out, field->origin.version);
}

void report_put_subtitle(FILE *out, const cadkl_field *field)
{
    static const char *const places[] = {"", "along its curves", "on its surface", "in its volume"};
    fprintf(out, "Karhunen-Loève expansion of a random field %s", places[field->dimension]);
}

void report_put_headline(FILE *out, const cadkl_field *field)
{
    const size_t modes = field->modes.width;
    fprintf(out, "<div class=\"figure\"><b>%zu</b><span>%s</span></div>\n", modes,
            modes == 1 ? "mode" : "modes");
    fprintf(out, "<div class=\"figure\"><b>%.4g%%</b><span>of the variance kept</span></div>\n",
            100 * share_kept(field, modes));
    fprintf(out, "<div class=\"figure\"><b>%.3g%%</b><span>mean variance error</span></div>\n",
            100 * field->variance_error);
    fprintf(out, "<div class=\"figure%s\"><b>", field->converged ? "" : " alarm");
    if (isnan(field->error_estimate))
        fputs("none", out);
    else
        fprintf(out, "%.1e", field->error_estimate);
    fputs("</b><span>eigenvalue error estimate</span></div>\n", out);
}

void report_put_accuracy(FILE *out, const cadkl_field *field)
{
    if (isnan(field->error_estimate)) {
        fprintf(out,
                "<p>The discretisation was fixed, with %zu unknowns, so its error was not estimated. "
                "Solve with <code>--tol</code> to get an estimate.</p>",
                field->unknowns);
        return;
    }
    if (!field->converged)
        fputs(
            "<p class=\"alarm\">The tolerance was not reached. This is the best result that was found.</p>\n",
            out);
    fprintf(out,
            "<p>The worst eigenvalue has a relative error of about %.1e, with %zu unknowns%s. "
            "This is an estimate, not a proved bound.</p>",
            field->error_estimate, field->unknowns, field->converged ? ", which meets the tolerance" : "");
    if (!isnan(field->mode_error))
        fprintf(out,
                "\n<p>The worst mode errs by up to %.2g%% in the root mean square, and by up to %.2g%% of "
                "its peak at "
                "single points. Both fall with the root of the tolerance.</p>",
                100 * field->mode_error, 100 * field->mode_point_error);
}

static void spectrum_point(const void *data, size_t index, double point[2])
{
    const cadkl_field *field = data;
    point[0] = (double)index + 1;
    point[1] = field->eigenvalues[index];
}

void report_put_spectrum(FILE *out, const cadkl_field *field)
{
    plot_put(out, &(plot){.x_title = "mode",
                          .y_title = "eigenvalue",
                          .width = 520,
                          .height = 320,
                          .counts = true,
                          .y_scale = PLOT_LOGARITHMIC,
                          .count = field->modes.width,
                          .point = spectrum_point,
                          .data = field});
}

static void kept_point(const void *data, size_t index, double point[2])
{
    point[0] = (double)index;
    point[1] = 100 * share_kept(data, index);
}

void report_put_kept(FILE *out, const cadkl_field *field)
{
    plot_put(out, &(plot){.x_title = "number of modes",
                          .y_title = "variance kept (%)",
                          .width = 520,
                          .height = 320,
                          .counts = true,
                          .y_scale = PLOT_PERCENT,
                          .count = field->modes.width + 1,
                          .point = kept_point,
                          .data = field});
}

static void start_row(FILE *out, const char *title)
{
    fputs("\n<tr><th>", out);
    report_put_escaped(out, title);
    fputs("</th><td>", out);
}

static void put_row(FILE *out, const char *title, const char *text)
{
    start_row(out, title);
    report_put_escaped(out, text);
    fputs("</td></tr>", out);
}

void report_put_model(FILE *out, const cadkl_field *field)
{
    static const char *const domains[] = {"", "curve", "surface", "volume"};
    static const char *const parts[] = {"", "edge", "face", "solid"};
    static const char *const measures[] = {"", "Length", "Area", "Volume"};
    const field_origin *origin = &field->origin;
    put_row(out, "File", origin->model_name);
    put_row(out, "Format", origin->model_format);
    put_row(out, "Unit", field->unit && *field->unit ? field->unit : "none stated");
    start_row(out, "Domain");
    if (origin->part_count)
        fprintf(out, "%s, %zu %s%s</td></tr>", domains[field->dimension], origin->part_count,
                parts[field->dimension], origin->part_count == 1 ? "" : "s");
    else
        fprintf(out, "%s, from the mesh's elements</td></tr>", domains[field->dimension]);
    start_row(out, measures[field->dimension]);
    fprintf(out, "%.7g", field->measure);
    put_unit(out, field, field->dimension);
    fputs("</td></tr>", out);
    start_row(out, "Bounding box");
    for (int axis = 0; axis < 3; axis++)
        fprintf(out, "%s%.5g", axis ? " × " : "", origin->bounds.high[axis] - origin->bounds.low[axis]);
    put_unit(out, field, 1);
    fputs("</td></tr>", out);
    put_row(out, "SHA-256", origin->model_sha256);
}

/* A list of equal numbers, such as an isotropic length, is shown as one. */
static void put_value(FILE *out, const cJSON *value)
{
    if (cJSON_IsString(value))
        report_put_escaped(out, value->valuestring);
    if (cJSON_IsNumber(value))
        fprintf(out, "%.7g", value->valuedouble);
    bool alike = strcmp(value->string, "angles") != 0;
    for (const cJSON *item = value->child; item; item = item->next)
        alike = alike && item->valuedouble == value->child->valuedouble;
    for (const cJSON *item = value->child; item; item = alike ? NULL : item->next)
        fprintf(out, "%s%.7g", item == value->child ? "" : ", ", item->valuedouble);
}

void report_put_options(FILE *out, const cadkl_field *field)
{
    cJSON *options = cJSON_Parse(field->origin.options);
    if (!cJSON_IsObject(options))
        put_row(out, "as stored", field->origin.options);
    for (const cJSON *option = cJSON_IsObject(options) ? options->child : NULL; option;
         option = option->next) {
        fputs("\n<tr><th><code>--", out);
        report_put_escaped(out, option->string);
        fputs("</code></th><td>", out);
        put_value(out, option);
        if (strcmp(option->string, "length") == 0)
            put_unit(out, field, 1);
        fputs("</td></tr>", out);
    }
    cJSON_Delete(options);
}

void report_put_table(FILE *out, const cadkl_field *field)
{
    /* The digits that the estimate vouches for, and two more. */
    const int digits =
        isnan(field->error_estimate) ? 10 : (int)fmin(fmax(ceil(-log10(field->error_estimate)) + 2, 6), 15);
    double kept = 0;
    for (size_t m = 0; m < field->modes.width; m++) {
        const double share = 100 * field->eigenvalues[m] / field->total_variance;
        kept += share;
        fprintf(out, "\n<tr><td>%zu</td><td>%#.*g</td><td>%#.3g%%</td><td>%.2f%%</td></tr>", m + 1, digits,
                field->eigenvalues[m], share, kept);
    }
}
