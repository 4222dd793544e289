/* A line plot as inline SVG, styled by the page. */
#ifndef CADKL_EXPORT_REPORT_PLOT_H
#define CADKL_EXPORT_REPORT_PLOT_H

#include <stdbool.h>
#include <stdio.h>

/* A linear axis holds 0, and a floating one need not. */
typedef enum plot_scale { PLOT_LINEAR, PLOT_FLOATING, PLOT_LOGARITHMIC, PLOT_PERCENT } plot_scale;

typedef struct plot {
    const char *x_title, *y_title; /* ours, not a user's: they are not escaped */
    int width, height;
    bool counts;  /* x counts from 0; a few such points get markers */
    bool scatter; /* the first line is drawn as dots, and the legend stands at the bottom */
    plot_scale y_scale;
    size_t count; /* of points in a line */
    const char *const
        *labels; /* of several lines, whose points follow each other; NULL ends them. NULL for one */
    void (*point)(const void *data, size_t index, double point[2]); /* NaN breaks the line */
    const void *data;
} plot;

void plot_put(FILE *out, const plot *graph);

#endif
