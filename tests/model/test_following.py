"""Selections stay on their faces through edits, or else say that they cannot."""

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of

W = cq.Workplane


def model_of(function, **parameters):
    model = xv.Model(material="steel")
    for name, value in parameters.items():
        model.parameter(name, value)
    model.add(function, name="part")
    return model


def region(model):
    return state_of(model).design().loads[0].region


def loaded(model):
    """The centres and the areas of the features' faces under the first load."""
    ids = region(model).faces
    faces = [
        cq.Face(face)
        for tool in state_of(model).design().tools
        for face, each in zip(tool.solid.surfaces.faces, tool.face_ids, strict=True)
        if each in ids
    ]
    return np.array(sorted(face.Center().toTuple() for face in faces)), sum(face.Area() for face in faces)


def pull(model, selection):
    model.load(selection, force=(1, 0, 0))


def test_a_face_is_followed_through_renumbering():
    def part(length):
        return W().box(length, 4, 2) if length < 15 else W("YZ").rect(4, 2).extrude(length / 2, both=True)

    model = model_of(part, length=10.0)
    pull(model, model.faces(">X"))
    model.set(length=40)
    assert np.allclose(loaded(model)[0], [[20, 0, 0]])


@pytest.mark.parametrize("angle", [60, 90, 170])
def test_a_face_turns_with_its_feature(angle):
    model = model_of(lambda angle: W().box(10, 10, 2).rotate((0, 0, 0), (0, 0, 1), angle), angle=0.0)
    pull(model, model.faces(">X"))
    model.set(angle=angle)
    assert np.allclose(loaded(model)[0], [[5 * np.cos(np.radians(angle)), 5 * np.sin(np.radians(angle)), 0]])


def test_a_pattern_shifted_by_its_pitch_keeps_its_holes_apart():
    def part(shift):
        return W().box(100, 20, 4).faces(">Z").workplane().pushPoints([(shift + x, 0) for x in (-10, 0, 10)]).hole(4)

    model = model_of(part, shift=0.0)
    pull(model, model.faces(at=(2, 0, 0)))
    model.set(shift=10)
    assert np.allclose(loaded(model)[0], [[10, 0, 0]])


def test_a_vanished_floor_is_refused_and_comes_back():
    model = model_of(lambda depth: W().box(20, 20, 10).faces(">Z").workplane().rect(8, 8).cutBlind(-depth), depth=3.0)
    pull(model, model.faces(at=(0, 0, 2)))
    model.set(depth=12)
    with pytest.raises(xv.XVoxelError, match=r"load 1 on model.faces\(at=\(0, 0, 2\)\) no longer exists"):
        state_of(model).design()
    model.set(depth=7)
    assert np.allclose(loaded(model)[0], [[0, 0, -2]])


def test_a_vanished_hole_does_not_hand_its_load_to_a_new_one():
    def part(side):
        body = W().box(60, 20, 4).cut(W().center(20, 0).cylinder(9, 2)) if side > -0.2 else W().box(60, 20, 4)
        return body.cut(W().center(-20, 0).cylinder(9, 2)) if side < -0.6 else body

    model = model_of(part, side=1.0)
    pull(model, model.faces(at=(22, 0, 0)))
    model.set(side=-1)
    with pytest.raises(xv.XVoxelError, match="no longer exists on feature 'part'"):
        state_of(model).design()


@pytest.mark.parametrize("length", [20, 23])
def test_both_halves_of_a_split_face_carry_on(length):
    def part(length, slot):
        return W().box(length, 10, 4, centered=(False, True, True)).cut(W().center(slot, 2).box(8, 1, 9))

    model = model_of(part, length=20.0, slot=10.0)
    pull(model, model.faces(">X"))
    model.set(length=length, slot=length)
    centres, area = loaded(model)
    assert np.allclose(centres[:, 0], length)
    assert area == pytest.approx(36)


def test_the_end_face_survives_a_change_of_count():
    model = model_of(lambda n: W().box(10 * n, 8, 2).faces(">Z").workplane().rarray(10, 1, n, 1).hole(3), n=3)
    pull(model, model.faces(">X"))
    model.set(n=4)
    assert np.allclose(loaded(model)[0], [[20, 0, 0]])
    assert state_of(model).design().integers == {"n"}


def test_random_edits_never_move_a_load():
    def part(length, x, radius):
        body = W().box(length, 20, 6, centered=(False, True, True))
        return body.cut(W().center(x, 4).cylinder(9, radius)).cut(W().center(4, -6).cylinder(9, 1))

    model, random = model_of(part, length=40.0, x=20.0, radius=2.0), np.random.default_rng(3)
    pull(model, [model.faces(">X"), model.faces(at=(5, -6, 0))])
    for _ in range(6):
        length = random.uniform(30, 60)
        model.set(length=length, x=random.uniform(16, length + 8), radius=random.uniform(1, 8))
        centres, _ = loaded(model)
        assert np.allclose(centres[0], (4, -6, 0))
        assert np.allclose(centres[1:, 0], length) and len(centres) > 1


def fork():
    model = model_of(lambda length: W().box(length, 16, 4, centered=(False, True, True)), length=70.0)
    model.parameter("y", 0.0)
    model.cut(lambda y: W().center(120, y).box(200, 1, 9), name="slit")
    return model


def test_one_prong_of_a_fork():
    model = fork()
    pull(model, model.faces(at=(70, 4, 0)))
    model.set(length=90, y=5)
    (keep,), (drop,) = region(model).keep, region(model).drop
    assert keep[0] == drop[0] == pytest.approx(90)
    assert keep[1] > 5.5 and drop[1] < 4.5


def test_prongs_combine_with_each_other_and_with_whole_faces():
    model = fork()
    pull(model, [model.faces(at=(70, 4, 0)), model.faces(at=(70, -4, 0))])
    pull(model, [model.faces(at=(70, 4, 0)), model.faces("<X")])
    both, mixed = (load.region for load in state_of(model).design().loads)
    assert len(both.keep) == len(both.drop) == 0
    assert sorted(mixed.keep[:, 0].round()) == [0, 70] and len(mixed.drop) == 1


def length_of(region):
    return np.linalg.norm(region.segments[:, 1] - region.segments[:, 0], axis=1).sum()


def test_edges_are_followed():
    model = fork()
    pull(model, model.edges(at=(70, 4, 2)))
    pull(model, model.edges(">X and >Z"))
    model.set(length=90, y=2)
    prong, both = (load.region for load in state_of(model).design().loads)
    assert (length_of(prong), length_of(both)) == pytest.approx((5.5, 15))
    assert np.allclose(prong.segments[..., [0, 2]], (90, 2))


def test_the_rim_where_two_features_meet():
    model = model_of(lambda: W().box(40, 40, 4), radius=3.0)
    model.cut(lambda radius: W().cylinder(20, radius), name="hole")
    pull(model, model.edges(at=(0, 3, 2)))
    model.set(radius=7)
    assert length_of(region(model)) == pytest.approx(14 * np.pi, rel=1e-4)
    assert np.allclose(region(model).segments[..., 2], 2)
    model.set(radius=40)
    with pytest.raises(xv.XVoxelError, match="edge of load 1"):
        state_of(model).design()


def test_selections_on_earlier_features_outlast_a_modify():
    model = model_of(lambda: W().box(20, 10, 4), radius=1.0)
    wing = model.add(lambda: W().box(10, 10, 4).translate((12, 0, 0)), name="wing")
    pull(model, wing.faces(">Z"))
    rounds = model.modify(lambda body, radius: body.edges("|Z").fillet(radius), name="rounds")
    model.support(rounds)
    for radius in (1, 3):
        model.set(radius=radius)
        (tool,) = state_of(model).design().tools
        assert loaded(model)[1] == pytest.approx(100 - 2 * radius**2 * (1 - np.pi / 4))
        assert state_of(model).design().supports[0].region.faces == set(tool.face_ids[~tool.solid.planar])
    model.remove("support 1")
    model.suppress(rounds)
    assert loaded(model)[1] == pytest.approx(100)


def test_a_bore_in_halves_is_one_pick_with_an_axis():
    def part(x):
        bore = W().moveTo(x + 3, 0).threePointArc((x, 3), (x - 3, 0)).threePointArc((x, -3), (x + 3, 0)).close()
        return W().box(30, 20, 4).cut(bore.extrude(9, both=True, clean=False), clean=False)

    model = model_of(part, x=0.0)
    model.load(model.faces(at=(0, 3, 1)), bearing=(1, 0, 0))
    model.set(x=8)
    assert loaded(model)[1] == pytest.approx(24 * np.pi)
    assert np.allclose(np.abs(region(model).axis), [[8, 0, 0], [0, 0, 1]])
