/* The user's own patches, from G+Smo's XML or from arrays. Unlike a model, they must keep their bases. */
#include "geometry/multipatch/multipatch.h"

#include "base/context.h"
#include "import/builder/limits.h"
#include "import/patch/gismo_members.h"
#include "import/patch/gismo_spline.h"
#include "import/patch/patch.h"
#include "import/patch/patch_files.h"
#include "import/text/source_text.h"

#include <stdlib.h>
#include <string.h>

static cadkl_status append(const model_builder *model, nurbs shape, gismo_form form, cadkl_patches *patches)
{
    if (patches->count == MODEL_MAX_PATCHES)
        return MODEL_REFUSE(model, "there are over %d patches, the limit; keep only those in use",
                            MODEL_MAX_PATCHES);
    const size_t count = nurbs_point_count(&shape);
    if (form.rational && !shape.weights) {
        shape.weights = ARENA_NEW(model->memory, double, count);
        for (size_t i = 0; shape.weights && i < count; i++)
            shape.weights[i] = 1.0;
    }
    if (!ARENA_RESERVE(model->memory, patches->shapes, patches->room, patches->count + 1) ||
        model->memory->failed)
        return FAIL_MEMORY(model->err);
    patches->shapes[patches->count++] = shape;
    patches->coordinates = form.coordinates > patches->coordinates ? form.coordinates : patches->coordinates;
    if (!form.clamped)
        context_warn(model->context,
                     "%s: the end knots of patch %zu do not stand degree + 1 times; the results are in the "
                     "basis in which they do, so use the patch that comes with them",
                     model->path, patches->count);
    return CADKL_OK;
}

static cadkl_status read_patch(model_builder *model, const xml_element *geometry, cadkl_patches *patches)
{
    const char *type = xml_value(geometry, "type");
    if (type && strstr(type, "HBSpline"))
        return MODEL_REFUSE(
            model,
            "line %zu: patch %zu is hierarchical, and coefficients are found only in "
            "tensor-product bases; give its finest level as a TensorBSpline, or your solver's "
            "quadrature points as CSV",
            geometry->line, patches->count + 1);
    const nurbs *shape = NULL;
    gismo_form form;
    PROPAGATE(gismo_spline(model, geometry, &shape, &form));
    if (patches->count && shape->dimension != patches->dimension)
        return MODEL_REFUSE(model,
                            "line %zu: patch %zu has the dimension %d, and those before it %d; keep those of "
                            "one dimension, or list them in a MultiPatch",
                            geometry->line, patches->count + 1, shape->dimension, patches->dimension);
    patches->dimension = shape->dimension;
    return append(model, *shape, form, patches);
}

/* A record starts with one or two pairs of patch and side. `members` are sorted by id. */
static cadkl_status read_side_list(const model_builder *model, const xml_element *element,
                                   const gismo_member *members, cadkl_patches *patches)
{
    const bool between = xml_is(element, "interfaces");
    const char *name = xml_value(element, "name");
    side_list list = {.tag = between ? "interfaces" : "boundary",
                      .name = name ? arena_copy_text(model->memory, name) : NULL,
                      .width = between ? 4 + 2 * (size_t)patches->dimension : 2};
    number_list read;
    PROPAGATE(number_list_parse(model, model->memory, element->text, element->line, &read));
    if (read.count % list.width)
        return MODEL_REFUSE(model,
                            "line %zu: <%s> holds %zu numbers, but each of its records has %zu; check it",
                            element->line, list.tag, read.count, list.width);
    for (size_t i = 0; i < read.count; i++) {
        if (i % list.width != 0 && i % list.width != 2)
            continue;
        const gismo_member *found = bsearch(&(gismo_member){.id = read.values[i]}, members, patches->count,
                                            sizeof *members, gismo_compare_ids);
        if (!found)
            return MODEL_REFUSE(model,
                                "line %zu: <%s> names the id %g, which is not among the MultiPatch's "
                                "<patches>; check the ids",
                                element->line, list.tag, read.values[i]);
        read.values[i] = (double)(found->number - 1);
    }
    list.count = read.count / list.width;
    list.numbers = read.values;
    patches->lists[patches->list_count++] = list;
    return model->memory->failed ? FAIL_MEMORY(model->err) : CADKL_OK;
}

static cadkl_status read_multipatch(model_builder *model, arena *scratch, const xml_element *multipatch,
                                    cadkl_patches *patches)
{
    gismo_member *members = NULL;
    size_t count = 0;
    PROPAGATE(gismo_members(model, scratch, multipatch, &members, &count));
    for (size_t i = 0; i < count; i++)
        PROPAGATE(read_patch(model, members[i].geometry, patches));
    qsort(members, count, sizeof *members, gismo_compare_ids);
    patches->lists = ARENA_NEW(model->memory, side_list,
                               xml_count(multipatch, "interfaces") + xml_count(multipatch, "boundary"));
    if (!patches->lists)
        return FAIL_MEMORY(model->err);
    for (const xml_element *child = multipatch->first_child; child; child = child->next)
        if (xml_is(child, "interfaces") || xml_is(child, "boundary"))
            PROPAGATE(read_side_list(model, child, members, patches));
    return CADKL_OK;
}

static cadkl_status read_loose(model_builder *model, const xml_element *root, cadkl_patches *patches)
{
    for (const xml_element *child = root->first_child; child; child = child->next) {
        if (xml_is(child, "TrimSurface") || xml_is(child, "PlanarDomain") || xml_is(child, "Solid"))
            return MODEL_REFUSE(model,
                                "line %zu: a <%s> is trimmed, and coefficients are found only on whole "
                                "patches; give your solver's quadrature points as CSV",
                                child->line, child->name);
        if (xml_is(child, "Geometry"))
            PROPAGATE(read_patch(model, child, patches));
    }
    if (!patches->count)
        return MODEL_REFUSE(model, "holds no <Geometry>; name the file that has the patches");
    return CADKL_OK;
}

static cadkl_status read_file(model_builder *model, arena *scratch, source *text, cadkl_patches *patches)
{
    PROPAGATE(source_read_bytes(model->context, model->path, text, model->err));
    const bool is_text = source_is_text(text);
    if (is_text)
        PROPAGATE(source_decode(model->path, text, model->err));
    if (!is_text || !gismo_recognise(text->data))
        return MODEL_REFUSE(model, "is no G+Smo XML file; coefficients and moved control points need the "
                                   "spline patches of one, given with --on");
    const xml_element *root = NULL;
    PROPAGATE(xml_tree_parse(model, scratch, text, &root));
    const xml_element *multipatch = xml_find(root->first_child, "MultiPatch");
    PROPAGATE(multipatch ? read_multipatch(model, scratch, multipatch, patches)
                         : read_loose(model, root, patches));
    for (size_t i = 0; i < model->defect_count; i++)
        context_warn(model->context, "%s: %s", model->path, model->defects[i].text);
    patches->path = arena_copy_text(model->memory, model->path);
    return patches->path ? CADKL_OK : FAIL_MEMORY(model->err);
}

cadkl_status cadkl_patches_read(cadkl_context *context, const char *path, cadkl_patches **out,
                                cadkl_error *err)
{
    PROPAGATE(cadkl_patches_create(1, 1, out, err));
    const context_scope scope = context_enter(context);
    model_builder model = model_builder_begin(context, path, &(*out)->memory, err);
    arena scratch = {0};
    source text = {0};
    const cadkl_status status = read_file(&model, &scratch, &text, *out);
    source_release(&text);
    arena_release(&scratch);
    model_builder_release(&model);
    context_leave(scope);
    if (status != CADKL_OK) {
        cadkl_patches_destroy(*out);
        *out = NULL;
    }
    return status;
}

typedef struct patch_arrays {
    const int *degrees;
    const size_t *counts;
    const double *knots, *points, *weights;
} patch_arrays;

static cadkl_status copy_numbers(const model_builder *model, arena *scratch, const double *values,
                                 size_t count, number_list *out)
{
    for (size_t i = 0; i < count; i++)
        if (!(fabs(values[i]) <= LARGEST_NUMBER))
            return MODEL_REFUSE(model, "it holds the number %g; all must be finite, and below %g", values[i],
                                LARGEST_NUMBER);
    *out = (number_list){count, arena_copy(scratch, values, count, sizeof *values)};
    return out->values ? CADKL_OK : FAIL_MEMORY(model->err);
}

static cadkl_status add_arrays(const model_builder *model, arena *scratch, patch_arrays given,
                               cadkl_patches *patches)
{
    nurbs shape = {.dimension = patches->dimension};
    number_list numbers;
    for (int d = 0; d < shape.dimension; d++) {
        if (given.degrees[d] < 1 || given.degrees[d] > SPLINE_MAX_DEGREE ||
            given.counts[d] > MODEL_MAX_CONTROL_POINTS)
            return MODEL_REFUSE(model,
                                "direction %d has the degree %d and %zu control points; give a degree from 1 "
                                "to %d, and at most %d points",
                                d + 1, given.degrees[d], given.counts[d], SPLINE_MAX_DEGREE,
                                MODEL_MAX_CONTROL_POINTS);
        PROPAGATE(copy_numbers(model, scratch, given.knots, given.counts[d] + (size_t)given.degrees[d] + 1,
                               &numbers));
        PROPAGATE(patch_set_axis(model, 0, given.degrees[d], numbers, &shape.axis[d]));
        given.knots += numbers.count;
    }
    PROPAGATE(patch_check_size(model, 0, &shape));
    const size_t count = nurbs_point_count(&shape);
    const size_t width = (size_t)patches->coordinates;
    if (given.weights) {
        PROPAGATE(copy_numbers(model, scratch, given.weights, count, &numbers));
        PROPAGATE(patch_set_weights(model, 0, numbers, &shape));
    }
    PROPAGATE(copy_numbers(model, scratch, given.points, count * width, &numbers));
    shape.points = ARENA_NEW(scratch, double, 3 * count);
    for (size_t i = 0; shape.points && i < numbers.count; i++)
        shape.points[3 * (i / width) + i % width] = numbers.values[i];
    const nurbs *clamped = shape.points ? patch_clamped(model->memory, &shape) : NULL;
    if (!clamped)
        return FAIL_MEMORY(model->err);
    return append(model, *clamped, (gismo_form){0, given.weights != NULL, patch_is_clamped(&shape)}, patches);
}

cadkl_status cadkl_patches_add(cadkl_context *context, cadkl_patches *patches, const int *degrees,
                               const size_t *counts, const double *knots, const double *points,
                               const double *weights, cadkl_error *err)
{
    static const char NO_LINE[] = "line 0: ";
    const context_scope scope = context_enter(context);
    model_builder model = model_builder_begin(context, "the new patch", &patches->memory, err);
    arena scratch = {0};
    const cadkl_status status =
        add_arrays(&model, &scratch, (patch_arrays){degrees, counts, knots, points, weights}, patches);
    arena_release(&scratch);
    model_builder_release(&model);
    context_leave(scope);
    if (status != CADKL_ERR_FORMAT)
        return status;
    /* The checks are those of the files, whose messages name a line. */
    char *line = err ? strstr(err->message, NO_LINE) : NULL;
    if (line)
        memmove(line, line + strlen(NO_LINE), strlen(line + strlen(NO_LINE)) + 1);
    return CADKL_ERR_ARGUMENT;
}
