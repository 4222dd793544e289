/* Krylov-Schur, which of SLEPc's methods takes the fewest applications and the least memory here. It works on
 * one vector, so it finds further copies of an eigenvalue through rounding alone, and may miss some. So the
 * search is repeated, from a new start and orthogonal to all that was found, until it brings nothing that is
 * wanted. */
#include "companion/mpi/slepc_solve.h"

#include "base/context.h"
#include "base/error.h"
#include "base/ranks.h"
#include "companion/mpi/transport.h"
#include "eigen/krylov.h"
#include "eigen/selection.h"

#include <slepceps.h>

/* Chosen: a search has at least this many basis vectors beyond its pairs, and else half as many as pairs; and
 * the pairs that it asks for beyond those that are known to be missing. */
enum { LEAST_SPARE_VECTORS = 40, SPARE_PAIRS = 4 };
/* Chosen: the most pairs of one search, whose projected problem every rank holds. That then takes 400 MB. */
enum { MOST_AT_ONCE = 2000 };
/* Chosen: the residuals are not asked to fall below so many roundings of the largest eigenvalue. */
static const double ROUNDING = 1e-15, ROUNDINGS = 4.0;
/* Chosen: copies of the last pair are sought within this multiple of the tolerance, as solve/canonical.h
 * groups them. */
static const double COPY_TOLERANCES = 20.0;

typedef struct found_pair {
    double value, residual;
    Vec vector;
} found_pair;

typedef struct search {
    const cadkl_context *context;
    const block_operator *matrix;
    eigen_request request;
    Mat shell; /* `scale` times the operator, which keeps squares in range */
    double scale, rounding;
    size_t size; /* of all ranks */
    PetscRandom random;
    EPS solver;
    double largest, lowest; /* of the Ritz values so far */
    found_pair *pairs;      /* descending */
    size_t count, capacity;
    cadkl_status status;
    cadkl_error *err;
} search;

/* All ranks leave SLEPc together. */
static PetscErrorCode agree(search *run, cadkl_status status)
{
    run->status = ranks_agree(run->context, status, run->err);
    transport_expect_error(run->status != CADKL_OK);
    return run->status == CADKL_OK ? 0 : PETSC_ERR_USER;
}

static PetscErrorCode multiply(Mat shell, Vec x, Vec y)
{
    search *run = NULL;
    const double *in = NULL;
    double *out = NULL;
    PetscCall(MatShellGetContext(shell, &run));
    PetscCall(VecGetArrayRead(x, &in));
    PetscCall(VecGetArrayWrite(y, &out));
    const cadkl_status status = eigen_apply(run->matrix, 1, in, out, run->err);
    PetscCall(VecRestoreArrayRead(x, &in));
    PetscCall(VecRestoreArrayWrite(y, &out));
    PetscCall(agree(run, status));
    return VecScale(y, run->scale);
}

/* The size that a residual is compared with. */
static double yardstick(const search *run, double value)
{
    return fmax(fabs(value), ROUNDINGS * run->rounding * run->largest / run->request.tolerance);
}

static PetscErrorCode relative_residual(EPS solver, double value, double imaginary, double residual,
                                        double *relative, void *user)
{
    (void)solver, (void)imaginary;
    search *run = user;
    run->largest = fmax(run->largest, fabs(value));
    *relative = residual > 0.0 ? residual / yardstick(run, value) : 0.0;
    return 0;
}

// NOLINTBEGIN(readability-non-const-parameter): SLEPc's signature
static PetscErrorCode watch(EPS solver, PetscInt restarts, PetscInt converged, double *values,
                            double *imaginary, double *errors, PetscInt count, void *user)
{
    (void)solver, (void)restarts, (void)imaginary, (void)errors;
    search *run = user;
    for (PetscInt i = 0; i < count; i++)
        run->lowest = fmin(run->lowest, values[i]);
    context_progress(run->context, "finding modes",
                     (double)(run->count + (size_t)converged) / (double)selection_width(run->request.count));
    return 0;
}
// NOLINTEND(readability-non-const-parameter)

static PetscErrorCode begin(search *run)
{
    const PetscInt rows = (PetscInt)run->matrix->size;
    PetscCall(
        MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, run, &run->shell));
    PetscCall(MatShellSetOperation(run->shell, MATOP_MULT, (void (*)(void))multiply));
    PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &run->random));
    PetscCall(PetscRandomSetInterval(run->random, -1.0, 1.0));
    Vec probe = NULL;
    Vec image = NULL;
    double height = 0.0;
    PetscCall(MatCreateVecs(run->shell, &probe, &image));
    PetscCall(VecSetRandom(probe, run->random));
    PetscCall(MatMult(run->shell, probe, image));
    PetscCall(VecNorm(image, NORM_INFINITY, &height));
    run->scale = isnormal(height) ? ldexp(1.0, -ilogb(height)) : 1.0;
    PetscCall(VecDestroy(&probe));
    return VecDestroy(&image);
}

static PetscErrorCode create_solver(search *run, Mat matrix, EPSType type)
{
    DS projected = NULL;
    PetscCall(EPSCreate(PETSC_COMM_WORLD, &run->solver));
    PetscCall(EPSSetOperators(run->solver, matrix, NULL));
    PetscCall(EPSSetProblemType(run->solver, EPS_HEP));
    PetscCall(EPSSetType(run->solver, type));
    PetscCall(EPSSetWhichEigenpairs(run->solver, EPS_LARGEST_REAL));
    /* Unlike processors could round to different vectors of a repeated eigenvalue. */
    PetscCall(EPSGetDS(run->solver, &projected));
    return DSSetParallel(projected, DS_PARALLEL_SYNCHRONIZED);
}

static PetscErrorCode prepare_krylov(search *run, size_t wanted, size_t vectors)
{
    PetscCall(create_solver(run, run->shell, EPSKRYLOVSCHUR));
    PetscCall(EPSSetDimensions(run->solver, (PetscInt)wanted, (PetscInt)vectors, (PetscInt)vectors));
    PetscCall(EPSSetTolerances(run->solver, run->request.tolerance, PETSC_DEFAULT));
    PetscCall(EPSSetConvergenceTestFunction(run->solver, relative_residual, run, NULL));
    PetscCall(EPSMonitorSet(run->solver, watch, run, NULL));
    Vec *known = NULL;
    PetscCall(PetscMalloc1(run->count + 1, &known));
    for (size_t i = 0; i < run->count; i++)
        known[i] = run->pairs[i].vector;
    PetscCall(EPSSetDeflationSpace(run->solver, (PetscInt)run->count, known));
    /* SLEPc's own start is the same each time, and so would lack the same copies. */
    PetscCall(MatCreateVecs(run->shell, known, NULL));
    PetscCall(VecSetRandom(*known, run->random));
    PetscCall(EPSSetInitialSpace(run->solver, 1, known));
    PetscCall(VecDestroy(known));
    return PetscFree(known);
}

static void forget_pairs(search *run)
{
    while (run->count)
        (void)VecDestroy(&run->pairs[--run->count].vector);
}

/* For a problem that is hardly larger than the basis would be. */
static PetscErrorCode prepare_dense(search *run)
{
    Mat dense = NULL;
    forget_pairs(run);
    PetscCall(MatComputeOperator(run->shell, MATDENSE, &dense));
    PetscCall(create_solver(run, dense, EPSLAPACK));
    return MatDestroy(&dense);
}

static int by_falling_value(const void *a, const void *b)
{
    const double first = ((const found_pair *)a)->value;
    const double second = ((const found_pair *)b)->value;
    return (first < second) - (first > second);
}

/* Adds the solver's pairs. *newest is the largest of their values. */
static PetscErrorCode collect(search *run, double *newest)
{
    PetscInt converged = 0;
    PetscCall(EPSGetConverged(run->solver, &converged));
    cadkl_status status = CADKL_OK;
    if (!converged)
        status = FAIL(run->err, CADKL_ERR_CONVERGENCE,
                      "SLEPc found no further eigenpair; ask for fewer modes or a longer correlation length");
    else if (!ARRAY_RESERVE(run->pairs, run->capacity, run->count + (size_t)converged))
        status = FAIL_MEMORY(run->err);
    PetscCall(agree(run, status));
    *newest = -INFINITY;
    for (PetscInt i = 0; i < converged; i++) {
        found_pair *pair = &run->pairs[run->count++];
        PetscCall(MatCreateVecs(run->shell, &pair->vector, NULL));
        PetscCall(EPSGetEigenpair(run->solver, i, &pair->value, NULL, pair->vector, NULL));
        PetscCall(EPSGetErrorEstimate(run->solver, i, &pair->residual));
        pair->residual *= yardstick(run, pair->value);
        run->lowest = fmin(run->lowest, pair->value);
        *newest = fmax(*newest, pair->value);
    }
    qsort(run->pairs, run->count, sizeof *run->pairs, by_falling_value);
    return EPSDestroy(&run->solver);
}

/* The basis, the copy of the known vectors that SLEPc takes, the new vectors, and the projected problem. */
static cadkl_status require_memory(const search *run, size_t wanted, size_t vectors)
{
    const double columns = (double)(vectors + run->count + wanted);
    return context_require_memory(
        run->context, sizeof(double) * (double)run->matrix->size * columns + 2.0 * direct_bytes(vectors),
        "the eigensolver", "use more machines, or ask for fewer modes", run->err);
}

/* `out->values` gets all that are known, unscaled. */
static PetscErrorCode choose(search *run, eigen_pairs *out, selection *choice)
{
    free(out->values);
    out->values = calloc(run->count, sizeof *out->values);
    PetscCall(agree(run, out->values ? CADKL_OK : FAIL_MEMORY(run->err)));
    for (size_t i = 0; out->values && i < run->count; i++)
        out->values[i] = run->pairs[i].value / run->scale;
    eigen_request generous = run->request;
    generous.tolerance *= COPY_TOLERANCES;
    *choice = selection_make(&generous, run->size, run->count, out->values);
    return 0;
}

/* The pairs to ask for next. */
static size_t missing_pairs(const search *run, const double *values, const selection *choice,
                            size_t newly_needed)
{
    if (choice->complete)
        return SPARE_PAIRS + 2 * newly_needed;
    size_t count =
        run->request.sum > 0.0 ? selection_predict(run->request.sum, run->count, values) : run->request.count;
    if (run->request.max_count)
        count = size_min(count, run->request.max_count);
    return SPARE_PAIRS + count - size_min(count, run->count);
}

static PetscErrorCode find(search *run, eigen_pairs *out, selection *choice)
{
    PetscCall(begin(run));
    for (size_t wanted = run->request.count + SPARE_PAIRS, needed = 0;;) {
        wanted = size_min(wanted, MOST_AT_ONCE);
        const size_t vectors = wanted + size_max(wanted / 2, LEAST_SPARE_VECTORS);
        const bool dense = 2 * (run->count + vectors) > run->size;
        PetscCall(agree(run, require_memory(run, dense ? run->size : wanted, dense ? run->size : vectors)));
        PetscCall(dense ? prepare_dense(run) : prepare_krylov(run, wanted, vectors));
        PetscCall(EPSSolve(run->solver));
        const size_t known = run->count;
        double newest = 0.0;
        PetscCall(collect(run, &newest));
        PetscCall(choose(run, out, choice));
        const double last = choice->needed ? run->pairs[choice->needed - 1].value : INFINITY;
        if (dense || (known && choice->complete && choice->needed == needed &&
                      newest <= last * (1.0 + run->request.tolerance)))
            return 0;
        wanted = missing_pairs(run, out->values, choice,
                               known ? size_max(choice->needed, needed + wanted / 2) - needed : 0);
        needed = choice->needed;
    }
}

/* A Ritz value is off by at most its residual. */
static PetscErrorCode deliver(search *run, const selection *choice, eigen_pairs *out)
{
    const size_t rows = run->matrix->size;
    out->count = choice->count;
    out->width = size_min(choice->width, run->count);
    out->lowest = run->lowest / run->scale;
    out->errors = calloc(out->width + 1, sizeof *out->errors);
    out->vectors = malloc((rows * out->width + 1) * sizeof *out->vectors);
    PetscCall(agree(run, out->errors && out->vectors ? CADKL_OK : FAIL_MEMORY(run->err)));
    for (size_t j = 0; out->errors && out->vectors && j < out->width; j++) {
        const found_pair *pair = &run->pairs[j];
        const double *entries = NULL;
        out->errors[j] = (pair->residual + run->rounding * run->pairs[0].value) / pair->value;
        out->residual = j < out->count ? fmax(out->residual, pair->residual / pair->value) : out->residual;
        PetscCall(VecGetArrayRead(pair->vector, &entries));
        for (size_t i = 0; i < rows; i++)
            out->vectors[i * out->width + j] = entries[i];
        PetscCall(VecRestoreArrayRead(pair->vector, &entries));
    }
    return 0;
}

cadkl_status slepc_solve(const cadkl_context *context, const block_operator *matrix,
                         const eigen_request *request, eigen_pairs *out, cadkl_error *err)
{
    *out = (eigen_pairs){0};
    search run = {context,
                  matrix,
                  *request,
                  .scale = 1.0,
                  .rounding = matrix->single ? EIGEN_SINGLE_ROUNDING : ROUNDING,
                  .lowest = INFINITY,
                  .err = err};
    PROPAGATE(ranks_number(context, matrix->size, &(index_range){0, 0}, &run.size, err));
    if (run.size > PETSC_MAX_INT)
        return FAIL(err, CADKL_ERR_MEMORY,
                    "this build of PETSc counts at most %d unknowns, not %zu; use one with 64-bit indices",
                    INT32_MAX, run.size);
    selection choice = {0};
    if (find(&run, out, &choice) == 0)
        (void)deliver(&run, &choice, out);
    forget_pairs(&run);
    free(run.pairs);
    (void)EPSDestroy(&run.solver);
    (void)PetscRandomDestroy(&run.random);
    (void)MatDestroy(&run.shell);
    transport_expect_error(false);
    return run.status;
}
