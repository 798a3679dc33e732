"""Commands that would lose a file, or read their arguments otherwise than they were meant."""

from pathlib import Path

import pytest

import xvoxel_occ as xv
from xvoxel_occ.cli.app import run
from xvoxel_occ.cli.optimize import _optimize
from xvoxel_occ.cli.options import Goal, Setup


def test_an_optimisation_does_not_delete_the_part_that_it_starts_from(study):
    xv.read_model("bar.py").export("out/optimized.step")
    Path("again.toml").write_text('part = "out/optimized.step"\nmaterial = "steel"')
    setup, goal = Setup(Path("again.toml"), *[None] * 5), Goal("mass", *[None] * 4)
    with pytest.raises(xv.XVoxelError, match="its own part"):
        _optimize(setup, goal, None, False, False, print)
    assert Path("out/optimized.step").is_file()


@pytest.mark.parametrize(("axes", "message"), [(["r=1,0.2 in"], "not alike"), (["r=1", "r=2"], "twice")])
def test_a_sweep_refuses_values_in_doubt(study, capfd, axes, message):
    assert run(["sweep", "bar.toml", *(f"--vary={axis}" for axis in axes)]) == 2
    assert message in capfd.readouterr().err


@pytest.mark.parametrize("command", ["solve", "simplify", "morph", "sweep"])
def test_a_folder_that_cannot_be_written_in_is_refused_before_any_solve(study, capfd, monkeypatch, command):
    monkeypatch.delattr(xv.Simulation, "solve")
    assert run([command, "bar.toml", "--out", "bar.py/out"]) == 2
    assert "Cannot write in" in capfd.readouterr().err
