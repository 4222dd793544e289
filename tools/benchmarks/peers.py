"""One solve by a peer, in a process of its own: python3 -m benchmarks.peers NAME RADIAL AROUND ALONG.

Only the solve is timed: neither the interpreter's start, nor the imports, nor the mesh.
"""
import json
import sys
import time

import numpy as np
from numpy.typing import NDArray

from benchmarks.half_cylinder import HEIGHT, INNER_RADIUS, LENGTH, MODES, OUTER_RADIUS

Array = NDArray[np.float64]

LOW = np.array([INNER_RADIUS, 0.0, 0.0])
HIGH = np.array([OUTER_RADIUS, np.pi, HEIGHT])


def to_cartesian(cylindrical: Array) -> Array:
    radius, angle, height = cylindrical.T
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


def tensor_grid(axes: list[Array]) -> Array:
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])


def composite_gauss(count: int) -> tuple[Array, Array]:
    """Two points in each of count / 2 equal cells of [-1, 1]; for this kernel better than one high rule."""
    centres = (4 * np.arange(count // 2) + 2) / count - 1
    return (centres[:, None] + np.array([-2, 2]) / (count * np.sqrt(3))).ravel(), np.full(count, 2 / count)


def scipy_nystrom(counts: list[int]) -> tuple[list[float], int, float]:
    """`counts` Gauss points. The matrix is built in place, as a careful user would."""
    from scipy.sparse.linalg import eigsh
    from scipy.spatial.distance import cdist

    rules = [composite_gauss(count) for count in counts]
    half = (HIGH - LOW) / 2
    cylindrical = LOW + half * (1 + tensor_grid([nodes for nodes, _ in rules]))
    weights = (half * tensor_grid([weights for _, weights in rules])).prod(axis=1) * cylindrical[:, 0]
    points = to_cartesian(cylindrical)

    start = time.perf_counter()
    matrix = cdist(points, points)
    matrix *= -1 / LENGTH
    np.exp(matrix, out=matrix)
    roots = np.sqrt(weights)
    matrix *= roots
    matrix *= roots[:, None]
    eigenvalues, _ = eigsh(matrix, k=MODES)
    return sorted(eigenvalues, reverse=True), len(points), time.perf_counter() - start


def openturns_p1(counts: list[int]) -> tuple[list[float], int, float]:
    """`counts` intervals, cut in linear tetrahedra."""
    import openturns as ot

    ot.ResourceMap.SetAsString("KarhunenLoeveP1Algorithm-EigenvaluesSolver", "SPECTRA")
    ot.ResourceMap.SetAsString("KarhunenLoeveP1Algorithm-CovarianceMatrixStorage", "HMAT")
    block = ot.IntervalMesher(counts).build(ot.Interval(LOW, HIGH))
    mesh = ot.Mesh(to_cartesian(np.array(block.getVertices())), block.getSimplices())

    start = time.perf_counter()
    algorithm = ot.KarhunenLoeveP1Algorithm(mesh, ot.ExponentialModel([LENGTH] * 3, [1.0]), 0.0)
    algorithm.setNbModes(MODES)
    algorithm.run()
    eigenvalues = list(algorithm.getResult().getEigenvalues())
    return eigenvalues, mesh.getVerticesNumber(), time.perf_counter() - start


if __name__ == "__main__":
    solver = {"scipy": scipy_nystrom, "openturns": openturns_p1}[sys.argv[1]]
    print(json.dumps(solver([int(word) for word in sys.argv[2:]])))
