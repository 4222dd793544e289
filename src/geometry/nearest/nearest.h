/* The signed distance from a domain's faces: exact on a CAD model, and from the elements on a mesh. Where
 * solids touch or overlap, it is that from the skin of them all. */
#ifndef CADKL_GEOMETRY_NEAREST_NEAREST_H
#define CADKL_GEOMETRY_NEAREST_NEAREST_H

#include "geometry/cad/domain.h"
#include "geometry/nearest/body_search.h"

typedef struct nearest_search {
    arena memory;
    box bounds;
    bool closed; /* it has an inside */
    size_t face_count, body_count;
    tiled_face *faces; /* one for each of the model's, empty if it is not chosen */
    body_search *bodies;
    bool overlapping; /* some solids reach into others */
    double contact;   /* solids this close to each other touch */
} nearest_search;

/* For a surface or a volume. Release with nearest_release(), after a failure too. */
cadkl_status nearest_build(const cadkl_context *context, const domain *region, nearest_search *out,
                           cadkl_error *err);
void nearest_release(nearest_search *search);

/* Safe from several threads. The distance is infinite where it is beyond the reach. */
foot nearest_within(const nearest_search *search, const double x[3], double reach);

static inline foot nearest_find(const nearest_search *search, const double x[3])
{
    return nearest_within(search, x, INFINITY);
}

/* Points all over the faces, about evenly and in no order. False if memory runs out. */
bool nearest_spread(const nearest_search *search, size_t count, foot *out);

#endif
