"""A mesh is selected on, added to, solved and exported as any other part."""

import json
import math
import pickle
from pathlib import Path

import cadquery as cq
import pytest
import stress_parts
from mesh_files import stl, triangles_of

import xvoxel_occ as xv
from xvoxel_occ.analyses.static.result import summary_of
from xvoxel_occ.cli import watch
from xvoxel_occ.cli.app import run
from xvoxel_occ.model.model import state_of
from xvoxel_occ.optimization.sweeps import cluster

W = cq.Workplane
BAR = W().box(40, 10, 4, centered=False)
DRILLED = BAR.cut(W().center(30, 5).circle(2).extrude(4))
STUDY = """\
part = "bar.stl"
unit = "mm"
material = { youngs_modulus = 2e5, poisson_ratio = 0, density = 8e-9 }
[simulation]
cell_size = 5
order = 2
[[support]]
faces = "<X"
[[load]]
faces = { at = [40, 5, 2] }
force = [1000, 0, 0]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stl(Path("bar.stl"), triangles_of(BAR))
    Path("bar.toml").write_text(STUDY)


def test_selections_by_selector_point_number_and_edge(capfd):
    model = xv.read_model(stl(Path("a.stl"), triangles_of(DRILLED)), material="steel", unit="mm")
    assert run(["inspect", "a.stl", "--json"]) == 0
    faces = json.loads(capfd.readouterr().out)["features"]
    (end,) = (each["name"] for each in faces if each["at"][0] == 0)
    assert len(faces) == 7
    model.support(model.faces(end), name="end")
    model.support(model.faces("%CYLINDER"), "pin", name="pin")
    model.load(model.faces("|Z and >Z"), pressure=1, name="top")
    model.load(model.faces(at=(5, 10, 2)), pressure=1, name="side")
    model.load(model.edges(">X and <Z"), force=(0, 0, 1), name="tip")
    model.load(model.edges("%CIRCLE"), force=(0, 0, 1), name="rims")
    summary = summary_of(xv.Simulation(model, cell_size=8, order=1).solve())
    sizes = {name: each["area"] or each["length"] for name, each in (summary["supports"] | summary["loads"]).items()}
    expected = {"end": 40, "pin": 16 * math.pi, "top": 400 - 4 * math.pi, "side": 160, "tip": 10, "rims": 8 * math.pi}
    assert sizes == pytest.approx(expected, rel=2e-3)


def test_the_bends_of_a_coarse_fillet_are_no_singular_edges():
    part = stress_parts.NOTCHED["angle"]
    model = xv.read_model(stl(Path("a.stl"), triangles_of(part.solid(), 0.8)), material=stress_parts.MATERIAL)
    model.support(model.faces(part.held))
    model.load(model.faces(part.loaded), **part.load)
    result = xv.Simulation(model, accuracy=0.04).solve()
    assert not result.hot_spots[0].singular
    assert result.design_stress == pytest.approx(stress_parts.answers()["angle"]["design_stress"], rel=0.04)


def test_added_features_are_edited_locally_and_exported():
    hole = '[[feature]]\nname = "bore"\nkind = "hole"\nat = [30, 5, 4]\ndiameter = 4\n'
    boss = '[[feature]]\nname = "stud"\nkind = "boss"\nat = [10, 5, 4]\ndiameter = 4\nheight = 3\n'
    Path("bar.toml").write_text(STUDY + hole + boss)
    study = xv.read_study("bar.toml")
    model = study.model
    model.load(model.faces(">Z"), pressure=1, name="cap")
    model.load(model.edges(at=(32, 5, 4)), force=(0, 0, 1), name="rim")
    first = study.simulation.solve()
    model.set({"bore.diameter": 5})
    result = study.simulation.solve()
    volume = 1600 + 12 * math.pi - 25 * math.pi
    assert result.volume == pytest.approx(volume, rel=1e-4)
    assert result.active_voxels < first.active_voxels / 2
    assert result.gradient("volume")["bore.diameter"] == pytest.approx(-10 * math.pi, rel=0.01)
    loads = summary_of(result)["loads"]
    assert (loads["cap"]["area"], loads["rim"]["length"]) == pytest.approx((4 * math.pi, 5 * math.pi), rel=2e-3)
    model.export("out.stl")
    state = state_of(xv.read_model("out.stl", unit="mm"))
    assert (state.solid().volume, len(state.solid().planar), state.notes) == (pytest.approx(volume, rel=1e-4), 9, ())
    with pytest.raises(xv.XVoxelError, match="mesh cannot be modified"):
        model.modify(lambda body: body, name="rework")


def test_a_mesh_goes_to_a_clusters_workers_with_its_faces():
    stl(Path("bar.stl"), triangles_of(DRILLED))
    study = xv.read_study("bar.toml")
    study.model.load(study.model.faces("%CYLINDER"), pressure=1, name="bore")
    study.model.edges(">X")
    model = pickle.loads(cluster._packed(study.simulation, None))[0]
    loads = summary_of(xv.Simulation(model, cell_size=8, order=1).solve())["loads"]
    assert loads["bore"]["area"] == pytest.approx(16 * math.pi, rel=2e-3)


def test_watch_follows_an_overwritten_mesh(monkeypatch, capfd):
    versions = [DRILLED.union(W().box(45, 10, 4, centered=False).cut(BAR))]

    def save_next(stamps):
        if not versions:
            raise SystemExit
        stl(Path("bar.stl"), triangles_of(versions.pop()))

    monkeypatch.setattr(watch, "_wait_for_save", save_next)
    assert run(["watch", "bar.toml", "--json"]) == 0
    first, second = map(json.loads, capfd.readouterr().out.splitlines())
    assert first["compliance"] == pytest.approx(5, rel=1e-3)
    assert second["loads"]["load 1"]["at"] == pytest.approx([45, 5, 2])
    assert {each["action"] for each in second["comparison"]["changes"]} == {"added", "moved"}


def test_topology_optimisation():
    best = xv.optimize_topology(xv.read_study("bar.toml").model, 0.7, cell_size=1.2, max_iterations=2, accuracy=0.3)
    best.model.export("out.stl")
    assert state_of(xv.read_model("out.stl")).solid().flat_volume == pytest.approx(best.result.volume, rel=0.005)
    Path("out.stl").replace("topology.stl")
    Path("bar.toml").write_text(STUDY.replace("bar.stl", "topology.stl").replace('"<X"', "{ at = [0, 5, 2] }"))
    with pytest.raises(xv.XVoxelError, match="delete its own part"):
        xv.optimize_topology(xv.read_study("bar.toml").model, 0.7, out=".")
