/* An estimate in the user's units, and what in it is not to be trusted. */
#ifndef CADKL_INFER_FIT_VERDICT_H
#define CADKL_INFER_FIT_VERDICT_H

#include "infer/fit/result.h"

/* Fills the rest of `result` from its data, estimate and checks. False if memory runs out. */
bool verdict_reach(fit_result *result);

#endif
