#include "import/mesh/mesh_formats.h"
#include "import/mesh_read.h"
#include "import/text/xi_table.h"
#include "mesh/mesh_element.h"
#include "support/mesh_files.h"
#include "support/scratch.h"

#include <glob.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <cmocka.h>

static cadkl_error error;

static void tables_in_many_forms_give_the_same_points(void **state)
{
    (void)state;
    static const char *const forms[] = {
        "id,x,y,z\n7,1.5,-2,1250\n9,0.25,3e-2,0\n",
        "\xEF\xBB\xBFZ;Y;X;ID\r\n1250;-2;1,5;7\r\n0;0,03;0,25;9\r\n;;;\r\n\r\n",
        "Part 3, in 2024\n\nNode Number\tX Location\tY Location\tZ\n7\t1.5\t-2\t1250\n9\t.25\t.03\t0",
        "sep=;\n\"id\";\"x\";\"y\";\"z\";\"note\"\n7;1,5;-2;1.250,0;\"a;\n\"\"b\"\"\"\n9;0,25;0,03;0;\n",
        "id,x,y,z\n7,\"1,5\",\xE2\x88\x92\x32,1250\n9,\"0,25\",\"0,03\",0\n",
        "# id x y z\n7  1.5 -2 1.25D3\n# a remark\n 9 0.25 0.03 0\n",
        "7, 1.5, -2, 1250\n9, 0.25, 0.03, 0\n",
        "\"node_id\",\"Points:0\",\"Points:1\",\"Points:2\"\n7.0,1.5,-2,1250\n9.0,0.25,0.03,0\n",
        "% Stress, X part\n% Nodes: 2\n% Element X Y Z\n7 1.5 -2 1250\n9 0.25 0.03 0\n",
        "//EID,X,Y,Z\n7,1.5,-2,1250\n! a remark\n9,0.25,0.03,0\n",
        "id;x;y;z\n7;1,5;-2;1 250\n9;0,25;0,03;0\n"};
    for (size_t k = 0; k < sizeof forms / sizeof *forms; k++) {
        put_text("points", forms[k]);
        cadkl_mesh *mesh = read_file("points", NULL);
        assert_int_equal(mesh->point_count, 2);
        expect_point(mesh, 0, 7, 1.5, -2, 1250);
        expect_point(mesh, 1, 9, 0.25, 0.03, 0);
        cadkl_mesh_destroy(mesh);
    }
}

static void a_table_gives_its_unit_values_and_gaps(void **state)
{
    (void)state;
    put_text("points", "X [in],Y [in],E (MPa)\n1,2,30\n3,4,\n5,6,NaN\n");
    cadkl_mesh *mesh = read_file("points", "E");
    assert_string_equal(mesh->unit, "in");
    expect_point(mesh, 2, 3, 5, 6, 0);
    assert_true(mesh->values[0] == 30 && isnan(mesh->values[1]) && isnan(mesh->values[2]));
    cadkl_mesh_destroy(mesh);
    assert_int_equal(cadkl_mesh_read(NULL, "points", "G", &mesh, &error), CADKL_ERR_FORMAT);
    assert_non_null(strstr(error.message, "its columns are X [in], Y [in], E (MPa)"));
}

static void doubtful_tables_are_refused(void **state)
{
    expect_refusal("x,y,z\n1,2,3\n1,5,2,5,3,5\n", "line 3 has 6 cells");
    expect_refusal("x;y;z\n1,5;2,5;3\n1.234;2;3\n", "'1.234' may hold a decimal mark");
    expect_refusal("x,y,z\n1,\"1,234\",3\n", "'1,234' may hold a decimal mark");
    expect_refusal("x,y,z\n1,2,3\n4,5\n", "line 3 has no value in column 3");
    expect_refusal("x,y,z\n1,nan,3\n", "'nan' is no finite number");
    expect_refusal("id,x,y\n1,2,3\nTotal,2,3\n", "line 3 has no whole number");
    expect_refusal("x,y,x\n1,2,3\n", "two columns x");
    expect_refusal("x,y,z\n", "no nodes");
    expect_refusal("a,b,c\n1,2,3\n", "header that names the columns");
    expect_refusal("ISO-10303-21;\nHEADER;\n", "a STEP file");
    (void)state;
}

static void coordinates_in_many_forms_agree(void **state)
{
    (void)state;
    static const char *const forms[] = {
        "xi_001,xi_002\n0.5,-1\n2,0.25\n", "0.5 -1\n2 0.25\n",
        "a,b\n-,-\n0.5,-1\n2,0.25\n",      "Design\nxi2;note;xi1\n-1;a;0,5\n0,25;b;2\n",
        ",0,1\n0,0.5,-1\n1,2,0.25\n",      "sample,u,v\n1,0.5,-1\n2,2,0.25\n",
        "# xi_0 xi_1\n0.5 -1\n2 0.25\n",   "\"X0\";\"X1\"\n0.5;-1\n2;0.25\n"};
    for (size_t k = 0; k < sizeof forms / sizeof *forms; k++) {
        xi_table rows;
        assert_int_equal(xi_table_parse(NULL, "xi", forms[k], &rows, &error), CADKL_OK);
        assert_true(rows.count == 2 && rows.width == 2);
        assert_memory_equal(rows.values, ((double[]){0.5, -1, 2, 0.25}), 4 * sizeof(double));
        free(rows.values);
    }
    static const char *const broken[] = {
        "xi_1,xi_3\n1,2\n",           "xi_1\n0,5\n", "1,2\n3\n", "xi_1,xi_2\n", "words\n", "NaN,1\n2,3\n",
        "xi_1,xi_2\n#DIV/0!,1\n2,3\n"};
    for (size_t k = 0; k < sizeof broken / sizeof *broken; k++) {
        xi_table rows;
        assert_int_equal(xi_table_parse(NULL, "xi", broken[k], &rows, &error), CADKL_ERR_FORMAT);
        free(rows.values);
    }
}

static void instances_are_placed_and_keep_their_ids(void **state)
{
    (void)state;
    cadkl_mesh *mesh = read_file(INPUTS "mesh/assembly.inp", NULL);
    assert_true(mesh->point_count == 7 && mesh->cell_count == 2 && mesh->instance_count == 3);
    expect_point(mesh, 1, 20, 2, 0, 0);
    expect_point(mesh, 4, 20, 10, 2, 5); /* shifted to (12, 0, 5), then turned about z at x = 10 */
    expect_point(mesh, 6, 10, 0, 0, 99);
    assert_string_equal(mesh->instances[mesh->cell_instances[1]].name, "Right, turned");
    assert_true(mesh->cell_ids[0] == 5 && mesh->cell_ids[1] == 5 && mesh_cell_nodes(mesh, 1)[0] == 3);
    cadkl_mesh_destroy(mesh);
}

static void includes_are_followed_and_listed(void **state)
{
    (void)state;
    assert_int_equal(mkdir("sub", 0700), 0);
    put_text(
        "main",
        "*heading\n*node in a title\n*Node, nset=all,\n input=sub\\nodes\n*INCLUDE,INPUT=\"sub/two words\"\n"
        "*NODE PRINT, NSET=all\nU\n*element output\nS\n");
    put_text("sub/nodes", "1, 0.\n2, 1.D0, 0\n** a remark\n3, 1, 1, 0,\n1, 0, 0, 0\n");
    put_text("sub/two words", "* element , type = b32\n*include, file=lines\n*include, input=more\n");
    put_text("sub/more", "5, 1, 2, 3\n");
    put_text("more", "** beside the main deck, so it counts\n");
    put_text("sub/lines", "4, 1,\n2, 3\n");
    cadkl_mesh *mesh = read_file("main", NULL);
    assert_true(mesh->point_count == 3 && mesh->cell_count == 1 && mesh->file_count == 5);
    assert_memory_equal(mesh->connectivity, ((int64_t[]){0, 2, 1}), 3 * sizeof(int64_t));
    cadkl_mesh_destroy(mesh);
    for (int k = 0; k < 5; k++)
        assert_int_equal(
            remove(((const char *[]){"sub/more", "sub/nodes", "sub/two words", "sub/lines", "sub"})[k]), 0);
}

static void local_systems_place_the_nodes(void **state)
{
    (void)state;
    put_text(
        "mesh",
        "*SYSTEM\n1, 2, 3\n*NODE\n1, 1, 1, 1\n*System\n1, 0, 0, 1, 5, 7\n*NODE\n2, 1, 2, 3\n"
        "*SYSTEM\n0, 0, 1, 0, 0, 3\n4, 0, 9\n*NODE, SYSTEM=C\n3, 2, 90, 5\n*SYSTEM\n*NODE\n4, 1, 2, 3\n");
    cadkl_mesh *mesh = read_file("mesh", NULL);
    expect_point(mesh, 0, 1, 2, 3, 4);
    expect_point(mesh, 1, 2, -1, 1, 3); /* the first axis is y, and the third stays z */
    expect_point(mesh, 2, 3, 2, 5, 1);  /* the axes are z, x, y */
    expect_point(mesh, 3, 4, 1, 2, 3);
    cadkl_mesh_destroy(mesh);
    expect_refusal("*SYSTEM\n0, 0, 0, 1, 0, 0\n2, 0, 0\n*NODE\n1, 0, 0, 0\n", "span no plane");
}

static void sets_of_sets_hold_what_they_held_when_named(void **state)
{
    (void)state;
    cadkl_mesh *mesh = read_file(INPUTS "mesh/sets.inp", NULL);
    assert_int_equal(members_of(mesh, "early"), 0x1E);
    assert_int_equal(members_of(mesh, "odd"), 0x0A);
    assert_int_equal(members_of(mesh, "grown"), 0x06);
    assert_int_equal(members_of(mesh, "Circle"), 0x12);
    assert_int_equal(members_of(mesh, "before"), 0x02);
    assert_true(mesh->point_count == 2 && mesh_point_id(mesh, 1) == 2);
    assert_int_equal(cadkl_mesh_select_sets(mesh, 1, (const char *[]){"springs"}, &error),
                     CADKL_ERR_ARGUMENT);
    assert_int_equal(cadkl_mesh_select_sets(mesh, 1, (const char *[]){"absent"}, &error), CADKL_ERR_ARGUMENT);
    assert_int_equal(mesh->cell_count, 1);
    cadkl_mesh_destroy(mesh);
}

static void broken_meshes_are_refused(void **state)
{
    (void)state;
    expect_refusal("*NODE\n1,0,0,0\n*ELEMENT,TYPE=T3D2\n1,1,2\n", "element 1 uses node 2");
    expect_refusal("*NODE\n1,0,0,0\n1,0,0,1\n", "node 1 is defined twice");
    expect_refusal("*NODE\n1,0,0,0\n*ELEMENT,TYPE=T3D2\n1,1,1\n1,1,1\n", "element 1 is defined twice");
    expect_refusal("*NODE\n1,0,0,0\n*ELEMENT,TYPE=C3D4\n1,1,1,1\n2,1,1,1,1\n",
                   "line 4: element 1 lists 3 of");
    expect_refusal("*NODE\n1,0,zero,0\n", "line 2: expected a finite number, found 'zero'");
    expect_refusal("*INCLUDE,INPUT=mesh\n", "include itself");
    expect_refusal("*INCLUDE,INPUT=absent\n", "'absent' is missing");
    expect_refusal("*NODE\n1,0,0,0\n*NGEN\n1,9\n", "*NGEN is not read");
    expect_refusal("*NODE\n1,0,0,0\n*INSTANCE,NAME=a,PART=b\n", "'b' is not defined");
    expect_refusal("$MeshFormat\n4 0 8\n$EndMeshFormat\n", "version 4 is not read");
    expect_refusal("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n999999999999\n1 0 0 0\n",
                   "count 999999999999");
    expect_refusal("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n1\n1 0 nan 0\n$EndNodes\n$Elements\n0\n"
                   "$EndElements\n",
                   "node 1 has the coordinate nan");
}

static cadkl_status parse_start(const source *whole, size_t size, const char *array)
{
    source file = {calloc(size + 1, 1), size};
    assert_non_null(file.data);
    memcpy(file.data, whole->data, size);
    cadkl_mesh mesh = {0};
    const cadkl_status status =
        mesh_parse(&(mesh_request){.path = "cut", .array = array}, &file, &mesh, &error);
    arena_release(&mesh.memory);
    source_release(&file);
    return status;
}

static void gmsh_files_agree_and_are_refused_when_cut(void **state)
{
    (void)state;
    static const char *const paths[] = {INPUTS "mesh/text22.msh", INPUTS "mesh/binary22.msh",
                                        INPUTS "mesh/text41.msh", INPUTS "mesh/binary41.msh"};
    for (int k = 0; k < 4; k++) {
        cadkl_mesh *mesh = read_file(paths[k], "v");
        assert_true(mesh->point_count == 4 && mesh->cell_count == 1 && mesh->cell_types[0] == ELEMENT_QUAD4);
        for (size_t point = 0; point < 4; point++)
            assert_true(mesh->values[point] == mesh->points[3 * point] + 2 * mesh->points[3 * point + 1]);
        cadkl_mesh_destroy(mesh);
        source whole;
        assert_int_equal(source_read_bytes(NULL, paths[k], &whole, NULL), CADKL_OK);
        for (size_t size = 1; size + 1 < whole.size; size++)
            assert_int_equal(parse_start(&whole, size, "v"), CADKL_ERR_FORMAT);
        source_release(&whole);
    }
}

static void stl_files_share_vertices_and_are_refused_when_cut(void **state)
{
    (void)state;
    for (int binary = 0; binary < 2; binary++) {
        const char *path = binary ? INPUTS "mesh/binary.stl" : INPUTS "mesh/text.stl";
        cadkl_mesh *mesh = read_file(path, NULL);
        assert_true(mesh->point_count == 4 && mesh->cell_count == 4);
        expect_cell(mesh, 3, ELEMENT_TRIANGLE3, sqrt(3) / 2);
        assert_true(binary || (members_of(mesh, "base") == 0x02 && members_of(mesh, "2") == 0x1C));
        cadkl_mesh_destroy(mesh);
        source whole;
        assert_int_equal(source_read_bytes(NULL, path, &whole, NULL), CADKL_OK);
        for (size_t size = whole.size / 2; size + 1 < whole.size; size++)
            assert_int_equal(parse_start(&whole, size, NULL), CADKL_ERR_FORMAT);
        source_release(&whole);
    }
}

/* Under the sanitizers, this shows that what the fuzzers found stays mended. */
static void ply_files_agree_and_are_refused_when_cut(void **state)
{
    (void)state;
    static const char *const paths[] = {INPUTS "mesh/text.ply", INPUTS "mesh/little.ply",
                                        INPUTS "mesh/big.ply"};
    for (size_t k = 0; k < sizeof paths / sizeof *paths; k++) {
        cadkl_mesh *mesh = read_file(paths[k], "v");
        assert_int_equal(mesh->point_count, 5);
        expect_point(mesh, 4, 5, -2, 0, 0);
        assert_true(mesh->values_at == CADKL_AT_NODES && mesh->values[4] == -300);
        assert_int_equal(mesh->cell_count, 2);
        expect_cell(mesh, 0, ELEMENT_QUAD4, 1.5);
        expect_cell(mesh, 1, ELEMENT_TRIANGLE3, 1);
        cadkl_mesh_destroy(mesh);

        source file;
        assert_int_equal(source_read_bytes(NULL, paths[k], &file, NULL), CADKL_OK);
        for (file.size -= 2; file.size > 0; file.size--) {
            cadkl_mesh cut = {0};
            file.data[file.size] = '\0';
            assert_int_equal(ply_parse(&(mesh_request){.path = "cut"}, &file, &cut, NULL), CADKL_ERR_FORMAT);
            arena_release(&cut.memory);
        }
        source_release(&file);
    }
#define PLY_HEAD "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\n"
    expect_refusal(PLY_HEAD "property real z\nend_header\n0 0 0\n", "line 6");
    expect_refusal(PLY_HEAD "end_header\n0 1,5\n", "line 7");
    expect_refusal(PLY_HEAD "end_header\n0 0 0\n", "more than its header");
    expect_refusal(PLY_HEAD "end_header\n0 nan\n", "node 1");
    expect_refusal(PLY_HEAD
                   "element face 1\nproperty list uchar int vertex_index\nend_header\n0 0\n3 0 0 1\n",
                   "uses vertex 1");
}

static void fuzzers_inputs_give_a_result_or_a_message(void **state)
{
    (void)state;
    glob_t found;
    assert_int_equal(glob(INPUTS "{mesh,xi}/*", GLOB_BRACE, NULL, &found), 0);
    for (size_t k = 0; k < found.gl_pathc; k++) {
        source file;
        xi_table rows;
        assert_int_equal(source_read_bytes(NULL, found.gl_pathv[k], &file, NULL), CADKL_OK);
        for (int with_array = 0; with_array < 2; with_array++)
            assert_true(parse_start(&file, file.size, with_array ? "v" : NULL) == CADKL_OK ||
                        strncmp(error.message, "cut", 3) == 0);
        assert_true(xi_table_parse(NULL, "xi", file.data, &rows, &error) == CADKL_OK ||
                    strncmp(error.message, "xi: ", 4) == 0);
        free(rows.values);
        source_release(&file);
    }
    globfree(&found);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(tables_in_many_forms_give_the_same_points),
        scratch_test(a_table_gives_its_unit_values_and_gaps),
        scratch_test(doubtful_tables_are_refused),
        scratch_test(coordinates_in_many_forms_agree),
        scratch_test(instances_are_placed_and_keep_their_ids),
        scratch_test(includes_are_followed_and_listed),
        scratch_test(local_systems_place_the_nodes),
        scratch_test(sets_of_sets_hold_what_they_held_when_named),
        scratch_test(broken_meshes_are_refused),
        scratch_test(gmsh_files_agree_and_are_refused_when_cut),
        scratch_test(stl_files_share_vertices_and_are_refused_when_cut),
        scratch_test(ply_files_agree_and_are_refused_when_cut),
        scratch_test(fuzzers_inputs_give_a_result_or_a_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
