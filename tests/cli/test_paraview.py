"""The ParaView plug-in, through VTK's pipeline alone."""
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from sampling_support import arrays_of, hexahedra, read_vtu, write_deck, write_points
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline

PLUGIN = "src/python/cadkl/paraview_plugin.py"
QUICK = {"Kernel": "gaussian", "Length": "80%", "Modes": 4, "Resolution": "8"}


@pytest.fixture(scope="module")
def plugin(root):
    """By its path, as ParaView loads it."""
    spec = importlib.util.spec_from_file_location("paraview_plugin", root / PLUGIN)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def messages():
    before, window = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    yield lambda: window.GetOutput()
    vtkOutputWindow.SetInstance(before)


@pytest.fixture
def solves(plugin, monkeypatch):
    calls, solve = [], plugin.cadkl.solve
    monkeypatch.setattr(plugin.cadkl, "solve", lambda *a, **k: calls.append(k) or solve(*a, **k))
    return calls


def configure(reader, **settings):
    for name, value in settings.items():
        reader.Set(name, value if isinstance(value, int) else str(value))
    return reader


def time_steps(reader):
    reader.UpdateInformation()
    return reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())


def step(reader, time):
    reader.UpdateTimeStep(time)
    return reader.GetOutputDataObject(0)


def values(reader, time):
    return arrays_of(step(reader, time).GetPointData())["mode_or_sample"]


@pytest.mark.parametrize("name", ["block.step", "half-cylinder-faces.igs", "line.xml"])
def test_time_steps_are_the_programs_modes(plugin, cadkl, samples, tmp_path, solves, name):
    result = cadkl.json("solve", samples / name, "--kernel", "gaussian", "--length", "80%", "--modes", 4,
                        "--resolution", 8, "-o", tmp_path / "modes.vtu")
    expected = read_vtu(tmp_path / "modes.vtu")
    reader = configure(plugin.ModelReader(), FileName=samples / name, **QUICK)
    assert time_steps(reader) == (1, 2, 3, 4) and not solves
    for time, number in (2, 2), (0, 1), (2.9, 3), (7, 4):
        mode = arrays_of(expected.GetPointData())[f"mode_{number:03}"]
        assert values(reader, time) == pytest.approx(mode, abs=1e-6 * np.abs(mode).max())
        facts = arrays_of(reader.GetOutputDataObject(0).GetFieldData())
        assert facts["eigenvalue"] == pytest.approx(result["eigenvalues"][number - 1])
    grid = reader.GetOutputDataObject(0)
    for part in (lambda g: g.GetPoints().GetData(), lambda g: g.GetCells().GetConnectivityArray(),
                 lambda g: g.GetCellTypesArray()):
        assert np.allclose(vtk_to_numpy(part(grid)), vtk_to_numpy(part(expected)))
    assert len(solves) == 1


def test_it_solves_again_only_when_the_covariance_or_the_file_changes(plugin, samples, tmp_path, solves):
    path = shutil.copy(samples / "line.xml", tmp_path)
    reader = configure(plugin.ModelReader(), FileName=path, **QUICK)
    step(reader, 1)
    step(configure(reader, Show="samples", Count=7, Seed=3, Nu=2.5), 5)
    assert len(solves) == 1 and len(time_steps(reader)) == 7
    os.utime(path, (0, 0))
    step(reader, 6)
    grid = step(configure(reader, Kernel="formula", Covariance="min(x1,x2)"), 6)
    assert len(solves) == 3
    assert arrays_of(grid.GetFieldData())["eigenvalues"][0] == pytest.approx(4 / np.pi ** 2, rel=1e-3)


@pytest.mark.parametrize("settings, options", [
    ({"Std": "0.1", "Displace": 1}, ["--full", "--std", 0.1, "--displace"]),
    ({"Full": 0, "At": "cells", "Mean": "10 + x", "Marginal": "gamma", "Std": "5%"},
     ["--at", "cells", "--mean", "10 + x", "--marginal", "gamma", "--std", "5%"])])
def test_a_stored_field_gives_the_programs_samples(plugin, cadkl, stored, tmp_path, settings, options):
    mesh = write_deck(tmp_path / "mesh.inp", *hexahedra((3, 2, 2)))
    cadkl("sample", stored("block"), "--on", mesh, "--count", 3, "--seed", 9, *options,
          "-o", tmp_path / "s.vtu")
    reader = configure(plugin.FieldReader(), FileName=stored("block"))
    assert len(time_steps(reader)) == 10
    configure(reader, Show="samples", Seed="9", Mesh=mesh, **settings)
    ours, theirs = (arrays_of(grid.GetCellData() if "At" in settings else grid.GetPointData())
                    for grid in (step(reader, 3), read_vtu(tmp_path / "s.vtu")))
    assert np.array_equal(ours["mode_or_sample"], theirs["sample_003"])
    assert np.array_equal(ours.get("displacement", 0), theirs.get("displacement_003", 0))


def test_bare_points_are_visible(plugin, stored, tmp_path):
    mesh = write_points(tmp_path / "points.csv", hexahedra((1, 1, 1))[0])
    reader = configure(plugin.FieldReader(), FileName=stored("block"), Mesh=mesh)
    reader.Update()
    assert reader.GetOutputDataObject(0).GetNumberOfCells() == 8


def test_failures_and_warnings_are_messages_in_the_panels_words(plugin, samples, messages):
    reader = configure(plugin.ModelReader(), FileName=samples / "line.xml", **{**QUICK, "Length": "-1"})
    assert step(reader, 1).GetNumberOfPoints() == 0 and messages().startswith("cadkl: Length: ")
    assert len(values(configure(reader, Kernel="exponential", Length="10%", Show="samples", Full=0), 1))
    assert "Full adds what the modes miss" in messages()
    assert step(configure(plugin.FieldReader(), FileName="absent.h5"), 1).GetNumberOfPoints() == 0
    assert messages().count("absent.h5") == 1 and "Traceback" not in messages()


def test_a_solve_shows_its_progress_and_can_be_aborted(plugin, samples, messages):
    reader = configure(plugin.ModelReader(), FileName=samples / "block.step", **QUICK)
    stages = []

    def abort(*_):
        stages.append(reader.GetProgressText())
        reader.SetAbortExecute(bool(stages[-1]))
    observer = reader.AddObserver("ProgressEvent", abort)
    assert step(reader, 1).GetNumberOfPoints() == 0 and any(stages) and not messages()
    reader.RemoveObserver(observer)
    assert len(values(reader, 2))


def test_the_panel_offers_the_programs_choices(plugin, cadkl):
    panel = ElementTree.fromstring(f"<proxy>{plugin.panel_xml(plugin.ModelReader)}</proxy>")
    names = {item.get("name") for item in panel}
    assert {item.get("property") for item in panel.iter("PropertyWidgetDecorator")} <= names
    text = re.sub(r"\|\s+", "|", cadkl("sample", "--help").stdout)
    for name, known in ("Kernel", "exponential"), ("Marginal", "normal"), ("Domain", "curve"):
        choices = {item.get("value") for item in panel.findall(f"*[@name='{name}']/*/String")}
        assert choices - {"auto", "formula"} == set(re.search(rf"{known}\|\S+", text)[0].split("|"))


def test_it_finds_the_package_and_is_not_misled_by_the_hosts_hdf5(root, stored, tmp_path):
    """ParaView exports its own VTK and HDF5 to all that it loads."""
    (tmp_path / "host.c").write_text("int H5open(void) { return -1; } long H5Fopen(void) { return -1; }")
    subprocess.run(["gcc", "-shared", "-fPIC", "host.c", "-o", "host.so"], cwd=tmp_path, check=True)
    script = ("import ctypes, runpy, sys; ctypes.CDLL('./host.so', ctypes.RTLD_GLOBAL);"
              "print(len(runpy.run_path(sys.argv[1])['cadkl'].load(sys.argv[2]).eigenvalues))")
    done = subprocess.run([sys.executable, "-I", "-B", "-c", script, root / PLUGIN, stored("block")],
                          cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "10\n", done.stderr
