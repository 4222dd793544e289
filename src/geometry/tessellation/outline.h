/* A face's boundary as polygons in its parameters, with their corners in space. */
#ifndef CADKL_GEOMETRY_TESSELLATION_OUTLINE_H
#define CADKL_GEOMETRY_TESSELLATION_OUTLINE_H

#include "geometry/cad/model.h"
#include "geometry/tessellation/ticks.h"

#include <stdint.h>

typedef struct outline_node {
    double uv[2];
    double point[3];   /* on the edge that the neighbouring face shares */
    double arrival[3]; /* the same, but where a trim starts: the end of the one before it */
    size_t next;       /* along its loop */
    const trim *side;  /* that leads there, between these parameters */
    double from, to;
} outline_node;

typedef struct outline {
    size_t count, capacity;
    outline_node *nodes; /* release with free() */
    double low[2], high[2];
    double deviation; /* of its chords from the face's trims */
} outline;

/* False if memory runs out. */
bool outline_trace(const face *sheet, const fineness *bounds, outline *out);

/* The face's surface, placed. */
void placed_point(const face *sheet, const double uv[2], double point[3]);

#endif
