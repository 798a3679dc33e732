"""From a picked face to the faces that it stands for after an edit. No engine runs here."""

import math

import pytest
from real_freecad import SCRIPTS

BORE = [[80, 20, 5]]
BLEND = round(6 - 12 / math.pi, 3)  # a quarter circle's centre is 2r/π from its sides
# The centres of the faces that each anchor leads to after each edit of face_following.py.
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
    "ambiguous": [[]],
    "radii traded": [[[0, 5, 0]], [[0, 25, 0]]],
    "split": [[[20, 20, 10], [75, 20, 10]], [[75, 20, 10]]],
    "groove moved": [[[95, 20, 10]]],
    "portion removed": [[]],
    "pattern": [[], []],
}


@pytest.fixture(scope="module")
def followed(freecad):
    return freecad.run(SCRIPTS / "face_following.py")


@pytest.mark.parametrize("edit", CENTRES)
def test_an_anchor_stays_on_its_face_or_on_none(followed, edit):
    assert followed[edit] == CENTRES[edit]


def test_freecads_own_numbers_do_move(followed):
    assert followed["renumbered"]
