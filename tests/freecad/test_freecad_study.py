import re

import pytest
from real_freecad import SCRIPTS

LOGIC = SCRIPTS / "panel_logic.py"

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


@pytest.fixture(scope="module")
def failures(freecad):
    return freecad.run(LOGIC)


@pytest.mark.parametrize("check", re.findall(r"^def check_(\w+)", LOGIC.read_text("utf-8"), re.MULTILINE))
def test_in_freecad(failures, check):
    assert failures[check] is None, failures[check]


def test_freecad_keeps_a_study_without_the_workbench(freecad, tmp_path):
    path = tmp_path / "bracket.FCStd"
    stored = freecad.run(SAVE, path=path)
    assert '"Weight"' in stored
    assert freecad.run(REOPEN, addon=False, path=path) == [stored, "Body", True]
    assert not re.search("error|exception|traceback|no module", freecad.output, re.IGNORECASE), freecad.output
