/* Numbers as text that reads back to the same double. */
#ifndef CADKL_EXPORT_SPLINE_EXACT_NUMBER_H
#define CADKL_EXPORT_SPLINE_EXACT_NUMBER_H

#include "export/file/text_rows.h"

#include <stdlib.h>

/* Short where 15 digits do. Returns `text`. */
static inline const char *exact_number(double value, char text[NUMBER_ROOM])
{
    *text_real(text, value, 15) = '\0';
    if (strtod(text, NULL) != value)
        (void)snprintf(text, NUMBER_ROOM, "%.17g", value);
    return text;
}

#endif
