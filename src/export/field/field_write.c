#include "base/context.h"
#include "base/error.h"
#include "base/output.h"
#include "base/ranks.h"
#include "export/field/field_store.h"
#include "export/field/field_vtu.h"
#include "export/report/report.h"
#include "field/field_share.h"

static cadkl_status spectrum_write(const cadkl_context *context, cadkl_field *field, const char *path,
                                   cadkl_error *err)
{
    output file;
    PROPAGATE(output_open(&file, path, err));
    fputs("mode,eigenvalue,cumulative_share\n", file.stream);
    double kept = 0;
    for (size_t m = 0; m < field->modes.width; m++) {
        kept += field->eigenvalues[m];
        fprintf(file.stream, "%zu,%.17g,%.17g\n", m + 1, field->eigenvalues[m], kept / field->total_variance);
    }
    return output_close(&file, context_check(context, err), err);
}

typedef struct field_format {
    const char *ending;
    cadkl_status (*write)(const cadkl_context *, cadkl_field *, const char *, cadkl_error *);
    bool evaluates; /* the modes at points, for which one rank needs them whole */
} field_format;

static const field_format formats[] = {{".vtu", field_vtu_write, true},
                                       {".h5", field_store, false},
                                       {".csv", spectrum_write, false},
                                       {".html", report_write, true}};

static cadkl_status write_on_first_rank(const cadkl_context *context, cadkl_field *field,
                                        const field_format *format, const char *path, cadkl_error *err)
{
    if (ranks_index(context) > 0)
        return field->own_coefficients ? field_share_serve(context, field, err) : CADKL_OK;
    PROPAGATE(output_protect_input(path, field->source_path, err));
    const cadkl_mesh *mesh = field->model ? field->model->mesh : NULL;
    for (size_t k = 0; mesh && k < mesh->file_count; k++)
        PROPAGATE(output_protect_input(path, mesh->files[k], err));
    if (format->evaluates)
        PROPAGATE(field_share_require_whole(context, field, err));
    PROPAGATE(format->write(context, field, path, err));
    return field->own_coefficients ? field_share_fetch(context, field, (index_range){0, 0}, NULL, err)
                                   : CADKL_OK;
}

cadkl_status cadkl_field_write(cadkl_context *context, cadkl_field *field, const char *path, cadkl_error *err)
{
    if (!field || !path)
        return FAIL(err, CADKL_ERR_ARGUMENT, "cadkl_field_write() needs a field and a path");
    PROPAGATE(field_require_modes(field, err));
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        if (!path_has_ending(path, formats[i].ending))
            continue;
        PROPAGATE(ranks_check(context, err));
        const context_scope scope = context_enter(context);
        const cadkl_status status =
            ranks_agree(context, write_on_first_rank(context, field, &formats[i], path, err), err);
        context_leave(scope);
        return status;
    }
    return FAIL(err, CADKL_ERR_ARGUMENT,
                "cannot write %s: its ending names no format; use .vtu, .h5, .csv or .html", path);
}
