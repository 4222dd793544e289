"""The .vtu and the spectrum .csv of a solve, read back with VTK."""
import csv
import shutil

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkPlane
from vtkmodules.vtkFiltersGeneral import vtkClipDataSet
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

MEASURES = {"curve": "Length", "surface": "Area", "volume": "Volume"}


def read(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def cell_sizes(grid, domain):
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    return vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(MEASURES[domain])).copy()


def at_points(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


def modes_of(grid, count):
    return np.column_stack([at_points(grid, f"mode_{m:03}") for m in range(1, count + 1)])


def cell_means(grid, values):
    corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(grid.GetNumberOfCells(), -1)
    return sum(values[corner] for corner in corners.T) / corners.shape[1]


@pytest.mark.parametrize("model, domain", [
    ("line.xml", "curve"), ("bracket.step", "curve"), ("quarter-annulus.xml", "surface"),
    ("bracket.step", "surface"), ("shell.igs", "surface"), ("ball.step", "volume"),
    ("block-pieces.step", "volume"), ("sheet.step", "volume"), ("half-cylinder.xml", "volume")])
def test_modes_are_orthonormal_over_cells_that_cover_the_domain(cadkl, samples, tmp_path, model, domain):
    result = cadkl.json("solve", samples / model, "--domain", domain, "--length", "20%",
                        "-o", tmp_path / "m.vtu")
    grid = read(tmp_path / "m.vtu")
    sizes = cell_sizes(grid, domain)
    assert sizes.min() > 0
    assert sizes.sum() == pytest.approx(result["measure"], rel=0.005)
    means = cell_means(grid, modes_of(grid, 20))
    assert np.abs(means.T @ (sizes[:, None] * means) - np.eye(20)).max() < 0.02
    missed = cell_means(grid, at_points(grid, "variance_error"))
    assert np.average(missed, weights=sizes) == pytest.approx(result["variance_error"], rel=0.02)
    eigenvalues = vtk_to_numpy(grid.GetFieldData().GetArray("eigenvalues"))
    assert list(eigenvalues) == pytest.approx(result["eigenvalues"])


def test_variance_error_holds_all_modes_and_the_local_variance(cadkl, samples, tmp_path):
    result = cadkl.json("solve", samples / "line.xml", "--length", 0.3, "--sigma", "1+x", "--modes", 70,
                        "-o", tmp_path / "m.vtu")
    grid = read(tmp_path / "m.vtu")
    x = vtk_to_numpy(grid.GetPoints().GetData())[:, 0]
    expected = 1 - modes_of(grid, 70) ** 2 @ result["eigenvalues"] / (1 + x) ** 2
    assert np.abs(at_points(grid, "variance_error") - expected).max() < 1e-4


def test_parts_carry_the_numbers_that_were_chosen(cadkl, samples, tmp_path):
    cadkl("solve", samples / "block.step", "--domain", "surface", "--faces", "2,5-6", "--length", "50%",
          "--modes", 2, "-o", tmp_path / "m.VTU")
    grid = read(tmp_path / "m.VTU")
    assert set(vtk_to_numpy(grid.GetCellData().GetArray("part"))) == {2, 5, 6}
    assert grid.GetPointData().GetScalars().GetName() == "mode_001"


def test_a_clipped_ball_keeps_half_its_volume(cadkl, samples, tmp_path):
    result = cadkl.json("solve", samples / "ball.step", "--length", "50%", "--modes", 1, "--resolution", 10,
                        "-o", tmp_path / "m.vtu")
    plane = vtkPlane()
    plane.SetNormal(1, 2, 3)
    clip = vtkClipDataSet()
    clip.SetInputData(read(tmp_path / "m.vtu"))
    clip.SetClipFunction(plane)
    clip.Update()
    assert cell_sizes(clip.GetOutput(), "volume").sum() == pytest.approx(result["measure"] / 2, rel=0.01)


def test_resolution_sets_the_size_of_cells(cadkl, samples, tmp_path):
    counts = []
    for resolution in (20, 40):
        cadkl("solve", samples / "plate.step", "--length", "50%", "--modes", 1, "--resolution", resolution,
              "-o", tmp_path / "m.vtu")
        counts.append(read(tmp_path / "m.vtu").GetNumberOfCells())
    assert 3 < counts[1] / counts[0] < 5


def test_spectrum_table(cadkl, samples, tmp_path):
    result = cadkl.json("solve", samples / "line.xml", "--length", 0.5, "--sigma", 2,
                        "-o", tmp_path / "s.csv")
    with open(tmp_path / "s.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [int(row["mode"]) for row in rows] == list(range(1, 21))
    assert [float(row["eigenvalue"]) for row in rows] == pytest.approx(result["eigenvalues"], rel=1e-14)
    shares = np.cumsum(result["eigenvalues"]) / 2 ** 2
    assert [float(row["cumulative_share"]) for row in rows] == pytest.approx(shares)


def test_the_model_is_never_overwritten(cadkl, samples, tmp_path):
    model = shutil.copy(samples / "line.xml", tmp_path / "model.vtu")
    assert cadkl("solve", model, "--length", 0.5, "-o", model, status=None).returncode in (1, 2)
    assert model.read_bytes() == (samples / "line.xml").read_bytes()
