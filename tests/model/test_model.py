from collections import Counter

import cadquery as cq
import numpy as np
import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of

W = cq.Workplane


@pytest.fixture
def calls():
    return Counter()


@pytest.fixture
def model(calls):
    model = xv.Model(material="steel")
    model.parameter("radius", 6, min=3, max="1.4 cm")
    model.parameter("size", (100.0, 40.0, 8.0))

    @model.driven
    def middle(size):
        return size[0] / 2

    @model.add
    def plate(size):
        calls["plate"] += 1
        return W().box(*size, centered=(False, True, True))

    @model.cut
    def hole(middle, radius):
        calls["hole"] += 1
        if radius == 13:
            raise ValueError("unlucky")
        return W().center(middle, 0).circle(radius).extrude(20, both=True)

    model.support(plate.faces("<X"))
    return model


def test_an_edit_rebuilds_only_dependants(model, calls):
    before = state_of(model).design()
    model.set(radius=6.0)
    assert state_of(model).design() is before
    model.set(radius="0.5 in")
    after = state_of(model).design()
    assert calls == {"plate": 1, "hole": 2}
    assert after.tools[0] is before.tools[0]
    assert np.array_equal(after.tools[1].face_ids, before.tools[1].face_ids)
    assert model.shape().Volume() == pytest.approx(8 * (4000 - np.pi * 12.7**2))
    model.set({"size": np.array([60, 40, 8])})
    assert model.parameters["middle"] == 30


def test_a_design_changes_without_the_model(model):
    design = state_of(model).design()
    model.remove("hole")
    other = design.changed({"radius": 15.5})
    assert other.tools[0] is design.tools[0]
    assert other.tools[1].solid.volume == pytest.approx(40 * np.pi * 15.5**2)
    assert (model.parameters["radius"], design.free, design.integers) == (6, ("radius", "size"), frozenset())
    assert design.limits["radius"] == (3, 14)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"radius": 13, "size": (90, 40, 8)}, r"'hole' fails with .*radius = 13: ValueError at line \d+: unlucky"),
        ({"radius": 20}, "above its max of 14"),
        ({"radius": float("nan")}, "finite"),
        ({"radius": True}, "Give a number"),
        ({"raduis": 5}, "Did you mean 'radius'"),
        ({"middle": 5}, "driven"),
        ({"size": (1, 2)}, "Give 3 numbers"),
        ({"size": (100, 0, 8)}, "'plate' fails"),
    ],
)
def test_a_failed_edit_changes_nothing(model, values, message):
    before = state_of(model).design()
    with pytest.raises(xv.XVoxelError, match=message):
        model.set(values)
    assert state_of(model).design() is before


def test_counts_are_integers(model):
    model.parameter("ribs", 2)
    model.parameter("pins", 2)
    model.parameter("unused", 2)
    model.add(lambda ribs: [W().center(10 + 5 * i, 0).box(1, 9, 12) for i in range(ribs)], name="rib")
    model.add(lambda pins: [W().center(80 + 5 * i, 0).box(1, 1, 12) for i in range(round(pins))], name="pin")
    model.set(ribs=3.0)
    assert state_of(model).design().integers == {"ribs", "pins"}


def test_dotted_names_and_loops(model):
    for number in (1, 2):
        model.parameter(f"pin{number}.diameter", 2.0)
        model.cut(lambda diameter, x=10 * number: W().center(x, 0).cylinder(20, diameter / 2), name=f"pin{number}")
    model.set({"pin2.diameter": 4})
    assert model.shape().Volume() == pytest.approx(8 * (4000 - np.pi * (36 + 1 + 4)))


def test_suppress_keeps_loads(model):
    model.load(model.faces(at=(56, 0, 0)), bearing=(0, 1, 0), name="shaft")
    faces = state_of(model).design().loads[0].region.faces
    model.suppress("hole")
    assert model.shape().Volume() == pytest.approx(32000)
    with pytest.raises(xv.XVoxelError, match=r"'hole' under shaft .* is suppressed"):
        state_of(model).design()
    model.set(radius=9, size=(60, 40, 8))
    model.restore("hole")
    assert state_of(model).design().loads[0].region.faces == faces
    assert np.allclose(state_of(model).design().loads[0].region.axis[0], (30, 0, 0))


def test_order_matters_and_dependencies_hold(model):
    model.add(lambda hole: hole.intersect(W().box(200, 200, 2)), name="plug")
    assert model.shape().Volume() == pytest.approx(32000 - 6 * 36 * np.pi)
    for edit in (
        lambda: model.move("plug", before="hole"),
        lambda: model.remove("hole"),
        lambda: model.suppress("hole"),
    ):
        with pytest.raises(xv.XVoxelError, match="'plug' is built from 'hole'"):
            edit()
    model.remove("plug")
    model.move("hole", before="plate")
    assert model.shape().Volume() == pytest.approx(32000)
    model.intersect(lambda: W().box(20, 20, 20), name="trim")
    assert model.shape().Volume() == pytest.approx(1600)


@pytest.mark.parametrize(
    "chamfer",
    [
        lambda body: body.edges("|Z and >X").chamfer(2),
        lambda body: W(obj=body).edges("|Z and >X").chamfer(2),
        lambda body: W().add(body).edges("|Z and >X").chamfer(2),
        lambda body: body.chamfer(2, None, body.edges("|Z and >X").Edges()),
    ],
)
def test_modify_takes_either_idiom(model, chamfer):
    model.modify(chamfer, name="chamfer")
    model.set(radius=5)
    (tool,) = state_of(model).design().tools
    assert tool.solid.volume == pytest.approx(8 * (4000 - 25 * np.pi - 4))


def test_modify_refuses_several_materials(model):
    model.add(lambda: W().box(5, 5, 5), name="insert", material="Aluminum")
    with pytest.raises(xv.XVoxelError, match="several materials"):
        model.modify(lambda body: body, name="finish")
    assert [tool.material and tool.material.youngs_modulus for tool in state_of(model).design().tools] == [
        210e3,
        None,
        68.9e3,
    ]


def test_loads_are_converted_and_removable(model):
    end = model.faces(">X")
    handle = model.load(end, force=("2 kN", 0, "1 lb"), at=("1 m", 0, 0), case="lift")
    model.load(end, moment=(0, "3 Nm", 0))
    model.load(acceleration=(0, 0, "-1 g"))
    model.support(end, fix="Z", displacement="10 um")
    force, moment, gravity = state_of(model).design().loads
    assert (force.value, force.at, force.cases) == (pytest.approx((2000, 0, 4.4482216)), (1000, 0, 0), ("lift",))
    assert (moment.value, gravity.value, gravity.region) == ((0, 3000, 0), (0, 0, -9806.65), None)
    assert state_of(model).design().supports[1].displacement == (0, 0, 0.01)
    model.remove(handle)
    model.remove("load 3")
    assert [load.name for load in state_of(model).design().loads] == ["load 2"]


def test_a_hole_by_name_takes_a_pin(model):
    bore = model.cut(lambda: W().center(80, 0).cylinder(8, 2), name="bore")
    model.support(bore, fix="pin")
    assert np.allclose(np.abs(state_of(model).design().supports[1].region.axis), [[80, 0, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: m.faces("%SPHERE"), "matches no face"),
        (lambda m: m.faces(">Q"), "not a selector"),
        (lambda m: m.faces(">X[7]"), "matches no face"),
        (lambda m: m.faces(at=(500, 0, 0)), "400 mm away"),
        (lambda m: m.faces(at=(100, 20, 0)), "equally near"),
        (lambda m: m.support(">X"), "not a selection"),
        (lambda m: m.support(m.faces(">X"), fix="xq"), "Give some of"),
        (lambda m: m.support(m.faces(">X"), fix="pin"), "cylindrical"),
        (lambda m: m.support(m.faces(">X"), fix="x", displacement=(0, 1, 0)), "leaves free"),
        (lambda m: m.support([m.faces(">X"), m.edges("<X")]), "mixes"),
        (lambda m: m.load(m.faces(">X")), "exactly one"),
        (lambda m: m.load(m.faces(">X"), force=(1, 0, 0), pressure=1), "exactly one"),
        (lambda m: m.load(m.faces(">X"), force=100), "three numbers"),
        (lambda m: m.load(m.faces(">X"), pressure="3 kN"), "measures force, not stress"),
        (lambda m: m.load(m.edges(">X"), pressure=1), "needs an area"),
        (lambda m: m.load(force=(1, 0, 0)), "needs faces"),
        (lambda m: m.load(acceleration=(0, 0, -9.81)), "9810"),
        (lambda m: m.load(acceleration=("0 g", 0, "-9,81")), "9810"),
        (lambda m: m.suppress(["plate", "hole"]), "Give one feature"),
        (lambda m: m.remove(["hole"]), "Give one feature"),
        (lambda m: m.add(lambda radios: None, name="x"), "Did you mean 'radius'"),
        (lambda m: m.add(lambda: None, name="x"), "not a solid"),
        (lambda m: m.add(lambda: None), "name="),
        (lambda m: m.parameter("hole", 1), "already has"),
        (lambda m: m.remove("hoel"), "Did you mean 'hole'"),
    ],
)
def test_mistakes_are_named_and_harmless(model, mistake, message):
    before = state_of(model).design()
    with pytest.raises(xv.XVoxelError, match=message):
        mistake(model)
    assert state_of(model).design() is before


def test_gravity_needs_a_density(model):
    model.material = xv.Material(youngs_modulus=1000, poisson_ratio=0.3)
    with pytest.raises(xv.XVoxelError, match="needs a density"):
        model.load(acceleration=(0, 0, -9810))


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y, z: (np.sqrt(x**2 + y**2 + z**2), 0, 2),
        lambda x, y, z: (float(x * x + y * y + z * z) ** 0.5, 0, 2),
        lambda point: (np.linalg.norm(point), 0, 2),
    ],
)
def test_traction_functions_work_on_arrays(model, function):
    model.load(model.faces(">X"), traction=function)
    points = np.random.default_rng(0).normal(size=(40, 3))
    assert np.allclose(
        state_of(model).design().loads[0].value(points),
        np.outer(np.linalg.norm(points, axis=1), (1, 0, 0)) + np.array([0, 0, 2]),
    )


@pytest.mark.parametrize("function", [lambda x, y, z: (np.log(x), 0, 0), lambda x, y, z: 1, lambda point: point[5]])
def test_a_bad_traction_function_is_named(model, function):
    model.load(model.faces(">X"), traction=function)
    traction = state_of(model).design().loads[0].value
    assert np.isnan(traction(-np.ones((40, 3)))).all()
    assert "traction function of load 1" in str(traction.failure_at(-np.ones(3)))


def test_a_support_is_not_given_the_name_of_a_feature():
    model = xv.Model("steel")
    post = model.add(lambda: cq.Workplane().box(10, 10, 40), name="support 1")
    assert model.support(post.faces("<Z")).name == "support 2"
