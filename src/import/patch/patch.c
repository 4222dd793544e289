#include "import/patch/patch.h"

#include "geometry/cad/shape_data.h"
#include "geometry/multipatch/patch_side.h"
#include "import/builder/limits.h"
#include "import/patch/patch_measure.h"

#include <string.h>

/* A patch or a side has collapsed when its measure is below this share of its extent's. */
static const double COLLAPSED = 1e-10;
/* A smaller share of negative Jacobians is rounding. */
static const double FOLDED = 1e-12;

static double range_end(const knot_vector *axis, bool high)
{
    return axis->knots[high ? axis->count : 0];
}

static cadkl_status add_edge(model_builder *model, const nurbs *spline)
{
    const edge part = {.shape = curve_of_spline(model->memory, spline),
                       .first = range_end(&spline->axis[0], false),
                       .last = range_end(&spline->axis[0], true),
                       .placement = affine_identity(),
                       .patch = spline};
    return part.shape ? model_builder_add_edge(model, &part) : FAIL_MEMORY(model->err);
}

static const loop *natural_loop(arena *pool, const nurbs *spline)
{
    static const bool corners[5][2] = {
        {false, false}, {true, false}, {true, true}, {false, true}, {false, false}};
    trim trims[4];
    for (int i = 0; i < 4; i++) {
        double ends[2][2];
        for (int e = 0; e < 2; e++)
            for (int d = 0; d < 2; d++)
                ends[e][d] = range_end(&spline->axis[d], corners[i + e][d]);
        trims[i] = (trim){.in_parameters = curve_segment(pool, ends[0], ends[1]), .last = 1.0};
    }
    return arena_copy(pool, &(loop){4, arena_copy(pool, trims, 4, sizeof *trims)}, 1, sizeof(loop));
}

static cadkl_status add_face(model_builder *model, const nurbs *spline, bool reversed)
{
    size_t *edges = ARENA_NEW(model->memory, size_t, 4);
    face part = {.shape = surface_of_spline(model->memory, spline),
                 .loop_count = 1,
                 .loops = natural_loop(model->memory, spline),
                 .placement = affine_identity(),
                 .reversed = reversed,
                 .patch = spline,
                 .edges = edges};
    const double extent = patch_diagonal(spline);
    for (int i = 0; i < 4; i++) {
        const nurbs *side = patch_side(model->memory, spline, i);
        if (!side || !edges)
            return FAIL_MEMORY(model->err);
        if (patch_diagonal(side) <= COLLAPSED * extent)
            continue;
        edges[part.edge_count++] = model->edge_count;
        PROPAGATE(add_edge(model, side));
    }
    return model_builder_add_face(model, &part);
}

static cadkl_status add_solid(model_builder *model, const nurbs *spline, const patch_size *size)
{
    size_t *faces = ARENA_NEW(model->memory, size_t, 6);
    solid part = {.faces = faces,
                  .reference_volume = size->measure,
                  .folded_share = size->folded_share,
                  .patch = spline};
    for (int i = 0; i < 6; i++) {
        const nurbs *side = patch_side(model->memory, spline, i);
        if (!side || !faces)
            return FAIL_MEMORY(model->err);
        patch_size area;
        PROPAGATE(patch_measure(model, side, &area));
        if (area.measure <= COLLAPSED * pow(size->measure, 2.0 / 3.0))
            continue;
        /* In a right-handed patch, x_v cross x_w and x_u cross x_v point up u and w, x_u cross x_w down v. */
        const bool points_up = (i / 2 != 1) != size->left_handed;
        faces[part.face_count++] = model->face_count;
        PROPAGATE(add_face(model, side, points_up != (i % 2 == 1)));
    }
    return model_builder_add_solid(model, &part);
}

cadkl_status patch_add(model_builder *model, const nurbs *spline)
{
    static const char *const measures[] = {"length", "area", "volume"};
    const char *measure = measures[spline->dimension - 1];
    if (model->patch_count++ == MODEL_MAX_PATCHES)
        return MODEL_REFUSE(model, "holds over %d patches, the limit; keep only those in use",
                            MODEL_MAX_PATCHES);
    patch_size size;
    PROPAGATE(patch_measure(model, spline, &size));
    const defect damage = {.kind = DEFECT_DAMAGE};
    if (!(size.measure > COLLAPSED * pow(patch_diagonal(spline), spline->dimension)))
        return model_builder_add_defect(model, damage, "patch %zu has no %s, and is left out",
                                        model->patch_count, measure);
    if (size.folded_share > FOLDED)
        PROPAGATE(model_builder_add_defect(
            model, damage, "patch %zu is folded: its Jacobian has the other sign on %.2g%% of its %s",
            model->patch_count, 100.0 * size.folded_share, measure));
    if (spline->dimension == 1)
        return add_edge(model, spline);
    return spline->dimension == 2 ? add_face(model, spline, false) : add_solid(model, spline, &size);
}
