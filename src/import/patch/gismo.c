/* G+Smo's XML: which of a file's objects make up the model. */
#include "import/patch/patch_files.h"

#include "geometry/cad/shape_data.h"
#include "import/builder/outline.h"
#include "import/patch/gismo_members.h"
#include "import/patch/gismo_spline.h"
#include "import/patch/patch.h"

#include <string.h>

bool gismo_recognise(const char *text)
{
    const char *tag = xml_first_tag(text);
    if (!tag)
        return false;
    const bool is_root = strncmp(tag, "xml", 3) == 0 && strchr(" \t\n/>", tag[3]);
    const bool cut_off = !strchr(tag, '>');
    return is_root || cut_off || strncmp(tag, "!DOCTYPE", strlen("!DOCTYPE")) == 0;
}

static cadkl_status add_geometry(model_builder *model, const xml_element *geometry)
{
    const nurbs *spline = NULL;
    PROPAGATE(gismo_spline(model, geometry, &spline, NULL));
    return patch_add(model, spline);
}

/* In a plane, a trim is an edge too. */
static cadkl_status read_loop(model_builder *model, const xml_element *element, bool planar, loop *out)
{
    const xml_element *child = NULL;
    PROPAGATE(gismo_child(model, element, "Geometry", &child));
    trim *trims = ARENA_NEW(model->memory, trim, xml_count(element, "Geometry"));
    *out = (loop){0, trims};
    for (; child; child = xml_find(child->next, "Geometry")) {
        const nurbs *spline = NULL;
        PROPAGATE(gismo_spline(model, child, &spline, NULL));
        bool flat = spline->dimension == 1;
        for (size_t i = 0; flat && i < spline->axis[0].count; i++)
            flat = spline->points[3 * i + 2] == 0.0;
        if (!flat)
            return MODEL_REFUSE(model, "line %zu: a trimming loop takes curves with geoDim 2 only",
                                child->line);
        const knot_vector *axis = &spline->axis[0];
        const edge side = {curve_of_spline(model->memory, spline),
                           axis->knots[0],
                           axis->knots[axis->count],
                           affine_identity(),
                           box_empty(),
                           spline};
        if (!trims || !side.shape)
            return FAIL_MEMORY(model->err);
        trims[out->trim_count++] =
            (trim){.in_parameters = side.shape, .first = side.first, .last = side.last};
        if (planar)
            PROPAGATE(model_builder_add_edge(model, &side));
    }
    return CADKL_OK;
}

static cadkl_status add_trimmed_face(model_builder *model, const surface *shape, const xml_element *region)
{
    const size_t first_edge = model->edge_count;
    const xml_element *child = NULL;
    PROPAGATE(gismo_child(model, region, "CurveLoop", &child));
    outline border = {.shape = shape,
                      .loops = ARENA_NEW(model->memory, loop, xml_count(region, "CurveLoop"))};
    if (!shape || !border.loops)
        return FAIL_MEMORY(model->err);
    for (; child; child = xml_find(child->next, "CurveLoop"))
        PROPAGATE(read_loop(model, child, surface_is_plane(shape), &border.loops[border.loop_count++]));
    PROPAGATE(outline_mend(model, &border));
    size_t *edges = ARENA_NEW(model->memory, size_t, model->edge_count - first_edge);
    if (!edges)
        return FAIL_MEMORY(model->err);
    for (size_t i = first_edge; i < model->edge_count; i++)
        edges[i - first_edge] = i;
    face part = {.shape = shape,
                 .loop_count = border.loop_count,
                 .loops = border.loops,
                 .placement = affine_identity(),
                 .edge_count = model->edge_count - first_edge,
                 .edges = edges};
    part.overlap = outline_overlap(&border, &part.placement);
    PROPAGATE(outline_report(model, &border, &part.placement));
    return model_builder_add_face(model, &part);
}

static cadkl_status add_trimmed_surface(model_builder *model, const xml_element *element)
{
    const xml_element *geometry = NULL, *region = NULL;
    const nurbs *spline = NULL;
    PROPAGATE(gismo_child(model, element, "Geometry", &geometry));
    PROPAGATE(gismo_child(model, element, "PlanarDomain", &region));
    PROPAGATE(gismo_spline(model, geometry, &spline, NULL));
    if (spline->dimension != 2)
        return MODEL_REFUSE(model, "line %zu: the geometry of a <TrimSurface> must be a surface",
                            geometry->line);
    return add_trimmed_face(model, surface_of_spline(model->memory, spline), region);
}

static cadkl_status add_object(model_builder *model, const xml_element *element)
{
    static const surface plane = {.kind = SURFACE_PLANE,
                                  .frame = {.axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}};
    if (xml_is(element, "Geometry"))
        return add_geometry(model, element);
    if (xml_is(element, "TrimSurface"))
        return add_trimmed_surface(model, element);
    if (xml_is(element, "PlanarDomain"))
        return add_trimmed_face(model, &plane, element);
    if (xml_is(element, "Solid"))
        return MODEL_REFUSE(model,
                            "line %zu: G+Smo's boundary model <Solid> is not supported; export it as STEP",
                            element->line);
    return CADKL_OK;
}

/* As in G+Smo, the first MultiPatch is the model; other geometries are often fields on it. */
static cadkl_status add_multipatch(model_builder *model, arena *scratch, const xml_element *multipatch)
{
    const xml_element *root = multipatch->parent;
    gismo_member *members = NULL;
    size_t count = 0;
    PROPAGATE(gismo_members(model, scratch, multipatch, &members, &count));
    for (size_t i = 0; i < count; i++)
        PROPAGATE(add_geometry(model, members[i].geometry));
    const size_t others = xml_count(root, "Geometry") - count + xml_count(root, "TrimSurface") +
                          xml_count(root, "PlanarDomain") + xml_count(root, "Solid");
    if (!others)
        return CADKL_OK;
    return model_builder_add_defect(
        model, (defect){.kind = DEFECT_DAMAGE},
        "the MultiPatch of line %zu is the model; %zu geometr%s outside it left out", multipatch->line,
        others, others == 1 ? "y" : "ies");
}

static cadkl_status read_objects(model_builder *model, arena *scratch, source *text)
{
    const xml_element *root = NULL;
    PROPAGATE(xml_tree_parse(model, scratch, text, &root));
    const xml_element *multipatch = xml_find(root->first_child, "MultiPatch");
    if (multipatch)
        PROPAGATE(add_multipatch(model, scratch, multipatch));
    for (const xml_element *child = root->first_child; child && !multipatch; child = child->next)
        PROPAGATE(add_object(model, child));
    const xml_element *link = xml_find(root->first_child, "xmlfile");
    if (link) {
        const char *name = link->text + strspn(link->text, " \t\n");
        PROPAGATE(model_builder_add_defect(
            model, (defect){.kind = DEFECT_DAMAGE},
            "line %zu: the linked file '%.*s' is not read; if it holds the geometry, name it "
            "instead",
            link->line, (int)strcspn(name, "\n"), name));
    }
    if (!multipatch && xml_find(root->first_child, "TrimSurface"))
        PROPAGATE(model_builder_add_defect(model, (defect){.kind = DEFECT_MENDED},
                                           "the boundary of a TrimSurface is no part of the curve domain"));
    return patch_join(model);
}

cadkl_status gismo_read(model_builder *model, source *text)
{
    arena scratch = {0};
    const cadkl_status status = read_objects(model, &scratch, text);
    arena_release(&scratch);
    return status;
}
