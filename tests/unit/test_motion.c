#include "mesh/mesh_element.h"
#include "motion/motion.h"
#include "support/sequence.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

enum { SIDE = 8, ROW = SIDE + 1, POINTS = ROW * ROW * ROW, CELLS = SIDE * SIDE * SIDE };

/* A turned cube of unit hexahedra, whose inner nodes are shaken. */
typedef struct cube {
    cadkl_mesh mesh;
    double points[POINTS][3], heights[POINTS];
    uint8_t types[CELLS];
    int64_t offsets[CELLS + 1], nodes[CELLS][8];
} cube;

static void make_cube(const affine *turn, cube *out)
{
    static const int corners[4] = {0, 1, ROW + 1, ROW};
    uint64_t seed = 1;
    for (int point = 0; point < POINTS; point++) {
        const int place[3] = {point % ROW, point / ROW % ROW, point / (ROW * ROW)};
        double x[3];
        for (int i = 0; i < 3; i++)
            x[i] = place[i] + (place[i] % SIDE ? 0.1 * sequence_next(&seed) : 0);
        out->heights[point] = x[2];
        affine_apply(turn, x, out->points[point]);
    }
    for (int cell = 0; cell < CELLS; cell++) {
        const int first = cell % SIDE + ROW * (cell / SIDE % SIDE + ROW * (cell / (SIDE * SIDE)));
        for (int k = 0; k < 8; k++)
            out->nodes[cell][k] = first + corners[k % 4] + k / 4 * ROW * ROW;
        out->types[cell] = ELEMENT_HEXA8;
        out->offsets[cell + 1] = 8 * (cell + 1);
    }
    out->mesh = (cadkl_mesh){.point_count = POINTS,
                             .points = out->points[0],
                             .cell_count = CELLS,
                             .cell_types = out->types,
                             .offsets = out->offsets,
                             .connectivity = out->nodes[0]};
}

/* With the other faces held, the shift that falls linearly to the base has the least gradient. Past the base,
 * every element is inverted whatever is tried. */
static void a_pressed_top_compresses_a_cube_evenly(void **state)
{
    (void)state;
    static cube body;
    static double normals[POINTS][3], distances[POINTS], shifts[POINTS][3];
    static bool cells[CELLS];
    static uint8_t duties[6 * SIDE * SIDE];
    const affine turn = affine_oblique(0);
    const double up[3] = {turn.linear[0][2], turn.linear[1][2], turn.linear[2][2]};
    arena pool = {0};
    mesh_surface skin;
    mesh_boundary boundary;
    make_cube(&turn, &body);
    assert_int_equal(mesh_surface_of_body(&body.mesh, &pool, &skin, NULL), CADKL_OK);
    assert_int_equal(mesh_boundary_create(&skin, &pool, &boundary, NULL), CADKL_OK);
    for (size_t side = 0; side < skin.faces.cell_count; side++)
        duties[side] = vec3_dot(boundary.sides[side].normal, up) > 0.5 ? DUTY_DISPLACED : DUTY_HELD;
    for (int point = POINTS - ROW * ROW; point < POINTS; point++) {
        memcpy(normals[point], up, sizeof up);
        distances[point] = -1;
    }
    memset(cells, true, sizeof cells);
    const motion_body inner = {3, cells, mesh_weld_points(&body.mesh, &pool), &boundary, duties};
    mesh_motion motion;
    cell_damage damage;
    assert_int_equal(mesh_motion_create(&body.mesh, normals[0], NULL, &inner, true, &pool, &motion, NULL),
                     CADKL_OK);
    assert_int_equal(mesh_motion_move_surface(&motion, distances, 2, shifts[0]).inverted, SIDE * SIDE);
    assert_int_equal(mesh_motion_move_all(NULL, &motion, distances, 2, shifts[0], &damage, NULL), CADKL_OK);
    assert_int_equal(damage.crushed, 0);
    for (int point = 0; point < POINTS; point++)
        for (int i = 0; i < 3; i++)
            assert_true(fabs(shifts[point][i] + 2 * body.heights[point] / SIDE * up[i]) < 0.02);
    assert_int_equal(mesh_motion_move_all(NULL, &motion, distances, 2 * SIDE, shifts[0], &damage, NULL),
                     CADKL_OK);
    assert_int_equal(damage.inverted, CELLS);
    arena_release(&pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_pressed_top_compresses_a_cube_evenly)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
