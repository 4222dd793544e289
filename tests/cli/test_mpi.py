"""cadkl-mpi gives what cadkl gives, on any number of ranks, and fails as one."""
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tools"))
from benchmarks import spectra  # noqa: E402
from benchmarks.ranks import ENVIRONMENT, MPIRUN  # noqa: E402

SPHERE = ["ball.step", "--domain", "surface", "--length", 8, "--modes", 36]  # up to 11 copies
PLATE = ["plate.step", "--length", "30%", "--modes", 6]
AGREEMENT = 3e-5  # the serial program drops other terms, and both solvers may err by 2e-5


@pytest.fixture(scope="module")
def start(build, samples):
    def started(*commands):
        """Each command is a count of ranks, a sample's name and options."""
        words = [word for ranks, name, *options in commands
                 for word in (":", "-n", ranks, build / "cadkl-mpi", "solve", samples / name, *options)]
        return subprocess.Popen([*MPIRUN, *map(str, words[1:])], env={**os.environ, **ENVIRONMENT}, text=True,
                                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    return started


def finish(process):
    try:
        output, errors = process.communicate(timeout=120)
    finally:
        process.terminate()
    return process.returncode, output, errors


@pytest.fixture(scope="module")
def both(start, cadkl, samples):
    def solved(ranks, name, *options, folder=None):
        def files(kind):
            return ["-o", folder / f"{kind}.h5"] if folder else []
        status, output, errors = finish(start((ranks, name, *options, "--json", *files("divided"))))
        assert status == 0, errors
        return json.loads(output), cadkl.json("solve", samples / name, *options, *files("serial"))
    return solved


def contents(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: (item[()] if isinstance(item := file[name], h5py.Dataset) else None, set(item.attrs))
                for name in ["/", *names]}


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_every_copy_of_an_eigenvalue_is_found(both, ranks):
    divided, serial = both(ranks, *SPHERE)
    assert divided.keys() == serial.keys() and divided["unknowns"] == serial["unknowns"]
    assert divided["eigenvalues"] == pytest.approx(serial["eigenvalues"], rel=AGREEMENT)
    exact = spectra.sphere(spectra.kernel("exponential", 0, 8), 10, 36)
    assert divided["eigenvalues"] == pytest.approx(exact, rel=divided["error_estimate"])
    assert divided["error_estimate"] == pytest.approx(serial["error_estimate"], rel=0.1)
    assert 0 < divided["mode_error"] < 1.1 * serial["mode_error"]  # SLEPc leaves smaller residuals


def test_a_steep_spectrum_ends_at_rounding(both):
    divided, serial = both(2, "block.step", "--kernel", "gaussian", "--length", 1000, "--modes", 30,
                           "--sigma", 1e-90)
    assert len(serial["eigenvalues"]) < 30
    assert divided["eigenvalues"] == pytest.approx(serial["eigenvalues"], rel=1e-3, abs=0)


@pytest.mark.parametrize("resolution", [8, 500], ids=["gathered", "streamed"])
def test_the_field_file_is_the_same(both, cadkl, tmp_path, resolution):
    both(2, *PLATE, "--sigma", "1 + x/200", "--resolution", resolution, "--modes", 20, folder=tmp_path)
    divided, serial = (contents(tmp_path / f"{kind}.h5") for kind in ("divided", "serial"))
    assert divided.keys() == serial.keys() and ("view/modes" in divided) == (resolution == 8)
    for name, (values, attributes) in serial.items():
        assert divided[name][1] == attributes
        if values is not None:  # the modes agree to the root of the solvers' error
            assert np.linalg.norm(divided[name][0] - values) <= AGREEMENT ** 0.5 * np.linalg.norm(values)
    cadkl("modes", tmp_path / "divided.h5", "--modes", 1, "-o", tmp_path / "first.h5")  # reads every checksum


@pytest.mark.parametrize("case", [
    [2, "half-cylinder.xml", "--length", 8, "--capture", 0.7],
    [2, "block.step", "--kernel", "separable-exponential", "--length", 20, "--modes", 6],
    [3, "plate.step", "--covariance", "exp(-r/25)*(1+x1*x2/10000)", "--modes", 8],
    [3, "line.xml", "--length", "50%", "--modes", 2],
    [2, "quarter-annulus.xml", "--length", 1, "--subdivide", 4, "--modes", 5],
], ids=["capture", "separable", "formula", "a rank without cells", "patches"])
def test_other_options_mean_the_same(both, case):
    divided, serial = both(*case)
    assert divided["eigenvalues"] == pytest.approx(serial["eigenvalues"], rel=AGREEMENT)
    assert divided["variance_error"] == pytest.approx(serial["variance_error"], rel=1e-3)


def test_other_files_are_written_once(start, tmp_path):
    names = ["modes.vtu", "spectrum.csv", "report.html"]
    files = [word for name in names for word in ("-o", tmp_path / name)]
    status, output, errors = finish(start((2, *PLATE, *files)))
    assert (status, errors) == (0, "")
    assert output.count("Eigenvalue error") == 1 and output.count("Wrote") == 3
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(names)


@pytest.mark.parametrize("name, options, words", [
    ("missing.step", [], "missing.step: cannot be opened"),
    ("plate.step", ["--max-memory", "1M"], "this solve needs about"),
    ("plate.step", ["--sigma", "sqrt(-1-x^2)"], "sigma"),
])
def test_a_failure_on_one_rank_ends_all(start, tmp_path, name, options, words):
    rest = [*PLATE[1:], "-o", tmp_path / "field.h5"]
    sigma = ["--sigma", "1+x/1000"] if "--sigma" in options else []
    status, output, errors = finish(start((1, "plate.step", *rest, *sigma), (1, name, *rest, *options)))
    assert status == 1 and output == ""
    assert len(errors.splitlines()) == 1 and errors.startswith("cadkl: error: rank 1: ") and words in errors
    assert list(tmp_path.iterdir()) == []


def test_an_indefinite_formula_is_refused(start):
    status, _, errors = finish(start((2, "line.xml", "--covariance", "r < 0.3")))
    assert status == 1 and errors.count("cadkl: error") == 1 and "semidefinite" in errors


def test_a_killed_rank_leaves_no_file(start, tmp_path):
    process = start((2, "ball.step", "--length", 2, "--modes", 400, "-o", tmp_path / "field.h5"))
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    while len(children.read_text().split()) < 2 and process.poll() is None:
        time.sleep(0.05)
    time.sleep(1.5)
    os.kill(int(children.read_text().split()[1]), signal.SIGKILL)
    assert finish(process)[0] != 0
    assert list(tmp_path.iterdir()) == []
