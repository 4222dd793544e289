#include "cadkl/arrays.h"
#include "support/mesh_files.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

/* A square of side 1, and beside it a triangle of half its area. */
static const double POINTS[] = {0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 2, 0, 0};
static const uint8_t TYPES[] = {9, 5};
static const int64_t OFFSETS[] = {0, 4, 7};
static const int64_t NODES[] = {0, 1, 2, 3, 1, 4, 2};

static cadkl_error error;

static void a_set_of_a_mesh_from_arrays_is_a_domain(void **state)
{
    (void)state;
    cadkl_mesh *mesh = NULL;
    assert_int_equal(cadkl_mesh_from_cells(5, POINTS, 2, TYPES, OFFSETS, NODES, &mesh, &error), CADKL_OK);
    assert_int_equal(cadkl_mesh_add_set(mesh, "tip", CADKL_AT_CELLS, 1, &(int64_t){2}, &error), CADKL_OK);
    assert_int_equal(cadkl_mesh_add_set(mesh, "tip", CADKL_AT_NODES, 1, &(int64_t){5}, &error), CADKL_OK);
    assert_int_equal(members_of(mesh, "tip"), 1U << 2);
    const double *points = NULL;
    assert_int_equal(cadkl_mesh_points(mesh, &points), 3);
    assert_memory_equal(points + 6, POINTS + 12, 3 * sizeof *points);
    assert_int_equal(cadkl_mesh_set_values(mesh, CADKL_AT_NODES, 3, POINTS, &error), CADKL_ERR_ARGUMENT);

    cadkl_model *model = NULL;
    cadkl_options *options = NULL;
    cadkl_field *field = NULL;
    assert_int_equal(cadkl_model_from_mesh(mesh, "m", &model, &error), CADKL_OK);
    assert_int_equal(cadkl_options_create(&options, &error), CADKL_OK);
    assert_int_equal(cadkl_options_set_length(options, &(double){2}, 1, NULL, &error), CADKL_OK);
    assert_int_equal(cadkl_options_set_modes(options, 1, &error), CADKL_OK);
    assert_int_equal(cadkl_solve(NULL, model, options, &field, &error), CADKL_OK);
    cadkl_model_destroy(model);
    assert_float_equal(cadkl_field_measure(field), 0.5, 1e-6);
    assert_string_equal(cadkl_field_unit(field), "m");
    cadkl_field_destroy(field);
    cadkl_options_destroy(options);
}

static void senseless_offsets_are_refused(void **state)
{
    (void)state;
    static const int64_t wrong[][3] = {{1, 4, 7}, {0, 9, 7}, {0, -1, 7}, {0, 3, 7}};
    for (size_t k = 0; k < sizeof wrong / sizeof *wrong; k++) {
        cadkl_mesh *mesh = NULL;
        assert_int_not_equal(cadkl_mesh_from_cells(5, POINTS, 2, TYPES, wrong[k], NODES, &mesh, &error), 0);
        assert_null(mesh);
        assert_non_null(strstr(error.message, "element"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_set_of_a_mesh_from_arrays_is_a_domain),
        cmocka_unit_test(senseless_offsets_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
