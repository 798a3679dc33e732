"""What compare reports, on revisions whose changes are known."""

import cadquery as cq
import numpy as np
import pytest
from OCP.BRepBuilderAPI import BRepBuilderAPI_NurbsConvert
from OCP.ShapeUpgrade import ShapeUpgrade_ShapeDivideClosed
from scipy.spatial.transform import Rotation

import xvoxel_occ as xv
from xvoxel_occ.revisions.compare import compare

HOLES = [(15, 10, 6), (15, -10, 6), (80, 4, 10)]
MOVED = [*HOLES[:2], (84, 7, 10)]
POCKET = [(50, -5, 16, 10)]


def counts(found):
    return [len(each) for each in (found.same_faces, found.changed_faces, found.added_faces, found.removed_faces)]


def exported_elsewhere(part):
    """With its bores in halves, and its faces in another order."""
    divider = ShapeUpgrade_ShapeDivideClosed(part.val().wrapped)
    divider.Perform()
    return cq.Solid.makeSolid(cq.Shell.makeShell(cq.Shape.cast(divider.Result()).Faces()[::-1]))


def test_compare_tells_of_one_pocket_added_and_one_hole_moved(plate, saved):
    found = compare(saved(plate(HOLES)), saved(exported_elsewhere(plate(MOVED, POCKET))))
    assert str(found).splitlines() == [
        "1 pocket added and 1 hole moved:",
        "  1. pocket added at (50, -5, 6): length 16, width 10, depth 2 mm",
        "  2. hole at (80, 4, 3) moved by 5 mm, to (84, 7, 3)",
        "Faces: 6 same, 3 changed, 5 added, 0 removed.",
    ]
    assert found.motion is None
    (bore,) = (face for face in found.changed_faces if face.surface == "cylinder")
    assert [
        np.hypot(x - a, y - b) for (x, y, _), (a, b) in ((bore.old, (80, 4)), (bore.new, (84, 7)))
    ] == pytest.approx([5, 5])


@pytest.mark.parametrize("seed", range(4))
def test_compare_finds_a_rigid_motion(plate, saved, seed):
    random = np.random.default_rng(seed)
    turn, shift = Rotation.random(rng=random).as_rotvec(degrees=True) * (seed > 0), random.uniform(-300, 300, 3)
    new = exported_elsewhere(plate(MOVED, POCKET)).rotate(
        (0, 0, 0), tuple(turn + 1e-30) if seed else (0, 0, 1), np.linalg.norm(turn)
    )
    found = compare(saved(plate(HOLES)), saved(new.translate(tuple(shift))))
    assert found.motion[:3] == pytest.approx(
        np.c_[Rotation.from_rotvec(turn, degrees=True).as_matrix(), shift], abs=1e-7
    )
    assert (repr(found), counts(found)) == ("<Comparison: 1 pocket added and 1 hole moved>", [6, 3, 5, 0])


@pytest.mark.parametrize(
    ("new", "words"),
    [
        ({"holes": HOLES}, []),
        ({"holes": HOLES[:2]}, ["hole at (80, 4, 3) removed: diameter 10 mm"]),
        ({"holes": [*HOLES[:2], (80, 4, 14)]}, ["hole at (80, 4, 3) resized: diameter 10 mm to 14 mm"]),
        ({"holes": [*HOLES[:2], (80, 4.01, 10)]}, ["hole at (80, 4, 3) moved by 0.01 mm, to (80, 4.01, 3)"]),
        # Turned over, the plate would fit exactly.
        ({"holes": [*HOLES[:2], (80, -4, 10)]}, ["hole at (80, 4, 3) moved by 8 mm, to (80, -4, 3)"]),
        (
            {"holes": [*HOLES[:2], (50, 0, 8)]},
            ["hole added at (50, 0, 3): diameter 8 mm", "hole at (80, 4, 3) removed: diameter 10 mm"],
        ),
        ({"holes": HOLES, "length": 130}, ["moved by 30 mm outward"]),
        ({"holes": HOLES, "thickness": 5}, ["moved by 1 mm inward"]),
    ],
)
def test_compare_words_each_change(plate, saved, new, words):
    found = compare(saved(plate(HOLES)), saved(plate(**new)))
    assert found.motion is None
    assert [change.text[-len(each) :] for change, each in zip(found.changes, words, strict=True)] == words


@pytest.mark.parametrize(
    ("pocket", "words"),
    [
        ((53, -5, 16, 10), "1 pocket moved"),
        ((25, 8, 16, 10), "1 pocket moved"),
        ((51, -5, 18, 10), "1 pocket resized"),
        ((80, -5, 12, 10), "1 pocket added and 1 pocket removed"),
    ],
)
def test_compare_follows_a_pocket(plate, saved, pocket, words):
    assert repr(compare(saved(plate((), POCKET)), saved(plate((), [pocket])))) == f"<Comparison: {words}>"


def test_compare_takes_a_longer_part_for_one_that_stayed(plate, saved):
    """More faces would fit if it were shifted by 20 mm."""
    old, new = (plate([(end - 10, y, 5) for y in (-12, 0, 12)], length=end) for end in (100, 120))
    found = compare(saved(old), saved(new))
    assert (found.motion, repr(found)) == (None, "<Comparison: 1 face moved and 3 holes moved>")


def test_compare_tells_a_turned_flange_from_turned_bolts(saved):
    def flange(start):
        return cq.Workplane().circle(30).circle(10).extrude(5).polarArray(22, start, 360, 4).circle(2).cutThruAll()

    old = saved(flange(0))
    assert repr(compare(old, saved(flange(20)))) == "<Comparison: 4 holes moved>"
    turned = compare(old, saved(flange(0).rotate((0, 0, 0), (0, 0, 1), 20)))
    assert Rotation.from_matrix(turned.motion[:3, :3]).as_rotvec(degrees=True) == pytest.approx([0, 0, 20], abs=1e-7)


def test_compare_sees_through_splines(plate, saved):
    def splines(part):
        return cq.Shape.cast(BRepBuilderAPI_NurbsConvert(part.val().wrapped).Shape())

    assert counts(compare(saved(plate(HOLES)), saved(splines(plate(HOLES))))) == [9, 0, 0, 0]
    new = splines(plate(HOLES, POCKET)).rotate((0, 0, 0), (1, 2, 3), 50)
    assert counts(compare(saved(splines(plate(HOLES))), saved(new))) == [8, 1, 5, 0]


def test_compare_refuses_bad_input(plate, saved, tmp_path):
    path = saved(plate())
    with pytest.raises(xv.XVoxelError, match="not a Workplane"):
        compare(path, plate())
    with pytest.raises(xv.XVoxelError, match=r"\.png or \.json"):
        compare(path, path).save(tmp_path / "a.vtu")
