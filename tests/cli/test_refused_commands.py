"""Commands that would lose a file, or read their arguments otherwise than they were meant."""

from pathlib import Path

import pytest

import xvoxel_occ as xv
from xvoxel_occ.cli.app import run
from xvoxel_occ.cli.optimize import _optimize
from xvoxel_occ.cli.options import ProblemOverrides, StudyOverrides


def test_an_optimisation_does_not_delete_the_part_that_it_starts_from(study):
    xv.read_model("bar.py").export("out/optimized.step")
    Path("again.toml").write_text('part = "out/optimized.step"\nmaterial = "steel"')
    with pytest.raises(xv.XVoxelError, match="its own part"):
        _optimize(
            lambda: StudyOverrides().read(Path("again.toml")), ProblemOverrides("mass"), None, False, False, print
        )
    assert Path("out/optimized.step").is_file()


@pytest.mark.parametrize(("axes", "message"), [(["r=1,0.2 in"], "not alike"), (["r=1", "r=2"], "twice")])
def test_a_sweep_refuses_ambiguous_values(study, capfd, axes, message):
    assert run(["sweep", "bar.toml", *(f"--vary={axis}" for axis in axes)]) == 2
    assert message in capfd.readouterr().err


@pytest.mark.parametrize("values", ["1 MPa,2 MPa", "1 MPa:2 MPa:2"])
def test_a_sweep_refuses_a_unit_of_another_kind_than_its_parameter(study, capfd, values):
    Path("bar.py").write_text(Path("bar.py").read_text().replace('"r", 2.0', '"r", "2 mm"'))
    assert run(["sweep", "bar.toml", f"--vary=r={values}"]) == 2
    assert "MPa" in capfd.readouterr().err


@pytest.mark.parametrize("command", ["solve", "simplify", "morph", "sweep"])
def test_a_folder_that_cannot_be_written_in_is_refused_before_any_solve(study, capfd, monkeypatch, command):
    monkeypatch.delattr(xv.Simulation, "solve")
    assert run([command, "bar.toml", "--out", "bar.py/out"]) == 2
    assert "Cannot write in" in capfd.readouterr().err
