"""Several correlated properties, from a table or from a dictionary."""
from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _values
from ._binding import Handle, c
from ._errors import Error, blame
from ._keywords import exclude


def _is_law(law: object) -> bool:
    return isinstance(law, Mapping) and set(law) - {"marginal"} == {"mean", "std"}


def _from_laws(laws: Any, correlation: Any) -> Handle:
    if not (isinstance(laws, Mapping) and all(map(_is_law, laws.values()))):
        raise _values.refuse("a file, or for each name a dict of mean, std and perhaps marginal", laws)
    names, laws = list(map(_values.text, laws)), list(laws.values())
    matrix = np.eye(len(laws)) if correlation is None else _values.floats(correlation)
    if matrix.shape != (len(laws), len(laws)):
        raise Error(f"their `correlation` must have the shape {(len(laws), len(laws))}, not {matrix.shape}")
    formulas = [law["mean"] if _values.is_formula(law["mean"]) else None for law in laws]
    means = [_values.number(law["mean"]) if formula is None else 0.0 for law, formula in zip(laws, formulas)]
    deviations = [_values.share(law["std"]) for law in laws]
    properties: Handle = c.properties_create(
        len(laws), names, [_values.text(law.get("marginal", "normal")) for law in laws], np.array(means),
        formulas, np.array([size for size, _ in deviations]),
        np.array([relative for _, relative in deviations], np.intc), matrix)
    return properties


def open_properties(options: Mapping[str, Any]) -> Handle | None:
    source = options.get("properties")
    if "correlation" in options and not isinstance(source, Mapping):
        raise Error("`correlation` applies only to `properties` that are given as a dict")
    exclude(options, "properties", ("mean", "marginal", "std"), "each property has its own law")
    if source is None:
        return None
    with blame("properties"):
        if not _values.is_path(source):
            return _from_laws(source, options.get("correlation"))
        properties: Handle = c.properties_read(source)
    return properties
