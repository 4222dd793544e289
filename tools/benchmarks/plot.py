"""The manual's picture of error against time."""
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.half_cylinder import true_error
from benchmarks.measure import Solve

# Told apart by the marker too, for readers who do not see the colours.
STYLES = [("#0072B2", "o"), ("#56B4E9", "s"), ("#D55E00", "^"), ("#6B6B6B", "D")]


def draw_error_against_time(curves: dict[str, list[Solve]], path: Path) -> None:
    figure = Figure(figsize=(7.5, 4.8), dpi=120, layout="constrained")
    axes = figure.subplots()
    for (label, runs), (colour, marker) in zip(curves.items(), STYLES):
        axes.loglog([run.seconds for run in runs], [true_error(run.eigenvalues) for run in runs],
                    color=colour, marker=marker, label=label)
    axes.set_title("Solid half cylinder, exponential kernel, length 5")
    axes.set_xlabel("seconds (cadkl: the whole process; peers: the solve alone)")
    axes.set_ylabel("worst relative error of 20 eigenvalues")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(color="#DDDDDD")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
