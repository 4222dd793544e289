/* The spline patches that an isogeometric solver works on. */
#ifndef CADKL_GEOMETRY_MULTIPATCH_MULTIPATCH_H
#define CADKL_GEOMETRY_MULTIPATCH_MULTIPATCH_H

#include "base/memory.h"
#include "basis/nurbs.h"
#include "cadkl/patches.h"

/* Records of G+Smo's topology, with the patches' indices in place of their ids. */
typedef struct side_list {
    const char *tag;  /* "interfaces" or "boundary" */
    const char *name; /* may be NULL */
    size_t count, width;
    double *numbers; /* [count][width] */
} side_list;

/* What it points to is never changed or released before its end, so a copy of it stays valid. */
struct cadkl_patches {
    arena memory;
    const char *path; /* NULL for patches from memory */
    int dimension, coordinates;
    size_t count, room;
    nurbs *shapes;
    size_t list_count;
    side_list *lists;
};

/* For messages. */
static inline const char *patches_name(const cadkl_patches *patches)
{
    return patches->path ? patches->path : "the patches";
}

#endif
