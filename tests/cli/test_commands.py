"""The commands, called in this process."""

import json
import os
import re
from importlib.metadata import version
from pathlib import Path

import cadquery as cq
import pytest

from xvoxel_occ.cli import watch
from xvoxel_occ.cli.app import run


def test_solve_prints_only_json_and_writes_files(study, capfd):
    assert run(["solve", "bar.toml", "--set", "r=0.4 cm", "--order", "1", "--json", "--out", "files"]) == 0
    out, err = capfd.readouterr()
    found = json.loads(out)
    assert (found["format"], found["parameters"]) == (1, {"r": 4})
    assert found["compliance"] == pytest.approx(5, rel=1e-3)
    assert found["probes"][0]["stress"] == pytest.approx([50, 0, 0, 0, 0, 0], abs=0.05)
    assert set(err.splitlines()) == {"from Python", "from C"}
    assert sorted(os.listdir("files")) == ["result.html", "result.json", "result.png", "result.vtu"]
    assert json.loads(Path("files/result.json").read_text()) == found


def test_solve_for_a_person(study, capfd):
    assert run(["solve", "bar.toml"]) == 0
    lines = [" ".join(line.split()) for line in capfd.readouterr().out.splitlines()]
    assert re.fullmatch(r"Design stress 100 MPa ± \d\.\d %", lines[0])  # F / A
    assert "Compliance 10 N·mm" in lines
    assert sorted(os.listdir()) == ["bar.py", "bar.toml"]


def test_the_averaging_radius_is_an_option(study, capfd):
    assert run(["solve", "bar.toml", "--averaging-radius", "0.03 cm", "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["averaging_radius"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nowhere.toml", "Cannot read nowhere.toml"),
        ("solve bar.toml --set r", "--set radius=9"),
        ("solve bar.toml --set q=1", "no parameter 'q'"),
        ("solve bar.toml --set r=9", "above its max"),
        ("solve bar.toml --accuracy 2", "0.02 for 2 %"),
        ("solve bar.toml --averaging-radius 0", "Give a positive length"),
        ("solve bar.toml --method fem", "'fcm' or 'cbn'"),
        ("solve bar.toml --out bar.py", "Cannot write"),
        ("solve bar.toml --colour", "No such option"),
        ("sweep bar.toml --vary r=1:2", "FROM:TO:COUNT"),
        ("sweep bar.py --optimize", "no objective"),
        ("watch nowhere.py", "no file nowhere.py"),
    ],
)
def test_bad_input_is_one_message(study, capfd, arguments, message):
    assert run([*arguments.split(), "--json"]) == 2
    out, err = capfd.readouterr()
    assert not out
    assert message in err
    assert err.count("Error") == 1


def test_version(capfd):
    assert run(["--version"]) == 0
    assert capfd.readouterr().out == f"xvoxel {version('xvoxel-occ')}\n"


def test_sweep(study, capfd):
    assert run(["sweep", "bar.toml", "--vary", "r=1:4:4", "--response", "compliance * r", "--json"]) == 0
    rows = json.loads(capfd.readouterr().out)["rows"]
    assert [row["r"] for row in rows] == [1, 2, 3, 4]
    assert [row["compliance * r"] for row in rows] == pytest.approx([20] * 4, rel=1e-3)
    assert [row["design_stress"] for row in rows] == pytest.approx([200 / r for r in (1, 2, 3, 4)], rel=1e-3)
    assert all(0 <= row["stress_error"] < 0.02 for row in rows)
    assert [row["averaging_radius"] for row in rows] == pytest.approx([0.1 * 2 * 100 / 250] * 4)  # 2 V / A at r = 1
    assert sorted(os.listdir("out")) == ["sweep.csv", "sweep.png"]


def test_a_printed_sweep_leads_with_the_design_stress_and_names_a_singular_spot(study, capfd):
    step = "model.add(lambda: cq.Workplane().box(10, 5, 9, centered=False), name='step')\n"
    Path("bar.py").write_text(Path("bar.py").read_text().replace("(1000, 0, 0)", "(0, 0, 10)") + step)
    assert run(["sweep", "bar.toml", "--vary", "r=2", "--averaging-radius", "0.25"]) == 0
    heads, row, key = capfd.readouterr().out.splitlines()[:3]
    assert heads.split()[:2] == ["r", "design_stress"] and "max_von_mises" not in heads
    assert re.match(r"1 +2 +[\d.]+ MPa ± [\d.]+ % \* ", row)
    assert key == "* singular, averaging radius 0.25 mm"


def test_several_starts_that_are_all_infeasible(study, capfd):
    assert run(["sweep", "bar.toml", "--vary", "r=2,3", "--subject-to", "r <= 3"]) == 3
    assert '"compliance <= 5" is violated' in capfd.readouterr().out


def test_watch_is_incremental_and_survives_a_syntax_error(study, capfd, monkeypatch):
    script = Path("bar.py").read_text()
    holed = f"{script}model.cut(lambda: cq.Workplane().center(10, 2).circle(1).extrude(2), name='hole')\n"
    saves, wait = iter([script, f"{script}def (", holed]), watch._wait_for_save

    def save_and_wait(stamps):
        if (text := next(saves, None)) is None:
            raise KeyboardInterrupt
        Path("bar.py").write_text(text)
        wait(stamps)

    monkeypatch.setattr(watch, "_wait_for_save", save_and_wait)
    Path("bar.py").write_text("def (")
    assert run(["watch", "bar.toml", "--json"]) == 130
    out, err = capfd.readouterr()
    first, second = map(json.loads, out.splitlines())
    assert err.count("syntax error") == 2
    assert first["volume"] - second["volume"] == pytest.approx(2 * 3.14159, rel=0.01)
    assert (first["active_voxels"], second["active_voxels"]) == (3, 1)
    assert [first["averaging_radius"], second["averaging_radius"]] == pytest.approx([0.1 * 2 * 200 / 300] * 2)


def test_optimize_survives_a_crash_of_the_process(study, capfd):
    study("if r > 2.1 and not os.path.exists('died'):\n    Path('died').touch()\n    os.kill(os.getpid(), 9)")
    assert run(["optimize", "bar.toml", "--json"]) == 0
    out, err = capfd.readouterr()
    found = json.loads(out)
    assert "crashed on a trial design" in err
    assert (found["format"], found["feasible"], found["converged"]) == (1, True, True)
    assert found["parameters"]["r"] == pytest.approx(4, abs=0.01)
    assert found["initial"]["compliance"] == pytest.approx(10, rel=1e-3)
    assert found["result"]["probes"][0]["von_mises"] == pytest.approx(50, rel=0.01)
    assert sorted(os.listdir("out")) == [
        "history.csv",
        "journal.json",
        "optimized.png",
        "optimized.step",
        "report.html",
    ]
    part = cq.importers.importStep("out/optimized.step").val()
    assert part.isValid()
    assert part.Volume() == pytest.approx(found["result"]["volume"])


def test_watch_follows_a_module_beside_the_script(study, monkeypatch):
    def stop(stamps):
        watched.extend(path.name for path in stamps)
        raise SystemExit

    watched = []
    Path("sizes.py").write_text("WIDTH = 5")
    Path("unused.py").write_text("")
    Path("bar.py").write_text(f"import sizes\n{Path('bar.py').read_text()}")
    monkeypatch.setattr(watch, "_wait_for_save", stop)
    assert run(["watch", "bar.toml"]) == 0
    assert sorted(watched) == ["bar.py", "bar.toml", "sizes.py"]
