"""From FreeCAD's tree to tool solids. No engine runs here."""

import pytest
from real_freecad import SCRIPTS

TOOLS = {
    "sketched": {"Pad": "add", "Pocket": "cut", "Through": "cut", "Hole": "cut", "Revolution": "add", "Groove": "cut"}
    | {"AdditiveLoft": "add", "SubtractivePipe": "cut", "AdditiveBox": "add", "SubtractiveSphere": "cut"},
    "patterned": {"Pad": "add", "Pocket": "cut"}
    | {f"{kind}Pattern.Pocket.{copy}": "cut" for kind in ("Linear", "Polar") for copy in (2, 3)}
    | {"Mirrored.Pocket.2": "cut", "Boss": "add"}
    | {f"MultiTransform.Boss.{copy}": "add" for copy in (2, 3, 4)},
    "misread": {"Pad": "add", "Pocket": "cut", "LinearPattern.removed": "cut"},
    "dressed": {"Pad": "add", "Thickness.removed": "cut", "Fillet.added": "add", "Chamfer.removed": "cut"}
    | {"Draft.added": "add"},
    "booleans": {"Box": "add", "Tube": "add", "Ball": "cut", "Hull": "intersect"},
}


@pytest.fixture(scope="module")
def trees(freecad):
    return freecad.run(SCRIPTS / "trees.py")


@pytest.mark.parametrize("name", TOOLS)
def test_the_tools_replay_to_freecads_shape(trees, name):
    assert list(trees[name]["tools"].items()) == list(TOOLS[name].items())
    assert trees[name]["volume"] == pytest.approx(1, abs=1e-6)
    assert trees[name]["offset"] < 1e-4


def test_only_an_edited_feature_gets_a_new_tool(trees):
    edits = trees["edits"]
    assert edits["first"] == ["Pad", "Pocket", "Second", "Fillet.removed"]
    assert (edits["deeper"], edits["touched"]) == (["Pocket"], [])


def test_a_suppressed_feature_is_left_out_and_a_failed_one_is_named(trees):
    assert trees["edits"]["suppressed"] == ["Pad", "Pocket", "Second"]
    assert "cannot recompute Second" in trees["edits"]["failed"]
