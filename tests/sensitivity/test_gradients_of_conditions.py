"""Derivatives under each kind of support and load, against finite differences of the same grid."""

import cadquery as cq
import numpy as np
import pytest
from blocks import material
from pytest import approx

import xvoxel_occ as xv
from xvoxel_occ.analyses.static.result import evaluation_of


def lever():
    """With a bore near each end. The parameters move and resize both, and all the faces but two."""
    model = xv.Model(material=material(0.3))
    for name, value in {"length": 61.3, "thickness": 5.2, "radius": 4.1, "x": 10.4}.items():
        model.parameter(name, value)

    @model.add
    def plate(length, thickness):
        return cq.Workplane().box(length, 20, thickness, centered=False)

    @model.cut
    def first(x, radius):
        return cq.Workplane().workplane(offset=-1).center(x, 9).circle(radius).extrude(20)

    @model.cut
    def second(length, radius):
        return cq.Workplane().workplane(offset=-1).center(length - 10, 11).circle(0.8 * radius).extrude(20)

    return model, plate, first.faces("%CYLINDER"), second.faces("%CYLINDER")


def patches(model, plate, first, second):
    model.support(plate.faces("<Z"), within={"min": (-1, -1, -1), "max": (23.3, 21, 1)})
    model.load(plate.faces(">Z"), pressure=2, within={"center": (40, 10, 6), "radius": 4})


def bearings(model, plate, first, second):
    model.support(first, "pin", mean=True)
    model.support(second, mean=True, displacement=(0.001, 0, 0))
    model.support(plate.faces("<Y"), "z", mean=True)
    model.load(plate.faces(">Z"), force=(20, 100, -50))


def springs(model, plate, first, second):
    model.support(first, stiffness=(1e4, 2e4, 3e4))
    model.support(plate.faces("<Z"), "normal", stiffness=5e4)
    model.load(second, force=(100, 5, -50))


def spinning_mass(model, plate, first, second):
    model.support(plate.faces("<X"))
    model.mass(second, "50 g")
    model.mass(plate.faces(">X"), "20 g", at=(70, 0, 10))
    model.load(spin=3000, axis=(0, 1, 2), at=(5, 5, 0))
    model.load(acceleration=(0, 0, "100 g"))


def liquid(model, plate, first, second):
    model.support(plate.faces("<X"))
    water = {"density": "1 kg/l", "surface": (45, 0, 0), "acceleration": ("1000 g", 0, 0)}
    model.load(plate.faces(">Z"), pressure=water)


def undriven(model, plate, first, second):
    model.support(plate.faces("<X"), "x")
    model.load(plate.faces(">X"), force=(500, 0, 0))


def flying(model, plate, first, second):
    model.mass(second, "50 g")
    model.load(first, force=(100, 200, 50))


def swinging(model, plate, first, second):
    model.support(first, "pin")
    model.load(second, bearing=(100, 200, 0))


def on_a_wall(model, plate, first, second):
    model.support(first)
    model.support(plate.faces("<Z"), "contact")
    model.load(plate.faces(">X"), force=(0, 0, 50))


def on_a_pin(model, plate, first, second):
    model.support(first, "contact")
    model.support(plate.faces(">X"), "y")
    model.load(plate.faces(">X"), force=(1000, 0, 0))


def on_soil(model, plate, first, second):
    model.support(plate.faces("<Z"), "contact", stiffness=1e5)
    model.load(second, force=(0, 0, -100))


SET_UPS = [patches, bearings, springs, spinning_mass, liquid, undriven, flying, swinging, on_a_wall, on_soil]


@pytest.mark.parametrize("set_up", SET_UPS)
def test_the_derivatives_agree_with_differences(set_up):
    model, *faces = lever()
    set_up(model, *faces)
    result = xv.Simulation(model, cell_size=4.3, inertia_relief=set_up in (flying, swinging)).solve()
    for response in ("compliance", "displacement(30, 4, 2)"):
        checks = result.check_gradient(response).values()
        derivatives, differences = np.array([(check.gradient, check.finite_difference) for check in checks]).T
        # The differences also see how the penalty of a rigid bore changes with its cut, and how a contact settles.
        share = 0.03 if set_up in (swinging, on_a_wall, on_soil) else 1e-3
        assert derivatives == approx(differences, abs=share * abs(differences).max()), response


def test_a_bore_that_grows_on_its_pin():
    """Against a wide difference, since the points that touch shift in steps."""
    model, *faces = lever()
    on_a_pin(model, *faces)
    simulation = xv.Simulation(model, accuracy=0.04)
    derivative = simulation.solve().gradient("compliance", parameters=["radius"])["radius"]
    ends = []
    for radius in (3.7, 4.5):
        model.set(radius=radius)
        ends.append(simulation.solve().compliance)
    assert derivative == approx((ends[1] - ends[0]) / 0.8, 0.07)


def test_the_stress_at_the_rim_of_a_clamped_bore_follows_the_lever():
    """Moving the bore towards the load does what moving the load towards the bore does, as the plate ends unloaded."""
    model, plate, first, _ = lever()
    model.support(first)
    model.load(plate.faces(">X"), force=(0, 0, 50))
    result = xv.Simulation(model).solve()
    gradient = evaluation_of(result).smooth_gradient("design_stress", ["length", "x", "thickness"])
    assert gradient["x"] == approx(-gradient["length"], abs=0.05 * abs(gradient["thickness"]))
