/* Tries the maps x -> scale x + shift of a mesh, for the usual units and with or without centring it, and
 * takes the one under which the mesh lies on the domain and spans most of it. These rules are cadkl's own,
 * and the origin of their numbers is lost. They bear on refusals and messages, never on a value. */
#include "sample/placement_fit.h"

#include "base/context.h"
#include "base/error.h"
#include "base/units.h"

#include <inttypes.h>
#include <stdio.h>

enum { SAMPLED_NODES = 2000, TEXT_SIZE = 400 };

/* A mesh's span is its diagonal over the domain's. */
static const double LARGEST_SPAN = 1.1; /* of a mesh that fits */
static const double SPAN_TO_BLAME_UNIT = 0.25;
static const double SPAN_TO_BLAME_SHIFT = 0.9;
static const double LIKE_SPAN_MISS = 0.3; /* this near to 1, the mesh may be of the same part */
static const double TRUSTED_SPAN = 0.5;   /* above it, no other unit is tried for a mesh that fits */
static const double TINY_SPAN = 0.002;    /* below it, a mesh with elements is taken to be in another unit */
static const double SAME_SCALE = 1e-6;    /* relative */
static const double NEGLIGIBLE_SHIFT = 0.01; /* as a share of `near` */

/* A small piece near the origin fits in several units. Another unit is suspected if it enlarges the mesh by
 * more than `factor` to more than `span`: the smaller the one, the larger the other. */
static const struct {
    double factor, span;
    bool needs_elements;
} SUSPECT_UNITS[] = {{1.01, 0.9, false}, {9, 0.5, true}, {99, 0.2, false}};

/* A guess at how the mesh maps to the domain: x -> scale x + shift. */
typedef struct mesh_map {
    double scale, shift[3];
} mesh_map;

static double distance_in(const placement *place, const mesh_map *guess, size_t point)
{
    double x[3];
    for (int i = 0; i < 3; i++)
        x[i] = guess->scale * place->mesh.points[3 * point + i] + guess->shift[i];
    if (place->enclosing && mesh_search_inside(&place->search, x, 0))
        return 0;
    const double distance = mesh_search_nearest(&place->search, x, place->near).distance;
    /* A ray can slip through a crack between two faces. */
    const bool inside = place->enclosing && distance > place->near &&
                        mesh_search_inside(&place->search, x, 1) && mesh_search_inside(&place->search, x, 2);
    return inside ? 0 : distance;
}

double placement_distance(const placement *place, size_t point)
{
    return distance_in(place, &(mesh_map){.scale = place->scale}, point);
}

const char *placement_point_name(const placement *place, size_t point, char name[POINT_NAME_SIZE])
{
    const double *x = place->mesh.points + 3 * point;
    if (place->source->patch_dimension)
        (void)snprintf(name, POINT_NAME_SIZE, "the point (%.4g, %.4g, %.4g)", x[0], x[1], x[2]);
    else
        (void)snprintf(name, POINT_NAME_SIZE, "%s %" PRId64, placement_noun(place),
                       mesh_point_id(&place->mesh, point));
    return name;
}

static fit survey(const cadkl_context *context, const placement *place, const mesh_map *guess, size_t stride)
{
    fit all = {0};
#pragma omp parallel
    {
        fit part = {0};
#pragma omp for schedule(dynamic, 1024) nowait
        for (size_t point = 0; point < place->mesh.point_count; point += stride) {
            if (!place->attached[point] || context_cancelled(context))
                continue;
            const double distance = distance_in(place, guess, point);
            part.count++;
            part.far_count += distance > place->limit;
            part.farthest = distance > part.distance ? point : part.farthest;
            part.distance = fmax(distance, part.distance);
        }
#pragma omp critical(placement_survey)
        {
            all.count += part.count;
            all.far_count += part.far_count;
            if (part.distance > all.distance ||
                (part.distance == all.distance && part.farthest < all.farthest))
                all.farthest = part.farthest;
            all.distance = fmax(part.distance, all.distance);
        }
    }
    return all;
}

static fit glance(const placement *place, const mesh_map *guess)
{
    size_t attached = 0;
    for (size_t point = 0; point < place->mesh.point_count; point++)
        attached += place->attached[point];
    return survey(NULL, place, guess, (attached / SAMPLED_NODES) | 1);
}

fit placement_fit(const cadkl_context *context, const placement *place)
{
    const mesh_map stated = {.scale = place->scale};
    const fit first = glance(place, &stated);
    return first.far_count ? first : survey(context, place, &stated, 1);
}

static box mesh_bounds(const placement *place)
{
    box bounds = box_empty();
    for (size_t point = 0; point < place->mesh.point_count; point++)
        if (place->attached[point])
            box_include(&bounds, place->mesh.points + 3 * point);
    return bounds;
}

/* A unit that the mesh may be in, and how large a share of the domain's diagonal it then spans. */
typedef struct unit_guess {
    const char *name; /* NULL where the field has no unit to convert to */
    mesh_map placed;
    double share;
} unit_guess;

/* Among the maps under which the mesh fits, that under which it is largest; its share is 0 if there is none.
 * With `centred`, the mesh is also moved to the middle of the domain. */
static unit_guess guess_unit(const placement *place, bool centred)
{
    static const char *const names[] = {"mm", "m", "cm", "in", "ft", "um"};
    static const double ratios[] = {1, 1e3, 1e-3, 25.4, 1 / 25.4, 10};
    const box bounds = mesh_bounds(place);
    const box *target = &place->field->origin.bounds;
    double field_mm = 0;
    const bool named = unit_millimetres(place->field->unit, &field_mm);
    unit_guess best = {0};
    for (size_t k = 0; k < sizeof names / sizeof *names; k++) {
        unit_guess guess = {.name = named ? names[k] : NULL, .placed.scale = ratios[k]};
        if (named && unit_millimetres(names[k], &guess.placed.scale))
            guess.placed.scale /= field_mm;
        for (int i = 0; i < 3 && centred; i++)
            guess.placed.shift[i] =
                (target->low[i] + target->high[i] - guess.placed.scale * (bounds.low[i] + bounds.high[i])) /
                2;
        guess.share = guess.placed.scale * box_diagonal(&bounds) / box_diagonal(target);
        if (guess.share > best.share && guess.share < LARGEST_SPAN &&
            glance(place, &guess.placed).far_count == 0)
            best = guess;
    }
    return best;
}

static bool differs(const placement *place, const unit_guess *guess)
{
    return fabs(guess->placed.scale / place->scale - 1) > SAME_SCALE;
}

static const char *unit_option(const placement *place)
{
    return place->measured ? "--given-unit" : "--mesh-unit";
}

static const char *distance_option(const placement *place)
{
    return place->measured ? "--given-distance" : "--max-distance";
}

static void describe_unit(const placement *place, const unit_guess *guess, char text[TEXT_SIZE])
{
    if (guess->name)
        (void)snprintf(text, TEXT_SIZE, "it fits if its unit is %s: give %s %s", guess->name,
                       unit_option(place), guess->name);
    else
        (void)snprintf(text, TEXT_SIZE,
                       "it fits if scaled by %g, so it is in another unit: solve with --unit, and give %s",
                       guess->placed.scale, unit_option(place));
}

static void describe_shift(const placement *place, const unit_guess *guess, char text[TEXT_SIZE])
{
    char unit[TEXT_SIZE] = "";
    double shift[3];
    if (differs(place, guess))
        describe_unit(place, guess, unit);
    for (int i = 0; i < 3; i++)
        shift[i] = fabs(guess->placed.shift[i]) < NEGLIGIBLE_SHIFT * place->near ? 0 : guess->placed.shift[i];
    (void)snprintf(text, TEXT_SIZE,
                   "it has the domain's shape, and needs a shift by (%.4g, %.4g, %.4g) into the "
                   "CAD model's coordinates%s%.200s",
                   shift[0], shift[1], shift[2], *unit ? ", after which " : "", unit);
}

static void describe_cause(const placement *place, fit misfit, char text[TEXT_SIZE])
{
    const box bounds = mesh_bounds(place);
    const double size = place->scale * box_diagonal(&bounds) / box_diagonal(&place->field->origin.bounds);
    const unit_guess scaled = guess_unit(place, false);
    const unit_guess moved = guess_unit(place, true);
    if (scaled.share > SPAN_TO_BLAME_UNIT && differs(place, &scaled))
        describe_unit(place, &scaled, text);
    else if (moved.share > SPAN_TO_BLAME_SHIFT && vec3_norm(moved.placed.shift) > place->near)
        describe_shift(place, &moved, text);
    else if (place->source->patch_dimension > place->field->dimension)
        (void)snprintf(
            text, TEXT_SIZE,
            "its patches have %d dimensions and the field's domain %d: solve with another --domain",
            place->source->patch_dimension, place->field->dimension);
    else if (place->dimension > place->field->dimension)
        (void)snprintf(text, TEXT_SIZE,
                       "its elements have %d dimensions and the field's domain %d: solve with "
                       "another --domain, or check the mesh's place and unit",
                       place->dimension, place->field->dimension);
    else if (misfit.far_count * 2 <= misfit.count && place->measured)
        (void)snprintf(text, TEXT_SIZE,
                       "the rest lie on it; remove the points of a fixture or of other faces, or if the "
                       "distance is harmless, give --given-distance");
    else if (misfit.far_count * 2 <= misfit.count && place->source->patch_dimension)
        (void)snprintf(
            text, TEXT_SIZE,
            "the rest lie on it, so the patches are untrimmed, or cover more than the field's faces or "
            "solids; "
            "solve on the patches themselves, or if the distance is harmless, give --max-distance");
    else if (misfit.far_count * 2 <= misfit.count)
        (void)snprintf(text, TEXT_SIZE,
                       "the rest lie on it, so the mesh holds more than the field's faces or "
                       "solids, or another revision of the part; choose the part's elements with --set, or "
                       "if the distance is harmless, "
                       "give --max-distance");
    else
        (void)snprintf(text, TEXT_SIZE, "it is %.3g times the domain's size, and may be %s", size,
                       fabs(size - 1) < LIKE_SPAN_MISS
                           ? "turned or shifted, or cover more than the field's faces or solids"
                           : "of another part, or in other coordinates or another unit");
}

cadkl_status placement_refuse(const placement *place, fit misfit, cadkl_error *err)
{
    char cause[TEXT_SIZE], name[POINT_NAME_SIZE];
    describe_cause(place, misfit, cause);
    const char *unit = place->field->unit;
    return FAIL(err, CADKL_ERR_GEOMETRY,
                "%s does not lie on the field's domain: %s is at a distance of %.4g%s%s, and %.3g%% of "
                "the %ss are farther than the %.3g allowed; %s",
                mesh_name(&place->mesh), placement_point_name(place, misfit.farthest, name), misfit.distance,
                *unit ? " " : "", unit, 100.0 * (double)misfit.far_count / (double)misfit.count,
                placement_noun(place), place->limit, cause);
}

cadkl_status placement_check_size(const cadkl_context *context, const placement *place, cadkl_error *err)
{
    const box bounds = mesh_bounds(place);
    const double diagonal = box_diagonal(&place->field->origin.bounds);
    const double size = place->scale * box_diagonal(&bounds);
    box whole = bounds; /* a small set of a large mesh casts no doubt on the unit */
    for (size_t point = 0; place->mesh.whole && point < place->mesh.whole->point_count; point++)
        box_include(&whole, place->mesh.whole->points + 3 * point);
    if (size == 0 || place->scale * box_diagonal(&whole) > TRUSTED_SPAN * diagonal)
        return CADKL_OK;
    const unit_guess guess = guess_unit(place, false);
    const double factor = guess.placed.scale / place->scale;
    const bool has_extent = place->dimension > 0 || place->source->patch_dimension;
    bool suspect = false;
    for (size_t k = 0; k < sizeof SUSPECT_UNITS / sizeof *SUSPECT_UNITS; k++)
        suspect |= factor > SUSPECT_UNITS[k].factor && guess.share > SUSPECT_UNITS[k].span &&
                   (has_extent || !SUSPECT_UNITS[k].needs_elements);
    if (!suspect && !(has_extent && size < TINY_SPAN * diagonal))
        return CADKL_OK;
    char cause[TEXT_SIZE] = "it is likely in another unit: give --mesh-unit";
    if (suspect)
        describe_unit(place, &guess, cause);
    const char *unit = place->field->unit;
    cadkl_error text;
    error_format(&text, "%s spans a distance of only %.4g%s%s, and the field's domain %.4g; %s",
                 mesh_name(&place->mesh), size, *unit ? " " : "", unit, diagonal, cause);
    if (!place->mesh.unit && !place->mesh.max_distance)
        return FAIL(err, CADKL_ERR_GEOMETRY, "%s (for a small piece of the part, confirm with %s%s%s)",
                    text.message, *unit ? unit_option(place) : distance_option(place), *unit ? " " : "",
                    unit);
    context_warn(context, "%s", text.message);
    return CADKL_OK;
}
