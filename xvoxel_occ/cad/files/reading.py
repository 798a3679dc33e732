"""Reading the files of parts."""

import codecs
import math
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from OCP.BinTools import BinTools
from OCP.BRep import BRep_Builder
from OCP.BRepTools import BRepTools
from OCP.TopoDS import TopoDS_Shape

from ...errors import XVoxelError
from .bodies import listed, unnamed
from .contents import Contents, contents_of, contents_of_mesh
from .meshes.obj import read_obj
from .meshes.stl import read_stl
from .meshes.three_mf import read_3mf
from .translation import Translation, read_iges, read_step

FORMATS = {".step": "STEP", ".stp": "STEP", ".iges": "IGES", ".igs": "IGES", ".brep": "BREP", ".brp": "BREP"}
MESH_FORMATS = {".stl": "STL", ".3mf": "3MF", ".obj": "OBJ"}
PART_FORMATS = FORMATS | MESH_FORMATS

_MESH_READERS = {"STL": read_stl, "3MF": read_3mf, "OBJ": read_obj}
_MILLIMETRES = {"um": 1e-3, "mm": 1.0, "cm": 10.0, "inch": 25.4, "foot": 304.8, "m": 1000.0}
# By the name of a unit in a STEP file, or by its SI prefix.
_UNITS = {"milli": "mm", "millimetre": "mm", "millimeter": "mm", "centi": "cm", "micro": "um", "": "m", "metre": "m"}
_MOST_BYTES = 200 * 10**6  # the translators need many times a file's size in memory
_HEAD_BYTES = 4096  # the mark of a format is within these


@contextmanager
def quiet() -> Iterator[None]:
    """The translators print from C++, past `sys.stdout`, where they would spoil JSON output."""
    if sys.stdout is not None:
        sys.stdout.flush()
    kept = os.dup(1)
    sink = os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(sink)


def read_solids(
    path: Path, wanted: Sequence[str] | None = None, with_names: bool = False, unit: float | None = None
) -> Contents:
    """The solids in a CAD file or a mesh, in mm: those with the wanted names, or all.

    The file's own names take time to find. They are left out unless they are asked for, or some are wanted.
    `unit` is the length in mm that the user gives for a mesh's 1.
    """
    kind = PART_FORMATS[path.suffix.lower()]
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise XVoxelError(f"it is larger than {_MOST_BYTES // 10**6} MB. Export only the bodies that carry load")
        if kind in _MESH_READERS:
            return _mesh_contents(path.read_bytes(), kind, wanted, unit)
        with _checked(path, kind) as source, quiet():
            translation = READERS[kind](str(source))
            return _contents(translation if with_names or wanted else translation._replace(namer=unnamed), wanted)
    except OSError as error:
        raise XVoxelError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except XVoxelError as error:
        raise XVoxelError(f"Cannot use {path}: {error}.") from error
    except Exception as error:  # the kernel's exceptions share no base class
        raise XVoxelError(f"Cannot use {path}: the CAD kernel failed on it ({error!r}). Export it again.") from error


def _mesh_contents(content: bytes, kind: str, wanted: Sequence[str] | None, unit: float | None) -> Contents:
    if not content.strip():
        raise XVoxelError("the file is empty. Export the part again")
    found = _MESH_READERS[kind](content)
    scale = (unit or 1.0) if found.unit is None else _MILLIMETRES[found.unit]
    if unit is not None and not math.isclose(unit, scale):
        raise XVoxelError(
            f"it says itself that its unit is {found.unit}. Leave out unit, or export it with the right one"
        )
    contents = contents_of_mesh(found._replace(points=scale * found.points, rounding=scale * found.rounding), wanted)
    if unit is not None or found.unit is not None:
        return contents
    size = " x ".join(f"{side:.4g}" for side in contents.whole.bounds[1] - contents.whole.bounds[0])
    note = (
        f"An {kind} file has no unit, so mm was assumed, and the part measures {size} mm. Give its true unit, as in "
        'unit = "mm" or unit = "in".'
    )
    return contents._replace(notes=(note, *contents.notes))


def _contents(translation: Translation, wanted: Sequence[str] | None) -> Contents:
    """With what the translator lost, which is also the likely cause of a refusal."""
    if not translation.losses:
        return contents_of(translation.shape, translation.namer, wanted)
    losses = f"Part of the file could not be read: {listed(translation.losses)}"
    try:
        contents = contents_of(translation.shape, translation.namer, wanted)
    except XVoxelError as error:
        raise XVoxelError(f"{error}. {losses}") from error
    note = f"{losses}. The rest was used, so a body may be missing or out of place. Export the part again."
    return contents._replace(notes=(note, *contents.notes))


def length_unit(path: Path) -> str | None:
    """The units of length that a file declares; None if it has none."""
    content = _without_byte_order_mark(path.read_bytes())
    return _iges_unit(content) if FORMATS[path.suffix.lower()] == "IGES" else _step_units(content)


def _iges_unit(content: bytes) -> str | None:
    """From the global section, whose lines have a G in column 73."""
    header = b"".join(line[:72] for line in content[:20_000].splitlines() if line[72:73] == b"G")
    found = re.search(rb"\dH(MM|CM|M|INCH|IN|FT)\s*[,;]", header)
    if found is None:
        return None
    word = found[1].decode().lower()
    return {"in": "inch", "ft": "foot"}.get(word, word)


def _step_units(content: bytes) -> str | None:
    # A file in inches also holds the millimetre that defines them, so only the units of its contexts count.
    used = {n for each in re.findall(rb"UNIT_ASSIGNED_CONTEXT\s*\(([^)]*)", content) for n in re.findall(rb"\d+", each)}
    names = []
    for number, entity in re.findall(rb"#(\d+)\s*=\s*\(([^;]{0,200}LENGTH_UNIT\s*\([^;]*);", content):
        if number in used and (name := re.search(rb"BASED_UNIT\s*\(\s*'(\w+)|SI_UNIT\s*\(\s*\.?(\w*)", entity)):
            word = (name[1] or name[2]).decode().lower()
            names.append(_UNITS.get(word, word))
    return ", ".join(dict.fromkeys(names)) or None


@contextmanager
def _checked(path: Path, kind: str) -> Iterator[Path]:
    """The file, or a copy of it that the readers understand."""
    content = path.read_bytes()
    plain = _without_byte_order_mark(content)
    _check_both_ends(plain, kind)
    if plain is content:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / path.name
        copy.write_bytes(plain)
        yield copy


def _without_byte_order_mark(content: bytes) -> bytes:
    """Without what a text editor did in saving it: a byte-order mark, or UTF-16."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace").encode("ascii", "replace")
    return content[3:] if content.startswith(codecs.BOM_UTF8) else content


def _check_both_ends(content: bytes, kind: str) -> None:
    """The readers take what they can from a damaged file, or never return, so its two ends are checked first."""
    if not content.strip():
        raise XVoxelError("the file is empty. Export the part again")
    head = content[:_HEAD_BYTES]
    last_line = content.rstrip(b"\x00\x1a \t\r\n").rsplit(b"\n", 1)[-1]
    if kind == "STEP":
        starts = b"ISO-10303-21" in head
        ends = b"END-ISO-10303-21" in content
    elif kind == "IGES":
        starts = head[72:73] == b"S"
        ends = last_line[-8:-7] == b"T"
    else:
        starts = b"CASCADE Topology" in head
        ends = _is_binary_brep(head) or re.search(rb"\*\s+[-+ie]1 \d+\s*0?\s*$", content[-200:]) is not None
    if not starts:
        raise XVoxelError(f"it is not in the {kind} format, whatever its name says. Export the part as {kind}")
    if not ends:
        raise XVoxelError("the file is truncated. Copy or export it again")


def _is_binary_brep(head: bytes) -> bool:
    return b"Open CASCADE Topology" in head


def _read_brep(path: str) -> Translation:
    shape = TopoDS_Shape()
    with open(path, "rb") as file:
        binary = _is_binary_brep(file.read(_HEAD_BYTES))
    if not (BinTools.Read_s(shape, path) if binary else BRepTools.Read_s(shape, path, BRep_Builder())):
        raise XVoxelError("the file is damaged. Export the part again")
    return Translation(shape)


READERS: dict[str, Callable[[str], Translation]] = {"STEP": read_step, "IGES": read_iges, "BREP": _read_brep}
