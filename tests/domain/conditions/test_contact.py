"""Supports that only push. The answers for the bracket and the lug are NGSolve's, from `benchmarks/contact.py`."""

import cadquery as cq
import contact_parts as parts
import numpy as np
import pytest
from blocks import bar, model_of
from pytest import approx

import xvoxel_occ as xv
from xvoxel_occ.analyses.static.result import evaluation_of
from xvoxel_occ.domain.conditions.contact import contact_points, pressures_of


def greatest_pull(result):
    """As a share of the greatest pressure."""
    solution = evaluation_of(result).solution
    (case,) = solution.cases.values()
    dirichlet = case.discretisation.dirichlet
    pressures = pressures_of(dirichlet, case.support_tractions.tractions)[contact_points(solution.design, dirichlet)]
    return -pressures.min() / pressures.max()


def test_a_bracket_on_two_bolts_against_a_wall():
    result = xv.Simulation(parts.bracket()).solve()
    assert result.reactions["bolts"].force[0] == approx(-2256, 0.03)
    assert result.compliance / parts.BRACKET_LOAD == approx(0.2539, 0.03)
    assert result.reactions["wall"].touching == approx(0.2, abs=0.04)
    assert greatest_pull(result) < 0.01


def test_a_lug_on_a_rigid_pin():
    result = xv.Simulation(parts.lug()).solve()
    assert result.compliance / parts.LUG_LOAD == approx(0.02093, 0.03)
    assert result.reactions["pin"].touching == approx(0.49, abs=0.04)
    assert greatest_pull(result) < 0.01


def test_a_sliding_support_that_pulls_is_named():
    warnings = xv.Simulation(parts.bracket("normal"), cell_size=10).solve().warnings
    assert any(each.startswith("wall on") and 'fix="contact"' in each for each in warnings)


def footing(**support):
    model = model_of(cq.Workplane().box(60, 20, 20, centered=(True, True, False)))
    model.support(model.faces("<Z"), "contact", name="soil", **support)
    return model


def test_each_case_touches_where_it_presses():
    """A stiff footing lifts once its load is off centre by a sixth. Then three times the rest of its half touches."""
    model = footing(stiffness=1000)
    for name, x in (("left", -20), ("middle", 5), ("right", 15)):
        model.load(model.faces(">Z"), force=(0, 0, -100), at=(x, 0, 20), case=name)
    result = xv.Simulation(model, cell_size=5).solve()
    touching = [case.reactions["soil"].touching for case in result.cases.values()]
    assert touching == approx([0.5, 1, 0.75], abs=0.01)
    assert result.reactions["soil"].touching == min(touching)
    assert result.cases["left"].probe((-30, 0, 0)).displacement[2] == approx(-0.4, 0.01)
    assert result.cases["middle"].probe((30, 0, 0)).displacement[2] == approx(-0.15, 0.01)


@pytest.mark.parametrize(
    ("load", "motion"),
    [({"force": (0, 0, 100)}, "sliding along z"), ({"force": (0, 0, -100), "at": (35, 0, 20)}, "turning about")],
)
def test_a_part_that_lifts_off_is_refused(load, motion):
    model = footing()
    model.load(model.faces(">Z"), **load)
    with pytest.raises(xv.XVoxelError, match=f"lift the part off soil on .* by {motion}"):
        xv.Simulation(model, cell_size=10).solve()


@pytest.mark.parametrize(("force", "touches"), [(600, False), (2400, True)])
def test_a_gap_closes_before_the_wall_pushes(force, touches):
    """The bar alone stretches by 0.01 mm under 1200 N."""
    model = bar()
    model.support(model.faces("<X"))
    model.support(model.faces(">X"), "contact", displacement=0.01, name="stop")
    model.load(model.faces(">X"), force=(force, 0, 0))
    stop = xv.Simulation(model, cell_size=5).solve().reactions["stop"]
    assert stop.touching == touches
    assert stop.force == approx((-max(force - 1200, 0), 0, 0), abs=1)


def test_an_edit_gives_what_a_fresh_solve_does():
    model = xv.Model(material="steel")
    model.parameter("radius", 7.0)
    model.add(lambda: cq.Workplane().box(60, 32, 4).translate((-14, 0, 0)), name="plate")
    bore = model.cut(lambda radius: cq.Workplane().circle(radius).extrude(9, both=True), name="bore")
    model.support(bore.faces("%CYLINDER"), "contact")
    model.load(model.faces("<X"), force=(-1000, 0, 0))
    simulation = xv.Simulation(model, cell_size=5)
    before = simulation.solve().compliance
    model.set(radius=9)
    after = simulation.solve().compliance
    assert after == approx(xv.Simulation(model, cell_size=5).solve().compliance, 2e-3)
    assert not np.isclose(before, after, 0.02)


def test_a_mesh_on_a_pin_with_a_patch_and_a_stress_at_the_border_of_the_contact(tmp_path):
    cq.exporters.export(parts.lug_shape(), str(tmp_path / "lug.stl"))
    model = xv.read_model(tmp_path / "lug.stl", material="steel", unit="mm")
    model.support(model.faces(at=(8, 0, 0)), "contact", name="pin")
    model.load(model.faces("<X"), traction=(-10, 0, 0), within={"min": (-60, -8, -9), "max": (0, 8, 9)})
    result = xv.Simulation(model, cell_size=5).solve()
    assert result.reactions["pin"].force == approx((1280, 0, 0), abs=2)
    assert result.reactions["pin"].touching == approx(0.49, abs=0.08)
    with pytest.raises(xv.XVoxelError, match=r"no reliable gradient.*border of the contact of pin"):
        result.gradient("design_stress")
