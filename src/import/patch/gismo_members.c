#include "import/patch/gismo_members.h"

#include "import/builder/limits.h"
#include "import/patch/gismo_spline.h"
#include "import/patch/number_list.h"

#include <stdlib.h>
#include <string.h>

int gismo_compare_ids(const void *a, const void *b)
{
    const double left = ((const gismo_member *)a)->id;
    const double right = ((const gismo_member *)b)->id;
    return (left > right) - (left < right);
}

/* The root's geometries that have an id, sorted by it. */
static cadkl_status index_geometries(const model_builder *model, arena *scratch, const xml_element *root,
                                     gismo_member **out, size_t *count)
{
    *count = 0;
    *out = ARENA_NEW(scratch, gismo_member, xml_count(root, "Geometry"));
    if (!*out)
        return FAIL_MEMORY(model->err);
    for (const xml_element *child = root->first_child; child; child = child->next) {
        number_list id = {0};
        if (xml_is(child, "Geometry") && xml_value(child, "id"))
            PROPAGATE(number_list_parse(model, scratch, xml_value(child, "id"), child->line, &id));
        if (id.count == 1)
            (*out)[(*count)++] = (gismo_member){id.values[0], child, 0};
    }
    qsort(*out, *count, sizeof **out, gismo_compare_ids);
    for (size_t i = 1; i < *count; i++)
        if ((*out)[i].id == (*out)[i - 1].id)
            return MODEL_REFUSE(model, "lines %zu and %zu: two geometries have the id %g; number them apart",
                                (*out)[i - 1].geometry->line, (*out)[i].geometry->line, (*out)[i].id);
    return CADKL_OK;
}

static cadkl_status read_patch_ids(const model_builder *model, arena *scratch, const xml_element *list,
                                   number_list *ids)
{
    const char *type = xml_value(list, "type");
    PROPAGATE(number_list_parse(model, scratch, list->text, list->line, ids));
    if (type && strcmp(type, "id_index") == 0 && ids->count)
        return CADKL_OK;
    if (!type || strcmp(type, "id_range") != 0 || ids->count != 2 ||
        !number_is_whole(ids->values[1] - ids->values[0], 0, MODEL_MAX_PATCHES - 1))
        return MODEL_REFUSE(model,
                            "line %zu: <patches> needs type=\"id_index\" with a list of ids, or "
                            "type=\"id_range\" with the first and the last of at most %d",
                            list->line, MODEL_MAX_PATCHES);
    const double first = ids->values[0];
    ids->count = (size_t)(ids->values[1] - first) + 1;
    ids->values = ARENA_NEW(scratch, double, ids->count);
    for (size_t i = 0; ids->values && i < ids->count; i++)
        ids->values[i] = first + (double)i;
    return ids->values ? CADKL_OK : FAIL_MEMORY(model->err);
}

cadkl_status gismo_members(const model_builder *model, arena *scratch, const xml_element *multipatch,
                           gismo_member **out, size_t *count)
{
    const xml_element *list = NULL;
    gismo_member *geometries = NULL;
    size_t geometry_count = 0;
    number_list ids;
    PROPAGATE(gismo_child(model, multipatch, "patches", &list));
    PROPAGATE(index_geometries(model, scratch, multipatch->parent, &geometries, &geometry_count));
    PROPAGATE(read_patch_ids(model, scratch, list, &ids));
    *count = ids.count;
    *out = ARENA_NEW(scratch, gismo_member, ids.count);
    if (!*out)
        return FAIL_MEMORY(model->err);
    for (size_t i = 0; i < ids.count; i++) {
        gismo_member *found = bsearch(&(gismo_member){.id = ids.values[i]}, geometries, geometry_count,
                                      sizeof *found, gismo_compare_ids);
        if (!found || found->number)
            return MODEL_REFUSE(
                model, "line %zu: the MultiPatch names the geometry with id %g, which %s; check the ids",
                list->line, ids.values[i], found ? "it has named before" : "the file does not hold");
        found->number = i + 1;
        (*out)[i] = *found;
    }
    return CADKL_OK;
}
