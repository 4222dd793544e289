/* Units of length. Names match in any letter case, in the plural, and in either spelling of "metre". */
#ifndef CADKL_BASE_UNITS_H
#define CADKL_BASE_UNITS_H

#include <stdbool.h>

/* The length of one `name` in millimetres. False, leaving *mm alone, for an unknown name. */
bool unit_millimetres(const char *name, double *mm);
/* The short name, "in" for "Inches"; NULL for an unknown name. Static. */
const char *unit_canonical(const char *name);
/* "nm, um, mm, ...", for messages. */
const char *unit_names(void);

#endif
