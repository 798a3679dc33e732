import math
import re
from pathlib import Path

import pytest
from real_freecad import SCRIPTS

CHECKS = SCRIPTS / "checks.py"

SAVE = """
import freecad_bracket
document = freecad_bracket.build()
document.saveAs(arguments["path"])
result = document.XVoxelStudy.XVoxelStudy
"""
REOPEN = """
import importlib.util, FreeCAD
assert importlib.util.find_spec("xvoxel_freecad") is None
document = FreeCAD.openDocument(arguments["path"])
document.Pocket.Length = 3
document.recompute()
document.save()
FreeCAD.closeDocument(document.Name)
document = FreeCAD.openDocument(arguments["path"])
result = [document.XVoxelStudy.XVoxelStudy, document.XVoxelStudy.Part.Name, all(o.isValid() for o in document.Objects)]
"""
STORED = """
import FreeCAD, xvoxel_freecad as xv
from xvoxel_freecad.faces import anchors
from xvoxel_freecad.parameters import dimensions
document = FreeCAD.openDocument(arguments["path"])
(study,) = xv.studies(document)
result = study.read()
result["values"] = {key: dimensions.read(document, key) for key in result["parameters"]}
dimensions.write(document, "Dimensions.thickness", 12)
document.recompute()
for entry in result["supports"] + result["loads"]:
    names = [name for anchor in entry["faces"] for name in anchors.resolve(study.part, anchor)]
    entry["faces"] = sum(study.part.Shape.getElement(name).Area for name in names)
"""


@pytest.fixture(scope="module")
def failures(freecad):
    return freecad.run(CHECKS)


@pytest.mark.parametrize("check", re.findall(r"^def check_(\w+)", CHECKS.read_text("utf-8"), re.MULTILINE))
def test_in_freecad(failures, check):
    assert failures[check] is None, failures[check]


def test_freecad_keeps_a_study_without_the_workbench(freecad, tmp_path):
    path = tmp_path / "bracket.FCStd"
    stored = freecad.run(SAVE, path=path)
    assert '"Weight"' in stored
    assert freecad.run(REOPEN, addon=False, path=path) == [stored, "Body", True]
    assert not re.search("error|exception|traceback|no module", freecad.output, re.IGNORECASE), freecad.output


def test_a_stored_freecad_document_of_format_1_opens_and_its_faces_follow_an_edit(freecad):
    """The sample, as FreeCAD 0.20 saved it. Never make this file anew: a new format gets a new file."""
    study = freecad.run(STORED, path=Path(__file__).parents[1] / "stored" / "freecad_study_1.FCStd")
    assert study["material"] == "aluminium"
    assert study["supports"] == [
        {"name": "Bolts", "fix": "xyz", "faces": pytest.approx(2 * 64 * math.pi)},
        {"name": "Wall", "fix": "normal", "faces": pytest.approx(40 * 52 - 32 * math.pi)},
    ]
    assert study["loads"] == [{"name": "Weight", "force": [0, 0, -600], "faces": pytest.approx(120 * math.pi)}]
    assert study["values"] == {"Dimensions.thickness": 10, "Pocket.Length": 4, "Slot.Constraints.radius": 10}
    assert study["parameters"]["Dimensions.thickness"] == {"min": 6, "max": 16}
    assert study["optimize"] == {"minimize": "mass", "subject_to": ["max_displacement <= 0.5 mm"]}
