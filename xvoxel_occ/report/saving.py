"""Saving a result in the format that its file name asks for."""

import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..errors import XVoxelError
from ..files import replacing
from .surface import Surface
from .text import json_text


def save(path: str | os.PathLike[str], surface: Callable[[], Surface], summary: dict[str, Any]) -> None:
    """Write a result. `summary` is the JSON object of `solve`; `surface` is called only if the format needs it."""
    # VTK and the drawing libraries take long to import, and most solves need none of them.
    match Path(path).suffix.lower():
        case ".json":
            write_json(path, summary)
        case ".vtu":
            from .vtu import vtu

            write(path, vtu(surface(), len(summary["cases"])))
        case ".png":
            from .pictures.result import png

            write(path, png(surface(), summary))
        case ".html":
            from .html.pages import result_page

            write(path, result_page(Path(path).stem, surface(), summary))
        case _:
            raise XVoxelError(f"Cannot save a result as {path}. End the name with .vtu, .png, .html or .json.")


def write(path: str | os.PathLike[str], content: str | bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


def write_json(path: str | os.PathLike[str], data: Any) -> None:
    write(path, json_text(data) + "\n")


def prepare_folder(folder: Path, stale: Iterable[str] = ()) -> None:
    """Refuse a folder that cannot be written in, which is best found out before long work.

    `stale` files are deleted, since an earlier run's would pass for this one's, should it not finish. Name them only
    once the input has proved good.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise XVoxelError(f"Cannot write in {folder}: {error.strerror}. Choose another place.") from error
    for name in stale:
        try:
            (folder / name).unlink(missing_ok=True)
        except OSError as error:
            cure = "Close any program that has it open, or choose another place"
            raise XVoxelError(f"Cannot write {folder / name}: {error.strerror}. {cure}.") from error
