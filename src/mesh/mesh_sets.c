#include "mesh/mesh_sets.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static int32_t find_or_add(mesh_sets *sets, name_index *names, int32_t scope, const char *name)
{
    const int32_t known = name_index_find(names, scope, name);
    if (known >= 0)
        return known;
    const char *kept = arena_copy_text(sets->pool, name);
    if (!kept || !ARENA_RESERVE(sets->pool, sets->list, sets->capacity, sets->count + 1) ||
        !name_index_put(names, scope, kept, (int32_t)sets->count, sets->pool))
        return -1;
    sets->list[sets->count] = (mesh_set){.name = kept, .scope = scope};
    return (int32_t)sets->count++;
}

int32_t mesh_sets_named(mesh_sets *sets, int32_t scope, const char *name)
{
    return find_or_add(sets, &sets->names, scope, name);
}

int32_t mesh_sets_of_nodes(mesh_sets *sets, int32_t scope, const char *name)
{
    const int32_t set = find_or_add(sets, &sets->node_names, scope, name);
    if (set >= 0) {
        sets->list[set].of_nodes = true;
        sets->list[set].kind = "node set";
    }
    return set;
}

int32_t mesh_sets_cited(mesh_sets *sets, int32_t scope, int64_t number)
{
    char name[sizeof "-9223372036854775808"];
    (void)snprintf(name, sizeof name, "%" PRId64, number);
    return mesh_sets_named(sets, scope, name);
}

int32_t mesh_sets_numbered(mesh_sets *sets, int32_t scope, const char *kind, int64_t number)
{
    const int32_t set = mesh_sets_cited(sets, scope, number);
    if (set >= 0) {
        sets->list[set].kind = kind;
        sets->list[set].listed = true;
    }
    return set;
}

void mesh_sets_add_range(mesh_sets *sets, int32_t set, set_member range)
{
    if (set < 0)
        return;
    mesh_set *into = &sets->list[set];
    set_member *last = into->count && !into->cited ? &into->members[into->count - 1] : NULL;
    into->cited = false;
    if (last && last->step == 1 && range.step == 1 && last->instance == range.instance &&
        last->last < range.first && last->last + 1 == range.first)
        last->last = range.last;
    else if (ARENA_RESERVE(sets->pool, into->members, into->capacity, into->count + 1))
        into->members[into->count++] = range;
}

void mesh_sets_add_set(mesh_sets *sets, int32_t set, int32_t other, int32_t instance)
{
    if (other < 0)
        return;
    const size_t count = sets->list[other].count;
    sets->list[other].cited = true;
    mesh_sets_add_range(sets, set, (set_member){other, count ? (int64_t)count : INT64_MAX, 0, instance});
}

/* How many of a set's members are dealt with. That ends circles, and keeps sets of sets cheap. */
typedef struct set_visit {
    size_t round, done;
    int32_t instance;
} set_visit;

bool set_walk_create(const cadkl_mesh *mesh, arena *pool, set_walk *out)
{
    *out = (set_walk){.mesh = mesh, .visits = ARENA_NEW(pool, set_visit, mesh->sets->count)};
    bool with_nodes = false;
    for (size_t k = 0; k < mesh->sets->count; k++)
        with_nodes |= mesh->sets->list[k].of_nodes || mesh->sets->list[k].of_either;
    return out->visits && id_index_of_cells(mesh, pool, &out->cells) &&
           id_index_build(with_nodes ? mesh_node_count(mesh) : 0, mesh->point_ids, mesh->point_instances,
                          pool, &out->nodes);
}

/* Counts the marks that change. */
static size_t mark_range(const id_index *items, set_member range, int32_t mark, int32_t *marks)
{
    size_t changed = 0;
    for (size_t k = id_index_start(items, range.instance, range.first);
         k < items->count && items->entries[k].instance == range.instance &&
         items->entries[k].id <= range.last;
         k++)
        if (range.step == 1 || (items->entries[k].id - range.first) % range.step == 0) {
            changed += marks[items->entries[k].position] != mark;
            marks[items->entries[k].position] = mark;
        }
    return changed;
}

bool set_walk_mark_in(set_walk *walk, int32_t set, int32_t instance, int32_t mark, int32_t *marks)
{
    set_member *pending = NULL;
    size_t capacity = 0;
    size_t count = 0;
    bool room = true;
    const mesh_set *asked = &walk->mesh->sets->list[set];
    const id_index *items =
        asked->of_nodes || (asked->of_either && walk->as_nodes) ? &walk->nodes : &walk->cells;
    walk->round++;
    for (set_member next = {set, INT64_MAX, 0, instance};; next = pending[--count]) {
        const mesh_set *current = &walk->mesh->sets->list[next.first];
        set_visit *visit = &walk->visits[next.first];
        walk->unread |= current->unread;
        if (visit->round != walk->round || (current->scope < 0 && visit->instance != next.instance))
            *visit = (set_visit){walk->round, 0, next.instance};
        for (; room && visit->done < current->count && (int64_t)visit->done < next.last; visit->done++) {
            set_member member = current->members[visit->done];
            member.instance = member.instance == SET_ANY_INSTANCE ? next.instance : member.instance;
            room = ARRAY_RESERVE(pending, capacity, count + 1);
            if (member.step)
                walk->marked += mark_range(items, member, mark, marks);
            else if (room)
                pending[count++] = member;
        }
        if (count == 0)
            break;
    }
    free(pending);
    return room;
}

bool set_walk_mark(set_walk *walk, int32_t set, int32_t mark, int32_t *marks)
{
    const cadkl_mesh *mesh = walk->mesh;
    const int32_t scope = mesh->sets->list[set].scope;
    bool room = scope < 0 || set_walk_mark_in(walk, set, 0, mark, marks);
    for (size_t k = 0; room && scope < 0 && k < mesh->instance_count; k++)
        if (mesh->instances[k].part_scope == scope)
            room = set_walk_mark_in(walk, set, (int32_t)k, mark, marks);
    return room;
}
