"""Each command tells a terminal what it is doing, and a pipe nothing."""

import io
import sys

import pytest

from xvoxel_occ.cli.app import run


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["solve", "bar.toml"], ["Reading bar.toml", " s  bar.toml"]),
        (["inspect", "bar.py"], ["Reading bar.py"]),
        (["compare", "bar.py", "bar.py", "--cell-size", "7"], ["Comparing bar.py with bar.py"]),
    ],
)
def test_progress_is_for_terminals_only(study, monkeypatch, capfd, arguments, told):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("xvoxel_occ.progress_line._DELAY", 0)
    assert run(arguments) == 0
    assert set(capfd.readouterr().err.splitlines()) == {"from Python", "from C"}

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert run(arguments) == 0
    shown = terminal.getvalue()
    assert all(text in shown for text in told)
    assert shown.rfind("\x1b[?25h") > shown.rfind("\x1b[?25l")  # the cursor is back
    assert "\x1b" not in capfd.readouterr().out
