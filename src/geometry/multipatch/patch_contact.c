#include "geometry/multipatch/patch_contact.h"

#include "base/vec3.h"

enum { PROBES = 3, PROJECTION_STEPS = 20 };

/* Symmetric, so that a conforming neighbour has a probe at the same place whichever way it runs. */
static const double PROBE_SHARES[PROBES] = {0.5, 0.13, 0.87};

int patch_probe_count(const nurbs *spline)
{
    return spline->dimension == 1 ? PROBES : PROBES * PROBES;
}

void patch_probe(const nurbs *spline, int probe, double parameters[2])
{
    for (int d = 0; d < spline->dimension && d < 2; d++, probe /= PROBES) {
        const knot_vector *axis = &spline->axis[d];
        parameters[d] =
            axis->knots[0] + PROBE_SHARES[probe % PROBES] * (axis->knots[axis->count] - axis->knots[0]);
    }
}

/* Gauss-Newton steps within the range, damped a little for the sake of poles. */
static bool projects_onto(const nurbs *spline, double parameters[2], const double target[3], double reach)
{
    double previous = INFINITY;
    for (int step = 0; step < PROJECTION_STEPS; step++) {
        double miss[3], tangents[3][3] = {{0}};
        nurbs_evaluate(spline, parameters, miss, tangents);
        vec3_subtract(target, miss, miss);
        const double distance = vec3_norm(miss);
        if (distance <= reach || fabs(distance - previous) < 1e-3 * distance)
            return distance <= reach;
        previous = distance;
        const double damping =
            1e-12 * (vec3_dot(tangents[0], tangents[0]) + vec3_dot(tangents[1], tangents[1]));
        const double metric[3] = {vec3_dot(tangents[0], tangents[0]) + damping,
                                  vec3_dot(tangents[1], tangents[1]) + damping,
                                  vec3_dot(tangents[0], tangents[1])};
        for (int d = 0; d < spline->dimension && d < 2; d++) {
            const knot_vector *axis = &spline->axis[d];
            const double change =
                (metric[1 - d] * vec3_dot(tangents[d], miss) - metric[2] * vec3_dot(tangents[1 - d], miss)) /
                (metric[0] * metric[1] - metric[2] * metric[2]);
            parameters[d] = fmin(fmax(parameters[d] + change, axis->knots[0]), axis->knots[axis->count]);
        }
    }
    return false;
}

static void nearest_probe(const nurbs *spline, const double target[3], double parameters[2])
{
    double nearest = INFINITY;
    int best = 0;
    for (int probe = 0; probe < patch_probe_count(spline); probe++) {
        double point[3];
        patch_probe(spline, probe, parameters);
        nurbs_evaluate(spline, parameters, point, NULL);
        best = vec3_distance(point, target) < nearest ? probe : best;
        nearest = fmin(nearest, vec3_distance(point, target));
    }
    patch_probe(spline, best, parameters);
}

/* The Greville abscissae of the nearest control point. */
static void nearest_control_point(const nurbs *spline, const double target[3], double parameters[2])
{
    const size_t count = nurbs_point_count(spline);
    double nearest = INFINITY;
    size_t best = 0;
    for (size_t i = 0; i < count; i++) {
        const double distance = vec3_distance(spline->points + 3 * i, target);
        best = distance < nearest ? i : best;
        nearest = distance < nearest ? distance : nearest;
    }
    for (int d = 0; d < spline->dimension && d < 2; best /= spline->axis[d++].count)
        parameters[d] = knots_greville(&spline->axis[d], best % spline->axis[d].count);
}

bool patch_passes_through(const nurbs *spline, const double target[3], double reach)
{
    double parameters[2] = {0.0, 0.0};
    nearest_probe(spline, target, parameters);
    if (projects_onto(spline, parameters, target, reach))
        return true;
    nearest_control_point(spline, target, parameters);
    return projects_onto(spline, parameters, target, reach);
}
