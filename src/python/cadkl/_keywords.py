"""The options of the program's commands, as keywords. Each has a line in the docstring of its group."""
from __future__ import annotations

import inspect
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Callable, Literal, Sequence, TypedDict, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error, blame
from ._values import Floats, Path, switch

if TYPE_CHECKING:
    from ._fit import Fit
    from ._meshes import MeshLike

CovarianceFunction = Union[Callable[[Floats], ArrayLike], Callable[[Floats, Floats], ArrayLike]]
Names = Union[str, int, Sequence[Union[str, int]]]
Kernel = Literal["exponential", "gaussian", "sinusoidal", "bessel", "matern", "separable-exponential"]

# The program's options that are spelt otherwise here.
RENAMED = {"truncated": "full=False", "as": "as_"}


def switched_on(options: Mapping[str, Any], name: str, default: bool = False) -> bool:
    with blame(name):
        return switch(options.get(name, default))


def exclude(options: Mapping[str, Any], first: str, others: Sequence[str], reason: str) -> None:
    for other in others:
        if first in options and other in options and options[other] is not False:
            raise Error(f"give `{first}` or `{other}`, not both: {reason}")


def pass_on(options: Mapping[str, Any], target: object, **setters: Callable[..., object]) -> None:
    """Calls the setter of each keyword that is given."""
    for name, setter in setters.items():
        if name in options:
            with blame(name):
                setter(target, options[name])


def forbid(options: Mapping[str, Any], names: Sequence[str], reason: str) -> None:
    for name in names:
        if name in options:
            raise Error(f"`{name}` {reason}")


def explain(keywords: Any) -> dict[str, str]:
    """The lines for a group's keywords, inherited ones too; the most particular come first."""
    groups = [group for group in globals().values() if isinstance(group, type) and issubclass(group, dict)
              and group.__annotations__.keys() <= keywords.__annotations__.keys()]
    return {match[1]: match[0] for group in reversed(groups)
            for match in re.finditer(r"^(\w+): .*(\n .*)*", inspect.cleandoc(group.__doc__ or ""), re.M)}


class Limits(TypedDict, total=False):
    """
    threads: how many to use (default: all cores)
    max_memory: the most to take, in bytes or such as "4G" (default: what is available)
    quiet: no bar and no warnings
    progress: False for no bar, or a function of the stage's name and its share that is done, in place of the
        bar. It runs on the calling thread, and stops the call by raising.
    """
    threads: int | None
    max_memory: int | str | None
    quiet: bool | None
    progress: bool | Callable[[str, float], object] | None


class _Unit(TypedDict, total=False):
    """
    unit: of every length, in and out, such as "mm", "m" or "in" (default: the file's own)
    """
    unit: str | None


class _Choice(Limits, total=False):
    """
    set: in a mesh, only these element sets, parts, properties or physical groups
    modes: how many modes (default: 20 in a solve, and afterwards all)
    degree: raise the degree to this, or to one for each direction: that of the spline patches that get the
        results, or else that of the solve, in place of tol
    subdivide: likewise, cut each knot span in so many
    """
    set: Names | None
    modes: int | None
    degree: int | Sequence[int] | None
    subdivide: int | Sequence[int] | None


class _Fitted(TypedDict, total=False):
    """
    fitted: a Fit, or its .json file. It gives a solve its covariance, and samples their mean and law.
    """
    fitted: Fit | Path | None


class _Solve(_Unit, total=False):
    """
    domain: where the field lives (default: the highest dimension in the file)
    faces: only these, by number or name as info() lists them, such as "1,4-9,Lid" or [1, 4]
    solids: only these, likewise
    kernel: the correlation function (default: "exponential")
    length: the correlation length: 5, "5mm", "20%" of the bounding box's diagonal, or one for each axis
    angles: turns those axes, in degrees, about z, then y, then x
    nu: the smoothness of the "matern" kernel (default: 1.5)
    sigma: the standard deviation: a number, or a formula in x, y, z (default: 1)
    covariance: in place of kernel, length and sigma: a formula in x1, y1, z1, x2, y2, z2 and r; a function of
        an array of distances r; or, far slower, one of two points or of two arrays of them
    capture: as many modes as keep this share of the variance, such as 0.95
    tol: the target for the estimated relative error of every eigenvalue (default: 1e-3)
    gauss: in place of tol: integrate with the plain Gauss rule of so many points
    resolution: cells along the diagonal in the tessellation (default: enough for the last mode)
    """
    domain: Literal["curve", "surface", "volume"] | None
    faces: Names | None
    solids: Names | None
    kernel: Kernel | None
    length: ArrayLike | None
    angles: ArrayLike | None
    nu: float | None
    sigma: float | str | None
    covariance: str | CovarianceFunction | None
    capture: float | str | None
    tol: float | None
    gauss: int | None
    resolution: int | None


class Placing(_Choice, total=False):
    """
    at: values at the "nodes" (the default), or averages over the "cells"
    mesh_unit: the mesh's unit, such as "m" (default: the field's)
    max_distance: how far nodes may lie off the geometry, in the mesh's unit (default: 2% of its diagonal)
    """
    at: Literal["nodes", "cells"] | None
    mesh_unit: str | None
    max_distance: float | None


class Law(Placing, _Fitted, total=False):
    """
    full: the whole covariance: the modes plus a random remainder. With False, the modes alone.
    mean: a number, or a formula in x, y, z (default: 0)
    marginal: the law of every value, with that mean and the deviation std (default with std: "normal")
    std: that standard deviation: a number, or a share of the mean such as "5%"
    """
    full: bool | None
    mean: float | str | None
    marginal: Literal["normal", "lognormal", "uniform", "weibull", "gamma"] | None
    std: float | str | None


class Sampling(Law, total=False):
    """
    displace: move the nodes along the surface normal by the sample, in the field's unit
    interior: whether the nodes inside a solid follow its surface (default: "smooth" for full samples)
    properties: in place of mean, marginal and std, several: a CSV table, or a dict of those for each name
    correlation: with such a dict, the matrix of their Gaussian fields' correlations (default: none)
    given: measured values that the samples agree with: a file, points or a mesh
    array: the name of the values there, or the values themselves
    noise: the standard deviation of their error: a number, or a share such as "2%" (default: 0)
    given_unit: the unit of their coordinates (default: the field's)
    given_distance: how far they may lie off the geometry, in that unit (default: 2% of its diagonal)
    fixed: the sample is the mean on these node sets; or for a mesh in memory, where this mask is True
    """
    given: MeshLike | None
    array: ArrayLike | None
    noise: float | str | None
    given_unit: str | None
    given_distance: float | None
    fixed: Names | NDArray[np.bool_] | None
    properties: Path | Mapping[str, Mapping[str, float | str]] | None
    correlation: ArrayLike | None
    displace: bool | None
    interior: Literal["smooth", "fixed"] | None


class _Draw(TypedDict, total=False):
    """
    count: how many samples (default: 1, or with xi all its rows)
    seed: sample k depends on the seed and k alone (default: 0)
    first: start at this sample, counted from 1, to go on from an earlier call
    xi: your own standard normal coordinates, one row a sample: an array or a CSV file
    """
    count: int | None
    seed: int | None
    first: int | None
    xi: ArrayLike | Path | None


class Samples(Sampling, _Draw, total=False):
    pass


class Files(Samples, total=False):
    """
    save_xi: a .csv file for the samples' coordinates
    as_: what the values are in a deck (default: "modulus")
    whole: each deck is a copy of yours with only the sampled data changed, ready to run
    poisson: in a deck of Young's moduli, Poisson's ratio (default: the material's, or 0.3)
    thickness: in such a deck, the thickness of shells and plane elements
    template: in their place, a file of your own cards for each value, with {value} or {NAME}, {set} and {id}
    levels: in a deck, sort the elements into so many sets of like values
    """
    save_xi: Path | None
    as_: Literal["modulus", "thickness", "temperature"] | None
    whole: bool | None
    poisson: float | None
    thickness: float | None
    template: Path | None
    levels: int | None


class Fitting(Limits, total=False):
    """
    kernel: the correlation function (default: "auto", which compares them all)
    anisotropic: one length for each axis
    mean: hold the mean at this
    noise: hold the deviation of the measurements' error at this, which may be 0
    nu: hold the smoothness of the "matern" kernel at this
    thin: use only so many evenly spread values of each specimen, so that fine texture counts as noise
    log: fit the logarithm, for a lognormal property; mean and noise are then the logarithm's
    mesh_unit: the unit of the coordinates, such as "mm" (default: the files' own, or none)
    """
    kernel: Kernel | Literal["auto"] | None
    anisotropic: bool | None
    mean: float | None
    noise: float | None
    nu: float | None
    thin: int | None
    log: bool | None
    mesh_unit: str | None


class Inspecting(_Unit, Limits, total=False):
    """
    align: first give the scan the rigid motion that fits best
    drop_outliers: leave the outliers, such as a fixture, out of the result
    max_distance: points farther off are outliers, in the scan's unit (default: from the scatter, with align)
    mesh_unit: the scan's unit, such as "m" (default: the model's)
    domain: all faces, or the skin of the solids (default: the latter, if there are solids)
    faces: only these, by number or name as info() lists them
    solids: only these, likewise
    set: only these element sets, where the model is a mesh
    """
    align: bool | None
    drop_outliers: bool | None
    max_distance: float | None
    mesh_unit: str | None
    domain: Literal["surface", "volume"] | None
    faces: Names | None
    solids: Names | None
    set: Names | None


class Reading(_Unit, Limits, total=False):
    pass


class Solving(_Solve, _Fitted, _Choice, total=False):
    pass


class Drawing(_Draw, Limits, total=False):
    pass


class SolvedSamples(_Solve, Samples, total=False):
    pass


class SolvedFiles(_Solve, Files, total=False):
    pass
