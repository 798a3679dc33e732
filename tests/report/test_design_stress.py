"""How reports show the design stress and the hot spots."""

import json
from itertools import combinations
from pathlib import Path

import pytest

from xvoxel_occ.cli.output import result_text
from xvoxel_occ.report.headlines import compared, scale_top
from xvoxel_occ.report.html.pages import result_page
from xvoxel_occ.report.pictures.pen import Pen
from xvoxel_occ.report.pictures.result import png

STORED = Path(__file__).parents[1] / "stored/result.json"


def with_spots(summary, *stresses, singular=False, radius=0.44):
    """Hot spots that lie close together, in the bore."""
    spots = [
        {"at": [0.0, 10.0, 8.0 - index], "von_mises": stress, "estimated_error": 0.009, "singular": singular}
        for index, stress in enumerate(stresses)
    ]
    figures = {"design_stress": stresses[0], "safety_factor": 300 / stresses[0], "averaging_radius": radius}
    peak = {"max_von_mises": 777.0 if singular else stresses[0], "peak": summary["peak"] | {"singular": singular}}
    return summary | figures | peak | {"hot_spots": spots, "reaction": [0, 0, 1], "active_voxels": 9, "seconds": 1}


def printed(summary):
    return [" ".join(line.split()) for line in result_text(summary).splitlines()]


def changes(before, after):
    return {row[0]: row[-1] for row in compared(before, after)}


def test_the_printed_summary_leads_with_it_and_lists_the_hot_spots(summary):
    lines = printed(with_spots(summary, 148.23, 140.0, singular=True))
    assert lines[0] == "Design stress 148.2 MPa ± 1.4 %"
    assert "1 148.2 MPa ± 1.4 % (0, 10, 8) singular, averaging radius 0.44 mm" in lines
    assert "2 140 MPa ± 0.9 % (0, 10, 7) singular, averaging radius 0.44 mm" in lines
    assert "777" not in "".join(lines)


def test_the_page_leads_with_it_and_ends_its_colours_there(surface, summary):
    body = result_page("Ring", surface, with_spots(summary, 148.23, 140.0, singular=True)).partition("<body>")[2]
    assert body.startswith("<h1>Ring</h1><p>Design stress 148.2 MPa ± 1.4 % at (0, 10, 8), singular, averaging radius")
    assert "<td>2</td><td>140 MPa ± 0.9 %</td>" in body
    assert '"cmax":148.23' in body


def test_the_labels_of_hot_spots_that_lie_close_together_do_not_overlap(surface, summary, monkeypatch):
    boxes = []
    monkeypatch.setattr(Pen, "plate", lambda pen, box, fill, border: boxes.append(box))
    png(surface, with_spots(summary, 100.0, 99.0, 98.0, 97.0, 96.0, singular=True))
    assert len(boxes) == 5
    for one, other in combinations(boxes, 2):
        assert any(one[axis] > other[axis + 2] or other[axis] > one[axis + 2] for axis in (0, 1))


@pytest.mark.parametrize(
    ("singular", "radius", "stress", "safety"),
    [
        ((False, False), 0.9, "-50.0 %", "+100.0 %"),
        ((True, False), 0.44, "-50.0 %", "+100.0 %"),
        ((True, True), 0.44, "-50.0 %", "+100.0 %"),
        ((True, False), 0.9, "not comparable", "not comparable"),
        ((False, True), 0.9, "not comparable", "not comparable"),
    ],
)
def test_singular_stresses_are_compared_only_at_one_averaging_radius(summary, singular, radius, stress, safety):
    before = with_spots(summary, 200.0, singular=singular[0]) | {"volume": 200}
    after = with_spots(summary, 100.0, singular=singular[1], radius=radius) | {"volume": 100}
    found = changes(before, after)
    assert (found["Design stress"], found["Safety factor"], found["Volume"]) == (stress, safety, "-50.0 %")


def test_a_change_that_the_errors_could_explain_says_so(summary):
    found = changes(with_spots(summary, 100.0), with_spots(summary, 102.0))
    assert found["Design stress"] == "+2.0 %, within the errors"


def test_a_summary_of_an_earlier_version_is_shown_with_its_peak(surface):
    stored = json.loads(STORED.read_text())
    assert printed(stored)[0] == "Peak stress 100 MPa"
    assert "Peak stress 100 MPa at" in result_page("Bar", surface, stored)
    assert png(surface, stored).startswith(b"\x89PNG")

    singular = stored | {"max_von_mises": 777.0, "peak": stored["peak"] | {"singular": True}}
    assert scale_top(singular) == pytest.approx(100)
    assert changes(stored, singular)["Peak stress (singular)"] == "not comparable"
