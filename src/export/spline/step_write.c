/* ISO 10303-21 with the entities of AP214. Each entity is written after those that it names, and each
 * function returns the number of its last one. */
#include "export/spline/step_write.h"

#include "base/context.h"
#include "base/error.h"
#include "base/units.h"
#include "export/spline/exact_number.h"
#include "geometry/multipatch/patch_side.h"

#include <stdarg.h>
#include <string.h>

enum { ITEMS_PER_LINE = 4 };

/* In millimetres: OpenCASCADE's own precision. */
static const double LEAST_UNCERTAINTY = 1e-7;

typedef struct step_file {
    FILE *stream;
    const patch_skin *skin;
    const double *points;
    size_t last;
    size_t plane_context;
    /* The numbers of entities; 0 until written. */
    size_t *first_points, *surfaces, *faces; /* [face] */
    size_t *edges;                           /* [side], for leaders */
    size_t *vertices;                        /* [node] */
    size_t *shells;                          /* [sheet] */
} step_file;

__attribute__((format(printf, 2, 3))) static void put(const step_file *file, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(file->stream, format, arguments);
    va_end(arguments);
}

#define BEGIN(file, ...) (put((file), "#%zu=", ++(file)->last), put((file), __VA_ARGS__), (file)->last)
#define ENTITY(file, ...) ((void)BEGIN(file, __VA_ARGS__), put((file), ";\n"), (file)->last)

/* What stands before item `index` of a list. */
static const char *comma(size_t index)
{
    if (!index)
        return "";
    return index % ITEMS_PER_LINE ? "," : ",\n";
}

static char truth(bool value)
{
    return value ? 'T' : 'F';
}

/* A real needs its point, and a capital E. */
static void put_real(const step_file *file, size_t index, double value)
{
    char text[NUMBER_ROOM];
    const int length = (int)strcspn(exact_number(value, text), "e");
    put(file, "%s%.*s%s%s%s", comma(index), length, text, strchr(text, '.') ? "" : ".",
        text[length] ? "E" : "", text + length + (text[length] != '\0'));
}

static size_t write_point(step_file *file, size_t dimension, const double *x)
{
    (void)BEGIN(file, "CARTESIAN_POINT('',(");
    for (size_t c = 0; c < dimension; c++)
        put_real(file, c, x[c]);
    put(file, "));\n");
    return file->last;
}

/* The distinct knots, or how often each stands. */
static void put_knots(const step_file *file, const knot_vector *axis, bool multiplicities)
{
    const size_t length = axis->count + (size_t)axis->degree + 1;
    put(file, "(");
    for (size_t k = 0, start = 0, index = 0; k < length; k++) {
        if (k + 1 < length && axis->knots[k + 1] == axis->knots[k])
            continue;
        if (multiplicities)
            put(file, "%s%zu", comma(index++), k + 1 - start);
        else
            put_real(file, index++, axis->knots[k]);
        start = k + 1;
    }
    put(file, "),\n");
}

/* The control points of a face at `side`, or for -1 all, with the second direction running fastest; or their
 * weights. */
static void put_net(const step_file *file, size_t index, int side, bool weights)
{
    const nurbs *shape = &file->skin->faces.shapes[index];
    const size_t rows = side < 0 ? shape->axis[0].count : 1;
    const size_t length = shape->axis[side < 2 ? 1 : 0].count;
    put(file, side < 0 ? "(" : "");
    for (size_t row = 0; row < rows; row++) {
        put(file, row ? ",\n(" : "(");
        for (size_t k = 0; k < length; k++) {
            const size_t point = side < 0 ? row + k * rows : patch_side_point(shape, side, k);
            if (weights)
                put_real(file, k, shape->weights[point]);
            else
                put(file, "%s#%zu", comma(k), file->first_points[index] + point);
        }
        put(file, ")");
    }
    put(file, side < 0 ? ")" : "");
}

static size_t write_surface(step_file *file, size_t index)
{
    const patch_joints *faces = &file->skin->faces;
    const nurbs *shape = &faces->shapes[index];
    file->first_points[index] = file->last + 1;
    for (size_t i = faces->firsts[index]; i < faces->firsts[index + 1]; i++)
        (void)write_point(file, 3, file->points + 3 * file->skin->origins[i]);
    (void)BEGIN(file, "%s%d,%d,\n",
                shape->weights ? "(BOUNDED_SURFACE() B_SPLINE_SURFACE(" : "B_SPLINE_SURFACE_WITH_KNOTS('',",
                shape->axis[0].degree, shape->axis[1].degree);
    put_net(file, index, -1, false);
    put(file, ",\n.UNSPECIFIED.,.U.,.U.,.F.%s", shape->weights ? ") B_SPLINE_SURFACE_WITH_KNOTS(" : ",");
    for (int k = 0; k < 4; k++)
        put_knots(file, &shape->axis[k % 2], k < 2);
    put(file, ".UNSPECIFIED.");
    if (shape->weights) {
        put(file, ") GEOMETRIC_REPRESENTATION_ITEM() RATIONAL_B_SPLINE_SURFACE(\n");
        put_net(file, index, -1, true);
        put(file, ")\nREPRESENTATION_ITEM('') SURFACE()");
    }
    put(file, ");\n");
    return file->last;
}

static const knot_vector *edge_axis(const step_file *file, size_t side)
{
    return &file->skin->faces.shapes[side / 4].axis[side % 4 < 2];
}

static size_t write_curve(step_file *file, size_t side)
{
    const bool rational = file->skin->faces.shapes[side / 4].weights != NULL;
    const knot_vector *axis = edge_axis(file, side);
    (void)BEGIN(file, "%s%d,\n",
                rational ? "(BOUNDED_CURVE() B_SPLINE_CURVE(" : "B_SPLINE_CURVE_WITH_KNOTS('',",
                axis->degree);
    put_net(file, side / 4, (int)(side % 4), false);
    put(file, ",\n.UNSPECIFIED.,.U.,.F.%s", rational ? ") B_SPLINE_CURVE_WITH_KNOTS(" : ",");
    put_knots(file, axis, true);
    put_knots(file, axis, false);
    put(file, ".UNSPECIFIED.");
    if (rational) {
        put(file, ") CURVE() GEOMETRIC_REPRESENTATION_ITEM() RATIONAL_B_SPLINE_CURVE(\n");
        put_net(file, side / 4, (int)(side % 4), true);
        put(file, ")\nREPRESENTATION_ITEM('')");
    }
    put(file, ");\n");
    return file->last;
}

/* The side in its face's parameters, as a function of its leader's parameter. */
static size_t write_pcurve(step_file *file, size_t side)
{
    const side_joint *joint = &file->skin->faces.sides[side];
    const knot_vector *along = edge_axis(file, side);
    const knot_vector *across = edge_axis(file, side ^ 2);
    const knot_vector *leading = edge_axis(file, joint->leader);
    for (int end = 0; end < 2; end++) {
        double at[2];
        at[side % 4 / 2] = across->knots[side % 2 ? across->count : 0];
        at[1 - side % 4 / 2] = along->knots[(end == 1) != joint->reversed ? along->count : 0];
        (void)write_point(file, 2, at);
    }
    const size_t second = file->last;
    const size_t line = BEGIN(
        file, "B_SPLINE_CURVE_WITH_KNOTS('',1,(#%zu,#%zu),.UNSPECIFIED.,.F.,.F.,(2,2),(", second - 1, second);
    put_real(file, 0, leading->knots[0]);
    put_real(file, 1, leading->knots[leading->count]);
    put(file, "),.UNSPECIFIED.);\n");
    const size_t holder =
        ENTITY(file, "DEFINITIONAL_REPRESENTATION('',(#%zu),#%zu)", line, file->plane_context);
    return ENTITY(file, "PCURVE('',#%zu,#%zu)", file->surfaces[side / 4], holder);
}

static size_t vertex_at(step_file *file, size_t side, size_t index)
{
    const patch_joints *faces = &file->skin->faces;
    size_t *vertex = &file->vertices[patch_joints_node(faces, side, index)];
    if (!*vertex)
        *vertex = ENTITY(file, "VERTEX_POINT('',#%zu)",
                         file->first_points[side / 4] +
                             patch_side_point(&faces->shapes[side / 4], (int)(side % 4), index));
    return *vertex;
}

/* A surface curve has room for two faces. At an edge of more, readers find its place on each themselves. */
static size_t write_edge(step_file *file, size_t side)
{
    const side_joint *sides = file->skin->faces.sides;
    const size_t twin = sides[side].next;
    size_t curve = write_curve(file, side);
    if (sides[twin].next == side) {
        const size_t own = write_pcurve(file, side);
        const size_t other = twin == side ? 0 : write_pcurve(file, twin);
        curve = BEGIN(file, "%s_CURVE('',#%zu,(#%zu", other && twin / 4 == side / 4 ? "SEAM" : "SURFACE",
                      curve, own);
        if (other)
            put(file, ",#%zu", other);
        put(file, "),.CURVE_3D.);\n");
    }
    const size_t start = vertex_at(file, side, 0);
    const size_t end = vertex_at(file, side, edge_axis(file, side)->count - 1);
    return ENTITY(file, "EDGE_CURVE('',#%zu,#%zu,#%zu,.T.)", start, end, curve);
}

/* A pole has no edge. */
static size_t write_face(step_file *file, size_t index)
{
    static const size_t COUNTER_CLOCKWISE[] = {2, 1, 3, 0};
    const size_t first = file->last + 1;
    for (int k = 0; k < 4; k++) {
        const size_t side = 4 * index + COUNTER_CLOCKWISE[k];
        const side_joint *joint = &file->skin->faces.sides[side];
        if (!joint->collapsed)
            (void)ENTITY(file, "ORIENTED_EDGE('',*,*,#%zu,.%c.)", file->edges[joint->leader],
                         truth((patch_edge_sense(side) > 0) != joint->reversed));
    }
    const size_t loop = BEGIN(file, "EDGE_LOOP('',(");
    for (size_t edge = first; edge < loop; edge++)
        put(file, "%s#%zu", comma(edge - first), edge);
    put(file, "));\n");
    const char sense = truth(file->skin->senses[index] > 0);
    const size_t bound = ENTITY(file, "FACE_BOUND('',#%zu,.%c.)", loop, sense);
    return ENTITY(file, "ADVANCED_FACE('',(#%zu),#%zu,.%c.)", bound, file->surfaces[index], sense);
}

static size_t write_shell(step_file *file, size_t sheet)
{
    (void)BEGIN(file, "%s_SHELL('',(", file->skin->open[sheet] ? "OPEN" : "CLOSED");
    for (size_t index = 0, listed = 0; index < file->skin->faces.count; index++)
        if (file->skin->sheets[index] == sheet)
            put(file, "%s#%zu", comma(listed++), file->faces[index]);
    put(file, "));\n");
    return file->last;
}

static size_t write_length_unit(step_file *file, const char *unit, double millimetres)
{
    static const char *const PREFIXES[][2] = {{"nm", ".NANO."}, {"um", ".MICRO."}, {"cm", ".CENTI."},
                                              {"dm", ".DECI."}, {"m", "$"},        {"km", ".KILO."}};
    static const char *const OTHERS[][2] = {{"uin", "MICROINCH"}, {"mil", "MIL"}, {"in", "INCH"},
                                            {"ft", "FOOT"},       {"yd", "YARD"}, {"mi", "MILE"}};
    const char *prefix = ".MILLI.";
    for (size_t k = 0; k < sizeof PREFIXES / sizeof *PREFIXES; k++)
        prefix = strcmp(unit, PREFIXES[k][0]) == 0 ? PREFIXES[k][1] : prefix;
    const size_t metric = ENTITY(file, "(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(%s,.METRE.))", prefix);
    for (size_t k = 0; k < sizeof OTHERS / sizeof *OTHERS; k++) {
        if (strcmp(unit, OTHERS[k][0]) != 0)
            continue;
        const size_t factor =
            ENTITY(file, "LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(%.9E),#%zu)", millimetres, metric);
        const size_t powers = ENTITY(file, "DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)");
        return ENTITY(file, "(CONVERSION_BASED_UNIT('%s',#%zu) LENGTH_UNIT() NAMED_UNIT(#%zu))", OTHERS[k][1],
                      factor, powers);
    }
    return metric;
}

static size_t write_context(step_file *file, const char *unit)
{
    double millimetres = 1.0;
    const size_t length = unit_millimetres(unit, &millimetres)
                              ? write_length_unit(file, unit_canonical(unit), millimetres)
                              : write_length_unit(file, "mm", 1.0);
    const size_t angle = ENTITY(file, "(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))");
    const size_t solid_angle = ENTITY(file, "(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT())");
    const size_t uncertainty =
        ENTITY(file, "UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE(%.2E),#%zu,'distance_accuracy_value','')",
               fmax(LEAST_UNCERTAINTY / millimetres, 2.0 * file->skin->faces.gap), length);
    return ENTITY(file,
                  "(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#%zu))\n"
                  "GLOBAL_UNIT_ASSIGNED_CONTEXT((#%zu,#%zu,#%zu)) REPRESENTATION_CONTEXT('',''))",
                  uncertainty, length, angle, solid_angle);
}

/* Volumes within one closed shell are a solid. */
static size_t write_representation(step_file *file, const char *unit, const char *name)
{
    const patch_skin *skin = file->skin;
    const size_t context = write_context(file, unit);
    if (skin->sides && skin->sheet_count == 1 && !skin->open[0]) {
        const size_t solid = ENTITY(file, "MANIFOLD_SOLID_BREP('%s',#%zu)", name, file->shells[0]);
        return ENTITY(file, "ADVANCED_BREP_SHAPE_REPRESENTATION('',(#%zu),#%zu)", solid, context);
    }
    const size_t model = BEGIN(file, "SHELL_BASED_SURFACE_MODEL('%s',(", name);
    for (size_t sheet = 0; sheet < skin->sheet_count; sheet++)
        put(file, "%s#%zu", comma(sheet), file->shells[sheet]);
    put(file, "));\n");
    return ENTITY(file, "MANIFOLD_SURFACE_SHAPE_REPRESENTATION('',(#%zu),#%zu)", model, context);
}

static void write_product(step_file *file, size_t representation, const char *name)
{
    const size_t application =
        ENTITY(file, "APPLICATION_CONTEXT('core data for automotive mechanical design processes')");
    (void)ENTITY(file,
                 "APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,#%zu)",
                 application);
    const size_t discipline = ENTITY(file, "PRODUCT_CONTEXT('',#%zu,'mechanical')", application);
    const size_t product = ENTITY(file, "PRODUCT('%s','%s','',(#%zu))", name, name, discipline);
    (void)ENTITY(file, "PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,(#%zu))", product);
    const size_t formation = ENTITY(file, "PRODUCT_DEFINITION_FORMATION('','',#%zu)", product);
    const size_t stage =
        ENTITY(file, "PRODUCT_DEFINITION_CONTEXT('part definition',#%zu,'design')", application);
    const size_t definition = ENTITY(file, "PRODUCT_DEFINITION('design','',#%zu,#%zu)", formation, stage);
    const size_t shape = ENTITY(file, "PRODUCT_DEFINITION_SHAPE('','',#%zu)", definition);
    (void)ENTITY(file, "SHAPE_DEFINITION_REPRESENTATION(#%zu,#%zu)", shape, representation);
}

static cadkl_status write_shells(const cadkl_context *context, step_file *file, cadkl_error *err)
{
    const patch_joints *faces = &file->skin->faces;
    file->plane_context =
        ENTITY(file, "(GEOMETRIC_REPRESENTATION_CONTEXT(2) PARAMETRIC_REPRESENTATION_CONTEXT() "
                     "REPRESENTATION_CONTEXT('',''))");
    for (size_t index = 0; index < faces->count && !context_cancelled(context); index++)
        file->surfaces[index] = write_surface(file, index);
    for (size_t side = 0; side < 4 * faces->count; side++)
        if (faces->sides[side].leader == side && !faces->sides[side].collapsed)
            file->edges[side] = write_edge(file, side);
    for (size_t index = 0; index < faces->count; index++)
        file->faces[index] = write_face(file, index);
    for (size_t sheet = 0; sheet < file->skin->sheet_count && !context_cancelled(context); sheet++)
        file->shells[sheet] = write_shell(file, sheet);
    return context_check(context, err);
}

cadkl_status step_write(const cadkl_context *context, const patch_skin *skin, const double *points,
                        const char *unit, const char *name, FILE *stream, cadkl_error *err)
{
    arena scratch = {0};
    step_file file = {.stream = stream,
                      .skin = skin,
                      .points = points,
                      .first_points = ARENA_NEW(&scratch, size_t, skin->faces.count),
                      .surfaces = ARENA_NEW(&scratch, size_t, skin->faces.count),
                      .faces = ARENA_NEW(&scratch, size_t, skin->faces.count),
                      .edges = ARENA_NEW(&scratch, size_t, 4 * skin->faces.count),
                      .vertices = ARENA_NEW(&scratch, size_t, skin->faces.node_count),
                      .shells = ARENA_NEW(&scratch, size_t, skin->sheet_count)};
    /* No date, so that a seed always gives the same file. */
    put(&file,
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION(('a sample of shape imperfections'),'2;1');\n"
        "FILE_NAME('%s','',(''),(''),'cadkl %s','cadkl','');\n"
        "FILE_SCHEMA(('AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }'));\nENDSEC;\nDATA;\n",
        name, cadkl_version());
    const cadkl_status status = scratch.failed ? FAIL_MEMORY(err) : write_shells(context, &file, err);
    if (status == CADKL_OK)
        write_product(&file, write_representation(&file, unit, name), name);
    put(&file, "ENDSEC;\nEND-ISO-10303-21;\n");
    arena_release(&scratch);
    return status;
}
