/* Whether a point lies on a spline curve or surface. */
#ifndef CADKL_GEOMETRY_MULTIPATCH_PATCH_CONTACT_H
#define CADKL_GEOMETRY_MULTIPATCH_PATCH_CONTACT_H

#include "basis/nurbs.h"

#include <stdbool.h>

/* Parts are in contact when closer than this share of their diagonal. */
static const double PATCH_CONTACT = 1e-5;

/* A few parameters inside the patch, of which the first is its middle. */
int patch_probe_count(const nurbs *spline);
void patch_probe(const nurbs *spline, int probe, double parameters[2]);

bool patch_passes_through(const nurbs *spline, const double target[3], double reach);

#endif
