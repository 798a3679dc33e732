"""xvoxel optimize --check-gradients."""

import json
from pathlib import Path

from pytest import approx

from xvoxel_occ.cli.app import run


def test_it_checks_each_response_of_the_problem_and_does_not_optimise(study, capfd):
    assert run(["optimize", "bar.toml", "--check-gradients", "--json"]) == 0
    checks = json.loads(capfd.readouterr().out)["checks"]
    assert [(each["response"], each["parameter"], each["agrees"]) for each in checks] == [
        ("mass", "r", True),
        ("compliance", "r", True),
    ]
    assert [each["finite_difference"] for each in checks] == approx([20 * 5 * 8e-6, -20 / 2**2], rel=1e-3)
    assert not Path("out").exists()


def test_it_prints_a_table(study, capfd):
    assert run(["optimize", "bar.toml", "--check-gradients"]) == 0
    assert capfd.readouterr().out.splitlines()[-1].split() == ["compliance", "r", "-5", "-5", "agrees"]
