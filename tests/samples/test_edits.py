"""The paper's examples 1 to 3, against the paper's counts and closed forms."""

import runpy
from math import pi
from pathlib import Path

import pytest

import xvoxel_occ as xv

SAMPLES = Path(__file__).parents[2] / "samples"


def steps(name, **options):
    sample = runpy.run_path(str(SAMPLES / f"{name}.py"))
    simulation = xv.Simulation(sample["model"], **options)
    return {step: simulation.solve() for step in sample["edits"]()}


def test_the_bracket_has_the_papers_cut_voxels():
    results = list(steps("l_bracket", cell_size=1).values())
    assert [result.cut_voxels for result in results] == [33, 21, 21, 15, 9]
    volumes = [3 * (144 + radius**2 * (1 - pi / 4)) for radius in (6, 5, 4, 3, 2)]
    assert [result.volume for result in results] == pytest.approx(volumes, rel=1e-3)
    assert [results[0].compliance, results[-1].compliance] == pytest.approx([411.394, 564.834], rel=0.01)


def test_the_connectors_groove_breaks_through():
    results = steps("connector", cell_size=5)
    assert results["two grooves"].volume == pytest.approx(18651.8, rel=1e-3)
    assert results["two grooves"].compliance == pytest.approx(5.01215, rel=0.05)
    assert results["break through"].compliance > 1.2 * results["deepen"].compliance


def test_the_connecting_rod_matches_a_converged_tetrahedral_solution():
    result = xv.Simulation(xv.read_model(SAMPLES / "connecting_rod.py")).solve()
    assert result.volume == pytest.approx(18651.8, rel=1e-3)
    assert result.compliance == pytest.approx(5.01215, rel=0.02)


def test_the_pump_grows_feature_by_feature():
    results = steps("pump", cell_size=20)
    assert results["add bolt_holes"].volume == pytest.approx(714414, rel=1e-3)
    holes = results["add inlet"].volume - results["add bolt_holes"].volume
    assert holes == pytest.approx(4 * pi * 7**2 * 16, rel=0.01)
    assert results["port = 17"].active_voxels < results["solid body"].active_voxels / 4


def test_a_sample_prints_its_table(monkeypatch, capsys):
    monkeypatch.syspath_prepend(SAMPLES)
    monkeypatch.setattr("sys.argv", ["l_bracket.py", "--method", "cbn", "--cell-size", "3"])
    runpy.run_path(str(SAMPLES / "l_bracket.py"), run_name="__main__")
    rows = capsys.readouterr().out.splitlines()[1:]
    assert [row.split()[2] for row in rows] == ["6", "5", "4", "3", "2"]
    assert all(" MPa ± " in row for row in rows)
