"""The Python package of this checkout as `package`, since `cadkl` is the fixture of the program."""
import os
import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "src/python"
sys.path.insert(0, str(FOLDER))

import cadkl as package  # noqa: E402


@pytest.fixture(scope="session")
def block(stored):
    return package.load(stored("block"))


@pytest.fixture(scope="session")
def skin(stored):
    return package.load(stored("skin"))


def start_python(*arguments, variables=(), **keywords):
    environment = {
        **os.environ, "PYTHONPATH": str(FOLDER), "CADKL_BUILD": str(package._headers.LIBRARY.parent),
        **dict(variables)
    }
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, text=True,
                            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **keywords})


def run_python(*arguments, **keywords):
    """Returns what it prints, and checks that it ends well and says nothing else."""
    with start_python(*arguments, **keywords) as process:
        try:
            printed, said = process.communicate(timeout=200)
        finally:
            process.kill()
    assert (process.returncode, said) == (0, ""), said
    return printed


def words_of(options):
    """Keywords as the program's options."""
    words = []
    for name, value in options.items():
        option = "--" + name.rstrip("_").replace("_", "-")
        if (name, value) == ("full", False):
            words += ["--truncated"]
        else:
            words += [option] if value is True else [option, ",".join(map(str, value))
                                                     if isinstance(value, (list, tuple)) else value]
    return words
