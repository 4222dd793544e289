/* The rigid motion that lays a scan best on a model. The pose as given competes with those that a search
 * finds; of several that fit alike, the one that moves the scan least wins. */
#ifndef CADKL_INFER_SCAN_ALIGN_H
#define CADKL_INFER_SCAN_ALIGN_H

#include "infer/scan/freedom.h"
#include "infer/scan/refine.h"

/* Chosen: more points would change the motion by less than a hundredth of their scatter. */
enum { ALIGN_MOST_POINTS = 100000 };

typedef struct alignment {
    pose_fit fit;
    double outlier_distance;
    double moved;      /* the points' root mean square movement */
    bool distant;      /* the scan was in a frame of its own */
    bool ambiguous;    /* a distinct pose fits alike, which no undetermined motion explains */
    int freedom_count; /* -1 where too few points lie on the faces to tell */
    freedom freedoms[6];
} alignment;

/* Whether the pose fits is for the caller to judge. Without `search`, only that as given is improved.
 * `work.feet` is not needed. */
cadkl_status align_scan(refiner work, const cloud *scan, bool search, alignment *out, cadkl_error *err);

#endif
