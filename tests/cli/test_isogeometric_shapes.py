"""Imperfect shells and volumes as spline patches, in XML and STEP."""
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from sampling_support import gmsh, read_table, write_points
from spline_support import (Patch, arc, cube_faces, extruded, polyline, project, read_patches, revolved,
                            write_patches)

UP = np.array([0, 0, 1.0])
HALF = extruded(arc(2), UP)
OTHER_HALF = extruded(arc(2, 2), UP).reversed(1).transposed().reversed(1)
SQUARE = extruded(polyline((0, 0, 0), (1, 0, 0)), [0, 1, 0])
CUBE = extruded(SQUARE, UP)
# The patches; and the edges and vertices of the sewn shell, with a pole as one of each, and its free edges.
SHELLS = {
    "halves": ([HALF, replace(OTHER_HALF, weights=3 * OTHER_HALF.weights)], 6, 4, 4),
    "tube": ([extruded(arc(4), UP)], 3, 2, 2),
    "sphere": ([revolved(arc(2, -1))], 3, 2, 0),
    "torus": ([revolved(arc(4).mapped(0.4 * np.eye(3), [1, 0, 0]))], 2, 1, 0),
    "box": (cube_faces(), 12, 8, 0),
    "can": ([revolved(polyline((0, 0, 0), (1, 0, 0), (1, 1, 0)))], 3, 2, 1),
    "stiffener": ([SQUARE, SQUARE.mapped(shift=[1, 0, 0]), extruded(polyline((1, 0, 0), (1, 1, 0)), UP)], 10,
                  8, 9),
}
SMOOTH = ["--kernel", "gaussian", "--length", 1.5, "--modes", 6, "--resolution", 10, "--tol", 1e-4]


def displace(cadkl, folder, patches, *options, solve=(), refinement=("--degree", 3, "--subdivide", 4)):
    """The report, the moved patches, and a function for the sample at points."""
    cadkl("solve", write_patches(folder / "in.xml", patches), *SMOOTH, *solve, "-o", "field.h5", cwd=folder)
    words = ["sample", "field.h5", "--count", 1, "--first", 2, *options]
    report = cadkl.json(*words, "--on", "in.xml", *refinement, "--displace", "-o", "s.xml", "-o", "s.step",
                        cwd=folder)

    def sample_at(points):
        cadkl(*words, "--on", write_points(folder / "points.csv", points), "-o", "values.csv", cwd=folder)
        return read_table(folder / "values.csv")[2][:, 0]
    return report, read_patches(folder / "s_002.xml"), sample_at


def assert_closed(given, moved, count=13):
    before, after = (np.vstack([patch(*patch.grid(count)) for patch in patches])
                     for patches in (given, moved))
    pairs = cKDTree(before).query_pairs(1e-9, output_type="ndarray")
    assert len(pairs) >= count and np.abs(after[pairs[:, 0]] - after[pairs[:, 1]]).max() < 1e-13


def measure(patches):
    return sum(patch.rule(3 if len(patch.knots) == 3 else 4)[1].sum() for patch in patches)


def read_by_gmsh(folder):
    """The counts of faces, edges and vertices without any sewing, of free edges in a mesh, and its area."""
    gmsh(folder, """Merge "s_002.step"; s() = Surface{:}; c() = Curve{:}; p() = Point{:};
         Printf("%g %g %g", #s(), #c(), #p()) > "counts.txt";
         Mesh.MeshSizeMax = 0.25; Mesh 2; Mesh.MshFileVersion = 2.2; Save "s.msh";""")
    nodes, elements = re.findall(r"\$(?:Nodes|Elements)\n\d+\n(.*?)\$End", (folder / "s.msh").read_text(),
                                 re.S)
    points = np.loadtxt(nodes.splitlines())[:, 1:]
    rows = [line.split() for line in elements.splitlines()]
    triangles = np.array([row[-3:] for row in rows if row[1] == "2"], int) - 1
    sides, uses = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0,
                            return_counts=True)
    free = set(map(tuple, sides[uses == 1]))
    free_edges = {row[4] for row in rows if row[1] == "1"
                  and tuple(sorted(int(k) - 1 for k in row[-2:])) in free}
    areas = np.cross(*(points[triangles[:, k]] - points[triangles[:, 0]] for k in (1, 2)))
    return (*map(int, (folder / "counts.txt").read_text().split()),
            len(free_edges)), np.linalg.norm(areas, axis=1).sum() / 2


@pytest.mark.parametrize("name", SHELLS)
def test_shells_move_by_the_sample_and_stay_closed(cadkl, tmp_path, name):
    given, *counts = SHELLS[name]
    report, moved, sample_at = displace(cadkl, tmp_path, given, solve=["--sigma", 0.02])
    assert_closed(given, moved)
    grids = [patch.grid(14, 1e-6) for patch in given]
    wanted = sample_at(np.vstack([patch(*grid) for patch, grid in zip(given, grids)]))
    achieved = [np.sum((after(*grid) - before(*grid)) * before.normals(grid), 1) for before, after,
                grid in zip(given, moved, grids)]
    for part, target in zip(achieved, np.split(wanted, len(given))):
        assert np.abs(np.sign(part @ target) * part - target).max() < 0.02 * np.abs(wanted).max()
    assert report["projection_error"] < 0.005 and not any("fold" in text for text in report["warnings"])

    found, area = read_by_gmsh(tmp_path)
    assert found == (len(given), *counts)
    assert area == pytest.approx(measure(moved), rel=0.05)  # flat triangles, which cut across the can's kink
    described = cadkl.json("info", tmp_path / "s_002.step")
    assert described["area"] == pytest.approx(measure(moved), rel=1e-6) and described["warnings"] == []


def offset(cadkl, folder, patches, distance, *options, **keywords):
    return displace(cadkl, folder, patches, "--mean", distance, "--std", 0, *options, **keywords)[:2]


def test_a_sphere_grows_exactly(cadkl, tmp_path):
    report, [moved] = offset(cadkl, tmp_path, SHELLS["sphere"][0], 0.25, refinement=[])
    assert moved.coefs == pytest.approx(1.25 * SHELLS["sphere"][0][0].coefs, abs=1e-9)
    assert report["projection_error"] < 1e-9


def test_kinks_are_mitred_without_folding(cadkl, tmp_path):
    """The edges slide past their next control points, and half of the normals are turned outward."""
    distance = -0.1
    report, moved = offset(cadkl, tmp_path, cube_faces(), distance,
                           refinement=["--degree", 2, "--subdivide", 12])
    assert_closed(cube_faces(), moved)
    reach = np.abs(np.vstack([patch.coefs for patch in moved]) - 0.5).max(1) - 0.5
    assert reach == pytest.approx(distance, rel=0.006)
    assert measure(moved) == pytest.approx(6 * (1 + 2 * distance)**2, rel=2e-3) and report["warnings"] == []


def test_the_direction_is_that_of_a_mesh_on_the_field(cadkl, tmp_path):
    """Outward, whichever way the patches that get the sample face."""
    offset(cadkl, tmp_path, [HALF], 0.1)
    write_patches(tmp_path / "turned.xml", [HALF.transposed()])
    cadkl("sample", "field.h5", "--on", "turned.xml", "--count", 1, "--mean", 0.1, "--std", 0, "--displace",
          "-o", "t.xml", cwd=tmp_path)
    for name in ("s_002.xml", "t_001.xml"):
        [moved] = read_patches(tmp_path / name)
        assert np.hypot(*moved(*moved.grid(5)).T[:2]) == pytest.approx(1.1)


def test_a_plane_patch_leaves_its_plane_in_its_own_unit(cadkl, tmp_path):
    cadkl("solve", write_patches(tmp_path / "mm.xml", [SQUARE.mapped(25.4 * np.eye(3))]), "--unit", "mm",
          "--length", 50, "--modes", 2, "-o", tmp_path / "field.h5")
    write_patches(tmp_path / "in.xml", [replace(SQUARE, coefs=SQUARE.coefs[:, :2])])
    cadkl("sample", "field.h5", "--on", "in.xml", "--mesh-unit", "in", "--count", 1, "--mean", 2.54, "--std",
          0, "--displace", "-o", "s.xml", "-o", "s.stp", cwd=tmp_path)
    assert read_patches(tmp_path / "s_001.xml")[0].coefs == pytest.approx(SQUARE.coefs + 0.1 * UP)
    described = cadkl.json("info", tmp_path / "s_001.stp")
    assert described["unit"] == "in" and described["area"] == pytest.approx(1)


def test_volumes_take_their_interior_along(cadkl, tmp_path):
    given = [CUBE, CUBE.mapped(shift=[1, 0, 0]).transposed().reversed(1)]
    report, moved = offset(cadkl, tmp_path, given, -0.2, refinement=["--degree", 2, "--subdivide", 3])
    assert_closed(given, moved, 7)
    assert measure(moved) == pytest.approx(1.6 * 0.6 * 0.6, rel=0.005) and report["warnings"] == []
    described = cadkl.json("info", tmp_path / "s_002.step")
    assert (described["solids"], described["faces"], described["warnings"]) == (1, 10, [])
    assert described["volume"] == pytest.approx(measure(moved), rel=1e-6)
    report, _ = offset(cadkl, tmp_path, given, -0.2, "--interior", "fixed",
                       refinement=["--degree", 2, "--subdivide", 3])
    assert "fold a patch over" in report["warnings"][0]


def test_full_samples_depend_on_their_number_alone(cadkl, tmp_path):
    displace(cadkl, tmp_path, SHELLS["halves"][0], "--full", "--std", 0.02, refinement=["--subdivide", 3])
    cadkl("sample", "field.h5", "--on", "in.xml", "--full", "--std", 0.02, "--subdivide", 3, "--displace",
          "--count", 3, "--threads", 1, "-o", "t.step", cwd=tmp_path)
    first, second = ((tmp_path / f"t_00{number}.step").read_text().partition("DATA;")[2] for number in (1, 2))
    assert second == (tmp_path / "s_002.step").read_text().partition("DATA;")[2]
    assert first.replace("sample_001", "sample_002") != second


def test_an_interface_that_was_open_gets_a_warning(cadkl, tmp_path):
    listed = """<MultiPatch><patches type="id_range">0 1</patches>
        <interfaces>0 2 1 1 0 1 1 1</interfaces></MultiPatch>"""
    for gap in (1e-3, 1e-6):
        patches = write_patches(tmp_path / "in.xml", [SQUARE, SQUARE.mapped(shift=[1 + gap, 0, 0])],
                                more=listed)
        done = cadkl("sample", patches, *SMOOTH, "--count", 1, "--displace", "-o", tmp_path / "s.step")
        assert ("side 2 of patch 1 and side 1 of patch 2" in done.stderr) == (gap > 1e-5)


def in_basis(patch, direction, degree, inner):
    """The same patch of one knot span, with that degree and those inner knots, as shares of the range."""
    knots, degrees = list(patch.knots), list(patch.degrees)
    knots[direction] = np.interp(np.r_[[0] * (degree + 1), inner, [1] * (degree + 1)], [0, 1],
                                 knots[direction][[0, -1]])
    degrees[direction] = degree
    weights = np.ones(len(patch.coefs)) if patch.weights is None else patch.weights
    grid = patch.grid(12)
    values = Patch(patch.knots, patch.degrees, np.c_[patch.coefs, weights**0] * weights[:, None])(*grid)
    lifted = project(Patch(knots, degrees, None).basis(grid)[0], np.ones(len(values)), values)
    return Patch(knots, degrees, lifted[:, :3] / lifted[:, 3:], lifted[:, 3])


def test_neighbours_in_different_bases_get_a_common_one(cadkl, tmp_path):
    """Three rings along a curved edge. The last one's knots must pass through the second to the first."""
    ring = extruded(arc(1), UP)
    given = [in_basis(ring, 0, 2, [0.5]), ring.mapped(shift=UP),
             in_basis(ring.mapped(shift=2 * UP), 0, 3, [0.25, 0.5]).reversed(0).transposed()]
    report, moved, sample_at = displace(cadkl, tmp_path, given, solve=["--sigma", 0.02], refinement=[])
    assert "3 of the 3 patches get a neighbour's knots" in report["warnings"][0]
    assert moved[0].knots[0] == pytest.approx([0, 0, 0, 0, 0.25, 0.5, 0.5, 1, 1, 1, 1])
    assert [patch.counts for patch in moved] == [[7, 2], [7, 2], [2, 7]]
    assert_closed(given, moved)
    report, moved, _ = displace(cadkl, tmp_path, given, refinement=["--degree", 3, "--subdivide", "4,3"])
    assert_closed(given, moved)
    before, after = (np.vstack([patch(*patch.grid(9)) for patch in patches]) for patches in (given, moved))
    wanted = sample_at(before)
    assert np.hypot(*after.T[:2]) - 1 == pytest.approx(wanted, abs=0.01 * np.abs(wanted).max())


def test_volumes_get_a_common_basis_on_their_side(cadkl, tmp_path):
    given = [in_basis(CUBE, 1, 2, [0.3]), CUBE.mapped(shift=[1, 0, 0]).transposed().reversed(1)]
    report, moved = offset(cadkl, tmp_path, given, 0.1, refinement=["--subdivide", "1,2,3"])
    assert_closed(given, moved, 7)
    assert measure(moved) == pytest.approx(2.2 * 1.2 * 1.2, rel=0.005)
    assert "neighbour's knots" in report["warnings"][0]


def test_a_thin_volume_bends_with_its_middle_surface(cadkl, tmp_path):
    """And swells with its own boundary."""
    wall = extruded(SQUARE.mapped(shift=-0.002 * UP), 0.004 * UP)
    words = ["--on", write_patches(tmp_path / "wall.xml", [wall]), *SMOOTH[:4], "--domain", "surface",
             "--truncated", "--count", 1, "--mean", 0.001, "--std", 0, "--displace", "-o", tmp_path / "s.xml"]
    for model, heights in ((SQUARE, [-0.001, 0.003]), (wall, [-0.003, 0.003])):
        done = cadkl("sample", write_patches(tmp_path / "model.xml", [model]), *words)
        [moved] = read_patches(tmp_path / "s_001.xml")
        assert moved.coefs[:, 2] == pytest.approx(np.repeat(heights, 4), rel=0.005)
        assert ("both sides move the same way" in done.stderr) == (model is SQUARE)


def test_properties_cannot_move_patches(cadkl, tmp_path):
    (tmp_path / "p.csv").write_text("name,marginal,mean,std,E,t\nE,normal,9,1,1,0\nt,normal,2,1,0,1\n")
    done = cadkl("sample", write_patches(tmp_path / "in.xml", [SQUARE]), *SMOOTH, "--count", 1, "--displace",
                 "--properties", "p.csv", "-o", "s.xml", cwd=tmp_path, status=2)
    assert "there are 2 properties" in done.stderr and not list(tmp_path.glob("s*"))


def test_the_error_does_not_depend_on_the_scale(cadkl, tmp_path):
    errors = [displace(cadkl, tmp_path, [SQUARE], "--std", deviation, refinement=[])[0]["projection_error"]
              for deviation in (1e-170, 1e-3)]
    assert errors[0] == pytest.approx(errors[1]) and errors[0] > 0.01


BESIDE = SQUARE.mapped(shift=[1, 0, 0])
TWISTED = Patch([np.r_[0, 0:1:4j, 1], SQUARE.knots[1]], [1, 1], np.array(
    [[0, 0, 0], [2, 0, 0], [1, 2, 0], [0, 0, 1], [0, 0, 1], [2, 0, 1], [1, 1.5, 1], [0, 0, 0.0]]))


@pytest.mark.parametrize("patches, reason", [
    ([SQUARE, extruded(polyline((1, 0, 0), (1, 0.3, 0), (1, 1, 0)), [1, 0, 0])],
     "side 2 of patch 1 meets patch 2 at (1, "),
    ([SQUARE, BESIDE.mapped(shift=[0, 0.5, 0])], "side 2 of patch 1 meets patch 2"),
    ([SQUARE, replace(BESIDE, weights=np.array([1.0, 1, 2, 2]))], "side 2 of patch 1 meets patch 2"),
    ([SQUARE, extruded(polyline((0.5, 0.2, 0), (0.5, 0.8, 0)), UP)], "side 3 of patch 2 meets patch 1"),
    ([CUBE, CUBE.mapped(0.5 * np.eye(3), [0.2, 0.2, 1])], "of patch 2 meets patch 1"),
    ([extruded(Patch([np.array([0.0, 0, 1, 1, 2, 2])], [1], np.outer([0, 1, 1, 2], [1.0, 0, 0])), UP)],
     "come apart at the knot 1"),
    ([TWISTED], "only one side"),
])
def test_patches_that_would_come_apart(cadkl, tmp_path, patches, reason):
    done = cadkl("sample", write_patches(tmp_path / "in.xml", patches), "--length", 1, "--count", 1,
                 "--displace", "-o", tmp_path / "s.xml", status=1)
    assert reason in done.stderr and len(list(tmp_path.iterdir())) == 1
