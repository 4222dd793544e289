/* Face f has the sides 2 f and 2 f + 1, its front and back. Sides that join up form a group. */
#include "geometry/nearest/orient.h"

#include "base/groups.h"

/* Chosen: the facets give areas no better than this. */
static const double EQUAL_AREAS = 0.02;

static void join_neighbours(const body_search *body, const tiled_face *faces, int32_t *groups)
{
    for (size_t k = 0; k < body->tile_count; k++) {
        bool opposed = false;
        const tiled_face *other = body_search_neighbour(body, body->tiles[k], &opposed);
        if (!other)
            continue;
        const int32_t front = 2 * (int32_t)(body->tiles[k]->owner - faces);
        const int32_t beside = 2 * (int32_t)(other - faces) + opposed;
        /* On a Moebius strip, one joint has to stay as it is. */
        if (groups_find(groups, front) == groups_find(groups, beside ^ 1))
            continue;
        groups_join(groups, front, beside);
        groups_join(groups, front ^ 1, beside ^ 1);
    }
}

size_t orient_faces(const body_search *body, size_t face_count, tiled_face *faces, arena *scratch)
{
    int32_t *groups = groups_create(2 * face_count, scratch);
    double *fronts = ARENA_NEW(scratch, double, 2 * face_count); /* the area of those in each group */
    if (scratch->failed)
        return 0;
    join_neighbours(body, faces, groups);
    for (const facet *flat = body->facets; flat < body->facets + body->count; flat++) {
        double normal[3];
        facet_normal(flat, normal);
        fronts[groups_find(groups, 2 * (int32_t)(body->tiles[flat->cell]->owner - faces))] +=
            vec3_norm(normal);
    }
    size_t turned = 0;
    for (int32_t f = 0; f < (int32_t)face_count; f++) {
        const int32_t front = groups_find(groups, 2 * f), back = groups_find(groups, 2 * f + 1);
        /* Of equal halves, that with the first face stays. */
        const double lead = (fronts[back] - fronts[front]) / (fronts[back] + fronts[front]);
        if (faces[f].count && (fabs(lead) < EQUAL_AREAS ? back % 2 == 0 : lead > 0)) {
            face_tiles_turn(&faces[f]);
            turned++;
        }
    }
    return turned;
}
