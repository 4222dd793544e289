"""Running a program for its time and peak memory, and printing tables."""
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CADKL_BUILD", ROOT / "build"))
SAMPLES = ROOT / "cad-samples"

MOST_REPEATS = 9
REPEAT_SECONDS = 4.0


class RunFailed(Exception):
    pass


@dataclass(frozen=True)
class Process:
    output: str
    seconds: float
    megabytes: float


@dataclass(frozen=True)
class Solve:
    eigenvalues: list[float]
    unknowns: int
    seconds: float
    megabytes: float


def run_once(words: Sequence[object]) -> Process:
    """Through GNU time, since the peak memory of a child of our own would count what this process holds."""
    command = [str(word) for word in words]
    with tempfile.TemporaryFile("w+") as output, tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        status = subprocess.call(["time", "-f", "%M", "-o", peak.name, *command], stdin=subprocess.DEVNULL,
                                 stdout=output)
        seconds = time.perf_counter() - start
        if status:
            raise RunFailed(f"exit status {status} from: {' '.join(command)}")
        output.seek(0)
        return Process(output.read(), seconds, int(peak.read()) / 1024)


def median_run(solve: Callable[[], Solve]) -> Solve:
    """Short runs are repeated, and the one of median time counts."""
    deadline = time.monotonic() + REPEAT_SECONDS
    runs = [solve()]
    while len(runs) < MOST_REPEATS and time.monotonic() + runs[-1].seconds < deadline:
        runs.append(solve())
    return sorted(runs, key=lambda run: run.seconds)[(len(runs) - 1) // 2]


def cadkl_once(sample: str, *options: object) -> Solve:
    """Timed as a whole process, from start to exit."""
    process = run_once([BUILD / "cadkl", "solve", SAMPLES / sample, "--json", "--quiet", *options])
    result = json.loads(process.output)
    return Solve(result["eigenvalues"], result["unknowns"], process.seconds, process.megabytes)


def cadkl(sample: str, *options: object) -> Solve:
    return median_run(lambda: cadkl_once(sample, *options))


def heading(title: str, *columns: str) -> None:
    """Starts a section, and with `columns` a Markdown table."""
    print(f"\n## {title}\n", flush=True)
    if columns:
        row(*columns)
        row(*["---"] * len(columns))


def row(*cells: str) -> None:
    print(f"| {cells[0]:46} | " + " | ".join(f"{cell:>12}" for cell in cells[1:]) + " |", flush=True)
