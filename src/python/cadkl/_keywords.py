"""The options of the program's commands, as keywords. Each has a line in the docstring of its group."""
from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from ._errors import Error
from ._values import Floats, Path

# The program's options that are no keywords here, or not of every function.
ELSEWHERE = {"truncated": "full=False", "as": "as_", "output": "write_samples() or write_modes()"}


def keyword_of(option: str) -> str:
    return "as_" if option == "as" else option.replace("-", "_")


def exclude(options: Mapping[str, Any], first: str, others: Sequence[str], reason: str) -> None:
    for other in others:
        if first in options and other in options and options[other] is not False:
            raise Error(f"give `{first}` or `{other}`, not both: {reason}")


def explain(keywords: Any) -> str:
    """The lines for the keywords of a group, also those that it has from others."""
    groups = [group for group in globals().values() if isinstance(group, type) and issubclass(group, dict)
              and group.__annotations__.keys() <= keywords.__annotations__.keys()]
    lines = {match[1]: match[0] for group in groups
             for match in re.finditer(r"^(\w+): .*(\n .*)*", inspect.cleandoc(group.__doc__ or ""), re.M)}
    return "\n".join("    " + line.replace("\n", "\n    ") for line in reversed(lines.values()))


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


class Reading(Limits, total=False):
    """
    unit: of every length, in and out, such as "mm", "m" or "in" (default: the file's own)
    """
    unit: str | None


class Choosing(Limits, total=False):
    """
    set: in a mesh, only these element sets, parts, properties or physical groups
    modes: how many modes (default: 20 in a solve, and afterwards all)
    """
    set: str | int | Sequence[str | int] | None
    modes: int | None


class Solving(Reading, Choosing, total=False):
    """
    domain: where the field lives (default: the highest dimension in the file)
    faces: only these, by number or name as info() lists them, such as "1,4-9,Lid" or [1, 4]
    solids: only these, likewise
    kernel: the correlation function (default: "exponential")
    length: the correlation length: 5, "5mm", "20%" of the bounding box's diagonal, or one for each axis
    angles: turns those axes, in degrees, about z, then y, then x
    nu: the smoothness of the "matern" kernel (default: 1.5)
    sigma: the standard deviation: a number, or a formula in x, y, z (default: 1)
    covariance: in place of kernel, length and sigma: a formula in x1, y1, z1, x2, y2, z2 and r, or a function
        that takes points of shapes (n, 3) and (m, 3) and returns the shape (n, m)
    capture: as many modes as keep this share of the variance, such as 0.95
    tol: the target for the estimated relative error of every eigenvalue (default: 1e-3)
    degree: in place of tol: raise the degree to this, or to one for each direction
    subdivide: in place of tol: cut each knot span in so many
    gauss: in place of tol: integrate with the plain Gauss rule of so many points
    resolution: cells along the diagonal in the tessellation (default: enough for the last mode)
    """
    domain: Literal["curve", "surface", "volume"] | None
    faces: str | int | Sequence[str | int] | None
    solids: str | int | Sequence[str | int] | None
    kernel: Literal["exponential", "gaussian", "sinusoidal", "bessel", "matern", "separable-exponential"] | None
    length: ArrayLike | None
    angles: ArrayLike | None
    nu: float | None
    sigma: float | str | None
    covariance: str | Callable[[Floats, Floats], ArrayLike] | None
    capture: float | str | None
    tol: float | None
    degree: int | Sequence[int] | None
    subdivide: int | Sequence[int] | None
    gauss: int | None
    resolution: int | None


class Placing(Choosing, total=False):
    """
    at: values at the "nodes" (the default), or averages over the "cells"
    mesh_unit: the mesh's unit, such as "m" (default: the field's)
    max_distance: how far nodes may lie off the geometry, in the mesh's unit (default: 2% of its diagonal)
    """
    at: Literal["nodes", "cells"] | None
    mesh_unit: str | None
    max_distance: float | None


class Law(Placing, total=False):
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
    """
    displace: bool | None
    interior: Literal["smooth", "fixed"] | None


class Drawing(Limits, total=False):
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


class Samples(Sampling, Drawing, total=False):
    pass


class Files(Samples, total=False):
    """
    save_xi: a .csv file for the samples' coordinates
    as_: what the values are in a deck (default: "modulus")
    whole: each deck is a copy of yours with only the sampled data changed, ready to run
    poisson: in a deck of Young's moduli, Poisson's ratio (default: the material's, or 0.3)
    thickness: in such a deck, the thickness of shells and plane elements
    template: in their place, a file of your own cards for each value, with {value}, {set} and {id}
    levels: in a deck, sort the elements into so many sets of like values
    """
    save_xi: Path | None
    as_: Literal["modulus", "thickness", "temperature"] | None
    whole: bool | None
    poisson: float | None
    thickness: float | None
    template: Path | None
    levels: int | None


class SolvedSamples(Solving, Samples, total=False):
    pass


class SolvedFiles(Solving, Files, total=False):
    pass
