/* The geometries that a MultiPatch of G+Smo's XML names. */
#ifndef CADKL_IMPORT_PATCH_GISMO_MEMBERS_H
#define CADKL_IMPORT_PATCH_GISMO_MEMBERS_H

#include "import/patch/xml_tree.h"

typedef struct gismo_member {
    double id;
    const xml_element *geometry;
    size_t number; /* its place in the MultiPatch, from 1 */
} gismo_member;

/* In its order, and taken from `scratch`. */
cadkl_status gismo_members(const model_builder *model, arena *scratch, const xml_element *multipatch,
                           gismo_member **out, size_t *count);

/* For qsort() and bsearch(). */
int gismo_compare_ids(const void *a, const void *b);

#endif
