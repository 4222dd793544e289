/* The coordinates of given values g: the least sum of w (g - sum c_m phi_m)^2, with xi = c / sqrt(lambda).
 * On a fine mesh of the whole domain the modes are orthonormal under w, and c is the integral of g phi, as in
 * R. Ghanem and P. Spanos, Stochastic Finite Elements: A Spectral Approach, Springer, 1991. The normal
 * equations G c = Phi^T W g, with G = Phi^T W Phi, are solved by G's eigenvectors and iterative refinement.
 */
#include "base/context.h"
#include "base/error.h"
#include "sample/sampler.h"

#include <cblas.h>
#include <inttypes.h>
#include <lapacke.h>
#include <string.h>

/* Of the modes' condition number on the data: how much errors in the values may grow. Above the first comes a
 * warning, above the second a refusal. The origin of both is lost. */
static const double WARNED_CONDITION = 30;
static const double REFUSED_CONDITION = 1e4;
/* Derived: the normal equations leave a share of 1e-16 REFUSED_CONDITION^2 = 1e-8 of the error, so two passes
 * reach rounding. The third measures what is left. */
enum { PASSES = 3 };
/* Derived: its square is still a double. */
static const double LARGEST_GAUSSIAN = 1e150;

typedef struct projection {
    arena memory;
    cadkl_sampler *sampler;
    size_t used;       /* locations that have a value and a weight */
    double *weights;   /* [location] */
    double *gaussian;  /* [location]: g */
    double *variances; /* [location]: of a full sample's g; NULL for a truncated one */
    double *rows;      /* [chunk][mode]: sqrt(w) phi */
    double *gram;      /* [mode][mode], then its eigenvectors */
    double *spectrum;  /* [mode], of the Gram matrix, ascending */
    double *coefficients, *moments, *work;
} projection;

static cadkl_status undo_marginal(projection *job, size_t location, const double *modes, double value,
                                  cadkl_error *err)
{
    const cadkl_sampler *sampler = job->sampler;
    const marginal_kind marginal = sampler->law.marginal;
    const marginal_law *law = fitted_law_at(sampler->laws, location);
    const double variance = job->variances ? job->variances[location] : sampler_kept_variance(sampler, modes);
    if (isnan(value) || law->scale == 0 || variance == 0)
        job->weights[location] = 0;
    if (job->weights[location] == 0)
        return CADKL_OK;
    const double z = marginal_to_normal(marginal, law, value);
    job->gaussian[location] = marginal == MARGINAL_NONE ? z : z * sqrt(variance);
    job->used++;
    if (fabs(z) < LARGEST_GAUSSIAN)
        return CADKL_OK;
    return FAIL(err, CADKL_ERR_FORMAT,
                "%s: %s %" PRId64 " has the value %g, which %s; check the data, and the mean "
                "and deviation",
                mesh_name(&sampler->place.mesh), locations_noun(&sampler->locations),
                locations_id(&sampler->locations, location), value,
                marginal == MARGINAL_NONE ? "is not finite" : "this marginal law cannot give");
}

static cadkl_status build_gram(const cadkl_context *context, projection *job, const double *values,
                               cadkl_error *err)
{
    location_set *locations = &job->sampler->locations;
    const size_t width = job->sampler->field->modes.width;
    const int count = (int)job->sampler->mode_count;
    for (size_t chunk = 0; chunk < locations->chunk_count; chunk++) {
        const double *modes = NULL;
        context_progress(context, "projecting", (double)chunk / (double)locations->chunk_count);
        PROPAGATE(locations_modes(context, locations, chunk, true, &modes, err));
        for (size_t i = 0; i < locations_in_chunk(locations, chunk); i++) {
            const size_t location = chunk * locations->chunk_size + i;
            const double value = location < cadkl_sampler_value_count(job->sampler) ? values[location] : NAN;
            PROPAGATE(undo_marginal(job, location, modes + i * width, value, err));
            for (int m = 0; m < count; m++)
                job->rows[i * count + m] = sqrt(job->weights[location]) * modes[i * width + m];
        }
        cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, count, (int)locations_in_chunk(locations, chunk),
                    1, job->rows, count, 1, job->gram, count);
        PROPAGATE(context_check(context, err));
    }
    return CADKL_OK;
}

static cadkl_status factor_gram(const cadkl_context *context, projection *job, cadkl_error *err)
{
    const size_t count = job->sampler->mode_count;
    const char *name = mesh_name(&job->sampler->place.mesh);
    if (job->used < count)
        return FAIL(
            err, CADKL_ERR_GEOMETRY,
            "%s: %zu values cannot determine %zu coordinates; give more values, or fewer modes with --modes",
            name, job->used, count);
    if (LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', (int)count, job->gram, (int)count, job->spectrum) != 0)
        return FAIL(err, CADKL_ERR_CONVERGENCE, "%s: the least-squares problem could not be solved", name);
    const double condition = sqrt(job->spectrum[count - 1] / job->spectrum[0]);
    if (!(condition < REFUSED_CONDITION))
        return FAIL(
            err, CADKL_ERR_GEOMETRY,
            "%s: the values cover too little of the domain to determine %zu coordinates; give values all "
            "over it, or fewer modes with --modes",
            name, count);
    if (condition > WARNED_CONDITION)
        context_warn(context,
                     "%s: the values cover the domain poorly, so noise in them, and whatever the modes "
                     "miss, grows up to %.2g times in xi; give more values, or fewer modes with --modes",
                     name, condition);
    return CADKL_OK;
}

/* The moments of what the present coefficients miss, and its squared norm. */
static cadkl_status measure_miss(const cadkl_context *context, projection *job, double *squared,
                                 cadkl_error *err)
{
    location_set *locations = &job->sampler->locations;
    const int width = (int)job->sampler->field->modes.width;
    const int count = (int)job->sampler->mode_count;
    memset(job->moments, 0, count * sizeof *job->moments);
    *squared = 0;
    for (size_t chunk = 0; chunk < locations->chunk_count; chunk++) {
        const double *modes = NULL;
        PROPAGATE(locations_modes(context, locations, chunk, true, &modes, err));
        const int rows = (int)locations_in_chunk(locations, chunk);
        const double *weights = job->weights + chunk * locations->chunk_size;
        double *miss = job->rows;
        memcpy(miss, job->gaussian + chunk * locations->chunk_size, rows * sizeof *miss);
        cblas_dgemv(CblasRowMajor, CblasNoTrans, rows, count, -1, modes, width, job->coefficients, 1, 1, miss,
                    1);
        for (int i = 0; i < rows; i++) {
            *squared += weights[i] * miss[i] * miss[i];
            miss[i] *= weights[i];
        }
        cblas_dgemv(CblasRowMajor, CblasTrans, rows, count, 1, modes, width, miss, 1, 1, job->moments, 1);
    }
    return context_check(context, err);
}

static void correct_coefficients(projection *job)
{
    const int n = (int)job->sampler->mode_count;
    cblas_dgemv(CblasColMajor, CblasTrans, n, n, 1, job->gram, n, job->moments, 1, 0, job->work, 1);
    for (int m = 0; m < n; m++)
        job->work[m] /= job->spectrum[m];
    cblas_dgemv(CblasColMajor, CblasNoTrans, n, n, 1, job->gram, n, job->work, 1, 1, job->coefficients, 1);
}

static cadkl_status project(const cadkl_context *context, projection *job, const double *values, double *xi,
                            double *residual, cadkl_error *err)
{
    cadkl_sampler *sampler = job->sampler;
    const size_t count = sampler->mode_count;
    PROPAGATE(sampler_prepare(context, sampler, err));
    job->weights = ARENA_NEW(&job->memory, double, sampler->locations.count);
    job->gaussian = ARENA_NEW(&job->memory, double, sampler->locations.count);
    job->rows = ARENA_NEW(&job->memory, double, locations_in_chunk(&sampler->locations, 0) * count);
    job->gram = ARENA_NEW(&job->memory, double, (count * count));
    job->spectrum = ARENA_NEW(&job->memory, double, count);
    job->coefficients = ARENA_NEW(&job->memory, double, count);
    job->moments = ARENA_NEW(&job->memory, double, count);
    job->work = ARENA_NEW(&job->memory, double, count);
    job->variances = sampler->full ? ARENA_NEW(&job->memory, double, sampler->locations.count) : NULL;
    if (job->memory.failed)
        return FAIL_MEMORY(err);
    if (sampler->full)
        PROPAGATE(sampler_variance(context, sampler, job->variances, err));
    locations_weights(&sampler->locations, job->weights);
    PROPAGATE(build_gram(context, job, values, err));
    PROPAGATE(factor_gram(context, job, err));
    double whole = 0;
    double missed = 0;
    for (int pass = 0; pass < PASSES; pass++) {
        PROPAGATE(measure_miss(context, job, pass ? &missed : &whole, err));
        correct_coefficients(job);
    }
    for (size_t m = 0; m < count; m++)
        xi[m] = job->coefficients[m] / sqrt(sampler->field->eigenvalues[m]);
    if (residual)
        *residual = whole > 0 ? sqrt(missed / whole) : 0;
    return CADKL_OK;
}

cadkl_status cadkl_sampler_project(cadkl_context *context, cadkl_sampler *sampler, const double *values,
                                   double *xi, double *residual, cadkl_error *err)
{
    const cadkl_mesh *mesh = &sampler->place.mesh;
    PROPAGATE(field_require_modes(sampler->field, err));
    if (!values && (!mesh->values || mesh->values_at != sampler->locations.at))
        return FAIL(err, CADKL_ERR_ARGUMENT, "%s was read without an array on its %ss; give the values",
                    mesh_name(mesh), locations_noun(&sampler->locations));
    if (sampler->properties)
        return FAIL(
            err, CADKL_ERR_ARGUMENT,
            "values are projected one property at a time; give its mean and law in place of the properties");
    if (sampler->law.marginal != MARGINAL_NONE && sampler->law.deviation == 0)
        return FAIL(err, CADKL_ERR_ARGUMENT,
                    "with a deviation of 0, values say nothing of xi; give one above 0");
    const context_scope scope = context_enter(context);
    projection job = {.sampler = sampler};
    const cadkl_status status = project(context, &job, values ? values : mesh->values, xi, residual, err);
    arena_release(&job.memory);
    context_leave(scope);
    return status;
}
