"""cadkl deviation --align finds known motions, and the tutorial that starts with it runs."""
import os
import re
import subprocess

import numpy as np
import pytest
from pytest import approx
from sampling_support import gmsh, read_table, write_points
from scipy.spatial.transform import Rotation

NOISE = 0.005
FAR = Rotation.from_rotvec([1.2, -2.0, 0.7]), np.array([400.0, -250.0, 90.0])
NEAR = Rotation.from_rotvec([0.03, -0.02, 0]), np.array([0.3, -0.2, 0])


@pytest.fixture
def align(cadkl, tmp_path):
    def moved_back(model, x, motion, *options):
        """What the program says, and where its motion takes the points."""
        scan = motion[0].apply(x) + motion[1]
        told = cadkl.json("deviation", model, write_points(tmp_path / "scan.csv", scan), "--align", *options)
        matrix = np.array(told["motion"]["matrix"])
        turn = Rotation.from_rotvec(np.radians(told["motion"]["angle"]) * np.array(told["motion"]["axis"]))
        assert turn.apply(scan) + told["motion"]["shift"] == approx(scan @ matrix[:3, :3].T + matrix[:3, 3])
        return told, scan @ matrix[:3, :3].T + matrix[:3, 3]
    return moved_back


def on_cylinder(random, count, radius, heights, turn=2 * np.pi):
    angle = random.uniform(0, turn, count)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), random.uniform(*heights, count)])


def test_a_small_flat_decides_the_pose_of_a_scan_with_a_fixture(align, tmp_path):
    """A shaft, with a flat that 4% of the points lie on."""
    gmsh(tmp_path, 'SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 0, 0, 30, 10};'
         "Box(2) = {8.5, -9, 22, 5, 18, 9}; BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }"
         'Save "shaft.step";')
    random = np.random.default_rng(1)
    end = on_cylinder(random, 100, random.uniform(0, 8, 100), (0, 0))
    x = np.vstack([on_cylinder(random, 900, 10, (0, 30)), end])
    x[(x[:, 0] > 8.5) & (x[:, 2] > 22), 0] = 8.5
    table = on_cylinder(random, 200, random.uniform(12, 20, 200), (-1, -1))
    x = np.vstack([x + random.normal(0, NOISE, x.shape), table])
    told, back = align(tmp_path / "shaft.step", x, FAR, "--drop-outliers", "-o", tmp_path / "out.csv")
    assert np.abs(back - x)[:1000].max() < 2 * NOISE and told["rms"] == approx(NOISE, rel=0.1)
    assert told["outliers"] == 200 and not (told["undetermined"] or told["ambiguous"] or told["warnings"])
    assert list(read_table(tmp_path / "out.csv")[0]) == list(range(1, 1001))


def test_a_cylinder_neither_turns_nor_slides(align, samples):
    """The fixture beyond its end pulls at first."""
    random = np.random.default_rng(2)
    x = np.vstack([on_cylinder(random, 300, 10, (4, 11), 2.5), on_cylinder(random, 20, 11, (16, 17), 2)])
    x = Rotation.from_rotvec([0, 0, 0.3]).apply(x)
    told, back = align(samples / "half-cylinder.step", x, NEAR)
    slide, turn = told["undetermined"]
    assert (slide["kind"], turn["kind"], turn["lead"]) == ("translation", "rotation", 0)
    assert slide["direction"] == turn["direction"] == [0, 0, 1] and turn["point"][:2] == [0, 0]
    assert np.hypot(*back[:300, :2].T) == approx(10, abs=1e-6) and told["outliers"] == 20
    shifts = (back - NEAR[0].apply(x) - NEAR[1])[:300]
    assert abs(shifts[:, 2].mean()) < 1e-3 and abs(np.cross(back[:300], shifts)[:, 2].mean()) < 1e-2


def test_the_fit_is_that_of_least_squares_and_a_sphere_is_free(align, samples):
    random = np.random.default_rng(3)
    unit = random.normal(size=(100, 3))
    unit /= np.linalg.norm(unit, axis=1)[:, None]
    twice = np.tile(unit * random.normal(10.03, 0.02, (100, 1)), (2, 1))
    told, back = align(samples / "ball.step", twice, NEAR, "--threads", 3)
    assert align(samples / "ball.step", twice, NEAR, "--threads", 1)[0] == told
    radius = np.linalg.norm(back, axis=1)
    assert np.abs((radius - 10) @ (back / radius[:, None])).max() < 1e-3
    assert [(free["kind"], free["point"]) for free in told["undetermined"]] == [("rotation", [0, 0, 0])] * 3
    assert told["motion"]["angle"] < 0.5 and told["outliers"] == 0


def test_a_plane_leaves_three_motions(align, samples):
    x = np.random.default_rng(4).uniform((14, 9, 10), (16, 11, 10), (50, 3))
    told, _ = align(samples / "block.step", x, (Rotation.identity(), [0, 0, 0.1]))
    assert told["motion"]["shift"] == approx([0, 0, -0.1], abs=1e-9)
    assert [(free["kind"][0], free["direction"]) for free in told["undetermined"]] == [
        ("t", [1, 0, 0]), ("t", [0, 1, 0]), ("r", [0, 0, 1])]


@pytest.mark.parametrize("points, words", [
    (np.tile(np.eye(3), (9, 1)), "3 distinct"),
    (np.outer(np.arange(20), [1, 1, 0]), "one line"),
    (np.random.default_rng(5).uniform(0, (0.03, 0.02, 0.01), (100, 3)) + 5, "--mesh-unit m"),
    (np.random.default_rng(6).normal(0, 9, (100, 3)), "does not fit")])
def test_what_cannot_be_aligned_is_refused(cadkl, samples, tmp_path, points, words):
    scan = write_points(tmp_path / "scan.csv", points)
    done = cadkl("deviation", samples / "block.step", scan, "--align", "-o", tmp_path / "out.csv", status=1)
    assert words in done.stderr and not (tmp_path / "out.csv").exists()


def test_the_tutorial_runs(root, build, tmp_path):
    script, text = root / "docs/examples/cylinder.sh", (root / "docs/tutorial-scan.md").read_text()
    done = subprocess.run([script, "3"], cwd=tmp_path, capture_output=True, text=True,
                          env={**os.environ, "PATH": f"{build}:{os.environ['PATH']}"})
    assert done.returncode == 0 and done.stderr == "", done.stderr

    def figure(name, where=done.stdout):
        return float(re.search(rf"{name}:? +([\d.]+)", where)[1])
    # What cylinder_scan.py drew.
    assert figure("Outliers") == 150 and re.search(r"Kernel: +gaussian", done.stdout)
    assert [figure("Length"), figure("Sigma"), figure("Noise")] == approx([15, 0.1, 0.01], rel=0.1)
    assert figure("perfect") == approx(figure("perfect", text[text.index("Classical "):]), rel=0.01)
    assert 1 < figure("perfect") / figure("Classical") < 1.1
    ratios = np.loadtxt(tmp_path / "loads.txt") / figure("perfect")
    assert len(ratios) == 3 and 0.7 < ratios.min() < ratios.max() < 0.95
    commands = re.findall(r"^cadkl (?:.*\\\n)*.*", text, re.M)
    assert len(commands) == 3
    for command in commands:
        as_in_script = command.replace("count 20", 'count "$count"')
        assert " ".join(as_in_script.split()) in " ".join(script.read_text().split())
