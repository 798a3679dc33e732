import ast
import json
import os
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from real_freecad import ROOT

from xvoxel_occ.cli import freecad as installer
from xvoxel_occ.cli.app import run
from xvoxel_occ.model.material import _TABLE

SOURCE = ROOT / "freecad_workbench"


def install(mod, *options):
    return run(["freecad", "install", "--mod", str(mod), *options])


def test_install_points_at_this_python_and_replaces_an_older_one(tmp_path, capsys):
    mod = tmp_path / "Jürgen's data" / "Mod"
    assert install(mod) == 0
    (mod / "XVoxel/xvoxel_freecad/old.py").write_text("")
    capsys.readouterr()
    assert install(mod, "--json") == 0
    assert json.loads(capsys.readouterr().out)["folders"] == [str(mod / "XVoxel")]
    assert os.listdir(mod) == ["XVoxel"]
    assert not (mod / "XVoxel/xvoxel_freecad/old.py").exists()
    assert json.loads((mod / "XVoxel/engine.json").read_text()) == {"format": 1, "python": sys.executable}
    assert (mod / "XVoxel" / ElementTree.parse(mod / "XVoxel/package.xml").find("{*}icon").text).is_file()


def test_a_copy_of_read_only_files_is_writable(tmp_path, monkeypatch):
    source = tmp_path / "site-packages"
    (source / "xvoxel_freecad").mkdir(parents=True)
    (source / "package.xml").touch(0o444)
    (source / "xvoxel_freecad").chmod(0o555)
    monkeypatch.setattr(installer, "_SOURCE", source)
    assert install(tmp_path / "Mod") == 0
    assert [bool(path.stat().st_mode & 0o200) for path in (tmp_path / "Mod/XVoxel").iterdir()] == [True] * 3


def test_a_failed_install_keeps_the_old_one(tmp_path, monkeypatch, capsys):
    install(tmp_path)
    (tmp_path / "XVoxel/mark").touch()
    rename = Path.rename

    def failing(path, target):
        if path.name == "new":
            raise PermissionError(13, "Permission denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", failing)
    assert install(tmp_path) == 2
    assert "Permission denied" in capsys.readouterr().err
    assert os.listdir(tmp_path) == ["XVoxel"] and (tmp_path / "XVoxel/mark").exists()


def test_a_folder_that_is_not_the_workbench_is_left_alone(tmp_path, capsys):
    (tmp_path / "XVoxel").mkdir()
    (tmp_path / "XVoxel/notes.txt").touch()
    assert install(tmp_path) == 2
    assert "is not this workbench" in capsys.readouterr().err
    assert os.listdir(tmp_path / "XVoxel") == ["notes.txt"]


@pytest.mark.parametrize(
    ("platform", "variables", "existing", "expected"),
    [
        ("linux", {}, [], [".local/share/FreeCAD"]),
        ("linux", {"XDG_DATA_HOME": "data"}, [], ["data/FreeCAD"]),
        ("linux", {"FREECAD_USER_HOME": "own"}, [".local/share/FreeCAD"], ["own"]),
        ("linux", {}, ["snap/freecad/common"], ["snap/freecad/common"]),
        ("linux", {}, [flatpak := ".var/app/org.freecad.FreeCAD/data/FreeCAD"], [flatpak]),
        ("darwin", {}, [], ["Library/Application Support/FreeCAD"]),
        ("win32", {"APPDATA": "R"}, ["R/FreeCAD/v1-1", "R/FreeCAD/views"], ["R/FreeCAD", "R/FreeCAD/v1-1"]),
    ],
)
def test_mod_folders(tmp_path, platform, variables, existing, expected):
    for folder in existing:
        (tmp_path / folder).mkdir(parents=True)
    environment = {name: str(tmp_path / value) for name, value in variables.items()}
    assert installer.mod_folders(platform, tmp_path, environment) == [tmp_path / root / "Mod" for root in expected]


def test_the_workbench_needs_only_what_freecad_has():
    allowed = sys.stdlib_module_names | {"FreeCAD", "FreeCADGui", "Part", "PySide", "numpy", "pivy", "xvoxel_freecad"}
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 8))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            assert {name.partition(".")[0] for name in names} <= allowed, path


def test_the_panel_shows_the_materials_of_the_engine():
    tree = ast.parse((SOURCE / "xvoxel_freecad/gui/pages/material_form.py").read_text("utf-8"))
    (named,) = [node.value for node in tree.body if isinstance(node, ast.Assign) and node.targets[0].id == "NAMED"]
    assert {name: values[1:] for name, values in ast.literal_eval(named).items()} == _TABLE
