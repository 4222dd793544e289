#include "measures.h"

#include <stdio.h>

const char *const DOMAIN_NAMES[4] = {"", "curve", "surface", "volume"};
const char *const MEASURE_NAMES[4] = {"", "length", "area", "volume"};

void measure_describe(cadkl_domain kind, double measure, const char *unit, char text[MEASURE_TEXT_SIZE])
{
    static const char *const POWERS[] = {"", "", "^2", "^3"};
    (void)snprintf(text, MEASURE_TEXT_SIZE, "%s %.7g%s%s%s", MEASURE_NAMES[kind], measure, *unit ? " " : "",
                   unit, *unit ? POWERS[kind] : "");
}
