"""A result tells what was applied: in its JSON, in print, and in its pictures and pages."""

import io
import json
from math import pi

import cadquery as cq
import numpy as np
import pytest
from PIL import Image
from pytest import approx

import xvoxel_occ as xv
from xvoxel_occ.analyses.static.result import evaluation_of, summary_of
from xvoxel_occ.cli import app
from xvoxel_occ.cli.output import result_text
from xvoxel_occ.report.pictures.result import png
from xvoxel_occ.report.symbols import symbols_of

BAR = cq.Workplane().box(100, 20, 10, centered=False).cut(cq.Workplane().center(80, 10).circle(5).extrude(10))
TOP = 2000 - 25 * pi
MIDDLE = (50 * 2000 - 80 * 25 * pi) / TOP
NAME = "<i>eye</i> $x$"


def bar():
    model = xv.Model("steel")
    model.add(lambda: BAR, name="bar")
    model.support(model.faces("<X"), name="wall")
    return model


@pytest.fixture(scope="module")
def result():
    model = bar()
    model.support(model.edges(">X and <Z"), "z", name="knife")
    model.load(model.faces(at=(85, 10, 5)), bearing=(300, 0, 0), case="a", name=NAME)
    model.load(model.faces(">Z"), pressure=0.1, case=["a", "b"], name="snow")
    model.load(model.faces(">X"), force=(0, 40, 0), at=(130, 10, 5), case="b", name="lever")
    model.load(model.faces(">X"), moment=(500, 0, 0), case="b", name="twist")
    model.load(model.faces("<Y"), traction=lambda x, y, z: (0, 0, 1e-3 * x), case="b", name="ramp")
    model.load(model.edges(">X and >Z"), force=(5, 0, 0), case="b", name="rim")
    model.load(acceleration=(0, 0, -9810), case="*", name="weight")
    return xv.Simulation(model, cell_size=9).solve()


@pytest.mark.parametrize(
    ("name", "area", "length", "force", "moment", "at", "cases"),
    [
        (NAME, 100 * pi, None, (300, 0, 0), (0, 0, 0), (80, 10, 5), ["a"]),
        ("snow", TOP, None, (0, 0, -0.1 * TOP), (0, 0, 0), (MIDDLE, 10, 10), ["a", "b"]),
        ("lever", 200, None, (0, 40, 0), (0, 0, 40 * 30), (100, 10, 5), ["b"]),
        ("twist", 200, None, (0, 0, 0), (500, 0, 0), (100, 10, 5), ["b"]),
        ("ramp", 1000, None, (0, 0, 50), (0, -50 * 100 / 6, 0), (50, 0, 5), ["b"]),
        ("rim", None, 20, (5, 0, 0), (0, 0, 0), (100, 10, 10), ["b"]),
        ("weight", None, None, (0, 0, -7.85e-9 * 9810 * 10 * TOP), (0, 0, 0), (MIDDLE, 10, 5), ["a", "b"]),
    ],
)
def test_each_load_has_its_area_and_resultant(result, name, area, length, force, moment, at, cases):
    load = summary_of(result)["loads"][name]
    assert load["area"] == (area and approx(area, rel=2e-3))
    assert load["length"] == (length and approx(length))
    assert load["force"] == approx(force, rel=2e-3, abs=1e-6)
    assert load["moment"] == approx(moment, rel=2e-3, abs=0.1)
    assert load["at"] == approx(at, abs=0.02)
    assert load["cases"] == cases


def test_supports_have_their_sizes_and_a_case_only_its_own_loads(result):
    summary = summary_of(result.cases["a"])
    assert list(summary["loads"]) == [NAME, "snow", "weight"]
    assert summary["supports"] == {
        "wall": {"fix": "xyz", "mean": False, "stiffness": None, "area": approx(200), "length": None},
        "knife": {"fix": "z", "mean": False, "stiffness": None, "area": None, "length": approx(20)},
    }


def test_the_printed_summary_has_a_row_for_each(result):
    rows = [" ".join(line.split()) for line in result_text(summary_of(result)).splitlines()]
    assert "lever force 200 mm² (0, 40, 0) (0, 0, 1200) (100, 10, 5) b" in rows
    assert any(row.startswith("knife held in z 20 mm of edge") for row in rows)


def test_outlines_run_round_the_faces_and_hatching_lies_on_them(result):
    surface = evaluation_of(result).surface()
    symbols = {symbol.name: symbol for symbol in symbols_of(surface.markings(), surface.points)}
    for name, length in {"wall": 60, NAME: 20 * pi, "snow": 240 + 10 * pi, "rim": 20}.items():
        assert np.linalg.norm(np.diff(symbols[name].outline, axis=1), axis=2).sum() == approx(length, rel=0.02)
    assert np.linalg.norm(symbols[NAME].hatching[..., :2] - [80, 10], axis=2) == approx(5, abs=0.15)
    # The arrows point as the loads do, and lie outside the part.
    assert symbols["snow"].corners[..., 2].min() == approx(10)
    assert symbols["lever"].corners[..., 1].max() > 20


@pytest.mark.parametrize("faces", [">Z", "<Z", "%CYLINDER"])
def test_a_loaded_face_shows_on_whichever_side_it_is(faces):
    model = bar()
    model.load(model.faces(faces), force=(0, 0, -10))
    result = xv.Simulation(model, cell_size=25, order=1).solve()
    surface = evaluation_of(result).surface()
    surface = surface._replace(von_mises=0 * surface.von_mises)
    pixels = np.array(Image.open(io.BytesIO(png(surface, summary_of(result)))))[120:820, :1220].astype(int)
    red, green, blue = pixels.transpose(2, 0, 1)
    assert ((red > green + 40) & (blue > green + 40) & (pixels.max(axis=2) < 235)).sum() > 1000  # the load's magenta


def test_the_page_names_them_in_both_views_and_as_text(result, tmp_path):
    result.save(tmp_path / "bar.html")
    body = (tmp_path / "bar.html").read_text().partition("<body>")[2]
    decoder = json.JSONDecoder()
    views = [decoder.raw_decode(text)[0] for text in body.split('"annotations":')[1:]]
    assert [len(labels) for labels in views] == [len(result.hot_spots) + 9, 9]
    assert views[1][2]["text"] == "<b>&lt;i&gt;eye&lt;/i&gt; $x$</b><br>300 N on 314.2 mm², in a"
    assert NAME not in body
    assert "<td>lever</td><td>force</td>" in body


def test_loads_of_nothing_can_be_drawn(tmp_path):
    model = bar()
    for kind in ("force", "moment", "bearing"):
        model.load(model.faces("%CYLINDER"), **{kind: (0, 0, 0)})
    model.load(model.faces(">Z"), pressure=0)
    model.load(model.faces(">X"), force=(0, 0, 0), at=(100, 10, 5))
    model.load(acceleration=(0, 0, 0))
    result = xv.Simulation(model, cell_size=25, order=1).solve()
    for name in ("bar.png", "bar.html"):
        result.save(tmp_path / name)
    assert [load["force"] for load in summary_of(result)["loads"].values()] == [[0, 0, 0]] * 6


def test_a_comparison_that_is_solved_shows_them(tmp_path, capfd):
    cq.exporters.export(BAR, str(tmp_path / "old.step"))
    cq.exporters.export(BAR.cut(cq.Workplane().center(40, 10).circle(3).extrude(10)), str(tmp_path / "new.step"))
    (tmp_path / "old.toml").write_text(
        'part = "old.step"\nmaterial = "steel"\n[[support]]\nfaces = "<X"\n[[load]]\nfaces = ">X"\nforce = [0, 0, 9]\n'
    )
    files = [str(tmp_path / name) for name in ("old.toml", "new.step")]
    assert app.run(["compare", *files, "--cell-size", "25", "--order", "1", "--out", str(tmp_path)]) == 0
    printed = " ".join(capfd.readouterr().out.split())
    assert "load 1 force 200 mm² (0, 0, 9)" in printed
    assert "Old New Design stress" in printed and "Both have an averaging radius" in printed
    red, green, blue = np.array(Image.open(tmp_path / "comparison.png")).astype(int).transpose(2, 0, 1)[:3]
    magenta = (red > green + 100) & (blue > green + 60)
    assert min(half.sum() for half in np.split(magenta, 2, axis=1)) > 200
