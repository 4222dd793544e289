/* Reading a stored field. Nothing in the file is trusted until it has been checked. */
#include "base/context.h"
#include "base/error.h"
#include "export/field/field_store.h"
#include "export/file/h5_file.h"
#include "field/field.h"
#include "mesh/mesh_element.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PATH_SIZE = 64, MAX_CELL_INDEX = 1 << 20, BLOCK_SIZE = 1 << 16 };

static bool holds_format_name(int descriptor)
{
    const size_t length = strlen(FIELD_FORMAT);
    char block[BLOCK_SIZE];
    for (off_t start = 0;; start += (off_t)(sizeof block - length)) {
        const ssize_t size = pread(descriptor, block, sizeof block, start);
        if (size > 0 && memmem(block, size, FIELD_FORMAT, length))
            return true;
        if (size < (ssize_t)sizeof block)
            return false;
    }
}

/* Why the file is no stored field, or NULL. HDF5 can crash on a damaged file that has no checksums; ours have
 * them, and others never reach it. */
static const char *foreign_reason(int descriptor)
{
    static const char signature[] = "\x89HDF\r\n\x1a\n";
    enum { END_ADDRESS = 28 }; /* in a superblock of version 2 or 3 */
    struct stat stored;
    unsigned char head[END_ADDRESS + sizeof(uint64_t)] = {0};
    uint64_t end = 0;
    if (fstat(descriptor, &stored) != 0 || !S_ISREG(stored.st_mode))
        return "it is no regular file";
    if (pread(descriptor, head, sizeof head, 0) <= 0)
        return "it is empty";
    if (head[0] == 0x1f && head[1] == 0x8b)
        return "it is compressed, and must be unpacked first";
    if (memcmp(head, signature, strlen(signature)) != 0)
        return "it is no HDF5 file";
    memcpy(&end, head + END_ADDRESS, sizeof end);
    if (stored.st_size < (off_t)sizeof head || (head[8] >= 2 && end > (uint64_t)stored.st_size))
        return "it is cut off";
    return holds_format_name(descriptor) ? NULL : "it is an HDF5 file that holds no stored field";
}

static cadkl_status refuse_foreign(const char *path, cadkl_error *err)
{
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0)
        return FAIL(err, CADKL_ERR_IO, "cannot read %s: %s", path, strerror(errno));
    const char *reason = foreign_reason(descriptor);
    (void)close(descriptor);
    if (reason)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: %s; give a file written by 'cadkl solve -o FIELD.h5'", path,
                    reason);
    return CADKL_OK;
}

static void *get_member(h5_file *file, const char *group, h5_item *item, arena *pool)
{
    char path[PATH_SIZE];
    h5_item member = *item;
    (void)snprintf(path, sizeof path, "%s/%s", group, item->path);
    member.path = path;
    void *values = h5_get_array(file, &member, pool);
    memcpy(item->sizes, member.sizes, sizeof member.sizes);
    return values;
}

static bool cells_ascend(const cell_function *function)
{
    int64_t previous = -1;
    for (size_t cell = 0; cell < function->cell_count; cell++) {
        int64_t key = 0;
        for (int axis = 0; axis < 3; axis++) {
            if (function->cells[cell][axis] < 0 || function->cells[cell][axis] >= MAX_CELL_INDEX)
                return false;
            key = key * MAX_CELL_INDEX + function->cells[cell][axis];
        }
        if (key <= previous)
            return false;
        previous = key;
    }
    return true;
}

static bool degrees_allowed(const cell_function *function)
{
    for (size_t term = 0; term < function->term_count; term++)
        for (int axis = 0; axis < 3; axis++)
            if (function->degrees[term][axis] > CELL_MAX_DEGREE)
                return false;
    return function->term_count <=
           (size_t)(CELL_MAX_DEGREE + 1) * (CELL_MAX_DEGREE + 1) * (CELL_MAX_DEGREE + 1);
}

static void get_function(h5_file *file, const char *group, size_t width, arena *pool, cell_function *out)
{
    h5_item cells = H5_ARRAY("cells", H5_INT32, 2, 0, 3);
    h5_item degrees = H5_ARRAY("degrees", H5_UINT8, 2, 0, 3);
    const double *map = get_member(file, group, &H5_ARRAY("to_grid", H5_FLOAT64, 2, 3, 4), pool);
    out->cells = get_member(file, group, &cells, pool);
    out->degrees = get_member(file, group, &degrees, pool);
    out->cell_count = cells.sizes[0];
    out->term_count = degrees.sizes[0];
    out->width = width;
    out->coefficients = get_member(
        file, group, &H5_ARRAY("coefficients", H5_FLOAT64, 3, out->cell_count, out->term_count, width), pool);
    if (file->status != CADKL_OK)
        return;
    for (int i = 0; i < 3; i++) {
        memcpy(out->to_grid.linear[i], map + 4 * i, sizeof out->to_grid.linear[i]);
        out->to_grid.shift[i] = map[4 * i + 3];
    }
    (void)h5_expect(file, isnormal(affine_determinant(&out->to_grid)), group, "has a singular grid");
    (void)h5_expect(file, cells_ascend(out), group, "has cells out of range or order");
    (void)h5_expect(file, degrees_allowed(out), group, "has degrees out of range");
}

static bool cells_suit(const cadkl_mesh *mesh, size_t link_count, int dimension)
{
    for (size_t cell = 0; cell < mesh->cell_count; cell++) {
        const element *shape = element_of(mesh->cell_types[cell]);
        if (!shape || shape->dimension != dimension || mesh->offsets[cell + 1] < mesh->offsets[cell])
            return false;
    }
    return mesh->offsets[0] == 0 && (size_t)mesh->offsets[mesh->cell_count] == link_count &&
           mesh_validate(mesh, "", NULL) == CADKL_OK;
}

static int64_t *get_indices(h5_file *file, const char *group, h5_item *item, arena *pool)
{
    arena scratch = {0};
    const int32_t *narrow = get_member(file, group, item, &scratch);
    int64_t *indices = narrow ? ARENA_NEW(pool, int64_t, item->sizes[0]) : NULL;
    if (narrow && !indices)
        file->status = FAIL_MEMORY(file->err);
    for (size_t i = 0; indices && i < item->sizes[0]; i++)
        indices[i] = narrow[i];
    arena_release(&scratch);
    return indices;
}

static void get_mesh(h5_file *file, const char *group, int dimension, cadkl_mesh *out)
{
    h5_item points = H5_ARRAY("points", H5_FLOAT64, 2, 0, 3);
    h5_item types = H5_ARRAY("types", H5_UINT8, 1, 0);
    h5_item links = H5_ARRAY("connectivity", H5_INT32, 1, 0);
    out->points = get_member(file, group, &points, &out->memory);
    out->cell_types = get_member(file, group, &types, &out->memory);
    out->connectivity = get_indices(file, group, &links, &out->memory);
    out->point_count = points.sizes[0];
    out->cell_count = types.sizes[0];
    out->offsets =
        get_indices(file, group, &H5_ARRAY("offsets", H5_INT32, 1, out->cell_count + 1), &out->memory);
    if (file->status == CADKL_OK && out->offsets)
        (void)h5_expect(file, cells_suit(out, links.sizes[0], dimension), group, "has broken cells");
}

static void get_tessellation(h5_file *file, int dimension, tessellation *out)
{
    get_mesh(file, "/view", dimension, &out->cells);
    out->cells.cell_parts =
        h5_get_array(file, &H5_ARRAY("/view/parts", H5_INT32, 1, out->cells.cell_count), &out->cells.memory);
    out->deviation = h5_get_real(file, "/view", "deviation");
    (void)h5_expect(file, out->deviation >= 0 && isfinite(out->deviation), "deviation", "is out of range");
    if (dimension == 3)
        get_mesh(file, "/view/skin", 2, &out->skin);
}

static void get_origin(h5_file *file, arena *pool, field_origin *out)
{
    out->model_name = h5_get_text(file, "/origin", "model_name", pool);
    out->model_format = h5_get_text(file, "/origin", "model_format", pool);
    out->model_sha256 = h5_get_text(file, "/origin", "model_sha256", pool);
    out->options = h5_get_text(file, "/origin", "options", pool);
    out->version = h5_get_text(file, "/origin", "version", pool);
    out->part_count = (size_t)h5_get_integer(file, "/origin", "part_count");
    const box *bounds = h5_get_array(file, &H5_ARRAY("/origin/bounds", H5_FLOAT64, 2, 2, 3), pool);
    if (bounds && h5_expect(file, isnormal(box_diagonal(bounds)), "/origin/bounds", "is empty"))
        out->bounds = *bounds;
}

static double get_positive(h5_file *file, const char *name)
{
    const double value = h5_get_real(file, "/", name);
    (void)h5_expect(file, value > 0 && isfinite(value), name, "is out of range");
    return value;
}

static void get_facts(h5_file *file, cadkl_field *field)
{
    const int64_t dimension = h5_get_integer(file, "/", "dimension");
    (void)h5_expect(file, dimension >= 1 && dimension <= 3, "dimension", "is out of range");
    field->dimension = (int)dimension;
    field->unit = h5_get_text(file, "/", "unit", &field->memory);
    field->measure = get_positive(file, "measure");
    field->total_variance = get_positive(file, "total_variance");
    field->unknowns = (size_t)h5_get_integer(file, "/", "unknowns");
    field->variance_error = h5_get_real(file, "/", "variance_error");
    field->error_estimate = h5_get_real(file, "/", "error_estimate");
    field->mode_error = h5_get_optional_real(file, "/", "mode_error");
    field->mode_point_error = h5_get_optional_real(file, "/", "mode_point_error");
    field->converged = h5_get_integer(file, "/", "converged") != 0;
    if (isnan(h5_get_real(file, "/", "variance")))
        get_function(file, "/local_variance", 1, &field->memory, &field->local_variance);
    else
        field->variance = get_positive(file, "variance");
}

static void get_field(h5_file *file, cadkl_field *field)
{
    const int64_t version = h5_get_integer(file, "/", "format_version");
    if (version > FIELD_FORMAT_VERSION)
        file->status =
            FAIL(file->err, CADKL_ERR_FORMAT,
                 "%s: its format version %" PRId64 " is newer than the %d that cadkl %s reads; update cadkl",
                 file->path, version, FIELD_FORMAT_VERSION, cadkl_version());
    (void)h5_expect(file, version >= 1, "format_version", "is out of range");
    (void)h5_expect(file, strcmp(h5_get_text(file, "/", "format", &field->memory), FIELD_FORMAT) == 0,
                    "format", "names another kind of file");
    get_facts(file, field);
    h5_item spectrum = H5_ARRAY("/eigenvalues", H5_FLOAT64, 1, 0);
    field->eigenvalues = h5_get_array(file, &spectrum, &field->memory);
    for (size_t m = 0; field->eigenvalues && m < spectrum.sizes[0]; m++)
        (void)h5_expect(file, field->eigenvalues[m] > 0, spectrum.path, "are not all positive");
    get_origin(file, &field->memory, &field->origin);
    get_function(file, "/modes", spectrum.sizes[0], &field->memory, &field->modes);
    field->has_tessellation = true;
    get_tessellation(file, field->dimension, &field->tessellated);
}

cadkl_status cadkl_field_read(cadkl_context *context, const char *path, cadkl_field **out, cadkl_error *err)
{
    *out = NULL;
    PROPAGATE(refuse_foreign(path, err));
    cadkl_field *field = calloc(1, sizeof *field);
    if (!field)
        return FAIL_MEMORY(err);
    const context_scope scope = context_enter(context);
    h5_file file;
    h5_open(&file, context, path, err);
    field->source_path = arena_copy_text(&field->memory, path);
    get_field(&file, field);
    cadkl_status status = h5_close(&file);
    if (status == CADKL_OK && field->memory.failed)
        status = FAIL_MEMORY(err);
    context_leave(scope);
    if (status == CADKL_OK)
        *out = field;
    else
        cadkl_field_destroy(field);
    return status;
}
