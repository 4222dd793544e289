#include "companion/mpi/transport.h"

#include "base/dense.h"

#include <petscsf.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Chosen: mpirun ends all ranks within so long. */
static const double SECONDS_TO_END = 3.0;

static bool error_is_expected;

void transport_expect_error(bool expected)
{
    error_is_expected = expected;
}

/* The other ranks may be waiting inside PETSc, where nothing can tell them. */
static PetscErrorCode on_error(MPI_Comm ranks, int line, const char *function, const char *file,
                               PetscErrorCode code, PetscErrorType type, const char *message, void *unused)
{
    (void)ranks, (void)line, (void)file, (void)type, (void)unused;
    if (error_is_expected)
        return code;
    /* Several may meet it, though `ranks` does not say so. The lowest ends them before the next speaks. */
    (void)PetscSleep(SECONDS_TO_END * (double)size_min((size_t)PetscGlobalRank, 2));
    dprintf(STDERR_FILENO, "cadkl: error: %s failed on rank %d: %s; %s\n", function, PetscGlobalRank,
            message ? message : "",
            code == PETSC_ERR_MEM ? "use more machines, or ask for fewer modes"
                                  : "check PETSC_OPTIONS, or run cadkl itself");
    MPI_Abort(PETSC_COMM_WORLD, EXIT_FAILURE);
    return code;
}

static cadkl_status share_failure(cadkl_status status, cadkl_error *err)
{
    int first = status == CADKL_OK ? PetscGlobalSize : PetscGlobalRank;
    int failed = status != CADKL_OK;
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, PETSC_COMM_WORLD);
    if (first == PetscGlobalSize)
        return CADKL_OK;
    struct {
        cadkl_status status;
        cadkl_error cause;
    } failure = {status, *err};
    MPI_Bcast(&failure, sizeof failure, MPI_BYTE, first, PETSC_COMM_WORLD);
    MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD);
    /* What all have met has nothing to do with a rank, and rank 0's is mostly about a file that it writes. */
    if (failed < PetscGlobalSize && first > 0)
        (void)snprintf(err->message, sizeof err->message, "rank %d: %.490s", first, failure.cause.message);
    else
        *err = failure.cause;
    return failure.status;
}

static void reduce(bool largest, size_t count, double *values)
{
    MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, largest ? MPI_MAX : MPI_SUM,
                  PETSC_COMM_WORLD);
}

static index_range overlap(index_range a, index_range b)
{
    const size_t begin = size_max(a.begin, b.begin);
    return (index_range){begin, size_max(begin, size_min(a.end, b.end))};
}

/* A star forest, whose roots are the rows that each rank gives, and whose leaves are those that it wants of
 * others. */
static PetscErrorCode fetch(const rank_exchange *rows, const index_range *given, double **fetched)
{
    size_t count = 0;
    for (int rank = 0; rank < PetscGlobalSize; rank++)
        count += rank == PetscGlobalRank ? 0 : range_count(overlap(given[rank], rows->wanted));
    PetscSFNode *roots = NULL;
    PetscCall(PetscMalloc1(count, &roots));
    PetscCall(PetscMalloc1(count * rows->width, fetched));
    for (int rank = 0, leaf = 0; rank < PetscGlobalSize; rank++) {
        const index_range shared = overlap(given[rank], rows->wanted);
        for (size_t row = shared.begin; rank != PetscGlobalRank && row < shared.end; row++)
            roots[leaf++] = (PetscSFNode){rank, (PetscInt)(row - given[rank].begin)};
    }
    PetscSF forest = NULL;
    MPI_Datatype row = MPI_DATATYPE_NULL;
    PetscCallMPI(MPI_Type_contiguous((int)rows->width, MPI_DOUBLE, &row));
    PetscCallMPI(MPI_Type_commit(&row));
    PetscCall(PetscSFCreate(PETSC_COMM_WORLD, &forest));
    PetscCall(PetscSFSetGraph(forest, (PetscInt)range_count(rows->given), (PetscInt)count, NULL,
                              PETSC_OWN_POINTER, roots, PETSC_OWN_POINTER));
    PetscCall(PetscSFBcastBegin(forest, row, rows->in, *fetched, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(forest, row, rows->in, *fetched, MPI_REPLACE));
    PetscCall(PetscSFDestroy(&forest));
    PetscCallMPI(MPI_Type_free(&row));
    return 0;
}

/* The parts are added in the order of the ranks, so that all get the same sums. */
static void exchange(const rank_exchange *rows)
{
    index_range *given = NULL;
    double *fetched = NULL;
    if (!rows->width || PetscMalloc1(PetscGlobalSize, &given) != 0)
        return;
    MPI_Allgather(&rows->given, sizeof *given, MPI_BYTE, given, sizeof *given, MPI_BYTE, PETSC_COMM_WORLD);
    if (fetch(rows, given, &fetched) == 0 && range_count(rows->wanted)) {
        memset(rows->out, 0, range_count(rows->wanted) * rows->width * sizeof *rows->out);
        const double *next = fetched;
        for (int rank = 0; rank < PetscGlobalSize; rank++) {
            const index_range shared = overlap(given[rank], rows->wanted);
            const size_t count = range_count(shared) * rows->width;
            if (!count)
                continue;
            const double *part =
                rank == PetscGlobalRank ? rows->in + (shared.begin - rows->given.begin) * rows->width : next;
            dense_add_rounded(false, count, part,
                              rows->out + (shared.begin - rows->wanted.begin) * rows->width);
            next += rank == PetscGlobalRank ? 0 : count;
        }
    }
    (void)PetscFree(fetched);
    (void)PetscFree(given);
}

rank_group transport_open(void)
{
    (void)PetscPushErrorHandler(on_error, NULL);
    MPI_Comm machine = MPI_COMM_NULL;
    int on_machine = 1;
    MPI_Comm_split_type(PETSC_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &on_machine);
    MPI_Comm_free(&machine);
    return (rank_group){
        (size_t)PetscGlobalRank, (size_t)PetscGlobalSize, (size_t)on_machine, share_failure, reduce,
        .exchange = exchange};
}
