"""Solves seeded random problems, and compares the error estimate with the true error."""
import argparse
import json
import math
import random
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from . import spectra
from .measure import BUILD, SAMPLES

KERNELS = ["exponential"] * 2 + ["gaussian", "sinusoidal", "bessel", "matern", "separable-exponential"]
PROMISED_RATIO = 3.0
# Where no exact spectrum is known, a solve this much tighter stands in.
TIGHTER = 25.0
# The exact spectra's own rounding, relative to the first eigenvalue.
ROUNDING = 3e-14


@dataclass(frozen=True)
class Shape:
    file: str
    domain: str
    diagonal: float  # 0 where no exact spectrum needs it
    tightest: float  # tolerance
    quick: bool = False


SHAPES = [
    Shape("line.xml", "curve", 1, 1e-10, quick=True),
    Shape("ball.step", "surface", 20 * math.sqrt(3), 3e-5, quick=True),
    Shape("block.step", "volume", math.sqrt(30 ** 2 + 20 ** 2 + 10 ** 2), 1e-5, quick=True),
    Shape("quarter-annulus.xml", "surface", 0, 1e-6, quick=True),
    Shape("plate-pieces.step", "surface", 0, 1e-5),
    Shape("half-cylinder.xml", "volume", 0, 1e-4),
    Shape("block-pieces.step", "surface", 0, 5e-4),
    Shape("ball.step", "volume", 0, 1e-4),
    Shape("sheet.step", "volume", 0, 1e-4),
    Shape("shell.igs", "surface", 0, 3e-4),
    Shape("bracket.step", "curve", 0, 1e-4, quick=True),
    Shape("bracket.step", "surface", 0, 5e-4),
    Shape("bracket.step", "volume", 0, 3e-4),
    Shape("blade.step", "volume", 0, 3e-4),
    Shape("assembly.step", "surface", 0, 5e-4),
    Shape("assembly.step", "volume", 0, 3e-4),
]


@dataclass(frozen=True)
class Case:
    shape: Shape
    kernel: str
    nu: float
    percent: float
    modes: int
    tolerance: float

    def words(self, tolerance: float) -> list[str]:
        nu = ["--nu", str(self.nu)] if self.kernel == "matern" else []
        return [str(SAMPLES / self.shape.file), "--domain", self.shape.domain, "--kernel", self.kernel, *nu,
                "--length", f"{self.percent}%", "--modes", str(self.modes), "--tol", f"{tolerance:.2g}"]


@dataclass(frozen=True)
class Outcome:
    case: Case
    estimate: float
    error: float
    converged: bool
    exact: bool


def draw(generator: random.Random, quick: bool) -> Case:
    def between(low: float, high: float) -> float:
        return float(f"{low * (high / low) ** generator.random():.2g}")

    shape = generator.choice([shape for shape in SHAPES if shape.quick or not quick])
    cheap = quick and shape.domain != "curve"
    return Case(shape, generator.choice(KERNELS), between(0.3, 6), between(8 if cheap else 2, 1000),
                round(between(1, 16 if quick else 40)), between(shape.tightest * (30 if cheap else 1), 1e-2))


def solve(case: Case, tolerance: float, seconds: float) -> tuple[list[float], float, bool]:
    words = [str(BUILD / "cadkl"), "solve", "--json", "--max-memory", "3G", *case.words(tolerance)]
    done = subprocess.run(words, capture_output=True, text=True, timeout=seconds, check=False)
    if done.returncode not in (0, 3):
        raise RuntimeError(f"{' '.join(case.words(tolerance))}: {done.stderr}")
    result = json.loads(done.stdout)
    return result["eigenvalues"], result["error_estimate"], result["converged"]


def exact_spectrum(case: Case) -> list[float] | None:
    correlation = spectra.kernel(case.kernel, case.nu, case.percent / 100 * case.shape.diagonal)
    if not case.shape.diagonal:
        return None
    if case.shape.domain == "curve":
        return list(spectra.line(correlation, 1, case.modes))
    if case.shape.domain == "surface" and case.kernel != "separable-exponential":
        return list(spectra.sphere(correlation, 10, case.modes))
    if case.shape.domain == "volume" and case.kernel in ("gaussian", "separable-exponential"):
        return list(spectra.block(correlation, (30, 20, 10), case.modes))
    return None


def judge(case: Case, seconds: float) -> Outcome | None:
    """None where no reference clearly better than the result is to be had in time."""
    try:
        values, estimate, converged = solve(case, case.tolerance, seconds)
        truth = exact = exact_spectrum(case)
        if truth is None:
            truth, doubt, _ = solve(case, min(case.tolerance / TIGHTER, estimate / 10), seconds)
            if doubt > estimate / 3:
                return None
    except subprocess.TimeoutExpired:
        return None
    error = max(max(abs(got - want) - ROUNDING * truth[0], 0) / want for got, want in zip(values, truth))
    return Outcome(case, estimate, error, converged, exact is not None)


def sweep(count: int, seed: int, quick: bool, seconds: float) -> list[Outcome]:
    generator = random.Random(seed)
    outcomes = []
    for case in [draw(generator, quick) for _ in range(count)]:
        outcome = judge(case, seconds)
        verdict = "no reference in time" if outcome is None else (
            f"error {outcome.error:.1e} ratio {outcome.error / outcome.estimate:4.2f}"
            + ("" if outcome.converged else " unconverged"))
        print(f"{verdict:26}", case.shape.file, *case.words(case.tolerance)[1:], flush=True)
        outcomes += [outcome] if outcome else []
    return outcomes


def faults(outcomes: list[Outcome]) -> list[Outcome]:
    return [outcome for outcome in outcomes if outcome.error > PROMISED_RATIO * outcome.estimate
            or (outcome.converged and outcome.error > outcome.case.tolerance)]


def convergence(seconds: float) -> dict[str, list[Outcome]]:
    """The exponential kernel on one shape of each dimension, at ever tighter tolerances."""
    runs = {"line": (SHAPES[0], "exponential", 11), "sphere": (SHAPES[1], "exponential", 6),
            "block, separable": (SHAPES[2], "separable-exponential", 7)}
    return {name: [outcome for digits in range(2, most + 1)
                   if (outcome := judge(Case(shape, kernel, 0.5, 20, 16, 10.0 ** -digits), seconds))]
            for name, (shape, kernel, most) in runs.items()}


def plot(outcomes: list[Outcome], series: dict[str, list[Outcome]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    span = [1e-12, 3e-2]
    for index, (name, runs) in enumerate(series.items()):
        tolerances = [run.case.tolerance for run in runs]
        left.loglog(tolerances, [run.error or math.nan for run in runs], "o-", color=f"C{index}", label=name)
        left.loglog(tolerances, [run.estimate for run in runs], ":", color=f"C{index}")
    left.loglog(span, span, color="black", linewidth=0.8, label="the tolerance")
    left.set(xlabel="--tol", ylabel="true error (dotted: estimate)", title="Convergence", xlim=span[::-1])
    for domain in ("curve", "surface", "volume"):
        chosen = [outcome for outcome in outcomes if outcome.case.shape.domain == domain and outcome.error]
        right.loglog([run.estimate for run in chosen], [run.error for run in chosen], ".", label=domain)
    right.loglog(span, span, color="black", linewidth=0.8, label="error = estimate")
    promise = [PROMISED_RATIO * estimate for estimate in span]
    right.loglog(span, promise, "--", color="black", linewidth=0.8, label="the promise")
    right.set(xlabel="error_estimate", ylabel="true error", title=f"{len(outcomes)} random problems")
    left.legend()
    right.legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/sweep", description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="only the cheap shapes and settings")
    parser.add_argument("--seconds", type=float, default=10, help="limit for one solve")
    parser.add_argument("--plot", type=Path, help="a PNG file to draw")
    options = parser.parse_args()
    outcomes = sweep(options.count, options.seed, options.quick, options.seconds)
    ratios = [outcome.error / outcome.estimate for outcome in outcomes]
    exact = sum(outcome.exact for outcome in outcomes)
    missed = sum(not outcome.converged for outcome in outcomes)
    print(f"{len(outcomes)} of {options.count} compared, {exact} with exact spectra; {missed} unconverged")
    print(f"true error over estimate: worst {max(ratios):.2f}, median {statistics.median(ratios):.2f}")
    print("true error over tolerance: worst "
          f"{max(outcome.error / outcome.case.tolerance for outcome in outcomes if outcome.converged):.2f}")
    if options.plot:
        plot(outcomes, convergence(3 * options.seconds), options.plot)
    sys.exit(bool(faults(outcomes)))


if __name__ == "__main__":
    main()
