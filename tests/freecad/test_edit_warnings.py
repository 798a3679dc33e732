"""After an edit, a support or a load means what it meant, or else is flagged or warned of."""

import math

import pytest
from real_freecad import SCRIPTS

RECOUNTED = {"L": "Its pattern has changed"}
REMNANT = {"L": "Little of its face is left"}
EIGHT = sorted(
    [round(50 + 15 * math.cos(turn * math.pi / 4), 3), round(20 + 15 * math.sin(turn * math.pi / 4), 3), 5]
    for turn in range(8)
)
# After each edit of edit_warnings.py: the centres of the faces, the flags, and words of the warnings.
EXPECTED = {
    "last of more": ([[90, 20, 5]], {}, ""),
    "middle of more": ([], RECOUNTED, ""),
    "all of more": ([[20 + 14 * n, 20, 5] for n in range(6)], {}, "from 3 to 6 copies. L was on all"),
    "count undone": ([[55, 20, 5]], {}, ""),
    "shorter row": ([[50, 20, 5]], {}, ""),
    "third of five, picked anew": ([[50, 20, 5]], {}, ""),
    "all of fewer": ([[20, 20, 5], [80, 20, 5]], {}, "from 3 to 2 copies"),
    "circle reversed": ([[50, 35, 5]], {}, ""),
    "one of eight": ([[50, 35, 5]], {}, ""),
    "eight supported": (EIGHT, {}, "Support 1 was on all"),
    "four of eight pinned": ([[35, 20, 5], [50, 5, 5], [50, 35, 5], [65, 20, 5]], {}, "stays where it was"),
    "one of five": ([], RECOUNTED, ""),
    "mirror moved": ([[70, 20, 5]], {}, ""),
    "both sides": ([[20, 20, 5], [70, 20, 5]], {}, ""),
    "circle redrawn": ([[90, 20, 5]], {}, ""),
    "circle reopened": ([[90, 20, 5]], {}, ""),
    "circle elsewhere": ([], {"L": "Its face is gone"}, ""),
    "covered": ([], REMNANT, ""),
    "uncovered": ([[100, 20, 5]], {}, ""),
    "thin end": ([[100, 20, 0.25]], {}, ""),
    "thin bore": ([[50, 20, 0.25]], {}, ""),
    "stepped": ([], REMNANT, ""),
    "narrowed": ([[100, 35.5, 5]], {}, "Only 30 % is left of a face of L"),
    "body moved": ([[150, 20, 5]], {}, ""),
    "parent turned": ([[-20, 150, 5]], {}, ""),
    "moved back": ([[100, 20, 5]], {}, ""),
    "lever changed": ([[110, 20, 5]], {}, "The faces of Lever have moved by 10 mm"),
    "point given again": ([[110, 20, 5]], {}, ""),
    "released": ([[90, 20, 105]], {}, ""),
}
POINTS = {
    "body moved": [170, 20, 5],
    "parent turned": [-20, 170, 5],
    "moved back": [120, 20, 5],
    "lever changed": [120, 20, 5],
    "point given again": [130, 20, 5],
    "released": [120, 20, 105],
}


@pytest.fixture(scope="module")
def seen(freecad):
    return freecad.run(SCRIPTS / "edit_warnings.py")


@pytest.mark.parametrize("edit", EXPECTED)
def test_an_entry_keeps_its_meaning_or_says_so(seen, edit):
    faces, flags, words = EXPECTED[edit]
    assert (seen[edit]["faces"], seen[edit]["flags"]) == (faces, flags)
    assert words in " ".join(seen[edit]["warnings"])
    assert bool(seen[edit]["warnings"]) == bool(words)


@pytest.mark.parametrize("edit", POINTS)
def test_a_remote_point_moves_with_the_part(seen, edit):
    assert seen[edit]["at"] == [pytest.approx(POINTS[edit])]
