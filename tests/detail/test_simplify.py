"""The promise of simplify, against fresh solves of the exported parts."""

import json
import os
from math import pi
from pathlib import Path

import cadquery as cq
import pytest

import xvoxel_occ as xv
from xvoxel_occ.cli.app import run
from xvoxel_occ.detail import simplify as simplifying
from xvoxel_occ.detail.picture import png
from xvoxel_occ.detail.simplify import simplify

STUDY = """\
part = "bar.step"
material = "steel"
[[support]]
faces = "<X"
[[load]]
faces = {{ at = [{x}, 0, 2] }}
force = [0, 10, 0]
"""


def rod(x, y, radius, z=0, height=4):
    return cq.Solid.makeCylinder(radius, height, (x, y, z))


def bar():
    """A cantilever, with a window at its root, a loaded eye, and a hole and a stud beyond that, free of stress."""
    model = xv.Model("steel")
    body = model.add(lambda: cq.Workplane().box(60, 10, 4, centered=(False, True, False)), name="body")
    model.cut(lambda: rod(10, 0, 3.5), name="window")
    eye = model.cut(lambda: rod(40, 0, 1), name="eye")
    model.cut(lambda: rod(52, 0, 2), name="spare")
    model.add(lambda: rod(57, 0, 1.5, 4, 3), name="stud")
    model.support(body.faces("<X"))
    model.load(eye.faces("%CYLINDER"), force=(0, 10, 0))
    return model


def test_simplify_suppresses_what_is_idle_and_leaves_the_model_alone():
    model = bar()
    found = simplify(model, within="3 %", responses=["compliance", "max_displacement"])
    assert set(found.suppressed) == {"spare", "stud"}
    assert {each.name: each.carries for each in found.features}["eye"] == ("load 1",)
    assert max(map(abs, found.relative_changes.values())) < 0.003
    assert found.model.shape().Volume() == pytest.approx(2400 - 4 * pi * 13.25)
    assert model.shape().Volume() == pytest.approx(2400 - 4 * pi * 17.25 + 6.75 * pi)


def test_simplify_is_not_misled_by_estimates(monkeypatch):
    """If all seem idle, the solves still save the window, and the web without which the eye hangs in the air."""
    model = bar()
    model.cut(lambda: cq.Solid.makeBox(2, 10, 4, (30, -5, 0)), name="gap")
    model.add(lambda: cq.Solid.makeBox(2, 10, 4, (30, -5, 0)), name="web")
    monkeypatch.setattr(simplifying, "effects_of", lambda result, response, volumes: dict.fromkeys(volumes, 0.0))
    found = simplify(model, within=0.04)
    assert {"spare", "stud"} <= set(found.suppressed)
    assert "window" not in found.suppressed
    assert "web" not in found.suppressed or "gap" in found.suppressed


def test_simplify_keeps_a_notch_that_matters_only_to_the_stress():
    model = xv.Model(xv.Material(youngs_modulus=2e5, poisson_ratio=0))
    strip = model.add(lambda: cq.Workplane().box(60, 16, 2, centered=(False, True, False)), name="strip")
    model.cut(lambda: rod(30, 0, 1.5), name="notch")
    model.add(lambda: cq.Solid.makeBox(2, 2, 2, (58, 8, 0)), name="lug")
    model.support(strip.faces("<X"))
    model.load(strip.faces(">X"), force=(100, 0, 0))
    assert set(simplify(model, within=0.1).suppressed) == {"notch", "lug"}
    assert simplify(model, within=0.1, responses="design_stress").suppressed == ("lug",)


def test_simplify_refuses_what_it_cannot_promise():
    model = bar()
    for within in (1, "0", "a bit", None):
        with pytest.raises(xv.XVoxelError, match=r"from 0\.1 % to 50 %"):
            simplify(model, within=within)
    with pytest.raises(xv.XVoxelError, match="Did you mean compliance"):
        simplify(model, within=0.05, responses="complianse")
    model.remove("window")
    with pytest.raises(xv.XVoxelError, match="Use the response design_stress"):
        simplify(model, within=0.2, responses="max_von_mises")


def test_the_command_works_on_recognised_features(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    bar().export("bar.step")
    Path("bar.toml").write_text(STUDY.format(x=41))
    assert run(["simplify", "bar.toml", "--within", "3%", "--out", "out", "--json"]) == 0
    found = json.loads(capfd.readouterr().out)
    assert (found["format"], sorted(found["suppressed"])) == (1, ["boss1", "hole3"])
    assert cq.importers.importStep("out/simplified.step").val().Volume() == pytest.approx(2400 - 4 * pi * 13.25)
    assert Path("out/simplified.png").read_bytes().startswith(b"\x89PNG")
    assert run(["simplify", "bar.step", "--level", "1"]) == 0
    rows = [row.split() for row in capfd.readouterr().out.splitlines()[1:6]]
    assert [(row[1], row[-1]) for row in rows] == [
        *[("base", "kept"), ("hole1", "kept")],
        *[("hole3", "suppressed"), ("boss1", "suppressed"), ("hole2", "suppressed")],
    ]


@pytest.mark.skipif("XVOXEL_PARTS" not in os.environ, reason="XVOXEL_PARTS names no folder of real parts")
def test_promise_holds_on_a_real_part(tmp_path):
    study = Path(os.environ["XVOXEL_PARTS"], "step", "sw_shoulder_link.toml")
    found = simplify(xv.read_study(study).model, within="2 %")
    found.model.export(tmp_path / f"{study.stem}.step")
    (tmp_path / study.name).write_text(study.read_text())
    whole, simple = (xv.Simulation(xv.read_study(each).model, 0.006).solve() for each in (study, tmp_path / study.name))
    assert found.suppressed
    assert simple.compliance == pytest.approx(whole.compliance, rel=0.02)


def test_a_name_with_dollar_signs_is_drawn_as_text():
    model = xv.Model()
    model.add(lambda: cq.Workplane().box(9, 9, 9), name="block")
    model.cut(lambda: cq.Workplane().cylinder(20, 2), name="$5 ^^ $")
    assert png(model, model, ["$5 ^^ $"], "Title", "").startswith(b"\x89PNG")
