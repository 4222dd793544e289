/* Telling the user when a scan does not suit its model, and why. */
#ifndef CADKL_INFER_SCAN_VERDICT_H
#define CADKL_INFER_SCAN_VERDICT_H

#include "infer/scan/deviation_data.h"

typedef struct scan_case {
    const cadkl_context *context;
    const cadkl_model *model;
    const cadkl_mesh *scan;
    nearest_search search;
    double scale; /* from the scan's unit to the model's */
    cloud sample;
    double size; /* of the scan or the model, whichever is smaller */
} scan_case;

/* Refuses a scan that has too few points to be aligned. */
cadkl_status verdict_alignable(const scan_case *job, cadkl_error *err);
/* Whether the scan is large enough for a search to mean anything: a speck fits anywhere. */
bool verdict_searchable(const scan_case *job);
/* Refuses a pose that does not fit. */
cadkl_status verdict_on_pose(const scan_case *job, const alignment *found, cadkl_error *err);
/* Warns of whatever casts doubt on the result, before any outliers are dropped. */
void verdict_on_result(const scan_case *job, const cadkl_deviation *result);

#endif
