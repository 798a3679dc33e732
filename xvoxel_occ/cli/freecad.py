"""xvoxel freecad install."""

import json
import os
import re
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from ..errors import XVoxelError
from ..files import scratch_folder
from .options import Json

freecad = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Use xvoxel inside FreeCAD.")

# Beside the package, in a checkout and in a wheel alike.
_SOURCE = Path(__file__).resolve().parents[2] / "freecad_workbench"
_NAME = "XVoxel"
# Where the Flatpak and Snap editions of FreeCAD keep their data, below the home folder.
_SANDBOXES = (
    ".var/app/org.freecad.FreeCAD/data/FreeCAD",
    ".var/app/org.freecadweb.FreeCAD/data/FreeCAD",
    "snap/freecad/common",
)


@freecad.command()
def install(
    mod: Annotated[
        Path | None, typer.Option(metavar="DIR", help="FreeCAD's Mod folder. By default, each one that this user has.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Install the workbench and point it at this Python."""
    folders = [mod.expanduser().absolute()] if mod else mod_folders(sys.platform, Path.home(), os.environ)
    installed = [_install(folder) for folder in folders]
    if as_json:
        print(json.dumps({"format": 1, "folders": [str(folder) for folder in installed], "python": sys.executable}))
        return
    for folder in installed:
        print(f"Installed in {folder}")
        if any(sandbox in folder.as_posix() for sandbox in _SANDBOXES):
            print(f"  That FreeCAD runs in a sandbox, which must be able to run {sys.executable}.")
    print("Restart FreeCAD, and choose the XVoxel workbench.")


def mod_folders(platform: str, home: Path, environment: Mapping[str, str]) -> list[Path]:
    """The Mod folder of each FreeCAD that this user has run; if there is none, where the first will look."""
    if chosen := environment.get("FREECAD_USER_DATA") or environment.get("FREECAD_USER_HOME"):
        roots = [Path(chosen)]
    elif platform == "win32":
        roots = [Path(environment.get("APPDATA") or home / "AppData/Roaming") / "FreeCAD"]
    elif platform == "darwin":
        roots = [home / "Library/Application Support/FreeCAD"]
    else:
        roots = [Path(environment.get("XDG_DATA_HOME") or home / ".local/share") / "FreeCAD"]
        roots += [home / sandbox for sandbox in _SANDBOXES]
    found = []
    for root in [root for root in roots if root.is_dir()] or roots[:1]:
        # From 1.1 on, each version may have a folder of its own, such as v1-1.
        found += [root, *(path for path in sorted(root.glob("v*")) if re.fullmatch(r"v\d+-\d+", path.name))]
    return [folder / "Mod" for folder in found]


def _install(mod: Path) -> Path:
    target = mod / _NAME
    if not (_SOURCE / "package.xml").is_file():
        raise XVoxelError(f"The workbench is missing from {_SOURCE}. Install xvoxel-occ again.")
    if target.exists() and not (target / "xvoxel_freecad").is_dir():
        raise XVoxelError(f"{target} exists and is not this workbench. Move it away, or choose another --mod.")
    try:
        mod.mkdir(parents=True, exist_ok=True)
        with scratch_folder(mod) as scratch:
            new = Path(scratch, "new")
            old = Path(scratch, "old")
            _copy(_SOURCE, new)
            # Not resolved: a virtual environment's Python is a link to one that lacks its packages.
            (new / "engine.json").write_text(json.dumps({"format": 1, "python": sys.executable}), encoding="utf-8")
            if os.path.lexists(target):
                target.rename(old)
            try:
                new.rename(target)
            except BaseException:
                if os.path.lexists(old):
                    old.rename(target)
                raise
    except OSError as error:
        cure = "Close FreeCAD, or choose another folder with --mod"
        raise XVoxelError(f"Cannot install in {mod}: {error.strerror or error}. {cure}.") from error
    return target


def _copy(source: Path, target: Path) -> None:
    """Contents without modes: a copy of read-only files could not be replaced later."""
    target.mkdir()
    for path in source.iterdir():
        if path.is_file():
            shutil.copyfile(path, target / path.name)
        elif path.name != "__pycache__":
            _copy(path, target / path.name)
