#!/usr/bin/python3
"""Writes cad-samples/ and tests/models/ again, byte for byte. Needs occt-draw and libocct-draw-dev."""
import itertools
import math
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable

ROOT = Path(__file__).resolve().parents[2]
FOLDERS = [ROOT / "cad-samples", ROOT / "tests" / "models"]
ARC_WEIGHT = math.sqrt(0.5)


@dataclass
class Patch:
    """Control points are Euclidean, with the first direction running fastest."""

    degrees: list[int]
    knots: list[list[float]]
    points: list[tuple[float, ...]]
    weights: list[float]


def numbers(values: Iterable[float]) -> str:
    return " ".join(repr(float(value)).removesuffix(".0") for value in values)


def ring(radii: list[float], quarters: int, heights: list[float]) -> Patch:
    """Radial, around, and unless `heights` is empty upward; of full degree in the first and the last."""
    corners = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0)][:2 * quarters + 1]
    levels: list[tuple[float, ...]] = [(height,) for height in heights] or [()]
    grid = list(itertools.product(levels, corners, radii))
    inner = [quarter / quarters for quarter in range(1, quarters) for _ in range(2)]
    knots = [[0.0] * len(radii) + [1.0] * len(radii), [0.0] * 3 + inner + [1.0] * 3]
    degrees = [len(radii) - 1, 2]
    if heights:
        knots.append([0.0] * len(heights) + [1.0] * len(heights))
        degrees.append(len(heights) - 1)
    return Patch(degrees, knots, [(radius * x, radius * y, *level) for level, (x, y), radius in grid],
                 [ARC_WEIGHT if x and y else 1.0 for _, (x, y), _ in grid])


def gismo(patch: Patch) -> str:
    dimension = len(patch.degrees)
    bases = [f'<Basis type="BSplineBasis"><KnotVector degree="{degree}">{numbers(knots)}</KnotVector></Basis>'
             for degree, knots in zip(patch.degrees, patch.knots)]
    if dimension > 1:
        bases = [f'<Basis type="TensorNurbsBasis{dimension}">',
                 f' <Basis type="TensorBSplineBasis{dimension}">', *["  " + basis for basis in bases],
                 " </Basis>", f" <weights>{numbers(patch.weights)}</weights>", "</Basis>"]
    body = [*bases, f'<coefs geoDim="{len(patch.points[0])}">',
            *[" " + numbers(point) for point in patch.points], "</coefs>"]
    kind = f"TensorNurbs{dimension}" if dimension > 1 else "BSpline"
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', "<xml>", f' <Geometry type="{kind}" id="0">',
                      *["  " + line for line in body], " </Geometry>", "</xml>", ""])


def geopdes(patch: Patch) -> str:
    counts = [len(knots) - degree - 1 for degree, knots in zip(patch.degrees, patch.knots)]
    weighted = [[x * weight for x, weight in zip(row, patch.weights)] for row in zip(*patch.points)]
    rows: list[Iterable[float]] = [patch.degrees, counts, *patch.knots, *weighted, patch.weights]
    return "\n".join(["# nurbs mesh v.2.1", f"{len(patch.degrees)} {len(weighted)} 1 0 1", "PATCH 1",
                      *map(numbers, rows), "SUBDOMAIN 1", "1", ""])


def write_patches() -> None:
    line = Patch([1], [[0, 0, 1, 1]], [(0, 0), (1, 0)], [1, 1])
    files = {"line.xml": gismo(line),
             "quarter-annulus.xml": gismo(ring([0.6, 1], 1, [])),
             "half-cylinder.xml": gismo(ring([8, 9, 10], 2, [0, 7.5, 15])),
             "thick-ring.txt": geopdes(ring([1, 2], 1, [0, 1]))}
    for name, text in files.items():
        (FOLDERS[0] / name).write_text(text)


def neutral_step(text: str, name: str) -> str:
    """Without the time, and named after its file."""
    text = re.sub(r"FILE_NAME\(.*?\);", f"FILE_NAME('{name}','2000-01-01T00:00:00',(''),('cadkl'),\n"
                  "  'Open CASCADE','Open CASCADE','');", text, count=1, flags=re.DOTALL)
    return re.sub(r"'Open CASCADE STEP translator [^']*'", f"'{Path(name).stem}'", text)


def neutral_iges(text: str, name: str) -> str:
    """With a global section that holds no time and no user's name."""
    lines = text.splitlines()
    header = [f",,5Hcadkl,{len(name)}H{name},12HOpen CASCADE,3H7.6,",
              "32,308,15,308,15,,1.,2,2HMM,1,0.01,15H20000101.000000,1E-07,",
              "1000.,,,11,0,15H20000101.000000,;"]
    start = [f"{'A sample of cadkl.':72}S0000001"]
    header = [f"{line:72}G{number:07}" for number, line in enumerate(header, 1)]
    counts = f"S{len(start):7}G{len(header):7}" + lines[-1][16:]
    return "\n".join([*start, *header, *[line for line in lines if line[72] in "DP"], counts, ""])


NEUTRALISERS = {".step": neutral_step, ".stp": neutral_step, ".igs": neutral_iges}


def exchange_files() -> list[Path]:
    return [path for folder in FOLDERS for path in folder.iterdir() if path.suffix in NEUTRALISERS]


def write_shapes() -> None:
    for path in exchange_files():
        path.unlink()
    done = subprocess.run(["occt-draw", "-b", "-f", Path(__file__).with_name("shapes.tcl")], cwd=ROOT,
                          stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if "All shapes are written" not in done.stdout:  # the exit status is 0 whatever happens
        sys.exit(f"occt-draw failed:\n{done.stdout[-1500:]}{done.stderr}")
    for path in exchange_files():
        path.write_text(NEUTRALISERS[path.suffix](path.read_text(), path.name))


def main() -> None:
    if not shutil.which("occt-draw"):
        sys.exit("occt-draw is missing; install Debian's occt-draw and libocct-draw-dev")
    write_patches()
    write_shapes()


if __name__ == "__main__":
    main()
