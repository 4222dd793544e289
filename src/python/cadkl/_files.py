"""Samples in files: tables, VTK, HDF5 and solvers' decks."""
from __future__ import annotations

import itertools
import os
from collections.abc import Mapping
from typing import Any

from . import _values
from ._binding import Handle, c
from ._errors import Error, blame
from ._keywords import exclude
from ._sampler import Sampler, switched_on

_DECK_ENDINGS = (".inp", ".bdf", ".nas", ".k", ".key", ".cdb")


def _is_deck(path: str) -> bool:
    return path.lower().endswith(_DECK_ENDINGS)


def outputs_of(output: Any) -> list[str]:
    """Refuses a missing folder before the work, and not after it."""
    with blame("output"):
        paths = _values.paths(output)
    for path in paths:
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise Error(f"cannot write {path}: there is no folder {os.path.dirname(path)}; create it first", "io")
    return paths


class SampleFiles:
    """What is to be written, and what follows from that for the other keywords."""

    def __init__(self, output: Any, options: Mapping[str, Any]) -> None:
        self.paths = outputs_of(output)
        self.saved = outputs_of(options.get("save_xi", ()))
        for path in self.saved:
            if os.path.realpath(path) in map(os.path.realpath, self.paths):
                raise Error(f"`save_xi` and `output` both name {path}; choose two names")
        with_decks = any(map(_is_deck, self.paths))
        self.quantity = None
        if with_decks and not switched_on(options, "displace"):
            self.quantity = str(options.get("as_", "modulus")).lower()
        for name in () if self.quantity else {"as_", "poisson", "thickness", "template", "levels"} & set(options):
            raise Error(f"`{name}` applies only to a deck, such as NAME.inp, without `displace`")
        exclude(options, "template", ("as_", "poisson", "thickness", "whole"), "the template holds all the cards")
        if switched_on(options, "whole") and not with_decks:
            raise Error(f"`whole` applies only to a deck; end the name with {'|'.join(_DECK_ENDINGS)}")
        # Without a mean, a deviation in percent gives factors on the deck's own values.
        with blame("std"):
            deviation, relative = _values.share(options.get("std", 1))
        self.of_factors = bool(self.quantity and (relative or not deviation)
                               and not {"mean", "template"} & set(options))
        if self.of_factors and self.quantity == "temperature":
            raise Error("temperatures are no factors on those of the deck; give their `mean`")
        self.options = {"at": "cells" if self.quantity == "modulus" or "levels" in options else "nodes",
                        **({"mean": 1} if self.of_factors else {}), **options}

    def _prepare(self, sampler: Handle) -> None:
        c.sampler_set_whole(sampler, switched_on(self.options, "whole"))
        c.sampler_set_factors(sampler, self.of_factors)
        if self.quantity:
            c.sampler_set_quantity(sampler, self.quantity)
        for name, setter in (("levels", c.sampler_set_levels), ("poisson", c.sampler_set_poisson),
                             ("thickness", c.sampler_set_thickness), ("template", c.sampler_read_template)):
            if name in self.options:
                with blame(name):
                    setter(sampler, self.options[name])

    def write(self, source: Sampler) -> list[str]:
        written = []
        with source._held() as sampler:
            self._prepare(sampler)
            first, count = source._choose(self.options)
            for path in self.paths:
                c.sampler_write_samples(sampler, first, count, path)
                written += _deck_names(sampler, path, range(first, first + count)) if _is_deck(path) else [path]
            for path in self.saved:
                c.sampler_write_xi(sampler, first, count, path)
        return written + self.saved


def _deck_names(sampler: Handle, path: str, numbers: range) -> list[str]:
    stem, _, ending = path.rpartition(".")
    suffixes = list(itertools.takewhile(lambda suffix: suffix is not None,
                                        (c.sampler_deck_suffix(sampler, index) for index in itertools.count())))
    return [f"{stem}_{number:03}{suffix}.{ending}" for number in numbers for suffix in suffixes]
