"""The gradient of the peak stress at notches, against closed forms and an independent solver.

The plates have no lateral contraction, so they are in plane stress. Their expected values are central differences
over 0.1 mm of NGSolve's peaks, on curved triangles of order 6 and 0.5 mm along the notch.
"""

import cadquery as cq
import numpy as np
import pytest
from blocks import material
from pytest import approx
from stress_parts import PARAMETRIC, answers

import xvoxel_occ as xv


def clamped(shape, **parameters):
    model = xv.Model(material=material(yield_strength=300))
    for name, value in parameters.items():
        model.parameter(name, float(value))
    part = model.add(shape, name="part")
    model.support(part.faces("<X"))
    return model


def plate(length, width):
    return cq.Workplane().center(length / 2, 0).rect(length, width).extrude(4)


def holed(r, x, y, w, length=100):
    return plate(length, w).cut(cq.Workplane().center(x, y).circle(r).extrude(4))


def shoulder(r, d):
    half = [(0, 30), (20, 30), (20, d / 2), (70, d / 2)]
    part = cq.Workplane().polyline([*half, *((x, -y) for x, y in reversed(half))]).close().extrude(4)
    return part.edges("|Z").edges(cq.selectors.BoxSelector((19, -25, 0), (21, 25, 4))).fillet(r)


def windowed(a, b):
    points = [(a, 0), (0, b), (-8, 0), (0, -5)]
    window = cq.Workplane().center(50.3, 1).spline(points, periodic=True, parameters=range(5), makeWire=True)
    return plate(100, 40).cut(window.extrude(4))


def assert_near(gradient, expected):
    """Within 2 % of the largest derivative: some all but vanish."""
    assert {name: gradient[name] for name in expected} == approx(expected, abs=0.02 * max(map(abs, expected.values())))


@pytest.mark.parametrize(
    ("shape", "parameters", "force", "expected"),
    [
        (holed, {"r": 6, "x": 40.3, "y": 7, "w": 40}, (3e3, -500), {"r": 16.63, "x": -0.945, "y": 11.16, "w": -9.181}),
        (shoulder, {"r": 4, "d": 20}, (1e3, -500), {"r": -15.48, "d": -12.91}),
        (windowed, {"a": 9, "b": 7}, (1e4, 0), {"a": -4.235, "b": 27.31}),
    ],
    ids=["hole", "fillet", "spline"],
)
def test_notches(shape, parameters, force, expected):
    model = clamped(shape, **parameters)
    model.load(model.faces(">X"), force=(*force, 0))
    gradient = xv.Simulation(model).solve().gradient("regular_von_mises")
    assert_near(gradient, expected)
    assert not gradient.one_sided


def test_a_central_hole_has_two_peaks_and_so_a_kink():
    """Its peak hardly depends on the radius, which makes this the hardest case."""
    model = clamped(holed, r=5, x=50.3, y=0, w=40)
    model.load(model.faces(">X"), force=(1e4, 0, 0))
    gradient = xv.Simulation(model).solve().gradient("max_von_mises")
    assert_near(gradient, {"r": 6.875, "x": 0.005, "w": -5.933})
    assert gradient.one_sided == {"y"}


def test_a_lug_whose_loaded_bore_moves():
    model = clamped(lambda r, x, y, w: holed(r, x, y, w, 70), r=8, x=50, y=2, w=40)
    model.load(model.faces(at=(58, 2, 2)), bearing=(5000, 0, 0))
    gradient = xv.Simulation(model).solve().gradient("max_von_mises")
    assert_near(gradient, {"r": 6.358, "x": 5.779, "y": 6.412, "w": -3.197})


def test_lames_pipe_whose_loaded_and_supported_faces_move():
    model = xv.Model(material=material(0.3, yield_strength=300))
    model.parameter("radii", (10.0, 20.0))

    @model.add
    def pipe(radii):
        return cq.Workplane().circle(radii[1]).circle(radii[0]).extrude(4).intersect(cq.Solid.makeBox(30, 30, 30))

    for side in ("<X", "<Y", "<Z", ">Z"):
        model.support(model.faces(side), fix="normal")
    model.load(model.faces(at=(6, 8, 2)), pressure=100)

    def peak(inner, outer):
        return 100 * np.sqrt(3 * outer**4 + (1 - 2 * 0.3) ** 2 * inner**4) / (outer**2 - inner**2)

    slopes = np.array([peak(10.001, 20) - peak(9.999, 20), peak(10, 20.001) - peak(10, 19.999)]) / 0.002
    result = xv.Simulation(model).solve()
    assert result.gradient("max_von_mises")["radii"] == approx(slopes, 0.02)
    assert result.gradient("safety_factor")["radii"] == approx(-300 * slopes / peak(10, 20) ** 2, 0.02)


def test_the_check_takes_a_step_long_enough_for_a_peak():
    model = clamped(holed, r=6, x=40.3, y=7, w=40)
    model.load(model.faces(">X"), force=(3e3, -500, 0))
    check = xv.Simulation(model).solve().check_gradient("regular_von_mises", parameters=["r"])["r"]
    assert check.agrees
    assert check.finite_difference == approx(16.63, 0.07)  # 0.4 % of ripple in a change of 6 %


def test_a_ball_moves_with_its_sharp_edge():
    answer = answers()["corner_bracket"]
    simulation = xv.Simulation(PARAMETRIC["corner_bracket"].model(), averaging_radius=answer["averaging_radius"])
    assert simulation.solve().gradient("design_stress") == approx(answer["gradient"], abs=0.05 * 16.88)


def test_on_a_uniform_grid():
    model = clamped(holed, r=6, x=40.3, y=7, w=40)
    model.load(model.faces(">X"), force=(3e3, -500, 0))
    gradient = xv.Simulation(model, cell_size=2, order=3).solve().gradient("design_stress")
    expected = {"r": 16.63, "x": -0.945, "y": 11.16, "w": -9.181}
    assert gradient == approx(expected, abs=0.05 * 16.63)
