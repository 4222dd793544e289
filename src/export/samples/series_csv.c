/* Modes or samples as a table with a row for each location, and the samples' coordinates with one for each
 * sample. */
#include "base/context.h"
#include "base/error.h"
#include "base/output.h"
#include "base/size.h"
#include "export/file/text_rows.h"
#include "export/samples/series_formats.h"

#include <stdlib.h>
#include <string.h>

enum { VALUE_DIGITS = 12, POSITION_DIGITS = 15, BLOCK_VALUES = 1 << 20, MAX_COLUMNS = 1000000 };
enum { KNOWN_FACTOR = 4, MOST_BLOCK_VALUES = 1 << 24 }; /* chosen for time and memory */

typedef struct table_block {
    const series *run;
    const double *positions;
    const int32_t *instances;
    const char **labels; /* [instance], as cells */
    size_t first_location;
    double *values;
} table_block;

/* In quotes, and behind an apostrophe where a spreadsheet would take it for a formula. */
static const char *text_cell(const char *text, arena *pool)
{
    char *cell = ARENA_NEW(pool, char, 2 * strlen(text) + 4);
    if (!cell)
        return NULL;
    char *out = text_copy(cell, *text && strchr("=+-@\t", *text) ? "\"'" : "\"");
    for (; *text; text++)
        out = *text == '"' ? text_copy(out, "\"\"") : mempcpy(out, text, 1);
    *out = '"';
    return cell;
}

static char *write_numbers(char *out, size_t count, const double *values, int digits)
{
    for (size_t i = 0; i < count; i++) {
        *out++ = ',';
        out = text_real(out, values[i], digits);
    }
    return out;
}

static char *write_location(char *out, size_t row, const void *user)
{
    const table_block *block = user;
    const series *run = block->run;
    const size_t location = block->first_location + row;
    out = text_integer(out, locations_id(&run->sampler->locations, location));
    out = write_numbers(out, 3, block->positions + 3 * location, POSITION_DIGITS);
    const size_t width = run->count * run->property_count;
    out = write_numbers(out, width, block->values + row * width, VALUE_DIGITS);
    if (run->displaced)
        out = write_numbers(out, 3, run->sampler->motion.normals + 3 * location, VALUE_DIGITS);
    if (block->instances)
        out = text_copy(text_copy(out, ","), block->labels[block->instances[location]]);
    for (size_t k = 0; run->kriging && k < KRIGING_ARRAYS; k++)
        out =
            write_numbers(out, 1, run->kriging + k * run->sampler->locations.count + location, VALUE_DIGITS);
    return text_copy(out, "\n");
}

static void write_header(const table_block *block, FILE *stream)
{
    fputs("id,x,y,z", stream);
    for (size_t column = 0; column < block->run->count; column++)
        for (size_t property = 0; property < block->run->property_count; property++) {
            char name[SERIES_NAME_SIZE];
            series_name(block->run, series_property(block->run, property), column, name);
            fprintf(stream, ",%s", name);
        }
    fprintf(stream, "%s%s", block->run->displaced ? ",normal_x,normal_y,normal_z" : "",
            block->instances ? ",instance" : "");
    for (size_t k = 0; block->run->kriging && k < KRIGING_ARRAYS; k++)
        fprintf(stream, ",%s", KRIGING_NAMES[k]);
    fputc('\n', stream);
}

static cadkl_status write_table(series *run, FILE *stream, cadkl_error *err)
{
    const location_set *locations = &run->sampler->locations;
    const cadkl_mesh *mesh = &run->sampler->place.mesh;
    const size_t width = run->count * run->property_count;
    /* Each block draws the samples at the known points again. */
    const size_t worthwhile =
        size_min(KNOWN_FACTOR * run->sampler->post.known.count, locations->count + LOCATION_BLOCK);
    size_t rows = size_max(BLOCK_VALUES / width, size_min(worthwhile, MOST_BLOCK_VALUES / width));
    rows = rows > LOCATION_BLOCK ? rows / LOCATION_BLOCK * LOCATION_BLOCK : rows;
    size_t row_room = (width + 8 + KRIGING_ARRAYS) * (POSITION_DIGITS + 8) + NUMBER_ROOM;
    table_block block = {.run = run};
    block.instances = locations->at == CADKL_AT_CELLS ? mesh->cell_instances : mesh->point_instances;
    block.values = ARENA_NEW(&run->memory, double, (rows * width));
    block.labels = ARENA_NEW(&run->memory, const char *, mesh->instance_count);
    size_t longest = 0;
    for (size_t k = 0; k < mesh->instance_count && !run->memory.failed; k++) {
        block.labels[k] = text_cell(mesh->instances[k].name, &run->memory);
        longest = block.labels[k] && strlen(block.labels[k]) > longest ? strlen(block.labels[k]) : longest;
    }
    if (run->memory.failed)
        return FAIL_MEMORY(err);
    row_room += longest;
    PROPAGATE(locations_positions(run->context, locations, &run->memory, &block.positions, err));
    write_header(&block, stream);
    for (; block.first_location < cadkl_sampler_value_count(run->sampler) && !ferror(stream);
         block.first_location += rows) {
        const size_t count = size_min(rows, cadkl_sampler_value_count(run->sampler) - block.first_location);
        PROPAGATE(series_rows(run, block.first_location, count, block.values, err));
        PROPAGATE(text_rows_write(run->context, stream, count, row_room, write_location, &block, err));
    }
    run->smooth = false; /* its normals tell nothing of the interior */
    for (size_t column = 0; run->displaced && run->sampler->motion.watch.count && column < run->count;
         column++)
        PROPAGATE(series_displace(run, column, err));
    return CADKL_OK;
}

cadkl_status series_write_csv(series *run, const char *path, cadkl_error *err)
{
    if (run->count > MAX_COLUMNS / run->property_count)
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s can hold %zu samples at most; write .h5, or fewer at a time",
                    path, MAX_COLUMNS / run->property_count);
    output file;
    PROPAGATE(output_open(&file, path, err));
    return output_close(&file, write_table(run, file.stream, err), err);
}

static cadkl_status write_coordinates(const cadkl_context *context, const cadkl_sampler *sampler,
                                      size_t first, size_t count, FILE *stream, cadkl_error *err)
{
    const size_t width = sampler_xi_width(sampler);
    if (sampler->rest.source && sampler->rest.mode_count < sampler->mode_count)
        context_warn(
            context,
            "the saved coordinates have no bearing on these samples, whose conditions leave out the modes");
    double *xi = calloc(width + 1, sizeof *xi);
    if (!xi)
        return FAIL_MEMORY(err);
    for (size_t m = 0; m < width; m++)
        fprintf(stream, "xi_%03zu%c", m + 1, m + 1 < width ? ',' : '\n');
    for (size_t row = 0; row < count && !context_cancelled(context) && !ferror(stream); row++) {
        sampler_xi(sampler, first + row, xi);
        for (size_t m = 0; m < width; m++) /* 17 digits read back to the same number */
            fprintf(stream, "%.17g%c", xi[m], m + 1 < width ? ',' : '\n');
    }
    free(xi);
    return context_check(context, err);
}

cadkl_status cadkl_sampler_write_xi(cadkl_context *context, const cadkl_sampler *sampler, size_t first,
                                    size_t count, const char *path, cadkl_error *err)
{
    PROPAGATE(sampler_check_range(sampler, first, count, err));
    PROPAGATE(sampler_protect_inputs(sampler, path, err));
    output file;
    PROPAGATE(output_open(&file, path, err));
    const context_scope scope = context_enter(context);
    const cadkl_status status = write_coordinates(context, sampler, first - 1, count, file.stream, err);
    context_leave(scope);
    return output_close(&file, status, err);
}
