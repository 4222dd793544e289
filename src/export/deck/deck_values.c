#include "export/deck/deck_values.h"

#include "base/context.h"
#include "base/error.h"
#include "base/size.h"
#include "mesh/mesh_deck.h"
#include "mesh/mesh_sets.h"

#include <string.h>
#include <strings.h>

static bool prefix_taken(const cadkl_mesh *mesh, const char *prefix)
{
    bool taken = false;
    for (size_t k = 0; mesh->sets && k < mesh->sets->count; k++)
        taken |= strncasecmp(mesh->sets->list[k].name, prefix, strlen(prefix)) == 0;
    for (size_t k = 0; mesh->deck && k < mesh->deck->material_count; k++)
        taken |= strncasecmp(mesh->deck->materials[k].name, prefix, strlen(prefix)) == 0;
    return taken;
}

void deck_values_choose_prefix(const cadkl_mesh *mesh, const char *word, deck_values *values)
{
    char prefix[sizeof values->prefix / 2] = "KL";
    for (size_t length = 2; length + 1 < sizeof prefix && prefix_taken(mesh, prefix);)
        prefix[length++] = 'X';
    *text_copy(text_copy(values->prefix, prefix), word) = '\0';
}

const int64_t *deck_values_element_ids(const deck_job *job)
{
    int64_t *ids = ARENA_NEW(job->pool, int64_t, job->element_count);
    for (size_t element = 0; ids && element < job->element_count; element++)
        ids[element] = deck_job_element_id(job, element);
    return ids;
}

bool deck_values_split(const deck_job *job, const deck_values *values)
{
    bool has_global = false;
    for (size_t k = 0; k < values->recipe_count; k++)
        has_global |= values->recipes[k].has_global;
    return has_global && job->element_count && job->mesh->instance_count;
}

typedef struct row_run {
    const deck_job *job;
    const deck_values *values;
    const deck_member *members;
    unsigned scopes;
} row_run;

static char *write_row(char *out, size_t row, const void *user)
{
    const row_run *run = user;
    const deck_dialect *dialect = run->job->dialect;
    const deck_values *values = run->values;
    const deck_member *member = &run->members[row];
    const deck_group *group = &values->groups->list[values->groups->of_index[member->index]];
    const size_t levels = values->groups->levels;
    const int64_t id = values->ids[member->index];
    char set[DECK_NAME_SIZE + NUMBER_ROOM];
    char *end = text_copy(set, values->prefix);
    if (run->job->mesh->instance_count)
        end = text_integer(end, member->instance);
    *text_integer(text_copy(end, "_"), levels ? (int64_t)(member->recipe * levels + group->level + 1) : id) =
        '\0';
    if (values->with_sets && (run->scopes >> DECK_LOCAL & 1))
        out = dialect->set_member(out, set, id, member == group->members);
    if (member + 1 < group->members + group->size)
        return out;
    const deck_job *job = run->job;
    const double *properties = job->sampler->property_count > 1 ? job->values + member->index : NULL;
    return deck_cards_fill(
        &values->recipes[member->recipe], dialect,
        &(deck_filling){run->scopes, group->value, set, id, properties, job->sampler->locations.count}, out);
}

void deck_values_write(deck_job *job, const deck_values *values, int32_t instance, FILE *stream)
{
    deck_members members = values->groups->members;
    unsigned scopes = 1U << DECK_GLOBAL;
    if (instance != DECK_OUTSIDE) {
        members = deck_members_in(members, instance);
        scopes = 1U << DECK_LOCAL | (deck_values_split(job, values) ? 0 : scopes);
    }
    size_t room = 0;
    for (size_t k = 0; k < values->recipe_count; k++)
        room = size_max(room, values->recipes[k].room);
    deck_job_write_rows(job, members.count, room + DECK_ROW_ROOM, write_row,
                        &(row_run){job, values, members.list, scopes}, stream);
}

static void write_template(deck_job *job, const deck_edit *edit, FILE *stream)
{
    (void)edit;
    deck_values_write(job, job->state, job->instance, stream);
}

static cadkl_status group_nodes(deck_job *job, deck_values *values, cadkl_error *err)
{
    const cadkl_mesh *mesh = &job->sampler->place.mesh;
    const size_t count = mesh_node_count(mesh);
    const deck_members members = {count, ARENA_NEW(job->pool, deck_member, count)};
    int64_t *ids = ARENA_NEW(job->pool, int64_t, count);
    if (job->pool->failed)
        return FAIL_MEMORY(err);
    for (size_t k = 0; k < count; k++) {
        members.list[k] = (deck_member){
            job->by_instance && mesh->point_instances ? mesh->point_instances[k] : 0, 0, (uint32_t)k};
        ids[k] = mesh_point_id(mesh, k);
    }
    values->ids = ids;
    return deck_groups_create(members, 0, job->pool, &job->groups) ? CADKL_OK : FAIL_MEMORY(err);
}

static cadkl_status read_cards(const deck_job *job, deck_cards *cards, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const cadkl_properties *properties = sampler->properties;
    bool used[MAX_PROPERTIES] = {false};
    cadkl_error cause;
    if (deck_cards_add_template(cards, job->dialect, sampler->template_text, properties, used, &cause) !=
        CADKL_OK)
        return FAIL(err, CADKL_ERR_FORMAT, "%s: %s", sampler->template_path, cause.message);
    if (job->pool->failed)
        return FAIL_MEMORY(err);
    if (!(cards->gaps & (1U << GAP_VALUE | 1U << GAP_PROPERTY)))
        return FAIL(err, CADKL_ERR_FORMAT, "%s: it has no {%s}; write that where the sample's value belongs",
                    sampler->template_path, properties ? properties->names[0] : "value");
    for (size_t property = 0; properties && property < properties->count; property++)
        if (!used[property])
            context_warn(job->context, "%s has no {%s}, so the decks do not hold that property",
                         sampler->template_path, properties->names[property]);
    return CADKL_OK;
}

cadkl_status deck_values_plan_template(deck_job *job, cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    deck_values *values = job->state = ARENA_NEW(job->pool, deck_values, 1);
    deck_cards *cards = ARENA_NEW(job->pool, deck_cards, 1);
    if (job->pool->failed)
        return FAIL_MEMORY(err);
    cards->pool = job->pool;
    PROPAGATE(read_cards(job, cards, err));
    *values =
        (deck_values){&job->groups, deck_values_element_ids(job), cards, 1, cards->gaps >> GAP_SET & 1, ""};
    deck_values_choose_prefix(job->mesh, "", values);
    if (!job->dialect->set_member && (sampler->levels || values->with_sets))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "a template for %s takes {id} and the values, but no {set} or --levels",
                    job->dialect->solver);
    if (!job->element_count && (sampler->levels || values->with_sets))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "{set} and --levels are for elements; give --at cells, or use {id}");
    if (sampler->levels && (cards->gaps >> GAP_ID & 1))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "with --levels, a value belongs to many elements; use {set}, not {id}");
    job->by_instance = job->dialect->scope != NULL;
    job->with_outside = job->by_instance && deck_values_split(job, values);
    deck_edits_add(&job->edits, (deck_edit){.write = write_template});
    return job->element_count ? deck_job_group(job, NULL, err) : group_nodes(job, values, err);
}
