"""From FreeCAD's tree to tool solids, and from a picked face to today's faces. No engine runs here."""

import math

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
BORE, BLEND = [[80, 20, 5]], round(6 - 12 / math.pi, 3)  # a quarter circle's centre is 2r/π from its sides
# The centres of the faces that each anchor leads to after each edit of following.py.
CENTRES = {
    "through": [[[0, 20, 5]], BORE, [[30, 20, 5]], []],
    "flush with the bottom": [[]],
    "reordered": [[[0, 20, 5]], BORE, [[30, 20, 7]], [[40, 20, 4]]],
    "filleted": [[[0, 22, 5]], BORE, [[30, 20, 7]], [[40, 20, 4]]],
    "reopened": [[[0, 23, 5]], BORE, [[30, 20, 9]], [[40, 20, 8]], [[BLEND, BLEND, 5]]],
    "deleted": [[], []],
    "moved by the pitch": [[[60, 20, 5]]],
    "leapt": [[[10, 20, 5]]],
    "redrawn elsewhere": [[]],
    "in doubt": [[]],
    "radii traded": [[[0, 5, 0]], [[0, 25, 0]]],
    "split": [[[20, 20, 10], [75, 20, 10]], [[75, 20, 10]]],
    "groove moved": [[[95, 20, 10]]],
    "portion removed": [[]],
    "pattern": [[], []],
}


@pytest.fixture(scope="module")
def trees(freecad):
    return freecad.run(SCRIPTS / "trees.py")


@pytest.fixture(scope="module")
def followed(freecad):
    return freecad.run(SCRIPTS / "following.py")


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


@pytest.mark.parametrize("edit", CENTRES)
def test_an_anchor_stays_on_its_face_or_on_none(followed, edit):
    assert followed[edit] == CENTRES[edit]


def test_freecads_own_numbers_do_move(followed):
    assert followed["renumbered"]
