/* The motions that leave every distance as it is, as slides and turns that a user can picture. */
#ifndef CADKL_INFER_SCAN_FREEDOM_H
#define CADKL_INFER_SCAN_FREEDOM_H

#include "infer/scan/rigid.h"

typedef struct freedom {
    bool turns;          /* about the axis through `point`; else it slides */
    double direction[3]; /* of unit length */
    double point[3];
    double lead; /* of a screw: its advance in one turn */
} freedom;

/* The slides come first. Returns their number, with the turns. */
int freedom_list(const rigid_sums *sums, const rigid_modes *modes, freedom out[6]);

#endif
