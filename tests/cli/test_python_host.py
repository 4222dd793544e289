"""The Python package as a guest: bad input, Ctrl-C, threads, processes, other libraries and displays."""
import concurrent.futures
import gc
import os
import pickle
import pty
import threading
import warnings

import meshio
import numpy as np
import pytest
from python_support import block, package, run_python, start_python  # noqa: F401 (a fixture)
from sampling_support import hexahedra

POINTS, CELLS = hexahedra((2, 2, 2))
ENDLESS = dict(length="2%", modes=300, tol=1e-6)  # on the bracket


@pytest.fixture(scope="module")
def line(samples):
    return package.solve(samples / "line.xml", kernel="gaussian", length=0.5, modes=6)


def along_x(count):
    return np.linspace(0, 1, count)[:, None] * [1, 0, 0]


def test_any_layout_of_points_serves(line):
    points = np.array([[0, 0, 0], [1, 0, 0]] * 2)
    expected = line.modes(points.astype(float))
    unaligned = np.frombuffer(b"-" + points.astype(float).tobytes(), float, offset=1).reshape(4, 3)
    for given in (points, points.tolist(), points.astype(">f4"), np.asfortranarray(points, float), unaligned,
                  np.repeat(points.astype(float), 2, axis=1)[:, ::2], points[:, :2]):
        assert np.array_equal(line.modes(given), expected)


@pytest.mark.parametrize("on, options, cause", [
    (POINTS.T, {}, "shape"),
    (POINTS[0], {}, "shape"),
    (POINTS[:0], {}, "no nodes"),
    (POINTS * 1j, {}, "real"),
    ([[1, 2, 3], [4]], {}, "real"),
    ([["a", "b", "c"]], {}, "real"),
    (object(), {}, "real"),
    (7, {}, "shape"),
    (POINTS * np.nan, {}, "coordinate nan"),
    (POINTS + 100, {}, "off|far|outside"),
    ("a\0b", {}, "zero byte"),
    ("absent.msh", {}, "absent.msh"),
    (POINTS, dict(at="cells"), "element"),
    (POINTS, dict(set="A"), "'A'"),
    (meshio.Mesh(POINTS, {"hexahedron": CELLS + 1}), {}, "node that does not exist"),
    (meshio.Mesh(POINTS, {"hexahedron": -CELLS}), {}, "node that does not exist"),
    (meshio.Mesh(POINTS, {"hexahedron": CELLS[:, :7]}), {}, "7 nodes"),
    (meshio.Mesh(POINTS, {"hexahedron": CELLS / 2}), {}, "whole"),
    (meshio.Mesh(POINTS, {"line4": CELLS[:, :4]}), {}, "line4"),
    (meshio.Mesh(POINTS, {"hexahedron": CELLS}, cell_sets={"A": [[8]]}), dict(set="A"), "element 9"),
    (package.Mesh(POINTS, [12], [0, 800], CELLS[0]), {}, "offset"),
    (package.Mesh(POINTS, [12, 12], [0, 800, 8], CELLS[0]), {}, "offsets"),
    (package.Mesh(POINTS, [268], [0, 8], CELLS[0]), {}, "types"),
    (None, dict(count=0), "`count`"),
    (None, dict(count=2.5), "`count`"),
    (None, dict(count=10**9), "memory"),
    (None, dict(count=10**4, max_memory="20M"), "raise `max_memory`"),
    (None, dict(max_memory=4), "`max_memory`"),
    (None, dict(seed=-1), "`seed`"),
    (None, dict(seed=2**64), "`seed`"),
    (None, dict(threads=2**32 + 1), "`threads`"),
    (None, dict(modes=11), "10 modes"),
    (None, dict(full="no"), "True or False"),
    (None, dict(mean=[1, 2]), "`mean`"),
    (None, dict(xi=np.zeros((2, 9))), r"\(samples, 10\)"),
    (None, dict(xi=np.zeros(10), count=2), "cannot make 2"),
    (None, dict(xi=np.full(10, np.inf)), "standard normal"),
    (None, dict(marginal="gamma"), "`std`"),
    (None, dict(marginal=3, std=1), "text"),
    (None, dict(mesh_unit="m"), "none is given"),
    (None, dict(properties={"E": dict(mean=1, std=1)}, correlation=np.eye(2)), "shape"),
    (None, dict(properties={"E": 1}), "dict"),
    (POINTS, dict(fixed=np.ones(5, bool)), "27 nodes"),
    (POINTS, dict(fixed=np.arange(3)), "mask"),
    (None, dict(given=POINTS, array=np.ones(5)), "5 values for 27"),
    (None, dict(given=POINTS), "`array`"),
    (None, dict(given=POINTS, array=np.ones(27), full=False), "modes alone"),
    (None, dict(noise=1), "`given`"),
    (None, dict(properties={}), "propert"),
])
def test_bad_samples_are_refused(block, on, options, cause):  # noqa: F811
    with pytest.raises(package.Error, match=cause):
        block.sample(on, **options)


@pytest.mark.parametrize("options, cause", [
    ({}, "correlation length"),
    (dict(length=[1] * 4), "three"),
    (dict(length="1m,2mm"), "one unit"),
    (dict(length="long"), "`length`"),
    (dict(length=1, modes=2**64 + 1), "`modes`"),
    (dict(length=1, nu=1), "matern"),
    (dict(length=1, degree=[2] * 9), "`degree`"),
    (dict(length=1, domain=3), "`domain`"),
    (dict(length=1, covariance="r"), "not both"),
    (dict(length=1, output="no/field.h5"), "no folder"),
    (dict(covariance=lambda a, b: np.exp(-abs(a - b))), "shape"),
    (dict(covariance=lambda a, b: np.minimum(a[:, 0], b[:, :1])), r"gives \(5, 4\)"),
    (dict(covariance=lambda a, b: np.minimum(a[:, :1], b[:, 0]) + np.eye(len(a), len(b))), "other points"),
    (dict(covariance=lambda r: np.exp(-r / (1 + r.max()))), "other points"),
    (dict(covariance=lambda lag: np.exp(-np.linalg.norm(lag))), "shape"),
    (dict(length=1, kernel=np.exp), "`covariance`"),
    (dict(length=1, sigma=np.exp), "formula"),
    (dict(covariance=lambda r: None), "real"),
    (dict(covariance=lambda r: r * np.nan), "finite"),
    (dict(covariance=lambda r: -np.exp(-r)), "semidefinite"),
])
def test_bad_solves_are_refused(samples, options, cause):
    with pytest.raises(package.Error, match=cause):
        package.solve(samples / "line.xml", **options)


def test_other_mistakes(block):  # noqa: F811
    for call in (package.load, package.info, lambda nothing: block.save(nothing),
                 lambda nothing: block.project(POINTS, nothing), lambda _: block.project(POINTS, np.ones(5)),
                 lambda nothing: block.sampler(POINTS).project(nothing),
                 lambda _: package.solve(POINTS, length=1), lambda nothing: package.fit(nothing, array="E"),
                 lambda _: package.fit(POINTS, array=np.ones(5))):
        with pytest.raises(package.Error):
            call(None)
    with pytest.raises(TypeError, match="no keyword 'cuont'; did you mean count"):
        block.sample(cuont=2)
    with pytest.raises(package.Error) as caught:
        package.load("absent.h5")
    assert pickle.loads(pickle.dumps(caught.value)).status == "io"


def test_results_and_samplers_outlive_what_they_came_from(stored):
    field, points = package.load(stored("block")), POINTS.copy()
    sampler, eigenvalues, mesh = field.sampler(points), field.eigenvalues, field.tessellation()
    expected = field.modes(points), eigenvalues.copy(), mesh.points.copy()
    points[:] = np.nan
    del field, points
    gc.collect()
    package.load(stored("skin")).modes()
    assert all(map(np.array_equal, (sampler.modes(), eigenvalues, mesh.points), expected))


def test_warnings(block):  # noqa: F811
    with pytest.warns(package.Warning, match="`full` adds what the modes miss") as caught:
        block.sample(POINTS, full=False)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        block.sample(POINTS, full=False, quiet=True)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_covariance_raises_its_own_exceptions(samples, threads):
    failure, allowed = LookupError("mine"), [40]

    def covariance(a, b):
        allowed[0] -= 1
        if allowed[0] < 0:
            raise failure
        return np.exp(-(a[:, :1] - b[:, 0]) ** 2)
    with pytest.raises(LookupError) as caught:
        package.solve(samples / "line.xml", covariance=covariance, modes=2, threads=threads)
    assert caught.value is failure and allowed[0] >= -threads

    allowed[0] = 10 ** 9
    field = package.solve(samples / "line.xml", covariance=covariance, modes=2, threads=threads)
    sampler, allowed[0] = field.sampler(along_x(5)), 3
    with pytest.raises(LookupError):
        sampler.sample(threads=threads)
    allowed[0] = 10 ** 9
    assert np.array_equal(sampler.sample(quiet=True), field.sample(along_x(5), quiet=True))


def test_a_covariance_that_has_changed_since_the_solve_is_refused(samples):
    length = 1
    field = package.solve(samples / "line.xml", covariance=lambda r: np.exp(-r / length), modes=2)
    length = 1.01
    with pytest.raises(package.Error, match="other values than in the solve"):
        field.sample()
    assert field.sample(full=False, quiet=True).std() > 0


def test_other_threads_run_meanwhile_and_ctrl_c_stops_a_call(samples):
    """The signal comes from a thread that needs the interpreter's lock."""
    assert run_python("-c", f"""
import os, signal, threading, cadkl
signal.signal(signal.SIGINT, signal.default_int_handler)
solving = threading.Event()
other = threading.Thread(target=lambda: solving.wait() and os.kill(os.getpid(), signal.SIGINT))
other.start()
try:
    cadkl.solve({str(samples / "bracket.step")!r}, **{ENDLESS}, quiet=True,
                progress=lambda stage, _: stage == "reading" or solving.set())
except KeyboardInterrupt:
    other.join()
    print(threading.active_count())""") == "1\n"


def test_progress_runs_on_the_callers_thread_and_can_stop_the_call(line):
    sampler, seen = line.sampler(along_x(2000)), []

    def progress(stage, share):
        seen.append((threading.current_thread(), stage, share))
        with pytest.raises(package.Error, match="one call at a time"):
            sampler.modes()
        if stage == "sampling" and share > 0:
            raise StopAsyncIteration
    with pytest.raises(StopAsyncIteration):
        sampler.sample(count=20000, progress=progress)
    assert {thread for thread, *_ in seen} == {threading.current_thread()} and 0 < seen[-1][2] < 0.1
    assert np.array_equal(sampler.sample(first=600), line.sample(along_x(2000), first=600))


def test_threads_share_a_field_and_a_sampler(samples, tmp_path):
    options = dict(kernel="gaussian", length=30, modes=4, resolution=10)
    field, alone = (package.solve(samples / "plate.step", **options) for _ in range(2))
    sampler = alone.sampler()

    def work(seed):
        field.save([tmp_path / f"{seed}.h5", tmp_path / f"{seed}.vtu"])
        return (field.sample(seed=seed), sampler.sample(seed=seed),
                package.load(tmp_path / f"{seed}.h5").sample(seed=seed),
                package.solve(samples / "plate.step", **options).sample(seed=seed))
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        for seed, results in enumerate(list(pool.map(work, range(4)))):
            expected = alone.sample(seed=seed)
            assert all(np.array_equal(values, expected) for values in results)


def test_multiprocessing(samples, tmp_path):
    (tmp_path / "main.py").write_text(f"""
import multiprocessing, numpy, cadkl
def solve():
    return cadkl.solve({str(samples / "line.xml")!r}, length=1, modes=3, threads=2)
def draw(field, number):
    return field.sample(first=number, threads=2)[0]
if __name__ == "__main__":
    field = solve()
    expected = field.sample(count=2, threads=2)
    for method in ("fork", "spawn"):
        with multiprocessing.get_context(method).Pool(1) as pool:
            print(numpy.array_equal(pool.starmap(draw, [(field, 1), (pool.apply(solve), 2)]), expected))
""")
    assert run_python(tmp_path / "main.py").split() == ["True", "True"]


@pytest.mark.parametrize("order", [1, -1])
def test_beside_h5py_vtk_and_numpys_blas(samples, order, tmp_path):
    steps = [f"import cadkl; field = cadkl.solve({str(samples / 'line.xml')!r}, length=1, modes=3); "
             "field.save(['a.h5', 'a.vtu'])",
             "import h5py; held = h5py.File('b.h5', 'w'); held['x'] = [1]",
             "from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader as Reader; reader = Reader()",
             "import numpy; numpy.linalg.eigh(numpy.ones((200, 200)))"]
    assert run_python("-c", "\n".join(steps[::order]) + """
with h5py.File('a.h5') as file:
    assert list(file['eigenvalues']) == list(cadkl.load('a.h5').eigenvalues)
reader.SetFileName('a.vtu')
reader.Update()
assert reader.GetOutput().GetNumberOfPoints() == len(field.modes('a.vtu'))
assert numpy.linalg.eigvalsh(numpy.ones((200, 200)))[-1].round(6) == 200
print(held['x'][0])""", cwd=tmp_path) == "1\n"


def test_python_can_end_while_a_daemon_thread_solves(samples):
    run_python("-c", f"""
import threading, cadkl
solving = threading.Event()
options = dict({ENDLESS}, quiet=True, progress=lambda stage, _: stage == "reading" or solving.set())
threading.Thread(None, cadkl.solve, None, [{str(samples / "bracket.step")!r}], options, daemon=True).start()
solving.wait()""")


# After the trial calls it takes its time in sleep, until the file `seen` exists.
SLOW = """
import os, time, numpy, cadkl
trials = iter(range(30, 0, -1))
def slow(r):
    for _ in range(0 if next(trials, 0) else 3):
        os.path.exists('seen') or time.sleep(0.1)
    return numpy.exp(-r)
cadkl.solve({!r}, covariance=slow, modes=2)
"""


def test_a_terminal_gets_a_bar_and_a_pipe_none(samples, tmp_path):
    terminal, its_end = pty.openpty()
    with start_python("-c", SLOW.format(str(samples / "line.xml")), stderr=its_end, cwd=tmp_path) as process:
        os.close(its_end)
        with start_python("-c", SLOW.format(str(samples / "line.xml")), cwd=tmp_path) as piped:
            shown = b""
            while shown.count(b"%") < 5:
                shown += os.read(terminal, 4096)
            (tmp_path / "seen").touch()
            assert piped.communicate() == ("", "")
        while not shown.endswith(b"\r\033[K"):
            shown += os.read(terminal, 4096)
    os.close(terminal)
    assert process.returncode == 0 and b"\r[" in shown and b"\n" not in shown


def test_a_notebook_gets_a_bar_and_a_picture(samples, tmp_path):
    variables = {"IPYTHONDIR": str(tmp_path), "PYDEVD_DISABLE_FILE_VALIDATION": "1"}
    cell = SLOW.format(str(samples / "line.xml"))
    printed = run_python("-c", f"""
import subprocess
from jupyter_client.manager import KernelManager
def show(message):
    print(message['msg_type'], message['content'].get('data'))
    if message['msg_type'] == 'display_data':
        open('seen', 'w').close()
manager = KernelManager(transport='ipc', ip='socket', connection_file='kernel.json')
manager.start_kernel(stderr=subprocess.DEVNULL)
client = manager.client()
try:
    client.start_channels()
    client.wait_for_ready(100)
    client.execute_interactive({cell!r}, output_hook=show, timeout=100)
finally:
    client.stop_channels()
    manager.shutdown_kernel(now=True)
    del client, manager""", cwd=tmp_path, variables=variables)
    lines = [line for line in printed.splitlines() if not line.endswith("None")]
    assert lines[0].startswith("display_data") and "<progress" in lines[0]
    assert lines[-2] == "update_display_data {'text/plain': ''}"
    assert lines[-1].startswith("execute_result") and "<svg" in lines[-1]
