"""--units imperial. The bar is 20 by 5 by r mm, and is pulled with 1000 N."""

import json
import re
from pathlib import Path

import cadquery as cq
import pytest

from xvoxel_occ.cli import supervisor
from xvoxel_occ.cli.app import run
from xvoxel_occ.report.units import reworded, shown_in

METRIC = re.compile(r"\b(mm|MPa|kg|N)\b")


def printed(capfd, command):
    assert run([*command.split(), "--units", "imperial"]) == 0
    return " ".join(capfd.readouterr().out.split())


def test_a_solve_is_printed_and_paged_in_imperial_units_but_stored_in_metric(study, capfd):
    text = printed(capfd, "solve bar.toml --order 1 --out files")
    stress = re.search(r"Design stress ([\d,]+) psi", text)[1]
    assert float(stress.replace(",", "")) == pytest.approx(14_504, rel=2e-3)  # 100 MPa
    assert "Reaction (-224.8, 0, 0) lbf" in text
    assert "Volume 0.0122 in³" in text
    assert "Mass 0.003527 lb" in text
    assert "Probe at (0.3937, 0.0394, 0.0394) in" in text
    assert not METRIC.search(text)
    page = Path("files/result.html").read_text().partition("</head>")[2]
    assert "224.8 lbf on 0.0155 in²" in page.replace("\\u00b2", "²")
    assert "MPa" not in page
    assert json.loads(Path("files/result.json").read_text())["design_stress"] == pytest.approx(100, rel=2e-3)


def test_a_parameter_is_converted_only_if_its_unit_is_known(study, capfd):
    command = "sweep bar.toml --order 1 --vary r=2.54,5.08 --response mass/initial.mass"
    text = printed(capfd, command)
    assert (
        "r design_stress mass, lb compliance, lbf·in max_displacement, in mass/initial.mass estimated_error 1 2.54 "
        in text
    )
    assert "not converted" in text
    Path("bar.py").write_text(Path("bar.py").read_text().replace('"r", 2.0', '"r", "2 mm"'))
    text = printed(capfd, command)
    assert re.search(r"^r, in .* 1 0\.1 11,4\d\d psi .* 2 0\.2 ", text)
    assert "not converted" not in text
    assert Path("out/sweep.csv").read_text().splitlines()[1].startswith("2.54,")


def test_an_optimisation_and_its_gradients(study, capfd, monkeypatch):
    monkeypatch.setattr(supervisor, "supervise", lambda work, resume: work(resume, lambda folder: None))
    Path("bar.py").write_text(Path("bar.py").read_text().replace('"r", 2.0', '"r", "5 mm"'))
    text = printed(capfd, "optimize bar.toml --order 1 --max-iterations 1")
    assert "r 0.1969 in" in text
    assert not METRIC.search(text)
    assert "<td>0.0442537 lbf·in</td>" in Path("out/report.html").read_text()  # the limit of 5 N mm
    # Each inch of height adds 20 * 5 * 25.4 mm³ of 8000 kg/m³.
    assert "mass, lb r, in 0.0448 0.0448 agrees" in printed(capfd, "optimize bar.toml --order 1 --check-gradients")


def test_a_part_and_its_changes(study, capfd):
    plate = cq.Workplane().box(50.8, 25.4, 6.35, centered=False)
    cq.exporters.export(plate, "old.step")
    cq.exporters.export(plate.cut(cq.Workplane().center(25.4, 12.7).circle(3.175).extrude(7)), "new.step")
    text = printed(capfd, "inspect new.step")
    assert text.startswith("2 × 1 × 0.25 in, 0.4877 in³")
    assert "diameter = 0.25 in" in text
    assert re.search(
        r"added at \(1, 0.5, [\d.]+\) in: diameter 0.25 in", printed(capfd, "compare old.step new.step --out c")
    )
    assert "diameter 6.35 mm" in Path("c/comparison.json").read_text()


@pytest.mark.parametrize(
    ("metric", "imperial"),
    [
        ("The stress of 6.895 MPa at (25.4, 0, -12.7) is high.", "The stress of 1000 psi at (1, 0, -0.5) in is high."),
        ("added: length 50.8, corner radius 2.54 mm", "added: length 2, corner radius 0.1 in"),
        ("about the axis (0, 0, 1), shifted by (2.54, 0, 0) mm", "about the axis (0, 0, 1), shifted by (0.1, 0, 0) in"),
        ("It has 16,387 mm³ and 1e+03 N.", "It has 1 in³ and 224.8 lbf."),
        ("model.faces(at=(1, 2, 3)) of '5 mm plate' breaks \"x <= 2 mm\".", None),
        ("The pressure is 5e+05 MPa, which no part bears. If you mean psi or Pa, write the unit.", None),
    ],
)
def test_sentences(metric, imperial):
    assert reworded(metric) == metric
    with shown_in("imperial"):
        assert reworded(metric) == (imperial or metric)


def test_other_units_are_refused(study, capfd):
    assert run(["solve", "bar.toml", "--units", "inch"]) == 2
    assert "Give metric or imperial" in capfd.readouterr().err
