/* Rough poses of a scan that may lie anywhere. Each of thousands of trials lays a point of the scan on a
 * point of the model, with their tangent planes together, and lets a few dozen points settle on the rough
 * model. The best go on with more points. That needs no overlap of centres, so a part of the surface will do.
 */
#ifndef CADKL_INFER_SCAN_POSE_SEARCH_H
#define CADKL_INFER_SCAN_POSE_SEARCH_H

#include "infer/scan/cloud.h"
#include "infer/scan/rough_model.h"

enum { SEARCH_MOST_POSES = 16, SEARCH_POINTS = 512 };

/* The limit, as a share of the size, within which the poses have settled. Chosen: two cells of the grid. */
static const double SEARCH_LIMIT = 0.025;

/* Distinct poses of the first SEARCH_POINTS of `trial`, the best first. `scan` gives their tangent planes.
 * Returns their number; 0 if memory runs out. */
size_t pose_search(const cadkl_context *context, const rough_model *model, const cloud *scan,
                   const cloud *trial, double size, affine poses[SEARCH_MOST_POSES]);

#endif
