"""Several correlated properties: their laws and correlation, their table, and every output."""
import re

import h5py
import numpy as np
import pytest
from sampling_support import (arrays_of, calculix, hexahedra, node_id, read_table, read_vtu, write_deck,
                              write_points)
from scipy import special, stats

ERRORS = 4.5  # standard errors
HEADER = "name,marginal,mean,std"
STEEL = f"""{HEADER},E,yield,nu
E,lognormal,210000,5%,1,0.6,-0.3
yield,gamma,355,71,0.6,1,0.25
nu,uniform,0.3,0.01,-0.3,0.25,1
"""
NAMES = ["E", "yield", "nu"]
CORRELATION = np.array([[1, 0.6, -0.3], [0.6, 1, 0.25], [-0.3, 0.25, 1]])
LAWS = [stats.lognorm(np.sqrt(np.log1p(0.05 ** 2)), scale=210000 / np.hypot(1, 0.05)),
        stats.gamma(25, scale=355 / 25), stats.uniform(0.3 - 0.01 * np.sqrt(3), 0.02 * np.sqrt(3))]


@pytest.fixture
def sample(cadkl, stored, tmp_path):
    """Samples a table's properties on mesh.inp, in the test's folder."""
    write_deck(tmp_path / "mesh.inp", *hexahedra((3, 2, 2)))

    def run(*options, table=STEEL, field=None, on="mesh.inp", status=0):
        (tmp_path / "p.csv").write_text(table)
        return cadkl("sample", field or stored("block"), "--on", on, "--properties", "p.csv", *options,
                     cwd=tmp_path, status=status)
    return run


def matrices(path):
    """[property][sample][location]"""
    with h5py.File(path) as file:
        return np.array([matrix[:] for matrix in sorted(file["samples"].values(),
                                                        key=lambda matrix: matrix.attrs["index"])])


def gaussian(values):
    return np.array([special.ndtri(law.cdf(matrix)) for law, matrix in zip(LAWS, values)])


@pytest.mark.parametrize("covariance", [["--length", 0.2], ["--covariance", "exp(-r/0.2)"]])
def test_full_samples_have_the_laws_and_the_cross_covariance(sample, samples, tmp_path, covariance):
    points = np.outer([0, 0.3, 0.32, 0.5, 1], [1, 0, 0])
    write_points(tmp_path / "points.csv", points)
    sample(*covariance, "--modes", 2, "--count", 3000, "-o", "s.h5", field=samples / "line.xml",
           on="points.csv")
    z = np.hstack(gaussian(matrices(tmp_path / "s.h5")))
    exact = np.kron(CORRELATION, np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / 0.2))
    assert np.all(np.abs(z.T @ z / len(z) - exact) < ERRORS * np.sqrt((1 + exact ** 2) / len(z)))
    assert min(stats.kstest(column, "norm").pvalue for column in z.T) > 1e-4


@pytest.mark.parametrize("at", ["nodes", "cells"])
def test_truncated_samples_follow_the_formula(cadkl, sample, stored, tmp_path, at):
    sample("--at", at, "--count", 20, "--seed", 7, "-o", "s.h5")
    cadkl("modes", stored("block"), "--on", "mesh.inp", "--at", at, "-o", "m.h5", cwd=tmp_path)
    with h5py.File(tmp_path / "m.h5") as modes, h5py.File(tmp_path / "s.h5") as file:
        scaled = np.sqrt(modes["eigenvalues"])[:, None] * modes["modes"]
        xi = file["xi"][:].reshape(20, 3, 10)
        assert np.array_equal(file["correlation"], CORRELATION)
        assert file["samples/E"].attrs["relative_std"] == 0.05 and file["samples/yield"].attrs["std"] == 71
    bits = np.random.Philox(key=7 + (2 << 64), counter=5 << 64).random_raw(10)
    assert xi[4, 2] == pytest.approx(special.ndtri(((bits >> np.uint64(12)) + 0.5) / 2 ** 52))
    z = np.einsum("pk,skm,mi->psi", np.linalg.cholesky(CORRELATION), xi, scaled / np.hypot.reduce(scaled))
    assert gaussian(matrices(tmp_path / "s.h5")) == pytest.approx(z, abs=1e-5)


@pytest.mark.parametrize("options", [["--full"], ["--full", "--at", "cells"], ["--truncated"]])
def test_every_output_holds_the_same_samples(cadkl, sample, stored, tmp_path, options):
    done = sample(*options, "--count", 19, "-o", "s.h5", "-o", "s.csv", "-o", "s.vtu", "--save-xi", "xi.csv",
                  "--json")
    assert '"properties"' in done.stdout
    values = matrices(tmp_path / "s.h5")
    names = [f"{name}_{k:03}" for k in range(1, 20) for name in NAMES]
    columns = values.transpose(1, 0, 2).reshape(57, -1)
    assert (tmp_path / "s.csv").read_text().partition("\n")[0].split(",")[4:] == names
    assert read_table(tmp_path / "s.csv")[2].T == pytest.approx(columns, rel=1e-11)
    grid = read_vtu(tmp_path / "s.vtu")
    arrays = arrays_of(grid.GetCellData() if "cells" in options else grid.GetPointData())
    assert np.array_equal([arrays[name] for name in names], columns)

    sample(*options, "--xi", "xi.csv", "--first", 15, "-o", "later.h5")
    assert np.array_equal(matrices(tmp_path / "later.h5"), values[:, 14:])
    sample(*options, "--count", 19, "-o", "two.h5", table=STEEL.rpartition("nu,")[0])
    assert np.array_equal(matrices(tmp_path / "two.h5"), values[:2])
    cadkl("sample", stored("block"), "--on", "mesh.inp", *options, "--count", 19, "--marginal", "lognormal",
          "--mean", 210000, "--std", "5%", "-o", "one.h5", cwd=tmp_path)
    with h5py.File(tmp_path / "one.h5") as file:
        assert np.array_equal(file["samples"], values[0])


@pytest.mark.parametrize("kind", ["--full", "--truncated"])
def test_properties_may_determine_each_other(sample, tmp_path, kind):
    sample(kind, "--count", 3, "-o", "s.h5", table=f"""{HEADER},a,A,b,c,d
a,,0,1,1
A,,100 + x,2,-1,1
b,,0,1,0,0,1
c,,0,1,0.6,-0.6,0.8,1
d,weibull,5,0,1,-1,0,0.6,1
""")
    a, opposite, b, c, constant = matrices(tmp_path / "s.h5")
    assert opposite == pytest.approx(100 + hexahedra((3, 2, 2))[0][:, 0] - 2 * a)
    assert c == pytest.approx(0.6 * a + 0.8 * b, abs=1e-12) and np.all(constant == 5) and b.std() > 0.3


@pytest.mark.parametrize("table", [
    STEEL.replace(",", ";").replace(".", ",").replace("5%", "5,0\u00a0%"),
    "\ufeffSteel S355\r\n\r\n" + STEEL.replace(",", "\t").replace("\n", "\t\r\n"),
    "# " + STEEL.replace(",", ", ").replace("5%", "5 %").replace("lognormal", '"Log-Normal"'),
    ",NU,Std,Name,Mean [MPa],Distribution,e,yield\n0,-30%,5%,E,2.1e5,lognormal,,0.6\n"
    "1,0.25,71,yield,355,gamma\n2,1,0.01,nu,0.3,uniform\n"])
def test_tables_as_people_save_them(sample, tmp_path, table):
    sample("--count", 2, "-o", "plain.h5")
    assert "p.csv" not in sample("--count", 2, "-o", "s.h5", table=table).stderr
    assert np.array_equal(matrices(tmp_path / "s.h5"), matrices(tmp_path / "plain.h5"))


@pytest.mark.parametrize("table, message", [
    (f"{HEADER},a,b,c,d\na,,0,1,1\nb,,0,1,0.1,1\nc,,0,1,0.8,0,1\nd,,0,1,0.8,0,-0.5,1",
     "not positive definite: the correlations of a, c and d contradict each other; that of c with d is -0.5, "
     "but the others allow only 0.28 to 1"),
    (f"{HEADER},a,b,c\na,,0,1,1\nb,,0,1,1,1\nc,,0,1,0.5,0.4,1",
     "b with c is 0.4, but the others allow only 0.5"),
    (STEEL.replace("71,0.6", "71,0.5"), "not symmetric: that of E with yield is 0.6, but that of yield"),
    (STEEL.replace("0.6", "1.2"), "of E with yield is 1.2"),
    (STEEL.replace("0.25,1", "0.25,1e-4"), "nu with itself is 0.0001"),
    (STEEL.replace("0.6", ""), "line 3 gives no correlation of yield with E"),
    (STEEL.replace(",nu\n", ",poisson\n"), "line 1 has no column nu"),
    (STEEL.replace(",std", ",cov"), "no column std"),
    (STEEL.replace(",std", ",std [%]"), "line 3: the header calls std a share, but 71 has no %"),
    (STEEL.replace("nu\n", "nu\n-,-,[MPa],[%]\n"), "line 4: the header calls std a share"),
    (STEEL.replace("gamma", "gamma (k=2)"), "unknown marginal 'gamma (k=2)'"),
    (STEEL.replace("nu", "E"), "line 4: two properties are named E"),
    (STEEL.replace("nu", "ID"), "{ID} has its own meaning"),
    (STEEL.replace("nu", "=a<b"), "'=a<b' cannot name a property"),
    (STEEL.replace("gamma", "beta"), "line 3: property yield: unknown marginal 'beta'"),
    (STEEL.replace("355", "-355"), "property yield: the mean is -355"),
    (STEEL.replace("355", "355 MPa"), "line 3, column 3: '355 MPa' is no finite number"),
    (STEEL.replace("71", "-71"), "property yield: the standard deviation must be 0 or more"),
    (STEEL.replace("0.3,0.01", "0,1%"), "property nu: a deviation in percent needs a mean"),
    (HEADER, "no properties")])
def test_a_bad_table_is_refused_before_the_solve(sample, table, message):
    error = sample("--length", 1, "--count", 1, "-o", "s.h5", table=table, field="absent.step", status=None)
    assert error.returncode and "p.csv: " in error.stderr and message in " ".join(error.stderr.split())


@pytest.mark.parametrize("at", ["nodes", "cells"])
def test_templates_of_every_dialect(sample, tmp_path, at):
    (tmp_path / "cards").write_text("CARD,{id},{NU},{E},{yield},{E}\n")
    endings = ["inp", "bdf", "k", "cdb"]
    sample("--full", "--at", at, "--count", 2, "--template", "cards", "-o", "s.csv",
           *[f"--output=s.{ending}" for ending in endings])
    ids, _, values = read_table(tmp_path / "s.csv")
    expected = np.c_[ids, values[:, [5, 3, 4, 3]]]
    for ending in endings:
        cards = re.findall(r"^CARD,(.*)", (tmp_path / f"s_002.{ending}").read_text(), re.M)
        assert np.loadtxt(cards, delimiter=",") == pytest.approx(expected, rel=1e-5)


def test_calculix_takes_a_modulus_and_an_expansion(sample, tmp_path):
    """Without lateral strain, a bar's elements stretch one by one."""
    points, cells = hexahedra((4, 1, 1))
    write_deck(tmp_path / "mesh.inp", points, cells)
    (tmp_path / "cards").write_text("*MATERIAL, NAME={set}\n*ELASTIC\n{E}, 0\n*EXPANSION\n{alpha}\n"
                                    "*SOLID SECTION, ELSET={set}, MATERIAL={set}\n")
    sample("--full", "--count", 1, "--template", "cards", "-o", "s.inp", "-o", "s.csv",
           table=f"{HEADER},E,alpha\nE,lognormal,2e5,20%,1,-0.5\nalpha,weibull,1e-5,20%,-0.5,1")
    (tmp_path / "job.inp").write_text(
        "*INCLUDE, INPUT=mesh.inp\n*INCLUDE, INPUT=s_001.inp\n*INITIAL CONDITIONS, TYPE=TEMPERATURE\n"
        "NALL, 0\n*BOUNDARY\nNALL, 2, 3\n" + "".join(f"{node_id(k)}, 1\n" for k in range(4))
        + "*STEP\n*STATIC\n*TEMPERATURE\nNALL, 50\n*CLOAD\n"
        + "".join(f"{node_id(k)}, 1, 5000\n" for k in range(16, 20))
        + "*NODE PRINT, NSET=NALL\nU\n*END STEP\n")
    modulus, expansion = read_table(tmp_path / "s.csv")[2].T
    assert calculix(tmp_path)[-1, 0] == pytest.approx(7.5 * np.sum(100 / modulus + 50 * expansion), rel=1e-5)


@pytest.mark.parametrize("cards, options, message", [
    ("{E} {yeild}", [], "cards: line 1: {yeild} names no property"),
    ("{E}\n{value}", [], "cards: line 2: {value} names no property"),
    ("{id}", [], "cards: it has no {E}"),
    ("{set} {E}", ["--levels", 3], "--levels sorts the elements by one value"),
    (None, [], "give your cards with --template"),
    (None, ["--whole"], "leave out --whole"),
    (None, ["--as", "temperature"], "give your cards with --template"),
    (None, ["--displace"], "nodes move by one value each"),
    (None, ["--std", 1], "the table gives each property its law"),
    (None, ["--xi", "xi.csv", "--first", 1], "3 properties with 10 modes take 30"),
    (None, ["--save-xi", "p.csv"], "p.csv")])
def test_what_has_no_meaning_is_refused(sample, tmp_path, cards, options, message):
    (tmp_path / "cards").write_text(cards or "")
    np.savetxt(tmp_path / "xi.csv", np.full((1, 10), 0.5), delimiter=",")
    done = sample("--count", 1, *options, *["--template", "cards"] * bool(cards), "-o", "s.inp", status=None)
    assert done.returncode and message in " ".join(done.stderr.split())
    assert not list(tmp_path.glob("s_*")) and (tmp_path / "p.csv").read_text() == STEEL


def test_a_property_that_the_template_lacks_gets_a_warning(sample, tmp_path):
    (tmp_path / "cards").write_text("** {comment}\n{E}, {nu}\n")
    assert "cards has no {yield}" in sample("--count", 1, "--template", "cards", "-o", "s.inp").stderr


def test_a_single_property_is_a_plain_sample(cadkl, sample, stored, tmp_path):
    sample("--count", 1, "--levels", 3, "-o", "named.inp", table=f"{HEADER}\nE,lognormal,210000,5%")
    cadkl("sample", stored("block"), "--on", "mesh.inp", "--count", 1, "--levels", 3,
          "--marginal", "lognormal", "--mean", 210000, "--std", "5%", "-o", "plain.inp", cwd=tmp_path)
    assert (tmp_path / "named_001.inp").read_text() == (tmp_path / "plain_001.inp").read_text()
