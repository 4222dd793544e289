#include "infer/scan/rigid.h"

#include "base/principal_axes.h"

#include <lapacke.h>
#include <omp.h>
#include <string.h>

/* Chosen: inertia, relative to the largest, below which points count as lying on a line. */
static const double LEAST_INERTIA = 1e-12;

void rigid_add_point(rigid_sums *sums, const double y[3], double weight)
{
    double arm[3];
    vec3_subtract(y, sums->centre, arm);
    sums->weight += weight;
    for (int i = 0; i < 3; i++) {
        sums->first[i] += weight * arm[i];
        for (int j = 0; j < 3; j++)
            sums->second[i][j] += weight * arm[i] * arm[j];
    }
}

void rigid_add_offset(rigid_sums *sums, const double y[3], const double direction[3], double offset,
                      double weight)
{
    double arm[3], row[6] = {0, 0, 0, direction[0], direction[1], direction[2]};
    vec3_subtract(y, sums->centre, arm);
    vec3_cross(arm, direction, row);
    for (int i = 0; i < 6; i++) {
        sums->slope[i] += weight * row[i] * offset;
        for (int j = 0; j < 6; j++)
            sums->stiffness[i][j] += weight * row[i] * row[j];
    }
}

/* The sum of the squared movements, as a form in the twist. */
static void fill_mass(const rigid_sums *sums, double mass[6][6])
{
    const double trace = sums->second[0][0] + sums->second[1][1] + sums->second[2][2];
    memset(mass, 0, sizeof(double[6][6]));
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        for (int other = 0; other < 3; other++)
            mass[i][other] = (other == i ? trace : 0) - sums->second[i][other];
        mass[3 + i][3 + i] = sums->weight;
        mass[i][3 + k] = mass[3 + k][i] = sums->first[j];
        mass[i][3 + j] = mass[3 + j][i] = -sums->first[k];
    }
}

/* BLAS shares out even these tiny matrices, and then rounds differently. Returns the threads to restore. */
static int work_alone(void)
{
    const int threads = omp_get_max_threads();
    omp_set_num_threads(1);
    return threads;
}

void rigid_axes(double matrix[3][3])
{
    const int threads = work_alone();
    (void)principal_axes(matrix, SHORTEST_AXIS_FIRST);
    omp_set_num_threads(threads);
}

bool rigid_modes_of(const rigid_sums *sums, rigid_modes *out)
{
    enum { WORK = 64 };
    double mass[6][6], work[WORK];
    fill_mass(sums, mass);
    const double scale = mass[0][0] + mass[1][1] + mass[2][2];
    for (int i = 0; i < 3; i++)
        mass[i][i] -= LEAST_INERTIA * scale;
    memcpy(out->twists, sums->stiffness, sizeof out->twists);
    out->undetermined = 0;
    const int threads = work_alone();
    const lapack_int fault = LAPACKE_dsygv_work(LAPACK_COL_MAJOR, 1, 'V', 'U', 6, out->twists[0], 6, mass[0],
                                                6, out->shares, work, WORK);
    omp_set_num_threads(threads);
    if (fault)
        return false;
    while (out->undetermined < 6 && out->shares[out->undetermined] < RIGID_UNDETERMINED)
        out->undetermined++;
    return true;
}

double rigid_step(const rigid_modes *modes, int first, int end, const double slope[6], double twist[6])
{
    double square = 0;
    memset(twist, 0, sizeof(double[6]));
    for (int m = first; m < end; m++) {
        const double *mode = modes->twists[m];
        const double amount = -(vec3_dot(mode, slope) + vec3_dot(mode + 3, slope + 3)) / modes->shares[m];
        for (int i = 0; i < 6; i++)
            twist[i] += amount * mode[i];
        square += amount * amount;
    }
    return sqrt(square);
}

bool rigid_damped_step(const rigid_sums *sums, double damping, double twist[6])
{
    double matrix[6][6];
    fill_mass(sums, matrix);
    for (int i = 0; i < 6; i++) {
        twist[i] = -sums->slope[i];
        for (int j = 0; j < 6; j++)
            matrix[i][j] = sums->stiffness[i][j] + damping * matrix[i][j];
    }
    const int threads = work_alone();
    const lapack_int fault = LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'U', 6, 1, matrix[0], 6, twist, 6);
    omp_set_num_threads(threads);
    return !fault;
}

void rigid_advance(const double centre[3], const double twist[6], affine *pose)
{
    /* Derived: below this angle the limits of the three ratios are exact to rounding. */
    static const double TINY = 1e-5;
    const double angle = vec3_norm(twist), half = angle > TINY ? sin(angle / 2) / angle : 0.5;
    const double third = angle > TINY ? (angle - sin(angle)) / (angle * angle * angle) : 1.0 / 6;
    affine screw =
        affine_rotation((double[]){cos(angle / 2), half * twist[0], half * twist[1], half * twist[2]});
    double once[3], twice[3];
    vec3_cross(twist, twist + 3, once);
    vec3_cross(twist, once, twice);
    for (int c = 0; c < 3; c++)
        screw.shift[c] = centre[c] - vec3_dot(screw.linear[c], centre) + twist[3 + c] +
                         2 * half * half * once[c] + third * twice[c];
    *pose = affine_compose(&screw, pose);
}

double rigid_distance(const affine *a, const affine *b, size_t count, const double *points)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        double images[2][3];
        affine_apply(a, points + 3 * i, images[0]);
        affine_apply(b, points + 3 * i, images[1]);
        vec3_subtract(images[0], images[1], images[0]);
        sum += vec3_dot(images[0], images[0]);
    }
    return sqrt(sum / (double)count);
}
