"""What starts from a model: looking into it, solving on it, and solving and sampling in one step."""
from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _headers, _values
from ._binding import Handle, c
from ._covariance import Covariance
from ._errors import Error
from ._field import FIELD_ENDINGS, Field, Target
from ._files import SampleFiles
from ._fit import with_fit
from ._job import command
from ._keywords import Reading, SolvedFiles, SolvedSamples, Solving, switched_on
from ._meshes import MeshLike, choose_model_sets, describe_mesh, open_mesh, open_model
from ._sampler import CONDITIONS, Sampler, check_conditions
from ._solving import solve_options
from ._splines import Splines, SplineSampler, wants_splines
from ._values import Floats, Path

if TYPE_CHECKING:
    from typing_extensions import Unpack

_TIGHTER = 1e-4  # as in the program


def _covariance_in(options: Handle) -> Covariance | None:
    return options.callback.covariance if options.callback else None


@command(Reading)
def info(model: MeshLike, **options: Unpack[Reading]) -> dict[str, Any]:
    """What is in a CAD file, a mesh or a deck, with the keys of `cadkl info --json`."""
    return dict(c.model_describe(open_model(model, options.get("unit"))))


@command(Solving)
def solve(model: MeshLike, *, output: Path | Sequence[Path] = (), **options: Unpack[Solving]) -> Field:
    """Solves the Karhunen-Loeve eigenproblem on a CAD file's exact geometry, or on the elements of a mesh.

    Give a `length` or a `covariance`. The field is also saved to each `output`. A tolerance that is out of
    reach gives a warning, and a field that is not `converged`.
    """
    chosen, paths = solve_options(with_fit(options)), _values.outputs(output or (), FIELD_ENDINGS)
    handle = open_model(model, options.get("unit"))
    choose_model_sets(handle, options)
    field = Field(c.solve(handle, chosen), _covariance_in(chosen))
    for path in paths:
        c.field_write(field._handle, path)
    return field


def _is_same(on: Any, model: Any) -> bool:
    if not (_values.is_path(on) and _values.is_path(model)):
        return on is model
    return os.path.exists(on) and os.path.exists(model) and os.path.samefile(on, model)


def _solve_for_samples(source: Any, on: Any, options: Mapping[str, Any],
                       outputs: Sequence[str] = ()) -> Sampler:
    """A model that is a mesh gets the values itself, unless `on` is another; its unit is then the field's."""
    if isinstance(source, Field) or _values.is_path(source) and os.fsdecode(source).lower().endswith(".h5"):
        raise Error("that field is solved already; call its own methods, as in load('field.h5').sample()")
    check_conditions(options)
    splines = Splines(source if on is None else on, options) if wants_splines(on, outputs) else None
    if splines:
        options = {name: value for name, value in options.items() if name not in ("degree", "subdivide")}
    chosen, full = solve_options(options), switched_on(options, "full", True)
    c.options_set_modes_optional(chosen, full)
    own = on is None or _is_same(on, source)
    model = open_model(source, options.get("unit", options.get("mesh_unit") if own else None), outputs)
    mesh: Handle | None = splines.mesh if splines else c.model_mesh(model) if own else None
    if on is not None and not mesh:
        mesh = open_mesh(on, options, outputs)
    describe_mesh(mesh, options)
    law = {name: value for name, value in options.items() if name not in ("modes", *CONDITIONS)}

    def solved() -> tuple[Sampler, bool]:
        field, covariance = c.solve(model, chosen), _covariance_in(chosen)
        if splines:
            return SplineSampler(field, covariance, splines, law), c.field_converged(field)
        return Sampler(field, covariance, mesh, law), c.field_converged(field)

    sampler, converged = solved()
    # The default tolerance suits eigenvalues, but can leave the modes too inexact for full samples.
    if (full and converged and not {"tol", "degree", "subdivide", "gauss", "covariance"} & options.keys()
            and sampler._correlation_error() > _headers.NUMBERS["CADKL_FULL_ERROR"]):
        del sampler
        c.options_set_tolerance(chosen, _TIGHTER)
        sampler, _ = solved()
    sampler._condition(options)
    return sampler


@command(SolvedSamples)
def sample(model: MeshLike, on: Target | None = None, **options: Unpack[SolvedSamples]) -> Floats:
    """solve() and Field.sample() in one step, as `cadkl sample MODEL`.

    It solves as exactly as full samples need, and leaves out the modes where a very short length would make
    them slow. A model that is a mesh is the default of `on`.
    """
    return _solve_for_samples(model, on, with_fit(options))._sample(options)


@command(SolvedFiles)
def write_samples(output: Path | Sequence[Path], model: MeshLike, on: Target | None = None,
                  **options: Unpack[SolvedFiles]) -> list[str]:
    """solve() and Field.write_samples() in one step, as in sample(). Returns the names of the files."""
    files = SampleFiles(output, with_fit(options))
    return files.write(_solve_for_samples(model, on, files.options, files.paths))
