/* A sampler's modes or samples on their way into the basis of the user's patches. */
#ifndef CADKL_ISOGEOMETRIC_PROJECTOR_H
#define CADKL_ISOGEOMETRIC_PROJECTOR_H

#include "export/samples/series.h"
#include "isogeometric/patch_motion.h"

struct cadkl_projector {
    arena memory;
    cadkl_patches patches; /* a copy that borrows their arrays */
    bool displace;
    projection onto;
    patch_motion motion; /* if `displace` */
    cadkl_mesh mesh;
    double *fitted; /* [point of the rule] */

    size_t error_count, error_room;
    double *errors; /* malloc'ed */
};

/* One call. */
typedef struct projector_run {
    cadkl_projector *projector;
    series source;
    size_t
        size; /* of a result: the coefficients of all properties, or the coordinates of the control points */
    size_t negative_count, first_negative;
    size_t folded_count, first_folded;
    patch_fold fold; /* in that sample */
} projector_run;

/* Takes all of the run's results in turn from projector_result(). */
typedef cadkl_status projector_consumer(projector_run *run, void *user, cadkl_error *err);

/* The body of a public call: checks, runs `consume`, and warns, naming `path` unless it is NULL. `first`
 * counts from 1. */
cadkl_status projector_call(cadkl_context *context, cadkl_projector *projector, cadkl_sampler *sampler,
                            bool of_modes, size_t first, size_t count, const char *path,
                            projector_consumer *consume, void *user, cadkl_error *err);

/* result[run->size] of the mode or sample at `column`. */
cadkl_status projector_result(projector_run *run, size_t column, double *result, cadkl_error *err);
/* A consumer that puts them one after the other at `results`. */
cadkl_status projector_collect(projector_run *run, void *results, cadkl_error *err);

#endif
