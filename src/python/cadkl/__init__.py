"""Random fields on exact CAD geometry.

    field = cadkl.solve("part.step", length="20%", modes=20)
    field.eigenvalues                        # (modes,)
    field.modes(points)                      # (points, modes)
    field.sample(points, count=5, seed=3)    # (count, points)

The keywords are the options of the program `cadkl`. Failures raise Error, and warnings have the category Warning.
"""
from ._binding import c as _c
from ._errors import Error, Warning as Warning  # noqa: F401 (not in __all__, since it would hide the built-in)
from ._field import Field, load
from ._meshes import Mesh
from ._models import info, sample, solve, write_samples
from ._sampler import Projection, Sampler

__all__ = ["Error", "Field", "Mesh", "Projection", "Sampler", "info", "load", "sample", "solve", "write_samples"]
__version__: str = _c.version()
