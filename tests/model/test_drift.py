"""After an edit, a support or a load means what it meant, or else is refused or warned of by its name."""

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of

W = cq.Workplane
GRID = {"cell_size": 12, "order": 1}
FLANGE = """
import cadquery as cq
n = 4
result = cq.Workplane().box(60, 60, 6).faces(">Z").workplane().polarArray(20, 0, 360, n).hole(6)
"""


def warned(model):
    """The warnings that name a support or a load."""
    found = xv.Simulation(model, **GRID).solve().warnings
    return " ".join(text for text in found if "load 1 on" in text or "support 1 on" in text)


def loaded_centres(model):
    design = state_of(model).design()
    faces = [(tool, face) for tool in design.tools for face in range(len(tool.face_ids))]
    faces = [(tool, face) for tool, face in faces if tool.face_ids[face] in design.loads[0].region.faces]
    return [tool.solid.surfaces.boxes[face].mean(axis=0)[:2] for tool, face in faces]


@pytest.fixture(params=["features", "script"])
def flange(request, tmp_path):
    """Holes at a radius of 20, the first on the x axis."""
    if request.param == "script":
        (tmp_path / "flange.py").write_text(FLANGE)
        return xv.read_model(tmp_path / "flange.py", material="steel")
    model = xv.Model(material="steel")
    model.parameter("n", 4)
    model.add(lambda: W().box(60, 60, 6), name="plate")
    model.cut(lambda n: W().polarArray(20, 0, 360, n).circle(3).extrude(50, both=True), name="holes")
    return model


def test_a_load_stays_on_its_hole_at_any_count_or_is_refused(flange):
    flange.support(flange.faces("<X"))
    flange.load(flange.faces(at=(0, 23, 0)), force=(0, 0, 1))
    for count in (5, 3, 6):
        flange.set(n=count)
        with pytest.raises(xv.XVoxelError, match=r"load 1 .* no longer exists"):
            state_of(flange).design()
    flange.set(n=8)
    assert np.allclose(loaded_centres(flange), [[0, 20]], atol=1e-4)
    assert not warned(flange)


def test_bolts_that_a_pattern_has_gained_are_warned_of(flange):
    for bolt in [(23, 0, 0), (0, 23, 0), (-23, 0, 0), (0, -23, 0)]:
        flange.support(flange.faces(at=bolt))
    flange.load(flange.faces(">X"), force=(0, 0, 1))
    flange.set(n=8)
    assert "grown from 4 to 8 like faces, and only 4 of them" in warned(flange)
    flange.set(n=4)
    assert not warned(flange)


def test_a_grid_of_holes_that_is_rearranged_is_not_passed_over():
    model = xv.Model(material="steel")
    model.parameter("rows", 2)
    model.parameter("columns", 3)
    model.add(
        lambda rows, columns: W().box(60, 60, 6).faces(">Z").workplane().rarray(16, 16, columns, rows).hole(4),
        name="part",
    )
    model.support(model.faces("<X"))
    model.load(model.faces(at=(17.9, 8, 0)), force=(0, 0, 1))
    model.set(rows=3, columns=2)
    assert "has another count" in warned(model)


def beam(**keys):
    model = xv.Model(material="steel")
    for name, value in {"length": 100.0, "height": 10.0, "width": 2.0}.items():
        model.parameter(name, value)
    bar = model.add(lambda length, height: W().box(length, 20, height, centered=(False, True, True)), name="bar")
    model.add(lambda length, height, width: W().box(30, width, height).translate((length, 0, 0)), name="tip")
    model.support(bar.faces("<X"))
    model.load(bar.faces(">X"), force=(0, 0, -1), **keys)
    return model


def test_a_remnant_is_warned_of_but_a_smaller_face_is_not():
    model = beam()
    model.set(width=19)
    assert "acts on 10 mm², which is 6 % of what was selected" in warned(model)
    model.set(width=2, height=2)
    assert not warned(model)


def test_a_remote_point_whose_faces_move_is_warned_of():
    model = beam(at=(120, 0, 0))
    model.set(height=8)
    assert not warned(model)
    model.set(length=110)
    assert "have moved by 10 mm, but its remote point has stayed" in warned(model)


def read(shape, tmp_path):
    shape.Solids()[0].exportStep(str(tmp_path / "part.step"))
    model = xv.read_model(tmp_path / "part.step", material="steel")
    model.support(model.faces("<X"))
    return model


def offset_at(model, point):
    """The name of the offset of the face under a point."""
    catalog, vertex = state_of(model).tree.imported.catalog, cq.Vertex.makeVertex(*point)
    for name, found in catalog.features.items():
        if any(cq.Face(catalog.solid.surfaces.faces[face]).distance(vertex) < 1e-6 for face in found.faces):
            return f"{name}.{next(iter(found.values))}"


def test_a_patch_follows_the_offsets_of_its_plane_and_of_a_neighbour(tmp_path):
    patch = cq.Face.makeFromWires(cq.Wire.makeCircle(5, (40, 0, 5), (0, 0, 1)))
    model = read(W().box(60, 20, 10, centered=(False, True, True)).val().split(patch), tmp_path)
    model.load(model.faces(at=(40, 0, 5), alone=True), traction=(1, 0, 0))
    top, end = offset_at(model, (10, 0, 5)), offset_at(model, (60, 0, 0))
    for values, height in [({top: 1}, 6), ({top: -2}, 3), ({end: 4}, 3), ({top: 0, end: 0}, 5)]:
        model.set(values)
        result = xv.Simulation(model, **GRID).solve()
        (reaction,) = result.reactions.values()
        assert reaction.force[0] == pytest.approx(-25 * np.pi, rel=0.01)
        assert not [text for text in result.warnings if "load 1" in text]
        assert model.shape().BoundingBox().zmax == pytest.approx(height)
        assert abs(reaction.moment[1]) == pytest.approx(25 * np.pi * (height - reaction.at[2]), rel=0.02)


def test_a_band_on_a_shaft_is_back_when_its_offset_is_undone(tmp_path):
    shaft = W("YZ").circle(8).extrude(30).union(W("YZ", origin=(30, 0, 0)).circle(8).extrude(10), clean=False)
    model = read(shaft.val(), tmp_path)
    model.load(model.faces(at=(35, 0, 8), alone=True), traction=(1, 0, 0))
    name = offset_at(model, (10, 0, 8))
    start = model.parameters[name]
    model.set({name: start + 1})
    with pytest.raises(xv.XVoxelError, match=r"load 1 .* only some of the faces"):
        state_of(model).design()
    model.set({name: start})
    assert xv.Simulation(model, **GRID).solve().reaction[0] == pytest.approx(-160 * np.pi, rel=0.01)
