"""A covariance as a Python function."""
from __future__ import annotations

import inspect
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _values
from ._binding import callback, view
from ._errors import Error
from ._values import Floats

# Chosen: a block with so many columns is worth remembering, and of its rows these suffice.
_TELLING_COLUMNS, _TELLING_ROWS = 8, 2
_ROUNDING = 1e-6  # of the largest value; single precision passes


def _is_of_distance(function: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return False
    try:
        signature.bind(None, None)
    except TypeError:
        return True
    return next(iter(signature.parameters)) == "r"


class Covariance:
    """The user's function, of distances or of two sets of points."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.of_distance = function, _is_of_distance(function)
        self.remembered: tuple[Floats, Floats, Floats] | None = None

    def block(self, a: Floats, b: Floats) -> Floats:
        shape: tuple[int, ...]
        is_telling = not self.remembered and len(b) >= _TELLING_COLUMNS
        telling = (a[:_TELLING_ROWS].copy(), b.copy()) if is_telling else None
        if self.of_distance:
            offsets = (a[:, None] - b).reshape(-1, 3)
            values, shape = self.function(np.sqrt(np.einsum("ij,ij->i", offsets, offsets))), (len(offsets),)
        else:
            values, shape = self.function(a, b), (len(a), len(b))
        block = values if type(values) is np.ndarray and values.dtype == float else _values.floats(values)
        if block.shape != shape:
            given = f"{shape[0]} distances" if self.of_distance else f"{len(a)} and {len(b)} points"
            raise Error(f"for {given} the covariance must return the shape {shape}, not {block.shape}",
                        "covariance")
        block = block.reshape(len(a), len(b))
        if telling:
            self.remembered = *telling, block[:_TELLING_ROWS].copy()
        return block

    def verify(self) -> None:
        """Full samples call it long after the solve, when a variable that it reads may have changed."""
        if self.remembered:
            a, b, values = self.remembered
            if np.abs(self.block(a.copy(), b.copy()) - values).max() > _ROUNDING * np.abs(values).max():
                raise Error("the covariance gives other values than in the solve, so a variable that it "
                            "reads has changed; bind that, as in `lambda r, L=L: ...`", "covariance")


class Callback:
    """A Covariance as a cadkl_covariance_fn. Once it has `stopped`, it fails at once."""

    def __init__(self, covariance: Covariance) -> None:
        raised: list[BaseException] = []
        stopped = threading.Event()

        def fill(a_count: int, a: int, b_count: int, b: int, values: int, _user: None) -> int:
            try:
                if not stopped.is_set():
                    # Copies, since the function or a traceback may keep them.
                    block = covariance.block(view(a, 3 * a_count).reshape(-1, 3).copy(),
                                             view(b, 3 * b_count).reshape(-1, 3).copy())
                    view(values, block.size)[:] = block.reshape(-1)
                    return 0
            except BaseException as error:
                raised.append(error)
                stopped.set()
            return 1

        self.covariance, self.raised, self.stopped = covariance, raised, stopped
        self.pointer = callback("cadkl_covariance_fn", fill)
