"""Finds the library, and reads its functions and constants from the public headers."""
from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple


def _locate() -> list[Path]:
    """An installation lists the library, the headers' folder and the program in paths.txt."""
    folder = Path(__file__).resolve().parent
    if (folder / "paths.txt").exists():
        return [folder / line for line in (folder / "paths.txt").read_text(encoding="utf-8").splitlines()]
    checkout = folder.parents[2]
    build = Path(os.environ.get("CADKL_BUILD", checkout / "build")).resolve()
    return [build / "libcadkl.so", checkout / "include/cadkl", build / "cadkl"]


LIBRARY, HEADERS, PROGRAM = _locate()


class Declaration(NamedTuple):
    """`const double **points` has the name points, the base double and the depth 2, and is constant."""
    name: str
    base: str
    depth: int
    constant: bool


class Prototype(NamedTuple):
    result: Declaration
    parameters: list[Declaration]


def _declaration(text: str) -> Declaration:
    *_, base, name = (word for word in re.findall(r"\w+", text.partition("[")[0]) if word != "const")
    return Declaration(name, base, text.count("*") + text.count("["), text.split()[0] == "const")


def _prototypes(lead: str) -> dict[str, Prototype]:
    found = [
        Prototype(_declaration(head), [_declaration(item) for item in items.split(",") if item != "void"])
        for head, items in re.findall(rf"^{lead} ([^(;{{]+)\(([^)]*)\);", _TEXT, re.M)
    ]
    return {prototype.result.name: prototype for prototype in found}


_TEXT = re.sub(r"/\*.*?\*/", "", "".join(path.read_text(encoding="utf-8") for path in HEADERS.glob("*.h")),
               flags=re.S)

FUNCTIONS = _prototypes("CADKL_API")
CALLBACKS = _prototypes("typedef")
HANDLES = set(re.findall(r"^typedef struct \w+ (\w+);", _TEXT, re.M))
# For each enumeration its members, in lower case and without their prefixes: "nodes" for CADKL_AT_NODES.
ENUMERATIONS = {name: {member.rpartition("_")[2].lower(): int(value)
                       for member, value in re.findall(r"(\w+) = (\d+)", members)}
                for name, members in re.findall(r"^typedef enum (\w+) \{(.*?)\}", _TEXT, re.M | re.S)}
NUMBERS = {name: float(value) for name, value in re.findall(r"^#define (\w+) (\d[\d.e]*)\s*$", _TEXT, re.M)}
MESSAGE_SIZE = int(re.findall(r"char message\[(\d+)\]", _TEXT)[0])
