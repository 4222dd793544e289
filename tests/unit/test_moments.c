/* Integrals over the parts of exact shapes in the cells of slanted grids. */
#include "galerkin/cutcell/column_sweep.h"
#include "galerkin/cutcell/cutcell_moments.h"
#include "geometry/panel/measure.h"
#include "geometry/panel/panel_build.h"
#include "support/sequence.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

enum { DEGREE = 4 };

typedef struct shape_in_cells {
    cadkl_model *model;
    arena pool;
    domain region;
    panel_set panels;
    cutcell_moments cut_cells;
} shape_in_cells;

static void load(const char *path, cadkl_domain kind, shape_in_cells *out)
{
    *out = (shape_in_cells){0};
    assert_int_equal(cadkl_model_read(NULL, path, NULL, &out->model, NULL), CADKL_OK);
    assert_int_equal(domain_select(NULL, out->model, kind, NULL, NULL, &out->pool, &out->region, NULL),
                     CADKL_OK);
    assert_int_equal(panel_set_build(NULL, &out->region, 1e-9, &out->panels, NULL), CADKL_OK);
}

/* `cells` a side, of this size, turned about `centre`. */
static const grid *immerse(shape_in_cells *shape, affine turn, const double centre[3], int32_t cells,
                           double size)
{
    grid layout = {turn, 3, {cells, cells, cells}, {size, size, size}};
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++)
            layout.to_grid.linear[i][j] /= size;
        layout.to_grid.shift[i] = 0.5 * cells + turn.shift[i] - vec3_dot(layout.to_grid.linear[i], centre);
    }
    cutcell_moments_release(&shape->cut_cells);
    const index_range planes = {0, (size_t)layout.extent[0]};
    assert_int_equal(cutcell_moments_build(NULL, &shape->panels, &layout, 0, DEGREE,
                                           &(cell_share){planes, planes}, &shape->cut_cells, NULL),
                     CADKL_OK);
    return &shape->cut_cells.tree.levels[shape->cut_cells.finest].layout;
}

static void release(shape_in_cells *shape)
{
    cutcell_moments_release(&shape->cut_cells);
    panel_set_release(&shape->panels);
    arena_release(&shape->pool);
    cadkl_model_destroy(shape->model);
}

/* The integral of (g_axis - wall)^2 over the part of the domain above that wall. */
static double cap_moment(const cutcell_moments *cut_cells, int axis, int32_t wall)
{
    const cell_level *level = &cut_cells->tree.levels[cut_cells->finest];
    const size_t square = total_degree_index(3, 2 * (axis == 0), 2 * (axis == 1), 2 * (axis == 2));
    double sum = 0.0;
    for (size_t cell = 0; cell < level->count; cell++) {
        const double *moments = cutcell_moments_at(cut_cells, cut_cells->finest, cell);
        const double middle = level->cells[cell][axis] + 0.5 - wall;
        if (middle > 0.0)
            sum += middle * middle * moments[0] + middle * moments[1 + axis] + 0.25 * moments[square];
    }
    return sum;
}

/* Every wall cuts a cap off the ball, whose moments are known. The last grid's walls touch the ball. */
static void check_caps(cadkl_domain kind)
{
    const double radius = 10.0;
    const double centre[3] = {0.0, 0.0, 0.0};
    shape_in_cells ball;
    uint64_t seed = 4;
    load(SOURCE_DIR "/cad-samples/ball.step", kind, &ball);
    for (int trial = 0; trial < 3; trial++) {
        const double size = 5.0;
        affine turn = sequence_motion(&seed, trial < 2 ? 0.4 : 0.0);
        turn.linear[0][0] *= trial == 1 ? -1.0 : 1.0;
        turn.linear[1][0] *= trial == 1 ? -1.0 : 1.0;
        turn.linear[2][0] *= trial == 1 ? -1.0 : 1.0;
        const grid *layout = immerse(&ball, turn, centre, 6, size);
        assert_true(ball.cut_cells.closure_error < 1e-7);
        for (int axis = 0; axis < 3; axis++)
            for (int32_t wall = 2; wall <= 4; wall++) {
                const double h = radius - (wall - layout->to_grid.shift[axis]) * size;
                const double expected = kind == CADKL_DOMAIN_VOLUME
                                            ? M_PI * pow(h, 4) * (radius / 6.0 - h / 30.0)
                                            : 2.0 * M_PI * radius * pow(h, 3) / 3.0;
                assert_true(fabs(cap_moment(&ball.cut_cells, axis, wall) * size * size / expected - 1.0) <
                            1e-7);
            }
    }
    release(&ball);
}

static void walls_cut_exact_caps_off_a_ball(void **state)
{
    (void)state;
    check_caps(CADKL_DOMAIN_VOLUME);
}

static void walls_cut_exact_caps_off_a_sphere(void **state)
{
    (void)state;
    check_caps(CADKL_DOMAIN_SURFACE);
}

static void faces_in_the_walls_leave_whole_cells(void **state)
{
    (void)state;
    shape_in_cells block;
    load(SOURCE_DIR "/cad-samples/block.step", CADKL_DOMAIN_VOLUME, &block);
    immerse(&block, affine_identity(), (double[3]){15.0, 10.0, 5.0}, 8, 5.0);
    assert_int_equal(block.cut_cells.tree.levels[block.cut_cells.finest].count, 6 * 4 * 2);
    for (size_t cell = 0; cell < (size_t)6 * 4 * 2; cell++)
        assert_true(fabs(cutcell_moments_at(&block.cut_cells, block.cut_cells.finest, cell)[0] - 125.0) <
                    1e-9);
    release(&block);
}

/* Rounding puts an edge in a wall on either side of it, and the slabs of cells must agree on which. */
static void edges_in_the_walls_count_once(void **state)
{
    (void)state;
    shape_in_cells block;
    load(SOURCE_DIR "/cad-samples/block.step", CADKL_DOMAIN_CURVE, &block);
    for (int side = -1; side <= 1; side++) {
        immerse(&block, affine_identity(), (double[3]){15.0 + 1e-13 * side, 10.0, 5.0}, 8, 5.0);
        assert_true(fabs(block.cut_cells.total - 4.0 * (30 + 20 + 10)) < 1e-9);
    }
    release(&block);
}

/* Signed panels reach into holes and over edges; no cell may be left with a negative or an excessive share.
 */
static void trimmed_shapes_add_up_in_every_cell(void **state)
{
    (void)state;
    uint64_t seed = 5;
    for (cadkl_domain kind = CADKL_DOMAIN_CURVE; kind <= CADKL_DOMAIN_VOLUME; kind++) {
        shape_in_cells bracket;
        load(SOURCE_DIR "/cad-samples/bracket.step", kind, &bracket);
        const double size = bracket.panels.diagonal / 8.0;
        immerse(&bracket, sequence_motion(&seed, 0.4), bracket.panels.origin, 10, size);
        double *parts = ARENA_NEW(&bracket.pool, double, bracket.region.part_count);
        panel_set_measure(&bracket.panels, &bracket.region, parts);
        double whole = 0.0;
        for (size_t part = 0; part < bracket.region.part_count; part++)
            whole += parts[part];
        double sum = 0.0;
        for (size_t cell = 0; cell < bracket.cut_cells.tree.levels[bracket.cut_cells.finest].count; cell++) {
            const double mass = cutcell_moments_at(&bracket.cut_cells, bracket.cut_cells.finest, cell)[0];
            assert_true(mass > -1e-7 * pow(size, kind));
            assert_true(kind != CADKL_DOMAIN_VOLUME || mass < (1.0 + 1e-7) * pow(size, 3));
            sum += mass;
        }
        assert_true(fabs(sum / whole - 1.0) < 1e-7);
        if (kind == CADKL_DOMAIN_VOLUME)
            assert_true(fabs(whole / bracket.model->solids[0].reference_volume - 1.0) < 1e-4);
        release(&bracket);
    }
}

/* On a twisted face a coordinate rises along some lines and falls along others. */
/* A column's volume, where its boundary is a lid in the middle of cell 5 and a floor in that of cell 4. */
static double volume_between(double lid, double floor, double *closure_error)
{
    moment_table boundary = {.width = total_degree_count(3, DEGREE + 1)};
    moment_table cells = {.width = total_degree_count(3, DEGREE)};
    moment_table_row(&boundary, (cell_index){0, 0, 5})[0] = lid;
    moment_table_row(&boundary, (cell_index){0, 0, 4})[0] = -floor;
    moment_table_sort(&boundary);
    *closure_error = column_sweep(&(column_job){&boundary, DEGREE, 1.0, 1e-4}, &cells);
    double volume = 0.0;
    for (size_t entry = 0; entry < cells.count; entry++)
        volume += moment_table_at(&cells, entry)[0];
    moment_table_release(&boundary);
    moment_table_release(&cells);
    return volume;
}

static void a_thin_walls_rim_is_not_taken_for_a_gap(void **state)
{
    (void)state;
    double closure_error = 0.0;
    assert_true(volume_between(1e-5, 1e-5, &closure_error) == 1e-5 && closure_error == 0.0);
    assert_true(volume_between(1e-5, 0.0, &closure_error) == 0.5e-5 && closure_error > 0.0);
}

static void a_twisted_solid_does_not_leak(void **state)
{
    (void)state;
    shape_in_cells blade;
    uint64_t seed = 8;
    load(SOURCE_DIR "/cad-samples/blade.step", CADKL_DOMAIN_VOLUME, &blade);
    for (int trial = 0; trial < 12; trial++) {
        affine turn = sequence_motion(&seed, 0.5);
        if (trial < 8)
            memcpy(turn.linear, (double[3][3]){{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}, sizeof turn.linear);
        immerse(&blade, turn, blade.panels.origin, 12, 13.0);
        assert_true(blade.cut_cells.closure_error < 1e-7);
    }
    release(&blade);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(walls_cut_exact_caps_off_a_ball),
        cmocka_unit_test(walls_cut_exact_caps_off_a_sphere),
        cmocka_unit_test(faces_in_the_walls_leave_whole_cells),
        cmocka_unit_test(edges_in_the_walls_count_once),
        cmocka_unit_test(a_thin_walls_rim_is_not_taken_for_a_gap),
        cmocka_unit_test(a_twisted_solid_does_not_leak),
        cmocka_unit_test(trimmed_shapes_add_up_in_every_cell),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
