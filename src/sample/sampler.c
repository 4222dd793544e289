/* A sampler's life and its settings. */
#include "sample/sampler.h"

#include "base/context.h"
#include "base/error.h"
#include "import/text/source_text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Limits on input, not fitted. */
enum { MAX_LEVELS = 1000000, MAX_TEMPLATE_SIZE = 1 << 16 };

const char *const QUANTITY_NAMES[AS_DISPLACEMENT] = {"modulus", "thickness", "temperature"};

cadkl_status cadkl_sampler_create(cadkl_context *context, cadkl_field *field, const cadkl_mesh *mesh,
                                  cadkl_location at, cadkl_sampler **out, cadkl_error *err)
{
    *out = NULL;
    if (at != CADKL_AT_NODES && at != CADKL_AT_CELLS)
        return FAIL(err, CADKL_ERR_ARGUMENT, "the location must be CADKL_AT_NODES or CADKL_AT_CELLS; got %d",
                    (int)at);
    cadkl_sampler *sampler = calloc(1, sizeof *sampler);
    if (!sampler)
        return FAIL_MEMORY(err);
    sampler->field = field;
    sampler->mode_count = field->modes.width;
    sampler->property_count = 1;
    sampler->poisson = NAN;
    const context_scope scope = context_enter(context);
    cadkl_status status = placement_create(context, field, mesh, at, &sampler->place, err);
    if (status == CADKL_OK)
        status = locations_create(context, &sampler->place, at, &sampler->locations, err);
    context_leave(scope);
    if (status == CADKL_OK)
        *out = sampler;
    else
        cadkl_sampler_destroy(sampler);
    return status;
}

void cadkl_sampler_destroy(cadkl_sampler *sampler)
{
    if (!sampler)
        return;
    formula_destroy(sampler->law.mean_formula);
    free(sampler->xi);
    remainder_release(&sampler->rest);
    posterior_release(&sampler->post);
    arena_release(&sampler->conditions.given.memory);
    arena_release(&sampler->conditions.fixed.memory);
    arena_release(&sampler->law_memory);
    arena_release(&sampler->locations.memory);
    arena_release(&sampler->place.memory);
    arena_release(&sampler->memory);
    free(sampler);
}

/* The last locations may stand in for mid-side nodes that the user has left out. */
size_t cadkl_sampler_value_count(const cadkl_sampler *sampler)
{
    return sampler->locations.at == CADKL_AT_NODES ? mesh_node_count(&sampler->place.mesh)
                                                   : sampler->locations.count;
}

int64_t cadkl_sampler_value_id(const cadkl_sampler *sampler, size_t index)
{
    return locations_id(&sampler->locations, index);
}

size_t cadkl_sampler_mode_count(const cadkl_sampler *sampler)
{
    return sampler->mode_count;
}

size_t cadkl_sampler_property_count(const cadkl_sampler *sampler)
{
    return sampler->property_count;
}

cadkl_status cadkl_sampler_set_modes(cadkl_sampler *sampler, size_t count, cadkl_error *err)
{
    if (count < 1 || count > sampler->field->modes.width)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "the field has %zu modes, so %zu cannot be used; solve again for more",
                    sampler->field->modes.width, count);
    if (sampler->xi && count != sampler->mode_count)
        return FAIL(err, CADKL_ERR_ARGUMENT, "set the number of modes before giving coordinates");
    sampler->mode_count = count;
    sampler->warned = false;
    remainder_release(&sampler->rest);
    return CADKL_OK;
}

void cadkl_sampler_set_full(cadkl_sampler *sampler, int full)
{
    sampler->full = full != 0;
    sampler->warned = false;
    sampler->laws = NULL;
}

void cadkl_sampler_set_covariance_callback(cadkl_sampler *sampler, cadkl_covariance_fn *callback, void *user)
{
    sampler->callback = callback;
    sampler->callback_user = user;
    sampler->laws = NULL;
    remainder_release(&sampler->rest);
}

static cadkl_status reopen_law(cadkl_sampler *sampler, cadkl_error *err)
{
    if (sampler->properties)
        return FAIL(err, CADKL_ERR_ARGUMENT, "each property has its own mean and law; give them there");
    sampler->laws = NULL;
    return CADKL_OK;
}

cadkl_status cadkl_sampler_set_mean(cadkl_sampler *sampler, double mean, cadkl_error *err)
{
    GUEST_SCOPE;
    PROPAGATE(reopen_law(sampler, err));
    return value_law_set_mean(&sampler->law, mean, err);
}

cadkl_status cadkl_sampler_set_mean_formula(cadkl_sampler *sampler, const char *formula_text,
                                            cadkl_error *err)
{
    PROPAGATE(reopen_law(sampler, err));
    const context_scope scope = context_enter(NULL);
    const cadkl_status status = value_law_set_formula(&sampler->law, formula_text, &sampler->memory, err);
    context_leave(scope);
    return status;
}

cadkl_status cadkl_sampler_set_marginal(cadkl_sampler *sampler, const char *name, double deviation,
                                        int relative, cadkl_error *err)
{
    GUEST_SCOPE;
    PROPAGATE(reopen_law(sampler, err));
    return value_law_set_marginal(&sampler->law, name, deviation, relative != 0, err);
}

cadkl_status cadkl_sampler_set_properties(cadkl_sampler *sampler, const cadkl_properties *properties,
                                          cadkl_error *err)
{
    const size_t count = properties ? properties->count : 1;
    if (sampler->xi && count != sampler->property_count)
        return FAIL(err, CADKL_ERR_ARGUMENT, "set the properties before giving coordinates");
    sampler->properties = properties;
    sampler->property_count = count;
    sampler->laws = NULL;
    return CADKL_OK;
}

void cadkl_sampler_set_seed(cadkl_sampler *sampler, uint64_t seed)
{
    sampler->seed = seed;
}

cadkl_status cadkl_sampler_set_displace(cadkl_sampler *sampler, int displace, cadkl_error *err)
{
    if (displace && sampler->locations.at != CADKL_AT_NODES)
        return FAIL(err, CADKL_ERR_ARGUMENT, "displacing needs values at the nodes, not element averages");
    if (displace && !placement_has_normals(&sampler->place))
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "a curve has no surface normal to displace along; solve with --domain surface, or give "
                    "the plane mesh that it bounds with --on");
    sampler->displace = displace != 0;
    return CADKL_OK;
}

void cadkl_sampler_set_smooth_interior(cadkl_sampler *sampler, int smooth)
{
    sampler->interior_chosen = true;
    sampler->smooth_interior = smooth != 0;
}

cadkl_status cadkl_sampler_set_quantity(cadkl_sampler *sampler, const char *name, cadkl_error *err)
{
    GUEST_SCOPE;
    for (sampled_quantity quantity = AS_MODULUS; quantity < AS_DISPLACEMENT; quantity++)
        if (strcasecmp(name, QUANTITY_NAMES[quantity]) == 0) {
            sampler->quantity = quantity;
            return CADKL_OK;
        }
    return FAIL(err, CADKL_ERR_ARGUMENT, "unknown quantity '%s'; use modulus, thickness or temperature",
                name);
}

void cadkl_sampler_set_whole(cadkl_sampler *sampler, int whole)
{
    sampler->whole_decks = whole != 0;
}

cadkl_status cadkl_sampler_set_poisson(cadkl_sampler *sampler, double ratio, cadkl_error *err)
{
    GUEST_SCOPE;
    if (!(ratio > -1 && ratio < 0.5))
        return FAIL(err, CADKL_ERR_ARGUMENT, "Poisson's ratio must lie between -1 and 0.5; got %g", ratio);
    sampler->poisson = ratio;
    return CADKL_OK;
}

cadkl_status cadkl_sampler_set_thickness(cadkl_sampler *sampler, double thickness, cadkl_error *err)
{
    GUEST_SCOPE;
    if (!(thickness > 0 && isfinite(thickness)))
        return FAIL(err, CADKL_ERR_ARGUMENT, "the thickness must be above 0; got %g", thickness);
    sampler->thickness = thickness;
    return CADKL_OK;
}

void cadkl_sampler_set_factors(cadkl_sampler *sampler, int factors)
{
    sampler->of_factors = factors != 0;
}

cadkl_status cadkl_sampler_set_levels(cadkl_sampler *sampler, size_t count, cadkl_error *err)
{
    if (count == 1 || count > MAX_LEVELS)
        return FAIL(err, CADKL_ERR_ARGUMENT, "the number of levels must be from 2 to %d; got %zu", MAX_LEVELS,
                    count);
    sampler->levels = count;
    return CADKL_OK;
}

static cadkl_status keep_template(cadkl_sampler *sampler, const char *path, const source *file,
                                  cadkl_error *err)
{
    if (file->size > MAX_TEMPLATE_SIZE)
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: it is past the limit of %d bytes; give the cards of one element", path,
                    MAX_TEMPLATE_SIZE);
    if (!sampler->properties && !strcasestr(file->data, "{value}"))
        return FAIL(err, CADKL_ERR_FORMAT,
                    "%s: it has no {value}; write that where the sample's value belongs", path);
    const char *text = arena_copy_text(&sampler->memory, file->data);
    const char *kept_path = arena_copy_text(&sampler->memory, path);
    if (!text || !kept_path)
        return FAIL_MEMORY(err);
    sampler->template_text = text;
    sampler->template_path = kept_path;
    return CADKL_OK;
}

cadkl_status cadkl_sampler_read_template(cadkl_context *context, cadkl_sampler *sampler, const char *path,
                                         cadkl_error *err)
{
    const context_scope scope = context_enter(context);
    source file = {0};
    cadkl_status status = source_read_text(context, path, &file, err);
    if (status == CADKL_OK)
        status = keep_template(sampler, path, &file, err);
    source_release(&file);
    context_leave(scope);
    return status;
}
