/* cadkl modes: stored modes, on the geometry or on a mesh. */
#include "arguments.h"
#include "splines.h"
#include "targets.h"

static const option OPTIONS[] = {
    TARGET_OPTIONS,
    MESH_OPTIONS,
    {.name = "degree", .value = "P[,P,P]", .help = "first raise the degree of the spline patches to P"},
    {.name = "subdivide", .value = "N[,N,N]", .help = "and then cut each of their knot spans in N"},
    {.name = "output",
     .letter = 'o',
     .value = "FILE",
     .help = "write .vtu, .csv or .h5; or with --on PATCHES.xml, their coefficients as .xml (G+Smo); may be "
             "repeated"},
    {0},
};

static const example EXAMPLES[] = {
    {"On the geometry, for ParaView", "field.h5 -o modes.vtu"},
    {"Averaged over each element of a mesh in metres",
     "field.h5 --on part.msh --mesh-unit m --at cells -o modes.csv"},
    {"In the NURBS basis of an isogeometric solver",
     "field.h5 --on patches.xml --degree 3 --subdivide 8 -o modes.xml"},
    {0},
};

static const char *const INPUTS[] = {"on", NULL};

static cadkl_status write_modes(invocation *call, sampling *work)
{
    if (!option_given(call, "output"))
        return WRONG_USAGE(call, "say where the modes go, such as -o modes.vtu");
    TRY(splines_wanted(call) ? splines_open(call, INPUTS, work)
                             : targets_check(call, "output", SERIES_ENDINGS, INPUTS));
    if (option_given(call, "degree") || option_given(call, "subdivide"))
        return WRONG_USAGE(
            call, "--degree and --subdivide refine spline patches; give --on PATCHES.xml and -o FILE.xml");
    TRY(sampling_open(call, option_text(call, "on"), NULL, work));
    sampling_report(call, work);
    for (size_t i = 0; option_text_at(call, "output", i); i++) {
        const char *path = option_text_at(call, "output", i);
        if (work->patches) {
            TRY(splines_write_modes(call, work, path));
            continue;
        }
        TRY(cadkl_sampler_write_modes(call->context, work->sampler, path, &call->error));
        sampling_report_file(call, path);
    }
    return CADKL_OK;
}

static cadkl_status run(invocation *call)
{
    sampling work = {.location = sampling_location(call, CADKL_AT_NODES)};
    const cadkl_status status = write_modes(call, &work);
    sampling_close(&work);
    return status;
}

const command MODES_COMMAND = {
    .name = "modes",
    .operands = {"FIELD.h5"},
    .synopsis = "[--on MESH] [OPTIONS] -o FILE...",
    .summary = "stored modes, on the geometry or on a mesh",
    .description = "Writes the modes of a field that 'cadkl solve -o FIELD.h5' has stored, as the arrays or "
                   "columns mode_001, mode_002, ... The CAD file is not needed.",
    .options = OPTIONS,
    .examples = EXAMPLES,
    .run = run,
};
