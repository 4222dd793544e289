/* Whether parameters lie within a face's trimming curves. A ray along u counts its crossings with chords of
 * the curves, and a chord that passes too close to the point to decide is halved on the exact curve. */
#ifndef CADKL_GEOMETRY_NEAREST_TRIM_TEST_H
#define CADKL_GEOMETRY_NEAREST_TRIM_TEST_H

#include "geometry/tessellation/outline.h"

typedef struct trim_chord {
    const curve *shape;
    double at[2];      /* the curve's parameter at each end */
    double ends[2][2]; /* u and v */
    double stray[2];   /* the curve lies within this of the chord, in u and in v */
} trim_chord;

typedef struct trim_test {
    size_t chord_count;
    trim_chord *chords;
    double low[2], high[2];
    /* The chords that reach into each of some equal bands of v. */
    size_t band_count, *band_starts, *band_chords;
} trim_test;

/* False if memory runs out. */
bool trim_test_create(const outline *boundary, arena *pool, trim_test *out);
bool trim_test_contains(const trim_test *test, const double uv[2]);

/* False only if the chord's curve stays out of the box. */
bool trim_chord_meets(const trim_chord *chord, const double low[2], const double high[2]);

#endif
