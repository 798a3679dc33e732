"""Moving, measuring and comparing FreeCAD's shapes, without changing those of the document."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import Any

import Part

_DIGITS = 7  # of a millimetre: shapes that agree to here are the same
# what a check may miss by, as shares of a feature's effect and of the part
_OF_CHANGE = 1e-3
_OF_WHOLE = 1e-6


def moved(shape: Any, matrix: Any) -> Any:
    """A rigid motion shares the geometry; a reflection needs a copy."""
    return shape.transformed(matrix, matrix.determinant() < 0)


def digest(*items: object) -> str:
    return hashlib.sha256(repr(items).encode()).hexdigest()[:20]


def rounded(numbers: Iterable[float]) -> tuple[float, ...]:
    return tuple(round(number, _DIGITS) + 0.0 for number in numbers)


def corners(shape: Any) -> set[tuple[float, ...]]:
    return {rounded(vertex.Point) for vertex in shape.Vertexes}


def fingerprint(shape: Any) -> str:
    """Equal for equal geometry. Hash codes change with every recompute, and BREP text now and then."""
    edges = [edge for edge in shape.Edges if not edge.Degenerated]
    along = [rounded(edge.valueAt(0.618 * edge.FirstParameter + 0.382 * edge.LastParameter)) for edge in edges]
    return digest(sorted(corners(shape)), sorted(along), len(shape.Faces), f"{shape.Area:.10g}")


def volume(shape: Any) -> float:
    return sum(solid.Volume for solid in shape.Solids)


def apart(*shapes: Any) -> list[Any]:
    """Copies for a Boolean, which may change tolerances. They go on sharing faces, which makes it much faster."""
    return Part.makeCompound(list(shapes)).copy().childShapes()


def balances(before: Any, after: Any, plus: list[Any], minus: list[Any]) -> bool:
    """Whether `after` has the volume, centre and inertia of the shapes `plus` less those of `minus`.

    The tolerance follows the change from `before`, so that a small feature cannot be wrong unseen in a large part.
    """
    box = after.BoundBox
    whole = _moments([after], box)
    change = abs(whole[0] - volume(before)) if before is not None else 0.0
    misses = [mine - more + less for mine, more, less in zip(whole, _moments(plus, box), _moments(minus, box))]
    return max(map(abs, misses)) <= _OF_CHANGE * change + _OF_WHOLE * whole[0]


def _moments(shapes: list[Any], box: Any) -> list[float]:
    """The volume, its first moments and its inertia, about the box's middle and in its half diagonals."""
    total = [0.0] * 13
    reach = box.DiagonalLength / 2
    for solid in (solid for shape in shapes for solid in shape.Solids):
        size = solid.Volume
        arm = (solid.CenterOfMass - box.Center) / reach
        own = solid.MatrixOfInertia.A
        inertia = [
            own[4 * row + column] / reach**2 + size * ((row == column) * arm.dot(arm) - arm[row] * arm[column])
            for row in range(3)
            for column in range(3)
        ]
        total = [old + new for old, new in zip(total, [size, *(arm * size), *inertia])]
    return total
