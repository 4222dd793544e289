#include "export/file/h5_file.h"

#include "base/companion.h"
#include "base/context.h"
#include "base/error.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

enum { MAX_TEXT_SIZE = 1 << 16, MAX_UNPACK_RATIO = 1100 }; /* deflate's limit, for repacked files */

static void load_module(h5_file *file, const cadkl_context *context, const char *path, cadkl_error *err)
{
    *file = (h5_file){.context = context, .path = path, .id = -1, .err = err};
    const void *symbol = NULL;
    file->status = companion_symbol("cadkl-hdf5", "cadkl_hdf5", &symbol, err);
    file->module = symbol;
}

static bool good(h5_file *file)
{
    if (file->status == CADKL_OK)
        file->status = context_check(file->context, file->err);
    return file->status == CADKL_OK;
}

static void check_written(h5_file *file, bool done)
{
    if (!done && file->status == CADKL_OK)
        file->status =
            FAIL(file->err, CADKL_ERR_IO, "cannot write %s: %s; free some space, or write elsewhere",
                 file->path, strerror(errno ? errno : EIO));
}

void h5_create(h5_file *file, const cadkl_context *context, const char *path, cadkl_error *err)
{
    load_module(file, context, path, err);
    if (good(file))
        file->status = output_open(&file->target, path, err);
    if (!good(file))
        return;
    file->id = file->module->create(file->target.file_name);
    check_written(file, file->id >= 0);
}

void h5_open(h5_file *file, const cadkl_context *context, const char *path, cadkl_error *err)
{
    load_module(file, context, path, err);
    if (!good(file))
        return;
    file->id = file->module->open(path);
    if (file->id < 0)
        file->status = FAIL(err, CADKL_ERR_FORMAT,
                            "%s: the file is cut off or damaged; copy it again, or solve again", path);
}

cadkl_status h5_close(h5_file *file)
{
    const bool closed = file->id < 0 || file->module->close(file->id);
    if (file->target.stream)
        check_written(file, closed);
    return output_close(&file->target, file->status, file->err);
}

void h5_put_group(h5_file *file, const char *path)
{
    if (good(file))
        check_written(file, file->module->add_group(file->id, path));
}

static void put(h5_file *file, h5_item item, const void *values)
{
    if (good(file))
        check_written(file, file->module->add(file->id, &item, values));
}

void h5_put_text(h5_file *file, const char *path, const char *name, const char *text)
{
    text = text ? text : "";
    put(file, (h5_item){.path = path, .attribute = name, .type = H5_TEXT, .text_size = strlen(text) + !*text},
        text);
}

void h5_put_real(h5_file *file, const char *path, const char *name, double value)
{
    put(file, (h5_item){.path = path, .attribute = name, .type = H5_FLOAT64}, &value);
}

void h5_put_integer(h5_file *file, const char *path, const char *name, int64_t value)
{
    put(file, (h5_item){.path = path, .attribute = name, .type = H5_INT64}, &value);
}

/* In floating point, where a damaged size cannot overflow. */
static double bytes_of(const h5_item *item)
{
    double bytes = ((const double[]){8, 8, 4, 1, (double)item->text_size})[item->type];
    for (int axis = 0; axis < item->rank; axis++)
        bytes *= (double)item->sizes[axis];
    return bytes;
}

static int64_t checksum(int64_t before, const h5_item *item, const void *values)
{
    return (int64_t)crc32_z((uLong)before, values, (size_t)bytes_of(item));
}

void h5_put_array(h5_file *file, h5_item item, const void *values)
{
    put(file, item, values);
    if (good(file))
        h5_put_integer(file, item.path, "crc32", checksum(0, &item, values));
}

void h5_begin_rows(h5_file *file, h5_item item)
{
    put(file, item, NULL);
    file->crc32 = 0;
}

void h5_put_rows(h5_file *file, h5_item item, size_t first, size_t count, const void *values)
{
    if (good(file))
        check_written(file, file->module->write_rows(file->id, &item, first, count, values));
}

void h5_put_checked_rows(h5_file *file, h5_item item, size_t first, size_t count, const void *values)
{
    const bool last = first + count == item.sizes[0];
    h5_put_rows(file, item, first, count, values);
    item.sizes[0] = count;
    if (good(file))
        file->crc32 = checksum(file->crc32, &item, values);
    if (last)
        h5_put_integer(file, item.path, "crc32", file->crc32);
}

bool h5_expect(h5_file *file, bool sound, const char *path, const char *fault)
{
    if (good(file) && !sound)
        file->status =
            FAIL(file->err, CADKL_ERR_FORMAT, "%s: the file is damaged: %s %s; copy it again, or solve again",
                 file->path, path, fault);
    return file->status == CADKL_OK;
}

static bool find(h5_file *file, h5_item *item)
{
    const h5_item wanted = *item;
    const char *name = item->attribute ? item->attribute : item->path;
    if (!good(file) ||
        !h5_expect(file, file->module->describe(file->id, item), name, "is missing or unreadable"))
        return false;
    bool suits = item->rank == wanted.rank;
    for (int axis = 0; axis < wanted.rank; axis++)
        suits = suits && item->sizes[axis] > 0 &&
                (!wanted.sizes[axis] || wanted.sizes[axis] == item->sizes[axis]);
    return h5_expect(file, suits, name, "has the wrong shape");
}

static bool get(h5_file *file, const h5_item *item, void *values)
{
    if (!values && good(file))
        file->status = FAIL_MEMORY(file->err);
    return good(file) && h5_expect(file, file->module->read(file->id, item, values),
                                   item->attribute ? item->attribute : item->path, "is unreadable");
}

const char *h5_get_text(h5_file *file, const char *path, const char *name, arena *pool)
{
    h5_item item = {.path = path, .attribute = name, .type = H5_TEXT};
    if (!find(file, &item) || !h5_expect(file, item.text_size < MAX_TEXT_SIZE, name, "is too long"))
        return "";
    char *text = ARENA_NEW(pool, char, item.text_size + 1);
    return get(file, &item, text) ? text : "";
}

double h5_get_real(h5_file *file, const char *path, const char *name)
{
    h5_item item = {.path = path, .attribute = name, .type = H5_FLOAT64};
    double value = 0;
    return find(file, &item) && get(file, &item, &value) ? value : 0;
}

double h5_get_optional_real(h5_file *file, const char *path, const char *name)
{
    h5_item item = {.path = path, .attribute = name, .type = H5_FLOAT64};
    return good(file) && file->module->describe(file->id, &item) ? h5_get_real(file, path, name) : NAN;
}

int64_t h5_get_integer(h5_file *file, const char *path, const char *name)
{
    h5_item item = {.path = path, .attribute = name, .type = H5_INT64};
    int64_t value = 0;
    return find(file, &item) && get(file, &item, &value) ? value : 0;
}

void *h5_get_array(h5_file *file, h5_item *item, arena *pool)
{
    struct stat stored;
    if (!find(file, item))
        return NULL;
    const double bytes = bytes_of(item);
    if (!h5_expect(file, stat(file->path, &stored) == 0 && bytes <= MAX_UNPACK_RATIO * (double)stored.st_size,
                   item->path, "is larger than the file"))
        return NULL;
    file->status = context_require_memory(file->context, bytes, "reading the field",
                                          "solve again with fewer modes", file->err);
    void *values = good(file) ? arena_allocate(pool, (size_t)bytes, 1) : NULL;
    if (!get(file, item, values))
        return NULL;
    const bool intact = h5_get_integer(file, item->path, "crc32") == checksum(0, item, values);
    bool finite = true;
    for (size_t i = 0; item->type == H5_FLOAT64 && i < (size_t)bytes / sizeof(double); i++)
        finite = finite && isfinite(((const double *)values)[i]);
    (void)h5_expect(file, intact, item->path, "does not match its checksum");
    return h5_expect(file, finite, item->path, "holds a number that is not finite") ? values : NULL;
}
