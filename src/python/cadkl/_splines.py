"""For isogeometric solvers: modes and samples as coefficients in the basis of spline patches."""
from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _values
from ._binding import Handle, c, view
from ._covariance import Covariance
from ._errors import Error, blame
from ._keywords import forbid, switched_on
from ._sampler import Sampler, numbered
from ._values import Floats

_ENDINGS = (".xml", ".step", ".stp")


@dataclasses.dataclass(frozen=True, eq=False)
class Patch:
    """A B-spline or NURBS patch, with a degree and a knot vector for each direction.

    `points` has a row for each control point, with the first direction running fastest. They are not
    multiplied by the `weights`, which are None for a B-spline.
    """
    __module__ = "cadkl"

    degrees: Sequence[int]
    knots: Sequence[Floats]
    points: Floats
    weights: Floats | None = None


def wants_splines(on: Any, outputs: Sequence[str]) -> bool:
    if any(path.lower().endswith(_ENDINGS) for path in outputs):
        return True
    if _values.is_path(on):
        return os.fsdecode(on).lower().endswith((".xml", ".xml.gz"))
    return isinstance(on[0] if isinstance(on, (list, tuple)) and on else on, Patch)


def _arrays_of(patch: Patch) -> tuple[Any, ...]:
    """As cadkl_patches_add() takes them."""
    degrees, points = _values.directions(patch.degrees), _values.floats(patch.points)
    knots = [_values.column(vector) for vector in _values.items(patch.knots)]
    weights = None if patch.weights is None else _values.column(patch.weights)
    counts = [len(vector) - int(degree) - 1 for vector, degree in zip(knots, degrees)]
    has_bases = len(knots) == len(degrees) and min(counts, default=0) >= 1
    has_points = points.shape[:-1] == (math.prod(counts),)
    if not (has_bases and has_points and (weights is None or len(weights) == len(points))):
        raise Error("a patch needs a degree and knots for each direction, and a row of `points` and a weight "
                    f"for each control point; its knots make {counts}, and its points are {points.shape}")
    return degrees, np.array(counts, np.uintp), np.concatenate(knots), points, weights


def _build(source: Any) -> Handle:
    given = _values.items(source)
    if not given or not all(isinstance(patch, Patch) for patch in given):
        raise _values.refuse("a G+Smo file or a list of Patch", source)
    arrays = list(map(_arrays_of, given))
    sizes = {(len(degrees), points.shape[1]) for degrees, _, _, points, _ in arrays}
    if len(sizes) > 1:
        raise Error("all patches must have the same number of directions, and of coordinates")
    patches: Handle = c.patches_create(*sizes.pop())
    for patch in arrays:
        c.patches_add(patches, *patch)
    return patches


class Splines:
    """The user's patches, refined, and the points at which the field is needed for them."""

    def __init__(self, source: Any, options: Mapping[str, Any]) -> None:
        if source is None:
            raise Error("say which spline patches the results are for, with `on`")
        forbid(options, ("set", "fixed"), "names a set, and spline patches have none")
        if str(options.get("at", "nodes")).lower() != "nodes":
            raise Error("spline patches get coefficients, not averages over elements; leave out `at`")
        self.patches: Handle = c.patches_read(source) if _values.is_path(source) else _build(source)
        with blame("degree"):
            degrees = _values.directions(options.get("degree", ()))
        with blame("subdivide"):
            pieces = _values.directions(options.get("subdivide", ()))
        c.patches_refine(self.patches, degrees, len(degrees), pieces, len(pieces))
        if switched_on(options, "displace"):
            c.patches_conform(self.patches)
        self.projector: Handle = c.projector_create(self.patches, switched_on(options, "full", True),
                                                    switched_on(options, "displace"))
        self.mesh: Handle = c.projector_mesh(self.projector)


class SplineSampler(Sampler):
    """A Sampler on spline patches.

    Its modes and samples have a coefficient for each control point, patch after patch; displaced samples are
    the moved control points. All else is of the points of the projection's Gauss rule.
    """
    __module__ = "cadkl"

    def __init__(self, field: Handle, covariance: Covariance | None, splines: Splines,
                 options: Mapping[str, Any]) -> None:
        super().__init__(field, covariance, splines.mesh, options)
        self._patches, self._projector = splines.patches, splines.projector
        self._columns = c.patches_point_count(self._patches)

    @property
    def patches(self) -> list[Patch]:
        """The patches, as `degree` and `subdivide` have refined them."""
        return [self._patch(index) for index in range(c.patches_count(self._patches))]

    @property
    def projection_errors(self) -> Floats:
        """For each mode or sample of the last call: the L2 norm of what the splines miss, over that of the
        mode, or of the sample less its mean."""
        count = np.zeros(1, np.uintp)
        with self._held():
            return view(c.projector_errors(self._projector, count), int(count[0])).copy()

    def _patch(self, index: int) -> Patch:
        degrees, knots, size = [], [], 1
        for direction in range(c.patches_dimension(self._patches)):
            degree, count = np.zeros(1, np.intc), np.zeros(1, np.uintp)
            address = c.patches_knots(self._patches, index, direction, degree, count)
            degrees.append(int(degree[0]))
            knots.append(view(address, int(count[0]) + degrees[-1] + 1).copy())
            size *= int(count[0])
        weights = c.patches_weights(self._patches, index)
        points = view(c.patches_points(self._patches, index), 3 * size).reshape(-1, 3).copy()
        return Patch(degrees, knots, points, view(weights, size).copy() if weights else None)

    def _modes(self) -> Floats:
        coefficients = np.empty((self._mode_count, self._columns))
        with self._held() as sampler:
            c.projector_evaluate_modes(self._projector, sampler, coefficients)
        return coefficients.T

    def _evaluate(self, first: int, count: int, values: Floats) -> None:
        c.projector_evaluate_samples(self._projector, self._handle, first, count, values)

    def _write_modes(self, path: str) -> None:
        c.projector_write_modes(self._projector, self._handle, path)

    def _write_samples(self, first: int, count: int, path: str) -> list[str]:
        c.projector_write_samples(self._projector, self._handle, first, count, path)
        return numbered(path, first, count, [""]) if self._displace else [path]
