"""The product as it is delivered: the Debian package, a moved installation, and FetchContent."""
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

FIRST_EIGENVALUE = 162.7964212205  # of the half cylinder, for a length of 5


def run(*words, **keywords):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **keywords)
    assert done.returncode == 0, f"{words}\n{done.stdout}\n{done.stderr}"
    return done.stdout


@pytest.fixture(scope="module")
def package(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    run("cpack", "-G", "DEB", "-B", folder, cwd=build)
    return next(folder.glob("cadkl_*.deb"))


@pytest.fixture(scope="module")
def prefix(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", build, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


def check_consumer(program, samples, folder, **keywords):
    """STEP, .vtu and .h5 each need a companion."""
    printed = run(program, samples / "half-cylinder.step", "a.vtu", "a.h5", cwd=folder, **keywords)
    assert float(printed) == pytest.approx(FIRST_EIGENVALUE, rel=1e-3)
    assert b"mode_003" in (folder / "a.vtu").read_bytes()
    assert (folder / "a.h5").read_bytes().startswith(b"\x89HDF")


def build_consumer(root, folder, option):
    run("cmake", "-S", root / "tests/consumer", "-B", folder, "-G", "Ninja", option,
        "-DCMAKE_BUILD_TYPE=None")  # unoptimised, it compiles several times faster
    run("cmake", "--build", folder, "--target", "consumer", "--parallel", len(os.sched_getaffinity(0)))
    return folder / "consumer"


def test_package_does_the_main_job(package, samples, tmp_path):
    run("dpkg-deb", "--extract", package, tmp_path)
    program = tmp_path / "usr/bin/cadkl"
    assert f"libcadkl.so.1 => {tmp_path}/" in run("ldd", program)
    table = run(program, "solve", "usr/share/doc/cadkl/cad-samples/bracket.step", "--domain", "surface",
                "--length", "20%", "--modes", "4", "-o", "a.vtu", "-o", "a.h5", cwd=tmp_path)
    assert "cumulative share" in table and b"mode_004" in (tmp_path / "a.vtu").read_bytes()
    run(program, "sample", "a.h5", "--count", "2", "-o", "b.vtu", cwd=tmp_path)
    assert b"sample_002" in (tmp_path / "b.vtu").read_bytes()
    library = check_python(sys.executable, samples, tmp_path,
                           PYTHONPATH=tmp_path / "usr/lib/python3/dist-packages")
    assert library.startswith(str(tmp_path))


def check_python(python, samples, folder, **variables):
    """Returns the library that the package has loaded."""
    model = str(samples / "half-cylinder.step")
    script = f"""import numpy, cadkl
cadkl.solve({model!r}, length=5, modes=3, resolution=4, output=["p.vtu", "p.h5"])
print(cadkl.load("p.h5").eigenvalues[0], cadkl._headers.LIBRARY.resolve())"""
    printed = run(python, "-c", script, cwd=folder, env=variables)
    eigenvalue, library = printed.split(maxsplit=1)
    assert float(eigenvalue) == pytest.approx(FIRST_EIGENVALUE, rel=1e-3)
    return library


def test_python_package_moves_with_the_installation(prefix, samples, tmp_path):
    library = check_python(sys.executable, samples, tmp_path, PYTHONPATH=prefix / "lib/python3/dist-packages")
    assert library.startswith(str(prefix))


def test_pip_installs_into_a_bare_environment(build, root, samples, tmp_path):
    """It has no NumPy, no build tool and no index. The backend reuses the build folder."""
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare")
    python = tmp_path / "bare/bin/python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-index", "--no-build-isolation",
        "--no-cache-dir", root, env={**os.environ, "CADKL_BUILD": str(build)})
    assert check_python(python, samples, tmp_path).startswith(str(tmp_path))
    assert run(tmp_path / "bare/bin/cadkl", "--version") == run(build / "cadkl", "--version")
    assert {"py.typed", "paths.txt"} < set(os.listdir(next(tmp_path.glob("bare/lib/*/site-packages/cadkl"))))


def test_package_asks_for_libraries_alone(package):
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert all(name in depends for name in ("libocct-data-exchange", "libvtk9", "libhdf5", "libxml2"))
    assert "-dev" not in depends and "python" not in depends


def test_package_holds_the_licence(package, root, tmp_path):
    run("dpkg-deb", "--extract", package, tmp_path)
    for name in ("LICENSE", "copyright"):
        assert (tmp_path / "usr/share/doc/cadkl" / name).read_text() == (root / "LICENSE").read_text()


def test_library_offers_its_headers_and_nothing_else(prefix):
    library = next(prefix.glob("lib*/**/libcadkl.so"))
    assert "soname: [libcadkl.so.1]" in run("readelf", "--dynamic", library)
    headers = "".join(path.read_text() for path in prefix.glob("include/cadkl/*.h"))
    declared = set(re.findall(r"^CADKL_API [^(;]*?(\w+)\(", headers, re.M))
    assert "cadkl_version" in declared
    assert set(run("nm", "--dynamic", "--defined-only", "--just-symbols", library).split()) == declared
    # Another BLAS, which the system or the host program may prefer, must have no way in.
    assert "cblas_" not in run("nm", "--dynamic", "--undefined-only", library)


def test_each_header_stands_alone_in_c_and_cpp(prefix, root):
    headers = sorted(prefix.glob("include/cadkl/*.h"))
    assert headers and [path.name for path in headers] == sorted(os.listdir(root / "include/cadkl"))
    for header in headers:
        for language in (["gcc", "-std=c99", "-xc"], ["g++", "-std=c++11", "-xc++"]):
            run(*language, "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only",
                f"-I{prefix}/include", header)


def test_find_package(prefix, root, samples, tmp_path):
    check_consumer(build_consumer(root, tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}"), samples, tmp_path)


def test_pkg_config(prefix, root, samples, tmp_path):
    folder = next(prefix.glob("lib*/**/pkgconfig"))
    environment = {**os.environ, "PKG_CONFIG_PATH": str(folder), "LD_LIBRARY_PATH": str(folder.parent)}
    flags = run("pkg-config", "--cflags", "--libs", "cadkl", env=environment)
    run("gcc", root / "tests/consumer/main.c", "-o", tmp_path / "consumer", *shlex.split(flags))
    check_consumer(tmp_path / "consumer", samples, tmp_path, env=environment)


def test_a_program_that_links_the_same_hdf5(build, root, samples, tmp_path):
    """It holds its own copies of HDF5's variables, which the companion must use too."""
    (tmp_path / "host.c").write_text("#include <hdf5.h>\nhid_t own(void) { return H5P_FILE_ACCESS; }\n")
    run("gcc", root / "tests/consumer/main.c", tmp_path / "host.c", "-o", tmp_path / "consumer",
        f"-I{root}/include", f"-L{build}", f"-Wl,-rpath,{build}", "-lcadkl",
        *run("pkg-config", "--cflags", "--libs", "hdf5-serial").split())
    check_consumer(tmp_path / "consumer", samples, tmp_path)


def test_fetch_content(root, samples, tmp_path):
    repository = tmp_path / "repository"
    for name in ("include", "src", "tools"):
        shutil.copytree(root / name, repository / name)
    shutil.copy(root / "CMakeLists.txt", repository)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run(*git, "init", "--initial-branch=main")
    run(*git, "add", ".")
    run(*git, "commit", "--no-gpg-sign", "--message=The working tree")
    program = build_consumer(root, tmp_path / "build", f"-DCADKL_URL={repository.as_uri()}")
    check_consumer(program, samples, tmp_path)


def options_in_help(cadkl, command):
    return re.findall(r"^  (?:-\w, )?(--[\w-]+)", cadkl(command, "--help").stdout, re.M)


def complete(prefix, *words):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _cadkl; echo "${COMPREPLY[@]}"'
    completion = prefix / "share/bash-completion/completions/cadkl"
    return run("bash", "-c", script, completion, "cadkl", *words).split()


def test_man_page_and_completion_know_every_option(cadkl, prefix):
    page = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou", prefix / "share/man/man1/cadkl.1"],
                          capture_output=True, text=True, check=True)
    assert page.stderr == ""
    commands = [word for word in complete(prefix, "") if not word.startswith("-")]
    assert commands == ["info", "solve", "modes", "sample", "project", "deviation", "fit"]
    for command in commands:
        options = options_in_help(cadkl, command)
        assert options and complete(prefix, command, "file", "--") == options
        assert all(re.search(rf"^ +(-\w, )?{option}\b", page.stdout, re.M) for option in options)


def test_completion_of_values(prefix):
    assert complete(prefix, "solve", "--kernel", "s") == ["sinusoidal", "separable-exponential"]
    assert complete(prefix, "solve", "--domain", "=", "v") == ["volume"]
    assert complete(prefix, "solve", "-o", "") == complete(prefix, "solve", "") == []
