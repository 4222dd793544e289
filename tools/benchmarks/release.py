"""The slow paths, beside release 1.0.0. They take turns, so that a change of pace meets both."""
import json
import os
import shlex
import statistics
import subprocess
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import half_cylinder, measure, spectra

COMMIT = "f1b79e5"
RADIUS = 10  # of ball.step
# Short cases are repeated for so long, and the median ratio counts.
REPEAT_SECONDS, MOST_REPEATS = 25.0, 21


@dataclass(frozen=True)
class Case:
    words: str
    truth: Callable[[], Iterable[float]]
    alike: str = ""  # where the true errors differ, the tolerance at which the release's is about today's


def exact(shape: Callable[[spectra.Kernel, float, int], spectra.Array], length: float,
          count: int) -> Callable[[], Iterable[float]]:
    return lambda: shape(spectra.kernel("exponential", 0, length), RADIUS, count)


def tighter(words: str, tolerance: float) -> Callable[[], Iterable[float]]:
    return lambda: measure.cadkl_once(*shlex.split(words), "--tol", tolerance).eigenvalues


BRACKET = "bracket.step --length 10% --modes 300"
FORMULA = "bracket.step --domain surface --covariance 'exp(-r/25)*(1+x1*x2/10000)'"
CASES = [
    Case("half-cylinder.xml --length 5 --tol 3e-4", lambda: half_cylinder.EIGENVALUES),
    Case(BRACKET, tighter(BRACKET, 5e-5)),
    Case("ball.step --length 3 --modes 500", exact(spectra.ball, 3, 500), "2e-3"),
    Case("ball.step --domain surface --length 1 --modes 1024", exact(spectra.sphere, 1, 1024)),
    Case(FORMULA, tighter(FORMULA, 1e-4)),
    Case("ball.step --domain surface --length 1 --tol 1e-6", exact(spectra.sphere, 1, 20), "5e-6"),
]
LARGEST = Case("ball.step --length 1 --modes 3000 --max-memory 8G", exact(spectra.ball, 1, 3000))


def built_release() -> Path:
    """From the history, by its own script."""
    folder = measure.BUILD / f"release-{COMMIT}"
    if not (folder / "build/cadkl").exists():
        folder.mkdir(exist_ok=True)
        source = subprocess.check_output(["git", "-C", measure.ROOT, "archive", COMMIT])
        subprocess.run(["tar", "-x", "-C", folder], input=source, check=True)
        subprocess.run([folder / "tools/run", "--version"], stdout=subprocess.DEVNULL, check=True,
                       env={**os.environ, "CADKL_BUILD": str(folder / "build")})
    return folder / "build/cadkl"


def solve(program: Path, words: str) -> measure.Process:
    sample, *options = shlex.split(words)
    return measure.run_once([program, "solve", measure.SAMPLES / sample, "--json", "--quiet", *options])


def show(label: str, runs: list[measure.Process], truth: list[float], ratio: str = "") -> None:
    result = json.loads(runs[0].output)
    error = np.max(np.abs(np.array(result["eigenvalues"]) / truth - 1))
    measure.row(label, f"{statistics.median(run.seconds for run in runs):.3g}", f"{runs[0].megabytes:,.0f}",
                f"{error:.1e}", f"{result['error_estimate']:.1e}", ratio)


def compare(case: Case, release: Path) -> None:
    others = [case.words] + [f"{case.words} --tol {case.alike}"] * bool(case.alike)
    rounds: list[list[measure.Process]] = []
    while len(rounds) < MOST_REPEATS and sum(run.seconds for runs in rounds for run in runs) < REPEAT_SECONDS:
        rounds.append([solve(measure.BUILD / "cadkl", case.words), *(solve(release, old) for old in others)])
    truth = list(case.truth())
    show(case.words, [runs[0] for runs in rounds], truth)
    for index, label in enumerate(["  1.0.0", f"  1.0.0, --tol {case.alike}"][:len(others)], start=1):
        ratio = statistics.median(runs[index].seconds / runs[0].seconds for runs in rounds)
        show(label, [runs[index] for runs in rounds], truth, f"{ratio:.1f}")


def slow_paths(quick: bool) -> None:
    release = built_release()
    measure.heading("Beside release 1.0.0", "case", "seconds", "MB", "true error", "estimate", "time ratio")
    for case in CASES[:1] if quick else CASES:
        compare(case, release)


def many_modes(quick: bool) -> None:
    measure.heading("3000 modes", "case", "seconds", "MB", "true error", "estimate", "")
    if not quick:
        show(LARGEST.words, [solve(measure.BUILD / "cadkl", LARGEST.words)], list(LARGEST.truth()))
