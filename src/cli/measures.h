/* Words for a domain and its measure. The tables go by cadkl_domain. */
#ifndef CADKL_CLI_MEASURES_H
#define CADKL_CLI_MEASURES_H

#include <cadkl/cadkl.h>

extern const char *const DOMAIN_NAMES[4];
extern const char *const MEASURE_NAMES[4];

enum { MEASURE_TEXT_SIZE = 96 };

/* Such as "area 12.5 mm^2". `unit` may be empty. */
void measure_describe(cadkl_domain kind, double measure, const char *unit, char text[MEASURE_TEXT_SIZE]);

#endif
