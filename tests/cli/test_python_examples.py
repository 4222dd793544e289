"""The manual's Python runs, and its results are right."""
import re
import subprocess

import meshio
import numpy as np
import pytest
from python_support import package, run_python


@pytest.fixture
def example(root, samples, tmp_path):
    def run(name, most_lines=30):
        path = root / "docs/examples" / name
        assert len(path.read_text().splitlines()) <= most_lines
        return run_python(path, cwd=tmp_path)
    (tmp_path / "cad-samples").symlink_to(samples)
    return run


def test_first_field(example, tmp_path):
    assert "surface, area" in example("first_field.py", 5)
    assert b"sample_003" in (tmp_path / "samples.vtu").read_bytes()


def test_polynomial_chaos(example, samples):
    """To first order the deflection is a weighted integral of the field, whose indices are known."""
    indices = np.loadtxt(example("polynomial_chaos.py").splitlines()[1:])[:, 2]
    field = package.solve(samples / "block.step", kernel="gaussian", length=25, capture=0.97, resolution=4)
    points = np.mgrid[1:30:2, 1:20:2, 1:10:2].reshape(3, -1).T
    weights = (30 - points[:, 0]) ** 2 * (points[:, 2] - 5) ** 2
    variances = field.eigenvalues * (weights @ field.modes(points)) ** 2
    assert indices == pytest.approx(variances / variances.sum(), abs=0.01)


def test_meshio_mesh(example, tmp_path):
    subprocess.run("gmsh -3 cad-samples/block.step -o block.msh".split(), cwd=tmp_path, check=True,
                   capture_output=True)
    example("meshio_mesh.py")
    moduli = meshio.read(tmp_path / "moduli.vtu").cell_data["modulus_3"][0]
    assert moduli.mean() == pytest.approx(210000, rel=0.1) and 0.01 < moduli.std() / moduli.mean() < 0.07


def test_manual(root, example, tmp_path):
    for page in ("README.md", "docs/python.md"):
        script = "".join(re.findall(r"^```python\n(.*?)^```", (root / page).read_text(), re.M | re.S))
        assert "import cadkl" in script or page == "README.md"
        run_python("-c", script, cwd=tmp_path)
