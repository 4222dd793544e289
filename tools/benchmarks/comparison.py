"""cadkl beside its peers, on the half cylinder."""
import json
import sys

from benchmarks import measure
from benchmarks.half_cylinder import LENGTH, MODES, true_error
from benchmarks.measure import Solve

SCIPY = "SciPy Nyström"
OPENTURNS = "OpenTURNS P1"
FROM_XML = "cadkl from XML"
FROM_STEP = "cadkl from STEP"

# Radial, around and along. The ratios are taken at SCIPY_GRID and OPENTURNS_GRID.
SCIPY_GRID = (6, 70, 30)
SCIPY_GRIDS = [(2, 24, 12), (4, 46, 22), SCIPY_GRID, (6, 86, 42)]
OPENTURNS_GRID = (6, 60, 30)
OPENTURNS_GRIDS = [(2, 20, 10), (4, 40, 20), OPENTURNS_GRID, (9, 90, 45)]
TOLERANCES = [1e-2, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6]

PROBLEM = ["--length", LENGTH, "--modes", MODES]
COLUMNS = ["solver", "unknowns", "seconds", "MB", "true error"]


def peer_once(name: str, grid: tuple[int, int, int]) -> Solve:
    process = measure.run_once([sys.executable, "-m", "benchmarks.peers", name, *grid])
    eigenvalues, unknowns, seconds = json.loads(process.output.splitlines()[-1])
    return Solve(eigenvalues, unknowns, seconds, process.megabytes)


def shown(label: str, run: Solve) -> Solve:
    measure.row(label, f"{run.unknowns:,}", f"{run.seconds:.3f}", f"{run.megabytes:,.0f}",
                f"{true_error(run.eigenvalues):.1e}")
    return run


def peer(label: str, name: str, grid: tuple[int, int, int]) -> Solve:
    return shown(f"{label}, {'x'.join(map(str, grid))}", measure.median_run(lambda: peer_once(name, grid)))


def ours(label: str, sample: str, tolerance: float) -> Solve:
    return shown(f"{label}, --tol {tolerance:.0e}", measure.cadkl(sample, *PROBLEM, "--tol", tolerance))


def print_ratio(label: str, theirs: Solve, own: Solve) -> None:
    measure.row(label, f"{theirs.seconds / own.seconds:.1f}", f"{theirs.megabytes / own.megabytes:.1f}",
                f"{true_error(theirs.eigenvalues) / true_error(own.eigenvalues):,.1f}")


def against_peers(quick: bool) -> dict[str, list[Solve]]:
    measure.heading("Half cylinder, exponential kernel, length 5, 20 modes", *COLUMNS)
    kept = 1 if quick else None
    xml = {tolerance: ours(FROM_XML, "half-cylinder.xml", tolerance) for tolerance in TOLERANCES[:kept]}
    step = {tolerance: ours(FROM_STEP, "half-cylinder.step", tolerance) for tolerance in TOLERANCES[:kept]}
    scipy = {grid: peer(SCIPY, "scipy", grid) for grid in SCIPY_GRIDS[:kept]}
    openturns = {grid: peer(OPENTURNS, "openturns", grid) for grid in OPENTURNS_GRIDS[:kept]}
    print("\ncadkl is timed as a whole process, the peers for their solve alone.")
    if not quick:
        measure.heading("The peer's figure over cadkl's", "pair", "time", "memory", "true error")
        print_ratio("SciPy, 12,600 points / XML at 3e-4", scipy[SCIPY_GRID], xml[3e-4])
        print_ratio("SciPy, 12,600 points / STEP at 3e-4", scipy[SCIPY_GRID], step[3e-4])
        print_ratio("OpenTURNS, 13,237 vertices / XML at 1e-5", openturns[OPENTURNS_GRID], xml[1e-5])
    return {FROM_XML: list(xml.values()), FROM_STEP: list(step.values()), SCIPY: list(scipy.values()),
            OPENTURNS: list(openturns.values())}


def paper_case() -> None:
    measure.heading("The paper's finest half cylinder", *COLUMNS)
    options = ["--subdivide", "1,16,8", "--gauss", "4"]
    shown(" ".join(options), measure.cadkl("half-cylinder.xml", *PROBLEM, *options))
