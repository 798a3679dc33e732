"""The work on a part with many features, and on its first edit, must follow what is changed."""

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.cad import booleans, topology, validity
from xvoxel_occ.cad.meshing import tessellation
from xvoxel_occ.cad.meshing.planes import filled
from xvoxel_occ.cad.meshing.welding import is_closed
from xvoxel_occ.cad.recognition.face_graph import FaceGraph
from xvoxel_occ.cad.recognition.holes import _Hole, holes_of
from xvoxel_occ.cad.solid import Solid
from xvoxel_occ.domain import tessellation as placing
from xvoxel_occ.domain.frame import Frame
from xvoxel_occ.model.model import state_of
from xvoxel_occ.voxels.facets.faceting import area_vectors

W = cq.Workplane


def block():
    return W().box(60, 40, 4, centered=(True, True, False))


def plate(columns=5, rows=3):
    return block().faces(">Z").workplane().rarray(10, 10, columns, rows).hole(5)


def spy(monkeypatch, owner, name):
    """The arguments of each later call."""
    calls = []
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(arguments) or original(*arguments))
    return calls


def corners_of(solid):
    mesh = solid.mesh(0.2)
    return mesh.points[mesh.triangles]


def volume_within(corners):
    return np.linalg.det(corners).sum() / 6


@pytest.fixture
def few_are_many(monkeypatch):
    monkeypatch.setattr(topology, "_MANY_WIRES", 4)


def test_pairs_of_boxes_are_those_of_the_whole_table():
    lows = np.random.default_rng(0).random((500, 3))
    boxes = np.stack([lows, lows + 0.05], axis=1)
    boxes[0] = [[0, 0, 0.5], [1, 1, 0.5]]
    expected = np.nonzero(topology.overlapping(boxes[:300], boxes, 0.01))
    assert np.array_equal(topology.overlapping_pairs(boxes[:300], boxes, 0.01), expected)


@pytest.mark.parametrize(
    ("centre", "radius", "is_valid"),
    [((25, 15), 2, True), ((-17, -10), 2, False), ((-20, -10), 1, False), ((50, 0), 2, False), ((29, 0), 2, False)],
    ids=["apart", "crossing a hole", "within a hole", "outside", "crossing the outline"],
)
def test_a_perforated_solid_is_checked_in_pieces(few_are_many, monkeypatch, centre, radius, is_valid):
    face = plate().faces("<Z").val()
    extra = cq.Wire.makeCircle(radius, (*centre, 0), (0, 0, 1))
    wires = [*topology.wires_of(face.wrapped), extra.wrapped]
    solid = cq.Solid.extrudeLinear(cq.Face(topology.face_with(face.wrapped, wires)), (0, 0, 4))
    checked = spy(monkeypatch, validity, "_passes")
    assert validity.is_valid(solid.wrapped) == is_valid
    assert any(shape.IsSame(solid.wrapped) for (shape,) in checked) != is_valid


def test_a_perforated_solid_with_a_gap_is_not_valid(few_are_many):
    shell = cq.Shell.makeShell(plate().faces("not <X").vals())
    solid = cq.Solid.makeSolid(shell)
    assert not solid.isValid()
    assert not validity.is_valid(solid.wrapped)


def test_a_perforated_plane_is_filled_without_the_kernel(few_are_many, monkeypatch):
    part = plate().cut(W().box(50, 1, 10).translate((10, 3.2, 0)))
    given = spy(monkeypatch, tessellation, "kernel_patches")
    solid = Solid.of(part.val().wrapped)
    assert is_closed(solid.mesh(0.2).triangles)
    assert [max(face.NbChildren() for face in topology.faces_of(call[0])) for call in given] == [1]
    assert volume_within(corners_of(solid)) == pytest.approx(part.val().Volume(), rel=2e-3)


def test_sides_that_delaunay_would_cross_are_kept():
    outline = [(0, 0), (10, 0), (10, 3), (0, 3)]
    slit = [(1, 1), (1, 1.1), (9, 1.1), (9, 1)]
    hole = [(5, 1.2), (4.9, 1.3), (5.1, 1.3)]
    points = np.array([(*each, 0) for each in outline + slit + hole])
    sides = np.array([(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (8, 9), (9, 10), (10, 8)])
    areas = area_vectors(points[filled(points, sides, np.array([0.0, 0.0, 1.0]))])[:, 2]
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(30 - 0.8 - 0.01)
    points[8:, 1] -= 0.15
    assert filled(points, sides, np.array([0.0, 0.0, 1.0])) is None


def test_a_hole_does_not_look_at_all_the_others(monkeypatch):
    calls = spy(monkeypatch, _Hole, "_polar")
    counts = []
    for columns, rows in ((2, 1), (5, 4)):
        calls.clear()
        assert len([*holes_of(FaceGraph(Solid.of(plate(columns, rows).val().wrapped)))]) == columns * rows
        counts.append(sum(points.size for _, points in calls) / (columns * rows))
    assert counts[1] < 1.5 * counts[0]


EDITS = {
    "hole1.diameter": (plate, 6),
    "face1.offset": (plate, -1),
    "pocket1.depth": (lambda: plate(5, 1).faces(">Z").workplane().center(-20, 12).rect(6, 4).cutBlind(-2), 3),
    "boss1.height": (lambda: plate(5, 1).faces(">Z").workplane().center(-20, 12).circle(3).extrude(2), 3),
    "fillet1.radius": (lambda: plate().edges("|Z and <X").fillet(3), 2),
}


@pytest.mark.parametrize("name", EDITS)
def test_a_first_edit_needs_no_boolean_and_keeps_the_other_triangles(imported, monkeypatch, name):
    build, value = EDITS[name]
    model = imported(build())
    before = state_of(model).tree.tools[0].solid
    old = corners_of(before)
    operations = spy(monkeypatch, booleans, "_run")
    meshed = spy(monkeypatch, tessellation, "kernel_patches")
    model.set({name: value})
    base = state_of(model).tree.tools[0].solid
    new = corners_of(base)
    assert not operations
    assert max(len(topology.faces_of(call[0])) for call in meshed or [(topology.compound([]),)]) <= 6
    assert cq.Shape.cast(base.shape).isValid()
    assert is_closed(base.mesh(0.2).triangles)
    assert volume_within(new) == pytest.approx(cq.Shape.cast(base.shape).Volume(), rel=2e-3)
    is_far = (old[..., 0] > 0).all(axis=1) & ~(before.planar[before.mesh(0.2).faces] & name.startswith("fillet"))
    assert is_far.sum() > 100
    assert {each.tobytes() for each in old[is_far]} <= {each.tobytes() for each in new}


def test_editing_another_feature_keeps_the_tool_of_the_first(imported):
    model = imported(plate(2, 1))
    model.set({"hole1.diameter": 6})
    first = state_of(model).tree.built["hole1"].tool.solid
    model.set({"hole2.diameter": 4})
    assert state_of(model).tree.built["hole1"].tool.solid is first


def test_a_fillet_that_ends_within_a_wider_face_is_taken_off(imported, same):
    def bracket(radius):
        web = W().box(10, 20, 20, centered=(True, True, False))
        fillet = W().box(radius, 20, radius, centered=(False, True, False)).translate((5, 0, 4))
        return (
            block()
            .union(web)
            .union(fillet.cut(W("XZ").center(5 + radius, 4 + radius).circle(radius).extrude(20, both=True)))
        )

    model = imported(bracket(3))
    model.set({"fillet1.radius": 5})
    same(model, bracket(5))


def test_a_hole_with_a_pin_of_the_same_part_in_it_is_refused(imported):
    arm = W().box(60, 10, 2).translate((0, 0, 9)).union(W().box(4, 10, 6).translate((28, 0, 7)))
    model = imported(plate(1, 1).union(arm).union(W().workplane(offset=2).circle(1).extrude(7)))
    with pytest.raises(xv.XVoxelError, match="Cannot edit 'hole1'"):
        model.set({"hole1.diameter": 6})


def test_a_face_with_a_small_lip_just_over_it_is_refused(imported, named):
    post = W().box(2, 2, 6, centered=(True, True, False)).translate((31, 19, 0))
    lip = W().box(4, 2, 1, centered=(True, True, False)).translate((28, 19, 4.05))
    model = imported(block().union(post).union(lip))
    with pytest.raises(xv.XVoxelError, match="does not give the file's shape back"):
        model.set({named(model, (0, 0, 4)): -1})


def test_the_only_hole_into_a_cavity_is_refused(imported):
    hollow = W().box(20, 20, 20).cut(W().box(10, 10, 10)).cut(W().circle(2).extrude(20))
    with pytest.raises(xv.XVoxelError, match="cannot close the faces"):
        imported(hollow).set({"hole1.diameter": 5})


def test_equal_holes_in_a_moved_face_are_tucked_together(imported, named, monkeypatch):
    model = imported(plate(3, 1))
    model.set({named(model, (25, 15, 4)): -1})
    tools = state_of(model).design().tools

    def facets():
        base = placing.Tessellator(Frame(np.zeros(3), 5.0), 0.2).tessellation(tools, 1.0).facets[0].shape
        bores = ~np.isin(base.faces, tools[0].face_ids[tools[0].solid.planar])
        return np.unique(base.field.corners[bores].reshape(-1, 3).round(7), axis=0)

    calls = spy(monkeypatch, placing, "shifts_under")
    together = facets()
    assert max(len(call[3]) for call in calls) == 2
    monkeypatch.setattr(placing, "batches_of", lambda tucks, *_: [[number] for number in range(len(tucks))])
    assert together == pytest.approx(facets(), abs=1e-6)
