#include "export/report/plot.h"

#include <math.h>

enum { LEFT = 66, RIGHT = 18, TOP = 12, BOTTOM = 44, MAX_MARKERS = 65, LEGEND_WIDTH = 170, LEGEND_ROW = 20 };

/* Ticks stand at the multiples of `step`; on a logarithmic axis all three are exponents. */
typedef struct axis {
    double low, high, step;
    double start, end; /* in the picture */
} axis;

static bool read_point(const plot *graph, size_t index, double point[2])
{
    graph->point(graph->data, index, point);
    if (graph->y_scale == PLOT_LOGARITHMIC)
        point[1] = log10(point[1]);
    return isfinite(point[0]) && isfinite(point[1]);
}

static size_t line_count(const plot *graph)
{
    size_t count = 1;
    while (graph->labels && graph->labels[count])
        count++;
    return count;
}

static void choose_step(axis *scale, int tick_count, bool whole)
{
    if (!(scale->low <= scale->high))
        scale->low = scale->high = 0;
    if (scale->high - scale->low <= 1e-9 * fabs(scale->high)) {
        const double room = scale->high == 0 || whole ? 0.5 : fabs(scale->high) / 2;
        scale->low -= room;
        scale->high += room;
    }
    const double least = (scale->high - scale->low) / tick_count, power = pow(10, floor(log10(least)));
    static const double factors[] = {1, 2, 5, 10};
    int i = 0;
    while (i < 3 && factors[i] * power < 0.999 * least)
        i++;
    scale->step = whole ? fmax(factors[i] * power, 1) : factors[i] * power;
}

static void fit_axes(const plot *graph, axis *x, axis *y)
{
    *x = (axis){graph->counts ? 0 : INFINITY, -INFINITY, 0, LEFT, graph->width - RIGHT};
    const bool from_zero = graph->y_scale == PLOT_LINEAR || graph->y_scale == PLOT_PERCENT;
    *y = (axis){from_zero ? 0 : INFINITY, -INFINITY, 0, graph->height - BOTTOM, TOP};
    for (size_t i = 0; i < graph->count * line_count(graph); i++) {
        double point[2];
        if (!read_point(graph, i, point))
            continue;
        x->low = fmin(x->low, point[0]);
        x->high = fmax(x->high, point[0]);
        y->low = fmin(y->low, point[1]);
        y->high = fmax(y->high, point[1]);
    }
    if (graph->y_scale == PLOT_PERCENT)
        y->high = 100;
    choose_step(x, graph->width / 80, graph->counts);
    choose_step(y, graph->height / 45, graph->y_scale == PLOT_LOGARITHMIC);
    /* Measured lines may overshoot the last tick by their noise. */
    const double slack = graph->labels && !graph->scatter ? 0.15 : 1e-9;
    y->low = y->step * floor(y->low / y->step + slack);
    y->high = y->step * ceil(y->high / y->step - slack);
}

static double place(const axis *scale, double value)
{
    return scale->start + (scale->end - scale->start) * (value - scale->low) / (scale->high - scale->low);
}

static void put_axes(FILE *out, const plot *graph, const axis *x, const axis *y)
{
    for (long i = lround(y->low / y->step); i <= lround(y->high / y->step); i++) {
        const double value = (double)i * y->step, at = place(y, value);
        fprintf(out,
                "<path class=\"rule\" d=\"M%d %.1fH%.1f\"/><text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">",
                LEFT, at, x->end, LEFT - 8, at + 4);
        if (graph->y_scale == PLOT_LOGARITHMIC)
            fprintf(out, "10<tspan dy=\"-6\" font-size=\"10\">%.0f</tspan></text>\n", value);
        else
            fprintf(out, "%.4g</text>\n", value);
    }
    for (long i = lround(ceil(x->low / x->step - 1e-9)); (double)i <= x->high / x->step + 1e-9; i++) {
        const double value = (double)i * x->step, at = place(x, value);
        fprintf(out,
                "<path class=\"rule\" d=\"M%.1f %dV%.1f\"/><text x=\"%.1f\" y=\"%.1f\" "
                "text-anchor=\"middle\">%.6g</text>\n",
                at, TOP, y->start, at, y->start + 18, value);
    }
    fprintf(out, "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%s</text>\n", (x->start + x->end) / 2,
            graph->height - 6, graph->x_title);
    fprintf(out, "<text transform=\"translate(13 %.1f) rotate(-90)\" text-anchor=\"middle\">%s</text>\n",
            (y->start + y->end) / 2, graph->y_title);
}

static void put_line(FILE *out, const plot *graph, size_t line, const axis *x, const axis *y)
{
    char style[32] = "trace";
    const bool dots = graph->scatter && line == 0;
    if (graph->labels) {
        const int left = graph->width - RIGHT - LEGEND_WIDTH;
        const size_t top = graph->scatter ? (size_t)y->start - LEGEND_ROW * (line_count(graph) + 1) : TOP;
        const size_t height = top + LEGEND_ROW * (line + 1);
        (void)snprintf(style, sizeof style, dots ? "dots" : "trace line-%zu", line + 1);
        fprintf(out, "<path class=\"%s\" d=\"M%d %zu%s\"/><text x=\"%d\" y=\"%zu\">%s</text>\n", style, left,
                height, dots ? "m16 0h0" : "h32", left + 42, height + 4, graph->labels[line]);
    }
    fprintf(out, "<path class=\"%s\" d=\"", style);
    bool drawing = false;
    for (size_t i = 0; i < graph->count; i++) {
        double point[2];
        const bool valid = read_point(graph, line * graph->count + i, point);
        if (valid)
            fprintf(out, "%c%.1f %.1f%s", drawing ? 'L' : 'M', place(x, point[0]), place(y, point[1]),
                    dots ? "h0" : "");
        drawing = valid && !dots;
    }
    fputs("\"/>\n", out);
}

void plot_put(FILE *out, const plot *graph)
{
    axis x, y;
    fit_axes(graph, &x, &y);
    fprintf(out, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s against %s\">\n", graph->width,
            graph->height, graph->y_title, graph->x_title);
    put_axes(out, graph, &x, &y);
    for (size_t line = 0; line < line_count(graph); line++)
        put_line(out, graph, line, &x, &y);
    double point[2];
    for (size_t i = 0; i < graph->count && graph->counts && graph->count <= MAX_MARKERS; i++)
        if (read_point(graph, i, point))
            fprintf(out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3.2\"/>", place(&x, point[0]),
                    place(&y, point[1]));
    fputs("</svg>", out);
}
