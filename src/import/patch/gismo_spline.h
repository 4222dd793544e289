/* One Geometry element of G+Smo's XML. */
#ifndef CADKL_IMPORT_PATCH_GISMO_SPLINE_H
#define CADKL_IMPORT_PATCH_GISMO_SPLINE_H

#include "import/patch/xml_tree.h"

/* How the file gave a patch. */
typedef struct gismo_form {
    int coordinates;
    bool rational; /* by its type, though the weights may all be equal */
    bool clamped;
} gismo_form;

/* The patch is clamped, and lies in the model builder's memory. `form` may be NULL. */
cadkl_status gismo_spline(model_builder *model, const xml_element *geometry, const nurbs **out,
                          gismo_form *form);

/* The first child of that name, which must be there. */
cadkl_status gismo_child(const model_builder *model, const xml_element *parent, const char *name,
                         const xml_element **out);

#endif
