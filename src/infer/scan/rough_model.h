/* A model as points with normals, and a grid that tells at once which of them is near any place. */
#ifndef CADKL_INFER_SCAN_ROUGH_MODEL_H
#define CADKL_INFER_SCAN_ROUGH_MODEL_H

#include "geometry/nearest/nearest.h"

enum { ROUGH_POINTS = 16384 };

typedef struct rough_point {
    double x[3], normal[3];
} rough_point;

typedef struct rough_model {
    rough_point *points; /* [ROUGH_POINTS], in no order */
    double low[3], spacing;
    size_t counts[3];
    uint16_t *nearest; /* [z][y][x] */
} rough_model;

/* False if memory runs out. */
bool rough_model_create(const nearest_search *search, arena *pool, rough_model *out);

/* How far y lies from the model along `direction`, which is of unit length. */
double rough_model_offset(const rough_model *model, const double y[3], double direction[3]);

#endif
