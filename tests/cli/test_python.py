"""The Python package offers what the program does, and gives the same numbers."""
import dataclasses
import inspect
import json
import math
import pickle
import re
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from python_support import FOLDER, block, package, skin, words_of  # noqa: F401 (fixtures)
from sampling_support import BLOCK, gmsh, hexahedra, node_id, read_table, write_deck, write_points

pytestmark = pytest.mark.filterwarnings("ignore::cadkl.Warning")

POINTS, CELLS = hexahedra((4, 3, 2))
MESH = meshio.Mesh(POINTS, {"hexahedron": CELLS})
STEEL = "*MATERIAL, NAME=S\n*ELASTIC\n210000, 0.3\n*SOLID SECTION, ELSET=EALL, MATERIAL=S\n"

# Each is a special case of a function that the package calls.
SPECIAL_CASES = {
    "model_read", "mesh_from_points", "mesh_describe", "model_unit", "field_evaluate", "fit_add_values",
    "sampler_evaluate", "sampler_evaluate_sample", "sampler_set_given_points"
}


def test_every_function_of_the_headers_is_reached(root):
    headers = "".join(path.read_text() for path in (root / "include/cadkl").glob("*.h"))
    declared = set(re.findall(r"^CADKL_API [^(;]*?cadkl_(\w+)\(", headers, re.M))
    called = set(re.findall(r"\b_?c\.(\w+)",
                            "".join(path.read_text() for path in FOLDER.glob("cadkl/_*.py"))))
    destroyers = {f"{handle[len('cadkl_'):]}_destroy" for handle in package._headers.HANDLES}
    assert declared - called - destroyers == SPECIAL_CASES and called <= declared
    for name in declared:
        assert package._binding._function(f"cadkl_{name}").argtypes is not None


def test_every_option_of_the_program_is_a_keyword(cadkl):
    functions = {"modes": package.Field.write_modes, "project": package.Field.project,
                 "sample": package.write_samples}
    in_other_ways = {"json", "help", "truncated"}
    commands = re.findall(r"^  (?!cadkl)(\w+)", cadkl("--help").stdout, re.M)
    assert {"info", "deviation", "fit"} < set(commands)
    for command in commands:
        function = functions.get(command) or getattr(package, command)
        options = set(re.findall(r"^  (?:-\w, )?--([\w-]+)", cadkl(command, "--help").stdout, re.M))
        keywords = {name.rstrip("_").replace("_", "-") for name in inspect.signature(function).parameters}
        assert options and options - keywords - in_other_ways == set(), command
        assert all(re.search(rf"^    {name}: ", function.__doc__, re.M)
                   for name, item in inspect.signature(function).parameters.items() if item.default is None
                   and item.kind is item.KEYWORD_ONLY and item.annotation is item.empty)


@pytest.mark.parametrize("model, options", [
    ("plate.step",
     dict(kernel="matern", nu=2.5, length=(30, 10, 20), angles=20, sigma="1+x/100", modes=4, tol=1e-2)),
    ("block.step", dict(faces=[1, 3], length="2cm", tol=1e-2, unit="m", sigma=2, capture="50%",
                        resolution=5)),
    ("assembly.step", dict(solids=1, domain="curve", kernel="gaussian", length="50%", modes=3,
                           max_memory="1G")),
    ("quarter-annulus.xml", dict(covariance="exp(-r)", degree=2, subdivide=(3, 2), gauss=3, modes=3,
                                 threads=1)),
])
def test_solve(cadkl, samples, model, options, tmp_path):
    expected = cadkl.json("solve", samples / model, *words_of(options), "-o", tmp_path / "program.csv")
    field = package.solve(samples / model, output=tmp_path / "package.csv", **options)
    assert (tmp_path / "package.csv").read_text() == (tmp_path / "program.csv").read_text()
    for name in ("domain", "unit", "converged", "unknowns"):
        assert getattr(field, name) == expected[name]
    for name in ("eigenvalues", "measure", "total_variance", "variance_error", "error_estimate"):
        np.testing.assert_allclose(getattr(field, name), np.array(expected[name], float), rtol=1e-13)


def test_info(cadkl, samples, tmp_path):
    for path in (samples / "line.xml", write_deck(tmp_path / "a.inp", POINTS, CELLS)):
        expected = cadkl.json("info", path, "--unit", "m")
        expected.pop("warnings", None)
        assert package.info(path, unit="m") == expected
    assert package.info(MESH)["elements"] == {"lines": 0, "shells": 0, "solids": len(CELLS)}


@pytest.mark.parametrize("options", [
    dict(count=3, seed=2 ** 64 - 1, full=True),
    dict(count=20, first=14, full=False, modes=4, mean="x/10"),
    dict(count=2, full=True, at="cells", mean=200, marginal="weibull", std="5%"),
])
def test_samples_on_each_kind_of_mesh(cadkl, stored, block, options, tmp_path):  # noqa: F811
    deck = write_deck(tmp_path / "mesh.inp", POINTS, CELLS)
    cadkl("sample", stored("block"), "--on", deck, *words_of(options), "-o", tmp_path / "s.h5")
    with h5py.File(tmp_path / "s.h5") as file:
        expected, ids, xi = file["samples"][:], file["ids"][:], file["xi"][:]
    assert np.array_equal(block.sample(deck, **options), expected)
    for mesh in (MESH, block.sampler(deck).mesh, *([POINTS] * ("at" not in options))):
        np.testing.assert_allclose(block.sample(mesh, **options), expected, rtol=1e-9, atol=1e-9)
    draw = {name: options.pop(name) for name in ("count", "first", "seed") if name in options}
    sampler = block.sampler(deck, **options)
    assert np.array_equal(sampler.ids, ids) and np.array_equal(sampler.xi(**draw), xi)
    if not options["full"]:
        np.testing.assert_allclose(sampler.sample(xi=xi[::-1]), expected[::-1], atol=1e-12)
    assert np.array_equal(sampler.sample(**draw), expected)


def test_modes_and_tessellation(block):  # noqa: F811
    mesh = block.tessellation()
    corners = mesh.points[mesh.connectivity.reshape(-1, 4)]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    assert set(mesh.types) == {10} and volumes.sum() == pytest.approx(BLOCK.prod())
    averages = block.modes(at="cells")
    np.testing.assert_allclose(averages.T @ (volumes[:, None] * averages), np.eye(10), atol=0.05)
    modes = block.modes(mesh.points)
    assert np.array_equal(modes, block.modes()) and block.modes(mesh.points[:1], modes=3).shape == (1, 3)
    np.testing.assert_allclose(block.sampler().variance_error(), 1 - modes**2 @ block.eigenvalues, atol=1e-12)
    np.testing.assert_allclose(block.modes(mesh.points / 1000, mesh_unit="m"), modes, atol=1e-9)


def test_project(block, tmp_path):  # noqa: F811
    law = dict(mean=5, marginal="lognormal", std=1, full=False)
    xi = np.linspace(-1, 1, 10)
    values, averages = (block.sample(MESH, xi=xi, at=at, **law)[0] for at in ("nodes", "cells"))
    mesh = meshio.Mesh(POINTS, MESH.cells, {"E": values}, {"mean E": [averages]})
    table = write_points(tmp_path / "data.csv", POINTS, E=values)
    gapped = np.ma.array(np.where(np.arange(len(values)) == 3, 99, values), mask=np.arange(len(values)) == 3)
    for data, array in ((POINTS, values), (POINTS, gapped), (mesh, "E"), (mesh, "mean E"), (table, "E")):
        found, residual = block.project(data, array, output=tmp_path / "xi.csv", **law)
        assert found == pytest.approx(xi, abs=1e-6) and residual < 1e-6
    assert block.sample(POINTS, xi=tmp_path / "xi.csv", **law)[0] == pytest.approx(values)


@pytest.mark.parametrize("name, options", [
    ("block", dict(std="5%", marginal="lognormal", whole=True, first=9, count=2)),
    ("block", dict(mean=7, std=1, poisson=0.25, levels=3, count=1, set="EALL", save_xi="xi.csv")),
    ("block", dict(mean=300, as_="temperature", count=1, max_distance=1)),
    ("block", dict(mean=7, template="../cards.txt", count=1)),
    ("skin", dict(displace=True, interior="fixed", std=0.1, count=2)),
])
def test_decks(cadkl, stored, name, options, tmp_path, monkeypatch):
    deck = write_deck(tmp_path / "mesh.inp", POINTS, CELLS, more=STEEL)
    (tmp_path / "cards.txt").write_text("*MINE, ELSET={set}\n{value}\n")
    for folder in ("program", "package"):
        (tmp_path / folder).mkdir()
    cadkl("sample", stored(name), "--full", "--on", deck, *words_of(options), "-o", "s.inp", "-o", "s.csv",
          cwd=tmp_path / "program")
    monkeypatch.chdir(tmp_path / "package")
    written = package.load(stored(name)).write_samples(["s.inp", "s.csv"], deck, **options)
    expected = {path.name: path.read_text() for path in (tmp_path / "program").iterdir()}
    assert {name: (tmp_path / "package" / name).read_text() for name in written} == expected


def test_shifts_are_those_in_a_file(skin, tmp_path):  # noqa: F811
    options = dict(displace=True, std=0.1, count=2, first=3)
    skin.write_samples(tmp_path / "s.vtu", MESH, **options)
    shifts = skin.sample(MESH, **options)
    assert np.abs(shifts).max() > 0.05
    assert np.array_equal(shifts[1], meshio.read(tmp_path / "s.vtu").point_data["displacement_004"])


def test_one_step(cadkl, samples, tmp_path):
    """The second needs a tighter tolerance, the third leaves the modes out, and the last is its own mesh."""
    deck = write_deck(tmp_path / "mesh.inp", POINTS, CELLS)
    points = write_points(tmp_path / "points.csv", np.linspace(0, 1, 9)[:, None] * [1, 0, 0])
    cases = [(samples / "line.xml", points, dict(length=0.3, modes=3, full=False)),
             (samples / "line.xml", points, dict(length=0.2, kernel="matern", modes=12)),
             (samples / "block.step", deck, dict(length=0.01, kernel="gaussian", resolution=4)),
             (deck, None, dict(length=30, modes=2, kernel="gaussian", mesh_unit="m"))]
    for model, on, options in cases:
        cadkl("sample", model, *(["--on", on] if on else []), *words_of(options), "--count", 2, "-o",
              tmp_path / "s.h5")
        with h5py.File(tmp_path / "s.h5") as file:
            assert np.array_equal(package.sample(model, on, count=2, **options), file["samples"])


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_meshio_meshes_are_as_their_files(block, version, tmp_path):  # noqa: F811
    gmsh(tmp_path, f"""SetFactory("OpenCASCADE"); Rectangle(1) = {{0, 0, 0, 30, 20}}; MeshSize{{:}} = 12;
        Extrude {{0, 0, 4}} {{ Surface{{1}}; Layers{{1}}; Recombine; }}
        Extrude {{0, 0, 6}} {{ Surface{{6}}; }}
        Physical Volume("wedges") = {{1}}; Physical Volume("rest") = {{2}}; Physical Surface("base") = {{1}};
        Mesh 3; Mesh.MshFileVersion = {version}; Save "mesh.msh";""")
    path = tmp_path / "mesh.msh"
    mesh = meshio.read(path, "gmsh")
    assert {"wedge", "tetra", "triangle"} <= set(mesh.cells_dict)
    for options in (dict(at="cells"), dict(at="cells", set="wedges"), dict(set=["base", "rest"])):
        np.testing.assert_allclose(block.modes(mesh, **options), block.modes(path, **options), atol=1e-12)
    options = dict(kernel="gaussian", length=30, modes=2, set="wedges")
    assert np.array_equal(*(package.solve(model, **options).eigenvalues for model in (mesh, path)))


def test_properties(block, tmp_path):  # noqa: F811
    table = tmp_path / "steel.csv"
    table.write_text("name,marginal,mean,std,E,yield\nE,lognormal,210000,5%,1,0.6\nyield,,355+x,25,0.6,1\n")
    laws = {"E": dict(marginal="lognormal", mean=210000, std="5%"), "yield": dict(mean="355+x", std=25)}
    sampler = block.sampler(POINTS, properties=laws, correlation=[[1, 0.6], [0.6, 1]])
    block.write_samples(tmp_path / "s.h5", POINTS, properties=table, count=3)
    with h5py.File(tmp_path / "s.h5") as file:
        assert np.array_equal(sampler.sample(count=3), [file["samples/E"], file["samples/yield"]])
    assert sampler.properties == ["E", "yield"] and sampler.xi(count=3).shape == (3, 20)


def test_fit(cadkl, samples, block, tmp_path):  # noqa: F811
    points = np.random.default_rng(1).uniform(size=(60, 3)) * BLOCK
    values = block.sample(points, count=2, mean=4, marginal="lognormal", std=1)
    tables = [write_points(tmp_path / f"{k}.csv", points, E=row) for k, row in enumerate(values)]
    options = dict(kernel="exponential", log=True, noise=0, mesh_unit="mm")
    expected = cadkl.json("fit", *tables, "--array", "E", *words_of(options))
    for fit in (package.fit(*tables, array="E", **options),
                package.fit([points, points], values, **options),
                package.fit(points, array=values, output=tmp_path / "fit.json", **options)):
        for name in ("length", "sigma", "noise", "mean", "log_likelihood"):
            assert getattr(fit, name) == pytest.approx(expected[name])
        assert fit.intervals["length"][0] == pytest.approx(expected["intervals"]["length"][0])
    assert json.loads((tmp_path / "fit.json").read_text()) == fit.details

    options = dict(modes=2, tol=1e-2, resolution=4)
    cadkl("sample", samples / "block.step", "--fitted", tmp_path / "fit.json", *words_of(options), "--on",
          tables[0], "--count", 1, "-o", tmp_path / "s.csv")
    field = package.solve(samples / "block.step", fitted=fit, **options)
    expected = read_table(tmp_path / "s.csv")[2].T
    assert field.sample(points, fitted=tmp_path / "fit.json") == pytest.approx(expected)
    longer = package.solve(samples / "block.step", length=2 * fit.length, sigma=fit.sigma, **options)
    with pytest.raises(package.Error, match="`fitted`: .*not solved with"):
        longer.sample(points, fitted=fit)


def test_conditioning(cadkl, stored, block, tmp_path):  # noqa: F811
    edge, gauges, readings = POINTS[:, 0] == 0, POINTS[[30, 45, 59]], [2.1, 1.8, 2.0]
    edge_set = "*NSET, NSET=EDGE\n" + "".join(f"{node_id(index)}\n" for index in np.flatnonzero(edge))
    deck = write_deck(tmp_path / "mesh.inp", POINTS, CELLS, more=edge_set)
    law = dict(mean=2, marginal="lognormal", std=0.2, noise="1%", given_unit="m", given_distance=1e-4)
    table = write_points(tmp_path / "t.csv", gauges / 1000, t=readings)
    options = dict(law, given=table, array="t", fixed="EDGE")
    expected = cadkl.json("sample", stored("block"), "--on", deck, *words_of(options), "--count", 2,
                          "-o", tmp_path / "s.csv")
    columns = read_table(tmp_path / "s.csv")[2].T
    named = meshio.Mesh(POINTS, MESH.cells, point_sets={"EDGE": np.flatnonzero(edge)})
    for on, keywords in ((deck, options), (named, options),
                         (POINTS, dict(law, given=gauges / 1000, array=readings, fixed=edge))):
        sampler = block.sampler(on, **keywords)
        mean, deviation, details = sampler.kriging()
        np.testing.assert_allclose([*sampler.sample(count=2), mean, deviation], columns, atol=1e-6)
        assert details == pytest.approx(expected["kriging"])
    assert mean[edge] == pytest.approx(2) and mean[[30, 45, 59]] == pytest.approx(readings, abs=0.01)


def test_values_for_the_points_of_a_file(block, tmp_path):  # noqa: F811
    table, row = write_points(tmp_path / "points.csv", POINTS), block.sample(POINTS, full=False)
    assert block.project(table, row).residual < 1e-9
    assert block.sample(POINTS[:3], given=table, array=row) == pytest.approx(row[:, :3], abs=1e-3)
    with pytest.raises(package.Error, match="overwrite"):
        block.write_samples(table, POINTS, given=table, array=row)


def test_deviation(cadkl, samples, tmp_path):
    """Points off the ball, shifted as a whole; one is far off."""
    ball, generator = samples / "ball.step", np.random.default_rng(2)
    low, high = np.array(list(package.info(ball)["bounds"].values()))
    normals = generator.normal(size=(200, 3))
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    heights = np.r_[3, generator.uniform(-0.01, 0.01, 199)]
    scan = (low + high) / 2 + normals * ((high - low)[0] / 2 + heights[:, None])
    found = package.deviation(ball, scan / 1000, mesh_unit="m", max_distance=1e-3, faces=[1])
    assert found.values == pytest.approx(heights, abs=1e-4) and list(np.flatnonzero(found.outliers)) == [0]
    assert found.points + found.offsets == pytest.approx(scan)

    scan += [0.2, 0, 0]
    scan[[4, 9], 1] = np.nan
    table, options = write_points(tmp_path / "scan.csv", scan), dict(align=True, drop_outliers=True)
    cadkl("deviation", ball, table, *words_of(options), "-o", tmp_path / "a.csv")
    ids, points, values = read_table(tmp_path / "a.csv")
    for given in (table, scan):
        with pytest.warns(package.Warning, match=r"left out: 2 of its 200 points, .* is point 5\)"):
            found = package.deviation(ball, given, output=tmp_path / "b.csv", **options)
        assert found.motion[:3, 3] == pytest.approx([-0.2, 0, 0], abs=0.005)
        assert list(found.ids) == list(ids) == list(read_table(tmp_path / "b.csv")[0])
        assert found.values == pytest.approx(values[:, 0], abs=1e-7) and found.points == pytest.approx(points)


def test_spline_patches(cadkl, samples, tmp_path):
    annulus, refined = samples / "quarter-annulus.xml", dict(degree=3, subdivide=(4, 3))
    options = dict(kernel="gaussian", length="100%", modes=3, resolution=8)
    field = package.solve(annulus, output=tmp_path / "field.h5", **options)
    expected = cadkl.json("modes", tmp_path / "field.h5", "--on", annulus, *words_of(refined), "-o",
                          tmp_path / "a.xml")
    field.write_modes(tmp_path / "b.xml", annulus, **refined)
    assert (tmp_path / "a.xml").read_text() == (tmp_path / "b.xml").read_text()
    sampler = field.sampler(annulus, full=False, **refined)
    modes, (patch,) = sampler.modes(), sampler.patches
    written = re.findall(r"<coefs[^>]*>([^<]*)", (tmp_path / "a.xml").read_text())[-1]
    assert modes == pytest.approx(np.array(written.split(), float).reshape(-1, 3))
    assert sampler.projection_errors == pytest.approx(expected["projection_errors"])
    assert patch.degrees == [3, 3] and field.modes([patch]) == pytest.approx(modes)
    assert sampler.sample(xi=[0, 2, 0])[0] == pytest.approx(2 * np.sqrt(field.eigenvalues[1]) * modes[:, 1])
    for broken in (dict(points=patch.points[1:]), dict(weights=[1]), dict(degrees=[3]), dict(knots=[[], []])):
        with pytest.raises(package.Error, match="a patch needs"):
            field.modes([dataclasses.replace(patch, **broken)])

    options.update(refined, std=0.01, displace=True, count=2)
    cadkl("sample", annulus, *words_of(options), "-o", tmp_path / "a.xml")
    names = package.write_samples(tmp_path / "b.xml", annulus, **options)
    assert Path(names[1]).read_text() == (tmp_path / "a_002.xml").read_text()
    moved = package.sample(annulus, annulus, **options)
    assert moved[1] == pytest.approx(field.sampler(names[1]).patches[0].points)


def decay(r, length=0.5):
    return np.exp(-r / length)


def test_covariance_as_a_function(samples, tmp_path):
    line, points = samples / "line.xml", np.linspace(0.1, 1, 7)[:, None] * [1, 0]
    brownian = package.solve(line, covariance=lambda a, b: np.minimum(a[:, :1], b[:, 0]), modes=3, threads=2)
    assert brownian.eigenvalues == pytest.approx(1 / (np.pi * (np.arange(3) + 0.5)) ** 2, rel=1e-3)
    drawn = brownian.sample(points, count=4000)
    np.testing.assert_allclose(drawn.T @ drawn / 4000, np.minimum(points[:, :1], points[:, 0]), atol=0.07)

    field, formula = (package.solve(line, covariance=given, modes=3) for given in (decay, "exp(-r/0.5)"))
    assert field.eigenvalues == pytest.approx(formula.eigenvalues, rel=1e-12)
    field.save(tmp_path / "field.h5")
    pickled = pickle.dumps(package.load(tmp_path / "field.h5", decay))
    assert pickle.loads(pickled).sample(points) == pytest.approx(formula.sample(points))
    with pytest.raises(package.Error, match=r"load\(\)"):
        package.load(tmp_path / "field.h5").sample(points)


@pytest.mark.parametrize("scaled, function", [
    (False, lambda d, length=1: np.exp(-d / length)),
    (False, lambda r: math.exp(-r)),
    (False, np.vectorize(lambda r: math.exp(-r))),
    (False, lambda a, b=None: np.exp(-abs(a[:, :1] - b[:, 0]))),
    (False, lambda x, y: np.exp(-np.linalg.norm(x - y, axis=-1))),
    (False, lambda x, y: np.exp(-abs(x[0] - y[0]))),
    # For arrays of pairs this has the right shape and the wrong values.
    (True, lambda x, y: (1 + x[..., 0]) * (1 + y[..., 0]) * np.exp(-np.linalg.norm(x - y))),
])
def test_the_forms_of_a_covariance(samples, scaled, function):
    options = dict(modes=2, degree=2, subdivide=2, gauss=6)
    expected = package.solve(samples / "line.xml", length=1, sigma="1 + x" if scaled else 1, **options)
    field = package.solve(samples / "line.xml", covariance=function, **options)
    assert field.eigenvalues == pytest.approx(expected.eigenvalues, rel=1e-9)


def test_a_field_shows_itself(block):  # noqa: F811
    share = f"{block.eigenvalues.sum() / BLOCK.prod():.1%}"
    for text in (repr(block), block._repr_html_()):
        assert "volume 6000 mm³" in text and "exponential, length 15 mm" in text and share in text
    heights = [float(y) for y in re.findall(r'<circle cx="\S+" cy="(\S+)"', block._repr_html_())]
    assert np.corrcoef(heights, np.log(block.eigenvalues))[0, 1] < -0.9999
