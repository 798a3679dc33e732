import cadquery as cq
import pytest
from OCP.ShapeUpgrade import ShapeUpgrade_ShapeDivideClosed

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of


def flange(thickness):
    return cq.Workplane().circle(30).polarArray(20, 0, 360, 3).circle(4).extrude(thickness)


def in_halves(part):
    """As most CAD systems store bores."""
    divider = ShapeUpgrade_ShapeDivideClosed(part.val().wrapped)
    divider.Perform()
    return cq.Workplane(obj=cq.Shape.cast(divider.Result()))


def test_an_edit_of_a_chamfer_leaves_countersinks_alone(imported):
    plate = cq.Workplane().box(40, 20, 6).edges("|Z and >X and >Y").chamfer(2)
    model = imported(in_halves(plate.faces(">Z").workplane().cskHole(4, 8, 90)))
    model.suppress("chamfer1")
    assert len(state_of(model).tree.tools[0].solid.planar) == 6 + 2 + 2


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("halved", [False, True])
def test_a_pushed_face_leaves_no_strips_along_its_walls(imported, named, tmp_path, side, halved):
    part = flange(6).rotate((0, 0, 0), (1, 0, 0), 180).translate((0, 0, 6))
    model = imported(in_halves(part) if halved else part)
    model.set({named(model, (1, 1, 6 * side)): 0.05})
    model.export(tmp_path / "out.step")
    back = cq.importers.importStep(str(tmp_path / "out.step")).val()
    assert sorted(face.geomType() for face in back.Faces()) == ["CYLINDER"] * 4 + ["PLANE"] * 2
    assert min(edge.Length() for edge in back.Edges()) > 1
    assert back.Volume() == pytest.approx(flange(6.05).val().Volume(), rel=1e-6)


def test_iges_is_exported_in_mm(imported, tmp_path):
    imported(flange(6)).export(tmp_path / "out.IGS")
    assert xv.read_model(tmp_path / "out.IGS").shape().Volume() == pytest.approx(flange(6).val().Volume(), rel=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_step_file_that_went_through_a_text_editor(saved, encoding):
    path = saved(cq.Workplane().box(2, 3, 4))
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert xv.read_model(path).shape().Volume() == pytest.approx(24)
