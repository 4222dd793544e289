/* Samples on their way into one solver's decks. A dialect plans once: it scans the user's deck, refuses what
 * it cannot do, and lists edits (deck_edits.h). For each sample the job then calls their writers. */
#ifndef CADKL_EXPORT_DECK_DECK_JOB_H
#define CADKL_EXPORT_DECK_DECK_JOB_H

#include "export/deck/deck_edits.h"
#include "export/deck/deck_groups.h"
#include "mesh/mesh_builder.h"
#include "sample/sampler.h"

enum { DECK_OUTSIDE = -1 }; /* in place of an instance: what must stand outside all of them */

struct deck_job {
    const cadkl_context *context;
    const deck_dialect *dialect;
    const cadkl_sampler *sampler;
    arena *pool;
    const char *path; /* that the names of the decks derive from */
    sampled_quantity quantity;
    bool native; /* the mesh is a deck of this dialect */
    bool whole;  /* only where it is */

    /* As it was read, whatever the user has chosen of it. "Point" means an index into it. */
    const cadkl_mesh *mesh;
    uint32_t *point_places; /* [point]: where its value or shift is, counted from 1; 0 if it has none */
    /* The elements that get a modulus or a thickness, all of one dimension. "Element" means an index here. */
    size_t element_count;
    uint32_t *element_cells;
    int dimension;
    bool *sampled_instances; /* [instance] */
    /* After deck_job_open(). */
    source text;
    mesh_request request; /* for the scanner, which it keeps from warning a second time */
    id_index point_index, element_index;

    /* From the dialect. */
    void *state;
    const char *usage; /* lines that tell how to use a fragment */
    deck_edits edits;
    deck_groups groups;
    bool by_instance, with_outside; /* a fragment has a file for each instance; and one for DECK_OUTSIDE */
    double least_own, largest_own;
    bool plain_material;

    /* The sample at hand. */
    const double *values;   /* [property][location]; with AS_DISPLACEMENT, the shifts[][3] */
    double *element_values; /* from values at nodes, the mean of the corners' */
    bool *moved;            /* [point] */
    double tolerance;       /* what rounding may change a value or a coordinate by */
    int32_t instance;       /* of the file that is being written */
    cadkl_status status;    /* for the writers */
    cadkl_error *err;
};

/* Release with deck_job_release(), after a failure too. *job must not move. */
cadkl_status deck_job_create(const cadkl_context *context, const deck_dialect *dialect,
                             const cadkl_sampler *sampler, const char *path, arena *pool, deck_job *job,
                             cadkl_error *err);
void deck_job_release(deck_job *job);
/* With the dialect's plan, or that for a template. */
cadkl_status deck_job_plan(deck_job *job, cadkl_status (*plan)(deck_job *job, cadkl_error *err),
                           cadkl_error *err);
cadkl_status deck_job_load(deck_job *job, size_t number, const double *values, cadkl_error *err);
/* Instance 0 stands for all of a mesh without any. */
cadkl_status deck_job_write(deck_job *job, size_t number, int32_t instance, FILE *stream, cadkl_error *err);

/* For planning. */

/* Writes the nodes of a mesh from another format, or the job's elements, as plain cards of the dialect. */
typedef cadkl_status deck_mesh_writer(const deck_job *job, FILE *stream, cadkl_error *err);
/* Sets job->text, which is for a scanner: the user's main file, or for a mesh from another format what
 * `write_mesh` makes of it, so that one plan serves both. Without `write_mesh`, ids are not indexed. */
cadkl_status deck_job_open(deck_job *job, deck_mesh_writer *write_mesh, cadkl_error *err);
/* Takes the files over from the scanner, before that is closed. */
void deck_job_adopt(deck_job *job, deck_files *files);
/* Both yield -1 where there is none. They know no instances. */
int64_t deck_job_find_point(const deck_job *job, int64_t id);
int64_t deck_job_find_element(const deck_job *job, int dimension, int64_t id);
/* Has each sample fill job->groups. Elements with different recipes[element] never share a group. */
cadkl_status deck_job_group(deck_job *job, const uint32_t *recipes, cadkl_error *err);
/* Tells of a modulus or thickness that the deck gives some of the elements, for a warning where they differ.
 */
void deck_job_note_own(deck_job *job, double own);
/* For an element without a material: fails, or has the user warned that it gets a plain elastic one. */
cadkl_status deck_job_assume_material(deck_job *job, int64_t id, cadkl_error *err);
double deck_job_poisson(const deck_job *job); /* of that one */

void deck_job_describe(const deck_job *job, const char *place, cadkl_error *err, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
/* Puts the file and the line of `place`, which may be NULL, before the message, and yields the status. Places
 * are known after deck_job_adopt(). */
#define JOB_REFUSE(job, place, err, ...)                                                                     \
    (deck_job_describe((job), (place), (err), __VA_ARGS__), CADKL_ERR_ARGUMENT)
#define JOB_WARN(job, place, ...)                                                                            \
    do {                                                                                                     \
        cadkl_error warning;                                                                                 \
        deck_job_describe((job), (place), &warning, __VA_ARGS__);                                            \
        context_warn((job)->context, "%s", warning.message);                                                 \
    } while (0)

/* For writing. */

static inline int64_t deck_job_element_id(const deck_job *job, size_t element)
{
    return mesh_cell_id(job->mesh, job->element_cells[element]);
}

/* Of a point that has one. */
static inline double deck_job_value(const deck_job *job, size_t point)
{
    return job->values[job->point_places[point] - 1];
}

/* In the basic coordinate system. */
static inline void deck_job_position(const deck_job *job, size_t point, double x[3])
{
    const size_t place = job->point_places[point];
    for (int i = 0; i < 3; i++)
        x[i] = job->mesh->points[3 * point + i] + (place ? job->values[3 * (place - 1) + i] : 0);
}

/* What the sample's value is multiplied by to give a constant that is `own` in the deck. All moduli of an
 * element keep their ratios to the `first`, and so do the thicknesses of its layers to their sum. */
static inline double deck_job_multiple(const deck_job *job, double own, double first)
{
    return job->sampler->of_factors ? own : own / first;
}

/* text_rows_write(), with its failure left in the job. */
void deck_job_write_rows(deck_job *job, size_t count, size_t row_room, text_row_fn *write_row,
                         const void *user, FILE *stream);
/* A writer that turns the lines of its range into comments. */
void deck_job_comment_out(deck_job *job, const deck_edit *edit, FILE *stream);

#endif
