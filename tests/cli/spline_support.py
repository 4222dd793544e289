"""NURBS patches by SciPy, which shares nothing with cadkl: shapes, G+Smo XML, and the L2 projection."""
import itertools
from dataclasses import dataclass, replace
from functools import reduce
from xml.etree import ElementTree

import numpy as np
from scipy.interpolate import BSpline


@dataclass
class Patch:
    knots: list
    degrees: list
    coefs: np.ndarray  # a row for each control point, the first direction running fastest
    weights: np.ndarray = None

    @property
    def counts(self):
        return [len(knots) - degree - 1 for knots, degree in zip(self.knots, self.degrees)]

    def basis(self, axes):
        """The rational functions at a grid of parameters, as [point, function], and their derivatives."""
        lines = [BSpline(knots, np.eye(count), degree)
                 for knots, count, degree in zip(self.knots, self.counts, self.degrees)]
        weights = 1 if self.weights is None else self.weights
        values, *slopes = (weights * reduce(np.kron, [line(t, int(d == along)) for d, (line, t)
                                                      in enumerate(zip(lines, axes))][::-1])
                           for along in range(-1, len(lines)))
        total = values.sum(1, keepdims=True)
        return values / total, [(slope - values * slope.sum(1, keepdims=True) / total) / total
                                for slope in slopes]

    def __call__(self, *axes):
        return self.basis(axes)[0] @ self.coefs

    def grid(self, count, inset=0):
        return [np.linspace(knots[0] + inset, knots[-1] - inset, count) for knots in self.knots]

    def normals(self, axes):
        normals = np.cross(*(slope @ in_space(self.coefs) for slope in self.basis(axes)[1]))
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def rule(self, order):
        """Gauss's rule in each knot span: the basis at its points, and their weights in space."""
        nodes, weights = np.polynomial.legendre.leggauss(order)
        spans = [(breaks[:-1, None], np.diff(breaks)[:, None] / 2) for breaks in map(np.unique, self.knots)]
        values, slopes = self.basis([(low + half * (1 + nodes)).ravel() for low, half in spans])
        tangents = np.stack([slope @ self.coefs for slope in slopes], axis=1)
        jacobians = np.sqrt(np.abs(np.linalg.det(tangents @ tangents.transpose(0, 2, 1))))
        return values, jacobians * reduce(np.kron, [(half * weights).ravel() for _, half in spans][::-1])

    def rearranged(self, change, knots, degrees):
        order = change(np.arange(len(self.coefs)).reshape(self.counts, order="F")).ravel(order="F")
        return Patch(knots, degrees, self.coefs[order], None if self.weights is None else self.weights[order])

    def reversed(self, direction):
        """The same shape, and over another range of parameters."""
        knots = [3 - 2 * k[::-1] if d == direction else k for d, k in enumerate(self.knots)]
        return self.rearranged(lambda net: np.flip(net, direction), knots, self.degrees)

    def transposed(self):
        return self.rearranged(np.transpose, self.knots[::-1], self.degrees[::-1])

    def mapped(self, matrix=np.eye(3), shift=0):
        return replace(self, coefs=self.coefs @ np.transpose(matrix) + shift)


def in_space(points):
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])


def polyline(*points):
    return Patch([np.r_[0, np.linspace(0, 1, len(points)), 1]], [1], np.array(points, float))


def arc(quarters, start=0):
    """Of the unit circle in the x-y plane."""
    angles = np.pi / 2 * start + np.pi / 4 * np.arange(2 * quarters + 1)
    weights = np.where(np.arange(len(angles)) % 2, 0.5 ** 0.5, 1)
    points = np.c_[np.cos(angles), np.sin(angles), 0 * angles] / weights[:, None]
    return Patch([np.r_[0, np.repeat(np.linspace(0, 1, quarters + 1), 2), 1]], [2], points, weights)


def extruded(patch, shift):
    return Patch(patch.knots + [np.array([0.0, 0, 1, 1])], patch.degrees + [1],
                 np.r_[patch.coefs, patch.coefs + shift],
                 None if patch.weights is None else np.tile(patch.weights, 2))


def revolved(profile, quarters=4):
    """About the z axis; the profile's x and y are the radius and the height."""
    circle = arc(quarters)
    points = [(r * x, r * y, z) for r, z, _ in profile.coefs for x, y, _ in circle.coefs]
    weights = np.ones(len(profile.coefs)) if profile.weights is None else profile.weights
    return Patch(circle.knots + profile.knots, circle.degrees + profile.degrees, np.array(points),
                 np.kron(weights, circle.weights))


def cube_faces():
    """Of the unit cube; half of their normals point inward."""
    axes = np.eye(3)
    return [extruded(polyline(end * axes[k], end * axes[k] + axes[k - 2]), axes[k - 1])
            for k, end in itertools.product(range(3), range(2))]


def write_patches(path, patches, first_id=0, more=""):
    def numbers(values):
        return " ".join(map(repr, np.ravel(values).tolist()))
    text = ""
    for number, patch in enumerate(patches):
        dimension = len(patch.knots)
        tensor, digit = ("Tensor", dimension) if dimension > 1 else ("", "")
        basis = "".join(f'<Basis type="BSplineBasis"><KnotVector degree="{degree}">{numbers(knots)}'
                        '</KnotVector></Basis>' for knots, degree in zip(patch.knots, patch.degrees))
        if tensor:
            basis = f'<Basis type="TensorBSplineBasis{digit}">{basis}</Basis>'
        if patch.weights is not None:
            weights = f"<weights>{numbers(patch.weights)}</weights>"
            basis = f'<Basis type="{tensor}NurbsBasis{digit}">{basis}{weights}</Basis>'
        text += (f'<Geometry type="{tensor}{"BSpline" if patch.weights is None else "Nurbs"}{digit}" '
                 f'id="{first_id + number}">{basis}\n<coefs geoDim="{patch.coefs.shape[1]}">'
                 f'{numbers(patch.coefs)}</coefs></Geometry>\n')
    path.write_text(f"<xml>\n{text}{more}</xml>\n")
    return path


def read_patches(path):
    """As strict about the types and their nesting as G+Smo is. The geometries must have the ids from 0."""
    root = ElementTree.parse(path).getroot()
    assert [int(child.get("id")) for child in root] == list(range(len(root)))
    patches = []
    for geometry in root.findall("Geometry"):
        kind, basis, weights = geometry.get("type"), geometry.find("Basis"), None
        assert basis.get("type") == kind.replace("BSpline", "BSplineBasis").replace("Nurbs", "NurbsBasis")
        if "Nurbs" in kind:
            weights, basis = np.array(basis.find("weights").text.split(), float), basis.find("Basis")
            assert basis.get("type") == kind.replace("Nurbs", "BSplineBasis")
        lines = basis.findall("Basis") if "Tensor" in kind else [basis]
        assert [line.get("type") for line in lines] == ["BSplineBasis"] * (int(kind[-1])
                                                                           if "Tensor" in kind else 1)
        coefs = geometry.find("coefs")
        patches.append(Patch([np.array(line.find("KnotVector").text.split(), float) for line in lines],
                             [int(line.find("KnotVector").get("degree")) for line in lines],
                             np.array(coefs.text.split(), float).reshape(-1, int(coefs.get("geoDim"))),
                             weights))
        assert len(patches[-1].coefs) == np.prod(patches[-1].counts)
    return patches


def project(basis, weights, values):
    return np.linalg.solve(basis.T @ (weights[:, None] * basis), basis.T @ (weights[:, None] * values))
