#include "solve/space_error.h"

#include "solve/tuning.h"

#include <float.h>
#include <math.h>

/* The decay is read over two degrees, since a symmetric mode has no terms of every second one. For the same
 * reason the last distance may be too small to be believed. */
space_estimate space_error(const double e[SPACE_LOWER_DEGREES])
{
    const double earlier_decay = sqrt(e[1] / (e[3] + DBL_MIN));
    const double last = fmax(e[0], LEAST_OF_TREND * earlier_decay * e[1]);
    const double decay = fmin(fmax(sqrt(last / (e[2] + DBL_MIN)), FASTEST_DECAY), SLOWEST_DECAY);
    return (space_estimate){SPACE_SAFETY * last * decay / (1.0 - decay), decay};
}
