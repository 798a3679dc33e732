import cadquery as cq
import numpy as np
import pytest

from xvoxel_occ.cad.interop import shape_of
from xvoxel_occ.cad.overlaps import overlaps

W = cq.Workplane
BLANK = W().box(50, 10, 10)
DRILL = W().cylinder(10, 3)
PART = BLANK.cut(DRILL)
MILL = W().box(20, 6, 1).translate((0, 0, 4.5))

CASES = {
    "blank": ([PART, BLANK], [("inside", "a", "b", 5000 - 90 * np.pi)]),
    "copy": ([BLANK, W().box(50, 10, 10)], [("inside", "b", "a", 5000)]),
    "same object": ([BLANK, BLANK], [("inside", "b", "a", 5000)]),
    "buried": ([BLANK, W().box(2, 2, 2)], [("inside", "b", "a", 8)]),
    "cutter not yet applied": ([BLANK, W().cylinder(20, 3)], [("overlaps", "b", "a", 90 * np.pi)]),
    "drill": ([PART, DRILL], [("fills", "b", "a", 90 * np.pi)]),
    "long drill": ([PART, W().cylinder(300, 3)], [("fills", "b", "a", 2700 * np.pi)]),
    "shallow pocket": ([BLANK.cut(MILL), MILL], [("fills", "b", "a", 120)]),
    "stacked": ([BLANK, DRILL.translate((0, 0, 10))], []),
    "apart": ([BLANK, DRILL.translate((0, 0, 30))], []),
    "bush": ([PART, DRILL.cut(W().cylinder(10, 2))], []),
    "pin through two": ([PART, PART.translate((0, 0, 10)), W().cylinder(40, 3)], []),
    "in a corner": ([BLANK.cut(BLANK.translate((0, 5, 5))), BLANK.translate((0, 5, 5))], []),
}


@pytest.mark.parametrize("name", CASES)
def test_solids_that_swallow_others_are_told_from_those_that_touch(name):
    solids, expected = CASES[name]
    found = overlaps(dict(zip("abc", map(shape_of, solids), strict=False)))
    assert found == [(*names, pytest.approx(volume)) for *names, volume in expected]
