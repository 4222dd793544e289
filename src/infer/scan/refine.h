/* The best pose near a given one, by Gauss-Newton steps on the exact distances: the iterative closest point
 * method, with distances from tangent planes. Points count by Tukey's biweight while a limit on their
 * distance shrinks step by step, and at last in full within that limit, as in plain least squares. */
#ifndef CADKL_INFER_SCAN_REFINE_H
#define CADKL_INFER_SCAN_REFINE_H

#include "geometry/nearest/nearest.h"
#include "infer/scan/cloud.h"
#include "infer/scan/rigid.h"

/* Chosen: the share of the size that the last limit never exceeds, unless the user names it. */
static const double REFINE_MOST_LIMIT = 0.05;

typedef struct refiner {
    const cadkl_context *context;
    const nearest_search *search;
    double size;         /* of the scan or the model, whichever is smaller */
    double max_distance; /* the user's limit, or 0 */
    foot *feet;          /* room for those of the largest cloud */
} refiner;

typedef struct pose_fit {
    affine pose;
    double limit;      /* points beyond it had no say */
    double share, rms; /* of the others */
    bool settled;
} pose_fit;

/* Fills work->feet, with infinite distances beyond the reach. */
void refine_measure(const refiner *work, const cloud *scan, const affine *pose, double reach);
/* From fit->pose and fit->limit. Without `anneal` that limit is about the last one already. */
void refine_pose(const refiner *work, const cloud *scan, bool anneal, int most_steps, pose_fit *fit);

/* A fit can settle with a small face, such as a tube's end, lost among the outliers. This tries, for some
 * outliers, the motion that takes one onto the model and disturbs the others least. */
void refine_escape(const refiner *work, const cloud *scan, pose_fit *fit);

/* The distance beyond which a point is an outlier. */
double refine_outlier_distance(const refiner *work, const pose_fit *fit);

/* How many of so many outliers may lie on a face by chance. */
double refine_strays(double outliers);

/* From work->feet, the sums of the points that lie straight above a face and within the limit. Edges are left
 * out, since they only keep a scan from sliding off; and so are points that determine a motion on their own,
 * if they may be strays, or those of the next face. */
rigid_sums refine_face_sums(const refiner *work, const cloud *scan, const pose_fit *fit);

#endif
