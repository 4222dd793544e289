/* The numbers in the text of a patch file. */
#ifndef CADKL_IMPORT_PATCH_NUMBER_LIST_H
#define CADKL_IMPORT_PATCH_NUMBER_LIST_H

#include "import/builder/model_builder.h"

static const double LARGEST_NUMBER = 1e30;

typedef struct number_list {
    size_t count;
    double *values;
} number_list;

/* Numbers or fractions between blanks, from text that starts in `line`. */
cadkl_status number_list_parse(const model_builder *model, arena *pool, const char *text, size_t line,
                               number_list *out);
/* A little-endian array in base64. `format` is "b64float64", "b64int32", "b64uint16" or the like. */
cadkl_status number_list_decode(const model_builder *model, arena *pool, const char *text, const char *format,
                                size_t line, number_list *out);

/* Whether `value` is a whole number from `low` to `high`. */
bool number_is_whole(double value, double low, double high);

#endif
