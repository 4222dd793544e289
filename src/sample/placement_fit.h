/* Whether a mesh lies on the domain, and if it does not, why. */
#ifndef CADKL_SAMPLE_PLACEMENT_FIT_H
#define CADKL_SAMPLE_PLACEMENT_FIT_H

#include "sample/placement_data.h"

static inline const char *placement_noun(const placement *place)
{
    return place->measured || place->source->patch_dimension ? "point" : "node";
}

/* "node 7"; or by its coordinates, for a point that the user has not numbered. */
enum { POINT_NAME_SIZE = 80 };
const char *placement_point_name(const placement *place, size_t point, char name[POINT_NAME_SIZE]);

/* Of a node, in the field's unit. Only distances above `near` are exact. */
double placement_distance(const placement *place, size_t point);

typedef struct fit {
    size_t count, far_count; /* of the attached nodes that were looked at, and of those past the limit */
    double distance;         /* the largest */
    size_t farthest;
} fit;

/* Looks at all attached nodes, unless a few of them already show a misfit. */
fit placement_fit(const cadkl_context *context, const placement *place);

/* Always fails, with the distance and the likely cause. */
cadkl_status placement_refuse(const placement *place, fit misfit, cadkl_error *err);

/* Refuses a mesh that lies on the domain only because a wrong unit has shrunk it. */
cadkl_status placement_check_size(const cadkl_context *context, const placement *place, cadkl_error *err);

#endif
