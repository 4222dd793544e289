#include "geometry/nearest/trim_test.h"

#include "base/size.h"

#include <string.h>

/* Chosen. After so many halvings a chord is within rounding of its curve; the others bear on cost alone. */
enum { MAX_HALVINGS = 24, STRAY_STEPS = 6, MAX_BANDS = 1024 };
/* Chosen: the margin on what the steps show. Halving leaves a quarter of a parabola's stray; this is safer.
 */
static const double STRAY_MARGIN = 2.0, STRAY_OF_A_HALF = 0.4;

static void point_at(const curve *shape, double t, double uv[2])
{
    double point[3];
    curve_point(shape, t, point);
    memcpy(uv, point, 2 * sizeof *uv);
}

static trim_chord chord_of(const outline_node *node)
{
    trim_chord chord = {
        node->side->in_parameters, {node->from, node->to}, {{node->uv[0], node->uv[1]}}, {0, 0}};
    point_at(chord.shape, node->to, chord.ends[1]);
    for (int step = 1; step < STRAY_STEPS && !curve_is_line(chord.shape); step++) {
        const double share = (double)step / STRAY_STEPS;
        double uv[2];
        point_at(chord.shape, node->from + share * (node->to - node->from), uv);
        for (int d = 0; d < 2; d++) {
            const double straight = chord.ends[0][d] + share * (chord.ends[1][d] - chord.ends[0][d]);
            chord.stray[d] = fmax(chord.stray[d], STRAY_MARGIN * fabs(uv[d] - straight));
        }
    }
    return chord;
}

static double chord_low(const trim_chord *chord, int d)
{
    return (chord->ends[0][d] < chord->ends[1][d] ? chord->ends[0][d] : chord->ends[1][d]) - chord->stray[d];
}

static double chord_high(const trim_chord *chord, int d)
{
    return (chord->ends[0][d] > chord->ends[1][d] ? chord->ends[0][d] : chord->ends[1][d]) + chord->stray[d];
}

bool trim_chord_meets(const trim_chord *chord, const double low[2], const double high[2])
{
    double along[2], offset[2], reach[2];
    for (int d = 0; d < 2; d++) {
        if (chord_low(chord, d) > high[d] || chord_high(chord, d) < low[d])
            return false;
        along[d] = chord->ends[1][d] - chord->ends[0][d];
        offset[d] = 0.5 * (low[d] + high[d]) - chord->ends[0][d];
        reach[d] = 0.5 * (high[d] - low[d]) + chord->stray[d];
    }
    return fabs(along[0] * offset[1] - along[1] * offset[0]) <=
           fabs(along[0]) * reach[1] + fabs(along[1]) * reach[0];
}

static size_t band_of(const trim_test *test, double v)
{
    const double place = (v - test->low[1]) / (test->high[1] - test->low[1]) * (double)test->band_count;
    return place > 0 ? size_min((size_t)place, test->band_count - 1) : 0;
}

/* Counts each band's chords; or, given room, lists them backwards from the band's end. */
static void visit_bands(trim_test *test)
{
    for (size_t i = 0; i < test->chord_count; i++) {
        const size_t last = band_of(test, chord_high(&test->chords[i], 1));
        for (size_t band = band_of(test, chord_low(&test->chords[i], 1)); band <= last; band++)
            if (test->band_chords)
                test->band_chords[--test->band_starts[band]] = i;
            else
                test->band_starts[band]++;
    }
}

bool trim_test_create(const outline *boundary, arena *pool, trim_test *out)
{
    *out = (trim_test){.chords = ARENA_NEW(pool, trim_chord, 2 * boundary->count),
                       .low = {INFINITY, INFINITY},
                       .high = {-INFINITY, -INFINITY},
                       .band_count = size_min(boundary->count / 2 + 1, MAX_BANDS)};
    out->band_starts = ARENA_NEW(pool, size_t, out->band_count + 1);
    if (pool->failed)
        return false;
    for (const outline_node *node = boundary->nodes; node < boundary->nodes + boundary->count; node++) {
        const trim_chord chord = out->chords[out->chord_count++] = chord_of(node);
        const double *end = chord.ends[1], *next = boundary->nodes[node->next].uv;
        if (end[0] != next[0] || end[1] != next[1]) /* a gap between trims */
            out->chords[out->chord_count++] = (trim_chord){.ends = {{end[0], end[1]}, {next[0], next[1]}}};
        for (int d = 0; d < 2; d++) {
            out->low[d] = fmin(out->low[d], chord_low(&chord, d));
            out->high[d] = fmax(out->high[d], chord_high(&chord, d));
        }
    }
    visit_bands(out);
    for (size_t band = 0; band < out->band_count; band++)
        out->band_starts[band + 1] += out->band_starts[band];
    out->band_chords = ARENA_NEW(pool, size_t, out->band_starts[out->band_count]);
    if (out->band_chords)
        visit_bands(out);
    return out->band_chords;
}

/* Whether the ray from `uv` crosses the chord's curve an odd number of times. */
static bool crosses(const trim_chord *chord, const double uv[2], int halvings)
{
    const double *a = chord->ends[0], *b = chord->ends[1];
    if (halvings == MAX_HALVINGS || chord->stray[0] + chord->stray[1] == 0 ||
        !trim_chord_meets(chord, uv, uv))
        return (a[1] > uv[1]) != (b[1] > uv[1]) &&
               uv[0] < a[0] + (b[0] - a[0]) * (uv[1] - a[1]) / (b[1] - a[1]);
    const double t = 0.5 * (chord->at[0] + chord->at[1]);
    double middle[2];
    point_at(chord->shape, t, middle);
    bool odd = false;
    for (int end = 0; end < 2; end++) {
        trim_chord half = *chord;
        half.at[end] = t;
        for (int d = 0; d < 2; d++) {
            half.ends[end][d] = middle[d];
            half.stray[d] *= STRAY_OF_A_HALF;
        }
        odd ^= crosses(&half, uv, halvings + 1);
    }
    return odd;
}

bool trim_test_contains(const trim_test *test, const double uv[2])
{
    const size_t band = band_of(test, uv[1]);
    bool inside = false;
    for (size_t k = test->band_starts[band]; k < test->band_starts[band + 1]; k++)
        inside ^= crosses(&test->chords[test->band_chords[k]], uv, 0);
    return inside;
}
