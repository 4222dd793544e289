/* Writing and reading HDF5 files. The first failure stays in `status`, and later calls do nothing. */
#ifndef CADKL_EXPORT_FILE_H5_FILE_H
#define CADKL_EXPORT_FILE_H5_FILE_H

#include "base/memory.h"
#include "base/output.h"
#include "export/file/hdf5_module.h"

typedef struct h5_file {
    const cadkl_context *context;
    const char *path;
    const hdf5_module *module;
    int64_t id;
    output target; /* has no stream when reading */
    int64_t crc32; /* of the rows since h5_begin_rows() */
    cadkl_status status;
    cadkl_error *err;
} h5_file;

/* The item of a dataset, with one size for each of its `axes`. */
#define H5_ARRAY(name, kind, axes, ...)                                                                      \
    ((h5_item){.path = (name), .type = (kind), .rank = (axes), .sizes = {__VA_ARGS__}})

/* Both need h5_close(), which returns the status. A written file appears whole or not at all. */
void h5_create(h5_file *file, const cadkl_context *context, const char *path, cadkl_error *err);
void h5_open(h5_file *file, const cadkl_context *context, const char *path, cadkl_error *err);
cadkl_status h5_close(h5_file *file);

void h5_put_group(h5_file *file, const char *path);
/* Attributes of the group at `path`. */
void h5_put_text(h5_file *file, const char *path, const char *name, const char *text);
void h5_put_real(h5_file *file, const char *path, const char *name, double value);
void h5_put_integer(h5_file *file, const char *path, const char *name, int64_t value);
/* With the attribute crc32, since HDF5 guards only the data of chunked sets. */
void h5_put_array(h5_file *file, h5_item item, const void *values);
void h5_begin_rows(h5_file *file, h5_item item);
void h5_put_rows(h5_file *file, h5_item item, size_t first, size_t count, const void *values);

/* For rows that come in order; the last bring the attribute crc32. */
void h5_put_checked_rows(h5_file *file, h5_item item, size_t first, size_t count, const void *values);

/* Fails the reading unless `sound`. Returns whether all is well so far. */
bool h5_expect(h5_file *file, bool sound, const char *path, const char *fault);
/* After a failure these give "", 0 or NULL. */
const char *h5_get_text(h5_file *file, const char *path, const char *name, arena *pool);
double h5_get_real(h5_file *file, const char *path, const char *name);
/* NaN where the attribute is missing. */
double h5_get_optional_real(h5_file *file, const char *path, const char *name);
int64_t h5_get_integer(h5_file *file, const char *path, const char *name);
/* Sizes that are 0 in `item` are filled in, and the others must match. Reals must be finite. */
void *h5_get_array(h5_file *file, h5_item *item, arena *pool);

#endif
