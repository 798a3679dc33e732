"""Curved bridge nodes, through the public interface."""

from math import pi
from pathlib import Path

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv

YOUNG = 2e5
STEEL = xv.Material(youngs_modulus=YOUNG, poisson_ratio=0.3, density=7.85e-9)
BRACKET = {6: 411.394, 2: 564.834}  # compliance by radius, converged on curved tetrahedra


def bracket():
    return xv.read_model(Path(__file__).parents[2] / "samples" / "l_bracket.py")


def block(length, width, height, material=STEEL):
    model = xv.Model(material=material)
    return model, model.add(lambda: cq.Workplane().box(length, width, height, centered=False), name="block")


def cbn(model, **options):
    return xv.Simulation(model, method="cbn", **options)


def test_the_bracket_is_within_a_percent_on_the_papers_voxels():
    model = bracket()
    simulation = cbn(model, cell_size=1)
    for radius, compliance in BRACKET.items():
        model.set(radius=radius)
        assert simulation.solve().compliance == pytest.approx(compliance, rel=0.01)


def test_a_voxel_has_56_nodes():
    model, body = block(3, 2, 1)
    model.support(body.faces("<X"))
    assert cbn(model, cell_size=1).solve().dofs == 3 * (10 * 7 * 4 - 8 * 6)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_turned_block_passes_the_patch_test(order):
    def turned(shape):
        return shape.rotate((0, 0, 0), (1, 2, 3), 25)

    def face(*at):
        return body.faces(at=turned(cq.Vertex.makeVertex(*at)).toTuple())

    model = xv.Model(material=STEEL)
    body = model.add(lambda: turned(cq.Workplane().box(10, 6, 4, centered=False)), name="block")
    for at in ((0, 3, 2), (5, 0, 2), (5, 3, 0)):
        model.support(face(*at), fix="normal")
    model.load(face(10, 3, 2), pressure=50)
    result = cbn(model, cell_size=6, order=order).solve()
    assert result.compliance == pytest.approx(50**2 / YOUNG * 240, rel=1e-6)
    assert result.max_von_mises == pytest.approx(50, rel=1e-3)


def test_a_motion_prescribed_inside_voxels_stretches_two_materials():
    model, soft = block(5.3, 2, 2, xv.Material(youngs_modulus=YOUNG / 2, poisson_ratio=0))
    stiff = model.add(
        lambda: cq.Workplane().box(4, 2, 2, centered=False).translate((5.3, 0, 0)),
        name="stiff",
        material=xv.Material(youngs_modulus=YOUNG, poisson_ratio=0),
    )
    model.support(soft.faces("<X"), name="root")
    model.support(stiff.faces(">X"), fix="x", displacement=0.01)
    force = 0.01 * 4 * YOUNG / (2 * 5.3 + 4)
    assert cbn(model, cell_size=1).solve().reactions["root"].force[0] == pytest.approx(-force, rel=0.005)


def test_load_cases_follow_beam_theory():
    model, body = block(100, 10, 10)
    model.support(body.faces("<X"))
    model.load(body.faces(">X"), force=(0, 0, -100), case="tip")
    model.load(acceleration=(0, 0, -9810), case="weight")
    model.load(body.faces(">X"), moment=(0, 1000, 0), case="moment")
    cases = cbn(model, cell_size=10, order=2).solve().cases
    assert cases["tip"].compliance == pytest.approx(20.0207, rel=0.005)
    assert cases["tip"].probe((50, 5, 10)).von_mises == pytest.approx(30, rel=0.01)
    assert cases["weight"].compliance == pytest.approx(0.000179024, rel=0.005)
    assert cases["weight"].reaction[2] == pytest.approx(7.85e-9 * 9810 * 1e4, rel=1e-4)
    assert cases["moment"].compliance == pytest.approx(1000**2 * 100 / (YOUNG * 1e4 / 12), rel=0.015)


def test_a_pipe_under_pressure_follows_lame():
    model = xv.Model(material=STEEL)
    pipe = model.add(lambda: cq.Workplane("XZ").moveTo(15, 1).rect(10, 2).revolve(90, (0, 0), (0, 1)), name="pipe")
    model.support([pipe.faces(side) for side in ("<X", "<Y", "<Z")], fix="normal")
    model.load(pipe.faces(at=(6, 8, 1)), pressure=100)
    result = cbn(model, cell_size=4, order=2).solve()
    widening = 100 * 10 / YOUNG * (5 / 3 + 0.3)
    assert result.compliance == pytest.approx(100 * widening * pi / 2 * 10 * 2, rel=0.005)
    assert result.probe((6, 8, 1)).von_mises == pytest.approx(700 / 3, rel=0.03)


def test_edits_equal_fresh_solves_as_a_hole_breaks_out_and_the_part_grows():
    model = xv.Model(material=STEEL)
    random = np.random.default_rng(3)
    model.parameter("length", 30.0)
    model.parameter("y", 6.0)
    plate = model.add(lambda length: cq.Workplane().box(length, 12, 3, centered=False), name="plate")
    model.cut(lambda y: cq.Workplane().center(3.5, y).circle(2).extrude(3), name="hole")
    model.support(plate.faces("<X"))
    model.load(plate.faces(">X"), force=(50, 20, 5))
    simulation = cbn(model, cell_size=3)
    first = simulation.solve()
    for edit in ({"y": 7}, {"y": 11}, {"length": 35}, {"y": 3}, {"length": 26}):
        model.set({name: value + random.uniform(-0.4, 0.4) for name, value in edit.items()})
        edited = simulation.solve()
        fresh = cbn(model, cell_size=3).solve()
        assert edited.active_voxels < first.active_voxels / 2
        assert edited.compliance == pytest.approx(fresh.compliance, rel=1e-6)
        assert edited.max_von_mises == pytest.approx(fresh.max_von_mises, rel=1e-3)


def test_a_changed_support_is_condensed_again():
    model, body = block(12, 4, 4)
    model.support(body.faces("<X"))
    model.load(body.faces(">Z"), pressure=1)
    simulation = cbn(model, cell_size=2)
    simulation.solve()
    model.support(body.faces(">X"), fix="z")
    assert simulation.solve().compliance == pytest.approx(cbn(model, cell_size=2).solve().compliance, rel=1e-6)


@pytest.mark.parametrize("response", ["compliance", "max_displacement"])
def test_an_earlier_results_gradient_matches_differences(response):
    model = bracket()
    simulation = cbn(model, cell_size=3, order=2)
    results = []
    for radius in (4.5, 4.4, 4.6):
        model.set(radius=radius)
        results.append(simulation.solve())
    slope = (getattr(results[2], response) - getattr(results[1], response)) / 0.2
    assert results[0].gradient(response)["radius"] == pytest.approx(slope, rel=0.02)


def test_the_error_estimate_is_near_the_error_and_warns():
    result = cbn(bracket(), cell_size=3, accuracy=0.005).solve()
    assert 0.9 < result.estimated_error / (1 - result.compliance / BRACKET[6]) < 3
    assert any("estimated error" in warning for warning in result.warnings)


def test_it_chooses_its_own_voxels():
    assert cbn(bracket()).solve().compliance == pytest.approx(BRACKET[6], rel=0.005)


def test_it_works_with_the_octree():
    result = cbn(bracket(), cell_size=3, order=2, integration="octree").solve()
    assert result.compliance == pytest.approx(BRACKET[6], rel=0.01)


def test_it_refuses_to_outgrow_the_memory_limit():
    with pytest.raises(xv.XVoxelError, match="memory"):
        cbn(bracket(), cell_size=1, memory_limit="20 MB").solve()
