"""Levels of detail, against the tables of Lee (2005) and Booleans done by CadQuery."""

from math import pi

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.detail.levels import levels_of_detail


def box(low, sizes):
    return cq.Solid.makeBox(*map(float, sizes), tuple(map(float, low)))


def rod(x, y, z, radius, height):
    return cq.Solid.makeCylinder(radius, height, (x, y, z))


def model_of(*features):
    model = xv.Model("steel")
    for name, nature, shape in features:
        getattr(model, nature)(lambda shape=shape: shape, name=name)
    return model


def table(levels):
    return [(each.name, *each.yields_to) for each in levels.features]


def assert_same(one, other):
    assert one.Volume() == pytest.approx(other.Volume(), rel=1e-9)
    assert one.intersect(other).Volume() == pytest.approx(other.Volume(), rel=1e-9)


def test_orders_and_zones_are_those_of_table_2():
    holes = [rod(30 * np.cos(turn), 30 * np.sin(turn), 0, 3, 4) for turn in np.arange(4) * pi / 2]
    model = model_of(
        ("disk", "add", rod(0, 0, 0, 40, 4)), ("holes", "cut", holes), ("boss", "add", rod(0, 0, 4, 10, 20))
    )
    levels = levels_of_detail(model)
    assert table(levels) == [("disk",), ("boss",), ("holes", "boss")]
    assert [each.volume for each in levels.features] == pytest.approx([6400 * pi, 2000 * pi, 144 * pi])
    assert [each.shape().Volume() for each in levels] == pytest.approx([6400 * pi, 8400 * pi, 8256 * pi])
    assert levels.zone("holes").Volume() == pytest.approx(144 * pi)
    assert model.shape().Volume() == pytest.approx(8256 * pi)


def test_zones_are_those_of_figure_18():
    names = ["base", "block", "cylinder", "blade", "hole", "hole_pattern", "blind_hole", "bump", "pad"]
    model = model_of(
        *((name, "cut" if "hole" in name else "add", box((n, 0, 0), (2, 2, 2))) for n, name in enumerate(names))
    )
    order = ["block", "cylinder", "hole", "base", "blade", "bump", "pad", "hole_pattern", "blind_hole"]
    assert table(levels_of_detail(model, by=order)) == [
        *[("block",), ("cylinder",), ("hole",), ("base", "hole"), ("blade", "hole"), ("bump",), ("pad",)],
        *[("hole_pattern", "bump", "pad"), ("blind_hole", "bump", "pad")],
    ]


@pytest.mark.parametrize("seed", range(6))
def test_zones_give_the_same_solid_in_any_order(seed):
    random = np.random.default_rng(seed)
    natures = ["add", *random.permutation(["add", "add", "cut", "cut", "intersect" if seed % 2 else "cut"])]
    shapes = [
        box(random.uniform(0, 1, 3), random.uniform(6, 8, 3))
        if nature == "intersect" or number == 0
        else box(random.uniform(0, 5, 3), random.uniform(3, 5, 3))
        for number, nature in enumerate(natures)
    ]
    names = [f"f{number}" for number in range(len(shapes))]
    operations = {"add": cq.Shape.fuse, "cut": cq.Shape.cut, "intersect": cq.Shape.intersect}
    whole = shapes[0]
    for nature, shape in zip(natures[1:], shapes[1:], strict=True):
        whole = operations[nature](whole, shape)
    levels = levels_of_detail(
        model_of(*zip(names, natures, shapes, strict=True)), by=random.permutation(names).tolist()
    )
    body = levels.zone(levels.features[0].name)
    for feature in levels.features[1:]:
        if (zone := levels.zone(feature.name)) is not None:
            body = operations[feature.operation](body, zone)
        if feature.level == 3:
            assert_same(levels[3].shape(), body)
    assert_same(body, whole)


def test_zones_keep_materials_apart():
    model = model_of(("bar", "add", box((0, 0, 0), (10, 2, 2))))
    model.add(lambda: box((8, 0, 0), (30, 2, 2)), name="insert", material="aluminium")
    levels = levels_of_detail(model)
    assert table(levels) == [("insert",), ("bar", "insert")]
    assert levels.zone("bar").Volume() == pytest.approx(32)


def test_levels_count_only_what_a_feature_changes_and_follow_dependencies():
    model = model_of(("bar", "add", box((0, 0, 0), (40, 10, 4))), ("drill", "cut", rod(30, 5, -200, 1, 400)))
    model.modify(lambda body: body.edges("|Z and >X").chamfer(3), name="corners")
    model.cut(lambda: box((5, 2, 2), (10, 6, 2)), name="pocket")
    levels = levels_of_detail(model)
    assert [each.name for each in levels.features] == ["bar", "pocket", "drill", "corners"]
    assert [each.volume for each in levels.features] == pytest.approx([1600, 120, 4 * pi, 36], rel=0.02)
    assert levels.zone("corners").Volume() == pytest.approx(36)
    assert levels[1].shape().Volume() == pytest.approx(1480)
    with pytest.raises(xv.XVoxelError, match="levels are 0 to 3"):
        levels[4]
    with pytest.raises(xv.XVoxelError, match="Did you mean 'pocket'"):
        levels_of_detail(model, by=["poket"])


def test_effect_of_a_hole_is_that_of_kirsch():
    """A small hole in a sheet under tension adds three times the energy that its volume held."""
    model = xv.Model("steel")
    sheet = model.add(lambda: box((0, -20, 0), (80, 40, 1)), name="sheet")
    model.cut(lambda: rod(40, 0, 0, 2, 1), name="notch")
    model.add(lambda: box((75, 20, 0), (2, 30, 1)), name="tab")
    model.support(sheet.faces("<X"))
    model.load(sheet.faces(">X"), traction=(10, 0, 0))
    levels = levels_of_detail(xv.Simulation(model, accuracy=0.005), by="compliance")
    assert [each.name for each in levels.features] == ["sheet", "notch", "tab"]
    assert levels.features[1].effect == pytest.approx(3 * 4 * pi / 3200, rel=0.2)
