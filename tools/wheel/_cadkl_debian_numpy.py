"""Lets an environment that has no NumPy of its own import Debian's, so that cadkl installs without an index.

The wheel's cadkl.pth imports this as Python starts. It is asked last, so any other NumPy goes first.
"""
from __future__ import annotations

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder

_FOLDER = "/usr/lib/python3/dist-packages"


class DebianNumpy:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        suits = name == "numpy" and any(
            os.path.exists(f"{_FOLDER}/numpy/{core}/_multiarray_umath{EXTENSION_SUFFIXES[0]}")
            for core in ("core", "_core"))
        return PathFinder.find_spec(name, [_FOLDER]) if suits else None


sys.meta_path.append(DebianNumpy())
