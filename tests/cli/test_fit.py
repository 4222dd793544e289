"""cadkl fit, against the likelihood in NumPy, on fields that are drawn by Cholesky's factor."""
import json
import re
import shlex

import numpy as np
import pytest
from scipy import linalg, optimize, special
from scipy.spatial.transform import Rotation
from test_report import browse

OPEN = 1e308


def correlation(points, kernel, length, nu=None):
    offsets = (points[:, None] - points) / np.asarray(length)
    h = np.linalg.norm(offsets, axis=2)
    if kernel in ("matern", "bessel"):
        nu, s = (1, h) if kernel == "bessel" else (nu, np.sqrt(2 * nu) * h)
        s = np.maximum(s, 1e-12)
        return 2 ** (1 - nu) / special.gamma(nu) * s ** nu * special.kv(nu, s)
    return {"exponential": lambda: np.exp(-h), "gaussian": lambda: np.exp(-h * h),
            "sinusoidal": lambda: np.sinc(h / np.pi),
            "separable-exponential": lambda: np.exp(-np.abs(offsets).sum(axis=2))}[kernel]()


def covariance(points, kernel, length, sigma, noise, nu=None, **_):
    return sigma ** 2 * correlation(points, kernel, length, nu) + noise ** 2 * np.eye(len(points))


def draw(seed, count, kernel="exponential", length=0.15, noise=0.2, dimension=2, nu=None):
    random = np.random.default_rng(seed)
    points = random.random((count, dimension))
    factor = np.linalg.cholesky(covariance(points, kernel, length, 1, noise, nu))
    return points, 10 + factor @ random.standard_normal(count)


def log_likelihood(points, values, /, mean=None, restricted=False, **model):
    factor = linalg.cholesky(covariance(points, **model), lower=True)
    white, ones = linalg.solve_triangular(factor, np.c_[values, np.ones(len(values))], lower=True).T
    residuals = white - (ones @ white / (ones @ ones) if mean is None else mean) * ones
    return -np.log(np.diag(factor)).sum() - (
        residuals @ residuals + len(values) * np.log(2 * np.pi) + restricted * np.log(ones @ ones)) / 2


def highest(function, start):
    simplex = np.log(start) + 0.3 * np.eye(len(start) + 1, len(start))
    return -optimize.minimize(lambda x: -function(np.exp(x)), simplex[-1], method="Nelder-Mead",
                              options={"xatol": 1e-2, "fatol": 1e-5, "initial_simplex": simplex}).fun


def save(path, points, values, unit=""):
    header = ",".join(axis + unit for axis in "xyz"[:points.shape[1]]) + ",v"
    np.savetxt(path, np.c_[points, values], fmt="%.17g", delimiter=",", header=header, comments="")
    return path


@pytest.fixture
def fit(cadkl, tmp_path):
    def run(data, *options, **keywords):
        files = [save(tmp_path / f"data{k}.csv", *pair) for k,
                 pair in enumerate(data if isinstance(data, list) else [data])]
        return cadkl.json("fit", *files, "--array", "v", *options, **keywords)
    return run


@pytest.mark.parametrize("kernel", ["exponential", "gaussian", "sinusoidal", "bessel", "matern",
                                    "separable-exponential"])
def test_the_result_is_the_maximum_of_the_likelihood(fit, kernel):
    data = draw(1, 60, kernel, nu=1.2)
    found = fit(data, "--kernel", kernel)
    assert found["exact"] and found["log_likelihood"] == pytest.approx(log_likelihood(*data, **found),
                                                                       abs=1e-5)
    best = highest(lambda x: log_likelihood(*data, kernel=kernel, sigma=x[0], length=x[1], noise=x[2],
                                            nu=min(x[-1], 20)),
                   [1, 0.15, 0.2, 1.2][:3 + (kernel == "matern")])
    assert found["log_likelihood"] == pytest.approx(best, abs=1e-3)


def test_intervals_end_where_the_restricted_profile_has_fallen_by_half_of_chi_square(fit):
    data = draw(2, 80, "gaussian")
    found = fit(data, "--kernel", "gaussian")
    start = {"sigma": found["sigma"], "length": found["length"][0], "noise": found["noise"]}

    def profile(**held):
        free = [name for name in start if name not in held]
        return highest(lambda x: log_likelihood(*data, restricted=True, kernel="gaussian", **held,
                                                **dict(zip(free, x))),
                       [start[name] for name in free])

    ends = {**found["intervals"], "length": found["intervals"]["length"][0]}
    top = profile()
    assert [top - profile(**{name: end}) for name in ends for end in ends[name]] == pytest.approx([1.92] * 8,
                                                                                                  abs=0.05)


def test_intervals_hold_the_truth_as_often_as_they_say(fit):
    held = []
    for seed in range(100):
        ends = fit(draw(seed, 120, "gaussian"), "--kernel", "gaussian", "--threads", 1)["intervals"]
        held += [low < truth < high for (low, high), truth in
                 [(ends["length"][0], 0.15), (ends["sigma"], 1), (ends["noise"], 0.2)]]
    assert 0.9 <= np.mean(held) <= 0.99


def test_many_values_get_nearly_the_exact_likelihood_on_any_number_of_threads(fit):
    data = draw(3, 2200, length=0.05)
    found = fit(data, "--kernel", "exponential")
    assert not found["exact"] and found["warnings"] == []
    assert found["log_likelihood"] == pytest.approx(log_likelihood(*data, **found), abs=0.5)
    assert found["intervals"]["length"][0][0] < 0.05 < found["intervals"]["length"][0][1]
    assert found["cross_validation"]["scattered"]["rms_standardised"] == pytest.approx(1, abs=0.15)
    assert fit(data, "--kernel", "exponential", "--threads", 1) == found


@pytest.mark.parametrize("kernel", ["gaussian", "separable-exponential"])
def test_auto_finds_the_kernel_and_says_by_how_much(fit, kernel):
    found = fit(draw(4, 200, kernel, 0.2, 0.02))
    first, second, *others = found["kernels"]
    assert first["kernel"] == found["kernel"] == kernel and len(others) == 4
    unknowns = second["kernel"] == "matern"
    lead = first["log_likelihood"] - second["log_likelihood"]
    assert second["delta_aic"] == pytest.approx(2 * (lead + unknowns))


def test_the_intervals_of_auto_cover_the_choice_of_smoothness(fit):
    data = draw(6, 120, "bessel", 0.08, 0.1)
    found, general, own = fit(data), fit(data, "--kernel", "matern"), fit(data, "--kernel", "bessel")
    assert found["kernel"] == "bessel" and general["intervals"]["nu"][0] > 0.5
    assert found["length"] == pytest.approx(own["length"], rel=1e-3)
    assert np.sqrt(2) * np.array(found["intervals"]["length"]) == pytest.approx(
        np.array(general["intervals"]["length"]), rel=0.02)
    assert found["intervals"]["noise"] == pytest.approx(general["intervals"]["noise"], rel=0.05)
    assert found["intervals"]["noise"][1] > 1.1 * own["intervals"]["noise"][1]


def test_specimens_add_their_likelihoods_and_held_values_stay(fit):
    specimens = [draw(seed, 40 + seed, "matern", nu=2.5) for seed in range(3)]
    found = fit(specimens, "--mean", 10, "--noise", 0.2, "--nu", 2.5)
    assert [found[key] for key in ("kernel", "mean", "noise", "nu", "specimens")] == ["matern", 10, 0.2, 2.5,
                                                                                      3]
    best = highest(lambda x: sum(log_likelihood(*data, **{**found, "sigma": x[0], "length": x[1]})
                                 for data in specimens), [1, 0.15])
    assert found["log_likelihood"] == pytest.approx(best, abs=1e-3)


def test_each_axis_gets_its_length(fit):
    lengths = [0.6, 0.15, 0.3]
    found = fit(draw(5, 300, "gaussian", lengths, 0.1, dimension=3), "--kernel", "gaussian", "--anisotropic")
    assert found["length"] == pytest.approx(lengths, rel=0.15)
    points, values = draw(5, 100, "gaussian", lengths[:2], 0.1)
    flat = fit((points, values), "--kernel", "gaussian", "--anisotropic")
    upright = fit((np.c_[np.ones(100), points], values), "--kernel", "gaussian", "--anisotropic")
    assert len(flat["length"]) == 2 and upright["length"][1:] == pytest.approx(flat["length"], rel=1e-3)
    assert upright["intervals"]["length"][0] == [0, OPEN] and "length along x" in upright["warnings"][0]


def test_a_rigid_motion_a_new_order_and_other_units_change_nothing(fit):
    points, values = draw(6, 100, dimension=3, length=0.3)
    found = fit((points, values), "--kernel", "exponential")
    moved = fit((1e3 * Rotation.random(random_state=1).apply(points)[::-1] + 1e7, 1e9 * values[::-1]),
                "--kernel", "exponential")
    assert [moved["length"][0] / 1e3, moved["sigma"] / 1e9, moved["mean"] / 1e9] == pytest.approx(
        [found["length"][0], found["sigma"], found["mean"]], rel=1e-3)
    assert moved["log_likelihood"] + 100 * np.log(1e9) == pytest.approx(found["log_likelihood"], abs=1e-5)


def test_cross_validation_leaves_one_out(fit):
    points, values = draw(7, 70)
    found = fit((points, values), "--kernel", "exponential")
    precision = np.linalg.inv(covariance(points, **found))
    errors = precision @ (values - found["mean"]) / np.diag(precision)
    test = found["cross_validation"]["nearest"]
    assert [test["rms_error"] ** 2, test["rms_standardised"] ** 2] == pytest.approx(
        [np.mean(errors ** 2), np.mean(errors ** 2 * np.diag(precision))])


@pytest.mark.parametrize("length, said", [(30, "may exceed the"), (1e-4, "cannot fix the length")])
def test_it_says_when_the_data_cannot_fix_the_length(fit, length, said):
    found = fit(draw(8, 150, length=length, noise=0.001), "--kernel", "exponential")
    low, high = found["intervals"]["length"][0]
    assert not found["length_determined"] and said in found["warnings"][0] and low < length < high


def test_pure_noise_gets_no_length_from_a_chance_peak(fit):
    for seed in (5, 9, 11, 25):  # each has a sharp peak for the sinusoidal kernel
        random = np.random.default_rng(seed)
        found = fit((random.random((100, 2)), random.standard_normal(100)))
        assert found["intervals"]["length"] == [[0, OPEN]] and "noise alone" in found["warnings"][0]


def test_a_length_within_tight_clusters_is_found(fit, tmp_path):
    patches = [draw(seed, 30, "gaussian", 0.3, 0.05) for seed in range(4)]
    points = np.vstack([patch[0] + [3e3 * k, 0] for k, patch in enumerate(patches)])
    together = fit((points, np.hstack([patch[1] for patch in patches])), "--kernel", "gaussian", "-o",
                   tmp_path / "a.html")
    assert (tmp_path / "a.html").read_text().split('id="variogram"')[1].split("</svg>")[0].count("h0M") > 10
    assert together["length"] == pytest.approx(fit(patches, "--kernel", "gaussian")["length"], rel=1e-3)


def test_on_a_line_the_plain_exponential_kernel_wins_the_tie(fit):
    along, values = draw(3, 100, dimension=1, noise=0)
    for direction in ([1, 2, 3], [1, 1, 0], [3, 1, 1]):
        names = [entry["kernel"] for entry in fit((along * direction, values))["kernels"]]
        assert names.index("separable-exponential") == names.index("exponential") + 1


def test_fine_texture_that_hides_the_waves_is_reported_and_thinning_takes_it_for_noise(fit):
    x = np.linspace(0, 1, 4000)[:, None]
    random = np.random.default_rng(0)
    waves = np.sin(20 * x[:, 0]) + np.cos(33 * x[:, 0])
    texture = 0.2 * np.convolve(random.standard_normal(4008), np.hanning(9) / np.sqrt(3), "valid")
    assert "more than one scale" in "".join(fit((x, waves + texture), "--nu", 2.5)["warnings"])
    thinned = fit((x, waves + texture), "--nu", 2.5, "--thin", 200)
    assert thinned["values"] == 200 and thinned["length"][0] > 0.03
    assert thinned["noise"] == pytest.approx(0.2, rel=0.15)


def test_smooth_values_without_noise_raise_no_false_alarm(fit):
    found = fit(draw(1, 200, "gaussian", 0.2, 1e-5), "--kernel", "gaussian")
    assert found["length"] == pytest.approx([0.2], rel=0.05) and found["warnings"] == []


def test_a_column_that_is_the_values_is_no_coordinate(cadkl, fit, tmp_path):
    points, heights = draw(17, 60)
    np.savetxt(tmp_path / "heights.csv", np.c_[points, heights], delimiter=",", header="x,y,z", comments="")
    found = cadkl.json("fit", tmp_path / "heights.csv", "--array", "z", "--kernel", "exponential")
    assert found["length"] == fit((points, heights), "--kernel", "exponential")["length"]


def test_outliers_are_reported(fit):
    points, values = draw(9, 200, "gaussian", noise=0.05)
    values[17] += 8
    assert "not normal" in "".join(fit((points, values), "--kernel", "gaussian")["warnings"])


def test_gaps_and_repeated_rows_are_left_out(fit):
    points, values = draw(10, 60)
    found = fit((points, values), "--kernel", "exponential")
    untidy = fit((np.r_[points, points[:30], points[:5] + 1], np.r_[values, values[:30], [np.nan] * 5]),
                 "--kernel", "exponential")
    assert (untidy["values"], untidy["gaps"], untidy["length"]) == (60, 5, found["length"])
    assert "30 of its 90 values repeat" in untidy["warnings"][0]


def test_the_seam_of_a_cylinder_counts_once(fit):
    angle, z = (grid.ravel() for grid in np.mgrid[0:2 * np.pi:13j, 0:2:6j])
    points = np.c_[np.cos(angle), np.sin(angle), z]
    values = np.linalg.cholesky(covariance(points[:72], "gaussian", 1, 1, 0.3)) @ np.random.default_rng(
        0).standard_normal(72)
    found = fit((points, np.r_[values, values[:6]]), "--kernel", "gaussian")
    assert found["values"] == 72 and found["noise"] == pytest.approx(0.3, rel=0.3)


def test_a_second_reading_of_a_point_tells_the_noise(fit):
    points, values = draw(11, 60, noise=0)
    twice = np.r_[points, points], np.r_[values,
                                         values] + 0.05 * np.random.default_rng(0).standard_normal(120)
    assert fit(twice, "--kernel", "exponential")["noise"] == pytest.approx(0.05, rel=0.25)
    assert "has two different values" in fit(twice, "--noise", 0, status=1)["error"]


POINTS, VALUES = draw(12, 40)


@pytest.mark.parametrize("data, options, status, said", [
    ((POINTS, 0 * VALUES + 0.1), [], 1, "data0.csv: the values are constant"),
    ((POINTS[:9], VALUES[:9]), [], 1, "9 distinct values are too few"),
    ((0 * POINTS, VALUES), [], 1, "lie at one point"),
    ((POINTS, np.nan * VALUES), [], 1, "only gaps"),
    ((POINTS, -VALUES), ["--log"], 1, "has no logarithm"),
    ([(POINTS, VALUES)] * 2, [], 1, "no independent specimens"),
    ((POINTS, VALUES), ["--mean", 210000], 2, "give it in their unit"),
    ((POINTS, VALUES), ["--noise", 50], 2, "give it in their unit"),
    ((POINTS, VALUES), ["--noise", -1], 2, "--noise"),
    ((POINTS, VALUES), ["--nu", 1, "--kernel", "gaussian"], 2, "Matern"),
])
def test_what_cannot_be_fitted_is_refused_with_its_cause(fit, data, options, status, said):
    assert said in fit(data, *options, status=status)["error"]


def test_specimens_in_other_units_are_converted_or_reported(cadkl, fit, tmp_path):
    other = draw(13, 40)
    expected = fit([(POINTS, VALUES), other], "--kernel", "exponential")
    found = cadkl.json("fit", save(tmp_path / "a.csv", POINTS, VALUES, " [m]"),
                       save(tmp_path / "b.csv", 1e3 * other[0], other[1], " [mm]"), "--array", "v",
                       "--kernel", "exponential")
    assert found["unit"] == "m" and found["length"] == pytest.approx(expected["length"], rel=1e-3)
    assert found["options"]["length"].endswith("m")
    warnings = fit([(POINTS, VALUES), (1e3 * other[0], 1e3 * other[1])], "--kernel",
                   "exponential")["warnings"]
    assert "if their units differ" in warnings[0] and "check their units" in warnings[1]


def test_the_printed_command_and_the_stored_fit_give_the_fitted_law(cadkl, fit, samples, tmp_path):
    points, values = draw(14, 80, "gaussian", 0.3, 0.05)
    found = fit((50 * points, np.exp(0.1 * values)), "--log", "--kernel", "gaussian", "-o",
                tmp_path / "fit.json")
    assert {**json.loads((tmp_path / "fit.json").read_text()), "warnings": found["warnings"]} == found
    model = samples / "plate.step"
    solved = cadkl.json("solve", model, "--fitted", "fit.json", "-o", "field.h5", cwd=tmp_path)
    assert [solved["kernel"], solved["length"][0],
            solved["sigma"]] == pytest.approx([found["kernel"], found["length"][0], found["sigma"]])
    printed = shlex.split(found["command"])[3:-4]
    tables = []
    for source in ([model, *printed], [model, "--fitted", "fit.json"],
                   ["field.h5", "--full", "--fitted", "fit.json"]):
        cadkl("sample", *source, "--count", 40, "-o", "out.csv", cwd=tmp_path)
        tables.append(np.log(np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, 4:]))
    for logarithms in tables:
        assert [logarithms.mean(), logarithms.std()] == pytest.approx([found["mean"], found["sigma"]],
                                                                      abs=0.1 * found["sigma"])


def test_a_fit_must_suit_the_field_that_it_is_used_with(cadkl, samples, tmp_path):
    model = samples / "plate.step"
    cadkl("solve", model, "--kernel", "matern", "--nu", 2.5, "--length", 40, "--modes", 3, "-o", "field.h5",
          cwd=tmp_path)

    def sample(source, *options, status=0, **changes):
        (tmp_path / "fit.json").write_text(json.dumps({"kernel": "matern", "nu": 2.5, "length": [0.04],
                                                       "unit": "m", "sigma": 1, "noise": 0, "mean": 0,
                                                       **changes}))
        return cadkl("sample", source, "--fitted", "fit.json", "--count", 1, "-o", "out.vtu", *options,
                     cwd=tmp_path, status=status).stderr

    for key, value in {"kernel": "bessel", "nu": 1.5, "sigma": 2, "length": [0.04, 0.04, 0.05]}.items():
        assert f"with another {key}" in sample("field.h5", status=2, **{key: value})
    assert "what they should be" not in sample("field.h5") + sample("field.h5", "--displace", length=[40],
                                                                    unit="mm")
    for source in ("field.h5", model):
        assert "0.001 times what they should be" in sample(source, "--displace")


def test_a_mean_far_above_the_scatter_is_printed_with_enough_digits(cadkl, tmp_path):
    options = ["fit", save(tmp_path / "a.csv", POINTS, 1e7 + VALUES), "--array", "v", "--kernel", "gaussian"]
    found = cadkl.json(*options, "-o", tmp_path / "a.html")
    for text in (cadkl(*options).stdout.partition("To draw")[0], (tmp_path / "a.html").read_text()):
        printed = [float(number) for number in re.findall(r"\b100000\d\d\.\d+", text)[:3]]
        assert printed == pytest.approx([found["mean"], *found["intervals"]["mean"]], abs=0.01, rel=0)


@pytest.mark.parametrize("text, said", [("{\n[", "line 2 is no JSON"), ("{}", '"kernel" is missing'),
                                        ('{"kernel": "gaussian", "length": [0]}', '"length" is missing or')])
def test_a_broken_fit_is_refused(cadkl, samples, tmp_path, text, said):
    (tmp_path / "fit.json").write_text(text)
    assert said in cadkl("solve", samples / "plate.step", "--fitted", tmp_path / "fit.json", status=1).stderr


def test_the_report_shows_its_plots_and_keeps_names_as_text(cadkl, tmp_path):
    name = "<b>&amp;.csv"
    found = cadkl.json("fit", save(tmp_path / name, *draw(15, 200)), "--array", "v", "--kernel",
                       "exponential", "-o", tmp_path / "report.html")
    page = browse(tmp_path)
    assert page["title"] == name and len(page["traces"]) == 2 * 4  # with the legends
    assert found["command"] in page["text"] and f"{found['sigma']:.4g}" in page["text"]
