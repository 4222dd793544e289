/* Covering a trimmed face with tiles, each with flat stand-ins that bound its distance from below. */
#ifndef CADKL_GEOMETRY_NEAREST_FACE_TILES_H
#define CADKL_GEOMETRY_NEAREST_FACE_TILES_H

#include "geometry/nearest/tile.h"
#include "geometry/nearest/trim_test.h"
#include "mesh/facet_tree.h"

typedef struct face_tile {
    tile shape;
    const struct tiled_face *owner;
    bool cut; /* a box that may reach beyond the trims */
    /* A box has them in turn around it. An arc has its start, and then the start of the next. */
    double corners[4][3];
    double slack;  /* how far the tile strays from its stand-ins */
    double fan[3]; /* at an arc's start: the face's angle there times its normal */
} face_tile;

typedef struct tiled_face {
    arena memory;
    face sheet; /* a copy, which the tiles refer to */
    trim_test trims;
    double gap; /* from its shared edges, and between its trims */
    size_t count, capacity;
    face_tile *tiles;
} tiled_face;

/* `diagonal` is that of all faces. Sets out->memory.failed if memory runs out; stops if cancelled. */
void face_tiles_build(const cadkl_context *context, const face *sheet, double diagonal, tiled_face *out);
void face_tiles_turn(tiled_face *tiled); /* inside out */
void face_tiles_release(tiled_face *tiled);

/* Two triangles for a box, and a segment for an arc. Returns their number. */
size_t face_tile_facets(const face_tile *part, facet out[2]);

#endif
