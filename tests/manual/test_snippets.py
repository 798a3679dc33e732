"""The manual's blocks run: those of a page in order, in one namespace and one folder that holds the samples.

`python` is executed. `sh` holds `xvoxel` commands, which must exit with 0. `toml` is saved if its first line is a
comment with a file name, and read as a study if it names a part. A block whose language is followed by `no-run` is
only checked for its syntax and its flags.

Where a block leaves the accuracy at its default, it is solved more coarsely, since no figure is checked here.
"""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from manual_pages import ROOT, blocks, each_page
from typer.main import get_command

import xvoxel_occ as xv
from xvoxel_occ.analyses import workspace
from xvoxel_occ.cli import supervisor
from xvoxel_occ.cli.app import app, run
from xvoxel_occ.cli.exits import status_of
from xvoxel_occ.domain.options import options_of


def coarse_options(accuracy, **others):
    return options_of(0.2 if accuracy == 0.02 else accuracy, **others)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workspace, "options_of", coarse_options)
    # A child process would load the engine again.
    monkeypatch.setattr(supervisor, "supervise", lambda work, resume: status_of(lambda: work(resume, lambda _: None)))


@pytest.mark.parametrize(**each_page)
def test_the_blocks_of_a_page_run(page, clone):
    namespace = {"__name__": "__main__"}
    for block in blocks(page):
        where, runs = f"{page.name}:{block.line}", not block.mark
        assert block.language in ("python", "sh", "toml", "text") and block.mark in ("", "no-run"), where
        if block.language == "python":
            code = compile("\n" * block.line + block.text, page, "exec")
            if runs:
                exec(code, namespace)
        elif block.language == "sh":
            for line in block.text.replace("\\\n", " ").splitlines():
                _command(shlex.split(line, comments=True), runs, where)
        elif block.language == "toml":
            _study(block.text, runs)


def _command(words, runs, where):
    if words[:1] != ["xvoxel"]:
        assert not (words and runs), f"{where}: only xvoxel commands can run. Mark the block no-run."
    elif runs:
        assert run(words[1:]) == 0, f"{where}: {shlex.join(words)}"
    else:
        command, arguments = get_command(app), words[1:]
        while hasattr(command, "commands"):
            command = command.commands[arguments.pop(0)]
        command.make_context("xvoxel", arguments)  # raises on an unknown flag or a missing argument


def _study(text, runs):
    if "part" in tomllib.loads(text) and runs:
        name = re.match(r"# (\S+\.toml)\n", text)
        path = Path(name[1] if name else "study.toml")
        path.write_text(text, "utf-8")
        xv.read_study(path)
