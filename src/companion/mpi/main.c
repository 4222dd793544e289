/* cadkl-mpi: `cadkl solve` under mpirun. Every rank runs the same command, on its share of the cells. Rank 0
 * speaks for all, and writes the files. */
#include "base/context.h"
#include "cli/frame.h"
#include "companion/mpi/slepc_solve.h"
#include "companion/mpi/transport.h"

#include <omp.h>
#include <slepcsys.h>
#include <stdlib.h>
#include <unistd.h>

extern const command SOLVE_COMMAND;

static rank_group ranks;

static cadkl_status solve_together(invocation *call)
{
    context_set_ranks(call->context, &ranks);
    return ranks_agree(call->context, SOLVE_COMMAND.run(call), &call->error);
}

/* Ranks that mpirun has bound to no cores of their own would each start a thread on every core. */
static void share_cores(void)
{
    const size_t cores = (size_t)sysconf(_SC_NPROCESSORS_ONLN);
    if (!getenv("OMP_NUM_THREADS"))
        omp_set_num_threads(
            (int)size_max(1, size_min((size_t)omp_get_num_procs(), cores / ranks.on_this_machine)));
}

int main(int argc, char **argv)
{
    int threading = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &threading);
    /* The arguments are cadkl's, and so is the handling of signals. */
    if (PetscOptionsSetValue(NULL, "-no_signal_handler", NULL) != 0 || SlepcInitializeNoArguments() != 0)
        MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    ranks = transport_open();
    ranks.eigen_solve = slepc_solve;
    share_cores();
    /* The descriptors stay, for what cannot wait for rank 0. */
    FILE *nowhere = ranks.index > 0 ? fopen("/dev/null", "we") : NULL;
    if (nowhere)
        stdout = stderr = nowhere;
    command solve = SOLVE_COMMAND;
    solve.run = solve_together;
    const int status = frame_run((const command *[]){&solve, NULL}, argc, argv);
    (void)SlepcFinalize();
    MPI_Finalize();
    return status;
}
