/* Modes or samples as arrays on the mesh, for ParaView. */
#include "base/error.h"
#include "export/file/vtu.h"
#include "export/samples/series_formats.h"

enum { MAX_ARRAYS = 100000, EXTRA_ARRAYS = 4 + KRIGING_ARRAYS };

/* A sample has an array for each property; a displaced one its values, then its vectors. The variance error
 * follows the modes. */
static cadkl_status supply(size_t index, const void **values, void *user, cadkl_error *err)
{
    series *run = user;
    if (run->of_modes && index == run->count) {
        run->held_count = 0;
        *values = run->held;
        return sampler_variance_error(run->context, run->sampler, run->held, err);
    }
    if (run->displaced && index % 2) {
        PROPAGATE(series_displace(run, index / 2, err));
        *values = run->shifts;
        return CADKL_OK;
    }
    const double *column = NULL;
    PROPAGATE(series_column(run, index / (run->displaced ? 2 : run->property_count), &column, err));
    *values = column + index % run->property_count * run->sampler->locations.count;
    return CADKL_OK;
}

/* The kriging arrays end the file, so the mesh's own, which would follow them, are listed here. Returns how
 * many there are. */
static size_t list_kriging(const series *run, vtu_place place, cadkl_mesh *mesh, vtu_array *arrays)
{
    const vtu_array own[] = {
        {"node_id", VTU_POINTS, VTU_INT64, .values = mesh->point_ids},
        {"element_id", VTU_CELLS, VTU_INT64, .values = mesh->cell_count ? mesh->cell_ids : NULL},
        {"part", VTU_CELLS, VTU_INT32, .values = mesh->cell_parts}};
    size_t count = 0;
    for (size_t k = 0; k < sizeof own / sizeof *own; k++)
        if (own[k].values)
            arrays[count++] = own[k];
    mesh->point_ids = mesh->cell_ids = NULL;
    mesh->cell_parts = NULL;
    for (size_t k = 0; k < KRIGING_ARRAYS; k++)
        arrays[count++] =
            (vtu_array){KRIGING_NAMES[k], place, .values = run->kriging + k * run->sampler->locations.count};
    return count;
}

cadkl_status series_write_vtu(series *run, const char *path, cadkl_error *err)
{
    if (run->count > MAX_ARRAYS / run->property_count)
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s can hold %zu samples at most; write .h5, or fewer at a time",
                    path, MAX_ARRAYS / run->property_count);
    const cadkl_sampler *sampler = run->sampler;
    const cadkl_mesh *mesh = &sampler->place.mesh;
    const bool on_cells = sampler->locations.at == CADKL_AT_CELLS;
    const vtu_place place = on_cells ? VTU_CELLS : VTU_POINTS;
    const size_t per_column = run->displaced ? 2 : run->property_count;
    size_t count = run->count * per_column;
    vtu_array *arrays = ARENA_NEW(&run->memory, vtu_array, count + EXTRA_ARRAYS);
    char(*names)[SERIES_NAME_SIZE] = arena_allocate(&run->memory, count, sizeof *names);
    if (run->memory.failed)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < count; i++) {
        const bool vectors = run->displaced && i % per_column;
        series_name(run, vectors ? "displacement" : series_property(run, i % per_column), i / per_column,
                    names[i]);
        arrays[i] = (vtu_array){.name = names[i], .place = place, .components = vectors ? 3 : 1};
    }
    if (run->of_modes) {
        arrays[count++] = (vtu_array){.name = "variance_error", .place = place};
        arrays[count++] = (vtu_array){.name = "eigenvalues",
                                      .place = VTU_FIELD,
                                      .field_count = run->count,
                                      .values = sampler->field->eigenvalues};
    }
    if (mesh->instance_count)
        arrays[count++] = (vtu_array){.name = "instance",
                                      .place = place,
                                      .type = VTU_INT32,
                                      .values = on_cells ? mesh->cell_instances : mesh->point_instances};
    cadkl_mesh shown = *mesh;
    if (run->kriging)
        count += list_kriging(run, place, &shown, arrays + count);
    return vtu_write(run->context, path, &(vtu_content){&shown, count, arrays, supply, run}, err);
}
