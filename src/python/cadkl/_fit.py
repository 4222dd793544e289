"""A covariance from measurements, and its way into a solve and into samples."""
from __future__ import annotations

import dataclasses
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _headers, _values
from ._binding import c
from ._errors import Error, blame
from ._job import command
from ._keywords import Fitting, exclude, pass_on, switched_on
from ._meshes import MeshLike, open_data
from ._values import Floats, Path

if TYPE_CHECKING:
    from typing_extensions import Unpack

_OF_COVARIANCE = ("kernel", "length", "angles", "nu", "sigma", "covariance")


@dataclasses.dataclass(frozen=True, eq=False)
class Fit:
    """The result of fit(), which solve() and sample() take as `fitted`.

    `sigma` and `noise` are standard deviations. `intervals` has a 95% pair for "sigma", "noise" and "mean",
    and one for each length under "length"; an open end is infinite. `details` is the program's whole JSON.
    """
    __module__ = "cadkl"

    kernel: str
    length: Floats
    nu: float | None
    sigma: float
    noise: float
    mean: float
    log_likelihood: float
    intervals: dict[str, Floats]
    details: dict[str, Any] = dataclasses.field(repr=False)


def _is_specimen(item: object) -> bool:
    return _values.is_path(item) or hasattr(item, "points") or getattr(item, "ndim", 0) == 2


def _specimens(data: Sequence[Any], array: Any) -> Iterator[tuple[Any, Any]]:
    if array is None:
        if len(data) != 2 or _values.is_path(data[1]):
            raise Error("say which values to fit, or give the values themselves, with `array`")
        data, array = data[:1], data[1]
    if len(data) == 1 and isinstance(data[0], (list, tuple)) and all(map(_is_specimen, data[0])):
        data = data[0]
    if not data:
        raise Error("give the data of at least one specimen")
    if isinstance(array, str):
        return ((source, array) for source in data)
    with blame("array"):
        if len(data) == 1:
            values = _values.floats(array)
            is_one = values.ndim != 2 or values.shape[1] == 1
            return zip(itertools.repeat(data[0]), [values] if is_one else list(values))
        if len(_values.items(array)) != len(data):
            raise Error(f"give a name, or the values of each of the {len(data)} specimens")
    return zip(data, array)


@command(Fitting)
def fit(*data: MeshLike, array: str | ArrayLike | None = None, output: Path | Sequence[Path] = (),
        **options: Unpack[Fitting]) -> Fit:
    """The kernel, length, sigma, noise and mean that suit measurements, by maximum likelihood.

    Each of `data` is an independent specimen: a file, points, or a mesh. `array` is the name of the values
    there, or the values themselves with a row for each specimen; all rows may share one set of points. NaN
    marks a gap. fit(points, values) is short for fit(points, array=values). Each `output` is a .json file for
    `fitted`, or an .html report.
    """
    paths, handle = _values.outputs(output or (), (".json", ".html")), c.fit_create()
    pass_on(options, handle, kernel=c.fit_set_kernel, thin=c.fit_set_thin)
    c.fit_set_anisotropic(handle, switched_on(options, "anisotropic"))
    c.fit_set_log(handle, switched_on(options, "log"))
    for name in ("mean", "noise", "nu"):
        if name in options:
            with blame(name):
                c.fit_hold(handle, name, options.get(name))
    for source, values in _specimens(data, array):
        mesh = open_data(source, values)
        pass_on(options, mesh, mesh_unit=c.mesh_set_unit)
        c.fit_add_mesh(handle, mesh)
    c.fit_run(handle)
    for path in paths:
        c.fit_write(handle, path)
    found = c.fit_describe(handle)
    intervals = {
        name: np.where(np.abs(ends) < _headers.NUMBERS["CADKL_OPEN_END"], ends, np.copysign(np.inf, ends))
        for name, ends in found["intervals"].items()
    }
    return Fit(found["kernel"], np.array(found["length"], float), found["nu"], found["sigma"], found["noise"],
               found["mean"], found["log_likelihood"], intervals, found)


def with_fit(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Puts the keywords that `fitted` stands for in its place, and their JSON under "fit_options"."""
    if "fitted" not in options:
        return options
    exclude(options, "fitted", _OF_COVARIANCE, "the fit is the whole covariance")
    with blame("fitted"):
        fitted = options["fitted"]
        implied = fitted.details["options"] if isinstance(fitted, Fit) else c.fit_read_options(fitted)
    taken = {name: value for name, value in implied.items() if name in _OF_COVARIANCE
             or "properties" not in options and (name != "noise" or "given" in options)}
    own = {name: value for name, value in options.items() if name != "fitted"}
    return {**taken, **own, "fit_options": json.dumps(implied)}
