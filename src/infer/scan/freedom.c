#include "infer/scan/freedom.h"

#include "geometry/nearest/direction.h"

#include <string.h>

/* Chosen: less than this, in a unit vector or against the scan's radius, is shown as 0. */
static const double NEGLIGIBLE = 1e-6;

/* Rounds noise to 0, and makes the largest component positive. */
static void tidy(double direction[3])
{
    int largest = 0;
    direction_normalise(direction);
    for (int c = 1; c < 3; c++)
        largest = fabs(direction[c]) > fabs(direction[largest]) ? c : largest;
    const double sense = copysign(1, direction[largest]);
    for (int c = 0; c < 3; c++)
        direction[c] = fabs(direction[c]) < NEGLIGIBLE ? 0 : sense * direction[c];
}

/* Along the directions that no normal has a part in. */
static int list_slides(const rigid_sums *sums, int most, freedom *out)
{
    double axes[3][3];
    for (int i = 0; i < 3; i++)
        memcpy(axes[i], &sums->stiffness[3 + i][3], sizeof axes[i]);
    rigid_axes(axes);
    int count = 0;
    for (; count < most && count < 2; count++) {
        double square = 0;
        for (int i = 0; i < 3; i++)
            square += axes[count][i] * vec3_dot(&sums->stiffness[3 + i][3], axes[count]);
        if (square >= RIGID_UNDETERMINED * sums->weight)
            break;
    }
    if (count == 2) { /* in a plane, the first is as near to a coordinate axis as can be */
        vec3_cross(axes[2], fabs(axes[2][1]) < M_SQRT1_2 ? (double[]){0, 1, 0} : (double[]){0, 0, 1},
                   axes[0]);
        vec3_cross(axes[2], axes[0], axes[1]);
    }
    for (int k = 0; k < count; k++) {
        out[k] = (freedom){.direction = {axes[k][0], axes[k][1], axes[k][2]}};
        tidy(out[k].direction);
    }
    return count;
}

/* Takes the twist that turns most, scaled to turn by 1, and takes its turn out of the others. */
static void take_turn(double twists[6][6], int count, double taken[6])
{
    int most = 0;
    for (int m = 1; m < count; m++)
        most = vec3_norm(twists[m]) > vec3_norm(twists[most]) ? m : most;
    for (int i = 0; i < 6; i++)
        taken[i] = twists[most][i] / vec3_norm(twists[most]);
    for (int m = 0; m < count; m++) {
        const double along = vec3_dot(twists[m], taken);
        for (int i = 0; i < 6; i++)
            twists[m][i] -= along * taken[i];
    }
}

int freedom_list(const rigid_sums *sums, const rigid_modes *modes, freedom out[6])
{
    const int slides = list_slides(sums, modes->undetermined, out);
    const int turns = modes->undetermined - slides < 3 ? modes->undetermined - slides : 3;
    const double radius = sqrt((sums->second[0][0] + sums->second[1][1] + sums->second[2][2]) / sums->weight);
    double twists[6][6], middle[3] = {0, 0, 0};
    memcpy(twists, modes->twists, sizeof twists);
    for (freedom *turn = out + slides; turn < out + slides + turns; turn++) {
        double twist[6];
        take_turn(twists, modes->undetermined, twist);
        for (int k = 0; k < slides; k++) {
            const double along = vec3_dot(twist + 3, out[k].direction);
            for (int c = 0; c < 3; c++)
                twist[3 + c] -= along * out[k].direction[c];
        }
        const double pitch = vec3_dot(twist, twist + 3);
        *turn = (freedom){true, {twist[0], twist[1], twist[2]}, {0}, 2 * M_PI * pitch};
        turn->lead = fabs(pitch) < sqrt(RIGID_UNDETERMINED) * radius ? 0 : turn->lead;
        vec3_cross(twist, twist + 3, turn->point);
        for (int c = 0; c < 3; c++)
            middle[c] += 0.5 * turn->point[c];
        tidy(turn->direction);
    }
    /* Three turns are a sphere's, about any axes through its centre. */
    for (int k = 0; k < turns; k++)
        for (int c = 0; c < 3; c++) {
            freedom *turn = &out[slides + k];
            const double place = sums->centre[c] + (turns == 3 ? middle[c] : turn->point[c]);
            turn->point[c] = fabs(place) < NEGLIGIBLE * radius ? 0 : place;
            turn->direction[c] = turns == 3 ? c == k : turn->direction[c];
        }
    return slides + turns;
}
