"""Fixtures of the end-to-end tests. CADKL_BUILD names the build folder, by default build/."""
import json
import os
import subprocess
from pathlib import Path

import pytest
from sampling_support import stored  # noqa: F401 (a fixture)

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CADKL_BUILD", ROOT / "build")).resolve()


class Program:
    """Runs cadkl. Arguments may be paths or numbers; keywords go to subprocess.run."""

    def __init__(self, path):
        self.path = path

    def __call__(self, *arguments, status=0, timeout=300, **keywords):
        """Returns the finished process, with text output, and checks its exit status unless that is None."""
        done = subprocess.run([self.path, *map(str, arguments)], capture_output=True, encoding="utf-8",
                              errors="replace", timeout=timeout, **keywords)
        assert status in (None, done.returncode), f"exit {done.returncode} from {done.args}\n{done.stderr}"
        return done

    def json(self, *arguments, **keywords):
        """Adds --json and returns the object."""
        return json.loads(self(*arguments, "--json", **keywords).stdout)


@pytest.fixture(scope="session")
def cadkl():
    return Program(BUILD / "cadkl")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def build():
    return BUILD


@pytest.fixture(scope="session")
def samples():
    return ROOT / "cad-samples"
