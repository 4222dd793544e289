/* Spline patches from arrays, through the public functions. */
#include "basis/nurbs.h"
#include "cadkl/cadkl.h"
#include "support/scratch.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define OK(call) assert_int_equal((call), CADKL_OK)

/* The unit cube, or with its first 8 knots and 4 points the square at z = 0. */
static const int LINEAR[] = {1, 1, 1};
static const size_t TWO[] = {2, 2, 2};
static const double UNIT_KNOTS[] = {0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1};
static const double CORNERS[] = {0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0, 0, 0, 1, 1, 0, 1, 0, 1, 1, 1, 1, 1};

static nurbs curve_of(const cadkl_patches *patches)
{
    nurbs curve = {
        1, {{0}}, (double *)cadkl_patches_points(patches, 0), (double *)cadkl_patches_weights(patches, 0)};
    curve.axis[0].knots =
        (double *)cadkl_patches_knots(patches, 0, 0, &curve.axis[0].degree, &curve.axis[0].count);
    return curve;
}

/* A rational cubic with a tiny span, and a simple, a double, a triple and a fourfold knot. */
static void refining_keeps_the_shape(void **state)
{
    (void)state;
    static const double knots[] = {-1, -1, -1, -1, 0.2, 0.200001, 0.5, 0.5, 1, 1, 1, 1, 2, 2, 2, 3, 3, 3, 3};
    enum { COUNT = sizeof knots / sizeof *knots - 4 };
    double points[2 * COUNT], weights[COUNT];
    for (int i = 0; i < 2 * COUNT; i++) {
        points[i] = sin(i * i);
        weights[i / 2] = 1.5 + cos(i);
    }
    for (int degree = 3; degree <= SPLINE_MAX_DEGREE; degree += 9) {
        cadkl_patches *patches = NULL;
        OK(cadkl_patches_create(1, 2, &patches, NULL));
        OK(cadkl_patches_add(NULL, patches, &(int){3}, &(size_t){COUNT}, knots, points, weights, NULL));
        const nurbs coarse = curve_of(patches);
        OK(cadkl_patches_refine(NULL, patches, &degree, 1, &(int){3}, 1, NULL));
        const nurbs fine = curve_of(patches);
        assert_int_equal(fine.axis[0].count, COUNT + 6 * (degree - 3 + 2));
        for (int step = 0; step <= 99; step++) {
            const double t = -1.0 + 4.0 * step / 99;
            double before[3], after[3];
            assert_true(fabs(nurbs_evaluate(&coarse, &t, before, NULL) -
                             nurbs_evaluate(&fine, &t, after, NULL)) < 1e-13);
            assert_true(hypot(before[0] - after[0], before[1] - after[1]) < 1e-13);
        }
        cadkl_patches_destroy(patches);
    }
}

static void bad_arrays_are_refused(void **state)
{
    (void)state;
    cadkl_error err;
    cadkl_patches *patches = NULL;
    cadkl_projector *projector = NULL;
    assert_int_equal(cadkl_patches_create(3, 2, &patches, &err), CADKL_ERR_ARGUMENT);
    OK(cadkl_patches_create(1, 3, &patches, &err));
    assert_int_equal(
        cadkl_patches_add(NULL, patches, LINEAR, TWO, (double[]){0, 1, 0, 1}, CORNERS, NULL, &err),
        CADKL_ERR_ARGUMENT);
    assert_non_null(strstr(err.message, "the new patch: the knots decrease"));
    assert_int_equal(
        cadkl_patches_add(NULL, patches, LINEAR, TWO, UNIT_KNOTS, CORNERS, (double[]){1, NAN}, NULL),
        CADKL_ERR_ARGUMENT);
    assert_null(cadkl_patches_points(patches, 0));
    assert_int_equal(cadkl_projector_create(NULL, patches, 0, 0, &projector, &err), CADKL_ERR_ARGUMENT);
    cadkl_patches_destroy(patches);
}

static cadkl_field *field_on_cube(void)
{
    FILE *file = fopen("cube.txt", "w");
    assert_true(fputs("3 3 1\n1 1 1\n2 2 2\n0 0 1 1\n0 0 1 1\n0 0 1 1\n0 1 0 1 0 1 0 1\n0 0 1 1 0 0 1 1\n"
                      "0 0 0 0 1 1 1 1\n1 1 1 1 1 1 1 1\n",
                      file) >= 0 &&
                fclose(file) == 0);
    cadkl_model *model = NULL;
    cadkl_options *options = NULL;
    cadkl_field *field = NULL;
    OK(cadkl_model_read(NULL, "cube.txt", NULL, &model, NULL));
    OK(cadkl_options_create(&options, NULL));
    OK(cadkl_options_set_kernel(options, "gaussian", NULL));
    OK(cadkl_options_set_length(options, &(double){3}, 1, "", NULL));
    OK(cadkl_options_set_modes(options, 1, NULL));
    OK(cadkl_options_set_resolution(options, 4, NULL));
    OK(cadkl_solve(NULL, model, options, &field, NULL));
    cadkl_options_destroy(options);
    cadkl_model_destroy(model);
    return field;
}

typedef struct bound {
    cadkl_patches *patches;
    cadkl_projector *projector;
    cadkl_sampler *sampler;
} bound;

/* With 4 control points in each direction. The context that builds it does not outlive this call. */
static bound bind_unit_patch(cadkl_field *field, int dimension, int displace)
{
    bound made = {0};
    cadkl_context *context = NULL;
    OK(cadkl_context_create(&context, NULL));
    OK(cadkl_patches_create(dimension, 3, &made.patches, NULL));
    OK(cadkl_patches_add(context, made.patches, LINEAR, TWO, UNIT_KNOTS, CORNERS, NULL, NULL));
    OK(cadkl_patches_refine(context, made.patches, &(int){2}, 1, &(int){2}, 1, NULL));
    OK(cadkl_projector_create(context, made.patches, 0, displace, &made.projector, NULL));
    OK(cadkl_sampler_create(context, field, cadkl_projector_mesh(made.projector), CADKL_AT_NODES,
                            &made.sampler, NULL));
    cadkl_context_destroy(context);
    return made;
}

static void release(bound made)
{
    cadkl_sampler_destroy(made.sampler);
    cadkl_projector_destroy(made.projector);
    cadkl_patches_destroy(made.patches);
}

static void samples_are_sums_of_the_modes_coefficients(void **state)
{
    (void)state;
    cadkl_field *field = field_on_cube();
    const bound square = bind_unit_patch(field, 2, 0);
    double mode[16], samples[2][16], xi = 0.0;
    OK(cadkl_projector_evaluate_modes(NULL, square.projector, square.sampler, mode, NULL));
    OK(cadkl_projector_evaluate_samples(NULL, square.projector, square.sampler, 4, 2, samples[0], NULL));
    OK(cadkl_sampler_get_xi(square.sampler, 5, &xi, NULL));
    for (int i = 0; i < 16; i++)
        assert_true(fabs(samples[1][i] - sqrt(cadkl_field_eigenvalues(field)[0]) * xi * mode[i]) < 1e-12);
    size_t count = 0;
    assert_true(cadkl_projector_errors(square.projector, &count)[1] < 1e-3 && count == 2);
    OK(cadkl_projector_write_modes(NULL, square.projector, square.sampler, "modes.xml", NULL));
    cadkl_patches *again = NULL;
    OK(cadkl_patches_read(NULL, "modes.xml", &again, NULL));
    assert_memory_equal(cadkl_patches_points(again, 0), cadkl_patches_points(square.patches, 0),
                        3 * sizeof mode);
    cadkl_patches_destroy(again);
    release(square);
    cadkl_field_destroy(field);
}

static void a_constant_distance_enlarges_a_cube(void **state)
{
    (void)state;
    cadkl_field *field = field_on_cube();
    const bound cube = bind_unit_patch(field, 3, 1);
    const bound square = bind_unit_patch(field, 2, 0);
    double moved[3 * 64];
    OK(cadkl_sampler_set_mean(cube.sampler, 0.25, NULL));
    OK(cadkl_sampler_set_marginal(cube.sampler, "normal", 0.0, 0, NULL));
    OK(cadkl_projector_evaluate_samples(NULL, cube.projector, cube.sampler, 1, 1, moved, NULL));
    for (int i = 0; i < 3 * 64; i++)
        assert_true(fabs(moved[i] - (1.5 * cadkl_patches_points(cube.patches, 0)[i] - 0.25)) < 2e-3);
    OK(cadkl_projector_write_samples(NULL, cube.projector, cube.sampler, 1, 2, "s.step", NULL));
    assert_int_equal(cadkl_projector_write_samples(NULL, cube.projector, cube.sampler, 1, 1, "s.vtu", NULL),
                     CADKL_ERR_ARGUMENT);
    assert_int_equal(cadkl_projector_write_modes(NULL, cube.projector, cube.sampler, "s.xml", NULL),
                     CADKL_ERR_ARGUMENT);
    assert_int_equal(cadkl_projector_write_modes(NULL, square.projector, cube.sampler, "s.xml", NULL),
                     CADKL_ERR_ARGUMENT);
    assert_int_equal(scratch_file_count(), 3);
    release(square);
    release(cube);
    cadkl_field_destroy(field);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(refining_keeps_the_shape),
        cmocka_unit_test(bad_arrays_are_refused),
        scratch_test(samples_are_sums_of_the_modes_coefficients),
        scratch_test(a_constant_distance_enlarges_a_cube),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
