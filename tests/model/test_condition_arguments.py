"""What is refused, and what is said, of springs, contacts, patches, spins, liquids and point masses."""

import cadquery as cq
import pytest
from blocks import bar

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of

WATER = {"density": "1000 kg/m3", "surface": (0, 0, 9), "acceleration": (0, 0, "-1 g")}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"fix": "contact", "mean": True}, "leave out mean"),
        ({"stiffness": 5, "mean": True}, "leave out mean"),
        ({"mean": "perhaps"}, "true or false"),
        ({"stiffness": (1, -1, 1)}, "negative or zero"),
        ({"stiffness": 0}, "negative or zero"),
        ({"stiffness": "5 N"}, "measures force, not stiffness"),
        ({"stiffness": (1, 1, 1), "fix": "normal"}, "give one number"),
        ({"stiffness": (1, 0, 1), "fix": "z"}, "acts along x"),
        ({"fix": "contact", "displacement": (0, 0, 1)}, "give one number"),
        ({"within": {"center": (0, 0, 0)}}, "has center. Give a CadQuery solid"),
        ({"within": {"center": (0, 0, 0), "radios": 1}}, "radius"),
        ({"within": {"center": (0, 0, 0), "radius": -1}}, "positive length"),
        ({"within": cq.Workplane().rect(1, 1)}, "no closed region"),
        ({"within": (1, 2, 3)}, "no closed region"),
    ],
)
def test_a_support_is_refused(arguments, words):
    model = bar()
    with pytest.raises(xv.XVoxelError, match=words):
        model.support(model.faces("<X"), **arguments)
    assert not state_of(model).conditions


@pytest.mark.parametrize(
    ("on_face", "arguments", "words"),
    [
        (True, {"spin": 100}, "give no faces"),
        (False, {"spin": (0, 0, 100)}, "Give one speed"),
        (False, {"spin": 100, "axis": (0, 0, 0)}, "no direction"),
        (False, {"spin": "5 mm"}, "measures length"),
        (False, {"acceleration": (0, 0, "1 g"), "axis": "z"}, "only with a spin"),
        (False, {"acceleration": (0, 0, "1 g"), "within": {"center": (0, 0, 0), "radius": 1}}, "cuts faces"),
        (True, {"pressure": WATER | {"density": 1000}}, "which no liquid has"),
        (True, {"pressure": WATER | {"acceleration": (0, 0, -9.81)}}, "gravity is 9810"),
        (True, {"pressure": {"density": "1 kg/l"}}, "no surface and no acceleration"),
    ],
)
def test_a_load_is_refused(on_face, arguments, words):
    model = bar()
    with pytest.raises(xv.XVoxelError, match=words):
        model.load(model.faces(">X") if on_face else None, **arguments)


@pytest.mark.parametrize(("mass", "words"), [(0, "positive"), ("2 N", "measures force")])
def test_a_mass_is_refused(mass, words):
    model = bar()
    with pytest.raises(xv.XVoxelError, match=words):
        model.mass(model.faces(">X"), mass)


def test_the_axis_that_is_assumed_is_said_and_two_spins_are_refused():
    model = bar()
    model.load(spin=100)
    assert [note.split(", so ")[1] for note in state_of(model).design().notes] == [
        "the part spins about z.",
        "its axis runs through the origin.",
    ]
    model.load(spin=200, case="*")
    with pytest.raises(xv.XVoxelError, match="spins in the same load case"):
        state_of(model).design()
