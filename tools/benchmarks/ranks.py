"""The memory and the traffic of cadkl-mpi."""
import json
import re
import tempfile
from pathlib import Path

from benchmarks import measure

MPIRUN = ["mpirun", "--quiet", "--oversubscribe", "--bind-to", "none"]
# Open MPI's own switches: containers often run as root, and ranks that share a core must not spin.
ENVIRONMENT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
               "OMPI_MCA_mpi_yield_when_idle": "1", "OMP_NUM_THREADS": "1"}

CASES = ["block.step --length 5 --modes 20 --degree 4 --subdivide 30",
         "ball.step --length 3 --modes 300",
         "ball.step --domain surface --length 1 --tol 1e-5"]
SMALLEST = "plate.step --length 30% --modes 2"


def run(case: str, ranks: int) -> None:
    """PETSc's log counts the messages between two ranks, and the reductions over all, which are short."""
    sample, *options = case.split()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = [f"{key}={value}" for key, value in ENVIRONMENT.items()]
        settings.append(f"PETSC_OPTIONS=-log_view :{folder / 'log'}")
        peak_memory = ["time", "-a", "-o", folder / "peaks", "-f", "%M"]
        process = measure.run_once(["env", *settings, *MPIRUN, "-n", ranks, *peak_memory,
                                    measure.BUILD / "cadkl-mpi", "solve", measure.SAMPLES / sample, *options,
                                    "--resolution", 4, "--json", "--quiet", "-o", folder / "field.h5"])
        peaks = sorted(int(line) / 1024 for line in (folder / "peaks").read_text().split())
        log = (folder / "log").read_text()
    sent = float(re.findall(r"^MPI Msg Len.*", log, re.M)[0].split()[-1])
    reductions = float(re.findall(r"^MPI Reductions: +(\S+)", log, re.M)[0])
    measure.row(case, str(ranks), f"{json.loads(process.output)['unknowns']:,}", f"{process.seconds:.1f}",
                ", ".join(f"{peak:,.0f}" for peak in peaks), f"{sent / 2 ** 20:,.0f}", f"{reductions:,.0f}")


def on_few_ranks(quick: bool) -> None:
    if not (measure.BUILD / "cadkl-mpi").exists():
        print("\ncadkl-mpi is left out; `tools/run-mpi 1 --version` builds it.")
        return
    measure.heading("cadkl-mpi, with one thread a rank", "case", "ranks", "unknowns", "seconds",
                    "MB of each rank", "MB sent", "reductions")
    run(SMALLEST, 2)
    for case in [] if quick else CASES:
        for ranks in (1, 2, 4):
            run(case, ranks)
