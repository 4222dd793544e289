"""Time and peak memory of cadkl deviation on a million points, reading and writing included."""
import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.measure import BUILD, ROOT, heading, row, run_once

NOISE = 0.02
RUNS: list[tuple[str, str, list[str]]] = [("text", "scan.xyz", []), ("PLY, aligned", "scan.ply", ["--align"])]


def write_scans(model: Path, folder: Path, count: int) -> None:
    """Noisy points in no order, as text; and as PLY, with a tenth on a table and all moved away."""
    random = np.random.default_rng(1)
    facts = json.loads(run_once([BUILD / "cadkl", "info", model, "--json"]).output)
    low, high = np.array(list(facts["bounds"].values()))
    np.savetxt(folder / "near.xyz", random.uniform(low, high, (count // 10, 3)))
    run_once([BUILD / "cadkl", "deviation", model, folder / "near.xyz", "-q", "-o", folder / "feet.csv"])
    feet = np.loadtxt(folder / "feet.csv", delimiter=",", skiprows=1)[:, 1:4]
    points = random.permutation(np.repeat(feet, 10, axis=0)) + random.normal(0, NOISE, (count, 3))
    np.savetxt(folder / "scan.xyz", points, fmt="%.5f")
    points[::10] = random.uniform(low, high, (count // 10, 3)) * (1, 1, 0) + (0, 0, low[2] - 5)
    head = f"ply\nformat binary_little_endian 1.0\nelement vertex {count}\n" + \
        "".join(f"property float {axis}\n" for axis in "xyz") + "end_header\n"
    moved = Rotation.from_rotvec([1, -2, 0.5]).apply(points) + 300
    (folder / "scan.ply").write_bytes(head.encode() + moved.astype("<f4").tobytes())


def of_a_million_points(quick: bool) -> None:
    count = 10_000 if quick else 1_000_000
    heading(f"The deviation of {count:,} points with a noise of {NOISE}", "model", "scan", "seconds",
            "peak MB", "root mean square")
    with tempfile.TemporaryDirectory(dir=BUILD) as name:
        folder = Path(name)
        for sample in ("bracket.step", "blade.step"):
            model = ROOT / "cad-samples" / sample
            with ProcessPoolExecutor(1) as pool:  # so that its memory is not counted in the runs
                pool.submit(write_scans, model, folder, count).result()
            for title, scan, more in RUNS:
                done = run_once([BUILD / "cadkl", "deviation", model, folder / scan, *more, "--json", "-q",
                                 "-o", folder / "out.csv"])
                row(sample, title, f"{done.seconds:.1f}", f"{done.megabytes:.0f}",
                    f"{json.loads(done.output)['rms']:.4f}")
