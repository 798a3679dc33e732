"""Every kind of load and support, against elasticity's exact solutions."""

import cadquery as cq
import numpy as np
import pytest
from blocks import E, bar, factorizations_of, material, model_of, thick_pipe
from pytest import approx
from scipy.spatial.transform import Rotation

import xvoxel_occ as xv

L, B, H = 40, 6, 4
AREA, INERTIA = B * H, B * H**3 / 12


def solve(model, cell_size=3.3, order=3, **options):
    return xv.Simulation(model, cell_size=cell_size, order=order, **options).solve()


def clamped(**more):
    model = bar(**more)
    model.support(model.faces("<X"))
    return model


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_patch_on_a_rotated_block(order):
    axis, sides, pressures = np.array([1, 2, 3]), np.array([9.0, 7.0, 5.0]), np.array([30.0, -20.0, 10.0])
    turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * 37, degrees=True).as_matrix()
    model = model_of(cq.Workplane().box(*sides, centered=False).rotate((0, 0, 0), tuple(axis.tolist()), 37), 0.3)
    for direction, pressure in zip(np.eye(3), pressures, strict=True):
        model.support(model.faces(at=turn @ (sides * (1 - direction) / 2)), fix="normal")
        model.load(model.faces(at=turn @ (sides * (1 + direction) / 2)), pressure=pressure)
    result, strains = solve(model, 2.1, order), -(1.3 * pressures - 0.3 * pressures.sum()) / E
    stress = turn @ np.diag(-pressures) @ turn.T
    assert result.compliance == approx(-pressures @ strains * sides.prod(), rel=1e-6)
    for point in np.random.default_rng(0).uniform(0, sides, (20, 3)):
        probe = result.probe(turn @ point)
        assert probe.displacement == approx(turn @ (strains * point), abs=1e-6 * abs(strains * sides).max())
        assert probe.stress == approx(stress[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]], abs=30e-6)
    assert result.max_von_mises == approx(np.sqrt(1900), rel=1e-3)  # no sliver gives a false peak


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_energy_converges_as_twice_the_order(order):
    model, exact = thick_pipe(height=1.0)
    sizes = np.array([2.0, 1.4, 1.0, 0.7]) * (1, 1.5, 2.5)[order - 1]
    errors = [abs(solve(model, size, order, accuracy=1e-5).compliance / exact - 1) for size in sizes]
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == approx(2 * order, abs=0.25 * order)


@pytest.mark.parametrize("load", [{"force": (1200, 0, 0)}, {"traction": (50, 0, 0)}, {"pressure": -50}])
def test_tension(load):
    model = clamped(yield_strength=200)
    model.load(model.faces(">X"), **load)
    result = solve(model)
    assert [result.max_displacement, result.max_von_mises, result.safety_factor] == approx([50 * L / E, 50, 4], 1e-5)
    assert result.reaction == approx((-1200, 0, 0), abs=1e-3)


@pytest.mark.parametrize(
    "load",
    [{"moment": (0, 800, 0)}, {"traction": lambda x, y, z: (800 * z / INERTIA, 0, 0)}],
    ids=["moment", "traction field"],
)
def test_pure_bending(load):
    model = clamped()
    model.load(model.faces(">X"), **load)
    result = solve(model)
    assert result.compliance == approx(800**2 * L / (E * INERTIA), 1e-5)
    assert result.probe((20, 1, 2)).stress[0] == approx(800 * 2 / INERTIA, 1e-5)
    assert result.reactions["support 1"].moment == approx((0, -800, 0), abs=1e-3)


def test_a_remote_force_adds_its_moment():
    model = clamped()
    model.load(model.faces(">X"), force=(100, 0, 0), at=(70, 0, 8))
    assert solve(model).compliance == approx(100**2 * L / (E * AREA) + 800**2 * L / (E * INERTIA), 1e-5)


def test_gravity_and_the_properties_of_mass():
    model, mass = clamped(), 8e-6 * L * AREA
    model.load(acceleration=(9810, 0, 0))
    result = solve(model)
    assert result.max_displacement == approx(8e-9 * 9810 * L**2 / (2 * E), 1e-5)
    assert [result.mass, *result.center_of_mass] == approx([mass, L / 2, 0, 0], abs=1e-9)
    assert np.array(result.inertia) == approx(mass / 12 * np.diag([B**2 + H**2, L**2 + H**2, L**2 + B**2]), abs=1e-9)
    assert result.response(lambda x, y, z: x**3 * y**2) == approx(L**4 / 4 * B**3 / 12 * H)


@pytest.mark.parametrize("support", [{"displacement": (0.01, 0, 0)}, {"fix": "normal", "displacement": 0.01}])
def test_prescribed_motion(support):
    model = clamped()
    model.support(model.faces(">X"), name="pulled", **support)
    result = xv.Simulation(model).solve()
    assert result.reactions["pulled"].force == approx((E * AREA * 0.01 / L, 0, 0), abs=0.05)
    assert result.estimated_error < 1e-4


def test_supports_along_single_axes_leave_the_rest_free():
    model = bar(poisson=0.3)
    for axis in "xyz":
        model.support(model.faces(f"<{axis.upper()}"), fix=axis)
    model.load(model.faces(">X"), traction=(50, 0, 0))
    assert solve(model).probe((L, 3, 2)).displacement == approx(np.array([L, -0.3 * B, -0.3 * H]) * 50 / E, 1e-5)


def test_a_beam_on_two_edges_under_a_load_on_a_third():
    model = xv.Model(material=material())
    left = model.add(lambda: cq.Workplane().box(50, 4, 2, centered=False), name="left")
    right = model.add(lambda: cq.Workplane().box(50, 4, 2, centered=False).translate((50, 0, 0)), name="right")
    model.support(left.edges("<X and <Z"))
    model.support(right.edges(">X and <Z"), fix="z")
    model.load(left.edges(">X and >Z"), force=(0, 0, -10))
    result = xv.Simulation(model).solve()
    assert result.compliance == approx(10**2 * 100**3 / (48 * E * 4 * 2**3 / 12), rel=0.01)
    assert [reaction.force[2] for reaction in result.reactions.values()] == approx([5, 5], rel=1e-3)


def lever():
    outline = cq.Workplane().center(20, 0).slot2D(56, 16).extrude(4)
    return model_of(outline.cut(cq.Workplane().pushPoints([(0, 0), (40, 0)]).circle(4).extrude(4)), 0.3)


def test_a_pin_takes_no_moment_about_its_axis():
    model = lever()
    model.support(model.faces(at=(4, 0, 2)), fix="pin")
    model.support(model.faces(at=(44, 0, 2)), fix="pin")
    model.load(model.faces(">Y"), force=(0, -100, 0), at=(10, 8, 2))
    first, second = solve(model, 3, 2).reactions.values()
    assert [first.force[1], second.force[1]] == approx([75, 25], rel=1e-3)
    assert [first.moment[2], second.moment[2]] == approx([0, 0], abs=0.5)


def test_a_bearing_load_presses_as_a_cosine():
    model = lever()
    model.support(model.faces(at=(4, 0, 2)))
    model.load(model.faces(at=(44, 0, 2)), bearing=(1000, 0, 0))
    result, peak = solve(model, 1.34, 3), 2 * 1000 / (np.pi * 4 * 4)
    assert result.reaction == approx((-1000, 0, 0), abs=0.01)
    for angle, pressure in ((0, peak), (np.pi / 4, peak / np.sqrt(2)), (np.pi, 0)):
        c, s = np.cos(angle), np.sin(angle)
        xx, yy, _, xy, _, _ = result.probe((40 + 4 * c, 4 * s, 2)).stress
        assert xx * c * c + yy * s * s + 2 * xy * c * s == approx(-pressure, abs=0.05 * peak)


@pytest.mark.parametrize("options", [{"cell_size": 4}, {}], ids=["joint on a grid plane", "default"])
def test_a_bar_of_two_materials(options):
    model = xv.Model(material=material())
    stiff = model.add(lambda: cq.Workplane().box(16, B, H, centered=False), name="stiff")
    light = material(modulus=E / 3, density=2e-9)
    soft = model.add(
        lambda: cq.Workplane().box(27, B, H, centered=False).translate((16, 0, 0)), name="soft", material=light
    )
    model.support(stiff.faces("<X"))
    model.load(soft.faces(">X"), traction=(50, 0, 0))
    result, tolerance = xv.Simulation(model, **options).solve(), 1e-5 if options else 0.02
    assert result.max_displacement == approx(50 * (16 + 3 * 27) / E, tolerance)
    assert [result.probe((x, 3, 2)).von_mises for x in (5, 35)] == approx([50, 50], tolerance)
    assert result.mass == approx(AREA * (16 * 8e-6 + 27 * 2e-6))


def test_load_cases_share_one_factor():
    model = clamped()
    model.load(model.faces(">X"), force=(1200, 0, 0), case="pull")
    model.load(model.faces(">X"), moment=(0, 400, 0), case="bend")
    simulation, pull, bend = xv.Simulation(model, cell_size=3.3), 1200**2 * L / (E * AREA), 400**2 * L / (E * INERTIA)
    result = simulation.solve()
    assert [result.cases["pull"].compliance, result.cases["bend"].compliance] == approx([pull, bend], 1e-5)
    assert [result.compliance, result.max_von_mises, result.cases["bend"].max_von_mises] == approx(
        [pull + bend, 50, 25], 1e-5
    )
    model.load(model.faces(">X"), force=(-600, 0, 0), case="pull")
    assert simulation.solve().cases["pull"].compliance == approx(pull / 4, 1e-5)
    assert factorizations_of(simulation) == 1


@pytest.mark.parametrize("extra", [0, 1e-12, -1e-9, 1e-7, 1e-5, -1e-5, 1e-3])
def test_faces_next_to_grid_planes_change_nothing(extra):
    model = model_of(cq.Workplane().box(20 + extra, 4 + extra, 4 + extra, centered=False))
    model.support(model.faces(">X"))
    model.load(model.faces("<X"), traction=(-50, 0, 0))
    result = solve(model, 2, 2)
    assert result.max_displacement == approx(50 * (20 + extra) / E, 1e-5)
    assert result.max_von_mises == approx(50, 1e-3)


def test_a_thin_tilted_strip_does_not_lock():
    strip = cq.Workplane().box(60, 8, 0.3, centered=(False, True, True)).rotate((0, 0, 0), (1, 0, 0), 30)
    model = model_of(strip)
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), force=(0, -0.05, 0.05 * np.sqrt(3)))
    assert xv.Simulation(model).solve().compliance == approx(0.1**2 * 60**3 / (3 * E * 8 * 0.3**3 / 12), rel=0.01)


def test_a_shaft_fills_its_bore_though_their_facets_differ():
    model = xv.Model(material=material())
    tube = model.add(lambda: cq.Workplane().circle(8).circle(5).extrude(10), name="tube")
    shaft = model.add(lambda: cq.Workplane().circle(5).extrude(10).rotate((0, 0, 0), (0, 0, 1), 7), name="shaft")
    model.support([tube.faces("<Z"), shaft.faces("<Z")])
    model.load([tube.faces(">Z"), shaft.faces(">Z")], pressure=50)
    result = solve(model, 3, 2)
    assert result.compliance == approx(50**2 * np.pi * 64 * 10 / E, 1e-3)
    assert result.max_von_mises == approx(50, 1e-3)


def test_a_large_displacement_is_warned_of():
    model = clamped()
    model.load(model.faces(">X"), force=(0, 0, 2000))
    assert any("linear theory" in warning for warning in solve(model).warnings)
