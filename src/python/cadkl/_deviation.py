"""A scan's deviation from the nominal shape."""
from __future__ import annotations

import ctypes
import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _values
from ._binding import c, view
from ._errors import blame
from ._job import command
from ._keywords import Inspecting, switched_on
from ._meshes import MeshLike, arrays_of, choose_model_sets, describe_mesh, open_model, open_scan
from ._values import Floats, Integers, Path

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclasses.dataclass(frozen=True, eq=False)
class Deviation:
    """The result of deviation(), in the model's unit and frame. fit() takes its `points` and `values`.

    points: the nearest on the model, (N, 3)
    values: the signed distances, positive outward
    offsets: from each of `points` to the scanned one
    ids: of the scanned points; those of an array count from 1
    outliers: True for each outlier
    motion: the 4 x 4 matrix that takes the scan's (x, y, z, 1), in the model's unit, into the model's frame
    details: the program's whole JSON, with the motions that the shape leaves undetermined
    """
    __module__ = "cadkl"

    points: Floats = dataclasses.field(repr=False)
    values: Floats = dataclasses.field(repr=False)
    offsets: Floats = dataclasses.field(repr=False)
    ids: Integers = dataclasses.field(repr=False)
    outliers: NDArray[np.bool_] = dataclasses.field(repr=False)
    motion: Floats = dataclasses.field(repr=False)
    details: dict[str, Any]


@command(Inspecting)
def deviation(model: MeshLike, scan: MeshLike, *, output: Path | Sequence[Path] = (),
              **options: Unpack[Inspecting]) -> Deviation:
    """Each scanned point's signed distance from the model's exact faces. Each `output` is .csv or .vtu.

    Points with NaN are left out with a warning; the result's `ids` say which remain.
    """
    paths = _values.outputs(output or (), (".csv", ".vtu"))
    with blame("domain"):
        kind = _values.choice(options["domain"], ("surface", "volume")) if "domain" in options else "highest"
    faces, solids = (_values.listed(options.get(name)) if name in options else None
                     for name in ("faces", "solids"))
    shape = open_model(model, options.get("unit"))
    choose_model_sets(shape, options)
    mesh = open_scan(scan)
    describe_mesh(mesh, {name: value for name, value in options.items() if name != "set"})
    result = c.deviation_measure(shape, kind, faces, solids, mesh, switched_on(options, "align"),
                                 switched_on(options, "drop_outliers"))
    for path in paths:
        c.deviation_write(result, path)
    values, ids, outliers = (ctypes.c_void_p() for _ in range(3))
    count = c.deviation_values(result, values, ids, outliers)
    return Deviation(points=arrays_of(c.deviation_mesh(result)).points,
                     values=view(values.value, count).copy(),
                     offsets=view(c.deviation_offsets(result), 3 * count).reshape(-1, 3).copy(),
                     ids=view(ids.value, count, "int64_t").copy() if ids.value else np.arange(1, count + 1),
                     outliers=view(outliers.value, count, "uint8_t") != 0,
                     motion=view(c.deviation_motion(result), 16).reshape(4, 4).copy(),
                     details=c.deviation_describe(result))
