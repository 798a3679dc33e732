"""Topology optimisation as users call it."""

import json
from math import pi

import cadquery as cq
import numpy as np
import pytest
from PIL import Image

import xvoxel_occ as xv
from xvoxel_occ.cli.app import run


def triangles_in(path):
    """Of an STL file, which must be watertight: each edge is used once in each direction."""
    facets = np.fromfile(path, [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")], offset=84)
    numbers = np.unique(facets["corners"].reshape(-1, 3), axis=0, return_inverse=True)[1].reshape(-1, 3).tolist()
    edges = [(each[k], each[k - 1]) for each in numbers for k in range(3)]
    assert len(set(edges)) == len(edges) and set(edges) == {(b, a) for a, b in edges if a != b}
    return facets["corners"].astype(float)


def volume_of(corners):
    return np.linalg.det(corners).sum() / 6


def area_of(corners):
    return np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1).sum() / 2


def block(x, y, z):
    model = xv.Model(xv.Material(youngs_modulus=1e5, poisson_ratio=0.3))
    model.add(lambda: cq.Workplane().box(x, y, z, centered=(False, True, True)), name="block")
    return model


def cantilever():
    model = block(40, 16, 24)
    model.support(model.faces("<X"))
    model.load(model.edges(">X and <Z"), force=(0, 0, -100))
    return model


@pytest.fixture(scope="module")
def bracket():
    model = block(64, 5, 40)
    model.parameter("radius", 3.0)
    eye = model.cut(lambda radius: cq.Workplane("XZ").center(56, 0).circle(radius).extrude(5, both=True), name="eye")
    for name, x, z, radius in (("upper", 7, 13, 2.5), ("lower", 7, -13, 2.5), ("idle", 52, 15, 1.5)):
        bore = cq.Workplane("XZ").center(x, z).circle(radius).extrude(5, both=True)
        feature = model.cut(lambda bore=bore: bore, name=name)
        if name != "idle":
            model.support(feature)
    model.load(eye, bearing=(0, 0, -100))
    return model, xv.optimize_topology(model, 0.25, keep="idle", cell_size=1.25, accuracy=0.05)


def test_topology_of_a_cantilever(tmp_path):
    best = xv.optimize_topology(cantilever(), "20 %", cell_size=1.2, wall=1.2, max_iterations=60, accuracy=0.05)
    assert best.solids == 1 and best.gray_fraction < 0.05
    assert best.result.compliance == pytest.approx(best.compliance, rel=0.1)
    # It beats the evenly stressed truss of a strut and a tie, made of what the wall leaves, with axes a cell inside.
    depth, free = 24 - 2 * 1.2, (0.2 * 40 - 1.2) * 16 * 24
    assert best.result.compliance < (100 * (2 * 40**2 + depth**2) / depth) ** 2 / (1e5 * free)
    best.save(tmp_path / "part.stl")
    corners = triangles_in(tmp_path / "part.stl")
    assert [volume_of(corners), best.result.volume] == pytest.approx([0.2 * 40 * 16 * 24] * 2, rel=0.005)
    assert (abs(corners - [20, 0, 0]) <= np.array([20, 8, 12]) + 1e-5).all()
    assert area_of(corners[(corners[:, :, 0] < 1e-5).all(axis=1)]) == pytest.approx(16 * 24)
    assert best.result.reaction == pytest.approx((0, 0, 100), abs=0.1)


def test_topology_of_a_bracket_keeps_its_bores_and_joins_an_idle_one(bracket, tmp_path):
    model, best = bracket
    assert best.converged and best.solids == 1 and best.gray_fraction < 0.05 and not best.warnings
    assert best.result.compliance == pytest.approx(best.compliance, rel=0.1)
    best.save(tmp_path / "part.stl")
    corners = triangles_in(tmp_path / "part.stl")
    for x, z, radius in ((56, 0, 3), (7, 13, 2.5), (7, -13, 2.5), (52, 15, 1.5)):
        on_bore = (abs(np.hypot(corners[..., 0] - x, corners[..., 2] - z) - radius) < 0.02).all(axis=1)
        assert area_of(corners[on_bore]) == pytest.approx(2 * pi * radius * 5, rel=0.01)
    assert model.shape().Volume() == pytest.approx(volume_of(corners) / 0.25, rel=0.005)  # and is itself unchanged


def test_topology_gives_a_model_that_can_be_edited(bracket, tmp_path):
    _, best = bracket
    model, before = best.model, best.result.volume
    model.set(radius=3.5)
    model.cut(lambda: cq.Workplane("XZ").center(52, 15).circle(2).extrude(5, both=True), name="drilled")
    model.load(model.faces(at=(54, 0, 15)), force=(10, 0, 0))
    result = xv.Simulation(model, cell_size=8).solve()
    assert result.reaction == pytest.approx((-10, 0, 100), abs=0.1)
    assert before - result.volume == pytest.approx(5 * pi * (3.5**2 - 3**2 + 2**2 - 1.5**2), rel=0.01)
    assert result.gradient("volume")["radius"] == pytest.approx(-2 * pi * 3.5 * 5, rel=0.01)
    model.export(tmp_path / "part.stl")
    assert volume_of(triangles_in(tmp_path / "part.stl")) == pytest.approx(result.volume, rel=0.002)
    for refused in (model.shape, lambda: model.export(tmp_path / "part.step"), lambda: xv.compare(model, model)):
        with pytest.raises(xv.XVoxelError, match=r"Export it as \.stl"):
            refused()
    model.suppress("topology")
    assert model.shape().Volume() > 3 * result.volume


def test_topology_reports_the_give_of_bolt_holes_smaller_than_a_voxel():
    model = block(36, 4, 16)
    for name, z in (("upper", 3), ("lower", -3)):
        hole = cq.Workplane("XZ").center(6, z).circle(0.5).extrude(3, both=True)
        model.support(model.cut(lambda hole=hole: hole, name=name))
    model.load(model.faces(">X"), force=(0, 0, -100))
    best = xv.optimize_topology(model, 0.7, cell_size=1.5, max_iterations=18, accuracy=0.05)
    assert best.result.compliance == pytest.approx(best.compliance, rel=0.1)


def test_topology_drops_what_a_wall_leaves_beyond_a_slit():
    model = block(40, 12, 8)
    model.cut(lambda: cq.Workplane().center(30, 0).rect(52, 0.4).extrude(5, both=True), name="slit")
    model.support(model.faces("<X"))
    model.load(model.faces(at=(40, 3, 0)), force=(100, 0, 0))
    best = xv.optimize_topology(model, 0.3, cell_size=1, member_size=2.5, max_iterations=24, accuracy=0.2)
    assert best.solids == 1
    assert best.result.volume == pytest.approx(0.3 * (40 * 12 - 36 * 0.4) * 8, rel=0.005)


def test_topology_warns_of_a_design_that_falls_apart(monkeypatch):
    monkeypatch.setattr("xvoxel_occ.topology.optimize.with_struts", lambda space, passive, *_: passive)
    best = xv.optimize_topology(cantilever(), 0.2, cell_size=2, max_iterations=1)
    assert best.result is None and best.solids == 2 and not best.converged and best.iterations == 1
    for words in ("max_iterations", "falls apart", "cannot be solved"):
        assert words in " ".join(best.warnings)


def test_topology_warns_when_the_surface_disagrees(monkeypatch):
    monkeypatch.setattr("xvoxel_occ.topology.simp._VOID", 0.3)  # the densities then overrate the design
    best = xv.optimize_topology(cantilever(), 0.5, cell_size=2, max_iterations=12, accuracy=0.2)
    assert best.result.compliance > 1.1 * best.compliance
    assert "Trust the surface's" in " ".join(best.warnings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"volume_fraction": 20}, "0.2 for 20 %"),
        ({"volume_fraction": "much"}, "0.2 for 20 %"),
        ({"volume_fraction": 0.05, "cell_size": 2}, "leaves too little"),
        ({"cell_size": 0.01}, "the limit is"),
        ({"cell_size": 10}, "too few"),
        ({"cell_size": "2 kg"}, "not length"),
        ({"cell_size": 2, "wall": 1}, "at least 2 mm"),
        ({"member_size": 100}, "more than the whole part"),
        ({"keep": "blok"}, "In keep.*block"),
        ({"keep": [3]}, "neither a feature"),
        ({"max_iterations": 0}, "whole number"),
    ],
)
def test_topology_refuses_bad_arguments(arguments, message):
    with pytest.raises(xv.XVoxelError, match=message):
        xv.optimize_topology(cantilever(), **{"volume_fraction": 0.2} | arguments)


def test_topology_needs_a_support_and_a_load(tmp_path):
    (tmp_path / "topology.stl").write_text("earlier")
    model = block(40, 16, 24)
    with pytest.raises(xv.XVoxelError, match="Nothing holds"):
        xv.optimize_topology(model, 0.3, cell_size=2)
    model.support(model.faces("<X"))
    with pytest.raises(xv.XVoxelError, match="no load"):
        xv.optimize_topology(model, "0,3", cell_size=2, out=tmp_path)
    assert (tmp_path / "topology.stl").read_text() == "earlier"
    model.load(model.faces("<X"), force=(0, 0, 1))
    with pytest.raises(xv.XVoxelError, match="none strains the part"):
        xv.optimize_topology(model, 0.3, cell_size=2)


_STUDY = """\
part = "bar.step"
material = { youngs_modulus = 1e5, poisson_ratio = 0 }
support = [{ faces = "<X" }]
load = [{ faces = ">X", force = [100, 0, 0] }]
simulation = { accuracy = 0.1 }
topology = { volume_fraction = 0.9, cell_size = "1 mm", keep = { at = [20, 0, 6] } }
"""


def test_the_command_on_a_bar_in_tension(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    block(40, 2, 12).export("bar.step")
    (tmp_path / "bar.toml").write_text(_STUDY)
    flags = ["--volume-fraction", "0.6", "--keep", "<Z", "--max-iterations", "24", "--averaging-radius", "1"]
    assert run(["topology", "bar.toml", *flags, "--json"]) == 0
    found = json.loads(capfd.readouterr().out)
    assert found == json.loads((tmp_path / "out/topology.json").read_text())
    assert found["format"] == 1 and found["volume_fraction"] == pytest.approx(0.6, rel=0.005)
    assert found["result"]["averaging_radius"] == pytest.approx(1)
    # No bar of this volume is stiffer than the even one.
    assert found["result"]["compliance"] > 100**2 * 40 / (1e5 * 0.6 * 24)
    assert len((tmp_path / "out/history.csv").read_text().splitlines()) == found["iterations"] + 1
    pixels = np.array(Image.open(tmp_path / "out/topology.png"), float)
    assert (pixels[..., 2] > 1.5 * pixels[..., 0]).mean() > 0.02  # the kept material is blue
    assert run(["topology", "bar.toml", "--volume-fraction", "2"]) == 2
    assert volume_of(triangles_in(tmp_path / "out/topology.stl")) == pytest.approx(0.6 * 960, rel=0.005)
