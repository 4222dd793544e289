"""The result of a solve."""
from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Union

from numpy.typing import ArrayLike

from . import _summary, _values
from ._binding import Handle, c, view
from ._covariance import Covariance
from ._errors import Error
from ._files import SampleFiles
from ._fit import with_fit
from ._job import command
from ._keywords import CovarianceFunction, Files, Law, Limits, Placing, Samples, Sampling, forbid
from ._meshes import Mesh, MeshLike, describe_mesh, open_data, open_mesh
from ._sampler import Projection, Sampler
from ._splines import Patch, Splines, SplineSampler, wants_splines
from ._values import Floats, Path

if TYPE_CHECKING:
    from typing_extensions import Unpack

FIELD_ENDINGS = (".h5", ".vtu", ".csv", ".html")
Target = Union[MeshLike, Patch, Sequence[Patch]]


class Field:
    """The Karhunen-Loeve expansion of a random field, from solve() or load(). Threads may share it, and it
    can be pickled.

    Where a method takes a mesh `on`, that is a file, points of shape (N, 3), a meshio mesh or a Mesh. Without
    one, it is the field's own tessellation(). Spline patches, as a G+Smo .xml file or a list of Patch, get a
    coefficient for each control point: see SplineSampler.
    """
    __module__ = "cadkl"

    def __init__(self, handle: Handle, covariance: Covariance | None) -> None:
        if not isinstance(handle, Handle):
            raise TypeError("a Field comes from cadkl.solve() or cadkl.load()")
        self._handle, self._covariance = handle, covariance

    @property
    def eigenvalues(self) -> Floats:
        """One for each mode, the largest first."""
        return view(c.field_eigenvalues(self._handle), c.field_mode_count(self._handle)).copy()

    @property
    def domain(self) -> Literal["curve", "surface", "volume"]:
        """Where the field lives."""
        domain: Literal["curve", "surface", "volume"] = c.field_domain(self._handle)
        return domain

    @property
    def unit(self) -> str:
        """Of every length; "" where none was named."""
        return str(c.field_unit(self._handle))

    @property
    def measure(self) -> float:
        """The domain's length, area or volume."""
        return float(c.field_measure(self._handle))

    @property
    def unknowns(self) -> int:
        """The size of the eigenproblem that was solved."""
        return int(c.field_unknowns(self._handle))

    @property
    def total_variance(self) -> float:
        """The integral of the variance over the domain, which is the sum of all eigenvalues."""
        return float(c.field_total_variance(self._handle))

    @property
    def variance_error(self) -> float:
        """The mean over the domain of the share of the variance that the modes miss."""
        return float(c.field_variance_error(self._handle))

    @property
    def error_estimate(self) -> float:
        """The estimated relative error of the worst eigenvalue; NaN for a fixed discretisation."""
        return float(c.field_error_estimate(self._handle))

    @property
    def mode_error(self) -> float:
        """The worst mode's estimated root mean square error, over its own; NaN without an estimate."""
        return float(c.field_mode_error(self._handle))

    @property
    def mode_point_error(self) -> float:
        """The same at the worst point, over the mode's peak."""
        return float(c.field_mode_point_error(self._handle))

    @property
    def converged(self) -> bool:
        """False if the tolerance was out of reach."""
        return bool(c.field_converged(self._handle))

    @property
    def options(self) -> dict[str, Any]:
        """What was solved for, with lengths in the field's unit."""
        return dict(json.loads(c.field_options(self._handle)))

    def _on(self, on: Any, options: Mapping[str, Any], outputs: Sequence[str] = ()) -> Sampler:
        options = with_fit(options)
        if wants_splines(on, outputs):
            splines = Splines(on, options)
            describe_mesh(splines.mesh, options)
            return SplineSampler(self._handle, self._covariance, splines, options)
        return self._on_mesh(None if on is None else open_mesh(on, options, outputs), options)

    def _on_mesh(self, mesh: Handle | None, options: Mapping[str, Any]) -> Sampler:
        forbid(options, ("degree", "subdivide"), "refines spline patches; give those as `on`")
        describe_mesh(mesh, options)
        return Sampler(self._handle, self._covariance, mesh, options)

    @command(Limits)
    def tessellation(self, **options: Unpack[Limits]) -> Mesh:
        """Lines, triangles or volume cells on the domain, as fine as `resolution` in solve() says."""
        return self._on(None, options).mesh

    @command(Placing)
    def modes(self, on: Target | None = None, **options: Unpack[Placing]) -> Floats:
        """The modes, of unit L2 norm on the domain, with the shape (points, modes)."""
        return self._on(on, {"full": False, **options})._modes()

    @command(Samples)
    def sample(self, on: Target | None = None, **options: Unpack[Samples]) -> Floats:
        """Realisations, with the shape (count, points). They are full unless full=False.

        With displace=True it is the nodes' shifts, with the shape (count, points, 3) and in the mesh's unit.
        With `properties`, a first axis runs over those.
        """
        return self._on(on, options)._sample(options)

    @command(Sampling)
    def sampler(self, on: Target | None = None, **options: Unpack[Sampling]) -> Sampler:
        """The field on this mesh, for many calls, and for the values' ids and coordinates."""
        return self._on(on, options)

    @command(Law)
    def project(self, data: MeshLike | None, array: str | ArrayLike, *, output: Path | Sequence[Path] = (),
                **options: Unpack[Law]) -> Projection:
        """The coordinates of the sample that comes closest to some values on the mesh `data`.

        `array` is their name there, or the values themselves, where NaN marks a gap. Give the keywords of the
        law as for sample(), to have it undone. With `std`, `full` matters: keep it for measurements.
        Each `output` is a .csv file for `xi`.
        """
        law, paths = with_fit(options), _values.outputs(output or (), (".csv",))
        if not isinstance(array, str):
            sampler = self._on_mesh(None if data is None else open_mesh(data, law), law)
            return sampler._project(_values.column(array), paths)
        mesh = open_data(data, array)
        at = c.mesh_array_location(mesh)
        if law.get("at", at) != at:
            raise Error(f"the array '{array}' has its values at the {at}; leave out `at`")
        return self._on_mesh(mesh, {**law, "at": at})._project(None, paths)

    @command(Limits)
    def save(self, output: Path | Sequence[Path], **options: Unpack[Limits]) -> None:
        """Writes .h5 (the field, for load()), .vtu (its modes), .csv (its spectrum) or .html (a report)."""
        for path in _values.outputs(output, FIELD_ENDINGS):
            c.field_write(self._handle, path)

    @command(Placing)
    def write_modes(self, output: Path | Sequence[Path], on: Target | None = None,
                    **options: Unpack[Placing]) -> None:
        """Writes the modes on a mesh as .vtu, .csv or .h5, or on spline patches as .xml."""
        paths = _values.outputs(output)
        sampler = self._on(on, {"full": False, **options}, paths)
        for path in paths:
            sampler._write_modes(path)

    @command(Files)
    def write_samples(self, output: Path | Sequence[Path], on: Target | None = None,
                      **options: Unpack[Files]) -> list[str]:
        """Writes what sample() gives, and returns the names of the files.

        .vtu, .csv and .h5 hold all samples. NAME.inp stands for the decks NAME_001.inp, ..., and so do .bdf,
        .nas, .k, .key and .cdb. For a deck of moduli, and with `levels`, at="cells" is the default.
        Spline patches go to .xml, or if they are displaced to one .xml or .step a sample.
        """
        files = SampleFiles(output, with_fit(options))
        return files.write(self._on(on, files.options, files.paths))

    def __reduce__(self) -> tuple[Any, ...]:
        with tempfile.TemporaryDirectory() as folder:
            self.save(os.path.join(folder, "field.h5"), quiet=True)
            with open(os.path.join(folder, "field.h5"), "rb") as file:
                return _unpickle, (file.read(), self._covariance)

    def __repr__(self) -> str:
        lines = (f"\n  {name + ':':18}{text}" for name, text in _summary.rows(self).items())
        return "cadkl.Field" + "".join(lines)

    def _repr_html_(self) -> str:
        return _summary.as_html(self)


@command(Limits)
def load(path: Path, covariance: CovarianceFunction | None = None,
         **options: Unpack[Limits]) -> Field:
    """Reads a field that Field.save() or the program has stored as .h5.

    If it was solved with a function as its covariance, full samples need that `covariance` again.
    """
    return Field(c.field_read(_values.text(path)), Covariance(covariance) if covariance else None)


def _unpickle(stored: bytes, covariance: Covariance | None) -> Field:
    with tempfile.TemporaryDirectory() as folder:
        with open(os.path.join(folder, "field.h5"), "wb") as file:
            file.write(stored)
        return Field(load(file.name, quiet=True)._handle, covariance)
