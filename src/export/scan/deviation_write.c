/* A scan's deviations as a table or for ParaView. */
#include "base/context.h"
#include "base/error.h"
#include "base/output.h"
#include "export/file/text_rows.h"
#include "export/file/vtu.h"
#include "infer/scan/deviation_data.h"

enum { DIGITS = 12, COLUMNS = 5 };

static char *write_row(char *out, size_t row, const void *user)
{
    const cadkl_mesh *feet = user;
    out = text_integer(out, feet->point_ids[row]);
    for (size_t c = 0; c < 4; c++) {
        *out++ = ',';
        out = text_real(out, c < 3 ? feet->points[3 * row + c] : feet->values[row], DIGITS);
    }
    *out++ = '\n';
    return out;
}

static cadkl_status write_csv(const cadkl_context *context, const cadkl_mesh *feet, const char *path,
                              cadkl_error *err)
{
    output file;
    PROPAGATE(output_open(&file, path, err));
    (void)fputs("id,x,y,z,deviation\n", file.stream);
    return output_close(&file,
                        text_rows_write(context, file.stream, feet->point_count,
                                        (size_t)COLUMNS * NUMBER_ROOM, write_row, feet, err),
                        err);
}

static cadkl_status write_any(const cadkl_context *context, const cadkl_deviation *result, const char *path,
                              cadkl_error *err)
{
    for (size_t i = 0; i < result->feet.file_count; i++)
        PROPAGATE(output_protect_input(path, result->feet.files[i], err));
    if (path_has_ending(path, ".csv"))
        return write_csv(context, &result->feet, path, err);
    if (!path_has_ending(path, ".vtu"))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "cannot tell which format to write to %s; end its name with .csv or .vtu", path);
    const vtu_array arrays[] = {{"deviation", VTU_POINTS, VTU_FLOAT64, 1, 0, result->feet.values},
                                {"offset", VTU_POINTS, VTU_FLOAT64, 3, 0, result->offsets},
                                {"outlier", VTU_POINTS, VTU_UINT8, 1, 0, result->outliers},
                                {"face", VTU_POINTS, VTU_INT32, 1, 0, result->faces}};
    const size_t count = sizeof arrays / sizeof *arrays - !result->faces;
    return vtu_write(context, path, &(vtu_content){&result->feet, count, arrays, NULL, NULL}, err);
}

cadkl_status cadkl_deviation_write(cadkl_context *context, const cadkl_deviation *deviation, const char *path,
                                   cadkl_error *err)
{
    const context_scope scope = context_enter(context);
    const cadkl_status status = write_any(context, deviation, path, err);
    context_leave(scope);
    return status;
}
