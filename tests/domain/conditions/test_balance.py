"""Loads are applied in full, and the reactions balance them."""

import math

import cadquery as cq
import numpy as np
import pytest
from blocks import bar, model_of

import xvoxel_occ as xv

STRIP = cq.Workplane().polyline([(0, 0), (200, 60), (200, 61), (0, 1)]).close().extrude(20)


@pytest.mark.parametrize("options", [{}, {"cell_size": 4}])
@pytest.mark.parametrize("shape", [STRIP, cq.Workplane().box(200, 1, 20).rotate((0, 0, 0), (0, 0, 1), 20)])
def test_the_reaction_of_a_thin_oblique_strip(shape, options):
    model = model_of(shape, 0.3)
    model.support(model.faces("<X"), name="root")
    model.load(model.faces(">X"), force=(0, -1, 0))
    root = xv.Simulation(model, **options).solve().reactions["root"]
    arm = shape.faces(">X").val().Center().x - root.at[0]
    assert root.force == pytest.approx((0, 1, 0), abs=1e-3)
    assert root.moment == pytest.approx((0, 0, arm), abs=1e-3 * arm)


def test_each_end_of_a_thin_oblique_strip_takes_half():
    model = model_of(STRIP, 0.3)
    model.support(model.faces("<X"))
    model.support(model.faces(">X"))
    model.load(acceleration=(0, -9810, 0))
    result = xv.Simulation(model).solve()
    for reaction in result.reactions.values():
        assert reaction.force[1] == pytest.approx(9.81 * result.mass / 2, rel=3e-3)


def band(width, slope=0.0):
    return lambda x, y, z: (0, 0, -100 / (20 * width) if abs(x - 151.3 - slope * y) < width / 2 else 0)


TRACTIONS = {
    **{f"band of {width} mm": band(width) for width in (20, 5, 1)},
    "oblique band": band(2, 0.7),
    "disc": lambda x, y, z: (0, 0, np.where(np.hypot(x - 151.3, y) < 2, -100 / (4 * np.pi), 0)),
    "bell": lambda x, y, z: (0, 0, -100 / (0.25 * math.pi) * math.exp(-((x - 151.3) ** 2 + y**2) / 0.25)),
}


def loaded_with(traction):
    model = bar(200, 20, 10)
    model.support(model.faces("<X"), name="root")
    model.load(model.faces(">Z"), traction=traction)
    return xv.Simulation(model).solve()


@pytest.mark.parametrize("name", TRACTIONS)
def test_a_narrow_traction_is_applied_in_full(name):
    result = loaded_with(TRACTIONS[name])
    assert result.reaction[2] == pytest.approx(100, rel=5e-3)
    assert result.reactions["root"].moment[1] == pytest.approx(-15130, rel=5e-3)
    assert not any("traction" in warning for warning in result.warnings)


@pytest.mark.parametrize("slope", [0.0, 0.7])
def test_a_traction_narrower_than_the_scan_is_named(slope):
    assert any("traction function of load 1" in warning for warning in loaded_with(band(0.01, slope)).warnings)


def test_a_traction_that_ends_at_a_round_rim():
    model = model_of(cq.Workplane().circle(10).extrude(10))
    model.support(model.faces("<Z"))
    model.load(model.faces(">Z"), traction=lambda x, y, z: (0, 0, -math.sqrt(100 - x * x - y * y)))
    assert xv.Simulation(model).solve().reaction[2] == pytest.approx(2000 * math.pi / 3, rel=2e-3)


def test_a_traction_that_fails_within_its_face_is_refused():
    with pytest.raises(xv.XVoxelError, match=r"traction function of load 1 .* fails at"):
        loaded_with(lambda x, y, z: (0, 0, math.sqrt(abs(x - 100) - 1)))


def test_several_symmetry_planes_in_one_support():
    """A quarter of a thin plate that is stretched evenly."""
    model = model_of(cq.Workplane().box(200, 200, 1, centered=False), 0.3)
    model.support([model.faces("<X"), model.faces("<Y")], fix="normal")
    model.support(model.faces("<X"), fix="z")
    model.load([model.faces(">X"), model.faces(">Y")], pressure=-10)
    assert xv.Simulation(model).solve().compliance == pytest.approx(2 * 100 * 0.7 / 2e5 * 200 * 200, rel=1e-2)
