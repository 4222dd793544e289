#include "import/mesh/gmsh/gmsh_groups.h"

#include "base/context.h"
#include "base/error.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { TITLE_SIZE = 256, DIMENSIONS = 4 };

/* Each dimension numbers its groups and its entities on its own, so each gets a scope. Those of points hold
 * nodes. */
static int32_t set_numbered(mesh_sets *sets, int64_t scope, int64_t tag)
{
    char name[GMSH_NAME_SIZE];
    (void)snprintf(name, sizeof name, "%" PRId64, tag);
    return (scope % DIMENSIONS ? mesh_sets_named : mesh_sets_of_nodes)(
        sets, (int32_t)scope, name + (tag < 0)); /* the sign is an orientation */
}

int32_t gmsh_group(mesh_sets *sets, int64_t dimension, int64_t tag)
{
    const int32_t set = set_numbered(sets, dimension & (DIMENSIONS - 1), tag);
    if (set >= 0) {
        sets->list[set].listed = true;
        sets->list[set].kind = "physical group";
    }
    return set;
}

int32_t gmsh_entity(mesh_sets *sets, int64_t dimension, int64_t tag)
{
    return set_numbered(sets, DIMENSIONS + (dimension & (DIMENSIONS - 1)), tag);
}

static void read_names(gmsh_stream *in, mesh_sets *sets)
{
    for (size_t left = gmsh_count(in, gmsh_text_integer(in)); left > 0 && gmsh_good(in); left--) {
        char title[TITLE_SIZE];
        const int64_t dimension = gmsh_text_integer(in);
        const int32_t set = gmsh_group(sets, dimension, gmsh_text_integer(in));
        gmsh_text_line(in, title, sizeof title);
        if (set >= 0)
            sets->list[set].title = arena_copy_text(sets->pool, title);
    }
}

static void skip_integers(gmsh_stream *in, int each)
{
    for (size_t left = each * gmsh_count(in, gmsh_size(in)); left > 0 && gmsh_good(in); left--)
        (void)gmsh_int(in);
}

static void read_entity(gmsh_stream *in, mesh_sets *sets, int dimension, bool partitioned)
{
    const int32_t entity = gmsh_entity(sets, dimension, gmsh_int(in));
    const int64_t parent_dimension = partitioned ? gmsh_int(in) : dimension;
    if (partitioned) {
        (void)gmsh_int(in);
        skip_integers(in, 1);
    }
    for (int k = 0; k < (dimension ? 6 : 3); k++)
        (void)gmsh_real(in);
    for (size_t left = gmsh_count(in, gmsh_size(in)); left > 0 && gmsh_good(in); left--) {
        const int64_t tag = gmsh_int(in);
        if (parent_dimension == dimension)
            mesh_sets_add_set(sets, gmsh_group(sets, dimension, tag), entity, 0);
    }
    if (dimension)
        skip_integers(in, 1);
}

static void read_entities(gmsh_stream *in, mesh_sets *sets, bool partitioned)
{
    size_t counts[DIMENSIONS];
    if (partitioned) {
        (void)gmsh_size(in);
        skip_integers(in, 2);
    }
    for (int dimension = 0; dimension < DIMENSIONS; dimension++)
        counts[dimension] = gmsh_count(in, gmsh_size(in));
    for (int dimension = 0; dimension < DIMENSIONS; dimension++)
        for (size_t left = counts[dimension]; left > 0 && gmsh_good(in); left--)
            read_entity(in, sets, dimension, partitioned);
}

bool gmsh_read_groups(gmsh_stream *in, mesh_sets *sets)
{
    const bool partitioned = strcmp(in->section, "PartitionedEntities") == 0;
    gmsh_stream trial = *in;
    if (strcmp(in->section, "PhysicalNames") == 0)
        read_names(&trial, sets);
    else if (partitioned || strcmp(in->section, "Entities") == 0)
        read_entities(&trial, sets, partitioned);
    else
        return false;
    gmsh_skip_section(in);
    if (trial.status == CADKL_ERR_FORMAT && in->status == CADKL_OK)
        context_warn(in->request->context, "%s: its $%s is damaged, so its physical groups may lack elements",
                     in->request->path, in->section);
    return true;
}

static cadkl_status merge(const int32_t *groups, mesh_sets *sets, cadkl_mesh *mesh, arena *scratch,
                          cadkl_error *err)
{
    const uint32_t *firsts = mesh_find_repeats(mesh, scratch);
    bool *kept = ARENA_NEW(scratch, bool, mesh->cell_count);
    if (!firsts || !kept)
        return FAIL_MEMORY(err);
    for (size_t cell = 0; cell < mesh->cell_count; cell++) {
        kept[cell] = groups[cell] == groups[firsts[cell]];
        const int64_t id = mesh->cell_ids[kept[cell] ? cell : firsts[cell]];
        mesh_sets_add_range(sets, groups[cell], (set_member){id, id, 1, 0});
        if (!kept[cell] && mesh->values && mesh->values_at == CADKL_AT_CELLS &&
            isnan(mesh->values[firsts[cell]]))
            mesh->values[firsts[cell]] = mesh->values[cell];
    }
    if (!memchr(kept, false, mesh->cell_count))
        return CADKL_OK;
    cadkl_mesh merged;
    PROPAGATE(mesh_subset(mesh, kept, &mesh->memory, &merged, err));
    merged.memory = mesh->memory;
    merged.cell_origins = NULL;
    *mesh = merged;
    return CADKL_OK;
}

cadkl_status gmsh_merge_repeats(const int32_t *groups, mesh_sets *sets, cadkl_mesh *mesh, cadkl_error *err)
{
    arena scratch = {0};
    const cadkl_status status = merge(groups, sets, mesh, &scratch, err);
    arena_release(&scratch);
    return status;
}
