"""Files that version 1 of each format wrote. Every later version must pass these tests; never write them again."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from public_surface import arrays, columns, keys
from pytest import approx

import xvoxel_occ as xv
from xvoxel_occ.cli.app import run

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(autouse=True)
def copies(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "elsewhere"))


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def resume():
    sim = xv.read_study("study.toml").simulation
    return xv.optimize(sim, minimize="mass", subject_to="compliance <= 0.5 * initial.compliance", out=".", resume=True)


def test_a_study_solves_and_its_results_have_all_that_the_stored_ones_have():
    assert run(["solve", "study.toml", "--out", "new"]) == 0
    old, new = (json.loads(Path(folder, "result.json").read_text()) for folder in (".", "new"))
    assert set(keys(old)) <= set(keys(new))
    for each in (old, new):
        assert (each["mass"], each["compliance"], each["safety_factor"]) == approx((0.0016, 10, 2.5), rel=1e-4)
        assert each["cases"]["tension"]["reactions"]["wall"]["force"] == approx([-1000, 0, 0], abs=0.1)
        assert each["probes"][0]["stress"] == approx([100, 0, 0, 0, 0, 0], abs=0.01)
    assert set(arrays("result.vtu")) <= set(arrays("new/result.vtu"))


def test_a_sweep_keeps_its_columns():
    xv.sweep(xv.read_study("study.toml").simulation, {"height": [2, 4]}, out="new")
    for folder in (".", "new"):
        rows = list(csv.DictReader(Path(folder, "sweep.csv").read_text().splitlines()))
        assert [float(row["compliance"]) for row in rows] == approx([10, 5], rel=1e-4)
        assert rows[0].keys() >= set(columns("sweep.csv"))


def test_a_journal_resumes_despite_another_machines_round_off():
    edit("study.toml", "min = 1,", "min = 1.00000000001,")
    edit("journal.json", '"deaths"', '"a later addition": 0, "deaths"')
    best = resume()
    assert best.converged and best.parameters["height"] == approx(4, rel=2e-3)
    stored = json.loads((STORED / "journal.json").read_text())["history"]
    assert [row["parameters"] for row in best.history[:2]] == [row["parameters"] for row in stored]
    assert json.loads(Path("journal.json").read_text())["deaths"] == [[0.75]]  # from trial.json
    assert set(columns("history.csv")) >= set(columns(STORED / "history.csv"))


def test_a_result_morphs_its_part():
    box = xv.morph("bar.py", "result.vtu", scale=100).shape().BoundingBox()
    assert (box.xlen, box.ylen, box.zlen) == approx((21, 5, 2), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("study.toml", "format = 1", "format = 2\nunknown = 0", "format 2, from a newer"),
        ("study.toml", "format = 1", 'format = "step"', "whole number"),
        ("journal.json", '"format": 1', '"format": 2', "format 2, from a newer"),
        ("journal.json", '"spans": [', '"spans": [0, ', "journal.json is damaged"),
        ("journal.json", '"iteration"', '"step"', "journal.json is damaged"),
        ("trial.json", '"format": 1', '"format": 2', "format 2, from a newer"),
        ("trial.json", "[0.75]", "[]", "trial.json is damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused_and_left_as_it_is(name, old, new, message):
    edit(name, old, new)
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    with pytest.raises(xv.XVoxelError, match=message):
        resume()
    assert {path: path.read_bytes() for path in before} == before


def test_a_newer_result_is_refused():
    edit("result.vtu", '"ascii">1<', '"ascii">2<')
    with pytest.raises(xv.XVoxelError, match="format 2, from a newer"):
        xv.morph("bar.py", "result.vtu")


def test_a_result_of_several_load_cases_is_no_deformation():
    study = xv.read_study("study.toml")
    study.model.load(study.model.faces(">X"), force=(0, 0, 1), case="bending")
    result = study.simulation.solve()
    result.save("both.vtu")
    with pytest.raises(xv.XVoxelError, match="several load cases"):
        xv.morph("bar.py", "both.vtu")
    result.cases["tension"].save("one.vtu")
    assert xv.morph("bar.py", "one.vtu").max_displacement == approx(0.01, rel=1e-3)
