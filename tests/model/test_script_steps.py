"""An edit of an ordinary script repeats only the steps that it changes, unless that could build another part."""

import math

import cadquery as cq
import pytest

import xvoxel_occ as xv
from xvoxel_occ.cad.steps import reuse
from xvoxel_occ.cad.topology import bytes_of
from xvoxel_occ.model.model import state_of

START = """import cadquery as cq
length = 50
bore = 4
radius = 1
blank = cq.Workplane().box(length, 20, 10)
"""
RIBBED = """rib = cq.Workplane().box(4, 10, 4).translate((15, 0, 7))
body = blank.edges("|Z").fillet(radius).union(rib).union(rib.mirror("YZ"))
result = body.faces("<Z").workplane().rarray(1, 12, 1, 2).hole(2).faces("<Z").workplane().hole(bore)
result.export("part.step")
"""
DRILLED = "part = blank.faces('>Z').workplane().hole(bore)\n"
CORNER = 1 - math.pi / 4  # the area that a fillet of radius 1 takes off


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(reuse, "_results", {})

    def read(text):
        (tmp_path / "part.py").write_text(START + text)
        return xv.read_model(tmp_path / "part.py", material="steel")

    return read


@pytest.fixture
def booleans(monkeypatch):
    calls = []
    original = cq.Shape._bool_op
    monkeypatch.setattr(cq.Shape, "_bool_op", lambda *arguments: calls.append(1) or original(*arguments))
    return calls


def solids(model):
    return [tool.solid for tool in state_of(model).tree.tools]


def volume(model):
    body, *cuts = (cq.Shape.cast(each.shape).copy() for each in solids(model))
    return (body.cut(*cuts) if cuts else body).Volume()


def test_an_edit_repeats_only_the_steps_from_the_first_that_it_changes(read, booleans):
    model = read(RIBBED)
    assert len(booleans) == 4
    body = solids(model)[0]
    for change, count in (({"bore": 3}, 4 + 1), ({"bore": 5}, 1), ({"bore": 4}, 0), ({"radius": 2, "bore": 6}, 4)):
        booleans.clear()
        model.set(change)
        assert len(booleans) == count
        assert (solids(model)[0] is body) == ("radius" not in change)
    assert volume(model) == pytest.approx(10 * (1000 - 4 * CORNER * 2**2 - math.pi * (2 + 3**2)) + 2 * 160)
    assert "wrapped" not in vars(cq.Shape)


def test_the_body_is_the_same_when_its_steps_were_forgotten(read, booleans, monkeypatch):
    monkeypatch.setattr(reuse, "_MOST_BYTES", 0)
    model = read(RIBBED)
    body = solids(model)[0]
    model.set(bore=5)
    assert len(booleans) == 3 * 4
    assert solids(model)[0] is body


@pytest.mark.parametrize(
    "picking",
    [
        "old = blank.edges('|Z and <X').vals()\n" + DRILLED + "edges = old",
        "blank = blank.tag('blank')\n" + DRILLED + "edges = part.edges('|Z and <X', tag='blank').vals()",
        "old = blank.edges('|Z and <X').vals()\n" + DRILLED + "edges = [each for each in part.edges() if each in old]",
        "old = set(blank.edges('|Z and <X'))\n" + DRILLED + "edges = [each for each in part.edges() if each in old]",
        "old = [each.wrapped for each in blank.edges('|Z and <X')]\n" + DRILLED + "edges = list(map(cq.Edge, old))",
    ],
    ids=["picked earlier", "by a tag", "compared", "in a set", "as kernel shapes"],
)
def test_a_script_may_come_to_rely_on_the_edges_of_an_earlier_step(read, picking):
    # The kernel passes over edges that are not in the solid, and would round only the other two.
    rounding = picking + "\nresult = part.val().fillet(radius, edges + part.edges('|Z and >X').vals())"
    rounding = rounding.replace("\n", "\n    ")
    model = read(f"if radius > 1:\n    {rounding}\nelse:\n    {DRILLED}    result = part")
    for radius in (2, 3):
        model.set(radius=radius)
        assert volume(model) == pytest.approx(10 * (1000 - 4 * CORNER * radius**2 - math.pi * 2**2))


def test_steps_that_give_another_part_are_not_used(read, monkeypatch):
    other = reuse._Result(cq.Solid, bytes_of(cq.Solid.makeBox(50, 20, 10).wrapped))
    monkeypatch.setattr(reuse, "_result", lambda *_: other)
    model = read("result = blank.edges('|Z').fillet(radius)")
    model.set(radius=2)
    assert volume(model) == pytest.approx(10 * (1000 - 4 * CORNER * 2**2))


def test_a_refused_edit_leaves_the_steps_in_use(read, booleans):
    model = read(RIBBED)
    with pytest.raises(xv.XVoxelError, match="line 7"):
        model.set(radius=30)
    booleans.clear()
    model.set(bore=5)
    assert len(booleans) == 1
