/* A run of modes or samples on its way into files, in pieces whose size does not grow with their number. */
#ifndef CADKL_EXPORT_SAMPLES_SERIES_H
#define CADKL_EXPORT_SAMPLES_SERIES_H

#include "sample/sampler.h"

enum { SERIES_NAME_SIZE = MAX_PROPERTY_NAME + 24 };
enum { KRIGING_ARRAYS = 2 };
extern const char *const KRIGING_NAMES[KRIGING_ARRAYS];

typedef struct series {
    arena memory;
    const cadkl_context *context;
    cadkl_sampler *sampler;
    bool of_modes;
    bool displaced;
    bool smooth;           /* the interior follows the surface */
    size_t first, count;   /* `first` counts from 0 */
    size_t property_count; /* 1 for modes */

    const double *kriging; /* [KRIGING_NAMES][location] where there are measurements; else NULL */

    double *held; /* [held_count][property][location] */
    size_t held_first, held_count, held_capacity;
    double *shifts; /* [point of the motion's mesh][3] */
    size_t inverted_samples, first_inverted_sample, first_inverted_cell, most_inverted;
    size_t spread_samples; /* that move nodes outside the chosen sets */
} series;

/* "mode_001" or "sample_001"; `stem` replaces the word unless it is NULL. */
void series_name(const series *run, const char *stem, size_t column, char name[SERIES_NAME_SIZE]);
/* The stem of a property's arrays; NULL without properties. */
const char *series_property(const series *run, size_t property);

/* Before the three below. */
cadkl_status series_prepare(series *run, cadkl_error *err);
/* Fills values[location_count][count][property], all columns at some locations. */
cadkl_status series_rows(series *run, size_t first_location, size_t location_count, double *values,
                         cadkl_error *err);
/* One column, as values[property][location]; valid until the next call. Ascending order is fastest. */
cadkl_status series_column(series *run, size_t column, const double **values, cadkl_error *err);
/* Sets run->shifts, in the mesh's unit, for one sample, and notes the elements that it inverts. */
cadkl_status series_displace(series *run, size_t column, cadkl_error *err);
/* Warns of those, and of nodes outside the chosen sets that have moved. */
void series_report_motion(const series *run, const char *path);

/* Fails where `path` is one of the files that the sampler draws on. */
cadkl_status sampler_protect_inputs(const cadkl_sampler *sampler, const char *path, cadkl_error *err);

#endif
