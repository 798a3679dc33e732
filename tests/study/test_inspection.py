import csv
import json
import os
from pathlib import Path

import cadquery as cq
import pytest

import xvoxel_occ as xv
from xvoxel_occ.cli.app import run
from xvoxel_occ.model.model import selection_on, state_of
from xvoxel_occ.study.inspection import Inspection
from xvoxel_occ.study.starter import starter_study


def test_inspect_writes_a_study_that_solves(tmp_path, capfd):
    part = tmp_path / "part0.step"
    cq.Workplane().box(60, 20, 5).faces(">Z").workplane().rarray(30, 1, 2, 1).hole(6).val().exportStep(str(part))
    capfd.readouterr()
    assert run(["inspect", str(part), "--json", "--out", str(tmp_path / "out")]) == 0
    summary = json.loads(capfd.readouterr().out)
    assert (summary["format"], summary["solids"], summary["unit"]) == (1, 1, "mm")
    assert summary["bounding_box"][1] == pytest.approx([30, 10, 2.5])
    assert [each["kind"] for each in summary["features"]] == ["hole"] * 2 + ["face"] * 6
    assert (summary["parameters"]["hole2.x"], summary["parameters"]["pattern1.diameter"]) == (15, 6)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"part.json", "part.png", "part.html", "study.toml"}

    study = tmp_path / "out" / "study.toml"
    model = xv.read_study(study).model
    assert (
        selection_on(model, model.faces(at=summary["features"][0]["at"])).groups
        == selection_on(model, model.faces("hole1")).groups
    )
    assert xv.Simulation(model, cell_size=10).solve().reaction == pytest.approx((0, 0, 100), abs=0.01)
    study.write_text("mine")
    assert run(["inspect", str(part), "--out", str(study.parent)]) == 0
    assert study.read_text() == "mine"
    assert "hole2" in capfd.readouterr().out


def test_a_starter_study_leaves_a_script_its_own_material_and_load(tmp_path):
    (tmp_path / "bar.py").write_text(
        "import cadquery as cq, xvoxel_occ as xv\n"
        "model = xv.Model('pla')\n"
        "model.add(lambda: cq.Workplane().box(20, 5, 2), name='bar')\n"
        "model.load(model.faces('>X'), force=(7, 0, 0))\n"
    )
    (tmp_path / "study.toml").write_text(starter_study(Inspection.of(tmp_path / "bar.py"), tmp_path))
    model = xv.read_study(tmp_path / "study.toml").model
    assert model.material == xv.Model("pla").material
    assert ([load.value for load in state_of(model).design().loads], len(state_of(model).design().supports)) == (
        [(7, 0, 0)],
        1,
    )


def test_inspect_refuses_what_is_no_part(tmp_path, capfd):
    (tmp_path / "a.step").write_text("Dear supplier")
    assert run(["inspect", str(tmp_path / "a.step")]) == 2
    assert "not in the STEP format" in capfd.readouterr().err


@pytest.mark.skipif("XVOXEL_PARTS" not in os.environ, reason="needs the real parts")
@pytest.mark.parametrize("name", ["onshape_link", "sw_tube_flange", "nist_ftc11", "fusion_camera_mount"])
def test_real_holes_are_found(name):
    folder = Path(os.environ["XVOXEL_PARTS"])
    with open(folder / "manifest.tsv", encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file, delimiter="\t") if row["file"] == f"step/{name}.step")
    summary = Inspection.of(folder / row["file"]).summary
    bores = [name for name in summary["parameters"] if name.startswith("hole") and name.endswith("diameter")]
    assert len(bores) == int(row["cylindrical_holes"])
    assert summary["unit"] == row["length_unit"]
