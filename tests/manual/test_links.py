"""The manual's links resolve, and its lists are complete."""

import re

import pytest
from manual_pages import PAGES, ROOT, anchors, each_page, links, prose
from typer.main import get_command

import xvoxel_occ as xv
from xvoxel_occ.cli.app import app


@pytest.mark.parametrize(**each_page)
def test_links_and_anchors_resolve(page):
    def resolves(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    assert [link for link in links(page) if not resolves(link)] == []


@pytest.mark.parametrize(**each_page)
def test_files_of_the_project_that_a_page_names_exist(page):
    folders = "|".join(("benchmarks", "docs", "freecad_workbench", "samples", "tests", "xvoxel_occ"))
    named = re.findall(rf"(?<![\w/.])(?:{folders})/[\w/.-]*\w", page.read_text("utf-8"))
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_modules_that_the_architecture_page_names_exist():
    named = re.findall(r"`(\w+/[\w/]+\.py)`", prose(ROOT / "docs/architecture.md"))
    homes = ROOT / "xvoxel_occ", ROOT / "freecad_workbench"
    assert named and [path for path in named if not any((home / path).exists() for home in homes)] == []


def test_the_readme_lists_every_page():
    listed = {ROOT / link.partition("#")[0] for link in links(PAGES[0])}
    assert set(PAGES[1:]) - listed == set()


def test_the_python_reference_lists_every_public_name():
    listed = re.findall(r"^\| `xv\.(\w+)", prose(ROOT / "docs/python.md"), re.MULTILINE)
    assert sorted(listed) == sorted(xv.__all__)


def _commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


@pytest.mark.parametrize(("name", "command"), [pytest.param(*each, id=each[0]) for each in _commands(get_command(app))])
def test_the_command_reference_names_every_flag(name, command):
    """In the command's own section, or in that of the flags which several share."""
    sections = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", prose(ROOT / "docs/commands.md"), re.MULTILINE))
    named = set(re.findall(r"--[a-z-]+", sections[name] + sections["Shared flags"]))
    assert {flag for each in command.params for flag in each.opts if flag.startswith("--")} - named == set()


def test_the_benchmarks_page_lists_every_script():
    listed = prose(ROOT / "benchmarks/README.md")
    assert [path.name for path in (ROOT / "benchmarks").glob("*.py") if f"`{path.name}" not in listed] == []
