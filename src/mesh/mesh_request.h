/* What is asked of a mesh's reader. */
#ifndef CADKL_MESH_MESH_REQUEST_H
#define CADKL_MESH_MESH_REQUEST_H

#include "cadkl/base.h"

#include <stdbool.h>

typedef struct mesh_request {
    const cadkl_context *context;
    const char *path;
    const char *array;   /* the name of the values to read too, or NULL */
    size_t output_count; /* paths that samples are about to be written to */
    const char *const *outputs;
    bool scan; /* points may lack coordinates, and bare tables have further columns */
} mesh_request;

#endif
