"""Which shape of an ordinary script is its part, and which of its numbers are parameters."""

import math
import pickle

import pytest

import xvoxel_occ as xv
from xvoxel_occ.model.model import state_of
from xvoxel_occ.optimization.sweeps.cluster import _packed

START = """import cadquery as cq
length = 50
blank = cq.Workplane().box(length, 10, 10)
drill = cq.Workplane().circle(3).extrude(5, both=True)
part = blank.cut(drill)
"""
HOLE = 90 * math.pi
# As build123d's: it has no `wrapped`, and refuses the attributes of a shape.
BUILDER = """
class BuildPart:
    def __enter__(self): return self
    def __exit__(self, *error): pass
    def __getattr__(self, name): raise AttributeError(name)
with BuildPart() as tool:
    tool.part = drill.val()
with BuildPart() as built:
    built.part = blank.val() - tool.part
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text):
        (tmp_path / "part.py").write_text(text)
        model = xv.read_model("part.py", material="steel")
        assert [each.name for each in tmp_path.iterdir()] == ["part.py"]
        return model

    return read


@pytest.mark.parametrize(
    ("ending", "named"),
    [
        ("from cadquery.vis import show, style\nshow(style(part, alpha=0.5))", None),
        ("cq.exporters.export(part, 'part.step')", None),
        ("part.val().exportStl('part.stl')\npart.export('part.step')\nshow(part)", None),
        ("cq.Assembly().add(part).save('part.step')", None),
        ("from ocp_vscode import *\nset_port(3939)\nshow(*[part], reset_camera=Camera.KEEP)", None),
        ("import ocp_vscode as viewer\nviewer.show_object(part, name='part')", None),
        ("def main():\n    show(blank.cut(drill))\nif __name__ == '__main__':\n    main()", None),
        ("result = part\nif __name__ == '__main__':\n    1 / 0", None),
        ("show(part)\nsave(open('log.txt', 'w'))", None),
        ("show_object(part)\nshow_object(part)", None),
        ("result = blank\nresult_2 = result.cut(drill)\nshow_object(result_2)", None),
        (BUILDER + "show_object(built)", None),
        (BUILDER + "result = built", None),
        (BUILDER + "export_step(built.part, 'part.step')", None),
        (BUILDER, "is `built`"),
        (BUILDER + "show(built, tool)", "`tool` at line 15 (a cutter)"),
        ("show_all()", "is `part`"),
        ("result = part\nshow_object(result)\nshow_object(drill)", "`drill` at line 8 (a cutter)"),
        ("show_object(part)\nshow_object(drill)", "`drill` at line 7 (a cutter)"),
        ("show_object(part)\nshow_object(blank)", "`blank` at line 7 (an earlier stage)"),
        ("show(blank, drill, blank.cut(drill))", "`blank` at line 6 (an earlier stage), `drill`"),
        ("show(blank)\nshow(part)", "`blank`"),
        ("result = part\nshow(result, drill)", "`drill`"),
        ("result = part\nshow_object(result)\nshow_object(cq.Workplane().sphere(9))", "sphere(9)`"),
        ("show_object(part)\nshow_object(cq.Workplane().circle(9))", "(no solid)"),
        ("part.export('part.step')\nflat = part.translate((0, 0, 5))\nflat.export('flat.stl')", "`flat`"),
        ("body = blank\nfor n in (1, 3):\n    body = body.faces('>Z').hole(2 * n)\n    show_object(body)", "stage"),
    ],
)
def test_the_part_is_found_and_what_is_left_out_is_named(read, ending, named):
    model = read(START + ending)
    assert model.shape().Volume() == pytest.approx(5000 - HOLE)
    notes = state_of(model).design().notes
    assert (named in notes[0] and len(notes) == 1) if named else not notes
    model.set(length=60)
    assert model.shape().Volume() == pytest.approx(6000 - HOLE)


@pytest.mark.parametrize(
    ("ending", "volume", "named"),
    [
        ("show_object(part)\nshow_object(cq.Workplane().center(30, 0).box(10, 4, 4))", 5160 - HOLE, None),
        (
            "show_object(cq.Workplane().box(9, 8, 7).translate((29.5, 0, 0)))\n"
            "show_object(blank.cut(cq.Workplane().box(1, 2, 99)))",
            5484,
            None,
        ),
        ("twin = part.translate((45, 0, 0))\nshow_object(part)\nshow_object(twin)", 9500 - 2 * HOLE, "overlaps"),
        ("show_object(cq.Assembly().add(part).add(drill))", 5000, "fills a hole"),
        ("result = [part, blank]", 5000, "lies inside"),
    ],
)
def test_other_solids_are_fused_and_those_that_are_swallowed_are_named(read, ending, volume, named):
    model = read(START + ending)
    assert model.shape().Volume() == pytest.approx(volume)
    notes = state_of(model).design().notes
    assert named in notes[0] if named else not notes


def test_several_finished_solids_are_not_guessed_among(read):
    with pytest.raises(xv.XVoxelError, match="`part` and `ball`"):
        read(START + "ball = cq.Workplane().sphere(1)\nshow_all()")


INCHES = """import cadquery as cq
inch = 25.4
FT = 12 * inch
m = 2
length = 4 * inch
width, height = inch * (1 + 1 / 2), 3 * 25.4 / 8
reach = 1 * FT + 2 * inch
pitch = 20 * m
half = length / 2
result = cq.Workplane().box(length, width, height)
"""


def test_lengths_in_a_unit_are_parameters_in_mm(read):
    model = read(INCHES)
    lengths = {"length": 101.6, "width": 38.1, "height": 9.525, "reach": 355.6}
    assert model.parameters == pytest.approx({"inch": 25.4, "m": 2} | lengths)
    model.set(length="5 in", height=10)
    assert model.shape().Volume() == pytest.approx(127 * 38.1 * 10)
    model.set(inch=50.8)
    assert model.shape().Volume() == pytest.approx(254 * 76.2 * 10)


def test_an_edited_script_can_go_to_a_worker(read):
    pytest.importorskip("cloudpickle")
    model, _, _ = pickle.loads(_packed(xv.Simulation(read(START + "show(part, drill)")), None))
    model.set(length=60)
    assert model.shape().Volume() == pytest.approx(6000 - HOLE)


def test_a_statement_that_is_too_long_gives_one_error(read):
    with pytest.raises(xv.XVoxelError, match="too long or too deeply nested"):
        read("x = 1" + " + 1" * 5000)
