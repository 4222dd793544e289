/* Checks on output files, made before the work starts so that a slip costs no long run. */
#ifndef CADKL_CLI_TARGETS_H
#define CADKL_CLI_TARGETS_H

#include "command.h"

/* What the library writes: a field, modes or samples, and samples alone. tests/cli/test_endings.py compares
 * them. */
#define FIELD_ENDINGS ".vtu|.h5|.csv|.html"
#define SERIES_ENDINGS ".vtu|.csv|.h5"
#define DECK_ENDINGS ".inp|.bdf|.nas|.k|.key|.cdb"
/* And for spline patches: coefficients, or displaced shapes. */
#define SPLINE_ENDINGS ".xml|.step|.stp"

bool has_one_ending_of(const char *path, const char *endings);

/* Checks every value of the option `name`: it has one of `endings` (".vtu|.csv"), can be written, and is
 * neither an operand nor the file of one of `input_options`, a list that NULL ends (or NULL). */
cadkl_status targets_check(invocation *call, const char *name, const char *endings,
                           const char *const *input_options);

#endif
