"""The design stress against NGSolve and closed forms. benchmarks/stress.py also turns each part in space."""

import cadquery as cq
import numpy as np
import pytest
from blocks import SHOULDER_PEAKS, material, model_of, shouldered_shaft
from pytest import approx
from stress_parts import NOTCHED, SHARP, answers

import xvoxel_occ as xv


def assert_honest(result, expected, uncertainty=0.0):
    error = abs(result.design_stress / expected - 1)
    assert error <= 0.03 + uncertainty
    assert error <= max(2 * result.stress_error, 0.01) + uncertainty
    assert result.stress_error <= 0.02


@pytest.mark.parametrize("name", NOTCHED)
def test_notches(name):
    result = xv.Simulation(NOTCHED[name].model()).solve()
    assert_honest(result, answers()[name]["design_stress"], answers()[name]["uncertainty"])
    assert result.max_von_mises == result.regular_von_mises == result.design_stress
    assert not result.peak.singular
    assert result.warnings == ()


@pytest.mark.parametrize("fillet", SHOULDER_PEAKS)
def test_shoulders(fillet):
    assert_honest(xv.Simulation(shouldered_shaft(fillet)).solve(), SHOULDER_PEAKS[fillet])


@pytest.mark.parametrize("name", SHARP)
def test_sharp_edges(name):
    answer = answers()[name]
    result = xv.Simulation(SHARP[name].model()).solve()
    assert result.averaging_radius == approx(answer["averaging_radius"], rel=1e-3)
    assert_honest(result, answer["design_stress"], answer["uncertainty"])
    assert result.hot_spots[0].singular
    assert result.max_von_mises >= result.design_stress
    assert any("singular" in warning for warning in result.warnings)


def test_a_thin_spherical_vessel():
    """An eighth of it, against Lame's solution. Facets that bend the wall would raise the stress by a tenth."""
    inner = 100.0
    outer = 102.0
    shell = cq.Workplane().sphere(outer).cut(cq.Workplane().sphere(inner))
    model = model_of(shell.intersect(cq.Workplane().box(200, 200, 200, centered=False)), 0.3)
    for side in ("<X", "<Y", "<Z"):
        model.support(model.faces(side), fix="normal")
    model.load(model.faces(at=[inner / np.sqrt(3)] * 3), pressure=1)
    assert_honest(xv.Simulation(model).solve(), 1.5 * outer**3 / (outer**3 - inner**3))


def pulled_strip(*holes):
    """100 x 40 x 2 in plane stress, under 50 MPa, with holes (x, y, radius)."""
    strip = cq.Workplane().box(100, 40, 2, centered=(False, True, False))
    for x, y, radius in holes:
        strip = strip.cut(cq.Workplane().center(x, y).circle(radius).extrude(2))
    model = model_of(strip, yield_strength=300)
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), pressure=-50)
    return model


def test_a_hole_far_smaller_than_a_cell_is_found_with_both_its_sides():
    """Kirsch's solution."""
    result = xv.Simulation(pulled_strip((52.3, 1.7, 0.2))).solve()
    assert_honest(result, 150)
    assert result.safety_factor == approx(300 / result.design_stress)
    assert {round(spot.at[1], 1) for spot in result.hot_spots} == {1.5, 1.9}
    stresses = [spot.von_mises for spot in result.hot_spots]
    assert stresses == sorted(stresses, reverse=True)
    assert stresses[0] == result.design_stress


def test_the_highest_of_several_holes_is_found():
    """A thin ligament raises the stress above the three times of a hole in the open."""
    result = xv.Simulation(pulled_strip((25, 0, 2), (50, -5, 1), (75.2, 19.2, 0.5))).solve()
    assert result.hot_spots[0].at[:2] == approx((75.2, 19.7), abs=0.1)
    assert result.design_stress > 50 * 3.3


def cantilever():
    model = xv.Model(material=material(0.3))
    model.parameter("height", 10.0)
    model.add(lambda height: cq.Workplane().box(60, 12, height, centered=False), name="bar")
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), force=(0, 40, -100))
    return model


def test_the_stress_is_refined_when_it_is_read_and_kept_across_edits():
    model = cantilever()
    simulation = xv.Simulation(model)
    first = simulation.solve()
    compliance = first.compliance
    assert simulation.solve().dofs == first.dofs
    before = simulation.solve().design_stress
    assert simulation.solve().dofs > first.dofs
    model.set(height=11)
    assert simulation.solve().design_stress < 0.9 * before
    model.set(height=10)
    assert simulation.solve().design_stress == approx(before, rel=0.02)
    assert first.design_stress == approx(before, rel=1e-3)  # on a copy, since the simulation has moved on
    assert first.compliance == compliance


def test_a_uniform_grid_admits_that_it_cannot_see_a_notch():
    result = xv.Simulation(shouldered_shaft(0.5), cell_size=5).solve()
    assert result.design_stress * (1 + 2 * result.stress_error) > SHOULDER_PEAKS[0.5]
    assert any("design stress" in warning and "cell_size" in warning for warning in result.warnings)


@pytest.mark.parametrize("radius", [0, -1, "2 kg", 1e-5])
def test_a_wrong_averaging_radius_is_refused(radius):
    with pytest.raises(xv.XVoxelError, match="averaging_radius"):
        xv.Simulation(cantilever(), averaging_radius=radius).solve()
