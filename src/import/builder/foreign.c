#include "import/builder/foreign.h"

#include <string.h>

enum { HEAD_BYTES = 4096 };

#define MESH(what)                                                                                           \
    "is " what ", which cannot be read; export STEP or IGES from the CAD system, or save it as STL"
#define NATIVE(what) "is " what ", which cannot be read; export it as STEP or IGES"
#define PACKED(what) "is packed with " what "; unpack it, or use gzip or ZIP"

typedef struct signature {
    const char *start; /* after blanks */
    const char *later; /* in the head of the file; "" for anything */
    const char *verdict;
} signature;

static const signature SIGNATURES[] = {
    {"OFF", "", MESH("an OFF mesh")},
    {"glTF", "", MESH("a glTF scene")},
    {"{", "\"asset\"", MESH("a glTF scene")},
    {"#VRML", "", MESH("a VRML scene")},
    {"<", "<COLLADA", MESH("a COLLADA scene")},
    {"<", "<amf", MESH("an AMF mesh")},
    {"<", "3dmanufacturing", MESH("a 3MF mesh")},
    {"v ", "", MESH("an OBJ mesh")},
    {"", "\nv ", MESH("an OBJ mesh")},
    {"\x89HDF", "", "is an HDF5 file, not a model; a stored field goes to 'cadkl modes' or 'cadkl sample'"},
    {"**ABCDEFGHIJKLMNOPQRSTUVWXYZ", "", NATIVE("a Parasolid model")},
    {"ACIS BinaryFile", "", NATIVE("an ACIS model")},
    {"", " ACIS ", NATIVE("an ACIS model")},
    {"V5_CFV2", "", NATIVE("a CATIA model")},
    {"#UGC:", "", NATIVE("a Creo model")},
    {"\xD0\xCF\x11\xE0", "", NATIVE("a program's own document")},
    {"3D Geometry File Format", "", NATIVE("a Rhino model")},
    {"", "CASCADE Topology", NATIVE("an OpenCASCADE BREP file")},
    {"AC10", "", NATIVE("a DWG drawing")},
    {"0", "SECTION", NATIVE("a DXF drawing")},
    {"<", "iso_10303_28", NATIVE("STEP in its XML form")},
    {"100 1 0", "", NATIVE("a GoTools file")},
    {"200 1 0", "", NATIVE("a GoTools file")},
    {"210 1 0", "", NATIVE("a GoTools file")},
    {"700 1 0", "", NATIVE("a GoTools file")},
    {"%PDF", "", "is a PDF document; export STEP or IGES from the CAD system"},
    {"<", "<html", "is a web page, perhaps from a failed download; fetch the model itself"},
    {"version https://git-lfs", "", "is a Git LFS pointer; fetch the model itself with 'git lfs pull'"},
    {"BZh", "", PACKED("bzip2")},
    {"\xFD"
     "7zXZ",
     "", PACKED("xz")},
    {"\x28\xB5\x2F\xFD", "", PACKED("zstd")},
    {"7z\xBC\xAF", "", PACKED("7-Zip")},
    {"Rar!", "", PACKED("RAR")},
    {"", "ustar", PACKED("tar")},
};

cadkl_status foreign_refuse(const model_builder *model, const source *file)
{
    const char *start = file->data + strspn(file->data, " \t\n");
    const size_t head = file->size < HEAD_BYTES ? file->size : HEAD_BYTES;
    for (const signature *known = SIGNATURES; known < SIGNATURES + sizeof SIGNATURES / sizeof *known; known++)
        if (strncmp(start, known->start, strlen(known->start)) == 0 &&
            memmem(file->data, head, known->later, strlen(known->later)))
            return MODEL_REFUSE(model, "%s", known->verdict);
    return CADKL_OK;
}
