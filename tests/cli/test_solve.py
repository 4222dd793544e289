"""The mathematics of `cadkl solve --tol`: known spectra, invariances, and tolerances out of reach."""
import dataclasses
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from sampling_support import modes_at

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tools"))
from benchmarks import half_cylinder, mode_sweep, problems, sheets, spectra, sweep  # noqa: E402


def worst_error(result, expected):
    assert len(result["eigenvalues"]) == len(expected)
    return np.max(np.abs(np.array(result["eigenvalues"]) / expected - 1))


def assert_meets(result, expected, tolerance):
    assert result["converged"] and result["error_estimate"] <= tolerance
    assert worst_error(result, expected) <= result["error_estimate"]


def assert_agree(one, other, scale=1.0):
    bound = one["error_estimate"] + other["error_estimate"]
    assert worst_error(one, scale * np.array(other["eigenvalues"])) <= bound


def test_many_modes_in_a_ball_are_the_same_on_any_threads(cadkl, samples):
    """They take single precision, in which the slightest change of a sum's order would show."""
    one, two = (cadkl.json("solve", samples / "ball.step", "--length", 3, "--modes", 260, "--tol", 5e-3,
                           "--threads", threads) for threads in (1, 2))
    assert_meets(two, spectra.ball(spectra.kernel("exponential", 0, 3), 10, 260), 5e-3)
    assert worst_error(one, two["eigenvalues"]) < 1e-11


@pytest.mark.parametrize("file, domain", [("plate-pieces.step", "surface"), ("half-cylinder.xml", "volume")])
def test_the_errors_of_the_modes_are_near_their_estimates(tmp_path, file, domain):
    case = sweep.Case(problems.Shape(file, domain, 0, 0), "exponential", 0.5, 15, 12, 5e-3)
    assert all(0.02 < ratio <= 1 for ratio in mode_sweep.ratios(case, sweep.Setting(60, tmp_path)))


def test_the_estimate_holds_over_a_short_sweep(tmp_path):
    outcomes, dropped = sweep.judge(sweep.drawn(count=24, seed=1, quick=True), sweep.Setting(60, tmp_path))
    assert len(outcomes) >= 20
    assert sweep.faults(outcomes, dropped, quick=True) == []


@pytest.mark.parametrize("sheet, length, modes, tolerance", [
    (sheets.Sheet(0.21, 1.5e-4, tab=(0, 0.18)), 0.0358, 2, 3.4e-3),  # in the cells' outer wall
    (sheets.Sheet(0.36, 1e-4, tab=(-0.05, 0.05)), 0.32, 20, 1e-3),  # astride a wall
    (sheets.Sheet(0.18, 2e-4, tiles=3, holes=1, hole=0.22), 0.487, 30, 1e-3),  # filling flat cells
    (sheets.Sheet(0.83, 2.1e-4, tiles=3, tab=(-0.098, 0.025)), 0.0611, 2, 4e-4),  # unchanged by a halving
])
def test_a_foil_has_the_spectrum_of_its_middle_surface(cadkl, tmp_path, sheet, length, modes, tolerance):
    (tmp_path / "foil.xml").write_text(sheet.gismo())
    (tmp_path / "surface.xml").write_text(dataclasses.replace(sheet, thickness=0).gismo())
    options = ["--length", length, "--modes", modes, "--tol"]
    surface = cadkl.json("solve", tmp_path / "surface.xml", *options, tolerance / 30)
    assert_meets(cadkl.json("solve", tmp_path / "foil.xml", *options, tolerance),
                 sheet.thickness * np.array(surface["eigenvalues"]), tolerance)


@pytest.mark.parametrize("shape, kernel, percent, modes, tolerance", [
    # Cells wider than a smooth kernel; faint modes on a nearly flat sheet.
    (sheets.Sheet(0.11, 1.4e-4, tab=(-0.1, 0.1)), "gaussian", 4.9, 2, 4.9e-3),
    (sheets.Sheet(0.4, 0, 3, 3, 0.61, "rolled", 0.085, angles=(103, 74, 63)), "sinusoidal", 12, 39, 1e-3),
    # Rough modes; a mode on a thick spot.
    (sheets.Sheet(0.26, 0, tiles=2, holes=1, hole=0.85), "separable-exponential", 6.2, 4, 1.6e-3),
    (problems.Shape("blade.step", "volume", 0, 0), "exponential", 4.1, 2, 2.3e-3),
    # A strip a few cells across; a wall across an axis; holes in wide cells.
    (sheets.Sheet(0.036, 2e-3, 4, 4, 0.67, tab=(0, 0.068), angles=(142, 89, 42)), "bessel", 14, 29, 8.6e-4),
    (sheets.Sheet(0.033, 0.011, tiles=3, tab=(0, 0.22)), "separable-exponential", 130, 2, 2.9e-3),
    (sheets.Sheet(0.85, 0.038, 3, 3, 0.31, angles=(11, 35, 42)), "bessel", 4, 1, 5.2e-5),
])
def test_the_estimate_holds_where_it_is_hardest(tmp_path, shape, kernel, percent, modes, tolerance):
    shape = problems.sheet_shape(shape) if isinstance(shape, sheets.Sheet) else shape
    case = sweep.Case(shape, kernel, 0.5, percent, modes, tolerance)
    assert sweep.faults(*sweep.judge([case], sweep.Setting(120, tmp_path)), quick=True) == []


def time_out(values):
    return None


@pytest.mark.parametrize("spoil, exact, fault", [
    (lambda values: values[:-1], True, "modes are missing"),
    (lambda values: values[:-1], False, "modes are missing"),
    (lambda values: [*values[:-1], 1.0006 * values[-1]], True, "an error of 0.0006"),
    (lambda values: [*values[:-1], math.nan], True, "an error of nan"),
    (time_out, True, "timed out"),
    (time_out, True, "only 0 of 1"),
])
def test_the_sweep_finds_a_planted_fault(monkeypatch, tmp_path, spoil, exact, fault):
    def spoiled_solve(case, tolerance, setting):
        values = spoil(truth)
        return values and sweep.Solution(values, tolerance / 2, True, total_variance=1)
    case = sweep.Case(sweep.SHAPES[0], "exponential", 0.5, 20, 5, 1e-3)
    truth = sweep.exact_spectrum(case)
    monkeypatch.setattr(sweep, "solve", spoiled_solve)
    monkeypatch.setattr(sweep, "exact_spectrum", lambda case: truth if exact else None)
    assert fault in "\n".join(sweep.faults(*sweep.judge([case], sweep.Setting(1, tmp_path)), quick=True))


@pytest.mark.parametrize("kernel", ["exponential", "bessel", "gaussian"])
def test_line_to_ten_digits(cadkl, samples, kernel):
    result = cadkl.json("solve", samples / "line.xml", "--kernel", kernel, "--length", 0.1, "--modes", 10,
                        "--tol", 1e-10)
    assert_meets(result, spectra.line(spectra.kernel(kernel, 0, 0.1), 1, 10), 1e-10)


@pytest.mark.parametrize("name", ["half-cylinder.xml", "half-cylinder.step", "half-cylinder-faces.igs"])
def test_half_cylinder_from_every_format(cadkl, samples, name):
    result = cadkl.json("solve", samples / name, "--length", 5, "--tol", 1e-4)
    assert result["domain"] == "volume"
    assert result["measure"] == pytest.approx(270 * math.pi, rel=1e-6)
    assert half_cylinder.true_error(result["eigenvalues"]) <= result["error_estimate"] <= 1e-4


def test_every_copy_of_the_spheres_eigenvalues(cadkl, samples):
    result = cadkl.json("solve", samples / "ball.step", "--domain", "surface", "--length", 4, "--modes", 81)
    assert_meets(result, spectra.sphere(spectra.kernel("exponential", 0, 4), 10, 81), 1e-3)


@pytest.mark.parametrize("formula, shift", [("min(x1,x2)", 0.5), ("min(x1,x2)-x1*x2", 0)])
def test_brownian_motion_and_bridge(cadkl, samples, formula, shift):
    result = cadkl.json("solve", samples / "line.xml", "--covariance", formula, "--tol", 1e-6)
    assert_meets(result, 1 / ((np.arange(1, 21) - shift) * np.pi) ** 2, 1e-6)


@pytest.mark.parametrize("kernel", ["gaussian", "separable-exponential"])
def test_turned_plate_with_turned_axes(cadkl, samples, kernel):
    """The sample is turned by 30, 20 and 10 degrees; along its own axes these kernels are products."""
    result = cadkl.json("solve", samples / "plate-pieces.step", "--kernel", kernel, "--length", "30,10,5",
                        "--angles", "30,20,10", "--tol", 1e-6)
    along = (spectra.line(spectra.kernel(kernel, 0, 30), 60, 20),
             spectra.line(spectra.kernel(kernel, 0, 10), 40, 20))
    assert_meets(result, np.sort(np.outer(*along).ravel())[::-1][:20], 1e-6)


@pytest.mark.parametrize("shape", ["block", "plate"])
def test_cutting_turning_and_moving_keep_the_spectrum(cadkl, samples, shape):
    one, other = (cadkl.json("solve", samples / name, "--length", 12, "--modes", 10, "--tol", 1e-4)
                  for name in (f"{shape}.step", f"{shape}-pieces.step"))
    assert_agree(one, other)


@pytest.mark.parametrize("domain, dimension", [("curve", 1), ("surface", 2), ("volume", 3)])
def test_the_spectrum_scales_with_the_unit(cadkl, samples, domain, dimension):
    options = ["solve", samples / "bracket.step", "--domain", domain, "--length", "30mm", "--modes", 6]
    assert_agree(cadkl.json(*options, "--unit", "m"), cadkl.json(*options), scale=1e-3 ** dimension)


def test_a_thin_slanted_sheet(cadkl, samples):
    result = cadkl.json("solve", samples / "sheet.step", "--kernel", "gaussian", "--length", 30,
                        "--tol", 1e-6)
    assert_meets(result, spectra.block(spectra.kernel("gaussian", 0, 30), (100, 60, 0.5), 20), 1e-6)


@pytest.mark.parametrize("name, scale, tolerance",
                         [("quarter-annulus.xml", 1, 1e-4), ("half-cylinder.xml", 10, 2e-3)])
def test_sigma_and_the_kernel_as_formulas(cadkl, samples, name, scale, tolerance):
    options = ["solve", samples / name, "--modes", 6, "--tol", tolerance]
    built_in = cadkl.json(*options, "--length", scale, "--sigma", f"2+x/{scale}")
    formula = cadkl.json(*options, "--covariance", f"(2+x1/{scale})*(2+x2/{scale})*exp(-r/{scale})")
    assert_agree(built_in, formula)
    assert built_in["total_variance"] == pytest.approx(formula["total_variance"], rel=1e-6)
    assert built_in["variance_error"] == pytest.approx(formula["variance_error"], abs=2e-3)
    assert_agree(cadkl.json(*options, "--covariance", f"4*exp(-r/{scale})"),
                 cadkl.json(*options, "--length", scale, "--sigma", 2))


def test_the_variance_error_uses_the_local_variance(cadkl, samples):
    result = cadkl.json("solve", samples / "line.xml", "--covariance", "min(x1,x2)", "--modes", 3,
                        "--tol", 1e-5)
    x = (np.arange(20000) + 0.5) / 20000
    kept = sum(2 * (np.sin(w * x) / w) ** 2 for w in (np.arange(3) + 0.5) * np.pi)
    assert result["variance_error"] == pytest.approx(np.mean(1 - kept / x), abs=1e-3)


@pytest.mark.parametrize("formula, complaint", [
    ("exp(-r)*(1+x1)", "symmetric"), ("1/r", "finite"), ("1-8*r*r", "semidefinite"),
    ("r<0.3", "semidefinite"), ("0*r", "no random field"), ("sqrt(x1-0.5)*sqrt(x2-0.5)", "finite")])
def test_formulas_that_are_no_covariance(cadkl, samples, formula, complaint):
    assert complaint in cadkl("solve", samples / "line.xml", "--covariance", formula, status=1).stderr


@pytest.mark.parametrize("share", [0.5, 0.95, 0.995])
def test_capture_takes_the_fewest_modes_that_suffice(cadkl, samples, share):
    result = cadkl.json("solve", samples / "line.xml", "--length", 1, "--capture", share, "--tol", 1e-6)
    expected = spectra.line(spectra.kernel("exponential", 0, 1), 1, 55)
    assert_meets(result, expected[:np.searchsorted(np.cumsum(expected), share) + 1], 1e-6)
    assert result["variance_error"] == pytest.approx(1 - sum(result["eigenvalues"]), abs=1e-9)


def test_noise_is_not_returned_as_modes(cadkl, samples):
    done = cadkl("solve", samples / "line.xml", "--kernel", "gaussian", "--length", 2, "--json")
    assert "significant" in done.stderr
    result = cadkl.json("solve", samples / "line.xml", "--kernel", "gaussian", "--length", 2)
    expected = spectra.line(spectra.kernel("gaussian", 0, 2), 1, 20)
    assert_meets(result, expected[expected > 1e-10 * expected[0]], 1e-3)


def test_a_tolerance_beyond_the_memory_gives_the_best_result(cadkl, samples, tmp_path):
    options = ["solve", samples / "ball.step", "--domain", "surface", "--length", 8, "--modes", 4,
               "--tol", 1e-9, "--max-memory", "150M"]
    done = cadkl(*options, "-o", tmp_path / "spectrum.csv", status=3)
    assert "memory" in done.stderr and (tmp_path / "spectrum.csv").exists()
    result = cadkl.json(*options, status=3)
    assert not result["converged"] and result["error_estimate"] < 1e-3
    expected = spectra.sphere(spectra.kernel("exponential", 0, 8), 10, 4)
    assert worst_error(result, expected) <= result["error_estimate"]


def test_a_tolerance_beyond_rounding_gives_the_best_result(cadkl, samples):
    done = cadkl("solve", samples / "line.xml", "--length", 0.3, "--tol", 1e-15, status=3)
    assert "above the tolerance" in done.stderr


@pytest.mark.parametrize("request_", [("--modes", 200000), ("--capture", 0.9999)])
def test_a_hopeless_need_of_memory_is_named_at_once(cadkl, samples, request_):
    done = cadkl("solve", samples / "block.step", "--length", "5%", *request_, "--max-memory", "2G",
                 status=1)
    assert "MB of memory" in done.stderr and "fewer modes" in done.stderr


def test_a_fixed_space_on_a_trimmed_domain_converges_from_below(cadkl, samples):
    expected = spectra.block(spectra.kernel("gaussian", 0, 12), (30, 20, 10), 4)
    errors = []
    for cells in (3, 6):
        result = cadkl.json("solve", samples / "block.step", "--kernel", "gaussian", "--length", 12,
                            "--modes", 4, "--degree", 1, "--subdivide", cells)
        assert result["error_estimate"] is None and np.all(result["eigenvalues"] < expected)
        errors.append(worst_error(result, expected))
    assert math.log2(errors[0] / errors[1]) > 3.5
    refused = cadkl("solve", samples / "block.step", "--length", 12, "--degree", 1, status=2)
    assert "too few" in refused.stderr


def test_a_folded_volume_counts_by_the_absolute_jacobian(cadkl, tmp_path):
    """The paper's rule takes |det J| at its own points, and never sees the patch's faces."""
    knots = '<Basis type="BSplineBasis"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>'
    corners = " ".join(f"{corner} {z}" for z in (0, 1) for corner in ("0 0", "2 0", "0 2", "0.6 0.6"))
    (tmp_path / "folded.xml").write_text(
        f'<xml><Geometry type="TensorBSpline3"><Basis type="TensorBSplineBasis3">{knots * 3}</Basis>'
        f'<coefs geoDim="3">{corners}</coefs></Geometry></xml>')
    options = ["solve", tmp_path / "folded.xml", "--kernel", "gaussian", "--length", 1, "--modes", 5]
    result = cadkl.json(*options)
    assert any("folded" in warning for warning in result["warnings"])
    plain = cadkl.json(*options, "--degree", 3, "--subdivide", "12,12,1", "--gauss", 5)
    assert_meets(result, plain["eigenvalues"], 1e-3)


def test_a_circle_to_eight_digits(cadkl, tmp_path):
    """Its modes are waves, so its eigenvalues are the kernel's Fourier coefficients along the circle."""
    (tmp_path / "circle.xml").write_text(
        '<xml><Geometry type="Nurbs"><Basis type="NurbsBasis"><Basis type="BSplineBasis">'
        '<KnotVector degree="2">0 0 0 1 1 2 2 3 3 4 4 4</KnotVector></Basis>'
        f'<weights>1{f" {math.sqrt(0.5)} 1" * 4}</weights></Basis>'
        '<coefs geoDim="2">1 0 1 1 0 1 -1 1 -1 0 -1 -1 0 -1 1 -1 1 0</coefs></Geometry></xml>')
    nodes, weights = np.polynomial.legendre.leggauss(100)
    angles = np.pi * (nodes + 1) / 2
    waves = np.cos(np.outer([0, 1, 1, 2, 2, 3, 3], angles))
    result = cadkl.json("solve", tmp_path / "circle.xml", "--length", 0.5, "--modes", 7, "--tol", 1e-8)
    assert_meets(result, np.pi * waves @ (weights * np.exp(-4 * np.sin(angles / 2))), 1e-8)


@pytest.mark.parametrize("place", [0.13, 0.41, 0.55, 0.77])
@pytest.mark.parametrize("width", [0, 0.02])
def test_a_step_in_sigma_does_not_fool_the_estimate(cadkl, samples, place, width):
    def midpoint_rule(n):
        x = np.concatenate([(np.arange(n) + 0.5) / n * place, place + (np.arange(n) + 0.5) / n * (1 - place)])
        sigma = 2 + (np.tanh((x - place) / width) if width else np.sign(x - place))
        factors = sigma * np.sqrt(np.repeat([place / n, (1 - place) / n], n))
        return np.linalg.eigvalsh(np.exp(-abs(x[:, None] - x) / 0.3) * factors * factors[:, None])[::-1][:5]
    formula = f"2+tanh((x-{place})/{width})" if width else f"x<{place}?1:3"
    result = cadkl.json("solve", samples / "line.xml", "--length", 0.3, "--modes", 5, "--sigma", formula)
    assert any("jumps" in warning for warning in result["warnings"]) == (width == 0)
    assert_meets(result, (4 * midpoint_rule(240) - midpoint_rule(120)) / 3, 1e-3)


def test_modes_in_a_solid_are_right_in_its_corners(cadkl, samples, tmp_path):
    """A polynomial is worst in its cell's corners. The Gaussian kernel's modes are products over the axes."""
    def first_mode_at_the_end(size):
        nodes, weights = np.polynomial.legendre.leggauss(40)
        x, roots = size * (nodes + 1) / 2, np.sqrt(size * weights / 2)
        values, vectors = np.linalg.eigh(np.exp(-((x[:, None] - x) / 6) ** 2) * roots * roots[:, None])
        return abs(np.exp(-(x / 6) ** 2) @ (roots * vectors[:, -1])) / values[-1]
    cadkl("solve", samples / "block.step", "--kernel", "gaussian", "--length", 6, "--modes", 1,
          "-o", tmp_path / "field.h5")
    corners = np.array([[0, 0, 0], [30, 0, 10], [30, 20, 10]])
    expected = np.prod([first_mode_at_the_end(size) for size in (30, 20, 10)])
    found = modes_at(cadkl, tmp_path / "field.h5", tmp_path, corners)
    assert np.abs(found - expected).max() < 0.01 / math.sqrt(6000)


@pytest.mark.parametrize("options", [
    ("block.step", "--domain", "surface", "--length", "30,30,200", "--modes", 6),
    ("blade.step", "--kernel", "separable-exponential", "--length", "11%", "--modes", 1)])
def test_the_estimate_sees_the_error_across_a_thin_domain(cadkl, samples, options):
    rough, fine = (cadkl.json("solve", samples / options[0], *options[1:], "--tol", tolerance)
                   for tolerance in (3e-3, 2e-5))
    assert_meets(rough, fine["eigenvalues"], 3e-3)
