/* The result of measuring a scan against a model. */
#ifndef CADKL_INFER_SCAN_DEVIATION_DATA_H
#define CADKL_INFER_SCAN_DEVIATION_DATA_H

#include "cadkl/scan.h"
#include "infer/scan/align.h"
#include "mesh/mesh.h"

struct cadkl_deviation {
    cadkl_mesh feet; /* its memory holds all the arrays, and its files are the inputs, the scan's first */
    double *offsets;
    uint8_t *outliers;
    int32_t *faces; /* their numbers; NULL on a mesh */
    double motion[4][4];
    bool aligned;
    alignment found;
    double outlier_distance;
    /* Of all points, whether the outliers were dropped or not. */
    size_t point_count, outlier_count;
    /* Of the points that are no outliers. */
    size_t edge_count;
    double mean, rms, least, most;
};

#endif
