"""The manual is true to the product: its `sh` blocks run, its C compiles, and its links lead somewhere."""
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def lay_out_checkout(folder, cadkl):
    """A folder to type in, where tools/run is the program that is being tested."""
    for name in ("cad-samples", "docs"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "tools").mkdir()
    (folder / "tools/run").symlink_to(cadkl.path)
    (folder / "tools/cadkl").symlink_to(cadkl.path)


def lay_out_readers_files(folder):
    """What the manual calls part.step, mesh.inp and scan.csv."""
    shutil.copy(ROOT / "cad-samples/block.step", folder / "part.step")
    subprocess.run(["gmsh", "-3", "part.step", "-o", "mesh.inp"], cwd=folder, check=True, capture_output=True)
    nodes = (folder / "mesh.inp").read_text().partition("*NODE\n")[2].partition("*")[0]
    rows = [line.split(", ")[1:] for line in nodes.splitlines()]
    (folder / "scan.csv").write_text("x,y,z,deviation\n" + "".join(f"{x},{y},{z},{x}\n" for x, y, z in rows))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands_run(cadkl, page, tmp_path):
    script = "".join(blocks(page, "sh"))
    lay_out_checkout(tmp_path, cadkl)
    if "part.step" in script:
        lay_out_readers_files(tmp_path)
    done = subprocess.run(["bash", "-ex", "-o", "pipefail", "-c", script], cwd=tmp_path, capture_output=True,
                          text=True, env={**os.environ, "PATH": f"{tmp_path}/tools:{os.environ['PATH']}"})
    assert done.returncode == 0, done.stderr


def test_c_examples_work(cadkl, build, tmp_path):
    program, callback = blocks(ROOT / "docs/c-interface.md", "c")
    (tmp_path / "main.c").write_text(program + callback + "cadkl_covariance_fn *const fits = brownian;\n")
    lay_out_checkout(tmp_path, cadkl)
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "main.c", f"-I{ROOT}/include",
                    f"-L{build}", f"-Wl,-rpath,{build}", "-lcadkl"], cwd=tmp_path, check=True)
    printed = subprocess.run(["./a.out"], cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    expected = cadkl.json("solve", ROOT / "cad-samples/block.step", "--length", "20%")["eigenvalues"][0]
    assert float(printed.split()[2].rstrip(",")) == pytest.approx(expected, rel=1e-5)
    assert (tmp_path / "block.vtu").exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken, count = [], 0
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#:\s]*)(?:#([^)]*))?\)", page.read_text()):
            count += 1
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert count >= len(PAGES) and broken == []


def test_there_are_commands_to_run():
    assert blocks(ROOT / "README.md", "sh") and blocks(ROOT / "docs/commands.md", "sh")


def test_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_every_option_is_documented(cadkl):
    manual = "".join(page.read_text() for page in PAGES)
    commands = re.findall(r"^  cadkl (\w+)", cadkl("--help").stdout, re.M)
    assert "fit" in commands
    for command in commands:
        options = re.findall(r"^  (?:-\w, )?(--[\w-]+)", cadkl(command, "--help").stdout, re.M)
        assert options and [option for option in options if not re.search(rf"{option}\b", manual)] == []


@pytest.mark.parametrize("page", ["architecture.md", "contributing.md"])
def test_guides_name_files_and_symbols_that_exist(page):
    quoted = re.findall(r"(?<!`)`([\w./]+)`", (ROOT / "docs" / page).read_text())
    code = "".join(path.read_text() for path in (ROOT / "src").rglob("*.[ch]"))
    paths = [name for name in quoted if "/" in name and not name.startswith("build/")]
    symbols = [name for name in quoted if "_" in name and "/" not in name]
    assert paths and symbols
    assert [name for name in paths if not (ROOT / name).exists() and not (ROOT / "src" / name).exists()] == []
    assert [name for name in symbols if not re.search(rf"\b{name}\b", code)] == []
