"""What starts from a model: looking into it, solving on it, and solving and sampling in one step."""
from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _headers, _values
from ._binding import Handle, c
from ._errors import Error
from ._field import Field
from ._files import SampleFiles, outputs_of
from ._job import command
from ._keywords import Reading, SolvedFiles, SolvedSamples, Solving
from ._meshes import MeshLike, choose_sets, open_mesh, open_model
from ._sampler import Sampler, describe_mesh, switched_on
from ._solving import solve_options
from ._values import Floats, Path

if TYPE_CHECKING:
    from typing_extensions import Unpack

_TIGHTER = 1e-4  # as in the program


def _function_in(options: Mapping[str, Any]) -> Any:
    return options["covariance"] if callable(options.get("covariance")) else None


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
    chosen, paths = solve_options(options), outputs_of(output or ())
    handle = open_model(model, options.get("unit"))
    if "set" in options and not c.model_mesh(handle):
        raise Error("`set` names a part of a mesh, and the model is none; use `solids` or `faces`")
    choose_sets(c.model_mesh(handle), options)
    field = Field(c.solve(handle, chosen), _function_in(options))
    for path in paths:
        c.field_write(field._handle, path)
    return field


def _is_same(on: Any, model: Any) -> bool:
    if not (_values.is_path(on) and _values.is_path(model)):
        return on is model
    return os.path.exists(on) and os.path.exists(model) and os.path.samefile(on, model)


def _solve_for_samples(source: Any, on: Any, options: Mapping[str, Any], outputs: Sequence[str] = ()) -> Sampler:
    """A model that is a mesh gets the values itself, unless `on` is another; its unit is then the field's."""
    chosen, full = solve_options(options), switched_on(options, "full", True)
    c.options_set_modes_optional(chosen, full)
    own = on is None or _is_same(on, source)
    model = open_model(source, options.get("unit", options.get("mesh_unit") if own else None), outputs)
    mesh: Handle | None = c.model_mesh(model) if own else None
    if on is not None and not mesh:
        mesh = open_mesh(on, options, outputs)
    describe_mesh(mesh, options)
    law = {name: value for name, value in options.items() if name != "modes"}
    field = c.solve(model, chosen)
    sampler = Sampler(field, _function_in(options), mesh, law)
    # The default tolerance suits eigenvalues, but can leave the modes too inexact for full samples.
    if (full and not {"tol", "degree", "subdivide", "gauss", "covariance"} & options.keys()
            and sampler._correlation_error() > _headers.NUMBERS["CADKL_FULL_ERROR"] and c.field_converged(field)):
        del field, sampler
        c.options_set_tolerance(chosen, _TIGHTER)
        return Sampler(c.solve(model, chosen), None, mesh, law)
    return sampler


@command(SolvedSamples)
def sample(model: MeshLike, on: MeshLike | None = None, **options: Unpack[SolvedSamples]) -> Floats:
    """solve() and Field.sample() in one step, as `cadkl sample MODEL`.

    It solves as exactly as full samples need, and leaves out the modes where a very short length would make
    them slow. A model that is a mesh is the default of `on`.
    """
    return _solve_for_samples(model, on, options)._sample(options)


@command(SolvedFiles)
def write_samples(output: Path | Sequence[Path], model: MeshLike, on: MeshLike | None = None,
                  **options: Unpack[SolvedFiles]) -> list[str]:
    """solve() and Field.write_samples() in one step, as in sample(). Returns the names of the files."""
    files = SampleFiles(output, options)
    return files.write(_solve_for_samples(model, on, files.options, files.paths))
