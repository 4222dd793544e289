#include "mesh/mesh_search.h"
#include "mesh/mesh_surface.h"
#include "motion/motion.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

static int64_t COUNTING[ELEMENT_MAX_NODES];

/* One element, as the image of its reference element under a shear with the determinant 6 `sense`. */
typedef struct single {
    double points[ELEMENT_MAX_NODES][3];
    uint8_t type;
    int64_t offsets[2];
    cadkl_mesh mesh;
} single;

static void make_single(int type, double sense, single *out)
{
    const affine map = {{{sense, 0.3, -0.2}, {0, 2, 0.5}, {0, 0, 3}}, {5, -7, 11}};
    const element *shape = element_of(type);
    *out = (single){.type = (uint8_t)type, .offsets = {0, shape->node_count}};
    for (int node = 0; node < shape->node_count; node++) {
        COUNTING[node] = node;
        affine_apply(&map, shape->places[node], out->points[node]);
    }
    out->mesh = (cadkl_mesh){.point_count = shape->node_count,
                             .points = out->points[0],
                             .cell_count = 1,
                             .cell_types = &out->type,
                             .offsets = out->offsets,
                             .connectivity = COUNTING};
}

static void expect_near(double value, double expected, double bound)
{
    if (!(fabs(value - expected) <= bound))
        fail_msg("%.16g is not within %g of %.16g", value, bound, expected);
}

static void shape_functions_interpolate(void **state)
{
    (void)state;
    int types = 0;
    for (int type = 0; type < ELEMENT_TYPE_END; type++) {
        const element *shape = element_of(type);
        types += shape != NULL;
        for (int node = 0; shape && node < shape->term_count; node++) {
            element_point at;
            element_evaluate(shape, shape->places[node], &at);
            assert_int_equal(shape->term_count, shape->pyramid ? 5 : shape->node_count);
            for (int other = 0; other < shape->node_count; other++)
                expect_near(at.values[other], node == other, 1e-12);
        }
    }
    assert_int_equal(types, 19);
}

/* The integral of x^p over the reference element. */
static double exact_moment(const element *shape, int p)
{
    if (shape->pyramid)
        return 1.0 / (p + 1) / (p + 3);
    return tgamma(p + 1) / tgamma(p + 1 + shape->simplex_axes);
}

static void rules_reach_their_degree(void **state)
{
    (void)state;
    arena pool = {0};
    for (int type = 0; type < ELEMENT_TYPE_END; type++)
        for (int order = 2; element_of(type) && order <= ELEMENT_MAX_ORDER; order++) {
            const element *shape = element_of(type);
            const element_rule rule = element_rule_create(shape, order, &pool);
            const int degree = order == 2 ? 2 : 2 * order - 1;
            single one;
            make_single(type, 1, &one);
            double sum = 0;
            for (int k = 0; k < rule.count; k++) {
                double x[3];
                double tangents[3][3];
                element_map(shape, &rule.points[k], shape->places[0], COUNTING, x, tangents);
                sum +=
                    rule.points[k].weight * element_jacobian(shape->dimension, tangents) * pow(x[0], degree);
            }
            expect_near(sum, exact_moment(shape, degree), 1e-13);
        }
    arena_release(&pool);
}

/* By the divergence theorem, for either handedness. */
static void free_faces_enclose_the_volume(void **state)
{
    (void)state;
    arena pool = {0};
    for (int code = 0; code < 2 * ELEMENT_TYPE_END; code++) {
        const element *shape = element_of(code / 2);
        if (!shape || shape->dimension != 3)
            continue;
        single one;
        mesh_surface skin;
        make_single(code / 2, code % 2 ? 1 : -1, &one);
        assert_int_equal(mesh_surface_of_body(&one.mesh, &pool, &skin, NULL), CADKL_OK);
        assert_int_equal(mesh_validate(&skin.faces, "skin", NULL), CADKL_OK);
        double volume = 0;
        for (size_t index = 0; index < skin.faces.cell_count; index++) {
            double centre[3];
            double area[3];
            mesh_surface_face(&skin, index, centre, area);
            volume += vec3_dot(centre, area) / 3;
        }
        expect_near(volume, 6 * exact_moment(shape, 0), 1e-11);
    }
    arena_release(&pool);
}

static void search_finds_the_distance_to_a_cube(void **state)
{
    (void)state;
    arena pool = {0};
    single cube;
    mesh_surface skin;
    mesh_search search;
    make_single(ELEMENT_HEXA8, 1, &cube);
    memcpy(cube.points, element_of(ELEMENT_HEXA8)->places, sizeof cube.points);
    assert_int_equal(mesh_surface_of_body(&cube.mesh, &pool, &skin, NULL), CADKL_OK);
    assert_int_equal(mesh_search_build(&skin.faces, &pool, &search, NULL), CADKL_OK);
    unsigned short seed[3] = {1, 2, 3};
    for (int trial = 0; trial < 5000; trial++) {
        double x[3];
        double outside[3];
        double depth = INFINITY;
        for (int i = 0; i < 3; i++) {
            x[i] = 2 * erand48(seed) - 0.5;
            outside[i] = fmax(fabs(x[i] - 0.5) - 0.5, 0);
            depth = fmin(depth, 0.5 - fabs(x[i] - 0.5));
        }
        expect_near(mesh_search_nearest(&search, x, 0).distance, depth > 0 ? depth : vec3_norm(outside),
                    1e-14);
        assert_int_equal(mesh_search_inside(&search, x, trial % 3), depth > 0);
    }
    arena_release(&pool);
}

static void upward(const double x[3], double normal[3], const void *user)
{
    (void)x, (void)user;
    memcpy(normal, (double[]){0, 0, 1}, 3 * sizeof *normal);
}

static void shell_normals_ignore_the_order_of_nodes(void **state)
{
    (void)state;
    arena pool = {0};
    double points[] = {0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 2, 0, 0, 2, 1, 0};
    const cadkl_mesh shell = {.point_count = 6,
                              .points = points,
                              .cell_count = 3,
                              .cell_types = (uint8_t[]){ELEMENT_TRIANGLE3, ELEMENT_TRIANGLE3, ELEMENT_QUAD4},
                              .offsets = (int64_t[]){0, 3, 6, 10},
                              .connectivity = (int64_t[]){0, 2, 1, 0, 2, 3, 1, 2, 5, 4}};
    mesh_surface skin;
    double normals[6][3] = {{0}};
    assert_int_equal(mesh_surface_of_shell(&shell, upward, NULL, &pool, &skin, NULL), CADKL_OK);
    mesh_surface_normals(&skin, normals[0]);
    for (int point = 0; point < 6; point++)
        expect_near(normals[point][2], 1, 1e-15);
    arena_release(&pool);
}

/* The apex stands 3 above the base, and the inner mid-side nodes follow it. */
static void a_tetrahedron_inverts_when_its_apex_passes_the_base(void **state)
{
    (void)state;
    arena pool = {0};
    for (int code = 0; code < 4; code++) {
        single one;
        mesh_motion motion;
        double normals[10][3] = {[3] = {0, 0, 1}};
        double distances[10] = {[3] = code % 2 ? -1.51 : -1.49};
        double shifts[10][3];
        make_single(code / 2 ? ELEMENT_TETRA10 : ELEMENT_TETRA4, 1, &one);
        assert_int_equal(mesh_motion_create(&one.mesh, normals[0], NULL, NULL, false, &pool, &motion, NULL),
                         CADKL_OK);
        assert_int_equal(mesh_motion_move_surface(&motion, distances, 2, shifts[0]).inverted, code % 2);
        if (code / 2)
            expect_near(shifts[9][2], distances[3], 1e-15);
    }
    arena_release(&pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shape_functions_interpolate),
        cmocka_unit_test(rules_reach_their_degree),
        cmocka_unit_test(free_faces_enclose_the_volume),
        cmocka_unit_test(search_finds_the_distance_to_a_cube),
        cmocka_unit_test(shell_normals_ignore_the_order_of_nodes),
        cmocka_unit_test(a_tetrahedron_inverts_when_its_apex_passes_the_base),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
