"""Random fields on exact CAD geometry.

    field = cadkl.solve("part.step", length="20%", modes=20)
    field.eigenvalues                        # (modes,)
    field.modes(points)                      # (points, modes)
    field.sample(points, count=5, seed=3)    # (count, points)

The keywords are the options of the program `cadkl`. Failures raise Error, and warnings have the category
Warning.
"""
from ._binding import c as _c
from ._deviation import Deviation, deviation
from ._errors import Error
from ._errors import Warning as Warning  # noqa: F401 (in __all__, it would hide the built-in)
from ._field import Field, load
from ._fit import Fit, fit
from ._meshes import Mesh
from ._models import info, sample, solve, write_samples
from ._sampler import Kriging, Projection, Sampler
from ._splines import Patch, SplineSampler

__all__ = ["Deviation", "Error", "Field", "Fit", "Kriging", "Mesh", "Patch", "Projection", "Sampler",
           "SplineSampler", "deviation", "fit", "info", "load", "sample", "solve", "write_samples"]
__version__: str = _c.version()
