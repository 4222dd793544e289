/* From a fit's JSON object to the options of `solve` and `sample` that it stands for. */
#ifndef CADKL_EXPORT_FIT_FIT_OPTIONS_H
#define CADKL_EXPORT_FIT_FIT_OPTIONS_H

#include "export/report/json_tree.h"

/* Adds them to `options`, as texts of so many digits. Returns NULL, or the key that is missing or senseless.
 */
const char *fit_options_add(const cJSON *fit, int digits, json_tree *tree, cJSON *options);

/* A mean far above the scatter needs more than `digits`. */
int fit_mean_digits(int digits, double mean, double deviation);

#endif
