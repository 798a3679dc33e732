"""Where the curved faces of two features meet or nearly meet, walls keep their thickness and gaps stay open."""

import cadquery as cq
import numpy as np
import pytest
from blocks import material
from generated_parts import KINDS, generated, volumes_in

import xvoxel_occ as xv


def tube(inner, outer, length=20.0):
    return cq.Workplane().circle(outer).circle(inner).extrude(length)


def turned(shape):
    """About its own axis, so that its facets match no other's."""
    return shape.rotate((0, 0, 0), (0, 0, 1), 17.3)


def stretched(model, **options):
    model.support(model.faces("<Z"))
    model.support(model.faces(">Z"), fix="z", displacement=0.02, name="pull")
    return xv.Simulation(model, **options).solve()


@pytest.mark.parametrize("seed", range(len(KINDS), 2 * len(KINDS)))
def test_reactions_and_volumes_of_generated_parts(seed):
    model, force, volumes = generated(seed)
    simulation = xv.Simulation(model, accuracy=0.1)
    for wall in np.array([1, 1.13]) * model.parameters["wall"]:
        model.set(wall=wall)
        result = simulation.solve()
        assert result.reaction == pytest.approx(-force, abs=1e-3 * np.linalg.norm(force))
        assert volumes_in(result) == pytest.approx(volumes(wall), rel=3e-3)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("thickness", [1.0, 0.1])
def test_a_liner_carries_its_share(order, thickness):
    parts = [("liner", tube(100 - thickness, 100), 210000), ("sleeve", turned(tube(100, 106)), 2300)]
    model = xv.Model()
    for name, shape, modulus in parts[::order]:
        model.add(lambda shape=shape: shape, name=name, material=material(modulus=modulus))
    force = 0.001 * sum(modulus * shape.val().Volume() / 20 for _, shape, modulus in parts)
    assert stretched(model).reactions["pull"].force[2] == pytest.approx(force, rel=2e-3)


@pytest.mark.parametrize(
    ("nature", "second"),
    [
        ("cut", cq.Workplane().circle(49).extrude(20)),
        ("cut", tube(50, 55, 12)),
        ("add", tube(49, 50, 12)),
        ("intersect", cq.Workplane().circle(50).extrude(20)),
    ],
    ids=["drilled again", "turned again", "doubled", "trimmed"],
)
def test_a_feature_that_only_touches_a_wall_leaves_it_whole(nature, second):
    model = xv.Model(material=material())
    model.add(lambda: tube(49, 50), name="wall")
    getattr(model, nature)(lambda: turned(second), name="second")
    result = stretched(model)
    assert result.volume == pytest.approx(tube(49, 50).val().Volume(), rel=2e-3)
    assert result.reactions["pull"].force[2] == pytest.approx(0.001 * 2e5 * np.pi * 99, rel=2e-3)


def test_bounds_on_an_offset_leave_a_curved_wall_as_it_is(tmp_path):
    arc = tube(297, 300).intersect(cq.Workplane().box(100, 300, 20, centered=(True, False, False)))
    cq.exporters.export(arc, str(tmp_path / "arc.step"))
    model = xv.read_model(tmp_path / "arc.step", material="steel")
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), force=(0, -10, 0))
    before = xv.Simulation(model).solve()
    for face in ("face2", "face5"):
        model.parameter(f"{face}.offset", 0, min=-0.5, max=0.5)
    after = xv.Simulation(model).solve()
    assert after.volume == pytest.approx(arc.val().Volume(), rel=5e-4)
    assert after.max_displacement == pytest.approx(before.max_displacement, rel=5e-3)


def shaft_in_sleeve(gap):
    """Both stand on one base, and only the shaft is pulled."""
    model = xv.Model(material=material())
    shaft = model.add(lambda: cq.Workplane().circle(10 - gap).extrude(21), name="shaft")
    model.add(lambda: turned(tube(10, 14)), name="sleeve")
    model.support(model.faces("<Z"))
    model.load(shaft.faces(">Z"), pressure=-100)
    return xv.Simulation(model).solve()


def test_a_running_fit_stays_open():
    result = shaft_in_sleeve(0.01)
    assert result.max_displacement == pytest.approx(100 * 21 / 2e5, rel=2e-3)
    assert not any("too thin" in warning for warning in result.warnings)


def test_a_gap_too_thin_for_any_facets_is_named():
    assert any("gap of 0.0002 mm between 'shaft' and 'sleeve'" in each for each in shaft_in_sleeve(2e-4).warnings)


def test_a_fillet_far_smaller_than_its_shaft_is_solved():
    shaft = cq.Workplane("YZ").circle(25).extrude(60).union(cq.Workplane("YZ").circle(20).extrude(160))
    shaft = shaft.edges(cq.selectors.BoxSelector((59, -21, -21), (61, 21, 21), boundingbox=True)).fillet(0.1)
    model = xv.Model(material="steel")
    model.add(lambda: shaft, name="shaft")
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), pressure=-100)
    # From NGSolve: axisymmetric, order 5.
    assert xv.Simulation(model).solve().compliance == pytest.approx(8366.9, rel=0.02)
