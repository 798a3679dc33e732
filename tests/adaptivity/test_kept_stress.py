"""What an edit keeps of the search for the highest stress, and when it must let go of it."""

import cadquery as cq
import pytest
from blocks import material
from pytest import approx

import xvoxel_occ as xv
from xvoxel_occ.adaptivity import dual_weighting, stress_goal


@pytest.fixture
def work(monkeypatch):
    """The names of the costly steps, as they are taken."""
    taken = []
    for module, name in ((stress_goal, "search"), (dual_weighting, "adjoints_of")):
        original = getattr(module, name)

        def counted(*arguments, original=original, name=name):
            taken.append(name)
            return original(*arguments)

        monkeypatch.setattr(module, name, counted)
    return taken


def howland(diameter, width):
    """The peak beside a central hole in a pulled strip over the stress far away, by Peterson's fit."""
    rest = 1 - diameter / width
    return (2 + 0.284 * rest - 0.6 * rest**2 + 1.32 * rest**3) / rest


def pulled_key():
    """A narrow shank with a hole, under 50 MPa, and a head of six times its width with a second hole."""
    model = xv.Model(material=material(0.0))
    model.parameter("near", 4.0)
    model.parameter("far", 4.0)
    outline = [(0, -60), (150, -60), (400, -10), (480, -10), (480, 10), (400, 10), (150, 60), (0, 60)]
    model.add(
        lambda: cq.Workplane().polyline(outline).close().extrude(6).edges("|Z").edges(">>X[2]").fillet(100), name="key"
    )
    model.cut(lambda near: cq.Workplane().center(450, 0).circle(near / 2).extrude(6), name="shank_hole")
    model.cut(lambda far: cq.Workplane().center(70, 0).circle(far / 2).extrude(6), name="head_hole")
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), pressure=-50)
    return model


def test_an_edit_far_from_the_spots_repeats_nothing_and_one_that_matters_is_seen(work):
    model = pulled_key()
    simulation = xv.Simulation(model)
    assert simulation.solve().design_stress == approx(50 * howland(4, 20), rel=0.03)
    work.clear()
    model.set(far=4.4)
    kept = simulation.solve()
    assert kept.design_stress == approx(50 * howland(4, 20), rel=0.03)
    assert kept.stress_error <= 0.02
    assert work == []

    model.set(near=7)
    assert simulation.solve().design_stress == approx(50 * howland(7, 20), rel=0.03)

    # The hole that did not matter now leaves two thin ligaments, far from the old spots.
    model.set(far=110)
    cut = simulation.solve()
    assert cut.hot_spots[0].at[0] == approx(70, abs=3)
    assert cut.design_stress > 1.1 * 50 * howland(7, 20)

    # The adjoints that were spared are solved for when a gradient needs them, even after later edits.
    slope = 50 * (howland(4.1, 20) - howland(3.9, 20)) / 0.2
    assert kept.gradient("design_stress")["near"] == approx(slope, abs=0.05 * kept.design_stress / 4)
