"""Loads in several cases, patches that are picked alone, and the warnings that go with them."""

import math

import cadquery as cq
import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of

PATCH = 25 * math.pi  # its rim is a polygon to the solver, which has a little less area


def beam():
    model = xv.Model("steel")
    model.parameter("height", 20.0)
    model.add(lambda height: cq.Workplane().box(1000, 40, height), name="beam")
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), force=(0, 0, -25), case="lift")
    return model


def with_word(result, word):
    return [text for text in result.warnings if word in text]


@pytest.mark.parametrize("case", ["*", ["lift", "swing"], ("swing", "lift", "lift")])
def test_weight_acts_in_the_cases_that_it_names(case):
    model = beam()
    model.load(acceleration=(0, 0, -9810), case=case)
    model.load(model.faces(">X"), force=(0, 25, 0), case="swing")
    result = xv.Simulation(model).solve()
    stiffness = 210000 * 40 * 20**3 / 12
    weight = 7.85e-9 * 9810 * 800 * 1000
    by_force = 25 * 1000**3 / 3 / stiffness
    by_weight = weight * 1000**3 / 8 / stiffness
    assert list(result.cases) == ["lift", "swing"]
    assert result.cases["lift"].max_displacement == pytest.approx(by_force + by_weight, rel=0.02)
    assert result.cases["swing"].reaction == pytest.approx((0, -25, weight), abs=0.06)
    slope = result.cases["lift"].gradient("max_displacement")["height"]
    assert slope == pytest.approx(-(3 * by_force + 2 * by_weight) / 20, rel=0.03)
    assert not with_word(result, "case")


@pytest.mark.parametrize(
    ("case", "cases", "warning"),
    [
        (
            "default",
            ("lift", "default"),
            "weight has no case, so it acts only in the case 'default', and not in 'lift'",
        ),
        ("Lift", ("lift", "Lift"), "are two load cases"),
        ("lift, swing", ("lift", "lift, swing"), "give a list"),
    ],
)
def test_a_load_that_misses_a_case_is_named(case, cases, warning):
    model = beam()
    model.load(acceleration=(0, 0, -9810), case=case, name="weight")
    assert state_of(model).design().cases == cases
    assert warning in state_of(model).design().notes[0]


def test_every_case_is_the_default_one_if_none_is_named():
    model = beam()
    model.remove("load 1")
    model.load(acceleration=(0, 0, -9810), case="*")
    assert state_of(model).design().loads[0].cases == ("default",)
    assert not state_of(model).design().notes


@pytest.mark.parametrize("case", [[], ["lift", 2], "", None, [["lift"]]])
def test_a_case_that_is_no_name_is_refused(case):
    with pytest.raises(xv.XVoxelError, match="a list of names"):
        beam().load(acceleration=(0, 0, -9810), case=case)


def patched(length=200, hole=3):
    bar = cq.Workplane().box(length, 20, 10, centered=(False, True, True))
    bar = bar.cut(cq.Workplane().center(60, 0).circle(hole).extrude(10, both=True))
    return bar.val().split(cq.Face.makeFromWires(cq.Wire.makeCircle(5, (150, 0, 5), (0, 0, 1)))).Solids()[0]


def patch_study(folder, faces):
    patched().exportStep(str(folder / "bar.step"))
    (folder / "bar.toml").write_text(
        'part = "bar.step"\nmaterial = "steel"\n[simulation]\ncell_size = 10\n[[support]]\nfaces = "<X"\n'
        f'[[load]]\nfaces = {faces}\npressure = 0.1\ncase = ["a", "b"]\n'
    )
    return xv.read_study(folder / "bar.toml")


def pressed_area(result):
    return 10 * next(iter(result.cases.values())).reaction[2]


def test_a_point_on_a_patch_takes_the_plane_and_says_so(tmp_path):
    result = patch_study(tmp_path, "[{ at = [150, 0, 5] }, '>X']").simulation.solve()
    assert pressed_area(result) == pytest.approx(4000 - 9 * math.pi, rel=2e-3)
    (warning,) = with_word(result, "alone")
    assert warning.startswith("load 1 acts on 3971.7 mm², though the face under its point has only 78.54 mm²")


def test_a_patch_of_a_file_stays_alone(tmp_path):
    study = patch_study(tmp_path, "{ at = [150, 0, 5], alone = true }")
    assert pressed_area(study.simulation.solve()) == pytest.approx(PATCH, rel=0.01)
    patched(210, 4).exportStep(str(tmp_path / "new.step"))
    revised = xv.compare(study, tmp_path / "new.step").model
    assert pressed_area(xv.Simulation(revised, cell_size=10).solve()) == pytest.approx(PATCH, rel=0.01)
    study.model.set({"hole1.diameter": 8})
    result = study.simulation.solve()
    assert pressed_area(result) == pytest.approx(PATCH, rel=0.01)
    assert not with_word(result, "alone")


@pytest.mark.parametrize("on_feature", [False, True])
def test_a_patch_of_a_feature_stays_alone(on_feature):
    model = xv.Model("steel")
    model.parameter("length", 200.0)
    bar = model.add(lambda length: patched(length), name="bar")
    model.cut(lambda: cq.Workplane().center(100, 0).circle(2).extrude(10, both=True), name="hole")
    model.support(model.faces("<X"))
    model.load((bar if on_feature else model).faces(at=(150, 0, 5), alone=True), pressure=0.1)
    model.set(length=180)
    wide = model.load((bar if on_feature else model).faces(at=(150, 0, 5)), pressure=0.1)
    assert "load 2 acts on" in state_of(model).design().notes[0]
    model.remove(wide)
    assert pressed_area(xv.Simulation(model, cell_size=10).solve()) == pytest.approx(PATCH, rel=0.01)


def divided_tube(knife):
    """Its bore has a radius of 5 and runs from z = 0 to 30."""
    tube = cq.Workplane().circle(10).circle(5).extrude(30).val()
    return cq.Solid.makeSolid(tube.Shells()[0].split(knife).Shells()[0])


@pytest.mark.parametrize(
    ("knife", "point", "warned"),
    [
        (cq.Face.makePlane(99, 99, (0, 0, 0), (0, 1, 0)), (0, 5, 15), False),  # halves
        (cq.Face.makePlane(99, 99, (0, 0, 0), (1, 0, 0)), (3, 4, 15), False),  # a half and two quarters
        (cq.Face.makePlane(99, 99, (0, 0, 8), (0, 0, 1)), (0, 5, 4), True),  # a bearing's seat
        (cq.Face.makePlane(99, 99, (0, 0, 15), (0, 0, 1)), (0, 5, 4), True),  # a seat of half the length
        (cq.Face.makePlane(99, 99, (0, 0, 8), (0, 0, 1)), (0, 5, 20), False),  # most of the bore
        (cq.Face.makePlane(99, 99, (0, 4.9, 0), (0, 1, 0)), (0, 5, 15), True),  # a narrow strip
        (cq.Face.makePlane(99, 99, (0, 0, 0), (0, 1, 0)), (0, 7, 30), True),  # half of a plane
    ],
)
def test_only_a_face_that_was_divided_on_purpose_is_warned_of(knife, point, warned):
    model = xv.Model("steel")
    model.add(lambda: divided_tube(knife), name="tube")
    model.support(model.faces(at=point), name="seat")
    assert [text.split()[0] for text in state_of(model).design().notes] == ["seat"] * warned


@pytest.mark.parametrize("picked_on", ["part", "feature", "file"])
@pytest.mark.parametrize("sketch_height", [0, 3.5])
def test_a_bore_that_was_extruded_both_ways_is_one_face(tmp_path, picked_on, sketch_height):
    plate = cq.Workplane().box(100, 40, 8)
    drill = cq.Workplane(origin=(0, 0, sketch_height)).circle(5).extrude(10, both=True)
    model = xv.Model("steel")
    model.add(lambda: plate, name="plate")
    bore = model.cut(lambda: drill, name="bore")
    if picked_on == "file":
        plate.cut(drill).val().exportStep(str(tmp_path / "plate.step"))
        model = xv.read_model(tmp_path / "plate.step", material="steel")
    model.support((bore if picked_on == "feature" else model).faces(at=(5, 0, 3.8)))
    design = state_of(model).design()
    assert len(design.supports[0].region.faces) == 2
    assert not design.notes


@pytest.mark.parametrize("faces", ["{ alone = true }", '{ at = [150, 0, 5], alone = "no" }'])
def test_alone_needs_a_point_and_a_truth_value(tmp_path, faces):
    with pytest.raises(xv.XVoxelError, match=r"In load 1: alone"):
        patch_study(tmp_path, faces)


def pulled(stress, strengths):
    """Two bars side by side, of one stiffness, under an even stress."""
    model = xv.Model()
    for index, strength in enumerate(strengths):
        material = xv.Material(youngs_modulus=2e5, poisson_ratio=0.3, yield_strength=strength)
        bar = cq.Workplane().box(40, 10, 10, centered=False).translate((0, 10 * index, 0))
        model.add(lambda bar=bar: bar, name=f"bar{index}", material=material)
    for axis in "XYZ":
        model.support(model.faces(f"<{axis}"), "normal")
    model.load(model.faces(">X"), pressure=-stress)
    return xv.Simulation(model, cell_size=7).solve()


@pytest.mark.parametrize(
    ("strengths", "limits"),
    [
        ((210,), []),
        ((None,), []),
        ((190,), ["190 MPa."]),
        ((300, 150), ["150 MPa of 'bar1'"]),
        ((150, None), ["'bar0'"]),
    ],
)
def test_each_material_is_held_to_its_own_yield_strength(strengths, limits):
    for warning, limit in zip(with_word(pulled(200, strengths), "yield"), limits, strict=True):
        assert warning.startswith("The stress of 200 MPa") and limit in warning


def test_a_singular_spot_yields_only_if_its_design_stress_does():
    model = xv.Model("steel")
    model.add(lambda: cq.Workplane().box(40, 10, 10), name="bar")
    model.support(model.faces("<X"))
    model.load(model.faces(">X"), pressure=-205)
    result = xv.Simulation(model, accuracy=0.1, averaging_radius=2.5).solve()
    assert result.design_stress < 235 < result.max_von_mises
    assert not with_word(result, "yield")
