/* The HTML report of a fit. */
#ifndef CADKL_EXPORT_FIT_FIT_PAGE_H
#define CADKL_EXPORT_FIT_FIT_PAGE_H

#include "infer/fit/result.h"

#include <stdio.h>

/* `command` is the one that samples from the result. */
void fit_page_put(FILE *out, const cadkl_fit *fit, const char *command);

#endif
