"""Whatever a file loses in reading, or a part in writing, is named."""

import json
import os
import re
from pathlib import Path

import cadquery as cq
import numpy as np
import pytest
from OCP.BRep import BRep_Builder
from OCP.Interface import Interface_Static
from OCP.RWStl import RWStl
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from OCP.TopoDS import TopoDS_Face, TopoDS_Shell, TopoDS_Solid

import xvoxel_occ as xv
from xvoxel_occ.cad.files.writing import _WRITERS, write_solid
from xvoxel_occ.cad.solid import Solid
from xvoxel_occ.cli.app import run
from xvoxel_occ.model.model import state_of

W = cq.Workplane
BEAM = W().box(100, 20, 10).val()
BOSS = W().cylinder(10, 5).translate((20, 0, 10)).val()
DRILL = W().cylinder(10, 3).val()


def written(path, *shapes):
    kind = {".step": "STEP", ".iges": "IGES", ".brep": "BREP"}[path.suffix]
    assert _WRITERS[kind][0](cq.Compound.makeCompound(shapes).wrapped, str(path))
    return path


def read(path, **options):
    """The volume, and the warnings that each result will have."""
    model = xv.read_model(path, material="steel", **options)
    return model.shape().Volume(), " ".join(state_of(model).design().notes)


def last_replaced(text, pattern, replacement):
    *_, last = re.finditer(pattern, text)
    return text[: last.start()] + replacement + text[last.end() :]


@pytest.mark.parametrize(
    ("pattern", "replacement", "told"),
    [
        (r"MANIFOLD_SOLID_BREP\('',#\d+", "MANIFOLD_SOLID_BREP('',#999999", "lists 2 solids, of which 1"),
        ("MANIFOLD_SOLID_BREP", "VENDOR_BODY", "could not be read"),
        ("CYLINDRICAL_SURFACE", "VENDOR_SURFACE", "lists 2 solids, of which 1"),
        ("ITEM_DEFINED_TRANSFORMATION", "VENDOR_PLACEMENT", "out of place"),
    ],
)
def test_a_body_that_fails_to_translate_is_told(tmp_path, pattern, replacement, told):
    path = tmp_path / "part.step"
    cq.Assembly().add(BEAM, name="beam").add(BOSS, name="boss").export(str(path))
    assert read(path) == (pytest.approx(20_000 + 250 * np.pi), "")
    path.write_text(last_replaced(path.read_text(), pattern, replacement))
    assert told in read(path)[1]


def test_a_solid_that_is_placed_twice_is_no_loss(tmp_path):
    assembly = cq.Assembly().add(BEAM, name="lower").add(BEAM, name="upper", loc=cq.Location((0, 0, 10)))
    assembly.export(str(tmp_path / "part.step"))
    assert read(tmp_path / "part.step") == (pytest.approx(40_000), "")


@pytest.mark.parametrize("suffix", ["step", "iges", "brep"])
def test_an_open_shell_beside_a_solid_is_named(tmp_path, suffix):
    rib = cq.Shell.makeShell(W().box(10, 20, 30).translate((0, 0, 20)).val().Faces()[:5])
    volume, notes = read(written(tmp_path / f"part.{suffix}", BEAM, rib))
    assert volume == pytest.approx(20_000)
    assert "left out" in notes
    assert "to (5, 10, 35)" in notes


def test_a_stray_face_among_faces_that_close_is_named(tmp_path):
    volume, notes = read(written(tmp_path / "part.brep", *BEAM.Faces(), cq.Face.makePlane(4, 4, (0, 0, 30))))
    assert volume == pytest.approx(20_000)
    assert "a face with 16 mm², from (-2, -2, 30) to (2, 2, 30)" in notes


@pytest.mark.parametrize(
    ("extra", "told"), [(DRILL, "solid2 fills a hole or a pocket of solid1"), (BEAM, "solid1 lies inside solid2")]
)
def test_a_cutter_or_a_blank_in_the_file_is_named(tmp_path, capfd, extra, told):
    path = written(tmp_path / "part.step", BEAM.cut(DRILL), extra)
    assert told in read(path)[1]
    capfd.readouterr()
    assert run(["inspect", str(path), "--json"]) == 0
    assert told in json.loads(capfd.readouterr().out)["warnings"][0]


def test_an_insert_with_its_own_material_is_meant(tmp_path):
    path = written(tmp_path / "part.step", BEAM.cut(DRILL), DRILL)
    assert read(path, materials={"solid2": "aluminium"}) == (pytest.approx(20_000), "")


def as_triangles(shape, folder):
    shape.copy().exportStl(str(folder / "part.stl"), 0.1, 0.5)
    builder, face, shell, solid = BRep_Builder(), TopoDS_Face(), TopoDS_Shell(), TopoDS_Solid()
    builder.MakeFace(face, RWStl.ReadFile_s(str(folder / "part.stl")))
    builder.MakeShell(shell)
    builder.Add(shell, face)
    shell.Closed(True)
    builder.MakeSolid(solid)
    builder.Add(solid, shell)
    return cq.Shape(solid)


def test_a_tessellated_step_solid_is_read(tmp_path):
    writer = STEPControl_Writer()
    schema = Interface_Static.CVal_s("write.step.schema")
    Interface_Static.SetCVal_s("write.step.schema", "AP242DIS")
    try:
        writer.Model(True)
        writer.Transfer(as_triangles(BEAM.cut(DRILL), tmp_path).wrapped, STEPControl_AsIs)
        writer.Write(str(tmp_path / "part.step"))
    finally:
        Interface_Static.SetCVal_s("write.step.schema", schema)
    assert "TESSELLATED_SOLID" in (tmp_path / "part.step").read_text()
    volume, notes = read(tmp_path / "part.step")
    assert 20_000 - volume == pytest.approx(90 * np.pi, rel=0.02)
    assert "stored as triangles" in notes


@pytest.mark.parametrize(("shift", "volume", "told"), [(0, 20_000, "exact solid there"), (10, 40_000, "as triangles")])
def test_triangles_beside_an_exact_solid(tmp_path, shift, volume, told):
    found, notes = read(written(tmp_path / "part.brep", BEAM, as_triangles(BEAM.translate((0, 0, shift)), tmp_path)))
    assert found == pytest.approx(volume)
    assert told in notes


def test_triangles_that_do_not_close_are_refused(tmp_path):
    path = written(tmp_path / "part.brep", as_triangles(cq.Shell.makeShell(BEAM.Faces()[:5]), tmp_path))
    with pytest.raises(xv.XVoxelError, match="triangles, and they do not close"):
        read(path)


@pytest.mark.parametrize(("loop", "is_used"), [(0.05, True), (5, False)])
def test_an_invalid_solid_is_used_only_if_its_volume_is_unambiguous(tmp_path, loop, is_used):
    """One corner of a square outline is a small loop."""
    corners = [(0, 0), (20, 0), (20, 20 + loop), (20 + loop, 20), (0, 20), (0, 0)]
    outline = cq.Face.makeFromWires(cq.Wire.makePolygon([(x, y, 0) for x, y in corners]))
    prism = cq.Solid.extrudeLinear(outline, (0, 0, 5))
    assert not prism.isValid()
    path = written(tmp_path / "part.brep", prism)
    if is_used:
        assert read(path)[0] == pytest.approx(2000, rel=1e-4)
        assert "not valid" in read(path)[1]
    else:
        with pytest.raises(xv.XVoxelError, match="not valid"):
            read(path)


@pytest.mark.skipif("XVOXEL_PARTS" not in os.environ, reason="needs the real parts")
@pytest.mark.parametrize("name", ["corpus/thor_art1top", "step/freecad_gear_invalid"])
def test_a_real_solid_whose_inside_is_ambiguous_is_refused(name):
    with pytest.raises(xv.XVoxelError, match="not valid"):
        read(Path(os.environ["XVOXEL_PARTS"], f"{name}.step"))


@pytest.mark.skipif("XVOXEL_PARTS" not in os.environ, reason="needs the real parts")
def test_a_real_solid_with_an_arc_the_wrong_way_round_is_repaired():
    model = xv.read_model(Path(os.environ["XVOXEL_PARTS"], "corpus", "thor_art2bodyb.step"))
    assert model.shape().isValid()
    assert "wrong way round" in state_of(model).notes[0]


@pytest.mark.parametrize(
    ("sides", "told"),
    [
        ((0.1, 0.02, 0.01), True),
        ((6, 0.3, 0.2), True),
        ((1e5, 2e4, 1e4), True),
        ((1, 1, 1), False),
        ((9e3, 90, 9), False),
    ],
)
def test_an_implausible_size_is_remarked(sides, told):
    model = xv.Model("steel")
    model.add(lambda: W().box(*sides), name="bar")
    assert any("true unit" in note for note in state_of(model).design().notes) == told


def test_a_fragment_between_cuts_is_left_out_of_an_export_and_named(tmp_path):
    model = xv.Model("steel")
    model.add(lambda: W().box(60, 60, 5), name="plate")
    model.add(lambda: W().box(1, 1, 1).translate((50, 0, 0)), name="pad")
    for number in range(3):
        centre = 10 * np.exp(2j * np.pi * number / 3)
        hole = W().center(centre.real, centre.imag).circle(9.9).extrude(5, both=True)
        model.cut(lambda hole=hole: hole, name=f"hole{number}")
    assert len(model.shape().Solids()) == 3
    with pytest.warns(UserWarning, match="loose fragments"):
        model.export(tmp_path / "part.step")
    pad, plate = sorted(each.Volume() for each in cq.importers.importStep(str(tmp_path / "part.step")).solids())
    assert pad == pytest.approx(1)
    assert plate == pytest.approx(model.shape().Volume() - 1, rel=1e-4)


def test_a_fragment_that_comes_loose_only_in_the_file_is_left_out_too(tmp_path):
    builder, solid = BRep_Builder(), TopoDS_Solid()
    builder.MakeSolid(solid)
    for body in (BEAM, W().box(0.1, 0.1, 0.1).translate((0, 0, 6)).val()):
        builder.Add(solid, body.Shells()[0].wrapped)
    (note,) = write_solid(Solid(solid), tmp_path / "part.iges")
    assert "0.001 mm³" in note
    assert len(xv.read_model(tmp_path / "part.iges").shape().Solids()) == 1
