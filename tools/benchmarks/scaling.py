"""How cadkl's cost changes with the size of the discretisation and with the number of threads."""
import math
import statistics

from benchmarks import measure
from benchmarks.comparison import PROBLEM
from benchmarks.measure import Solve

GAUSS = 4
# Sample, correlation length, knot spans in the file, and subdivisions for 2e4, 2e5 and 2e6 Gauss points.
PATCH_CASES: list[tuple[str, float, int, list[list[int]]]] = [
    ("quarter-annulus.xml", 0.5, 1, [[35, 35], [112, 112], [354, 354]]),
    ("half-cylinder.xml", 5, 2, [[2, 9, 9], [4, 20, 20], [8, 44, 45]]),
]
# Domain, and subdivisions for about 2e3, 2e4 and 2e5 unknowns. The method behind --tol has no points.
CELL_CASES = [("surface", [8, 24, 76]), ("volume", [8, 18, 44])]

LONG_CASES = [
    "ball.step --domain surface --length 1 --modes 1024",
    "ball.step --length 3 --modes 500",
    "half-cylinder.xml --length 2 --modes 100 --tol 1e-4",
]
# A ratio of single runs varies by a tenth on a virtual machine.
THREAD_REPEATS = 3
QUICK_CASES = ["half-cylinder.xml --length 5 --tol 1e-2"]


class Series:
    """Prints rows, each with its growth from the one before, scaled to ten times the size."""

    def __init__(self) -> None:
        self.before: tuple[int, Solve] | None = None

    def add(self, label: str, size: int, run: Solve) -> None:
        factors = ["", ""]
        if self.before:
            power = 1 / math.log10(size / self.before[0])
            factors = [f"{(run.seconds / self.before[1].seconds) ** power:.1f}",
                       f"{(run.megabytes / self.before[1].megabytes) ** power:.1f}"]
        measure.row(label, f"{size:,}", f"{run.seconds:.2f}", f"{run.megabytes:,.0f}", *factors)
        self.before = size, run


def against_size(quick: bool) -> None:
    kept = 2 if quick else None
    columns = ["seconds", "MB", "time factor", "memory factor"]
    measure.heading(f"Cost against Gauss points: 20 modes, --gauss {GAUSS}", "case", "points", *columns)
    for sample, length, spans, subdivisions in PATCH_CASES:
        series = Series()
        for pieces in subdivisions[:kept]:
            option = ",".join(map(str, pieces))
            series.add(f"{sample} --subdivide {option}", spans * math.prod(pieces) * GAUSS ** len(pieces),
                       measure.cadkl(sample, "--length", length, "--gauss", GAUSS, "--subdivide", option))
    measure.heading("Cost against unknowns: 20 modes, half-cylinder.step", "case", "unknowns", *columns)
    for domain, counts in CELL_CASES:
        series = Series()
        for count in counts[:kept]:
            run = measure.cadkl("half-cylinder.step", *PROBLEM, "--domain", domain, "--subdivide", count)
            series.add(f"--domain {domain} --subdivide {count}", run.unknowns, run)
    print("\nThe factors are the growth from the row above, scaled to ten times the size.")


def against_threads(quick: bool) -> None:
    measure.heading("One thread against two", "case", "1 thread, s", "2 threads, s", "speed-up")
    for case in QUICK_CASES if quick else LONG_CASES:
        sample, *options = case.split()
        pairs = [[measure.cadkl_once(sample, *options, "--threads", threads).seconds for threads in (1, 2)]
                 for _ in range(THREAD_REPEATS)]
        one, two = (statistics.median(pair[i] for pair in pairs) for i in range(2))
        measure.row(case, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}")
