/* Making a sampler ready for full samples, and saying what they lack. */
#ifndef CADKL_SAMPLE_SAMPLER_REMAINDER_H
#define CADKL_SAMPLE_SAMPLER_REMAINDER_H

#include "sample/sampler.h"

/* The points of its locations, once it has a remainder or is conditioned. */
point_walk sampler_walk(const cadkl_sampler *sampler);

/* Sets sampler->rest. Conditioned samples leave out modes that are too inexact for them, unless they are
 * `steered` by given coordinates. */
cadkl_status sampler_prepare_remainder(const cadkl_context *context, cadkl_sampler *sampler, bool steered,
                                       cadkl_error *err);
void sampler_warn_of_remainder(const cadkl_context *context, const cadkl_sampler *sampler);

#endif
