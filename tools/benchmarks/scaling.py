"""How cadkl's cost changes with the size of the discretisation and with the number of threads."""
import math

from benchmarks import measure
from benchmarks.comparison import PROBLEM
from benchmarks.measure import Solve

SIZES = [20_000, 200_000, 2_000_000]
QUICK_SIZES = [5_000, 20_000]

LONG_CASES = [
    "half-cylinder.xml --length 2 --modes 100 --tol 1e-4",
    "half-cylinder.step --length 5 --tol 1e-6",
    "bracket.step --domain surface --length 5% --modes 300",
]
QUICK_CASES = ["half-cylinder.xml --length 5 --tol 1e-2"]


def per_tenfold(before: float, after: float, growth: float) -> str:
    return f"{(after / before) ** (1 / math.log10(growth)):.1f}" if growth > 1 else ""


def grow(domain: str, dimension: int, sizes: list[int]) -> None:
    options = ["--domain", domain, *PROBLEM, "--subdivide"]
    pieces = 2
    latest = measure.cadkl_once("half-cylinder.step", *options, pieces)
    before: Solve | None = None
    for size in sizes:
        pieces = max(1, round(pieces * (size / latest.unknowns) ** (1 / dimension)))
        latest = measure.cadkl("half-cylinder.step", *options, pieces)
        base = before or latest
        growth = latest.unknowns / base.unknowns
        measure.row(f"--domain {domain} --subdivide {pieces}", f"{latest.unknowns:,}",
                    f"{latest.seconds:.2f}", f"{latest.megabytes:,.0f}",
                    per_tenfold(base.seconds, latest.seconds, growth),
                    per_tenfold(base.megabytes, latest.megabytes, growth))
        before = latest


def against_size(quick: bool) -> None:
    measure.heading("Cost against size: half-cylinder.step, 20 modes", "options", "unknowns", "seconds", "MB",
                    "time factor", "memory factor")
    grow("surface", 2, QUICK_SIZES if quick else SIZES)
    grow("volume", 3, QUICK_SIZES if quick else SIZES)
    print("\nThe factors are the growth from the row above, scaled to ten times the unknowns.")


def against_threads(quick: bool) -> None:
    measure.heading("One thread against two", "case", "1 thread, s", "2 threads, s", "speed-up")
    for case in QUICK_CASES if quick else LONG_CASES:
        sample, *options = case.split()
        one, two = (measure.cadkl(sample, *options, "--threads", threads).seconds for threads in (1, 2))
        measure.row(case, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}")
