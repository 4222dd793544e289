"""The keywords of a solve, on their way into the library's options."""
from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from . import _values
from ._binding import Handle, c
from ._covariance import Callback, Covariance
from ._errors import Error
from ._keywords import exclude, pass_on

_Setter = Callable[[Handle, Any], object]


def _set_kernel(options: Handle, value: Any) -> None:
    if callable(value):
        raise Error("give a kernel's name; a function goes to `covariance`")
    c.options_set_kernel(options, value)


def _set_length(options: Handle, value: Any) -> None:
    lengths, unit = _values.quantities(value)
    c.options_set_length(options, np.array(lengths), len(lengths), unit or None)


def _set_angles(options: Handle, value: Any) -> None:
    angles, unit = _values.quantities(value)
    if unit:
        raise _values.refuse("numbers of degrees", value)
    c.options_set_angles(options, np.array([*angles, 0.0, 0.0][:3]))


def _set_sigma(options: Handle, value: Any) -> None:
    (c.options_set_sigma_formula if _values.is_formula(value) else c.options_set_sigma)(options, value)


def _set_covariance(options: Handle, value: Any) -> None:
    if callable(value):
        options.callback = Callback(Covariance(value))
        c.options_set_covariance_callback(options, options.callback.pointer, None)
        c.options_set_isotropic(options, options.callback.covariance.of_distance)
    else:
        c.options_set_covariance_formula(options, value)


def _set_modes(options: Handle, value: Any) -> None:
    c.options_set_modes(options, _values.whole(value, 1, _values.LARGEST_INT))


def _of_parts(setter: _Setter) -> _Setter:
    return lambda options, value: setter(options, _values.listed(value))


def _of_directions(setter: Callable[..., object]) -> _Setter:
    def apply(options: Handle, value: Any) -> None:
        counts = _values.directions(value)
        setter(options, counts, len(counts))
    return apply


_SETTERS: dict[str, _Setter] = {
    "domain": c.options_set_domain,
    "faces": _of_parts(c.options_set_faces),
    "solids": _of_parts(c.options_set_solids),
    "kernel": _set_kernel,
    "length": _set_length,
    "angles": _set_angles,
    "nu": c.options_set_nu,
    "sigma": _set_sigma,
    "covariance": _set_covariance,
    "modes": _set_modes,
    "capture": lambda options, value: c.options_set_capture(options, _values.share(value)[0]),
    "tol": c.options_set_tolerance,
    "degree": _of_directions(c.options_set_degree),
    "subdivide": _of_directions(c.options_set_subdivide),
    "gauss": c.options_set_gauss,
    "resolution": c.options_set_resolution,
}


def solve_options(given: Mapping[str, Any]) -> Handle:
    options: Handle = c.options_create()
    pass_on(given, options, **_SETTERS)
    exclude(given, "covariance", ("kernel", "length", "angles", "nu", "sigma"),
            "that is the whole covariance")
    exclude(given, "tol", ("degree", "subdivide", "gauss"), "a tolerance picks the discretisation itself")
    exclude(given, "modes", ("capture",), "each sets the number of modes")
    if "nu" in given and str(given.get("kernel")).lower() != "matern":
        raise Error("`nu` is the smoothness of the Matern kernel; add kernel='matern'")
    if "length" not in given and "covariance" not in given:
        raise Error("give the correlation length, such as length='5mm' or length='20%' (of the model's "
                    "diagonal), or a `covariance`")
    return options
