"""The benchmarks take too long to run here. But each must import, and read its arguments, without the peers."""

import runpy
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "benchmarks"
WITHOUT_ARGUMENTS = ("verification.py",)
SCRIPTS = sorted(path.name for path in FOLDER.glob("*.py") if path.name not in WITHOUT_ARGUMENTS)


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks use POSIX resource limits")
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_benchmark_prints_its_usage(script, monkeypatch, capsys):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", [script, "--help"])
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(str(FOLDER / script), run_name="__main__")
    assert ended.value.code == 0
    assert f"benchmarks/{script}" in capsys.readouterr().out
