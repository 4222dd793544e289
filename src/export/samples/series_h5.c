/* Modes or samples as one matrix in an HDF5 file; docs/field-file.md gives the layout. */
#include "base/error.h"
#include "export/file/h5_file.h"
#include "export/samples/series_formats.h"

#include <fcntl.h>

enum { SERIES_FORMAT_VERSION = 1, XI_ROWS = 256, FLUSH_VALUES = 1 << 21 };

typedef struct matrix_path {
    char text[sizeof "/samples/" + MAX_PROPERTY_NAME];
} matrix_path;

static matrix_path path_of(const series *run, size_t property)
{
    const char *name = series_property(run, property);
    matrix_path path;
    (void)snprintf(path.text, sizeof path.text, "/%s%s%s", run->of_modes ? "modes" : "samples",
                   name ? "/" : "", name ? name : "");
    return path;
}

static h5_item matrix_at(const series *run, const matrix_path *path)
{
    return H5_ARRAY(path->text, H5_FLOAT64, 2, run->count, cadkl_sampler_value_count(run->sampler));
}

static void put_law(h5_file *file, const char *path, const value_law *law)
{
    if (law->mean_formula)
        h5_put_text(file, path, "mean_formula", law->mean_text);
    else
        h5_put_real(file, path, "mean", law->mean);
    if (law->marginal == MARGINAL_NONE)
        return;
    h5_put_text(file, path, "marginal", MARGINAL_NAMES[law->marginal]);
    h5_put_real(file, path, law->relative ? "relative_std" : "std", law->deviation);
}

static void put_draw(h5_file *file, const series *run)
{
    const cadkl_sampler *sampler = run->sampler;
    h5_put_integer(file, "/", "first", (int64_t)run->first + 1);
    if (sampler->full)
        h5_put_integer(file, "/", "full", 1);
    if (!sampler->xi || sampler->full) {
        char seed[32];
        (void)snprintf(seed, sizeof seed, "%llu", (unsigned long long)sampler->seed);
        h5_put_text(file, "/", "seed", seed);
    }
}

static void put_facts(h5_file *file, const series *run)
{
    const cadkl_sampler *sampler = run->sampler;
    const cadkl_field *field = sampler->field;
    const bool converted = sampler->place.scale != 1;
    h5_put_text(file, "/", "format", run->of_modes ? "cadkl modes" : "cadkl samples");
    h5_put_integer(file, "/", "format_version", SERIES_FORMAT_VERSION);
    h5_put_text(file, "/", "version", cadkl_version());
    h5_put_text(file, "/", "model_name", field->origin.model_name);
    h5_put_text(file, "/", "model_sha256", field->origin.model_sha256);
    h5_put_text(file, "/", "unit", field->unit);
    h5_put_text(file, "/", "mesh_unit", converted ? sampler->place.mesh.unit : field->unit);
    h5_put_text(file, "/", "location", sampler->locations.at == CADKL_AT_NODES ? "nodes" : "cells");
    h5_put_array(file, H5_ARRAY("/eigenvalues", H5_FLOAT64, 1, sampler->mode_count), field->eigenvalues);
    if (!run->of_modes)
        put_draw(file, run);
}

static cadkl_status put_locations(h5_file *file, series *run, cadkl_error *err)
{
    const location_set *locations = &run->sampler->locations;
    const cadkl_mesh *mesh = &run->sampler->place.mesh;
    const size_t count = cadkl_sampler_value_count(run->sampler);
    const double *positions = NULL;
    int64_t *ids = ARENA_NEW(&run->memory, int64_t, count);
    if (!ids)
        return FAIL_MEMORY(err);
    for (size_t location = 0; location < count; location++)
        ids[location] = locations_id(locations, location);
    PROPAGATE(locations_positions(run->context, locations, &run->memory, &positions, err));
    h5_put_array(file, H5_ARRAY("/ids", H5_INT64, 1, count), ids);
    h5_put_array(file, H5_ARRAY("/points", H5_FLOAT64, 2, count, 3), positions);
    if (mesh->instance_count)
        h5_put_array(file, H5_ARRAY("/instances", H5_INT32, 1, count),
                     locations->at == CADKL_AT_CELLS ? mesh->cell_instances : mesh->point_instances);
    if (run->displaced)
        h5_put_array(file, H5_ARRAY("/normals", H5_FLOAT64, 2, count, 3), run->sampler->motion.normals);
    return file->status;
}

static cadkl_status put_xi(h5_file *file, series *run, cadkl_error *err)
{
    const bool left_out = run->sampler->post.estimator && !run->sampler->rest.mode_count;
    const size_t width = left_out ? 0 : sampler_xi_width(run->sampler);
    const h5_item item = H5_ARRAY("/xi", H5_FLOAT64, 2, run->count, width);
    double *rows = ARENA_NEW(&run->memory, double, (XI_ROWS * width));
    if (!rows)
        return FAIL_MEMORY(err);
    h5_begin_rows(file, item);
    for (size_t done = 0; width && done < run->count && file->status == CADKL_OK; done += XI_ROWS) {
        const size_t count = run->count - done < XI_ROWS ? run->count - done : XI_ROWS;
        for (size_t row = 0; row < count; row++)
            sampler_xi(run->sampler, run->first + done + row, rows + row * width);
        h5_put_rows(file, item, done, count, rows);
    }
    return file->status;
}

static void begin_properties(h5_file *file, const series *run)
{
    const cadkl_properties *properties = run->sampler->properties;
    const h5_item correlation = H5_ARRAY("/correlation", H5_FLOAT64, 2, properties->count, properties->count);
    h5_begin_rows(file, correlation);
    h5_put_group(file, "/samples");
    for (size_t property = 0; property < properties->count; property++) {
        const matrix_path path = path_of(run, property);
        h5_put_rows(file, correlation, property, 1, properties->correlation[property]);
        h5_begin_rows(file, matrix_at(run, &path));
        h5_put_integer(file, path.text, "index", (int64_t)property);
        put_law(file, path.text, &properties->laws[property]);
    }
}

/* Row by row where they are long, so that Ctrl-C is seen and the disk works alongside. */
static void put_held(h5_file *file, const series *run, size_t property)
{
    const matrix_path path = path_of(run, property);
    const h5_item item = matrix_at(run, &path);
    const size_t stride = run->property_count * run->sampler->locations.count;
    const double *values = run->held + property * run->sampler->locations.count;
    const size_t step =
        run->held_count * stride > FLUSH_VALUES || stride > item.sizes[1] ? 1 : run->held_count;
    for (size_t k = 0; k < run->held_count; k += step) {
        h5_put_rows(file, item, run->held_first + k, step, values + k * stride);
        (void)sync_file_range(fileno(file->target.stream), 0, 0, SYNC_FILE_RANGE_WRITE);
    }
}

static void put_conditions(h5_file *file, const series *run)
{
    const condition_set *conditions = &run->sampler->conditions;
    h5_put_integer(file, "/", "fixed_nodes", (int64_t)conditions->fixed.count);
    h5_put_integer(file, "/", "measurements", (int64_t)conditions->given.count);
    if (run->kriging)
        h5_put_real(file, "/", conditions->relative ? "relative_noise" : "noise", conditions->noise);
    for (size_t k = 0; run->kriging && k < KRIGING_ARRAYS; k++)
        h5_put_array(file, H5_ARRAY(KRIGING_NAMES[k], H5_FLOAT64, 1, cadkl_sampler_value_count(run->sampler)),
                     run->kriging + k * run->sampler->locations.count);
}

static cadkl_status put_series(h5_file *file, series *run, cadkl_error *err)
{
    put_facts(file, run);
    PROPAGATE(file->status);
    PROPAGATE(put_locations(file, run, err));
    if (!run->of_modes)
        PROPAGATE(put_xi(file, run, err));
    const matrix_path path = path_of(run, 0);
    if (series_property(run, 0))
        begin_properties(file, run);
    else
        h5_begin_rows(file, matrix_at(run, &path));
    if (!run->of_modes && !run->sampler->properties)
        put_law(file, "/", &run->sampler->law);
    const h5_item vectors =
        H5_ARRAY("/displacements", H5_FLOAT64, 3, run->count, cadkl_sampler_value_count(run->sampler), 3);
    if (run->smooth)
        h5_begin_rows(file, vectors);
    for (size_t column = 0; column < run->count && file->status == CADKL_OK; column += run->held_count) {
        const double *values = NULL;
        PROPAGATE(series_column(run, column, &values, err));
        for (size_t k = 0; run->displaced && k < run->held_count; k++) {
            PROPAGATE(series_displace(run, column + k, err));
            if (run->smooth)
                h5_put_rows(file, vectors, column + k, 1, run->shifts);
        }
        for (size_t property = 0; property < run->property_count; property++)
            put_held(file, run, property);
    }
    if (!run->of_modes && run->sampler->post.estimator)
        put_conditions(file, run);
    return file->status;
}

cadkl_status series_write_h5(series *run, const char *path, cadkl_error *err)
{
    h5_file file;
    h5_create(&file, run->context, path, err);
    file.status = put_series(&file, run, err);
    return h5_close(&file);
}
