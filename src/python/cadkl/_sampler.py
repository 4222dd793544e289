"""A field on one mesh: its modes and samples there, and the coordinates of given values."""
from __future__ import annotations

import contextlib
import itertools
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _values
from ._binding import Handle, c, tabulate
from ._covariance import Callback, Covariance
from ._errors import Error, blame
from ._job import command
from ._keywords import Drawing, Limits, exclude, forbid, pass_on, switched_on
from ._meshes import Mesh, arrays_of, fixed_sets, open_data
from ._properties import open_properties
from ._values import Floats, Integers

if TYPE_CHECKING:
    from typing_extensions import Unpack

_OF_DATA = ("array", "noise", "given_unit", "given_distance")
CONDITIONS = ("fixed", "given", *_OF_DATA)
DECK_ENDINGS = (".inp", ".bdf", ".nas", ".k", ".key", ".cdb")
_MOST_SAMPLES = 10 ** 9


class Projection(NamedTuple):
    """The coordinates of the closest sample, and the norm of what it misses over that of the field less its
    mean."""
    xi: Floats
    residual: float


class Kriging(NamedTuple):
    """The mean and the standard deviation of conditioned samples, and `kriging` of the program's JSON."""
    mean: Floats
    std: Floats
    details: dict[str, Any]


def check_conditions(options: Mapping[str, Any]) -> None:
    if "given" not in options:
        forbid(options, _OF_DATA, "describes the data of `given`")
    elif "array" not in options:
        raise Error("say which values of `given` to take, or give the values themselves, with `array`")
    if not switched_on(options, "full", True):
        forbid(options, ("given", "fixed"), "needs full samples, since the modes alone cannot meet it")
    exclude(options, "given", ["properties"], "measurements condition a single field")


def numbered(path: str, first: int, count: int, suffixes: Sequence[str]) -> list[str]:
    """The files that a path stands for, where each sample has its own."""
    stem, _, ending = path.rpartition(".")
    numbers = range(first, first + count)
    return [f"{stem}_{number:03}{suffix}.{ending}" for number in numbers for suffix in suffixes]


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

    def __init__(self, field: Handle, covariance: Covariance | None, mesh: Handle | None,
                 options: Mapping[str, Any]) -> None:
        if not isinstance(field, Handle):
            raise TypeError("a Sampler comes from Field.sampler()")
        check_conditions(options)
        self._full = switched_on(options, "full", True)
        self._displace = switched_on(options, "displace")
        if not self._displace:
            forbid(options, ["interior"], "applies only with displace=True")
        if "fit_options" in options:
            with blame("fitted"):
                c.fit_check_field(options["fit_options"], field, self._displace)
        with blame("at"):
            at = _values.choice(options.get("at", "nodes"), ("nodes", "cells"))
        self._properties = open_properties(options)
        self._handle: Handle = c.sampler_create(field, mesh, at)
        self._covariance = covariance if self._full else None
        self._turn = threading.RLock()
        self._busy = False
        c.sampler_set_full(self._handle, self._full)
        pass_on(options, self._handle, modes=c.sampler_set_modes)
        _set_law(self._handle, options)
        c.sampler_set_properties(self._handle, self._properties)
        c.sampler_set_displace(self._handle, self._displace)
        if "interior" in options:
            with blame("interior"):
                smooth = _values.choice(options["interior"], ("smooth", "fixed")) == "smooth"
            c.sampler_set_smooth_interior(self._handle, smooth)
        self._size: int = c.sampler_value_count(self._handle)
        self._columns = self._size  # of modes and samples
        self._mode_count: int = c.sampler_mode_count(self._handle)
        self._width: int = self._mode_count * c.sampler_property_count(self._handle)  # of xi
        self._condition(options)

    @property
    def properties(self) -> list[str]:
        """Their names, in the order of the samples' first axis; empty without the keyword."""
        count = c.properties_count(self._properties) if self._properties else 0
        return [c.properties_name(self._properties, index) for index in range(count)]

    @property
    def ids(self) -> Integers:
        """The id of the node or element that has each value. Those of a mesh in memory count from 1."""
        return tabulate(c.sampler_value_id, self._handle, self._size)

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
                self._renew_callback()
                yield self._handle
            finally:
                self._busy = False

    def _renew_callback(self) -> None:
        if not self._covariance:
            return
        self._covariance.verify()
        if not self._handle.callback or self._handle.callback.stopped.is_set():
            fresh = Callback(self._covariance)
            c.sampler_set_covariance_callback(self._handle, fresh.pointer, None)
            self._handle.callback = fresh

    def _condition(self, options: Mapping[str, Any]) -> None:
        with self._held() as sampler:
            if "fixed" in options:
                with blame("fixed"):
                    names = fixed_sets(options["fixed"])
                c.sampler_set_fixed(sampler, len(names), names)
            if "given" not in options:
                return
            data = open_data(options["given"], options["array"])
            pass_on(options, data, given_unit=c.mesh_set_unit, given_distance=c.mesh_set_max_distance)
            with blame("noise"):
                c.sampler_set_noise(sampler, *_values.share(options.get("noise", 0)))
            c.sampler_set_given(sampler, data)

    def _give_xi(self, xi: Any) -> int:
        """Returns the number of rows."""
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
            exclude(options, "seed", ["xi"], "with full=False, nothing is left to draw")
        with blame("seed"):
            c.sampler_set_seed(self._handle, options.get("seed", 0))
        with blame("first"):
            first = _values.whole(options.get("first", 1), 1, _MOST_SAMPLES)
        c.sampler_set_xi(self._handle, 0, None)
        rows = self._give_xi(options["xi"]) if "xi" in options else 0
        with blame("count"):
            return first, _values.whole(options.get("count", max(rows - first + 1, 1)), 1, _MOST_SAMPLES)

    def _evaluate(self, first: int, count: int, values: Floats) -> None:
        evaluate = c.sampler_evaluate_shifts if self._displace else c.sampler_evaluate_samples
        evaluate(self._handle, first, count, values)

    def _sample(self, options: Mapping[str, Any]) -> Floats:
        with self._held() as sampler:
            first, count = self._choose(options)
            shape = (count, c.sampler_property_count(sampler), self._columns)
            values = np.empty((*shape, 3) if self._displace else shape)
            self._evaluate(first, count, values)
        return values.swapaxes(0, 1) if self._properties else values[:, 0]

    def _write_samples(self, first: int, count: int, path: str) -> list[str]:
        c.sampler_write_samples(self._handle, first, count, path)
        if not path.lower().endswith(DECK_ENDINGS):
            return [path]
        suffixes = (c.sampler_deck_suffix(self._handle, index) for index in itertools.count())
        return numbered(path, first, count,
                        list(itertools.takewhile(lambda suffix: suffix is not None, suffixes)))

    def _write_modes(self, path: str) -> None:
        c.sampler_write_modes(self._handle, path)

    def _modes(self) -> Floats:
        modes = np.empty((self._size, self._mode_count))
        with self._held() as sampler:
            c.sampler_evaluate_modes(sampler, modes, None)
        return modes

    def _correlation_error(self) -> float:
        error = np.zeros(1)
        with self._held() as sampler:
            c.sampler_correlation_error(sampler, error)
        return float(error[0])

    def _project(self, data: Floats | None, paths: Sequence[str] = ()) -> Projection:
        if data is not None and len(data) != self._size:
            raise Error(f"there are {len(data)} values for {self._size} nodes or elements; give one for each")
        xi, residual = np.empty(self._width), np.zeros(1)
        with self._held() as sampler:
            c.sampler_project(sampler, data, xi, residual)
            for path in paths:
                self._give_xi(xi)
                c.sampler_write_xi(sampler, 1, 1, path)
        return Projection(xi, float(residual[0]))

    @command(Drawing)
    def sample(self, **options: Unpack[Drawing]) -> Floats:
        """Realisations, as Field.sample() gives them."""
        return self._sample(options)

    @command(Drawing)
    def xi(self, **options: Unpack[Drawing]) -> Floats:
        """The standard normal coordinates of those realisations, with the shape (count, modes).

        With several properties, a row has all modes of the first, then those of the second, and so on.
        """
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
    def kriging(self, **options: Unpack[Limits]) -> Kriging:
        """With `given` or `fixed`: the mean and the deviation of the samples at each node or element."""
        mean, deviation = np.empty(self._size), np.empty(self._size)
        with self._held() as sampler:
            c.sampler_evaluate_kriging(sampler, mean, deviation)
            return Kriging(mean, deviation, c.sampler_describe_kriging(sampler))

    @command(Limits)
    def project(self, values: ArrayLike, **options: Unpack[Limits]) -> Projection:
        """The coordinates of the sample that comes closest to these values. NaN marks a gap."""
        return self._project(_values.column(values))
