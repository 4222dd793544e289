#include "export/field/field_store.h"

#include "base/error.h"
#include "export/file/h5_file.h"
#include "field/field_share.h"

#include <stdlib.h>
#include <string.h>

enum { PATH_SIZE = 64, MAX_TESSELLATION_VALUES = 1 << 20 };

static void put_member(h5_file *file, const char *group, h5_item item, const void *values)
{
    char path[PATH_SIZE];
    (void)snprintf(path, sizeof path, "%s/%s", group, item.path);
    item.path = path;
    h5_put_array(file, item, values);
}

static void put_function(h5_file *file, const char *group, const cell_function *function)
{
    double map[3][4];
    for (int i = 0; i < 3; i++) {
        memcpy(map[i], function->to_grid.linear[i], sizeof function->to_grid.linear[i]);
        map[i][3] = function->to_grid.shift[i];
    }
    const size_t cells = function->cell_count;
    const size_t terms = function->term_count;
    h5_put_group(file, group);
    put_member(file, group, H5_ARRAY("to_grid", H5_FLOAT64, 2, 3, 4), map);
    put_member(file, group, H5_ARRAY("cells", H5_INT32, 2, cells, 3), function->cells);
    put_member(file, group, H5_ARRAY("degrees", H5_UINT8, 2, terms, 3), function->degrees);
    if (function->coefficients)
        put_member(file, group, H5_ARRAY("coefficients", H5_FLOAT64, 3, cells, terms, function->width),
                   function->coefficients);
}

/* Piece by piece, so that no rank holds them all. */
static void put_divided_coefficients(h5_file *file, const cadkl_field *field)
{
    const cell_function *modes = &field->modes;
    const h5_item item =
        H5_ARRAY("/modes/coefficients", H5_FLOAT64, 3, modes->cell_count, modes->term_count, modes->width);
    const size_t step = field_share_cells_at_once(field);
    double *values = malloc(step * modes->term_count * modes->width * sizeof *values);
    h5_begin_rows(file, item);
    for (size_t first = 0; file->status == CADKL_OK && first < modes->cell_count; first += step) {
        const index_range cells = {first, size_min(first + step, modes->cell_count)};
        file->status = values ? field_share_fetch(file->context, field, cells, values, file->err)
                              : FAIL_MEMORY(file->err);
        h5_put_checked_rows(file, item, first, range_count(cells), values);
    }
    free(values);
}

/* The tessellation is most of a solid's file, and its indices need no more than 32 bits. */
static void put_indices(h5_file *file, const char *group, const char *name, size_t count,
                        const int64_t *indices)
{
    int32_t *narrow = count < INT32_MAX ? malloc(count * sizeof *narrow + 1) : NULL;
    if (!narrow && file->status == CADKL_OK)
        file->status =
            FAIL(file->err, CADKL_ERR_MEMORY, "the geometry's tessellation is too large; lower --resolution");
    for (size_t i = 0; narrow && i < count; i++)
        narrow[i] = (int32_t)indices[i];
    put_member(file, group, H5_ARRAY(name, H5_INT32, 1, count), narrow);
    free(narrow);
}

static void put_mesh(h5_file *file, const char *group, const cadkl_mesh *mesh)
{
    const size_t cells = mesh->cell_count;
    h5_put_group(file, group);
    put_member(file, group, H5_ARRAY("points", H5_FLOAT64, 2, mesh->point_count, 3), mesh->points);
    put_member(file, group, H5_ARRAY("types", H5_UINT8, 1, cells), mesh->cell_types);
    put_indices(file, group, "offsets", cells + 1, mesh->offsets);
    put_indices(file, group, "connectivity", (size_t)mesh->offsets[cells], mesh->connectivity);
}

static bool stores_values(const cadkl_field *field)
{
    const size_t count = field->tessellated.cells.point_count * field->modes.width;
    return count > 0 && count <= MAX_TESSELLATION_VALUES;
}

static void put_tessellation_values(h5_file *file, const cadkl_field *field)
{
    const cadkl_mesh *mesh = &field->tessellated.cells;
    const size_t count = mesh->point_count * field->modes.width;
    if (file->status != CADKL_OK || !stores_values(field))
        return;
    double *values = malloc(count * sizeof *values);
    file->status = values ? cell_function_evaluate(file->context, &field->modes, mesh->point_count,
                                                   mesh->points, values, file->err)
                          : FAIL_MEMORY(file->err);
    h5_put_array(file, H5_ARRAY("/view/modes", H5_FLOAT64, 2, mesh->point_count, field->modes.width), values);
    free(values);
}

static void put_tessellation(h5_file *file, const cadkl_field *field)
{
    const tessellation *tessellated = &field->tessellated;
    put_mesh(file, "/view", &tessellated->cells);
    h5_put_real(file, "/view", "deviation", tessellated->deviation);
    h5_put_array(file, H5_ARRAY("/view/parts", H5_INT32, 1, tessellated->cells.cell_count),
                 tessellated->cells.cell_parts);
    if (field->dimension == 3)
        put_mesh(file, "/view/skin", &tessellated->skin);
    put_tessellation_values(file, field);
}

static void put_origin(h5_file *file, const field_origin *origin)
{
    h5_put_group(file, "/origin");
    h5_put_text(file, "/origin", "model_name", origin->model_name);
    h5_put_text(file, "/origin", "model_format", origin->model_format);
    h5_put_text(file, "/origin", "model_sha256", origin->model_sha256);
    h5_put_text(file, "/origin", "options", origin->options);
    h5_put_text(file, "/origin", "version", origin->version);
    h5_put_integer(file, "/origin", "part_count", (int64_t)origin->part_count);
    h5_put_array(file, H5_ARRAY("/origin/bounds", H5_FLOAT64, 2, 2, 3), &origin->bounds);
}

cadkl_status field_store(const cadkl_context *context, cadkl_field *field, const char *path, cadkl_error *err)
{
    PROPAGATE(output_protect_input(path, field->source_path, err));
    PROPAGATE(field_require_tessellation(context, field, err));
    if (stores_values(field))
        PROPAGATE(field_share_require_whole(context, field, err));
    h5_file file;
    h5_create(&file, context, path, err);
    h5_put_text(&file, "/", "format", FIELD_FORMAT);
    h5_put_integer(&file, "/", "format_version", FIELD_FORMAT_VERSION);
    h5_put_integer(&file, "/", "dimension", field->dimension);
    h5_put_text(&file, "/", "unit", field->unit);
    h5_put_real(&file, "/", "measure", field->measure);
    h5_put_integer(&file, "/", "unknowns", (int64_t)field->unknowns);
    h5_put_real(&file, "/", "total_variance", field->total_variance);
    h5_put_real(&file, "/", "variance_error", field->variance_error);
    h5_put_real(&file, "/", "error_estimate", field->error_estimate);
    h5_put_real(&file, "/", "mode_error", field->mode_error);
    h5_put_real(&file, "/", "mode_point_error", field->mode_point_error);
    h5_put_integer(&file, "/", "converged", field->converged);
    h5_put_real(&file, "/", "variance", field->local_variance.width ? NAN : field->variance);
    h5_put_array(&file, H5_ARRAY("/eigenvalues", H5_FLOAT64, 1, field->modes.width), field->eigenvalues);
    put_origin(&file, &field->origin);
    put_function(&file, "/modes", &field->modes);
    if (!field->modes.coefficients)
        put_divided_coefficients(&file, field);
    if (field->local_variance.width)
        put_function(&file, "/local_variance", &field->local_variance);
    put_tessellation(&file, field);
    return h5_close(&file);
}
