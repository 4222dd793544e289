"""Builds the Python package's wheel (PEP 517 and 427) from what `cmake --install` delivers.

It uses the standard library alone, since a new virtual environment has no tool that can write a wheel.
"""
from __future__ import annotations

import base64
import hashlib
import os
import re
import shutil
import subprocess
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VERSION, SUMMARY = re.findall(r'project\(cadkl VERSION (\S+).*?DESCRIPTION "(.*?)"',
                              (ROOT / "CMakeLists.txt").read_text(encoding="utf-8"), re.S)[0]
NAME = f"cadkl-{VERSION}"
TAG = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
SOURCES = ("CITATION.cff", "CMakeLists.txt", "LICENSE", "README.md", "pyproject.toml", "cad-samples", "docs",
           "include", "src", "tools")


def python_of_debians_numpy() -> str | None:
    """The version of Python that python3-numpy serves, if that is installed."""
    for module in Path("/usr/lib/python3/dist-packages/numpy").glob("*core/_multiarray_umath.cpython-3*.so"):
        return re.sub(r".*cpython-3(\d+).*", r"3.\1", module.name)
    return None


def metadata() -> str:
    served = python_of_debians_numpy()
    unless = f'; python_version != "{served}"' if served else ""
    return (f"Metadata-Version: 2.1\nName: cadkl\nVersion: {VERSION}\nSummary: {SUMMARY}\nLicense: MIT\n"
            f"Requires-Python: >=3.9\nRequires-Dist: numpy>=1.21{unless}\n"
            f"Description-Content-Type: text/markdown\n\n{(ROOT / 'README.md').read_text(encoding='utf-8')}")


def cmake(*arguments: str | Path) -> None:
    if not shutil.which("cmake") or subprocess.run(["cmake", *arguments]).returncode:
        raise SystemExit("cadkl: CMake failed or is missing. The build needs the packages marked `build` in "
                         "tools/packages.txt; in a checkout, `tools/run --version` installs them.")


def install(scratch: Path) -> Path:
    """Takes the build folder of tools/run where there is one for this source."""
    build = Path(os.environ.get("CADKL_BUILD", ROOT / "build"))
    cache = build / "CMakeCache.txt"
    own_source = os.fsencode(f"CMAKE_HOME_DIRECTORY:INTERNAL={ROOT}\n")
    if not (os.access(cache, os.W_OK) and own_source in cache.read_bytes()):
        build = scratch / "build"
        cmake("-S", ROOT, "-B", build, "-DCADKL_TESTS=OFF", *(["-GNinja"] if shutil.which("ninja") else []))
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(len(os.sched_getaffinity(0)))
    cmake("--build", build, "--target", "cadkl", "--parallel", jobs)
    cmake("--install", build, "--prefix", scratch / "prefix", "--strip")
    return scratch / "prefix"


def gather(prefix: Path, wheel: Path) -> None:
    """The library, its companions and headers, and the program go inside the package."""
    listing = next(prefix.rglob("cadkl/paths.txt"))
    shutil.copytree(listing.parent, wheel / "cadkl")
    lines = listing.read_text().splitlines()
    parts = [Path(os.path.relpath(listing.parent / line, prefix)) for line in lines]
    (wheel / "cadkl/paths.txt").write_text("".join(f"native/{part}\n" for part in parts))
    for part in (*parts, parts[0].with_name(NAME)):
        target = wheel / "cadkl/native" / part
        target.parent.mkdir(parents=True, exist_ok=True)
        if (prefix / part).is_dir():
            shutil.copytree(prefix / part, target)
        else:
            shutil.copy(prefix / part, target)
    if python_of_debians_numpy():
        shutil.copy(ROOT / "tools/wheel/_cadkl_debian_numpy.py", wheel)
        (wheel / "cadkl.pth").write_text("import _cadkl_debian_numpy\n")
    info = wheel / prepare_metadata_for_build_wheel(str(wheel))
    shutil.copy(ROOT / "LICENSE", info)
    for notices in prefix.rglob("third-party"):
        shutil.copytree(notices, info / notices.name)


def pack(wheel: Path, archive: zipfile.ZipFile) -> None:
    record, lines = f"{NAME}.dist-info/RECORD", ""
    for path in sorted(filter(Path.is_file, wheel.rglob("*"))):
        digest = base64.urlsafe_b64encode(hashlib.sha256(path.read_bytes()).digest()).decode().rstrip("=")
        lines += f"{path.relative_to(wheel)},sha256={digest},{path.stat().st_size}\n"
        archive.write(path, path.relative_to(wheel))
    archive.writestr(record, f"{lines}{record},,\n")


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: object = None) -> str:
    info = Path(metadata_directory, f"{NAME}.dist-info")
    info.mkdir()
    (info / "METADATA").write_text(metadata(), encoding="utf-8")
    (info / "WHEEL").write_text(f"Wheel-Version: 1.0\nGenerator: cadkl\nRoot-Is-Purelib: false\nTag: {TAG}\n")
    (info / "entry_points.txt").write_text("[console_scripts]\ncadkl = cadkl.__main__:main\n")
    return info.name


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: object = None) -> str:
    path = Path(wheel_directory, f"{NAME}-{TAG}.whl")
    with tempfile.TemporaryDirectory() as scratch:
        gather(install(Path(scratch)), Path(scratch, "wheel"))
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1,
                             strict_timestamps=False) as archive:
            pack(Path(scratch, "wheel"), archive)
    return path.name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    path = Path(sdist_directory, f"{NAME}.tar.gz")
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(path, "w:gz") as archive:
        archive.add(Path(scratch, prepare_metadata_for_build_wheel(scratch), "METADATA"), f"{NAME}/PKG-INFO")
        for name in SOURCES:
            archive.add(ROOT / name, f"{NAME}/{name}",
                        filter=lambda item: None if "__pycache__" in item.name else item)
    return path.name
