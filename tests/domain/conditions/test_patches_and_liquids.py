"""Conditions on a part of a face, and pressures that vary."""

import json
from itertools import pairwise

import cadquery as cq
import numpy as np
import pytest
from blocks import E, bar, holed_plate, material, model_of
from pytest import approx

import xvoxel_occ as xv

RING = cq.Workplane().workplane(offset=4).center(20, 3).circle(6).circle(2).extrude(5)


@pytest.mark.parametrize(
    ("within", "area", "center"),
    [
        ({"center": (20.3, 3, 4), "radius": 3}, 9 * np.pi, (20.3, 3)),
        ({"centre": (20, 3, 7), "radius": "0.5 cm"}, 16 * np.pi, (20, 3)),
        ({"center": (80, 0, 4), "radius": 0.3}, 0.09 * np.pi, (80, 0)),
        ({"min": (90, 10, 0), "max": (200, 90, 4)}, 100, (95, 15)),
        ({"min": (30, 5, 4), "max": (20, 0, 4)}, 50, (25, 2.5)),
        ({"min": (40.3, -10, 0), "max": (60.3, 10, 9)}, 400 - 25 * np.pi, (50.3, 0)),
        (RING, 32 * np.pi, (20, 3)),
    ],
)
def test_the_total_of_a_patch_load(within, area, center):
    model, plate, _ = holed_plate()
    model.load(plate.faces(">Z"), pressure=0.01, within=within)
    (reaction,) = xv.Simulation(model, cell_size=8).solve().reactions.values()
    assert reaction.force == approx((0, 0, 0.01 * area), abs=1e-5 * area)
    assert np.array(reaction.moment[:2]) / reaction.force[2] == approx((center[1], -center[0]), abs=0.03)


def test_a_region_that_shares_a_curved_face():
    model = model_of(cq.Workplane("YZ").circle(10).extrude(60))
    model.support(model.faces("<X"))
    sleeve = cq.Workplane("YZ").workplane(offset=31.7).circle(10).extrude(12).rotate((0, 0, 0), (1, 0, 0), 11)
    model.load(model.faces("%CYLINDER"), traction=(1, 0, 0), within=sleeve)
    assert xv.Simulation(model, cell_size=6).solve().reaction[0] == approx(-240 * np.pi, 2e-3)


def test_a_patch_goes_with_its_face():
    model, plate, hole = holed_plate()
    model.load(plate.faces(">Z"), pressure=0.01, within={"center": (20, 3, 4), "radius": 3}, case="top")
    model.load(hole.faces(), pressure=0.01, within={"min": (50.3, -9, -9), "max": (70, 9, 19)}, case="half")
    simulation = xv.Simulation(model, cell_size=8)
    simulation.solve()
    model.set(t=9, length=120, r=7, x=70)
    result = simulation.solve()
    (top,) = result.cases["top"].reactions.values()
    assert top.force[2] == approx(0.09 * np.pi, 1e-3)
    assert top.moment[1] == approx(-20 * top.force[2], 1e-3)
    assert result.cases["half"].reaction == approx((-0.01 * 14 * 9, 0, 0), abs=6e-3)


def test_a_patch_that_an_edit_shortens_or_removes_is_named():
    model, plate, _ = holed_plate()
    model.load(plate.faces(">Z"), force=(0, 0, -1), within={"min": (80, -20, 0), "max": (100, 20, 9)})
    model.set(length=85)
    simulation = xv.Simulation(model, cell_size=8)
    assert any("now holds 25 % of the area" in warning for warning in simulation.solve().warnings)
    model.set(length=75)
    with pytest.raises(xv.XVoxelError, match=r"No part of load 1 on .* lies in its region"):
        simulation.solve()


def test_a_support_on_a_patch_is_like_one_on_a_face_of_its_own():
    def solved(split):
        model = xv.Model(material=material(0.3))
        ends = (0, 13, 60) if split else (0, 60)
        for low, high in pairwise(ends):
            box = cq.Workplane().box(high - low, 10, 5, centered=False).translate((low, 0, 0))
            last = model.add(lambda box=box: box, name=f"from {low}")
            if low == 0:
                model.support(last.faces("<Z"), within=None if split else {"min": (-1, -1, -1), "max": (13, 11, 1)})
        model.load(last.faces(">X"), force=(0, 0, -100))
        return xv.Simulation(model).solve()

    patch, face = solved(False), solved(True)
    assert patch.compliance == approx(face.compliance, 0.02)
    assert patch.hot_spots[0].singular
    assert patch.hot_spots[0].at[::2] == approx((13, 0), abs=0.5)
    assert patch.design_stress == approx(face.design_stress, 0.04)


WATER = {"density": "1000 kg/m3", "surface": (0, 0, 63), "acceleration": (0, 0, "-1 g")}


@pytest.mark.parametrize("pressure", [WATER, lambda x, y, z: 9.80665e-6 * max(63 - z, 0)])
def test_the_thrust_of_a_liquid_on_a_wall(pressure, tmp_path):
    model = model_of(cq.Workplane().box(3, 20, 100, centered=False))
    model.support(model.faces("<Z"))
    model.load(model.faces("<X"), pressure=pressure)
    result = xv.Simulation(model).solve()
    thrust = 9.80665e-6 * 63**2 * 20 / 2
    assert result.reaction == approx((-thrust, 0, 0), abs=1e-3 * thrust)
    sag = thrust * 63**2 * (63 / 15 + 37 / 12) / (E * 45)
    assert result.max_displacement == approx(sag, 0.01)
    result.save(tmp_path / "wall.json")
    assert json.loads((tmp_path / "wall.json").read_text())["loads"]["load 1"]["force"][0] == approx(thrust, 1e-3)


def test_a_pressure_function_must_return_one_number():
    model = bar()
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), pressure=lambda x, y, z: (1, 0, 0))
    with pytest.raises(xv.XVoxelError, match=r"pressure function of load 1 .* one finite number"):
        xv.Simulation(model).solve()
