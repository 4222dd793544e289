"""Compares the estimated errors of the modes with their distance from those of a much tighter solve."""
import dataclasses
import math
import statistics

import h5py
import numpy as np

from .problems import Case, Setting, solve
from .spectra import Array

# The second solve's tolerance is this much below the first one's estimate, and it has so many more modes.
# It is accepted if its own estimates of the modes' errors are this much less.
ASKED_GAIN, MORE_MODES, LEAST_GAIN = 100.0, 12, 3.0
# Modes whose eigenvalues differ by less than this share may be turned among each other.
NEARLY_THE_SAME = 0.1
RESOLUTION = "24"


@dataclasses.dataclass(frozen=True)
class Modes:
    eigenvalues: Array
    values: Array  # [point][mode]
    weights: Array  # each point's share of the domain
    estimates: tuple[float, float, float]  # of the eigenvalues; of the modes in the mean, and at points


def modes_of(case: Case, tolerance: float, setting: Setting) -> Modes | None:
    path = setting.folder / "modes.h5"
    if not solve(case, tolerance, setting, "--resolution", RESOLUTION, "-o", str(path)):
        return None
    with h5py.File(path) as file:
        if "view/modes" not in file:
            return None
        points = file["view/points"][()]
        corners = file["view/connectivity"][()].reshape(-1, file.attrs["dimension"] + 1)
        edges = points[corners[:, 1:]] - points[corners[:, :1]]
        sizes = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))
        weights = np.bincount(corners.ravel(), np.repeat(sizes, corners.shape[1]), len(points))
        return Modes(file["eigenvalues"][()], file["view/modes"][()], weights / weights.sum(),
                     (file.attrs["error_estimate"], file.attrs["mode_error"], file.attrs["mode_point_error"]))


def errors(found: Modes, truth: Modes) -> tuple[float, float]:
    """Of the worst mode: what is left of it beside the true ones of nearly its eigenvalue."""
    roots = np.sqrt(found.weights)
    mean = point = 0.0
    for eigenvalue, mode in zip(found.eigenvalues, found.values.T):
        near = np.abs(truth.eigenvalues / eigenvalue - 1) < NEARLY_THE_SAME
        if near[-1] or not near.any():
            continue
        basis = truth.values[:, near]
        rest = mode - basis @ np.linalg.lstsq(basis * roots[:, None], mode * roots, rcond=None)[0]
        mean = max(mean, float(np.linalg.norm(rest * roots) / np.linalg.norm(mode * roots)))
        point = max(point, float(np.abs(rest).max() / np.abs(mode).max()))
    return mean, point


def ratios(case: Case, setting: Setting) -> tuple[float, float] | None:
    """The true errors over their estimates; None without a second solve that is good enough."""
    found = modes_of(case, case.tolerance, setting)
    more = dataclasses.replace(case, modes=case.modes + MORE_MODES)
    truth = modes_of(more, found.estimates[0] / ASKED_GAIN, setting) if found else None
    if not found or not truth or truth.estimates[1] > found.estimates[1] / LEAST_GAIN:
        return None
    mean, point = errors(found, truth)
    print(f"mean {mean:.1e} of {found.estimates[1]:.1e}, point {point:.1e} of {found.estimates[2]:.1e}",
          case, flush=True)
    return (mean / found.estimates[1], point / found.estimates[2]) if mean else None


def judge(cases: list[Case], setting: Setting) -> list[str]:
    """Prints a summary, and returns the faults."""
    compared = {case: pair for case in cases if (pair := ratios(case, setting))}
    print(f"{len(compared)} of {len(cases)} compared")
    for index, name in enumerate(("mode_error", "mode_point_error")):
        shares = [pair[index] for pair in compared.values()] or [math.nan]
        print(f"true error over {name}: worst {max(shares):.2f}, median {statistics.median(shares):.2f}")
    return [f"a mode errs by {max(pair):.2g} times its estimate: {case}" for case, pair in compared.items()
            if not max(pair) <= 1] + ([] if compared else ["no problem was compared"])
