/* Spline patches, from a file's numbers to the edges, faces and solids of a model. */
#ifndef CADKL_IMPORT_PATCH_PATCH_H
#define CADKL_IMPORT_PATCH_PATCH_H

#include "import/builder/model_builder.h"
#include "import/patch/number_list.h"

/* These three refuse what is senseless, naming `line`. The lists may be changed, and are kept. */
cadkl_status patch_set_axis(const model_builder *model, size_t line, double degree, number_list knots,
                            knot_vector *out);
/* With the axes set, checks the number of control points against the limits. */
cadkl_status patch_check_size(const model_builder *model, size_t line, const nurbs *spline);
cadkl_status patch_set_weights(const model_builder *model, size_t line, number_list weights, nurbs *spline);

bool patch_is_clamped(const nurbs *spline);
/* A clamped copy in `pool`, of the same shape and parameters. NULL when memory runs out. */
nurbs *patch_clamped(arena *pool, const nurbs *spline);

/* Adds a clamped patch that lies in model->memory, with its sides. One of no size is left out. */
cadkl_status patch_add(model_builder *model, const nurbs *spline);
/* After the last patch: bounds all parts, finds the interfaces, and keeps each shared side once. */
cadkl_status patch_join(model_builder *model);

#endif
