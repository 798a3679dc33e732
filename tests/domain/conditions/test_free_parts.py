"""Parts that the supports leave free to move, against closed forms."""

import cadquery as cq
import numpy as np
import pytest
from blocks import E, bar, material, model_of
from pytest import approx

import xvoxel_occ as xv

DENSITY = 8e-9


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("options", [{}, {"cell_size": 3}, {"method": "cbn", "cell_size": 8}])
def test_a_free_bar_under_inertia_relief(options):
    """The force falls evenly from the pulled end to the free one."""
    model = bar()
    model.load(model.faces(">X"), force=(1200, 0, 0))
    result = xv.Simulation(model, inertia_relief=True, **options).solve()
    assert result.compliance == approx(1200**2 * 40 / (3 * E * 24), 5e-3)
    assert result.probe((31, 1, 1)).stress[0] == approx(31 / 40 * 1200 / 24, 0.01)
    assert result.probe((0, 0, 0)).displacement == approx((-1200 * 40 / (6 * E * 24), 0, 0), abs=1e-5)
    assert result.reaction == (0, 0, 0)
    assert warned(result, "By inertia relief")


def test_a_point_mass_has_inertia():
    """It weighs as much as the bar, and so takes half of the force."""
    model = bar()
    model.load(model.faces(">X"), force=(1200, 0, 0))
    model.mass(model.faces("<X"), 1000 * DENSITY * 40 * 24)
    result = xv.Simulation(model, inertia_relief=True).solve()
    assert [result.probe((x, 0, 0)).stress[0] for x in (0, 20)] == approx([25, 37.5], 1e-3)
    assert result.mass == approx(1000 * DENSITY * 40 * 24)


def test_a_free_beam_that_is_pushed_across_its_end():
    """It turns as it accelerates. The greatest moment is 4 F L / 27, at a third of its length."""
    model = bar(length=120)
    model.load(model.faces(">X"), force=(0, 0, 90))
    result = xv.Simulation(model, inertia_relief=True).solve()
    assert result.design_stress == approx(4 * 90 * 120 / 27 / (6 * 4**2 / 6), 0.01)
    assert result.hot_spots[0].at[0] == approx(80, abs=5)


def test_a_closed_vessel_needs_no_support():
    model = model_of(cq.Workplane().sphere(20).cut(cq.Workplane().sphere(16)).translate((100, -50, 7)), 0.3)
    model.load(model.faces(at=(116, -50, 7)), pressure=10)
    result = xv.Simulation(model).solve()
    mean = 10 * 16**3 / (20**3 - 16**3)
    assert result.max_displacement == approx(mean * 16 / E * (0.4 + 1.3 * 20**3 / (2 * 16**3)), 0.01)
    assert result.design_stress == approx(1.5 * mean * 20**3 / 16**3, 0.03)
    assert warned(result, "This rigid motion is removed")


@pytest.mark.parametrize("spin", [30000, "30000 rpm", "500 Hz", "30000 1/min", "3141.593 rad/s"])
def test_speeds_are_read_alike(spin):
    model = bar()
    model.support(model.faces("<X"))
    model.load(spin=spin, axis="z", at=(0, 0, 0))
    assert xv.Simulation(model, cell_size=10).solve().reaction[0] == approx(-DENSITY * (1000 * np.pi) ** 2 * 24 * 800)


def test_a_spinning_disc():
    model = model_of(cq.Workplane("YZ").center(30, -20).circle(50).circle(10).extrude(2), 0.3)
    model.load(spin="30000 rpm", axis=(2, 0, 0), at=(5, 30, -20))
    result = xv.Simulation(model).solve()
    scale = DENSITY * (1000 * np.pi) ** 2 / 4
    assert result.design_stress == approx(scale * (3.3 * 50**2 + 0.7 * 10**2), 0.03)
    assert result.max_displacement == approx(max_growth(scale), 0.01)


def max_growth(scale):
    """Of that disc in plane stress. It is greatest a little inside the rim."""
    r = np.linspace(10, 50, 400)
    radial = scale * 1.65 * (50**2 + 10**2 - 500**2 / r**2 - r**2)
    hoop = scale * (1.65 * (50**2 + 10**2 + 500**2 / r**2) - 0.95 * r**2)
    return (r * (hoop - 0.3 * radial) / E).max()


def link():
    plate = cq.Workplane().slot2D(80, 20).extrude(5)
    model = model_of(plate.cut(cq.Workplane().pushPoints([(-30, 0), (30, 0)]).circle(4).extrude(5)), 0.3)
    model.support(model.faces(at=(-30, 4, 2)), fix="pin")
    return model


def test_a_pinned_link_may_be_pulled_but_not_swung():
    model = link()
    model.load(model.faces(at=(30, 4, 2)), bearing=(1000, 0, 0))
    result = xv.Simulation(model).solve()
    assert result.reaction == approx((-1000, 0, 0), abs=1)
    assert warned(result, "turning about the axis along z through (-30, 0, 2.5)")
    model.load(model.faces(at=(30, 4, 2)), force=(0, 5, 0))
    with pytest.raises(xv.XVoxelError, match=r"turning about the axis along z through \(-30, 0, .*inertia_relief"):
        xv.Simulation(model).solve()


def test_a_small_force_is_not_lost_beside_a_large_pressure():
    """The pressure's forces sum to 190 kN, and cancel."""
    model = model_of(cq.Workplane().circle(12).circle(10).extrude(300), 0.3)
    model.load(model.faces(at=(10, 0, 150)), pressure=10)
    model.load(model.faces(">Z"), force=(0, 0, 20))
    with pytest.raises(xv.XVoxelError, match="sliding along z, and the loads drive"):
        xv.Simulation(model).solve()


def test_a_part_in_free_fall_is_refused():
    model = bar()
    model.load(acceleration=(0, 0, "-1 g"))
    with pytest.raises(xv.XVoxelError, match="does not strain the part"):
        xv.Simulation(model, inertia_relief=True).solve()


def test_each_body_has_motions_of_its_own():
    model = xv.Model(material=material())
    for name, y in (("first", 0), ("second", 30)):
        rod = model.add(lambda y=y: cq.Workplane().box(40, 6, 4).translate((0, y, 0)), name=name)
        model.load(rod.faces(">X"), force=(1200, 0, 0))
        model.support(rod.faces("<X"), fix="x")
    result = xv.Simulation(model).solve()
    assert result.compliance == approx(2 * 1200**2 * 40 / (E * 24), 1e-3)
    assert sum("sliding across x and turning about any axis along x" in each for each in result.warnings) == 2
