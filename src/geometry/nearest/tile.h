/* A piece of an exact face that is flat enough to have one nearest point: a box of the surface's parameters,
 * or an arc of a trimming curve. */
#ifndef CADKL_GEOMETRY_NEAREST_TILE_H
#define CADKL_GEOMETRY_NEAREST_TILE_H

#include "geometry/cad/model.h"
#include "geometry/nearest/direction.h"

typedef struct tile {
    const face *sheet;
    const trim *side;       /* of an arc, which has the first parameter only; NULL for a box */
    double low[2], high[2]; /* parameters */
    double size;            /* in space */
} tile;

/* A point of a tile, in model coordinates. */
typedef struct tile_point {
    double at[2];
    double x[3];
    double tangents[2][3]; /* by the tile's parameters */
    double normal[3];      /* outward; of any length, and 0 at a pole */
} tile_point;

tile_point tile_evaluate(const tile *part, double first, double second);
tile_point tile_middle(const tile *part);

/* By Newton's method, kept within the tile's parameters. */
tile_point tile_nearest(const tile *part, const double x[3]);

/* The outward unit normal; at a pole, that from just within the tile. */
void tile_normal(const tile *part, const tile_point *point, double normal[3]);

#endif
