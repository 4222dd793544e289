"""The fit on made-up fields: how often its intervals hold the truth, and its time on many points."""
import json
import math
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks import measure

Array = NDArray[Any]

# Of the distance over the length; the Matern kernel has nu = 1.5.
CORRELATIONS: dict[str, Callable[[Array], Any]] = {
    "exponential": lambda h: np.exp(-h),
    "matern": lambda h: (1 + math.sqrt(3) * h) * np.exp(-math.sqrt(3) * h),
    "gaussian": lambda h: np.exp(-h * h),
}
OVER_MATERN = {"gaussian": math.sqrt(2), "bessel": math.sqrt(0.5)}  # the ratio of lengths that are alike
MEAN = 5
GRID = 1024  # points along a side of the square that large data are taken from


@dataclass(frozen=True)
class Case:
    """Points in the unit square or cube, with sigma 1."""
    kernel: str
    lengths: tuple[float, ...]
    noise: float
    count: int
    options: tuple[str, ...] = ()
    specimens: int = 1
    dimension: int = 2

    def __str__(self) -> str:
        return (f"{self.specimens} x {self.count} in {self.dimension}D, {self.kernel} "
                f"{','.join(map(str, self.lengths))}, noise {self.noise}; {' '.join(self.options) or 'auto'}")


COVERAGE_CASES = [
    Case("exponential", (0.1,), 0.3, 300, ("--kernel", "exponential")),
    Case("matern", (0.15,), 0.1, 300, ("--nu", "1.5")),
    Case("matern", (0.15,), 0.1, 300),
    Case("gaussian", (0.3, 0.15, 0.6), 0.2, 300, ("--kernel", "gaussian", "--anisotropic"), dimension=3),
    Case("exponential", (0.5,), 0.1, 100, ("--kernel", "exponential"), specimens=4),
    Case("exponential", (0.5,), 0.1, 300, ("--kernel", "exponential")),
    Case("matern", (0.1,), 0.3, 4000, ("--nu", "1.5")),
    Case("exponential", (0.1,), 0.3, 300),
]


def save(path: Path, points: Array, values: Array) -> Path:
    header = ",".join("xyz"[:points.shape[1]]) + ",value"
    np.savetxt(path, np.column_stack([points, values]), fmt="%.10g", delimiter=",", header=header,
               comments="")
    return path


def fit(files: list[Path], options: tuple[str, ...]) -> tuple[dict[str, Any], measure.Process]:
    process = measure.run_once(
        [measure.BUILD / "cadkl", "fit", *files, "--array", "value", "--json", "--quiet", *options])
    return json.loads(process.output), process


def holds(interval: list[float], truth: float) -> bool:
    return interval[0] <= truth <= interval[1]


def coverage(case: Case, sets: int, folder: Path) -> list[float]:
    """The shares that hold the lengths, sigma, the noise and the mean, and that leave the length open."""
    random = np.random.default_rng(COVERAGE_CASES.index(case))
    tally = np.zeros(5)
    factor = np.empty(0)
    for number in range(sets):
        if number == 0 or case.count < 1000:  # large sets share their points, and so Cholesky's factor
            points = random.random((case.count, case.dimension))
            scaled = points / case.lengths
            matrix = CORRELATIONS[case.kernel](np.linalg.norm(scaled[:, None] - scaled, axis=2))
            factor = np.linalg.cholesky(matrix + case.noise**2 * np.eye(case.count))
        result, _ = fit([save(folder / f"{k}.csv", points, MEAN + factor @ random.standard_normal(case.count))
                         for k in range(case.specimens)], case.options)
        found = result["intervals"]
        # Another kernel's length is another quantity.
        scale = OVER_MATERN.get(result["kernel"], 1) / OVER_MATERN.get(case.kernel, 1)
        lengths = [holds(pair, scale * length) for pair, length in zip(found["length"], case.lengths)]
        tally += [sum(lengths) / len(lengths), holds(found["sigma"], 1), holds(found["noise"], case.noise),
                  holds(found["mean"], MEAN), not result["length_determined"]]
    return list(tally / sets)


def draw_on_grid(case: Case, random: np.random.Generator) -> tuple[Array, Array]:
    """By embedding the covariance in a circulant matrix, on a torus of twice the size."""
    steps = np.minimum(np.arange(2 * GRID), 2 * GRID - np.arange(2 * GRID)) / GRID
    row = CORRELATIONS[case.kernel](np.hypot(steps[:, None] / case.lengths[0], steps / case.lengths[-1]))
    spectrum = np.maximum(np.fft.rfft2(row).real, 0)
    field = np.fft.irfft2(np.sqrt(spectrum) * np.fft.rfft2(random.standard_normal(row.shape)))
    rows, columns = np.divmod(random.choice(GRID**2, case.count, replace=False), GRID)
    return (np.column_stack([rows, columns]) / GRID,
            field[rows, columns] + case.noise * random.standard_normal(case.count))


def write_large(case: Case, path: Path) -> None:
    save(path, *draw_on_grid(case, np.random.default_rng(1)))


def intervals(quick: bool) -> None:
    sets = 5 if quick else 200
    measure.heading(f"95% intervals that hold the truth, of {sets} data sets",
                    "data; options", "length", "sigma", "noise", "mean", "length open")
    with tempfile.TemporaryDirectory() as folder:
        for case in COVERAGE_CASES:
            measure.row(str(case), *(f"{share:.1%}" for share in coverage(case, sets, Path(folder))))


def on_many_points(quick: bool) -> None:
    measure.heading("Fitting many points", "data; options", "time", "memory", "kernel", "length", "95%")
    with tempfile.TemporaryDirectory() as folder:
        for count in (2000, 10_000) if quick else (2000, 100_000, 1_000_000):
            for case in (Case("exponential", (0.05,), 0.1, count), Case("matern", (0.1,), 0.1, count),
                         Case("matern", (0.1, 0.03), 0.1, count, ("--anisotropic",))):
                path = Path(folder) / "data.csv"
                with ProcessPoolExecutor(1) as pool:  # a child's peak memory counts what this process holds
                    pool.submit(write_large, case, path).result()
                result, process = fit([path], case.options)
                low, high = result["intervals"]["length"][0]
                measure.row(str(case), f"{process.seconds:.1f} s", f"{process.megabytes:.0f} MB",
                            result["kernel"],
                            f"{result['length'][0]:.4f}", f"{low:.4f} to {high:.4g}")
