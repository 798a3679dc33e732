import cadquery as cq
import numpy as np
import pytest
from OCP.IGESControl import IGESControl_Writer

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of

W = cq.Workplane
VOLUME = 4 * (200 - 4 * np.pi)


def plate():
    return W().box(20, 10, 4).faces(">Z").workplane().hole(4)


@pytest.fixture
def model():
    model = xv.Model()
    model.add(plate)
    return model


def write_iges(shape, path):
    writer = IGESControl_Writer("MM", 0)
    writer.AddShape(shape.wrapped)
    writer.Write(str(path))


@pytest.mark.parametrize("name", ["a.step", "Tête à.STP", "a.brep"])
def test_round_trip_is_silent(model, tmp_path, capfd, name):
    model.export(tmp_path / name)
    shape = xv.read_model(tmp_path / name).shape()
    assert shape.Volume() == pytest.approx(VOLUME)
    assert {face.geomType() for face in shape.Faces()} == {"PLANE", "CYLINDER"}
    assert capfd.readouterr().out == ""


def test_stl(model, tmp_path):
    model.export(tmp_path / "a.stl")
    facets = np.fromfile(tmp_path / "a.stl", [("values", "<f4", (4, 3)), ("spare", "<u2")], offset=84)
    assert np.linalg.det(facets["values"][:, 1:]).sum() / 6 == pytest.approx(VOLUME, rel=1e-3)


def test_iges_faces_are_sewn_with_their_cavity(tmp_path):
    write_iges(plate().cut(W().center(6, 0).box(2, 2, 2)).val(), tmp_path / "a.igs")
    assert xv.read_model(tmp_path / "a.igs").shape().Volume() == pytest.approx(VOLUME - 8, rel=1e-4)


def test_a_step_file_in_metres(model, tmp_path):
    model.export(tmp_path / "a.step")
    (tmp_path / "b.step").write_text((tmp_path / "a.step").read_text().replace(".MILLI.", "$"))
    assert xv.read_model(tmp_path / "b.step").shape().BoundingBox().xlen == pytest.approx(20000)


def test_assemblies_are_fused_and_strays_ignored(tmp_path):
    bodies = [W().box(2, 2, 2).translate((x, 0, 0)).val() for x in (0, 2, 3, 9)]
    strays = [cq.Face.makePlane(50, 50), cq.Edge.makeCircle(40)]
    cq.Compound.makeCompound(bodies + strays).exportStep(str(tmp_path / "a.step"))
    shape = xv.read_model(tmp_path / "a.step").shape()
    assert sorted(body.Volume() for body in shape.Solids()) == pytest.approx([8, 20])


@pytest.mark.parametrize("suffix", ["step", "brep", "igs"])
def test_damaged_files(model, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    write_iges(plate().val(), path) if suffix == "igs" else model.export(path)
    whole = path.read_bytes()
    cuts = [(whole[: int(share * len(whole))], "truncated") for share in (0.3, 0.6, 0.9, 0.97)]
    for content, message in [(b"", "empty"), (b"Dear supplier", "not in the"), *cuts]:
        path.write_bytes(content)
        with pytest.raises(xv.XVoxelError, match=message):
            xv.read_model(path)


def test_files_without_a_solid(tmp_path):
    cq.Compound.makeCompound(plate().val().Faces()[1:]).exportStep(str(tmp_path / "open.step"))
    for name, message in (("open.step", "do not close"), ("none.step", "Cannot read"), ("a.dwg", "ends in")):
        with pytest.raises(xv.XVoxelError, match=message):
            xv.read_model(tmp_path / name)


def test_a_failed_export_keeps_the_old_file(model, tmp_path):
    (tmp_path / "a.step").write_text("old")
    model.cut(lambda: W().box(50, 50, 50), name="everything")
    with pytest.raises(xv.XVoxelError, match="no material"):
        model.export(tmp_path / "a.step")
    assert (tmp_path / "a.step").read_text() == "old"


@pytest.mark.parametrize("ending", ["result = part", "show_object(part, name='part')"])
def test_an_ordinary_script(tmp_path, capfd, ending):
    (tmp_path / "part.py").write_text(
        "import cadquery as cq\n"
        "length, width = 20, 10.0\n"
        "holes: int = 2\n"
        "total = 0\n"
        "part = cq.Workplane().box(length, width, 2)\n"
        "for i in range(holes):\n"
        "    total += 1\n"
        "    part = part.cut(cq.Workplane().center(3 * i, 0).box(1, 1, 9))\n"
        "print(total)\n"
        f"cq.exporters.export(part, {str(tmp_path / 'mine.step')!r})\n" + ending
    )
    model = xv.read_model(tmp_path / "part.py", material="steel")
    assert model.parameters == {"length": 20, "width": 10, "holes": 2}
    model.set(length=30.5, holes=3)
    assert model.shape().Volume() == pytest.approx(2 * (305 - 3))
    assert state_of(model).design().integers == {"holes"}
    assert capfd.readouterr().out == ""
    assert not (tmp_path / "mine.step").exists()


@pytest.mark.parametrize(
    ("source", "message"),
    [("x = (", "syntax error at line 1"), ("x = 1\n1 / 0", "ZeroDivisionError at line 2"), ("x = 1", "gives no part")],
)
def test_broken_scripts(tmp_path, source, message):
    (tmp_path / "part.py").write_text(source)
    with pytest.raises(xv.XVoxelError, match=message):
        xv.read_model(tmp_path / "part.py")


SCRIPT = """import cadquery as cq
length, diameter, holes = 40, 4, 2
result = cq.Workplane().box(length, 20, 5)
for n in range(holes):
    result = result.faces(">Z").workplane(origin=(8 * n, 0, 0)).hole(diameter)
"""


def test_an_edit_of_a_scripts_last_cuts_keeps_its_body(tmp_path):
    (tmp_path / "part.py").write_text(SCRIPT)
    model = xv.read_model(tmp_path / "part.py", material="steel")
    body = state_of(model).design().tools[0].solid
    for diameter, holes in ((6, 2), (6, 0), (3, 3)):
        model.set(diameter=diameter, holes=holes)
        assert state_of(model).design().tools[0].solid is body
        assert model.shape().Volume() == pytest.approx(4000 - holes * 5 * np.pi * diameter**2 / 4)
    model.set(length=50)
    assert model.shape().Volume() == pytest.approx(5000 - 15 * np.pi * 9 / 4)


@pytest.mark.parametrize("ending", ["result = result.translate((1, 0, 0))", "result.val().move(cq.Location(1, 0, 0))"])
def test_what_a_script_does_after_its_cuts_counts(tmp_path, ending):
    (tmp_path / "part.py").write_text(SCRIPT + ending)
    assert xv.read_model(tmp_path / "part.py").shape().BoundingBox().xmax == pytest.approx(21)


def test_scripts_get_the_modules_beside_them_as_they_are_now(tmp_path):
    def volume(folder, length):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "dimensions.py").write_text(f"LENGTH = {length}")
        script = tmp_path / folder / "part.py"
        script.write_text("import cadquery as cq, dimensions\nresult = cq.Workplane().box(dimensions.LENGTH, 1, 1)")
        return xv.read_model(script).shape().Volume()

    assert [volume("old", 2), volume("new", 3), volume("new", 10)] == pytest.approx([2, 3, 10])


@pytest.mark.parametrize(
    "ending",
    [
        "result = part.export('mine.step')",
        "show_object(part.export('mine.step'))",
        "result = part\nassert part.val().exportStl('mine.step')",
        "result = part\nfrom cadquery.occ_impl.exporters import export\nprint(export(part, 'mine.step'))",
    ],
)
def test_an_export_whose_value_is_used_writes_nothing(tmp_path, monkeypatch, ending):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part.py").write_text(f"import cadquery as cq\npart = cq.Workplane().box(2, 3, 4)\n{ending}")
    assert xv.read_model("part.py").shape().Volume() == pytest.approx(24)
    assert not (tmp_path / "mine.step").exists()


def test_a_script_with_a_dataclass(tmp_path):
    (tmp_path / "part.py").write_text(
        "from __future__ import annotations\n"
        "import dataclasses, cadquery as cq\n"
        "@dataclasses.dataclass\n"
        "class Sizes:\n"
        "    width: float = 3\n"
        "result = cq.Workplane().box(2, Sizes().width, 4)\n"
    )
    assert xv.read_model(tmp_path / "part.py").shape().Volume() == pytest.approx(24)


def test_a_pattern_can_be_resized_after_one_of_its_holes_was_moved(tmp_path):
    W().box(100, 40, 8).faces(">Z").workplane().rarray(20, 1, 4, 1).hole(5).val().exportStep(str(tmp_path / "a.step"))
    model = xv.read_model(tmp_path / "a.step")
    model.set({"hole1.y": 3})
    model.set({"pattern1.diameter": 6})
    assert (model.parameters["hole1.y"], model.parameters["hole1.diameter"]) == (3, 6)
    assert model.shape().Volume() == pytest.approx(8 * (100 * 40 - 4 * np.pi * 3**2))
