"""Supports that hold a mean motion, and springs, against beam theory."""

import cadquery as cq
import numpy as np
import pytest
from blocks import E, bar, model_of
from pytest import approx

import xvoxel_occ as xv

GRAVITY = 9806.65


def band(middle, width):
    return {"min": (middle - width / 2, -50, -50), "max": (middle + width / 2, 50, 50)}


@pytest.mark.parametrize(("fixed", "floating"), [("xyz", "yz"), ("pin", "normal"), ("xyz", "xyz")])
def test_a_shaft_on_self_aligning_bearings(fixed, floating):
    model = model_of(cq.Workplane("YZ").circle(10).extrude(410), 0.3)
    round_face = model.faces("%CYLINDER")
    model.support(round_face, fixed, mean=True, within=band(5, 6), name="left")
    model.support(round_face, floating, mean=True, within=band(405, 6), name="right")
    model.load(round_face, force=(0, 0, -1000), within=band(205, 6))
    result = xv.Simulation(model).solve()
    bending = 1000 * 400**3 / (48 * E * np.pi * 10**4 / 4)
    shear = 1000 * 400 / (4 * 0.886 * E / 2.6 * np.pi * 10**2)
    assert result.max_displacement == approx(bending + shear, 0.01)
    assert result.reactions["left"].force == approx((0, 0, 500), abs=1)
    assert result.reactions["right"].moment == approx((0, 0, 0), abs=20)
    assert result.probe((105, 0, -10)).stress[0] == approx(500 * 100 / (np.pi * 10**3 / 4), 0.03)


def test_a_propped_cantilever_and_its_settling_prop():
    model = bar(length=200)
    model.support(model.faces("<X"))
    prop = model.support(model.faces(">X"), "z", mean=True, name="prop")
    model.load(model.faces(">Z"), pressure=0.01)
    simulation = xv.Simulation(model)
    assert simulation.solve().reactions["prop"].force[2] == approx(3 / 8 * 12, 0.005)
    model.remove(prop)
    model.support(model.faces(">X"), "z", mean=True, displacement=-0.5, name="prop")
    result = simulation.solve()
    assert result.reactions["prop"].force[2] == approx(3 / 8 * 12 - 3 * E * 32 * 0.5 / 200**3, 0.01)
    assert result.probe((200, 0, 0)).displacement[2] == approx(-0.5, 1e-3)


@pytest.mark.parametrize("stiffness", [10.0, 1e5, 1e9])
def test_a_column_on_springs(stiffness):
    model = bar()
    model.support(model.faces("<X"), stiffness=(stiffness, stiffness / 2, 0))
    model.load(model.faces(">X"), force=(-120, 0, 0))
    result = xv.Simulation(model).solve()
    assert result.max_displacement == approx(120 / stiffness + 120 * 40 / (E * 24), 1e-3)
    assert result.design_stress == approx(5, 0.01)
    assert result.reaction == approx((120, 0, 0), abs=0.1)


def test_a_beam_on_an_elastic_bedding():
    """Hetenyi's infinite beam, under a load that is spread over a short length."""
    model = bar(length=600)
    model.support(model.faces("<Z"), "normal", stiffness="6 kN/mm")
    model.load(model.faces(">Z"), force=(0, 0, -100), within=band(300, 10))
    result = xv.Simulation(model).solve()
    decay = (10 / (4 * E * 32)) ** 0.25
    assert result.max_displacement == approx(1 - np.exp(-5 * decay) * np.cos(5 * decay), 0.01)
    moment = 10 / (2 * decay**2) * np.exp(-5 * decay) * np.sin(5 * decay)
    assert result.probe((300, 0, -2)).stress[0] == approx(moment / 16, 0.03)


def test_a_point_mass_under_gravity():
    model = bar(length=100)
    model.support(model.faces("<X"), name="wall")
    model.mass(model.faces(">X"), "2 kg", at=(130, 0, 0))
    model.load(acceleration=(0, 0, "-1 g"))
    result = xv.Simulation(model).solve()
    weight = 2e-3 * GRAVITY
    own = 8e-9 * 2400 * GRAVITY
    sag = (weight * 100**3 / 3 + weight * 30 * 100**2 / 2 + own * 100**3 / 8) / (E * 32)
    assert result.probe((100, 0, 0)).displacement[2] == approx(-sag, 0.005)
    assert result.reactions["wall"].moment[1] == approx(-(130 * weight + 50 * own), 1e-3)
    assert result.mass == approx(8e-6 * 2400)


def test_a_point_mass_on_a_spinning_arm():
    model = bar()
    model.support(model.faces("<X"))
    model.mass(model.faces(">X"), "100 g", at=(50, 0, 0))
    model.load(spin=3000, axis=(0, 0, 1), at=(-10, 0, 0))
    force = (100 * np.pi) ** 2 * (1e-4 * 60 + 8e-9 * 960 * 30)
    assert xv.Simulation(model).solve().reaction == approx((-force, 0, 0), abs=1e-3 * force)
