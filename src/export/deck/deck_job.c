#include "export/deck/deck_job.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "import/text/source_text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MANY_GROUPS = 100000 };

/* Of a sample's largest shift, or of the range of its values. Chosen: far below the error of the modes, and
 * yet eight columns hold a thickness that scatters by a few percent. */
static const double ROUNDING_SHARE = 1e-5;
static const double DEFAULT_POISSON = 0.3; /* that of steel */

static bool at_cells(const deck_job *job)
{
    return job->sampler->locations.at == CADKL_AT_CELLS;
}

static bool is_of_other_solver(const deck_job *job)
{
    return job->mesh->deck && !job->native;
}

static cadkl_status check_settings(const deck_job *job, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const bool templated = sampler->template_text && !sampler->displace;
    if (sampler->property_count > 1 && !templated)
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "cadkl cannot tell where in a deck each of several properties belongs; give your cards with "
            "--template, and in them {%s} and the other names%s",
            sampler->properties->names[0], job->whole ? "; and leave out --whole" : "");
    if (sampler->property_count > 1 && sampler->levels)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "--levels sorts the elements by one value, and would average the scatter of the other "
                    "properties away; leave it out");
    if (job->whole && !job->native)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "--whole copies your deck, but %s is no deck for %s, which %s would be; give the output "
                    "the ending of the deck's own solver, or leave out --whole",
                    mesh_name(job->mesh), job->dialect->solver, job->path);
    if (job->whole && templated)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "a template's cards have no place in a whole deck; leave one out");
    if (templated || sampler->displace)
        return CADKL_OK;
    if (job->quantity == AS_MODULUS && !at_cells(job))
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "a deck takes materials with --at cells, or moved nodes with --displace; for other values "
            "at the nodes, give --as thickness or temperature, or their line with --template");
    if (job->quantity == AS_TEMPERATURE && (at_cells(job) || sampler->of_factors))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "a deck takes temperatures at the nodes, and not as factors; give --mean, and leave out "
                    "--at cells and --levels");
    if (sampler->of_factors && is_of_other_solver(job))
        return JOB_REFUSE(
            job, NULL, err,
            "its materials and sections carry over only into a deck for its own solver, not for %s; "
            "give the output that ending, or give --mean",
            job->dialect->solver);
    if (sampler->levels && !at_cells(job))
        return FAIL(err, CADKL_ERR_ARGUMENT, "--levels is for elements; give --at cells");
    if (job->quantity != AS_MODULUS && (sampler->thickness > 0 || !isnan(sampler->poisson)))
        return FAIL(err, CADKL_ERR_ARGUMENT, "--poisson and --thickness go with a modulus, not with a %s",
                    QUANTITY_NAMES[job->quantity]);
    return CADKL_OK;
}

static bool is_sampled_shell(const placement *place, size_t cell)
{
    const cadkl_mesh *chosen = place->source;
    bool sampled = cell_type_dimension(chosen->cell_types[cell]) == 2;
    for (int64_t k = 0; sampled && place->covered && k < mesh_cell_size(chosen, cell); k++)
        sampled = place->covered[mesh_cell_nodes(chosen, cell)[k]];
    return sampled;
}

static cadkl_status list_locations(deck_job *job, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const placement *place = &sampler->place;
    const cadkl_mesh *points = sampler->displace ? sampler->motion.mesh : &place->mesh;
    const cadkl_mesh *cells = at_cells(job) ? &place->mesh : place->source;
    const bool thick = job->quantity == AS_THICKNESS && !sampler->template_text;
    job->point_places = ARENA_NEW(job->pool, uint32_t, job->mesh->point_count);
    job->moved = ARENA_NEW(job->pool, bool, job->mesh->point_count);
    job->element_cells = ARENA_NEW(job->pool, uint32_t, cells->cell_count);
    job->element_values = ARENA_NEW(job->pool, double, cells->cell_count);
    job->sampled_instances = ARENA_NEW(job->pool, bool, job->mesh->instance_count + 1);
    if (job->pool->failed)
        return FAIL_MEMORY(err);
    for (size_t k = 0; !at_cells(job) && k < points->point_count; k++) {
        const size_t point = points->point_origins ? points->point_origins[k] : k;
        job->point_places[point] = (uint32_t)k + 1;
        job->sampled_instances[job->mesh->point_instances ? job->mesh->point_instances[point] : 0] |= !thick;
    }
    for (size_t cell = 0; cell < cells->cell_count; cell++)
        if (at_cells(job) || (thick && is_sampled_shell(place, cell)))
            job->element_cells[job->element_count++] = (uint32_t)mesh_cell_origin(cells, cell);
    for (size_t k = 0; k < job->element_count; k++)
        job->sampled_instances[job->mesh->cell_instances ? job->mesh->cell_instances[job->element_cells[k]]
                                                         : 0] = true;
    job->dimension = at_cells(job) ? place->dimension : 2;
    if (thick && (job->element_count == 0 || job->dimension != 2))
        return JOB_REFUSE(job, NULL, err,
                          "a thickness needs shell elements on the field's domain; choose some with --set");
    return CADKL_OK;
}

static cadkl_status check_id(const deck_job *job, const char *noun, int64_t id, cadkl_error *err)
{
    if (id < 1 || id > INT32_MAX)
        return FAIL(err, CADKL_ERR_GEOMETRY, "%s: %s %" PRId64 " cannot stand in a deck; number from 1 to %d",
                    mesh_name(job->mesh), noun, id, INT32_MAX);
    return CADKL_OK;
}

static void report_assumptions(const deck_job *job)
{
    const char *name = mesh_name(job->mesh);
    if (job->plain_material && is_of_other_solver(job))
        JOB_WARN(job, NULL,
                 "its materials do not carry over into a deck for %s, whose elements get the modulus and a "
                 "Poisson's ratio of %g alone",
                 job->dialect->solver, deck_job_poisson(job));
    else if (job->plain_material)
        context_warn(
            job->context,
            "%s gives %s elements no material, so theirs holds the modulus and a Poisson's ratio of %g "
            "alone; a density, expansion or plasticity of yours is lost. To keep them, give --on the "
            "deck with the materials and sections, or your cards with --template",
            name, job->largest_own ? "some" : "its", deck_job_poisson(job));
    if (job->least_own < job->largest_own && !job->sampler->of_factors)
        context_warn(
            job->context,
            "%s: its %s from %g to %g, and the sample replaces them all; to vary each about its own, "
            "leave out --mean and give --std in %%, or choose one with --set",
            name, job->quantity == AS_MODULUS ? "materials have moduli" : "shells have thicknesses",
            job->least_own, job->largest_own);
}

cadkl_status deck_job_create(const cadkl_context *context, const deck_dialect *dialect,
                             const cadkl_sampler *sampler, const char *path, arena *pool, deck_job *job,
                             cadkl_error *err)
{
    const cadkl_mesh *chosen = sampler->place.source;
    const cadkl_mesh *mesh = chosen->whole ? chosen->whole : chosen;
    *job = (deck_job){.context = context,
                      .dialect = dialect,
                      .sampler = sampler,
                      .pool = pool,
                      .path = path,
                      .quantity = sampler->displace ? AS_DISPLACEMENT : sampler->quantity,
                      .native = mesh->format && strcmp(mesh->format, dialect->format) == 0,
                      .whole = sampler->whole_decks,
                      .mesh = mesh,
                      .edits.pool = pool,
                      .least_own = INFINITY};
    if (sampler->place.own)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "%s needs the numbers of your nodes and elements; give --on MESH", path);
    PROPAGATE(check_settings(job, err));
    PROPAGATE(list_locations(job, err));
    for (size_t point = 0; !job->whole && point < mesh_node_count(mesh); point++)
        PROPAGATE(job->point_places[point] ? check_id(job, "node", mesh_point_id(mesh, point), err)
                                           : CADKL_OK);
    for (size_t element = 0; !job->whole && element < job->element_count; element++)
        PROPAGATE(check_id(job, "element", deck_job_element_id(job, element), err));
    return CADKL_OK;
}

cadkl_status deck_job_plan(deck_job *job, cadkl_status (*plan)(deck_job *job, cadkl_error *err),
                           cadkl_error *err)
{
    PROPAGATE(plan(job, err));
    report_assumptions(job);
    return deck_edits_finish(job->context, &job->edits, job->native, err);
}

void deck_job_release(deck_job *job)
{
    deck_edits_release(&job->edits);
    source_release(&job->text);
}

static cadkl_status index_ids(deck_job *job, cadkl_error *err)
{
    const cadkl_mesh *mesh = job->mesh;
    int64_t *ids = ARENA_NEW(job->pool, int64_t, size_max(mesh->point_count, job->element_count));
    for (size_t point = 0; ids && point < mesh->point_count; point++)
        ids[point] = mesh_point_id(mesh, point);
    if (!ids || !id_index_build(mesh_node_count(mesh), ids, NULL, job->pool, &job->point_index))
        return FAIL_MEMORY(err);
    for (size_t element = 0; element < job->element_count; element++)
        ids[element] = deck_job_element_id(job, element);
    if (!id_index_build(job->element_count, ids, NULL, job->pool, &job->element_index))
        return FAIL_MEMORY(err);
    if (id_index_repeated(&job->point_index) >= 0 || id_index_repeated(&job->element_index) >= 0)
        return JOB_REFUSE(job, NULL, err,
                          "its nodes or elements repeat their numbers, which %s does not allow; number them "
                          "through, or write a deck for its own solver",
                          job->dialect->solver);
    return CADKL_OK;
}

cadkl_status deck_job_open(deck_job *job, deck_mesh_writer *write_mesh, cadkl_error *err)
{
    const char *path = job->native ? job->mesh->files[0] : NULL;
    struct stat facts;
    if (path && (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode)))
        return JOB_REFUSE(job, NULL, err, "the deck has to be read a second time; give it as a file");
    if (write_mesh)
        PROPAGATE(index_ids(job, err));
    if (path || !write_mesh) {
        PROPAGATE(source_read_text(job->context, path, &job->text, err));
    } else {
        FILE *stream = open_memstream(&job->text.data, &job->text.size);
        if (!stream)
            return FAIL_MEMORY(err);
        const cadkl_status status = write_mesh(job, stream, err);
        const bool failed = ferror(stream);
        if (fclose(stream) != 0 || failed)
            return FAIL_MEMORY(err);
        PROPAGATE(status);
    }
    job->request =
        (mesh_request){.path = mesh_name(job->mesh), .output_count = !job->whole, .outputs = &job->path};
    return CADKL_OK;
}

void deck_job_adopt(deck_job *job, deck_files *files)
{
    job->edits.files = *files;
    *files = (deck_files){0};
    if (job->edits.files.count) {
        job->edits.files.list[0].content = job->text;
        job->text = (source){0};
    }
}

int64_t deck_job_find_point(const deck_job *job, int64_t id)
{
    return id_index_find(&job->point_index, 0, id);
}

int64_t deck_job_find_element(const deck_job *job, int dimension, int64_t id)
{
    return dimension == job->dimension ? id_index_find(&job->element_index, 0, id) : -1;
}

cadkl_status deck_job_group(deck_job *job, const uint32_t *recipes, cadkl_error *err)
{
    const int32_t *owners = job->by_instance ? job->mesh->cell_instances : NULL;
    const deck_members members = {job->element_count, ARENA_NEW(job->pool, deck_member, job->element_count)};
    for (size_t k = 0; members.list && k < members.count; k++)
        members.list[k] =
            (deck_member){owners ? owners[job->element_cells[k]] : 0, recipes ? recipes[k] : 0, (uint32_t)k};
    if (!members.list || !deck_groups_create(members, job->sampler->levels, job->pool, &job->groups))
        return FAIL_MEMORY(err);
    if (job->groups.most > MANY_GROUPS && !job->sampler->levels && !job->sampler->template_text)
        context_warn(job->context,
                     "each deck gets %zu sections, which solvers read slowly; --levels 200 makes fewer",
                     job->groups.most);
    return CADKL_OK;
}

void deck_job_note_own(deck_job *job, double own)
{
    job->least_own = fmin(job->least_own, own);
    job->largest_own = fmax(job->largest_own, own);
}

cadkl_status deck_job_assume_material(deck_job *job, int64_t id, cadkl_error *err)
{
    if (job->sampler->of_factors)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "%s gives element %" PRId64 " no material whose modulus could be the mean; give --mean, "
                    "or with --on the deck that holds the materials and sections",
                    mesh_name(job->mesh), id);
    job->plain_material = true;
    return CADKL_OK;
}

double deck_job_poisson(const deck_job *job)
{
    return isnan(job->sampler->poisson) ? DEFAULT_POISSON : job->sampler->poisson;
}

void deck_job_describe(const deck_job *job, const char *place, cadkl_error *err, const char *format, ...)
{
    char cause[700];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    const deck_file *file = place && job->native ? deck_edits_file(&job->edits, place) : NULL;
    if (file)
        error_format(err, "%s: line %zu: %s", file->path, source_line(file->text, place), cause);
    else
        error_format(err, "%s: %s", mesh_name(job->mesh), cause);
}

void deck_job_write_rows(deck_job *job, size_t count, size_t row_room, text_row_fn *write_row,
                         const void *user, FILE *stream)
{
    if (job->status == CADKL_OK)
        job->status = text_rows_write(job->context, stream, count, row_room, write_row, user, job->err);
}

void deck_job_comment_out(deck_job *job, const deck_edit *edit, FILE *stream)
{
    deck_put_comments(job->dialect->comment, edit->first, edit->end, stream);
}

static void load_shifts(deck_job *job)
{
    for (size_t point = 0; point < job->mesh->point_count; point++) {
        const size_t place = job->point_places[point];
        const double length = place ? vec3_norm(job->values + 3 * (place - 1)) : 0;
        job->moved[point] = length > 0;
        job->tolerance = fmax(job->tolerance, ROUNDING_SHARE * length);
    }
}

/* Of the values at its nodes, the least goes to *least. */
static double corner_mean(const deck_job *job, size_t cell, double *least)
{
    const int64_t *nodes = mesh_cell_nodes(job->mesh, cell);
    const element *shape = element_of(job->mesh->cell_types[cell]);
    const int64_t corners = shape ? shape->corner_count : mesh_cell_size(job->mesh, cell);
    double excess = 0;
    *least = INFINITY;
    for (int64_t k = 0; k < mesh_cell_size(job->mesh, cell); k++)
        *least = fmin(*least, deck_job_value(job, nodes[k]));
    for (int64_t k = 0; k < corners; k++)
        excess += deck_job_value(job, nodes[k]) - *least;
    return *least + excess / (double)corners;
}

static cadkl_status load_elements(deck_job *job, size_t number, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    for (size_t k = 0; k < job->element_count; k++) {
        double least = at_cells(job) ? job->values[k] : 0;
        job->element_values[k] = at_cells(job) ? least : corner_mean(job, job->element_cells[k], &least);
        if (least <= 0 && !sampler->template_text)
            return FAIL(err, CADKL_ERR_ARGUMENT,
                        "sample %zu gives element %" PRId64 " a %s of %g%s; keep it above 0 with "
                        "%s--marginal lognormal --std S",
                        number, deck_job_element_id(job, k),
                        job->quantity == AS_MODULUS ? "Young's modulus" : "thickness", least,
                        sampler->of_factors ? " times its own" : "", sampler->of_factors ? "" : "--mean M ");
    }
    deck_groups_load(&job->groups, job->element_count ? job->element_values : job->values);
    return CADKL_OK;
}

cadkl_status deck_job_load(deck_job *job, size_t number, const double *values, cadkl_error *err)
{
    job->values = values;
    job->tolerance = 0;
    if (job->quantity == AS_DISPLACEMENT) {
        load_shifts(job);
        return CADKL_OK;
    }
    double low = INFINITY;
    double high = -INFINITY;
    for (size_t k = 0; k < job->sampler->locations.count; k++) {
        low = fmin(low, values[k]);
        high = fmax(high, values[k]);
    }
    job->tolerance = ROUNDING_SHARE * (high - low);
    return load_elements(job, number, err);
}

cadkl_status deck_job_write(deck_job *job, size_t number, int32_t instance, FILE *stream, cadkl_error *err)
{
    const char *comment = job->dialect->comment;
    const char *usage = instance == DECK_OUTSIDE ? "Include it outside the assembly\n" : job->usage;
    if (!job->whole)
        fprintf(stream, "%s Sample %zu, written by cadkl %s\n", comment, number, cadkl_version());
    if (instance > 0) {
        const mesh_instance *placed = &job->mesh->instances[instance];
        fprintf(stream, "%s Include it inside the %s %.80s\n", comment,
                placed->dependent ? "part" : "instance", placed->dependent ? placed->part : placed->name);
    } else if (!job->whole && usage) {
        deck_put_comments(comment, usage, usage + strlen(usage), stream);
    }
    job->instance = instance;
    job->status = CADKL_OK;
    job->err = err;
    PROPAGATE(deck_edits_write(&job->edits, comment, job->whole, job, stream, err));
    return job->status;
}
