/* A file's named sets of elements or nodes. They hold ids, and are resolved only when needed. */
#ifndef CADKL_MESH_MESH_SETS_H
#define CADKL_MESH_MESH_SETS_H

#include "mesh/mesh_builder.h"
#include "mesh/name_index.h"

enum { SET_ANY_INSTANCE = -1 }; /* in a part's set: the instance that it is resolved for */

/* The ids from `first` to `last`; or with a `step` of 0, the first `last` members of the set `first`. */
typedef struct set_member {
    int64_t first, last;
    int32_t step, instance; /* or the elements' numbering, in a mesh that has several */
} set_member;

typedef struct mesh_set {
    const char *name;
    const char *title; /* a second name, where the first is a number; or NULL */
    const char *kind;  /* static, such as "property"; or NULL */
    int32_t scope;     /* in Abaqus: 0, the number of an instance, or the negative one of a part */
    bool foremost;     /* it is what its name means, where sets of other kinds share that */
    bool of_nodes;
    bool of_either; /* the file does not say whether its ids are those of nodes or of elements */
    bool unread;    /* the file gives its members in a way that is not evaluated */
    bool listed;    /* the file defines it, and does not merely mention it */
    bool cited;     /* as a member, so the members that it has now must stay as they are */
    size_t count, capacity;
    set_member *members;
} mesh_set;

static inline const char *mesh_set_kind(const mesh_set *set)
{
    return set->kind ? set->kind : "element set";
}

/* Start from {.pool = ...}. The pool owns all, and notes where memory runs out. */
typedef struct mesh_sets {
    arena *pool; /* while they are being built */
    size_t count, capacity;
    mesh_set *list;
    name_index names;
    name_index node_names; /* of mesh_sets_of_nodes() */
} mesh_sets;

/* The set of that name, which is new if there was none. The functions below pass over the -1 that stands for
 * a lack of memory. */
int32_t mesh_sets_named(mesh_sets *sets, int32_t scope, const char *name);
/* The same for a set of nodes, which may share its name with one of elements. */
int32_t mesh_sets_of_nodes(mesh_sets *sets, int32_t scope, const char *name);
/* The same with a number for a name; and for such a set where the file defines it. */
int32_t mesh_sets_cited(mesh_sets *sets, int32_t scope, int64_t number);
int32_t mesh_sets_numbered(mesh_sets *sets, int32_t scope, const char *kind, int64_t number);
void mesh_sets_add_range(mesh_sets *sets, int32_t set, set_member range);
/* What `other` holds now; or all that it will hold, if it is still empty. */
void mesh_sets_add_set(mesh_sets *sets, int32_t set, int32_t other, int32_t instance);

/* Resolves sets to the cells of a mesh that has ids. */
typedef struct set_walk {
    const cadkl_mesh *mesh;
    id_index cells, nodes; /* the latter only if there are sets of nodes */
    struct set_visit *visits;
    size_t round;
    size_t marked; /* how many marks it has changed */
    bool unread;   /* it has met such a set */
    bool as_nodes; /* sets `of_either` hold nodes */
} set_walk;

/* False if memory runs out. */
bool set_walk_create(const cadkl_mesh *mesh, arena *pool, set_walk *out);
/* Sets marks[cell] for the set's cells, a part's in one instance or in all; or marks[point] for a set of
 * nodes. Ids of nothing are passed over. */
bool set_walk_mark_in(set_walk *walk, int32_t set, int32_t instance, int32_t mark, int32_t *marks);
bool set_walk_mark(set_walk *walk, int32_t set, int32_t mark, int32_t *marks);

/* Sets marks[point] for the nodes of these sets, of a mesh as it was read. A name means a set of nodes where
 * there is one, and else what cadkl_mesh_select_sets() takes. */
cadkl_status mesh_choose_nodes(const cadkl_mesh *mesh, size_t count, const char *const *names, bool *marks,
                               cadkl_error *err);

#endif
