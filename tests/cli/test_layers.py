"""The source keeps to the layers that docs/architecture.md lists, and its files form no circle."""
import json
import re
import subprocess
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def layers(root):
    section = (root / "docs/architecture.md").read_text().partition("## Layers")[2].partition("\n## ")[0]
    return re.findall(r"^\| `([\w/]+)` \|", section, re.M)


@pytest.fixture(scope="module")
def includes(root):
    """For each file of src, the others that it includes."""
    source = root / "src"
    found = {}
    for path in (*source.rglob("*.[ch]"), *source.rglob("*.[ch]pp")):
        names = re.findall(r'^#include ["<]([^">]+)', path.read_text(), re.M)
        targets = [(folder / name).resolve() for name in names for folder in (source, path.parent)]
        found[path.relative_to(source)] = {file.relative_to(source) for file in targets if file.is_file()}
    assert sum(map(len, found.values())) > len(found) > 100
    return found


@pytest.fixture(scope="module")
def calls(root, build):
    """For each C file of the library and the program, the others whose symbols it uses."""
    sources = {target[1]: Path(entry["file"]).relative_to(root / "src")
               for entry in json.loads((build / "compile_commands.json").read_text())
               if (target := re.search(r" -o (\S*cadkl_(objects|commands)\.dir/\S+)", entry["command"]))}
    owners, needs = {}, defaultdict(set)
    for line in subprocess.check_output(["nm", "-gPA", *sources], cwd=build, text=True).splitlines():
        target, name, kind, *_ = line.split()
        if kind == "U":
            needs[sources[target.rstrip(":")]].add(name)
        else:
            owners[name] = sources[target.rstrip(":")]
    found = {path: {owners[name] for name in names if name in owners} for path, names in needs.items()}
    assert sum(map(len, found.values())) > len(found) > 100
    return found


def test_every_folder_is_a_layer(layers, includes):
    assert sorted(layers) == sorted({str(path.parent) for path in includes})


def test_folders_use_only_those_above(layers, includes, calls):
    faults = [f"{path} uses {target}" for uses in (includes, calls) for path in uses for target in uses[path]
              if layers.index(str(target.parent)) > layers.index(str(path.parent))]
    assert faults == []


@pytest.mark.parametrize("folders, barred", [
    (("field", "sample", "infer", "export"), ("galerkin", "solve")),
    (("eigen", "covariance", "generator"), ("geometry", "mesh")),
])
def test_some_layers_stay_apart(includes, folders, barred):
    assert [f"{path} includes {target}" for path in includes for target in includes[path]
            if path.parts[0] in folders and target.parts[0] in barred] == []


def test_the_program_sees_only_public_headers(includes):
    seen = {target.parts[0] for path in includes if path.parts[0] == "cli" for target in includes[path]}
    assert seen == {"cli"}


def test_files_form_no_circle(includes, calls):
    """A source file and its header count as one module for includes."""
    modules = defaultdict(set)
    for path, targets in includes.items():
        module = path.with_suffix("")
        modules[module] |= {target.with_suffix("") for target in targets} - {module}
    for graph in (modules, calls):
        TopologicalSorter(graph).prepare()  # raises CycleError, which lists the circle
