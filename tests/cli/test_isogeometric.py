"""Modes and samples as coefficients on spline patches."""
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from sampling_support import read_table, write_points
from spline_support import (Patch, arc, extruded, in_space, polyline, project, read_patches, revolved,
                            write_patches)

WAVY = Patch([np.array([0, 0, 0, 0, 0.1, 0.6, 0.6, 1, 1, 1, 1])], [3],
             np.array([[0, 0], [0.1, 0.1], [0.3, 0.4], [0.6, 0.1], [1, 0], [1.2, 0.3], [1.5, 0.2]]))
SECTOR = revolved(polyline((1, 0, 0), (2, 0, 0)), 1)
BLOCK = extruded(extruded(polyline((0, 0, 0), (1, 0, 0)), [0, 1, 0]), [0, 0, 1])
SHAPES = {
    "plane curve": [WAVY],
    "arcs": [arc(1), arc(2, 1).reversed(0)],
    "plane sector": [Patch(SECTOR.knots, SECTOR.degrees, SECTOR.coefs[:, :2], SECTOR.weights)],
    "dome and wall": [revolved(arc(1), 1), extruded(arc(1), [0, 0, -1]).transposed()],
    "volume": [extruded(SECTOR, [0, 0, 0.5])],
}
SMOOTH = ["--kernel", "gaussian", "--length", 1.5, "--modes", 4, "--resolution", 8]


@pytest.fixture(scope="module")
def solved(cadkl, tmp_path_factory):
    """The paths of one of SHAPES and of a smooth field on it."""
    folder = tmp_path_factory.mktemp("patches")

    def paths_of(name):
        patches, field = folder / f"{name}.xml", folder / f"{name}.h5"
        if not field.exists():
            cadkl("solve", write_patches(patches, SHAPES[name]), *SMOOTH, "-o", field)
        return patches, field
    return paths_of


def compare(cadkl, folder, words, patches, refinement, order, mean=0):
    """Runs the words on the patches and at SciPy's Gauss points. Returns the report, the written patches, and
    the L2 norms, relative as in the report, of what they miss of the values and of SciPy's projection."""
    report = cadkl.json(*words, "--on", patches, *refinement, "-o", folder / "out.xml")
    written = read_patches(folder / "out.xml")
    shapes, functions = written[:len(written) // 2], written[len(written) // 2:]
    rules = [shape.rule(order) for shape in shapes]
    points = np.vstack([basis @ in_space(shape.coefs) for (basis, _), shape in zip(rules, shapes)])
    cadkl(*words, "--on", write_points(folder / "points.csv", points), "-o", folder / "values.csv")
    parts = np.split(read_table(folder / "values.csv")[2], np.cumsum([len(weights) for _, weights in rules]))
    sums = 0
    for (basis, weights), shape, function, values in zip(rules, shapes, functions, parts):
        assert all(map(np.array_equal, [*shape.knots, shape.weights], [*function.knots, function.weights]))
        fitted = basis @ function.coefs
        sums += weights @ np.array([values - mean, fitted - values,
                                    fitted - basis @ project(basis, weights, values)])**2
    return report, written, np.sqrt(sums[1] / sums[0]), np.sqrt(sums[2] / sums[0])


@pytest.mark.parametrize("name", SHAPES)
def test_modes_are_the_projection_onto_the_refined_patches(cadkl, solved, tmp_path, name):
    patches, field = solved(name)
    report, written, missed, apart = compare(cadkl, tmp_path, ["modes", field], patches,
                                             ["--degree", 3, "--subdivide", 2], 7)
    assert len(written) == 2 * report["patches"] == 2 * len(SHAPES[name])
    for given, refined in zip(SHAPES[name], written):
        assert set(refined.degrees) == {3}
        assert [len(set(knots)) for knots in refined.knots] == [2 * len(set(knots)) - 1
                                                                for knots in given.knots]
        assert refined(*given.grid(9)) == pytest.approx(given(*given.grid(9)), abs=1e-14)
    assert report["projection_errors"] == pytest.approx(missed, rel=0.1)
    assert report["projection_error"] == max(report["projection_errors"])
    assert np.all(apart < 0.2 * missed) and report["warnings"] == []


@pytest.mark.parametrize("name", SHAPES)
def test_what_the_basis_holds_is_kept(cadkl, solved, tmp_path, name):
    """Every isogeometric basis holds the coordinates, with the control points as their coefficients."""
    patches, field = solved(name)
    report = cadkl.json("sample", field, "--on", patches, "--count", 1, "--mean", "5+x-2*y", "--std", 0, "-o",
                        tmp_path / "out.xml")
    written = read_patches(tmp_path / "out.xml")
    for given, kept, function in zip(SHAPES[name], written, written[len(SHAPES[name]):]):
        assert np.array_equal(kept.coefs, given.coefs) and np.array_equal(kept.weights, given.weights)
        assert function.coefs[:, 0] == pytest.approx(5 + given.coefs[:, :2] @ [1, -2], abs=1e-10)
    assert report["projection_error"] < 1e-11


@pytest.mark.parametrize("name, degree, coarse", [("dome and wall", 2, 6), ("arcs", 3, 20), ("arcs", 4, 20)])
def test_the_error_falls_at_the_optimal_rate(cadkl, solved, tmp_path, name, degree, coarse):
    patches, field = solved(name)
    words = ["sample", field, "--count", 1, "--mean", "sin(2*x+y)*exp(z)", "--std", 0]
    errors = [compare(cadkl, tmp_path, words, patches, ["--degree", degree, "--subdivide", pieces], 6)[2][0]
              for pieces in (coarse, 2 * coarse)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.3)


@pytest.mark.parametrize("marginal", ["normal", "lognormal", "uniform", "weibull", "gamma"])
def test_a_large_mean_hides_no_error(cadkl, solved, tmp_path, marginal):
    patches, field = solved("arcs")
    words = ["sample", field, "--first", 15, "--count", 3, "--seed", 2, "--mean", 2e5, "--std", "5%",
             "--marginal", marginal]
    report, _, missed, apart = compare(cadkl, tmp_path, words, patches, [], 30, mean=2e5)
    assert report["projection_errors"] == pytest.approx(missed, rel=0.01)
    assert np.all(apart < 0.01 * missed) and min(missed) > 1e-3


def test_rough_full_samples_get_enough_points_and_a_warning(cadkl, solved, tmp_path):
    patches, field = solved("plane sector")[0], tmp_path / "rough.h5"
    cadkl("solve", patches, "--length", 0.2, "--modes", 5, "--tol", 0.01, "-o", field)
    report, _, missed, apart = compare(cadkl, tmp_path, ["sample", field, "--full", "--count", 3], patches,
                                       ["--subdivide", 6], 30)
    assert report["projection_errors"] == pytest.approx(missed, rel=0.03)
    assert np.all(apart < 0.05 * missed)
    assert any("projection's error" in text and "--subdivide" in text and "no slope" in text
               for text in report["warnings"])


def test_properties_have_a_column_each(cadkl, solved, tmp_path):
    patches, field = solved("arcs")
    (tmp_path / "steel.csv").write_text("name,marginal,mean,std,E,Y\n"
                                        "E,lognormal,200,10,1,0.5\nY,normal,3,1,0.5,1\n")
    words = ["sample", field, "--full", "--count", 2, "--properties", tmp_path / "steel.csv"]
    report, _, missed, _ = compare(cadkl, tmp_path, words, patches, ["--subdivide", 2], 30, mean=[200, 3] * 2)
    assert report["projection_errors"] == pytest.approx(missed, rel=0.02)


def test_conditioned_samples_meet_the_measurements(cadkl, solved, tmp_path):
    patches, field = solved("arcs")
    at = np.array([0.2, 0.7])
    data = write_points(tmp_path / "gauge.csv", arc(1)(at), t=[1.9, 2.2])
    cadkl("sample", field, "--on", patches, "--degree", 3, "--subdivide", 8, "--count", 3, "--mean", 2,
          "--std", 0.2, "--given", data, "--array", "t", "-o", tmp_path / "out.xml")
    functions = read_patches(tmp_path / "out.xml")[2:]
    assert functions[0](at) == pytest.approx(np.outer([1.9, 2.2], [1, 1, 1]), abs=1e-3)
    assert np.ptp(functions[1]([2])) > 0.01


def test_a_positive_law_warns_of_overshoot(cadkl, solved, tmp_path):
    patches, field = solved("arcs")
    words = ["sample", field, "--on", patches, "--count", 9, "--mean", 1, "--std", 9, "--marginal",
             "lognormal", "-o", tmp_path / "out.xml"]
    assert "swing to 0 or below" in cadkl(*words).stderr
    assert "swing" not in cadkl(*words, "--subdivide", 40).stderr


def test_in_one_step_the_refinement_is_not_the_solves(cadkl, solved, tmp_path):
    patches, field = solved("plane sector")
    words = ["--subdivide", "3,2", "--truncated", "--count", 2, "-o"]
    cadkl("sample", field, "--on", patches, *words, tmp_path / "two.xml")
    cadkl("sample", patches, *SMOOTH, "--tol", 1e-3, "--threads", 1, *words, tmp_path / "one.xml")
    one, two = (read_patches(tmp_path / name)[1] for name in ("one.xml", "two.xml"))
    assert one.counts == [5, 3] and one.coefs == pytest.approx(two.coefs, abs=1e-9)


def test_the_topology_is_kept_under_new_ids(cadkl, solved, tmp_path):
    patches = write_patches(tmp_path / "in.xml", SHAPES["dome and wall"], 500,
                            """<MultiPatch parDim="2" id="0">
        <patches type="id_index">501 500</patches><interfaces>500 3 501 1 1 0 1 0</interfaces>
        <boundary name="&lt;&quot;held&quot; &amp; --&gt;">501 2</boundary>
        <boundary>500 1 501 3</boundary></MultiPatch>""")
    cadkl("modes", solved("dome and wall")[1], "--on", patches, "-o", tmp_path / "out.xml")
    assert np.array_equal(read_patches(tmp_path / "out.xml")[0].coefs, SHAPES["dome and wall"][1].coefs)
    found = [[group.get("parDim"),
              *((child.tag, child.get("name"), " ".join(child.text.split())) for child in group)]
             for group in ElementTree.parse(tmp_path / "out.xml").findall("MultiPatch")]
    assert found == [["2", ("patches", None, f"{a} {b}"), ("interfaces", None, f"{b} 3 {a} 1 1 0 1 0"),
                      ("boundary", '<"held" & -->', f"{a} 2"), ("boundary", None, f"{b} 1 {a} 3")] for a,
                     b in [(0, 1), (2, 3)]]


def test_unclamped_knots_are_clamped_with_a_warning(cadkl, tmp_path):
    given = Patch([np.arange(7.0)], [2], WAVY.coefs[:4])
    done = cadkl("sample", write_patches(tmp_path / "in.xml", [given]), *SMOOTH, "--count", 1, "-o",
                 tmp_path / "out.xml")
    assert "end knots of patch 1" in done.stderr
    assert read_patches(tmp_path / "out.xml")[0]([2, 2.7, 4]) == pytest.approx(given([2, 2.7, 4]))


@pytest.mark.parametrize("text, reason", [
    ('<xml><Geometry type="THBSpline2"/></xml>', "patch 1 is hierarchical"),
    ("<xml>\n<TrimSurface/></xml>", "line 2: a <TrimSurface> is trimmed"),
    ("<xml></xml>", "holds no <Geometry>"),
    ("x,y,z\n1,0,0\n", "is no G+Smo XML file"),
    (([arc(1), SECTOR],), "patch 2 has the dimension 2"),
    (([arc(1).mapped(shift=[0, 0, 1])],), "does not lie on the field's domain"),
    (([arc(1), polyline((1, 0, 0), (1, 0, 0))],), "no extent"),
    (([arc(1)], 0, '<MultiPatch><patches type="id_range">0 0</patches><boundary>1 1</boundary></MultiPatch>'),
     "names the id 1"),
    (([arc(1)], 0, '<MultiPatch><patches type="id_range">0 0</patches><boundary>0</boundary></MultiPatch>'),
     "each of its records has 2"),
])
def test_patches_that_cannot_be_served(cadkl, solved, tmp_path, text, reason):
    path = tmp_path / "in.xml"
    path.write_text(text) if isinstance(text, str) else write_patches(path, *text)
    done = cadkl("modes", solved("arcs")[1], "--on", path, "-o", tmp_path / "out.xml", status=1)
    assert reason in done.stderr and "in.xml" in done.stderr and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("given, reason", [
    (BLOCK.mapped(np.diag([1, 1, 1.3])), r"the point \(.*, 1.29\d\) is at .* on the patches themselves"),
    (BLOCK.mapped(1e-4 * np.eye(3)), "spans a distance of only .* --mesh-unit"),
])
def test_patches_off_the_domain_are_not_called_a_mesh(cadkl, tmp_path, given, reason):
    """The second is a tenth of the block, in metres."""
    done = cadkl("sample", write_patches(tmp_path / "model.xml", [BLOCK]), "--unit", "mm", *SMOOTH,
                 "--count", 1, "--on", write_patches(tmp_path / "in.xml", [given]), "-o",
                 tmp_path / "out.xml", status=1)
    assert re.search(reason, done.stderr) and "node" not in done.stderr and "--set" not in done.stderr


@pytest.mark.parametrize("words, reason", [
    ("modes -o out.xml", "--on PATCHES.xml"),
    ("modes --degree 3 -o out.csv", "refine spline patches"),
    ("modes --on in.xml --degree 1 -o out.xml", "can only be raised"),
    ("modes --on in.xml --subdivide 0 -o out.xml", "must be from 1"),
    ("modes --on in.xml --subdivide 2,2 -o out.xml", "1 parametric direction"),
    ("modes --on in.xml --at cells -o out.xml", "leave out --at"),
    ("modes --on in.xml -o out.xml -o out.csv", "run of its own"),
    ("modes --on in.xml -o in.xml", "overwrite the input"),
    ("sample --count 1 --on in.xml --fixed foot -o out.xml", "no node sets"),
    ("sample --count 1 --on in.xml -o out.step", "only a shape"),
    ("sample --count 1 --on in.xml --displace -o out.xml", "no surface normal"),
])
def test_wrong_usage(cadkl, solved, tmp_path, words, reason):
    write_patches(tmp_path / "in.xml", SHAPES["arcs"])
    command, *options = words.split()
    assert reason in cadkl(command, solved("arcs")[1], *options, cwd=tmp_path, status=2).stderr
