"""Exact spectra, by methods that share nothing with cadkl."""
import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]
Kernel = Callable[[Array], Array]

LINE_TERMS = 110
GRADED_POINTS = 500


def legendre(x: Array, count: int) -> Array:
    return np.asarray(special.eval_legendre(np.arange(count), x[:, None]))


def matern(nu: float, scaled: Array) -> Array:
    return np.asarray(2 ** (1 - nu) / math.gamma(nu) * scaled ** nu * special.kv(nu, scaled))


def kernel(name: str, nu: float, length: float) -> Kernel:
    """The correlation as a function of distance. On a line the separable kernel is the exponential."""
    shapes: dict[str, Kernel] = {
        "exponential": lambda h: np.exp(-h),
        "separable-exponential": lambda h: np.exp(-h),
        "gaussian": lambda h: np.asarray(np.exp(-h * h)),
        "sinusoidal": lambda h: np.sin(h) / h,
        "bessel": lambda h: matern(1, h),
        "matern": lambda h: matern(nu, math.sqrt(2 * nu) * h),
    }
    return lambda distance: np.asarray(shapes[name](distance / length))


@functools.cache
def graded_rule() -> tuple[Array, Array]:
    """A rule on [0, 1] whose points crowd towards the kink at 0."""
    nodes, weights = special.roots_legendre(GRADED_POINTS)
    t = (nodes + 1) / 2
    return t ** 4, 2 * weights * t ** 3


@functools.cache
def line_correlations() -> Array:
    """For each z of the rule, the integrals of P_a(y + z) P_b(y) over y, for orthonormal P on [0, 1]."""
    nodes, weights = special.roots_legendre(LINE_TERMS)
    norms = np.sqrt(2 * np.arange(LINE_TERMS) + 1)
    result = np.empty((GRADED_POINTS, LINE_TERMS, LINE_TERMS))
    for i, z in enumerate(graded_rule()[0]):
        y = (nodes + 1) / 2 * (1 - z)
        at_x, at_y = (legendre(2 * s - 1, LINE_TERMS) * norms for s in (y + z, y))
        result[i] = at_x.T @ (at_y * (weights * (1 - z) / 2)[:, None])
    return result


def line(correlation: Kernel, size: float, count: int) -> Array:
    """Legendre-Galerkin on an interval."""
    z, weights = graded_rule()
    half = np.tensordot(weights * correlation(size * z), line_correlations(), 1)
    return np.asarray(size * np.linalg.eigvalsh(half + half.T)[::-1][:count])


def block(correlation: Kernel, sizes: Sequence[float], count: int) -> Array:
    """For a kernel that is a product over the axes."""
    values = np.ones(1)
    for size in sizes:
        values = np.sort(np.outer(values, line(correlation, size, count)).ravel())[::-1][:count]
    return values


def sphere(correlation: Kernel, radius: float, count: int) -> Array:
    """By the Funk-Hecke formula: degree l has 2 l + 1 copies."""
    t, weights = graded_rule()
    angle = np.pi * t
    degrees = np.arange(60)
    areas = 2 * np.pi ** 2 * radius ** 2 * weights * np.sin(angle)
    values = (areas * correlation(2 * radius * np.sin(angle / 2))) @ legendre(np.cos(angle), len(degrees))
    return np.asarray(np.sort(np.repeat(values, 2 * degrees + 1))[::-1][:count])


def ball(correlation: Kernel, radius: float, count: int) -> Array:
    """Likewise, with Nyström's method along the radius. Between two spheres the variable is the distance, in
    which the kernel is smooth. The last mode's wavenumber bounds the degrees, by Weyl's law."""
    degrees = math.ceil((4.5 * np.pi * count) ** (1 / 3)) + 2
    nodes, weights = special.roots_legendre(12 * degrees)
    r = radius * (nodes + 1) / 2
    scale = np.sqrt(np.pi * radius * weights)
    inner, outer = np.minimum.outer(r, r)[..., None], np.maximum.outer(r, r)[..., None]
    nodes, weights = special.roots_legendre(degrees + 20)
    distance = outer + inner * nodes
    cosine = (inner ** 2 + outer ** 2 - distance ** 2) / (2 * inner * outer)
    term, before = correlation(distance) * distance * inner * weights, np.zeros(1)
    values = []
    for degree in range(degrees):
        radial = np.linalg.eigvalsh(scale[:, None] * term.sum(axis=2) * scale)
        values.append(np.repeat(radial, 2 * degree + 1))
        term, before = ((2 * degree + 1) * cosine * term - degree * before) / (degree + 1), term
    return np.asarray(np.sort(np.concatenate(values))[::-1][:count])
