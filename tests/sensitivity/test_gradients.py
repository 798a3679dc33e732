"""Gradients against central differences and closed forms."""

import cadquery as cq
import numpy as np
import pytest
from blocks import E, holed_plate, material
from pytest import approx

import xvoxel_occ as xv

SMOOTH = [
    "volume",
    "mass",
    "compliance",
    "center_of_mass.y",
    "inertia.zz",
    "max_displacement",
    "displacement(90, 5, 1).y",
]


def assert_matches_differences(model, responses, cell_size=4.3, step=2e-3):
    simulation = xv.Simulation(model, cell_size=cell_size)
    result = simulation.solve()
    gradients = {response: result.gradient(response) for response in responses}
    for name, value in dict(model.parameters).items():
        sides = []
        for sign in (1, -1):
            model.set({name: value + sign * step})
            sides.append(simulation.solve())
        model.set({name: value})
        for response in responses:
            expected = (sides[0].response(response) - sides[1].response(response)) / (2 * step)
            floor = 1e-3 * max(map(abs, gradients[response].values())) + 1e-10  # some derivatives vanish
            assert gradients[response][name] == approx(expected, rel=0.02, abs=floor), (response, name)


@pytest.mark.parametrize("y", [3.0, 18.0], ids=["inside", "through the edge"])
def test_a_hole_in_a_plate_whose_loaded_face_moves(y):
    model, plate, _ = holed_plate(poisson=0.3)
    model.set(y=y)
    model.load(plate.faces(">X"), force=(500, -200, 10))
    assert_matches_differences(model, [*SMOOTH, lambda x, y, z: x * y * y])


@pytest.mark.parametrize("load", [{"bearing": (300, 100, 0)}, {"pressure": 20}, {"moment": (0, 0, 900)}])
def test_a_loaded_bore_that_moves(load):
    model, _, hole = holed_plate(poisson=0.3)
    model.set(y=3.0)
    model.load(hole.faces("%CYLINDER"), **load)
    model.load(acceleration=(0, 0, -9810))
    # A load in balance moves a far point alike wherever the bore is, so only the whole motion has a slope to test.
    assert_matches_differences(model, [*SMOOTH[:-2], "displacement(90, 5, 1)"], step=0.01)


def test_a_supported_bore_that_moves():
    model, plate, hole = holed_plate(poisson=0.3)
    model.remove("support 1")
    model.set(y=3.0)
    model.support(hole.faces("%CYLINDER"))
    model.load(plate.faces(">X"), force=(500, -200, 0))
    assert_matches_differences(model, SMOOTH, cell_size=2.9)


def test_a_fillet_that_trims_a_loaded_face_and_a_pocket():
    model = xv.Model(material=material(0.3))
    model.parameter("round", 3.0)
    model.parameter("depth", 2.5)
    block = model.add(lambda: cq.Workplane().box(60, 12, 10, centered=False), name="block")

    @model.modify
    def nose(body, round):
        return body.edges(">X and >Z").fillet(round)

    @model.cut
    def pocket(depth):
        return cq.Workplane().box(20, 6, depth, centered=False).translate((10, 3, 0))

    model.support(block.faces("<X"))
    model.load(block.faces(">Z"), pressure=1)
    assert_matches_differences(model, [*SMOOTH[:-1], "center_of_mass.z", "displacement(50, 5, 4)"], cell_size=3.3)


def test_a_spline_under_two_load_cases():
    model = xv.Model(material=material(0.3))
    model.parameter("a", 9.0)
    model.parameter("b", 7.0)
    plate = model.add(lambda: cq.Workplane().box(100, 40, 4, centered=(False, True, False)), name="plate")

    @model.cut
    def window(a, b):
        return cq.Workplane().center(40, 2).spline([(a, 1), (2, b), (-8, 0), (0, -5)], periodic=True).close().extrude(4)

    model.support(plate.faces("<X"))
    model.load(plate.faces(">X"), force=(500, -200, 0), case="pull")
    model.load(plate.faces(">Z"), pressure=0.001, case="press")
    assert_matches_differences(model, [*SMOOTH, lambda x, y, z: x * y * y])


def cantilever():
    model = xv.Model(material=material(yield_strength=300))
    model.parameter("size", (8.0, 5.0))
    beam = model.add(lambda size: cq.Workplane().box(50, *size, centered=(False, True, True)), name="beam")
    model.support(beam.faces("<X"))
    return model, beam


def test_a_beam_bent_about_both_axes():
    """The peak is on a corner, which moves with two faces; the clamped face grows too."""
    model, beam = cantilever()
    model.load(beam.faces(">X"), moment=(0, 1000, 2000))
    result, (b, h) = xv.Simulation(model).solve(), (8, 5)
    first, second = 12 * 1000**2 * 50 / (E * b * h**3), 12 * 2000**2 * 50 / (E * b**3 * h)
    assert result.gradient("compliance")["size"] == approx((-(first + 3 * second) / b, -(3 * first + second) / h), 1e-3)
    first, second = 6000 / (b * h**2), 12000 / (b**2 * h)
    slopes = np.array([-(first + 2 * second) / b, -(2 * first + second) / h])
    gradient = result.gradient("max_von_mises")
    assert gradient["size"] == approx(slopes, 0.02)
    assert not gradient.one_sided  # all spots tie, and agree; one is on the loaded face, in a plane of the grid
    assert result.gradient("safety_factor")["size"] == approx(-300 * slopes / (first + second) ** 2, 0.02)


def test_a_prescribed_motion_has_its_own_adjoint():
    model, beam = cantilever()
    model.support(beam.faces(">X"), displacement=(0, 0, 0.05))
    model.load(beam.faces(">Z"), pressure=2)
    result, step, sides = xv.Simulation(model, cell_size=2.3).solve(), 2e-3, []
    for sign in (1, -1):
        model.set(size=(8 + sign * step, 5))
        sides.append(xv.Simulation(model, cell_size=2.3).solve().compliance)
    assert result.gradient("compliance")["size"][0] == approx((sides[0] - sides[1]) / (2 * step), 0.02)


def test_flush_faces_give_one_side_and_say_so():
    model = xv.Model(material=material())
    model.parameter("height", 4.0)
    model.parameter("width", 3.0)
    base = model.add(lambda: cq.Workplane().box(20, 10, 4, centered=False), name="base")
    model.add(
        lambda height, width: cq.Workplane().box(10, width, height, centered=False).translate((15, 2, 0)), name="tab"
    )
    model.support(base.faces("<X"))
    gradient = xv.Simulation(model, cell_size=3).solve().gradient("volume")
    assert gradient == approx({"height": 10 * 3, "width": 5 * 4})  # lowering the tab would lose only its free half
    assert gradient.one_sided == {"height"}


def blocks_of(**features):
    """A base of 20 x 10 x 4 that is held at x = 0, and more blocks of the parameter `b`: corner and size."""
    model = xv.Model(material=material())
    model.parameter("b", features.pop("b"))
    base = model.add(lambda: cq.Solid.makeBox(20, 10, 4), name="base")
    for name, block in features.items():
        model.add(lambda b, block=block: cq.Solid.makeBox(*block(b)[1], block(b)[0]), name=name)
    model.support(base.faces("<X"))
    return model


def test_a_right_triangle_grows_by_half_of_its_other_leg():
    """This and the next four are the examples of section 4 of Chen, Freytag and Shapiro."""
    model = xv.Model(material=material())
    model.parameter("b", 7.0)
    wedge = model.add(lambda b: cq.Workplane().polyline([(0, 0), (12, 0), (12, b)]).close().extrude(2), name="wedge")
    model.support(wedge.faces("<Y"))
    gradient = xv.Simulation(model, cell_size=2.3).solve().gradient("volume")
    assert gradient == approx({"b": 2 * 12 / 2}, 0.005)
    assert not gradient.one_sided


def test_a_hole_that_leaves_through_the_edge_gives_back_its_chord():
    model, _, _ = holed_plate()
    simulation = xv.Simulation(model, cell_size=7)
    for y in (10.0, 15.0, 15.5, 18.0, 20.0, 22.5, 24.5, 25.0, 27.0):
        model.set(y=y)
        chord = 2 * np.sqrt(max(5**2 - (20 - y) ** 2, 0))
        touches = abs(20 - y) == 5  # there the chord grows as a root, and the facets' sagitta shows
        slope = simulation.solve().gradient("volume", parameters=["y"])["y"]
        assert slope == approx(4 * chord, rel=0.005, abs=2.0 if touches else 0.005 * 4), y


@pytest.mark.parametrize(
    ("b", "features", "sides"),
    [
        (5.0, {"left": lambda b: ((20, 2, 1), (b, 3, 2)), "right": lambda b: ((25, 0, 0), (9, 10, 4))}, (6, 0)),
        (12.0, {"tab": lambda b: ((b, 6, 1), (8, 9, 2))}, (0, 4 * 2)),
        (3.0, {"inlay": lambda b: ((0, b, 1), (8, 3, 2))}, (0, 0)),
    ],
    ids=["two blocks meet", "an edge reaches another", "a block slides within another"],
)
def test_where_the_boundary_is_in_doubt(b, features, sides):
    bridge = {"bridge": lambda b: ((19, 8, 1), (8, 1, 1))} if "left" in features else {}
    gradient = xv.Simulation(blocks_of(b=b, **features, **bridge), cell_size=3).solve().gradient("volume")
    assert any(gradient["b"] == approx(side, rel=0.005, abs=1e-4) for side in sides)
    assert gradient.one_sided == ({"b"} if sides[0] != sides[1] else set())


def test_the_check_compares_each_component_and_leaves_the_model_alone():
    model, beam = cantilever()
    model.load(beam.faces(">X"), force=(1000, 0, 0))
    simulation = xv.Simulation(model, cell_size=4.3)
    checks, compliance = simulation.solve().check_gradient("compliance"), 1000**2 * 50 / (E * 8 * 5)
    assert [check.finite_difference for check in checks.values()] == approx([-compliance / 8, -compliance / 5], 1e-3)
    assert {name: check.agrees for name, check in checks.items()} == {"size[0]": True, "size[1]": True}
    assert model.parameters["size"] == (8, 5)
    assert simulation.solve().active_voxels == 0


def test_the_check_exposes_a_feature_that_is_rough():
    model = blocks_of(b=3.0, tab=lambda b: ((20, 2, 1), (b + 0.001 * np.sin(1000 * (b - 3)), 3, 2)))
    assert not xv.Simulation(model, cell_size=3).solve().check_gradient("volume")["b"].agrees


def test_the_check_of_a_kink_takes_one_side():
    model = blocks_of(b=12.0, tab=lambda b: ((b, 6, 1), (8, 9, 2)))
    check = xv.Simulation(model, cell_size=3).solve().check_gradient("volume")["b"]
    assert check.one_sided and check.agrees
    assert check.finite_difference == approx(8, 1e-3)
