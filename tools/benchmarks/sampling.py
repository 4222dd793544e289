"""Time and peak memory of 100 samples of 100 modes on a million nodes, in each output format."""
import os
import tempfile
import time
from itertools import product
from pathlib import Path

from benchmarks.measure import BUILD, SAMPLES, heading, row, run_once

MODULUS = ["--mean", 210000, "--marginal", "lognormal", "--std", "5%"]
CASES: list[tuple[str, str, int, list[object]]] = [
    ("`.h5`", "h5", 100, []),
    ("`.h5`, 300 samples", "h5", 300, []),
    ("`.h5`, gamma marginal", "h5", 100, ["--mean", 1, "--marginal", "gamma", "--std", "20%"]),
    ("`.h5`, element averages", "h5", 100, ["--at", "cells"]),
    ("`.vtu`", "vtu", 100, []),
    ("`.csv`", "csv", 100, []),
    ("`.inp`, displaced nodes", "inp", 100, ["--displace", "--std", 0.01]),
    ("`.inp`, materials in 200 levels", "inp", 100, [*MODULUS, "--levels", 200]),
]


def write_block(path: Path, n: int) -> None:
    """The sample block as hexahedra, with n nodes along each side."""
    with path.open("w") as deck:
        deck.write("*NODE\n")
        for number, (i, j, k) in enumerate(product(range(n), repeat=3), start=1):
            deck.write(f"{number}, {30 * i / (n - 1):.9g}, {20 * j / (n - 1):.9g}, {10 * k / (n - 1):.9g}\n")
        deck.write("*ELEMENT, TYPE=C3D8\n")
        for number, (i, j, k) in enumerate(product(range(n - 1), repeat=3), start=1):
            a = 1 + (i * n + j) * n + k
            b = a + n * n
            deck.write(f"{number}, {a}, {b}, {b + n}, {a + n}, {a + 1}, {b + 1}, {b + n + 1}, {a + n + 1}\n")


def disk_rate(path: Path, megabytes: int) -> float:
    block = os.urandom(1 << 20)
    start = time.perf_counter()
    with path.open("wb") as file:
        for _ in range(megabytes):
            file.write(block)
        os.fsync(file.fileno())
    seconds = time.perf_counter() - start
    path.unlink()
    return megabytes / seconds


def on_a_million_nodes(quick: bool) -> None:
    n = 20 if quick else 100
    heading(f"100 samples of 100 modes on {n ** 3:,} nodes", "output", "seconds", "peak MB", "written MB")
    with tempfile.TemporaryDirectory(dir=BUILD) as name:
        folder = Path(name)
        write_block(folder / "mesh.inp", n)
        run_once([BUILD / "cadkl", "solve", SAMPLES / "block.step", "--length", "20%", "--modes", 100,
                  "-o", folder / "field.h5"])
        for title, ending, count, options in CASES:
            process = run_once([BUILD / "cadkl", "sample", folder / "field.h5", "--on", folder / "mesh.inp",
                                "--count", count, "--quiet", "-o", folder / f"out.{ending}", *options])
            written = 0
            for path in list(folder.glob("out*")):
                written += path.stat().st_size
                path.unlink()
            row(title, f"{process.seconds:.1f}", f"{process.megabytes:.0f}", f"{written / 2 ** 20:.0f}")
        print(f"\nThe disk takes {disk_rate(folder / 'probe', 10 * n):.0f} MB/s.")
