"""What the package raises and warns with."""
from __future__ import annotations

import contextlib
from collections.abc import Iterator


class Error(Exception):
    """Any failure. `status` is its kind: "argument", "memory", "io", "format", "geometry", "covariance",
    "convergence" or "cancelled"."""

    __module__ = "cadkl"

    def __init__(self, message: str, status: str = "argument") -> None:
        super().__init__(message)
        self.status = status


class Warning(UserWarning):
    """The category of all warnings."""

    __module__ = "cadkl"


@contextlib.contextmanager
def blame(keyword: str) -> Iterator[None]:
    """Names the keyword whose value is refused."""
    try:
        yield
    except Error as error:
        if error.status != "argument":
            raise
        raise Error(f"`{keyword}`: {error}") from None
