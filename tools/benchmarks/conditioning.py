"""Samples given 100,000 measurements: time, peak memory, and the error against the exact kriging formulas.

The measurements lie on a grid with a round gap. Products with their covariance matrix are then convolutions,
so conjugate gradients solve the whole system."""
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import fft

from benchmarks.measure import BUILD, RunFailed, heading, row, run_once

Array = np.ndarray[Any, Any]

KERNELS: dict[str, tuple[list[object], Callable[[Array], Any]]] = {
    "`exponential`": (["exponential"], lambda r: np.exp(-r)),
    "`matern` 1.5": (["matern", "--nu", 1.5], lambda r: (1 + 3 ** 0.5 * r) * np.exp(-3 ** 0.5 * r)),
    "`gaussian`": (["gaussian"], lambda r: np.exp(-r * r)),
}
# The dimension, the kernel, its length in the unit square or cube, the noise, and the mesh's nodes.
CASES = [
    (2, "`exponential`", 0.1, 0.0, 10 ** 5),
    (2, "`exponential`", 0.1, 0.3, 10 ** 5),
    (2, "`matern` 1.5", 0.1, 0.1, 10 ** 5),
    (2, "`gaussian`", 0.1, 0.1, 10 ** 5),
    (2, "`gaussian`", 0.02, 0.1, 10 ** 5),
    (3, "`exponential`", 0.2, 0.1, 10 ** 5),
    (2, "`matern` 1.5", 0.1, 0.1, 10 ** 6),
]
GAP_RADIUS = 0.1
SAMPLES = 16
RESIDUAL = 1e-4  # in the norm of the inverse, which bounds the error over the deviation
MOST_ITERATIONS = 5000
MEAN_PROBES = 500
DEVIATION_PROBES = 2  # as many again lie in the gap


def grid(axis: Array, dimension: int) -> Array:
    return np.stack(np.meshgrid(*[axis] * dimension, indexing="ij"), axis=-1)


class ExactKriging:
    """The grid is a corner of a periodic one of twice its size, on which the measurements are drawn."""

    def __init__(self, dimension: int, count: int, kernel: Callable[[Array], Array], noise: float) -> None:
        gap = np.pi * GAP_RADIUS ** 2 * (1 if dimension == 2 else 4 / 3 * GAP_RADIUS)
        side = round((count / (1 - gap)) ** (1 / dimension) + 0.5)
        period = fft.next_fast_len(2 * side, real=True)
        steps = np.arange(period)
        places = grid(steps / (side - 1), dimension)
        offsets = grid(np.minimum(steps, period - steps) / (side - 1), dimension)
        self.kernel = kernel
        self.mask = (places <= 1).all(axis=-1) & (np.linalg.norm(places - 0.5, axis=-1) > GAP_RADIUS)
        self.points = places[self.mask]
        self.spectrum = fft.rfftn(kernel(np.linalg.norm(offsets, axis=-1))).real + noise ** 2
        white = fft.rfftn(np.random.default_rng(1).standard_normal(self.mask.shape))
        self.values = fft.irfftn(np.sqrt(np.abs(self.spectrum)) * white, self.mask.shape)[self.mask]

    def convolve(self, spectrum: Array, vector: Array) -> Array:
        spread = np.zeros(self.mask.shape)
        spread[self.mask] = vector
        return np.asarray(fft.irfftn(spectrum * fft.rfftn(spread), spread.shape)[self.mask])

    def solve(self, right: Array) -> Array:
        """The periodic grid's inverse is the preconditioner."""
        solution = direction = np.zeros_like(right)
        residual, before = right, 1.0
        for _ in range(MOST_ITERATIONS):
            smoothed = self.convolve(1 / np.abs(self.spectrum), residual)
            size = float(residual @ smoothed)
            if size < RESIDUAL ** 2:
                return solution
            direction, before = smoothed + size / before * direction, size
            product = self.convolve(self.spectrum, direction)
            step = size / float(direction @ product)
            solution, residual = solution + step * direction, residual - step * product
        raise RunFailed("the exact kriging system did not converge")

    def correlations(self, point: Array) -> Array:
        return self.kernel(np.linalg.norm(self.points - point, axis=1))

    def means(self, points: Array) -> Array:
        weights = self.solve(self.values)
        return np.array([self.correlations(point) @ weights for point in points])

    def deviations(self, points: Array) -> Array:
        return np.array([np.sqrt(1 - k @ self.solve(k)) for k in map(self.correlations, points)])


def write_table(path: Path, columns: Array, header: str) -> Path:
    np.savetxt(path, columns, delimiter=",", header=header, comments="", fmt="%.12g")
    return path


def write_unit_element(path: Path, dimension: int) -> Path:
    corners = ["0, 0", "1, 0", "1, 1", "0, 1"]
    nodes = [f"{corner}, {z}" for z in range(dimension - 1) for corner in corners]
    lines = ["*NODE", *(f"{number}, {node}" for number, node in enumerate(nodes, start=1)),
             f"*ELEMENT, TYPE={'S4' if dimension == 2 else 'C3D8'}",
             ", ".join(map(str, [1, *range(1, len(nodes) + 1)]))]
    path.write_text("\n".join(lines) + "\n")
    return path


def measure_case(folder: Path, count: int, case: tuple[int, str, float, float, int]) -> None:
    dimension, name, length, noise, node_count = case
    options, kernel = KERNELS[name]
    exact = ExactKriging(dimension, count, lambda r: np.asarray(kernel(r / length)), noise)
    nodes = np.random.default_rng(2).random((node_count, dimension))
    axes = ",".join("xyz"[:dimension])
    process = run_once([
        BUILD / "cadkl", "sample", write_unit_element(folder / "part.inp", dimension), "--kernel", *options,
        "--length", length, "--on", write_table(folder / "nodes.csv", nodes, axes), "--given",
        write_table(folder / "data.csv", np.column_stack([exact.points, exact.values]), axes + ",v"),
        "--array", "v", "--noise", noise, "--count", SAMPLES, "--quiet", "-o", folder / "out.h5"])
    with h5py.File(folder / "out.h5") as file:
        means, deviations = file["kriging_mean"][:], file["kriging_std"][:]
        some = slice(10 ** 5)
        scatter = np.sqrt(np.mean(((file["samples"][:, some] - means[some]) / deviations[some]) ** 2))
    errors = (means[:MEAN_PROBES] - exact.means(nodes[:MEAN_PROBES])) / deviations[:MEAN_PROBES]
    in_gap = np.flatnonzero(np.linalg.norm(nodes - 0.5, axis=1) < GAP_RADIUS)
    probes = np.concatenate([np.arange(DEVIATION_PROBES), in_gap[:DEVIATION_PROBES]])
    ratios = deviations[probes] / exact.deviations(nodes[probes])
    row(f"{'square' if dimension == 2 else 'cube'}, {name}, length {length}, noise {noise}",
        f"{node_count:,}",
        f"{process.seconds:.1f}", f"{process.megabytes:.0f}", f"{np.sqrt(np.mean(errors ** 2)):.3f}",
        f"{np.abs(errors).max():.2f}", f"{ratios.min():.3f} to {ratios.max():.3f}", f"{scatter:.3f}")


def on_many_measurements(quick: bool) -> None:
    count = 6000 if quick else 100_000
    heading(f"{SAMPLES} samples, `kriging_mean` and `kriging_std`, given {count:,} measurements", "case",
            "nodes",
            "seconds", "peak MB", "mean's error / std: RMS", "largest", "std / exact", "scatter / std")
    with tempfile.TemporaryDirectory(dir=BUILD) as name:
        for case in CASES[:1] if quick else CASES:
            measure_case(Path(name), count, case)
