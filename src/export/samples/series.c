#include "export/samples/series.h"

#include "base/context.h"
#include "base/error.h"
#include "base/output.h"
#include "base/size.h"
#include "sample/sampler_remainder.h"

#include <inttypes.h>

enum { HELD_VALUES = 1 << 18 }; /* small meshes take more samples at a time, up to this */

const char *const KRIGING_NAMES[KRIGING_ARRAYS] = {"kriging_mean", "kriging_std"};

void series_name(const series *run, const char *stem, size_t column, char name[SERIES_NAME_SIZE])
{
    const char *word = run->of_modes ? "mode" : "sample";
    (void)snprintf(name, SERIES_NAME_SIZE, "%s_%03zu", stem ? stem : word, run->first + column + 1);
}

const char *series_property(const series *run, size_t property)
{
    return run->sampler->properties && !run->of_modes ? run->sampler->properties->names[property] : NULL;
}

cadkl_status series_prepare(series *run, cadkl_error *err)
{
    if (run->displaced && run->property_count > 1)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "nodes move by one value each, but there are %zu properties; leave out --displace, and "
                    "move the nodes in a run of their own",
                    run->property_count);
    if (!run->of_modes)
        PROPAGATE(sampler_prepare(run->context, run->sampler, err));
    if (!run->of_modes && run->sampler->post.estimator)
        PROPAGATE(sampler_prepare_remainder(run->context, run->sampler, run->sampler->xi != NULL, err));
    if (run->displaced)
        PROPAGATE(sampler_prepare_motion(run->context, run->sampler, err));
    run->smooth = run->displaced && run->sampler->motion.smooth && sampler_smooths_interior(run->sampler);
    return CADKL_OK;
}

static cadkl_status fill(series *run, const value_block *block, cadkl_error *err)
{
    return (run->of_modes ? sampler_modes : sampler_samples)(run->context, run->sampler, block, err);
}

cadkl_status series_rows(series *run, size_t first_location, size_t location_count, double *values,
                         cadkl_error *err)
{
    context_progress(run->context, "writing", (double)first_location / (double)run->sampler->locations.count);
    value_block block = {
        first_location, location_count, run->first, run->count, NULL, run->count * run->property_count, 1,
        false};
    block.values = values;
    return fill(run, &block, err);
}

static cadkl_status make_room(series *run, cadkl_error *err)
{
    const size_t column_size = run->property_count * run->sampler->locations.count;
    const double column_bytes = (double)column_size * sizeof(double);
    PROPAGATE(context_require_memory(run->context, column_bytes, "one sample", "use a coarser mesh", err));
    const double affordable = context_memory_left(run->context) / 4 / column_bytes;
    run->held_capacity = (HELD_VALUES / SAMPLE_BLOCK / column_size + 1) * SAMPLE_BLOCK;
    while (run->held_capacity > 1 && (double)run->held_capacity > affordable)
        run->held_capacity /= 2;
    run->held = ARENA_NEW(&run->memory, double, (run->held_capacity * column_size));
    return run->held ? CADKL_OK : FAIL_MEMORY(err);
}

cadkl_status series_column(series *run, size_t column, const double **values, cadkl_error *err)
{
    const size_t location_count = run->sampler->locations.count;
    if (!run->held)
        PROPAGATE(make_room(run, err));
    context_progress(run->context, "writing", (double)column / (double)run->count);
    if (column < run->held_first || column >= run->held_first + run->held_count) {
        const size_t aligned = run->held_capacity - (run->first + column) % run->held_capacity;
        const size_t count = aligned < run->count - column ? aligned : run->count - column;
        run->held_count = 0;
        PROPAGATE(fill(
            run,
            &(value_block){0, location_count, run->first + column, count, run->held, 1, location_count, true},
            err));
        run->held_first = column;
        run->held_count = count;
    }
    *values = run->held + (column - run->held_first) * run->property_count * location_count;
    return context_check(run->context, err);
}

cadkl_status series_displace(series *run, size_t column, cadkl_error *err)
{
    mesh_motion *motion = &run->sampler->motion;
    const size_t size = 3 * motion->mesh->point_count;
    const double factor = 1 / run->sampler->place.scale;
    const double *distances = NULL;
    PROPAGATE(series_column(run, column, &distances, err));
    if (!run->shifts)
        run->shifts = ARENA_NEW(&run->memory, double, size);
    if (!run->shifts)
        return FAIL_MEMORY(err);
    cell_damage damage;
    if (run->smooth)
        PROPAGATE(mesh_motion_move_all(run->context, motion, distances, factor, run->shifts, &damage, err));
    else
        damage = mesh_motion_move_surface(motion, distances, factor, run->shifts);
    if (damage.inverted && run->inverted_samples++ == 0) {
        run->first_inverted_sample = run->first + column + 1;
        run->first_inverted_cell = damage.first;
    }
    run->most_inverted = size_max(run->most_inverted, damage.inverted);
    size_t outside = 3 * motion->own_points;
    while (outside < size && run->shifts[outside] == 0)
        outside++;
    run->spread_samples += outside < size;
    return CADKL_OK;
}

void series_report_motion(const series *run, const char *path)
{
    const mesh_motion *motion = &run->sampler->motion;
    const char *way_out = "make the displacement smaller, or the elements at the surface larger";
    if (run->smooth)
        way_out = "make the displacement smaller or smoother";
    else if (motion->has_interior)
        way_out =
            sampler_smooths_interior(run->sampler)
                ? "a table holds only the surface's motion; a deck, a .vtu or an .h5 moves the interior too"
                : "let the interior follow with --interior smooth, or make the displacement smaller";
    if (run->inverted_samples)
        context_warn(
            run->context,
            "%s: %zu of %zu samples invert elements, up to %zu of them; the first is element %" PRId64
            " in sample %zu; %s",
            path, run->inverted_samples, run->count, run->most_inverted,
            mesh_cell_id(motion->mesh, run->first_inverted_cell), run->first_inverted_sample, way_out);
    if (run->spread_samples)
        context_warn(
            run->context,
            "%s: in %zu of %zu samples, nodes outside the chosen sets give way, since elements beside "
            "them would be crushed; decks hold those nodes too",
            path, run->spread_samples, run->count);
}

cadkl_status sampler_protect_inputs(const cadkl_sampler *sampler, const char *path, cadkl_error *err)
{
    for (size_t k = 0; k < sampler->place.mesh.file_count; k++)
        PROPAGATE(output_protect_input(path, sampler->place.mesh.files[k], err));
    PROPAGATE(output_protect_input(path, sampler->xi_path, err));
    PROPAGATE(output_protect_input(path, sampler->conditions.given.path, err));
    PROPAGATE(output_protect_input(path, sampler->properties ? sampler->properties->path : NULL, err));
    PROPAGATE(output_protect_input(path, sampler->template_path, err));
    return output_protect_input(path, sampler->field->source_path, err);
}
