/* Narrowing a mesh to the sets, parts and instances that the user names, and finding their nodes. */
#include "base/error.h"
#include "base/size.h"
#include "mesh/mesh_sets.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LIST_SIZE = 300, KIND_SIZE = 40 };

typedef struct choice {
    const cadkl_mesh *mesh;
    set_walk walk;
    int32_t
        *marks; /* [cell, or with walk.as_nodes point]: the number of the last name that took it, from 1 */
    int32_t mark;
    bool found, failed;
} choice;

/* How well a name suits a set. Titles that differ in letter case are different groups, so an exact one goes
 * first. */
typedef enum name_fit { FIT_NONE, FIT_ELEMENTS, FIT_FOREMOST, FIT_TITLE, FIT_FOREMOST_TITLE } name_fit;

/* What follows "KIND:" in `name`, if that is the set's kind; else NULL. */
static const char *after_kind(const mesh_set *set, const char *name)
{
    char kind[KIND_SIZE];
    const size_t length = strcspn(name, ":");
    if (!name[length] || length >= sizeof kind)
        return NULL;
    *(char *)mempcpy(kind, name, length) = '\0';
    return names_agree(kind, mesh_set_kind(set)) ? name + length + 1 : NULL;
}

static bool is_called(const mesh_set *set, const char *name)
{
    return name && (names_agree(set->name, name) || (set->title && names_agree(set->title, name)));
}

static name_fit fit_of(const mesh_set *set, bool of_nodes, const char *name)
{
    const bool suits = set->of_either || set->of_nodes == of_nodes;
    if (!set->listed || !suits || !(is_called(set, name) || is_called(set, after_kind(set, name))))
        return FIT_NONE;
    if (set->title && strcmp(set->title, name) == 0)
        return set->foremost ? FIT_FOREMOST_TITLE : FIT_TITLE;
    return set->foremost ? FIT_FOREMOST : FIT_ELEMENTS;
}

/* Takes the sets that suit the name best, which must be of one kind. */
static cadkl_status take_sets(choice *chosen, const char *name, cadkl_error *err)
{
    const mesh_sets *sets = chosen->mesh->sets;
    const mesh_set *first = NULL;
    name_fit best = FIT_NONE;
    for (size_t k = 0; k < sets->count; k++)
        if (fit_of(&sets->list[k], chosen->walk.as_nodes, name) > best) {
            first = &sets->list[k];
            best = fit_of(first, chosen->walk.as_nodes, name);
        }
    for (const mesh_set *set = first; set && set < sets->list + sets->count; set++) {
        if (fit_of(set, chosen->walk.as_nodes, name) != best)
            continue;
        if (strcmp(mesh_set_kind(set), mesh_set_kind(first)) != 0)
            return FAIL(err, CADKL_ERR_ARGUMENT, "%s: '%.80s' has two meanings; say '%s:%.80s' or '%s:%.80s'",
                        mesh_name(chosen->mesh), name, mesh_set_kind(first), first->name, mesh_set_kind(set),
                        set->name);
        chosen->found = true;
        chosen->failed |=
            !set_walk_mark(&chosen->walk, (int32_t)(set - sets->list), chosen->mark, chosen->marks);
    }
    return CADKL_OK;
}

/* "Instance.Set", of a set in the instance or in its part. */
static void take_set_of_instance(choice *chosen, size_t instance, const char *name)
{
    const cadkl_mesh *mesh = chosen->mesh;
    const size_t length = strlen(mesh->instances[instance].name);
    if (strncasecmp(name, mesh->instances[instance].name, length) != 0 || name[length] != '.')
        return;
    const name_index *names = chosen->walk.as_nodes ? &mesh->sets->node_names : &mesh->sets->names;
    int32_t set = name_index_find(names, (int32_t)instance, name + length + 1);
    if (set < 0)
        set = name_index_find(names, mesh->instances[instance].part_scope, name + length + 1);
    chosen->found |= set >= 0;
    chosen->failed |=
        set >= 0 && !set_walk_mark_in(&chosen->walk, set, (int32_t)instance, chosen->mark, chosen->marks);
}

/* The sets come first, and last the instances and parts. */
static cadkl_status take_named(choice *chosen, const char *name, cadkl_error *err)
{
    const cadkl_mesh *mesh = chosen->mesh;
    chosen->mark++;
    chosen->found = false;
    PROPAGATE(take_sets(chosen, name, err));
    for (size_t k = 1; k < mesh->instance_count; k++)
        take_set_of_instance(chosen, k, name);
    if (chosen->failed)
        return FAIL_MEMORY(err);
    if (chosen->walk.unread)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "%s: the members of '%.80s' follow from a rule that is not read; list them in a set of "
                    "their own",
                    mesh_name(mesh), name);
    if (chosen->found || chosen->walk.as_nodes)
        return CADKL_OK;
    for (size_t cell = 0; mesh->instance_count && cell < mesh->cell_count; cell++) {
        const mesh_instance *instance = &mesh->instances[mesh->cell_instances[cell]];
        if (instance->part && (names_agree(instance->name, name) || names_agree(instance->part, name))) {
            chosen->found = true;
            chosen->marks[cell] = chosen->mark;
        }
    }
    return CADKL_OK;
}

static void append_name(char list[LIST_SIZE], const char *name)
{
    const size_t used = strlen(list);
    (void)snprintf(list + used, LIST_SIZE - used, "%s%s", used ? ", " : "", name);
}

/* By a name that chooses it in a list with commas. A deck's numbers repeat between kinds. */
static void append_set(char list[LIST_SIZE], const cadkl_mesh *mesh, const mesh_set *set)
{
    const bool by_title = set->title && !strchr(set->title, ',');
    const bool with_kind = !by_title && mesh->deck && set->kind && !set->foremost;
    char name[LIST_SIZE / 2];
    (void)snprintf(name, sizeof name, "%s%s%s", with_kind ? set->kind : "", with_kind ? ":" : "",
                   by_title ? set->title : set->name);
    append_name(list, name);
}

static cadkl_status refuse_name(const cadkl_mesh *mesh, bool of_nodes, const char *name, cadkl_error *err)
{
    char list[LIST_SIZE] = "";
    for (size_t k = 0; mesh->sets && k < mesh->sets->count; k++) {
        const mesh_set *set = &mesh->sets->list[k];
        if (!of_nodes && set->of_nodes && fit_of(set, true, name))
            return FAIL(err, CADKL_ERR_ARGUMENT, "%s: '%.80s' is a %s; name a set of elements, or a part",
                        mesh_name(mesh), name, set->kind);
        if (of_nodes && set->listed && set->of_nodes)
            append_set(list, mesh, set);
    }
    for (size_t k = 1; k < mesh->instance_count; k++)
        append_name(list, mesh->instances[k].name);
    for (size_t k = 0; mesh->sets && k < mesh->sets->count; k++)
        if (mesh->sets->list[k].listed && !mesh->sets->list[k].of_nodes)
            append_set(list, mesh, &mesh->sets->list[k]);
    return FAIL(err, CADKL_ERR_ARGUMENT,
                "%s has no %selement set, part or physical group '%.80s'; it has %s%s", mesh_name(mesh),
                of_nodes ? "node set, " : "", name, *list ? list : "none at all",
                strlen(list) + 1 == LIST_SIZE ? "..." : "");
}

static cadkl_status choose_cells(const cadkl_mesh *mesh, size_t count, const char *const *names,
                                 arena *scratch, bool *kept, cadkl_error *err)
{
    if (!mesh->sets)
        return refuse_name(mesh, false, names[0], err);
    choice chosen = {.mesh = mesh, .marks = ARENA_NEW(scratch, int32_t, mesh->cell_count)};
    if (!set_walk_create(mesh, scratch, &chosen.walk) || scratch->failed)
        return FAIL_MEMORY(err);
    for (size_t k = 0; k < count; k++) {
        PROPAGATE(take_named(&chosen, names[k], err));
        if (!chosen.found)
            return refuse_name(mesh, false, names[k], err);
        bool any = false;
        for (size_t cell = 0; cell < mesh->cell_count; cell++) {
            any |= chosen.marks[cell] == chosen.mark;
            kept[cell] = chosen.marks[cell] != 0;
        }
        if (!any)
            return FAIL(err, CADKL_ERR_ARGUMENT,
                        "%s: '%.80s' holds no solid, surface or line elements; name another set",
                        mesh_name(mesh), names[k]);
    }
    return CADKL_OK;
}

/* Returns whether the last name took any. */
static bool mark_nodes(const choice *chosen, bool *marks)
{
    const cadkl_mesh *mesh = chosen->mesh;
    bool any = false;
    for (size_t item = 0; item < (chosen->walk.as_nodes ? mesh->point_count : mesh->cell_count); item++) {
        if (chosen->marks[item] != chosen->mark)
            continue;
        any = true;
        if (chosen->walk.as_nodes)
            marks[item] = true;
        for (int64_t k = 0; !chosen->walk.as_nodes && k < mesh_cell_size(mesh, item); k++)
            marks[mesh_cell_nodes(mesh, item)[k]] = true;
    }
    return any;
}

static cadkl_status choose_nodes(const cadkl_mesh *mesh, size_t count, const char *const *names,
                                 arena *scratch, bool *marks, cadkl_error *err)
{
    if (!mesh->sets)
        return refuse_name(mesh, true, names[0], err);
    choice chosen = {.mesh = mesh,
                     .marks = ARENA_NEW(scratch, int32_t, size_max(mesh->point_count, mesh->cell_count))};
    if (!set_walk_create(mesh, scratch, &chosen.walk) || scratch->failed)
        return FAIL_MEMORY(err);
    for (size_t k = 0; k < count; k++) {
        chosen.walk.as_nodes = true;
        PROPAGATE(take_named(&chosen, names[k], err));
        chosen.walk.as_nodes = chosen.found;
        if (!chosen.found)
            PROPAGATE(take_named(&chosen, names[k], err));
        if (!chosen.found)
            return refuse_name(mesh, true, names[k], err);
        if (!mark_nodes(&chosen, marks))
            return FAIL(err, CADKL_ERR_ARGUMENT, "%s: '%.80s' holds none of its nodes; name another set",
                        mesh_name(mesh), names[k]);
    }
    return CADKL_OK;
}

cadkl_status mesh_choose_nodes(const cadkl_mesh *mesh, size_t count, const char *const *names, bool *marks,
                               cadkl_error *err)
{
    arena scratch = {0};
    const cadkl_status status = choose_nodes(mesh, count, names, &scratch, marks, err);
    arena_release(&scratch);
    return status;
}

/* Leaves out the points that no cell uses. The connectivity is the piece's own. */
static cadkl_status drop_loose_points(cadkl_mesh *piece, arena *pool, arena *scratch, cadkl_error *err)
{
    const cadkl_mesh all = *piece;
    const bool with_values = all.values && all.values_at == CADKL_AT_NODES;
    int64_t *places = ARENA_NEW(scratch, int64_t, all.point_count);
    if (!places)
        return FAIL_MEMORY(err);
    size_t count = 0;
    for (int64_t link = 0; link < all.offsets[all.cell_count]; link++)
        count += places[all.connectivity[link]]++ == 0;
    piece->point_count = piece->implied_count = 0;
    piece->points = ARENA_NEW(pool, double, 3 * count);
    piece->point_ids = ARENA_NEW(pool, int64_t, count);
    piece->point_origins = ARENA_NEW(pool, uint32_t, count);
    piece->point_instances = all.point_instances ? ARENA_NEW(pool, int32_t, count) : NULL;
    piece->values = with_values ? ARENA_NEW(pool, double, count) : all.values;
    if (pool->failed)
        return FAIL_MEMORY(err);
    for (size_t point = 0; point < all.point_count; point++) {
        if (!places[point])
            continue;
        const size_t to = piece->point_count++;
        piece->implied_count += point >= mesh_node_count(&all);
        places[point] = (int64_t)to;
        memcpy(piece->points + 3 * to, all.points + 3 * point, 3 * sizeof(double));
        piece->point_ids[to] = mesh_point_id(&all, point);
        piece->point_origins[to] = (uint32_t)point;
        if (all.point_instances)
            piece->point_instances[to] = all.point_instances[point];
        if (with_values)
            piece->values[to] = all.values[point];
    }
    for (int64_t link = 0; link < all.offsets[all.cell_count]; link++)
        piece->connectivity[link] = places[all.connectivity[link]];
    return CADKL_OK;
}

static cadkl_status narrow(cadkl_mesh *mesh, size_t count, const char *const *names, arena *scratch,
                           cadkl_error *err)
{
    const cadkl_mesh *whole = mesh->whole ? mesh->whole : arena_copy(&mesh->memory, mesh, 1, sizeof *mesh);
    bool *kept = whole ? ARENA_NEW(scratch, bool, whole->cell_count) : NULL;
    if (!kept)
        return FAIL_MEMORY(err);
    cadkl_mesh piece;
    PROPAGATE(choose_cells(whole, count, names, scratch, kept, err));
    PROPAGATE(mesh_subset(whole, kept, &mesh->memory, &piece, err));
    PROPAGATE(drop_loose_points(&piece, &mesh->memory, scratch, err));
    piece.whole = whole;
    piece.memory = mesh->memory;
    piece.unit = mesh->unit;
    piece.max_distance = mesh->max_distance;
    *mesh = piece;
    return CADKL_OK;
}

cadkl_status cadkl_mesh_select_sets(cadkl_mesh *mesh, size_t count, const char *const *names,
                                    cadkl_error *err)
{
    if (count == 0)
        return FAIL(err, CADKL_ERR_ARGUMENT, "name at least one set of %s", mesh_name(mesh));
    arena scratch = {0};
    const cadkl_status status = narrow(mesh, count, names, &scratch, err);
    arena_release(&scratch);
    return status;
}
