#include "cadkl/cadkl.h"
#include "support/scratch.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

enum { MODES = 4, POINTS = 300 };

static cadkl_error error;

static void expect_ok(cadkl_status status)
{
    if (status != CADKL_OK)
        fail_msg("%s", error.message);
}

static cadkl_field *stored_field(void)
{
    cadkl_field *field = NULL;
    expect_ok(cadkl_field_read(NULL, SOURCE_DIR "/tests/fields/version-1.h5", &field, &error));
    return field;
}

static cadkl_mesh *cloud(double points[POINTS][3])
{
    for (int i = 0; i < POINTS; i++)
        for (int axis = 0; axis < 3; axis++)
            points[i][axis] = (30 - 10 * axis) * fmod(i * sqrt(2 + axis * (axis + 1) / 2.0), 1);
    cadkl_mesh *mesh = NULL;
    expect_ok(cadkl_mesh_from_points(POINTS, points[0], &mesh, &error));
    return mesh;
}

static void a_sample_is_the_sum_of_its_modes(void **state)
{
    (void)state;
    double points[POINTS][3];
    double modes[POINTS][MODES];
    double values[POINTS];
    double xi[MODES];
    cadkl_field *field = stored_field();
    cadkl_mesh *mesh = cloud(points);
    cadkl_sampler *sampler = NULL;
    expect_ok(cadkl_sampler_create(NULL, field, mesh, CADKL_AT_NODES, &sampler, &error));
    expect_ok(cadkl_sampler_set_mean_formula(sampler, "2 * y", &error));
    expect_ok(cadkl_sampler_get_xi(sampler, 3, xi, &error));
    expect_ok(cadkl_sampler_evaluate(NULL, sampler, xi, values, &error));
    expect_ok(cadkl_field_evaluate(NULL, field, POINTS, points[0], modes[0], NULL, &error));
    for (int i = 0; i < POINTS; i++) {
        double sum = 2 * points[i][1];
        for (int m = 0; m < MODES; m++)
            sum += sqrt(cadkl_field_eigenvalues(field)[m]) * modes[i][m] * xi[m];
        assert_true(fabs(values[i] - sum) < 1e-12);
    }
    assert_int_equal(cadkl_sampler_get_xi(sampler, 0, xi, &error), CADKL_ERR_ARGUMENT);
    assert_int_equal(cadkl_sampler_project(NULL, sampler, NULL, xi, NULL, &error), CADKL_ERR_ARGUMENT);
    cadkl_sampler_destroy(sampler);
    cadkl_mesh_destroy(mesh);
    cadkl_field_destroy(field);
}

static void properties_come_from_arrays(void **state)
{
    (void)state;
    const char *const names[] = {"a", "b"};
    const char *const laws[] = {"normal", "lognormal"};
    const double means[] = {0, 10};
    const double deviations[] = {1, 0.2};
    const int relative[] = {0, 1};
    cadkl_properties *properties = NULL;
    assert_int_equal(cadkl_properties_create(2, names, laws, means, NULL, deviations, relative,
                                             (double[]){1, NAN, NAN, 1}, &properties, &error),
                     CADKL_ERR_ARGUMENT);
    expect_ok(cadkl_properties_create(2, names, laws, means, (const char *[]){"x", NULL}, deviations,
                                      relative, (double[]){1, -1, -1, 1}, &properties, &error));
    double points[POINTS][3];
    cadkl_field *field = stored_field();
    cadkl_mesh *mesh = cloud(points);
    cadkl_sampler *sampler = NULL;
    expect_ok(cadkl_sampler_create(NULL, field, mesh, CADKL_AT_NODES, &sampler, &error));
    expect_ok(cadkl_sampler_set_properties(sampler, properties, &error));
    assert_int_equal(cadkl_sampler_set_mean(sampler, 1, &error), CADKL_ERR_ARGUMENT);
    double values[2][POINTS];
    double again[2][POINTS];
    double xi[2 * MODES];
    for (int full = 0; full < 2; full++) {
        cadkl_sampler_set_full(sampler, full);
        expect_ok(cadkl_sampler_get_xi(sampler, 6, xi, &error));
        expect_ok(cadkl_sampler_evaluate_sample(NULL, sampler, 6, NULL, values[0], &error));
        expect_ok(cadkl_sampler_evaluate_sample(NULL, sampler, 6, xi, again[0], &error));
        assert_memory_equal(values, again, sizeof values);
        double run[3][2][POINTS];
        expect_ok(cadkl_sampler_evaluate_samples(NULL, sampler, 4, 3, run[0][0], &error));
        assert_memory_equal(values, run[2], sizeof values);
        for (int i = 0; i < POINTS; i++) {
            const double z = values[0][i] - points[i][0];
            assert_true(z != 0 && fabs(values[1][i] - 10 * exp(-z * sqrt(log(1.04))) / sqrt(1.04)) < 1e-12);
        }
    }
    assert_int_equal(cadkl_sampler_project(NULL, sampler, values[0], xi, NULL, &error), CADKL_ERR_ARGUMENT);
    expect_ok(cadkl_sampler_set_xi(sampler, 1, xi, &error));
    assert_int_equal(cadkl_sampler_set_properties(sampler, NULL, &error), CADKL_ERR_ARGUMENT);
    expect_ok(cadkl_sampler_set_xi(sampler, 0, NULL, &error));
    expect_ok(cadkl_sampler_set_properties(sampler, NULL, &error));
    cadkl_sampler_destroy(sampler);
    cadkl_properties_destroy(properties);
    cadkl_mesh_destroy(mesh);
    cadkl_field_destroy(field);
}

static void one_sampler_serves_one_law_after_another(void **state)
{
    (void)state;
    static const char *const laws[] = {"gamma", "normal", "Weibull", "uniform", "lognormal"};
    const double xi[MODES] = {0.3, -1.2, 2, 0.7};
    double points[POINTS][3];
    cadkl_field *field = stored_field();
    cadkl_mesh *mesh = cloud(points);
    cadkl_sampler *sampler = NULL;
    expect_ok(cadkl_sampler_create(NULL, field, mesh, CADKL_AT_NODES, &sampler, &error));
    for (int k = 0; k < 5; k++) {
        double values[POINTS];
        double back[MODES];
        double residual = 1;
        expect_ok(cadkl_sampler_set_mean(sampler, 10 + k, &error));
        expect_ok(cadkl_sampler_set_marginal(sampler, laws[k], 0.2, 1, &error));
        expect_ok(cadkl_sampler_evaluate(NULL, sampler, xi, values, &error));
        values[k] = NAN;
        expect_ok(cadkl_sampler_project(NULL, sampler, values, back, &residual, &error));
        for (int m = 0; m < MODES; m++)
            assert_true(fabs(back[m] - xi[m]) < 1e-7 && residual < 1e-7);
    }
    cadkl_sampler_destroy(sampler);
    cadkl_mesh_destroy(mesh);
    cadkl_field_destroy(field);
}

static void every_format_is_written_and_none_once_cancelled(void **state)
{
    (void)state;
    static const char *const paths[] = {"s.vtu", "s.csv", "s.h5", "s.inp"};
    FILE *deck = fopen("mesh.inp", "w");
    assert_non_null(deck);
    fputs("*NODE\n1,0,0,0\n2,30,0,0\n3,0,20,0\n4,0,0,10\n*ELEMENT,TYPE=C3D4\n1,1,2,3,4\n", deck);
    assert_int_equal(fclose(deck), 0);
    cadkl_field *field = stored_field();
    cadkl_mesh *mesh = NULL;
    cadkl_context *cancelled = NULL;
    expect_ok(cadkl_context_create(&cancelled, &error));
    cadkl_context_cancel(cancelled);
    expect_ok(cadkl_mesh_read(NULL, "mesh.inp", NULL, &mesh, &error));
    for (cadkl_location at = CADKL_AT_NODES; at <= CADKL_AT_CELLS; at++) {
        cadkl_sampler *sampler = NULL;
        expect_ok(cadkl_sampler_create(NULL, field, mesh, at, &sampler, &error));
        expect_ok(cadkl_sampler_set_displace(sampler, at == CADKL_AT_NODES, &error));
        expect_ok(cadkl_sampler_set_mean(sampler, 100, &error));
        expect_ok(cadkl_sampler_set_levels(sampler, 3, &error));
        for (int k = 0; k < 4; k++) {
            const size_t before = scratch_file_count();
            assert_int_equal(cadkl_sampler_write_samples(cancelled, sampler, 15, 3, paths[k], &error),
                             CADKL_ERR_CANCELLED);
            assert_int_equal(scratch_file_count(), before);
            expect_ok(cadkl_sampler_write_samples(NULL, sampler, 15, 3, paths[k], &error));
            assert_int_equal(cadkl_sampler_write_modes(NULL, sampler, paths[k], &error),
                             k < 3 ? CADKL_OK : CADKL_ERR_ARGUMENT);
        }
        assert_int_equal(scratch_file_count(), 7);
        cadkl_sampler_destroy(sampler);
    }
    cadkl_context_destroy(cancelled);
    cadkl_mesh_destroy(mesh);
    cadkl_field_destroy(field);
}

static void a_field_that_is_stored_again_is_the_same(void **state)
{
    (void)state;
    const double point[3] = {7, 8, 9};
    double values[2][MODES + 1];
    cadkl_field *fields[2] = {stored_field(), NULL};
    expect_ok(cadkl_field_write(NULL, fields[0], "again.h5", &error));
    expect_ok(cadkl_field_read(NULL, "again.h5", &fields[1], &error));
    assert_int_equal(cadkl_field_write(NULL, fields[1], "again.h5", &error), CADKL_ERR_ARGUMENT);
    for (int k = 0; k < 2; k++) {
        expect_ok(cadkl_field_evaluate(NULL, fields[k], 1, point, values[k], &values[k][MODES], &error));
        cadkl_field_destroy(fields[k]);
    }
    assert_memory_equal(values[0], values[1], sizeof values[0]);
}

static int exponential(size_t a_count, const double *a, size_t b_count, const double *b, double *values,
                       void *user)
{
    for (size_t i = 0; i < a_count * b_count; i++)
        values[i] = 4 * exp(-fabs(a[i / b_count * 3] - b[i % b_count * 3]) / *(const double *)user);
    return 0;
}

static void a_callback_gets_full_samples(void **state)
{
    (void)state;
    enum { SAMPLES = 1200 };
    double length = 0.05;
    cadkl_model *model = NULL;
    cadkl_options *options = NULL;
    cadkl_field *field = NULL;
    cadkl_mesh *mesh = NULL;
    cadkl_sampler *sampler = NULL;
    expect_ok(cadkl_model_read(NULL, SOURCE_DIR "/cad-samples/line.xml", NULL, &model, &error));
    expect_ok(cadkl_options_create(&options, &error));
    expect_ok(cadkl_options_set_covariance_callback(options, exponential, &length, &error));
    expect_ok(cadkl_options_set_modes(options, 2, &error));
    expect_ok(cadkl_solve(NULL, model, options, &field, &error));
    expect_ok(cadkl_mesh_from_points(3, (double[]){0, 0, 0, 0.05, 0, 0, 1, 0, 0}, &mesh, &error));
    expect_ok(cadkl_sampler_create(NULL, field, mesh, CADKL_AT_NODES, &sampler, &error));
    cadkl_sampler_set_full(sampler, 1);
    double values[3];
    assert_int_equal(cadkl_sampler_evaluate_sample(NULL, sampler, 1, NULL, values, &error),
                     CADKL_ERR_ARGUMENT);
    assert_non_null(strstr(error.message, "cadkl_sampler_set_covariance_callback"));
    cadkl_sampler_set_covariance_callback(sampler, exponential, &length);
    double products[3] = {0, 0, 0};
    for (size_t number = 1; number <= SAMPLES; number++) {
        expect_ok(cadkl_sampler_evaluate_sample(NULL, sampler, number, NULL, values, &error));
        for (int i = 0; i < 3; i++)
            products[i] += values[0] * values[i] / (4 * SAMPLES);
    }
    const double allowed = 4 * sqrt(2.0 / SAMPLES);
    assert_true(fabs(products[0] - 1) < allowed && fabs(products[1] - exp(-1)) < allowed &&
                fabs(products[2]) < allowed);
    cadkl_sampler_destroy(sampler);
    cadkl_mesh_destroy(mesh);
    cadkl_field_destroy(field);
    cadkl_options_destroy(options);
    cadkl_model_destroy(model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_callback_gets_full_samples),
        cmocka_unit_test(properties_come_from_arrays),
        scratch_test(a_sample_is_the_sum_of_its_modes),
        scratch_test(one_sampler_serves_one_law_after_another),
        scratch_test(every_format_is_written_and_none_once_cancelled),
        scratch_test(a_field_that_is_stored_again_is_the_same),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
