/* The readers of users' meshes. Each fills `out`, whose memory the caller releases, after a failure too. */
#ifndef CADKL_IMPORT_MESH_MESH_FORMATS_H
#define CADKL_IMPORT_MESH_MESH_FORMATS_H

#include "import/text/source.h"
#include "mesh/mesh.h"
#include "mesh/mesh_request.h"

/* Text must be decoded; a binary file comes as it is stored. */
bool gmsh_is_binary(const source *file);
bool gmsh_is_text(const source *file);
cadkl_status gmsh_parse(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err);

bool abaqus_recognise(const source *file);
cadkl_status abaqus_parse(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err);

bool stl_is_binary(const source *file);
bool stl_is_text(const source *file);
cadkl_status stl_parse(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err);

bool ply_is_binary(const source *file);
bool ply_is_text(const source *file);
cadkl_status ply_parse(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err);

cadkl_status nastran_parse(const mesh_request *request, const source *file, cadkl_mesh *out,
                           cadkl_error *err);
cadkl_status lsdyna_parse(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err);
cadkl_status ansys_parse(const mesh_request *request, const source *file, cadkl_mesh *out, cadkl_error *err);

cadkl_status point_table_parse(const mesh_request *request, const source *file, cadkl_mesh *out,
                               cadkl_error *err);

#endif
