/* --fitted FILE.json, which stands for the options that `cadkl fit` has found. */
#ifndef CADKL_CLI_FITTED_H
#define CADKL_CLI_FITTED_H

#include "command.h"

// clang-format off
#define FITTED_OPTION \
    {.name = "fitted", .value = "FILE.json", \
     .help = "the covariance that 'cadkl fit' has found; for samples also the mean, the law and the noise"}
// clang-format on

/* Adds those that the command has and the user has not given. A `stored` field has its covariance already. */
cadkl_status fitted_expand(invocation *call, bool stored);
/* Whether the fit, if there is one, suits the field that is sampled. */
cadkl_status fitted_check(invocation *call, const cadkl_field *field);

#endif
