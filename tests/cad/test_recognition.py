"""An edit of a recognised feature must give the part that CadQuery builds with the new dimension."""

import pickle

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of

W = cq.Workplane


def top(thickness=10):
    return W().box(60, 40, thickness, centered=(True, True, False)).faces(">Z").workplane()


def drilled(diameter=6, depth=6):
    point = diameter / 2 / np.tan(np.radians(59))
    profile = [(0, 10), (diameter / 2, 10), (diameter / 2, 10 - depth), (0, 10 - depth - point)]
    return top().end(2).cut(W("XZ").polyline(profile).close().revolve(360, (0, 0), (0, 1)))


def rounded(length=20, width=12, corner_radius=3, depth=4):
    return top().sketch().rect(length, width).vertices().fillet(corner_radius).finalize().cutBlind(-depth)


def shaft(diameter=6):
    return W().circle(10).extrude(40).cut(W("XZ").center(0, 20).circle(diameter / 2).extrude(30, both=True))


def tilted(diameter=6):
    return top().hole(diameter).rotate((0, 0, 0), (1, 2, 3), 40)


CASES = {
    "through": ("hole1", lambda diameter=6, x=5, y=2: top().center(x, y).hole(diameter), {"diameter": 4, "x": -9}),
    "blind": ("hole1", lambda diameter=6, depth=4: top().hole(diameter, depth), {"diameter": 9, "depth": 7}),
    "drilled": ("hole1", drilled, {"diameter": 8, "depth": 4}),
    "counterbored": (
        "hole1",
        lambda diameter=5, counterbore_diameter=9, counterbore_depth=3: top().cboreHole(
            diameter, counterbore_diameter, counterbore_depth
        ),
        {"diameter": 4, "counterbore_diameter": 12, "counterbore_depth": 5},
    ),
    "countersunk": (
        "hole1",
        lambda diameter=5, countersink_depth=2: top().cskHole(diameter, diameter + 2 * countersink_depth, 90),
        {"diameter": 7, "countersink_depth": 3},
    ),
    "rounded mouth": (
        "hole1",
        lambda diameter=8: top().hole(diameter).edges("%CIRCLE").edges(">Z").fillet(2),
        {"diameter": 11},
    ),
    "across a shaft": ("hole1", shaft, {"diameter": 9}),
    "tilted": ("hole1", tilted, {"diameter": 3}),
    "pattern": ("pattern1", lambda diameter=4: top().rarray(20, 20, 3, 2).hole(diameter), {"diameter": 7}),
    "pocket": ("pocket1", rounded, {"length": 30, "width": 9, "corner_radius": 2, "depth": 7}),
    "hexagon": ("pocket1", lambda depth=3, x=0: top().center(x, 0).polygon(6, 12).cutBlind(-depth), {"depth": 5}),
    "slot": (
        "slot1",
        lambda length=20, width=6: top().slot2D(length, width, 30).cutThruAll(),
        {"length": 26, "width": 4},
    ),
    "boss": (
        "boss1",
        lambda diameter=12, height=5: top().circle(diameter / 2).extrude(height),
        {"diameter": 8, "height": 9},
    ),
    "drilled boss": ("boss1", lambda height=5: top().circle(6).extrude(height).faces(">Z").hole(4), {"height": 3}),
    "fillet": ("fillet1", lambda radius=4: top().end(2).edges("|Z and >X and >Y").fillet(radius), {"radius": 9}),
    "inner fillet": (
        "fillet1",
        lambda radius=4: top().end(2).cut(W().box(40, 40, 40, centered=False).edges("|Z").fillet(radius)),
        {"radius": 2},
    ),
    "chamfer": ("chamfer1", lambda size=4: top().end(2).edges("|Z and >X and >Y").chamfer(size), {"size": 1.5}),
}


@pytest.mark.parametrize("case", CASES)
def test_edits(imported, same, case):
    name, build, values = CASES[case]
    model = imported(build())
    model.set({f"{name}.{key}": value for key, value in values.items()})
    same(model, build(**values))


@pytest.mark.parametrize("offset", [-3, 0, 2.5])
def test_a_hole_stays_open_when_its_wall_is_moved(imported, named, same, offset):
    model = imported(top().center(-15, 0).hole(6).center(30, 0).hole(8))
    model.set({named(model, (0, 0, 10)): offset})
    model.set({"hole1.diameter": 4})
    same(model, top(10 + offset).center(-15, 0).hole(4).center(30, 0).hole(8))


@pytest.mark.parametrize("offset", [-2, 3])
def test_a_cylinder_is_moved(imported, named, same, offset):
    model = imported(W().circle(10).circle(4).extrude(20))
    model.set({named(model, (10, 0, 5)): offset})
    same(model, W().circle(10 + offset).circle(4).extrude(20))


@pytest.mark.parametrize("offsets", [(2, 3, 1), (-2, 3, -1), (2, -3, 0), (-1, -2, -3)])
def test_faces_that_meet_are_moved(imported, named, same, offsets):
    model = imported(W().box(30, 20, 10, centered=False))
    names = [named(model, point) for point in ((30, 5, 5), (5, 20, 5), (5, 5, 10))]
    model.set(dict(zip(names, offsets, strict=True)))
    same(model, W().box(*np.add((30, 20, 10), offsets), centered=False))


@pytest.mark.parametrize("offsets", [(2, 3), (-2, 3), (2, -3), (-1, -2)])
def test_faces_of_a_step_are_moved_one_after_the_other(imported, named, same, offsets):
    def stepped(x=0, z=0):
        return top().end(2).cut(W().box(50, 60, 20, centered=(False, True, False)).translate((x, 0, 5 + z)))

    model = imported(stepped())
    for name, offset in zip([named(model, (0, 0, 8)), named(model, (20, 0, 5))], offsets, strict=True):
        model.set({name: offset})
    same(model, stepped(*offsets))


def test_a_drilled_boss_changes_both_ways(imported, same):
    model = imported(top().circle(6).extrude(5).faces(">Z").hole(4))
    model.set({"boss1.height": 8})
    model.set({"boss1.diameter": 16, "hole1.diameter": 3})
    same(model, top().circle(8).extrude(8).faces(">Z").hole(3))


def test_names_do_not_depend_on_the_order_of_making(imported):
    holes = [(-20, 3), (0, 4), (20, 5)]
    for order in (holes, holes[::-1]):
        part = top().end(2)
        for x, diameter in order:
            part = part.cut(W().center(x, 0).circle(diameter / 2).extrude(10))
        values = imported(part).parameters
        assert [(values[f"hole{n}.x"], values[f"hole{n}.diameter"]) for n in (1, 2, 3)] == holes


def halved():
    circle = W().moveTo(3, 0).threePointArc((0, 3), (-3, 0)).threePointArc((0, -3), (3, 0)).close()
    return top().end(2).cut(circle.extrude(10, clean=False), clean=False)


def test_a_bore_in_halves_is_one_hole(imported, same):
    model = imported(halved())
    model.support(model.faces(at=(0, 3, 5)), "pin")
    model.set({"hole1.diameter": 8, "hole1.x": 12})
    same(model, top().center(12, 0).hole(8))
    assert state_of(model).design().supports[0].region.axis[0, :2] == pytest.approx((12, 0))


def test_a_load_on_half_a_bore_is_not_spread(imported):
    model = imported(halved())
    model.load(model.faces(cq.selectors.NearestToPointSelector((0, 2, 5))), force=(1, 0, 0))
    model.set({"hole1.diameter": 8})
    with pytest.raises(xv.XVoxelError, match="only some of the faces"):
        state_of(model).design()


def test_nothing_is_recognised_until_it_is_named(imported):
    model = imported(top().rarray(20, 20, 2, 1).hole(4))
    model.support(model.faces("<X"))
    model.parameter("size", 3)
    state_of(model).design()
    assert "part" not in vars(state_of(model).tree.imported.catalog)
    model.set({"hole2.diameter": 5})
    base, hole = state_of(model).design().tools
    model.set({"hole2.diameter": 6})
    assert hole.name == "hole2"
    assert state_of(model).design().tools[0].solid is base.solid


def test_suppressing_fills_a_hole(imported, same):
    model = imported(top().rarray(20, 20, 2, 1).hole(4))
    model.suppress("hole1")
    model.set({"hole2.diameter": 5})
    same(model, top().center(10, 0).hole(5))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"hole1.diameter": 10}, "steps would vanish"),
        ({"hole1.diameter": 0}, "no width"),
        ({"hole1.diamter": 5}, "Did you mean 'hole1.diameter'"),
        ({"pattern1.diameter": 4, "hole2.diameter": 3}, "one of the two|driven"),
    ],
)
def test_refusals_change_nothing(imported, values, message):
    model = imported(top().rarray(20, 20, 2, 1).cboreHole(5, 9, 3))
    with pytest.raises(xv.XVoxelError, match=message):
        model.set(values)
    assert len(state_of(model).design().tools) == 1


def test_a_face_stops_before_the_wall_in_front(imported, named):
    model = imported(top().end(2).cut(W().box(4, 50, 12).translate((0, 0, 10))))
    with pytest.raises(xv.XVoxelError, match="in front of it"):
        model.set({named(model, (2, 0, 7)): 4.5})


def test_an_edited_model_can_be_sent_to_a_worker(imported, named, same):
    from xvoxel_occ.optimization.sweeps.cluster import _packed

    model = imported(top().hole(6))
    model.set({"hole1.diameter": 5, named(model, (30, 0, 5)): 0})
    copy = pickle.loads(_packed(xv.Simulation(model), None))[0]
    copy.set({"hole1.diameter": 8})
    same(copy, top().hole(8))
