/* G+Smo finds an object by its id alone, so no two share one. Control points and coefficients are not
 * multiplied by the weights, and a row of <coefs> belongs to one basis function. */
#include "export/spline/gismo_write.h"

#include "base/context.h"
#include "base/error.h"
#include "export/spline/exact_number.h"

enum { COEFFICIENT_DIGITS = 15 };

static void put_escaped(FILE *stream, const char *text)
{
    for (; *text; text++)
        if (*text == '&' || *text == '<' || *text == '>' || *text == '"' || (unsigned char)*text < ' ')
            fprintf(stream, "&#%d;", *text);
        else
            (void)fputc(*text, stream);
}

static void put_numbers(FILE *stream, size_t count, const double *values)
{
    char text[NUMBER_ROOM];
    for (size_t i = 0; i < count; i++)
        fprintf(stream, i ? " %s" : "%s", exact_number(values[i], text));
}

static void put_spline_basis(FILE *stream, const nurbs *shape)
{
    if (shape->dimension > 1)
        fprintf(stream, "   <Basis type=\"TensorBSplineBasis%d\">\n", shape->dimension);
    for (int d = 0; d < shape->dimension; d++) {
        const knot_vector *axis = &shape->axis[d];
        fprintf(stream, "    <Basis type=\"BSplineBasis\" index=\"%d\"><KnotVector degree=\"%d\">", d,
                axis->degree);
        put_numbers(stream, axis->count + (size_t)axis->degree + 1, axis->knots);
        fprintf(stream, "</KnotVector></Basis>\n");
    }
    if (shape->dimension > 1)
        fprintf(stream, "   </Basis>\n");
}

/* Up to the first row of coefficients. */
static void open_geometry(FILE *stream, const nurbs *shape, size_t id, size_t width)
{
    const char *tensor = shape->dimension > 1 ? "Tensor" : "";
    const char *digit = (const char *[]){"", "2", "3"}[shape->dimension - 1];
    fprintf(stream, " <Geometry type=\"%s%s%s\" id=\"%zu\">\n", tensor, shape->weights ? "Nurbs" : "BSpline",
            digit, id);
    if (shape->weights)
        fprintf(stream, "  <Basis type=\"%sNurbsBasis%s\">\n", tensor, digit);
    put_spline_basis(stream, shape);
    if (shape->weights) {
        fprintf(stream, "   <weights>");
        put_numbers(stream, nurbs_point_count(shape), shape->weights);
        fprintf(stream, "</weights>\n  </Basis>\n");
    }
    fprintf(stream, "  <coefs geoDim=\"%zu\">\n", width);
}

static void close_geometry(FILE *stream)
{
    fprintf(stream, "  </coefs>\n </Geometry>\n");
}

static void put_side_list(FILE *stream, const side_list *list, size_t first_id)
{
    fprintf(stream, "  <%s", list->tag);
    if (list->name) {
        fprintf(stream, " name=\"");
        put_escaped(stream, list->name);
        (void)fputc('"', stream);
    }
    fprintf(stream, ">\n");
    for (size_t i = 0; i < list->count * list->width; i++) {
        const size_t place = i % list->width;
        fprintf(stream, "%.15g%c", list->numbers[i] + (place == 0 || place == 2 ? (double)first_id : 0.0),
                place + 1 == list->width ? '\n' : ' ');
    }
    fprintf(stream, "  </%s>\n", list->tag);
}

static void put_multipatch(FILE *stream, const cadkl_patches *patches, size_t id, size_t first_id,
                           const char *label)
{
    fprintf(stream, " <MultiPatch parDim=\"%d\" id=\"%zu\" label=\"%s\">\n", patches->dimension, id, label);
    fprintf(stream, "  <patches type=\"id_range\">%zu %zu</patches>\n", first_id,
            first_id + patches->count - 1);
    for (size_t k = 0; k < patches->list_count; k++)
        put_side_list(stream, &patches->lists[k], first_id);
    fprintf(stream, " </MultiPatch>\n");
}

typedef struct coefficient_rows {
    const double *first;
    size_t width, stride;
} coefficient_rows;

static char *coefficient_row(char *out, size_t row, const void *user)
{
    const coefficient_rows *rows = user;
    for (size_t column = 0; column < rows->width; column++) {
        out = text_real(out, rows->first[column * rows->stride + row], COEFFICIENT_DIGITS);
        *out++ = column + 1 == rows->width ? '\n' : ' ';
    }
    return out;
}

static cadkl_status put_functions(const cadkl_context *context, const cadkl_patches *patches,
                                  const spline_columns *functions, FILE *stream, cadkl_error *err)
{
    coefficient_rows rows = {functions->coefficients, functions->count, cadkl_patches_point_count(patches)};
    for (size_t patch = 0; patch < patches->count; patch++) {
        const size_t count = nurbs_point_count(&patches->shapes[patch]);
        open_geometry(stream, &patches->shapes[patch], patches->count + patch, rows.width);
        PROPAGATE(text_rows_write(context, stream, count, rows.width * (COEFFICIENT_DIGITS + 8) + NUMBER_ROOM,
                                  coefficient_row, &rows, err));
        close_geometry(stream);
        rows.first += count;
    }
    return CADKL_OK;
}

cadkl_status gismo_write(const cadkl_context *context, const cadkl_patches *patches, const char *remark,
                         const spline_columns *functions, FILE *stream, cadkl_error *err)
{
    fprintf(stream, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<xml>\n <!-- cadkl %s: %s -->\n",
            cadkl_version(), remark);
    for (size_t patch = 0; patch < patches->count; patch++) {
        PROPAGATE(context_check(context, err));
        const nurbs *shape = &patches->shapes[patch];
        open_geometry(stream, shape, patch, (size_t)patches->coordinates);
        for (size_t i = 0; i < nurbs_point_count(shape); i++) {
            put_numbers(stream, (size_t)patches->coordinates, shape->points + 3 * i);
            (void)fputc('\n', stream);
        }
        close_geometry(stream);
    }
    if (functions)
        PROPAGATE(put_functions(context, patches, functions, stream, err));
    const size_t next_id = (functions ? 2 : 1) * patches->count;
    put_multipatch(stream, patches, next_id, 0, "geometry");
    if (functions)
        put_multipatch(stream, patches, next_id + 1, patches->count, functions->label);
    fprintf(stream, "</xml>\n");
    return CADKL_OK;
}
