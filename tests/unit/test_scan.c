/* Deviations and alignment through the public interface, for points in memory. */
#include "cadkl/cadkl.h"
#include "support/sequence.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>

#include <cmocka.h>

enum { COUNT = 120, FIXTURE = 2 };

static cadkl_status measure(cadkl_context *context, const char *path, double points[COUNT][3], int align,
                            cadkl_deviation **out)
{
    cadkl_model *model = NULL;
    cadkl_mesh *scan = NULL;
    assert_int_equal(cadkl_model_read(NULL, path, NULL, &model, NULL), CADKL_OK);
    assert_int_equal(cadkl_mesh_from_points(COUNT, points[0], &scan, NULL), CADKL_OK);
    const cadkl_status status = cadkl_deviation_measure(context, model, CADKL_DOMAIN_HIGHEST, NULL, NULL,
                                                        scan, align, align, out, NULL);
    cadkl_mesh_destroy(scan);
    cadkl_model_destroy(model);
    return status;
}

static void a_ball_is_measured_also_at_its_poles_and_centre(void **state)
{
    (void)state;
    uint64_t random = 1;
    double points[COUNT][3] = {{0, 0, 0}, {0, 0, 12}, {0, 0, -9}, {1e-9, 0, 11}, {11, 0, 0}};
    for (size_t i = 5; i < COUNT; i++)
        for (int c = 0; c < 3; c++)
            points[i][c] = 12 * sequence_next(&random);
    cadkl_deviation *result = NULL;
    assert_int_equal(measure(NULL, SOURCE_DIR "/cad-samples/ball.step", points, 0, &result), CADKL_OK);
    const double *values = NULL, *feet = NULL, *offsets = cadkl_deviation_offsets(result);
    assert_int_equal(cadkl_deviation_values(result, &values, NULL, NULL), COUNT);
    assert_int_equal(cadkl_mesh_points(cadkl_deviation_mesh(result), &feet), COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        assert_true(fabs(values[i] - (vec3_norm(points[i]) - 10)) < 1e-10);
        for (size_t c = 0; c < 3; c++)
            assert_true(fabs(feet[3 * i + c] + offsets[3 * i + c] - points[i][c]) < 1e-12);
    }
    cadkl_deviation_destroy(result);
}

/* The half cylinder's outside, its top and one of its flat ends, then a fixture; all moved far away. */
static void scan_half_cylinder(double points[COUNT][3])
{
    uint64_t random = 2;
    const affine motion = sequence_motion(&random, 100);
    for (size_t i = 0; i < COUNT; i++) {
        const bool on_end = i % 4 == 0, on_top = i % 4 == 1;
        const double angle = on_end ? 0 : M_PI / 2 * (1 + sequence_next(&random));
        const double radius = on_end || on_top ? 9 + sequence_next(&random) : 10;
        const double z = on_top ? 15 : 7.5 * (1 + sequence_next(&random));
        const double reach = i < COUNT - FIXTURE ? radius : 14;
        affine_apply(&motion, (double[]){reach * cos(angle), reach * sin(angle), z}, points[i]);
    }
}

static void a_pose_is_found_unless_cancelled(void **state)
{
    (void)state;
    double points[COUNT][3];
    scan_half_cylinder(points);
    cadkl_deviation *result = NULL;
    assert_int_equal(measure(NULL, SOURCE_DIR "/cad-samples/half-cylinder.xml", points, 1, &result),
                     CADKL_OK);
    const double *values = NULL, *feet = NULL, *motion = cadkl_deviation_motion(result);
    const int64_t *ids = NULL;
    assert_int_equal(cadkl_deviation_values(result, &values, &ids, NULL), COUNT - FIXTURE);
    (void)cadkl_mesh_points(cadkl_deviation_mesh(result), &feet);
    for (size_t i = 0; i < COUNT - FIXTURE; i++) {
        assert_true(fabs(values[i]) < 1e-6 && ids[i] == (int64_t)i + 1);
        for (size_t c = 0; c < 3; c++)
            assert_true(fabs(vec3_dot(motion + 4 * c, points[i]) + motion[4 * c + 3] - feet[3 * i + c]) <
                        1e-6);
    }
    cadkl_deviation_destroy(result);
    cadkl_context *context = NULL;
    assert_int_equal(cadkl_context_create(&context, NULL), CADKL_OK);
    cadkl_context_cancel(context);
    assert_int_equal(measure(context, SOURCE_DIR "/cad-samples/half-cylinder.xml", points, 1, &result),
                     CADKL_ERR_CANCELLED);
    assert_null(result);
    cadkl_context_destroy(context);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_ball_is_measured_also_at_its_poles_and_centre),
                                       cmocka_unit_test(a_pose_is_found_unless_cancelled)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
