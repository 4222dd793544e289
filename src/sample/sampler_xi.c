/* The coordinates of the samples: the user's own, or drawn as xi = Phi^-1((b + 1/2) / 2^52). The 52 bits b
 * come from Philox 4x64-10, with the seed and the property as its key and the numbers of mode and sample as
 * its counter: J. K. Salmon, M. A. Moraes, R. O. Dror and D. E. Shaw, Parallel random numbers: as easy as 1,
 * 2, 3, SC '11 (2011). */
#include "base/context.h"
#include "base/error.h"
#include "import/text/source_text.h"
#include "import/text/xi_table.h"
#include "sample/normal_law.h"
#include "sample/sampler.h"

#include <Random123/philox.h>
#include <stdlib.h>
#include <string.h>

/* Limits on input, not fitted. */
static const size_t MAX_SAMPLE_NUMBER = 1000000000;
static const double LARGEST_XI = 1e6;

/* Users rely on a seed giving the same field in every release: this rule must never change. */
void sampler_xi(const cadkl_sampler *sampler, size_t index, double *xi)
{
    const size_t width = sampler_xi_width(sampler);
    if (sampler->xi) {
        memcpy(xi, sampler->xi + index * width, width * sizeof *xi);
        return;
    }
    for (size_t property = 0; property < sampler->property_count; property++) {
        const philox4x64_key_t key = {{sampler->seed, property}};
        philox4x64_ctr_t bits = {{0}};
        for (size_t m = 0; m < sampler->mode_count; m++) {
            if (m % 4 == 0)
                bits = philox4x64(((philox4x64_ctr_t){{m / 4 + 1, index + 1, 0, 0}}), key);
            *xi++ = normal_quantile(((double)(bits.v[m % 4] >> 12) + 0.5) * 0x1p-52);
        }
    }
}

cadkl_status sampler_check_range(const cadkl_sampler *sampler, size_t first_number, size_t count,
                                 cadkl_error *err)
{
    const size_t last = sampler->xi ? sampler->xi_count : MAX_SAMPLE_NUMBER;
    if (first_number >= 1 && first_number <= last && count >= 1 && count <= last - first_number + 1)
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_ARGUMENT, "cannot make %zu samples from number %zu on: %s 1 to %zu", count,
                first_number, sampler->xi ? "the given coordinates are those of samples" : "samples run from",
                last);
}

cadkl_status cadkl_sampler_get_xi(const cadkl_sampler *sampler, size_t number, double *xi, cadkl_error *err)
{
    GUEST_SCOPE;
    PROPAGATE(sampler_check_range(sampler, number, 1, err));
    sampler_xi(sampler, number - 1, xi);
    return CADKL_OK;
}

static cadkl_status keep_rows(cadkl_sampler *sampler, size_t count, size_t width, const double *rows,
                              cadkl_error *err)
{
    const size_t used = sampler_xi_width(sampler);
    if (count < 1 || count > MAX_SAMPLE_NUMBER)
        return FAIL(err, CADKL_ERR_ARGUMENT, "give the coordinates of 1 to %zu samples; got %zu",
                    MAX_SAMPLE_NUMBER, count);
    for (size_t i = 0; i < count * width; i++)
        if (!(fabs(rows[i]) <= LARGEST_XI))
            return FAIL(err, CADKL_ERR_ARGUMENT,
                        "coordinate %zu of sample %zu is %g, but they are standard normal", i % width + 1,
                        i / width + 1, rows[i]);
    double *kept = calloc(count, (used + !used) * sizeof *kept);
    if (!kept)
        return FAIL_MEMORY(err);
    for (size_t row = 0; row < count; row++)
        memcpy(kept + row * used, rows + row * width, used * sizeof *kept);
    free(sampler->xi);
    sampler->xi = kept;
    sampler->xi_count = count;
    return CADKL_OK;
}

cadkl_status cadkl_sampler_set_xi(cadkl_sampler *sampler, size_t count, const double *xi, cadkl_error *err)
{
    GUEST_SCOPE;
    if (count == 0 && !xi) {
        free(sampler->xi);
        sampler->xi = NULL;
        sampler->xi_count = 0;
        sampler->xi_path = NULL;
        return CADKL_OK;
    }
    return keep_rows(sampler, count, sampler_xi_width(sampler), xi, err);
}

static cadkl_status keep_table(cadkl_sampler *sampler, const char *path, const xi_table *rows,
                               cadkl_error *err)
{
    if (sampler->property_count > 1 && sampler->mode_count && rows->width != sampler_xi_width(sampler))
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: it has %zu columns of coordinates, but %zu properties with %zu modes take %zu; give "
                    "those of the first property, then those of the next, as --save-xi writes them",
                    path, rows->width, sampler->property_count, sampler->mode_count,
                    sampler_xi_width(sampler));
    if (rows->width < sampler->mode_count)
        return FAIL(
            err, CADKL_ERR_FORMAT,
            "%s: it has %zu columns of coordinates for %zu modes; add the others, or give --modes %zu", path,
            rows->width, sampler->mode_count, rows->width);
    if (sampler->mode_count && rows->width > sampler->property_count * sampler->field->modes.width)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: it has %zu columns, but the field has %zu modes; remove the others, or head the "
                    "coordinates xi_1, xi_2, ...",
                    path, rows->width, sampler->field->modes.width);
    const char *kept_path = arena_copy_text(&sampler->memory, path);
    cadkl_error cause;
    const cadkl_status status =
        kept_path ? keep_rows(sampler, rows->count, rows->width, rows->values, &cause) : FAIL_MEMORY(&cause);
    if (status != CADKL_OK)
        return FAIL(err, status == CADKL_ERR_ARGUMENT ? CADKL_ERR_FORMAT : status, "%s: %s", path,
                    cause.message);
    sampler->xi_path = kept_path;
    return CADKL_OK;
}

cadkl_status cadkl_sampler_read_xi(cadkl_context *context, cadkl_sampler *sampler, const char *path,
                                   size_t *count, cadkl_error *err)
{
    const context_scope scope = context_enter(context);
    source file = {0};
    xi_table rows = {0};
    cadkl_status status = source_read_text(context, path, &file, err);
    if (status == CADKL_OK)
        status = xi_table_parse(context, path, file.data, &rows, err);
    source_release(&file);
    if (status == CADKL_OK)
        status = keep_table(sampler, path, &rows, err);
    *count = status == CADKL_OK ? rows.count : 0;
    free(rows.values);
    context_leave(scope);
    return status;
}
