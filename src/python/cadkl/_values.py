"""Users' values as the numbers, texts and arrays that the library takes. All else is refused."""
from __future__ import annotations

import operator
import os
import re
import reprlib
from collections.abc import Iterable
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

Path = Union[str, "os.PathLike[str]"]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

LARGEST_INT = 2 ** 31 - 1

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*")


def refuse(wanted: str, value: object) -> Error:
    return Error(f"give {wanted}, not {reprlib.repr(value)}")


def is_path(value: object) -> bool:
    return isinstance(value, (str, bytes, os.PathLike))


def text(value: Any) -> bytes:
    try:
        encoded = os.fsencode(value)
    except (TypeError, UnicodeError):
        raise refuse("a text or a path", value) from None
    if b"\0" in encoded:
        raise refuse("a text without a zero byte", value)
    return encoded


def number(value: Any) -> float:
    try:
        if np.ndim(value) == 0 and not np.iscomplexobj(value):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise refuse("a number", value)


def is_formula(value: object) -> bool:
    if isinstance(value, str):
        match = _NUMBER_AND_UNIT.fullmatch(value)
        return not match or bool(match[2])
    if callable(value) or np.iterable(value):
        raise refuse("a number, or a formula in x, y, z such as '1 + x / 50'", value)
    return False


def whole(value: Any, least: int, most: int) -> int:
    try:
        exact = isinstance(value, str) or isinstance(value, float) and value.is_integer()
        result = int(value) if exact else operator.index(value)
        if least <= result <= most:
            return result
    except (TypeError, ValueError):
        pass
    raise refuse(f"a whole number from {least} to {most}" if least >= 0 else "a whole number", value)


def switch(value: object) -> bool:
    if isinstance(value, (bool, int, np.bool_)) and value in (0, 1):
        return bool(value)
    raise refuse("True or False", value)


def choice(value: object, choices: Iterable[str]) -> str:
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    raise refuse("one of " + ", ".join(map(repr, choices)), value)


def items(value: Any) -> list[Any]:
    """Of a sequence, or of a text with commas; a single value is one item."""
    if isinstance(value, str):
        return list(value.split(","))
    return list(value) if np.iterable(value) and not is_path(value) else [value]


def listed(value: Any) -> str:
    return ",".join(map(str, items(value)))


def outputs(value: Any, endings: tuple[str, ...] = ("",)) -> list[str]:
    """One path or several. Refuses a wrong ending or a missing folder before the work is done."""
    paths = [os.fsdecode(text(path)) for path in ([value] if is_path(value) else items(value))]
    for path in paths:
        if not path.lower().endswith(endings):
            raise Error(f"cannot tell which format to write to {path}; end its name with {'|'.join(endings)}")
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise Error(f"cannot write {path}: there is no folder {os.path.dirname(path)}; create it first",
                        "io")
    return paths


def directions(value: Any) -> NDArray[np.intc]:
    """One whole number, or one for each parametric direction."""
    return np.array([whole(item, 0, LARGEST_INT) for item in items(value)], np.intc)


def quantities(value: Any) -> tuple[list[float], str]:
    """One to three numbers, and the unit that follows the last or all of them: 5, "20%" or "30,10,5mm"."""
    numbers, unit = [], ""
    for item in items(value):
        match = _NUMBER_AND_UNIT.fullmatch(item) if isinstance(item, str) else None
        if unit and (not match or match[2] != unit):
            raise refuse("one unit for all numbers", value)
        numbers.append(number(match[1] if match else item))
        unit = match[2] if match else ""
    if not 1 <= len(numbers) <= 3:
        raise refuse("one to three numbers", value)
    return numbers, unit


def share(value: Any) -> tuple[float, bool]:
    """A number or a percentage, and whether it was the latter."""
    relative = isinstance(value, str) and value.rstrip().endswith("%")
    return (number(value.rstrip()[:-1]) / 100 if relative else number(value)), relative


def size_in_bytes(value: Any) -> int:
    match = re.fullmatch(r"([\d.]+) *([KMGT])I?B?", value.upper()) if isinstance(value, str) else None
    size = number(match[1]) * 1024 ** (1 + "KMGT".index(match[2])) if match else number(value)
    if not (1 if match else 1e6) <= size < 2 ** 62:  # a small bare number is a forgotten unit
        raise refuse("a size such as '500M' or '4G'", value)
    return int(size)


def _array(value: Any, kinds: str, what: str) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.asanyarray(value)
    except (TypeError, ValueError):
        raise refuse(f"an array of {what}", value) from None
    if array.dtype.kind not in kinds and array.size:
        raise refuse(f"an array of {what}", value)
    return array


def floats(value: Any) -> Floats:
    """Always a copy, which no other thread can change under the library. What is masked becomes NaN."""
    given = _array(value, "biuf", "real numbers")
    array = np.array(given, np.float64, order="C")
    if isinstance(given, np.ma.MaskedArray):
        array[given.mask] = np.nan
    return array


def integers(value: Any) -> Integers:
    return np.array(_array(value, "iu", "whole numbers"), np.int64, order="C")


def column(value: Any) -> Floats:
    array = floats(value)
    if array.ndim != 1 and not (array.ndim == 2 and 1 in array.shape):
        raise Error(f"give one value for each point or element, not an array of shape {array.shape}")
    return array.reshape(-1)


def points(value: Any) -> Floats:
    """Those in the plane get z = 0."""
    array = floats(value)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise Error(f"give points as an array of shape (N, 3) or (N, 2), not {array.shape}")
    return array if array.shape[1] == 3 else np.pad(array, ((0, 0), (0, 1)))
