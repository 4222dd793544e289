/* Gmsh and STL files, decks and tables of points, and then the work that is done on a mesh's cells, sets and
 * sections. Run it in an empty folder, with a copy of inputs/mesh as its corpus. */
#include "export/deck/abaqus/abaqus_sections.h"
#include "export/samples/deck_dialects.h"
#include "import/mesh/vtk_reader.h"
#include "import/mesh_read.h"
#include "mesh/mesh_boundary.h"
#include "mesh/mesh_sets.h"
#include "motion/motion.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void upward(const double x[3], double normal[3], const void *user)
{
    (void)x, (void)user;
    memcpy(normal, (double[]){0, 0, 1}, 3 * sizeof *normal);
}

static void displace(const cadkl_mesh *whole, int dimension, arena *pool)
{
    cadkl_mesh mesh;
    mesh_surface skin;
    mesh_motion motion;
    double *normals = ARENA_NEW(pool, double, 3 * whole->point_count);
    double *shifts = ARENA_NEW(pool, double, 3 * whole->point_count);
    if (mesh_select(whole, dimension, pool, &mesh, NULL) != CADKL_OK || pool->failed)
        return;
    if (dimension == 3 ? mesh_surface_of_body(&mesh, pool, &skin, NULL)
                       : mesh_surface_of_shell(&mesh, upward, NULL, pool, &skin, NULL))
        return;
    mesh_surface_normals(&skin, normals);
    mesh_boundary boundary;
    if (mesh_weld_points(&mesh, pool) && mesh_surface_of_body(&mesh, pool, &skin, NULL) == CADKL_OK &&
        mesh_boundary_create(&skin, pool, &boundary, NULL) == CADKL_OK) {
        bool *joined = ARENA_NEW(pool, bool, skin.faces.cell_count);
        mesh_surface_normals(&skin, normals);
        if (joined)
            (void)mesh_boundary_joints(&boundary, &mesh, NULL, pool, joined, NULL);
    }
    if (mesh_motion_create(&mesh, normals, NULL, NULL, false, pool, &motion, NULL) == CADKL_OK)
        (void)mesh_motion_move_surface(&motion, mesh.points, 1, shifts);
}

static void copy_sections(const cadkl_mesh *mesh, bool with_options, arena *pool)
{
    const deck_dialect *dialect = DECK_DIALECTS[0];
    for (size_t k = 0; mesh->deck && k < mesh->deck->section_count; k++) {
        const cadkl_sampler sampler = {.poisson = with_options ? 0.1 : NAN};
        deck_job job = {.sampler = &sampler, .mesh = mesh};
        const section_request request = {
            .job = &job, .role = ROLE_SHELL, .section = &mesh->deck->sections[k], .thickness = with_options};
        deck_cards cards = {.pool = pool};
        (void)abaqus_modulus_cards(&request, &cards, &(const deck_material *){NULL}, NULL);
        (void)abaqus_thickness_cards(&request, &cards, NULL);
        abaqus_section_cards(request.section, &cards);
        char *text = malloc(cards.room + 1);
        if (text)
            (void)deck_cards_fill(&cards, dialect, &(deck_filling){~0U, 1, "SET", 1, NULL, 0}, text);
        free(text);
    }
}

static void work_on(cadkl_mesh *mesh)
{
    copy_sections(mesh, false, &mesh->memory);
    copy_sections(mesh, true, &mesh->memory);
    for (int dimension = 2; dimension <= 3; dimension++)
        displace(mesh, dimension, &mesh->memory);
    for (size_t k = 0; mesh->sets && k < mesh->sets->count && k < 8; k++)
        (void)cadkl_mesh_select_sets(mesh, 1, &mesh->sets->list[k].name, NULL);
}

/* Whether a deck's includes could leave the folder. Blanks, and the zeros of UTF-16, may stand inside a word.
 */
static bool may_leave(const uint8_t *data, size_t size)
{
    char *text = calloc(size + 1, 1);
    if (!text)
        return true;
    for (size_t k = 0, length = 0; k < size; k++)
        if (data[k] > ' ')
            text[length++] = (char)tolower(data[k]);
    const bool includes =
        strstr(text, "include") || strstr(text, "inp") || strstr(text, "cdre") || strstr(text, "file");
    const bool leaves = includes && (strpbrk(text, "/\\") || strstr(text, "..") || strstr(text, "_path"));
    free(text);
    return leaves;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    source file = {calloc(size + 1, 1), size};
    if (!file.data)
        return 0;
    memcpy(file.data, data, size);
    cadkl_mesh mesh = {0};
    cadkl_error error;
    /* VTK's parsers are not ours. */
    if (size && !may_leave(data, size) && !vtk_recognise(file.data, size) &&
        mesh_parse(&(mesh_request){.path = "fuzz", .array = size % 2 ? "v" : NULL, .scan = size % 4 == 2},
                   &file, &mesh, &error) == CADKL_OK)
        work_on(&mesh);
    arena_release(&mesh.memory);
    source_release(&file);
    return 0;
}
