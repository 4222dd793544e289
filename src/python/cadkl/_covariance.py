"""A covariance as a Python function."""
from __future__ import annotations

import inspect
import threading
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from . import _values
from ._binding import callback, view
from ._errors import Error
from ._values import Floats

# Of a trial block. The library's are mostly square, and would hide a transposed result; a 3 would pass for
# the coordinates.
_ROWS, _COLUMNS = 4, 5
_ROUNDING = 1e-5  # of the largest value; single precision passes

_Form = Literal["blocks", "pairs", "single"]


def _is_of_distance(function: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return False
    try:
        signature.bind(None)
    except TypeError:
        return False
    first, *others = signature.parameters.values()
    if first.kind is first.VAR_POSITIONAL:  # a wrapper, such as np.vectorize()
        return hasattr(function, "pyfunc") and _is_of_distance(function.pyfunc)
    # scikit-learn's kernels take (X, Y=None).
    return first.name == "r" or not any(item.default is None and item.kind is not item.KEYWORD_ONLY
                                        for item in others[:1])


def _agree(first: Floats, second: Floats) -> bool:
    largest = np.abs(first[np.isfinite(first)]).max(initial=0)
    return np.allclose(first, second, 0, _ROUNDING * largest, equal_nan=True)


class _Misfit(Error):
    """The function is not written for that form of its arguments."""


class Covariance:
    """The user's function, of distances or of points. Trials show which form of arguments it takes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.of_distance = function, _is_of_distance(function)
        self.form: _Form = "pairs"
        self.trial: tuple[Floats, Floats, Floats] | None = None
        self.columns_tried = 0

    def _evaluate(self, form: _Form, a: Floats, b: Floats) -> Floats:
        """The function gets copies, since it may change or keep them."""
        shape = len(a), len(b)
        if form == "blocks":
            arguments = [a.copy(), b.copy()]
        elif self.of_distance:
            offsets = (a[:, None] - b).reshape(-1, 3)
            arguments = [np.sqrt(np.einsum("ij,ij->i", offsets, offsets))]
        else:
            arguments = [a.repeat(len(b), 0), b[None].repeat(len(a), 0).reshape(-1, 3)]
        values = list(map(self.function, *arguments)) if form == "single" else self.function(*arguments)
        block = values if type(values) is np.ndarray and values.dtype == float else _values.floats(values)
        if block.shape != shape if form == "blocks" else block.size != len(a) * len(b):
            raise _Misfit(f"for {' and '.join(str(item.shape) for item in arguments)} it gives {block.shape}")
        return block.reshape(shape)

    def _try(self, a: Floats, b: Floats) -> None:
        """Takes the fastest form in which a block has the values that its pairs have alone."""
        is_one_pair = len(a) == len(b) == 1
        a, b = (points[np.linspace(0, len(points) - 1, count).astype(int)]
                for points, count in ((a, _ROWS), (b, _COLUMNS)))
        forms: list[_Form] = ["pairs", "single"] if self.of_distance else ["blocks", "pairs", "single"]
        failures: list[Exception] = []
        for form in forms:
            try:
                block = self._evaluate(form, a, b).copy()
                alone = (self._evaluate(form, x[None], y[None]) for x in a for y in b)
                if not (is_one_pair or _agree(block.ravel(), np.ravel(list(alone)))):
                    raise _Misfit("the value of a pair changes with the other points of the call")
                self.form, self.trial = form, (a, b, block)
                return
            except (_Misfit, TypeError, ValueError, IndexError) as failure:
                failures.append(failure)
                # math.exp() and `if` fail so. A function of the vector x - y must not get a distance.
                if self.of_distance and not (isinstance(failure, TypeError) or "ambiguous" in str(failure)):
                    break
        raise next((failure for failure in failures if isinstance(failure, _Misfit)), failures[0])

    def block(self, a: Floats, b: Floats) -> Floats:
        try:
            if self.columns_tried < min(len(b), _COLUMNS):  # the first calls are for single points
                self._try(a, b)
                self.columns_tried = len(b)
            return self._evaluate(self.form, a, b)
        except _Misfit as misfit:
            wanted = ("the shape of the distances that it gets" if self.of_distance else
                      "the shape (n, m) for n and m points, or a number for each pair of points")
            raise Error(f"the covariance must return {wanted}, but {misfit}", "covariance") from None

    def verify(self) -> None:
        """Full samples call it long after the solve, when a variable that it reads may have changed."""
        if self.trial and not _agree(self.trial[2], self._evaluate(self.form, *self.trial[:2])):
            raise Error("the covariance gives other values than in the solve, so a variable that it reads "
                        "has changed; bind that, as in `lambda r, L=L: ...`", "covariance")


class Callback:
    """A Covariance as a cadkl_covariance_fn. Once it has `stopped`, it fails at once."""

    def __init__(self, covariance: Covariance) -> None:
        raised: list[BaseException] = []
        stopped = threading.Event()

        def fill(a_count: int, a: int, b_count: int, b: int, values: int, _user: None) -> int:
            try:
                if not stopped.is_set():
                    # Copies, since a traceback may keep them.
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
