"""The memory and the traffic of cadkl-mpi, and what they suggest for a cluster."""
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
    """Open MPI's monitoring counts every message, those within its collective operations too."""
    sample, *options = case.split()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        monitoring = ["--mca", "pml_monitoring_enable", 1, "--mca", "pml_monitoring_enable_output", 3,
                      "--mca", "pml_monitoring_filename", folder / "sent"]
        settings = [f"{key}={value}" for key, value in ENVIRONMENT.items()]
        peak_memory = ["time", "-a", "-o", folder / "peaks", "-f", "%M"]
        process = measure.run_once(["env", *settings, *MPIRUN, *monitoring, "-n", ranks, *peak_memory,
                                    measure.BUILD / "cadkl-mpi", "solve", measure.SAMPLES / sample, *options,
                                    "--resolution", 4, "--json", "--quiet", "-o", folder / "field.h5"])
        peaks = sorted(int(line) / 1024 for line in (folder / "peaks").read_text().split())
        sent = [sum(map(int, re.findall(r"^[EI]\s+\d+\s+\d+\s+(\d+) bytes", path.read_text(), re.M)))
                for path in folder.glob("sent*")]
    measure.row(case, str(ranks), f"{json.loads(process.output)['unknowns']:,}", f"{process.seconds:.1f}",
                ", ".join(f"{peak:,.0f}" for peak in peaks), f"{sum(sent) / 2 ** 20:,.1f}")


def on_few_ranks(quick: bool) -> None:
    if not (measure.BUILD / "cadkl-mpi").exists():
        print("\ncadkl-mpi is left out; `tools/run-mpi 1 --version` builds it.")
        return
    measure.heading("cadkl-mpi, with one thread a rank", "case", "ranks", "unknowns", "seconds",
                    "MB of each rank", "MB sent")
    run(SMALLEST, 2)
    for case in [] if quick else CASES:
        for ranks in (1, 2, 4):
            run(case, ranks)
