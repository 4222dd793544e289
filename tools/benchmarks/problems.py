"""The seeded random problems of the sweep, and solving one."""
import functools
import json
import math
import os
import random
import resource
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

from . import sheets
from .measure import BUILD, SAMPLES

KERNELS = ["exponential"] * 2 + ["gaussian", "sinusoidal", "bessel", "matern", "separable-exponential"]
# The share of the problems that are on sheets, and their tightest tolerance: flat, and otherwise.
SHEET_SHARE, TIGHTEST_ON_FLAT, TIGHTEST_ON_BENT = 0.6, 3e-5, 3e-4


@dataclass(frozen=True)
class Shape:
    file: str
    domain: str
    diagonal: float  # 0 where no exact spectrum needs it
    tightest: float  # tolerance
    quick: bool = False
    sheet: sheets.Sheet | None = None

    @property
    def kind(self) -> str:
        return "sheet" if self.sheet else self.domain

    def content(self) -> bytes:
        return self.sheet.gismo().encode() if self.sheet else (SAMPLES / self.file).read_bytes()


def sheet_shape(sheet: sheets.Sheet) -> Shape:
    flat = sheet.form == "flat" and not any(sheet.tab)
    return Shape(f"{sheet}.xml", "volume" if sheet.thickness else "surface", math.hypot(1, sheet.width),
                 TIGHTEST_ON_FLAT if flat else TIGHTEST_ON_BENT, sheet=sheet)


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

    def __str__(self) -> str:
        return " ".join([self.shape.file, *self.words(), "--tol", f"{self.tolerance:.2g}"])

    def words(self) -> list[str]:
        nu = ["--nu", str(self.nu)] if self.kernel == "matern" else []
        length = f"{self.length:.15g}" if self.shape.sheet else f"{self.percent}%"
        return ["--domain", self.shape.domain, "--kernel", self.kernel, *nu, "--length", length,
                "--modes", str(self.modes)]

    @property
    def length(self) -> float:
        length = self.percent / 100 * self.shape.diagonal
        return float(f"{length:.3g}") if self.shape.sheet else length


@dataclass(frozen=True)
class Solution:
    values: list[float]
    estimate: float
    converged: bool
    total_variance: float


@dataclass(frozen=True)
class Setting:
    seconds: int  # of CPU time, for one solve on one thread
    folder: Path  # for the sheets' files and the second solves


def draw(generator: random.Random, quick: bool) -> Case:
    between = functools.partial(sheets.between, generator)
    shape = generator.choice([shape for shape in SHAPES if shape.quick or not quick])
    kernel = generator.choice(KERNELS)
    if not quick and generator.random() < SHEET_SHARE:
        sheet = sheets.draw(generator)
        shape = sheet_shape(sheet)
        # The separable kernel is slow on a sheet that does not follow its axes.
        if kernel == "separable-exponential" and (sheet.form != "flat" or any(sheet.angles)):
            kernel = "exponential"
    cheap = quick and shape.domain != "curve"
    return Case(shape, kernel, between(0.3, 6), between(8 if cheap else 2, 1000),
                round(between(1, 16 if quick else 40)), between(shape.tightest * (30 if cheap else 1), 1e-2))


def solve(case: Case, tolerance: float, setting: Setting, *options: str) -> Solution | None:
    """None if it takes too long."""
    path = (setting.folder if case.shape.sheet else SAMPLES) / case.shape.file
    if case.shape.sheet:
        path.write_bytes(case.shape.content())
    limits = (setting.seconds, setting.seconds + 1)
    done = subprocess.run([BUILD / "cadkl", "solve", path, "--json", "--max-memory", "3G", *case.words(),
                           "--tol", f"{tolerance:.2g}", *options], capture_output=True, text=True,
                          check=False, cwd=setting.folder, env={**os.environ, "OMP_NUM_THREADS": "1"},
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, limits))
    if done.returncode == -signal.SIGXCPU:
        return None
    if done.returncode not in (0, 3):
        raise RuntimeError(f"{case}, at --tol {tolerance:.2g}: {done.stderr}")
    result = json.loads(done.stdout)
    return Solution(result["eigenvalues"], result["error_estimate"], result["converged"],
                    result["total_variance"])
