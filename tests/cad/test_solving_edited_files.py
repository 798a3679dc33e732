"""Solves of edited files, against closed forms."""

import re

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv

W = cq.Workplane
MODULUS = 1000.0


def study(tmp_path, part, text):
    material = f"material = {{ youngs_modulus = {MODULUS}, poisson_ratio = 0 }}"
    (tmp_path / "study.toml").write_text(f'part = "{part.name}"\n{material}\n[simulation]\ncell_size = 5\n{text}')
    return xv.read_study(tmp_path / "study.toml")


PULLED = '[[support]]\nfaces = "<X"\n[[load]]\nfaces = ">X"\npressure = -2\n'


@pytest.mark.parametrize("offsets", [(0, 0, 0), (4, 3, 2), (-4, -3, 2), (4, 3, -2)])
def test_loads_follow_moved_faces(saved, named, tmp_path, offsets):
    """A bar under a stress s has the compliance s² V / E."""
    read = study(tmp_path, saved(W().box(40, 12, 9, centered=False)), PULLED)
    names = [named(read.model, point) for point in ((40, 5, 5), (5, 12, 5), (5, 5, 9))]
    for name, offset in zip(names, offsets, strict=True):
        read.model.set({name: offset})
    result, sizes = read.simulation.solve(), np.add((40, 12, 9), offsets)
    assert result.compliance == pytest.approx(4 * sizes.prod() / MODULUS, rel=1e-4)
    slopes = [result.gradient("compliance")[name] for name in names]
    assert slopes == pytest.approx(4 * sizes.prod() / sizes / MODULUS, rel=1e-2)


@pytest.mark.parametrize("diameter", [4, 6, 8])
def test_a_loaded_end_follows_its_hole(saved, tmp_path, diameter):
    tube = W("YZ").rect(14, 14).circle(3).extrude(40)
    result = study(tmp_path, saved(tube), f"{PULLED}[parameters]\nhole1.diameter = {diameter}").simulation.solve()
    assert result.compliance == pytest.approx(4 * 40 * (196 - np.pi * diameter**2 / 4) / MODULUS, rel=1e-3)
    assert result.gradient("volume")["hole1.diameter"] == pytest.approx(-40 * np.pi * diameter / 2, rel=1e-2)


@pytest.mark.parametrize("faces", ['"hole1"', '{ feature = "hole1" }', "{ at = [3, 0, 2] }"])
def test_a_load_follows_its_bore(saved, tmp_path, faces):
    text = f'[[support]]\nfaces = "<X"\n[[load]]\nfaces = {faces}\ntraction = [1, 0, 0]\n'
    read = study(tmp_path, saved(W().box(60, 30, 5).faces(">Z").hole(6)), text)
    first = read.simulation.solve()
    read.model.set({"hole1.diameter": 4, "hole1.x": 2})
    second = read.simulation.solve()
    assert [-each.reaction[0] for each in (first, second)] == pytest.approx([30 * np.pi, 20 * np.pi], rel=5e-3)
    assert second.active_voxels < first.active_voxels / 4


@pytest.mark.parametrize("change", [-1, 0, 1])
def test_a_bore_that_breaks_an_edge_is_resized(saved, tmp_path, change):
    """Its mouth lies in two faces, so it cannot be taken out of the base."""
    block = W().box(40, 20, 10).cut(W().box(40, 10, 4).translate((0, 5, 5)))
    read = study(tmp_path, saved(block.cut(W().circle(3).extrude(10, both=True))), PULLED)
    diameter = 6 + change
    read.model.set({"hole1.diameter": diameter})
    result = read.simulation.solve()
    assert result.volume == pytest.approx(7200 - 9 * np.pi * diameter**2 / 4, rel=1e-3)
    assert result.gradient("volume")["hole1.diameter"] == pytest.approx(-9 * np.pi * diameter / 2, rel=2e-2)


def test_solids_in_series_have_their_own_materials(saved, tmp_path):
    bars = cq.Compound.makeCompound([W().box(20, 10, 10).translate((x, 0, 0)).val() for x in (0, 20)])
    text = f"{PULLED}[materials]\nsolid2 = {{ youngs_modulus = 4000, poisson_ratio = 0 }}"
    result = study(tmp_path, path := saved(W(obj=bars)), text).simulation.solve()
    assert result.compliance == pytest.approx(4 * 2000 * (1 / 1000 + 1 / 4000), rel=1e-4)
    with pytest.raises(xv.XVoxelError, match="solid1 to solid2"):
        xv.read_model(path, materials={"solid3": "steel"})


@pytest.mark.parametrize(("unit", "scale"), [("MM", 1), ("M", 1000), ("INCH", 25.4)])
def test_one_beam_in_three_units(tmp_path, unit, scale):
    from OCP.Interface import Interface_Static
    from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer

    from xvoxel_occ.study.inspection import Inspection

    writer, path = STEPControl_Writer(), tmp_path / "beam.step"
    Interface_Static.SetCVal_s("write.step.unit", unit)
    writer.Transfer(W().box(50.8, 10, 10, centered=False).val().wrapped, STEPControl_AsIs)
    writer.Write(str(path))
    Interface_Static.SetCVal_s("write.step.unit", "MM")
    numbers = re.findall(r"CARTESIAN_POINT\('',\(([^,]+),", path.read_text())
    assert max(map(float, numbers)) == pytest.approx(50.8 / scale)
    assert Inspection.of(path).summary["unit"] == unit.lower()
    assert study(tmp_path, path, PULLED).simulation.solve().compliance == pytest.approx(4 * 5080 / MODULUS, rel=1e-6)


NEW = {
    'kind = "hole"\ndiameter = 6': -90 * np.pi,
    'kind = "hole"\ndiameter = "0.6 cm"\ndepth = 4': -36 * np.pi,
    'kind = "hole"\ndiameter = 2\ndirection = [1, 0, -1]': -10 * np.sqrt(2) * np.pi,
    'kind = "pocket"\nlength = 20\nwidth = 8\ndepth = 3\ncorner_radius = 2': -3 * (160 - 16 + 4 * np.pi),
    'kind = "slot"\nlength = 14\nwidth = 4\nalong = [0, 1, 0]': -10 * (40 + 4 * np.pi),
    'kind = "boss"\ndiameter = 8\nheight = 5': 80 * np.pi,
    'kind = "rib"\nlength = 30\nwidth = 2\nheight = 5': 300,
}


@pytest.mark.parametrize("lines", NEW)
def test_new_features(saved, tmp_path, lines):
    text = f'[[feature]]\nname = "new"\nat = [0, 0, 5]\n{lines}\n'
    model = study(tmp_path, saved(W().box(60, 20, 10)), text).model
    assert model.shape().Volume() == pytest.approx(12000 + NEW[lines], rel=1e-5)


def test_a_new_rib_rides_on_a_moved_face(saved, named, tmp_path):
    rib = '[[feature]]\nname = "rib"\nkind = "rib"\nat = [0, 0, 5]\nlength = 30\nwidth = 2\nheight = 5\n'
    load = '[[load]]\nfaces = { feature = "rib", at = [0, 0, 10] }\npressure = 1\n[[support]]\nfaces = "<Z"'
    read = study(tmp_path, saved(W().box(60, 20, 10)), rib + load)
    read.model.set({named(read.model, (25, 8, 5)): -2})
    result = read.simulation.solve()
    assert result.volume == pytest.approx(60 * 20 * 8 + 30 * 2 * 7)
    assert result.reaction[2] == pytest.approx(60)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('kind = "hole"', "has no diameter"),
        ('kind = "whole"\ndiameter = 3', "Did you mean 'hole'"),
        ('kind = "hole"\ndiameter = 3\nheight = 2', "Unknown key 'height'"),
        ('kind = "hole"\ndiameter = 3\ndirection = [0, 0, 1]', "does not lead into"),
        ('kind = "slot"\nlength = 3\nwidth = 5', "corners would not fit"),
    ],
)
def test_mistakes_in_a_new_feature(saved, tmp_path, lines, message):
    with pytest.raises(xv.XVoxelError, match=message):
        study(tmp_path, saved(W().box(60, 20, 10)), f'[[feature]]\nname = "new"\nat = [0, 0, 5]\n{lines}')


def test_a_misspelt_feature_is_told_the_recognised_one(saved, tmp_path):
    with pytest.raises(xv.XVoxelError, match="Did you mean 'hole1'"):
        study(tmp_path, saved(W().box(60, 30, 5).faces(">Z").hole(6)), '[[support]]\nfaces = "hole_1"')


@pytest.mark.parametrize("offset", [-2, 2])
def test_the_tools_of_a_moved_face_are_never_called_removable(saved, named, tmp_path, offset):
    read = study(tmp_path, saved(W().box(20, 10, 5, centered=False)), PULLED)
    read.model.set({named(read.model, (5, 5, 5)): offset})
    assert not read.simulation.solve()._evaluation.removable
