"""STL, binary and as text. The normals that it stores are not used, since many programs write wrong ones."""

import re

import numpy as np

from ....errors import XVoxelError
from .triangles import Triangles, check_count, points_of, rounding_of, text_of, to_digits

FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])

_HEADER_BYTES = 84  # of which the last four hold the number of triangles
_HEAD_BYTES = 4096  # text shows itself within these
_SINGLE_DIGITS = 7  # a number with no more digits than this survives single precision
_VERTEX = re.compile(r"\bvertex\s+(\S+\s+\S+\s+\S+)", re.IGNORECASE)
_SOLID = re.compile(r"^[ \t]*(?:end)?solid\b[ \t]*(.*)", re.IGNORECASE | re.MULTILINE)
_LOOP_END = re.compile(r"\bend ?loop\b", re.IGNORECASE)


def read_stl(content: bytes) -> Triangles:
    """A binary file may begin with "solid" too, so it is known by its length."""
    stated = int.from_bytes(content[_HEADER_BYTES - 4 : _HEADER_BYTES], "little")
    held, rest = divmod(len(content) - _HEADER_BYTES, FACET.itemsize)
    if held != stated and re.search(r"(?i)\b(facet\s+normal|outer\s+loop|endsolid)\b", text_of(content[:_HEAD_BYTES])):
        return _from_text(text_of(content))
    if held > 0 and stated == 0 and rest == 0:  # a program that streams its triangles does not know their number
        stated = held
    if held < stated or held < 0:
        raise XVoxelError("the file is truncated, or is not in the STL format. Copy or export it again")
    if held > stated + 1 and content[_HEADER_BYTES + stated * FACET.itemsize :].strip(b"\0"):
        raise XVoxelError(f"the file is damaged: it lists {stated:,} triangles, and holds {held:,}. Export it again")
    check_count(stated)
    singles = np.frombuffer(content, FACET, stated, _HEADER_BYTES)["corners"]
    with np.errstate(all="ignore"):  # what is not finite is refused later
        # A face at 10.1 mm is put back there, so that a feature at 10.1 mm is flush with it.
        short = to_digits(singles.astype(np.float64), _SINGLE_DIGITS)
        return Triangles.loose(np.where(short.astype(np.float32) == singles, short, singles))


def _from_text(text: str) -> Triangles:
    check_count(max(text.count("vertex"), text.count("VERTEX")) // 3)
    pieces = _SOLID.split(text)
    names = [("",), *((name.strip().strip('"'),) for name in pieces[1::2])]
    rows = [_VERTEX.findall(piece) for piece in pieces[::2]]
    counts = np.array([len(each) for each in rows])
    if (counts % 3).any() or counts.sum() != 3 * len(_LOOP_END.findall(text)):
        raise XVoxelError("the file is truncated or damaged: a facet does not have three vertices. Export it again")
    points = points_of([row for each in rows for row in each])
    groups = np.repeat(np.arange(len(counts)), counts // 3)
    return Triangles(points, np.arange(len(points)).reshape(-1, 3), groups, list(names), rounding_of(points))
