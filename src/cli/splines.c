#include "splines.h"

#include "arguments.h"
#include "console.h"
#include "targets.h"

#include <math.h>
#include <string.h>

bool splines_wanted(const invocation *call)
{
    for (size_t i = 0; option_text_at(call, "output", i); i++)
        if (has_one_ending_of(option_text_at(call, "output", i), SPLINE_ENDINGS))
            return true;
    return false;
}

static cadkl_status check_usage(invocation *call, const char *const *input_options)
{
    for (size_t i = 0; option_text_at(call, "output", i); i++) {
        const char *path = option_text_at(call, "output", i);
        if (!has_one_ending_of(path, SPLINE_ENDINGS))
            return WRONG_USAGE(
                call,
                "%s cannot be written along with spline patches; write it in a run of its own, "
                "which gives the same field with the same options",
                path);
        if (!has_one_ending_of(path, ".xml") && !option_given(call, "displace"))
            return WRONG_USAGE(call,
                               "%s can hold only a shape, as 'cadkl sample --displace' writes; for "
                               "coefficients, end the name with .xml",
                               path);
    }
    if (sampling_location(call, CADKL_AT_NODES) == CADKL_AT_CELLS)
        return WRONG_USAGE(call,
                           "spline patches get coefficients, not averages over elements; leave out --at");
    if (option_given(call, "set"))
        return WRONG_USAGE(call,
                           "spline patches have no sets; in place of --set, list those that you need in "
                           "the file's MultiPatch");
    if (option_given(call, "fixed"))
        return WRONG_USAGE(call,
                           "spline patches have no node sets; in place of --fixed, give points along that "
                           "edge, with the mean as their value, to --given");
    if (!option_given(call, "on") && has_one_ending_of(call->operands[0], ".h5|.h5.gz"))
        return WRONG_USAGE(call, "say which spline patches the results are for, with --on PATCHES.xml");
    return targets_check(call, "output", SPLINE_ENDINGS, input_options);
}

cadkl_status splines_open(invocation *call, const char *const *input_options, sampling *work)
{
    int degrees[3], pieces[3];
    int degree_count = 0, piece_count = 0;
    TRY(check_usage(call, input_options));
    TRY(option_wholes(call, "degree", degrees, &degree_count));
    TRY(option_wholes(call, "subdivide", pieces, &piece_count));
    option_withdraw(call, "degree");
    option_withdraw(call, "subdivide");
    const char *path = option_given(call, "on") ? option_text(call, "on") : call->operands[0];
    TRY(cadkl_patches_read(call->context, path, &work->patches, &call->error));
    TRY(cadkl_patches_refine(call->context, work->patches, degrees, degree_count, pieces, piece_count,
                             &call->error));
    return option_given(call, "displace") ? cadkl_patches_conform(call->context, work->patches, &call->error)
                                          : CADKL_OK;
}

static void report_error(invocation *call, const sampling *work, const char *path, bool of_modes)
{
    if (path != option_text_at(call, "output", 0))
        return;
    size_t count = 0;
    const double *errors = cadkl_projector_errors(work->projector, &count);
    double worst = 0;
    double squares = 0;
    for (size_t k = 0; k < count; k++) {
        worst = fmax(worst, errors[k]);
        squares += errors[k] * errors[k];
    }
    if (call->json) {
        json_put(call, "patches", json_number((double)cadkl_patches_count(work->patches)));
        json_put(call, "projection_error", json_number(worst));
        json_put(call, "projection_errors", json_numbers(errors, count));
    } else {
        print_line("Projection error:  %.3g%% at worst, %.3g%% root mean square (L2, relative to each %s)",
                   100 * worst, 100 * sqrt(squares / (double)count),
                   of_modes ? "mode" : "sample less its mean");
    }
}

cadkl_status splines_write_modes(invocation *call, const sampling *work, const char *path)
{
    TRY(cadkl_projector_write_modes(call->context, work->projector, work->sampler, path, &call->error));
    report_error(call, work, path, true);
    sampling_report_file(call, path);
    return CADKL_OK;
}

cadkl_status splines_write_samples(invocation *call, const sampling *work, size_t first, size_t count,
                                   const char *path)
{
    TRY(cadkl_projector_write_samples(call->context, work->projector, work->sampler, first, count, path,
                                      &call->error));
    report_error(call, work, path, false);
    const int stem = (int)(strrchr(path, '.') - path);
    if (call->json || !option_given(call, "displace"))
        sampling_report_file(call, path);
    else if (count == 1)
        print_line("Wrote %.*s_%03zu%s", stem, path, first, path + stem);
    else
        print_line("Wrote %.*s_%03zu%s to %.*s_%03zu%s", stem, path, first, path + stem, stem, path,
                   first + count - 1, path + stem);
    return CADKL_OK;
}
