/* What each pixel of a picture shows of a domain: a point, and how brightly it is lit. */
#ifndef CADKL_EXPORT_REPORT_SCENE_H
#define CADKL_EXPORT_REPORT_SCENE_H

#include "export/report/camera.h"

enum { SCENE_WIDTH = 660, SCENE_HEIGHT = 480, SCENE_PIXELS = SCENE_WIDTH * SCENE_HEIGHT };

typedef struct scene {
    size_t count;    /* of covered pixels */
    int32_t *pixels; /* their indices, row by row */
    double *points;  /* [count][3] */
    double *light;   /* from 0 to 1 */
} scene;

/* Draws the lines or triangles of `mesh` from the side that shows most parts. With `cut`, the mesh is a
 * solid's skin and its nearer half is removed. The arrays come from `pool`; false if memory runs out. */
bool scene_draw(const cadkl_mesh *mesh, const stance *pose, bool cut, arena *pool, scene *out);

#endif
