"""The nodes in other solvers' files."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import XVoxelError
from ..model.text import decoded
from . import vtk_files
from .point_tables import table_of

_MOST_BYTES = 500 * 10**6  # a text file is read whole, and takes several times its size in memory
# A node's number in 5 or 10 columns, and three values with two or three digits in their exponents.
_FRD_ROWS = [re.compile(r"(.{5}|.{10})" + rf"( *-?\d\.\d+[Ee][-+]\d{{{digits}}})" * 3) for digits in (2, 3)]


class Nodes(NamedTuple):
    points: Floats  # (N, 3)
    numbers: Ints | None = None  # as the file gives them


def read_nodes(path: Path) -> Nodes:
    return _read(path, _MESHES, "a mesh")[0]


def read_displaced(path: Path) -> tuple[Nodes, Nodes]:
    """The nodes of a result, and where its last displacements put them."""
    before, displacements = _read(path, _RESULTS, "a result with displacements")
    if before.numbers is not None and displacements.numbers is not None:
        numbers, mine, theirs = np.intersect1d(before.numbers, displacements.numbers, return_indices=True)
        before = Nodes(before.points[mine], numbers)
        displacements = Nodes(displacements.points[theirs], numbers)
    return before, before._replace(points=before.points + displacements.points)


def _read(path: Path, readers: dict[str, Callable[[Path], list[Nodes]]], what: str) -> list[Nodes]:
    if path.suffix.lower() not in readers:
        raise XVoxelError(f"Cannot read {path} as {what}. Give a file that ends in {', '.join(readers)}.")
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise XVoxelError(f"it is larger than {_MOST_BYTES // 10**6} MB. Export only the surface")
        found = readers[path.suffix.lower()](path)
        if not all(len(each.points) for each in found):
            raise XVoxelError("it holds no nodes. Export it again")
    except OSError as error:
        raise XVoxelError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except XVoxelError as error:
        raise XVoxelError(f"Cannot use {path}: {error}.") from error
    except (ValueError, IndexError) as error:
        raise XVoxelError(f"Cannot use {path}: it is damaged ({error}). Export it again.") from error
    return found


def _text(path: Path) -> str:
    return decoded(path.read_bytes())


def _numbered(rows: list[list[str]]) -> Nodes:
    """From rows of a number and three coordinates."""
    if any(len(row) != 4 for row in rows):
        raise ValueError("a node lacks its number or one of three coordinates")
    table = np.array(rows, float).reshape(-1, 4)
    if len(np.unique(table[:, 0])) < len(table):
        raise XVoxelError("it gives one number to several nodes. Export a flat mesh, without parts and instances")
    return Nodes(table[:, 1:], table[:, 0].astype(np.int64))


def _table(path: Path) -> list[Nodes]:
    rows = table_of(_text(path))
    return [_numbered(rows) if rows and len(rows[0]) == 4 else Nodes(np.array(rows, float))]


def _abaqus(path: Path) -> list[Nodes]:
    text = re.sub(r"(?m)^\*\*.*\n?", "", _text(path))
    if re.search(r"(?im)^\*system\b|^\*instance\b.*\n\s*[-+.\d]|^\*node\b.*system\s*=\s*[cs]", text):
        raise XVoxelError("it places its nodes in local coordinates. Export a flat mesh, in global ones")
    blocks = re.findall(r"(?im)^\*node[ \t]*(?:,.*)?\n([^*]*)", text)
    lines = re.sub("[dD]", "e", "\n".join(blocks)).replace(",", " ").splitlines()
    return [_numbered([line.split()[:4] for line in lines if line.strip()])]


def _calculix(path: Path, with_displacements: bool = False) -> list[Nodes]:
    text = _text(path)
    blocks = re.findall(r"(?ms)^ +2C.*?^ -3", text)[:1]
    if with_displacements:
        blocks += re.findall(r"(?ms)^ -4  DISP\b.*?(?:^ -3|\Z)", text)[-1:]
    if len(blocks) <= with_displacements:
        raise XVoxelError("it holds no nodes or no displacements as text. Ask the solver for U, with *NODE FILE")
    if not blocks[-1].endswith("\n -3"):
        raise XVoxelError("its last displacements are cut off. Let the solver finish, or copy it again")
    return [_numbered([*map(_calculix_row, re.findall(r"(?m)^ -1(.*\S)", block))]) for block in blocks]


def _calculix_row(line: str) -> list[str]:
    """No space separates the fields. Some builds for Windows write three digits in each exponent."""
    if not (row := _FRD_ROWS[0].fullmatch(line) or _FRD_ROWS[1].fullmatch(line)):
        raise ValueError(f"this is not a node's number and three finite values: {line.strip():.60}")
    return list(row.groups())


def _gmsh(path: Path) -> list[Nodes]:
    text = _text(path)
    version = re.search(r"\$MeshFormat\s+(2\.\d|4\.1) 0", text)
    block = re.search(r"(?s)\$Nodes\n(.*?)\$EndNodes", text)
    if not version or not block:
        raise XVoxelError("it is not a whole Gmsh mesh as text, of version 2 or 4.1. Save it as one")
    lines = [line.split() for line in block[1].splitlines()[1:]]
    if version[1] != "4.1":
        return [_numbered(lines)]
    rows = []
    start = 0
    while start < len(lines):  # a block has a head, then its nodes' numbers, then their coordinates
        count = int(lines[start][3])
        rows += [lines[row] + lines[row + count][:3] for row in range(start + 1, start + 1 + count)]
        start += 1 + 2 * count
    return [_numbered(rows)]


def _nastran(path: Path) -> list[Nodes]:
    rows = []
    # A comment may stand between a card and its continuation, or after its last field.
    text = re.sub(r"(?m)^[ \t]*\$.*\n|\$.*", "", _text(path))
    if re.search(r"(?im)^GRDSET(?:\s*,[^,\n]*,\s*[1-9]| {10,17}[1-9])", text):
        raise XVoxelError("it places its nodes in local coordinates. Export them in global ones")
    for first, second in re.findall(r"(?im)^(GRID\b.*)(?:\n(\*.*))?", text):
        if "," in first:
            fields = first.split(",")[1 : 5 if second else 6] + second.split(",")[1:]
        else:
            width = 16 if first[4:5] == "*" else 8
            line = first.expandtabs().ljust(72)[8:72] + second[8:]
            fields = [line[start : start + width] for start in range(0, 5 * width, width)]
        number, system, *point = (each.strip() or "0" for each in fields[:5])
        if int(system):
            raise XVoxelError("it places its nodes in local coordinates. Export them in global ones")
        # An exponent may go without its letter, as in 1.5-3.
        rows.append([number, *(re.sub(r"(?<=[\d.])(?=[-+])|[dD]", "e", each) for each in point)])
    return [_numbered(rows)]


def _wavefront(path: Path) -> list[Nodes]:
    return [Nodes(np.array(re.findall(r"(?m)^v\s+(\S+)\s+(\S+)\s+(\S+)", _text(path)), float))]


_MESHES: dict[str, Callable[[Path], list[Nodes]]] = {
    ".inp": _abaqus,
    ".frd": _calculix,
    ".msh": _gmsh,
    **dict.fromkeys((".bdf", ".nas"), _nastran),
    **dict.fromkeys(vtk_files.READERS, lambda path: [Nodes(vtk_files.points_of(path))]),
    ".obj": _wavefront,
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xyz"), _table),
}
_RESULTS: dict[str, Callable[[Path], list[Nodes]]] = {
    ".frd": lambda path: _calculix(path, with_displacements=True),
    **dict.fromkeys((".vtu", ".vtk", ".vtp"), lambda path: [Nodes(each) for each in vtk_files.displaced(path)]),
}
