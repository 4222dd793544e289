"""Samples that agree with measurements or are held on node sets, against the kriging formulas in NumPy."""
import h5py
import numpy as np
import pytest
from sampling_support import (BLOCK, arrays_of, gmsh, hexahedra, node_id, read_table, read_vtu, write_deck,
                              write_points)
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist

ERRORS = 4.5  # standard errors
KERNELS = {
    "exponential": (["--length", 0.5], lambda a, b: np.exp(-cdist(a, b) / 0.5)),
    "matern": (["--kernel", "matern", "--nu", 1.5, "--length", 0.5 * 3 ** 0.5],
               lambda a, b: (1 + cdist(a, b) / 0.5) * np.exp(-cdist(a, b) / 0.5)),
    "gaussian": (["--kernel", "gaussian", "--length", "0.4,0.3"],
                 lambda a, b: np.exp(-cdist(a / [0.4, 0.3, 1], b / [0.4, 0.3, 1]) ** 2)),
    "sinusoidal": (["--kernel", "sinusoidal", "--length", 0.1], lambda a,
                   b: np.sinc(cdist(a, b) / 0.1 / np.pi)),
    "separable": (["--kernel", "separable-exponential", "--length", 0.5, "--tol", 1e-2],
                  lambda a, b: np.exp(-cdist(a, b, "cityblock") / 0.5)),
    "sigma": (["--length", 0.5, "--sigma", "2*x"],
              lambda a, b: 4 * np.outer(a[:, 0], b[:, 0]) * np.exp(-cdist(a, b) / 0.5)),
    "formula": (["--covariance", "exp(-2*r)*(1+x1*x2)", "--tol", 1e-2, "--modes", 2],
                lambda a, b: np.exp(-2 * cdist(a, b)) * (1 + np.outer(a[:, 0], b[:, 0]))),
}
EXPONENTIAL = KERNELS["exponential"][1]


def squares(n):
    points, cells = hexahedra((n, n, 1), [1, 1, 1])
    return points[::2], cells[:, :4] // 2


def scattered(count, seed, size=1):
    return np.random.default_rng(seed).random((count, 3)) * [size, size, 0]


def node_set(name, chosen):
    return f"*NSET, NSET={name}\n" + "".join(f"{node_id(i)},\n" for i in np.flatnonzero(chosen))


def kriging(kernel, known, values, points, noise=0.0):
    """The mean and the covariance."""
    across = kernel(known, points)
    weights = np.linalg.solve(kernel(known, known) + np.eye(len(known)) * noise ** 2, across)
    return weights.T @ values, kernel(points, points) - weights.T @ across


def deviations(covariance):
    return np.sqrt(np.diag(covariance).clip(0))


def assert_moments(samples, mean, deviation):
    standard = (samples - mean) / deviation
    assert np.all(np.abs(standard.mean(axis=0)) < ERRORS / np.sqrt(len(samples)))
    assert np.all(np.abs((standard ** 2).mean(axis=0) - 1) < ERRORS * np.sqrt(2.5 / len(samples)))


@pytest.fixture(scope="module")
def plate(cadkl, tmp_path_factory):
    """The field of one of KERNELS on the unit square."""
    folder = tmp_path_factory.mktemp("plate")
    deck = write_deck(folder / "plate.inp", *squares(4), kind="S4")

    def path_of(name):
        if not (folder / f"{name}.h5").exists():
            cadkl("solve", deck, "--modes", 6, *KERNELS[name][0], "-o", folder / f"{name}.h5")
        return folder / f"{name}.h5"
    return path_of


@pytest.fixture
def given(cadkl, plate, tmp_path):
    """Samples a plate at points or on a mesh. Returns the arrays and the JSON's keys, or the message."""
    def run(name, known, values, on, *options, status=0):
        data = write_points(tmp_path / "data.csv", known, v=values)
        mesh = write_points(tmp_path / "on.csv", on) if isinstance(on, np.ndarray) else on
        facts = cadkl.json("sample", plate(name), "--on", mesh, "--given", data, "--array", "v", "--count", 4,
                           "-o", tmp_path / "s.h5", *options, status=status)
        if status:
            return str(facts["error"])
        with h5py.File(tmp_path / "s.h5") as file:
            return {**facts, **{key: file[key][:] for key in file}}
    return run


@pytest.mark.parametrize("name, noise", [*((name, 0) for name in KERNELS), ("matern", 0.2), ("sigma", 0.2)])
def test_the_kriging_formulas_and_the_ensemble(given, name, noise):
    known, points = scattered(8, 1), scattered(6, 2)
    trend, values = 3 + points[:, 1], np.sin(3 * known[:, 0])
    found = given(name, known, values + 3 + known[:, 1], np.vstack([points, known]), "--mean", "3+y",
                  "--noise", noise, "--count", 320)
    mean, covariance = kriging(KERNELS[name][1], known, values, points, noise)
    assert found["kriging_mean"][:6] == pytest.approx(mean + trend, abs=1e-9)
    assert found["kriging_std"][:6] == pytest.approx(deviations(covariance), abs=1e-9)
    assert found["full"] and found["kriging"]["exact"] and found["kriging"]["modes"] > 0
    free = slice(None if noise else 6)
    assert_moments(found["samples"][:, free], found["kriging_mean"][free], found["kriging_std"][free])
    if not noise:
        assert np.all(found["samples"][:, 6:] == values + 3 + known[:,
                                                                    1]) and not found["kriging_std"][6:].any()


@pytest.mark.parametrize("name, size",
                         [("gaussian", 1), ("gaussian", 0.3), ("sinusoidal", 0.3), ("matern", 0.1)])
def test_close_points_of_a_smooth_field_magnify_no_errors(given, name, size):
    known, points = scattered(100, 1, size), np.vstack([scattered(10, 2), scattered(10, 3, size)])
    values = KERNELS[name][1](known, scattered(3, 4)).sum(axis=1)
    found = given(name, known, values, points, "--count", 320, "--given-distance", 0.1)
    mean, covariance = kriging(KERNELS[name][1], known, values, points, found["kriging"]["nugget"] ** 0.5)
    assert found["kriging_mean"] == pytest.approx(mean, abs=1e-5)
    assert found["kriging_std"] == pytest.approx(deviations(covariance), rel=1e-3)
    assert found["kriging_std"].min() < 1e-3 and found["kriging"]["modes"] == 0 and found["xi"].size == 0
    assert_moments(found["samples"], mean, found["kriging_std"])


def test_a_sample_is_the_free_one_plus_the_kriging_of_its_misses(cadkl, plate, given, tmp_path):
    known, points, values = scattered(5, 1), scattered(6, 2), np.linspace(-1, 1, 5)
    found = given("exponential", known, values, np.vstack([points, known]), "--seed", 3)
    cadkl("sample", plate("exponential"), "--full", "--on", "on.csv", "--count", 4, "--seed", 3, "-o",
          "free.csv",
          "--save-xi", "xi.csv", cwd=tmp_path)
    free = read_table(tmp_path / "free.csv")[2]
    expected = free[:6] + kriging(EXPONENTIAL, known, values[:, None] - free[6:], points)[0]
    assert found["samples"][:, :6].T == pytest.approx(expected, abs=1e-9)
    steered = given("exponential", known, values, points, "--seed", 3, "--xi", tmp_path / "xi.csv")
    assert np.array_equal(steered["samples"], found["samples"][:, :6])


def law_of(name, mean, deviation):
    v = deviation / mean
    if name == "weibull":
        k = optimize.brentq(lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - v * v, 1,
                            50)
        return stats.weibull_min(k, scale=mean / special.gamma(1 + 1 / k))
    return {"normal": stats.norm(mean, deviation), "gamma": stats.gamma(v ** -2, scale=mean * v * v),
            "lognormal": stats.lognorm(np.sqrt(np.log1p(v * v)), scale=mean / np.hypot(1, v)),
            "uniform": stats.uniform(mean - 3 ** 0.5 * deviation, 12 ** 0.5 * deviation)}[name]


@pytest.mark.parametrize("name", ["normal", "lognormal", "uniform", "weibull", "gamma"])
def test_through_a_marginal(given, name):
    law, options = law_of(name, 10, 3), ["--mean", 10, "--std", "30%", "--marginal", name]
    known, points, values = scattered(4, 1), scattered(5, 2), np.array([6.0, 9.0, 14.5, 11.0])
    found = given("exponential", known, values, np.vstack([points, known]), *options, "--count", 500)
    mean, covariance = kriging(EXPONENTIAL, known, stats.norm.ppf(law.cdf(values)), points)
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    outcomes = law.ppf(stats.norm.cdf(mean + np.outer(nodes, deviations(covariance))).clip(0, 1 - 1e-15))
    expected = np.average(outcomes, 0, weights)
    assert found["kriging_mean"][:5] == pytest.approx(expected, rel=1e-6)
    assert found["kriging_std"][:5] ** 2 == pytest.approx(np.average((outcomes - expected) ** 2, 0, weights),
                                                          rel=1e-5)
    assert np.all(found["samples"][:, 5:] == values)
    assert_moments(found["samples"][:, :5], expected, found["kriging_std"][:5])

    # One noisy measurement near the end of the uniform law's range, against Bayes's rule.
    noisy = given("exponential", known[:1], [15.0], known[:1], *options, "--noise", 0.5)
    grid = np.linspace(11, 19, 4001)
    density = law.pdf(grid) * stats.norm.pdf(grid, 15, 0.5)
    expected = np.average(grid, weights=density)
    deviation = np.sqrt(np.average((grid - expected) ** 2, weights=density))
    assert abs(noisy["kriging_mean"][0] - expected) < 0.01 * deviation
    assert noisy["kriging_std"][0] == pytest.approx(deviation, rel=0.01)


def test_relative_noise_is_that_of_the_logarithm(given):
    known, points, values = scattered(4, 1), scattered(5, 2), np.array([6.0, 9.0, 14.5, 11.0])
    found = given("exponential", known, values, points, "--mean", 10, "--std", 3, "--marginal", "lognormal",
                  "--noise", "10%")
    spread = np.log1p(0.09)
    centre = np.log(10) - spread / 2
    mean, covariance = kriging(lambda a, b: spread * EXPONENTIAL(a, b), known, np.log(values) - centre,
                               points, 0.1)
    assert found["kriging_mean"] == pytest.approx(np.exp(centre + mean + np.diag(covariance) / 2), rel=1e-9)


@pytest.mark.parametrize("name, count, spread", [
    ("exponential", 3, 0), ("exponential", 60, 0), ("gaussian", 8, 0), ("exponential", 8, 0.5)])
def test_block_kriging(given, tmp_path, name, count, spread):
    corners, cells = squares(3)
    known = scattered(count, 1)
    z = np.sin(3 * known[:, 0])
    options = ["--mean", np.exp(spread ** 2 / 2), "--std", f"{100 * np.expm1(spread ** 2) ** 0.5}%",
               "--marginal",
               "lognormal"] if spread else []
    found = given(name, known, np.exp(spread * z) if spread else z,
                  write_deck(tmp_path / "m.inp", corners, cells, "S4"),
                  "--at", "cells", "--count", 160, *options)
    inside = (hexahedra((23, 23, 0), [23, 23, 0])[0] + [0.5, 0.5, 0]) / 72
    for cell, nodes in enumerate(cells):
        mean, covariance = kriging(KERNELS[name][1], known, z, corners[nodes[0]] + inside)
        if spread:
            mean = np.exp(spread * mean + spread ** 2 * np.diag(covariance) / 2)
            covariance = np.outer(mean, mean) * np.expm1(spread ** 2 * covariance)
        assert found["kriging_std"][cell] == pytest.approx(np.sqrt(covariance.mean()), rel=0.03)
        assert abs(found["kriging_mean"][cell] - mean.mean()) < 0.03 * found["kriging_std"][cell]
    assert_moments(found["samples"], found["kriging_mean"], found["kriging_std"])


def test_many_measurements_in_any_blocks_and_threads(given):
    known, points = scattered(5100, 1), scattered(40, 2, 0.2)
    values = np.sin(3 * known[:, 0]) + 0.1 * np.random.default_rng(3).standard_normal(len(known))
    found = given("exponential", known, values, points, "--noise", 0.1, "--count", 19, "--threads", 2)
    near = known.max(axis=1) < 0.4
    mean, covariance = kriging(EXPONENTIAL, known[near], values[near], points, 0.1)
    assert not found["kriging"]["exact"] and found["kriging"]["measurements"] == 5100
    assert np.all(np.abs(found["kriging_mean"] - mean) < 0.02 * deviations(covariance))
    assert found["kriging_std"] == pytest.approx(deviations(covariance), rel=1e-3)
    assert_moments(((found["samples"] - mean) / found["kriging_std"]).reshape(-1, 1), 0, 1)
    part = given("exponential", known, values, points[7:20], "--noise", 0.1, "--first", 18, "--count", 1,
                 "--threads", 1)
    assert np.array_equal(part["samples"][0], found["samples"][17, 7:20])


def test_every_format_ends_with_the_kriging_arrays(cadkl, samples, tmp_path):
    points, cells = hexahedra((3, 2, 2))
    write_deck(tmp_path / "m.inp", points, cells)
    write_points(tmp_path / "d.csv", points[[0, 2]] / 1000, v=[0.1, -0.2])
    cadkl("sample", samples / "block.step", "--length", 15, "--modes", 3, "--resolution", 8, "--on", "m.inp",
          "--given", "d.csv",
          "--array", "v", "--given-unit", "m", "--std", 0.1, "--count", 2, "--displace", "-o", "s.vtu", "-o",
          "s.csv",
          "-o", "s.h5", "-o", "s.inp", cwd=tmp_path)
    arrays = arrays_of(read_vtu(tmp_path / "s.vtu").GetPointData())
    names = ["kriging_mean", "kriging_std"]
    assert list(arrays)[-2:] == names == (tmp_path / "s.csv").read_text().split()[0].split(",")[-2:]
    with h5py.File(tmp_path / "s.h5") as file:
        for name, column in zip(names, read_table(tmp_path / "s.csv")[2].T[-2:]):
            assert arrays[name] == pytest.approx(file[name][:]) and column == pytest.approx(file[name][:])
    assert list(arrays["sample_002"][[0, 2]]) == [0.1, -0.2] and (tmp_path / "s_002.inp").exists()


def test_duplicates_gaps_and_constant_data(given):
    known, points = scattered(3, 1), scattered(5, 2)
    twice, values = known[[0, 1, 2, 0, 0]], np.array([1.0, 1.0, 1.0, 1.0, np.nan])
    found = given("exponential", twice, values, points)
    assert found["kriging_mean"] == pytest.approx(kriging(EXPONENTIAL, known, values[:3], points)[0],
                                                  abs=1e-9)
    assert len(found["warnings"]) == 1 and "1 of its 5 points have no value" in found["warnings"][0]
    values[3:] = 0.2, 0.5
    mean, covariance = kriging(EXPONENTIAL, twice, values, points, 0.3)
    found = given("exponential", twice, values, points, "--noise", 0.3)
    assert found["kriging_mean"] == pytest.approx(mean, abs=1e-9)
    assert found["kriging_std"] == pytest.approx(deviations(covariance), abs=1e-9)
    assert "point 4 has the value 0.2, but point 1 is a duplicate" in given("exponential", twice, values,
                                                                            points, status=1)


CORNERS = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0]])


def test_values_at_one_place_that_the_noise_does_not_reconcile(given, tmp_path):
    twice = CORNERS[[0, 1, 0]]
    assert not given("exponential", twice, [0.5, 0, 0.53], CORNERS, "--noise", 0.01)["warnings"]
    warning, = given("exponential", twice, [0.5, 0, 1.5], CORNERS, "--noise", 0.01)["warnings"]
    assert "point 3 and point 1 are at the same place, but differ by 70.7 times" in warning
    deck = write_deck(tmp_path / "m.inp", *squares(4), kind="S4")
    deck.write_text(deck.read_text() + node_set("CORNER", [True]))
    warning, = given("exponential", CORNERS, [0.5, 0, 0], deck, "--fixed", "CORNER", "--noise",
                     0.01)["warnings"]
    assert f"point 1 and fixed node {node_id(0)} are at the same place, but differ by 50 times" in warning


def test_a_height_is_no_coordinate(cadkl, plate, tmp_path):
    (tmp_path / "d.csv").write_text("x,y,z\n0,0,0.01\n1,0,-2\n1,1,0.5\n")
    cadkl("sample", plate("exponential"), "--on", write_points(tmp_path / "on.csv", CORNERS), "--given",
          "d.csv", "--array", "z", "--count", 1, "-o", "s.h5", cwd=tmp_path)
    with h5py.File(tmp_path / "s.h5") as file:
        assert list(file["samples"][0]) == [0.01, -2, 0.5]


def test_points_beside_the_domain_count_where_they_lie(given):
    above = CORNERS + [0, 0, 0.01]
    found = given("exponential", above, [1, 0, 1], CORNERS)
    assert "count where they lie" in found["warnings"][0]
    _, covariance = kriging(EXPONENTIAL, above, [1, 0, 1], CORNERS)
    assert found["kriging_std"] == pytest.approx(deviations(covariance))


@pytest.mark.parametrize("name, known, values, options, words", [
    ("exponential", CORNERS, [np.nan] * 3, [], "only gaps"),
    ("exponential", CORNERS * 1000, [0, 1, 0], [], "in another unit"),
    ("exponential", CORNERS / 1000, [0, 1, 0], [], "in another unit"),
    ("exponential", CORNERS * [1, 2, 1], [0, 1, 0], [], "point 3 is at a distance of 1"),
    ("exponential", CORNERS, [1, -1, 1], ["--mean", 1, "--std", 1, "--marginal", "gamma"],
     "only values above 0"),
    ("exponential", CORNERS, [0, 9, 0], ["--std", 1, "--marginal", "uniform", "--noise", 1], "between -1.73"),
    ("sigma", CORNERS, [1, 1, 1], [], "no variance there"),
    ("gaussian", scattered(200, 1), np.arange(200) % 2, [], "no field of this kernel passes through"),
    ("exponential", CORNERS, [0, 1, 0], ["--truncated"], "the modes alone"),
    ("exponential", CORNERS, [0, 1, 0], ["--fixed", "EDGE"], "no node set"),
])
def test_bad_data_get_their_cause(cadkl, plate, tmp_path, name, known, values, options, words):
    done = cadkl("sample", plate(name), "--on", write_points(tmp_path / "on.csv", CORNERS), "--given",
                 write_points(tmp_path / "d.csv", known, v=values), "--array", "v", "--count", 1, *options,
                 "-o", tmp_path / "s.csv", status=None)
    assert done.returncode in (1, 2) and words in done.stderr and not (tmp_path / "s.csv").exists()


def test_unlikely_data_get_a_warning(given):
    known = scattered(100, 1)
    assert "210 standard deviations" in given("exponential", CORNERS, [0, 210, 0], CORNERS)["warnings"][0]
    assert "give more --noise" in given("matern", known, np.arange(100) % 2, CORNERS, "--noise",
                                        0.01)["warnings"][0]


@pytest.mark.parametrize("name", ["exponential", "gaussian"])
def test_fixed_edges(cadkl, plate, tmp_path, name):
    points, cells = squares(10)
    left, low = points[:, 0] == 0, points[:, 1] == 0
    deck = write_deck(tmp_path / "m.inp", points, cells, "S4", node_set("LEFT", left) + node_set("EALL", low))
    facts = cadkl.json("sample", plate(name), "--on", deck, "--fixed", "left,EALL", "--count", 320, "-o",
                       tmp_path / "s.csv")
    values, held = read_table(tmp_path / "s.csv")[2], left | low
    assert values.shape == (121, 320) and not values[held].any() and facts["kriging"]["fixed_nodes"] == 21
    covariance = kriging(KERNELS[name][1], points[held], np.zeros(21), points[~held],
                         facts["kriging"]["nugget"] ** 0.5)[1]
    assert_moments(values[~held].T, 0, deviations(covariance))


def test_fixed_with_measurements_laws_and_properties(cadkl, plate, given, tmp_path):
    points, cells = squares(4)
    held = points[:, 0] == 0
    deck = write_deck(tmp_path / "m.inp", points, cells, "S4", node_set("LEFT", held))
    law = ["--fixed", "LEFT", "--mean", "2+y", "--std", 0.5, "--marginal", "gamma"]
    found = given("exponential", points[[12]], [3.0], deck, *law)
    assert np.all(found["samples"][:, held] == 2 + points[held, 1]) and np.all(found["samples"][:, 12] == 3)
    assert np.count_nonzero(found["kriging_std"]) == 19
    refusal = given("exponential", points[[0]], [3.0], deck, *law, status=1)
    assert "fixed node 101 is at the same place, and held at the mean of 2;" in refusal

    (tmp_path / "p.csv").write_text("name,marginal,mean,std,a,b\na,normal,1,1,1,0.8\nb,lognormal,5,2,0.8,1\n")
    cadkl("sample", plate("exponential"), "--on", deck, "--fixed", "LEFT", "--properties", "p.csv", "--count",
          400,
          "-o", "p.h5", cwd=tmp_path)
    with h5py.File(tmp_path / "p.h5") as file:
        a, b = file["samples/a"][:], file["samples/b"][:]
    assert np.all(a[:, held] == 1) and np.all(b[:, held] == 5)
    spread = np.sqrt(np.log1p(0.16))
    z = np.log(b[:, ~held] / 5) / spread + spread / 2
    mean, covariance = kriging(EXPONENTIAL, points[held], np.full(5, spread / 2), points[~held])
    assert_moments(z, mean, deviations(covariance))
    assert_moments(z - 0.8 * (a[:, ~held] - 1), mean, 0.6 * deviations(covariance))


@pytest.mark.parametrize("field, options",
                         [("skin", []), ("block", ["--interior", "fixed"]), ("block", ["--set", "FAR"])])
def test_fixed_nodes_do_not_move(cadkl, stored, tmp_path, field, options):
    """They cut through the body, and the shifts are large enough to make other nodes slide."""
    points, cells = hexahedra((6, 6, 6))
    held = points[:, 0] == 10
    far = "*ELSET, ELSET=FAR, GENERATE\n227, 441, 2\n"
    deck = write_deck(tmp_path / "m.inp", points, cells, more=node_set("CUT", held) + far)
    cadkl("sample", stored(field), "--on", deck, "--fixed", "CUT", "--displace", "--std", 3, "--count", 3,
          *options,
          "--whole", "-o", tmp_path / "s.inp")
    for number in (1, 2, 3):
        block = (tmp_path / f"s_00{number}.inp").read_text().partition("*NODE")[2].partition("*ELEMENT")[0]
        shifts = np.loadtxt(block.splitlines()[1:], delimiter=",", comments="*")[:, 1:] - points
        assert np.abs(shifts[held]).max() < 1e-11 and np.abs(shifts).max() > 1


def test_a_mean_that_moves_fixed_nodes_gets_a_warning(cadkl, plate, tmp_path):
    points, cells = squares(4)
    deck = write_deck(tmp_path / "m.inp", points, cells, "S4", node_set("LEFT", points[:, 0] == 0))
    done = cadkl("sample", plate("gaussian"), "--on", deck, "--fixed", "LEFT", "--displace", "--std",
                 0.01, "--mean", "x+y/8", "--count", 1, "-o", tmp_path / "s.csv")
    assert "moves them by up to 0.125" in done.stderr


def test_the_node_sets_of_each_format(cadkl, stored, tmp_path):
    def held(name, sets, text=None):
        if text:
            (tmp_path / name).write_text(text)
        cadkl("sample", stored("block"), "--on", name, "--fixed", sets, "--count", 1, "-o", "s.csv",
              cwd=tmp_path)
        _, points, values = read_table(tmp_path / "s.csv")
        return sorted(map(tuple, points[values[:, 0] == 0]))

    points, cells = hexahedra((1, 1, 1))
    nodes = [f"{k + 1},{x},{y},{z}" for k, (x, y, z) in enumerate(points)]
    a, b = ",".join(map(str, cells[0, :6] + 1)), ",".join(map(str, cells[0, 6:] + 1))
    edge = [(0, 0, 0), (0, 0, 10)]
    grids = "".join(f"GRID,{node.replace(',', ',,', 1)}\n" for node in nodes)
    nastran = f"BEGIN BULK\n{grids}CHEXA,1,1,{a}\n,{b}\nSET1,7,1,2\nSET3,8,GRID,8\nENDDATA\n"
    assert held("m.bdf", "7,8", nastran) == [*edge, tuple(BLOCK)]
    dyna = "\n".join(["*KEYWORD\n*NODE", *nodes, f"*ELEMENT_SOLID\n1,1,{a},{b}",
                      "*SET_NODE_LIST\n1\n1,2\n*END\n"])
    assert held("m.k", "1", dyna) == edge
    part = write_deck(tmp_path / "m.inp", *hexahedra((1, 1, 1), BLOCK / [3, 1, 1]),
                      more="*NSET, NSET=A\n101\n").read_text()
    assembly = (f"*PART, NAME=P\n{part}*END PART\n*ASSEMBLY\n*INSTANCE, NAME=L, PART=P\n*END INSTANCE\n"
                "*INSTANCE, NAME=R, PART=P\n20, 0, 0\n*END INSTANCE\n"
                "*NSET, NSET=B, INSTANCE=R, GENERATE\n101, 104, 3\n"
                "*NSET, NSET=C\nL.A, R.104\n*END ASSEMBLY\n")
    assert held("m.inp", "A", assembly) == [(0, 0, 0), (20, 0, 0)] and held("m.inp", "R.A") == [(20, 0, 0)]
    assert held("m.inp", "B") == [(20, 0, 0), (20, 0, 10)] and held("m.inp", "C") == [(0, 0, 0), (20, 0, 10)]
    gmsh(tmp_path, 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 30, 20, 10}; MeshSize{:} = 30;'
         'Physical Volume(1) = 1; Physical Curve("edge") = 1; Physical Point("tip") = 7;'
         'Mesh 3; Save "4.msh"; Mesh.MshFileVersion = 2.2; Save "2.msh";')
    assert held("4.msh", "edge,tip") == held("2.msh", "edge,tip") == [*edge, tuple(BLOCK)]
