"""Solves seeded random problems, and compares the error estimate with the true error."""
import argparse
import hashlib
import json
import math
import random
import statistics
import sys
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from . import mode_sweep, spectra
from .problems import SHAPES, Case, Setting, Solution, draw, solve

# Where no exact spectrum is known, a second solve stands in. Its tolerance is this much below the first one's
# estimate,
ASKED_GAIN = 10.0
# and it is accepted if its own estimate is this much less.
LEAST_GAIN = 3.0
# A sweep that compares a smaller share of its problems fails.
LEAST_COMPARED = 0.8
# cadkl leaves out eigenvalues below 1e-10 of the first. The margin is for those that lie near that limit.
NOISE_FLOOR = 1.1e-10
# More than the share of the variance that all such eigenvalues can hold.
NOISE_VARIANCE = 1e-7
# The exact spectra's own rounding, relative to the first eigenvalue.
ROUNDING = 3e-14
TIMED_OUT = "the solve timed out"


@dataclass(frozen=True)
class Outcome:
    case: Case
    estimate: float
    error: float
    converged: bool
    exact: bool
    lacks_modes: bool


@dataclass(frozen=True)
class Dropped:
    case: Case
    reason: str


def second_solve(case: Case, estimate: float, setting: Setting) -> Solution | None:
    """A kept one serves while it is good enough, or while another try would promise no more."""
    key = hashlib.sha256(case.shape.content() + str(case.words()).encode()).hexdigest()
    path = setting.folder / f"{key[:20]}.json"
    if path.exists():
        kept = json.loads(path.read_text())
        solution = Solution(**kept["solution"]) if kept["solution"] else None
        tried = estimate / LEAST_GAIN < kept["estimate"] < estimate * LEAST_GAIN
        if solution and solution.estimate <= estimate / LEAST_GAIN:
            return solution
        if tried and (not solution.converged if solution else kept["seconds"] >= setting.seconds):
            return solution
    solution = solve(case, estimate / ASKED_GAIN, setting)
    path.write_text(json.dumps({"estimate": estimate, "seconds": setting.seconds,
                                "solution": asdict(solution) if solution else None}))
    return solution


def exact_spectrum(case: Case) -> list[float] | None:
    correlation = spectra.kernel(case.kernel, case.nu, case.length)
    is_product = case.kernel in ("gaussian", "separable-exponential")
    if sheet := case.shape.sheet:
        sizes = [size for size in (1, sheet.width, sheet.thickness) if size]
        return list(spectra.block(correlation, sizes, case.modes)) if sheet.is_block and is_product else None
    if not case.shape.diagonal:
        return None
    if case.shape.domain == "curve":
        return list(spectra.line(correlation, 1, case.modes))
    if case.shape.domain == "surface" and case.kernel != "separable-exponential":
        return list(spectra.sphere(correlation, 10, case.modes))
    if case.shape.domain == "volume" and is_product:
        return list(spectra.block(correlation, (30, 20, 10), case.modes))
    return None


def lacks_modes(case: Case, found: Solution, truth: list[float]) -> bool:
    """Whether a mode above rounding noise is missing. Only the variance shows one that both solves lack."""
    shorter, longer = sorted([found.values, truth], key=len)
    if any(value > NOISE_FLOOR * longer[0] for value in longer[len(shorter):]):
        return True
    unexplained = 1 - sum(found.values) / found.total_variance
    return len(found.values) < case.modes and unexplained > found.estimate + NOISE_VARIANCE


def compare(case: Case, setting: Setting) -> Outcome | Dropped:
    found = solve(case, case.tolerance, setting)
    if not found:
        return Dropped(case, TIMED_OUT)
    truth = exact = exact_spectrum(case)
    if truth is None:
        reference = second_solve(case, found.estimate, setting)
        if not reference:
            return Dropped(case, "the reference timed out")
        if reference.estimate > found.estimate / LEAST_GAIN:
            return Dropped(case, "no tighter reference")
        truth = reference.values
    count = min(len(found.values), len(truth))
    got, want = np.array(found.values[:count]), np.array(truth[:count])
    error = float(np.max(np.maximum(np.abs(got - want) - ROUNDING * want[0], 0) / np.abs(want)))
    return Outcome(case, found.estimate, error, found.converged, exact is not None,
                   lacks_modes(case, found, truth))


def judge(cases: list[Case], setting: Setting) -> tuple[list[Outcome], list[Dropped]]:
    outcomes, dropped = [], []
    for case in cases:
        result = compare(case, setting)
        if isinstance(result, Dropped):
            dropped.append(result)
            verdict = result.reason
        else:
            outcomes.append(result)
            verdict = (f"error {result.error:.1e} ratio {result.error / result.estimate:4.2f}"
                       + ("" if result.converged else " unconverged"))
        print(f"{verdict:26}", case, flush=True)
    return outcomes, dropped


def drawn(count: int, seed: int, quick: bool) -> list[Case]:
    generator = random.Random(seed)
    return [draw(generator, quick) for _ in range(count)]


def faults(outcomes: list[Outcome], dropped: list[Dropped], quick: bool) -> list[str]:
    """The quick problems are all cheap, so among them a solve that times out is a fault."""
    found = [f"{drop.reason}: {drop.case}" for drop in dropped if quick and drop.reason == TIMED_OUT]
    for outcome in outcomes:
        if not outcome.error <= outcome.estimate:
            found.append(f"an error of {outcome.error:.2g}, above {outcome.estimate:.2g}: {outcome.case}")
        if outcome.lacks_modes:
            found.append(f"modes are missing: {outcome.case}")
    count = len(outcomes) + len(dropped)
    if not outcomes or len(outcomes) < LEAST_COMPARED * count:
        found.append(f"only {len(outcomes)} of {count} problems were compared")
    return found


def convergence(setting: Setting) -> dict[str, list[Outcome]]:
    """The exponential kernel on one shape of each dimension, at ever tighter tolerances."""
    runs = {"line": (SHAPES[0], "exponential", 11), "sphere": (SHAPES[1], "exponential", 6),
            "block, separable": (SHAPES[2], "separable-exponential", 7)}
    return {name: judge([Case(shape, kernel, 0.5, 20, 16, 10.0 ** -digits) for digits in range(2, most + 1)],
                        setting)[0]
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
    for kind in ("curve", "surface", "volume", "sheet"):
        chosen = [outcome for outcome in outcomes if outcome.case.shape.kind == kind and outcome.error]
        right.loglog([run.estimate for run in chosen], [run.error for run in chosen], ".", markersize=3,
                     label=kind)
    right.loglog(span, span, color="black", linewidth=0.8, label="error = estimate")
    right.set(xlabel="error_estimate", ylabel="true error", title=f"{len(outcomes)} random problems")
    left.legend()
    right.legend()
    figure.savefig(path, dpi=90)


def summarise(outcomes: list[Outcome], dropped: list[Dropped]) -> None:
    for drop in dropped:
        print(f"dropped, {drop.reason}: {drop.case}")
    exact = sum(outcome.exact for outcome in outcomes)
    missed = sum(not outcome.converged for outcome in outcomes)
    print(f"{len(outcomes)} compared, {exact} with exact spectra and {len(outcomes) - exact} with cadkl "
          f"itself; {missed} unconverged; {len(dropped)} dropped")
    print(f"{sum(outcome.case.shape.kind == 'sheet' for outcome in outcomes)} of those compared are sheets")
    if ratios := [outcome.error / outcome.estimate for outcome in outcomes]:
        print(f"true error over estimate: worst {max(ratios):.2f}, median {statistics.median(ratios):.2f}")
    if ratios := [outcome.error / outcome.case.tolerance for outcome in outcomes if outcome.converged]:
        print(f"true error over tolerance: worst {max(ratios):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/sweep", description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--quick", action="store_true", help="only the cheap shapes and settings")
    parser.add_argument("--modes", action="store_true", help="judge the modes, not the eigenvalues")
    parser.add_argument("--seconds", type=int, default=5, help="limit of CPU time for one solve")
    parser.add_argument("--keep", type=Path, metavar="FOLDER",
                        help="keep the sheets and the second solves there, and use those that it holds")
    parser.add_argument("--plot", type=Path, help="a PNG file to draw")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(options.keep or temporary).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        setting = Setting(options.seconds, folder)
        cases = drawn(options.count, options.seed, options.quick)
        if options.modes:
            found = mode_sweep.judge(cases, setting)
        else:
            outcomes, dropped = judge(cases, setting)
            summarise(outcomes, dropped)
            found = faults(outcomes, dropped, options.quick)
            if options.plot:
                plot(outcomes, convergence(Setting(10 * options.seconds, folder)), options.plot)
    for fault in found:
        print("FAULT:", fault)
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
