#include "import/patch/gismo_spline.h"

#include "import/builder/limits.h"
#include "import/patch/hierarchy.h"
#include "import/patch/patch.h"

#include <limits.h>
#include <string.h>
#include <strings.h>

typedef enum basis_kind { POLYNOMIAL, RATIONAL, HIERARCHICAL, TRUNCATED } basis_kind;

typedef struct spline_type {
    const char *name;
    int dimension;
    basis_kind kind;
} spline_type;

static const spline_type TYPES[] = {{"BSpline", 1, POLYNOMIAL},        {"Nurbs", 1, RATIONAL},
                                    {"TensorBSpline1", 1, POLYNOMIAL}, {"TensorNurbs1", 1, RATIONAL},
                                    {"TensorBSpline2", 2, POLYNOMIAL}, {"TensorNurbs2", 2, RATIONAL},
                                    {"TensorBSpline3", 3, POLYNOMIAL}, {"TensorNurbs3", 3, RATIONAL},
                                    {"HBSpline1", 1, HIERARCHICAL},    {"THBSpline1", 1, TRUNCATED},
                                    {"HBSpline2", 2, HIERARCHICAL},    {"THBSpline2", 2, TRUNCATED},
                                    {"HBSpline3", 3, HIERARCHICAL},    {"THBSpline3", 3, TRUNCATED}};

typedef struct spline_reader {
    model_builder *model;
    arena scratch;
    nurbs spline;
    int axis_count; /* read so far */
    gismo_form form;
} spline_reader;

cadkl_status gismo_child(const model_builder *model, const xml_element *parent, const char *name,
                         const xml_element **out)
{
    *out = xml_find(parent->first_child, name);
    if (!*out)
        return MODEL_REFUSE(model, "line %zu: <%s> has no <%s>; export the file again", parent->line,
                            parent->name, name);
    return CADKL_OK;
}

static cadkl_status read_numbers(spline_reader *in, const xml_element *element, number_list *out)
{
    const char *format = xml_value(element, "format");
    if (!format || strcasecmp(format, "ascii") == 0)
        return number_list_parse(in->model, &in->scratch, element->text, element->line, out);
    return number_list_decode(in->model, &in->scratch, element->text, format, element->line, out);
}

static cadkl_status read_attribute(spline_reader *in, const xml_element *element, const char *name,
                                   double *out)
{
    const char *text = xml_value(element, name);
    number_list numbers = {0};
    if (text)
        PROPAGATE(number_list_parse(in->model, &in->scratch, text, element->line, &numbers));
    if (numbers.count != 1)
        return MODEL_REFUSE(in->model, "line %zu: <%s> needs one number as its attribute %s", element->line,
                            element->name, name);
    *out = numbers.values[0];
    return CADKL_OK;
}

static cadkl_status uniform_knots(spline_reader *in, const xml_element *element, double degree,
                                  number_list *out)
{
    double count = 0.0;
    PROPAGATE(read_attribute(in, element, "csize", &count));
    if (!number_is_whole(count, degree + 1, MODEL_MAX_CONTROL_POINTS))
        return MODEL_REFUSE(in->model,
                            "line %zu: csize must be a whole number from degree + 1 to %d, but is %g",
                            element->line, MODEL_MAX_CONTROL_POINTS, count);
    out->count = (size_t)(count + degree) + 1;
    out->values = ARENA_NEW(&in->scratch, double, out->count);
    if (!out->values)
        return FAIL_MEMORY(in->model->err);
    for (size_t k = (size_t)degree; k < out->count; k++)
        out->values[k] = (double)k < count ? ((double)k - degree) / (count - degree) : 1.0;
    return CADKL_OK;
}

static cadkl_status read_axis(spline_reader *in, const xml_element *element)
{
    if (in->axis_count == in->spline.dimension)
        return MODEL_REFUSE(in->model,
                            "line %zu: there are more knot vectors than the geometry's type has "
                            "directions (%d); check the type",
                            element->line, in->spline.dimension);
    double degree = 0.0;
    number_list knots = {0};
    PROPAGATE(read_attribute(in, element, "degree", &degree));
    const char *mode = xml_value(element, "mode");
    if (mode && strcmp(mode, "uniform") != 0)
        return MODEL_REFUSE(in->model, "line %zu: the knot mode '%.40s' is not supported; list the knots",
                            element->line, mode);
    if (number_is_whole(degree, 1, SPLINE_MAX_DEGREE))
        PROPAGATE(mode ? uniform_knots(in, element, degree, &knots) : read_numbers(in, element, &knots));
    return patch_set_axis(in->model, element->line, degree, knots, &in->spline.axis[in->axis_count++]);
}

/* However the bases are wrapped, the directions come in document order. */
static cadkl_status read_basis(spline_reader *in, const xml_element *basis)
{
    for (const xml_element *child = basis->first_child; child; child = child->next) {
        if (xml_is(child, "Basis"))
            PROPAGATE(read_basis(in, child));
        if (xml_is(child, "KnotVector"))
            PROPAGATE(read_axis(in, child));
    }
    return CADKL_OK;
}

static cadkl_status read_points(spline_reader *in, const xml_element *element, size_t count)
{
    double space = 0.0;
    number_list numbers;
    PROPAGATE(read_attribute(in, element, "geoDim", &space));
    if (!number_is_whole(space, in->spline.dimension, 3))
        return MODEL_REFUSE(in->model,
                            "line %zu: geoDim is %g, but a shape with %d parameter%s needs from %d to 3 "
                            "coordinates; keep only the geometry",
                            element->line, space, in->spline.dimension, in->spline.dimension == 1 ? "" : "s",
                            in->spline.dimension);
    PROPAGATE(read_numbers(in, element, &numbers));
    const size_t width = (size_t)space;
    in->form.coordinates = (int)space;
    const char *order = xml_value(element, "order");
    const bool by_coordinate = order && strcmp(order, "coordinates") == 0;
    /* G+Smo ships a curve with a point too many. In a grid, a surplus would shift whole rows. */
    const bool surplus = numbers.count > count * width && numbers.count % width == 0 &&
                         in->spline.dimension == 1 && !by_coordinate;
    if (numbers.count != count * width && !surplus)
        return MODEL_REFUSE(in->model,
                            "line %zu: <coefs> holds %zu numbers, but the knots call for %zu points of %zu "
                            "coordinates; check the counts and geoDim",
                            element->line, numbers.count, count, width);
    in->spline.points = ARENA_NEW(&in->scratch, double, 3 * count);
    if (!in->spline.points)
        return FAIL_MEMORY(in->model->err);
    for (size_t i = 0; i < count; i++)
        for (size_t c = 0; c < width; c++)
            in->spline.points[3 * i + c] = numbers.values[by_coordinate ? c * count + i : i * width + c];
    if (!surplus)
        return CADKL_OK;
    return model_builder_add_defect(
        in->model, (defect){.kind = DEFECT_DAMAGE},
        "line %zu: <coefs> holds %zu points, but the knots call for %zu; as in G+Smo, the rest "
        "are ignored",
        element->line, numbers.count / width, count);
}

static cadkl_status read_weights(spline_reader *in, const xml_element *basis, bool rational)
{
    const xml_element *element = xml_find(basis->first_child, "weights");
    if (!element && !rational)
        return CADKL_OK;
    number_list weights;
    PROPAGATE(gismo_child(in->model, basis, "weights", &element));
    PROPAGATE(read_numbers(in, element, &weights));
    return patch_set_weights(in->model, element->line, weights, &in->spline);
}

static cadkl_status find_type(const model_builder *model, const xml_element *geometry,
                              const spline_type **out)
{
    const char *name = xml_value(geometry, "type");
    for (*out = TYPES; name && *out < TYPES + sizeof TYPES / sizeof *TYPES; (*out)++)
        if (strcmp((*out)->name, name) == 0)
            return CADKL_OK;
    return MODEL_REFUSE(model,
                        "line %zu: the geometry type '%.60s' is not supported; convert it to BSpline, Nurbs, "
                        "or TensorBSpline, TensorNurbs, THBSpline or HBSpline of dimension 2 or 3",
                        geometry->line, name ? name : "");
}

static cadkl_status read_axes(spline_reader *in, const xml_element *basis, const spline_type *type)
{
    in->axis_count = 0;
    PROPAGATE(read_basis(in, basis));
    if (in->axis_count < type->dimension)
        return MODEL_REFUSE(in->model,
                            "line %zu: the basis has %d knot vectors, but %s needs %d; check the type",
                            basis->line, in->axis_count, type->name, type->dimension);
    return patch_check_size(in->model, basis->line, &in->spline);
}

static cadkl_status read_box(spline_reader *in, const xml_element *element, hierarchy_box *out)
{
    const size_t dimension = (size_t)in->spline.dimension;
    double level = 0.0;
    number_list corners;
    PROPAGATE(read_attribute(in, element, "level", &level));
    PROPAGATE(read_numbers(in, element, &corners));
    bool sound = number_is_whole(level, 0, HIERARCHY_MAX_LEVEL) && corners.count == 2 * dimension;
    for (size_t i = 0; sound && i < corners.count; i++) {
        sound = number_is_whole(corners.values[i], 0, INT_MAX);
        out->corners[i / dimension][i % dimension] = corners.values[i];
    }
    if (!sound)
        return MODEL_REFUSE(
            in->model, "line %zu: a <box> needs a level from 0 to %d, and %zu indices of knots; check them",
            element->line, HIERARCHY_MAX_LEVEL, 2 * dimension);
    out->line = element->line;
    out->level = (int)level;
    return CADKL_OK;
}

static cadkl_status read_hierarchical(spline_reader *in, const xml_element *basis, const xml_element *points,
                                      const spline_type *type)
{
    if (xml_find(basis->first_child, "weights"))
        return MODEL_REFUSE(in->model, "line %zu: %s takes no weights; check the type", basis->line,
                            type->name);
    const char *manual = xml_value(basis, "manualLevels");
    const int most_levels = manual && strcmp(manual, "true") == 0 ? HIERARCHY_MAX_LEVEL + 1 : 1;
    hierarchy levels = {.truncated = type->kind == TRUNCATED, .box_count = xml_count(basis, "box")};
    const xml_element *child = NULL;
    PROPAGATE(gismo_child(in->model, basis, "Basis", &child));
    for (; child && levels.listed_levels < most_levels; child = xml_find(child->next, "Basis")) {
        PROPAGATE(read_axes(in, child, type));
        memcpy(levels.axes[levels.listed_levels++], in->spline.axis, sizeof in->spline.axis);
    }
    levels.boxes = ARENA_NEW(&in->scratch, hierarchy_box, levels.box_count);
    if (!levels.boxes)
        return FAIL_MEMORY(in->model->err);
    hierarchy_box *next = levels.boxes;
    for (child = xml_find(basis->first_child, "box"); child; child = xml_find(child->next, "box"))
        PROPAGATE(read_box(in, child, next++));
    PROPAGATE(hierarchy_plan(in->model, &in->scratch, basis->line, &levels, &in->spline));
    PROPAGATE(read_points(in, points, levels.function_count));
    return hierarchy_flatten(in->model, &in->scratch, &levels, &in->spline);
}

static cadkl_status read_tensor(spline_reader *in, const xml_element *basis, const xml_element *points,
                                const spline_type *type)
{
    PROPAGATE(read_axes(in, basis, type));
    PROPAGATE(read_weights(in, basis, type->kind == RATIONAL));
    return read_points(in, points, nurbs_point_count(&in->spline));
}

static cadkl_status read_geometry(spline_reader *in, const xml_element *geometry, const nurbs **out)
{
    const spline_type *type = NULL;
    const xml_element *basis = NULL, *points = NULL;
    PROPAGATE(find_type(in->model, geometry, &type));
    PROPAGATE(gismo_child(in->model, geometry, "Basis", &basis));
    PROPAGATE(gismo_child(in->model, geometry, "coefs", &points));
    in->spline.dimension = type->dimension;
    PROPAGATE((type->kind >= HIERARCHICAL ? read_hierarchical : read_tensor)(in, basis, points, type));
    *out = patch_clamped(in->model->memory, &in->spline);
    if (!*out)
        return FAIL_MEMORY(in->model->err);
    in->form.rational = type->kind == RATIONAL;
    in->form.clamped = patch_is_clamped(&in->spline);
    const xml_element *transform = xml_find(geometry->first_child, "transform");
    if (!transform)
        return CADKL_OK;
    return model_builder_add_defect(in->model, (defect){.kind = DEFECT_DAMAGE},
                                    "line %zu: <transform> is ignored; apply it to the control points",
                                    transform->line);
}

cadkl_status gismo_spline(model_builder *model, const xml_element *geometry, const nurbs **out,
                          gismo_form *form)
{
    spline_reader in = {.model = model};
    const cadkl_status status = read_geometry(&in, geometry, out);
    if (form)
        *form = in.form;
    arena_release(&in.scratch);
    return status;
}
