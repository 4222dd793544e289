#include "galerkin/separable_coupling.h"

#include "base/error.h"
#include "galerkin/terms.h"
#include "galerkin/translation.h"

#include <stdlib.h>

enum { ORDER = TRANSLATION_MAX_DEGREE + 1 };

typedef struct line_coupling {
    double at[ORDER][ORDER];
} line_coupling;

struct separable_table {
    grid layout;
    int degree, last_degree;
    line_coupling lines[3][3]; /* [axis][offset + 1] */
};

static cadkl_status tabulate_axis(separable_table *table, const covariance *exponential, int axis,
                                  cadkl_error *err)
{
    if (axis >= table->layout.rank) {
        table->lines[axis][1].at[0][0] = 1.0;
        return CADKL_OK;
    }
    const grid line = {.rank = 1, .extent = {2, 1, 1}, .size = {table->layout.size[axis]}};
    translation_table *translations = translation_create(exponential, &line, table->degree, 1, 0.0);
    if (!translations)
        return FAIL_MEMORY(err);
    for (int32_t offset = -1; offset <= 1; offset++) {
        const coupling pair =
            translation_between(translations, (cell_index){offset, 0, 0}, (cell_index){0, 0, 0});
        for (int a = 0; a <= pair.degree; a++)
            for (int b = 0; b <= pair.degree; b++)
                table->lines[axis][offset + 1].at[a][b] = pair.matrix[(size_t)a * pair.stride + (size_t)b] *
                                                          (pair.signs ? pair.signs[a] * pair.signs[b] : 1.0);
    }
    const bool failed = translation_failed(translations);
    translation_destroy(translations);
    return failed ? FAIL_MEMORY(err) : CADKL_OK;
}

cadkl_status separable_create(const grid *layout, int degree, int last_degree, arena *pool,
                              separable_table **out, cadkl_error *err)
{
    separable_table *table = ARENA_NEW(pool, separable_table, 1);
    *out = table;
    if (!table)
        return FAIL_MEMORY(err);
    table->layout = *layout;
    table->degree = degree;
    table->last_degree = last_degree;
    const covariance_spec spec = {
        .kernel = KERNEL_EXPONENTIAL, .length = {1.0, 1.0, 1.0}, .nu = 0.5, .sigma = 1.0};
    covariance *exponential = NULL;
    cadkl_status status = covariance_create(&spec, &exponential, err);
    for (int axis = 0; status == CADKL_OK && axis < 3; axis++)
        status = tabulate_axis(table, exponential, axis, err);
    covariance_destroy(exponential);
    return status;
}

bool separable_between(const separable_table *table, bool last, const cell_index target,
                       const cell_index source, double negligible, double *scratch, coupling *out)
{
    const int rank = table->layout.rank;
    const int degree = last ? table->last_degree : table->degree;
    const line_coupling *lines[3];
    double cells_between = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        const int32_t offset = target[axis] - source[axis];
        lines[axis] = &table->lines[axis][1 + (offset > 0) - (offset < 0)];
        cells_between += offset ? (abs(offset) - 1) * table->layout.size[axis] : 0.0;
    }
    const double decay = exp(-cells_between);
    const term_degrees *degrees = terms_degrees(rank);
    const size_t count = terms_count(rank, degree);
    for (size_t a = 0; a < count; a++) {
        const double *x = lines[0]->at[degrees[a][0]];
        const double *y = lines[1]->at[degrees[a][1]];
        const double *z = lines[2]->at[degrees[a][2]];
        for (size_t b = 0; b < count; b++)
            scratch[a * count + b] = decay * x[degrees[b][0]] * y[degrees[b][1]] * z[degrees[b][2]];
    }
    *out = coupling_truncate(rank, degree, scratch, negligible);
    return last || out->tail <= negligible;
}
