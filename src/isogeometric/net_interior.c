#include "isogeometric/net_interior.h"

#include "base/vec3.h"

#include <string.h>

/* A control point, in the list of those of its node. */
typedef struct net_point {
    size_t patch, index;
    const struct net_point *next;
} net_point;

typedef struct control_net {
    const patch_joints *joints;
    const net_point **members; /* [node] */
} control_net;

/* Finite volumes: a leg of the net conducts by its cross-section over its length, so a shift varies linearly
 * through a wall however its knots are spaced. The two ends of a leg each give half of it. */
static double half_conductance(const patch_joints *joints, const nurbs *shape, size_t point, int direction,
                               double length)
{
    const double *x = shape->points + 3 * point;
    double section = 1.0;
    for (int d = 0; d < 3; d++) {
        const size_t stride = nurbs_stride(shape, d);
        const size_t along = point / stride % shape->axis[d].count;
        const double width = (along ? vec3_distance(x, x - 3 * stride) : 0.0) +
                             (along + 1 < shape->axis[d].count ? vec3_distance(x, x + 3 * stride) : 0.0);
        section *= d == direction ? 1.0 : fmax(0.5 * width / joints->reach, 1.0);
    }
    return 0.5 * section / fmax(length / joints->reach, 1.0);
}

static void link_node(graph_row *row, uint32_t node, const void *user)
{
    const control_net *net = user;
    const patch_joints *joints = net->joints;
    for (const net_point *own = net->members[node]; own; own = own->next)
        for (int side = 0; side < 6; side++) {
            const nurbs *shape = &joints->shapes[own->patch];
            const size_t stride = nurbs_stride(shape, side / 2);
            const size_t count = shape->axis[side / 2].count;
            if (own->index / stride % count == (side % 2 ? count - 1 : 0))
                continue;
            const size_t other = side % 2 ? own->index + stride : own->index - stride;
            const uint32_t neighbour = (uint32_t)joints->nodes[joints->firsts[own->patch] + other];
            const double length = vec3_distance(shape->points + 3 * own->index, shape->points + 3 * other);
            if (neighbour != node)
                graph_row_add(row, neighbour,
                              half_conductance(joints, shape, own->index, side / 2, length) +
                                  half_conductance(joints, shape, other, side / 2, length));
        }
}

static bool link_net(const patch_joints *joints, arena *pool, arena *scratch, node_graph *graph)
{
    const control_net net = {joints, ARENA_NEW(scratch, const net_point *, joints->node_count)};
    net_point *points = ARENA_NEW(scratch, net_point, joints->firsts[joints->count]);
    if (scratch->failed)
        return false;
    for (size_t patch = 0; patch < joints->count; patch++)
        for (size_t i = joints->firsts[patch]; i < joints->firsts[patch + 1]; i++) {
            points[i] = (net_point){patch, i - joints->firsts[patch], net.members[joints->nodes[i]]};
            net.members[joints->nodes[i]] = &points[i];
        }
    return node_graph_build(joints->node_count, link_node, &net, pool, graph);
}

bool net_interior_create(const patch_skin *skin, arena *pool, net_interior *out)
{
    static const double HELD[9] = {0};
    const size_t count = skin->body.node_count;
    *out = (net_interior){count, ARENA_NEW(pool, const double *, count), ARENA_NEW(pool, lanes, count), NULL};
    arena scratch = {0};
    node_graph graph;
    const bool linked = !pool->failed && link_net(&skin->body, pool, &scratch, &graph);
    arena_release(&scratch);
    if (!linked)
        return false;
    for (size_t i = 0; i < skin->faces.firsts[skin->faces.count]; i++)
        out->freedoms[skin->body.nodes[skin->origins[i]]] = HELD;
    out->solver = multigrid_create(&graph, out->freedoms, pool);
    return out->solver != NULL;
}

cadkl_status net_interior_follow(const cadkl_context *context, const net_interior *interior, double *shifts,
                                 cadkl_error *err)
{
    double largest = 0.0;
    for (size_t node = 0; node < interior->node_count; node++)
        largest = fmax(largest, vec3_norm(shifts + 3 * node));
    if (largest == 0.0)
        return CADKL_OK;
    memset(interior->values, 0, interior->node_count * sizeof *interior->values);
    for (size_t i = 0; i < 3 * interior->node_count; i++)
        interior->values[i / 3][i % 3] = (float)(shifts[i] / largest);
    const cadkl_status status = multigrid_minimise(context, interior->solver, interior->values, err);
    for (size_t i = 0; i < 3 * interior->node_count; i++)
        if (!interior->freedoms[i / 3])
            shifts[i] = largest * interior->values[i / 3][i % 3];
    return status;
}
