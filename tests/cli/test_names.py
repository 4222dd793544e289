"""What info says of a mesh's sets and of a model's named parts, and choosing parts by those names."""
import re

import pytest
from model_writers import Iges, Step, Z, block_faces
from pytest import approx
from sampling_support import BLOCK, gmsh, hexahedra, write_deck

SOLVE = ["--length", "50%", "--modes", 1, "--tol", 0.1]


def test_a_deck_is_described(cadkl, tmp_path):
    deck = write_deck(tmp_path / "m.inp", *hexahedra((3, 2, 1)), more=(
        "*NODE\n9000, -5, 0, 0\n*ELEMENT, TYPE=B31, ELSET=ROD\n900, 9000, 101\n"
        "*ELSET, ELSET=SOME\n11, 13, 13, ROD\n"))
    found = cadkl.json("info", deck, "--unit", "in")
    assert found["nodes"] == 25 and found["elements"] == {"lines": 1, "shells": 0, "solids": 6}
    assert found["bounds"] == [[-5, 0, 0], list(BLOCK)]
    assert (found["format"], found["unit"]) == ("Abaqus", "in")
    assert {entry["name"]: entry["count"] for entry in found["sets"]} == {
        "NALL": 24, "EALL": 6, "ROD": 1, "SOME": 3}
    assert re.search(r"element set +3 +SOME", cadkl("info", deck).stdout)


def test_an_assemblys_sets_count_over_its_instances(cadkl, tmp_path):
    part = write_deck(tmp_path / "m.inp", *hexahedra((2, 1, 1))).read_text()
    (tmp_path / "m.inp").write_text(
        f"*PART, NAME=Bar\n{part}*END PART\n*ASSEMBLY\n*INSTANCE, NAME=Left, PART=Bar\n*END INSTANCE\n"
        "*INSTANCE, NAME=Right, PART=Bar\n100, 0, 0\n*END INSTANCE\n*END ASSEMBLY\n")
    assert [tuple(entry.values()) for entry in cadkl.json("info", tmp_path / "m.inp")["sets"]] == [
        ("Bar", "part", 4), ("Left", "instance", 2), ("Right", "instance", 2), ("NALL", "node set", 24),
        ("EALL", "element set", 4)]


def test_each_listed_group_is_what_set_takes(cadkl, stored, tmp_path):
    gmsh(tmp_path, 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 10, 20, 10};'
                   'Box(2) = {10, 0, 0, 20, 20, 10};'
                   'Physical Volume("Left end", 7) = {1}; Physical Volume(8) = {2}; Mesh 3; Save "m.msh";')
    sets = cadkl.json("info", tmp_path / "m.msh")["sets"]
    assert [(entry["name"], entry.get("id")) for entry in sets] == [("Left end", "7"), ("8", None)]
    for entry in sets:
        assert entry["count"] == cadkl.json("modes", stored("block"), "--on", "m.msh", "--at", "cells",
                                            "--set", entry["name"], "-o", "m.csv", cwd=tmp_path)["values"]


@pytest.fixture(scope="module")
def assembly(samples, tmp_path_factory):
    """The flange and its four bolts, with names."""
    names = {"PRODUCT": ["Joint", r"Tr\\X2\\00E4\\X0\\ger \\X2\\4E2D\\X0\\", "Bolts", "Bolt, M8"],
             "MANIFOLD_SOLID_BREP": ["it''s <b>\\\\X\\\\1B[2J"],
             "ADVANCED_FACE": ["rim", "Seat", "seat", "100-200"]}
    text = (samples / "assembly.step").read_text()
    for name in names["PRODUCT"]:
        text = re.sub(r"PRODUCT\('[^']+',\s*'[^']*'", f"PRODUCT('','{name}'", text, count=1)
    for kind in "MANIFOLD_SOLID_BREP", "ADVANCED_FACE":
        for name in names[kind]:
            text = re.sub(rf"{kind}\(''", f"{kind}('{name}'", text, count=1)
    text = re.sub(r"(NEXT_ASSEMBLY_USAGE_OCCURRENCE\('(\d+)',\s*)'[^']*'", r"\1'place \2'", text)
    path = tmp_path_factory.mktemp("names") / "assembly.step"
    path.write_text(text)
    return path


def test_step_names_are_listed_as_text(cadkl, assembly):
    found = cadkl.json("info", assembly)
    assert [solid["names"] for solid in found["solid_list"]] == [
        ["Joint", "place 7", "Träger 中", "it's <b> [2J"],
        *(["Joint", "place 12", "Bolts", f"place {k}", "Bolt, M8"] for k in range(8, 12))]
    assert [face["name"] for face in found["face_list"][:5]] == ["rim", "Seat", "seat", "100-200", None]
    assert "Joint/place 12/Bolts/place 9/Bolt, M8\n" in cadkl("info", assembly).stdout


@pytest.mark.parametrize("option, names, numbers", [
    ("--solids", "bolt, m8", "2-5"), ("--solids", "place 9/Bolt, M8, Träger 中,5", "1,3,5"),
    ("--faces", "seat,RIM", "1,3"), ("--faces", "100-200,place 8", "4,9-13")])
def test_names_choose_parts(cadkl, assembly, option, names, numbers):
    by_name, by_number = (cadkl.json("solve", assembly, *SOLVE, option, words) for words in (names, numbers))
    assert by_name["eigenvalues"] == by_number["eigenvalues"] and by_name["measure"] == by_number["measure"]


def test_an_unknown_name_gets_those_there_are(cadkl, samples, assembly):
    def refusal(path, *words):
        return cadkl("solve", path, *SOLVE, *words, status=2).stderr

    assert "such as 'Bolts', 'Bolt, M8'\n" in refusal(assembly, "--solids", "1,bolt")
    assert "'Joint', 'place 7'" in refusal(assembly, "--solids", "nut")
    assert "names no face" in refusal(samples / "half-cylinder.xml", "--faces", "top")


def test_names_stay_text_in_the_report(cadkl, assembly, tmp_path):
    cadkl("solve", assembly, *SOLVE, "--solids", "it's <b> [2J", "--resolution", 4,
          "-o", tmp_path / "r.html")
    assert "<b> [2J" not in (tmp_path / "r.html").read_text()


def test_a_step_sheet_has_its_name(cadkl, tmp_path):
    step = Step()
    sheet = step.sheet(step.face(step.plane([0, 0, 0], Z), step.polygon([0, 0, 0], [2, 0, 0], [0, 2, 0])))
    path = step.write(tmp_path / "s.step", sheet)
    path.write_text(path.read_text().replace("MODEL(''", "MODEL('Skin'").replace("LL(''", "LL('NONE'"))
    assert cadkl.json("info", path)["face_list"][0]["names"] == ["Skin"]


def test_iges_labels_properties_and_subfigures(cadkl, tmp_path):
    iges = Iges()

    def label(entry, text):
        iges.directory[entry] = f"{iges.directory[entry]:56}{text:>8}{0:8}"
        return entry

    faces = [iges.bilinear(corners, status="00010000") for corners in block_faces()[:5]]
    label(faces[0], "FRONT")
    lid = iges.add(406, 1, "11HLid of hull", form=15, status="00010000")
    faces.append(label(iges.bilinear(block_faces()[5], (0, 1, 0, 1, 0, 1, lid), status="00010000"), "F6"))
    block = iges.add(308, 0, "5HBlock", 6, *faces, status="00010200")
    for k, text in enumerate(["LEFT", "RIGHT"]):
        label(iges.add(408, block, 100.0 * k, 0.0, 0.0, 1.0), text)
    path = iges.write(tmp_path / "b.igs")
    found = cadkl.json("info", path)
    assert [solid["names"] for solid in found["solid_list"]] == [["LEFT", "Block"], ["RIGHT", "Block"]]
    assert [face["name"] for face in found["face_list"]] == ["FRONT", *[None] * 4, "Lid of hull"] * 2
    assert cadkl.json("solve", path, *SOLVE, "--faces", "Lid of hull")["measure"] == approx(1200)
