/* Recognising a mesh file by its content. */
#include "import/mesh_read.h"

#include "base/context.h"
#include "base/error.h"
#include "cadkl/scan.h"
#include "import/deck/deck_solver.h"
#include "import/mesh/vtk_reader.h"
#include "import/text/source_text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { HEAD_SIZE = 4096 };

static cadkl_status read_vtk(const mesh_request *request, const source *file, cadkl_mesh *out,
                             cadkl_error *err)
{
    vtk_values array = {0};
    PROPAGATE(
        vtk_read(request->context, request->path, file->data, file->size, request->array, out, &array, err));
    if (request->array && array.components != 1)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: the array '%s' has %d components; save one of them on its own", request->path,
                    request->array, array.components);
    out->values = array.values;
    out->values_at = array.on_cells ? CADKL_AT_CELLS : CADKL_AT_NODES;
    return CADKL_OK;
}

static bool is_vtk(const source *file)
{
    return vtk_recognise(file->data, file->size);
}

/* VTK takes its files as they are, unless they are text whose lines end in CR alone. */
static bool is_raw_vtk(const source *file)
{
    return is_vtk(file) && (memchr(file->data, '\n', file->size) || !source_is_text(file));
}

/* What a format is shown: the bytes as they are stored, or UTF-8 with LF ending each line. */
typedef enum mesh_content { MESH_RAW, MESH_TEXT } mesh_content;

static bool is_nastran(const source *file)
{
    return deck_solver_of(file->data) == SOLVER_NASTRAN;
}

static bool is_lsdyna(const source *file)
{
    return deck_solver_of(file->data) == SOLVER_LSDYNA;
}

static bool is_ansys(const source *file)
{
    return deck_solver_of(file->data) == SOLVER_ANSYS;
}

typedef struct mesh_format {
    const char *name;
    mesh_content content;
    bool has_arrays;
    bool (*recognise)(const source *file);
    cadkl_status (*read)(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err);
} mesh_format;

/* The first that recognises a file reads it. */
static const mesh_format FORMATS[] = {
    {"VTK", MESH_RAW, true, is_raw_vtk, read_vtk},
    {"Gmsh", MESH_RAW, true, gmsh_is_binary, gmsh_parse},
    {"PLY", MESH_RAW, true, ply_is_binary, ply_parse},
    {"STL", MESH_RAW, false, stl_is_binary, stl_parse},
    {"VTK", MESH_TEXT, true, is_vtk, read_vtk},
    {"Gmsh", MESH_TEXT, true, gmsh_is_text, gmsh_parse},
    {"PLY", MESH_TEXT, true, ply_is_text, ply_parse},
    {"STL", MESH_TEXT, false, stl_is_text, stl_parse},
    {"Nastran", MESH_TEXT, false, is_nastran, nastran_parse},
    {"LS-DYNA", MESH_TEXT, false, is_lsdyna, lsdyna_parse},
    {"Ansys", MESH_TEXT, false, is_ansys, ansys_parse},
    {"Abaqus", MESH_TEXT, false, abaqus_recognise, abaqus_parse},
};

/* A table of points has no mark, and takes the text that is left. */
static const mesh_format TABLE = {"CSV", MESH_TEXT, true, NULL, point_table_parse};

static const mesh_format *find_format(mesh_content content, const source *file)
{
    for (size_t i = 0; i < sizeof FORMATS / sizeof *FORMATS; i++)
        if (FORMATS[i].content == content && FORMATS[i].recognise(file))
            return &FORMATS[i];
    return NULL;
}

bool mesh_is_raw(const source *file)
{
    return find_format(MESH_RAW, file);
}

static cadkl_status refuse_kind(const mesh_request *request, const char *kind, cadkl_error *err)
{
    if (request->scan)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: it is %s; give the scan after the model, as a table of points, PLY, STL or VTK",
                    request->path, kind);
    return FAIL(
        err, CADKL_ERR_FORMAT,
        "%s: it is %s; give a mesh as VTK, Gmsh 2.2 or 4.1, STL, PLY or CSV, or as a deck for Abaqus, "
        "CalculiX, Nastran, LS-DYNA or Ansys",
        request->path, kind);
}

static cadkl_status refuse_foreign(const mesh_request *request, const source *file, cadkl_error *err)
{
    static const char *const kinds[][2] = {
        {"ISO-10303-21", "a STEP file"},
        {"\x89HDF\r\n", "an HDF5 file"},
        {"S      1\n", "an IGES file"},
        {"S0000001", "an IGES file"},
        {"<Geometry", "a file of spline patches, which get their values only with -o FILE.xml"},
        {"$NOD\n", "a Gmsh file of version 1"}};
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++)
        if (memmem(file->data, file->size < HEAD_SIZE ? file->size : HEAD_SIZE, kinds[k][0],
                   strlen(kinds[k][0])))
            return refuse_kind(request, kinds[k][1], err);
    return CADKL_OK;
}

static cadkl_status parse_any(const mesh_request *request, source *file, cadkl_mesh *out, cadkl_error *err)
{
    const mesh_format *format = find_format(MESH_RAW, file);
    const bool is_text = !format && source_is_text(file);
    if (is_text) {
        PROPAGATE(source_decode(request->path, file, err));
        format = find_format(MESH_TEXT, file);
    }
    if (!format) {
        PROPAGATE(refuse_foreign(request, file, err));
        if (!is_text)
            return refuse_kind(request, "binary data of an unknown kind, or a binary STL file cut off", err);
        format = &TABLE;
    }
    const cadkl_status status =
        request->array && !format->has_arrays
            ? FAIL(err, CADKL_ERR_FORMAT,
                   "%s: %s input holds no arrays; give the values as VTK, Gmsh, PLY or CSV", request->path,
                   format->name)
            : format->read(request, file, out, err);
    out->format = format->name;
    return status;
}

/* A scanner writes NaN where it saw nothing. */
static cadkl_status drop_gaps(const mesh_request *request, cadkl_mesh *scan, cadkl_error *err)
{
    uint8_t *gaps = ARENA_NEW(&scan->memory, uint8_t, scan->point_count);
    if (!gaps)
        return FAIL_MEMORY(err);
    size_t count = 0;
    int64_t first = 0;
    for (size_t i = 0; i < scan->point_count; i++) {
        gaps[i] = !isfinite(scan->points[3 * i] + scan->points[3 * i + 1] + scan->points[3 * i + 2]);
        first = gaps[i] && count++ == 0 ? mesh_point_id(scan, i) : first;
    }
    if (!count)
        return CADKL_OK;
    if (count == scan->point_count)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: none of its %zu points has finite coordinates; export it again", request->path,
                    count);
    context_warn(request->context,
                 "%s: left out: %zu of its %zu points, which lack coordinates (the first is point %" PRId64
                 ")",
                 request->path, count, scan->point_count, first);
    const cadkl_mesh all = *scan;
    return mesh_copy_points(&all, gaps, scan) ? CADKL_OK : FAIL_MEMORY(err);
}

cadkl_status mesh_parse(const mesh_request *request, source *file, cadkl_mesh *out, cadkl_error *err)
{
    PROPAGATE(parse_any(request, file, out, err));
    if (request->scan)
        PROPAGATE(drop_gaps(request, out, err));
    if (out->file_count == 0) {
        const char *path = arena_copy_text(&out->memory, request->path);
        out->files = arena_copy(&out->memory, (const void *)&path, 1, sizeof path);
        if (out->memory.failed)
            return FAIL_MEMORY(err);
        out->file_count = 1;
    }
    return mesh_validate(out, request->path, err);
}

static cadkl_status read_file(const mesh_request *request, cadkl_mesh **out, cadkl_error *err)
{
    *out = NULL;
    cadkl_mesh *mesh = calloc(1, sizeof *mesh);
    if (!mesh)
        return FAIL_MEMORY(err);
    const context_scope scope = context_enter(request->context);
    source file = {0};
    cadkl_status status = source_read_bytes(request->context, request->path, &file, err);
    if (status == CADKL_OK)
        status = mesh_parse(request, &file, mesh, err);
    source_release(&file);
    context_leave(scope);
    if (status == CADKL_OK)
        *out = mesh;
    else
        cadkl_mesh_destroy(mesh);
    return status;
}

cadkl_status cadkl_mesh_read(cadkl_context *context, const char *path, const char *array, cadkl_mesh **out,
                             cadkl_error *err)
{
    return read_file(&(mesh_request){.context = context, .path = path, .array = array}, out, err);
}

cadkl_status cadkl_mesh_read_job(cadkl_context *context, const char *path, size_t output_count,
                                 const char *const *outputs, cadkl_mesh **out, cadkl_error *err)
{
    return read_file(&(mesh_request){context, path, NULL, output_count, outputs, false}, out, err);
}

cadkl_status cadkl_mesh_read_scan(cadkl_context *context, const char *path, cadkl_mesh **out,
                                  cadkl_error *err)
{
    return read_file(&(mesh_request){.context = context, .path = path, .scan = true}, out, err);
}
