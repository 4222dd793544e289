"""Samples in files: tables, VTK, HDF5 and solvers' decks."""
from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from . import _values
from ._binding import Handle, c
from ._errors import Error, blame
from ._keywords import exclude, forbid, pass_on, switched_on
from ._sampler import DECK_ENDINGS, Sampler


class SampleFiles:
    """What is to be written, and what follows from that for the other keywords."""

    def __init__(self, output: Any, options: Mapping[str, Any]) -> None:
        self.paths = _values.outputs(output)
        self.saved = _values.outputs(options.get("save_xi", ()), (".csv",))
        for path in self.saved:
            if os.path.realpath(path) in [os.path.realpath(other) for other in self.paths]:
                raise Error(f"`save_xi` and `output` both name {path}; choose two names")
        with_decks = any(path.lower().endswith(DECK_ENDINGS) for path in self.paths)
        self.quantity = None
        if with_decks and not switched_on(options, "displace"):
            self.quantity = str(options.get("as_", "modulus")).lower()
        if not self.quantity:
            forbid(options, ("as_", "poisson", "thickness", "template", "levels"),
                   "applies only to a deck, such as NAME.inp, without `displace`")
        exclude(options, "template", ("as_", "poisson", "thickness", "whole"),
                "the template holds all the cards")
        if switched_on(options, "whole") and not with_decks:
            raise Error(f"`whole` applies only to a deck; end the name with {'|'.join(DECK_ENDINGS)}")
        # Without a mean, a deviation in percent gives factors on the deck's own values.
        with blame("std"):
            deviation, relative = _values.share(options.get("std", 1))
        self.of_factors = bool(self.quantity and (relative or not deviation)
                               and not {"mean", "template"} & set(options))
        if self.of_factors and self.quantity == "temperature":
            raise Error("temperatures are no factors on those of the deck; give their `mean`")
        at = "cells" if self.quantity == "modulus" or "levels" in options else "nodes"
        self.options: dict[str, Any] = {"at": at, **options}
        if self.of_factors:
            self.options["mean"] = 1

    def _prepare(self, sampler: Handle) -> None:
        c.sampler_set_whole(sampler, switched_on(self.options, "whole"))
        c.sampler_set_factors(sampler, self.of_factors)
        if self.quantity:
            c.sampler_set_quantity(sampler, self.quantity)
        pass_on(self.options, sampler, levels=c.sampler_set_levels, poisson=c.sampler_set_poisson,
                thickness=c.sampler_set_thickness, template=c.sampler_read_template)

    def write(self, source: Sampler) -> list[str]:
        written = []
        with source._held() as sampler:
            self._prepare(sampler)
            first, count = source._choose(self.options)
            for path in self.paths:
                written += source._write_samples(first, count, path)
            for path in self.saved:
                c.sampler_write_xi(sampler, first, count, path)
        return written + self.saved
