/* Loose faces point whichever way their file says, and a mirrored half often the other way. */
#ifndef CADKL_GEOMETRY_NEAREST_ORIENT_H
#define CADKL_GEOMETRY_NEAREST_ORIENT_H

#include "geometry/nearest/body_search.h"

/* Turns faces so that those which meet point to the same side: that of most of their area. The body's tiles
 * are those of `faces`. Returns how many were turned; sets scratch->failed if memory runs out. */
size_t orient_faces(const body_search *body, size_t face_count, tiled_face *faces, arena *scratch);

#endif
