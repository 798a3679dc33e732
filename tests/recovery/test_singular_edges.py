"""Only real valleys and rims are singular: not what facets leave between features."""

import cadquery as cq
import numpy as np
from pytest import approx

import xvoxel_occ as xv
from xvoxel_occ.analyses.static.result import evaluation_of

AXIS, ANGLE = (0.3, -1.0, 0.6), 41


def strip(*cuts):
    """Pulled along its length, and held on three faces that slide, so that no rim is singular."""

    def tilted(shape):
        return lambda: shape.rotate((0, 0, 0), AXIS, ANGLE)

    def point(*at):
        return tilted(cq.Vertex.makeVertex(*at))().toTuple()

    model = xv.Model(material="steel")
    plate = model.add(tilted(cq.Workplane().box(60, 24, 8, centered=False)), name="plate")
    for number, cut in enumerate(cuts):
        model.cut(tilted(cut), name=f"cut{number}")
    for at in ((0, 12, 4), (5, 0, 4), (5, 12, 0)):
        model.support(plate.faces(at=point(*at)), fix="normal")
    model.load(plate.faces(at=point(60, 12, 4)), pressure=-10)
    return model


def valleys(model):
    result = xv.Simulation(model, cell_size=6.1, order=1).solve()
    return len(evaluation_of(result).responses.surface.singular_edges.segments)


def hole(radius=2.5, bottom=0.0):
    return cq.Solid.makeCylinder(radius, 8 - bottom, (30, 12, bottom))


def test_a_countersink_meets_its_hole_without_a_valley():
    cone = cq.Solid.makeCone(2.5, 4.5, 2, (30, 12, 6)).rotate((30, 12, 0), (30, 12, 1), 5)
    assert valleys(strip(hole(), cone)) == 0


def test_crossing_bores_make_no_valley():
    assert valleys(strip(hole(), cq.Solid.makeCylinder(2.5, 24, (30, 0, 4), (0, 1, 0)))) == 0


def test_a_counterbore_has_a_valley_however_narrow_it_was_drawn():
    assert valleys(strip(hole(), hole(2.6, 6))) > 0
    assert valleys(strip(hole().fuse(hole(2.505, 6)), cq.Solid.makeCylinder(1, 8, (50, 12, 0)))) > 0


def test_a_peak_on_a_ridge_is_not_blamed_on_the_valley_below_it():
    """The rim of a pocket in a bent arm lies 4 mm above the pocket's floor, well within one coarse cell."""
    model = xv.Model(material="aluminium")
    profile = cq.Workplane("XZ").polyline([(0, -10), (90, -10), (90, 0), (8, 0), (8, 40), (0, 40)]).close()
    bracket = profile.extrude(20, both=True).edges(cq.selectors.NearestToPointSelector((8, 0, 0))).fillet(6)
    model.add(lambda: bracket, name="bracket")
    model.cut(lambda: cq.Workplane("YZ").pushPoints([(11, 28), (-11, 28)]).circle(4).extrude(9), name="bolts")
    model.cut(lambda: cq.Workplane().center(78, 0).circle(5).extrude(-11), name="eye")
    model.cut(lambda: cq.Workplane().center(44, 0).slot2D(40, 20).extrude(-4), name="pocket")
    model.support(model.faces("<X"))
    model.load(model.faces(at=(83, 0, -5)), force=(0, 0, -600))
    peak = xv.Simulation(model).solve().peak
    assert not peak.singular
    assert np.abs(peak.at) == approx((32, 10, 0), abs=2)


def test_the_tip_of_a_drilled_hole_is_singular():
    """Its cone meets the bore in a valley too, so the drill ends at the surface here."""
    assert valleys(strip(cq.Solid.makeCone(0, 4, 2.4, (30, 12, 5.6)))) == 1


def test_a_shallow_valley_between_flat_faces_is_singular():
    wedge = cq.Workplane("XZ").polyline([(10, 8), (30, 6.5), (50, 8)]).close().extrude(-24).val()
    assert valleys(strip(wedge)) > 0
