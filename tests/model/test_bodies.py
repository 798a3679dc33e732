"""Choosing some solids of a file or a script. Each solid is a cube that is known by its volume."""

import json
from pathlib import Path

import cadquery as cq
import pytest

import xvoxel_occ as xv
from xvoxel_occ.cli.app import run
from xvoxel_occ.model.model import state_of

SCRIPT = """\
import cadquery as cq
side = 10.0
pin = cq.Workplane().box(2, 2, 2)
pins = cq.Assembly(name="Pins").add(pin, name="left").add(pin, name="right", loc=cq.Location((0, 5, 0)))
result = cq.Assembly(name="Rig").add(cq.Workplane().box(side, side, side), name="Träger 1")
result.add(pins, loc=cq.Location((20, 0, 0))).add(cq.Workplane().box(3, 3, 3), name="Solid1")
"""


@pytest.fixture(scope="module", params=["step", "py"])
def rig(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("rig") / f"rig.{request.param}"
    if request.param == "py":
        path.write_text(SCRIPT, "utf-8")
    else:
        exec(SCRIPT, names := {})
        names["result"].export(str(path))
    return path


@pytest.mark.parametrize(
    ("bodies", "volume", "centre"),
    [
        ("solid1", 1000, (0, 0, 0)),
        (" TRÄGER  1", 1000, (0, 0, 0)),
        ("Solid1", 27, (0, 0, 0)),
        ("left", 8, (20, 0, 0)),
        (["right"], 8, (20, 5, 0)),
        (("pins", "solid2"), 16, (20, 2.5, 0)),
    ],
)
def test_by_number_and_by_the_files_own_names(rig, bodies, volume, centre):
    model = xv.read_model(rig, material="steel", bodies=bodies)
    assert model.shape().Volume() == pytest.approx(volume)
    assert model.shape().Center().toTuple() == pytest.approx(centre)
    assert not state_of(model).notes


def test_only_chosen_solids_are_warned_of(rig):
    (note,) = state_of(xv.read_model(rig, bodies=["solid1", "solid4"])).notes
    assert "solid4 lies inside solid1" in note


@pytest.mark.parametrize(
    ("bodies", "told"),
    [
        ("arm", "no solid 'arm'.*solid1 to solid4.*'left'"),
        ("SOLID1", "could mean"),
        ([], "Give the names"),
        (2, "Give"),
    ],
)
def test_wrong_names_are_refused(rig, bodies, told):
    with pytest.raises(xv.XVoxelError, match=told):
        xv.read_model(rig, bodies=bodies)


def test_inspect_lists_the_names_and_takes_a_study(rig, capfd):
    assert run(["inspect", str(rig)]) == 0
    assert "right, " in next(line for line in capfd.readouterr().out.splitlines() if line.startswith("solid3"))
    study = rig.with_suffix(".toml")
    study.write_text(f'part = "{rig.name}"\nbodies = "right"\nmaterial = "steel"')
    assert run(["inspect", str(study), "--json"]) == 0
    found = json.loads(capfd.readouterr().out)
    assert (found["volume"], [each["name"] for each in found["bodies"]]) == (pytest.approx(8), ["solid3"])
    assert xv.read_study(study).model.shape().Volume() == pytest.approx(8)


def test_materials_go_by_the_same_names(tmp_path):
    cube = cq.Workplane().box(2, 2, 2)
    cq.Assembly().add(cube, name="a").add(cube.translate((2, 0, 0)), name="b").export(path := str(tmp_path / "a.step"))
    tools = state_of(xv.read_model(path, material="steel", materials={"b": "abs"})).tree.tools
    assert [(tool.name, tool.solid.bounds[0, 0]) for tool in tools] == [("base", -1), ("solid2", 1)]
    with pytest.raises(xv.XVoxelError, match="not among the bodies"):
        xv.read_model(path, materials={"b": "abs"}, bodies="a")


def test_a_scripts_choice_lasts_through_edits(tmp_path):
    path = Path(tmp_path, "row.py")
    path.write_text(
        "import cadquery as cq\ncount = 2\nside = 3.0\n"
        "show_object(cq.Workplane().rarray(5, 1, count, 1).box(1, 1, 1), name='row')\n"
        "block = cq.Workplane().box(side, side, side).translate((0, 9, 0))\nshow_object(block)\n"
    )
    model = xv.read_model(path, bodies="block")
    model.set(side=4, count=3)
    assert model.shape().Volume() == pytest.approx(64)
    assert xv.read_model(path, bodies="row").shape().Volume() == pytest.approx(2)
    with pytest.raises(xv.XVoxelError, match="4 solids instead of 3"):
        xv.read_model(path, bodies="solid3").set(count=3)
