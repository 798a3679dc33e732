"""What the readers of meshes give, and what they share. Their errors are clauses, for the caller to place."""

import codecs
from typing import NamedTuple

import numpy as np

from ....arrays import Floats, Ints
from ....errors import XVoxelError
from ..bodies import Names

_MOST_TRIANGLES = 500_000  # finding the faces of so many takes about half a minute
# Programs hold vertices in single precision, whatever they write. This is its error, relative to the number.
_SINGLE_PRECISION = 1.2e-7
# Of the diagonal. Round coordinates, such as those of a box, do not show that a file is any coarser than this.
_COARSEST = 1e-5
# Neither the digits of a number nor its decimals are counted beyond this.
_MOST_DIGITS = 8
# The precision is judged by so many coordinates.
_SAMPLE = 3000
_ENCODINGS = ((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"), (codecs.BOM_UTF8, "utf-8-sig"))


class Triangles(NamedTuple):
    points: Floats  # (V, 3), in the file's unit
    triangles: Ints  # (T, 3)
    groups: Ints  # (T,): the index of each one's names
    names: list[Names]
    rounding: float = 0.0  # how far writing them as text may have moved a coordinate
    unit: str | None = None  # if the file has one
    notes: tuple[str, ...] = ()

    @classmethod
    def loose(cls, corners: Floats) -> "Triangles":
        """Of triangles (T, 3, 3) that share no points and have no names."""
        return cls(
            corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3), np.zeros(len(corners), int), [()]
        )

    @property
    def noise(self) -> float:
        """How far a point may be from where it was meant to be."""
        size = float(np.linalg.norm(np.ptp(self.points, axis=0)))
        return max(_SINGLE_PRECISION * float(np.abs(self.points).max()), min(self.rounding, _COARSEST * size))


def check_count(count: int) -> None:
    if count > _MOST_TRIANGLES:
        raise XVoxelError(
            f"it has more than {_MOST_TRIANGLES:,} triangles, which is the limit. Export it more coarsely: "
            "10 degrees between facets are enough"
        )


def check_vertices(count: int) -> None:
    if count > 3 * _MOST_TRIANGLES:
        raise XVoxelError(
            f"it has more than {3 * _MOST_TRIANGLES:,} vertices, which is the limit. Export it more coarsely"
        )


def text_of(content: bytes) -> str:
    """With plain line ends. Only names can hold other letters than ASCII, so a wrong code page changes no number."""
    unmarked = "utf-16-be" if content[:1] == b"\0" else "utf-16-le" if content[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _ENCODINGS if content.startswith(mark)), unmarked)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def points_of(rows: list[str]) -> Floats:
    """From rows of three numbers. Some programs write a decimal comma, and Fortran's write D for the exponent."""
    words = " ".join(rows).replace(",", ".").lower().replace("d", "e").split()
    try:
        return np.array(words, np.float64).reshape(len(rows), 3)
    except ValueError:
        wrong = next(row for row in rows if not _is_point(row))
        raise XVoxelError(
            f"it has a vertex that is not three numbers: {wrong.strip()!r:.60}. Export it again"
        ) from None


def _is_point(row: str) -> bool:
    try:
        return len([float(word) for word in row.replace(",", ".").lower().replace("d", "e").split()]) == 3
    except ValueError:
        return False


def to_digits(values: Floats, digits: int) -> Floats:
    """Rounded to so many significant digits."""
    scales = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values).clip(1e-30, 1e30))))
    return np.round(values * scales) / scales


def rounding_of(points: Floats) -> float:
    """Half the last digit that was written, whether the file keeps a number of digits or of decimals."""
    values = points.ravel()[:: points.size // _SAMPLE * 3 + 1]
    values = values[np.isfinite(values)]
    lead = np.floor(np.log10(np.abs(values).max(initial=1e-30)))

    def fewest(rounded: list[Floats]) -> float:
        return next((count for count, each in enumerate(rounded) if np.allclose(each, values, 1e-13, 0)), np.inf)

    digits = fewest([to_digits(values, count) for count in range(_MOST_DIGITS)])
    decimals = fewest([values.round(count) for count in range(_MOST_DIGITS)])
    return float(max(10.0 ** (lead + 1 - digits), 10.0**-decimals) / 2)
