"""cadkl deviation against distances that are known in closed form, and its inputs and outputs."""
import struct

import numpy as np
import pytest
from pytest import approx
from sampling_support import arrays_of, gmsh, hexahedra, read_table, read_vtu, write_deck, write_points
from scipy.spatial.transform import Rotation

BLOCK = np.array([30.0, 20.0, 10.0])
CORNERS = np.array([(x, y, z) for z in (0, 10) for y in (0, 20) for x in (0, 30)], float)
SIDES = [(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)]


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def prism(plane, z, height):
    """From the signed distance within a plane to that of its extrusion."""
    both = np.column_stack([plane, np.abs(z - height / 2) - height / 2])
    return norm(np.maximum(both, 0)) + np.minimum(both.max(axis=1), 0)


def polygon(corners, x):
    distance, inside = np.full(len(x), np.inf), np.zeros(len(x), bool)
    for a, b in zip(np.array(corners, float), np.roll(corners, -1, axis=0)):
        share = np.clip((x - a) @ (b - a) / ((b - a) @ (b - a)), 0, 1)
        distance = np.minimum(distance, norm(x - a - np.outer(share, b - a)))
        left = (b - a)[0] * (x - a)[:, 1] > (b - a)[1] * (x - a)[:, 0]
        inside ^= ((a[1] > x[:, 1]) != (b[1] > x[:, 1])) & (left == (b[1] > a[1]))
    return np.where(inside, -distance, distance)


def block(x):
    return prism(polygon(CORNERS[[0, 1, 3, 2], :2], x[:, :2]), x[:, 2], 10)


def half_tube(x):
    radius, folded = norm(x[:, :2]), np.abs(x[:, 0])
    ring = np.abs(radius - 9) - 1
    ends = np.hypot(folded - np.clip(folded, 8, 10), x[:, 1])
    return prism(np.where(x[:, 1] < 0, ends, np.where(ring < 0, np.maximum(ring, -ends), ring)), x[:, 2], 15)


def meridian(x):
    return np.column_stack([norm(x[:, :2]), x[:, 2]])


def around(low, high, count=1500):
    """Points in and around a box, of which some lie on its planes of symmetry and its axis."""
    low, high = np.array(low, float), np.array(high, float)
    x = np.random.default_rng(1).uniform(1.3 * low - 0.3 * high, 1.3 * high - 0.3 * low, (count, 3))
    x[:100, 1] = x[:20, 0] = 0
    return x


@pytest.fixture
def measure(cadkl, tmp_path):
    def nearest_and_deviation(model, x, *options):
        scan = write_points(tmp_path / "scan.csv", x)
        cadkl("deviation", model, scan, "-o", tmp_path / "out.csv", *options)
        _, feet, values = read_table(tmp_path / "out.csv")
        return feet, values[:, 0]
    return nearest_and_deviation


def check(measure, model, x, exact, *options, tolerance=1e-7):
    feet, found = measure(model, x, *options)
    assert found == approx(exact(x), abs=tolerance)
    assert np.abs(exact(feet)).max() < tolerance and norm(x - feet) == approx(np.abs(found), abs=1e-8)
    assert (found < 0).any() and (found > 0).any()


@pytest.mark.parametrize("name, exact, low, high", [
    ("cad-samples/block.step", block, (0, 0, 0), BLOCK),
    ("tests/models/hollow.igs", lambda x: np.maximum(block(x), 3 - norm(x - (10, 10, 5))), (0, 0, 0), BLOCK),
    ("cad-samples/ball.step", lambda x: norm(x) - 10, (-10, -10, -10), (10, 10, 10)),
    ("cad-samples/half-cylinder.step", half_tube, (-10, 0, 0), (10, 10, 15)),
    ("cad-samples/half-cylinder.xml", half_tube, (-10, 0, 0), (10, 10, 15)),
    ("cad-samples/half-cylinder-faces.igs", half_tube, (-10, 0, 0), (10, 10, 15))])
def test_distances_are_exact(measure, root, name, exact, low, high):
    check(measure, root / name, around(low, high), exact, tolerance=1e-6)


ARROW = [(0, 0), (10, 1), (2, 2), (3, 10)]  # two sharp tips, and a notch between them
TURN = Rotation.from_rotvec(np.array([1, 2, 2]) / 3)


@pytest.fixture(scope="module")
def shapes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shapes")
    arrow = "".join(f"Point({k + 1}) = {{{x}, {y}, 0}};" for k, (x, y) in enumerate(ARROW)) + \
        "".join(f"Line({k + 1}) = {{{k + 1}, {(k + 1) % 4 + 1}}};" for k in range(4)) + \
        "Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Extrude {0, 0, 4} { Surface{1}; }" \
        "Rotate {{1, 2, 2}, {0, 0, 0}, 1} { Volume{1}; } Translate {500, 0, 0} { Volume{1}; }"
    made = {"arrow": arrow, "cone": "Cone(1) = {0, 0, 0, 0, 0, 10, 2, 0};",
            "torus": "Torus(1) = {0, 0, 0, 5, 2};",
            "pieces": "Box(1) = {0, 0, 0, 30, 20, 10}; Sphere(2) = {5, 4, 9, 7}; Box(3) = {9, 0, 0, 9, 9, 6};"
                      "BooleanIntersection(4) = { Volume{2}; Delete; }{ Volume{1}; };"
                      "BooleanFragments{ Volume{1, 3, 4}; Delete; }{}",
            "stack": "Box(1) = {0, 0, 0, 10, 4, 2}; Box(2) = {3, 0, 2, 4, 4, 3};",
            "drilled": "Box(1) = {-9, -9, 0, 18, 18, 3}; Cylinder(2) = {1, 0, -1, 0, 0, 9, 4};"
                       "BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }"}
    gmsh(folder, "".join(f'Delete All; SetFactory("OpenCASCADE"); {text} Save "{name}.step";\n'
                         for name, text in made.items()))
    return folder


def test_sharp_edges_and_corners_of_a_moved_part(measure, shapes):
    def exact(x):
        back = TURN.inv().apply(x - (500, 0, 0))
        return prism(polygon(ARROW, back[:, :2]), back[:, 2], 4)
    check(measure, shapes / "arrow.step", TURN.apply(around((0, 0, 0), (10, 10, 4))) + (500, 0, 0), exact)


def test_an_apex_a_torus_and_a_hole(measure, shapes):
    check(measure, shapes / "cone.step", around((-2, -2, 0), (2, 2, 10)),
          lambda x: polygon([(-2, 0), (2, 0), (0, 10)], meridian(x)))
    check(measure, shapes / "torus.step", around((-7, -7, -2), (7, 7, 2)),
          lambda x: norm(meridian(x) - (5, 0)) - 2)
    square = [(-9, -9), (9, -9), (9, 9), (-9, 9)]
    check(measure, shapes / "drilled.step", around((-9, -9, 0), (9, 9, 3)),
          lambda x: prism(np.maximum(polygon(square, x[:, :2]), 4 - norm(x[:, :2] - (1, 0))), x[:, 2], 3))


def test_solids_that_touch_have_one_skin_unless_one_is_picked(measure, shapes):
    outline = [(0, 0), (10, 0), (10, 2), (7, 2), (7, 5), (3, 5), (3, 2), (0, 2)]
    x = around((0, 0, 0), (10, 4, 5))[100:]
    check(measure, shapes / "stack.step", x, lambda x: prism(polygon(outline, x[:, ::2]), x[:, 1], 4))
    check(measure, shapes / "stack.step", x,
          lambda x: prism(polygon([(3, 2), (7, 2), (7, 5), (3, 5)], x[:, ::2]), x[:, 1], 4), "--solids", 2)


def test_an_open_face_has_the_sign_of_its_normal(measure, samples):
    x = around((0, 0, 0), BLOCK)[100:]
    feet, found = measure(samples / "block.step", x, "--faces", 1)
    assert feet == approx(np.clip(x, 0, (0, 20, 10)), abs=1e-9)
    assert found == approx(-np.sign(x[:, 0]) * norm(x - feet), abs=1e-9)


def test_cutting_a_shape_changes_nothing(measure, samples, shapes):
    check(measure, shapes / "pieces.step", around((0, 0, 0), BLOCK), block, tolerance=1e-5)
    x = around((52, -40, -10), (119, 23, 17))
    whole, cut = (measure(samples / name, x)[1] for name in ("plate.step", "plate-pieces.step"))
    assert cut == approx(whole, abs=1e-7)


def write_ply(path, points, faces=(), form="ascii"):
    head = (f"ply\nformat {form} 1.0\ncomment a scan\nelement vertex {len(points)}\nproperty uchar red\n"
            "property double x\nproperty double y\nproperty float z\n"
            f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n")
    order = ">" if "big" in form else "<"
    rows = [("Bddf", 7, *x) for x in points] + [(f"B{len(face)}i", len(face), *face) for face in faces]
    data = [struct.pack(order + kinds, *values) if "binary" in form else
            (" ".join(map(str, values)) + "\r\n").encode() for kinds, *values in rows]
    path.write_bytes(head.encode() + b"".join(data))
    return path


def test_a_mesh_serves_as_the_model(measure, tmp_path):
    x = around((0, 0, 0), BLOCK)
    check(measure, write_deck(tmp_path / "block.inp", *hexahedra((3, 2, 2))), x, block)
    inside_out = [side[::-1] for side in SIDES]
    check(measure, write_ply(tmp_path / "block.ply", CORNERS, inside_out, "binary_little_endian"), x, block)


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_a_ply_scan_keeps_its_faces_but_not_its_gaps(cadkl, samples, tmp_path, form):
    points = np.vstack([CORNERS + (0, 0, 0.25), [(np.nan,) * 3]])
    scan = write_ply(tmp_path / "scan.ply", points, [(0, 1, 8), *SIDES], form)
    told = cadkl.json("deviation", samples / "block.step", scan, "-o", tmp_path / "out.vtu")
    assert told["points"] == 8 and "1 of its 9 points" in told["warnings"][0]
    grid = read_vtu(tmp_path / "out.vtu")
    arrays = arrays_of(grid.GetPointData())
    assert grid.GetNumberOfCells() == 6 and arrays["deviation"] == approx([0] * 4 + [0.25] * 4, abs=1e-9)
    assert np.array([grid.GetPoint(k) for k in range(8)]) + arrays["offset"] == approx(points[:8])


@pytest.mark.parametrize("text, ids", [
    ("1.5 2 10.5\n3 4 9.75\n", [1, 2]),
    ("1.5 2 10.5 0.8\n3 4 9.75 0.9\n", [1, 2]),
    ("nan,nan,nan,0,0,0\n1.5,2,10.5,255,0,0\n3,4,9.75,0,255,0\n", [2, 3]),
    ("17 1.5 2 10.5\n5 3 4 9.75\n", [17, 5]),
    ("1\n1.5 2 10.5 -800 1 2 3\n1\n3 4 9.75 -700 1 2 3\n", [1, 2]),
    ("//X Y Z Nx Ny Nz\n3\n1.5 2 10.5 0 0 1\n1 NaN 1 0 0 1\n3 4 9.75 0 0 1\n", [1, 3]),
    ("x [cm];y [cm];z [cm]\n0,15;0,2;1,05\n0,3;0,4;0,975\n", [1, 2])])
def test_tables_as_scanners_write_them(cadkl, samples, tmp_path, text, ids):
    (tmp_path / "scan.xyz").write_text(text)
    cadkl("deviation", samples / "block.step", tmp_path / "scan.xyz", "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "id,x,y,z,deviation", f"{ids[0]},1.5,2,10,0.5", f"{ids[1]},3,4,10,-0.25"]


def test_units_and_points_off_the_part(cadkl, measure, samples, tmp_path):
    x = np.random.default_rng(2).normal(size=(200, 3))
    x *= 10.1 / norm(x)[:, None]
    ball = samples / "ball.step"
    assert measure(ball, x / 25.4, "--mesh-unit", "in", "--unit", "m")[1] == approx(1e-4)
    scan = tmp_path / "scan.csv"
    assert "--mesh-unit in" in cadkl("deviation", ball, scan).stderr
    assert "off the part" in cadkl("deviation", ball, scan, "--max-distance", 1).stderr
    assert "all its points are outliers" in cadkl("deviation", ball, scan, "--drop-outliers", status=1).stderr
    x[:5] *= 2
    assert len(measure(ball, x)[1]) == 200 and len(measure(ball, x, "--drop-outliers")[1]) == 195
    assert len(measure(ball, x, "--drop-outliers", "--max-distance", 11)[1]) == 200


def test_what_cannot_be_measured_is_named(cadkl, samples, tmp_path):
    scan = write_points(tmp_path / "scan.csv", CORNERS)
    assert "faces" in cadkl("deviation", samples / "line.xml", scan, status=1).stderr
    assert "the scan second" in cadkl("deviation", scan, scan, status=1).stderr
    assert "overwrite" in cadkl("deviation", samples / "block.step", scan, "-o", scan, status=2).stderr
    flat = write_points(tmp_path / "flat.csv", CORNERS[:4] / 30)
    assert "plane of the flat model" in cadkl("deviation", samples / "quarter-annulus.xml", flat).stderr
