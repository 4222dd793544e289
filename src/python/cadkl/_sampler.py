"""A field on one mesh: its modes and samples there, and the coordinates of given values."""
from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _values
from ._binding import Covariance, Handle, c
from ._errors import Error, blame
from ._job import command
from ._keywords import Drawing, Limits, exclude
from ._meshes import Mesh, arrays_of, choose_sets
from ._values import Floats, Integers

if TYPE_CHECKING:
    from typing_extensions import Unpack

_MOST_SAMPLES = 10 ** 9


class Projection(NamedTuple):
    """The coordinates of the closest sample, and the norm of what it misses over that of the field less its
    mean."""
    xi: Floats
    residual: float


def switched_on(options: Mapping[str, Any], name: str, default: bool = False) -> bool:
    with blame(name):
        return _values.switch(options.get(name, default))


def describe_mesh(mesh: Handle | None, options: Mapping[str, Any]) -> None:
    """Applies the keywords that describe it."""
    for name in () if mesh else {"set", "mesh_unit", "max_distance"} & options.keys():
        raise Error(f"`{name}` describes a mesh, and none is given")
    if mesh:
        choose_sets(mesh, options)
    for name, setter in (("mesh_unit", c.mesh_set_unit), ("max_distance", c.mesh_set_max_distance)):
        if name in options:
            with blame(name):
                setter(mesh, options[name])


def _set_law(sampler: Handle, options: Mapping[str, Any]) -> None:
    if "marginal" in options and "std" not in options:
        raise Error("`marginal` needs the law's standard deviation; give `std`")
    if "mean" in options:
        with blame("mean"):
            setter = c.sampler_set_mean_formula if _values.is_formula(options["mean"]) else c.sampler_set_mean
            setter(sampler, options["mean"])
    if "std" in options:
        with blame("std"):
            deviation, relative = _values.share(options["std"])
        c.sampler_set_marginal(sampler, options.get("marginal", "normal"), deviation, relative)


class Sampler:
    """A field on one mesh, from Field.sampler(). It keeps what repeated calls share. Threads take turns."""
    __module__ = "cadkl"

    def __init__(self, field: Handle, covariance: Callable[..., Any] | None, mesh: Handle | None,
                 options: Mapping[str, Any]) -> None:
        self._full = switched_on(options, "full", True)
        self._displace = switched_on(options, "displace")
        if "interior" in options and not self._displace:
            raise Error("`interior` applies only with displace=True")
        with blame("at"):
            at = _values.choice(options.get("at", "nodes"), ("nodes", "cells"))
        self._handle: Handle = c.sampler_create(field, mesh, at)
        self._covariance = covariance
        self._turn = threading.RLock()
        self._busy = self._has_xi = False
        c.sampler_set_full(self._handle, self._full)
        if "modes" in options:
            with blame("modes"):
                c.sampler_set_modes(self._handle, options["modes"])
        _set_law(self._handle, options)
        c.sampler_set_displace(self._handle, self._displace)
        if "interior" in options:
            with blame("interior"):
                smooth = _values.choice(options["interior"], ("smooth", "fixed")) == "smooth"
            c.sampler_set_smooth_interior(self._handle, smooth)
        self._size: int = c.sampler_value_count(self._handle)
        self._width: int = c.sampler_mode_count(self._handle)

    @property
    def ids(self) -> Integers:
        """The id of the node or element that has each value. Those of a mesh in memory count from 1."""
        return np.array([c.sampler_value_id(self._handle, index) for index in range(self._size)], np.int64)

    @property
    def mesh(self) -> Mesh:
        """The nodes and elements that get values, in that order."""
        return arrays_of(c.sampler_mesh(self._handle))

    @contextlib.contextmanager
    def _held(self) -> Iterator[Handle]:
        with self._turn:
            if self._busy:
                raise Error("a sampler serves one call at a time, and this one is in a call")
            try:
                self._busy = True
                installed = self._handle.covariance
                if self._covariance and (not installed or installed.stopped.is_set()):
                    fresh = Covariance(self._covariance)
                    c.sampler_set_covariance_callback(self._handle, fresh.pointer, None)
                    self._handle.covariance = fresh
                yield self._handle
            finally:
                self._busy = False

    def _give_xi(self, xi: Any) -> int:
        """Returns the number of rows."""
        self._has_xi = True
        if _values.is_path(xi):
            rows = np.zeros(1, np.uintp)
            c.sampler_read_xi(self._handle, xi, rows)
            return int(rows[0])
        with blame("xi"):
            table = np.atleast_2d(_values.floats(xi))
            if table.shape[1:] != (self._width,) or not len(table):
                raise Error(f"give the shape (samples, {self._width}), not {np.shape(xi)}")
            c.sampler_set_xi(self._handle, len(table), table)
        return len(table)

    def _choose(self, options: Mapping[str, Any]) -> tuple[int, int]:
        """Returns the first sample's number, and how many there are."""
        if not self._full:
            exclude(options, "seed", ("xi",), "nothing is drawn where the coordinates are given and full=False")
        with blame("seed"):
            c.sampler_set_seed(self._handle, options.get("seed", 0))
        with blame("first"):
            first = _values.whole(options.get("first", 1), 1, _MOST_SAMPLES)
        if self._has_xi:
            c.sampler_set_xi(self._handle, 0, None)
        rows = self._give_xi(options["xi"]) if "xi" in options else 0
        with blame("count"):
            return first, _values.whole(options.get("count", max(rows - first + 1, 1)), 1, _MOST_SAMPLES)

    def _sample(self, options: Mapping[str, Any]) -> Floats:
        with self._held() as sampler:
            first, count = self._choose(options)
            values = np.empty((count, self._size, 3) if self._displace else (count, self._size))
            evaluate = c.sampler_evaluate_shifts if self._displace else c.sampler_evaluate_samples
            evaluate(sampler, first, count, values)
        return values

    def _modes(self) -> Floats:
        modes = np.empty((self._size, self._width))
        with self._held() as sampler:
            c.sampler_evaluate_modes(sampler, modes, None)
        return modes

    def _correlation_error(self) -> float:
        error = np.zeros(1)
        with self._held() as sampler:
            c.sampler_correlation_error(sampler, error)
        return float(error[0])

    def _project(self, values: ArrayLike | None) -> Projection:
        data = None if values is None else _values.column(values)
        if data is not None and len(data) != self._size:
            raise Error(f"there are {len(data)} values for {self._size} nodes or elements; give one for each")
        xi, residual = np.empty(self._width), np.zeros(1)
        with self._held() as sampler:
            c.sampler_project(sampler, data, xi, residual)
        return Projection(xi, float(residual[0]))

    @command(Drawing)
    def sample(self, **options: Unpack[Drawing]) -> Floats:
        """Realisations, as Field.sample() gives them."""
        return self._sample(options)

    @command(Drawing)
    def xi(self, **options: Unpack[Drawing]) -> Floats:
        """The standard normal coordinates of those realisations, with the shape (count, modes)."""
        with self._held() as sampler:
            first, count = self._choose(options)
            xi = np.empty((count, self._width))
            for number, row in enumerate(xi, first):
                c.sampler_get_xi(sampler, number, row)
        return xi

    @command(Limits)
    def modes(self, **options: Unpack[Limits]) -> Floats:
        """The modes, with the shape (values, modes)."""
        return self._modes()

    @command(Limits)
    def variance_error(self, **options: Unpack[Limits]) -> Floats:
        """At each node or element, the share of the variance that the modes miss."""
        shares = np.empty(self._size)
        with self._held() as sampler:
            c.sampler_evaluate_modes(sampler, None, shares)
        return shares

    @command(Limits)
    def correlation_error(self, **options: Unpack[Limits]) -> float:
        """The estimated largest error of the correlation of full samples."""
        return self._correlation_error()

    @command(Limits)
    def project(self, values: ArrayLike, **options: Unpack[Limits]) -> Projection:
        """The coordinates of the sample that comes closest to these values. NaN marks a gap."""
        return self._project(_values.column(values))
